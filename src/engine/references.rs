//! Sets a session's results beside what chance achieves, for the problems that can tell.

use super::{Ending, Run, Session};
use crate::calls::unless_refused;
use crate::error::Result;
use crate::oracle::Control;
use crate::problems::attack::patterns::Pattern;
use crate::problems::{References, Share};
use crate::text;

/// Which δ the user gets from a finished run: its own, or a pattern that the search has found.
pub struct Choice {
    /// `None` for the run's own.
    pub pattern: Option<Pattern>,
    /// Where it came from and why, in a sentence.
    pub origin: String,
}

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
        let control = control.paying(left.min(self.setup.counter.room() / (tasks.len() - repeat) as u64));
        // Runs that a cap has cut short are compared at what they did cost.
        let cost = self.shown().map(|run| run.trajectories[repeat].state.evals).max().unwrap_or(0);
        let nothing = Share { hits: 0, count: 0 };
        let references = unless_refused(task.problem.references(cost, task.allowance.last, &control))?.flatten();
        let none = References { noise: nothing, search: nothing, search_budget: 0, best: None };
        self.references.push(references.unwrap_or(none));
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

    /// The δ that fools more of the attacked images wins. The held-out ones take no part, so they still score it fairly.
    pub fn choice(&self, run: &Run, repeat: usize) -> Option<Choice> {
        let best = self.success(run, repeat).and(self.references.get(repeat)?.best)?;
        let own = 1.0 - run.trajectories[repeat].metric(self.setup.problem.goal().least);
        // Both are shares of a count, so they tie up to rounding.
        let is_beaten = best.attacked.value() > own + 1e-9;
        let [own, found, pattern] =
            [text::percent(own), text::percent(best.attacked.value()), best.pattern.to_string()];
        let origin = match is_beaten {
            true => format!(
                "δ comes from the search: {pattern}. It fools {found} of the attacked images, and the run's own δ {own}."
            ),
            false => format!(
                "δ is the run's own. It fools {own} of the attacked images, and the search's best pattern {found}."
            ),
        };
        Some(Choice { pattern: is_beaten.then_some(best.pattern), origin })
    }

    /// The δ of that choice, or else the run's own. `None` for any other problem than an attack.
    pub fn best_delta(&self, run: &Run, repeat: usize) -> Option<Vec<f64>> {
        let target = self.tasks.as_ref()?[repeat].problem.perturbed()?;
        Some(match self.choice(run, repeat).and_then(|choice| choice.pattern) {
            Some(pattern) => pattern.delta(target.shape(), target.epsilon()),
            None => target.delta(&run.trajectories.get(repeat)?.state.iterates),
        })
    }

    /// What that δ achieves, in the terms of the references.
    pub fn best_success(&self, run: &Run, repeat: usize) -> Option<Share> {
        match self.choice(run, repeat).and_then(|choice| choice.pattern) {
            Some(_) => Some(self.references[repeat].search),
            None => self.success(run, repeat),
        }
    }

    /// The references of a repeat, in words.
    pub fn comparison(&self, repeat: usize) -> Option<String> {
        let cost = self.shown().filter_map(|run| Some(run.trajectories.get(repeat)?.state.evals)).max()?;
        Some(self.references.get(repeat)?.describe(cost))
    }
}
