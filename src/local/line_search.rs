//! A step downhill within bounds: its direction, and the search for its length.

use crate::oracle::Limits;
use crate::vector::{difference, dot, largest_ratio, plus_scaled};
use serde::{Deserialize, Serialize};

/// The longest step, in sizes of the coordinates.
pub const REACH: f64 = 100.0;
/// The share of the promised fall that a step must deliver.
const ENOUGH: f64 = 1e-4;
/// That share for a step beyond the coordinates' sizes, which could land on a far plateau.
const ENOUGH_IF_LONG: f64 = 0.3;

/// Those coordinates that the slope presses against a bound.
pub fn held_by_slope(point: &[f64], slopes: &[f64], limits: &Limits) -> Vec<bool> {
    (0..point.len()).map(|index| limits.blocks(index, point[index], -slopes[index])).collect()
}

/// Newton's direction over the free coordinates. `divide` divides the slopes by their Hessian.
pub fn direction(point: &[f64], slopes: &[f64], limits: &Limits, divide: impl Fn(&[bool]) -> Vec<f64>) -> Vec<f64> {
    let mut held = held_by_slope(point, slopes, limits);
    loop {
        let direction: Vec<f64> = divide(&held).into_iter().map(|entry| -entry).collect();
        // Coupling can push a coordinate outward although its own slope does not.
        let blocked =
            (0..point.len()).filter(|&index| !held[index] && limits.blocks(index, point[index], direction[index]));
        let blocked: Vec<usize> = blocked.collect();
        if blocked.is_empty() {
            return direction;
        }
        blocked.into_iter().for_each(|index| held[index] = true);
    }
}

/// Backtracking, one trial at a time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LineSearch {
    from: Vec<f64>,
    value: f64,
    slopes: Vec<f64>,
    direction: Vec<f64>,
    /// The direction's length in sizes of the coordinates.
    span: f64,
    length: f64,
}

impl LineSearch {
    pub fn new(from: &[f64], value: f64, slopes: &[f64], direction: Vec<f64>, sizes: &[f64]) -> Self {
        let span = largest_ratio(&direction, sizes);
        Self { from: from.to_vec(), value, slopes: slopes.to_vec(), direction, span, length: (REACH / span).min(1.0) }
    }

    pub fn trial(&self, limits: &Limits) -> Vec<f64> {
        let mut point = plus_scaled(&self.from, self.length, &self.direction);
        limits.clip(&mut point);
        point
    }

    pub fn step(&self, limits: &Limits) -> Vec<f64> {
        difference(&self.trial(limits), &self.from)
    }

    /// Whether the trial, with this value, is to be taken. If not, the next one is shorter.
    /// `doubt` is how far the two values' errors could tip their comparison.
    pub fn accepts(&mut self, value: f64, doubt: f64, limits: &Limits) -> bool {
        let promised = dot(&self.slopes, &self.step(limits)).min(0.0);
        let is_long = self.length * self.span > 1.0;
        let enough = if is_long { ENOUGH_IF_LONG } else { ENOUGH };
        if value.is_finite() && value <= self.value + enough * promised + doubt {
            return true;
        }
        // The lowest point of the parabola that fits what is known.
        let lowest = 0.5 * promised / (promised - (value - self.value));
        let shorter = self.length * if lowest > 0.0 { lowest.clamp(0.1, 0.5) } else { 0.25 };
        // Stopping on a bound on the way lets the next direction hold that coordinate.
        let to_bound = limits.room(&self.from, &self.direction) * (1.0 + 1e-12);
        self.length = if (shorter..0.99 * self.length).contains(&to_bound) { to_bound } else { shorter };
        false
    }
}
