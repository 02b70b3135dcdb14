//! One trial of a benchmark: a run on a problem, with its answer tested by the same rule for every method.

use super::ledger::Outcome;
use super::{Recording, Task, Trajectory};
use crate::error::Result;
use crate::experiment::Plan;
use crate::oracle::{Control, Iterates, Level, Oracle};
use crate::solver::constrained::{ConstraintStatus, Context, ScaledModels};
use crate::solver::{Averaging, Interruptible, Interruption, Values};

/// f may be this share above the least Ψ, or so much where that is under 1.
const TOLERANCE: f64 = 0.01;
/// No constraint may be broken by more, in its own units and in sizes.
const FEASIBILITY_TOLERANCE: f64 = 1e-4;
/// A run's point is kept each time that its evaluations have grown by this factor.
const GROWTH: f64 = 1.1;
const MOST_SAMPLES: u64 = 256;
const MOST_EVALS: u64 = 3_000_000;

/// The highest f that solves a problem.
pub fn bar(least: f64) -> f64 {
    least + TOLERANCE * least.abs().max(1.0)
}

/// What a trial's [`Outcome`] holds as its metrics.
pub struct Answer {
    /// f at the run's z and x.
    pub value: f64,
    /// The most by which a constraint is broken.
    pub violation: f64,
    /// If the answer meets the constraints and minimises g: the evaluations after which the run first stood at one as good.
    pub reached: Option<u64>,
    /// z and then x.
    pub place: Vec<f64>,
}

impl Answer {
    pub fn of(outcome: &Outcome) -> Option<Self> {
        let (&[value, violation, reached], place) = outcome.metrics.split_first_chunk()?;
        Some(Self { value, violation, reached: reached.is_finite().then_some(reached as u64), place: place.into() })
    }

    /// The evaluations that it took to solve a problem with this least Ψ, if it did.
    pub fn cost(&self, least: f64) -> Option<u64> {
        self.reached.filter(|_| self.value <= bar(least))
    }
}

fn is_sound(context: &mut Context, at: &Iterates, is_thorough: bool) -> Interruptible<bool> {
    let is_met = |status: &ConstraintStatus| {
        let magnitude = if status.magnitude > 0.0 { status.magnitude.min(1.0) } else { 1.0 };
        status.violation <= FEASIBILITY_TOLERANCE * magnitude
    };
    let is_feasible = context.statuses(at)?.iter().all(is_met);
    Ok(is_feasible && context.respond(at, is_thorough)?.is_ok_and(|response| response.is_given_optimal))
}

/// `path` ends with the answer.
fn examine(values: &Values, task: &Task, path: &[(u64, Iterates)], metrics: &mut [f64]) -> Interruptible<()> {
    let (start, last) = (&task.start.iterates, &path[path.len() - 1].1);
    let context = &mut Context { values, models: &mut ScaledModels::survey(values, start, start)? };
    let value = values.at(Level::Outer, &last.z, &last.x)?;
    let violation = context.statuses(last)?.iter().map(|status| status.violation).fold(0.0, f64::max);
    metrics[..2].copy_from_slice(&[value, violation]);
    if !is_sound(context, last, true)? {
        return Ok(());
    }
    // A point far lower than the answer was on some other minimum of g, which only a thorough search would show.
    let least = task.least.filter(|&least| value <= bar(least)).unwrap_or(value);
    let as_good = 2.0 * value - bar(value)..=bar(least);
    for (evals, at) in path {
        if at == last || as_good.contains(&values.at(Level::Outer, &at.z, &at.x)?) && is_sound(context, at, false)? {
            metrics[2] = *evals as f64;
            break;
        }
    }
    Ok(())
}

pub fn trial(task: &Task, plan: &Plan, budget: u64, control: &Control) -> Result<Outcome> {
    let mut trajectory = Trajectory::start(task, control)?;
    let mut path = vec![(0, trajectory.state.iterates.clone())];
    while let Some(next) = trajectory.next_evals(plan.at(trajectory.state.steps)).filter(|&next| next <= budget) {
        let until = next.max((GROWTH * trajectory.state.evals as f64) as u64).min(budget);
        trajectory.advance(task, plan, until, Recording::NOTHING, control)?;
        path.push((trajectory.state.evals, trajectory.state.iterates.clone()));
    }
    let at = &trajectory.state.iterates;
    let mut metrics = [&[f64::NAN; 3], &at.z[..], &at.x].concat();
    if !trajectory.status.has_gone_wrong() {
        let measuring = control.measuring();
        let oracle = Oracle::new(&*task.problem, &measuring);
        let values = Values::new(&oracle, Averaging::of_at_most(MOST_SAMPLES, &oracle.shape), MOST_EVALS)?;
        Interruption::unless_unaffordable(examine(&values, task, &path, &mut metrics))?;
    }
    Ok(Outcome { metrics, ..Outcome::of(&trajectory, plan, budget) })
}
