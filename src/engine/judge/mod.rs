//! The truth about a run on a user's own problem: Ψ(x) from a fresh inner solve, and a verdict.
//!
//! There is one judge for all methods and problems. None of its evaluations counts towards a run's budget. It changes a
//! run in one case only: `auto` and `global` go on from a better point that it finds after they have stopped.

mod case;
mod check;
mod examination;
mod finding;
#[cfg(test)]
mod generated;
mod progress;
mod reduced;
mod remarks;
mod solve;
#[cfg(test)]
mod tests;
mod trend;
mod verdict;
mod wording;

pub use finding::{Finding, Verdict};
pub use solve::has_estimated_curve;

use super::Trace;
use crate::error::{Error, Result};
use crate::methods::{Settings, State};
use crate::oracle::{Control, Iterates, Shape};
use crate::problems::metric::VALUE;
use crate::problems::{Cost, Instance};
use crate::solver::constrained::Minimum;
use crate::vector::distance;
use case::Case;
use examination::{Effort, Examination};
use progress::Measured;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use solve::{Best, Obstacle, Solution, Solving};
use std::sync::Arc;
use trend::Trend;

/// Solving for the curves takes at most one evaluation for this many of the run's.
const RUN_EVALS_FOR_ONE: u64 = 10;
/// The user's solver may be far dearer than a value. Each solve counts as this part of the run so far, so that the points of a
/// curve lie a tenth further on each time.
const RUN_EVALS_FOR_A_SOLVE: u64 = 100;
/// A formula's values cost next to nothing, so it gets this many more.
const FREE_EVALS: u64 = 2000;
/// A problem is slow once a run has taken this many seconds, at so many for each evaluation.
const SLOW_RUN_SECONDS: f64 = 2.0;
const SLOW_VALUE_SECONDS: f64 = 2e-3;
/// Where the user has set no limit, a verdict may take one evaluation for this many of the run's.
const RUN_EVALS_FOR_ONE_CHECKED: u64 = 2;
/// Unless the problem is slow, it may take this many in any case.
const CHECKING_EVALS: u64 = 20_000;
/// Where values cost next to nothing it may take this many, as long as their points have no more than so many numbers.
const CHEAP_CHECKING_EVALS: u64 = 3_000_000;
const CHEAP_CHECKING_ENTRIES: u64 = 300_000_000;
/// A value from Rust costs next to nothing if it takes fewer seconds than this, with the solver's own work.
const QUICK: f64 = 1e-4;
/// Other minima of g are looked for only where the calls would cover this many usual verdicts.
const SEARCHING_FACTOR: u64 = 3;
/// A certificate is tried on a part of its usual calls, since it often needs fewer, and known values cost none.
const OPTIMISM: u64 = 2;
const NOISE_CALLS: u64 = 100;
/// Ψ is measured at a run's end, at its start and on its way. The last is left out where fewer calls than so many remain.
const MEASURED_POINTS: u64 = 3;
const CALLS_FOR_TWO_POINTS: u64 = 12_000;
/// A run goes on from a better point at most this often.
const MOST_RESUMPTIONS: usize = 10;

/// Shared by the runs of one repeat.
#[derive(Clone)]
pub struct Judge {
    problem: Arc<dyn Instance>,
    cost: Cost,
}

/// A run that has ended.
#[derive(Clone, Copy)]
pub struct Ended<'a> {
    pub state: &'a State,
    pub seconds: f64,
    pub settings: &'a Settings,
    pub trace: &'a Trace,
    /// Whether `max_calls` ended it, and not its budget.
    pub has_met_cap: bool,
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
    /// More calls might have given another verdict.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_short_of_calls: bool,
    /// The better points from which the run has gone on, each with the evaluations at which it had stopped.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    resumptions: Vec<Best>,
    /// An earlier release has ended the run. Opening it must not change its result, so it goes on only with a new budget.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    keeps_result: bool,
    /// An earlier release had a second judge for constraints and `global`, which stored its fits under this name.
    #[serde(default, rename = "terrain", skip_serializing, deserialize_with = "is_present")]
    is_from_second_judge: bool,
    /// Where the curve is only estimated: the run's points at its last two doublings of the evaluations.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    doublings: Vec<(u64, Iterates)>,
    /// Ψ(x₀) − Ψ*, the gap's denominator.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    first_gap: Option<f64>,
}

