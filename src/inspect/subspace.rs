//! The subspace that X spans, and how it has moved.

use crate::oracle::Iterates;
use crate::vector::{difference, distance, norm, sorted};
use nalgebra::DMatrixView;

/// The most values in the pictures of all columns together.
const PICTURED_VALUES: usize = 4_000_000;

/// One column of X, times its entry of z.
pub struct Column {
    pub index: usize,
    pub weight: f64,
    pub weighted: Vec<f64>,
    /// The column minus what it was at the start, unweighted.
    pub change: Vec<f64>,
}

pub struct Subspace {
    /// Largest contribution to δ first. Large images have only the first few.
    pub columns: Vec<Column>,
    /// At the start and now, falling.
    pub singular_values: [Vec<f64>; 2],
    /// ‖x − x₀‖ / ‖x₀‖.
    pub movement: f64,
}

/// From XᵀX, which is small. Empty if X is not finite.
fn singular_values(at: &Iterates) -> Vec<f64> {
    let transposed = DMatrixView::from_slice(&at.x, at.z.len(), at.x.len() / at.z.len());
    let gram = transposed * transposed.transpose();
    let eigen =
        if gram.iter().all(|entry| entry.is_finite()) { gram.try_symmetric_eigen(f64::EPSILON, 100_000) } else { None };
    let values = eigen.iter().flat_map(|eigen| eigen.eigenvalues.iter()).map(|value| value.max(0.0).sqrt());
    sorted(values).into_iter().rev().collect()
}

fn entries(at: &Iterates, column: usize) -> Vec<f64> {
    at.x[column..].iter().step_by(at.z.len()).copied().collect()
}

impl Subspace {
    /// For an x that is X itself, row by row.
    pub fn new(start: &Iterates, now: &Iterates) -> Self {
        let mut order: Vec<(usize, f64)> =
            (0..now.z.len()).map(|index| (index, norm(&entries(now, index)) * now.z[index].abs())).collect();
        order.sort_by(|a, b| b.1.total_cmp(&a.1));
        let column = |&(index, _): &(usize, f64)| {
            let (present, weight) = (entries(now, index), now.z[index]);
            Column {
                index,
                weight,
                weighted: super::scaled(&present, weight),
                change: difference(&present, &entries(start, index)),
            }
        };
        let pictured = PICTURED_VALUES / (now.x.len() / now.z.len());
        Self {
            columns: order.iter().take(pictured).map(column).collect(),
            singular_values: [start, now].map(singular_values),
            movement: distance(&now.x, &start.x) / norm(&start.x),
        }
    }
}
