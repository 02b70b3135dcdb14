//! Methods without their types, plain or calibrated, so that all fit in one list.

use super::Settings;
use super::algorithm::{Abilities, About, Algorithm, Explanation};
use super::calibration::Calibrated;
use super::choices::Choices;
use super::knobs::{self, CALIBRATE, Key, Knobs};
use super::memory::Memory;
use super::step::Step;
use crate::error::Result;
use crate::oracle::Iterates;
use crate::solver::{Features, Outcome};

/// An [`Algorithm`] without its type.
pub trait AnyAlgorithm: Send + Sync {
    fn cost(&self, steps: u64, at: &Iterates, memory: &Memory) -> u64;
    fn step(&self, step: &Step, at: &mut Iterates, memory: &mut Memory) -> Result<()>;
    fn explain(&self, step: &Step, at: &Iterates, memory: &Memory) -> Result<Explanation>;
    fn y<'a>(&self, memory: &'a Memory) -> &'a [f64];
    fn forget(&self, at: &Iterates, memory: &mut Memory);
    fn evals_to_move(&self, memory: &Memory) -> u64;
    fn outcome(&self, memory: &Memory) -> Option<Outcome>;

    /// `given` with a value for each knob that it leaves to be measured, once there are measurements.
    fn in_force(&self, _given: &Settings, _memory: &Memory) -> Option<Settings> {
        None
    }

    /// What was measured, in sentences.
    fn findings(&self, _memory: &Memory) -> Option<String> {
        None
    }

    /// Why those measurements promise little progress, if they do.
    fn warning(&self, _memory: &Memory) -> Option<String> {
        None
    }

    /// Whether the last step has only found that it costs more, and is still to be taken.
    fn was_cut_short(&self, _memory: &Memory) -> bool {
        false
    }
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

    fn in_force(&self, given: &Settings, memory: &Memory) -> Option<Settings> {
        let measured = self.measured_knobs(memory.get()?)?;
        Some(measured.into_iter().fold(*given, |settings, (key, value)| settings.with_chosen(key, value)))
    }

    fn findings(&self, memory: &Memory) -> Option<String> {
        Algorithm::findings(self, memory.get()?)
    }
}

impl<A: Algorithm> AnyAlgorithm for Calibrated<A> {
    fn cost(&self, steps: u64, _: &Iterates, memory: &Memory) -> u64 {
        memory.get().map_or(Features::cost(), |memory| self.next_cost(steps, memory))
    }

    fn step(&self, step: &Step, at: &mut Iterates, memory: &mut Memory) -> Result<()> {
        let memory = memory.get_or_insert_with(|| Self::first_memory(at));
        self.take_step(step, at, memory)
    }

    fn explain(&self, step: &Step, at: &Iterates, memory: &Memory) -> Result<Explanation> {
        self.explain_step(step, at, memory)
    }

    /// Steps are kept short, so y cannot blow up unless z does.
    fn y<'a>(&self, _: &'a Memory) -> &'a [f64] {
        &[]
    }

    fn forget(&self, at: &Iterates, memory: &mut Memory) {
        Self::start_method_afresh(at, memory.get_or_insert_with(|| Self::first_memory(at)));
    }

    fn evals_to_move(&self, memory: &Memory) -> u64 {
        Self::calibration(memory).map_or(0, |calibration| Features::cost() + calibration.cost())
    }

    fn outcome(&self, _: &Memory) -> Option<Outcome> {
        None
    }

    fn in_force(&self, given: &Settings, memory: &Memory) -> Option<Settings> {
        Self::calibration(memory)?.settings(given)
    }

    fn findings(&self, memory: &Memory) -> Option<String> {
        Self::calibration(memory)?.findings()
    }

    fn warning(&self, memory: &Memory) -> Option<String> {
        self.warning_from(Self::calibration(memory)?)
    }
}

/// All that follows from one implementation of [`Algorithm`].
pub struct Definition {
    pub about: About,
    pub abilities: Abilities,
    pub knobs: Vec<Key>,
    pub calibrate: fn(&mut Choices),
    pub build: fn(&Settings) -> Box<dyn AnyAlgorithm>,
    pub first_memory: fn(&Settings, &Iterates) -> Memory,
    pub version: fn(&Settings) -> u32,
    pub migrate: fn(&Settings, u32, toml::Value, &Iterates) -> Result<Memory>,
}

impl Definition {
    pub fn of<A: Algorithm>() -> Self {
        let mut knobs = Knobs::read_by(A::from_knobs);
        knobs.sort_by_key(|key| knobs::rank(key));
        Self {
            about: A::ABOUT,
            abilities: A::ABILITIES,
            knobs,
            calibrate: A::calibrate,
            build: |settings| {
                if settings.is_on(CALIBRATE) {
                    Box::new(Calibrated::<A>::new(*settings))
                } else {
                    let value_of = |key| if settings.is_chosen(key) { f64::NAN } else { settings.get(key) };
                    Box::new(A::from_knobs(&mut Knobs::new(&value_of)))
                }
            },
            first_memory: |settings, start| {
                if settings.is_on(CALIBRATE) {
                    Memory::new(Calibrated::<A>::first_memory(start))
                } else {
                    Memory::new(A::first_memory(start))
                }
            },
            version: |settings| if settings.is_on(CALIBRATE) { Calibrated::<A>::VERSION } else { A::VERSION },
            migrate: |settings, version, earlier, at| {
                if settings.is_on(CALIBRATE) {
                    Calibrated::<A>::migrate(earlier, at).map(Memory::new)
                } else {
                    A::migrate(version, earlier, at).map(Memory::new)
                }
            },
        }
    }
}
