//! One repeat of one run: stepping it, measuring it and taking it back in time.

use super::halt::{self, Halt};
use super::judge::{self, Ended, Finding, Judge, Judgement};
use super::{Allowance, Row, Task, Trace};
use crate::error::{Error, Result};
use crate::experiment::{Plan, Stop};
use crate::methods::{Blowup, Key, Settings, State, Stepper};
use crate::oracle::{Control, Oracle};
use crate::problems::{Goal, Scope, metric};
use crate::text;
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use std::time::Instant;

#[derive(Clone, Debug, PartialEq)]
pub enum Status {
    /// Able to go on, if the budget allows.
    Active,
    /// By one of the experiment's `stop_` keys, or by `max_calls`.
    Halted(Halt),
    Diverged(Blowup),
    Failed(String),
}

impl Status {
    pub fn has_gone_wrong(&self) -> bool {
        matches!(self, Self::Diverged(_) | Self::Failed(_))
    }
}

/// How a repeat stands at the end of a job, as results name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Ending {
    Finished,
    Diverged,
    /// Interrupted, and able to go on.
    Stopped,
    Failed,
}

impl Ending {
    pub fn name(self) -> &'static str {
        match self {
            Self::Finished => "finished",
            Self::Diverged => "diverged",
            Self::Stopped => "stopped",
            Self::Failed => "failed",
        }
    }
}

/// What to keep while stepping, each in evaluations between two.
#[derive(Clone, Copy)]
pub struct Recording {
    pub measurements: u64,
    /// Whether to measure also at each doubling of the evaluations before the first of those.
    pub is_dense_at_first: bool,
    pub checkpoints: u64,
    pub most_checkpoints: usize,
    /// When to halt, by the score of this goal.
    pub stop: Stop,
    pub goal: Goal,
    /// No step begins after this, so that the caller can save.
    pub pause_at: Option<Instant>,
}

impl Recording {
    pub const NOTHING: Self = Self {
        measurements: u64::MAX,
        is_dense_at_first: false,
        checkpoints: u64::MAX,
        most_checkpoints: 0,
        stop: Stop::NEVER,
        goal: Goal::least(0),
        pause_at: None,
    };

    /// A curve of about this many points, and nothing else.
    pub fn curve(task: &Task, budget: u64, points: u64) -> Self {
        let least = task.problem.measuring_interval().max(task.allowance.interval);
        let measurements = budget.checked_div(points).map_or(u64::MAX, |evals| evals.max(least));
        Self { measurements, ..Self::NOTHING }
    }

    pub fn is_paused(self, now: Instant) -> bool {
        self.pause_at.is_some_and(|pause| now >= pause)
    }

    #[inline]
    fn is_due(self, since: u64, evals: u64) -> bool {
        /// The first early measurement comes this many times sooner than the first regular one.
        const EARLINESS: u64 = 16;
        let doublings = |evals: u64| (evals / self.measurements.div_ceil(EARLINESS)).checked_ilog2();
        evals / self.measurements > since / self.measurements
            || self.is_dense_at_first && evals < self.measurements && doublings(evals) > doublings(since)
    }
}

/// Cheap to clone: the window's snapshots and the undo history are clones.
#[derive(Clone, Debug)]
pub struct Trajectory {
    pub state: Arc<State>,
    /// Spent in the method's own steps.
    pub seconds: f64,
    /// The values or images that were really asked for, for its steps, its curves and its verdict.
    pub calls: u64,
    /// Those of them that went to the user's inner solver.
    pub solves: u64,
    pub status: Status,
    /// Live measurements.
    pub trace: Arc<Trace>,
    /// The metrics of the present state over all samples, once measured.
    pub full: Option<Vec<f64>>,
    pub checkpoints: Vec<Arc<State>>,
    /// Where an earlier version of the method left off. The steps before it cannot be replayed.
    pub origin: Option<Arc<State>>,
    /// Empty unless the problem is the user's own.
    pub judgement: Arc<Judgement>,
}

