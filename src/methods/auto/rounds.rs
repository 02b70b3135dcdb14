//! Runs the minimiser in steps of a known cost, in rounds on a batch of samples that grows.

use crate::error::Result;
use crate::local::{self, Averaging, Interruption, Journal, Minimiser, Noises, Outcome, Precision, Values};
use crate::oracle::{Iterates, Oracle};
use crate::vector::distance;
use serde::{Deserialize, Serialize};

pub const GROWTH: u64 = 4;
/// Two rounds in a row that move x by less than this share of its way end a run on endless samples.
const SETTLED: f64 = 1e-3;
const COUNTABLE: u64 = 1 << 24;
/// Keeps the cost of a step far from overflowing.
const LARGEST_BATCH: u64 = 1 << 32;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rounds {
    minimiser: Minimiser,
    /// Of the minimiser's stage that the last step broke off, and the cost of the batch at which it did.
    journal: Journal,
    pending: u64,
    averaging: Averaging,
    start: Iterates,
    /// Whether asking again gives another value, so that a batch is never complete.
    is_unseeded: bool,
    /// Where the last round ended.
    last_x: Vec<f64>,
    settled_rounds: u32,
    pub outcome: Option<Outcome>,
}

impl Rounds {
    /// `start` is the problem's own, and `noises` are those of single values at `from`.
    pub fn new(oracle: &Oracle, start: &Iterates, from: &Iterates, batch: u64, noises: Noises) -> Self {
        let mut rounds = Self {
            minimiser: Minimiser::new(start, from, (batch == 1).then_some(noises), Precision::Loose),
            journal: Journal::default(),
            pending: 0,
            averaging: Averaging::SINGLE,
            start: start.clone(),
            is_unseeded: noises.is_unseeded(),
            last_x: from.x.clone(),
            settled_rounds: 0,
            outcome: None,
        };
        rounds.set_batch(batch, oracle);
        rounds
    }

    pub fn best(&self) -> &Iterates {
        &self.minimiser.best
    }

    pub fn evals_to_move(&self) -> u64 {
        self.averaging.cost(local::points_to_move(self.start.z.len(), self.start.x.len()))
    }

    fn set_batch(&mut self, batch: u64, oracle: &Oracle) {
        self.averaging = if self.is_unseeded {
            Averaging { inner: batch, outer: batch, first: 0 }
        } else {
            Averaging::of_at_most(batch, &oracle.shape)
        };
    }

    /// A step does its stage again from the beginning, so steps grow with the journal. That keeps the work of
    /// replaying in proportion to the evaluations.
    pub fn cost(&self) -> u64 {
        let points = 2 * (self.start.z.len() + self.start.x.len()) + self.journal.len() / 4;
        self.averaging.cost(points as u64).max(self.pending)
    }

    pub fn step(&mut self, oracle: &Oracle) -> Result<()> {
        let last_count = oracle.count() + self.cost();
        while self.outcome.is_none() {
            let values = Values::new(oracle, self.averaging, last_count - oracle.count())?;
            let values = values.replaying(std::mem::take(&mut self.journal));
            let mut advanced = self.minimiser.clone();
            match advanced.advance(&values) {
                Ok(()) => self.minimiser = advanced,
                Err(Interruption::Failed(error)) => return Err(error),
                Err(Interruption::OutOfEvaluations(cost)) => {
                    self.journal = values.into_journal();
                    self.pending = cost;
                    break;
                }
            }
            if let Some(outcome) = self.minimiser.outcome {
                self.end_round(outcome, oracle);
            }
        }
        Ok(())
    }

    fn end_round(&mut self, outcome: Outcome, oracle: &Oracle) {
        let x = &self.minimiser.best.x;
        let moved = distance(x, &self.last_x);
        let has_converged = outcome == Outcome::AtRest;
        let has_settled = has_converged && moved <= SETTLED * distance(x, &self.start.x);
        self.settled_rounds = if has_settled { self.settled_rounds + 1 } else { 0 };
        let batch = self.averaging.inner.max(self.averaging.outer);
        let is_whole = self.averaging.covers(&oracle.shape) && !self.is_unseeded;
        // One sample that is yet unseen can outweigh all the rest, so those that can be counted are all used.
        let are_endless = self.is_unseeded || oracle.shape.inner_samples.max(oracle.shape.outer_samples) > COUNTABLE;
        if is_whole || (are_endless && self.settled_rounds >= 2) || batch >= LARGEST_BATCH {
            self.outcome = Some(outcome);
            return;
        }
        self.last_x = x.clone();
        self.set_batch(GROWTH * batch, oracle);
        self.minimiser.begin_again();
    }
}
