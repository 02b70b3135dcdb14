//! What the runs of one repeat share: the problem, the start and the random numbers.

use crate::error::Result;
use crate::experiment::Setup;
use crate::methods::{Blowup, State};
use crate::problems::Instance;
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
        }
    }

    /// One for each repeat.
    pub fn all(setup: &Setup) -> Result<Vec<Self>> {
        Self::drawn_from(setup, Seed::new(setup.seed), setup.repeats)
    }

    pub fn drawn_from(setup: &Setup, seed: Seed, count: usize) -> Result<Vec<Self>> {
        let seeds: Vec<Seed> = (0..count as u64).map(|repeat| seed.child(repeat)).collect();
        let problems = (setup.problem.kind.build)(&setup.problem, &seeds)?;
        let metrics = setup.problem.metrics().len();
        Ok(problems.into_iter().zip(seeds).map(|(problem, seed)| Self::new(problem, seed, metrics)).collect())
    }
}
