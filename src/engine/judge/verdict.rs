//! What to say of a run that has ended, decided by evidence that does not come from its method.
//!
//! Ψ at the end is compared with Ψ at the start, and the run's z with z*(x). Then the solver behind
//! `auto` goes on from the run's x for a while: if it finds nothing better, the run has converged.

use super::solve::{Obstacle, Solution, Solving};
use super::{Best, Judge, Judgement, is_slow, wording};
use crate::engine::Trace;
use crate::error::{Error, Result};
use crate::local::{Averaging, Means, Noise, Noises, Outcome, Solver, typical_sizes};
use crate::methods::{Settings, State, Stepper};
use crate::oracle::{Control, Failure, Iterates, Oracle};
use crate::problems::metric::VALUE;
use crate::vector::{distance, median, norm, quantile, sorted};
use serde::{Deserialize, Serialize};

/// A run has converged when x is within this share of its way from a minimum, and Ψ within this
/// share of its fall. In a flat valley, the last share is enough by itself.
const NEAR: f64 = 1e-2;
const NEAR_IN_VALUE: [f64; 2] = [1e-3, 1e-7];
/// z is unsolved when it is further than this share of its size from z*(x).
const UNSOLVED: f64 = 0.05;
/// The check may take this share of the run's evaluations and, unless the problem is slow, this many.
const CHECKING_SHARE: u64 = 5;
const CHECKING_EVALS: u64 = 20_000;
/// Over fewer steps, a pause cannot be told from the end of progress.
const STEPS_FOR_A_TREND: u64 = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Finding {
    Converged,
    StillImproving,
    Stalled,
    WorseThanStart,
    InnerUnsolved,
    NotFinite,
    Diverged,
    /// The evidence could not be had.
    Unchecked,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Verdict {
    pub finding: Finding,
    /// Why, in sentences that follow the finding's name.
    pub reasons: String,
    /// What else is known: noise, failed values, and a better point.
    pub remarks: Vec<String>,
}

/// What the solver found when it went on from the run's x.
pub struct Check {
    /// `None` if its evaluations ran out.
    pub outcome: Option<Outcome>,
    pub x: Vec<f64>,
    /// How far Ψ fell.
    pub gain: f64,
    pub failure: Option<Failure>,
    /// False if it saw only some of the samples, whose minimum is not quite the true one.
    pub is_exact: bool,
}

pub struct Evidence<'a> {
    pub start: &'a Iterates,
    pub state: &'a State,
    pub settings: &'a Settings,
    pub solution: &'a Solution,
    pub start_value: f64,
    pub noises: Noises,
    /// The sizes of z and of x, for a run that starts where it should end.
    pub sizes: [f64; 2],
}

impl Finding {
    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::StillImproving => "still improving",
            Self::Stalled => "stalled",
            Self::WorseThanStart => "worse than its start",
            Self::InnerUnsolved => "inner problem unsolved",
            Self::NotFinite => "not finite",
            Self::Diverged => "diverged",
            Self::Unchecked => "unchecked",
        }
    }
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{}{}", self.finding.name(), self.reasons)?;
        self.remarks.iter().try_for_each(|remark| write!(formatter, " {remark}"))
    }
}

/// A program that crashes here has not failed the run.
fn unless_crashed<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(Error::Stopped) => Err(Error::Stopped),
        other => Ok(other.ok()),
    }
}

impl Judge {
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
        let solving = self.thorough(state, seconds, control);
        let start = self.problem.start();
        let noises =
            unless_crashed(noises(&solving, &start, &state.iterates, judgement.is_solved()))?.unwrap_or_default();
        let (finding, reasons) = match &judgement.solution {
            None => (Finding::Diverged, ".".into()),
            Some(solution) => {
                let bounds = self.problem.bounds();
                let sizes = [norm(&typical_sizes(&start.z, &bounds.z)), norm(&typical_sizes(&start.x, &bounds.x))];
                let start_value = self.start_value(&solving, &start)?;
                let evidence = Evidence { start: &start, state, settings, solution, start_value, noises, sizes };
                let allowance =
                    (state.evals / CHECKING_SHARE).max(if is_slow(state, seconds) { 0 } else { CHECKING_EVALS });
                // A method without knobs never raises Ψ but by noise, however jerky its curve is.
                let trend =
                    if settings.method.has_knobs() || noises.is_unseeded() { trend(trace) } else { Trend::Falls };
                match evidence.plain_fault(trend) {
                    Some(fault) => fault,
                    None => evidence.weigh(unless_crashed(evidence.check(&solving, allowance))?.flatten(), trend),
                }
            }
        };
        if finding != Finding::Converged {
            judgement.checked_best = checked_best(&solving, state, judgement)?;
        }
        let remarks = wording::remarks(finding, state, settings, noises, judgement);
        judgement.verdict = Some(Verdict { finding, reasons, remarks });
        Ok(())
    }

    fn start_value(&self, solving: &Solving, start: &Iterates) -> Result<f64> {
        if let Some(known) = *self.start_value.lock() {
            return Ok(known);
        }
        let value = solving.solve(start)?.value;
        Ok(*self.start_value.lock().insert(value))
    }
}

