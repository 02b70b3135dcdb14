//! A formula as a list of stack operations on single numbers.

use crate::oracle::Terms;
use crate::random::Seed;
use crate::text;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variable {
    Z,
    X,
    Noise,
}

impl Variable {
    pub fn name(self) -> &'static str {
        match self {
            Self::Z => "z",
            Self::X => "x",
            Self::Noise => "noise",
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Number(f64),
    Constant(&'static str, f64),
    /// A coordinate, counted from 0.
    Read(Variable, usize),
    Negate,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    /// Far faster than a general power.
    WholePower(i32),
    Unary(&'static str, fn(f64) -> f64),
    Binary(&'static str, fn(f64, f64) -> f64),
}

#[derive(Clone, Debug)]
pub struct Expression(pub Vec<Operation>);

/// How tightly the outermost operator of a text binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Product,
    Power,
    Single,
}

impl Expression {
    pub fn has_noise(&self) -> bool {
        self.0.iter().any(|operation| matches!(operation, Operation::Read(Variable::Noise, _)))
    }

    /// Samples 2k and 2k + 1 have opposite noise, so that a mean over the first few is nearly exact.
    pub fn evaluate(&self, z: &[f64], x: &[f64], noise: Seed, sample: u64) -> f64 {
        let read = |variable, index: usize| match variable {
            Variable::Z => z[index],
            Variable::X => x[index],
            Variable::Noise => {
                let mut draw = [0.0];
                noise.child(sample / 2).child(index as u64).fill_gaussian(&mut draw);
                if sample.is_multiple_of(2) { draw[0] } else { -draw[0] }
            }
        };
        let mut top = 0.0;
        let mut below = Vec::with_capacity(16);
        for operation in &self.0 {
            let mut left = || below.pop().unwrap_or(f64::NAN);
            top = match *operation {
                Operation::Negate => -top,
                Operation::Add => left() + top,
                Operation::Subtract => left() - top,
                Operation::Multiply => left() * top,
                Operation::Divide => left() / top,
                Operation::Power => left().powf(top),
                Operation::WholePower(exponent) => top.powi(exponent),
                Operation::Unary(_, function) => function(top),
                Operation::Binary(_, function) => function(left(), top),
                Operation::Number(number) | Operation::Constant(_, number) => {
                    below.push(top);
                    number
                }
                Operation::Read(variable, index) => {
                    below.push(top);
                    read(variable, index)
                }
            };
        }
        top
    }

    /// What will be computed, with every operator and index written out. It reads back as itself.
    pub fn written_out(&self, terms: &Terms) -> String {
        let mut stack: Vec<(String, Binding)> = Vec::new();
        for operation in &self.0 {
            // The top of the stack, in brackets unless it binds at least this tightly.
            let mut take = |needed: Binding| match stack.pop() {
                Some((text, binding)) if binding < needed => format!("({text})"),
                other => other.map(|(text, _)| text).unwrap_or_default(),
            };
            let mut infix = |sign: &str, binding: Binding, left: Binding, right: Binding| {
                let right = take(right);
                (take(left) + sign + &right, binding)
            };
            let written = match *operation {
                Operation::Number(number) if number < 0.0 => (text::exact(number), Binding::Sum),
                Operation::Number(number) => (text::exact(number), Binding::Single),
                Operation::Constant(name, _) => (name.into(), Binding::Single),
                Operation::Read(variable, index) => {
                    let name = match variable {
                        Variable::Z => terms.z_names.get(index),
                        Variable::X => terms.x_names.get(index),
                        Variable::Noise => None,
                    };
                    (name.cloned().unwrap_or_else(|| format!("{}{}", variable.name(), index + 1)), Binding::Single)
                }
                Operation::Add => infix(" + ", Binding::Sum, Binding::Sum, Binding::Product),
                Operation::Subtract => infix(" - ", Binding::Sum, Binding::Sum, Binding::Product),
                Operation::Multiply => infix("*", Binding::Product, Binding::Product, Binding::Power),
                Operation::Divide => infix("/", Binding::Product, Binding::Product, Binding::Power),
                Operation::Power => infix("^", Binding::Power, Binding::Single, Binding::Single),
                Operation::Negate => (format!("-{}", take(Binding::Power)), Binding::Sum),
                Operation::WholePower(exponent) => (format!("{}^{exponent}", take(Binding::Single)), Binding::Power),
                Operation::Unary(name, _) => (format!("{name}({})", take(Binding::Sum)), Binding::Single),
                Operation::Binary(name, _) => {
                    let right = take(Binding::Sum);
                    (format!("{name}({}, {right})", take(Binding::Sum)), Binding::Single)
                }
            };
            stack.push(written);
        }
        stack.pop().map(|(text, _)| text).unwrap_or_default()
    }
}
