//! Runs the solver in steps of a known cost, in rounds on a batch of samples that grows.

use crate::error::Result;
use crate::oracle::{Iterates, Oracle};
use crate::solver::constrained::Minimum;
use crate::solver::{Averaging, Interruption, Journal, Outcome, Solver, Values};
use crate::vector::distance;
use serde::{Deserialize, Serialize};

pub const GROWTH: u64 = 4;
/// Two rounds in a row that move x by less than this fraction of its distance travelled end a run on endless samples.
const SETTLED: f64 = 1e-3;
/// Beyond this many, samples are random draws, which can never all be used.
pub const COUNTABLE: u64 = 1 << 24;
/// Keeps the cost of a step far from overflowing.
const LARGEST_BATCH: u64 = 1 << 32;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rounds {
    pub solver: Solver,
    /// Of the solver's stage that the last step broke off, and the cost of the batch at which it did.
    journal: Journal,
    pending: u64,
    averaging: Averaging,
    pub start: Iterates,
    /// Whether asking again gives another value, so that a batch is never complete.
    pub is_unseeded: bool,
    /// Where the last round ended.
    last_x: Vec<f64>,
    settled_rounds: u32,
    pub outcome: Option<Outcome>,
}

impl Rounds {
    /// `start` is the problem's own.
    pub fn new(oracle: &Oracle, start: &Iterates, solver: Solver, batch: u64, is_unseeded: bool) -> Self {
        let mut rounds = Self {
            last_x: solver.best.x.clone(),
            solver,
            journal: Journal::default(),
            pending: 0,
            averaging: Averaging::SINGLE,
            start: start.clone(),
            is_unseeded,
            settled_rounds: 0,
            outcome: None,
        };
        rounds.set_batch(batch, oracle);
        rounds
    }

    /// See [`Solver::resume`].
    pub fn resume(&mut self, better: &Minimum) {
        self.solver.resume(better);
        (self.journal, self.pending, self.outcome) = (Journal::default(), 0, None);
    }

    pub fn evals_to_move(&self) -> u64 {
        self.averaging.cost(self.solver.points_to_move())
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
        self.averaging.cost(self.solver.step_points(self.journal.len() as u64)).max(self.pending)
    }

    /// Moves `at` to the best point. Changes nothing if it fails.
    pub fn step(&mut self, oracle: &Oracle, at: &mut Iterates) -> Result<()> {
        let mut next = self.clone();
        next.take_stages(oracle)?;
        at.clone_from(&next.solver.best);
        *self = next;
        Ok(())
    }

    fn take_stages(&mut self, oracle: &Oracle) -> Result<()> {
        let last_count = oracle.count() + self.cost();
        while self.outcome.is_none() {
            let values = Values::new(oracle, self.averaging, last_count - oracle.count())?;
            let values = values.replaying(std::mem::take(&mut self.journal));
            let mut advanced = self.solver.clone();
            match advanced.advance(&values) {
                Ok(()) => self.solver = advanced,
                Err(Interruption::Failed(error)) => return Err(error),
                Err(Interruption::Infeasible) => unreachable!("`Values::while_feasible` catches it"),
                Err(Interruption::OutOfEvaluations(cost)) => {
                    self.journal = values.into_journal();
                    self.pending = cost;
                    break;
                }
            }
            if let Some(outcome) = self.solver.outcome {
                self.end_round(outcome, oracle);
            }
        }
        Ok(())
    }

    fn end_round(&mut self, outcome: Outcome, oracle: &Oracle) {
        let x = &self.solver.best.x;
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
        self.solver.begin_again();
    }
}
