//! One trial of a benchmark: a run on a problem, with its answer tested by the same rule for every method.

use super::ledger::Outcome;
use super::{Recording, Status, Task, Trajectory};
use crate::error::Result;
use crate::experiment::{Plan, Setup};
use crate::oracle::{Control, Iterates, Level, Oracle};
use crate::problems::{Scope, Spec, metric};
use crate::solver::constrained::{ConstraintStatus, Context, ScaledModels};
use crate::solver::{Averaging, Interruptible, Interruption, Values};

/// τ in the test of Moré and Wild: the share of the start's excess over the least Ψ that a solution may keep.
const TOLERANCE: f64 = 1e-3;
/// The first release allowed this share of the least Ψ, or so much where that is under 1.
const RELEASED_TOLERANCE: f64 = 0.01;
/// No constraint may be broken by more, in its own units and in sizes.
const FEASIBILITY_TOLERANCE: f64 = 1e-4;
/// A run's point is kept each time that its evaluations have grown by this factor.
const GROWTH: f64 = 1.1;
const MOST_SAMPLES: u64 = 256;
const MOST_EVALS: u64 = 3_000_000;

/// For a built-in problem whose solution is known: the gap's place among its metrics. The gap then stands for f.
pub fn gap_of(problem: &Spec) -> Option<usize> {
    problem.metrics().iter().position(|metric| metric.name == metric::GAP.name).filter(|_| !problem.kind.is_own)
}

/// The highest f that solves a problem. `start` is [`Answer::start`].
pub fn bar(least: f64, start: f64) -> f64 {
    if start.is_nan() {
        return least + RELEASED_TOLERANCE * least.abs().max(1.0);
    }
    least + TOLERANCE * (start - least).abs()
}

/// What a trial's [`Outcome`] holds as its metrics.
pub struct Answer {
    /// f at the run's z and x.
    pub value: f64,
    /// The most by which a constraint is broken. NaN if the test could not be finished.
    pub violation: f64,
    /// If the answer meets the constraints and minimises g: the evaluations after which the run first stood at one as good.
    pub reached: Option<u64>,
    /// z and then x.
    pub place: Vec<f64>,
    /// How high f is about the start, in its own units. NaN in what the first release stored.
    pub start: f64,
    /// Of the run and of its test.
    pub calls: Option<u64>,
}

impl Answer {
    /// `variables` is p + d.
    pub fn of(outcome: &Outcome, variables: usize) -> Option<Self> {
        let (&[value, violation, reached], rest) = outcome.metrics.split_first_chunk()?;
        let (place, later) = rest.split_at(variables.min(rest.len()));
        let [start, calls] = later.try_into().unwrap_or([f64::NAN; 2]);
        let count = |number: f64| number.is_finite().then_some(number as u64);
        Some(Self { value, violation, reached: count(reached), place: place.into(), start, calls: count(calls) })
    }

    fn metrics(&self) -> Vec<f64> {
        let number = |count: Option<u64>| count.map_or(f64::NAN, |count| count as f64);
        [&[self.value, self.violation, number(self.reached)], &self.place[..], &[self.start, number(self.calls)]]
            .concat()
    }

    /// The evaluations that it took to get under the bar, if it did.
    pub fn cost(&self, bar: f64) -> Option<u64> {
        self.reached.filter(|_| self.value <= bar)
    }
}

/// Each point with the evaluations after which the run stood there. The last is its answer.
type Path = [(u64, Iterates)];

fn is_sound(context: &mut Context, at: &Iterates, is_thorough: bool) -> Interruptible<bool> {
    let is_met = |status: &ConstraintStatus| {
        let magnitude = if status.magnitude > 0.0 { status.magnitude.min(1.0) } else { 1.0 };
        status.violation <= FEASIBILITY_TOLERANCE * magnitude
    };
    let is_feasible = context.statuses(at)?.iter().all(is_met);
    Ok(is_feasible && context.respond(at, is_thorough)?.is_ok_and(|response| response.is_given_optimal))
}

/// The higher of Ψ(x₀) and f(z₀, x₀). Where the start is as low as the solution, that gives no scale, and the highest f
/// one size away along an axis stands for it.
fn start_level(context: &mut Context, start: &Iterates, least: f64) -> Interruptible<f64> {
    let values = context.values;
    let finite = |level: f64| if level.is_finite() { level } else { f64::NAN };
    let solved = context.respond(start, false)?.map_or(f64::NAN, |response| response.value);
    let level = finite(values.at(Level::Outer, &start.z, &start.x)?).max(finite(solved));
    let mut nearby = level;
    for (axis, &size) in context.models.sizes.iter().enumerate() {
        for step in [size, -size] {
            let mut moved = start.joined();
            moved[axis] += step;
            let (z, x) = moved.split_at(start.z.len());
            if values.bounds().z.holds(z) && values.bounds().x.holds(x) {
                nearby = nearby.max(finite(values.at(Level::Outer, z, x)?));
            }
        }
    }
    Ok(if level - least > TOLERANCE * (nearby - least).abs() { level } else { nearby })
}

