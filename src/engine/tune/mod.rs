//! Auto-tuning: an evolution strategy over the logarithms of the knobs, on a rising budget.
//!
//! As in successive halving, many settings get a short run and few a long one. But each round draws
//! new settings around the last round's best, so the search also finds what lies between a grid's
//! points. Each round has a fresh seed, so luck does not accumulate.

mod belief;

use super::ledger::{self, Ledger};
use super::sweep::for_each;
use super::{Recording, Status, Task, Trajectory};
use crate::cancel::Cancel;
use crate::error::{Error, Result, require};
use crate::experiment::{Plan, Setup};
use crate::methods::knobs::{ANNEAL, CALIBRATE, Role, links};
use crate::methods::{Key, Settings, Stepper};
use crate::oracle::Control;
use crate::problems::Goal;
use crate::random::Seed;
use crate::vector::mean;
use belief::Belief;
use parking_lot::Mutex;

pub const LEAST_EFFORT: u64 = 8;
/// The default on a problem whose runs take long.
const COSTLY_EFFORT: u64 = 16;
/// The draws of the problem that the search tunes on.
const TASKS: usize = 8;
const LEAST_POPULATION: usize = 4;
/// The whole runs that are kept back for the final.
const FINAL_RUNS: usize = 4;
/// The most tasks on which each finalist runs.
const FINAL_TASKS: usize = 6;

struct Stage {
    /// The share of the budget in one of its runs.
    length: f64,
    rounds: usize,
    /// Its share of the whole effort.
    effort: f64,
}

const STAGES: [Stage; 3] = [
    Stage { length: 0.125, rounds: 2, effort: 0.1 },
    Stage { length: 1.0 / 3.0, rounds: 4, effort: 0.3 },
    Stage { length: 1.0, rounds: 5, effort: 0.46 },
];

pub struct Tuning {
    pub setup: Setup,
    pub start: Settings,
    pub goal: Goal,
    /// The runs of the full budget that the search may spend. By default, more for more knobs.
    pub effort: Option<u64>,
}

#[derive(Clone, Debug)]
pub struct Progress {
    pub evals_spent: u64,
    pub evals_allowed: u64,
    /// The present guess.
    pub settings: Settings,
    /// The best trial of the last whole round, or of the first round so far.
    pub best: Option<Tried>,
    /// Once the search has ended.
    pub scores: Option<Scores>,
}

#[derive(Clone, Copy, Debug)]
pub struct Tried {
    pub settings: Settings,
    pub score: f64,
    /// The evaluations that it had.
    pub budget: u64,
}

/// Means over the same tuning seeds.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scores {
    pub before: f64,
    pub after: f64,
}

impl Tuning {
    pub fn effort(&self) -> u64 {
        let usual = if self.setup.problem.is_cheap() { self.start.method.about().tuning_effort } else { COSTLY_EFFORT };
        self.effort.unwrap_or(usual)
    }

    /// The knobs that are searched.
    pub fn keys(&self) -> Vec<Key> {
        let start = &self.start.with(CALIBRATE, 0.0);
        let is_searched = |key: &Key| {
            let Some(search) = key.search else { return false };
            let matters = search.role != Role::DifferenceLength || self.setup.problem.kind.is_rough;
            // Both levels are searched, even while they agree.
            let is_free =
                links::shorthand_for(key).is_some() || (start.is_listed(key) && start.levels_of(key).is_none());
            // A step of zero was chosen on purpose.
            matters && is_free && start.is_on(key)
        };
        let mut keys: Vec<Key> = start.method.knobs().filter(is_searched).collect();
        keys.sort_by_key(|key| key.search.map(|search| search.role));
        keys
    }

    pub fn run(&self, ledger: &dyn Ledger, cancel: &Cancel, report: &(dyn Fn(&Progress) + Sync)) -> Result<Progress> {
        require!(!self.keys().is_empty(), "{} has no knobs to tune", self.start.method.name());
        let search = Search::new(self, ledger, cancel, report)?;
        let finalists = search.evolve()?;
        search.hold_final(finalists)
    }
}

