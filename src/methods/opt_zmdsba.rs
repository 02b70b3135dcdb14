//! Opt-ZMDSBA, reconstructed from the structure and cost that Rando and Vaiter give for it.
//!
//! ```text
//! N_inner times:  z ← z − ρ ∇̂_z g(z)    y ← y − ρ (∇̂_z g(y) + ∇̂_z f(y)/λ)
//! once:           x ← x − γ · mean over b samples of (∇̂_x f(y) + λ (∇̂_x g(y) − ∇̂_x g(z)))
//! ```
//! Within an update the two differences of g share their sample and direction.

use super::algorithm::{About, Algorithm, Difference, Explanation, Origin, Rule};
use super::choices::Choices;
use super::estimate::stencil::{CENTRE, PLUS_U, PLUS_W};
use super::estimate::{Around, NO_TERMS, Sampling, Terms, stencil};
use super::knobs::{B, GAMMA, Knobs, LAMBDA, N_INNER, RHO};
use super::schedule::{DECAYING, Rates, Schedule};
use super::step::Step;
use crate::error::Result;
use crate::oracle::Iterates;
use crate::oracle::Variable::{X, Y, Z};
use serde::{Deserialize, Serialize};

pub struct OptZmdsba {
    schedule: Schedule,
    lambda: f64,
    n_inner: u64,
    outer_sampling: Sampling,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Memory {
    /// Minimises g + f/λ.
    y: Vec<f64>,
}

stencil! {
    struct InnerAlongW {
        at_z: CENTRE => [Z],
        from_z: PLUS_W => [Z],
        at_y: CENTRE.second() => [Y],
        from_y: PLUS_W.second() => [Y],
    }
}

stencil! {
    struct OuterAlongW {
        at_y: CENTRE.second() => [Y],
        from_y: PLUS_W.second() => [Y],
    }
}

stencil! {
    struct InnerAlongU {
        at_z: CENTRE => [X],
        from_z: PLUS_U => [X],
        at_y: CENTRE.second() => [X],
        from_y: PLUS_U.second() => [X],
    }
}

stencil! {
    struct OuterAlongU {
        at_y: CENTRE.second() => [X],
        from_y: PLUS_U.second() => [X],
    }
}

/// The v that a penalised and a plain inner iterate stand for. It has the same limit as ZOBA's.
pub fn implied_v(lambda: f64, penalised: &[f64], plain: &[f64]) -> Vec<f64> {
    penalised.iter().zip(plain).map(|(penalised, plain)| lambda * (penalised - plain)).collect()
}

impl Algorithm for OptZmdsba {
    const ABOUT: About = ABOUT;
    type Memory = Memory;

    fn from_knobs(knobs: &mut Knobs) -> Self {
        Self {
            schedule: Schedule::from_knobs(knobs),
            lambda: knobs.real(LAMBDA),
            n_inner: knobs.count(N_INNER),
            outer_sampling: Sampling::singles(knobs.count(B)).with_options_for_x(knobs),
        }
    }

    fn first_memory(start: &Iterates) -> Memory {
        Memory { y: start.z.clone() }
    }

    fn calibrate(choices: &mut Choices) {
        choices.choose(LAMBDA, choices.penalty());
        let rho = choices.choose(RHO, choices.inner_step(1.0, 1.0));
        let n_inner = choices.choose(N_INNER, 10.0);
        let b = choices.choose(B, 2.0 * choices.batch());
        choices.choose_gamma(choices.outer_step(b, 1.0), n_inner * rho * choices.survey.inner.least);
    }

    fn cost(&self, _: u64, _: &Memory) -> u64 {
        6 * self.n_inner + 6 * self.outer_sampling.b()
    }

    fn step(&self, step: &Step, at: &mut Iterates, memory: &mut Memory) -> Result<()> {
        let Rates { rho, gamma, h } = self.schedule.at(step);
        let lambda = self.lambda;
        let mut z = at.z.clone();
        let mut y = memory.y.clone();

        for update in 0..self.n_inner {
            let estimates = Around::new(step, &[&z, &y], &at.x, h, Sampling::singles(1)).in_loop(update).mean(
                |g: InnerAlongW, _| Terms { z: (g.from_z - g.at_z) / h, y: (g.from_y - g.at_y) / h, ..NO_TERMS },
                |f: OuterAlongW, _| Terms { y: (f.from_y - f.at_y) / h / lambda, ..NO_TERMS },
            )?;
            step.descend(Z, &mut z, rho, &estimates.z);
            step.descend(Y, &mut y, rho, &estimates.y);
        }

        let estimates = Around::new(step, &[&z, &y], &at.x, h, self.outer_sampling).mean(
            |g: InnerAlongU, _| Terms { x: lambda * ((g.from_y - g.at_y) / h - (g.from_z - g.at_z) / h), ..NO_TERMS },
            |f: OuterAlongU, _| Terms { x: (f.from_y - f.at_y) / h, ..NO_TERMS },
        )?;
        step.descend(X, &mut at.x, gamma, &estimates.x);
        at.v = implied_v(lambda, &y, &z);
        at.z = z;
        memory.y = y;
        Ok(())
    }

    fn explain(&self, step: &Step, _: &Iterates, _: &Memory) -> Result<Explanation> {
        Ok(Explanation { rates: self.schedule.at(step), estimates: None })
    }

    fn y(memory: &Memory) -> &[f64] {
        &memory.y
    }
}

/// The differences in the rules of both penalty methods.
pub const SYMBOLS: &[&str] = &[
    r"∇_z g(y) = \f{\3{g(\2{y + hw, x}) − g(\2{y, x})}}{h} \1{w}",
    r"∇_x g(y) = \f{\3{g(\2{y, x + hu}) − g(\2{y, x})}}{h} \1{u}\r{,  and likewise at }z\r{ and for }f",
];

const ABOUT: About = About {
    name: "opt-zmdsba",
    label: "Opt-ZMDSBA",
    summary: "A baseline with two loops and no Hessians. It compares z with a second inner solution y, on which f also pulls.",
    origin: Origin::PaperBaseline,
    defaults: &[(GAMMA, 1e-2), (B, 10.0)],
    fixed: &[],
    decaying: DECAYING,
    v_step: None,
    tuning_effort: 68,
    rule: Rule {
        lines: &[
            r"\4{D_z} = ∇_z g(z)",
            r"\4{D_y} = ∇_z g(y) + ∇_z f(y)/λ",
            r"\4{D_x} = \f{1}{b}∑ (∇_x f(y) + λ (∇_x g(y) − ∇_x g(z)))",
            r"\r{First }z\r{ and }y\r{ move }N_{\r{inner}}\r{ times, and then }x\r{ once.}",
        ],
        symbols: SYMBOLS,
        difference: Difference::Forward,
    },
};
