//! Problems written in Rust: the public trait, and the ways to make one.

use super::batched::Batched;
use super::constraint::Constraint;
use super::inner_solver::InnerSolver;
use crate::oracle::{InnerLevel, Level};
use std::ops::RangeInclusive;

/// A bilevel problem known only by its values: minimise `outer` over x at the z that minimises
/// `inner`, each averaged over its samples.
///
/// The same arguments must give the same value: draw any noise from `sample`.
///
/// ```
/// use zoba::{Method, Problem, Solver};
///
/// /// Fits z to noisy data with a ridge e^x, and scores it on held-out data.
/// struct Ridge { train: [f64; 2], held_out: f64 }
///
/// impl Problem for Ridge {
///     fn z0(&self) -> Vec<f64> { vec![0.0] }
///     fn x0(&self) -> Vec<f64> { vec![1.0] }
///     fn inner_samples(&self) -> u64 { 2 }
///     fn inner(&self, z: &[f64], x: &[f64], sample: u64) -> f64 {
///         (z[0] - self.train[sample as usize]).powi(2) + x[0].exp() * z[0].powi(2)
///     }
///     fn outer(&self, z: &[f64], _x: &[f64], _sample: u64) -> f64 {
///         (z[0] - self.held_out).powi(2)
///     }
/// }
///
/// let mut solver = Solver::new(Ridge { train: [1.9, 2.1], held_out: 1.0 }, Method::HfZoba)?;
/// solver.set("gamma", 0.05)?;
/// solver.run(200_000)?;
/// assert!(solver.x()[0].abs() < 0.05); // a ridge of e⁰ halves the fit of 2
/// # Ok::<(), zoba::Error>(())
/// ```
pub trait Problem: Send + Sync + 'static {
    /// The start of the inner variable. Its length is the dimension p.
    fn z0(&self) -> Vec<f64>;
    /// The start of the outer variable. Its length is the dimension d.
    fn x0(&self) -> Vec<f64>;
    /// g(z, x) for one sample below [`Problem::inner_samples`].
    fn inner(&self, z: &[f64], x: &[f64], sample: u64) -> f64;
    /// f(z, x) for one sample below [`Problem::outer_samples`].
    fn outer(&self, z: &[f64], x: &[f64], sample: u64) -> f64;
    /// How many samples g has.
    fn inner_samples(&self) -> u64 {
        1
    }
    /// How many samples f has.
    fn outer_samples(&self) -> u64 {
        1
    }
    /// The range of each coordinate of z, or none for no bounds. An end may be infinite. Neither
    /// objective is ever called outside the bounds.
    fn z_bounds(&self) -> Vec<RangeInclusive<f64>> {
        Vec::new()
    }
    /// Likewise for x.
    fn x_bounds(&self) -> Vec<RangeInclusive<f64>> {
        Vec::new()
    }
    /// What z and x must meet besides their bounds. All those of one level at one point count as one evaluation.
    fn constraints(&self) -> Vec<Constraint> {
        Vec::new()
    }
    /// Your own way to z*(x), if you have one. `auto` and `global` then search on x alone, and [`Problem::inner`] checks it.
    fn inner_solver(&self) -> Option<InnerSolver> {
        None
    }
    /// A problem that wraps a [`Batched`] one returns it here, so that it is still asked for whole batches.
    fn as_batched(&self) -> Option<&Batched> {
        None
    }
}

/// A problem without samples, from its start and two closures of `(z, x)`.
pub fn from_fn(
    z0: Vec<f64>,
    x0: Vec<f64>,
    outer: impl Fn(&[f64], &[f64]) -> f64 + Send + Sync + 'static,
    inner: impl Fn(&[f64], &[f64]) -> f64 + Send + Sync + 'static,
) -> impl Problem {
    Closures { z0, x0, outer, inner }
}

/// A problem without g, whose z of `p` numbers comes from your own solver. That is a function of x and of its last answer.
///
/// ```
/// // Sales fall with the price. Any code may stand here, such as a traffic assignment or a fit.
/// let sales = |x: &[f64], _last: Option<&[f64]>| vec![14.0 - x[0]];
/// let problem = zoba::from_solver(1, vec![3.0], |z, x| -(x[0] - 2.0) * z[0], sales);
/// let solution = zoba::solve_within(problem, 200)?;
/// assert!(solution.converged && (solution.x[0] - 8.0).abs() < 1e-4 && solution.solves < 40, "{solution:?}");
/// # Ok::<(), zoba::Error>(())
/// ```
pub fn from_solver(
    p: usize,
    x0: Vec<f64>,
    outer: impl Fn(&[f64], &[f64]) -> f64 + Send + Sync + 'static,
    solver: impl Fn(&[f64], Option<&[f64]>) -> Vec<f64> + Send + Sync + 'static,
) -> impl Problem {
    let mut solver = InnerSolver::new(solver);
    solver.inner_level = InnerLevel::Solver;
    // A `p` beyond the limit is refused later, and must not be allocated first.
    let z0 = vec![0.0; p.min(crate::limits::DIMENSION as usize + 1)];
    Limited { solver: Some(solver), ..Limited::of(from_fn(z0, x0, outer, |_, _| f64::NAN)) }
}

