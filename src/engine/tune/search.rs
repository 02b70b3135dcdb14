//! The rounds of a search, its final, and the check of its winner.

use super::belief::Belief;
use super::{Claim, Report, Tried, Tuning};
use crate::cancel::Cancel;
use crate::engine::comparison::Comparer;
use crate::engine::ledger::{self, Ledger};
use crate::engine::sweep::for_each;
use crate::engine::{Recording, Status, Task, Trajectory};
use crate::error::{Error, Result};
use crate::experiment::Plan;
use crate::methods::knobs::ANNEAL;
use crate::methods::{Key, Settings, Stepper};
use crate::oracle::Control;
use crate::random::Seed;
use crate::vector::mean;
use parking_lot::Mutex;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The draws of the problem that the search tunes on.
const TASKS: usize = 8;
const LEAST_POPULATION: usize = 4;
/// The whole runs that are kept back for the final.
const FINAL_RUNS: f64 = 2.0;
/// The most tasks on which each finalist runs.
const FINAL_TASKS: usize = 6;

struct Stage {
    /// The share of the budget in one of its runs.
    length: f64,
    rounds: usize,
    /// Its share of the effort that the claim leaves.
    effort: f64,
}

const STAGES: [Stage; 3] = [
    Stage { length: 0.125, rounds: 2, effort: 0.1 },
    Stage { length: 1.0 / 3.0, rounds: 4, effort: 0.3 },
    Stage { length: 1.0, rounds: 5, effort: 0.46 },
];

/// One run that the search pays for.
struct Trial {
    settings: Settings,
    task: usize,
}

pub struct KnobSearch<'a> {
    tuning: &'a Tuning,
    ledger: &'a dyn Ledger,
    keys: Vec<Key>,
    seed: Seed,
    comparer: Arc<Comparer>,
    tasks: Vec<Task>,
    starts: Vec<Trajectory>,
    control: Control,
    report: Mutex<Report>,
    tell: &'a (dyn Fn(&Report) + Sync),
}

impl<'a> KnobSearch<'a> {
    pub fn new(
        tuning: &'a Tuning,
        ledger: &'a dyn Ledger,
        cancel: &Cancel,
        tell: &'a (dyn Fn(&Report) + Sync),
    ) -> Result<Self> {
        let seed = Seed::new(tuning.setup.seed).named("tuning");
        let control = Control::serial(cancel);
        let tasks = Task::drawn_from(&tuning.setup, seed, TASKS, cancel)?;
        let starts = tasks.iter().map(|task| Trajectory::start(task, &control)).collect::<Result<_>>()?;
        let keys: Vec<Key> = tuning.intervals().iter().map(|interval| interval.key).collect();
        let report = Mutex::new(Report::new(&tuning.name, &tuning.start, &keys, tuning.effort() * tuning.setup.budget));
        Ok(Self { tuning, ledger, keys, seed, comparer: tuning.comparer(), tasks, starts, control, report, tell })
    }

    pub fn run(self) -> Result<Report> {
        let centre = self.first_guess()?;
        self.report.lock().centre_on(&centre);
        let winner = self.hold_final(self.evolve(centre)?)?;
        let pair = [self.tuning.start, winner];
        let comparison = self.comparer.compare(pair, self.ledger, &self.control.cancel)?;
        let claim = Claim { values: self.values_of(&winner), comparison };
        let mut report = self.report.into_inner();
        let compared = pair.into_iter().filter_map(|settings| self.comparer.tested(settings));
        let spent = |repeat: &Trajectory| repeat.state.evals.saturating_sub(self.tasks[0].start.evals);
        report.evals_spent +=
            compared.map(|tested| tested.run.trajectories.iter().map(spent).sum::<u64>()).sum::<u64>();
        report.claim = Some(claim);
        Ok(report)
    }

    fn values_of(&self, settings: &Settings) -> Vec<f64> {
        self.keys.iter().map(|&key| settings.get(key)).collect()
    }

