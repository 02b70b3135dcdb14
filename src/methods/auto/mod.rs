//! `auto`, our extension: no knobs, and it stops when it can go no lower.
//!
//! It keeps ZOBA's hypergradient for O(p + d) values, but takes it from exact differences and gives it
//! to a quasi-Newton [`Minimiser`](crate::local::Minimiser). That needs the same samples at every point, so it works in rounds on
//! a batch that grows. Where even one gradient over a batch would cost too much, calibrated HF-ZOBA
//! takes its place. Under constraints a [`Search`] does, which ends at its first feasible minimum.

mod first_version;
mod global;
mod rounds;

pub use global::{Global, Memory as GlobalMemory};

use super::algorithm::{Abilities, About, Algorithm, Difference, Explanation, Origin, Rule};
use super::calibration::{Calibrated, CalibratedMemory};
use super::choices::Choices;
use super::hf_zoba::HfZoba;
use super::knobs::{Knobs, LAZY, ORTHOGONAL};
use super::single_loop::{self, Extended};
use super::step::Step;
use super::{Method, Settings};
use crate::error::Result;
use crate::local::constrained::Search;
use crate::local::{Ground, Minimiser, Noises, Outcome, Precision};
use crate::oracle::{Iterates, Oracle};
use rounds::{GROWTH, Rounds};
use serde::{Deserialize, Serialize};
use std::sync::OnceLock;

/// The most that one gradient over the first batch may cost.
const DEAREST_GRADIENT: u64 = 2500;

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
    /// A run of an earlier version, which goes on afresh from its point.
    Resume {
        start: Iterates,
        batch: u64,
        cost: u64,
        has_ended: bool,
    },
    Rounds(Box<Rounds<Minimiser>>),
    Constrained(Box<Rounds<Search>>),
    SingleLoop(Box<CalibratedMemory<single_loop::Memory>>),
}

/// g needs several samples for each coordinate of z to have one minimum.
fn first_batch(p: usize, samples: u64, is_unseeded: bool) -> u64 {
    let enough = (4 * p as u64).max(16);
    match samples {
        1 if is_unseeded => GROWTH,
        samples if samples <= GROWTH * enough => samples,
        _ => enough,
    }
}

fn searching(step: &Step, start: &Iterates, is_global: bool) -> Rounds<Search> {
    let shape = step.oracle.shape;
    let batch = first_batch(shape.p, shape.inner_samples.max(shape.outer_samples), false);
    Rounds::new(step.oracle, start, Search::new(start, is_global, step.seed), batch, false)
}

impl Stage {
    /// `noises` are those of single values at `from`.
    fn minimising(oracle: &Oracle, start: &Iterates, from: &Iterates, batch: u64, noises: Noises) -> Self {
        let minimiser = Minimiser::new(start, from, (batch == 1).then_some(noises), Precision::Loose);
        Self::Rounds(Box::new(Rounds::new(oracle, start, minimiser, batch, noises.is_unseeded())))
    }

    fn choose(step: &Step, start: &Iterates) -> Result<Self> {
        let oracle = step.oracle;
        if !oracle.constraints.is_empty() {
            return Ok(Self::Constrained(Box::new(searching(step, start, false))));
        }
        let ground = Ground::measure(oracle, start)?;
        let batch = first_batch(ground.p, ground.samples, ground.noises.is_unseeded());
        if batch > GROWTH && 2 * (ground.p + ground.d) as u64 * batch > DEAREST_GRADIENT {
            return Ok(Self::SingleLoop(Box::new(SingleLoop::first_memory(start))));
        }
        Ok(Self::minimising(oracle, start, start, batch, ground.noises))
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
    const ABILITIES: Abilities = Abilities::OF_SOLVER;
    const VERSION: u32 = 2;
    type Memory = Memory;

    fn migrate(earlier: toml::Value, at: &Iterates) -> Result<Memory> {
        first_version::migrate(earlier, at).map(|stage| Memory { stage })
    }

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
            Stage::Resume { cost, .. } => Ground::cost().max(*cost),
            Stage::Rounds(rounds) => rounds.cost(),
            Stage::Constrained(rounds) => rounds.cost(),
            Stage::SingleLoop(memory) => self.single_loop().next_cost(steps, memory),
        }
    }

    fn step(&self, step: &Step, at: &mut Iterates, memory: &mut Memory) -> Result<()> {
        match &mut memory.stage {
            Stage::Start => memory.stage = Stage::choose(step, at)?,
            Stage::Resume { start, batch, .. } => {
                let noises = Ground::measure(step.oracle, at)?.noises;
                memory.stage = Stage::minimising(step.oracle, start, at, *batch, noises);
            }
            Stage::Rounds(rounds) => rounds.step(step.oracle, at)?,
            Stage::Constrained(rounds) => rounds.step(step.oracle, at)?,
            Stage::SingleLoop(memory) => self.single_loop().take_step(step, at, memory)?,
        }
        Ok(())
    }

    fn explain(&self, _: &Step, _: &Iterates, _: &Memory) -> Result<Explanation> {
        Ok(Explanation::MEASURING)
    }

    fn evals_to_move(memory: &Memory) -> u64 {
        match &memory.stage {
            Stage::Rounds(rounds) => rounds.evals_to_move(),
            Stage::Constrained(rounds) => rounds.evals_to_move(),
            _ => 0,
        }
    }

    fn outcome(memory: &Memory) -> Option<Outcome> {
        match &memory.stage {
            Stage::Rounds(rounds) => rounds.outcome,
            Stage::Constrained(rounds) => rounds.outcome,
            Stage::Resume { has_ended, .. } => has_ended.then_some(Outcome::AtRest),
            Stage::Start | Stage::SingleLoop(_) => None,
        }
    }
}

const ABOUT: About = About {
    name: "auto",
    label: "Auto",
    summary: "Our extension. It measures slopes and curvatures in every direction, needs no settings, and stops when it finds no way further down.",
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
        symbols: &[r"\r{Each }∇\r{ is a central difference in every direction, and }B\r{ is BFGS's.}"],
        difference: Difference::Central,
    },
};
