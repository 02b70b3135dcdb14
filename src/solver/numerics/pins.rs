//! Kinks that lie along the axes, as a lasso's do. Each is found by a search along its coordinate. A *pin* then fixes
//! that coordinate like an active bound, and Newton's method can go on in the others, where the function is smooth.
//!
//! This active-set method is valid only if the kinks are separable, so that is tested: at an oblique kink, a point can
//! be a minimum along every coordinate without being a minimum.

use super::{Function, Model, Point};
use crate::oracle::Limits;
use crate::solver::parameters::*;
use crate::solver::values::Interruptible;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Pins(Vec<Pin>);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Pin {
    index: usize,
    /// The length of its probes, and a bound on the coordinate's distance from the kink.
    probe: f64,
    error: f64,
}

impl Pins {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The bounds, with each pinned coordinate fixed at its position.
    pub fn limits(&self, bounds: &Limits, position: &[f64]) -> Limits {
        if self.is_empty() {
            return bounds.clone();
        }
        let (mut min, mut max): (Vec<f64>, Vec<f64>) = (0..position.len()).map(|index| bounds.of(index).into()).unzip();
        for pin in &self.0 {
            (min[pin.index], max[pin.index]) = (position[pin.index], position[pin.index]);
        }
        Limits::new(min, max)
    }

    /// Overwrites each pinned coordinate's entry with its error bound.
    pub fn note_errors(&self, errors: &mut [f64]) {
        self.0.iter().for_each(|pin| errors[pin.index] = pin.error);
    }

    /// Minimises along each free coordinate in turn, and pins those that end on a kink. Returns whether any did.
    pub fn sweep(&mut self, function: &dyn Function, model: &Model, at: &mut Point) -> Interruptible<bool> {
        let before = self.len();
        for index in 0..at.position.len() {
            if self.0.iter().all(|pin| pin.index != index) {
                self.0.extend(search_along(function, model, at, index)?);
            }
        }
        Ok(self.len() > before)
    }

    /// Searches again along each pin that is no longer at a minimum. Returns true if all still were.
    pub fn review(&mut self, function: &dyn Function, model: &Model, at: &mut Point) -> Interruptible<bool> {
        let loose = self.loose(function, at)?;
        self.0.retain(|pin| !loose.contains(&pin.index));
        for &index in &loose {
            self.0.extend(search_along(function, model, at, index)?);
        }
        Ok(loose.is_empty())
    }

    /// The pinned coordinates along which the function does not increase on both sides.
    pub fn loose(&self, function: &dyn Function, at: &Point) -> Interruptible<Vec<usize>> {
        let increases = self.increases(function, at)?;
        Ok(self
            .0
            .iter()
            .zip(increases)
            .filter(|(_, increases)| !increases.iter().all(|&increase| increase > 0.0))
            .map(|(pin, _)| pin.index)
            .collect())
    }

    fn increases(&self, function: &dyn Function, at: &Point) -> Interruptible<Vec<[f64; 2]>> {
        let values = function.around(&at.position, 2 * self.len(), &|number, position| {
            let pin = self.0[number / 2];
            position[pin.index] += [pin.probe, -pin.probe][number % 2];
        })?;
        Ok(values.chunks(2).map(|pair| [pair[0] - at.value, pair[1] - at.value]).collect())
    }

    /// Whether moving all pinned coordinates at once increases the function by the sum of their separate increases.
    /// There are enough sign patterns for any two to move with both equal and opposite signs.
    pub fn are_separable(&self, function: &dyn Function, at: &Point) -> Interruptible<bool> {
        if self.len() < 2 {
            return Ok(true);
        }
        let sum: f64 = self.increases(function, at)?.iter().flatten().sum();
        let patterns = 1 + self.len().next_power_of_two().ilog2() as usize;
        let values = function.around(&at.position, 2 * patterns, &|number, position| {
            for (rank, pin) in self.0.iter().enumerate() {
                let goes_down = ((rank << 1) >> (number / 2) ^ number) & 1;
                position[pin.index] += [pin.probe, -pin.probe][goes_down];
            }
        })?;
        Ok(values.chunks(2).all(|pair| pair[0] + pair[1] - 2.0 * at.value >= (1.0 - SEPARABILITY_TOLERANCE) * sum))
    }
}

