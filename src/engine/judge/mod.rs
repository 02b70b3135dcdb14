//! The truth about a run on a user's own problem: Ψ(x) from a fresh inner solve, and a verdict.
//!
//! None of these evaluations counts towards a run's budget, and none changes its steps.

mod case;
mod check;
mod examined;
mod finding;
#[cfg(test)]
mod generated;
mod remarks;
mod solve;
#[cfg(test)]
mod tests;
mod trend;
mod verdict;
mod wording;

pub use finding::{Finding, Verdict};

use super::Trace;
use crate::error::{Error, Result};
use crate::local::certifier::Evidence;
use crate::local::constrained::Terrain;
use crate::methods::{Settings, State};
use crate::oracle::{Control, Iterates, Shape};
use crate::problems::metric::VALUE;
use crate::problems::{Cost, Instance};
use crate::vector::distance;
use case::{Case, NEAR_IN_VALUE};
use check::{Check, Checking};
use examined::Examining;
use serde::{Deserialize, Serialize};
use solve::{Best, Solution, Solving};
use std::sync::Arc;
use trend::Trend;

/// Solving for the curves takes at most one evaluation for this many of the run's.
const RUN_EVALS_FOR_ONE: u64 = 10;
/// A formula's values cost next to nothing, so it gets this many more.
const FREE_EVALS: u64 = 2000;
/// A problem is slow once a run has taken this many seconds, at this many for each evaluation.
const SLOW: [f64; 2] = [2.0, 2e-3];
/// A verdict may take this share of the run's evaluations. Unless the problem is slow, it may take this many in any
/// case: for a program, and where values cost next to nothing.
const RUN_EVALS_FOR_ONE_CHECKED: u64 = 2;
const CHECKING_EVALS: [u64; 2] = [20_000, 3_000_000];
/// The latter holds for no more than this many numbers in all.
const CHECKING_ENTRIES: u64 = 300_000_000;
/// A value from Rust costs next to nothing if it takes fewer seconds than this, with the solver's own work.
const QUICK: f64 = 1e-4;
/// Other minima of g are looked for only where the calls would cover this many usual verdicts.
const SEARCHING_FACTOR: u64 = 3;
/// A certificate is tried on a part of its usual calls, since it often needs fewer, and known values cost none.
const OPTIMISM: u64 = 2;
const NOISE_CALLS: u64 = 100;

/// Shared by the runs of one repeat.
#[derive(Clone)]
pub struct Judge {
    problem: Arc<dyn Instance>,
    cost: Cost,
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
    /// The examiner's, which takes long to make.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    terrain: Option<Terrain>,
    /// The gap's 1, in Ψ.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    first_gap: Option<f64>,
}

/// The calls that one careful measurement of Ψ is given.
pub fn solving_calls(shape: &Shape) -> u64 {
    3 * solve::usual_calls(shape)
}

/// About what a verdict takes at a smooth minimum: Ψ at both ends, the tests for noise, and the certificate.
pub fn usual_calls(shape: &Shape) -> u64 {
    2 * solve::usual_calls(shape) + NOISE_CALLS + check::usual_calls(shape)
}

impl Judgement {
    pub fn is_solved(&self) -> bool {
        self.solution.is_some()
    }

    pub fn lacks_verdict(&self) -> bool {
        self.verdict.as_ref().is_none_or(Verdict::is_outdated)
    }

    pub fn was_short_of_calls(&self) -> bool {
        self.is_short_of_calls
    }

    /// Ψ at the present state, if it has been solved for.
    pub fn value(&self) -> Option<f64> {
        self.solution.as_ref().map(|solution| solution.value).filter(|value| value.is_finite())
    }

    /// After a step.
    pub fn outdate(&mut self) {
        self.solution = None;
        self.verdict = None;
        self.checked_best = None;
        self.is_short_of_calls = false;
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
        Self { problem, cost }
    }

    pub fn has_free_values(&self) -> bool {
        self.cost == Cost::Low
    }

    /// A program is held to a count of calls instead, so that its results do not depend on the clock.
    fn is_slow(&self, state: &State, seconds: f64) -> bool {
        !self.problem.is_rationed() && seconds > SLOW[0] && seconds > SLOW[1] * state.evals as f64
    }

    /// Before a run has stepped, nobody knows how slow a function is.
    pub fn solves_unasked(&self, state: &State, seconds: f64) -> bool {
        self.cost == Cost::Low || (state.evals > 0 && !self.is_slow(state, seconds))
    }