impl Trajectory {
    pub fn start(task: &Task, control: &Control) -> Result<Self> {
        let trace = Arc::new(Trace::new(task.metrics));
        let mut trajectory = Self {
            state: task.start.clone(),
            seconds: 0.0,
            // A rationed problem's counter has counted them already.
            calls: if task.problem.is_rationed() { 0 } else { task.start.evals },
            solves: 0,
            status: Status::Active,
            trace,
            full: None,
            checkpoints: Vec::new(),
            origin: None,
            judgement: Arc::default(),
        };
        trajectory.record(task, Stop::NEVER, control)?;
        Ok(trajectory)
    }

    /// The count of evaluations after a next step with these settings, if one can be taken.
    pub fn next_evals(&self, settings: &Settings) -> Option<u64> {
        let next = Stepper::new(settings).next_evals(self.resumed().as_ref().unwrap_or(&self.state));
        next.filter(|_| self.status == Status::Active)
    }

    /// If its method has stopped, and the verdict has found a better point to go on from: the state that does so.
    #[inline]
    fn resumed(&self) -> Option<State> {
        let better = self.judgement.resumption(self.state.evals).filter(|_| self.state.is_at_rest())?;
        Some(self.state.resumed(&better))
    }

    pub fn can_step(&self, plan: &Plan, budget: u64) -> bool {
        self.next_evals(plan.at(self.state.steps)).is_some_and(|evals| evals <= budget)
    }

    pub fn ending(&self, plan: &Plan, budget: u64) -> Ending {
        match self.status {
            Status::Active if self.can_step(plan, budget) => Ending::Stopped,
            Status::Active | Status::Halted(_) => Ending::Finished,
            Status::Diverged(_) => Ending::Diverged,
            Status::Failed(_) => Ending::Failed,
        }
    }

    /// What went wrong, with its likely cure.
    pub fn trouble(&self, plan: &Plan) -> Option<String> {
        let steps = self.state.steps;
        let settings = plan.at(self.state.steps.saturating_sub(1));
        match &self.status {
            Status::Active | Status::Halted(_) => Stepper::warning(settings, &self.state),
            Status::Diverged(blowup) => Some(format!("diverged at step {steps}: {}", blowup.cure(settings))),
            Status::Failed(cause) => Some(format!("failed after step {steps}: {cause}")),
        }
    }

    /// All that the user should know of the result: its trouble, and the verdict on it.
    pub fn message(&self, plan: &Plan, goal: Goal) -> Option<String> {
        let verdict = self.judgement.verdict.as_ref();
        let message = match (&self.status, self.trouble(plan), verdict) {
            (Status::Diverged(_), Some(trouble), Some(verdict)) => {
                Some([&[format!("{trouble}.")], &verdict.remarks[..]].concat().join(" "))
            }
            (Status::Active, Some(warning), Some(verdict)) if verdict.finding != Finding::Converged => {
                Some(format!("{verdict} {warning}"))
            }
            (_, _, Some(verdict)) => Some(verdict.to_string()),
            (_, trouble, None) => trouble.or_else(|| self.setback(goal)),
        };
        match self.status {
            Status::Halted(reason) => Some(format!("{} {reason}", message.unwrap_or_default()).trim().into()),
            _ => message,
        }
    }

    /// The knobs that these settings leave to calibration, as they now stand.
    pub fn calibrated_knobs(&self, settings: &Settings) -> Vec<(Key, f64)> {
        let Some(plain) = Stepper::in_force(settings, &self.state).map(Settings::by_hand) else { return Vec::new() };
        plain.notable_entries().filter(|(key, _)| !settings.is_given(key)).collect()
    }

    pub fn finding(&self) -> Option<Finding> {
        self.judgement.verdict.as_ref().map(|verdict| verdict.finding)
    }

