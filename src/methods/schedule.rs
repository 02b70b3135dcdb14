//! The step sizes and the difference length of each step: constant, or decaying as in part (II) of
//! the paper's corollaries.

use super::knobs::{CALIBRATE, GAMMA, GAMMA_DECAY, GAMMA_LOCK, H, H_DECAY, Key, Knobs, RHO, RHO_DECAY};
use super::step::Step;

/// Exponents within the conditions of ZOBA's corollary.
pub const DECAYING: &[(Key, f64)] = &[(RHO_DECAY, 0.51), (GAMMA_DECAY, 0.51), (H_DECAY, 1.05)];

/// `first · (k + 1)^−exponent` at step k.
#[derive(Clone, Copy, Default)]
pub struct Decaying {
    pub first: f64,
    pub exponent: f64,
}

impl Decaying {
    pub fn from_knobs(knobs: &mut Knobs, first: Key, exponent: Key) -> Self {
        Self { first: knobs.real(first), exponent: knobs.real(exponent) }
    }

    pub fn at(self, steps: u64) -> f64 {
        // The power would be a tenth of a small step's time.
        if self.exponent == 0.0 { self.first } else { self.first * ((steps + 1) as f64).powf(-self.exponent) }
    }
}

#[derive(Clone, Copy)]
pub struct Schedule {
    pub rho: Decaying,
    pub gamma: Decaying,
    pub h: Decaying,
}

/// ρₖ, γₖ and hₖ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rates {
    pub rho: f64,
    pub gamma: f64,
    pub h: f64,
}

impl Schedule {
    pub fn from_knobs(knobs: &mut Knobs) -> Self {
        knobs.offer(GAMMA_LOCK);
        Self { gamma: Decaying::from_knobs(knobs, GAMMA, GAMMA_DECAY), ..Self::without_gamma(knobs) }
    }

    /// For a method that holds x still.
    pub fn without_gamma(knobs: &mut Knobs) -> Self {
        knobs.offer(CALIBRATE);
        Self {
            rho: Decaying::from_knobs(knobs, RHO, RHO_DECAY),
            gamma: Decaying::default(),
            h: Decaying::from_knobs(knobs, H, H_DECAY),
        }
    }

    pub fn at(&self, step: &Step) -> Rates {
        let steps = step.steps;
        Rates {
            rho: self.rho.at(steps),
            gamma: self.gamma.at(steps),
            h: step.fitted(self.h.at(steps).max(step.oracle.least_h)),
        }
    }
}

impl Rates {
    /// With both step sizes multiplied.
    #[must_use]
    pub fn times(self, factor: f64) -> Self {
        Self { rho: factor * self.rho, gamma: factor * self.gamma, h: self.h }
    }
}
