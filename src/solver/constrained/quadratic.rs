//! Quadratic models, and their fit by finite differences.

use crate::solver::constrained::parameters::*;
use crate::solver::numerics::differences::Probes;
use crate::solver::values::Interruptible;
use crate::vector::{add_scaled, dot, norm};
use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

/// A quadratic model, in coordinates that are divided by their sizes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Quadratic {
    pub value: f64,
    pub slope: Vec<f64>,
    /// The Hessian, row by row. Empty if the function is linear.
    curvature: Vec<f64>,
    /// The absolute error of one value.
    pub error: f64,
}

impl Quadratic {
    pub fn linear(value: f64, slope: Vec<f64>) -> Self {
        Self { value, slope, ..Self::default() }
    }

    pub fn is_linear(&self) -> bool {
        self.curvature.is_empty()
    }

    pub fn is_finite(&self) -> bool {
        self.slope.iter().chain(&self.curvature).chain([&self.value]).all(|number| number.is_finite())
    }

    pub fn second_derivative(&self, row: usize, column: usize) -> f64 {
        self.curvature.get(row * self.slope.len() + column).copied().unwrap_or(0.0)
    }

    /// Sets an entry of the Hessian, unless rounding could explain it. `area` is the product of its two offsets.
    fn set_curvature(&mut self, row: usize, column: usize, entry: f64, area: f64) {
        let len = self.slope.len();
        if entry.is_nan() || (entry * area).abs() > 4.0 * self.error {
            self.curvature.resize(len * len, 0.0);
            self.curvature[row * len + column] = entry;
            self.curvature[column * len + row] = entry;
        }
    }

    pub fn hessian(&self) -> DMatrix<f64> {
        DMatrix::from_fn(self.slope.len(), self.slope.len(), |row, column| self.second_derivative(row, column))
    }

    /// About how much it changes over one size.
    pub fn magnitude(&self) -> f64 {
        norm(&self.slope) + 0.5 * norm(&self.curvature)
    }

    /// Like [`Self::magnitude`], for the terms that involve one of the first `count` coordinates.
    pub fn magnitude_in_first(&self, count: usize) -> f64 {
        norm(&self.slope[..count]) + norm(self.curvature.get(..count * self.slope.len()).unwrap_or_default())
    }

    /// The same function about another point.
    pub fn moved(&self, step: &[f64]) -> Self {
        let mut slope = self.slope.clone();
        self.curvature.chunks(step.len()).zip(step).for_each(|(row, &length)| add_scaled(&mut slope, length, row));
        Self { value: self.value + 0.5 * (dot(&self.slope, step) + dot(&slope, step)), slope, ..self.clone() }
    }

    /// The restriction to the first `count` coordinates, with the others fixed.
    pub fn in_first(&self, count: usize) -> Self {
        let rows = self.curvature.chunks(self.slope.len()).take(count);
        let curvature: Vec<f64> = rows.flat_map(|row| &row[..count]).copied().collect();
        let curvature = if curvature.iter().all(|&entry| entry == 0.0) { Vec::new() } else { curvature };
        Self { slope: self.slope[..count].to_vec(), curvature, ..*self }
    }
}

/// Gives a row of several functions' values for each point. A point is the centre with up to two coordinates moved.
pub type Evaluator<'a> = dyn Fn(&[[(usize, f64); 2]]) -> Interruptible<Vec<f64>> + 'a;

/// Fits several functions at once.
pub struct Stencil {
    probes: Probes,
    pub fits: Vec<Quadratic>,
}