    /// That it ended worse than it began, on a problem that knows its own score.
    pub fn setback(&self, goal: Goal) -> Option<String> {
        let first = goal.score(self.trace.row(0).metrics);
        let last = goal.score(self.full.as_deref()?);
        let is_worse = goal.trade_off().is_none()
            && self.state.steps > 0
            && !self.judgement.is_solved()
            && last > first + 0.01 * first.abs();
        is_worse.then(|| {
            format!(
                "{}: the score rose from {} to {}.",
                Finding::WorseThanStart.name(),
                text::short(first),
                text::short(last)
            )
        })
    }

    /// The latest figure for one metric, which for a sparse one may be of an earlier state.
    pub fn metric(&self, index: usize) -> f64 {
        if self.judgement.is_solved() {
            return self.metrics()[index];
        }
        let earlier = self.trace.rows().rev().map(|row| row.metrics[index]);
        [self.metrics()[index]].into_iter().chain(earlier).find(|value| !value.is_nan()).unwrap_or(f64::NAN)
    }

    /// The best figures there are for the present state.
    pub fn metrics(&self) -> &[f64] {
        self.full.as_deref().unwrap_or(self.trace.last().metrics)
    }

    /// Its start, its checkpoints and its present state. A run that was loaded or undone has no checkpoints at first.
    pub fn kept_states(&self, task: &Task) -> Vec<Arc<State>> {
        let first = self.origin.as_ref().unwrap_or(&task.start);
        let mut states: Vec<_> = [first].into_iter().chain(&self.checkpoints).chain([&self.state]).cloned().collect();
        states.dedup_by_key(|state| state.steps);
        states
    }

