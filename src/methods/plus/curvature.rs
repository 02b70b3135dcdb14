//! What is known of g's Hessian in z: its diagonal, which preconditions the steps, and its extremes relative to that.

use super::average::{Average, Ratio, blend, geometric_mean};
use super::parameters::*;
use crate::vector::mean;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Diagonal {
    /// Above zero, once `sweeps` is.
    pub values: Vec<f64>,
    /// How often all coordinates have been measured.
    pub sweeps: f64,
    /// For each coordinate: how often it has been, and the moving averages of the measurements and their squares.
    counts: Vec<f64>,
    means: Vec<f64>,
    squares: Vec<f64>,
    /// The curvature that would make Newton's step one size long. It stands in where g shows none.
    fallbacks: Vec<f64>,
}

impl Diagonal {
    pub fn new(p: usize) -> Self {
        let zeros = || vec![0.0; p];
        Self {
            values: vec![1.0; p],
            sweeps: 0.0,
            counts: zeros(),
            means: zeros(),
            squares: zeros(),
            fallbacks: zeros(),
        }
    }

    pub fn inverse(&self) -> Vec<f64> {
        self.values.iter().map(|value| value.recip()).collect()
    }

    fn weight(count: f64, is_noisy: bool) -> f64 {
        (1.0 / count).max(if is_noisy { FORGETTING / (count + DELAY) } else { DIAGONAL_RATE })
    }

    /// One measurement of one coordinate, with its error and [fallback](Self::fallbacks).
    pub fn add(&mut self, axis: usize, curvature: f64, error: f64, fallback: f64, is_noisy: bool) {
        self.counts[axis] += 1.0;
        let weight = Self::weight(self.counts[axis], is_noisy);
        let curvature = if curvature.abs() <= error { 0.0 } else { curvature };
        blend(&mut self.means[axis..=axis], [curvature], weight);
        blend(&mut self.squares[axis..=axis], [curvature * curvature], weight);
        blend(&mut self.fallbacks[axis..=axis], [fallback], weight);
    }

    /// After the measurements of one step.
    pub fn update(&mut self, is_noisy: bool) {
        self.sweeps = self.counts.iter().copied().fold(f64::INFINITY, f64::min);
        let seen = |(mean, fallback): (&f64, &f64)| if *mean != 0.0 { mean.abs() } else { *fallback };
        self.values = self.means.iter().zip(&self.fallbacks).map(seen).collect();
        let typical = Some(geometric_mean(&self.values)).filter(|typical| typical.is_normal()).unwrap_or(1.0);
        self.values.iter_mut().filter(|value| !value.is_normal()).for_each(|value| *value = typical);
        if is_noisy {
            self.shrink_towards(typical);
        }
    }

    /// Shrinks the logarithms towards their mean, as James and Stein do. Otherwise a coordinate whose few samples happened
    /// to be flat would get steps that are far too long.
    fn shrink_towards(&mut self, typical: f64) {
        let measured = self.means.iter().zip(&self.squares).filter(|(mean, _)| **mean != 0.0);
        let relative_variance = mean(measured.map(|(mean, square)| square / (mean * mean) - 1.0)).max(0.0);
        let noise = relative_variance * Self::weight(self.sweeps.max(1.0), true);
        let spread = mean(self.values.iter().map(|value| (value / typical).ln().powi(2)));
        let kept = (1.0 - SHRINKAGE * noise / spread).max(0.0);
        self.values.iter_mut().for_each(|value| *value = typical * (*value / typical).powf(kept));
    }
}

/// Rayleigh quotients sᵀHs / sᵀCs, where C is the diagonal.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Quotients {
    /// Along the steps of z and of v, each on the samples that it came from. The larger limits ρ.
    along_steps: [Ratio; 2],
    /// Of g and of f along v, on other samples. v is rich in the flat directions, which set the relaxation time.
    along_v: [Ratio; 2],
    /// Of g along v, from the last few steps alone.
    recent_along_v: Average,
}

impl Quotients {
    /// L. Until it is measured, it is the most that it can be for so many coordinates.
    pub fn largest(&self, axes: usize) -> f64 {
        self.along_steps.iter().filter_map(|ratio| ratio.get()).reduce(f64::max).unwrap_or(axes as f64).max(1.0)
    }

    /// Until the next measurements have outweighed it.
    pub fn raise_largest(&mut self, largest: f64) {
        self.along_steps[0].set(largest);
    }

    /// μ.
    pub fn least(&self) -> f64 {
        self.along_v[0].get().map_or(1.0, |quotient| quotient.clamp(MIN_CURVATURE, 1.0))
    }

    /// How far an error in z moves v: f's curvature over g's.
    pub fn sensitivity(&self) -> f64 {
        self.along_v[1].get().unwrap_or(0.0) / self.least()
    }

    /// If so, the linear system has no stable solution, and v would grow without end.
    pub fn is_concave_along_v(&self) -> bool {
        self.recent_along_v.value < 0.0
    }

    /// Long steps count for more, since they are the ones that can overshoot.
    pub fn add_along_step(&mut self, step: usize, curvature: f64, squared_norm: f64, rate: f64) {
        self.along_steps[step].add(curvature.abs(), squared_norm, rate);
    }

    pub fn add_along_v(&mut self, curvatures: [f64; 2], squared_norm: f64, rate: f64) {
        for (ratio, curvature) in self.along_v.iter_mut().zip(curvatures) {
            ratio.add(curvature / squared_norm, 1.0, rate / 2.0);
        }
        self.recent_along_v.add(curvatures[0] / squared_norm, CURVATURE_RATE);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Seed;

    /// From six samples of least squares with these scales.
    fn measured(scales: &[f64]) -> Vec<f64> {
        let mut diagonal = Diagonal::new(scales.len());
        for sweep in 0..6 {
            for (axis, entry) in Seed::new(sweep).gaussian(scales.len()).into_iter().enumerate() {
                diagonal.add(axis, (scales[axis] * entry).powi(2), 0.0, 0.0, true);
            }
        }
        diagonal.update(true);
        diagonal.values
    }

    #[test]
    fn the_scatter_of_samples_is_evened_out_and_units_are_kept() {
        let even = measured(&[1.0; 40]);
        assert!(even.iter().all(|value| (0.5..2.0).contains(value)), "{even:?}");
        let scales: Vec<f64> = (0..40).map(|axis| if axis < 20 { 1e-2 } else { 1e2 }).collect();
        assert!(
            measured(&scales).iter().zip(scales).all(|(value, scale)| (0.05..20.0).contains(&(value / scale.powi(2))))
        );
    }

    #[test]
    fn a_coordinate_without_curvature_still_gets_a_step() {
        let mut diagonal = Diagonal::new(3);
        for (axis, [curvature, fallback]) in [[8.0, 1.0], [1e-9, 2.0], [f64::NAN, f64::NAN]].into_iter().enumerate() {
            diagonal.add(axis, curvature, 1e-6, fallback, false);
        }
        diagonal.update(false);
        assert!(crate::vector::distance(&diagonal.values, &[8.0, 2.0, 4.0]) < 1e-12);
    }
}
