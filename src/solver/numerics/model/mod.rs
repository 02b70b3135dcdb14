//! A local quadratic model of a function, with the lengths over which it is valid.
//!
//! With an error ε in the values and a variation V, a probe that increases the function by δ gives a second difference
//! with a relative rounding error of ε/δ, and a truncation error of √(δ/V). The two balance at δ = ε^⅔·V^⅓, which is
//! the rule for every spacing here (compare Nocedal and Wright, section 8.1).

mod fit;

use super::metric::{Metric, Secant};
use super::{Axis, Basis, Function, Hessian, Point, Stencil};
use crate::oracle::Limits;
use crate::solver::parameters::*;
use crate::solver::values::{Interruptible, Noise};
use crate::vector::{dot, largest_ratio, pairwise};
use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Model {
    /// The size of each coordinate: first a guess, and then at least as far as it has moved.
    pub extents: Vec<f64>,
    /// The length along each coordinate, at most its extent, over which the function is roughly quadratic.
    lengths: Vec<f64>,
    pub metric: Metric,
    pub gradient: Vec<f64>,
    /// False until the metric has been measured.
    pub is_fitted: bool,
    /// The total decrease so far. It gives a scale for the function where its value, near a minimum, does not.
    pub decrease: f64,
    measured_variation: f64,
}

/// A first guess at the size of each coordinate. Zero tells nothing, so it gets the box's width or 1.
pub fn typical_sizes(start: &[f64], limits: &Limits) -> Vec<f64> {
    let size = |(index, value): (usize, &f64)| {
        let [min, max] = limits.of(index);
        let size = if *value == 0.0 { 1.0 } else { value.abs() };
        if max > min { size.min(max - min) } else { size }
    };
    start.iter().enumerate().map(size).collect()
}

impl Model {
    pub fn new(extents: Vec<f64>) -> Self {
        let metric = Metric::diagonal(extents.clone(), Self::is_dense_for(extents.len()));
        Self {
            lengths: extents.clone(),
            gradient: vec![0.0; extents.len()],
            extents,
            metric,
            is_fitted: false,
            decrease: 0.0,
            measured_variation: 0.0,
        }
    }

    /// A step's largest coordinate, as a fraction of that coordinate's extent.
    pub fn in_extents(&self, step: &[f64]) -> f64 {
        largest_ratio(step, &self.extents)
    }

    pub fn is_dense_for(len: usize) -> bool {
        len <= MAX_DENSE_DIMENSION
    }

    pub fn lengths(&self) -> &[f64] {
        &self.lengths
    }

    /// V: about how much the function changes over its lengths, in the flattest direction.
    pub fn variation(&self) -> f64 {
        // At a kink the quasi-Newton curvature grows without limit, so the last measured one caps it.
        if self.is_fitted { self.variation_by_metric().min(self.measured_variation) } else { 0.0 }
    }

    fn variation_by_metric(&self) -> f64 {
        largest_ratio(&self.metric.scales(), &self.lengths).powi(-2)
    }

    /// ε: the absolute error of a value. It includes the rounding of terms that may be far larger than their sum.
    pub fn error(&self, noise: Noise, at: &Point) -> f64 {
        let terms: f64 = pairwise(&self.gradient, &at.position, |slope, at| (slope * at).abs()).iter().sum();
        (noise.at(at.value) + f64::EPSILON * (terms + self.variation())).max(MIN_ERROR)
    }

    /// √δ: the length of a probe in the metric.
    pub fn spacing(&self, noise: Noise, at: &Point) -> f64 {
        let error = self.error(noise, at);
        let balanced = PROBE_INCREASE_FACTOR.given(noise.matters()) * error * (self.variation() / error).cbrt();
        balanced.max(MIN_PROBE_INCREASE.given(noise.matters()) * error).sqrt()
    }

    pub fn basis(&self, spacing: f64, position: &[f64], limits: &Limits) -> Basis {
        Basis::new(&self.metric, [spacing, 1.0], position, &self.extents, limits)
    }

    pub fn stencil(&self, function: &dyn Function, at: &Point, spacing: f64) -> Interruptible<Option<Stencil>> {
        let basis = self.basis(spacing, &at.position, function.limits());
        Stencil::measure(function, at, basis, self.error(function.noise(), at))
    }

