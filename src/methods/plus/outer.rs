//! The steps of x. Ψ's curvature cannot be had cheaply, so only the direction of the hypergradient is used, as in RMSProp.
//! Each coordinate has a length, which is how far it goes in one relaxation time. As in Rprop, that grows while it keeps its
//! heading and shrinks when it turns.

use super::average::{Average, Ratio, blend, geometric_mean};
use super::parameters::*;
use crate::oracle::Limits;
use crate::vector::{dot, mean, pairwise};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OuterSteps {
    lengths: Vec<f64>,
    /// The latest estimate in each coordinate, and the moving average of its square.
    hypergradient: Vec<f64>,
    squares: Vec<f64>,
    /// Only its count is used, which weighs those squares.
    weight: Average,
    /// The moving average of the normalised estimates, and the share of their squares that survives in it.
    drift: Vec<f64>,
    signal_share: Ratio,
    /// x and the time when the lengths were last revised, and the move before that, in lengths.
    window_start: Vec<f64>,
    window_time: f64,
    last_move: Vec<f64>,
}

/// Where a step stands in time, which is counted in relaxation times.
#[derive(Clone, Copy)]
pub struct Clock {
    pub now: f64,
    pub step: f64,
}

fn longest(limits: &Limits, index: usize) -> f64 {
    let [min, max] = limits.of(index);
    MAX_STEP_IN_BOUNDS * (max - min)
}

/// From −1 for opposite moves to 1 for equal ones. It is near 0 when one is much the shorter, as x converges.
fn agreement(a: &[f64], b: &[f64]) -> f64 {
    let squares = dot(a, a) + dot(b, b);
    if squares > 0.0 { 2.0 * dot(a, b) / squares } else { 0.0 }
}

impl OuterSteps {
    pub fn new(x: &[f64], sizes: &[f64], limits: &Limits) -> Self {
        let first = |index: usize| {
            let most = longest(limits, index);
            if most.is_finite() { most.min(BOUNDED_LENGTH * sizes[index]) } else { sizes[index] }
        };
        let zeros = || vec![0.0; x.len()];
        Self {
            lengths: (0..x.len()).map(first).collect(),
            hypergradient: zeros(),
            squares: zeros(),
            weight: Average::default(),
            drift: zeros(),
            signal_share: Ratio::default(),
            window_start: x.into(),
            window_time: 0.0,
            last_move: Vec::new(),
        }
    }

    pub fn typical_length(&self) -> f64 {
        Some(geometric_mean(&self.lengths)).filter(|length| length.is_finite()).unwrap_or(0.0)
    }

    pub fn shorten(&mut self, factor: f64) {
        crate::vector::scale(&mut self.lengths, factor.recip());
    }

    /// The direction against which x moves, scaled so that a step of 1 goes about one length.
    pub fn direction(&mut self, estimate: &[f64], x: &[f64], sizes: &[f64], limits: &Limits, clock: Clock) -> Vec<f64> {
        let normalised = self.normalise(estimate, sizes, clock);
        let rate = (clock.step / AVERAGING_TIME).min(1.0);
        blend(&mut self.drift, normalised.iter().copied(), rate);
        let free = || (0..x.len()).filter(|&index| !limits.blocks(index, x[index], -self.drift[index]));
        let [signal, total] = [&self.drift, &normalised].map(|of| free().map(|index| of[index].powi(2)).sum());
        self.signal_share.add(signal, total, rate);
        // Noise mostly cancels over a relaxation time, so noisy steps must be longer to cover the same distance.
        let signal = self.signal_share.get().unwrap_or(1.0).sqrt().max(MIN_SIGNAL);
        let entry = |index: usize| self.lengths[index] * normalised[index] / signal.max(self.drift[index].abs());
        (0..x.len()).map(entry).collect()
    }

    /// Each coordinate over its root mean square.
    fn normalise(&mut self, estimate: &[f64], sizes: &[f64], clock: Clock) -> Vec<f64> {
        blend(&mut self.hypergradient, estimate.iter().copied(), 1.0);
        let scaled = pairwise(&self.hypergradient, sizes, |slope, size| slope * size);
        let weight = self.weight.add(0.0, clock.step / SQUARES_TIME);
        blend(&mut self.squares, scaled.iter().map(|slope| slope * slope), weight);
        let floor = SLOPE_FLOOR * mean(self.squares.iter().copied()) + f64::MIN_POSITIVE;
        pairwise(&scaled, &self.squares, |slope, square| {
            (slope / (square + floor).sqrt()).clamp(-MAX_DEVIATIONS, MAX_DEVIATIONS)
        })
    }

    /// After each step. At the end of a window, it compares the move in it with that in the one before.
    pub fn revise_lengths(&mut self, x: &[f64], limits: &Limits, now: f64) {
        let window = now - self.window_time;
        if window < WINDOW + WINDOW_GROWTH * now {
            return;
        }
        let in_lengths = |index: usize| match self.lengths[index] {
            0.0 => 0.0,
            length => (x[index] - self.window_start[index]) / (length * window.sqrt()),
        };
        let moved: Vec<f64> = (0..x.len()).map(in_lengths).collect();
        if !self.last_move.is_empty() {
            let common = agreement(&moved, &self.last_move);
            for (index, length) in self.lengths.iter_mut().enumerate() {
                let own = agreement(&[moved[index]], &[self.last_move[index]]);
                let growth = OWN_AGREEMENT * own + COMMON_AGREEMENT * common - LENGTH_DECAY;
                *length = (*length * growth.exp()).min(longest(limits, index));
            }
        }
        (self.window_start, self.window_time, self.last_move) = (x.into(), now, moved);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vector::add_scaled;

    #[test]
    fn x_finds_a_minimum_that_is_far_nearer_or_further_than_its_size() {
        for answer in [[1e-3, -2e-3], [300.0, -100.0], [50.0, 0.1]] {
            let (mut x, limits) = (vec![0.0; 2], Limits::default());
            let mut steps = OuterSteps::new(&x, &[1.0; 2], &limits);
            for step in 1..=600 {
                let clock = Clock { now: 0.1 * f64::from(step), step: 0.1 };
                let direction = steps.direction(&crate::vector::difference(&x, &answer), &x, &[1.0; 2], &limits, clock);
                add_scaled(&mut x, -clock.step, &direction);
                steps.revise_lengths(&x, &limits, clock.now);
            }
            assert!(crate::vector::distance(&x, &answer) < 0.02 * crate::vector::norm(&answer), "{x:?}");
        }
    }
}
