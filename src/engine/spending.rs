//! A session's calls: how many were made, and how `max_calls` is divided.

use super::allowance::fair_share;
use super::{Session, Task};
use crate::calls::CallCounter;
use crate::problems::Scope;
use std::sync::Arc;

impl Session {
    fn assigned_calls(&self) -> u64 {
        self.runs.iter().map(|run| run.calls()).sum()
    }

    /// Every value or image that was asked for.
    pub fn calls(&self) -> u64 {
        self.setup.counter.calls().max(self.assigned_calls())
    }

    /// Those that no present run has paid for: the set-up, runs that were started again, and a batch that a kill lost.
    pub fn shared_calls(&self) -> u64 {
        self.calls() - self.assigned_calls()
    }

    /// Notes how far the record of answers has come, for a checkpoint.
    pub fn mark_record(&mut self) {
        self.recorded = self.setup.counter.answers().map_or(self.recorded, |answers| answers.claimed());
    }

    /// A copy whose count stands still while it is being saved.
    pub fn saved_copy(&self) -> Self {
        let mut copy = self.clone();
        copy.setup.counter = CallCounter::default();
        copy.setup.counter.count_earlier(self.setup.counter.calls());
        copy
    }

    /// The tasks with what each run may now spend.
    pub(super) fn funded(&self, tasks: &[Task]) -> Arc<[Task]> {
        let setup = &self.setup;
        setup.counter.set_cap(setup.stop.calls);
        let share = setup.stop.calls.map(|cap| {
            // These were paid for before a kill, and the runs are about to take them over.
            let unclaimed = setup.counter.answers().map_or(0, |answers| answers.unclaimed());
            let spent = self.runs.iter().flat_map(|run| {
                (0..setup.repeats).map(|repeat| run.trajectories.get(repeat).map_or(0, |trajectory| trajectory.calls))
            });
            fair_share(cap.saturating_sub(self.shared_calls().saturating_sub(unclaimed)), spent.collect())
        });
        tasks.iter().map(|task| task.with_share(setup, share)).collect()
    }

    /// Whether a program or a user's model answers.
    pub fn is_rationed(&self) -> bool {
        self.tasks.as_ref().map_or(self.setup.problem.program().is_some(), |tasks| tasks[0].problem.is_rationed())
    }

    /// Whether the user minds each call, so that nothing but the runs may make one unasked.
    pub fn is_costly(&self) -> bool {
        let policy = self.setup.policy();
        // Whether a model is the user's own, and whether it is slow, shows only once it is open.
        policy.minds_calls() || self.is_rationed() && (policy.cap.is_some() || self.setup.counter.is_slow())
    }

    /// The most that the runs will ask a program for, apart from passes over its images.
    pub fn planned_calls(&self) -> u64 {
        let runs = (self.runs.len() * self.setup.repeats) as u64;
        self.setup.stop.calls.unwrap_or(self.setup.policy().calls_of_runs(runs))
    }

    pub fn is_noisy(&self) -> bool {
        self.is_rationed() && self.setup.counter.answers().is_some_and(|answers| answers.is_noisy())
    }

    /// What the user should know of the calls.
    pub fn spending_remarks(&self) -> Vec<String> {
        let answers = self.setup.counter.answers().filter(|_| self.is_rationed());
        let mut remarks = answers.map(|answers| answers.remarks()).unwrap_or_default();
        let few = self.tasks.as_ref().map(|tasks| &tasks[0]).filter(|task| task.allowance.last != Scope::Full);
        let coverage = few.and_then(|task| task.problem.coverage(task.allowance.last));
        remarks.extend(coverage.map(|coverage| format!("To save calls, the last figures cover only {coverage}.")));
        remarks
    }
}