/// The curve's lowest point, measured as thoroughly as the end was, so that the two compare.
fn checked_best(solving: &Solving, state: &State, judgement: &Judgement) -> Result<Option<Best>> {
    let Some(best) = judgement.best.as_ref().filter(|best| best.x != state.iterates.x) else { return Ok(None) };
    let Solution { value, z, .. } = solving.solve(&Iterates::new(best.z.clone(), best.x.clone()))?;
    Ok(value.is_finite().then(|| Best { value, z, ..best.clone() }))
}

/// At the start, which is where a run that blew up can still be measured, or else at the end.
fn noises(solving: &Solving, start: &Iterates, end: &Iterates, is_end_sound: bool) -> Result<Noises> {
    let oracle = Oracle::new(solving.problem, &solving.control);
    let means = Means::new(&oracle, Averaging::SINGLE, 4 * Noise::POINTS)?;
    let at_start = Noises::measure(&means, &start.z, &start.x)?;
    Ok(if is_end_sound && !at_start.matter() {
        Noises::measure(&means, &end.z, &end.x)?.rounded_or_unseeded()
    } else {
        at_start
    })
}

impl Evidence<'_> {
    fn doubt(&self) -> f64 {
        4.0 * self.noises.outer.at(self.solution.value) + (1e-9 * self.start_value.abs()).max(0.0)
    }

    pub fn z_error(&self) -> f64 {
        distance(&self.state.iterates.z, &self.solution.z)
    }

    /// What needs no further evaluations to be seen.
    fn plain_fault(&self, trend: Trend) -> Option<(Finding, String)> {
        let Solution { value, obstacle, .. } = self.solution;
        if let Some(obstacle) = obstacle {
            let finding = match obstacle {
                Obstacle::NotFinite(_) => Finding::NotFinite,
                Obstacle::NoMinimum => Finding::InnerUnsolved,
                Obstacle::TooCostly | Obstacle::Crashed(_) => Finding::Unchecked,
            };
            return Some((finding, wording::obstacle(self, obstacle)));
        }
        let scale = (self.start_value - value).abs().max(NEAR * value.abs());
        if self.solution.is_elsewhere && !self.is_z_within(UNSOLVED) {
            return Some((Finding::InnerUnsolved, wording::unsolved(self)));
        }
        if let Some(tie) = self.solution.tie.as_ref().filter(|tie| value - tie.value > NEAR * scale + self.doubt()) {
            return Some((Finding::InnerUnsolved, wording::tied(self, tie)));
        }
        if *value > self.start_value + self.doubt() + 1e-6 * self.start_value.abs()
            && distance(&self.state.iterates.x, &self.start.x) > 1e-9 * self.sizes[1]
        {
            return Some((Finding::WorseThanStart, wording::worse(self)));
        }
        // A z that only scatters about z*(x) is a matter of noise.
        let tolerance = if trend == Trend::Scatters { 5.0 * UNSOLVED } else { UNSOLVED };
        (!self.is_z_within(tolerance)).then(|| (Finding::InnerUnsolved, wording::unsolved(self)))
    }

    fn is_z_within(&self, share: f64) -> bool {
        let z = &self.solution.z;
        let size = norm(z).max(distance(z, &self.start.z));
        // A z that starts and ends at zero shows no size of its own.
        let size = if size < 1e-2 * self.sizes[0] && norm(&self.start.z) == 0.0 {
            self.sizes[0].min(distance(&self.state.iterates.x, &self.start.x)).max(size)
        } else {
            size
        };
        self.z_error() <= share * size + 3.0 * self.solution.z_doubt
    }

    /// `None` if not even Ψ could be afforded.
    fn check(&self, solving: &Solving, allowance: u64) -> Result<Option<Check>> {
        let x = &self.state.iterates.x;
        // The same solver has just stopped here by itself.
        if let Some(outcome) = Stepper::new(self.settings).outcome(self.state) {
            return Ok(Some(Check {
                outcome: Some(outcome),
                x: x.clone(),
                gain: 0.0,
                failure: self.state.setbacks.failures.last.clone(),
                is_exact: true,
            }));
        }
        let oracle = Oracle::new(solving.problem, &solving.control);
        let shape = oracle.shape;
        let averaging =
            Averaging { outer: solving.averaging.outer.min(solving.averaging.inner.max(256)), ..solving.averaging };
        let allowance =
            if averaging.covers(&shape) { allowance * averaging.inner.max(averaging.outer).isqrt() } else { allowance };
        let mut solver =
            Solver::new(self.start, &Iterates::new(self.solution.z.clone(), x.clone()), oracle.bounds).sceptical();
        // Rounded values may all tie here, and hide their rounding.
        if self.noises.matter() && averaging == Averaging::SINGLE {
            solver = solver.with_noises(self.noises);
        }
        solver.expect((self.start_value - self.solution.value).abs());
        let mut first_value = None;
        while solver.outcome().is_none() && oracle.count() + averaging.cost(solver.points()) <= allowance {
            solver.step(&Means::new(&oracle, averaging, solver.points())?)?;
            first_value = first_value.or(solver.value());
        }
        let gain = first_value.zip(solver.value()).map(|(first, last)| first - last);
        let failure = oracle.take_failures().last;
        Ok(gain.map(|gain| Check {
            outcome: solver.outcome(),
            gain,
            failure,
            is_exact: averaging.covers(&shape),
            x: solver.at.x,
        }))
    }

    fn is_near(&self, check: &Check, blur: f64) -> bool {
        let way = distance(&check.x, &self.start.x).max(0.1 * self.sizes[1].min(norm(&check.x)));
        let fall = self.start_value - self.solution.value + check.gain;
        let gains_at_most = |share: f64| check.gain <= self.doubt() || check.gain <= share * fall;
        let is_close = distance(&check.x, &self.state.iterates.x) + blur <= NEAR * way;
        // Where Ψ had no value at the start, the distance must do.
        (is_close && (fall.is_nan() || gains_at_most(NEAR_IN_VALUE[0])))
            || (blur <= NEAR * way && check.gain <= NEAR_IN_VALUE[1] * fall)
    }

    fn weigh(&self, check: Option<Check>, trend: Trend) -> (Finding, String) {
        let Some(check) = check else { return unconfirmed(self, trend) };
        let has_gained =
            check.gain > self.doubt() && check.gain > NEAR_IN_VALUE[0] * (self.start_value - self.solution.value);
        match check.outcome {
            Some(Outcome::Converged { distance: blur } | Outcome::Stalled { distance: blur })
                if check.is_exact && self.is_near(&check, blur) && self.is_z_within(UNSOLVED) =>
            {
                (Finding::Converged, wording::converged(self, &check, blur))
            }
            Some(Outcome::NotFinite) if !has_gained => (Finding::NotFinite, wording::at_edge(self, &check)),
            Some(Outcome::InnerUnsolved) if !has_gained => (Finding::InnerUnsolved, wording::beside_no_minimum(self)),
            Some(Outcome::Kink) if !has_gained => (Finding::Stalled, wording::at_kink(self)),
            Some(Outcome::Stalled { distance: blur }) if !has_gained => {
                (Finding::Stalled, wording::in_noise(self, blur))
            }
            Some(Outcome::Converged { distance: blur })
                if check.gain == 0.0 && blur > 0.0 && check.is_exact && self.is_z_within(UNSOLVED) =>
            {
                (Finding::Stalled, wording::flat(self))
            }
            None if !has_gained => unconfirmed(self, trend),
            _ if trend == Trend::Scatters => (Finding::Stalled, wording::scatters(self, Some(&check))),
            _ if trend == Trend::Level => (Finding::Stalled, wording::stands(self, &check)),
            _ => (Finding::StillImproving, wording::improving(self, Some(&check))),
        }
    }
}