/// The calls that one careful measurement of Ψ is given.
pub fn solving_calls(shape: &Shape) -> u64 {
    3 * solve::usual_calls(shape)
}

/// About what a verdict takes at a smooth minimum: Ψ at both ends, the tests for noise, and the certificate.
pub fn usual_calls(problem: &dyn Instance) -> u64 {
    let shape = &problem.shape();
    if problem.inner_level().has_solver() {
        return reduced::usual_calls(problem);
    }
    2 * solve::usual_calls(shape) + NOISE_CALLS + check::usual_calls(shape)
}

fn is_present<'de, D: serde::Deserializer<'de>>(deserializer: D) -> std::result::Result<bool, D::Error> {
    IgnoredAny::deserialize(deserializer).map(|_| true)
}

impl Judgement {
    /// As it was read from a workspace, which an earlier release may have written.
    #[must_use]
    pub fn upgraded(mut self, state: &State) -> Self {
        let lacks_minima =
            state.found().is_some() && self.verdict.as_ref().is_some_and(|verdict| verdict.minima.is_none());
        let is_outdated = std::mem::take(&mut self.is_from_second_judge) || lacks_minima;
        if let Some(verdict) = &mut self.verdict {
            if is_outdated && verdict.finding != Finding::Diverged {
                (verdict.lower_than, self.solution) = (None, None);
            }
            self.keeps_result |= verdict.is_outdated();
            // It stood only in the sentence.
            let stated =
                verdict.reasons.split_once("within about ").and_then(|(_, rest)| rest.split(' ').next()?.parse().ok());
            verdict.radius = verdict.radius.or(stated);
        }
        self
    }

    /// The point from which a run goes on that has stopped by itself after this many evaluations.
    pub fn resumption(&self, evals: u64) -> Option<Minimum> {
        let Best { value, z, x, .. } = self.resumptions.iter().find(|point| point.evals == evals)?.clone();
        Some(Minimum { z, x, value })
    }

    pub fn is_solved(&self) -> bool {
        self.solution.is_some()
    }

    pub fn lacks_verdict(&self) -> bool {
        self.verdict.as_ref().is_none_or(Verdict::is_outdated)
    }

    /// Whether Ψ is unknown only because our own inner solve was too costly, got stuck or made the program crash.
    pub fn lacks_means_for_value(&self) -> bool {
        let obstacle = self.solution.as_ref().and_then(|solution| solution.obstacle.as_ref());
        matches!(obstacle, Some(Obstacle::TooCostly | Obstacle::Stuck | Obstacle::Crashed(_)))
    }

    /// Whether another budget or cap may lead to another verdict.
    pub fn depends_on_limits(&self) -> bool {
        self.is_short_of_calls || self.keeps_result
    }

    /// After a step.
    pub fn outdate(&mut self) {
        self.solution = None;
        self.verdict = None;
        self.checked_best = None;
        (self.is_short_of_calls, self.keeps_result) = (false, false);
    }

    /// As it was after this many evaluations, as far as that is known.
    pub fn rewound(&self, evals: u64) -> Self {
        Self {
            spent: self.spent.min(evals / RUN_EVALS_FOR_ONE),
            best: self.best.clone().filter(|best| best.evals <= evals),
            resumptions: self.resumptions.iter().filter(|point| point.evals <= evals).cloned().collect(),
            doublings: self.doublings.iter().filter(|point| point.0 <= evals).cloned().collect(),
            ..Self::default()
        }
    }

