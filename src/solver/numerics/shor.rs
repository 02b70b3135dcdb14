//! Shor's r-algorithm, for a function with kinks.
//!
//! Each step follows the negative gradient in the metric until the function increases. The metric then shrinks by a
//! fixed factor along y, the change of the gradient, which points across the kink. So steps turn along the valley. Only
//! the directions of gradients count, so a steep penalty is no harder than a mild one. The iterates stay about a step
//! away from every kink, where short differences can be trusted.

use super::bfgs::{Differentiable, Progress};
use super::{Model, Point, Side};
use crate::random::Seed;
use crate::solver::parameters::*;
use crate::solver::values::Interruptible;
use crate::vector::{difference, dot, largest_ratio, plus_scaled};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shor {
    /// The iterate. It is seldom the lowest point, since a step ends only once the function increases.
    pub at: Point,
    pub lowest: Point,
    pub model: Model,
    /// A length in the metric, whose square is about what the function changes by over it.
    step_length: f64,
    /// The coordinates that a bound stopped in the last step.
    active: Vec<bool>,
    /// The slope along the last step, per step. Zero before the first.
    last_slope: f64,
    /// Consecutive steps whose predicted decrease was within the error.
    idle_steps: u32,
    /// Progress is measured over periods of several steps. These are the lowest point when the present period began,
    /// its steps so far, and the decrease in the period before.
    mark: Point,
    steps: usize,
    last_gain: f64,
}

impl Shor {
    /// The first step is this fraction of the extents, along the longest axis of the model's metric.
    pub fn new(at: Point, mut model: Model, fraction: f64) -> Self {
        debug_assert!(at.value.is_finite() && model.metric.is_dense());
        model.metric.stretch(1.0 / largest_ratio(&model.metric.scales(), &model.extents));
        // The first probes need a size for the values, which the last gradient gives if there is one.
        let slope = crate::vector::norm(&crate::vector::pairwise(&model.gradient, &model.extents, |slope, extent| {
            slope * extent
        }));
        let step_length =
            (fraction * slope).max(fraction * fraction * model.decrease.max(at.value.abs())).max(1e-80).sqrt();
        model.metric.stretch(fraction / step_length);
        model.is_fitted = true;
        Self {
            active: vec![false; at.position.len()],
            lowest: at.clone(),
            mark: at.clone(),
            at,
            model,
            step_length,
            last_slope: 0.0,
            idle_steps: 0,
            steps: 0,
            last_gain: f64::INFINITY,
        }
    }

    /// Moves off the start by a random step, since a start is often on a kink.
    pub fn step_aside(&mut self, function: &dyn Differentiable) -> Interruptible<()> {
        let basis = self.model.basis(self.step_length, &self.at.position, function.limits());
        let mut multiples = Seed::new(0).gaussian(basis.len());
        multiples.iter_mut().zip(&basis.sides).filter(|pair| *pair.1 != Side::Both).for_each(|pair| *pair.0 = 0.0);
        let aside = function.point(plus_scaled(&self.at.position, 0.5, &basis.combine(&multiples)))?;
        if aside.value.is_finite() {
            self.at = aside;
        }
        Ok(())
    }

    /// How far each coordinate moves at most in a step.
    pub fn step_lengths(&self) -> Vec<f64> {
        self.model.metric.free_scales(&self.active).into_iter().map(|scale| scale * self.step_length).collect()
    }

