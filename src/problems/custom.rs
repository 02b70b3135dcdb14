//! Problems written in Rust: the public trait, and its evaluation one point at a time.

use super::metric::OBJECTIVES;
use super::{Cost, Goal, Instance, Kind, Scope, Shows};
use crate::error::{Checked, Result, bad_input, guarded, mistake, require};
use crate::oracle::{Batch, Control, Iterates, Level, Objectives, Probe, Shape, Threading};
use crate::{limits, vector};
use rayon::prelude::*;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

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

/// The problem that this program was launched with.
static LAUNCHED: OnceLock<Arc<dyn Instance>> = OnceLock::new();

pub const KIND: Kind = Kind {
    name: "rust",
    params: &[],
    metrics: |_| OBJECTIVES.to_vec(),
    goal: Goal::least(0),
    cost: Cost::Unknown,
    is_rough: false,
    shows: Shows::Nothing,
    program: None,
    reading: None,
    dimensions: |_| launched().map(|problem| [problem.shape().p as u64, problem.shape().d as u64]),
    build: |_, seeds| Ok(vec![launched()?; seeds.len()]),
};

pub fn register(problem: impl Problem) -> Result<()> {
    LAUNCHED.set(Arc::new(Pointwise::new(problem)?)).map_err(|_| bad_input!("zoba::launch can be called only once"))
}

fn launched() -> Checked<Arc<dyn Instance>> {
    let cause = "`kind` \"rust\" works only in a program that calls zoba::launch";
    LAUNCHED.get().cloned().ok_or_else(|| mistake!(["kind"], "{cause}"))
}

/// The kind that the window should open on, if this program brought a problem of its own.
pub fn launched_kind() -> Option<&'static Kind> {
    LAUNCHED.get().map(|_| &KIND)
}

/// A batch that should take longer than this is worth waking other threads for.
const PARALLEL_TIME: Duration = Duration::from_micros(100);

/// The samples that a measurement averages: all of them, or as many of the first as the scope allows.
pub fn measured_samples(count: u64, scope: Scope) -> std::ops::Range<u64> {
    0..count.min(if scope == Scope::Live { 64 } else { 10_000 })
}

/// The evaluations between measurements that cost a tenth of them.
pub fn measuring_interval(shape: &Shape) -> u64 {
    10 * (measured_samples(shape.inner_samples, Scope::Live).end
        + measured_samples(shape.outer_samples, Scope::Live).end)
}

pub struct Pointwise<P> {
    pub problem: P,
    shape: Shape,
}

impl<P: Problem> Pointwise<P> {
    pub fn new(problem: P) -> Result<Self> {
        let z0 = problem.z0();
        let x0 = problem.x0();
        for (name, start) in [("z0", &z0), ("x0", &x0)] {
            require!(
                (1..=limits::DIMENSION).contains(&(start.len() as u64)),
                "`{name}` must have from 1 to {} numbers",
                limits::DIMENSION
            );
            require!(start.iter().all(|value| value.is_finite()), "`{name}` must hold finite numbers");
        }
        let inner_samples = problem.inner_samples();
        let outer_samples = problem.outer_samples();
        require!(inner_samples.min(outer_samples) > 0, "each objective needs at least one sample");
        Ok(Self {
            problem,
            shape: Shape {
                p: z0.len(),
                d: x0.len(),
                inner_samples,
                outer_samples,
                matrix_rows: None,
                threading: Threading::ByProblem,
            },
        })
    }

    fn evaluate_each(&self, batch: &Batch, probes: &[Probe], values: &mut [f64], control: &Control) -> Result<()> {
        let mut z = Vec::new();
        let mut x = Vec::new();
        for (probe, value) in probes.iter().zip(values) {
            control.cancel.check()?;
            batch.locate(probe, &mut z, &mut x);
            *value = match probe.level {
                Level::Inner => self.problem.inner(&z, &x, probe.sample),
                Level::Outer => self.problem.outer(&z, &x, probe.sample),
            };
        }
        Ok(())
    }

    /// F and G.
    pub fn means(&self, z: &[f64], x: &[f64], scope: Scope) -> [f64; 2] {
        let outer = measured_samples(self.shape.outer_samples, scope).map(|sample| self.problem.outer(z, x, sample));
        let inner = measured_samples(self.shape.inner_samples, scope).map(|sample| self.problem.inner(z, x, sample));
        [vector::mean(outer), vector::mean(inner)]
    }
}

impl<P: Problem> Objectives for Pointwise<P> {
    fn shape(&self) -> Shape {
        self.shape
    }

    /// The cost of a value is unknown, so the first one is timed. That decides threads, never bits.
    fn evaluate(&self, batch: &Batch, values: &mut [f64], control: &Control) -> Result<()> {
        guarded("the objective", || {
            if !control.parallel || batch.probes.len() <= 2 {
                return self.evaluate_each(batch, batch.probes, values, control);
            }
            let (first, rest) = batch.probes.split_at(1);
            let (first_value, values) = values.split_at_mut(1);
            let began = Instant::now();
            self.evaluate_each(batch, first, first_value, control)?;
            if began.elapsed() * (rest.len() as u32) < PARALLEL_TIME {
                return self.evaluate_each(batch, rest, values, control);
            }
            let share = rest.len().div_ceil(4 * rayon::current_num_threads());
            (rest.par_chunks(share).zip(values.par_chunks_mut(share)))
                .try_for_each(|(probes, values)| self.evaluate_each(batch, probes, values, control))
        })
    }
}

impl<P: Problem> Instance for Pointwise<P> {
    fn start(&self) -> Iterates {
        Iterates::new(self.problem.z0(), self.problem.x0())
    }

    fn measure(&self, at: &Iterates, scope: Scope, _: &Control) -> Result<Vec<f64>> {
        guarded("the objective", || Ok(self.means(&at.z, &at.x, scope).to_vec()))
    }

    fn measuring_interval(&self) -> u64 {
        measuring_interval(&self.shape)
    }
}
