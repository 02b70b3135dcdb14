//! What a method must say of itself. A part that is left out does not compile.

use super::Settings;
use super::calibration::{Calibrated, Calibration, Choices};
use super::estimate::Estimates;
use super::knobs::{self, Key, Knobs};
use super::memory::{Memory, Remembered};
use super::schedule::Rates;
use super::step::Step;
use crate::error::Result;
use crate::local::Outcome;
use crate::oracle::Iterates;

/// A method with its settings as typed fields.
pub trait Algorithm: Sized + Send + Sync + 'static {
    const ABOUT: About;

    /// What it carries between steps besides z, v and x. Workspaces store it as serde sees it.
    type Memory: Remembered;

    /// Raise it when the memory or the steps change. A run that an earlier version stored then keeps its curves and its
    /// point and goes on from there, but cannot be replayed.
    const VERSION: u32 = 1;

    /// The memory with which such a run goes on.
    fn migrate(_earlier: toml::Value, at: &Iterates) -> Result<Self::Memory> {
        Ok(Self::first_memory(at))
    }

    /// Reading a knob also declares it: the window, files, sweeps and auto-tune offer these and no others.
    fn from_knobs(knobs: &mut Knobs) -> Self;

    fn first_memory(start: &Iterates) -> Self::Memory;

    /// Chooses its knobs for `calibrate = true`. h is chosen already.
    fn calibrate(choices: &mut Choices);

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

/// An [`Algorithm`] without its type, so that all methods fit in one list.
pub trait AnyAlgorithm: Send + Sync {
    fn cost(&self, steps: u64, at: &Iterates, memory: &Memory) -> u64;
    fn step(&self, step: &Step, at: &mut Iterates, memory: &mut Memory) -> Result<()>;
    fn explain(&self, step: &Step, at: &Iterates, memory: &Memory) -> Result<Explanation>;
    fn y<'a>(&self, memory: &'a Memory) -> &'a [f64];
    fn forget(&self, at: &Iterates, memory: &mut Memory);
    fn evals_to_move(&self, memory: &Memory) -> u64;
    fn outcome(&self, memory: &Memory) -> Option<Outcome>;
    fn calibration<'a>(&self, memory: &'a Memory) -> Option<&'a Calibration>;
}

impl<A: Algorithm> AnyAlgorithm for A {
    fn cost(&self, steps: u64, at: &Iterates, memory: &Memory) -> u64 {
        match memory.get() {
            Some(memory) => Algorithm::cost(self, steps, memory),
            None => Algorithm::cost(self, steps, &A::first_memory(at)),
        }
    }

    fn step(&self, step: &Step, at: &mut Iterates, memory: &mut Memory) -> Result<()> {
        let memory = memory.get_or_insert_with(|| A::first_memory(at));
        Algorithm::step(self, step, at, memory)
    }

    fn explain(&self, step: &Step, at: &Iterates, memory: &Memory) -> Result<Explanation> {
        let mut memory = memory.clone();
        Algorithm::explain(self, step, at, memory.get_or_insert_with(|| A::first_memory(at)))
    }

    fn y<'a>(&self, memory: &'a Memory) -> &'a [f64] {
        memory.get().map_or(&[], A::y)
    }

    fn forget(&self, at: &Iterates, memory: &mut Memory) {
        *memory = Memory::new(A::first_memory(at));
    }

    fn evals_to_move(&self, memory: &Memory) -> u64 {
        memory.get().map_or(0, A::evals_to_move)
    }

    fn outcome(&self, memory: &Memory) -> Option<Outcome> {
        memory.get().and_then(A::outcome)
    }

    fn calibration<'a>(&self, _: &'a Memory) -> Option<&'a Calibration> {
        None
    }
}

/// All that follows from one implementation of [`Algorithm`].
pub struct Definition {
    pub about: About,
    pub knobs: Vec<Key>,
    pub calibrate: fn(&mut Choices),
    pub build: fn(&Settings) -> Box<dyn AnyAlgorithm>,
    pub first_memory: fn(&Settings, &Iterates) -> Memory,
    pub version: fn(&Settings) -> u32,
    pub migrate: fn(&Settings, toml::Value, &Iterates) -> Result<Memory>,
}

impl Definition {
    pub fn of<A: Algorithm>() -> Self {
        let mut knobs = Knobs::read_by(A::from_knobs);
        knobs.sort_by_key(|key| knobs::rank(key));
        Self {
            about: A::ABOUT,
            knobs,
            calibrate: A::calibrate,
            build: |settings| {
                if settings.calibrates() {
                    Box::new(Calibrated::<A>::new(*settings))
                } else {
                    Box::new(A::from_knobs(&mut Knobs::new(&|key| settings.get(key))))
                }
            },
            first_memory: |settings, start| {
                if settings.calibrates() {
                    Memory::new(Calibrated::<A>::first_memory(start))
                } else {
                    Memory::new(A::first_memory(start))
                }
            },
            version: |settings| if settings.calibrates() { Calibrated::<A>::VERSION } else { A::VERSION },
            migrate: |settings, earlier, at| {
                if settings.calibrates() {
                    Calibrated::<A>::migrate(earlier, at).map(Memory::new)
                } else {
                    A::migrate(earlier, at).map(Memory::new)
                }
            },
        }
    }
}
