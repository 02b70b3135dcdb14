//! Penalty-ZOBA, our extension: Opt-ZMDSBA's penalty with ZOBA's single loop and reused values.
//!
//! ```text
//! z ← z − ρ (∇̂_z g(z) + ∇̂_z f(z)/λ)
//! y ← y − ρ ∇̂_z g(y)
//! x ← x − γ (∇̂_x f(z) + λ (∇̂_x g(z) − ∇̂_x g(y)))
//! ```
//! Here z, the answer, is the penalised iterate, so f reaches it directly. Among many minimisers of
//! g it finds one with a small f; where there is only one, it is off by O(1/λ).

use super::algorithm::{About, Algorithm, Difference, Explanation, Origin, Rule};
use super::choices::Choices;
use super::estimate::stencil::{CENTRE, ForwardInZ, PLUS_U, PLUS_W};
use super::estimate::{Around, Estimates, NO_TERMS, Sampling, Terms, stencil};
use super::extensions::{Descent, DescentMemory, Fade, Lazy};
use super::knobs::{B, Knobs, L, LAMBDA, RHO};
use super::opt_zmdsba::{SYMBOLS, implied_v};
use super::schedule::{DECAYING, Rates, Schedule};
use super::step::Step;
use crate::error::Result;
use crate::oracle::Iterates;
use crate::oracle::Variable::{X, Y, Z};
use serde::{Deserialize, Serialize};

pub struct PenaltyZoba {
    schedule: Schedule,
    sampling: Sampling,
    lambda: f64,
    lazy: Lazy,
    fade: Fade,
    descent: Descent,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Memory {
    /// Minimises g alone.
    y: Vec<f64>,
    #[serde(flatten)]
    descent: DescentMemory,
}

stencil! {
    struct Inner {
        at_z: CENTRE => [Z, X],
        z_along_w: PLUS_W => [Z],
        z_along_u: PLUS_U => [X],
        at_y: CENTRE.second() => [Y, X],
        y_along_w: PLUS_W.second() => [Y],
        y_along_u: PLUS_U.second() => [X],
    }
}

stencil! {
    struct Outer {
        at_z: CENTRE => [Z, X],
        along_w: PLUS_W => [Z],
        along_u: PLUS_U => [X],
    }
}

/// `∇̂_z (g + weight · f)`.
pub fn weighted_gradient(around: Around, h: f64, weight: f64) -> Result<Estimates> {
    around.mean(
        |g: ForwardInZ, _| Terms { z: (g.plus - g.centre) / h, ..NO_TERMS },
        |f: ForwardInZ, _| Terms { z: weight * (f.plus - f.centre) / h, ..NO_TERMS },
    )
}

impl PenaltyZoba {
    fn rates(&self, step: &Step) -> Rates {
        self.schedule.at(step).times(self.fade.at(step.evals))
    }

    fn full_estimates(&self, around: Around, h: f64) -> Result<Estimates> {
        let of_g = |g: Inner, _: &[f64]| Terms {
            z: (g.z_along_w - g.at_z) / h,
            y: (g.y_along_w - g.at_y) / h,
            x: self.lambda * ((g.z_along_u - g.at_z) / h - (g.y_along_u - g.at_y) / h),
            ..NO_TERMS
        };
        let of_f = |f: Outer, _: &[f64]| Terms {
            z: (f.along_w - f.at_z) / h / self.lambda,
            x: (f.along_u - f.at_z) / h,
            ..NO_TERMS
        };
        around.mean(of_g, of_f)
    }
}

impl Algorithm for PenaltyZoba {
    const ABOUT: About = ABOUT;
    type Memory = Memory;

    fn from_knobs(knobs: &mut Knobs) -> Self {
        Self {
            schedule: Schedule::from_knobs(knobs),
            sampling: Sampling::from_knobs(knobs),
            lambda: knobs.real(LAMBDA),
            lazy: Lazy::from_knobs(knobs),
            fade: Fade::from_knobs(knobs),
            descent: Descent::from_knobs(knobs),
        }
    }

    fn first_memory(start: &Iterates) -> Memory {
        Memory { y: start.z.clone(), descent: DescentMemory::default() }
    }

    fn calibrate(choices: &mut Choices) {
        choices.choose(LAMBDA, choices.penalty());
        let b = choices.choose(B, choices.batch());
        let l = choices.choose(L, choices.directions());
        let rho = choices.choose(RHO, choices.inner_step(b, l));
        choices.choose_gamma(choices.outer_step(b, l), rho * choices.survey.inner.least);
    }

    fn cost(&self, steps: u64, _: &Memory) -> u64 {
        let Sampling { b1, l1, b2, l2, .. } = self.sampling;
        self.lazy.cost(steps, 2 * b1 * (2 * l1 + 1) + b2 * (2 * l2 + 1), self.sampling)
    }

    fn step(&self, step: &Step, at: &mut Iterates, memory: &mut Memory) -> Result<()> {
        let Rates { rho, gamma, h } = self.rates(step);
        let estimates = if self.lazy.is_full(step.steps) {
            self.full_estimates(Around::new(step, &[&at.z, &memory.y], &at.x, h, self.sampling), h)?
        } else {
            // A light step has an estimate for z alone.
            weighted_gradient(Around::new(step, &[&at.z], &at.x, h, self.sampling), h, 1.0 / self.lambda)?
        };
        self.descent.apply(step, &mut memory.descent, Z, &mut at.z, rho, &estimates.z);
        self.descent.apply(step, &mut memory.descent, Y, &mut memory.y, rho, &estimates.y);
        self.descent.apply(step, &mut memory.descent, X, &mut at.x, gamma, &estimates.x);
        at.v = implied_v(self.lambda, &at.z, &memory.y);
        Ok(())
    }

    fn explain(&self, step: &Step, _: &Iterates, _: &Memory) -> Result<Explanation> {
        Ok(Explanation { rates: self.rates(step), estimates: None })
    }

    fn y(memory: &Memory) -> &[f64] {
        &memory.y
    }
}

const ABOUT: About = About {
    name: "penalty-zoba",
    label: "Penalty-ZOBA",
    summary: "Our extension: one loop that compares z with a second inner solution, on which f also pulls.",
    origin: Origin::Ours,
    defaults: &[(LAMBDA, 10.0)],
    fixed: &[],
    decaying: DECAYING,
    v_step: None,
    tuning_effort: 500,
    rule: Rule {
        lines: &[
            r"z ← z − ρ (\4{∇_z g(z) + ∇_z f(z)/λ})      y ← y − ρ \4{∇_z g(y)}",
            r"x ← x − γ (\4{∇_x f(z) + λ (∇_x g(z) − ∇_x g(y))})",
        ],
        symbols: SYMBOLS,
        difference: Difference::Forward,
    },
};
