//! Minimises g over z for one x after another: by Newton's method while p is small, and else by
//! L-BFGS, whose pairs carry over from one x to the next.

use super::curvature::{Dense, Pairs, positive_diagonal};
use super::differences::{Differences, Slice};
use super::line_search::{self, LineSearch, REACH};
use super::{Means, Noise};
use crate::error::Result;
use crate::oracle::{Level, Limits};
use crate::vector::{add_scaled, difference, dot, largest_magnitude, largest_ratio, pairwise};
use serde::{Deserialize, Serialize};

/// Up to here a whole Hessian costs no more than three gradients.
pub const LARGEST_DENSE: usize = 12;
/// A step ends the solve when it is this share of the way so far. Newton's method then squares the error.
const NEWTON_TOLERANCE: f64 = 1e-3;
const QUASI_NEWTON_TOLERANCE: f64 = 1e-5;
/// Or when it is this share of the coordinates' sizes.
const LEAST_STEP: f64 = 1e-10;
const MOST_TRIALS: u64 = 20;
const MOST_ITERATIONS: u64 = 300;
/// z is taken to be on its way to infinity beyond this multiple of its first size.
const GROWTH_LIMIT: f64 = 1e9;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum InnerProgress {
    Going,
    Solved,
    /// No step lowers g although its slope is not zero, as at a kink.
    Stuck,
    /// g fails at z, or all round it.
    NotFinite,
    /// g falls without end, or too slowly to follow.
    NoMinimum,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Inner {
    pub z: Vec<f64>,
    /// g at z, if it has been evaluated.
    value: Option<f64>,
    /// Where the present solve began.
    origin: Vec<f64>,
    iterations: u64,
    pub differences: Differences,
    /// Those of the last measurement, while p is small.
    mixed: Vec<f64>,
    pairs: Pairs,
    /// How far each coordinate may still be from the minimum, once solved.
    pub errors: Vec<f64>,
}

impl InnerProgress {
    /// Whether z is as near to a minimum as it can be brought.
    pub fn has_answer(self) -> bool {
        matches!(self, Self::Solved | Self::Stuck)
    }
}

impl Inner {
    /// `start` is the problem's own, which tells the variables' sizes.
    pub fn new(start: &[f64], limits: &Limits) -> Self {
        Self {
            z: start.to_vec(),
            value: None,
            origin: start.to_vec(),
            iterations: 0,
            differences: Differences::new(start, limits),
            mixed: Vec::new(),
            pairs: Pairs::default(),
            errors: vec![0.0; start.len()],
        }
    }

    /// The most points in one iteration.
    pub fn points(p: usize) -> u64 {
        let corners = if p <= LARGEST_DENSE { p * (p - 1) / 2 } else { 0 };
        1 + Differences::points(p) + corners as u64 + MOST_TRIALS
    }

    /// Starts a solve for another x from this z.
    pub fn begin(&mut self, z: &[f64]) {
        self.z = z.to_vec();
        self.origin = z.to_vec();
        self.value = None;
        self.iterations = 0;
    }

    pub fn is_dense(&self) -> bool {
        self.z.len() <= LARGEST_DENSE
    }

    pub fn iterate(&mut self, means: &Means, x: &[f64], noise: Noise) -> Result<InnerProgress> {
        let limits = &means.oracle.bounds.z;
        if !self.measure(means, x, noise)? {
            return Ok(InnerProgress::NotFinite);
        }
        let slopes = &self.differences.slopes;
        let step = line_search::direction(&self.z, slopes, limits, |held| self.divide_among(slopes, held));
        if self.is_last(&step) {
            if self.leave_saddle(means, x)? {
                return Ok(InnerProgress::Going);
            }
            self.finish(&step, limits);
            return Ok(InnerProgress::Solved);
        }
        let progress = self.search(means, x, step)?;
        let has_escaped = largest_magnitude(&self.z) > GROWTH_LIMIT * largest_magnitude(&self.origin).max(1.0);
        let is_endless = progress == InnerProgress::Going && (has_escaped || self.iterations >= MOST_ITERATIONS);
        Ok(if is_endless { InnerProgress::NoMinimum } else { progress })
    }

    /// Returns false if g is not finite here.
    pub(super) fn measure(&mut self, means: &Means, x: &[f64], noise: Noise) -> Result<bool> {
        let slice = Slice::in_z(means, Level::Inner, &self.z, x);
        let value = self.value.map_or_else(|| slice.centre(), Ok)?;
        if !value.is_finite() {
            return Ok(false);
        }
        let moved = difference(&self.z, &self.differences.point);
        let earlier_slopes = self.differences.slopes.clone();
        self.differences.measure(slice, value, noise)?;
        if self.is_dense() {
            self.mixed = self.differences.mixed(slice, 0)?;
        } else if self.iterations > 0 {
            self.learn(moved, difference(&self.differences.slopes, &earlier_slopes));
        }
        self.iterations += 1;
        Ok(self.differences.is_whole())
    }

    fn is_last(&self, step: &[f64]) -> bool {
        let Differences { slopes, sizes, error, .. } = &self.differences;
        let tolerance = if self.is_dense() { NEWTON_TOLERANCE } else { QUASI_NEWTON_TOLERANCE };
        let way = largest_ratio(&difference(&self.z, &self.origin), sizes).min(1.0);
        // Slopes tell more than values do, so a step that values cannot confirm is still taken.
        largest_ratio(step, sizes) <= (tolerance * way).max(LEAST_STEP) || -dot(slopes, step) <= *error
    }

    fn finish(&mut self, step: &[f64], limits: &Limits) {
        add_scaled(&mut self.z, 1.0, step);
        limits.clip(&mut self.z);
        self.value = None;
        let left = if self.is_dense() { 0.05 } else { 1.0 };
        let from_noise =
            pairwise(&self.differences.slope_errors(), &self.diagonal(), |error, curvature| error / curvature);
        self.errors = pairwise(step, &from_noise, |step, from_noise| left * step.abs() + from_noise);
    }

    /// A zero slope may be a maximum, as it often is at a start of zero. Returns whether z moved.
    fn leave_saddle(&mut self, means: &Means, x: &[f64]) -> Result<bool> {
        let Differences { curvatures, sizes, value, error, .. } = &self.differences;
        let held = self.held(&means.oracle.bounds.z);
        let downward = if self.is_dense() {
            Dense::new(&self.diagonal(), curvatures, &self.mixed, &held).downward()
        } else {
            let is_downward = |index: usize| curvatures[index] < 0.0 && !held[index];
            let direction: Vec<f64> =
                (0..held.len()).map(|index| f64::from(is_downward(index)) * sizes[index]).collect();
            Some(direction).filter(|direction| largest_magnitude(direction) > 0.0)
        };
        let Some(direction) = downward.filter(|_| self.iterations < MOST_ITERATIONS) else { return Ok(false) };
        for share in [0.3, -0.3, 0.01, -0.01] {
            let mut trial = self.z.clone();
            add_scaled(&mut trial, share / largest_ratio(&direction, sizes), &direction);
            means.oracle.bounds.z.clip(&mut trial);
            let found = means.at(Level::Inner, &trial, x)?;
            if found.is_finite() && found < value - 4.0 * error {
                self.z = trial;
                self.value = Some(found);
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn search(&mut self, means: &Means, x: &[f64], direction: Vec<f64>) -> Result<InnerProgress> {
        let limits = &means.oracle.bounds.z;
        let Differences { slopes, sizes, value, error, .. } = &self.differences;
        let mut search = LineSearch::new(&self.z, *value, slopes, direction, sizes);
        let mut has_failed = false;
        for _ in 0..MOST_TRIALS {
            let trial = search.trial(limits);
            let found = means.at(Level::Inner, &trial, x)?;
            has_failed = !found.is_finite();
            if search.accepts(found, 3.0 * error, limits) {
                self.z = trial;
                self.value = Some(found);
                return Ok(InnerProgress::Going);
            }
            // A move far inside the spacing would only measure the same slopes again.
            if largest_ratio(&search.step(limits), &self.differences.spacings()) < 1e-2 {
                break;
            }
        }
        self.value = Some(*value);
        self.errors = self.differences.spacings();
        if self.pairs.is_empty() {
            return Ok(if has_failed { InnerProgress::NotFinite } else { InnerProgress::Stuck });
        }
        self.pairs.clear();
        Ok(InnerProgress::Going)
    }

    pub(super) fn diagonal(&self) -> Vec<f64> {
        let Differences { curvatures, slopes, sizes, .. } = &self.differences;
        self.differences.at_least_hidden(positive_diagonal(curvatures, slopes, sizes, REACH), curvatures)
    }

    /// How far g may lie above its minimum, once solved. It allows for a flat one, which Newton's
    /// method nears only slowly.
    pub fn doubt(&self) -> f64 {
        let Differences { slopes, error, .. } = &self.differences;
        let from_z: f64 = pairwise(slopes, &self.errors, |slope, error| (slope * error).abs()).iter().sum();
        error + from_z + 1e-9 * self.differences.usual_variation()
    }

    /// The coordinates that g presses against a bound.
    pub fn held(&self, limits: &Limits) -> Vec<bool> {
        line_search::held_by_slope(&self.z, &self.differences.slopes, limits)
    }

    /// Divides by g's Hessian as last measured, over the coordinates that are not held.
    pub fn divide_among(&self, vector: &[f64], held: &[bool]) -> Vec<f64> {
        if self.is_dense() {
            Dense::new(&self.diagonal(), &self.differences.curvatures, &self.mixed, held).divide(vector)
        } else {
            self.pairs.divide(vector, &self.diagonal(), held)
        }
    }

    /// Those of g's Hessian as last measured, scaled to a diagonal of ±1. `None` unless p is small.
    pub(super) fn eigenvalues(&self, limits: &Limits) -> Option<Vec<f64>> {
        let held = self.held(limits);
        self.is_dense()
            .then(|| Dense::new(&self.diagonal(), &self.differences.curvatures, &self.mixed, &held).eigenvalues())
    }

    /// Takes in a product of g's Hessian.
    pub fn learn(&mut self, moved: Vec<f64>, changed: Vec<f64>) {
        self.pairs.learn(moved, changed, &self.differences.slope_errors());
    }

    /// Adds the opposite corners, which cancel the first-order error of a whole Hessian.
    pub fn sharpen(&mut self, means: &Means, x: &[f64]) -> Result<()> {
        let opposite = self.differences.mixed(Slice::in_z(means, Level::Inner, &self.differences.point, x), 1)?;
        self.mixed = pairwise(&self.mixed, &opposite, f64::midpoint);
        Ok(())
    }
}
