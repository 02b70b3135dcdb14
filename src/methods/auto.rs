//! `auto`, our extension: no knobs, and it stops when it has converged.
//!
//! It keeps ZOBA's hypergradient for O(p + d) values, but takes it along the coordinates and gives it
//! to a Newton-type [`Solver`]. That needs the same samples at every point, so it works in rounds on
//! a batch that grows. Where even one gradient over a batch would cost too much, calibrated HF-ZOBA
//! takes its place.

use super::algorithm::{About, Algorithm, Difference, Explanation, Origin, Rule};
use super::calibration::{Calibrated, CalibratedMemory, Choices};
use super::hf_zoba::HfZoba;
use super::knobs::{Knobs, LAZY, ORTHOGONAL};
use super::single_loop::{self, Extended};
use super::step::Step;
use super::{Method, Settings};
use crate::error::Result;
use crate::local::{Averaging, Ground, Means, Outcome, Solver};
use crate::oracle::{Iterates, Oracle};
use crate::vector::distance;
use serde::{Deserialize, Serialize};
use std::sync::OnceLock;

/// The most that one gradient over the first batch may cost.
const DEAREST_GRADIENT: u64 = 2500;
const GROWTH: u64 = 4;
/// Two rounds in a row that move x by less than this share of its way end a run on endless samples.
const SETTLED: f64 = 1e-3;
const COUNTABLE: u64 = 1 << 24;
/// Keeps the cost of a step far from overflowing.
const LARGEST_BATCH: u64 = 1 << 32;

type SingleLoop = Calibrated<Extended<HfZoba>>;

