//! Where the search thinks good settings lie: a Gaussian over log₁₀ of the knobs.

use super::Interval;
use crate::methods::knobs::{Role, Search};
use crate::methods::{Key, Settings};
use crate::random::Seed;
use crate::text;
use nalgebra::{DMatrix, DVector};

/// Added to each knob's deviation, in decades, when the runs get longer: their optimum lies elsewhere.
const WIDENING: f64 = 0.25;
/// The deviation around a start that has proved good, in decades.
const CLOSE_SPREAD: f64 = 0.22;
/// What is left of the covariance after each round.
const NARROWING: f64 = 0.85;
/// By how many decades the step sizes fall when every trial has diverged.
const RETREAT: f64 = 1.5;

/// The exponents of the searched knobs.
pub type Exponents = DVector<f64>;

pub struct Belief {
    start: Settings,
    keys: Vec<(Key, Search)>,
    /// Those of the start.
    origin: Exponents,
    mean: Exponents,
    covariance: DMatrix<f64>,
}

impl Belief {
    pub fn new(intervals: Vec<Interval>, start: Settings) -> Self {
        let narrowed = |Interval { key, ends }| {
            let usual = key.search?;
            let decades = ends.map(f64::log10);
            Some((key, Search { decades, spread: usual.spread.min((decades[1] - decades[0]) / 3.0), ..usual }))
        };
        let keys: Vec<(Key, Search)> = intervals.into_iter().filter_map(narrowed).collect();
        // A knob that is off starts in the middle of its range.
        let first = |(key, Search { decades: [low, high], .. }): &(Key, Search)| {
            if start.is_on(key) { start.get(key).log10().clamp(*low, *high) } else { low.midpoint(*high) }
        };
        let mean = DVector::from_iterator(keys.len(), keys.iter().map(first));
        let variances = DVector::from_iterator(keys.len(), keys.iter().map(|(_, search)| search.spread.powi(2)));
        Self { start, keys, origin: mean.clone(), mean, covariance: DMatrix::from_diagonal(&variances) }
    }

    /// Rounded to what a person would type.
    pub fn settings_at(&self, exponents: &Exponents) -> Settings {
        let mut settings = self.start;
        for ((key, search), &exponent) in self.keys.iter().zip(exponents) {
            let [low, high] = search.decades.map(|end| text::rounded(10_f64.powf(end), 12));
            let value = 10_f64.powf(exponent);
            settings = settings
                .with(key, if key.is_count() { value.round() } else { text::rounded(value, 2) }.clamp(low, high));
        }
        settings
    }

    pub fn guess(&self) -> Settings {
        self.settings_at(&self.mean)
    }

    pub fn origin(&self) -> Exponents {
        self.origin.clone()
    }

    /// For a start that beats what the search has found: looks closely around it instead.
    pub fn return_to_origin(&mut self) {
        self.mean = self.origin();
        self.covariance = DMatrix::identity(self.keys.len(), self.keys.len()) * CLOSE_SPREAD.powi(2);
    }

    pub fn widen(&mut self) {
        self.covariance += DMatrix::identity(self.keys.len(), self.keys.len()) * WIDENING.powi(2);
    }

    pub fn draw(&self, seed: Seed) -> Exponents {
        let size = self.keys.len();
        let root = self.covariance.clone().cholesky().map_or_else(|| DMatrix::zeros(size, size), |root| root.unpack());
        let mut exponents = &self.mean + root * DVector::from_vec(seed.gaussian(size));
        for (exponent, (_, search)) in exponents.iter_mut().zip(&self.keys) {
            let [lowest, highest] = search.decades;
            *exponent = exponent.clamp(lowest, highest);
        }
        exponents
    }

    /// CMA-ES's rank-μ update, from scored points sorted best first.
    pub fn learn(&mut self, ranked: &[(f64, Exponents)]) {
        let best_quarter = ranked.iter().take(ranked.len().div_ceil(4).max(2));
        let elite: Vec<&Exponents> = best_quarter.filter(|entry| entry.0.is_finite()).map(|entry| &entry.1).collect();
        if elite.is_empty() {
            return self.retreat();
        }
        let weights: Vec<f64> =
            (1..=elite.len()).map(|rank| (elite.len() as f64 + 0.5).ln() - (rank as f64).ln()).collect();
        let total: f64 = weights.iter().sum();
        let size = self.keys.len();
        let mut shift = DVector::zeros(size);
        let mut spread = DMatrix::zeros(size, size);
        for (weight, &exponents) in weights.iter().zip(&elite) {
            let offset = exponents - &self.mean;
            spread += &offset * offset.transpose() * (weight / total);
            shift += offset * (weight / total);
        }
        // Few points cannot tell much about many knobs, so the old covariance then keeps more weight.
        let rate = elite.len() as f64 / (elite.len() + size) as f64;
        self.mean += shift;
        self.covariance = (&self.covariance * (1.0 - rate) + spread * rate) * NARROWING;
    }

    fn retreat(&mut self) {
        for (exponent, (_, search)) in self.mean.iter_mut().zip(&self.keys) {
            if matches!(search.role, Role::InnerStep | Role::OuterStep) {
                *exponent = (*exponent - RETREAT).max(search.decades[0]);
            }
        }
    }
}
