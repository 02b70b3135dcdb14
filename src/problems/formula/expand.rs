//! Turns a tree into operations on single numbers, writing out its vectors and sums.

use super::direction::sense_of;
use super::expression::{Expression, Operation, Variable};
use super::flaw::{Parsed, flaw};
use super::functions::{Function, constant, function};
use super::syntax::{Counting, Index, Node, Operator, Shape};
use super::tokens::{split_index, unknown_name};
use super::vocabulary::Meaning;
use crate::limits;
use crate::random::Seed;
use crate::sense::Sense;

/// The operations that leave one number on the stack.
type Code = Vec<Operation>;

/// A vector, or a number as a vector of one.
#[derive(Default)]
struct Value {
    entries: Vec<Code>,
    /// A row times a column is their dot product.
    is_row: bool,
}

/// How the names in a pair of formulas are to be read.
#[derive(Clone, Copy)]
pub struct Names {
    /// p and d. `None` while they are being found, when every variable counts as one number.
    pub dimensions: Option<[usize; 2]>,
    /// The index of the first coordinate in square brackets.
    pub first_in_brackets: usize,
}

pub struct Expander {
    names: Names,
    /// The counters of the sums around the present node.
    counters: Vec<(String, f64)>,
    /// The highest coordinates of z and x so far, from 1.
    pub highest: [usize; 2],
    /// The first bare variable that has several coordinates.
    vector: Option<(usize, Variable)>,
    operations_left: usize,
    /// The offset at which the present formula begins.
    start: usize,
    /// If that formula has begun with a `min` or `max` that cannot be the function.
    pub sense: Option<Sense>,
}

/// The literature's y is our z.
pub fn variable_named(name: &str) -> Option<Variable> {
    match split_index(name).0 {
        "x" => Some(Variable::X),
        "y" | "z" => Some(Variable::Z),
        "noise" => Some(Variable::Noise),
        _ => None,
    }
}

impl Value {
    fn number(code: Code) -> Self {
        Self::of(vec![code])
    }

    fn of(entries: Vec<Code>) -> Self {
        Self { entries, is_row: false }
    }

    fn each(mut self, operation: Operation) -> Self {
        self.entries.iter_mut().for_each(|code| code.push(operation));
        self
    }

    /// Joins the entries with an operation. An empty vector gives `empty`.
    fn fold(self, operation: Operation, empty: f64) -> Self {
        let join = |mut all: Code, next: Code| {
            all.extend(next);
            all.push(operation);
            all
        };
        Self::number(self.entries.into_iter().reduce(join).unwrap_or(vec![Operation::Number(empty)]))
    }
}

impl Expander {
    pub fn new(names: Names) -> Self {
        let operations_left = limits::FORMULA_OPERATIONS;
        Self { names, counters: Vec::new(), highest: [0; 2], vector: None, operations_left, start: 0, sense: None }
    }

    pub fn expression(&mut self, tree: &Node) -> Parsed<Expression> {
        (self.vector, self.sense) = (None, None);
        self.start = tree.offset;
        let mut entries = self.expand(tree)?.entries;
        match (entries.pop(), self.vector) {
            (Some(code), _) if entries.is_empty() || self.names.dimensions.is_none() => Ok(Expression(code)),
            (_, Some((offset, variable))) => {
                let name = variable.name();
                let count = self.dimension(variable).unwrap_or(1);
                flaw(
                    offset,
                    format!("{name} has {count} coordinates; write {name}1 to {name}{count}, or take a sum(…)"),
                )
            }
            _ => flaw(tree.offset, "this is a vector, but the formula must give one number; take a sum(…)"),
        }
    }

    /// One for each entry of a vector.
    pub fn entries(&mut self, tree: &Node) -> Parsed<Vec<Expression>> {
        self.start = tree.offset;
        Ok(self.expand(tree)?.entries.into_iter().map(Expression).collect())
    }

    fn dimension(&self, variable: Variable) -> Option<usize> {
        let [p, d] = self.names.dimensions?;
        Some(match variable {
            Variable::Z => p,
            Variable::X => d,
            Variable::Noise => 1,
        })
    }

    /// Called before anything of that size is made.
    fn spend(&mut self, operations: usize, offset: usize) -> Parsed<()> {
        let Some(left) = self.operations_left.checked_sub(operations) else {
            return flaw(
                offset,
                format!("written out, this passes the limit of {} operations", limits::FORMULA_OPERATIONS),
            );
        };
        self.operations_left = left;
        Ok(())
    }

