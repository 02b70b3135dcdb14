//! One method with its settings, over all repeats.

use super::judge::Finding;
use super::{Recording, Status, Task, Trajectory};
use crate::error::Result;
use crate::experiment::Plan;
use crate::figure::palette::{self, Colour, Rgb};
use crate::methods::{Key, Settings, Stepper};
use crate::oracle::Control;
use crate::problems::metric::Z_ERROR;
use crate::problems::{Goal, Spec};
use crate::sense::Sense;
use crate::vector::{distance, median};
use std::sync::Arc;
use std::time::Instant;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RunId(pub u64);

#[derive(Clone, Debug)]
pub struct Run {
    pub id: RunId,
    pub name: String,
    /// A run that is switched off neither steps nor shows.
    pub enabled: bool,
    /// The user's choice.
    pub colour: Option<Rgb>,
    /// Without such a choice.
    pub palette_place: usize,
    pub plan: Arc<Plan>,
    /// The settings with which it was opened or added, which a knob can go back to.
    pub preset: Settings,
    /// Knobs moved since the last step. They enter the plan when the next step begins.
    pub wanted: Option<Settings>,
    /// One for each repeat, all at the same step unless they ended. Empty until first measured.
    pub trajectories: Vec<Trajectory>,
}

impl Run {
    pub fn new(id: RunId, name: String, plan: Plan) -> Self {
        let preset = plan.initial;
        let (plan, palette_place) = (Arc::new(plan), preset.method.number().unwrap_or(0));
        Self {
            id,
            name,
            enabled: true,
            colour: None,
            palette_place,
            plan,
            preset,
            wanted: None,
            trajectories: Vec::new(),
        }
    }

    /// Its name as it is shown: `hf-zoba-plus` is "HF-ZOBA+". A name that does not start with its method's stays as it is.
    pub fn label(&self) -> String {
        let about = self.plan.initial.method.about();
        match self.name.strip_prefix(about.name).map(|rest| (rest, rest.strip_prefix('-'))) {
            Some(("", _)) => about.label.into(),
            Some((_, Some("plus"))) => format!("{}+", about.label),
            Some((_, Some(rest))) => format!("{} {rest}", about.label),
            _ => self.name.clone(),
        }
    }

    pub fn shown_colour(&self) -> Colour {
        self.colour.map_or(palette::distinct(self.palette_place), Colour::same)
    }

    pub fn steps(&self) -> u64 {
        self.trajectories.iter().map(|trajectory| trajectory.state.steps).max().unwrap_or(0)
    }

    pub fn evals(&self) -> u64 {
        self.trajectories.iter().map(|trajectory| trajectory.state.evals).max().unwrap_or(0)
    }

    /// Of all repeats together.
    pub fn calls(&self) -> u64 {
        self.trajectories.iter().map(|trajectory| trajectory.calls).sum()
    }

    /// Those of the next step.
    pub fn settings(&self) -> Settings {
        self.wanted.unwrap_or(*self.plan.at(self.steps()))
    }

    /// Those of the last step, to which its figures belong.
    pub fn used_settings(&self) -> Settings {
        self.steps().checked_sub(1).map_or(self.settings(), |last| *self.plan.at(last))
    }

    /// Whether its knobs have moved since its figures were made.
    pub fn is_stale(&self) -> bool {
        self.settings() != self.used_settings()
    }

    /// Whether it has yet to take steps that the others have taken by this clock.
    pub fn is_behind(&self, clock: u64) -> bool {
        self.next_evals(clock).is_some()
    }

    /// The repeats that have not diverged, but whose score is a thousand times that of their start.
    pub fn runaways(&self, goal: Goal) -> usize {
        let has_run_away = |trajectory: &&Trajectory| {
            let start = goal.score(trajectory.trace.row(0).metrics).abs();
            !trajectory.status.has_gone_wrong()
                && goal.ceiling.is_none()
                && start > 0.0
                && goal.sense.signed(trajectory.metric(goal.least)) > 1e3 * start
        };
        self.trajectories.iter().filter(has_run_away).count()
    }

