//! g's curvature in z at one point: the whole matrix of a small problem, and else its diagonal.

use super::differences::{Differences, Slice};
use crate::error::Result;
use crate::local::Noise;
use crate::vector::pairwise;
use nalgebra::{DMatrix, DVector, SymmetricEigen};

/// Up to here a whole Hessian costs no more than three gradients.
pub const LARGEST_DENSE: usize = 12;
/// The longest step that a curvature may call for, in sizes of the coordinates.
const REACH: f64 = 100.0;
/// An eigenvalue counts as at least this, beside a diagonal of 1.
const LEAST_EIGENVALUE: f64 = 1e-8;
/// A more negative one is no error of measurement.
pub const CLEARLY_NEGATIVE: f64 = -1e-2;

/// A positive diagonal from measured curvatures. Where one is zero or tiny, the slope takes its place,
/// so that a step is at most `reach` times the coordinate's size.
pub fn positive_diagonal(curvatures: &[f64], slopes: &[f64], sizes: &[f64], reach: f64) -> Vec<f64> {
    let known = |index: usize| {
        let reach = if curvatures[index] > 0.0 { reach } else { 1.0 };
        curvatures[index].abs().max(slopes[index].abs() / (reach * sizes[index]))
    };
    let largest = (0..sizes.len()).map(|index| known(index) * sizes[index].powi(2)).fold(0.0, f64::max);
    // The objective may not depend on a coordinate at all.
    let stand_in = |index: usize| if largest > 0.0 { largest } else { 1.0 } / sizes[index].powi(2);
    (0..sizes.len()).map(|index| if known(index) > 0.0 { known(index) } else { stand_in(index) }).collect()
}

fn without(held: &[bool], values: &[f64]) -> Vec<f64> {
    values.iter().zip(held).map(|(&value, &is_held)| if is_held { 0.0 } else { value }).collect()
}

/// A measured Hessian, scaled to a diagonal of ±1, with held coordinates taken out.
pub struct Dense<'a> {
    eigen: SymmetricEigen<f64, nalgebra::Dyn>,
    roots: Vec<f64>,
    held: &'a [bool],
}

impl<'a> Dense<'a> {
    /// `mixed` is the part below the diagonal, row by row.
    pub fn new(diagonal: &[f64], curvatures: &[f64], mixed: &[f64], held: &'a [bool]) -> Self {
        let roots: Vec<f64> = diagonal.iter().map(|entry| entry.sqrt()).collect();
        let entry = |row: usize, column: usize| {
            let (high, low) = (row.max(column), row.min(column));
            if row == column {
                if curvatures[row] < 0.0 && !held[row] { -1.0 } else { 1.0 }
            } else if held[row] || held[column] {
                0.0
            } else {
                // The search for eigenvalues would never end on an overflow.
                let scaled = mixed[high * (high - 1) / 2 + low] / roots[row] / roots[column];
                if scaled.is_nan() { 0.0 } else { scaled.clamp(-1e12, 1e12) }
            }
        };
        let eigen = DMatrix::from_fn(roots.len(), roots.len(), entry).symmetric_eigen();
        Self { eigen, roots, held }
    }

    fn unscaled(&self, scaled: &[f64]) -> Vec<f64> {
        without(self.held, &pairwise(scaled, &self.roots, |value, root| value / root))
    }

    /// With each eigenvalue made positive, so that minus the result always leads downhill.
    pub fn divide(&self, vector: &[f64]) -> Vec<f64> {
        let scaled = DVector::from_vec(self.unscaled(vector));
        let sizes = self.eigen.eigenvalues.map(|value| value.abs().max(LEAST_EIGENVALUE));
        let divided = &self.eigen.eigenvectors * self.eigen.eigenvectors.tr_mul(&scaled).component_div(&sizes);
        self.unscaled(divided.as_slice())
    }

    pub fn eigenvalues(&self) -> Vec<f64> {
        self.eigen.eigenvalues.as_slice().to_vec()
    }
}

pub struct InnerCurvature {
    pub differences: Differences,
    /// Below the diagonal, row by row, while p is small.
    mixed: Option<Vec<f64>>,
    /// The coordinates that g presses against a bound.
    pub held: Vec<bool>,
}

impl InnerCurvature {
    /// The most points that measuring takes.
    pub fn points(p: usize) -> u64 {
        let corners = if p <= LARGEST_DENSE { p * (p - 1) / 2 } else { 0 };
        1 + Differences::points(p) + corners as u64
    }

    /// `None` if g fails here.
    pub fn measure(mut differences: Differences, slice: Slice, noise: Noise) -> Result<Option<Self>> {
        let value = slice.centre()?;
        if !value.is_finite() {
            return Ok(None);
        }
        differences.measure(slice, value, noise)?;
        let z = slice.point();
        let mixed = if z.len() <= LARGEST_DENSE { Some(differences.mixed(slice, 0)?) } else { None };
        let held =
            (0..z.len()).map(|index| slice.limits().blocks(index, z[index], -differences.slopes[index])).collect();
        Ok(differences.is_whole().then_some(Self { differences, mixed, held }))
    }

    fn diagonal(&self) -> Vec<f64> {
        let Differences { curvatures, slopes, sizes, .. } = &self.differences;
        self.differences.at_least_hidden(positive_diagonal(curvatures, slopes, sizes, REACH), curvatures)
    }

    fn dense(&self) -> Option<Dense<'_>> {
        Some(Dense::new(&self.diagonal(), &self.differences.curvatures, self.mixed.as_ref()?, &self.held))
    }

    /// Divides by the Hessian, over the coordinates that are not held.
    pub fn divide(&self, vector: &[f64]) -> Vec<f64> {
        let by_diagonal = || without(&self.held, &pairwise(vector, &self.diagonal(), |value, entry| value / entry));
        self.dense().map_or_else(by_diagonal, |dense| dense.divide(vector))
    }

    /// Those of the Hessian, scaled to a diagonal of ±1. `None` unless p is small.
    pub fn eigenvalues(&self) -> Option<Vec<f64>> {
        self.dense().map(|dense| dense.eigenvalues())
    }
}
