//! An experiment in progress. A plain value that is cheap to clone.

use super::judge::Finding;
use super::map::Map;
use super::tune::Report;
use super::{Ending, Recording, Run, RunId, Status, Task, Trajectory, colours};
use crate::error::{Result, require};
use crate::experiment::{self, Experiment, Plan, RunSpec, Setup};
use crate::methods::{Method, Settings, State};
use crate::oracle::{Control, Variable};
use crate::problems::{Fingerprints, References, parameters};
use crate::text;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

/// For the checkpoints of all runs together.
const CHECKPOINT_BYTES: usize = 80 << 20;

/// A lesson's file, which a session only carries along.
#[derive(Debug)]
pub struct LessonText {
    pub text: String,
    /// Where its paths start.
    pub folder: PathBuf,
}

#[derive(Clone)]
pub struct Session {
    /// The file or the preset that it was opened from, if that is known.
    pub source: String,
    pub setup: Setup,
    pub runs: Vec<Run>,
    /// The runs advance together: each has taken the steps that fit in this many evaluations. After a fork, some have
    /// taken more.
    pub clock: u64,
    /// One for each repeat, once the problem has been built.
    pub tasks: Option<Arc<[Task]>>,
    /// Of the files with which a workspace's runs were made, until the present ones have been checked against them.
    pub saved_with: Option<Fingerprints>,
    /// What that check found, short of a reason to refuse.
    pub caution: Option<String>,
    /// Whether an earlier version saved these runs, and minimised a formula that began with `max`.
    pub has_dropped_max: bool,
    /// The last search of auto-tune on this setup.
    pub tuning: Option<Arc<Report>>,
    /// The last map of two knobs on this setup.
    pub map: Option<Arc<Map>>,
    /// The rows in the record of answers that these runs have had. Later ones were asked after they were saved.
    pub recorded: u64,
    /// What chance achieves, for the first repeats. They are found once the runs have ended.
    pub references: Vec<References>,
    /// The lesson that is open on it, and is saved with it.
    pub lesson: Option<Arc<LessonText>>,
}

impl Session {
    pub fn new(experiment: Experiment) -> Self {
        let mut runs: Vec<Run> = (0..)
            .zip(experiment.runs)
            .map(|(id, run)| Run { colour: run.colour, ..Run::new(RunId(id), run.name, run.plan) })
            .collect();
        colours::assign(&mut runs);
        // Like a list of knobs, a list of parameters gives a session its first value.
        let problem = parameters::at_combination(&experiment.setup.problem, 0);
        Self {
            source: String::new(),
            setup: Setup { problem, ..experiment.setup },
            runs,
            clock: 0,
            tasks: None,
            saved_with: None,
            caution: None,
            has_dropped_max: false,
            tuning: None,
            map: None,
            recorded: 0,
            references: Vec::new(),
            lesson: None,
        }
    }

    /// The file that replays the runs that are switched on, knob changes included.
    pub fn experiment(&self) -> Experiment {
        self.experiment_of(self.shown())
    }

    /// That file's text, with a comment on what calibration has chosen. Paths are relative to `folder`.
    pub fn experiment_file(&self, folder: &Path) -> String {
        let chosen: Vec<_> = self.shown().map(Run::calibrated_knobs).collect();
        self.experiment().to_toml_with(Some(folder), &chosen)
    }

