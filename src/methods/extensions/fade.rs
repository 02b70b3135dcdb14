//! Step sizes that fall as the evaluations are spent.

use crate::methods::knobs::{ANNEAL, Knobs};

/// What is left of a step size at the end of annealing.
const ANNEAL_FLOOR: f64 = 0.01;

#[derive(Clone, Copy)]
pub struct Fade {
    anneal: f64,
}

impl Fade {
    pub fn from_knobs(knobs: &mut Knobs) -> Self {
        Self { anneal: knobs.real(ANNEAL) }
    }

    /// The share of the step sizes that is left after this many evaluations.
    pub fn at(self, evals: u64) -> f64 {
        if self.anneal == 0.0 { 1.0 } else { (1.0 - evals as f64 / self.anneal).max(ANNEAL_FLOOR) }
    }
}
