//! An approximation of the inverse Hessian, H⁻¹, which is always positive definite.
//!
//! In low dimensions it is stored as S·Sᵀ. The columns of S are then conjugate directions of curvature 1, so
//! differences along them are equally accurate however ill-conditioned H is. In high dimensions it is a diagonal with
//! L-BFGS's last few pairs, whose memory is linear in the dimension.

use crate::solver::parameters::*;
use crate::vector::{add_scaled, dot, largest_magnitude, norm, pairwise, scale};
use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Metric {
    /// The concatenated columns of S.
    Factor(Vec<f64>),
    /// `scales` are the square roots of the diagonal of L-BFGS's initial matrix.
    Limited { scales: Vec<f64>, pairs: Vec<Secant> },
}

/// A step s, and the change y of the gradient over it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Secant {
    pub step: Vec<f64>,
    pub change: Vec<f64>,
}

/// Columns that span what S does, grouped by whether they move a *pinned* coordinate: one that is to stay fixed.
pub struct Split {
    /// Conjugate directions that move no pinned coordinate.
    pub free: Vec<Vec<f64>>,
    /// For each pinned coordinate, the direction that moves it alone while the free ones follow.
    pub pinned: Vec<(usize, Vec<f64>)>,
}

impl Metric {
    pub fn diagonal(scales: Vec<f64>, is_dense: bool) -> Self {
        debug_assert!(scales.iter().all(|&scale| scale > 0.0), "{scales:?}");
        if !is_dense {
            return Self::Limited { scales, pairs: Vec::new() };
        }
        Self::Factor(DMatrix::from_diagonal(&DVector::from_vec(scales)).data.into())
    }

    pub fn is_dense(&self) -> bool {
        matches!(self, Self::Factor(_))
    }

    /// How far each coordinate moves at most in a step of length 1: the roots of H⁻¹'s diagonal.
    pub fn scales(&self) -> Vec<f64> {
        match self {
            Self::Limited { scales, .. } => scales.clone(),
            Self::Factor(factor) => row_norms(factor.len().isqrt(), factor.chunks(factor.len().isqrt())),
        }
    }

    /// Like [`Self::scales`], with the active coordinates fixed.
    pub fn free_scales(&self, active: &[bool]) -> Vec<f64> {
        match self {
            Self::Limited { scales, .. } => {
                scales.iter().zip(active).map(|(&scale, &is_active)| if is_active { 0.0 } else { scale }).collect()
            }
            Self::Factor(factor) => row_norms(active.len(), split(factor, active).free.iter().map(Vec::as_slice)),
        }
    }

    /// H⁻¹·vector over the coordinates that are not active, and zero in those that are.
    pub fn apply_inverse(&self, vector: &[f64], active: &[bool]) -> Vec<f64> {
        match self {
            Self::Limited { scales, pairs } => two_loop_recursion(vector, scales, pairs, active),
            Self::Factor(factor) => {
                let mut result = vec![0.0; vector.len()];
                for column in split(factor, active).free {
                    add_scaled(&mut result, dot(&column, vector), &column);
                }
                result
            }
        }
    }

    /// Discards L-BFGS's pairs. Returns true if there were any.
    pub fn forget_pairs(&mut self) -> bool {
        let Self::Limited { pairs, .. } = self else { return false };
        !std::mem::take(pairs).is_empty()
    }

    /// Makes every step of length 1 this many times longer.
    pub fn stretch(&mut self, factor: f64) {
        let (Self::Factor(entries) | Self::Limited { scales: entries, .. }) = self;
        scale(entries, factor);
    }

