//! What is known of a run that has ended, and what counts as near for it.

use super::progress::Measured;
use super::solve::Solution;
use super::trend::{self, Trend};
use crate::methods::knobs::{GAMMA, H};
use crate::methods::{Settings, State, Stepper};
use crate::oracle::{Bounds, Iterates, Terms};
use crate::solver::{Noises, typical_sizes};
use crate::vector::{distance, norm};

/// x is near a point within this fraction of its distance travelled from the start, if Ψ is within that fraction of its decrease.
pub const NEAR: f64 = 1e-2;
pub const NEAR_IN_VALUE: f64 = 1e-3;
/// In a very flat valley x may be this much further, if Ψ is this much nearer.
const NEAR_IN_VALLEY: f64 = 0.1;
const NEAR_IN_VALUE_IN_VALLEY: f64 = 1e-7;
/// z is unsolved when it is further than this fraction of its size from z*(x).
pub const UNSOLVED: f64 = 0.05;
/// A z that scatters about z*(x) may be this far, and one that moves by single samples that far.
pub const UNSOLVED_IN_NOISE: f64 = 0.25;
pub const UNSOLVED_ON_SAMPLES: f64 = 0.5;

pub struct Case<'a> {
    pub start: &'a Iterates,
    pub bounds: &'a Bounds,
    pub terms: &'a Terms,
    pub state: &'a State,
    pub settings: &'a Settings,
    /// z*(x) and Ψ, solved afresh.
    pub solution: &'a Solution,
    /// NaN if it is not known.
    pub start_value: f64,
    /// Zero unless it is an estimate.
    pub start_error: f64,
    /// Between a quarter and half of the way, where the curve is only estimated.
    pub earlier: Option<Measured>,
    pub is_sampled: bool,
    pub noises: Noises,
    pub trend: Trend,
    pub has_met_cap: bool,
}

impl Case<'_> {
    pub fn x(&self) -> &[f64] {
        &self.state.iterates.x
    }

    /// How far Ψ has fallen from the start. Zero if it has risen or that is not known.
    pub fn decrease(&self) -> f64 {
        (self.start_value - self.solution.value).max(0.0)
    }

    /// The error of a difference between two values of Ψ.
    pub fn error_bound(&self) -> f64 {
        let increase = (self.start_value - self.solution.value).abs();
        4.0 * self.noises.outer.at(self.solution.value) + 1e-9 * increase.max(0.0) + self.estimation_error()
    }

    /// That part of it which comes from estimating Ψ at both ends.
    pub fn estimation_error(&self) -> f64 {
        self.start_error.hypot(self.solution.value_error.unwrap_or(0.0))
    }

    /// Whether its iterates still scatter with the samples that it draws.
    pub fn is_stochastic(&self) -> bool {
        self.is_sampled && !self.has_stopped_by_itself()
    }

    /// A guess, from the start alone.
    pub fn size_of_x(&self) -> f64 {
        norm(&typical_sizes(&self.start.x, &self.bounds.x))
    }

    pub fn z_error(&self) -> f64 {
        distance(&self.state.iterates.z, &self.solution.z)
    }

    pub fn has_stopped_by_itself(&self) -> bool {
        Stepper::new(self.settings).outcome(self.state).is_some()
    }

    pub fn holds_x_still(&self) -> bool {
        let has_outer_step = self.settings.method.takes(GAMMA) && self.settings.is_on(GAMMA);
        !(has_outer_step || self.settings.needs_smooth_values())
    }

    /// Whether the budget ran out before the method's first move of x.
    pub fn has_not_started(&self) -> bool {
        let is_early =
            self.state.steps < trend::LEAST_STEPS || self.settings.needs_smooth_values() && !self.settings.calibrates();
        self.x() == self.start.x && is_early && !self.has_stopped_by_itself() && !self.holds_x_still()
    }

    pub fn is_worse_than_start(&self) -> bool {
        self.solution.value > self.start_value + self.error_bound() + 1e-9 * self.start_value.abs()
            && self.x() != self.start.x
    }

    pub fn is_z_within(&self, fraction: f64) -> bool {
        let z = &self.solution.z;
        let size = norm(z).max(distance(z, &self.start.z));
        // A z that starts and ends at zero shows no size of its own.
        let guess = norm(&typical_sizes(&self.start.z, &self.bounds.z));
        let size = if size < NEAR * guess && norm(&self.start.z) == 0.0 {
            guess.min(distance(self.x(), &self.start.x)).max(size)
        } else {
            size
        };
        self.z_error() <= fraction * size + 3.0 * self.solution.z_error_bound
    }

    pub fn distance_from_start(&self, point: &[f64]) -> f64 {
        distance(point, &self.start.x)
    }

    /// Whether x has as good as reached a point at which Ψ is lower by `gain`.
    pub fn has_reached(&self, point: &[f64], gain: f64) -> bool {
        let (left, travelled) = (distance(point, self.x()), self.distance_from_start(point));
        let gains_at_most = |fraction: f64| gain <= self.error_bound() || gain <= fraction * (self.decrease() + gain);
        // Where Ψ had no value at the start, the distance must do.
        (left <= NEAR * travelled && (self.start_value.is_nan() || gains_at_most(NEAR_IN_VALUE)))
            || (left <= NEAR_IN_VALLEY * travelled && gains_at_most(NEAR_IN_VALUE_IN_VALLEY))
    }

    /// A run that starts at a minimum has travelled no distance to compare with. It has stayed there if x and z are within the length of
    /// its own differences, which is as near as it can tell.
    pub fn has_stayed(&self) -> bool {
        // A calibrated h is in the survey's units, which say nothing of a distance in the user's.
        let h = if self.settings.method.takes(H) && !self.settings.calibrates() { self.settings.get(H) } else { 0.0 };
        let is_within_h = |left: f64, len: usize| left <= h * (len as f64).sqrt();
        is_within_h(self.distance_from_start(self.x()), self.x().len())
            && (self.is_z_within(UNSOLVED) || is_within_h(self.z_error(), self.start.z.len()))
    }
}
