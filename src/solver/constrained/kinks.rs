//! Quadratic models are of no use at a kink. This finds one, and gives the penalty with which a method for kinks takes over.

use super::follower::Context;
use super::models::{F, G, INNER, OUTER, Part};
use crate::random::Seed;
use crate::solver::constrained::parameters::*;
use crate::solver::values::{ExactPenalty, Interruptible};
use crate::vector::add_scaled;

impl Context<'_> {
    /// Whether one of these parts has a kink at this point.
    ///
    /// With D(h) the second difference over h, 4·D(h/2) − D(h) is of fourth order in h if a function is smooth, and of
    /// first order across a kink. So it must be large, and still be so at half the length.
    pub fn has_kink(&mut self, parts: &[Part], position: &[f64]) -> Interruptible<bool> {
        for direction in 0..KINK_DIRECTIONS {
            let mut step = Seed::new(direction).named("kink").gaussian(self.len());
            for (entry, [below, above]) in step.iter_mut().zip(self.room(position, self.len())) {
                let room = above.min(-below);
                *entry = (KINK_DIFFERENCE * (entry.signum() + 0.3 * *entry)).clamp(-room, room);
            }
            for &part in parts {
                let centre = self.models.values(self.values, part, position)?;
                let [whole, half, quarter] = self.second_differences(part, position, &step, &centre)?;
                let is_kinked = |(function, magnitude): (usize, f64)| {
                    let (long, short) =
                        (4.0 * half[function] - whole[function], 4.0 * quarter[function] - half[function]);
                    let error = self.models.noise(part) + f64::EPSILON * centre[function].abs();
                    let is_relevant =
                        matches!(part, Part::Objective(_)) || centre[function] <= NEARLY_ACTIVE_DISTANCE * magnitude;
                    is_relevant
                        && long.abs() > MIN_SLOPE_JUMP * KINK_DIFFERENCE * magnitude + 50.0 * error
                        && 5.0 * short.abs() > long.abs()
                };
                if self.models.magnitudes(part).enumerate().any(is_kinked) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Of each of a part's functions, over a step, half of it and a quarter.
    fn second_differences(
        &mut self,
        part: Part,
        position: &[f64],
        step: &[f64],
        centre: &[f64],
    ) -> Interruptible<[Vec<f64>; 3]> {
        let mut differences = [0; 3].map(|_| centre.iter().map(|value| -2.0 * value).collect::<Vec<_>>());
        for (sums, multiple) in differences.iter_mut().zip([1.0, 0.5, 0.25]) {
            for multiple in [multiple, -multiple] {
                let there = self.moved(position, &step.iter().map(|entry| multiple * entry).collect::<Vec<_>>());
                add_scaled(sums, 1.0, &self.models.values(self.values, part, &there)?);
            }
        }
        Ok(differences)
    }

    pub fn exact_penalty(&self) -> ExactPenalty {
        let positive = |magnitude: f64| if magnitude > 0.0 { magnitude } else { 1.0 };
        let weights = |objective: Part, constraints: Part| {
            let change = positive(self.models.magnitudes(objective).sum());
            self.models.magnitudes(constraints).map(|own| EXACT_PENALTY_FACTOR * change / positive(own)).collect()
        };
        ExactPenalty { inner: weights(G, INNER), outer: weights(F, OUTER) }
    }
}
