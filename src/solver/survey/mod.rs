//! All that calibration measures at one point: noise, scales and curvature.

mod parameters;
mod profile;
mod response;
mod scales;
mod spread;

pub use scales::evened;
pub use spread::Spread;

use super::{Averaging, Interruption, Noise, Noises, Values};
use crate::error::Result;
use crate::oracle::{Iterates, Oracle};
use crate::random::Seed;
use crate::solver::survey::parameters::*;
use crate::vector::{mean, norm, pairwise};
use scales::{Scale, Scales, trace};
use serde::{Deserialize, Serialize};
use spread::Draws;

/// What decides how a problem is surveyed. It is found once.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Features {
    pub p: usize,
    pub d: usize,
    /// The larger of the two objectives' counts.
    pub samples: u64,
    pub noises: Noises,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Survey {
    /// Powers of two, so that changing units rounds nothing. Those of z are about 1 on the whole.
    pub z_units: Vec<f64>,
    pub x_units: Vec<f64>,
    /// The geometric mean of x's units.
    pub usual_x_unit: f64,
    /// How far each variable can move before this is out of date. From here on, all is in those units.
    pub z_reach: Vec<f64>,
    pub x_reach: Vec<f64>,
    /// A length over which both objectives are roughly quadratic.
    pub length: f64,
    pub h: f64,
    /// Of g in z.
    pub inner: Spread,
    /// Of Ψ.
    pub outer: Spread,
    /// The part of Ψ's curvature that comes through z, less the part that f has of its own, as a fraction.
    #[serde(rename = "lagging_share")]
    pub lagging_fraction: f64,
    /// About how long v* is here, and the most that it can be nearby.
    pub v_size: f64,
    pub v_limit: f64,
    /// The mean square of a second difference of g along z and x together.
    pub joint_squares: f64,
    /// The largest magnitudes that g and f have had in any survey.
    values: [f64; 2],
    /// f's curvature in z over g's.
    pub outer_weight: f64,
    /// The error of a second difference of g at h.
    pub curvature_error: f64,

    pub is_sampled: bool,
    /// False where g is seen to curve down in z. v then means nothing.
    pub is_convex: bool,
    pub is_z_far: bool,
    pub noises: Noises,
}

impl Features {
    pub fn cost() -> u64 {
        Averaging::SINGLE.cost(2 * Noise::POINTS)
    }

    pub fn measure(oracle: &Oracle, at: &Iterates) -> Result<Self> {
        let shape = oracle.shape;
        let values = Values::new(oracle, Averaging::SINGLE, Self::cost())?;
        let noises = Interruption::unless_out(Noises::measure(&values, &at.z, &at.x))?.unwrap_or_default();
        // It is stored as TOML, which has no larger number. So many samples are as good as endless.
        let samples = shape.inner_samples.max(shape.outer_samples).min(i64::MAX as u64);
        Ok(Self { p: shape.p, d: shape.d, samples, noises })
    }

    fn copies(&self) -> u64 {
        let most = if self.p + self.d > 24 { LARGE_PROBLEM_SAMPLES } else { SMALL_PROBLEM_SAMPLES };
        if self.noises.is_unseeded() { most } else { self.samples.min(most) }
    }

    fn measures_coordinates(&self) -> bool {
        (self.p + self.d) as u64 * self.copies() <= MAX_COORDINATE_POINTS
    }

    fn follows_z(&self) -> bool {
        (self.p * self.d) as u64 * self.copies() <= MAX_COUPLING_POINTS
    }

    /// Samples add a scatter of their own to that of the directions.
    fn draws(&self) -> u64 {
        if self.samples > 1 && self.p + self.d > 24 { 100 } else { 40 }
    }

    fn needs_draws(&self) -> bool {
        self.samples > 1 || self.p > MAX_DENSE_DIMENSION || !self.follows_z()
    }

    fn coordinate_points(&self) -> u64 {
        if self.measures_coordinates() { Scales::points(self.p, self.d, self.follows_z()) } else { 0 }
    }