fn examine(values: &Values, task: &Task, path: &Path, answer: &mut Answer) -> Interruptible<()> {
    let (start, last) = (&task.start.iterates, &path[path.len() - 1].1);
    let context = &mut Context { values, models: &mut ScaledModels::survey(values, start, start)? };
    answer.value = values.at(Level::Outer, &last.z, &last.x)?;
    answer.start = start_level(context, start, task.least.unwrap_or(answer.value))?;
    let violation = context.statuses(last)?.iter().map(|status| status.violation).fold(0.0, f64::max);
    if is_sound(context, last, true)? {
        let value = answer.value;
        // A point far lower than the answer was on some other minimum of g, which only a thorough search would show.
        let least = task.least.filter(|&least| value <= bar(least, answer.start)).unwrap_or(value);
        let as_good = 2.0 * value - bar(value, answer.start)..=bar(least, answer.start);
        for (evals, at) in path {
            if at == last || as_good.contains(&values.at(Level::Outer, &at.z, &at.x)?) && is_sound(context, at, false)?
            {
                answer.reached = Some(*evals);
                break;
            }
        }
    }
    answer.violation = violation;
    Ok(())
}

/// Where one number tells how good a point is: a built-in problem's gap, or Ψ as the run has solved for it.
fn examine_by(scores: &[(u64, f64)], least: Option<f64>, answer: &mut Answer) {
    let mut finite = scores.iter().filter(|score| score.1.is_finite());
    let (Some(&(_, start)), Some(&(_, value))) = (finite.clone().next(), scores.last()) else { return };
    let least = least.filter(|&least| value <= bar(least, start)).unwrap_or(value);
    answer.reached =
        finite.find(|score| score.1 <= bar(least, start)).map(|score| score.0).filter(|_| value.is_finite());
    (answer.value, answer.start, answer.violation) = (value, start, 0.0);
}

pub fn trial(setup: &Setup, task: &Task, plan: &Plan, control: &Control) -> Result<Outcome> {
    let (budget, gap) = (setup.budget, gap_of(&setup.problem));
    let mut trajectory = Trajectory::start(task, control)?;
    let (mut path, mut scores) = (Vec::new(), Vec::new());
    loop {
        let state = &trajectory.state;
        path.push((state.evals, state.iterates.clone()));
        let measure =
            |gap: usize| task.problem.measure(&state.iterates, Scope::Full, control).map(|metrics| metrics[gap]);
        let score = gap.map(measure).transpose()?.or_else(|| state.reduced()?.value());
        scores.push((state.evals, score.unwrap_or(f64::NAN)));
        let next = trajectory.next_evals(plan.at(state.steps)).filter(|&next| next <= budget);
        let Some(next) = next.filter(|_| trajectory.status == Status::Active) else { break };
        let until = next.max((GROWTH * state.evals as f64) as u64).min(budget);
        trajectory.advance(task, plan, until, Recording::NOTHING, control)?;
    }
    let place = trajectory.state.iterates.joined();
    let mut answer =
        Answer { value: f64::NAN, violation: f64::NAN, reached: None, place, start: f64::NAN, calls: None };
    let left = setup.stop.calls.map_or(u64::MAX, |_| task.allowance.left(trajectory.calls));
    let measuring = control.measuring().paying(left);
    let has_answer = !trajectory.status.has_gone_wrong();
    if has_answer && (gap.is_some() || setup.problem.is_reduced()) {
        examine_by(&scores, gap.map(|_| 0.0).or(task.least), &mut answer);
    } else if has_answer {
        let oracle = Oracle::new(&*task.problem, &measuring);
        let values = Values::new(&oracle, Averaging::of_at_most(MOST_SAMPLES, &oracle.shape), MOST_EVALS)?;
        Interruption::unless_unaffordable(examine(&values, task, &path, &mut answer))?;
    }
    answer.calls = Some(trajectory.calls + measuring.calls());
    Ok(Outcome { metrics: answer.metrics(), ..Outcome::of(&trajectory, plan, budget) })
}
