//! The lengths of the probes: as long as the recent steps, and long enough to see through the values' noise.

use super::average::{Average, geometric_mean, inner_product};
use super::parameters::*;
use crate::oracle::{Iterates, Level, Limits, Oracle, Variable};
use crate::solver::Noises;
use crate::vector::{difference, pairwise};
use serde::{Deserialize, Serialize};

/// For each objective and coordinate. A length is zero where equal bounds fix the coordinate.
pub struct Lengths {
    pub g_in_z: Vec<f64>,
    pub g_in_x: Vec<f64>,
    pub f_in_z: Vec<f64>,
    pub f_in_x: Vec<f64>,
    /// The knob h: the geometric mean of g's lengths in z, before they are fitted between the bounds.
    pub typical: f64,
}

impl Lengths {
    pub fn of(&self, level: Level, variable: Variable) -> &[f64] {
        match (level, variable) {
            (Level::Inner, Variable::X) => &self.g_in_x,
            (Level::Inner, _) => &self.g_in_z,
            (Level::Outer, Variable::X) => &self.f_in_x,
            (Level::Outer, _) => &self.f_in_z,
        }
    }
}

/// What the lengths follow from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scales {
    pub noises: Noises,
    start_z: Vec<f64>,
    /// Guessed from the start.
    z_sizes: Vec<f64>,
    pub x_sizes: Vec<f64>,
    /// The recent magnitude of g, and the largest that f has had.
    g_magnitude: Average,
    f_magnitude: f64,
    /// The mean of cᵢ·Δzᵢ² over a step's coordinates, where c is g's diagonal curvature.
    z_step_energy: Average,
    /// The mean square of each coordinate's steps.
    pub x_step_squares: Vec<f64>,
}

impl Scales {
    pub fn new(start: &Iterates, noises: Noises, [z_sizes, x_sizes]: [Vec<f64>; 2]) -> Self {
        Self {
            noises,
            start_z: start.z.clone(),
            z_sizes,
            x_sizes,
            g_magnitude: Average::default(),
            f_magnitude: 0.0,
            z_step_energy: Average::default(),
            x_step_squares: vec![0.0; start.x.len()],
        }
    }

    /// A coordinate that has outgrown the guess is its own size.
    pub fn z_sizes(&self, z: &[f64]) -> Vec<f64> {
        pairwise(&self.z_sizes, z, |size, z| size.max(z.abs()))
    }

    pub fn note_values(&mut self, g: f64, f: f64) {
        self.g_magnitude.add(g.abs(), STEP_RATE);
        self.f_magnitude = self.f_magnitude.max(f.abs());
    }

    pub fn note_z_step(&mut self, energy: f64) {
        self.z_step_energy.add(energy, STEP_RATE);
    }

    pub fn forget_steps(&mut self) {
        self.z_step_energy = Average::default();
        self.x_step_squares.fill(0.0);
    }

    /// The error in a value of g.
    pub fn g_error(&self) -> f64 {
        self.noises.inner.at(self.g_magnitude.value)
    }

    /// `diagonal` is `None` until it has been measured. A `given` h rescales all lengths alike.
    pub fn lengths(&self, oracle: &Oracle, at: &Iterates, diagonal: Option<&[f64]>, given: Option<f64>) -> Lengths {
        let z_sizes = self.z_sizes(&at.z);
        let x_sizes = pairwise(&self.x_sizes, &at.x, |size, x| size.max(x.abs()));
        let first = if self.noises.inner.matters() { FIRST_NOISY_LENGTH } else { FIRST_LENGTH };
        let (g_in_z, g_fraction) = match diagonal {
            None => (z_sizes.iter().map(|size| first * size).collect(), first),
            Some(diagonal) => {
                let range = self.g_range(&at.z, diagonal);
                let least = self.least_second_difference(range);
                let energy = least.max(self.z_step_energy.value);
                (
                    diagonal.iter().map(|curvature| (energy / curvature).sqrt()).collect::<Vec<_>>(),
                    (least / range).sqrt(),
                )
            }
        };
        let f_fraction = FORWARD_FACTOR * (self.noises.outer.at(self.f_magnitude) / self.f_magnitude).sqrt();
        let f_fraction = if self.f_magnitude > 0.0 { f_fraction } else { first };

        let within = |lengths: &[f64], fraction: f64, sizes: &[f64]| {
            pairwise(lengths, sizes, |length, size| length.max(fraction.max(MIN_LENGTH) * size).min(MAX_LENGTH * size))
        };
        let x_steps: Vec<f64> = self.x_step_squares.iter().map(|square| square.sqrt()).collect();
        let (g_in_z, g_in_x) = (within(&g_in_z, 0.0, &z_sizes), within(&x_steps, g_fraction, &x_sizes));
        let (f_in_z, f_in_x) = (within(&g_in_z, f_fraction, &z_sizes), within(&x_steps, f_fraction, &x_sizes));

        let measured = geometric_mean(&g_in_z);
        let typical = given.unwrap_or(measured);
        let fitted = |lengths: Vec<f64>, limits: &Limits| {
            let fit = |(index, length): (usize, f64)| {
                let [min, max] = limits.of(index);
                (length * (typical / measured)).max(oracle.least_h).min(MAX_LENGTH_IN_BOUNDS * (max - min))
            };
            lengths.into_iter().enumerate().map(fit).collect()
        };
        Lengths {
            g_in_z: fitted(g_in_z, &oracle.bounds.z),
            g_in_x: fitted(g_in_x, &oracle.bounds.x),
            f_in_z: fitted(f_in_z, &oracle.bounds.z),
            f_in_x: fitted(f_in_x, &oracle.bounds.x),
            typical,
        }
    }

    /// About how much g changes when one coordinate of z moves by its magnitude or its distance travelled.
    fn g_range(&self, z: &[f64], diagonal: &[f64]) -> f64 {
        let travelled = difference(z, &self.start_z);
        (inner_product(z, z, diagonal) + inner_product(&travelled, &travelled, diagonal)) / z.len() as f64
    }

    /// The geometric mean of g's error and its range balances the errors of noise and of truncation.
    fn least_second_difference(&self, range: f64) -> f64 {
        let magnitude = self.g_magnitude.value.max(range);
        let error = self.noises.inner.at(magnitude);
        (error * range).sqrt().max(SIGNAL_TO_NOISE * error).max(SIGNAL_TO_ROUNDING * f64::EPSILON * magnitude)
    }
}