    pub fn experiment_of<'a>(&self, runs: impl Iterator<Item = &'a Run>) -> Experiment {
        let spec = |run: &Run| {
            let mut run = run.clone();
            run.settle();
            RunSpec { name: run.name, plan: Plan::clone(&run.plan), axes: Vec::new(), colour: run.colour }
        };
        Experiment { setup: self.setup.clone(), runs: runs.map(spec).collect() }
    }

    /// An own problem that names no runs gets all methods. This hides all but our solvers and HF-ZOBA.
    #[must_use]
    pub fn with_few_runs(mut self) -> Self {
        let is_default = |run: &Run| {
            let method = run.plan.initial.method;
            run.name == method.name()
                && *run.plan == Plan::new(Settings::automatic(method))
                && run.trajectories.is_empty()
        };
        let has_all = experiment::paper_methods().all(|method| self.runs.iter().any(|run| run.name == method.name()));
        if self.setup.problem.kind.is_own && has_all && self.runs.iter().all(is_default) {
            for run in &mut self.runs {
                let method = run.plan.initial.method;
                run.enabled = method == Method::HfZoba || experiment::paper_methods().all(|other| other != method);
            }
        }
        self
    }

    pub fn run(&self, id: RunId) -> Option<&Run> {
        self.runs.iter().find(|run| run.id == id)
    }

    pub fn run_or_first(&self, id: RunId) -> &Run {
        self.run(id).unwrap_or(&self.runs[0])
    }

    /// The first repeat's task, and where a run stands on it, once the problem is built.
    pub fn standing(&self, run: &Run) -> Option<(Task, Arc<State>)> {
        Some((self.tasks.as_ref()?[0].clone(), run.trajectories.first()?.state.clone()))
    }

    pub fn shown(&self) -> impl Iterator<Item = &Run> + Clone {
        self.runs.iter().filter(|run| run.enabled)
    }

    pub fn is_prepared(&self) -> bool {
        self.tasks.is_some() && self.saved_with.is_none() && self.runs.iter().all(|run| !run.trajectories.is_empty())
    }

    /// Builds the problem and measures the start of each new run.
    pub fn prepare(&mut self, control: &Control) -> Result<Arc<[Task]>> {
        let tasks = match &self.tasks {
            Some(tasks) => tasks.clone(),
            None => Task::of_repeats(&self.setup, &control.cancel)?.into(),
        };
        self.check_files(&tasks[0])?;
        self.check_fit(&tasks[0])?;
        let tasks = self.funded(&tasks);
        // A workspace does not store what follows from the problem.
        for (trajectory, task) in self.runs.iter_mut().flat_map(|run| run.trajectories.iter_mut().zip(tasks.iter())) {
            if trajectory.state.steps == 0 && trajectory.state.first_solve_cost != task.start.first_solve_cost {
                trajectory.state = task.start.clone();
            }
        }
        let mut starts: Vec<Trajectory> = Vec::new();
        for run in self.runs.iter_mut().filter(|run| run.trajectories.is_empty()) {
            // A program that failed for one run gets another chance with the next.
            if starts.is_empty() || starts.iter().any(|trajectory| trajectory.status != Status::Active) {
                starts = tasks.iter().map(|task| Trajectory::start(task, control)).collect::<Result<_>>()?;
            }
            run.trajectories = starts.clone();
            // The first run has paid for them.
            starts.iter_mut().for_each(|start| (start.calls, start.solves) = (0, 0));
        }
        Ok(self.tasks.insert(tasks).clone())
    }

    pub fn caption(&self) -> Option<String> {
        self.tasks.as_ref()?[0].problem.caption()
    }

    pub fn fingerprints(&self) -> Fingerprints {
        let built = || Some(Fingerprints::clone(&self.tasks.as_ref()?[0].fingerprints));
        self.saved_with.clone().or_else(built).unwrap_or_default()
    }

    /// Refuses to go on with another model or other data than the runs began with.
    pub fn check_files(&mut self, task: &Task) -> Result<()> {
        let Some(saved) = &self.saved_with else { return Ok(()) };
        let has_begun = self.runs.iter().any(|run| run.steps() > 0);
        if let Some(change) = saved.change(&task.fingerprints, &self.setup.problem) {
            require!(!has_begun, "{change} since these runs were saved; put the earlier one back, or start them again");
            self.runs.iter_mut().for_each(|run| run.trajectories.clear());
        }
        self.caution = saved.caution(&task.fingerprints).filter(|_| has_begun);
        self.saved_with = None;
        Ok(())
    }

    /// Where rewinding ends, for runs that an earlier version began.
    pub fn migration_note(&self) -> Option<String> {
        let is_migrated = |run: &&Run| run.trajectories.iter().any(|trajectory| trajectory.origin.is_some());
        let names: Vec<String> = self.shown().filter(is_migrated).map(|run| format!("{:?}", run.name)).collect();
        (!names.is_empty()).then(|| {
            format!(
                "An earlier version, whose steps were different, began {}. The curves are kept and go on from where it left off, but that part cannot be replayed or rewound.",
                names.join(", ")
            )
        })
    }

    /// What the user should know of runs that were saved elsewhere or earlier.
    pub fn cautions(&self) -> impl Iterator<Item = String> {
        let dropped_max = self.has_dropped_max.then(|| {
            "A formula began with `max`, which an earlier version ignored, so these runs found its minimum. It now begins with `min`. To maximise it, write `max` again.".into()
        });
        self.caution.clone().into_iter().chain(dropped_max)
    }

    /// Some problems know their size only once they are built.
    fn check_fit(&self, task: &Task) -> Result<()> {
        let size = |state: &State| [state.iterates.z.len() as u64, state.iterates.x.len() as u64];
        self.setup.check_size(size(&task.start), self.runs.len())?;
        let mut trajectories = self.runs.iter().flat_map(|run| &run.trajectories);
        require!(
            trajectories.all(|trajectory| size(&trajectory.state) == size(&task.start)),
            "the saved runs do not fit the problem, so its files have changed; put them back, or start the runs again"
        );
        Ok(())
    }

    /// A repeat has not ended until it has had its last measurement and its verdict.
    pub fn ending_of(&self, run: &Run, repeat: usize) -> Ending {
        let trajectory = &run.trajectories[repeat];
        let is_concluded = self.tasks.as_ref().is_none_or(|tasks| trajectory.is_concluded(&tasks[repeat]));
        let is_concluded = is_concluded && !(self.awaits_references() && repeat >= self.references.len());
        if is_concluded { trajectory.ending(&run.plan, self.setup.budget) } else { Ending::Stopped }
    }

    /// All that the user should know of one repeat's result.
    pub fn message_of(&self, run: &Run, repeat: usize) -> Option<String> {
        let message = run.trajectories[repeat].message(&run.plan, self.setup.problem.goal());
        let message = message.or_else(|| self.doubt(run, repeat))?;
        Some(self.lower_elsewhere(run, repeat).map_or(message.clone(), |remark| format!("{message} {remark}")))
    }

    /// Of several repeats, it is that of one that fared worst, with the count of those that ended alike.
    pub fn message(&self, run: &Run) -> Option<String> {
        let repeats = run.trajectories.len();
        if repeats > 1 && run.trajectories.iter().any(|trajectory| trajectory.status.has_gone_wrong()) {
            return run.trouble().map(|trouble| trouble + &run.other_findings());
        }
        let messages: Vec<Option<String>> = (0..repeats).map(|repeat| self.message_of(run, repeat)).collect();
        let finding = |repeat: usize| run.trajectories[repeat].finding();
        // Without a verdict, the words before the figures tell one kind of message from another.
        let kind = |repeat: usize| {
            let opening = messages[repeat]
                .as_deref()
                .map(|message| message.split(|letter: char| letter == ':' || letter.is_ascii_digit()).next());
            (finding(repeat), opening.filter(|_| finding(repeat).is_none()))
        };
        let worst = (0..repeats).find(|&repeat| finding(repeat) == run.finding() && messages[repeat].is_some())?;
        let count = (0..repeats).filter(|&repeat| kind(repeat) == kind(worst)).count();
        Some(run.in_repeats(count, messages[worst].as_ref()?) + &run.other_findings())
    }

    /// A run that has come to rest may still be beaten, since a local minimum need not be the lowest.
    fn lower_elsewhere(&self, run: &Run, repeat: usize) -> Option<String> {
        let verdict = run.trajectories[repeat].judgement.verdict.as_ref()?;
        let is_at_rest = matches!(
            verdict.finding,
            Finding::Converged | Finding::Flat | Finding::Saddle | Finding::Stalled | Finding::Unchecked
        );
        let bar = verdict.lower_than.filter(|_| is_at_rest)?;
        let bests = self.shown().filter(|other| other.id != run.id).filter_map(|other| {
            let trajectory = other.trajectories.get(repeat).filter(|trajectory| trajectory.finding().is_some())?;
            Some((other, trajectory.judgement.best(&trajectory.state)?))
        });
        let (other, best) =
            bests.min_by(|a, b| a.1.value.total_cmp(&b.1.value)).filter(|(_, best)| best.value < bar)?;
        let terms = self.setup.problem.terms();
        let (value, at) = (text::precise(terms.outer.signed(best.value)), terms.point(Variable::X, &best.x));
        Some(format!("The run {:?} found a {} Ψ, {value}, at {at}.", other.name, terms.outer.better()))
    }

    /// What the problem itself has against a finished result.
    fn doubt(&self, run: &Run, repeat: usize) -> Option<String> {
        let trajectory = &run.trajectories[repeat];
        let is_finished = trajectory.ending(&run.plan, self.setup.budget) == Ending::Finished;
        let own = self.tasks.as_ref()?[repeat].problem.doubt(trajectory.full.as_deref().filter(|_| is_finished)?);
        own.or_else(|| self.references.get(repeat)?.doubt(self.success(run, repeat)?))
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

    /// Lets the runs go on that the limits of an earlier setup had held back.
    pub fn lift_limits(&mut self, earlier: &Setup) {
        let has_other_stop = earlier.stop != self.setup.stop;
        if has_other_stop || earlier.budget != self.setup.budget || !earlier.draws_alike(&self.setup) {
            self.references.clear();
        }
        for trajectory in self.runs.iter_mut().flat_map(|run| &mut run.trajectories) {
            if has_other_stop && matches!(trajectory.status, Status::Halted(_)) {
                trajectory.status = Status::Active;
            }
            if has_other_stop || earlier.budget != self.setup.budget {
                trajectory.reopen();
            }
        }
    }

    /// The least clock at which some run takes a step.
    pub fn frontier(&self) -> Option<u64> {
        self.runs.iter().filter_map(|run| run.next_evals(self.setup.budget)).min()
    }

    /// Once the fork that held the clock back is gone, the clock returns to where the other runs stand.
    pub fn catch_up(&mut self) {
        let evals = |run: &Run| if run.steps() > 0 { run.evals() } else { 0 };
        let unfinished = self.shown().filter(|run| run.next_evals(self.setup.budget).is_some());
        let reached = unfinished.map(evals).min().or(self.shown().map(evals).max());
        self.clock = self.clock.max(reached.unwrap_or(0).min(self.setup.budget));
    }

    pub fn is_finished(&self) -> bool {
        self.is_prepared() && self.frontier().is_none()
    }

    pub fn recording(&self, task: &Task) -> Recording {
        let trajectories = self.runs.len().max(1) * self.setup.repeats;
        // Twice the start's size, since momentum can double it.
        let most_checkpoints = (CHECKPOINT_BYTES / (2 * task.start.bytes() * trajectories)).clamp(1, 64);
        // A short budget still gets a curve.
        let measurements = task.problem.measuring_interval().min(self.setup.budget / 40).max(task.allowance.interval);
        Recording {
            measurements,
            is_dense_at_first: task.problem.starts_fast() && task.allowance.is_ample,
            checkpoints: self.setup.budget.div_ceil(most_checkpoints as u64),
            most_checkpoints,
            stop: self.setup.stop,
            goal: self.setup.problem.goal(),
            pause_at: None,
        }
    }

    pub fn advance(&mut self, tasks: &[Task], until: u64, control: &Control) -> Result<()> {
        self.advance_keeping(self.recording(&tasks[0]), tasks, until, control)
    }

    /// For a session that will not be rewound. It returns early once it is time to pause.
    pub fn advance_or_pause(
        &mut self,
        tasks: &[Task],
        until: u64,
        pause_at: Option<Instant>,
        control: &Control,
    ) -> Result<()> {
        let usual = self.recording(&tasks[0]);
        let recording = Recording { checkpoints: u64::MAX, most_checkpoints: 0, pause_at, ..usual };
        self.advance_keeping(recording, tasks, until, control)
    }

    fn advance_keeping(&mut self, recording: Recording, tasks: &[Task], until: u64, control: &Control) -> Result<()> {
        let budget = self.setup.budget;
        for run in self.runs.iter_mut().filter(|run| run.enabled) {
            run.settle();
            // A verdict may give the run a better point to go on from.
            loop {
                run.advance(tasks, until.min(budget), recording, control)?;
                if run.next_evals(budget).is_some() || recording.is_paused(Instant::now()) {
                    break;
                }
                run.conclude(tasks, recording, control)?;
                if run.next_evals(budget).is_none() {
                    break;
                }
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
