//! What a user can do to a session. Edits compute nothing, so the window applies them at once.

use super::map::Map;
use super::tune::Report;
use super::{Run, RunId, Session, colours};
use crate::error::{Result, require};
use crate::experiment::{Plan, Setup, check_name, free_name};
use crate::figure::palette::Rgb;
use crate::methods::{Method, Settings};
use std::sync::Arc;

#[derive(Clone)]
pub enum Edit {
    /// From the next step on.
    Knobs(RunId, Settings),
    Rename(RunId, String),
    /// `None` leaves the choice to zoba.
    Colour(RunId, Option<Rgb>),
    Enable(RunId, bool),
    Add(String, Settings),
    /// A copy with its history.
    Duplicate(RunId),
    Remove(RunId),
    /// Starts one run again, with these settings.
    Restart(RunId, Settings),
    /// Lets a run whose program failed go on.
    Revive(RunId),
    /// Asks for a run's figures at its present state, on a problem too slow or costly to measure them unasked.
    Measure(RunId),
    /// Starts all runs again, with their knobs as they now stand.
    Reset,
    /// Starts all runs again, with every knob change in its place.
    Replay,
    /// A budget that covers the progress keeps it; a new problem, seed or count of repeats cannot.
    Setup(Setup),
    /// Makes an earlier moment the present: its clock, and the runs as they were.
    Rewind(u64, Vec<Run>),
    /// Adds a run as it was at this earlier clock. The clock goes back there, and the other runs wait for it.
    Fork(u64, Run),
    /// Puts a run back to an earlier moment.
    Replace(Run),
    Load(Session),
    /// Keeps what auto-tune has tried and found.
    Tuned(Arc<Report>),
    Mapped(Arc<Map>),
}

impl Edit {
    pub fn label(&self) -> &'static str {
        match self {
            Self::Knobs(..) => "knob change",
            Self::Rename(..) => "rename",
            Self::Colour(..) => "colour",
            Self::Enable(..) => "show or hide",
            Self::Add(..) => "add run",
            Self::Duplicate(_) => "duplicate",
            Self::Remove(_) => "remove",
            Self::Restart(..) => "restart",
            Self::Reset => "reset",
            Self::Replay => "replay",
            Self::Setup(_) => "problem change",
            Self::Rewind(..) => "rewind",
            Self::Fork(..) => "fork",
            Self::Replace(_) | Self::Revive(_) => "retry",
            Self::Measure(_) => "measure",
            Self::Load(_) => "open",
            Self::Tuned(_) => "auto-tune",
            Self::Mapped(_) => "map",
        }
    }

    /// Whether progress is lost by it, so that undoing must bring the progress back.
    pub(super) fn loses_progress(&self) -> bool {
        matches!(
            self,
            Self::Restart(..)
                | Self::Reset
                | Self::Replay
                | Self::Rewind(..)
                | Self::Replace(_)
                | Self::Load(_)
                | Self::Setup(_)
        )
    }
}

impl Run {
    fn restart(&mut self, plan: Plan) {
        self.plan = Arc::new(plan);
        self.wanted = None;
        self.trajectories = Vec::new();
    }

    /// Forgets the knob changes that lie after the present step.
    fn without_future(mut self) -> Self {
        self.wanted = Some(self.settings());
        self.settle();
        self
    }
}

