//! Takes the steps of a method with its settings.

use super::algorithm::Explanation;
use super::definition::AnyAlgorithm;
use super::step::Step;
use super::{Blowup, Settings, State};
use crate::error::Result;
use crate::oracle::{Iterates, Oracle};
use crate::random::Seed;
use crate::solver::Outcome;

/// Building one reads every knob, so keep it while the settings stay.
pub struct Stepper {
    algorithm: Box<dyn AnyAlgorithm>,
    memory_version: u32,
    /// Whether the method takes constraints only as a penalty.
    needs_penalty: bool,
}

fn next_step<'a>(oracle: &'a Oracle<'a>, seed: Seed, state: &State) -> Step<'a> {
    oracle.steer_by(state.steering);
    Step { oracle, seed: seed.child(state.steps), steps: state.steps, evals: state.evals, reach: None }
}

impl Stepper {
    pub fn new(settings: &Settings) -> Self {
        Self {
            algorithm: (settings.method.definition().build)(settings),
            memory_version: settings.memory_version(),
            needs_penalty: !settings.method.abilities().meets_constraints,
        }
    }

    /// The most evaluations that the next step takes.
    pub fn cost(&self, state: &State) -> u64 {
        if let Some(cost) = state.first_solve_cost.filter(|_| !self.needs_penalty) {
            return cost;
        }
        let own = self.algorithm.cost(state.steps, &state.iterates, &state.memory) + state.setbacks.cost();
        if self.is_penalised(state) { state.penalty.cost(own, &state.iterates) } else { own }
    }

    #[inline]
    fn is_penalised(&self, state: &State) -> bool {
        self.needs_penalty && state.penalty.is_needed()
    }

    /// The count of evaluations that the next step ends within. `None` if the method has stopped by itself.
    pub fn next_evals(&self, state: &State) -> Option<u64> {
        self.outcome(state).is_none().then(|| state.evals + self.cost(state))
    }

    /// A budget within which x should move, for a run in which it has not.
    pub fn evals_to_move(&self, state: &State) -> u64 {
        let hint = self.algorithm.evals_to_move(&state.memory);
        (hint + self.cost(state)).max(2 * (state.evals + self.cost(state)))
    }

    pub fn outcome(&self, state: &State) -> Option<Outcome> {
        self.algorithm.outcome(&state.memory)
    }

    /// These settings with a value for each knob that they leave to be measured, once there are measurements.
    pub fn in_force(settings: &Settings, state: &State) -> Option<Settings> {
        Self::new(settings).algorithm.in_force(settings, &state.memory)
    }

    /// What was measured for that, in sentences.
    pub fn findings(&self, state: &State) -> Option<String> {
        self.algorithm.findings(&state.memory)
    }

    /// Why the run will get little done, if that is known already.
    pub fn warning(settings: &Settings, state: &State) -> Option<String> {
        Blowup::warning(&state.iterates, settings).or_else(|| Self::new(settings).algorithm.warning(&state.memory))
    }

    /// For settings whose cost does not depend on the problem: that of the step after this many.
    pub fn cost_after(&self, steps: u64) -> u64 {
        self.cost(&State { steps, ..State::new(Iterates::new(vec![0.0], vec![0.0])) })
    }

    /// Leaves the state as it was if the step fails or is cancelled. `seed` is the whole run's.
    ///
    /// A user's method may take no step, and only raise its [`cost`](Self::cost).
    pub fn step(&self, oracle: &Oracle, seed: Seed, state: &mut State) -> Result<()> {
        let counted_before = oracle.count();
        let step = next_step(oracle, seed, state);
        if self.is_penalised(state) {
            self.step_with_penalty(&step, state)?;
        } else if oracle.may_fail {
            self.step_warily(&step, state)?;
        } else {
            self.algorithm.step(&step, &mut state.iterates, &mut state.memory)?;
        }
        if self.algorithm.was_cut_short(&state.memory) {
            return Ok(());
        }
        state.memory_version = self.memory_version;
        state.first_solve_cost = None;
        state.steps += 1;
        state.evals += oracle.count() - counted_before;
        oracle.correct(&mut state.steering, [step.evals, state.evals]);
        Ok(())
    }

    fn step_with_penalty(&self, step: &Step, state: &mut State) -> Result<()> {
        if !state.penalty.is_measured() {
            state.penalty = state.penalty.measured(step.oracle, &state.iterates)?;
            self.algorithm.forget(&state.iterates, &mut state.memory);
            return Ok(());
        }
        let penalty = state.penalty.drifted(step.oracle, &state.iterates, self.cost(state))?;
        penalty.with_step(step, |step| self.step_warily(step, state))?;
        if !self.algorithm.was_cut_short(&state.memory) {
            state.penalty = penalty;
        }
        Ok(())
    }

    fn step_warily(&self, step: &Step, state: &mut State) -> Result<()> {
        let oracle = step.oracle;
        let counted_before = oracle.count();
        let before = state.iterates.clone();
        // Only a review that checks the step can fail after the state has changed.
        let backup = state.setbacks.checks_steps.then(|| state.clone());
        self.algorithm.step(step, &mut state.iterates, &mut state.memory)?;
        if self.algorithm.was_cut_short(&state.memory) {
            // The step will meet them again.
            oracle.take_failures();
            return Ok(());
        }
        match state.setbacks.review(oracle, oracle.count() - counted_before, before, &mut state.iterates) {
            Ok(true) => self.algorithm.forget(&state.iterates, &mut state.memory),
            Ok(false) => {}
            Err(error) => {
                backup.into_iter().for_each(|backup| *state = backup);
                return Err(error);
            }
        }
        Ok(())
    }

    /// The iterate that has passed [`Blowup::bound`], if any.
    pub fn blowup(&self, state: &State, bound: f64) -> Option<Blowup> {
        // A solver only reports v, which is as large as the units of f and g make it.
        let v = if self.needs_penalty { &state.iterates.v[..] } else { &[] };
        Blowup::find(&state.iterates, v, self.algorithm.y(&state.memory), bound)
    }

    /// The next step's numbers, without taking it.
    pub fn explain(&self, oracle: &Oracle, seed: Seed, state: &State) -> Result<Explanation> {
        let explain = |step: &Step| self.algorithm.explain(step, &state.iterates, &state.memory);
        let step = &next_step(oracle, seed, state);
        match (self.is_penalised(state), state.penalty.is_measured()) {
            (false, _) => explain(step),
            (true, false) => Ok(Explanation::MEASURING),
            (true, true) => state.penalty.with_step(step, explain),
        }
    }
}