/// One run that the search pays for.
struct Trial {
    settings: Settings,
    task: usize,
}

struct Search<'a> {
    tuning: &'a Tuning,
    ledger: &'a dyn Ledger,
    seed: Seed,
    tasks: Vec<Task>,
    starts: Vec<Trajectory>,
    control: Control,
    progress: Mutex<Progress>,
    report: &'a (dyn Fn(&Progress) + Sync),
}

impl<'a> Search<'a> {
    fn new(
        tuning: &'a Tuning,
        ledger: &'a dyn Ledger,
        cancel: &Cancel,
        report: &'a (dyn Fn(&Progress) + Sync),
    ) -> Result<Self> {
        let seed = Seed::new(tuning.setup.seed).named("tuning");
        let control = Control::serial(cancel);
        let tasks = Task::drawn_from(&tuning.setup, seed, TASKS)?;
        let starts = tasks.iter().map(|task| Trajectory::start(task, &control)).collect::<Result<_>>()?;
        let evals_allowed = tuning.effort() * tuning.setup.budget;
        let progress = Progress { evals_spent: 0, evals_allowed, settings: tuning.start, best: None, scores: None };
        Ok(Self { tuning, ledger, seed, tasks, starts, control, progress: Mutex::new(progress), report })
    }

    /// The search is a pure function of its seeds, so going on is a replay in which known trials cost nothing.
    fn trial<'b>(&'b self, plan: &'b Plan, task: usize, budget: u64) -> ledger::Trial<'b> {
        let method = self.seed.named(plan.initial.method.name());
        let settings =
            plan.initial.entries().fold(method, |seed, (key, value)| seed.named(key.name).child(value.to_bits()));
        let id = settings.child(task as u64).child(budget).bits();
        ledger::Trial { id, task: &self.tasks[task], start: &self.starts[task], plan, budget }
    }

    /// The start, with what calibration would choose for it.
    fn first_guess(&self) -> Result<Settings> {
        let start = self.tuning.start;
        if !start.calibrates() {
            return Ok(start);
        }
        let plan = Plan::new(start);
        let trial = self.trial(&plan, 0, u64::MAX);
        let mut trajectory = trial.resumed(self.ledger);
        let mut rhythm = self.ledger.rhythm();
        loop {
            let state = &trajectory.state;
            if let Some(chosen) = Stepper::new(&start).calibration(state).and_then(|found| found.settings(&start)) {
                self.ledger.keep_unfinished(trial.id, &trajectory)?;
                let mut progress = self.progress.lock();
                progress.evals_spent = state.evals.min(progress.evals_allowed);
                return Ok(chosen);
            }
            match (&trajectory.status, trajectory.next_evals(&start)) {
                (Status::Failed(cause), _) => return Err(Error::Failed(cause.clone())),
                (_, None) => return Ok(start),
                (_, Some(until)) => trajectory.advance(trial.task, &plan, until, Recording::NOTHING, &self.control)?,
            }
            if rhythm.is_due() {
                rhythm.save(|| self.ledger.keep_unfinished(trial.id, &trajectory))?;
            }
        }
    }

    /// How many more runs of this share of the budget can be paid for.
    fn runs_left(&self, length: f64) -> usize {
        let progress = self.progress.lock();
        ((progress.evals_allowed - progress.evals_spent) as f64 / (self.tuning.setup.budget as f64 * length)) as usize
    }

