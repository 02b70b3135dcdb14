//! `auto`, our extension: no knobs, and it stops when it can go no lower.
//!
//! It keeps ZOBA's hypergradient for O(p + d) values, but takes it from exact differences and gives it to a quasi-Newton
//! [`Solver`]. That needs the same samples at every point, so it works in rounds on a batch that grows. Where even one
//! gradient over a batch would cost too much, calibrated HF-ZOBA takes its place for as long as it breaks no constraint.
//!
//! `global` is the same solver, which then goes on from many other starts.

mod earlier_versions;
mod rounds;

use super::algorithm::{Abilities, About, Algorithm, Difference, Explanation, Origin, Rule};
use super::calibration::{Calibrated, CalibratedMemory};
use super::choices::Choices;
use super::hf_zoba::HfZoba;
use super::knobs::{Knobs, LAZY, ORTHOGONAL};
use super::single_loop::{self, Extended};
use super::step::Step;
use super::{Method, Settings};
use crate::error::Result;
use crate::oracle::{Iterates, Oracle};
use crate::solver::constrained::{Found, Minimum, Multistart};
use crate::solver::{Averaging, Features, Interruption, Noises, Outcome, Solver, Values};
use rounds::{GROWTH, Rounds};
use serde::{Deserialize, Serialize};
use std::sync::OnceLock;

/// The most that one gradient over the first batch may cost.
const DEAREST_GRADIENT: u64 = 2500;

type SingleLoop = Calibrated<Extended<HfZoba>>;

pub type Auto = Automatic<false>;
pub type Global = Automatic<true>;

#[derive(Default)]
pub struct Automatic<const IS_GLOBAL: bool> {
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
    /// The solver is about to begin from a point that an earlier version, or the single loop, has left.
    Resume {
        start: Iterates,
        from: Iterates,
        batch: u64,
        cost: u64,
        has_ended: bool,
        found: Option<Found>,
    },
    Rounds(Box<Rounds>),
    SingleLoop {
        memory: Box<CalibratedMemory<single_loop::Memory>>,
        /// The problem's start, if it has constraints.
        start: Option<Iterates>,
    },
}

impl Memory {
    /// What `global` has found.
    pub fn found(&self) -> Option<&Found> {
        match &self.stage {
            Stage::Rounds(rounds) => rounds.solver.found(),
            Stage::Resume { found, .. } => found.as_ref(),
            Stage::Start | Stage::SingleLoop { .. } => None,
        }
    }

    pub fn outcome(&self) -> Option<Outcome> {
        match &self.stage {
            Stage::Rounds(rounds) => rounds.outcome,
            Stage::Resume { has_ended, .. } => has_ended.then_some(Outcome::AtRest),
            Stage::Start | Stage::SingleLoop { .. } => None,
        }
    }

    /// Lets a run that has ended go on from a better point.
    pub fn resume(&mut self, better: &Minimum) {
        match &mut self.stage {
            Stage::Rounds(rounds) => rounds.resume(better),
            Stage::Resume { from, has_ended, found, .. } => {
                (*from, *has_ended) = (better.iterates(), false);
                found.iter_mut().for_each(|found| found.replace_lowest(better));
            }
            Stage::Start | Stage::SingleLoop { .. } => {}
        }
    }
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

impl<const IS_GLOBAL: bool> Automatic<IS_GLOBAL> {
    /// It cannot be built with the rest, since the list of methods is then still being made.
    fn single_loop(&self) -> &SingleLoop {
        self.single_loop
            .get_or_init(|| SingleLoop::new(Settings::automatic(Method::HfZoba).with(ORTHOGONAL, 1.0).with(LAZY, 3.0)))
    }

    /// `noises` are those of single values at `from`.
    fn rounds(step: &Step, start: &Iterates, from: &Iterates, batch: u64, noises: Noises) -> Box<Rounds> {
        let solver =
            Solver::new(start, from, (batch == 1).then_some(noises), Multistart::new(from, IS_GLOBAL, step.seed));
        Box::new(Rounds::new(step.oracle, start, solver, batch, noises.is_unseeded()))
    }