    /// Whether z has covered only a small part of its way to z*(x) in most repeats, on a problem that measures that.
    pub fn leaves_z(&self, tasks: &[Task], problem: &Spec) -> bool {
        const SMALL_PART: f64 = 0.2;
        let Some(error) = problem.metrics().iter().position(|metric| metric.name == Z_ERROR.name) else { return false };
        let has_stayed = |(repeat, task): &(&Trajectory, &Task)| {
            let moved = distance(&repeat.state.iterates.z, &task.start.iterates.z);
            !repeat.status.has_gone_wrong() && moved < SMALL_PART * (moved + repeat.metric(error))
        };
        2 * self.trajectories.iter().zip(tasks).filter(has_stayed).count() > self.trajectories.len()
    }

    /// [`Self::settings`] with what calibration has chosen for the first repeat.
    pub fn settings_in_force(&self) -> Settings {
        self.in_force(self.settings())
    }

    /// Likewise for any settings.
    pub fn in_force(&self, settings: Settings) -> Settings {
        self.trajectories.first().and_then(|first| Stepper::in_force(&settings, &first.state)).unwrap_or(settings)
    }

    /// Those settings as plain numbers, for the views that try a method on their own ground.
    pub fn plain_settings(&self) -> Settings {
        self.settings_in_force().by_hand()
    }

    /// The knobs that calibration has chosen for the first repeat, as they now stand.
    pub fn calibrated_knobs(&self) -> Vec<(Key, f64)> {
        self.trajectories.first().map_or(Vec::new(), |first| first.calibrated_knobs(&self.settings()))
    }

    /// What the method or its calibration has measured in the first repeat.
    pub fn findings(&self) -> Option<String> {
        Stepper::new(&self.settings()).findings(&self.trajectories.first()?.state)
    }

    pub fn settle(&mut self) {
        if let Some(settings) = self.wanted.take() {
            let steps = self.steps();
            Arc::make_mut(&mut self.plan).change(steps, settings);
        }
    }

    /// The count of evaluations after the next step, if there is one within the budget.
    pub fn next_evals(&self, budget: u64) -> Option<u64> {
        let next = |trajectory: &Trajectory| {
            trajectory.next_evals(self.wanted.as_ref().unwrap_or(self.plan.at(trajectory.state.steps)))
        };
        self.trajectories.iter().filter_map(next).min().filter(|&evals| self.enabled && evals <= budget)
    }

    pub fn failed(&self) -> usize {
        self.trajectories.iter().filter(|trajectory| matches!(trajectory.status, Status::Failed(_))).count()
    }

    /// Lets the repeats whose program failed try again.
    pub fn revive(&mut self) {
        // A run that never stepped has no measurement of its start either.
        if self.steps() == 0 {
            self.trajectories.clear();
        }
        for trajectory in
            self.trajectories.iter_mut().filter(|trajectory| matches!(trajectory.status, Status::Failed(_)))
        {
            trajectory.status = Status::Active;
        }
    }

    /// The median over the repeats; one that diverged counts as infinitely bad. NaN if it was not measured.
    pub fn metric(&self, index: usize) -> f64 {
        self.median(index, Sense::Minimise)
    }

    /// Likewise for a metric that may be better when it is high.
    pub fn median(&self, index: usize, sense: Sense) -> f64 {
        let is_unmeasured = self.diverged() == 0 && self.values(index).all(f64::is_nan);
        if is_unmeasured { f64::NAN } else { sense.signed(median(self.values(index).map(|value| sense.signed(value)))) }
    }

    /// One for each repeat, and NaN for one that diverged.
    pub fn values(&self, index: usize) -> impl Iterator<Item = f64> {
        self.trajectories.iter().map(move |trajectory| {
            if matches!(trajectory.status, Status::Diverged(_)) { f64::NAN } else { trajectory.metric(index) }
        })
    }

    /// The median evaluations and seconds until a metric was first as good as a level. Infinite if it did not.
    pub fn reach(&self, index: usize, sense: Sense, level: f64) -> [f64; 2] {
        let rows: Vec<_> = self
            .trajectories
            .iter()
            .map(|trajectory| trajectory.rows().find(|row| sense.signed(row.metrics[index]) <= sense.signed(level)))
            .collect();
        let evals = median(rows.iter().map(|row| row.map_or(f64::INFINITY, |row| row.evals as f64)));
        [evals, median(rows.iter().map(|row| row.map_or(f64::INFINITY, |row| row.seconds)))]
    }