    /// Shor's space dilation: H + (α² − 1)·y·yᵀ/(yᵀH⁻¹y) over the free coordinates. Steps along y get α times shorter.
    pub fn dilate(&mut self, change: &[f64], active: &[bool], alpha: f64) {
        let change: Vec<f64> =
            change.iter().zip(active).map(|(&entry, &is_active)| if is_active { 0.0 } else { entry }).collect();
        let free_squares = dot(&change, &self.apply_inverse(&change, active));
        let Self::Factor(factor) = self else { return };
        let along: Vec<f64> = factor.chunks(change.len()).map(|column| dot(column, &change)).collect();
        let squares = dot(&along, &along);
        let shrinking = (1.0 + (alpha * alpha - 1.0) * squares / free_squares).sqrt().recip();
        if !(squares.is_normal() && shrinking.is_normal()) {
            return;
        }
        let mut mixed = vec![0.0; change.len()];
        factor.chunks(change.len()).zip(&along).for_each(|(column, &weight)| add_scaled(&mut mixed, weight, column));
        for (column, weight) in factor.chunks_mut(change.len()).zip(&along) {
            add_scaled(column, (shrinking - 1.0) * weight / squares, &mixed);
        }
    }

    /// The BFGS update, after which H⁻¹·y = s. For S it is S + s·(u/(‖u‖√ρ) − Sᵀy/ρ)ᵀ, with u = S⁻¹s and ρ = sᵀy.
    pub fn update(&mut self, secant: Secant) {
        let Secant { step, change } = &secant;
        let rho = dot(step, change);
        debug_assert!(rho > 0.0, "only a rising slope keeps H positive definite");
        match self {
            Self::Factor(factor) => {
                let len = step.len();
                let Some(u) = solve(DMatrix::from_column_slice(len, len, factor), step) else { return };
                let length = norm(&u);
                let mut updated = factor.clone();
                for (column, u) in updated.chunks_mut(len).zip(&u) {
                    let weight = u / (length * rho.sqrt()) - dot(column, change) / rho;
                    add_scaled(column, weight, step);
                }
                if updated.iter().all(|entry| entry.is_finite()) {
                    *factor = updated;
                }
            }
            Self::Limited { pairs, .. } => {
                let most = (LBFGS_MAX_ENTRIES / (2 * step.len())).clamp(LBFGS_MIN_MEMORY, LBFGS_MEMORY);
                pairs.push(secant);
                pairs.drain(..pairs.len().saturating_sub(most));
            }
        }
    }
}

pub fn row_norms<'a>(len: usize, columns: impl Iterator<Item = &'a [f64]>) -> Vec<f64> {
    let squares =
        columns.fold(vec![0.0; len], |sums, column| pairwise(&sums, column, |sum, entry| sum + entry * entry));
    squares.into_iter().map(f64::sqrt).collect()
}

/// Solves a square system whose rows and columns may be in very different units. `None` if it is singular.
pub fn solve(mut matrix: DMatrix<f64>, right: &[f64]) -> Option<Vec<f64>> {
    let mut right = DVector::from_column_slice(right);
    for (mut row, entry) in matrix.row_iter_mut().zip(&mut right) {
        let size = row.amax();
        row /= size;
        *entry /= size;
    }
    let solution: Vec<f64> = matrix.lu().solve(&right)?.data.into();
    solution.iter().all(|entry| entry.is_finite()).then_some(solution)
}

/// Householder reflections of the columns leave S·Sᵀ as it is, and gather each pinned row in one column.
pub fn split(factor: &[f64], is_pinned: &[bool]) -> Split {
    let mut free: Vec<Vec<f64>> = factor.chunks(is_pinned.len()).map(<[f64]>::to_vec).collect();
    let mut pinned: Vec<(usize, Vec<f64>)> = Vec::new();
    for row in (0..is_pinned.len()).filter(|&row| is_pinned[row]) {
        let mut normal: Vec<f64> = free.iter().map(|column| column[row]).collect();
        // Reflecting onto the largest entry changes the other columns least.
        let largest = largest_magnitude(&normal);
        let pivot = normal.iter().position(|entry| entry.abs() == largest).unwrap_or(0);
        if largest > 0.0 {
            scale(&mut normal, 1.0 / largest);
            normal[pivot] += norm(&normal).copysign(normal[pivot]);
            let mut mixed = vec![0.0; is_pinned.len()];
            free.iter().zip(&normal).for_each(|(column, &weight)| add_scaled(&mut mixed, weight, column));
            let factor = -2.0 / dot(&normal, &normal);
            free.iter_mut().zip(&normal).for_each(|(column, weight)| add_scaled(column, factor * weight, &mixed));
        }
        let own = free.remove(pivot);
        free.iter_mut().for_each(|column| column[row] = 0.0);
        for (_, earlier) in pinned.iter_mut().filter(|_| own[row] != 0.0) {
            let weight = earlier[row] / own[row];
            add_scaled(earlier, -weight, &own);
            earlier[row] = 0.0;
            scale(earlier, 1.0 / weight.hypot(1.0));
        }
        pinned.push((row, own));
    }
    Split { free, pinned }
}