    /// The search is a pure function of its seeds, so going on is a replay in which known trials cost nothing.
    fn trial<'b>(&'b self, plan: &'b Plan, task: usize, budget: u64) -> ledger::Trial<'b> {
        let id = ledger::trial_id(self.seed, &plan.initial, task, budget);
        ledger::Trial { id, task: &self.tasks[task], start: &self.starts[task], plan, budget, keeps_x: false }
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
            if let Some(chosen) = Stepper::in_force(&start, state) {
                self.ledger.keep_unfinished(trial.id, &trajectory)?;
                let mut report = self.report.lock();
                report.evals_spent = state.evals.min(report.evals_allowed);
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

    /// How many more runs of this share of the budget can be paid for, beside those of the claim.
    fn runs_left(&self, length: f64) -> usize {
        let report = self.report.lock();
        let whole_runs = (report.evals_allowed - report.evals_spent) as f64 / self.tuning.setup.budget as f64;
        ((whole_runs - 2.0 * self.comparer.seeds as f64) / length) as usize
    }

    /// Runs each trial for this share of the budget. Those of a round are listed in the report.
    fn score(&self, trials: &[Trial], length: f64, round: Option<usize>) -> Result<Vec<f64>> {
        let spent_on_start = self.tasks.iter().map(|task| task.start.evals).max().unwrap_or(0);
        let budget = spent_on_start + ((self.tuning.setup.budget - spent_on_start) as f64 * length) as u64;
        // A short run is a small copy of a long one, annealing included.
        let shortened =
            |Trial { settings, .. }: &Trial| Plan::new(settings.with(ANNEAL, settings.get(ANNEAL) * length));
        let plans: Vec<Plan> = trials.iter().map(shortened).collect();
        // Twins are run once, as they share a place in the ledger.
        let mut twins: BTreeMap<u64, Vec<usize>> = BTreeMap::new();
        for (index, (trial, plan)) in trials.iter().zip(&plans).enumerate() {
            twins.entry(self.trial(plan, trial.task, budget).id).or_default().push(index);
        }
        let listed = |index: usize, score: f64| {
            let values = self.values_of(&trials[index].settings);
            round.map(|round| Tried { round, values, budget, score: score.is_finite().then_some(score) })
        };
        let scores = Mutex::new(vec![f64::INFINITY; trials.len()]);
        for_each(twins.into_iter(), |(id, indices)| {
            let trial = self.trial(&plans[indices[0]], trials[indices[0]].task, budget);
            let outcome = match self.ledger.outcome(id) {
                Some(known) => known,
                None => trial.run(0, self.ledger, &self.control)?.0,
            };
            let score = outcome.score(self.tuning.goal);
            indices.iter().for_each(|&index| scores.lock()[index] = score);
            let mut report = self.report.lock();
            report.evals_spent += outcome.evals - trial.task.start.evals;
            report.trials.extend(listed(indices[0], score));
            (self.tell)(&report);
            self.control.cancel.check()
        })?;
        // In an order that does not depend on the threads.
        let scores = scores.into_inner();
        let report = &mut *self.report.lock();
        report.trials.truncate(report.settled);
        report.trials.extend(scores.iter().enumerate().filter_map(|(index, &score)| listed(index, score)));
        report.settled = report.trials.len();
        (self.tell)(report);
        Ok(scores)
    }

    /// Returns each round's guess and its best trial, those of the latest round first.
    fn evolve(&self, centre: Settings) -> Result<Vec<Settings>> {
        let mut belief = Belief::new(self.tuning.intervals(), centre);
        let whole_runs = self.runs_left(1.0) as f64;
        // A final is no use if it leaves nothing to search with.
        let final_runs = if whole_runs >= 2.0 * FINAL_RUNS { FINAL_RUNS } else { 0.0 };
        let mut finalists = vec![belief.guess()];
        let mut round = 0;
        for Stage { length, rounds, effort } in STAGES {
            belief.widen();
            let population = ((whole_runs * effort / (length * rounds as f64)) as usize).max(LEAST_POPULATION);
            for round_of_stage in 0..rounds {
                if self.runs_left(length) < population + (final_runs / length) as usize {
                    break;
                }
                let seed = self.seed.child(round as u64);
                let mut points: Vec<_> = (0..population as u64).map(|index| belief.draw(seed.child(index))).collect();
                // Short runs can lead away from a start that is good in long ones, so each stage meets it again.
                if round_of_stage == 0 {
                    points[0] = belief.origin();
                }
                let trial = |point| Trial { settings: belief.settings_at(point), task: round % TASKS };
                let trials: Vec<Trial> = points.iter().map(trial).collect();
                let mut ranked: Vec<_> = self.score(&trials, length, Some(round))?.into_iter().zip(points).collect();
                ranked.sort_by(|a, b| a.0.total_cmp(&b.0));

                if round_of_stage == 0 && round > 0 && ranked[0].0.is_finite() && ranked[0].1 == belief.origin() {
                    belief.return_to_origin();
                } else {
                    belief.learn(&ranked);
                }
                finalists.splice(..0, [belief.guess(), belief.settings_at(&ranked[0].1)]);
                round += 1;
            }
        }
        Ok(finalists)
    }

    fn hold_final(&self, mut finalists: Vec<Settings>) -> Result<Settings> {
        let tasks = (self.runs_left(1.0) / 4).clamp(1, FINAL_TASKS);
        finalists.truncate((self.runs_left(1.0) / tasks).max(1));
        if let [only] = finalists[..] {
            return Ok(only);
        }
        let trials_of = |&settings: &Settings| (0..TASKS).rev().take(tasks).map(move |task| Trial { settings, task });
        let trials: Vec<Trial> = finalists.iter().flat_map(trials_of).collect();
        let scores: Vec<f64> =
            self.score(&trials, 1.0, None)?.chunks(tasks).map(|own| mean(own.iter().copied())).collect();
        Ok(finalists[(0..scores.len()).min_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap_or(0)])
    }
}