/// Moves `at` to the minimum along one coordinate, and returns a pin if that is a kink.
///
/// Two values on each side give two lines, which cross near the minimum. As the bracket narrows, the difference of
/// their slopes narrows with it at a smooth minimum, and stays at a kink.
fn search_along(function: &dyn Function, model: &Model, at: &mut Point, index: usize) -> Interruptible<Option<Pin>> {
    let [min, max] = function.limits().of(index);
    let (extent, error) = (model.extents[index], model.error(function.noise(), at));
    let mut position = at.position.clone();
    let mut width = FIRST_BRACKET * extent;
    let mut last_jump: Option<f64> = None;
    let mut pin = None;
    for _ in 0..MAX_BRACKET_ROUNDS {
        width = width.min((max - position[index]).min(position[index] - min) / 2.0);
        if width <= f64::EPSILON * extent {
            break;
        }
        let values = function
            .around(&position, 4, &|number, position| position[index] += [-2.0, -1.0, 1.0, 2.0][number] * width)?;
        let (left, right) = ((values[1] - values[0]) / width, (values[3] - values[2]) / width);
        if !(left + right).is_finite() || [left, right] == [0.0; 2] {
            break;
        }
        if left >= 0.0 || right <= 0.0 {
            position[index] += if right <= 0.0 { 1.5 } else { -1.5 } * width;
            (width, last_jump) = (2.0 * width, None);
            continue;
        }
        let jump = right - left;
        let shift = ((values[1] - values[2] + width * (left + right)) / jump).clamp(-width, width);
        position[index] += shift;
        let gentler = right.min(-left);
        let probe = (KINK_PROBE * extent).max(KINK_PROBE_INCREASE * error / gentler).min(width);
        match last_jump {
            Some(last) if jump < 2.0 * last / BRACKET_REDUCTION => break,
            Some(last)
                if jump > 0.9 * last
                    && (shift.abs() <= SEPARABILITY_TOLERANCE * probe * gentler / jump
                        || width <= BRACKET_REDUCTION * probe) =>
            {
                pin = Some(Pin { index, probe, error: shift.abs().min(probe) / BRACKET_REDUCTION + error / gentler });
                break;
            }
            _ => (width, last_jump) = (width / BRACKET_REDUCTION, Some(jump)),
        }
    }
    let end = function.point(position)?;
    let is_lower = end.value <= at.value + 4.0 * error;
    if is_lower {
        *at = end;
    }
    Ok(pin.filter(|_| is_lower))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::numerics::Plain;

    fn swept(formula: fn(&[f64]) -> f64) -> (Vec<usize>, bool, Vec<f64>) {
        let function = Plain::new(formula);
        let (mut pins, mut at) = (Pins::default(), function.point(vec![0.3; 3]).unwrap());
        pins.sweep(&function, &Model::new(vec![1.0; 3]), &mut at).unwrap();
        assert!(pins.loose(&function, &at).unwrap().is_empty());
        (pins.0.iter().map(|pin| pin.index).collect(), pins.are_separable(&function, &at).unwrap(), at.position)
    }

    #[test]
    fn kinks_along_the_axes_are_pinned_exactly_and_others_are_found_out() {
        let (pinned, is_separable, z) = swept(|z| {
            1.0 + z[0].abs() + (z[0] - 0.2).powi(2) + (z[1] - 5.0).powi(2) + (1e3 * (z[2] - 2.0)).max(2.0 - z[2])
        });
        assert!(
            pinned == [0, 2] && is_separable && z[0].abs() < 1e-11 && (z[2] - 2.0).abs() < 1e-11,
            "{pinned:?} {z:?}"
        );
        let (pinned, is_separable, _) =
            swept(|z| 1.0 + 9.0 * (z[0] + 0.1 * z[1] - 1.0).abs() + z.iter().map(|z| 0.1 * z * z).sum::<f64>());
        assert!(pinned == [0, 1] && !is_separable);
    }
}