    fn expand(&mut self, node: &Node) -> Parsed<Value> {
        let offset = node.offset;
        self.spend(1, offset)?;
        Ok(match &node.shape {
            Shape::Number(number) => Value::number(vec![Operation::Number(*number)]),
            Shape::Name(name) => self.name(name, offset)?,
            Shape::Declared(Meaning::Number(number)) => Value::number(vec![Operation::Number(*number)]),
            Shape::Declared(Meaning::Coordinate(variable, index)) => {
                Value::number(self.coordinate(*variable, *index as f64 + 1.0, offset)?)
            }
            Shape::Indexed { name, counting, index } => self.indexed(name, *counting, index, offset)?,
            Shape::Chain(first, rest) => {
                let mut value = self.expand(first)?;
                for (operator, operand) in rest {
                    let right = self.expand(operand)?;
                    value = self.apply(*operator, value, right, operand.offset)?;
                }
                value
            }
            Shape::Tower(storeys) => self.tower(storeys)?,
            Shape::WholePower(base, exponent) => self.expand(base)?.each(Operation::WholePower(*exponent)),
            Shape::Transposed(vector) => {
                let value = self.expand(vector)?;
                Value { is_row: !value.is_row, ..value }
            }
            Shape::Call(name, arguments) => self.call(name, arguments, offset)?,
            Shape::Vector(items) => {
                let mut entries = Vec::new();
                for item in items {
                    entries.extend(self.expand(item)?.entries);
                }
                Value::of(entries)
            }
            Shape::Summation { counter, bounds, term } => self.summation(counter, bounds.as_deref(), term)?,
        })
    }

    /// Entry by entry. A single number goes with every entry of the other side.
    fn pairwise(&mut self, mut left: Value, mut right: Value, operation: Operation, offset: usize) -> Parsed<Value> {
        let lens = [left.entries.len(), right.entries.len()];
        let len = if lens[0] == 1 { lens[1] } else { lens[0] };
        for side in [&mut left, &mut right] {
            match &side.entries[..] {
                [only] if len != 1 => {
                    self.spend(only.len() * len, offset)?;
                    side.entries = vec![only.clone(); len];
                    side.is_row = false;
                }
                all if all.len() == len || self.names.dimensions.is_none() => {}
                _ => return flaw(offset, format!("the two sides have {} and {} entries", lens[0], lens[1])),
            }
        }
        self.spend(len, offset)?;
        for (code, more) in left.entries.iter_mut().zip(right.entries) {
            code.extend(more);
        }
        left.is_row |= right.is_row;
        Ok(left.each(operation))
    }

    fn apply(&mut self, operator: Operator, left: Value, right: Value, offset: usize) -> Parsed<Value> {
        let are_vectors = left.entries.len() > 1 && right.entries.len() > 1;
        let operation = match operator {
            Operator::Plus => Operation::Add,
            Operator::Minus => Operation::Subtract,
            Operator::Over => Operation::Divide,
            Operator::Times if !(are_vectors && left.is_row && !right.is_row) => Operation::Multiply,
            Operator::Times | Operator::Dot => {
                return Ok(self.pairwise(left, right, Operation::Multiply, offset)?.fold(Operation::Add, 0.0));
            }
        };
        self.pairwise(left, right, operation, offset)
    }

    /// `-a^-b^c` is `-(a^-(b^c))`, so it is built from the right.
    fn tower(&mut self, storeys: &[(bool, Node)]) -> Parsed<Value> {
        let mut above: Option<Value> = None;
        for (is_negated, node) in storeys.iter().rev() {
            let base = self.expand(node)?;
            let value = match above {
                None => base,
                Some(exponent) => match whole_exponent(&exponent) {
                    Some(whole) => base.each(Operation::WholePower(whole)),
                    None => self.pairwise(base, exponent, Operation::Power, node.offset)?,
                },
            };
            above = Some(if *is_negated { value.each(Operation::Negate) } else { value });
        }
        Ok(above.unwrap_or_default())
    }

    /// `number` counts from 1.
    fn coordinate(&mut self, variable: Variable, number: f64, offset: usize) -> Parsed<Code> {
        let name = variable.name();
        let known = self.dimension(variable).filter(|_| variable != Variable::Noise);
        if number < 1.0 && self.names.dimensions.is_some() {
            return flaw(offset, format!("coordinates count from 1: the first is {name}1"));
        } else if number > limits::FORMULA_DIMENSION as f64 {
            return flaw(offset, format!("the limit is {name}{}", limits::FORMULA_DIMENSION));
        } else if let Some(count) = known.filter(|&count| number > count as f64) {
            return flaw(offset, format!("this asks for {name}{number}, but {name} has {count} coordinates"));
        }
        let number = (number as usize).max(1);
        if let Some(highest) = self.highest.get_mut(variable as usize) {
            *highest = number.max(*highest);
        }
        Ok(vec![Operation::Read(variable, number - 1)])
    }

