//! An experiment in progress. A plain value that is cheap to clone.

use super::{Recording, Status, Task, Trajectory};
use crate::error::Result;
use crate::experiment::{Experiment, Plan, RunSpec, Setup};
use crate::methods::Settings;
use crate::oracle::Control;
use crate::vector::median;
use std::sync::Arc;

/// For the checkpoints of all runs together.
const CHECKPOINT_BYTES: usize = 80 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RunId(pub u64);

#[derive(Clone, Debug)]
pub struct Run {
    pub id: RunId,
    pub name: String,
    /// A run that is switched off neither steps nor shows.
    pub enabled: bool,
    pub plan: Arc<Plan>,
    /// Knobs moved since the last step. They enter the plan when the next step begins.
    pub wanted: Option<Settings>,
    /// One for each repeat, all at the same step unless they ended. Empty until first measured.
    pub trajectories: Vec<Trajectory>,
}

impl Run {
    pub fn new(id: RunId, name: String, plan: Plan) -> Self {
        Self { id, name, enabled: true, plan: Arc::new(plan), wanted: None, trajectories: Vec::new() }
    }

    pub fn steps(&self) -> u64 {
        self.trajectories.iter().map(|trajectory| trajectory.state.steps).max().unwrap_or(0)
    }

    pub fn evals(&self) -> u64 {
        self.trajectories.iter().map(|trajectory| trajectory.state.evals).max().unwrap_or(0)
    }

    /// Those of the next step.
    pub fn settings(&self) -> Settings {
        self.wanted.unwrap_or(*self.plan.at(self.steps()))
    }

    pub fn settle(&mut self) {
        if let Some(settings) = self.wanted.take() {
            let steps = self.steps();
            Arc::make_mut(&mut self.plan).change(steps, settings);
        }
    }

