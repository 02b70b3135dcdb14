//! How the user speaks of a problem: which levels maximise, and what the variables are called.

use super::{Level, Variable};
use crate::sense::Sense;
use crate::text;

/// A sentence names no more coordinates than this.
const NAMED_IN_SENTENCE: usize = 6;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Terms {
    pub outer: Sense,
    pub inner: Sense,
    /// One for each coordinate, or none.
    pub x_names: Vec<String>,
    pub z_names: Vec<String>,
}

pub static PLAIN_TERMS: Terms =
    Terms { outer: Sense::Minimise, inner: Sense::Minimise, x_names: Vec::new(), z_names: Vec::new() };

impl Terms {
    pub fn sense(&self, level: Level) -> Sense {
        if level == Level::Outer { self.outer } else { self.inner }
    }

    pub fn names(&self, variable: Variable) -> &[String] {
        if variable == Variable::X { &self.x_names } else { &self.z_names }
    }

    /// One of `len` coordinates, counted from 0: "price", "x2", or "x" if it is the only one.
    pub fn coordinate(&self, variable: Variable, index: usize, len: usize) -> String {
        match self.names(variable).get(index) {
            Some(name) => name.clone(),
            None if len == 1 => variable.letter().into(),
            None => format!("{}{}", variable.letter(), index + 1),
        }
    }

    /// For a sentence: "x = (2, 5)", or "price = 2, stock = 5".
    pub fn point(&self, variable: Variable, values: &[f64]) -> String {
        let unnamed = || format!("{} = {}", variable.letter(), text::point(values));
        self.named(variable, values, NAMED_IN_SENTENCE, 6).unwrap_or_else(unnamed)
    }

    /// For a result: "x = [2, 5]" or "price = 2, stock = 5", with the first `most` coordinates to so many digits.
    pub fn listed(&self, variable: Variable, values: &[f64], most: usize, digits: usize) -> String {
        let unnamed = || format!("{} = {}", variable.letter(), text::list(values, most, digits));
        self.named(variable, values, most, digits).unwrap_or_else(unnamed)
    }

    fn named(&self, variable: Variable, values: &[f64], most: usize, digits: usize) -> Option<String> {
        let names = Some(self.names(variable)).filter(|names| !names.is_empty())?;
        let entry =
            |(name, &value): (&String, &f64)| format!("{name} = {}", text::exact(text::rounded(value, digits) + 0.0));
        let entries = names.iter().zip(values).take(most).map(entry);
        Some(entries.chain((values.len() > most).then(|| "…".into())).collect::<Vec<_>>().join(", "))
    }
}