    fn note_doubling(&mut self, state: &State) {
        if state.evals > 0 && self.doublings.last().is_none_or(|last| state.evals >= 2 * last.0) {
            self.doublings.drain(..self.doublings.len().saturating_sub(1));
            self.doublings.push((state.evals, state.iterates.clone()));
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
        Self { problem, cost }
    }

    pub fn has_free_values(&self) -> bool {
        self.cost == Cost::Low
    }

    /// A program is limited to a number of calls instead, so that its results do not depend on the clock.
    fn is_slow(&self, state: &State, seconds: f64) -> bool {
        !self.problem.is_rationed() && seconds > SLOW_RUN_SECONDS && seconds > SLOW_VALUE_SECONDS * state.evals as f64
    }

    /// Before a run has stepped, nobody knows how slow a function is.
    pub fn solves_unasked(&self, state: &State, seconds: f64) -> bool {
        self.cost == Cost::Low || (state.evals > 0 && !self.is_slow(state, seconds))
    }

    /// `value` and `z_error` for a curve, or NaN while the run has not yet earned another solve.
    pub fn measure_live(&self, state: &State, judgement: &mut Judgement, control: &Control) -> Result<[f64; 2]> {
        if let Some(search) = state.reduced() {
            return Ok(search.value().map_or([f64::NAN; 2], |value| [value, 0.0]));
        }
        let free = if self.cost == Cost::Low { FREE_EVALS } else { 0 };
        let credit = (free + state.evals / RUN_EVALS_FOR_ONE).saturating_sub(judgement.spent).min(control.room());
        let solving = Solving::live(&*self.problem, credit, control);
        if has_estimated_curve(&*self.problem) {
            judgement.note_doubling(state);
            // The start's z says nothing of z*(x).
            let (value, evals) = if state.iterates.z == self.problem.start().z {
                (f64::NAN, 0)
            } else {
                solving.estimate(&state.iterates)?
            };
            judgement.spent += evals;
            return Ok([value, f64::NAN]);
        }
        if credit < solving.usual_cost().max(2 * judgement.last_cost) {
            return Ok([f64::NAN; 2]);
        }
        let solution = solving.solve(&state.iterates)?;
        let dear_solve = if self.problem.inner_level().has_solver() { state.evals / RUN_EVALS_FOR_A_SOLVE } else { 0 };
        judgement.spent += solution.evals.max(dear_solve);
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
        let solution = self.thorough(state, seconds, control).for_estimates(MEASURED_POINTS).solve(&state.iterates)?;
        Ok(metrics(judgement.solution.insert(solution), state))
    }

    /// Puts `value` and `z_error` among a run's metrics, and the gap last if the least Ψ is known.
    pub fn fill_in(
        &self,
        metrics: &mut [f64],
        measured: [f64; 2],
        least: Option<f64>,
        judgement: &mut Judgement,
        control: &Control,
    ) -> Result<()> {
        metrics[VALUE..][..2].copy_from_slice(&[self.problem.terms().outer.signed(measured[0]), measured[1]]);
        let Some(least) = least.filter(|_| measured[0].is_finite()) else { return Ok(()) };
        if judgement.first_gap.is_none() {
            let first = Solving::live(&*self.problem, CHECKING_EVALS, control).solve(&self.problem.start())?;
            // A start that is infeasible, or already the solution, gives no gap to measure by.
            let otherwise = least.abs().max(1.0);
            judgement.first_gap =
                Some(Some(first.value - least).filter(|gap| *gap > 1e-9 * otherwise).unwrap_or(otherwise));
        }
        metrics[metrics.len() - 1] = (measured[0] - least) / judgement.first_gap.unwrap_or(f64::NAN);
        Ok(())
    }

    fn thorough(&self, state: &State, seconds: f64, control: &Control) -> Solving<'_> {
        let search = match self.cost {
            _ if control.room() < SEARCHING_FACTOR * usual_calls(&*self.problem) => solve::InnerSearch::Nowhere,
            Cost::Low => solve::InnerSearch::Anywhere,
            _ if self.is_slow(state, seconds) => solve::InnerSearch::Nowhere,
            _ => solve::InnerSearch::WithinBounds,
        };
        Solving::thorough(&*self.problem, state.evals, search, control)
    }

