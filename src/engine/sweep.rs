//! A grid of settings, each run to the end of the budget, with one cell on each thread.

pub use super::ledger::Outcome;

use super::ledger::{Ledger, Trial};
use super::{Task, Trajectory};
use crate::cancel::Cancel;
use crate::error::{Error, Result, require};
use crate::experiment::{Axis, Experiment, Plan, RunSpec, Setup};
use crate::methods::Key;
use crate::oracle::Control;
use crate::problems::{Goal, parameters};
use crate::random::Seed;
use crate::vector::mean;
use crate::{limits, text};
use parking_lot::Mutex;

/// Runs `work` on every item with as many threads as rayon has, but not on rayon's own, which stay
/// free for short jobs. The first error ends it.
pub fn for_each<T>(items: impl Iterator<Item = T> + Send, work: impl Fn(T) -> Result<()> + Sync) -> Result<()> {
    let items = Mutex::new(Some(items));
    let serve = || {
        loop {
            let Some(item) = items.lock().as_mut().and_then(Iterator::next) else { return Ok(()) };
            work(item).inspect_err(|_| *items.lock() = None)?;
        }
    };
    std::thread::scope(|scope| {
        let spawn = |index| std::thread::Builder::new().name(format!("sweep-{index}")).spawn_scoped(scope, serve);
        let helpers: Vec<_> = (1..rayon::current_num_threads()).filter_map(|index| spawn(index).ok()).collect();
        let own = serve();
        helpers
            .into_iter()
            .map(|helper| helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .fold(own, Result::and)
    })
}

/// One setting of one run.
pub struct GridPoint<'a> {
    pub run: &'a RunSpec,
    pub values: Vec<(Key, f64)>,
    pub plan: Plan,
}

/// Settings are numbered run by run with the last axis fastest; a cell is a setting and a repeat. Lists of
/// parameters multiply the repeats, so that a setting is scored over all their values.
#[derive(Clone)]
pub struct Grid {
    pub experiment: Experiment,
    /// The number of each run's first setting, and then the count of all.
    firsts: Vec<usize>,
    /// Of the parameters' values.
    pub combinations: usize,
}

impl Grid {
    pub fn new(experiment: Experiment) -> Result<Self> {
        let mut firsts = vec![0];
        let combinations = parameters::combinations(&experiment.setup.problem);
        require!(
            combinations <= limits::PARAMETER_COMBINATIONS,
            "the lists in `parameters` have more combinations than the limit of {}",
            text::grouped(limits::PARAMETER_COMBINATIONS as u64)
        );
        for run in &experiment.runs {
            let count = run.axes.iter().fold(1_usize, |count, axis| count.saturating_mul(axis.1.len()));
            let total = count.saturating_add(firsts[firsts.len() - 1]);
            require!(
                total.saturating_mul(experiment.setup.repeats * combinations) as u64 <= limits::SWEEP_CELLS,
                "the lists of run {:?} take the sweep past the limit of {} settings × repeats",
                run.name,
                text::grouped(limits::SWEEP_CELLS)
            );
            let largest: Vec<(Key, f64)> =
                run.axes.iter().map(|(key, values)| (*key, values.iter().copied().fold(0.0, f64::max))).collect();
            run.plan
                .initial
                .checked(&largest)
                .map_err(|mistake| Error::from(mistake).at(format!("run {:?}", run.name)))?;
            firsts.push(total);
        }
        Ok(Self { experiment, firsts, combinations })
    }

    pub fn repeats(&self) -> usize {
        self.experiment.setup.repeats * self.combinations
    }

    /// The listed parameters, with their values in a cell.
    pub fn parameters(&self, cell: usize) -> Vec<(String, f64)> {
        let setup = &self.experiment.setup;
        parameters::combination(&setup.problem, cell % self.repeats() / setup.repeats)
    }

    /// The setup with one combination of the parameters' values.
    fn setup(&self, combination: usize) -> Setup {
        let setup = &self.experiment.setup;
        Setup { problem: parameters::at_combination(&setup.problem, combination), ..setup.clone() }
    }

    pub fn cells(&self) -> usize {
        self.firsts[self.firsts.len() - 1] * self.repeats()
    }

    pub fn settings_of(&self, run: usize) -> std::ops::Range<usize> {
        self.firsts[run]..self.firsts[run + 1]
    }