    /// Takes the curvatures of a stencil that lies along the axes. L-BFGS's pairs stay.
    pub fn adopt_diagonal(&mut self, stencil: &Stencil) {
        let reaches = stencil.basis.reaches();
        let parabola = |index: usize| Parabola {
            slope: stencil.slopes[index],
            second_difference: stencil.second_differences[index],
            error: stencil.error,
            in_extents: reaches[index] / self.extents[index],
        };
        let second_differences = positive_second_differences(&(0..reaches.len()).map(parabola).collect::<Vec<_>>());
        // Values near the largest float make a curvature overflow.
        let least = f64::MIN_POSITIVE.sqrt();
        self.set_scales(pairwise(&reaches, &second_differences, |reach, second_difference| {
            (reach / second_difference.sqrt()).max(least)
        }));
        self.measured_variation = self.variation_by_metric();
    }

    /// Makes the metric diagonal. L-BFGS's pairs stay.
    pub fn set_scales(&mut self, new_scales: Vec<f64>) {
        match &mut self.metric {
            Metric::Limited { scales, .. } => *scales = new_scales,
            Metric::Factor(_) => self.metric = Metric::diagonal(new_scales, true),
        }
        self.is_fitted = true;
    }

    /// Takes the Hessian as the metric, with its eigenvalues made positive (Nocedal and Wright, section 3.4).
    pub fn adopt(&mut self, hessian: &Hessian) {
        let parabola = |axis: &Axis| Parabola {
            slope: axis.slope,
            second_difference: axis.second_difference,
            error: axis.error,
            in_extents: largest_ratio(&axis.direction, &self.extents),
        };
        let second_differences = positive_second_differences(&hessian.axes.iter().map(parabola).collect::<Vec<_>>());
        let columns = hessian.axes.iter().zip(second_differences);
        let factor: Vec<f64> = columns
            .flat_map(|(axis, second_difference)| {
                axis.direction.iter().map(move |entry| entry / second_difference.sqrt())
            })
            .collect();
        if factor.iter().all(|entry| entry.is_normal() || *entry == 0.0) {
            self.metric = Metric::Factor(factor);
            self.measured_variation = self.variation_by_metric();
        }
    }

    /// Discards the metric and the lengths, so that the next gradient fits them anew.
    pub fn forget(&mut self) {
        self.lengths.clone_from(&self.extents);
        self.metric = Metric::diagonal(self.extents.clone(), Self::is_dense_for(self.extents.len()));
        self.is_fitted = false;
    }

    /// Widens the metric so that no direction is shorter than about this fraction of the longest, relative to the
    /// extents. At 1 it is nearly isotropic.
    pub fn widen_metric(&mut self, fraction: f64) {
        let len = self.extents.len();
        let longest = largest_ratio(&self.metric.scales(), &self.extents);
        let mut inverse = DMatrix::identity(len, len) * fraction * fraction;
        if let Metric::Factor(factor) = &self.metric {
            let scaled =
                DMatrix::from_fn(len, len, |row, column| factor[column * len + row] / self.extents[row] / longest);
            inverse += &scaled * scaled.transpose();
        }
        let root = inverse.cholesky().map_or(DMatrix::identity(len, len), |cholesky| cholesky.l());
        let factor = DMatrix::from_fn(len, len, |row, column| root[(row, column)] * self.extents[row] * longest);
        self.metric = Metric::Factor(factor.data.into());
    }

    pub fn set_lengths(&mut self, lengths: &[f64]) {
        self.lengths = pairwise(lengths, &self.extents, f64::min);
    }

    /// Applies the BFGS update, unless sᵀy is within `error_bound` and so may violate the curvature condition.
    pub fn bfgs_update(&mut self, step: Vec<f64>, change: Vec<f64>, error_bound: f64) {
        if dot(&step, &change) > error_bound.max(f64::MIN_POSITIVE) {
            self.metric.update(Secant { step, change });
        }
    }

    /// Raises the extents and the lengths to at least the size of this step.
    pub fn note_move(&mut self, step: &[f64], limits: &Limits) {
        for (index, step) in step.iter().enumerate() {
            let [min, max] = limits.of(index);
            let moved = step.abs().min(max - min);
            self.extents[index] = self.extents[index].max(moved);
            self.lengths[index] = self.lengths[index].max(moved);
        }
    }

