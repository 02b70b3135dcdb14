//! BFGS with an inexact line search (Nocedal and Wright, section 6.1). It also follows kinked valleys, as Lewis and
//! Overton observed: the metric grows narrow across the kink and long along it.
//!
//! Differences are taken along the metric's own directions, and far shorter than the last step. So they
//! narrow with it, and keep to one side of the kink.

use super::line_search::{self, Outcome};
use super::{Function, Model, Point};
use crate::solver::parameters::*;
use crate::solver::values::{Interruptible, Noise};
use crate::vector::{difference, dot, largest_ratio};
use serde::{Deserialize, Serialize};

/// A function that can estimate its own gradient.
pub trait Differentiable: Function {
    /// Sets `model.gradient`, and fits a model that is not yet fitted. Returns false if the values fail.
    /// `spacing` is the length in the metric at which differences should be taken.
    fn differentiate(&self, model: &mut Model, at: &Point, spacing: f64) -> Interruptible<bool>;

    /// The error of the values whose differences give the gradient, which may be far more exact than its own.
    fn differenced_noise(&self) -> Noise {
        self.noise()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bfgs {
    pub at: Point,
    pub model: Model,
    /// The last step, and the decrease over it.
    last_step: Vec<f64>,
    last_decrease: f64,
    /// Consecutive steps whose decrease was within the error.
    idle_steps: u32,
    /// Steps that the line search cut to a small fraction of the quasi-Newton step, as it does at a kink.
    pub cut_steps: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    Moved,
    /// The next step is within the tolerance.
    Converged,
    /// The predicted decrease is within the error.
    NoiseLimited,
    /// The line search failed along what the gradient says is a descent direction.
    Stalled,
    /// The function has no finite values along the search direction, or at the probes.
    Blocked,
}

impl Bfgs {
    pub fn new(at: Point, model: Model) -> Self {
        debug_assert!(at.value.is_finite());
        Self { at, model, last_step: Vec::new(), last_decrease: f64::INFINITY, idle_steps: 0, cut_steps: 0 }
    }

    /// Estimates the gradient and takes one step. It has converged when the step is within `tolerance` of both the
    /// model's lengths and, in the metric, the distance that the total decrease implies.
    pub fn iterate(&mut self, function: &dyn Differentiable, tolerance: f64) -> Interruptible<Progress> {
        let earlier_gradient = self.model.gradient.clone();
        let spacing = self.spacing(function);
        if !function.differentiate(&mut self.model, &self.at, spacing)? {
            return Ok(Progress::Blocked);
        }
        // The model may have been fitted only now.
        let spacing = self.spacing(function);
        let error = self.model.error(function.noise(), &self.at);
        let gradient_error = self.model.error(function.differenced_noise(), &self.at) / spacing;
        let last_step = std::mem::take(&mut self.last_step);
        if !last_step.is_empty() {
            // This bounds the error of sᵀy: the gradient's is about ε/h in the metric, where s is about √decrease long.
            let error_bound = 2.0 * gradient_error * self.last_decrease.sqrt();
            self.model.bfgs_update(last_step, difference(&self.model.gradient, &earlier_gradient), error_bound);
        }
        let (direction, _) = self.model.direction(&self.at.position, function.limits());
        let decrement = (-dot(&self.model.gradient, &direction)).max(0.0).sqrt();
        let relative_step =
            largest_ratio(&direction, self.model.lengths()).max(decrement / (2.0 * self.model.decrease).sqrt());
        if relative_step <= NEGLIGIBLE_STEP * tolerance {
            return Ok(Progress::Converged);
        }
        if decrement <= gradient_error || self.idle_steps >= MAX_IDLE_STEPS {
            self.idle_steps = 0;
            return Ok(if relative_step <= tolerance { Progress::Converged } else { Progress::NoiseLimited });
        }
        match line_search::search(function, &self.model, &self.at, &direction, error)? {
            Outcome::Found { point, is_cut_short } => {
                self.cut_steps += u32::from(is_cut_short);
                self.last_step = difference(&point.position, &self.at.position);
                self.last_decrease = (self.at.value - point.value).max(error);
                self.idle_steps = if self.last_decrease <= 3.0 * error { self.idle_steps + 1 } else { 0 };
                self.model.decrease = (self.model.decrease + self.at.value - point.value).max(0.0);
                self.model.note_move(&self.last_step, function.limits());
                self.at = point;
                Ok(if relative_step <= tolerance { Progress::Converged } else { Progress::Moved })
            }
            Outcome::Nothing { .. } if relative_step <= tolerance => Ok(Progress::Converged),
            Outcome::Nothing { has_failed } => Ok(if has_failed { Progress::Blocked } else { Progress::Stalled }),
        }
    }

    fn spacing(&self, function: &dyn Differentiable) -> f64 {
        let noise = function.noise();
        let longest = self.model.spacing(if noise.matters() { noise } else { function.differenced_noise() }, &self.at);
        if noise.matters() {
            return longest;
        }
        let shortest = (BFGS_MIN_PROBE_INCREASE * self.model.error(function.differenced_noise(), &self.at)).sqrt();
        (BFGS_PROBE * self.last_decrease.sqrt()).max(shortest).min(longest)
    }
}

/// Sets `model.gradient` by central differences (Nocedal and Wright, section 8.1). Returns false if the values fail.
pub fn central_differences(
    function: &dyn Function,
    model: &mut Model,
    at: &Point,
    spacing: f64,
) -> Interruptible<bool> {
    let stencil = if model.is_fitted { model.stencil(function, at, spacing)? } else { model.fit(function, at)? };
    Ok(stencil.map(|stencil| model.gradient = stencil.gradient()).is_some())
}

/// Like [`central_differences`], for half the evaluations: the metric's curvature corrects the truncation error.
pub fn forward_differences(
    function: &dyn Function,
    model: &mut Model,
    at: &Point,
    spacing: f64,
) -> Interruptible<bool> {
    let basis = model.basis(spacing, &at.position, function.limits());
    let movable = basis.movable();
    let values = function
        .around(&at.position, movable.len(), &|number, position| basis.shift(movable[number], 1.0, position))?;
    if !model.is_fitted || !values.iter().all(|value| value.is_finite()) {
        return central_differences(function, model, at, spacing);
    }
    let mut slopes = vec![0.0; basis.len()];
    for (direction, value) in movable.into_iter().zip(values) {
        // A probe that rounding has lengthened would overstate the curvature's part.
        slopes[direction] = value - at.value - basis.spacings[direction].min(spacing).powi(2) / 2.0;
    }
    model.gradient = basis.gradient(&slopes);
    Ok(true)
}

#[cfg(test)]
impl<F: Fn(&[f64]) -> f64> Differentiable for super::Plain<F> {
    fn differentiate(&self, model: &mut Model, at: &Point, spacing: f64) -> Interruptible<bool> {
        central_differences(self, model, at, spacing)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::numerics::{Plain, typical_sizes};
    use crate::vector::distance;

    fn minimised(function: &dyn Differentiable, start: &[f64]) -> (Progress, Vec<f64>) {
        let model = Model::new(typical_sizes(start, function.limits()));
        let mut bfgs = Bfgs::new(function.point(start.to_vec()).unwrap(), model);
        let ending =
            (0..500).map(|_| bfgs.iterate(function, 0.0).unwrap()).find(|&progress| progress != Progress::Moved);
        (ending.unwrap(), bfgs.at.position)
    }

    #[test]
    fn it_follows_a_straight_and_a_curved_kinked_valley() {
        let straight = Plain::new(|x: &[f64]| 10.0 * (x[0] - 2.0 * x[1]).abs() + (x[0] + x[1] - 3.0).powi(2));
        assert!(distance(&minimised(&straight, &[-1.0, 2.0]).1, &[2.0, 1.0]) < 1e-5);
        let curved = Plain::new(|x: &[f64]| 8.0 * (x[0] * x[0] - x[1]).abs() + (1.0 - x[0]).powi(2));
        assert!(distance(&minimised(&curved, &[-0.7, 2.0]).1, &[1.0, 1.0]) < 1e-4);
    }

    #[test]
    fn it_says_when_the_values_end() {
        let (progress, end) = minimised(&Plain::new(|x: &[f64]| x[0] + x[0].powf(1.5)), &[1.0]);
        assert!(progress == Progress::Blocked && end[0] < 1e-6, "{progress:?} at {end:?}");
    }
}
