//! The finite-difference Hessian over a stencil's probes, and its principal axes. A *corner* is the sum of two probes.
//!
//! For probes a and b, aᵀHb ≈ f(x + a + b) − f(x + a) − f(x + b) + f(x).

use super::stencil::mismatch;
use super::{Function, Side, Stencil};
use crate::solver::parameters::*;
use crate::solver::values::Interruptible;
use nalgebra::DMatrix;

/// An eigenvector of the Hessian in the metric. The quadratic model is separable along these.
pub struct Axis {
    /// In multiples of the stencil's probes.
    pub multiples: Vec<f64>,
    pub direction: Vec<f64>,
    /// The first and second differences over that direction, and the error of one value in them.
    pub slope: f64,
    pub second_difference: f64,
    pub error: f64,
    /// The second difference that the metric predicts.
    pub expected: f64,
    pub is_active: bool,
}

pub struct Hessian {
    /// The free axes come first, in order of increasing curvature.
    pub axes: Vec<Axis>,
    /// Second differences between all probes. Mixed ones that involve an active probe are not measured.
    second_differences: DMatrix<f64>,
}

impl Axis {
    pub fn is_clear(&self, difference: f64) -> bool {
        difference.abs() > SIGNIFICANT_ERRORS * self.error
    }
}

impl Hessian {
    /// With `is_central` it evaluates the opposite corners too, which cancels the first-order truncation error.
    pub fn measure(function: &dyn Function, stencil: &Stencil, is_central: bool) -> Interruptible<Self> {
        let Stencil { basis, centre, increases, .. } = stencil;
        let free = stencil.free();
        let mut corners = Vec::new();
        for (count, &row) in free.iter().enumerate() {
            for &column in &free[..count] {
                let has_opposite = is_central && basis.sides[row] == Side::Both && basis.sides[column] == Side::Both;
                let weight = if has_opposite { 0.5 } else { 1.0 };
                corners.extend((0..=usize::from(has_opposite)).map(|side| (row, column, side, weight)));
            }
        }
        let values = function.around(&centre.position, corners.len(), &|number, position| {
            let (row, column, side, _) = corners[number];
            basis.shift(row, Side::Both.multiples()[side], position);
            basis.shift(column, Side::Both.multiples()[side], position);
        })?;
        let mut second_differences = DMatrix::from_diagonal(&stencil.second_differences.clone().into());
        for ((row, column, side, weight), value) in corners.into_iter().zip(values) {
            let mixed_difference = (value - centre.value) - increases[side][row] - increases[side][column];
            if mixed_difference.is_finite() {
                second_differences[(row, column)] += weight * mixed_difference;
                second_differences[(column, row)] += weight * mixed_difference;
            }
        }
        Ok(Self::from_second_differences(stencil, second_differences))
    }

    /// Takes the mixed differences as zero, as if the probes were conjugate, and so needs no evaluations.
    pub fn diagonal(stencil: &Stencil) -> Self {
        Self::from_second_differences(stencil, DMatrix::from_diagonal(&stencil.second_differences.clone().into()))
    }

    /// The eigenvectors are taken in the metric, where the matrix is near the identity however stiff the function is.
    fn from_second_differences(stencil: &Stencil, second_differences: DMatrix<f64>) -> Self {
        let spacings = &stencil.basis.spacings;
        let axis = |multiples: Vec<f64>, is_active: bool| {
            let column = nalgebra::DVector::from_column_slice(&multiples);
            Axis {
                direction: stencil.basis.combine(&multiples),
                slope: crate::vector::dot(&multiples, &stencil.slopes),
                second_difference: column.dot(&(&second_differences * &column)),
                error: stencil.error * column.lp_norm(1).powi(2).max(1.0).min(4.0 * column.norm_squared()),
                expected: multiples.iter().zip(spacings).map(|(multiple, spacing)| (multiple * spacing).powi(2)).sum(),
                multiples,
                is_active,
            }
        };
        let free = stencil.free();
        let mut axes = Vec::new();
        if !free.is_empty() {
            // The eigenvalue iteration would never end on an infinite entry.
            let scaled = |row: usize, column: usize| {
                (second_differences[(free[row], free[column])] / spacings[free[row]] / spacings[free[column]])
                    .clamp(-1e100, 1e100)
            };
            for vector in DMatrix::from_fn(free.len(), free.len(), scaled).symmetric_eigen().eigenvectors.column_iter()
            {
                let mut multiples = vec![0.0; spacings.len()];
                free.iter()
                    .zip(vector)
                    .for_each(|(&direction, entry)| multiples[direction] = entry / spacings[direction]);
                let length = crate::vector::norm(&multiples);
                crate::vector::scale(&mut multiples, 1.0 / length);
                axes.push(axis(multiples, false));
            }
        }
        axes.sort_by(|a, b| (a.second_difference / a.expected).total_cmp(&(b.second_difference / b.expected)));
        for active in (0..spacings.len()).filter(|&direction| stencil.is_active(direction)) {
            axes.push(axis((0..spacings.len()).map(|direction| f64::from(direction == active)).collect(), true));
        }
        Self { axes, second_differences }
    }

    pub fn free_axes(&self) -> impl Iterator<Item = &Axis> {
        self.axes.iter().filter(|axis| !axis.is_active)
    }

    /// The largest factor by which a clear curvature differs from the metric's.
    pub fn mismatch(&self) -> f64 {
        let seen = self.free_axes().filter(|axis| axis.is_clear(axis.second_difference));
        seen.map(|axis| mismatch(axis.second_difference, axis.expected, axis.error)).fold(1.0, f64::max)
    }

    pub fn is_positive_definite(&self) -> bool {
        self.free_axes().all(|axis| axis.second_difference > 0.0 && axis.is_clear(axis.second_difference))
    }

    /// A direction of clearly negative curvature.
    pub fn negative_curvature(&self) -> Option<&Axis> {
        self.free_axes().find(|axis| axis.second_difference < 0.0 && axis.is_clear(axis.second_difference))
    }

    /// The length of Newton's step, in probes. The Hessian must be positive definite.
    pub fn newton_length(&self) -> f64 {
        self.free_axes().map(|axis| (axis.slope / axis.second_difference).powi(2)).sum::<f64>().sqrt()
    }

    /// The increase that the quadratic model predicts at these multiples of the probes.
    pub fn increase(&self, stencil: &Stencil, multiples: &[f64]) -> f64 {
        let column = nalgebra::DVector::from_column_slice(multiples);
        crate::vector::dot(multiples, &stencil.slopes) + 0.5 * column.dot(&(&self.second_differences * &column))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::numerics::{Basis, Plain};

    #[test]
    fn a_saddle_between_the_axes_is_found() {
        let function = Plain::new(|x: &[f64]| x[0] * x[0] + x[1] * x[1] + 3.0 * x[0] * x[1] + x[0].powi(3));
        let centre = function.point(vec![0.0, 0.0]).unwrap();
        let basis = Basis::axes(&[1e-3; 2], &centre.position, &function.limits);
        let stencil = Stencil::measure(&function, &centre, basis, 1e-20).unwrap().unwrap();
        assert!(Hessian::diagonal(&stencil).is_positive_definite());

        let hessian = Hessian::measure(&function, &stencil, true).unwrap();
        let down = hessian.negative_curvature().unwrap();
        assert!((down.direction[0] + down.direction[1]).abs() < 1e-12 && (down.second_difference + 1e-6).abs() < 1e-12);
        assert!((hessian.increase(&stencil, &[1.0, -2.0]) - function.at(&[1e-3, -2e-3]).unwrap()).abs() < 1e-12);
    }
}