    pub fn iterate(&mut self, function: &dyn Differentiable, tolerance: f64) -> Interruptible<Progress> {
        let limits = function.limits();
        let earlier_gradient = self.model.gradient.clone();
        let error = self.model.error(function.noise(), &self.lowest);
        let probe_error = self.model.error(function.differenced_noise(), &self.lowest);
        let fraction =
            (SHOR_MIN_PROBE_CHANGE * probe_error / self.step_length.powi(2)).clamp(SHOR_PROBE, SHOR_MAX_PROBE);
        if !function.differentiate(&mut self.model, &self.at, fraction * self.step_length)? {
            return Ok(Progress::Blocked);
        }
        if self.last_slope > 0.0 {
            let (_, active) = self.model.direction(&self.at.position, limits);
            self.model.metric.dilate(&difference(&self.model.gradient, &earlier_gradient), &active, SPACE_DILATION);
        }
        let (mut direction, active) = self.model.direction(&self.at.position, limits);
        self.active = active;
        let decrement = (-dot(&self.model.gradient, &direction)).max(0.0).sqrt();
        if !decrement.is_normal() {
            return Ok(Progress::NoiseLimited);
        }
        crate::vector::scale(&mut direction, 1.0 / decrement);

        let from = self.at.clone();
        let mut trials = 0;
        loop {
            let next = function.point(plus_scaled(&self.at.position, self.step_length, &direction))?;
            if !next.value.is_finite() {
                self.step_length *= 0.25;
                if largest_ratio(&self.step_lengths(), &self.model.extents) < SHOR_MIN_STEP {
                    return Ok(Progress::Blocked);
                }
                continue;
            }
            let has_risen = next.value >= self.at.value;
            self.at = next;
            if self.at.value < self.lowest.value {
                self.model.decrease += self.lowest.value - self.at.value;
                self.lowest = self.at.clone();
            }
            trials += 1;
            if has_risen
                || largest_ratio(&difference(&self.at.position, &from.position), &self.model.extents) > SHOR_MAX_STEP
            {
                break;
            }
            self.step_length *= SHOR_STEP_GROWTH.powi(trials - SHOR_USUAL_TRIALS).clamp(1.0, 4.0);
        }
        if trials == 1 {
            self.step_length *= SHOR_STEP_REDUCTION;
        }
        self.model.note_move(&difference(&self.at.position, &from.position), limits);

        // One side of a kink may be far steeper than the other, and the gentler slope is lost in the error first.
        let slope = decrement * self.step_length;
        let gentle = if self.last_slope > 0.0 { slope.min(self.last_slope) } else { slope };
        self.last_slope = slope;
        self.model.metric.stretch(self.step_length / gentle.sqrt());
        self.step_length = gentle.sqrt();
        if self.is_too_slow() {
            return self.begin_again(function).map(|()| Progress::Moved);
        }
        let is_small = largest_ratio(&self.step_lengths(), &self.model.extents) <= tolerance;
        self.idle_steps = if gentle <= (SHOR_MIN_DECREASE * probe_error).max(error) { self.idle_steps + 1 } else { 0 };
        Ok(if is_small {
            Progress::Converged
        } else if self.idle_steps as usize > 2 + self.at.position.len() {
            Progress::NoiseLimited
        } else {
            Progress::Moved
        })
    }

    /// Counts a step. Returns true if a period has ended whose decrease has not shrunk enough from the last one's. That
    /// happens on a curved kink, whose turning shrinks the metric along it too.
    fn is_too_slow(&mut self) -> bool {
        self.steps += 1;
        if self.steps < SHOR_PERIOD * (2 + self.at.position.len()) {
            return false;
        }
        let gain = self.mark.value - self.lowest.value;
        let is_too_slow = gain > SHOR_SLOW_RATE * self.last_gain && self.last_gain > 0.0;
        if !is_too_slow {
            (self.mark, self.steps, self.last_gain) = (self.lowest.clone(), 0, gain);
        }
        is_too_slow
    }

    fn begin_again(&mut self, function: &dyn Differentiable) -> Interruptible<()> {
        let moved = largest_ratio(&difference(&self.lowest.position, &self.mark.position), &self.model.extents);
        let mut model = self.model.clone();
        model.widen_metric(1.0);
        *self = Self::new(self.lowest.clone(), model, (SHOR_RESET_FACTOR * moved).clamp(SHOR_MIN_STEP, 0.3));
        self.step_aside(function)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::numerics::{Function, Plain};
    use crate::vector::distance;

    #[test]
    fn it_reaches_the_corner_of_two_steep_kinks() {
        let function = Plain::new(|x: &[f64]| 1.0 + 1e4 * (x[0] - 2.0 * x[1]).abs() + (x[0] + x[1] - 3.0).abs());
        let mut shor = Shor::new(function.point(vec![-1.0, 2.0]).unwrap(), Model::new(vec![1.0; 2]), 0.03);
        let steps = (0..1000).take_while(|_| shor.iterate(&function, 1e-10).unwrap() == Progress::Moved).count();
        assert!(steps < 500 && distance(&shor.lowest.position, &[2.0, 1.0]) < 1e-5, "{steps}: {:?}", shor.lowest);
    }
}
