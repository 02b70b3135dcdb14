//! A descent from a perturbation of a point, the *centre*, to see whether it returns there.

use super::bfgs::{Bfgs, Differentiable, Progress};
use super::shor::Shor;
use super::{Model, Point};
use crate::oracle::Limits;
use crate::solver::parameters::*;
use crate::solver::values::Interruptible;
use crate::vector::{difference, largest_ratio, pairwise, plus_scaled};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Restart {
    pub centre: Point,
    /// The typical perturbation of each coordinate.
    offsets: Vec<f64>,
    descent: Descent,
    /// The value at its start minus the centre's.
    pub first_increase: f64,
    /// The largest error of a value in the last few steps, since it may differ on the two sides of a kink.
    error: f64,
    steps: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Descent {
    Smooth(Bfgs),
    Kinked(Shor),
}

/// Where a restart has ended. All but `Back` are away from the centre, and compare their value with the centre's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Back,
    Lower,
    /// The value is equal, with no barrier between the two points.
    Equal,
    /// The value is higher, or equal but in another basin.
    Higher,
}

/// A descent has returned when it is within this fraction of the offsets. Along a flat direction it keeps its component
/// of the random offset, which is rarely so small. That component shrinks as the dimension grows.
pub fn return_tolerance(len: usize) -> f64 {
    0.02_f64.min(0.2 / len as f64)
}

impl Restart {
    /// Begins at `centre + offsets·direction`. `None` if there is no value there. At a kink it discards the model's
    /// metric, which would lead it to stall at the centre again.
    pub fn new(
        function: &dyn Differentiable,
        centre: &Point,
        mut model: Model,
        offsets: &[f64],
        direction: &[f64],
        is_kinked: bool,
    ) -> Interruptible<Option<Self>> {
        let mut offset = pairwise(offsets, direction, |offset, entry| offset * entry);
        turn_inward(&mut offset, &centre.position, function.limits());
        let start = function.point(plus_scaled(&centre.position, 1.0, &offset))?;
        if !start.value.is_finite() {
            return Ok(None);
        }
        let first_increase = start.value - centre.value;
        let descent = if is_kinked && model.metric.is_dense() {
            model.note_move(
                &offsets.iter().map(|offset| offset / RESTART_OFFSET).collect::<Vec<_>>(),
                function.limits(),
            );
            model.set_lengths(&offsets.iter().map(|offset| offset / RESTART_OFFSET).collect::<Vec<_>>());
            model.set_scales(offsets.to_vec());
            model.gradient = offsets.iter().map(|offset| first_increase / offset / offsets.len() as f64).collect();
            let fraction = largest_ratio(offsets, &model.extents);
            Descent::Kinked(Shor::new(start, model, fraction))
        } else {
            Descent::Smooth(Bfgs::new(start, model))
        };
        Ok(Some(Self {
            centre: centre.clone(),
            offsets: offsets.to_vec(),
            descent,
            first_increase,
            error: 0.0,
            steps: 0,
        }))
    }

    pub fn at(&self) -> &Point {
        match &self.descent {
            Descent::Smooth(bfgs) => &bfgs.at,
            Descent::Kinked(shor) => &shor.at,
        }
    }

    pub fn lowest(&self) -> &Point {
        match &self.descent {
            Descent::Smooth(bfgs) => &bfgs.at,
            Descent::Kinked(shor) => &shor.lowest,
        }
    }

    pub fn model(&self) -> &Model {
        match &self.descent {
            Descent::Smooth(bfgs) => &bfgs.model,
            Descent::Kinked(shor) => &shor.model,
        }
    }

    /// How far its lowest point is from the centre, as a fraction of the offsets.
    pub fn fraction_left(&self) -> f64 {
        largest_ratio(&difference(&self.lowest().position, &self.centre.position), &self.offsets)
    }

    /// Whether its start is clearly above the centre, but by so little that errors may stop it before it has returned.
    pub fn is_noise_limited(&self) -> bool {
        (MIN_NOISE_LIMITED_INCREASE * self.error..MAX_NOISE_LIMITED_INCREASE * self.error)
            .contains(&self.first_increase)
    }

