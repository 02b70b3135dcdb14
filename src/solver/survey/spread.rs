//! How large a Hessian is, and how unevenly that is spread over directions and samples.

use crate::error::Result;
use crate::oracle::{Iterates, Level, Limits, Oracle};
use crate::random::Seed;
use crate::solver::{Averaging, Means};
use crate::vector::{add_scaled, largest_magnitude, mean, pairwise};
use serde::{Deserialize, Serialize};

/// The multiples of the directions w, w′ and u at which each draw evaluates g. f takes the first five.
const MULTIPLES: [[f64; 3]; 8] = [
    [0.0, 0.0, 0.0],
    [1.0, 0.0, 0.0],
    [-1.0, 0.0, 0.0],
    [0.0, 0.0, 1.0],
    [0.0, 0.0, -1.0],
    [0.0, 1.0, 0.0],
    [1.0, 1.0, 0.0],
    [1.0, 0.0, 1.0],
];
const OUTER_POINTS: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Spread {
    pub dimension: usize,
    pub trace: f64,
    /// The largest and the least eigenvalue of the mean Hessian, measured or guessed.
    pub largest: f64,
    pub least: f64,
    /// ‖H‖²/trace for one sample: its usual eigenvalue, with each weighted by its size.
    pub of_sample: f64,
    /// What one random direction of one sample adds to that.
    pub of_direction: f64,
}

impl Spread {
    /// From the trace alone, with the mean Hessian's eigenvalues taken to be about even.
    pub fn guessed(dimension: usize, trace: f64, of_sample: f64, is_sampled: bool) -> Self {
        let usual = trace / dimension as f64;
        let of_sample = of_sample.clamp(usual, trace);
        let of_direction = if is_sampled { dimension as f64 * of_sample } else { trace } + of_sample;
        // One sample may be uneven although the mean is not, but the only one is the mean.
        let unevenness = if is_sampled { 1.0 } else { of_sample / usual };
        Self {
            dimension,
            trace,
            largest: trace.min(2.0 * usual * unevenness),
            least: 0.5 * usual / unevenness,
            of_sample,
            of_direction,
        }
    }

    /// `eigenvalues` are those at a diagonal of 1.
    pub fn known(trace: f64, eigenvalues: &[f64]) -> Self {
        let usual = trace / eigenvalues.len() as f64;
        let least = eigenvalues.iter().map(|value| value.abs()).fold(f64::INFINITY, f64::min);
        Self {
            dimension: eigenvalues.len(),
            trace,
            largest: usual * largest_magnitude(eigenvalues),
            least: usual * least.max(1e-3),
            of_sample: usual * mean(eigenvalues.iter().map(|value| value * value)),
            of_direction: trace + usual * largest_magnitude(eigenvalues),
        }
    }

    /// Between the least and the usual eigenvalue. A method whose steps are short anyway goes by
    /// this, since waiting for the flattest direction would stop it.
    pub fn low(self) -> f64 {
        (self.least * self.usual()).sqrt()
    }

    pub fn usual(self) -> f64 {
        self.trace / self.dimension as f64
    }
}

/// Means over random directions, each with a sample of its own. All are in the variables' units.
pub struct Draws {
    /// The traces of each objective in each variable.
    pub g_in_z: f64,
    pub g_in_x: f64,
    pub f_in_z: f64,
    pub f_in_x: f64,
    /// The squared Frobenius norms of one sample's ∇²_zz g and ∇²_xz g.
    pub zz_squares: f64,
    pub xz_squares: f64,
    /// The squared length of one sample's ∇_z f.
    pub slope_squares: f64,
    /// The magnitudes of g and f.
    pub values: [f64; 2],
}

/// Far enough from the bounds that no probe is cut short.
fn inside(point: &[f64], spacings: &[f64], limits: &Limits) -> Vec<f64> {
    let moved = |index: usize| {
        let [min, max] = limits.of(index);
        let margin = (8.0 * spacings[index]).min((max - min) / 2.0);
        point[index].max(min + margin).min(max - margin)
    };
    (0..point.len()).map(moved).collect()
}

impl Draws {
    pub fn points(count: u64) -> u64 {
        count * (MULTIPLES.len() + OUTER_POINTS) as u64
    }

    pub fn measure(
        oracle: &Oracle,
        at: &Iterates,
        [z_units, x_units]: [&[f64]; 2],
        spacing: f64,
        count: u64,
        seed: Seed,
    ) -> Result<Self> {
        let means = Means::new(oracle, Averaging::SINGLE, Self::points(count))?;
        let [z_spacings, x_spacings] =
            [z_units, x_units].map(|units| units.iter().map(|unit| spacing * unit).collect::<Vec<_>>());
        let z = inside(&at.z, &z_spacings, &oracle.bounds.z);
        let x = inside(&at.x, &x_spacings, &oracle.bounds.x);
        let mut draws = Vec::new();
        for draw in 0..count {
            let direction = |name: &str, spacings: &[f64]| {
                pairwise(&seed.child(draw).named(name).gaussian(spacings.len()), spacings, |entry, spacing| {
                    entry * spacing
                })
            };
            let w = direction("w", &z_spacings);
            let other_w = direction("other w", &z_spacings);
            let u = direction("u", &x_spacings);
            let mover = |index: usize, z: &mut [f64], x: &mut [f64]| {
                add_scaled(z, MULTIPLES[index][0], &w);
                add_scaled(z, MULTIPLES[index][1], &other_w);
                add_scaled(x, MULTIPLES[index][2], &u);
            };
            means.start_at(draw);
            let g = means.around(Level::Inner, &z, &x, MULTIPLES.len(), &mover)?;
            let f = means.around(Level::Outer, &z, &x, OUTER_POINTS, &mover)?;
            if g.iter().chain(&f).all(|value| value.is_finite()) {
                draws.push((g, f));
            }
        }
        let second_difference = |values: &[f64], first: usize| {
            ((values[first] + values[first + 1] - 2.0 * values[0]) / spacing.powi(2)).abs()
        };
        let mixed_difference =
            |g: &[f64], side: usize, corner: usize| ((g[corner] - g[1] - g[side] + g[0]) / spacing.powi(2)).powi(2);
        let over_draws = |term: &dyn Fn(&[f64], &[f64]) -> f64| mean(draws.iter().map(|(g, f)| term(g, f)));
        Ok(Self {
            g_in_z: over_draws(&|g, _| second_difference(g, 1)),
            g_in_x: over_draws(&|g, _| second_difference(g, 3)),
            f_in_z: over_draws(&|_, f| second_difference(f, 1)),
            f_in_x: over_draws(&|_, f| second_difference(f, 3)),
            zz_squares: over_draws(&|g, _| mixed_difference(g, 5, 6)),
            xz_squares: over_draws(&|g, _| mixed_difference(g, 3, 7)),
            slope_squares: over_draws(&|_, f| ((f[1] - f[2]) / (2.0 * spacing)).powi(2)),
            values: [over_draws(&|g, _| g[0].abs()), over_draws(&|_, f| f[0].abs())],
        })
    }

    /// The part of Ψ's trace that comes through z, if z answers x about equally in all directions.
    pub fn through_z(&self) -> f64 {
        (self.f_in_z * self.xz_squares / self.zz_squares).max(0.0)
    }
}
