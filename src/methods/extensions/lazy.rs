//! Full steps with light ones between them, which leave out the probes for v and the cross term.

use crate::error::Result;
use crate::methods::estimate::stencil::{ForwardInX, ForwardInZ};
use crate::methods::estimate::{Around, Estimates, NO_TERMS, Sampling, Terms};
use crate::methods::knobs::{Knobs, LAZY};

#[derive(Clone, Copy)]
pub struct Lazy {
    /// One step in this many is full.
    period: u64,
}

impl Lazy {
    pub fn from_knobs(knobs: &mut Knobs) -> Self {
        Self { period: knobs.count(LAZY) }
    }

    pub fn is_full(self, steps: u64) -> bool {
        self.period == 1 || steps.is_multiple_of(self.period)
    }

    pub fn cost(self, steps: u64, full_cost: u64, sampling: Sampling) -> u64 {
        if self.is_full(steps) { full_cost } else { sampling.forward_cost() }
    }

    /// A full step's cross term also stands for the light steps up to the next full one.
    pub fn cross_weight(self) -> f64 {
        self.period as f64
    }

    /// ∇̂_z g and ∇̂_x f.
    pub fn light_estimates(around: Around, h: f64) -> Result<Estimates> {
        around.mean(
            |g: ForwardInZ, _| Terms { z: (g.plus - g.centre) / h, ..NO_TERMS },
            |f: ForwardInX, _| Terms { x: (f.plus - f.centre) / h, ..NO_TERMS },
        )
    }
}