    /// `value` and `z_error` for a curve, or NaN while the run has not yet earned another solve.
    pub fn measure_live(&self, state: &State, judgement: &mut Judgement, control: &Control) -> Result<[f64; 2]> {
        let free = if self.cost == Cost::Low { FREE_EVALS } else { 0 };
        let credit = (free + state.evals / RUN_EVALS_FOR_ONE).saturating_sub(judgement.spent).min(control.room());
        let solving = Solving::live(&*self.problem, credit, control);
        if credit < solving.usual_cost().max(2 * judgement.last_cost) {
            return Ok([f64::NAN; 2]);
        }
        let solution = match self.examining(state, credit, control) {
            Some(examining) => examining.solve(&state.iterates, false, judgement)?,
            None => solving.solve(&state.iterates)?,
        };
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
        let allowance = self.most_checked(state, seconds).max(CHECKING_EVALS[0]);
        let solution = match self.examining(state, allowance, control) {
            // Where calls are short, the search for other minima of g is left to the verdict.
            Some(examining) => examining.solve(&state.iterates, control.room() >= allowance, judgement)?,
            None => self.thorough(state, seconds, control).solve(&state.iterates)?,
        };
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
        metrics[VALUE..][..2].copy_from_slice(&measured);
        let Some(least) = least.filter(|_| measured[0].is_finite()) else { return Ok(()) };
        if judgement.first_gap.is_none() {
            let start = State::new(self.problem.start());
            let first = match self.examining(&start, CHECKING_EVALS[0], control) {
                Some(examining) => examining.solve(&start.iterates, false, judgement)?,
                None => Solving::live(&*self.problem, CHECKING_EVALS[0], control).solve(&start.iterates)?,
            };
            // A start that is infeasible, or already the solution, gives no way to measure by.
            let otherwise = least.abs().max(1.0);
            judgement.first_gap =
                Some(Some(first.value - least).filter(|gap| *gap > 1e-9 * otherwise).unwrap_or(otherwise));
        }
        metrics[metrics.len() - 1] = (measured[0] - least) / judgement.first_gap.unwrap_or(f64::NAN);
        Ok(())
    }