    /// For a run that has ended, and whose present state has been measured fully unless it diverged.
    pub fn give_verdict(&self, ended: Ended, judgement: &mut Judgement, control: &Control) -> Result<()> {
        let Ended { state, seconds, settings, trace, has_met_cap } = ended;
        let earlier = judgement.doublings.iter().rfind(|point| 2 * point.0 <= state.evals);
        let earlier = earlier.filter(|_| !state.is_at_rest() && control.room() >= CALLS_FOR_TWO_POINTS);
        let solving = self.thorough(state, seconds, control).for_estimates(1 + u64::from(earlier.is_some()));
        let (start, terms) = (self.problem.start(), self.problem.terms());
        let end = judgement.solution.as_ref().map(|solution| solution.at(&state.iterates.x));
        let noises = unless_crashed(solving.noises(&start, end.as_ref()))?.unwrap_or_default();
        let Some(solution) = &judgement.solution else {
            let best = judgement.best.as_ref().map_or(Ok(None), |best| solving.measured_again(best))?;
            let (finding, reasons) = (Finding::Diverged, ".".into());
            let remarks = remarks::remarks(terms, finding, state, settings, noises, f64::NAN, best.as_ref());
            let (lower_than, better) = (Some(f64::NEG_INFINITY), best.clone());
            judgement.verdict = Some(Verdict {
                finding,
                reasons,
                remarks,
                lower_than,
                radius: None,
                better,
                worst_value: None,
                minima: None,
            });
            judgement.checked_best = best;
            return Ok(());
        };
        // With no Ψ at the end, there is nothing to compare with.
        let first = if solution.value.is_finite() { solving.solve(&start)? } else { Solution::unknown(&start) };
        let earlier = match earlier.filter(|_| first.value.is_finite()) {
            Some((evals, at)) => {
                let Solution { value, value_error, .. } = solving.solve(at)?;
                value.is_finite().then_some(Measured { value, error: value_error.unwrap_or(0.0), evals: *evals })
            }
            None => None,
        };
        let shape = self.problem.shape();
        let case = Case {
            start: &start,
            bounds: self.problem.bounds(),
            terms,
            state,
            settings,
            solution,
            start_value: first.value,
            start_error: first.value_error.unwrap_or(0.0),
            earlier,
            is_sampled: shape.inner_samples.max(shape.outer_samples) > 1,
            noises,
            trend: Trend::of(trace, terms.outer),
            has_met_cap,
        };
        let examination = Examination {
            problem: &*self.problem,
            solving: &solving,
            case,
            effort: Effort { worth: self.most_checked(state, seconds), is_cheap: self.is_cheap(state, seconds) },
            best: judgement.best.as_ref(),
        };
        let outcome = examination.conclude()?;
        let is_new = |better: &Best| {
            let earlier = &judgement.resumptions;
            earlier.len() < MOST_RESUMPTIONS
                && earlier.iter().all(|point| point.evals != state.evals && better.value < point.value)
        };
        let resumption = outcome
            .verdict
            .better
            .clone()
            .filter(|better| state.is_at_rest() && !judgement.keeps_result && is_new(better));
        judgement.resumptions.extend(resumption.map(|better| Best { evals: state.evals, ..better }));
        (judgement.checked_best, judgement.is_short_of_calls) = (outcome.checked_best, outcome.is_short_of_calls);
        judgement.verdict = Some(outcome.verdict);
        Ok(())
    }

    fn is_cheap(&self, state: &State, seconds: f64) -> bool {
        match self.cost {
            Cost::Low => true,
            Cost::Unknown => seconds <= QUICK * state.evals.max(1000) as f64,
            Cost::High => false,
        }
    }

    /// The most evaluations that a certificate is worth where the user has set no limit.
    fn most_checked(&self, state: &State, seconds: f64) -> u64 {
        let shape = self.problem.shape();
        let least = match self.is_cheap(state, seconds) {
            true => CHEAP_CHECKING_EVALS.min(CHEAP_CHECKING_ENTRIES / (shape.p + shape.d) as u64),
            false if self.is_slow(state, seconds) => 0,
            false => CHECKING_EVALS,
        };
        least.max(state.evals / RUN_EVALS_FOR_ONE_CHECKED)
    }
}

/// A program that crashes here has not failed the run.
fn unless_crashed<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(Error::Stopped) => Err(Error::Stopped),
        other => Ok(other.ok()),
    }
}
