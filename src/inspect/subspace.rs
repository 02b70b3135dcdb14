//! The subspace that X spans, and how it has moved.

use crate::oracle::Iterates;
use crate::vector::{distance, norm, sorted};
use nalgebra::DMatrixView;

/// One column of X, times its entry of z.
pub struct Column {
    pub index: usize,
    pub weight: f64,
    pub weighted: Vec<f64>,
    /// The column minus what it was at the start, unweighted.
    pub change: Vec<f64>,
}

pub struct Subspace {
    /// Largest contribution to δ first.
    pub columns: Vec<Column>,
    /// At the start and now, falling.
    pub singular_values: [Vec<f64>; 2],
    /// ‖X − X₀‖ / ‖X₀‖.
    pub movement: f64,
}

/// From XᵀX, which is small. Empty if X is not finite.
fn singular_values(x: &[f64], p: usize) -> Vec<f64> {
    let transposed = DMatrixView::from_slice(x, p, x.len() / p);
    let gram = transposed * transposed.transpose();
    let eigen =
        if gram.iter().all(|entry| entry.is_finite()) { gram.try_symmetric_eigen(f64::EPSILON, 100_000) } else { None };
    let values = eigen.iter().flat_map(|eigen| eigen.eigenvalues.iter()).map(|value| value.max(0.0).sqrt());
    sorted(values).into_iter().rev().collect()
}

impl Subspace {
    pub fn new(start: &Iterates, now: &Iterates) -> Self {
        let p = now.z.len();
        let column = |(index, &weight): (usize, &f64)| {
            let entries = || (index..now.x.len()).step_by(p);
            Column {
                index,
                weight,
                weighted: entries().map(|at| weight * now.x[at]).collect(),
                change: entries().map(|at| now.x[at] - start.x[at]).collect(),
            }
        };
        let mut columns: Vec<Column> = now.z.iter().enumerate().map(column).collect();
        columns.sort_by(|a, b| norm(&b.weighted).total_cmp(&norm(&a.weighted)));
        Self {
            columns,
            singular_values: [start, now].map(|state| singular_values(&state.x, p)),
            movement: distance(&now.x, &start.x) / norm(&start.x),
        }
    }
}
