//! `auto`, our extension: no knobs, and it stops when it can go no lower.
//!
//! It keeps ZOBA's hypergradient for O(p + d) values, but takes it from exact differences and gives it to a quasi-Newton
//! [`Solver`]. That needs the same samples at every point, so it works in rounds on a batch that grows. Where exact
//! inner solves would cost too much, HF-ZOBA+ goes first, for as long as it breaks no constraint.
//!
//! `global` is the same solver, which then goes on from many other starts. With the user's own inner solver, or with whole
//! numbers, both search on x alone: see [`reduced`].

mod earlier_versions;
mod reduced;
mod rounds;

pub use reduced::Reduced;

use super::algorithm::{Abilities, About, Algorithm, Difference, Explanation, Origin, Rule};
use super::choices::Choices;
use super::knobs::Knobs;
use super::plus::{self, HfZobaPlus};
use super::step::Step;
use crate::error::Result;
use crate::oracle::{Iterates, Oracle};
use crate::solver::constrained::{Found, Minimum, Multistart};
use crate::solver::{Averaging, Features, Interruption, Noises, Obstacle, Outcome, Solver, Values, points_to_move};
use reduced::OwnSolver;
use rounds::{COUNTABLE, GROWTH, Rounds};
use serde::{Deserialize, Serialize};

/// On samples, the single loop goes first if the solver's first move of x would take more evaluations than this.
const DEAREST_MOVE: u64 = 5_000;
/// It also takes over from a first inner solve that has taken this long, and half as long as a whole move should.
const LONGEST_FIRST_SOLVE: u64 = 20_000;
/// The solver is far more exact in the end. So it takes over when the single loop has had the cost of this many of its moves.
const MOVES_BEFORE_SOLVER: u64 = 5;

pub type Auto = Automatic<false>;
pub type Global = Automatic<true>;

#[derive(Default)]
pub struct Automatic<const IS_GLOBAL: bool> {
    single_loop: HfZobaPlus,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Memory {
    stage: Stage,
    /// The single loop has only one turn.
    #[serde(default)]
    has_looped: bool,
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
    Reduced(Box<Reduced>),
    SingleLoop {
        memory: plus::Memory,
        /// The problem's own.
        start: Iterates,
        /// The evaluations after which the solver takes over, if it ever can.
        until: Option<u64>,
        /// What is set aside for the next step besides its own cost.
        extra_cost: u64,
    },
}

impl Memory {
    /// See [`plus::Memory::bytes`].
    pub fn bytes(&self) -> usize {
        match &self.stage {
            Stage::SingleLoop { memory, .. } => memory.bytes(),
            Stage::Reduced(reduced) => reduced.bytes(),
            _ => 0,
        }
    }

    pub fn reduced(&self) -> Option<&Reduced> {
        if let Stage::Reduced(reduced) = &self.stage { Some(reduced) } else { None }
    }

    /// What `global` has found.
    pub fn found(&self) -> Option<&Found> {
        match &self.stage {
            Stage::Rounds(rounds) => rounds.solver.found(),
            Stage::Reduced(reduced) => reduced.found.as_ref(),
            Stage::Resume { found, .. } => found.as_ref(),
            Stage::Start | Stage::SingleLoop { .. } => None,
        }
    }

    pub fn outcome(&self) -> Option<Outcome> {
        match &self.stage {
            Stage::Rounds(rounds) => rounds.outcome,
            Stage::Reduced(reduced) => reduced.outcome,
            Stage::Resume { has_ended, .. } => has_ended.then_some(Outcome::AtRest),
            Stage::Start | Stage::SingleLoop { .. } => None,
        }
    }

