//! The subspace that X spans, and how it has moved.

use crate::oracle::Iterates;
use crate::problems::attack::Basis;
use crate::vector::{add_scaled, difference, distance, norm, sorted};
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

impl Column {
    fn plus(mut self, other: Self) -> Self {
        add_scaled(&mut self.weighted, 1.0, &other.weighted);
        add_scaled(&mut self.change, 1.0, &other.change);
        self
    }
}

pub struct Subspace {
    /// Largest contribution to δ first. Large images have only the first few.
    pub columns: Vec<Column>,
    /// At the start and now, falling.
    pub singular_values: [Vec<f64>; 2],
    /// Whether each column is a single pixel, so that `columns` holds only their sum.
    pub is_pixelwise: bool,
    /// ‖x − x₀‖ / ‖x₀‖.
    pub movement: f64,
}

/// From XᵀX, which is small. Empty if X is not finite.
fn singular_values(basis: &dyn Basis, at: &Iterates) -> Vec<f64> {
    if let Some(lengths) = basis.orthogonal_lengths(&at.x) {
        return sorted(lengths).into_iter().rev().collect();
    }
    let matrix = basis.matrix(at);
    let transposed = DMatrixView::from_slice(&matrix, at.z.len(), matrix.len() / at.z.len());
    let gram = transposed * transposed.transpose();
    let eigen =
        if gram.iter().all(|entry| entry.is_finite()) { gram.try_symmetric_eigen(f64::EPSILON, 100_000) } else { None };
    let values = eigen.iter().flat_map(|eigen| eigen.eigenvalues.iter()).map(|value| value.max(0.0).sqrt());
    sorted(values).into_iter().rev().collect()
}

impl Subspace {
    pub fn new(basis: &dyn Basis, start: &Iterates, now: &Iterates) -> Self {
        let lengths = basis.orthogonal_lengths(&now.x);
        let length =
            |index: usize| lengths.as_ref().map_or_else(|| norm(&basis.column(now, index)), |lengths| lengths[index]);
        let mut order: Vec<(usize, f64)> =
            (0..now.z.len()).map(|index| (index, length(index) * now.z[index].abs())).collect();
        order.sort_by(|a, b| b.1.total_cmp(&a.1));
        let column = |&(index, _): &(usize, f64)| {
            let entries = basis.column(now, index);
            let weight = now.z[index];
            Column {
                index,
                weight,
                weighted: super::scaled(&entries, weight),
                change: difference(&entries, &basis.column(start, index)),
            }
        };
        let pictured = PICTURED_VALUES / basis.column(now, 0).len();
        let is_pixel = |index: usize| basis.column(now, index).iter().filter(|&&entry| entry != 0.0).count() <= 1;
        let is_pixelwise = (0..now.z.len()).all(is_pixel);
        let columns = match is_pixelwise {
            true => order.iter().map(column).reduce(Column::plus).into_iter().collect(),
            false => order.iter().take(pictured).map(column).collect(),
        };
        Self {
            columns,
            is_pixelwise,
            singular_values: [start, now].map(|at| singular_values(basis, at)),
            movement: distance(&now.x, &start.x) / norm(&start.x),
        }
    }
}