    fn first_stage(step: &Step, start: &Iterates) -> Result<Stage> {
        let features = Features::measure(step.oracle, start)?;
        let batch = first_batch(features.p, features.samples, features.noises.is_unseeded());
        if !IS_GLOBAL && batch > GROWTH && 2 * (features.p + features.d) as u64 * batch > DEAREST_GRADIENT {
            let watched = (!step.oracle.constraints.is_empty()).then(|| start.clone());
            return Ok(Stage::SingleLoop { memory: Box::new(SingleLoop::first_memory(start)), start: watched });
        }
        Ok(Stage::Rounds(Self::rounds(step, start, start, batch, features.noises)))
    }
}

fn is_feasible(oracle: &Oracle, at: &Iterates) -> Result<bool> {
    let values = Values::new(oracle, Averaging::SINGLE, u64::MAX)?;
    Ok(Interruption::unless_out(values.is_feasible(at))? == Some(true))
}

impl<const IS_GLOBAL: bool> Algorithm for Automatic<IS_GLOBAL> {
    const ABOUT: About = if IS_GLOBAL { GLOBAL } else { AUTO };
    const ABILITIES: Abilities = Abilities::OF_SOLVER;
    const VERSION: u32 = if IS_GLOBAL { 2 } else { 3 };
    type Memory = Memory;

    fn migrate(version: u32, earlier: toml::Value, at: &Iterates) -> Result<Memory> {
        let stage = if IS_GLOBAL {
            earlier_versions::global(earlier, at)
        } else {
            earlier_versions::auto(version, earlier, at)
        };
        stage.map(|stage| Memory { stage })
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
            Stage::Start => Features::cost(),
            Stage::Resume { cost, .. } => Features::cost().max(*cost),
            Stage::Rounds(rounds) => rounds.cost(),
            Stage::SingleLoop { memory, start } => {
                // The constraints of each level are one more evaluation.
                self.single_loop().next_cost(steps, memory) + if start.is_some() { 2 } else { 0 }
            }
        }
    }

    fn step(&self, step: &Step, at: &mut Iterates, memory: &mut Memory) -> Result<()> {
        match &mut memory.stage {
            Stage::Start => memory.stage = Self::first_stage(step, at)?,
            Stage::Resume { start, from, batch, found, .. } => {
                let noises = Features::measure(step.oracle, from)?.noises;
                let mut rounds = Self::rounds(step, start, from, *batch, noises);
                rounds.solver.search.found = found.clone().unwrap_or_default();
                memory.stage = Stage::Rounds(rounds);
            }
            Stage::Rounds(rounds) => rounds.step(step.oracle, at)?,
            Stage::SingleLoop { start: Some(start), .. } if !is_feasible(step.oracle, at)? => {
                let shape = step.oracle.shape;
                let batch = first_batch(shape.p, shape.inner_samples.max(shape.outer_samples), false);
                let (start, from) = (start.clone(), at.clone());
                memory.stage = Stage::Resume { start, from, batch, cost: 0, has_ended: false, found: None };
            }
            Stage::SingleLoop { memory, .. } => self.single_loop().take_step(step, at, memory)?,
        }
        Ok(())
    }

    fn explain(&self, _: &Step, _: &Iterates, _: &Memory) -> Result<Explanation> {
        Ok(Explanation::MEASURING)
    }

    fn evals_to_move(memory: &Memory) -> u64 {
        if let Stage::Rounds(rounds) = &memory.stage { rounds.evals_to_move() } else { 0 }
    }

    fn outcome(memory: &Memory) -> Option<Outcome> {
        memory.outcome()
    }
}

const AUTO: About = About {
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

const GLOBAL: About = About {
    name: "global",
    label: "Global",
    summary: "Our extension. It descends from many starts at both levels and keeps the lowest minimum, which need not be the lowest there is.",
    rule: Rule {
        lines: &[
            r"\r{Fit quadratics to }f\r{, }g\r{ and the constraints round }(z, x)",
            r"\r{Take the step that is best for }f\r{ while }z\r{ minimises the fitted }g",
            r"\r{Solve for }z\r{ again, and keep the step if }Ψ\r{ falls}",
        ],
        symbols: &[r"\r{At rest, it looks for a lower }g\r{, and then begins again elsewhere.}"],
        difference: Difference::Central,
    },
    ..AUTO
};
