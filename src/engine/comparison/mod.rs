//! The one way to compare two settings: both run from the start on the same fresh seeds, and a paired test rules.
//!
//! A knob change, the diagnosis, the map and auto-tune all use it. None of them uses these seeds to choose a setting.

mod scores;
#[cfg(test)]
mod tests;

pub use scores::{Comparison, Ruling, tie_share};

use super::ledger::{self, Ledger, Outcome, Trial};
use super::sweep::for_each;
use super::{Run, RunId, Task, Trajectory};
use crate::cancel::Cancel;
use crate::error::Result;
use crate::experiment::{Plan, Setup};
use crate::methods::Settings;
use crate::oracle::Control;
use crate::problems::Goal;
use crate::random::Seed;
use parking_lot::Mutex;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Where runs are cheap, and where they are not.
const CHEAP_SEEDS: usize = 10;
pub const COSTLY_SEEDS: usize = 5;
/// With fewer, no ruling can be told from chance.
pub const LEAST_SEEDS: usize = 3;
const CURVE_POINTS: u64 = 100;
/// So many settings keep their runs, since one of a pair is usually the same as last time.
const KEPT_SETTINGS: usize = 16;

/// One setting on all seeds.
pub struct Tested {
    /// With a repeat for each seed.
    pub run: Run,
    leaves_z: bool,
}

/// Compares settings on one setup.
pub struct Comparer {
    pub setup: Setup,
    pub goal: Goal,
    pub seeds: usize,
    /// Of each run's curve. Measuring them takes calls.
    points: u64,
    /// Held while a comparison is under way, so that no run is made twice.
    tasks: Mutex<Vec<Task>>,
    /// The one that was used last is at the end.
    kept: Mutex<Vec<Arc<Tested>>>,
    /// Of the comparison that is under way.
    runs_done: AtomicUsize,
}

impl Comparer {
    pub fn usual_seeds(setup: &Setup) -> usize {
        if setup.is_cheap() { CHEAP_SEEDS } else { COSTLY_SEEDS }
    }

    /// It keeps the curves too.
    pub fn new(setup: &Setup) -> Self {
        Self { points: CURVE_POINTS, ..Self::of_scores(setup, setup.problem.goal(), Self::usual_seeds(setup)) }
    }

    pub fn of_scores(setup: &Setup, goal: Goal, seeds: usize) -> Self {
        let (tasks, kept, runs_done) = Default::default();
        Self { setup: setup.clone(), goal, seeds, points: 0, tasks, kept, runs_done }
    }

    /// `None` until this setting has been compared.
    pub fn tested(&self, settings: Settings) -> Option<Arc<Tested>> {
        let mut kept = self.kept.lock();
        let place = kept.iter().position(|tested| tested.run.plan.initial == settings)?;
        kept[place..].rotate_left(1);
        kept.last().cloned()
    }

    fn missing(&self, pair: [Settings; 2]) -> Vec<Settings> {
        let mut missing: Vec<Settings> = pair.into_iter().filter(|&settings| self.tested(settings).is_none()).collect();
        missing.dedup();
        missing
    }

    /// The whole runs that comparing these two would still take.
    pub fn runs_needed(&self, pair: [Settings; 2]) -> usize {
        self.missing(pair).len() * self.seeds
    }

    pub fn runs_done(&self) -> usize {
        self.runs_done.load(Ordering::Relaxed)
    }

    /// Of the settings before and after, if that needs no further run.
    pub fn known(&self, [before, after]: [Settings; 2]) -> Option<Comparison> {
        Some(self.of_runs(&*self.tested(before)?, &*self.tested(after)?))
    }

    fn of_runs(&self, before: &Tested, after: &Tested) -> Comparison {
        let scores = |Tested { run, .. }: &Tested| {
            let score = |repeat| Outcome::of(repeat, &run.plan, self.setup.budget).score(self.goal);
            run.trajectories.iter().map(score).map(|score| score.is_finite().then_some(score)).collect()
        };
        Comparison {
            sense: self.goal.sense,
            before: scores(before),
            after: scores(after),
            tie: tie_share(&self.setup.problem),
            leaves_z: [before.leaves_z, after.leaves_z],
        }
    }

    /// Makes the runs that are missing. After a stop, the same ledger lets it go on.
    pub fn compare(&self, pair: [Settings; 2], ledger: &dyn Ledger, cancel: &Cancel) -> Result<Comparison> {
        let mut tasks = self.tasks.lock();
        self.runs_done.store(0, Ordering::Relaxed);
        if tasks.is_empty() {
            *tasks = Task::drawn_from(&self.setup, Seed::new(self.setup.seed).named("comparison"), self.seeds, cancel)?;
        }
        let tested = |settings| self.tested(settings).map_or_else(|| self.test(settings, &tasks, ledger, cancel), Ok);
        Ok(self.of_runs(&*tested(pair[0])?, &*tested(pair[1])?))
    }

    fn test(&self, settings: Settings, tasks: &[Task], ledger: &dyn Ledger, cancel: &Cancel) -> Result<Arc<Tested>> {
        let (plan, budget, control) = (Plan::new(settings), self.setup.budget, Control::serial(cancel));
        let ended = Mutex::new(vec![None; tasks.len()]);
        for_each(tasks.iter().enumerate(), |(seed, task)| {
            let id = ledger::trial_id(Seed::new(0).named("comparison"), &settings, seed, budget);
            let trial =
                Trial { id, task, start: &Trajectory::start(task, &control)?, plan: &plan, budget, keeps_x: false };
            let (_, trajectory) = trial.run(self.points, ledger, &control)?;
            // An outcome has neither the curve nor z, so the whole trial is kept.
            ledger.keep_unfinished(id, &trajectory)?;
            ended.lock()[seed] = Some(trajectory);
            self.runs_done.fetch_add(1, Ordering::Relaxed);
            Ok(())
        })?;
        let trajectories = ended.into_inner().into_iter().flatten().collect();
        let run = Run { trajectories, ..Run::new(RunId(0), settings.method.name().into(), plan) };
        let tested = Arc::new(Tested { leaves_z: run.leaves_z(tasks, &self.setup.problem), run });
        let mut kept = self.kept.lock();
        if kept.len() == KEPT_SETTINGS {
            kept.remove(0);
        }
        kept.push(tested.clone());
        Ok(tested)
    }
}
