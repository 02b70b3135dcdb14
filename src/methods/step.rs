//! What a method may use in one step, and the one place where an iterate moves.

use crate::oracle::{Oracle, Variable};
use crate::random::Seed;
use crate::vector::add_scaled;

/// A Gaussian passes this once in 10¹⁰ draws.
pub const LONGEST_DIRECTION: f64 = 6.5;

pub struct Step<'a> {
    pub oracle: &'a Oracle<'a>,
    /// This step's own.
    pub seed: Seed,
    /// The steps before this one.
    pub steps: u64,
    /// The evaluations in them.
    pub evals: u64,
}

impl Step<'_> {
    /// `values ← values − size · direction`, cut back to the bounds. Every update of an iterate comes through here.
    #[inline]
    pub fn descend(&self, variable: Variable, values: &mut [f64], size: f64, direction: &[f64]) {
        // Not even NaN moves an iterate that is held still.
        if size != 0.0 {
            add_scaled(values, -size, direction);
            self.oracle.bounds.of(variable).clip(values);
        }
    }

    /// A difference length that leaves room for probes between the bounds.
    #[inline]
    pub fn fitted(&self, length: f64) -> f64 {
        length.min(self.oracle.bounds.narrowest() / (4.0 * LONGEST_DIRECTION))
    }
}
