//! What a method may use in one step, and the one place where an iterate moves.

use crate::oracle::{Oracle, Variable};
use crate::random::Seed;
use crate::vector::add_scaled;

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
    /// `values ← values − size · direction`. Every update of an iterate comes through here.
    #[inline]
    pub fn descend(&self, _variable: Variable, values: &mut [f64], size: f64, direction: &[f64]) {
        // Not even NaN moves an iterate that is held still.
        if size != 0.0 {
            add_scaled(values, -size, direction);
        }
    }
}