    fn averaging(&self) -> Averaging {
        Averaging { inner: self.copies(), outer: self.copies(), first: 0 }
    }

    /// The most evaluations in one survey.
    pub fn survey_cost(&self) -> u64 {
        let draws = if self.needs_draws() { Averaging::SINGLE.cost(Draws::points(self.draws())) } else { 0 };
        Self::cost() + self.averaging().cost(self.coordinate_points()) + draws
    }

    fn scales(
        &self,
        oracle: &Oracle,
        start: &Iterates,
        at: &Iterates,
        noises: Noises,
        earlier_values: [f64; 2],
    ) -> Result<Option<Scales>> {
        if !self.measures_coordinates() {
            return Ok(Some(Scales::by_size(start, at, oracle.bounds)));
        }
        let averaging =
            if noises.is_unseeded() { self.averaging() } else { Averaging::of_at_most(self.copies(), &oracle.shape) };
        let values = Values::new(oracle, averaging, self.averaging().cost(self.coordinate_points()))?;
        let (is_from_samples, noises) = (!averaging.covers(&oracle.shape), noises.of_mean(self.copies()));
        let scales = Scales::measure(&values, is_from_samples, start, at, noises, self.follows_z(), earlier_values);
        Ok(Interruption::unless_out(scales)?.flatten())
    }
}

fn geometric_mean(values: &[f64]) -> f64 {
    mean(values.iter().map(|value| value.ln())).exp()
}

fn reach(scale: &Scale, units: &[f64]) -> Vec<f64> {
    evened(&pairwise(&scale.sizes, units, |size, unit| size / unit))
}

/// Sums over the coordinates, in the survey's units.
struct Traces {
    g_in_z: f64,
    g_in_x: f64,
    f_in_z: f64,
    psi: f64,
    lagging_fraction: f64,
    cross_squares: f64,
    /// Of ∇_z f.
    slope_squares: f64,
    /// The fraction of its trace that a sample's usual eigenvalue has: 1 at rank one.
    unevenness: f64,
}

impl Traces {
    fn new(scales: &Scales, z_units: &[f64], x_units: &[f64]) -> Self {
        let lagging =
            pairwise(&scales.own_curvatures, &scales.x.curvatures, |own, whole| 1.0 - 2.0 * own.max(0.0) / whole);
        Self {
            g_in_z: trace(&scales.z.curvatures, z_units),
            g_in_x: trace(&scales.g_along_x, x_units),
            f_in_z: trace(&scales.outer_curvatures, z_units),
            lagging_fraction: lagging.into_iter().fold(MIN_LAGGING_MEASURED, f64::max),
            psi: trace(&scales.x.curvatures, x_units),
            cross_squares: scales.cross_squares(z_units, x_units),
            slope_squares: norm(&pairwise(&scales.outer_slopes, z_units, |slope, unit| slope * unit)).powi(2),
            unevenness: 0.0,
        }
    }

    /// Draws see more samples and all couplings, but not the floors that slopes and noise have set.
    fn improve(&mut self, draws: &Draws, is_psi_known: bool) {
        const KEPT: f64 = 0.3;
        self.g_in_z = draws.g_in_z.max(KEPT * self.g_in_z);
        self.g_in_x = draws.g_in_x;
        self.f_in_z = draws.f_in_z.max(KEPT * self.f_in_z);
        self.cross_squares = draws.xz_squares;
        self.slope_squares = draws.slope_squares;
        // These squares have long tails, so their mean is usually too low.
        self.unevenness = 1.5 * draws.zz_squares / self.g_in_z.powi(2);
        if !is_psi_known {
            self.psi = (draws.f_in_x + draws.through_z()).max(KEPT * self.psi);
            self.lagging_fraction = (1.0 - 2.0 * draws.f_in_x / self.psi).max(MIN_LAGGING_GUESSED);
        }
    }
}

impl Survey {
    /// Whether g has grown beyond anything that a move within reach of the earlier survey explains.
    pub fn has_exploded_since(&self, earlier: &Self) -> bool {
        self.values[0] > BLOW_UP_FACTOR * (earlier.values[0] + earlier.inner.usual() * norm(&earlier.z_reach).powi(2))
    }