impl Stencil {
    /// Fits the gradients and the Hessians' diagonals. `centre` is the point in sizes, and `noise` that of a value.
    pub fn along_axes(
        ask: &Evaluator,
        offsets: Vec<[f64; 2]>,
        centre: &[f64],
        values: &[f64],
        noise: f64,
    ) -> Interruptible<Self> {
        let evaluate =
            |points: &[(usize, f64)]| ask(&points.iter().map(|&point| [point, (point.0, 0.0)]).collect::<Vec<_>>());
        let probes = Probes::measure(&evaluate, offsets, values, MODEL_TRIES)?;
        let axes = 0..probes.offsets.len();
        let fit = |(function, &value): (usize, &f64)| {
            let (slope, curvatures): (Vec<f64>, Vec<f64>) =
                axes.clone().map(|axis| probes.parabola(axis, function, value)).unzip();
            let terms: f64 = slope
                .iter()
                .zip(&curvatures)
                .zip(centre)
                .map(|((slope, entry), at)| (slope.abs() + entry.abs() * at.abs().min(1.0)) * at.abs())
                .sum();
            let rows = axes.clone().flat_map(|axis| [probes.row(axis, 0), probes.row(axis, 1)]);
            let largest = rows.map(|row| row[function].abs()).fold(value.abs(), f64::max);
            let mut fit =
                Quadratic { error: ROUNDING_ERROR * (largest + terms) + noise, ..Quadratic::linear(value, slope) };
            for (axis, [a, b]) in probes.offsets.iter().enumerate() {
                fit.set_curvature(axis, axis, curvatures[axis], a * b);
                if (fit.slope[axis] * a).abs() <= fit.error {
                    fit.slope[axis] = 0.0;
                }
            }
            fit
        };
        let fits = values.iter().enumerate().map(fit).collect();
        Ok(Self { probes, fits })
    }

    /// Rescales the fits for sizes that have grown by these factors.
    pub fn resize(&mut self, factors: &[f64]) {
        self.probes
            .offsets
            .iter_mut()
            .zip(factors)
            .for_each(|(moves, factor)| *moves = moves.map(|length| length / factor));
        for fit in &mut self.fits {
            fit.slope.iter_mut().zip(factors).for_each(|(slope, factor)| *slope *= factor);
            fit.curvature
                .iter_mut()
                .enumerate()
                .for_each(|(at, entry)| *entry *= factors[at / factors.len()] * factors[at % factors.len()]);
        }
    }

    /// Fits the off-diagonal entries of the Hessians.
    pub fn add_cross_terms(&mut self, ask: &Evaluator) -> Interruptible<()> {
        let moving: Vec<(usize, f64)> =
            self.probes.offsets.iter().map(|moves| moves[0]).enumerate().filter(|axis| axis.1 != 0.0).collect();
        let pairs: Vec<_> = (0..moving.len())
            .flat_map(|later| moving[..later].iter().map(|&first| [first, moving[later]]).collect::<Vec<_>>())
            .collect();
        for ([(row, a), (column, b)], values) in pairs.iter().copied().zip(ask(&pairs)?.chunks(self.fits.len().max(1)))
        {
            for (function, fit) in self.fits.iter_mut().enumerate() {
                let change =
                    values[function] - self.probes.row(row, 0)[function] - self.probes.row(column, 0)[function]
                        + fit.value;
                // A corner may lie outside a function's domain though both of its sides lie inside.
                fit.set_curvature(row, column, if change.is_finite() { change / (a * b) } else { 0.0 }, a * b);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vector::distance;

    #[test]
    fn a_quadratic_is_fitted_exactly_and_a_linear_function_gets_no_curvature() {
        let values = |[a, b]: [f64; 2]| vec![1.0 + 2.0 * a + a * a - 3.0 * a * b, 0.1 + 0.3 * a - 0.7 * b];
        let moved = |moves: &[(usize, f64); 2]| {
            let mut point = [0.0; 2];
            moves.iter().for_each(|&(axis, length)| point[axis] += length);
            values(point)
        };
        let ask: &Evaluator = &|points| Ok(points.iter().flat_map(moved).collect());
        let moves = vec![[1e-3, -1e-3], [1e-3, 2e-3]];
        let mut stencil = Stencil::along_axes(ask, moves, &[0.0; 2], &values([0.0; 2]), 0.0).unwrap();
        stencil.add_cross_terms(ask).unwrap();
        let far = stencil.fits[0].moved(&[1.0, 2.0]);
        assert!((far.value - values([1.0, 2.0])[0]).abs() + distance(&far.slope, &[-2.0, -3.0]) < 1e-6, "{far:?}");
        assert!(stencil.fits[1].is_linear());
    }
}
