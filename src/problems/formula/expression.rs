//! A formula, parsed with pest and kept as a list of stack operations.

use crate::random::Seed;
use crate::{limits, text};
use pest::Parser;
use pest::error::{ErrorVariant, InputLocation};
use pest::iterators::Pair;

#[derive(pest_derive::Parser)]
#[grammar = "problems/formula/grammar.pest"]
struct Grammar;

type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;

const UNARY: &[(&str, Unary)] = &[
    ("abs", f64::abs),
    ("sqrt", f64::sqrt),
    ("√", f64::sqrt),
    ("exp", f64::exp),
    ("ln", f64::ln),
    ("log", f64::ln),
    ("log2", f64::log2),
    ("log10", f64::log10),
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("floor", f64::floor),
    ("ceil", f64::ceil),
    ("sign", |t| if t == 0.0 { 0.0 } else { t.signum() }),
];
const BINARY: &[(&str, Binary)] =
    &[("min", f64::min), ("max", f64::max), ("pow", f64::powf), ("atan2", f64::atan2), ("hypot", f64::hypot)];
const CONSTANTS: &[(&str, f64)] =
    &[("pi", std::f64::consts::PI), ("π", std::f64::consts::PI), ("e", std::f64::consts::E)];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variable {
    Z,
    X,
    Noise,
}

const VARIABLES: [(&str, Variable); 3] = [("z", Variable::Z), ("x", Variable::X), ("noise", Variable::Noise)];

#[derive(Clone, Copy, Debug)]
enum Operation {
    Number(f64),
    Read(Variable, usize),
    Unary(Unary),
    Binary(Binary),
    /// Far faster than a general power.
    WholePower(i32),
}

/// What is wrong with a formula, and where.
#[derive(Clone, Debug, PartialEq)]
pub struct Flaw {
    /// In bytes.
    pub offset: usize,
    pub cause: String,
}

impl Flaw {
    pub fn describe(&self, formula: &str) -> String {
        let (before, after) = formula.split_at(self.offset);
        let place = if after.is_empty() { "at the end".into() } else { format!("at `{}`", text::excerpt(after, 12)) };
        format!("character {}, {place}: {}", before.chars().count() + 1, self.cause)
    }
}

fn flaw<T>(offset: usize, cause: impl Into<String>) -> Result<T, Flaw> {
    Err(Flaw { offset, cause: cause.into() })
}

#[derive(Clone, Debug, Default)]
pub struct Expression {
    operations: Vec<Operation>,
    /// Where a bare `z` or `x` first stands.
    bare: [Option<usize>; 3],
}

impl Expression {
    pub fn parse(formula: &str) -> Result<Self, Flaw> {
        check_size(formula)?;
        let mut pairs = Grammar::parse(Rule::formula, formula).map_err(|error| explain(formula, &error))?;
        let mut expression = Self::default();
        pairs.next().map_or(Ok(()), |sum| expression.emit(sum))?;
        Ok(expression)
    }

    /// The highest index in use, from 1; 0 if the variable is unused.
    pub fn dimension(&self, variable: Variable) -> usize {
        let index = |operation: &Operation| match *operation {
            Operation::Read(read, index) if read == variable => index + 1,
            _ => 0,
        };
        self.operations.iter().map(index).max().unwrap_or(0)
    }

    /// A bare `x` is clear only in one dimension.
    pub fn check_bare(&self, dimensions: [u64; 2]) -> Result<(), Flaw> {
        for ((name, variable), dimension) in VARIABLES.into_iter().zip(dimensions) {
            if let Some(offset) = self.bare[variable as usize].filter(|_| dimension > 1) {
                return flaw(offset, format!("{name} has {dimension} coordinates; write {name}1 to {name}{dimension}"));
            }
        }
        Ok(())
    }

    /// Samples 2k and 2k + 1 have opposite noise, so that a mean over the first few is nearly exact.
    pub fn evaluate(&self, z: &[f64], x: &[f64], noise: Seed, sample: u64) -> f64 {
        let mut top = 0.0;
        let mut below = Vec::with_capacity(16);
        for operation in &self.operations {
            top = match *operation {
                Operation::Unary(function) => function(top),
                Operation::WholePower(exponent) => top.powi(exponent),
                Operation::Binary(function) => function(below.pop().unwrap_or(f64::NAN), top),
                Operation::Number(number) => {
                    below.push(top);
                    number
                }
                Operation::Read(variable, index) => {
                    below.push(top);
                    match variable {
                        Variable::Z => z[index],
                        Variable::X => x[index],
                        Variable::Noise => {
                            let mut draw = [0.0];
                            noise.child(sample / 2).child(index as u64).fill_gaussian(&mut draw);
                            if sample.is_multiple_of(2) { draw[0] } else { -draw[0] }
                        }
                    }
                }
            };
        }
        top
    }

