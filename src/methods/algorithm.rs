//! What a method must say of itself. A part that is left out does not compile.

use super::choices::Choices;
use super::estimate::Estimates;
use super::knobs::{Key, Knobs};
use super::memory::Remembered;
use super::schedule::Rates;
use super::step::Step;
use crate::error::Result;
use crate::oracle::Iterates;
use crate::solver::{Outcome, Survey};

/// A method with its settings as typed fields.
pub trait Algorithm: Sized + Send + Sync + 'static {
    const ABOUT: About;
    const ABILITIES: Abilities = Abilities::OF_DESCENT;

    /// What it carries between steps besides z, v and x. Workspaces store it as serde sees it.
    type Memory: Remembered;

    /// Raise it when the memory or the steps change. A run that an earlier version stored then keeps its curves and its
    /// point and goes on from there, but cannot be replayed.
    const VERSION: u32 = 1;

    /// The memory with which such a run goes on.
    fn migrate(_version: u32, _earlier: toml::Value, at: &Iterates) -> Result<Self::Memory> {
        Ok(Self::first_memory(at))
    }

    /// Reading a knob also declares it: the window, files, sweeps and auto-tune offer these and no others.
    fn from_knobs(knobs: &mut Knobs) -> Self;

    fn first_memory(start: &Iterates) -> Self::Memory;

    /// Chooses its knobs for `calibrate = true`. h is chosen already.
    fn calibrate(choices: &mut Choices);

    /// Why it will be slow with the knobs that calibration has chosen from this survey, if it will.
    fn warning(&self, _survey: &Survey) -> Option<String> {
        None
    }

    /// The most evaluations in the step that follows this many.
    fn cost(&self, steps: u64, memory: &Self::Memory) -> u64;

    /// Must change nothing if it fails, so that the step can be taken again.
    fn step(&self, step: &Step, at: &mut Iterates, memory: &mut Self::Memory) -> Result<()>;

    /// The numbers that the Learn view shows of this step.
    fn explain(&self, step: &Step, at: &Iterates, memory: &Self::Memory) -> Result<Explanation>;

    /// A second inner iterate, if it has one. It is watched for blowing up, as z is.
    fn y(_memory: &Self::Memory) -> &[f64] {
        &[]
    }

    /// About how many evaluations it takes in all before x first moves, if that is more than a few steps.
    fn evals_to_move(_memory: &Self::Memory) -> u64 {
        0
    }

    /// Why it has stopped, if it is a method that stops by itself and has.
    fn outcome(_memory: &Self::Memory) -> Option<Outcome> {
        None
    }

    /// For a method that [measures its knobs](Abilities::measures_knobs): their present values, once it has any.
    fn measured_knobs(&self, _memory: &Self::Memory) -> Option<Vec<(Key, f64)>> {
        None
    }

    /// What it has measured for that, in sentences.
    fn findings(&self, _memory: &Self::Memory) -> Option<String> {
        None
    }
}

/// What the rest of the product may count on.
#[derive(Clone, Copy)]
pub struct Abilities {
    /// If not, it gets them as a penalty.
    pub meets_constraints: bool,
    /// It measures curvature along the coordinates.
    pub needs_smooth_values: bool,
    /// It has a [`Rule`] for the Learn view.
    pub explains_steps: bool,
    /// It moves by ρ and γ along differences of length h, in batches that the values do not change.
    pub descends: bool,
    /// It chooses the knobs that a run leaves out, with no need of `calibrate`.
    pub measures_knobs: bool,
}

impl Abilities {
    pub const NONE: Self = Self {
        meets_constraints: false,
        needs_smooth_values: false,
        explains_steps: false,
        descends: false,
        measures_knobs: false,
    };
    pub const OF_DESCENT: Self = Self { explains_steps: true, descends: true, ..Self::NONE };
    pub const OF_SOLVER: Self =
        Self { meets_constraints: true, needs_smooth_values: true, explains_steps: true, ..Self::NONE };
}

pub struct About {
    /// In files.
    pub name: &'static str,
    /// In prose.
    pub label: &'static str,
    /// What it does, for someone who knows gradient descent.
    pub summary: &'static str,
    pub origin: Origin,
    /// The defaults that differ from the knobs' own.
    pub defaults: &'static [(Key, f64)],
    /// Knobs that it lacks because they have this value. A file may say so.
    pub fixed: &'static [(Key, f64)],
    /// The exponents that the window's "Decaying" choice sets.
    pub decaying: &'static [(Key, f64)],
    /// The step size of v, if v comes from second differences and so can blow up by itself.
    pub v_step: Option<Key>,
    /// The whole runs that auto-tune spends by default on a cheap problem.
    pub tuning_effort: u64,
    pub rule: Rule,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Paper,
    /// One that the paper compares with.
    PaperBaseline,
    Ours,
    OurBaseline,
    /// The user's.
    Own,
}

/// The method's formulas, in the markup of the Learn view. `\1` to `\4` mark the directions, points,
/// values and estimates.
pub struct Rule {
    /// Its estimates, each starting with its name, such as `D_z`; or else its updates.
    pub lines: &'static [&'static str],
    /// What the symbols in those lines stand for.
    pub symbols: &'static [&'static str],
    /// How the slope of g in z is taken.
    pub difference: Difference,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Difference {
    Forward,
    Central,
}

pub struct Explanation {
    pub rates: Rates,
    /// D_z, D_v and D_x, for a step that takes all three at one point.
    pub estimates: Option<Estimates>,
}

impl Explanation {
    /// For a step that measures along coordinates, and so has no step sizes and no single h.
    pub const MEASURING: Self = Self { rates: Rates { rho: f64::NAN, gamma: f64::NAN, h: f64::NAN }, estimates: None };
}
