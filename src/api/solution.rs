//! The public way to solve a problem in one call.

use crate::calls::CallCounter;
use crate::engine::judge::{self, Finding};
use crate::engine::{Allowance, Status, Task, Trajectory};
use crate::error::{Error, Result};
use crate::experiment::Plan;
use crate::limits;
use crate::methods::{Method, Settings};
use crate::oracle::{Control, Iterates};
use crate::problems::custom::Problem;
use crate::problems::metric::VALUE;
use crate::problems::pointwise::Pointwise;
use crate::problems::{Cost, Goal};
use crate::random::Seed;
use std::sync::Arc;

/// The measurements from which the verdict tells whether Ψ was still falling.
const CURVE_POINTS: u64 = 200;

/// Where [`solve`] ended, and whether to trust it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The outer variable.
    pub x: Vec<f64>,
    /// The inner variable.
    pub z: Vec<f64>,
    /// Ψ(x): the mean of f at x and a freshly solved z. NaN if that could not be found.
    pub value: f64,
    /// The evaluations of f and g that the method took.
    pub evals: u64,
    /// Every value that was asked for: those evaluations, and those of the measurements and the verdict.
    pub calls: u64,
    /// Those of the calls that went to your inner solver.
    pub solves: u64,
    /// Whether x is at a local minimum of Ψ. If not, [`Solution::message`] says why.
    pub converged: bool,
    /// If it has converged: the distance from x within which that minimum lies.
    pub radius: Option<f64>,
    /// If it has not: an x that the check found to have a lower Ψ, or to be feasible. Start again from there.
    pub better_x: Option<Vec<f64>>,
    /// Where several z minimise g: f at the one that is worst for it. [`Solution::value`] has the best.
    pub worst_value: Option<f64>,
    /// The verdict in plain words.
    pub message: String,
}

/// Solves a problem with [`Method::Auto`](crate::Method::Auto), which has no settings. Its steps take at most `budget` evaluations.
///
/// Measuring Ψ and giving the verdict take evaluations of their own, which the budget does not count.
/// [`solve_within`] caps them all.
///
/// ```
/// let problem = zoba::from_fn(
///     vec![0.0],                          // z₀
///     vec![2.0],                          // x₀
///     |z, x| x[0].powi(2) + z[0].powi(2), // f
///     |z, x| (x[0] + z[0] - 1.0).powi(2), // g
/// );
/// let solution = zoba::solve(problem, 10_000)?;
/// assert!(solution.converged, "{}", solution.message);
/// assert!((solution.x[0] - 0.5).abs() < 1e-6 && solution.evals < 100);
/// # Ok::<(), zoba::Error>(())
/// ```
///
/// # Errors
/// If the start or the bounds are invalid, or an objective panics or fails. A result that is merely poor is
/// no error: look at [`Solution::converged`].
pub fn solve(problem: impl Problem, budget: u64) -> Result<Solution> {
    solved(task_of(problem)?, budget)
}

/// Like [`solve`], but it asks for at most `max_calls` values in all, and stops early enough to afford its verdict.
///
/// # Errors
/// As [`solve`].
pub fn solve_within(problem: impl Problem, max_calls: u64) -> Result<Solution> {
    let mut task = task_of(problem)?;
    let budget = max_calls.min(limits::BUDGET);
    task.allowance = Allowance::capped(&*task.problem, budget, max_calls, judge::usual_calls(&*task.problem));
    solved(task, budget)
}

fn task_of(problem: impl Problem) -> Result<Task> {
    Ok(Task::judged(
        Arc::new(Pointwise::new(problem)?.behind(CallCounter::default())),
        Seed::new(0).child(0),
        Cost::Unknown,
    ))
}

fn solved(task: Task, budget: u64) -> Result<Solution> {
    let plan = Plan::new(Settings::new(Method::Auto));
    let control = Control::default();
    let trajectory = Trajectory::start(&task, &control)?.judged(&task, &plan, budget, CURVE_POINTS, &control)?;
    if let Status::Failed(cause) = trajectory.status {
        return Err(Error::Failed(cause));
    }
    let Iterates { z, x, .. } = trajectory.state.iterates.clone();
    let verdict = trajectory.judgement.verdict.as_ref();
    Ok(Solution {
        x,
        z,
        value: trajectory.metrics()[VALUE],
        evals: trajectory.state.evals,
        calls: trajectory.calls,
        solves: trajectory.solves,
        converged: verdict.is_some_and(|verdict| verdict.finding == Finding::Converged),
        radius: verdict.and_then(|verdict| verdict.radius),
        better_x: verdict.and_then(|verdict| verdict.better_x()).map(Vec::from),
        worst_value: verdict.and_then(|verdict| verdict.worst_value),
        message: trajectory.message(&plan, Goal::least(VALUE)).unwrap_or_default(),
    })
}