    /// Call this when the curvature has changed much over `step`, so that the quadratic region was overestimated.
    pub fn shorten_lengths(&mut self, step: &[f64]) {
        let fraction = (10.0 * largest_ratio(step, &self.lengths)).clamp(1e-2, 1.0);
        let shortened = |length: f64, extent: f64| (fraction * length).max(f64::EPSILON * extent);
        self.lengths = pairwise(&self.lengths, &self.extents, shortened);
    }

    /// The Newton step −H⁻¹g over the free coordinates, and the active set of bounds.
    pub fn direction(&self, position: &[f64], limits: &Limits) -> (Vec<f64>, Vec<bool>) {
        let blocks_descent = |index: usize| limits.blocks(index, position[index], -self.gradient[index]);
        // In a narrow valley the Newton step can leave a bound that blocks the negative gradient. Only a dense metric
        // can show that, so it begins with just the fixed coordinates active.
        let mut active: Vec<bool> = (0..position.len())
            .map(|index| {
                if self.metric.is_dense() { limits.blocks(index, position[index], 0.0) } else { blocks_descent(index) }
            })
            .collect();
        loop {
            let step: Vec<f64> =
                self.metric.apply_inverse(&self.gradient, &active).into_iter().map(|entry| -entry).collect();
            let is_blocked = |&index: &usize| !active[index] && limits.blocks(index, position[index], step[index]);
            let blocked: Vec<usize> = (0..position.len()).filter(is_blocked).collect();
            // Bounds that also block the negative gradient go first, which keeps a descent direction if any exists.
            let binding: Vec<usize> = blocked.iter().copied().filter(|&index| blocks_descent(index)).collect();
            if blocked.is_empty() {
                return (step, active);
            }
            (if binding.is_empty() { blocked } else { binding }).into_iter().for_each(|index| active[index] = true);
        }
    }
}

/// The differences over one direction, and that direction's length.
struct Parabola {
    slope: f64,
    second_difference: f64,
    error: f64,
    in_extents: f64,
}

/// A positive second difference for each direction. Where there is too little curvature to stop a step, the
/// slope takes its place. Where there is no slope either, it is that of the flattest other direction.
fn positive_second_differences(parabolas: &[Parabola]) -> Vec<f64> {
    let is_clear = |parabola: &Parabola, difference: f64| difference.abs() > SIGNIFICANT_ERRORS * parabola.error;
    let known = |parabola: &Parabola| {
        let second_difference =
            if is_clear(parabola, parabola.second_difference) { parabola.second_difference } else { 0.0 };
        let slope = if is_clear(parabola, parabola.slope) { parabola.slope } else { 0.0 };
        let reach = if second_difference > 0.0 { MAX_NEWTON_STEP } else { 1.0 };
        second_difference.abs().max(slope.abs() * parabola.in_extents / reach)
    };
    let variations = || parabolas.iter().map(|parabola| known(parabola) / parabola.in_extents.powi(2));
    let flattest = variations().filter(|&variation| variation > 0.0).reduce(f64::min).unwrap_or(0.0);
    let stiffest = variations().fold(0.0, f64::max);
    let positive = |parabola: &Parabola| {
        let own = known(parabola);
        let squared = parabola.in_extents.powi(2);
        let second_difference = if own > 0.0 { own } else { (flattest * squared).max(4.0 * parabola.error) };
        second_difference.max(stiffest / MAX_CONDITION_NUMBER * squared)
    };
    parabolas.iter().map(positive).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_holds_only_the_bounds_that_stop_it() {
        let limits = Limits::new(vec![0.0, 0.0], vec![9.0, 9.0]);
        let mut model = Model::new(vec![1.0; 2]);
        model.gradient = vec![1.0, -1.0];
        assert_eq!(model.direction(&[0.0, 0.0], &limits), (vec![0.0, 1.0], vec![true, false]));
        // A valley along the diagonal leads off both bounds.
        model.metric = Metric::Factor(vec![1.0, 1.0, 0.01, -0.01]);
        model.gradient = vec![1.0, -2.0];
        assert_eq!(model.direction(&[0.0, 0.0], &limits).1, [false, false]);
    }
}