    /// Runs each trial for this share of the budget.
    fn score(&self, trials: &[Trial], length: f64) -> Result<Vec<f64>> {
        let budget = (self.tuning.setup.budget as f64 * length) as u64;
        let scores = Mutex::new(vec![f64::INFINITY; trials.len()]);
        let best = |scores: &[f64]| {
            let tried =
                trials.iter().zip(scores).map(|(trial, &score)| Tried { settings: trial.settings, score, budget });
            tried.filter(|tried| tried.score.is_finite()).min_by(|a, b| a.score.total_cmp(&b.score))
        };
        let is_first = self.progress.lock().best.is_none();
        // The final may hold one setting twice, and two trials must not share a place in the ledger.
        let is_twin = |a: &Trial, b: &Trial| a.settings == b.settings && a.task == b.task;
        let distinct = trials
            .iter()
            .enumerate()
            .filter(|(index, trial)| !trials[..*index].iter().any(|other| is_twin(trial, other)));
        for_each(distinct, |(_, wanted)| {
            // A short run is a small copy of a long one, annealing included.
            let plan = Plan::new(wanted.settings.with(ANNEAL, wanted.settings.get(ANNEAL) * length));
            let trial = self.trial(&plan, wanted.task, budget);
            let outcome = match self.ledger.outcome(trial.id) {
                Some(known) => known,
                None => trial.run(0, self.ledger, &self.control)?.0,
            };
            let mut scores = scores.lock();
            let mut progress = self.progress.lock();
            for (score, _) in scores.iter_mut().zip(trials).filter(|(_, other)| is_twin(wanted, other)) {
                *score = outcome.score(self.tuning.goal);
                progress.evals_spent += outcome.evals;
            }
            if is_first {
                progress.best = best(&scores);
            }
            (self.report)(&progress);
            self.control.cancel.check()
        })?;
        let scores = scores.into_inner();
        let mut progress = self.progress.lock();
        progress.best = best(&scores).or(progress.best);
        (self.report)(&progress);
        Ok(scores)
    }

    /// Returns each round's guess and its best trial, those of the latest round first.
    fn evolve(&self) -> Result<Vec<Settings>> {
        let mut belief = Belief::new(self.tuning.keys(), self.first_guess()?);
        let mut finalists = Vec::new();
        let mut round = 0;
        for Stage { length, rounds, effort } in STAGES {
            belief.widen();
            let affordable = self.tuning.effort() as f64 * effort / (length * rounds as f64);
            let population = (affordable as usize).max(LEAST_POPULATION);
            for _ in 0..rounds {
                if self.runs_left(length) < population + (FINAL_RUNS as f64 / length) as usize {
                    break;
                }
                let seed = self.seed.child(round as u64);
                let points: Vec<_> = (0..population as u64).map(|index| belief.draw(seed.child(index))).collect();
                let trial = |point| Trial { settings: belief.settings_at(point), task: round % TASKS };
                let trials: Vec<Trial> = points.iter().map(trial).collect();
                let mut ranked: Vec<_> = self.score(&trials, length)?.into_iter().zip(points).collect();
                ranked.sort_by(|a, b| a.0.total_cmp(&b.0));

                belief.learn(&ranked);
                self.progress.lock().settings = belief.guess();
                finalists.splice(..0, [belief.guess(), belief.settings_at(&ranked[0].1)]);
                round += 1;
            }
        }
        Ok(finalists)
    }

    /// The start takes part, so tuning never hands back something worse.
    fn hold_final(self, mut finalists: Vec<Settings>) -> Result<Progress> {
        let tasks = (self.runs_left(1.0) / FINAL_RUNS).clamp(1, FINAL_TASKS);
        finalists.truncate((self.runs_left(1.0) / tasks).saturating_sub(1));
        finalists.push(self.tuning.start);
        let trials_of = |&settings: &Settings| (0..TASKS).rev().take(tasks).map(move |task| Trial { settings, task });
        let trials: Vec<Trial> = finalists.iter().flat_map(trials_of).collect();
        let scores: Vec<f64> = self.score(&trials, 1.0)?.chunks(tasks).map(|own| mean(own.iter().copied())).collect();

        // From the back, so that the start wins a tie.
        let best = (0..scores.len()).rev().min_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap_or(0);
        let scores = Scores { before: scores[scores.len() - 1], after: scores[best] };
        Ok(Progress { settings: finalists[best], scores: Some(scores), ..self.progress.into_inner() })
    }
}