fn unconfirmed(evidence: &Evidence, trend: Trend) -> (Finding, String) {
    match trend {
        Trend::Falls => (Finding::StillImproving, wording::improving(evidence, None)),
        Trend::Scatters => (Finding::Stalled, wording::scatters(evidence, None)),
        Trend::Level | Trend::Unknown => (Finding::Unchecked, wording::unconfirmed(evidence)),
    }
}

/// What Ψ did late in a run.
#[derive(Clone, Copy, PartialEq)]
enum Trend {
    Falls,
    Scatters,
    Level,
    Unknown,
}

/// Compares the last quarter of the run with the one before.
fn trend(trace: &Trace) -> Trend {
    let end = trace.last().evals;
    let quarter = |number: u64| {
        let rows = trace.rows().filter(|row| (4 * row.evals / (end + 1)) == number);
        sorted(rows.map(|row| row.metrics[VALUE]).filter(|value| value.is_finite()))
    };
    let [earlier, later] = [2, 3].map(quarter);
    if earlier.len().min(later.len()) < 3 || trace.last().steps < STEPS_FOR_A_TREND {
        return Trend::Unknown;
    }
    let fall = median(earlier) - quantile(&later, 0.5);
    let spread = quantile(&later, 0.75) - quantile(&later, 0.25);
    if spread.max(fall.abs()) <= 1e-9 * later[0].abs() {
        Trend::Level
    } else if fall > spread {
        Trend::Falls
    } else {
        Trend::Scatters
    }
}