    fn emit(&mut self, pair: Pair<Rule>) -> Result<(), Flaw> {
        let offset = pair.as_span().start();
        match pair.as_rule() {
            Rule::sum | Rule::product => {
                let mut pending: Option<Binary> = None;
                for part in pair.into_inner() {
                    match part.as_rule() {
                        Rule::plus => pending = Some(|a, b| a + b),
                        Rule::minus => pending = Some(|a, b| a - b),
                        Rule::times => pending = Some(|a, b| a * b),
                        Rule::over => pending = Some(|a, b| a / b),
                        _ => {
                            self.emit(part)?;
                            self.operations.extend(pending.map(Operation::Binary));
                        }
                    }
                }
            }
            Rule::tower => self.emit_tower(pair)?,
            Rule::call => self.emit_call(pair)?,
            Rule::name => self.emit_name(&plain_name(pair.as_str()), offset)?,
            Rule::number => match pair.as_str().replace(['−', '–'], "-").parse::<f64>() {
                Ok(number) if number.is_finite() => self.operations.push(Operation::Number(number)),
                _ => return flaw(offset, "this number is too large"),
            },
            Rule::superscript => {
                let digit = |raised: char| {
                    "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().zip('0'..='9').find(|pair| pair.0 == raised).map_or('-', |pair| pair.1)
                };
                let exponent = pair.as_str().chars().map(digit).collect::<String>().parse();
                self.operations
                    .push(Operation::WholePower(exponent.or_else(|_| flaw(offset, "this power is too large"))?));
            }
            _ => {}
        }
        Ok(())
    }

    /// `-a^-b^c` is `-(a^-(b^c))`: all bases first, then signs and powers from the right.
    fn emit_tower(&mut self, tower: Pair<Rule>) -> Result<(), Flaw> {
        let mut negated = Vec::new();
        for storey in tower.into_inner().filter(|part| part.as_rule() == Rule::storey) {
            negated.push(storey.clone().into_inner().filter(|part| part.as_rule() == Rule::minus).count() % 2 == 1);
            storey.into_inner().try_for_each(|part| self.emit(part))?;
        }
        while let Some(negate) = negated.pop() {
            self.operations.extend(negate.then_some(Operation::Unary(|t| -t)));
            match self.operations.last_mut() {
                _ if negated.is_empty() => {}
                Some(last @ &mut Operation::Number(exponent)) if exponent.fract() == 0.0 && exponent <= 16.0 => {
                    *last = Operation::WholePower(exponent as i32);
                }
                _ => self.operations.push(Operation::Binary(f64::powf)),
            }
        }
        Ok(())
    }

    fn emit_call(&mut self, call: Pair<Rule>) -> Result<(), Flaw> {
        let offset = call.as_span().start();
        let parts = call.into_inner();
        let name = plain_name(parts.peek().map_or("", |name| name.as_str()));
        let arguments: Vec<_> = parts.filter(|part| part.as_rule() == Rule::sum).collect();
        let (operation, needed) = match (lookup(UNARY, &name), lookup(BINARY, &name)) {
            (Some(function), _) => (Operation::Unary(function), 1),
            (_, Some(function)) => (Operation::Binary(function), 2),
            _ if Self::default().emit_name(&name, offset).is_ok() => {
                return flaw(offset, format!("`{name}` is no function; to multiply, write {name}*(…)"));
            }
            _ => {
                let names = UNARY.iter().map(|entry| entry.0).chain(BINARY.iter().map(|entry| entry.0));
                return flaw(offset, format!("unknown function `{name}`; {}", text::suggestion(&name, names)));
            }
        };
        if arguments.len() != needed {
            let hint = if arguments.len() > needed { "; a decimal comma must be a point" } else { "" };
            return flaw(offset, format!("`{name}` takes {needed} argument(s), not {}{hint}", arguments.len()));
        }
        arguments.into_iter().try_for_each(|argument| self.emit(argument))?;
        self.operations.push(operation);
        Ok(())
    }

    fn emit_name(&mut self, name: &str, offset: usize) -> Result<(), Flaw> {
        let stem = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
        let operation = match (lookup(CONSTANTS, name), lookup(&VARIABLES, stem)) {
            (Some(constant), _) => Operation::Number(constant),
            (_, Some(variable)) if stem == name => {
                self.bare[variable as usize].get_or_insert(offset);
                Operation::Read(variable, 0)
            }
            (_, Some(variable)) => match name[stem.len()..].parse::<u64>() {
                Ok(0) => return flaw(offset, format!("coordinates count from 1: the first is {stem}1")),
                Ok(index) if index <= limits::FORMULA_DIMENSION => Operation::Read(variable, index as usize - 1),
                _ => return flaw(offset, format!("the limit is {stem}{}", limits::FORMULA_DIMENSION)),
            },
            _ if lookup(UNARY, name).is_some() || lookup(BINARY, name).is_some() => {
                return flaw(offset, format!("`{name}` needs brackets, as in {name}(x)"));
            }
            _ => {
                return flaw(
                    offset,
                    format!(
                        "unknown name `{}`; the variables are x1, x2, … and z1, z2, …, with * between factors",
                        text::excerpt(name, 20)
                    ),
                );
            }
        };
        self.operations.push(operation);
        Ok(())
    }
}

