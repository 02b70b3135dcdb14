//! Two ways to divide by a Hessian: the whole matrix of a small problem, and L-BFGS's last few
//! pairs, whose memory is linear in the dimension.

use crate::vector::{add_scaled, dot, pairwise};
use nalgebra::{DMatrix, DVector, SymmetricEigen};
use serde::{Deserialize, Serialize};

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

    /// A direction in which the objective curves down, if there is one.
    pub fn downward(&self) -> Option<Vec<f64>> {
        let (place, lowest) = self.eigen.eigenvalues.argmin();
        (lowest < CLEARLY_NEGATIVE).then(|| self.unscaled(self.eigen.eigenvectors.column(place).as_slice()))
    }
}

/// A move, and how the slope changed over it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Pair {
    moved: Vec<f64>,
    changed: Vec<f64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Pairs(Vec<Pair>);

impl Pairs {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Returns false, and keeps nothing, unless the slope rose by more than its errors could make it.
    pub fn learn(&mut self, moved: Vec<f64>, changed: Vec<f64>, slope_errors: &[f64]) -> bool {
        let doubt: f64 = moved.iter().zip(slope_errors).map(|(moved, error)| (moved * error).powi(2)).sum();
        let is_clear = dot(&moved, &changed) > 4.0 * doubt.sqrt();
        if is_clear {
            // Old pairs of a short vector are stale before they are too many.
            let most = if moved.len() > 1000 { 10 } else { (2 * moved.len()).min(50) };
            self.0.push(Pair { moved, changed });
            self.0.drain(..self.0.len().saturating_sub(most));
        }
        is_clear
    }

    /// The two-loop recursion, from the diagonal, over the coordinates that are not held.
    pub fn divide(&self, vector: &[f64], diagonal: &[f64], held: &[bool]) -> Vec<f64> {
        let free = |pair: &Pair| Pair { moved: without(held, &pair.moved), changed: without(held, &pair.changed) };
        let pairs: Vec<Pair> = self.0.iter().map(free).filter(|pair| dot(&pair.moved, &pair.changed) > 0.0).collect();
        let by_diagonal = |vector: &[f64]| pairwise(vector, diagonal, |value, entry| value / entry);

        let mut result = without(held, vector);
        let mut shares = Vec::new();
        for Pair { moved, changed } in pairs.iter().rev() {
            let share = dot(moved, &result) / dot(moved, changed);
            add_scaled(&mut result, -share, changed);
            shares.push(share);
        }
        result = by_diagonal(&result);
        // The diagonal gives the proportions, and the newest pair the size.
        if let Some(Pair { moved, changed }) = pairs.last() {
            crate::vector::scale(&mut result, dot(moved, changed) / dot(changed, &by_diagonal(changed)));
        }
        for (Pair { moved, changed }, share) in pairs.iter().zip(shares.into_iter().rev()) {
            let correction = share - dot(changed, &result) / dot(moved, changed);
            add_scaled(&mut result, correction, moved);
        }
        result
    }
}
