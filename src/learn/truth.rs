//! The true z*(x), v*(x) and ∇Ψ(x) of a small problem: its own, or else found numerically.

use crate::oracle::{Batch, Control, Level, Probe};
use crate::problems::{Instance, Truth};
use crate::vector;
use nalgebra::{DMatrix, DVector};

/// The numerical solution takes p² values for each Newton step.
const LARGEST_DIMENSION: usize = 10;
/// Near the fourth root of the precision, which is best for second differences.
const SPACING: f64 = 2e-4;

/// F or G: over all samples or, where they are endless, a few whose noise cancels in pairs.
pub fn mean_value(problem: &dyn Instance, level: Level, z: &[f64], x: &[f64]) -> f64 {
    let shape = problem.shape();
    let count = if shape.samples(level) <= 1000 { shape.samples(level) } else { 16 };
    let probes: Vec<Probe> = (0..count).map(|sample| Probe::centre(level, sample)).collect();
    let mut values = vec![0.0; probes.len()];
    let batch = Batch { shape: &shape, anchors: &[z], x, w: &[], u: &[], probes: &probes };
    problem
        .evaluate(&batch, &mut values, &Control::serial(&Default::default()))
        .map_or(f64::NAN, |()| vector::mean(values))
}

/// `None` if the problem is too large, or g has no strict minimum that Newton's method finds.
pub fn truth(problem: &dyn Instance, x: &[f64]) -> Option<Truth> {
    problem.truth(x).or_else(|| numerical_truth(problem, x))
}

pub fn numerical_truth(problem: &dyn Instance, x: &[f64]) -> Option<Truth> {
    let p = problem.shape().p;
    let d = x.len();
    if p.max(d) > LARGEST_DIMENSION {
        return None;
    }
    // A point is z followed by x.
    let value =
        |level: Level, point: &DVector<f64>| mean_value(problem, level, &point.as_slice()[..p], &point.as_slice()[p..]);
    let moved = |point: &DVector<f64>, index: usize, sign: f64| {
        let mut point = point.clone();
        point[index] += sign * SPACING;
        point
    };
    let slope = |level, point: &DVector<f64>, index| {
        (value(level, &moved(point, index, 1.0)) - value(level, &moved(point, index, -1.0))) / (2.0 * SPACING)
    };
    let gradient = |level, point: &DVector<f64>, first: usize, count| {
        DVector::from_fn(count, |index, _| slope(level, point, first + index))
    };
    let hessian = |point: &DVector<f64>, first: usize, count| {
        let slope_at = |row: usize, column, sign| slope(Level::Inner, &moved(point, first + row, sign), column);
        DMatrix::from_fn(count, p, |row, column| {
            (slope_at(row, column, 1.0) - slope_at(row, column, -1.0)) / (2.0 * SPACING)
        })
    };

    let mut point = DVector::from_vec([problem.start().z, x.to_vec()].concat());
    for _ in 0..60 {
        let here = value(Level::Inner, &point);
        let downhill = -gradient(Level::Inner, &point, 0, p);
        if downhill.norm() < 1e-9 {
            break;
        }
        let step = hessian(&point, 0, p)
            .cholesky()
            .map_or(downhill.clone(), |root| root.solve(&downhill))
            .resize_vertically(p + d, 0.0);
        let Some(next) = (0..30)
            .map(|halvings| &point + &step * 0.5_f64.powi(halvings))
            .find(|next| value(Level::Inner, next) < here)
        else {
            break;
        };
        point = next;
    }
    let v = -hessian(&point, 0, p).cholesky()?.solve(&gradient(Level::Outer, &point, 0, p));
    let hypergradient = gradient(Level::Outer, &point, p, d) + hessian(&point, p, d) * &v;
    let truth = Truth {
        z: point.as_slice()[..p].to_vec(),
        v: v.data.into(),
        value: value(Level::Outer, &point),
        hypergradient: hypergradient.data.into(),
    };
    (gradient(Level::Inner, &point, 0, p).norm() < 1e-4 && truth.value.is_finite()).then_some(truth)
}
