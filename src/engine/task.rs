//! What the runs of one repeat share: the problem, the start and the random numbers.

use super::judge::Judge;
use crate::error::Result;
use crate::experiment::Setup;
use crate::methods::{Blowup, State};
use crate::problems::{Cost, Fingerprints, Instance, metric};
use crate::random::Seed;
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
    /// Of the files from which the problem was built.
    pub fingerprints: Arc<Fingerprints>,
}

impl Task {
    pub fn new(problem: Arc<dyn Instance>, seed: Seed, metrics: usize) -> Self {
        let start = problem.start();
        Self {
            problem,
            seed: seed.named("method"),
            growth_bound: Blowup::bound(&start),
            start: Arc::new(State::new(start)),
            metrics,
            judge: None,
            fingerprints: Arc::default(),
        }
    }

    /// For a user's own problem.
    pub fn judged(problem: Arc<dyn Instance>, seed: Seed, cost: Cost) -> Self {
        Self { judge: Some(Judge::new(problem.clone(), cost)), ..Self::new(problem, seed, metric::OWN.len()) }
    }

    /// One for each repeat.
    pub fn all(setup: &Setup) -> Result<Vec<Self>> {
        Self::drawn_from(setup, Seed::new(setup.seed), setup.repeats)
    }

    pub fn drawn_from(setup: &Setup, seed: Seed, count: usize) -> Result<Vec<Self>> {
        let seeds: Vec<Seed> = (0..count as u64).map(|repeat| seed.child(repeat)).collect();
        let problems = (setup.problem.kind.build)(&setup.problem, &seeds)?;
        let metrics = setup.problem.metrics().len();
        let kind = setup.problem.kind;
        let fingerprints = Arc::new(Fingerprints::of(&setup.problem));
        let task = |(problem, seed)| {
            let task =
                if kind.is_own { Self::judged(problem, seed, kind.cost) } else { Self::new(problem, seed, metrics) };
            Self { fingerprints: fingerprints.clone(), ..task }
        };
        Ok(problems.into_iter().zip(seeds).map(task).collect())
    }
}
