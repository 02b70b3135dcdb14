//! What the runs of one repeat share: the problem, the start and the random numbers.

use super::allowance::Allowance;
use super::judge::Judge;
use crate::cancel::Cancel;
use crate::error::{Error, Result, bad_input};
use crate::experiment::Setup;
use crate::methods::{Blowup, Penalty, State};
use crate::problems::{Cost, Fingerprints, Instance, metric, own};
use crate::random::Seed;
use crate::solver::reduced;
use crate::text;
use std::sync::Arc;

#[derive(Clone)]
pub struct Task {
    pub problem: Arc<dyn Instance>,
    pub seed: Seed,
    pub start: Arc<State>,
    /// How many metrics the problem has.
    pub(super) metrics: usize,
    /// The size at which an iterate has blown up.
    pub growth_bound: f64,
    /// For a user's own problem.
    pub judge: Option<Judge>,
    /// Its least Ψ, if the user knows that.
    pub least: Option<f64>,
    /// Of the files from which the problem was built.
    pub fingerprints: Arc<Fingerprints>,
    /// For each run on it.
    pub allowance: Allowance,
}

impl Task {
    pub fn new(problem: Arc<dyn Instance>, seed: Seed, metrics: usize) -> Self {
        let start = problem.start();
        let growth_bound = Blowup::bound(&start);
        let mut start = State::new(start);
        start.evals = problem.start_cost();
        start.penalty = Penalty::new(&*problem);
        let first_solve_cost = || reduced::point_cost(&problem.shape(), &problem.constraints().outer);
        start.first_solve_cost = problem.inner_level().has_solver().then(first_solve_cost);
        Self {
            problem,
            seed: seed.named("method"),
            growth_bound,
            start: Arc::new(start),
            metrics,
            judge: None,
            least: None,
            fingerprints: Arc::default(),
            allowance: Allowance::UNLIMITED,
        }
    }

    /// For a user's own problem.
    pub fn judged(problem: Arc<dyn Instance>, seed: Seed, cost: Cost) -> Self {
        Self { judge: Some(Judge::new(problem.clone(), cost)), ..Self::new(problem, seed, metric::OWN.len()) }
    }

    /// One for each repeat, where nobody would cancel.
    pub fn all(setup: &Setup) -> Result<Vec<Self>> {
        Self::of_repeats(setup, &Cancel::default())
    }

    pub fn of_repeats(setup: &Setup, cancel: &Cancel) -> Result<Vec<Self>> {
        Self::drawn_from(setup, Seed::new(setup.seed), setup.repeats, cancel)
    }

    pub fn drawn_from(setup: &Setup, seed: Seed, count: usize, cancel: &Cancel) -> Result<Vec<Self>> {
        let seeds: Vec<Seed> = (0..count as u64).map(|repeat| seed.child(repeat)).collect();
        let kind = setup.problem.kind;
        let problems =
            (kind.build)(&setup.problem, &seeds, &setup.build_context(cancel)).map_err(|error| match error {
                Error::OutOfCalls => bad_input!(
                    "`max_calls` leaves too few calls to try the model on its clean images; {} are spent, so raise it",
                    text::grouped(setup.counter.calls())
                ),
                other => other,
            })?;
        let metrics = setup.problem.metrics().len();
        let fingerprints = Arc::new(Fingerprints::of(&setup.problem));
        let task = |(problem, seed)| {
            let task =
                if kind.is_own { Self::judged(problem, seed, kind.cost) } else { Self::new(problem, seed, metrics) };
            let least = own::least(&setup.problem);
            Self { fingerprints: fingerprints.clone(), metrics, least, ..task.with_share(setup, None) }
        };
        Ok(problems.into_iter().zip(seeds).map(task).collect())
    }

    /// For a replay, whose steps are not cut short.
    #[must_use]
    pub fn unlimited(&self) -> Self {
        Self { allowance: Allowance::UNLIMITED, ..self.clone() }
    }

    /// With this part of `max_calls` for each run, where the job divides that.
    #[must_use]
    pub fn with_share(&self, setup: &Setup, share: Option<u64>) -> Self {
        Self { allowance: Allowance::new(setup, &*self.problem, share), ..self.clone() }
    }
}
