//! Takes the steps of a method with its settings.

use super::algorithm::{AnyAlgorithm, Explanation};
use super::knobs::Knobs;
use super::step::Step;
use super::{Blowup, Settings, State};
use crate::error::Result;
use crate::oracle::Oracle;
use crate::random::Seed;

/// Building one reads every knob, so keep it while the settings stay.
pub struct Stepper {
    algorithm: Box<dyn AnyAlgorithm>,
}

fn next_step<'a>(oracle: &'a Oracle<'a>, seed: Seed, state: &State) -> Step<'a> {
    Step { oracle, seed: seed.child(state.steps), steps: state.steps, evals: state.evals }
}

impl Stepper {
    pub fn new(settings: &Settings) -> Self {
        let build = settings.method.definition().build;
        Self { algorithm: build(&mut Knobs::new(&|key| settings.get(key))) }
    }

    /// The evaluations in the step that follows this many.
    pub fn cost(&self, steps: u64) -> u64 {
        self.algorithm.cost(steps)
    }

    /// Leaves the state as it was if the step fails or is cancelled. `seed` is the whole run's.
    pub fn step(&self, oracle: &Oracle, seed: Seed, state: &mut State) -> Result<()> {
        let counted_before = oracle.count();
        self.algorithm.step(&next_step(oracle, seed, state), &mut state.iterates, &mut state.memory)?;
        state.steps += 1;
        state.evals += oracle.count() - counted_before;
        Ok(())
    }

    /// The iterate that has passed [`Blowup::bound`], if any.
    pub fn blowup(&self, state: &State, bound: f64) -> Option<Blowup> {
        Blowup::find(&state.iterates, self.algorithm.y(&state.memory), bound)
    }

    /// The next step's numbers, without taking it.
    pub fn explain(&self, oracle: &Oracle, seed: Seed, state: &State) -> Result<Explanation> {
        self.algorithm.explain(&next_step(oracle, seed, state), &state.iterates, &state.memory)
    }
}
