//! Constraints as people write them: chains such as `0 <= z <= x`, lists, and vectors.

use super::expression::{Expression, Operation, Variable};
use super::flaw::{Parsed, flaw};
use super::syntax::{Node, Operator, Shape, parse};
use super::vocabulary::Vocabulary;
use crate::sense::Sense;
use std::cmp::Ordering;
use std::ops::Range;

/// How the left side compares with the right. The longer spellings come first.
const SIGNS: &[(&[&str], Ordering)] = &[
    (&["<=", "=<", "≤", "≦", "⩽", "\\leqslant", "\\leq", "\\le", "\\lt", "<"], Ordering::Less),
    (&[">=", "=>", "≥", "≧", "⩾", "\\geqslant", "\\geq", "\\ge", "\\gt", ">"], Ordering::Greater),
    (&["==", "="], Ordering::Equal),
];
const UNEQUAL: [&str; 6] = ["!=", "~=", "<>", "≠", "\\neq", "\\ne "];
const SEPARATORS: [&str; 5] = [",", ";", "\n", " and ", "&&"];
const OPENINGS: [&str; 3] = ["s.t.", "subject to", "such that"];

/// Two sides of a text, with the sign between them.
pub struct Comparison {
    pub sides: [Range<usize>; 2],
    pub order: Ordering,
}

impl Comparison {
    pub fn name(&self, text: &str) -> String {
        let sign = ["≤", "=", "≥"][(self.order as i8 + 1) as usize];
        format!("{} {sign} {}", text[self.sides[0].clone()].trim(), text[self.sides[1].clone()].trim())
    }

    /// The greater side minus the lesser.
    pub fn difference(&self, text: &str, vocabulary: &Vocabulary) -> Parsed<Node> {
        // Spaces stand for what comes before, so that a flaw has its place in the whole text.
        let [left, right] =
            self.sides.clone().map(|side| match parse(&(" ".repeat(side.start) + &text[side.clone()]), vocabulary)? {
                (_, Some(Sense::Maximise)) => flaw(side.start, "only an objective can be maximised"),
                (node, _) => Ok(node),
            });
        let (greater, lesser) = if self.order == Ordering::Less { (right, left) } else { (left, right) };
        Ok(Node { offset: self.sides[0].start, shape: Shape::Chain(greater?.into(), vec![(Operator::Minus, lesser?)]) })
    }
}

/// The text between separators and signs outside all brackets, each with the sign that follows it.
fn pieces(text: &str) -> Parsed<Vec<(Range<usize>, Option<Ordering>)>> {
    let opening = OPENINGS.iter().find_map(|opening| text.trim_start().strip_prefix(opening));
    let (mut start, mut depth, mut pieces) = (opening.map_or(0, |rest| text.len() - rest.len()), 0, Vec::new());
    for (at, letter) in text.char_indices() {
        let rest = &text[at..];
        depth += i32::from("([{".contains(letter)) - i32::from(")]}".contains(letter));
        if at < start || depth > 0 || rest.starts_with("\\left") || text[..at].ends_with('\\') {
            continue;
        }
        if UNEQUAL.iter().any(|sign| rest.starts_with(sign)) {
            return flaw(at, "a constraint cannot say that two things differ; use <= or >=");
        }
        if letter == ',' && text[..at].ends_with(char::is_numeric) && rest[1..].starts_with(char::is_numeric) {
            return flaw(at, "a decimal comma must be a point, as in 0.5");
        }
        let length = |spellings: &[&str]| {
            spellings.iter().find(|spelling| rest.starts_with(**spelling)).map(|spelling| spelling.len())
        };
        let sign = SIGNS.iter().find_map(|(spellings, order)| Some((length(spellings)?, Some(*order))));
        if let Some((len, order)) = sign.or_else(|| Some((length(&SEPARATORS)?, None))) {
            pieces.push((start..at, order));
            start = at + len;
        }
    }
    pieces.push((start..text.len(), None));
    Ok(pieces)
}

/// In `x1, x2 >= 0` both are compared.
pub fn comparisons(text: &str) -> Parsed<Vec<Comparison>> {
    let (mut comparisons, mut listed) = (Vec::new(), Vec::new());
    for chain in pieces(text)?.split_inclusive(|piece| piece.1.is_none()) {
        if chain.len() > 1 || !text[chain[0].0.clone()].trim().is_empty() {
            listed.push(chain[0].0.clone());
        }
        for pair in chain.windows(2) {
            let order = pair[0].1.unwrap_or(Ordering::Equal);
            comparisons.extend(listed.drain(..).map(|left| Comparison { sides: [left, pair[1].0.clone()], order }));
            listed.extend(pair[1].1.map(|_| pair[1].0.clone()));
        }
    }
    match listed.first() {
        Some(lone) => flaw(lone.end, "a constraint needs <=, >= or = and another side"),
        None => Ok(comparisons),
    }
}

/// `offset + slope · coordinate`.
#[derive(Clone, Copy)]
pub struct Line {
    pub coordinate: Option<(Variable, usize)>,
    pub slope: f64,
    pub offset: f64,
}

impl Line {
    fn level(offset: f64) -> Self {
        Self { coordinate: None, slope: 0.0, offset }
    }

    fn number(self) -> Option<f64> {
        self.coordinate.is_none().then_some(self.offset)
    }

    fn map(self, change: impl Fn(f64) -> f64) -> Self {
        Self { slope: change(self.slope), offset: change(self.offset), ..self }
    }

    fn plus(self, other: Self) -> Option<Self> {
        let coordinate = self.coordinate.or(other.coordinate);
        (other.coordinate.or(coordinate) == coordinate).then_some(Self {
            coordinate,
            slope: self.slope + other.slope,
            offset: self.offset + other.offset,
        })
    }

    /// If the expression is linear in one coordinate, and reads no other.
    pub fn of(expression: &Expression) -> Option<Self> {
        let mut stack: Vec<Self> = Vec::new();
        for operation in &expression.0 {
            let mut numbers = |function: &dyn Fn(f64, f64) -> f64| {
                let right = stack.pop()?.number()?;
                Some(Self::level(function(stack.pop()?.number()?, right)))
            };
            let line = match *operation {
                Operation::Number(number) | Operation::Constant(_, number) => Self::level(number),
                Operation::Read(variable, index) => {
                    Self { coordinate: Some((variable, index)), slope: 1.0, offset: 0.0 }
                }
                Operation::Power => numbers(&f64::powf)?,
                Operation::Binary(_, function) => numbers(&function)?,
                Operation::Negate => stack.pop()?.map(|part| -part),
                Operation::Add => stack.pop()?.plus(stack.pop()?)?,
                Operation::Subtract => stack.pop()?.map(|part| -part).plus(stack.pop()?)?,
                Operation::Multiply => {
                    let (right, left) = (stack.pop()?, stack.pop()?);
                    let (line, factor) =
                        right.number().map(|factor| (left, factor)).or(left.number().map(|factor| (right, factor)))?;
                    line.map(|part| part * factor)
                }
                Operation::Divide => {
                    let divisor = stack.pop()?.number()?;
                    stack.pop()?.map(|part| part / divisor)
                }
                Operation::WholePower(exponent) => Self::level(stack.pop()?.number()?.powi(exponent)),
                Operation::Unary(_, function) => Self::level(function(stack.pop()?.number()?)),
            };
            stack.push(line);
        }
        stack.pop()
    }
}
