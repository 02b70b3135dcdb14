//! The truth about a run on a user's own problem: Ψ(x) from a fresh inner solve, and a verdict.
//!
//! None of these evaluations counts towards a run's budget, and none changes its steps.

mod solve;
#[cfg(test)]
mod tests;
mod verdict;
mod wording;

pub use verdict::{Finding, Verdict};

use crate::error::Result;
use crate::methods::State;
use crate::oracle::Control;
use crate::problems::{Cost, Instance};
use crate::vector::distance;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use solve::{Solution, Solving};
use std::sync::Arc;

/// Solving for the curves takes at most one evaluation for this many of the run's.
const RUN_EVALS_FOR_ONE: u64 = 10;
/// A formula's values cost next to nothing, so it gets this many more.
const FREE_EVALS: u64 = 2000;
/// A problem is slow once a run has taken this many seconds, at this many for each evaluation.
const SLOW: [f64; 2] = [2.0, 2e-3];

/// Shared by the runs of one repeat.
#[derive(Clone)]
pub struct Judge {
    problem: Arc<dyn Instance>,
    cost: Cost,
    /// Ψ at the start, once a verdict has needed it.
    start_value: Arc<Mutex<Option<f64>>>,
}

/// What has been found out about one trajectory.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Judgement {
    /// On solving for the curves, in all and the last time.
    spent: u64,
    last_cost: u64,
    /// The lowest Ψ on the curve.
    best: Option<Best>,
    /// That point as the verdict measured it.
    checked_best: Option<Best>,
    /// For the present state, over as many samples as can be afforded.
    solution: Option<Solution>,
    pub verdict: Option<Verdict>,
    /// The user wants Ψ now, however slow the problem is.
    pub is_asked: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Best {
    pub value: f64,
    pub evals: u64,
    /// z*(x), and not the run's own z.
    pub z: Vec<f64>,
    pub x: Vec<f64>,
}

pub fn is_slow(state: &State, seconds: f64) -> bool {
    seconds > SLOW[0] && seconds > SLOW[1] * state.evals as f64
}

impl Judgement {
    pub fn is_solved(&self) -> bool {
        self.solution.is_some()
    }

    /// After a step.
    pub fn outdate(&mut self) {
        self.solution = None;
        self.verdict = None;
        self.checked_best = None;
    }

    /// As it was after this many evaluations, as far as that is known.
    pub fn rewound(&self, evals: u64) -> Self {
        Self {
            spent: self.spent.min(evals / RUN_EVALS_FOR_ONE),
            best: self.best.clone().filter(|best| best.evals <= evals),
            ..Self::default()
        }
    }

    /// The best point that was measured, which may be the present one.
    pub fn best(&self, state: &State) -> Option<Best> {
        let present = self.solution.as_ref().and_then(|solution| Best::of(solution, state));
        let earlier = if self.verdict.is_some() { &self.checked_best } else { &self.best };
        present.into_iter().chain(earlier.clone()).min_by(|a, b| a.value.total_cmp(&b.value))
    }
}

impl Best {
    fn of(solution: &Solution, state: &State) -> Option<Self> {
        let best =
            || Self { value: solution.value, evals: state.evals, z: solution.z.clone(), x: state.iterates.x.clone() };
        solution.value.is_finite().then(best)
    }
}

/// `value` and `z_error`.
fn metrics(solution: &Solution, state: &State) -> [f64; 2] {
    [solution.value, if solution.value.is_finite() { distance(&state.iterates.z, &solution.z) } else { f64::NAN }]
}

impl Judge {
    pub fn new(problem: Arc<dyn Instance>, cost: Cost) -> Self {
        Self { problem, cost, start_value: Arc::default() }
    }

    /// Before a run has stepped, nobody knows how slow a program is.
    pub fn solves_unasked(&self, state: &State, seconds: f64) -> bool {
        self.cost == Cost::Low || (state.evals > 0 && !is_slow(state, seconds))
    }

    /// `value` and `z_error` for a curve, or NaN while the run has not yet earned another solve.
    pub fn measure_live(&self, state: &State, judgement: &mut Judgement, control: &Control) -> Result<[f64; 2]> {
        let free = if self.cost == Cost::Low { FREE_EVALS } else { 0 };
        let credit = (free + state.evals / RUN_EVALS_FOR_ONE).saturating_sub(judgement.spent);
        let solving = Solving::live(&*self.problem, credit, control);
        if credit < solving.usual_cost().max(2 * judgement.last_cost) {
            return Ok([f64::NAN; 2]);
        }
        let solution = solving.solve(&state.iterates)?;
        judgement.spent += solution.evals;
        // A program that crashed is asked less and less often.
        judgement.last_cost = if solution.has_crashed() { 10 * credit } else { solution.evals };
        if judgement.best.as_ref().is_none_or(|best| solution.value < best.value) {
            judgement.best = Best::of(&solution, state);
        }
        Ok(metrics(&solution, state))
    }

    /// `value` and `z_error`, as exactly as can be afforded.
    pub fn measure_fully(
        &self,
        state: &State,
        seconds: f64,
        judgement: &mut Judgement,
        control: &Control,
    ) -> Result<[f64; 2]> {
        let solution = self.thorough(state, seconds, control).solve(&state.iterates)?;
        Ok(metrics(judgement.solution.insert(solution), state))
    }

    fn thorough(&self, state: &State, seconds: f64, control: &Control) -> Solving<'_> {
        let search = match self.cost {
            Cost::Low => solve::Search::Anywhere,
            _ if is_slow(state, seconds) => solve::Search::Nowhere,
            _ => solve::Search::WithinBounds,
        };
        Solving::thorough(&*self.problem, state.evals, search, control)
    }
}
