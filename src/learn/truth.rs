//! The true z*(x), v*(x) and ∇Ψ(x) of a small problem: its own, or else found numerically.

use crate::error::{Result, bad_input};
use crate::oracle::{Control, Iterates, Level, Oracle, Shape};
use crate::problems::{Instance, Truth};
use crate::solver::constrained::{Context, ScaledModels};
use crate::solver::{self, Averaging, Means, Values};

/// Of z and of x, for a truth that is found numerically.
pub const LARGEST_DIMENSION: usize = 10;
const MOST_EVALS: u64 = 10_000_000;

/// All samples or, where they are endless, a few whose noise cancels in pairs.
pub(super) fn averaging(shape: &Shape) -> Averaging {
    let [inner, outer] = [shape.inner_samples, shape.outer_samples].map(|count| if count <= 1000 { count } else { 16 });
    Averaging { inner, outer, first: 0 }
}

pub(super) fn control() -> Control {
    Control::serial(&Default::default()).measuring()
}

/// F or G. NaN outside the bounds.
pub fn mean_value(problem: &dyn Instance, level: Level, z: &[f64], x: &[f64]) -> f64 {
    if !(problem.bounds().z.holds(z) && problem.bounds().x.holds(x)) {
        return f64::NAN;
    }
    let control = control();
    let oracle = Oracle::new(problem, &control);
    Means::new(&oracle, averaging(&oracle.shape), 1).and_then(|means| means.at(level, z, x)).unwrap_or(f64::NAN)
}

/// g for one sample.
pub fn sample_value(problem: &dyn Instance, sample: u64, z: &[f64], x: &[f64]) -> f64 {
    let control = control();
    let oracle = Oracle::new(problem, &control);
    let means = Means::new(&oracle, Averaging { inner: 1, outer: 1, first: sample }, 1);
    means.and_then(|means| means.at(Level::Inner, z, x)).unwrap_or(f64::NAN)
}

/// ∇_z G, by central differences.
pub fn inner_gradient(problem: &dyn Instance, at: &Iterates) -> Vec<f64> {
    const H: f64 = 1e-5;
    let slope = |coordinate: usize| {
        let [ahead, behind] = [H, -H].map(|step| {
            let mut z = at.z.clone();
            z[coordinate] += step;
            mean_value(problem, Level::Inner, &z, &at.x)
        });
        (ahead - behind) / (2.0 * H)
    };
    (0..at.z.len()).map(slope).collect()
}

/// `None` if the problem is too large, or g has no minimum that can be found.
pub fn truth(problem: &dyn Instance, x: &[f64]) -> Option<Truth> {
    problem.truth(x).or_else(|| numerical_truth(problem, x))
}

/// For a figure that cannot do without it.
pub fn required_truth(problem: &dyn Instance, x: &[f64]) -> Result<Truth> {
    truth(problem, x).ok_or_else(|| {
        bad_input!(
            "The true hypergradient is not known here: it needs p and d of at most 10, and a strict minimum of g."
        )
    })
}

pub fn numerical_truth(problem: &dyn Instance, x: &[f64]) -> Option<Truth> {
    if problem.shape().p.max(x.len()) > LARGEST_DIMENSION || !problem.bounds().x.holds(x) {
        return None;
    }
    if !problem.constraints().is_empty() {
        return under_constraints(problem, x);
    }
    let control = control();
    let oracle = Oracle::new(problem, &control);
    let values = Values::new(&oracle, averaging(&oracle.shape), MOST_EVALS).ok()?;
    let (Iterates { z, v, .. }, value, hypergradient) = solver::hypergradient(&values, &problem.start(), x).ok()??;
    Some(Truth { value, z, v, hypergradient })
}

/// Gives z*(x) and Ψ from a first z, for as many x as `work` asks about. Ψ is NaN where an outer constraint is broken.
pub fn with_responses<T>(
    problem: &dyn Instance,
    work: impl FnOnce(&mut dyn FnMut(&[f64], &[f64]) -> Option<(Vec<f64>, f64)>) -> T,
) -> T {
    let control = control();
    let oracle = Oracle::new(problem, &control);
    let values = Values::new(&oracle, averaging(&oracle.shape), u64::MAX).ok();
    let (start, mut models) = (problem.start(), None);
    work(&mut |z, x| {
        let values = values.as_ref().filter(|_| problem.bounds().x.holds(x))?;
        let models = models.get_or_insert_with(|| ScaledModels::survey(values, &start, &start).ok()).as_mut()?;
        let response = Context { values, models }.respond(&Iterates::new(z.into(), x.into()), false).ok()?.ok()?;
        Some((response.z, if response.is_ruled_out { f64::NAN } else { response.value }))
    })
}

/// With the slope by central differences. v has no meaning on a constraint, and is zero.
fn under_constraints(problem: &dyn Instance, x: &[f64]) -> Option<Truth> {
    with_responses(problem, |respond| {
        let (z, value) = respond(&problem.start().z, x).filter(|found| found.1.is_finite())?;
        let mut slope = |axis: usize| {
            let step = 1e-4 * x[axis].abs().max(1.0);
            let [ahead, behind] = [step, -step].map(|step| {
                let moved: Vec<f64> =
                    x.iter().enumerate().map(|(other, x)| if other == axis { x + step } else { *x }).collect();
                respond(&z, &moved).map(|found| (found.1 - value) / step).filter(|slope| slope.is_finite())
            });
            crate::vector::mean([ahead.or(behind).unwrap_or(0.0), behind.or(ahead).unwrap_or(0.0)])
        };
        let hypergradient = (0..x.len()).map(&mut slope).collect();
        Some(Truth { v: vec![0.0; z.len()], z, value, hypergradient })
    })
}