    /// The reach of z and then of x, in the user's units.
    pub fn sizes(&self) -> Vec<f64> {
        let units = self.z_units.iter().chain(&self.x_units);
        units.zip(self.z_reach.iter().chain(&self.x_reach)).map(|(unit, reach)| unit * reach).collect()
    }

    /// `start` is the problem's own. `None` if f or g fails here.
    pub fn measure(
        oracle: &Oracle,
        features: &Features,
        start: &Iterates,
        at: &Iterates,
        earlier: Option<&Self>,
        seed: Seed,
    ) -> Result<Option<Self>> {
        let noises = match earlier {
            Some(earlier) => Features::measure(oracle, at)?.noises.or(earlier.noises),
            None => features.noises,
        };
        let earlier_values = earlier.map_or([0.0; 2], |earlier| earlier.values);
        let Some(scales) = features.scales(oracle, start, at, noises, earlier_values)? else { return Ok(None) };
        let length = geometric_mean(&scales.z.units);
        let rounded =
            |scale: &Scale| scale.units.iter().map(|unit| (unit / length).log2().round().exp2()).collect::<Vec<_>>();
        let z_units = rounded(&scales.z);
        let x_units = rounded(&scales.x);
        let is_sampled = features.samples > 1;

        let mut errors = [scales.errors[0].max(noises.inner.size), scales.errors[1].max(noises.outer.size)];
        let mut traces = Traces::new(&scales, &z_units, &x_units);
        if features.needs_draws() {
            let spacing = length * if noises.matter() { 0.1 } else { 1e-2 };
            let draws = Draws::measure(oracle, at, [&z_units, &x_units], spacing, features.draws(), seed)?;
            errors = [errors[0].max(noises.inner.at(draws.values[0])), errors[1].max(noises.outer.at(draws.values[1]))];
            traces.improve(&draws, features.follows_z() && !is_sampled);
        }
        if !(traces.g_in_z.is_normal() && traces.psi.is_normal() && traces.unevenness.is_finite()) {
            return Ok(None);
        }
        let guessed = |dimension, trace| Spread::guessed(dimension, trace, traces.unevenness * trace, is_sampled);
        let inner = match &scales.eigenvalues {
            Some(eigenvalues) if !is_sampled => Spread::known(traces.g_in_z, eigenvalues),
            _ => guessed(features.p, traces.g_in_z),
        };
        let outer = guessed(features.d, traces.psi);
        // The fourth root balances a second difference's error against what it cuts off.
        let relative_error = (errors[0] / inner.usual()).max(errors[1] / outer.usual()) / length.powi(2);
        let h = length * relative_error.powf(0.25).clamp(MIN_DIFFERENCE, MAX_DIFFERENCE);
        let is_convex = scales.eigenvalues.iter().flatten().all(|&value| value > NEGATIVE_EIGENVALUE);
        let z_reach = reach(&scales.z, &z_units);
        let slope = traces.slope_squares.sqrt();
        Ok(Some(Self {
            lagging_fraction: traces.lagging_fraction,
            v_size: slope / inner.usual(),
            v_limit: 3.0 * (slope + traces.f_in_z / features.p as f64 * norm(&z_reach)) / inner.least,
            joint_squares: 0.5 * (traces.g_in_z + traces.g_in_x).powi(2) + traces.cross_squares,
            values: [0, 1].map(|level| earlier_values[level].max(scales.values[level])),
            usual_x_unit: geometric_mean(&x_units),
            x_reach: reach(&scales.x, &x_units),
            z_reach,
            z_units,
            x_units,
            length,
            h,
            inner,
            outer,
            outer_weight: traces.f_in_z.max(1e-6 * traces.psi) / traces.g_in_z,
            curvature_error: 2.0 * errors[0] / (h * h),
            is_sampled,
            is_convex,
            is_z_far: scales.is_z_far,
            noises,
        }))
    }
}
