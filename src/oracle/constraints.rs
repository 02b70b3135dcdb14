//! What z and x must meet besides their bounds.

use super::Level;

/// Its value must be at least zero, or exactly zero.
#[derive(Clone, Debug, PartialEq)]
pub struct Constraint {
    /// As the user wrote it.
    pub name: String,
    pub is_equality: bool,
}

impl Constraint {
    /// NaN for a value that is NaN.
    pub fn violation(&self, value: f64) -> f64 {
        if value < 0.0 || self.is_equality || value.is_nan() { value.abs() } else { 0.0 }
    }
}

/// The inner ones limit the z among which g is minimised. The outer ones limit x, and may involve z*(x).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Constraints {
    pub inner: Vec<Constraint>,
    pub outer: Vec<Constraint>,
    /// Whether the user gave any, though all may have become bounds.
    pub are_stated: bool,
}

pub static NO_CONSTRAINTS: Constraints = Constraints { inner: Vec::new(), outer: Vec::new(), are_stated: false };

impl Constraints {
    pub fn of(&self, level: Level) -> &[Constraint] {
        match level {
            Level::Inner => &self.inner,
            Level::Outer => &self.outer,
        }
    }

    /// The evaluations that give all of their values at one point: one for each level that has any.
    pub fn cost(&self) -> u64 {
        u64::from(!self.inner.is_empty()) + u64::from(!self.outer.is_empty())
    }

    pub fn is_empty(&self) -> bool {
        self.cost() == 0
    }
}