    /// The trace, ending in [`Self::metrics`].
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        let earlier =
            self.trace.rows().take(self.trace.count_while(|row| row.steps < self.state.steps || self.full.is_none()));
        let last = |metrics| Row { steps: self.state.steps, evals: self.state.evals, seconds: self.seconds, metrics };
        earlier.chain(self.full.as_deref().map(last))
    }

    /// Takes every step that ends within `until` evaluations. If cancelled, it keeps those it took.
    pub fn advance(
        &mut self,
        task: &Task,
        plan: &Plan,
        until: u64,
        recording: Recording,
        control: &Control,
    ) -> Result<()> {
        let stepping = control.paying(u64::MAX);
        let oracle = Oracle::new(&*task.problem, &stepping);
        let mut stepper = Stepper::new(plan.at(self.state.steps));
        // A measurement that was cancelled is still owed.
        if self.status == Status::Active {
            self.record_if_due(task, self.trace.last().evals, recording, control)?;
        }
        while self.status == Status::Active {
            if let Some(settings) = plan.change_at(self.state.steps) {
                stepper = Stepper::new(settings);
            }
            let before = self.state.evals;
            let resumed = self.resumed();
            let next = stepper.next_evals(resumed.as_ref().unwrap_or(&self.state));
            let Some(after) = next.filter(|&evals| evals <= until) else { break };
            if !task.allowance.covers_step(self.calls, after - before) {
                self.status = Status::Halted(Halt::Calls);
                break;
            }
            let began = Instant::now();
            if recording.is_paused(began) {
                break;
            }
            if let Some(resumed) = resumed {
                self.state = Arc::new(resumed);
            }
            let state = Arc::make_mut(&mut self.state);
            let paid = [stepping.calls(), stepping.solves()];
            let outcome = stepper.step(&oracle, task.seed, state);
            self.count(task, &stepping, paid, outcome.is_ok());
            if self.absorb(outcome)?.is_none() {
                self.halt(Some(Halt::Calls));
                break;
            }
            self.seconds += began.elapsed().as_secs_f64();
            self.outdate();
            if let Some(blowup) = stepper.blowup(&self.state, task.growth_bound) {
                self.status = Status::Diverged(blowup);
                return self.record(task, Stop::NEVER, control);
            }
            self.record_if_due(task, before, recording, control)?;
            self.halt(halt::by_time(recording.stop, self.seconds));
            if self.state.evals / recording.checkpoints > before / recording.checkpoints {
                self.keep_checkpoint(recording.most_checkpoints);
            }
        }
        Ok(())
    }

    /// If a measurement has fallen due since this many evaluations.
    #[inline]
    fn record_if_due(&mut self, task: &Task, since: u64, recording: Recording, control: &Control) -> Result<()> {
        // A search on Ψ knows its own curve, so each new value is a point of it for nothing.
        let has_new_value =
            |own: &Self| own.known_value(task).is_some_and(|value| value != own.trace.last().metrics[metric::VALUE]);
        if recording.is_due(since, self.state.evals) || recording.measurements < u64::MAX && has_new_value(self) {
            self.record(task, recording.stop, control)?;
            self.halt(halt::by_score(recording.stop, recording.goal, &self.trace));
        }
        Ok(())
    }

    #[inline]
    fn halt(&mut self, reason: Option<Halt>) {
        if let (Some(reason), Status::Active) = (reason, &self.status) {
            self.status = Status::Halted(reason);
        }
    }

    #[inline]
    fn outdate(&mut self) {
        self.full = None;
        if self.judgement.is_solved() || self.judgement.verdict.is_some() {
            Arc::make_mut(&mut self.judgement).outdate();
        }
    }

    /// Work that is cut short is done again. A program's answers are kept for that, so only they count already.
    /// `earlier` are the control's calls and solves before that work.
    #[inline]
    fn count(&mut self, task: &Task, control: &Control, earlier: [u64; 2], is_done: bool) {
        if is_done || task.problem.is_rationed() && !control.is_self_contained() {
            self.calls += control.calls() - earlier[0];
            self.solves += control.solves() - earlier[1];
        }
    }

    /// Does work that may make this many calls, at this trajectory's expense.
    fn paying<T>(
        &mut self,
        task: &Task,
        limit: u64,
        control: &Control,
        work: impl FnOnce(&mut Self, &Control) -> Result<T>,
    ) -> Result<T> {
        let control = control.paying(limit);
        let outcome = work(self, &control);
        self.count(task, &control, [0; 2], !matches!(outcome, Err(Error::Stopped)));
        outcome
    }

    /// A failure ends this trajectory only, and a cancellation is passed on. Calls that are refused give nothing.
    fn absorb<T>(&mut self, outcome: Result<T>) -> Result<Option<T>> {
        match outcome {
            Ok(value) => Ok(Some(value)),
            Err(Error::Stopped) => Err(Error::Stopped),
            Err(Error::OutOfCalls) => Ok(None),
            Err(error) => {
                if self.status == Status::Active {
                    self.status = Status::Failed(error.to_string());
                }
                Ok(None)
            }
        }
    }

    /// Ψ in the user's sign, if the run's method has solved for it.
    #[inline]
    fn known_value(&self, task: &Task) -> Option<f64> {
        task.judge.as_ref()?;
        Some(task.problem.terms().outer.signed(self.state.reduced()?.value()?))
    }

    fn measure(&mut self, task: &Task, scope: Scope, control: &Control) -> Result<Vec<f64>> {
        // Without g, the start's z may be one that f cannot take.
        if !task.problem.inner_level().has_objective() && self.state.reduced().is_none_or(|search| !search.has_point())
        {
            return Ok(vec![f64::NAN; task.metrics]);
        }
        let outcome = task.problem.measure(&self.state.iterates, scope, control);
        let mut metrics = self.absorb(outcome)?.unwrap_or_default();
        metrics.resize(task.metrics, f64::NAN);
        Ok(metrics)
    }

    /// The judge, if Ψ is to be measured now.
    fn willing_judge<'a>(&self, task: &'a Task, is_needed: bool) -> Option<&'a Judge> {
        let is_sound = !self.status.has_gone_wrong();
        task.judge.as_ref().filter(|judge| is_sound && (is_needed || judge.solves_unasked(&self.state, self.seconds)))
    }

    fn record(&mut self, task: &Task, stop: Stop, control: &Control) -> Result<()> {
        let (allowance, evals) = (&task.allowance, self.state.evals);
        let spare = allowance.spare(self.calls, evals);
        let known = self.known_value(task);
        let mut metrics = match known.filter(|_| task.problem.inner_level().has_solver()) {
            Some(value) => [vec![value], vec![f64::NAN; task.metrics - 1]].concat(),
            None => self.paying(task, spare, control, |own, control| own.measure(task, allowance.live, control))?,
        };
        if let Some(judge) = self.willing_judge(task, stop.watches_score() || known.is_some()) {
            self.paying(task, allowance.surplus(self.calls, evals), control, |own, control| {
                let judgement = Arc::make_mut(&mut own.judgement);
                let value = judge.measure_live(&own.state, judgement, control)?;
                judge.fill_in(&mut metrics, value, task.least, judgement, control)
            })?;
        }
        let row = Row { steps: self.state.steps, evals: self.state.evals, seconds: self.seconds, metrics: &metrics };
        // If measuring failed, the last real measurement stands.
        if self.trace.len() == 0 || !matches!(self.status, Status::Failed(_)) {
            Arc::make_mut(&mut self.trace).push(row);
        }
        Ok(())
    }

    /// A failed program is not asked again: the last measurement stands.
    pub fn needs_full_measurement(&self) -> bool {
        self.full.is_none() && !matches!(self.status, Status::Failed(_))
    }

    /// For a pause, which must not use up what the run needs for its end. Ψ is left out if the problem is slow, unless
    /// the user has asked for it.
    pub fn measure_fully(&mut self, task: &Task, control: &Control) -> Result<()> {
        self.measure_all(task, self.judgement.is_asked, &control.paying(self.measuring_limit(task)))
    }

    /// The most calls that this takes.
    pub fn measuring_limit(&self, task: &Task) -> u64 {
        let Some(judge) = &task.judge else { return task.problem.measuring_cost(task.allowance.last) };
        let is_limited = task.allowance != Allowance::UNLIMITED && !judge.has_free_values();
        let usual = task.problem.measuring_cost(task.allowance.last) + judge::solving_calls(&task.problem.shape());
        if is_limited { usual } else { u64::MAX }
    }

    /// For the end of a run.
    pub(super) fn measure_at_end(&mut self, task: &Task, control: &Control) -> Result<()> {
        let limit = task.allowance.for_last(self.calls, task.judge.is_some());
        self.paying(task, limit, control, |own, control| own.measure_all(task, true, control))
    }

    fn measure_all(&mut self, task: &Task, needs_value: bool, control: &Control) -> Result<()> {
        if self.needs_full_measurement() {
            let metrics = self.measure(task, task.allowance.last, control)?;
            self.full = self.needs_full_measurement().then_some(metrics);
        }
        if let (Some(judge), Some(full), false) =
            (self.willing_judge(task, needs_value), &mut self.full, self.judgement.is_solved())
        {
            let judgement = Arc::make_mut(&mut self.judgement);
            let mut value = judge.measure_fully(&self.state, self.seconds, judgement, control)?;
            // A solver that has come to rest has solved for z itself.
            if self.state.is_at_rest() && judgement.lacks_means_for_value() {
                value[0] = task.problem.terms().outer.signed(full[metric::OUTER]);
            }
            judge.fill_in(full, value, task.least, judgement, control)?;
        }
        if self.judgement.is_asked {
            Arc::make_mut(&mut self.judgement).is_asked = false;
        }
        Ok(())
    }

    /// Whether it has had its last measurement and, on a user's own problem, its verdict.
    pub fn is_concluded(&self, task: &Task) -> bool {
        matches!(self.status, Status::Failed(_))
            || self.full.is_some() && (task.judge.is_none() || !self.judgement.lacks_verdict())
    }

    /// For a trajectory that has ended: measures it, and gives the verdict.
    pub fn conclude(&mut self, task: &Task, plan: &Plan, control: &Control) -> Result<()> {
        if self.is_concluded(task) {
            return Ok(());
        }
        self.measure_at_end(task, control)?;
        let Some(judge) = task.judge.as_ref().filter(|_| !self.is_concluded(task)) else { return Ok(()) };
        let settings = plan.at(self.state.steps.saturating_sub(1));
        self.paying(task, task.allowance.left(self.calls), control, |own, control| {
            let has_met_cap = own.status == Status::Halted(Halt::Calls);
            let ended = Ended { state: &own.state, seconds: own.seconds, settings, trace: &own.trace, has_met_cap };
            judge.give_verdict(ended, Arc::make_mut(&mut own.judgement), control)
        })
    }

    /// After the budget or the cap has changed, what could not be afforded is tried again.
    pub fn reopen(&mut self) {
        let lacks_figures = self.full.as_ref().is_some_and(|full| full.iter().all(|metric| metric.is_nan()));
        if self.judgement.depends_on_limits() || lacks_figures && !self.status.has_gone_wrong() {
            self.outdate();
        }
    }

    fn keep_checkpoint(&mut self, most: usize) {
        self.checkpoints.push(self.state.clone());
        if self.checkpoints.len() > most {
            // Every other one goes, so the rest still span the whole run.
            self.checkpoints = self.checkpoints.iter().skip(1).step_by(2).cloned().collect();
        }
    }

    /// The trajectory as it was after its last step within `evals`, replayed from a checkpoint. It goes back
    /// no further than its origin. If the control only looks, it ends at the first value that is not known.
    pub fn rewound(
        &self,
        task: &Task,
        plan: &Plan,
        evals: u64,
        recording: Recording,
        control: &Control,
    ) -> Result<Self> {
        let evals = evals.max(self.origin.as_ref().map_or(0, |origin| origin.evals));
        if evals >= self.state.evals {
            return Ok(self.clone());
        }
        let checkpoints: Vec<_> = self.checkpoints.iter().take_while(|state| state.evals <= evals).cloned().collect();
        let state = checkpoints.last().or(self.origin.as_ref()).unwrap_or(&task.start).clone();
        let judgement = Arc::new(self.judgement.rewound(evals));
        let mut past = Self { state, checkpoints, judgement, status: Status::Active, full: None, ..self.clone() };
        let recording = Recording { measurements: u64::MAX, is_dense_at_first: false, stop: Stop::NEVER, ..recording };
        past.advance(&task.unlimited(), plan, evals, recording, control)?;
        if past.status == Status::Halted(Halt::Calls) {
            past.status = Status::Active;
        }
        // What the later part cost stays in the counter's count.
        past.calls = (self.calls as f64 * past.state.evals as f64 / self.state.evals as f64) as u64;
        past.solves = (self.solves as f64 * past.state.evals as f64 / self.state.evals as f64) as u64;
        past.seconds = self.trace.clocks_at(past.state.steps).1;
        Arc::make_mut(&mut past.trace).truncate_after(past.state.steps);
        Ok(past)
    }

    /// As [`Self::completed`], with the verdict. It goes on from any better point which that finds.
    pub fn judged(mut self, task: &Task, plan: &Plan, budget: u64, points: u64, control: &Control) -> Result<Self> {
        loop {
            self = self.completed(task, plan, budget, points, control)?;
            self.conclude(task, plan, control)?;
            if !self.can_step(plan, budget) {
                return Ok(self);
            }
        }
    }

    /// Runs a plan from the start, or from here, to the end of a budget.
    pub fn completed(mut self, task: &Task, plan: &Plan, budget: u64, points: u64, control: &Control) -> Result<Self> {
        self.advance(task, plan, budget, Recording::curve(task, budget, points), control)?;
        self.measure_at_end(task, control)?;
        Ok(self)
    }
}