    /// Where there are constraints, and for a run that breaks ties in g in f's favour.
    fn examining(&self, state: &State, allowance: u64, control: &Control) -> Option<Examining<'_>> {
        let is_examined = !self.problem.constraints().is_empty() || state.search().is_some();
        is_examined.then(|| Examining { problem: &*self.problem, allowance, control: control.measuring() })
    }

    fn thorough(&self, state: &State, seconds: f64, control: &Control) -> Solving<'_> {
        let search = match self.cost {
            _ if control.room() < SEARCHING_FACTOR * usual_calls(&self.problem.shape()) => solve::Search::Nowhere,
            Cost::Low => solve::Search::Anywhere,
            _ if self.is_slow(state, seconds) => solve::Search::Nowhere,
            _ => solve::Search::WithinBounds,
        };
        Solving::thorough(&*self.problem, state.evals, search, control)
    }

    /// For a run that has ended, and whose present state has been measured fully unless it diverged.
    pub fn give_verdict(
        &self,
        state: &State,
        seconds: f64,
        settings: &Settings,
        trace: &Trace,
        judgement: &mut Judgement,
        control: &Control,
    ) -> Result<()> {
        let allowance = self.most_checked(state, seconds).max(CHECKING_EVALS[0]);
        if let Some(examining) = self.examining(state, allowance, control).filter(|_| judgement.solution.is_some()) {
            return give_examined_verdict(&examining, state, settings, judgement);
        }
        let (solving, room) = (self.thorough(state, seconds, control), control.room());
        let start = self.problem.start();
        let end =
            judgement.solution.as_ref().map(|solution| Iterates::new(solution.z.clone(), state.iterates.x.clone()));
        let mut noises = unless_crashed(solving.noises(&start, end.as_ref()))?.unwrap_or_default();
        let mut lower_than = f64::NEG_INFINITY;
        let mut is_short = judgement.solution.as_ref().is_some_and(Solution::was_too_costly)
            && room < self.most_checked(state, seconds);
        let (finding, reasons) = match &judgement.solution {
            None => (Finding::Diverged, ".".into()),
            Some(solution) => {
                // With no Ψ at the end, there is nothing to compare with.
                let start_value = if solution.value.is_finite() { solving.solve(&start)?.value } else { f64::NAN };
                let bounds = self.problem.bounds();
                let case = Case {
                    start: &start,
                    bounds,
                    state,
                    settings,
                    solution,
                    start_value,
                    noises,
                    trend: Trend::of(trace),
                };
                lower_than = solution.value - case.doubt() - 2.0 * NEAR_IN_VALUE * case.fall();
                match verdict::plain_fault(&case) {
                    Some(fault) => fault,
                    None => {
                        let (most, left) = (self.most_checked(state, seconds), control.room());
                        let is_cheap = self.is_cheap(state, seconds);
                        let plan = |allowance| {
                            Checking::plan(&self.problem.shape(), noises.is_unseeded(), allowance, is_cheap)
                        };
                        let checked = plan(most.min(left.saturating_mul(OPTIMISM)))
                            .map(|checking| checking.check(&*self.problem, &case, &solving.control));
                        let check = unless_crashed(checked.transpose())?.flatten().flatten();
                        let is_untested = |check: &Check| check.certificate.evidence == Evidence::Untested;
                        is_short = left < most && plan(most).is_some() && check.as_ref().is_none_or(is_untested);
                        if let Some(certificate) = check.as_ref().map(|check| &check.certificate) {
                            noises = noises.or(certificate.noises);
                            lower_than -= 4.0 * certificate.error;
                            if matches!(certificate.evidence, Evidence::Minimum { .. }) && certificate.escape.is_none()
                            {
                                lower_than -= certificate.gain;
                            }
                        }
                        verdict::weigh(&case, check.as_ref())
                    }
                }
            }
        };
        if finding != Finding::Converged {
            judgement.checked_best = checked_best(&solving, state, judgement)?;
        }
        let present = judgement.value().unwrap_or(f64::NAN);
        let mut remarks = remarks::remarks(finding, state, settings, noises, present, judgement.checked_best.as_ref());
        if is_short && finding == Finding::Unchecked {
            remarks.push(remarks::short_of_calls(room, usual_calls(&self.problem.shape())));
        }
        judgement.is_short_of_calls = is_short;
        judgement.verdict = Some(Verdict { finding, reasons, remarks, lower_than: Some(lower_than) });
        Ok(())
    }

    fn is_cheap(&self, state: &State, seconds: f64) -> bool {
        match self.cost {
            Cost::Low => true,
            Cost::Unknown => seconds <= QUICK * state.evals.max(1000) as f64,
            Cost::High => false,
        }
    }

    /// The most evaluations that a certificate is worth, however many calls are left.
    fn most_checked(&self, state: &State, seconds: f64) -> u64 {
        let shape = self.problem.shape();
        let least = match self.is_cheap(state, seconds) {
            true => CHECKING_EVALS[1].min(CHECKING_ENTRIES / (shape.p + shape.d) as u64),
            false if self.is_slow(state, seconds) => 0,
            false => CHECKING_EVALS[0],
        };
        least.max(state.evals / RUN_EVALS_FOR_ONE_CHECKED)
    }
}

fn give_examined_verdict(
    examining: &Examining,
    state: &State,
    settings: &Settings,
    judgement: &mut Judgement,
) -> Result<()> {
    let room = examining.control.room();
    let ((finding, reasons), mut remarks, negligible) = examining.verdict(state, settings, judgement)?;
    remarks.extend(examined::minima(state));
    remarks.extend(remarks::remarks(finding, state, settings, Default::default(), f64::NAN, None));
    judgement.is_short_of_calls = finding == Finding::Unchecked && room < examining.allowance;
    remarks.extend(
        judgement
            .is_short_of_calls
            .then(|| remarks::short_of_calls(room, 20 * examined::usual_points(examining.problem))),
    );
    let lower_than = judgement.value().map_or(f64::NEG_INFINITY, |value| value - 10.0 * negligible);
    judgement.verdict = Some(Verdict { finding, reasons, remarks, lower_than: Some(lower_than) });
    Ok(())
}

/// The curve's lowest point, measured as thoroughly as the end was, so that the two compare.
fn checked_best(solving: &Solving, state: &State, judgement: &Judgement) -> Result<Option<Best>> {
    let Some(best) = judgement.best.as_ref().filter(|best| best.x != state.iterates.x) else { return Ok(None) };
    let Solution { value, z, .. } = solving.solve(&Iterates::new(best.z.clone(), best.x.clone()))?;
    Ok(value.is_finite().then(|| Best { value, z, ..best.clone() }))
}

/// A program that crashes here has not failed the run.
fn unless_crashed<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(Error::Stopped) => Err(Error::Stopped),
        other => Ok(other.ok()),
    }
}