    pub fn point(&self, setting: usize) -> GridPoint<'_> {
        let index = self.firsts.partition_point(|&first| first <= setting) - 1;
        let run = &self.experiment.runs[index];
        let mut rest = setting - self.firsts[index];
        let mut values = Vec::new();
        for (key, choices) in run.axes.iter().rev() {
            values.insert(0, (*key, choices[rest % choices.len()]));
            rest /= choices.len();
        }
        let initial = run.plan.initial.with_all(&values);
        GridPoint { run, values, plan: Plan { initial, changes: run.plan.changes.clone() } }
    }

    /// Runs the cells, in any order, each with a curve of about `points` points.
    pub fn run(
        &self,
        cells: impl Iterator<Item = usize> + Send,
        points: u64,
        ledger: &dyn Ledger,
        cancel: &Cancel,
        deliver: impl Fn(usize, Outcome, Trajectory) -> Result<()> + Sync,
    ) -> Result<()> {
        let setup = &self.experiment.setup;
        let control = Control::serial(cancel).self_contained();
        let tasks = (0..self.combinations).map(|combination| Task::of_repeats(&self.setup(combination), cancel));
        let tasks = tasks.collect::<Result<Vec<_>>>()?.concat();
        let share =
            setup.stop.calls.map(|cap| cap.saturating_sub(tasks[0].problem.setup_calls()) / self.cells().max(1) as u64);
        let tasks: Vec<Task> = tasks.iter().map(|task| task.with_share(setup, share)).collect();
        let starts = tasks.iter().map(|task| Trajectory::start(task, &control)).collect::<Result<Vec<_>>>()?;
        for_each(cells, |cell| {
            cancel.check()?;
            let plan = self.point(cell / self.repeats()).plan;
            let repeat = cell % self.repeats();
            let trial = Trial {
                id: cell as u64,
                task: &tasks[repeat],
                start: &starts[repeat],
                plan: &plan,
                budget: setup.budget,
                keeps_x: !self.parameters(cell).is_empty(),
            };
            let (outcome, trajectory) = trial.run(points, ledger, &control)?;
            deliver(cell, outcome, trajectory)
        })
    }

    /// A setting's outcomes, once all its repeats are in.
    pub fn outcomes_of<'a>(&self, setting: usize, outcomes: &'a [Option<Outcome>]) -> Option<Vec<&'a Outcome>> {
        outcomes[setting * self.repeats()..][..self.repeats()].iter().map(Option::as_ref).collect()
    }

    /// The setting of a run with the least mean score, as the paper chooses.
    pub fn best(&self, run: usize, outcomes: &[Option<Outcome>], goal: Goal) -> Option<(usize, f64)> {
        self.settings_of(run)
            .filter_map(|setting| self.scored(setting, outcomes, goal))
            .min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// With its mean score, if all its repeats are in and finished.
    fn scored(&self, setting: usize, outcomes: &[Option<Outcome>], goal: Goal) -> Option<(usize, f64)> {
        let score = mean(self.outcomes_of(setting, outcomes)?.into_iter().map(|outcome| outcome.score(goal)));
        score.is_finite().then_some((setting, score))
    }

    /// All settings, in an order in which the first few already span every axis, and the later ones fill in.
    pub fn coarse_first(&self) -> Vec<usize> {
        let fineness = |setting: &usize| {
            let GridPoint { run, values, .. } = self.point(*setting);
            let place = |((_, choices), (_, value)): (&Axis, &(Key, f64))| {
                choices.iter().position(|choice| choice == value).unwrap_or(0)
            };
            let halvings = run.axes.iter().zip(&values).map(place).map(|place| (place + 3).trailing_zeros().min(3));
            (std::cmp::Reverse(halvings.min()), Seed::new(*setting as u64).bits())
        };
        let mut settings: Vec<usize> = (0..self.cells() / self.repeats()).collect();
        settings.sort_by_cached_key(fineness);
        settings
    }

    /// Each run at its best setting, with ten repeats on a seed that the sweep did not see.
    pub fn best_experiment(&self, outcomes: &[Option<Outcome>], goal: Goal) -> Experiment {
        let best = |(index, run): (usize, &RunSpec)| {
            let plan = self.point(self.best(index, outcomes, goal)?.0).plan;
            Some(RunSpec { plan, axes: Vec::new(), ..run.clone() })
        };
        let mut setup = self.setup(0);
        setup.seed ^= 1;
        setup.repeats = 10;
        Experiment { setup, runs: self.experiment.runs.iter().enumerate().filter_map(best).collect() }
    }
}