impl Session {
    /// Changes nothing if it returns an error. An edit to a run that is gone does nothing.
    pub fn apply(&mut self, edit: Edit) -> Result<()> {
        // The user may have edited the program, which must then not get its old answers.
        if matches!(edit, Edit::Restart(..) | Edit::Revive(_) | Edit::Reset | Edit::Replay) {
            self.tasks.take_if(|_| self.setup.problem.program().is_some());
        }
        match edit {
            Edit::Knobs(id, settings) => self.change(id, |run| run.wanted = Some(settings)),
            Edit::Rename(id, name) => {
                check_name(&name)?;
                require!(
                    !self.runs.iter().any(|run| run.id != id && run.name == name),
                    "another run is named {name:?}"
                );
                self.change(id, |run| run.name = name);
            }
            Edit::Colour(id, colour) => self.change(id, |run| run.colour = colour),
            Edit::Enable(id, enabled) => self.change(id, |run| run.enabled = enabled),
            Edit::Add(name, settings) => self.add(Run::new(RunId(0), name, Plan::new(settings)))?,
            Edit::Duplicate(id) => self.run(id).cloned().map_or(Ok(()), |run| self.add(run))?,
            Edit::Fork(clock, run) => {
                self.add(run.without_future())?;
                self.clock = self.clock.min(clock);
            }
            Edit::Remove(id) => {
                require!(self.runs.len() > 1, "the last run cannot be removed");
                self.runs.retain(|run| run.id != id);
            }
            Edit::Restart(id, settings) => self.change(id, |run| run.restart(Plan::new(settings))),
            Edit::Replace(earlier) => self.change(earlier.id, |run| *run = earlier.without_future()),
            Edit::Revive(id) => self.change(id, Run::revive),
            Edit::Measure(id) => self.change(id, Run::ask_for_value),
            Edit::Reset => self.reset(),
            Edit::Replay => {
                for run in &mut self.runs {
                    run.settle();
                    run.trajectories.clear();
                }
                self.clock = 0;
            }
            Edit::Setup(setup) => {
                setup.check(self.runs.len())?;
                self.drop_unfit_runs(&setup);
                if !setup.draws_alike(&self.setup) {
                    self.tasks = None;
                    self.reset();
                }
                if !setup.draws_alike(&self.setup) || setup.budget != self.setup.budget {
                    (self.tuning, self.map) = (None, None);
                }
                let earlier = std::mem::replace(&mut self.setup, setup);
                self.lift_limits(&earlier);
                self.fit_budget();
            }
            Edit::Rewind(clock, runs) => {
                self.clock = clock;
                self.runs = runs.into_iter().map(Run::without_future).collect();
            }
            Edit::Load(session) => *self = session,
            Edit::Tuned(report) => self.tuning = Some(report),
            Edit::Mapped(map) => self.map = Some(map),
        }
        Ok(())
    }

    /// Whole numbers or a missing g leave only `auto` and `global`. Undoing the edit brings the others back.
    fn drop_unfit_runs(&mut self, Setup { problem, .. }: &Setup) {
        let is_fit =
            |run: &Run| run.plan.initial.method.refusal(problem.inner_level(), problem.has_integers()).is_none();
        self.runs.retain(is_fit);
        if self.runs.is_empty() {
            self.runs.push(Run::new(RunId(0), Method::Auto.name().into(), Plan::new(Settings::new(Method::Auto))));
        }
    }

    fn reset(&mut self) {
        self.runs.iter_mut().for_each(|run| run.restart(Plan::new(run.settings())));
        self.clock = 0;
        self.caution = None;
        self.has_dropped_max = false;
    }

    fn change(&mut self, id: RunId, change: impl FnOnce(&mut Run)) {
        self.runs.iter_mut().find(|run| run.id == id).map(change);
    }

    fn add(&mut self, mut run: Run) -> Result<()> {
        // A copy has cost nothing.
        run.trajectories.iter_mut().for_each(|trajectory| (trajectory.calls, trajectory.solves) = (0, 0));
        check_name(&run.name)?;
        self.setup.check(self.runs.len() + 1)?;
        self.setup.check_run(&run.plan.initial)?;
        let id = RunId(self.runs.iter().map(|run| run.id.0 + 1).max().unwrap_or(0));
        let name = free_name(&run.name, |name| self.runs.iter().any(|run| run.name == name));
        let taken: Vec<usize> = self.runs.iter().map(|run| run.palette_place).collect();
        let palette_place = colours::free_place(&run, &taken);
        self.runs.push(Run { id, name, enabled: true, colour: None, palette_place, ..run });
        Ok(())
    }
}