/// A problem with your own solver beside its g, as in [`from_solver`]. The verdict says if the two disagree.
pub fn with_inner_solver(
    problem: impl Problem,
    solver: impl Fn(&[f64], Option<&[f64]>) -> Vec<f64> + Send + Sync + 'static,
) -> impl Problem {
    let mut solver = InnerSolver::new(solver);
    solver.inner_level = problem.inner_solver().map_or(InnerLevel::Both, |earlier| earlier.inner_level);
    Limited { solver: Some(solver), ..Limited::of(problem) }
}

/// A problem with these ranges for the coordinates of z and of x. An empty list leaves that variable free.
///
/// ```
/// let free = zoba::from_fn(vec![1.0], vec![1.0], |z, x| (z[0] + 1.0).powi(2) + x[0].powf(1.5), |z, x| (z[0] - x[0]).powi(2));
/// let problem = zoba::bounded(free, vec![], vec![0.0..=f64::INFINITY]);
/// let mut solver = zoba::Solver::new(problem, zoba::Method::HfZoba)?;
/// solver.run(100_000)?;
/// assert_eq!(solver.x(), [0.0]);
/// # Ok::<(), zoba::Error>(())
/// ```
pub fn bounded(problem: impl Problem, z: Vec<RangeInclusive<f64>>, x: Vec<RangeInclusive<f64>>) -> impl Problem {
    Limited { z, x, ..Limited::of(problem) }
}

/// A problem with these constraints added.
///
/// ```
/// use zoba::Constraint;
///
/// // At a fare x, 10 − x people would board a ferry, but the seats are few.
/// let free = zoba::from_fn(vec![0.0], vec![2.0], |z, x| -x[0] * z[0], |z, x| (z[0] - 10.0 + x[0]).powi(2));
/// let seats = Constraint::inner("the seats", |z, x| 1.5 + x[0] / 4.0 - z[0]);
/// let solution = zoba::solve(zoba::constrained(free, vec![seats]), 10_000)?;
/// assert!(solution.converged && (solution.x[0] - 6.8).abs() < 1e-6, "{}", solution.message);
/// # Ok::<(), zoba::Error>(())
/// ```
pub fn constrained(problem: impl Problem, constraints: Vec<Constraint>) -> impl Problem {
    let constraints = [Problem::constraints(&problem), constraints].concat();
    Limited { constraints, ..Limited::of(problem) }
}

struct Limited<P> {
    problem: P,
    constraints: Vec<Constraint>,
    z: Vec<RangeInclusive<f64>>,
    x: Vec<RangeInclusive<f64>>,
    solver: Option<InnerSolver>,
}

impl<P: Problem> Limited<P> {
    /// With nothing changed.
    fn of(problem: P) -> Self {
        let (constraints, solver) = (Problem::constraints(&problem), problem.inner_solver());
        Self { z: problem.z_bounds(), x: problem.x_bounds(), constraints, solver, problem }
    }
}

impl<P: Problem> Problem for Limited<P> {
    fn z0(&self) -> Vec<f64> {
        self.problem.z0()
    }
    fn x0(&self) -> Vec<f64> {
        self.problem.x0()
    }
    fn inner(&self, z: &[f64], x: &[f64], sample: u64) -> f64 {
        self.problem.inner(z, x, sample)
    }
    fn outer(&self, z: &[f64], x: &[f64], sample: u64) -> f64 {
        self.problem.outer(z, x, sample)
    }
    fn inner_samples(&self) -> u64 {
        self.problem.inner_samples()
    }
    fn outer_samples(&self) -> u64 {
        self.problem.outer_samples()
    }
    fn z_bounds(&self) -> Vec<RangeInclusive<f64>> {
        self.z.clone()
    }
    fn x_bounds(&self) -> Vec<RangeInclusive<f64>> {
        self.x.clone()
    }
    fn constraints(&self) -> Vec<Constraint> {
        self.constraints.clone()
    }
    fn inner_solver(&self) -> Option<InnerSolver> {
        self.solver.clone()
    }
    fn as_batched(&self) -> Option<&Batched> {
        self.problem.as_batched()
    }
}

struct Closures<Outer, Inner> {
    z0: Vec<f64>,
    x0: Vec<f64>,
    outer: Outer,
    inner: Inner,
}

impl<Outer, Inner> Problem for Closures<Outer, Inner>
where
    Outer: Fn(&[f64], &[f64]) -> f64 + Send + Sync + 'static,
    Inner: Fn(&[f64], &[f64]) -> f64 + Send + Sync + 'static,
{
    fn z0(&self) -> Vec<f64> {
        self.z0.clone()
    }
    fn x0(&self) -> Vec<f64> {
        self.x0.clone()
    }
    fn inner(&self, z: &[f64], x: &[f64], _: u64) -> f64 {
        (self.inner)(z, x)
    }
    fn outer(&self, z: &[f64], x: &[f64], _: u64) -> f64 {
        (self.outer)(z, x)
    }
}

impl Problem for Batched {
    fn z0(&self) -> Vec<f64> {
        self.z0.clone()
    }
    fn x0(&self) -> Vec<f64> {
        self.x0.clone()
    }
    fn inner(&self, z: &[f64], x: &[f64], sample: u64) -> f64 {
        self.one(Level::Inner, z, x, sample)
    }
    fn outer(&self, z: &[f64], x: &[f64], sample: u64) -> f64 {
        self.one(Level::Outer, z, x, sample)
    }
    fn inner_samples(&self) -> u64 {
        self.inner_samples
    }
    fn outer_samples(&self) -> u64 {
        self.outer_samples
    }
    fn as_batched(&self) -> Option<&Batched> {
        Some(self)
    }
}