    /// Takes a step. `None` until it has ended. With `seeks_lower`, it goes on near the centre if it is lower.
    pub fn iterate(&mut self, function: &dyn Differentiable, seeks_lower: bool) -> Interruptible<Option<End>> {
        let (progress, is_settled) = match &mut self.descent {
            Descent::Smooth(bfgs) => (bfgs.iterate(function, RESTART_TOLERANCE)?, true),
            // Its steps overshoot, so being near the centre counts only once they are short.
            Descent::Kinked(shor) => (
                shor.iterate(function, RESTART_TOLERANCE)?,
                largest_ratio(&shor.step_lengths(), &self.offsets) <= return_tolerance(self.offsets.len()),
            ),
        };
        self.steps += 1;
        let has_ended =
            progress != Progress::Moved || self.steps > (2 + self.offsets.len().min(30)) * RESTART_STEPS_PER_COORDINATE;
        let increase = self.lowest().value - self.centre.value;
        self.error = (ERROR_DECAY * self.error).max(self.model().error(function.noise(), &self.centre));
        let level = (EQUAL_VALUE_ERRORS * self.error).max(EQUAL_VALUE_FRACTION * self.first_increase);
        let is_near = self.fraction_left() <= return_tolerance(self.offsets.len());
        Ok(match () {
            () if is_near && (has_ended || is_settled && !(seeks_lower && increase < -level)) => Some(End::Back),
            () if !is_near
                && increase < -level
                && (has_ended || is_settled && !seeks_lower && matches!(self.descent, Descent::Kinked(_))) =>
            {
                Some(End::Lower)
            }
            () if !has_ended => None,
            () if increase > level => Some(End::Higher),
            () => {
                // The midpoint tells a plateau from another basin that is equally low.
                let between = function.at(&pairwise(&self.lowest().position, &self.centre.position, f64::midpoint))?;
                Some(if between - self.centre.value <= BARRIER_FACTOR * level { End::Equal } else { End::Higher })
            }
        })
    }
}

/// For each coordinate, a length over which the function changes a little. It is measured, since curvatures do not
/// predict it at a kink.
pub fn offsets(function: &dyn Differentiable, model: &Model, centre: &Point) -> Interruptible<Vec<f64>> {
    // In high dimensions that would take too many evaluations.
    if !model.metric.is_dense() {
        return Ok(model.lengths().iter().map(|length| RESTART_OFFSET * length).collect());
    }
    let error = model.error(function.noise(), centre);
    // Before there is any decrease, the value itself is the only scale for the function.
    let size = if model.decrease > 1e4 * error { model.decrease } else { centre.value.abs() };
    let most_increase = (RESTART_MAX_INCREASE * size).max(RESTART_INCREASE_IN_ERRORS * error);
    let mut offsets: Vec<f64> = model.extents.iter().map(|extent| RESTART_OFFSET * extent).collect();
    for (index, offset) in offsets.iter_mut().enumerate() {
        let [min, max] = function.limits().of(index);
        let mut has_shrunk = false;
        for _ in 0..MAX_OFFSET_CHANGES {
            let values = function.around(&centre.position, 2, &|side, x| x[index] += [*offset, -*offset][side])?;
            let increases = || values.iter().map(|value| value - centre.value).filter(|&increase| increase != 0.0);
            // The gentler side decides, so that a steep penalty on the other does not.
            let Some(increase) = increases().reduce(f64::min) else { break };
            if increase.is_nan() || increase > most_increase {
                *offset /= 3.0;
                has_shrunk = true;
            } else if (error..RESTART_MIN_INCREASE * model.decrease).contains(&increase)
                && !has_shrunk
                && *offset < 0.1 * (max - min)
            {
                *offset *= 3.0;
            } else {
                break;
            }
        }
    }
    Ok(offsets)
}

/// Mirrors the entries of an offset that would leave the box.
fn turn_inward(offset: &mut [f64], position: &[f64], limits: &Limits) {
    for (index, entry) in offset.iter_mut().enumerate() {
        let [min, max] = limits.of(index);
        if !(min..=max).contains(&(position[index] + *entry)) {
            *entry = (position[index] - *entry).clamp(min, max) - position[index];
        }
    }
}

/// The direction of the restart of this number, with entries of about 1. Each odd one is opposite to the one before.
pub fn direction(number: u64, len: usize) -> Vec<f64> {
    let mut direction = crate::random::Seed::new(number / 2).named("restart").gaussian(len);
    let length = crate::vector::norm(&direction) / (len as f64).sqrt();
    crate::vector::scale(&mut direction, if number.is_multiple_of(2) { 1.0 } else { -1.0 } / length);
    direction
}