    fn coordinates(&mut self, variable: Variable, first: f64, last: f64, offset: usize) -> Parsed<Value> {
        // The ends first, so that a wild one is refused before the range is walked.
        if first <= last {
            self.coordinate(variable, last, offset)?;
        }
        let numbers = first.max(0.0) as usize..=last as usize;
        self.spend(numbers.clone().count(), offset)?;
        numbers.map(|number| self.coordinate(variable, number as f64, offset)).collect::<Parsed<_>>().map(Value::of)
    }

    fn name(&mut self, name: &str, offset: usize) -> Parsed<Value> {
        if let Some(&(_, value)) = self.counters.iter().rfind(|counter| counter.0 == name) {
            return Ok(Value::number(vec![Operation::Number(value)]));
        }
        if let Some((name, value)) = constant(name) {
            return Ok(Value::number(vec![Operation::Constant(name, value)]));
        }
        let Some(variable) = variable_named(name) else { return flaw(offset, unknown_name(name, false)) };
        if let Ok(number) = split_index(name).1.parse() {
            return self.coordinate(variable, number, offset).map(Value::number);
        }
        let count = self.dimension(variable).unwrap_or(1);
        if count > 1 {
            self.vector.get_or_insert((offset, variable));
        }
        self.coordinates(variable, 1.0, count as f64, offset)
    }

    /// An index or a sum's bound, in which each of `names` stands for `meaning`.
    fn whole_number(&mut self, node: &Node, names: &[&str], meaning: usize) -> Parsed<f64> {
        let counters = self.counters.len();
        let is_free = |name: &&&str| !self.counters.iter().any(|counter| counter.0 == **name);
        let free: Vec<_> = names.iter().filter(is_free).map(|name| (name.to_string(), meaning as f64)).collect();
        self.counters.extend(free);
        let value = self.expand(node)?;
        self.counters.truncate(counters);
        let number = match <[Code; 1]>::try_from(value.entries) {
            Ok([code]) if !code.iter().any(|operation| matches!(operation, Operation::Read(..))) => {
                Expression(code).evaluate(&[], &[], Seed::new(0), 0)
            }
            _ => f64::NAN,
        };
        if number.fract() == 0.0 { Ok(number) } else { flaw(node.offset, "a whole number should come here") }
    }

    fn indexed(&mut self, name: &str, counting: Counting, index: &Index, offset: usize) -> Parsed<Value> {
        let Some(variable) = variable_named(name) else { return flaw(offset, unknown_name(name, false)) };
        let count = self.dimension(variable).unwrap_or(1);
        let is_python = counting == Counting::InSquareBrackets && self.names.first_in_brackets == 0;
        // From 1. In Python a negative index counts from the end.
        let mut place = |node: &Node| {
            let typed = self.whole_number(node, &["end", "n"], count)?;
            Ok(match is_python {
                true if typed < 0.0 => typed + count as f64 + 1.0,
                true => typed + 1.0,
                false => typed,
            })
        };
        match index {
            Index::One(only) => {
                let number = place(only)?;
                self.coordinate(variable, number, offset).map(Value::number)
            }
            Index::Range(first, last) => {
                let first = first.as_deref().map_or(Ok(1.0), &mut place)?;
                // Python's ranges stop before their end.
                let last =
                    last.as_deref().map(place).transpose()?.map_or(count as f64, |last| last - f64::from(is_python));
                let last = if self.names.dimensions.is_none() { last.max(first) } else { last };
                self.coordinates(variable, first, last, offset)
            }
        }
    }

