//! Sets a session's results beside what chance achieves, for the problems that can tell.

use super::{Ending, Run, Session};
use crate::door::unless_refused;
use crate::error::Result;
use crate::oracle::Control;
use crate::problems::{References, Share};

impl Session {
    /// Whether all runs have ended, and some repeat has no references yet.
    pub fn awaits_references(&self) -> bool {
        let has_result = |run: &Run| run.failed() == 0 && run.trajectories.iter().all(|repeat| repeat.full.is_some());
        self.tasks
            .as_ref()
            .is_some_and(|tasks| tasks[0].problem.has_references() && self.references.len() < tasks.len())
            && self.is_finished()
            && self.shown().any(has_result)
    }

    /// For the next repeat that has none. They take the calls that its runs have left over.
    pub fn find_references(&mut self, control: &Control) -> Result<()> {
        let Some(tasks) = self.tasks.clone() else { return Ok(()) };
        let (repeat, task) = (self.references.len(), &tasks[self.references.len()]);
        let left =
            self.shown().map(|run| task.allowance.left(run.trajectories[repeat].calls)).fold(0, u64::saturating_add);
        let control = control.paying(left.min(self.setup.door.room() / (tasks.len() - repeat) as u64));
        // Runs that a cap has cut short are compared at what they did cost.
        let cost = self.shown().map(|run| run.trajectories[repeat].state.evals).max().unwrap_or(0);
        let nothing = Share { hits: 0, count: 0 };
        let references = unless_refused(task.problem.references(cost, &control))?.flatten();
        self.references.push(references.unwrap_or(References { noise: nothing, search: nothing, search_budget: 0 }));
        // They are the first run's to pay, as the start was.
        if let Some(first) = self.runs.iter_mut().find(|run| run.enabled).filter(|_| !task.problem.is_rationed()) {
            first.trajectories[repeat].calls += control.calls();
        }
        Ok(())
    }

    /// What a finished repeat has achieved, in the terms of the references.
    pub fn success(&self, run: &Run, repeat: usize) -> Option<Share> {
        let (task, trajectory) = (&self.tasks.as_ref()?[repeat], run.trajectories.get(repeat)?);
        let is_finished = trajectory.ending(&run.plan, self.setup.budget) == Ending::Finished;
        task.problem.success(trajectory.full.as_deref().filter(|_| is_finished)?, task.allowance.last)
    }

    /// The references of a repeat, in words.
    pub fn comparison(&self, repeat: usize) -> Option<String> {
        let cost = self.shown().filter_map(|run| Some(run.trajectories.get(repeat)?.state.evals)).max()?;
        Some(self.references.get(repeat)?.describe(cost))
    }
}