    /// The count of evaluations after the next step, if there is one within the budget.
    pub fn next_evals(&self, budget: u64) -> Option<u64> {
        let cost = |steps: u64| self.wanted.as_ref().unwrap_or(self.plan.at(steps)).cost(steps);
        let active = self.trajectories.iter().filter(|trajectory| self.enabled && trajectory.status == Status::Active);
        active
            .map(|trajectory| trajectory.state.evals + cost(trajectory.state.steps))
            .min()
            .filter(|&evals| evals <= budget)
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

    /// The median over the repeats; one that diverged counts as infinitely bad.
    pub fn metric(&self, index: usize) -> f64 {
        let value = |trajectory: &Trajectory| {
            if matches!(trajectory.status, Status::Diverged(_)) { f64::NAN } else { trajectory.metrics()[index] }
        };
        median(self.trajectories.iter().map(value))
    }

    /// The median evaluations and seconds until a metric first fell to a level. Infinite if it did not.
    pub fn reach(&self, index: usize, level: f64) -> [f64; 2] {
        let rows: Vec<_> = self
            .trajectories
            .iter()
            .map(|trajectory| trajectory.rows().find(|row| row.metrics[index] <= level))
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
            .filter(|trajectory| trajectory.status != Status::Active)
            .min_by_key(|trajectory| trajectory.state.steps);
        let trouble = ended.or(self.trajectories.first())?.trouble(&self.plan)?;
        let count = self.trajectories.iter().filter(|trajectory| trajectory.status != Status::Active).count();
        Some(if count > 0 && self.trajectories.len() > 1 {
            format!("{count} of {} repeats ended early; one {trouble}", self.trajectories.len())
        } else {
            trouble
        })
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

#[derive(Clone)]
pub struct Session {
    pub setup: Setup,
    pub runs: Vec<Run>,
    /// The runs advance together: each has taken the steps that fit in this many evaluations.
    pub clock: u64,
    /// One for each repeat, once the problem has been built.
    pub tasks: Option<Arc<[Task]>>,
}

impl Session {
    pub fn new(experiment: Experiment) -> Self {
        let runs = (0..).zip(experiment.runs).map(|(id, run)| Run::new(RunId(id), run.name, run.plan)).collect();
        Self { setup: experiment.setup, runs, clock: 0, tasks: None }
    }

    /// The file that replays the runs that are switched on, knob changes included.
    pub fn experiment(&self) -> Experiment {
        self.experiment_of(self.shown())
    }

    pub fn experiment_of<'a>(&self, runs: impl Iterator<Item = &'a Run>) -> Experiment {
        let spec = |run: &Run| {
            let mut run = run.clone();
            run.settle();
            RunSpec { name: run.name, plan: Plan::clone(&run.plan), axes: Vec::new() }
        };
        Experiment { setup: self.setup.clone(), runs: runs.map(spec).collect() }
    }

    pub fn run(&self, id: RunId) -> Option<&Run> {
        self.runs.iter().find(|run| run.id == id)
    }

    pub fn shown(&self) -> impl Iterator<Item = &Run> + Clone {
        self.runs.iter().filter(|run| run.enabled)
    }

    pub fn is_prepared(&self) -> bool {
        self.tasks.is_some() && self.runs.iter().all(|run| !run.trajectories.is_empty())
    }

    /// Builds the problem and measures the start of each new run.
    pub fn prepare(&mut self, control: &Control) -> Result<Arc<[Task]>> {
        let tasks = match &self.tasks {
            Some(tasks) => tasks.clone(),
            None => Task::all(&self.setup)?.into(),
        };
        let mut starts: Vec<Trajectory> = Vec::new();
        for run in self.runs.iter_mut().filter(|run| run.trajectories.is_empty()) {
            // A program that failed for one run gets another chance with the next.
            if starts.is_empty() || starts.iter().any(|trajectory| trajectory.status != Status::Active) {
                starts = tasks.iter().map(|task| Trajectory::start(task, control)).collect::<Result<_>>()?;
            }
            run.trajectories = starts.clone();
        }
        Ok(self.tasks.insert(tasks).clone())
    }

    /// A run that is past a lowered budget starts again, so that its experiment file still replays it.
    pub fn fit_budget(&mut self) {
        for run in self.runs.iter_mut().filter(|run| run.evals() > self.setup.budget) {
            run.settle();
            run.trajectories.clear();
            self.clock = 0;
        }
        self.clock = self.clock.min(self.setup.budget);
    }

    /// The least clock at which some run takes a step.
    pub fn frontier(&self) -> Option<u64> {
        self.runs.iter().filter_map(|run| run.next_evals(self.setup.budget)).min()
    }

    pub fn is_finished(&self) -> bool {
        self.is_prepared() && self.frontier().is_none()
    }

    pub fn recording(&self, task: &Task) -> Recording {
        let trajectories = self.runs.len().max(1) * self.setup.repeats;
        // Twice the start's size, since momentum can double it.
        let most_checkpoints = (CHECKPOINT_BYTES / (2 * task.start.bytes() * trajectories)).clamp(1, 64);
        // A short budget still gets a curve.
        let measurements = task.problem.measuring_interval().min(self.setup.budget / 40).max(1);
        Recording { measurements, checkpoints: self.setup.budget.div_ceil(most_checkpoints as u64), most_checkpoints }
    }

    pub fn advance(&mut self, tasks: &[Task], until: u64, control: &Control) -> Result<()> {
        self.advance_keeping(self.recording(&tasks[0]), tasks, until, control)
    }

    /// For a session that will not be rewound.
    pub fn advance_without_checkpoints(&mut self, tasks: &[Task], until: u64, control: &Control) -> Result<()> {
        let recording = Recording { measurements: self.recording(&tasks[0]).measurements, ..Recording::NOTHING };
        self.advance_keeping(recording, tasks, until, control)
    }

    fn advance_keeping(&mut self, recording: Recording, tasks: &[Task], until: u64, control: &Control) -> Result<()> {
        let budget = self.setup.budget;
        for run in self.runs.iter_mut().filter(|run| run.enabled) {
            run.settle();
            run.advance(tasks, until.min(budget), recording, control)?;
            if run.next_evals(budget).is_none() {
                run.measure_fully(tasks, control)?;
            }
        }
        Ok(())
    }

    /// The whole curve that a run's present knobs would give: from here on, or anew if it has ended.
    pub fn preview(&self, id: RunId, control: &Control) -> Result<Option<Run>> {
        const POINTS: u64 = 250;
        let (Some(mut run), Some(tasks)) = (self.run(id).cloned(), &self.tasks) else { return Ok(None) };
        run.settle();
        let from = match run.trajectories.first() {
            Some(trajectory) if trajectory.can_step(&run.plan, self.setup.budget) => trajectory.clone(),
            _ => {
                run.plan = Arc::new(Plan::new(run.settings()));
                Trajectory::start(&tasks[0], control)?
            }
        };
        run.trajectories = vec![from.completed(&tasks[0], &run.plan, self.setup.budget, POINTS, control)?];
        Ok(Some(run))
    }
}
