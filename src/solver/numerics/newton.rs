//! Newton's method with a line search, for a smooth function that is minimised again and again.
//!
//! The Hessian is measured anew only when the stencil contradicts it, so a warm start often costs one gradient. In high
//! dimensions, L-BFGS with a measured diagonal as its initial matrix replaces the Hessian.

use super::line_search::{self, Outcome};
use super::{Basis, Function, Hessian, Lowest, Model, Point, Stencil};
use crate::solver::parameters::*;
use crate::solver::values::Interruptible;
use crate::vector::{add_scaled, difference, dot, largest_ratio, plus_scaled};

pub enum Ending {
    /// It ended at a smooth minimum, with this stencil. `error_bound` estimates the distance left, in the metric.
    Solved {
        stencil: Box<Stencil>,
        error_bound: f64,
    },
    /// The function is not nearly quadratic here, at any length that can be measured.
    NotSmooth,
    NotFinite,
    /// The function appears to be unbounded below.
    Unbounded,
}

pub struct Newton<'a> {
    pub function: &'a dyn Function,
    pub model: &'a mut Model,
    pub at: &'a mut Point,
    /// It ends when the next step is this fraction of the distance travelled.
    pub tolerance: f64,
    /// The part of that distance travelled which a prediction has already covered, as a fraction of the extents.
    pub travelled: f64,
    /// Whether a kink is likely. Two stencils in a row must then confirm the metric, since one can do so by chance.
    pub suspects_kink: bool,
}

/// The derivatives and the Newton step that one stencil gives.
struct Reading {
    stencil: Stencil,
    gradient: Vec<f64>,
    /// Newton's step, and its length in the metric: the decrement √(gᵀH⁻¹g).
    step: Vec<f64>,
    decrement: f64,
    /// The error of the decrement that the gradient's error causes.
    gradient_error: f64,
    /// Whether its curvatures agree with the metric that it was taken with. `None` for the first fit.
    is_confirmed: Option<bool>,
    negative_curvature: Option<Vec<f64>>,
}

/// The reading before the present one, and the step that was taken from it.
struct Last {
    reading: Reading,
    step: Vec<f64>,
}

impl Reading {
    /// Whether the Newton step is no longer than the probes in any coordinate.
    fn is_step_inside(&self) -> bool {
        largest_ratio(&self.step, &self.stencil.basis.reaches()) <= 1.0
    }
}