fn lookup<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    table.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
}

/// `np.Sin` as `sin`; `X_1` and `x₁` as `x1`.
fn plain_name(name: &str) -> String {
    let lowered = |letter: char| ('₀'..='₉').zip('0'..='9').find(|pair| pair.0 == letter).map_or(letter, |pair| pair.1);
    text::folded(&name.rsplit('.').next().unwrap_or(name).chars().map(lowered).collect::<String>())
}

/// Before parsing, whose recursion follows the brackets.
fn check_size(formula: &str) -> Result<(), Flaw> {
    if let Some((offset, _)) = formula.char_indices().nth(limits::FORMULA_CHARACTERS) {
        return flaw(offset, format!("longer than the limit of {} characters", limits::FORMULA_CHARACTERS));
    }
    let mut open = Vec::new();
    for (offset, letter) in formula.char_indices() {
        match letter {
            '(' if open.len() == limits::FORMULA_NESTING => {
                return flaw(offset, format!("brackets nest deeper than the limit of {}", open.len()));
            }
            '(' => open.push(offset),
            ')' if open.pop().is_none() => return flaw(offset, "this bracket closes nothing"),
            _ => {}
        }
    }
    open.pop().map_or(Ok(()), |offset| flaw(offset, "this bracket is never closed"))
}

fn explain(formula: &str, error: &pest::error::Error<Rule>) -> Flaw {
    let (InputLocation::Pos(offset) | InputLocation::Span((offset, _))) = error.location;
    let after_value =
        matches!(&error.variant, ErrorVariant::ParsingError { positives, .. } if positives.contains(&Rule::times));
    let cause = match formula[offset..].chars().next() {
        Some(',') if after_value => "a decimal comma must be a point, as in 0.5",
        Some('=') => "write only the right-hand side",
        Some('[' | '{') => "use round brackets, and x1 for the first coordinate",
        Some('|') => "write abs(…) for an absolute value",
        Some(next) if after_value && (next.is_alphanumeric() || next == '(') => {
            "an operator is missing; write 2*x for 2x, and sin(x) for sin x"
        }
        _ if after_value => "an operator should come here: + - * / or ^",
        _ => "a number, a variable or a bracket should come here",
    };
    Flaw { offset, cause: cause.into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_mean_what_people_mean() {
        let cases = [
            ("-x^2", -9.0),
            ("1/2", 0.5),
            ("2^3^2", 512.0),
            ("2**-1*4", 2.0),
            ("−X1² × 1e−1", -0.9),
            ("(x − z)³ + x⁻¹", 1.0 + 1.0 / 3.0),
            ("8 / 4 / 2 - 3 - 1", -3.0),
            ("np.Max(x_1, z₂)\u{a0}· .5", 2.5),
            ("√(x*x) + cos(π) + 2^(1+1)", 6.0),
            ("x^(2) + 2^z^2", 25.0),
        ];
        for (formula, expected) in cases {
            let value = Expression::parse(formula).unwrap().evaluate(&[2.0, 5.0], &[3.0], Seed::new(0), 0);
            assert!((value - expected).abs() < 1e-12, "{formula} gave {value}");
        }
    }

    #[test]
    fn a_flaw_is_named_and_placed() {
        let deep = format!("{}x{}", "(".repeat(65), ")".repeat(65));
        let cases = [
            ("x + 0,5", "character 6", "decimal comma"),
            ("2x", "character 2", "2*x"),
            ("sine(x)", "character 1", "did you mean `sin`"),
            ("x + y", "character 5", "unknown name `y`"),
            ("x0", "character 1", "count from 1"),
            ("(x + 1", "character 1", "never closed"),
            ("x +", "at the end", "should come here"),
            ("z(x+1)", "character 1", "to multiply"),
            ("", "at the end", "should come here"),
            (&deep, "character 65", "limit of 64"),
        ];
        for (formula, place, cause) in cases {
            let message = Expression::parse(formula).unwrap_err().describe(formula);
            assert!(message.contains(place) && message.contains(cause), "{formula}: {message}");
        }
    }

    #[test]
    fn long_chains_do_not_overflow_the_stack() {
        for formula in ["-".repeat(19_000) + "x", "1^".repeat(9_000) + "x", "x+".repeat(9_000) + "x"] {
            assert!(Expression::parse(&formula).unwrap().evaluate(&[], &[1.0], Seed::new(0), 0).is_finite());
        }
    }
}
