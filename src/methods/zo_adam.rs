//! Zeroth-order Adam (Kingma and Ba's update on forward differences) on g + λ·f over z alone.
//! It is not bilevel and not in the paper: it is what one would otherwise use for the attack.

use super::algorithm::{About, Algorithm, Difference, Explanation, Origin, Rule};
use super::choices::Choices;
use super::estimate::{Around, Sampling};
use super::extensions::Fade;
use super::knobs::{B, Knobs, L, LAMBDA, RHO};
use super::penalty_zoba::weighted_gradient;
use super::schedule::{DECAYING, Rates, Schedule};
use super::step::Step;
use crate::error::Result;
use crate::oracle::{Iterates, Variable};
use serde::{Deserialize, Serialize};

const BETA_1: f64 = 0.9;
const BETA_2: f64 = 0.999;
const EPSILON: f64 = 1e-8;

pub struct ZoAdam {
    schedule: Schedule,
    sampling: Sampling,
    lambda: f64,
    fade: Fade,
}

/// Running means of the gradient and of its square.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Memory {
    momentum_z: Vec<f64>,
    squares_z: Vec<f64>,
}

impl ZoAdam {
    fn rates(&self, step: &Step) -> Rates {
        self.schedule.at(step).times(self.fade.at(step.evals))
    }
}

impl Algorithm for ZoAdam {
    const ABOUT: About = ABOUT;
    type Memory = Memory;

    fn from_knobs(knobs: &mut Knobs) -> Self {
        Self {
            schedule: Schedule::without_gamma(knobs),
            sampling: Sampling::in_z_alone(knobs),
            lambda: knobs.real(LAMBDA),
            fade: Fade::from_knobs(knobs),
        }
    }

    fn first_memory(start: &Iterates) -> Memory {
        Memory { momentum_z: vec![0.0; start.z.len()], squares_z: vec![0.0; start.z.len()] }
    }

    /// λ says what is minimised, so it stays as it is.
    fn calibrate(choices: &mut Choices) {
        choices.choose(B, choices.batch());
        choices.choose(L, choices.directions());
        choices.choose(RHO, 0.05 * choices.survey.length);
    }

    fn cost(&self, _: u64, _: &Memory) -> u64 {
        self.sampling.forward_cost()
    }

    fn step(&self, step: &Step, at: &mut Iterates, memory: &mut Memory) -> Result<()> {
        let Rates { rho, h, .. } = self.rates(step);
        let gradient = weighted_gradient(Around::new(step, &[&at.z], &at.x, h, self.sampling), h, self.lambda)?.z;

        // The means start at zero, and these undo the bias that follows.
        let mean_weight = 1.0 - BETA_1.powf((step.steps + 1) as f64);
        let square_weight = 1.0 - BETA_2.powf((step.steps + 1) as f64);
        let mut change = Vec::with_capacity(gradient.len());
        for ((mean, square), slope) in memory.momentum_z.iter_mut().zip(&mut memory.squares_z).zip(gradient) {
            *mean = BETA_1 * *mean + (1.0 - BETA_1) * slope;
            *square = BETA_2 * *square + (1.0 - BETA_2) * slope * slope;
            change.push(rho * (*mean / mean_weight) / ((*square / square_weight).sqrt() + EPSILON));
        }
        step.descend(Variable::Z, &mut at.z, 1.0, &change);
        Ok(())
    }

    fn explain(&self, step: &Step, _: &Iterates, _: &Memory) -> Result<Explanation> {
        Ok(Explanation { rates: self.rates(step), estimates: None })
    }
}

const ABOUT: About = About {
    name: "zo-adam",
    label: "ZO-Adam",
    summary: "A baseline with one level only: Adam minimises g + λ·f over z, and x stays still.",
    origin: Origin::OurBaseline,
    defaults: &[(RHO, 0.1), (LAMBDA, 10.0)],
    fixed: &[],
    decaying: DECAYING,
    v_step: None,
    tuning_effort: 500,
    rule: Rule {
        lines: &[
            r"\4{D} = \f{1}{b_1ℓ_1}∑ \f{\3{g^z − g}}{h} \1{w} + \f{λ}{b_2ℓ_2}∑ \f{\3{f^{ z} − f}}{h} \1{w}",
            r"z ← z − ρ \f{\r{running mean of }\4{D}}{\r{root of the running mean of }\4{D}^2}",
        ],
        symbols: &[r"g^z = g(\2{z + hw, x})      f^{ z} = f(\2{z + hw, x})"],
        difference: Difference::Forward,
    },
};