    /// Lets a run that has ended go on from a better point.
    pub fn resume(&mut self, better: &Minimum) {
        match &mut self.stage {
            Stage::Rounds(rounds) => rounds.resume(better),
            Stage::Reduced(reduced) => reduced.resume(better),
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
    /// `noises` are those of single values at `from`.
    fn rounds(step: &Step, start: &Iterates, from: &Iterates, batch: u64, noises: Noises) -> Box<Rounds> {
        let solver =
            Solver::new(start, from, (batch == 1).then_some(noises), Multistart::new(from, IS_GLOBAL, step.seed));
        Box::new(Rounds::new(step.oracle, start, solver, batch, noises.is_unseeded()))
    }

    fn first_stage(step: &Step, start: &Iterates) -> Result<Stage> {
        let pinned = step.oracle.bounds.pinned(&start.x);
        let features = step.oracle.with_bounds(&pinned, |oracle| Features::measure(oracle, start))?;
        let batch = first_batch(features.p, features.samples, features.noises.is_unseeded());
        if !step.oracle.bounds.integer.is_empty() {
            let own = OwnSolver { batch, noises: features.noises };
            return Ok(Stage::Reduced(Reduced::new(step.oracle, start, Some(own), IS_GLOBAL, step.seed).into()));
        }
        if !IS_GLOBAL && batch > GROWTH && points_to_move(features.p, features.d) * batch > DEAREST_MOVE {
            return Ok(single_loop(step, start, features.noises.is_unseeded()));
        }
        Ok(Stage::Rounds(Self::rounds(step, start, start, batch, features.noises)))
    }
}

fn all_samples(oracle: &Oracle) -> u64 {
    oracle.shape.inner_samples.max(oracle.shape.outer_samples)
}

fn single_loop(step: &Step, start: &Iterates, is_unseeded: bool) -> Stage {
    let (shape, samples) = (step.oracle.shape, all_samples(step.oracle));
    let until = (samples <= COUNTABLE && !is_unseeded)
        .then(|| step.evals + MOVES_BEFORE_SOLVER * points_to_move(shape.p, shape.d) * samples);
    let extra_cost = step.oracle.constraints.cost();
    Stage::SingleLoop { memory: plus::Memory::default(), start: start.clone(), until, extra_cost }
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

    fn migrate(_: u32, earlier: toml::Value, at: &Iterates) -> Result<Memory> {
        let stage = if IS_GLOBAL { earlier_versions::global(earlier, at) } else { earlier_versions::auto(earlier, at) };
        stage.map(|stage| Memory { stage, has_looped: false })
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
            Stage::Reduced(reduced) => reduced.cost(),
            Stage::SingleLoop { memory, extra_cost, .. } => self.single_loop.cost(steps, memory) + extra_cost,
        }
    }

    fn step(&self, step: &Step, at: &mut Iterates, memory: &mut Memory) -> Result<()> {
        match &mut memory.stage {
            Stage::Start if step.oracle.inner_level.has_solver() => {
                let mut reduced = Reduced::new(step.oracle, at, None, IS_GLOBAL, step.seed);
                reduced.step(step.oracle, at, step.seed)?;
                memory.stage = Stage::Reduced(reduced.into());
            }
            Stage::Start => memory.stage = Self::first_stage(step, at)?,
            Stage::Reduced(reduced) => reduced.step(step.oracle, at, step.seed)?,
            Stage::Resume { start, from, batch, found, .. } => {
                let noises = Features::measure(step.oracle, from)?.noises;
                let mut rounds = Self::rounds(step, start, from, *batch, noises);
                rounds.solver.search.found = found.clone().unwrap_or_default();
                memory.stage = Stage::Rounds(rounds);
            }
            Stage::Rounds(rounds) => {
                rounds.step(step.oracle, at)?;
                let is_overdue = step.evals > LONGEST_FIRST_SOLVE.max(rounds.evals_to_move() / 2);
                let is_stuck = rounds.outcome == Some(Outcome::Blocked(Obstacle::Stuck));
                if !IS_GLOBAL && !memory.has_looped && rounds.solver.is_in_first_solve() && (is_overdue || is_stuck) {
                    memory.stage = single_loop(step, &rounds.start, rounds.is_unseeded);
                }
            }
            Stage::SingleLoop { memory: of_loop, start, until, extra_cost } => {
                let is_due = until.is_some_and(|until| step.evals >= until);
                if is_due || !is_feasible(step.oracle, at)? {
                    let samples = all_samples(step.oracle);
                    let batch = if is_due { samples } else { first_batch(step.oracle.shape.p, samples, false) };
                    let (start, from) = (start.clone(), at.clone());
                    memory.stage = Stage::Resume { start, from, batch, cost: 0, has_ended: false, found: None };
                } else {
                    self.single_loop.step(step, at, of_loop)?;
                    *extra_cost = step.oracle.constraints.cost();
                }
                memory.has_looped = true;
            }
        }
        Ok(())
    }

    fn explain(&self, _: &Step, _: &Iterates, _: &Memory) -> Result<Explanation> {
        Ok(Explanation::MEASURING)
    }

    fn evals_to_move(memory: &Memory) -> u64 {
        match &memory.stage {
            Stage::Rounds(rounds) => rounds.evals_to_move(),
            Stage::SingleLoop { memory, .. } => HfZobaPlus::evals_to_move(memory),
            Stage::Start | Stage::Resume { .. } | Stage::Reduced(_) => 0,
        }
    }

    fn outcome(memory: &Memory) -> Option<Outcome> {
        memory.outcome()
    }
}

const AUTO: About = About {
    name: "auto",
    label: "Auto",
    summary: "Our extension. It needs no settings. It solves for z exactly, with your own solver if you have one, and stops when it finds no way further down, or uses HF-ZOBA+ where that would cost too much.",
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