    pub fn diverged(&self) -> usize {
        self.trajectories.iter().filter(|trajectory| matches!(trajectory.status, Status::Diverged(_))).count()
    }

    pub fn trouble(&self) -> Option<String> {
        let ended = self
            .trajectories
            .iter()
            .filter(|trajectory| trajectory.status.has_gone_wrong())
            .min_by_key(|trajectory| trajectory.state.steps);
        let trouble = ended.or(self.trajectories.first())?.trouble(&self.plan)?;
        let count = self.trajectories.iter().filter(|trajectory| trajectory.status.has_gone_wrong()).count();
        Some(if count > 0 && self.trajectories.len() > 1 {
            format!("{count} of {} repeats ended early; one {trouble}", self.trajectories.len())
        } else {
            trouble
        })
    }

    /// A message that holds for this many of the repeats.
    pub fn in_repeats(&self, count: usize, message: &str) -> String {
        match self.trajectories.len() {
            1 => message.into(),
            repeats => format!("in {count} of {repeats} repeats, {message}"),
        }
    }

    /// A sentence that counts the repeats with any other doubtful verdict than [`Self::finding`], or nothing.
    pub fn other_findings(&self) -> String {
        let is_other = |finding: &Finding| *finding != Finding::Converged && Some(*finding) != self.finding();
        let mut names: Vec<&str> =
            self.trajectories.iter().filter_map(Trajectory::finding).filter(is_other).map(Finding::name).collect();
        names.sort_unstable();
        let counts: Vec<String> =
            names.chunk_by(|a, b| a == b).map(|same| format!("\"{}\" in {}", same[0], same.len())).collect();
        if counts.is_empty() {
            String::new()
        } else {
            format!(" Of the other repeats, the verdict is {}.", counts.join(" and "))
        }
    }

    /// Of the repeat that fared worst.
    pub fn finding(&self) -> Option<Finding> {
        let gone_wrong = self.trajectories.iter().find(|trajectory| trajectory.status.has_gone_wrong());
        let is_doubtful =
            |trajectory: &&Trajectory| trajectory.finding().is_some_and(|finding| finding != Finding::Converged);
        gone_wrong.or(self.trajectories.iter().find(is_doubtful)).or(self.trajectories.first())?.finding()
    }

    pub fn ask_for_value(&mut self) {
        for trajectory in &mut self.trajectories {
            trajectory.full = None;
            let judgement = Arc::make_mut(&mut trajectory.judgement);
            judgement.outdate();
            judgement.is_asked = true;
        }
    }

    /// For a run that has ended. It returns early once it is time to pause.
    pub fn conclude(&mut self, tasks: &[Task], recording: Recording, control: &Control) -> Result<()> {
        for (trajectory, task) in self.trajectories.iter_mut().zip(tasks) {
            let is_due = !trajectory.is_concluded(task);
            trajectory.conclude(task, &self.plan, control)?;
            if is_due && recording.is_paused(Instant::now()) {
                break;
            }
        }
        Ok(())
    }

    /// Runs step one after another, so that none is on another's clock.
    pub fn advance(&mut self, tasks: &[Task], until: u64, recording: Recording, control: &Control) -> Result<()> {
        self.trajectories
            .iter_mut()
            .zip(tasks)
            .try_for_each(|(trajectory, task)| trajectory.advance(task, &self.plan, until, recording, control))
    }

    pub fn rewound(&self, tasks: &[Task], evals: u64, recording: Recording, control: &Control) -> Result<Self> {
        let rewind =
            |(trajectory, task): (&Trajectory, &Task)| trajectory.rewound(task, &self.plan, evals, recording, control);
        Ok(Self {
            trajectories: self.trajectories.iter().zip(tasks).map(rewind).collect::<Result<_>>()?,
            wanted: None,
            ..self.clone()
        })
    }

    pub fn measure_fully(&mut self, tasks: &[Task], control: &Control) -> Result<()> {
        self.trajectories
            .iter_mut()
            .zip(tasks)
            .try_for_each(|(trajectory, task)| trajectory.measure_fully(task, control))
    }
}