#[derive(Default)]
pub struct Auto {
    single_loop: OnceLock<SingleLoop>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Memory {
    stage: Stage,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Stage {
    #[default]
    Start,
    Rounds(Box<Rounds>),
    SingleLoop(Box<CalibratedMemory<single_loop::Memory>>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Rounds {
    solver: Solver,
    averaging: Averaging,
    start: Iterates,
    /// Whether asking again gives another value, so that a batch is never complete.
    is_unseeded: bool,
    /// Where the last round ended.
    last_x: Vec<f64>,
    settled_rounds: u32,
    outcome: Option<Outcome>,
}

/// g needs several samples for each coordinate of z to have one minimum.
fn first_batch(ground: &Ground) -> u64 {
    let enough = (4 * ground.p as u64).max(16);
    match ground.samples {
        1 if ground.noises.is_unseeded() => GROWTH,
        samples if samples <= GROWTH * enough => samples,
        _ => enough,
    }
}

impl Stage {
    fn choose(oracle: &Oracle, start: &Iterates) -> Result<Self> {
        let ground = Ground::measure(oracle, start)?;
        let batch = first_batch(&ground);
        if batch > GROWTH && 2 * (ground.p + ground.d) as u64 * batch > DEAREST_GRADIENT {
            return Ok(Self::SingleLoop(Box::new(SingleLoop::first_memory(start))));
        }
        let solver = Solver::new(start, start, oracle.bounds);
        let mut rounds = Rounds {
            solver: if batch == 1 { solver.with_noises(ground.noises) } else { solver },
            averaging: Averaging::SINGLE,
            start: start.clone(),
            is_unseeded: ground.noises.is_unseeded(),
            last_x: start.x.clone(),
            settled_rounds: 0,
            outcome: None,
        };
        rounds.set_batch(batch, oracle);
        Ok(Self::Rounds(Box::new(rounds)))
    }
}

impl Rounds {
    fn set_batch(&mut self, batch: u64, oracle: &Oracle) {
        self.averaging = if self.is_unseeded {
            Averaging { inner: batch, outer: batch, first: 0 }
        } else {
            Averaging::of_at_most(batch, &oracle.shape)
        };
    }

    fn step(&mut self, oracle: &Oracle) -> Result<()> {
        self.solver.step(&Means::new(oracle, self.averaging, self.solver.points())?)?;
        if let Some(outcome) = self.solver.outcome() {
            self.end_round(outcome, oracle);
        }
        Ok(())
    }

    fn end_round(&mut self, outcome: Outcome, oracle: &Oracle) {
        let x = &self.solver.at.x;
        let moved = distance(x, &self.last_x);
        let has_converged = matches!(outcome, Outcome::Converged { .. });
        let has_settled = has_converged && moved <= SETTLED * distance(x, &self.start.x);
        self.settled_rounds = if has_settled { self.settled_rounds + 1 } else { 0 };
        let batch = self.averaging.inner.max(self.averaging.outer);
        let is_whole = self.averaging.covers(&oracle.shape) && (has_converged || !self.is_unseeded);
        // One sample that is yet unseen can outweigh all the rest, so those that can be counted are all used.
        let are_endless = self.is_unseeded || oracle.shape.inner_samples.max(oracle.shape.outer_samples) > COUNTABLE;
        if is_whole || (are_endless && self.settled_rounds >= 2) || batch >= LARGEST_BATCH {
            self.outcome = Some(outcome);
            return;
        }
        self.last_x = x.clone();
        self.set_batch(GROWTH * batch, oracle);
        self.solver.begin_again();
    }
}

impl Auto {
    /// It cannot be built with the rest, since the list of methods is then still being made.
    fn single_loop(&self) -> &SingleLoop {
        self.single_loop
            .get_or_init(|| SingleLoop::new(Settings::automatic(Method::HfZoba).with(ORTHOGONAL, 1.0).with(LAZY, 3.0)))
    }
}

impl Algorithm for Auto {
    const ABOUT: About = ABOUT;
    type Memory = Memory;

    fn from_knobs(_: &mut Knobs) -> Self {
        Self::default()
    }

    fn first_memory(_: &Iterates) -> Memory {
        Memory::default()
    }

    fn calibrate(_: &mut Choices) {}

    fn cost(&self, steps: u64, memory: &Memory) -> u64 {
        match &memory.stage {
            Stage::Start => Ground::cost(),
            Stage::Rounds(rounds) => rounds.averaging.cost(rounds.solver.points()),
            Stage::SingleLoop(memory) => self.single_loop().next_cost(steps, memory),
        }
    }

    fn step(&self, step: &Step, at: &mut Iterates, memory: &mut Memory) -> Result<()> {
        match &mut memory.stage {
            Stage::Start => memory.stage = Stage::choose(step.oracle, at)?,
            Stage::Rounds(rounds) => {
                let mut next = rounds.clone();
                next.step(step.oracle)?;
                at.clone_from(&next.solver.at);
                *rounds = next;
            }
            Stage::SingleLoop(memory) => self.single_loop().take_step(step, at, memory)?,
        }
        Ok(())
    }

    fn explain(&self, _: &Step, _: &Iterates, _: &Memory) -> Result<Explanation> {
        Ok(Explanation::MEASURING)
    }

    fn outcome(memory: &Memory) -> Option<Outcome> {
        if let Stage::Rounds(rounds) = &memory.stage { rounds.outcome } else { None }
    }
}

const ABOUT: About = About {
    name: "auto",
    label: "Auto",
    summary: "Our extension. It measures slopes and curvatures along every coordinate, needs no settings, and stops when it has converged.",
    origin: Origin::Ours,
    defaults: &[],
    fixed: &[],
    decaying: &[],
    v_step: None,
    tuning_effort: 0,
    rule: Rule {
        lines: &[
            r"\r{Until solved:  }z ← z − (∇^2_{zz} g)^{−1} \4{∇_z g}      v = −(∇^2_{zz} g)^{−1} \4{∇_z f}",
            r"\4{D_x} = ∇_x f + \f{∇_x g(\2{z + tv}) − ∇_x g(\2{z − tv})}{2t}",
            r"x ← x − B^{−1}\4{D_x}\r{,  shortened until }Ψ\r{ falls}",
        ],
        symbols: &[r"\r{Each }∇\r{ is a central difference along every coordinate, and }B\r{ is L-BFGS's.}"],
        difference: Difference::Central,
    },
};