/// Nocedal and Wright's algorithm 7.4, with the active coordinates taken out of every pair.
fn two_loop_recursion(vector: &[f64], scales: &[f64], pairs: &[Secant], active: &[bool]) -> Vec<f64> {
    let free = |values: &[f64]| -> Vec<f64> {
        values.iter().zip(active).map(|(&value, &is_active)| if is_active { 0.0 } else { value }).collect()
    };
    let pairs = pairs.iter().map(|pair| Secant { step: free(&pair.step), change: free(&pair.change) });
    let pairs: Vec<Secant> = pairs.filter(|pair| dot(&pair.step, &pair.change) > 0.0).collect();
    let by_diagonal = |vector: &[f64]| pairwise(vector, scales, |value, scale| value * scale * scale);

    let mut result = free(vector);
    let mut weights = Vec::new();
    for Secant { step, change } in pairs.iter().rev() {
        let weight = dot(step, &result) / dot(step, change);
        add_scaled(&mut result, -weight, change);
        weights.push(weight);
    }
    result = by_diagonal(&result);
    // The initial matrix is the diagonal, scaled to fit the newest pair.
    if let Some(Secant { step, change }) = pairs.last() {
        scale(&mut result, dot(step, change) / dot(change, &by_diagonal(change)));
    }
    for (Secant { step, change }, weight) in pairs.iter().zip(weights.into_iter().rev()) {
        let correction = weight - dot(change, &result) / dot(step, change);
        add_scaled(&mut result, correction, step);
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vector::distance;

    #[test]
    fn both_forms_meet_the_secant_equation() {
        for is_dense in [true, false] {
            let mut metric = Metric::diagonal(vec![1e-3, 1.0, 1e3], is_dense);
            let secant = Secant { step: vec![1e-3, 2.0, -1e3], change: vec![5e2, 1.0, -2e-3] };
            metric.update(secant.clone());
            assert!(distance(&metric.apply_inverse(&secant.change, &[false; 3]), &secant.step) < 1e-9);
        }
    }

    #[test]
    fn holding_a_coordinate_inverts_the_rest_of_the_hessian() {
        let hessian = DMatrix::from_row_slice(3, 3, &[4.0, 1.0, 1.0, 1.0, 3.0, 0.5, 1.0, 0.5, 2.0]);
        let factor: Vec<f64> = hessian.try_inverse().unwrap().cholesky().unwrap().l().data.into();
        // [[3, 0.5], [0.5, 2]] · (1, 2) = (4, 4.5)
        let solution = Metric::Factor(factor.clone()).apply_inverse(&[7.0, 4.0, 4.5], &[true, false, false]);
        assert!(distance(&solution, &[0.0, 1.0, 2.0]) < 1e-12);

        let Split { free, pinned } = split(&factor, &[true, false, true]);
        assert_eq!([free[0][0], free[0][2], pinned[0].1[2], pinned[1].1[0]], [0.0; 4]);
        assert!((pinned[0].1[1] / pinned[0].1[0] + 1.0 / 3.0).abs() < 1e-12);
    }
}