impl Newton<'_> {
    /// `phase` flips with every stencil, across solves too, and lengthens every other stencil's probes.
    pub fn minimise(mut self, phase: &mut bool) -> Interruptible<Ending> {
        debug_assert!(self.at.value.is_finite() && self.function.limits().holds(&self.at.position));
        let (origin, first_extents) = (self.at.position.clone(), self.model.extents.clone());
        let mut largest_decrement = 0.0_f64;
        let mut last: Option<Last> = None;
        let mut model_failures = 0_u32;
        for _ in 0..MAX_NEWTON_ITERATIONS {
            *phase = !*phase && self.model.is_fitted;
            let Some(reading) = self.read(last.as_ref(), *phase)? else { return Ok(Ending::NotFinite) };
            if self.leave_saddle(&reading)? {
                last = None;
                continue;
            }
            largest_decrement = largest_decrement.max(reading.decrement);
            if let Some(error_bound) = self.error_bound_if_solved(&reading, last.as_ref(), &origin, largest_decrement) {
                if let Some(hidden) = self.probe_flat_directions(&reading.stencil)? {
                    return self.finish(reading, error_bound.max(hidden));
                }
                last = None;
                continue;
            }
            let before = self.at.position.clone();
            let Some(is_model_failure) = self.take_step(&reading)? else { return Ok(Ending::NotFinite) };
            self.suspects_kink |= is_model_failure;
            model_failures = if is_model_failure {
                model_failures + 1
            } else {
                model_failures.saturating_sub(u32::from(!reading.is_step_inside()))
            };
            if model_failures == MAX_MODEL_FAILURES {
                return self.give_up(reading);
            }
            if largest_ratio(&difference(&self.at.position, &origin), &first_extents) > UNBOUNDED_DISTANCE {
                return Ok(Ending::Unbounded);
            }
            last = Some(Last { reading, step: difference(&self.at.position, &before) });
        }
        // Long steps up to the iteration limit indicate an infimum that is not attained, as for e⁻ˣ.
        let travelled = difference(&self.at.position, &origin);
        let is_running_off = largest_ratio(&travelled, &self.model.extents) > 0.1 * MAX_NEWTON_ITERATIONS as f64;
        Ok(if is_running_off { Ending::Unbounded } else { Ending::NotSmooth })
    }

    /// Measures a stencil, and brings the model up to date with it. `None` if the values fail.
    fn read(&mut self, last: Option<&Last>, is_lengthened: bool) -> Interruptible<Option<Reading>> {
        let (function, was_fitted) = (self.function, self.model.is_fitted);
        let stencil = if was_fitted {
            let spacing =
                [self.model.spacing(function.noise(), self.at), if is_lengthened { PROBE_ALTERNATION } else { 1.0 }];
            let basis =
                Basis::new(&self.model.metric, spacing, &self.at.position, &self.model.extents, function.limits());
            Stencil::measure(function, self.at, basis, self.model.error(function.noise(), self.at))?
        } else {
            self.model.fit(function, self.at)?
        };
        let Some(stencil) = stencil else { return Ok(None) };
        self.model.gradient = stencil.gradient();
        let (is_confirmed, negative_curvature) = match self.model.metric.is_dense() {
            true => self.revise_hessian(&stencil, last, was_fitted)?,
            false => (true, self.revise_pairs(&stencil, last)),
        };
        let (step, decrement) = self.next_step();
        let gradient_error = stencil
            .free()
            .into_iter()
            .map(|direction| stencil.error / stencil.basis.spacings[direction])
            .fold(0.0, f64::hypot);
        let (gradient, is_confirmed) = (self.model.gradient.clone(), was_fitted.then_some(is_confirmed));
        Ok(Some(Reading { stencil, gradient, step, decrement, gradient_error, is_confirmed, negative_curvature }))
    }

    fn next_step(&self) -> (Vec<f64>, f64) {
        let (step, _) = self.model.direction(&self.at.position, self.function.limits());
        let decrement = (-dot(&self.model.gradient, &step)).max(0.0).sqrt();
        (step, decrement)
    }

    /// Returns whether the measured curvatures agree with the metric, and any direction of negative curvature.
    fn revise_hessian(
        &mut self,
        stencil: &Stencil,
        last: Option<&Last>,
        was_fitted: bool,
    ) -> Interruptible<(bool, Option<Vec<f64>>)> {
        let is_slow = last.is_some_and(|last| {
            self.next_step().1 > (MAX_CONTRACTION * last.reading.decrement).max(2.0 * last.reading.gradient_error)
        });
        if was_fitted && !is_slow && stencil.mismatch() <= HESSIAN_REUSE_FACTOR {
            self.model.adopt(&Hessian::diagonal(stencil));
            return Ok((true, None));
        }
        let is_noisy = self.function.noise().matters();
        let hessian = Hessian::measure(self.function, stencil, is_noisy)?;
        if let Some(last) =
            last.filter(|_| hessian.mismatch() > HESSIAN_REUSE_FACTOR * HESSIAN_REUSE_FACTOR && !is_noisy)
        {
            self.model.shorten_lengths(&last.step);
        }
        self.model.adopt(&hessian);
        Ok((
            is_noisy || hessian.mismatch() <= HESSIAN_REUSE_FACTOR,
            hessian.negative_curvature().map(|axis| axis.direction.clone()),
        ))
    }

    /// Updates the L-BFGS metric. Returns any direction of negative curvature.
    fn revise_pairs(&mut self, stencil: &Stencil, last: Option<&Last>) -> Option<Vec<f64>> {
        self.model.adopt_diagonal(stencil);
        if let Some(Last { reading, step }) = last {
            let error_bound = 4.0 * stencil.error * largest_ratio(step, &stencil.basis.reaches());
            self.model.bfgs_update(step.clone(), difference(&self.model.gradient, &reading.gradient), error_bound);
        }
        let is_downward = |index: usize| {
            !stencil.is_active(index)
                && stencil.second_differences[index] < 0.0
                && stencil.is_clear(stencil.second_differences[index])
        };
        let multiples: Vec<f64> = (0..stencil.basis.len()).map(|index| f64::from(is_downward(index))).collect();
        multiples.contains(&1.0).then(|| stencil.basis.combine(&multiples))
    }

    /// Follows negative curvature, since a start of zero is often a saddle. Returns true if it has moved.
    fn leave_saddle(&mut self, reading: &Reading) -> Interruptible<bool> {
        let Some(direction) = reading.negative_curvature.as_ref().filter(|_| reading.is_step_inside()) else {
            return Ok(false);
        };
        let watched = Lowest::new(self.function, self.at);
        watched.around(&self.at.position, 2, &|side, position| add_scaled(position, [2.0, -2.0][side], direction))?;
        let Some(lower) = watched.below(self.at.value - 4.0 * reading.stencil.error) else { return Ok(false) };
        self.move_to(line_search::follow(self.function, &self.at.position, lower, &self.model.extents)?);
        Ok(true)
    }

    /// The termination test. If it passes, returns the distance to the minimum that will be left after this step.
    fn error_bound_if_solved(
        &self,
        reading: &Reading,
        last: Option<&Last>,
        origin: &[f64],
        largest_decrement: f64,
    ) -> Option<f64> {
        let Reading { stencil, step, decrement, gradient_error, .. } = reading;
        let noise = self.function.noise();
        // The step must be short relative to the extents too, since one steep step makes later decrements look small.
        let travelled = largest_ratio(&difference(&self.at.position, origin), &self.model.extents)
            .max(self.travelled)
            .min(MAX_REFERENCE_DISTANCE);
        let is_short = largest_ratio(step, &self.model.extents) <= self.tolerance * travelled;
        if !reading.is_confirmed? {
            // Near a degenerate minimum the curvature keeps falling. At a quartic one, a step covers a third of the
            // distance that is left.
            let is_flattening =
                !self.suspects_kink && !reading.is_step_inside() && stencil.is_no_stiffer(HESSIAN_REUSE_FACTOR);
            return (is_short && is_flattening).then_some(2.0 * decrement + gradient_error);
        }
        if self.suspects_kink && last.is_none_or(|last| last.reading.is_confirmed != Some(true)) {
            return None;
        }
        let spacing = self.model.spacing(noise, self.at);
        let is_near = is_short
            && *decrement <= self.tolerance * largest_decrement.max(self.travelled * self.model.variation().sqrt());
        if is_near || *decrement <= (self.tolerance * spacing).max(2.0 * gradient_error) {
            return Some(if self.model.metric.is_dense() { MAX_CONTRACTION } else { 1.0 } * decrement + gradient_error);
        }
        // The gradient's truncation error can exceed its rounding error, and then the steps stop shrinking.
        let has_stopped_shrinking = last.is_some_and(|last| *decrement > last.reading.decrement / 3.0);
        (has_stopped_shrinking && *decrement <= MAX_TRUNCATION.given(noise.matters()) * spacing)
            .then_some(decrement + gradient_error)
    }

    /// A probe that shows neither slope nor curvature may only be too short, as at a quartic minimum. So it is
    /// lengthened until the values change. Returns how far the minimum may be in the metric, or `None` if it has moved.
    fn probe_flat_directions(&mut self, stencil: &Stencil) -> Interruptible<Option<f64>> {
        let mut error_bound = 0.0_f64;
        for direction in
            stencil.free().into_iter().filter(|&direction| !stencil.is_clear(stencil.second_differences[direction]))
        {
            let probe = stencil.basis.probe(direction);
            let mut multiple = FLAT_PROBE_GROWTH;
            while multiple * self.model.in_extents(&probe) < 0.25 {
                let watched = Lowest::new(self.function, self.at);
                let values = watched.around(&self.at.position, 2, &|side, position| {
                    add_scaled(position, [multiple, -multiple][side], &probe)
                })?;
                if let Some(lower) = watched.below(self.at.value - SIGNIFICANT_ERRORS * stencil.error) {
                    self.move_to(lower);
                    return Ok(None);
                }
                if values.iter().any(|value| stencil.is_clear(value - self.at.value)) {
                    error_bound = error_bound.max(multiple * stencil.basis.spacings[direction] / FLAT_PROBE_GROWTH);
                    break;
                }
                multiple *= FLAT_PROBE_GROWTH;
            }
        }
        Ok(Some(error_bound))
    }

    /// Takes the last step without evaluating it, since the gradient locates a minimum more accurately than values do.
    fn finish(&mut self, reading: Reading, error_bound: f64) -> Interruptible<Ending> {
        let is_exact = !self.function.noise().matters();
        if !self.model.metric.is_dense() && is_exact && reading.stencil.straddles_kink(self.function)? {
            return Ok(Ending::NotSmooth);
        }
        self.at.position = plus_scaled(&self.at.position, 1.0, &reading.step);
        self.function.limits().clip(&mut self.at.position);
        self.at.value -= reading.decrement.powi(2) / 2.0;
        Ok(Ending::Solved { stencil: Box::new(reading.stencil), error_bound })
    }

    /// Returns whether the quadratic model was badly wrong, or `None` if the values fail.
    fn take_step(&mut self, reading: &Reading) -> Interruptible<Option<bool>> {
        let is_tiny = reading.is_step_inside() || largest_ratio(&reading.step, &self.model.extents) < MIN_NEWTON_STEP;
        let is_contradicted = reading.is_confirmed == Some(false) && is_tiny;
        // The iterate has converged, but a suspected kink calls for a second stencil to confirm this one.
        let spacing = self.model.spacing(self.function.noise(), self.at);
        let is_waiting = self.suspects_kink
            && reading.is_confirmed == Some(true)
            && reading.decrement <= MAX_TRUNCATION.exact * spacing;
        if is_waiting || reading.decrement <= 2.0 * reading.gradient_error {
            return Ok(Some(is_contradicted));
        }
        Ok(match line_search::search(self.function, self.model, self.at, &reading.step, reading.stencil.error)? {
            Outcome::Found { point, is_cut_short } => {
                self.move_to(point);
                Some(is_contradicted || is_cut_short)
            }
            Outcome::Nothing { has_failed: true } => None,
            Outcome::Nothing { has_failed: false } => {
                let had_pairs = self.model.metric.forget_pairs();
                if !had_pairs {
                    self.model.shorten_lengths(&vec![0.0; reading.step.len()]);
                }
                Some(!had_pairs)
            }
        })
    }

    fn move_to(&mut self, point: Point) {
        self.model.note_move(&difference(&point.position, &self.at.position), self.function.limits());
        self.model.decrease += (self.at.value - point.value).max(0.0);
        *self.at = point;
    }

    /// Ends after repeated model failures. With noise, a step within the probes counts as solved, since no smaller kink
    /// could be detected.
    fn give_up(&mut self, mut reading: Reading) -> Interruptible<Ending> {
        if !(reading.is_step_inside() && self.function.noise().matters()) {
            return Ok(Ending::NotSmooth);
        }
        let error_bound = reading.decrement + reading.gradient_error;
        reading.step.fill(0.0);
        self.finish(reading, error_bound)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::numerics::{Plain, typical_sizes};
    use crate::vector::distance;

    fn minimised(function: &dyn Function, start: &[f64]) -> (Ending, Vec<f64>) {
        let mut model = Model::new(typical_sizes(start, function.limits()));
        let mut at = function.point(start.to_vec()).unwrap();
        let ending =
            Newton { function, model: &mut model, at: &mut at, tolerance: 1e-8, travelled: 0.0, suspects_kink: false }
                .minimise(&mut false)
                .unwrap();
        (ending, at.position)
    }

    #[test]
    fn it_solves_a_curved_valley_a_stiff_penalty_and_a_start_on_a_maximum() {
        type Case<'a> = (&'a dyn Fn(&[f64]) -> f64, [f64; 2]);
        let cases: [Case; 3] = [
            (&|z| 100.0 * (z[1] - z[0] * z[0]).powi(2) + (z[0] - 1.0).powi(2), [1.0, 1.0]),
            (&|z| (z[0] - 1.0).powi(2) + (z[1] - 2.0).powi(2) + 1e4 * (z[0] + z[1] - 1.0).max(0.0).powi(2), [0.0, 1.0]),
            (&|z| (z[0] * z[0] - 1.0).powi(2) + z[1] * z[1], [1.0, 0.0]),
        ];
        for (formula, answer) in cases {
            let (ending, end) = minimised(&Plain::new(formula), &[0.0, 0.0]);
            assert!(matches!(ending, Ending::Solved { .. }) && distance(&end, &answer) < 1e-4, "{end:?}");
        }
    }

    #[test]
    fn it_never_calls_a_kink_or_an_endless_fall_solved() {
        let kinked = Plain::new(|z: &[f64]| 10.0 * (z[0] - 2.0 * z[1]).abs() + (z[0] + z[1] - 3.0).powi(2));
        assert!(matches!(minimised(&kinked, &[0.0, 0.0]).0, Ending::NotSmooth));
        for endless in [|z: &[f64]| -z[0], |z: &[f64]| -z[0] * z[0]] {
            assert!(matches!(minimised(&Plain::new(endless), &[0.0]).0, Ending::Unbounded));
        }
    }

    #[test]
    fn a_long_vector_is_solved_within_its_bounds() {
        let formula = |z: &[f64]| {
            (0..50)
                .map(|i| (1.0 + i as f64) * (z[i] - i as f64).powi(2) + (z[i] - z[(i + 1) % 50]).powi(2) * 1e-3)
                .sum()
        };
        let function = Plain::new(formula).within(&[0.0; 50], &[20.0; 50]);
        let (ending, end) = minimised(&function, &[1.0; 50]);
        assert!(matches!(ending, Ending::Solved { .. }) && (end[10] - 10.0).abs() < 1e-3 && end[30] == 20.0, "{end:?}");
    }
}