    fn summation(&mut self, counter: &str, bounds: Option<&[Node; 2]>, term: &Node) -> Parsed<Value> {
        // An n in a bound, or no bound, means all coordinates of what the term indexes.
        let mut counts = Vec::new();
        term.visit(&mut |node| {
            if let Shape::Indexed { name, .. } = &node.shape {
                counts.extend(
                    variable_named(name).filter(|&own| own != Variable::Noise).and_then(|own| self.dimension(own)),
                );
            }
        });
        let count = counts.first().copied().unwrap_or(1);
        let mut needs_count = bounds.is_none();
        if let Some([_, last]) = bounds {
            last.visit(&mut |node| {
                needs_count |= matches!(&node.shape, Shape::Name(name) if BOUND_NAMES.contains(&name.as_str()))
            });
        }
        if needs_count
            && self.names.dimensions.is_some()
            && (counts.is_empty() || counts.iter().any(|&other| other != count))
        {
            return flaw(term.offset, "it is not clear how many terms this sum has; give its upper bound as a number");
        }
        let (first, last) = match bounds {
            Some([first, last]) => (self.whole_number(first, &[], 0)?, self.whole_number(last, BOUND_NAMES, count)?),
            None => (1.0, count as f64),
        };
        self.spend((last - first).max(0.0) as usize, term.offset)?;
        let mut total: Option<Value> = None;
        for value in first as i64..=last as i64 {
            self.counters.push((counter.into(), value as f64));
            let next = self.expand(term)?;
            self.counters.pop();
            total = Some(match total {
                Some(total) => self.pairwise(total, next, Operation::Add, term.offset)?,
                None => next,
            });
        }
        Ok(total.unwrap_or(Value::number(vec![Operation::Number(0.0)])))
    }

    fn call(&mut self, typed: &str, arguments: &[Node], offset: usize) -> Parsed<Value> {
        let Some((name, function)) = function(typed) else { return flaw(offset, unknown_name(typed, true)) };
        let (needed, fits) = match function {
            Function::Binary(_) | Function::Dot => ("two arguments", arguments.len() == 2),
            Function::Extreme(_) => ("", true),
            Function::Norm => ("one or two arguments", arguments.len() <= 2),
            _ => ("one argument", arguments.len() == 1),
        };
        if !fits {
            return flaw(
                offset,
                format!("`{typed}` takes {needed}, not {}; a decimal comma must be a point", arguments.len()),
            );
        }
        let first = self.expand(&arguments[0])?;
        let count = first.entries.len();
        let is_leading = offset == self.start && arguments.len() == 1;
        Ok(match function {
            Function::Unary(apply) => first.each(Operation::Unary(name, apply)),
            Function::Extreme(_)
                if !is_leading && arguments.len() == 1 && matches!(arguments[0].shape, Shape::Number(_)) =>
            {
                return flaw(offset, format!("`{typed}` of one number is that number; is an argument missing?"));
            }
            // The largest of one number is that number, so the word can only have said which way to optimise.
            Function::Extreme(_) if is_leading && count == 1 && self.names.dimensions.is_some() => {
                self.sense = sense_of(name);
                first
            }
            Function::Extreme(apply) if arguments.len() == 1 => first.fold(Operation::Binary(name, apply), f64::NAN),
            Function::Binary(apply) | Function::Extreme(apply) => {
                let mut value = first;
                for argument in &arguments[1..] {
                    let next = self.expand(argument)?;
                    value = self.pairwise(value, next, Operation::Binary(name, apply), argument.offset)?;
                }
                value
            }
            Function::Sum => first.fold(Operation::Add, 0.0),
            Function::Mean => {
                first.fold(Operation::Add, f64::NAN).each(Operation::Number(count as f64)).each(Operation::Divide)
            }
            Function::Product => first.fold(Operation::Multiply, 1.0),
            Function::Norm => norm(first, arguments.get(1))?,
            Function::Dot => {
                let second = self.expand(&arguments[1])?;
                self.apply(Operator::Dot, first, second, offset)?
            }
            Function::Identity => first,
        })
    }
}

/// What papers call the number of coordinates.
const BOUND_NAMES: &[&str] = &["n", "d", "p"];

fn whole_exponent(exponent: &Value) -> Option<i32> {
    let [code] = &exponent.entries[..] else { return None };
    match code[..] {
        [Operation::Number(number)] if number.fract() == 0.0 && number.abs() <= 16.0 => Some(number as i32),
        _ => None,
    }
}

fn norm(vector: Value, order: Option<&Node>) -> Parsed<Value> {
    let magnitude = Operation::Unary("abs", f64::abs);
    Ok(match order.map(|order| (&order.shape, order.offset)) {
        None | Some((Shape::Number(2.0), _)) => {
            vector.each(Operation::WholePower(2)).fold(Operation::Add, 0.0).each(Operation::Unary("sqrt", f64::sqrt))
        }
        Some((Shape::Number(1.0), _)) => vector.each(magnitude).fold(Operation::Add, 0.0),
        Some((Shape::Name(name), _)) if name == "inf" || name == "infty" => {
            vector.each(magnitude).fold(Operation::Binary("max", f64::max), 0.0)
        }
        Some((_, offset)) => return flaw(offset, "a norm's order must be 1, 2 or inf"),
    })
}
