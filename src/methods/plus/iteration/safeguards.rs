//! What the loop does when a step was too long, or a probe had no value.

use super::Loop;
use crate::methods::plus::Given;
use crate::methods::plus::average::inner_product;
use crate::methods::plus::lengths::Lengths;
use crate::methods::plus::parameters::*;
use crate::methods::plus::probes::{Axes, Differences};
use crate::oracle::Iterates;
use crate::vector::mean;

impl Loop {
    /// A kink raises only the curvature, and a move of x only the slope.
    pub(super) fn has_exploded(&mut self, given: Given, differences: &Differences) -> bool {
        let largest = self.quotients.largest(self.axes(given, 0)[0].len());
        let is_stiffer = self.past_steps.iter().zip(differences.along_steps).any(|(past, along)| {
            along.curvature.abs()
                > EXPLOSION * largest * inner_product(&past.direction, &past.direction, &self.diagonal.values)
        });
        let weights = self.diagonal.inverse();
        let square = mean(differences.inner.iter().map(|g| inner_product(&g.gradient, &g.gradient, &weights)));
        let has_exploded = is_stiffer && square > EXPLOSION.powi(2) * self.gradient_square.value;
        if !has_exploded && self.steps > 0 {
            self.gradient_square.add(square, STEP_RATE);
        }
        has_exploded
    }

    /// Near the edge of g's domain, long probes fail, and a long step is taken back by `Setbacks`.
    pub(super) fn heed_failures(
        &mut self,
        given: Given,
        differences: &Differences,
        axes: Axes,
        lengths: &Lengths,
        at: &Iterates,
    ) {
        let has_failed = |axis: usize| lengths.g_in_z[axis] > 0.0 && differences.inner[0].gradient[axis].is_nan();
        if axes.iter().any(has_failed) {
            self.scales.forget_steps();
        }
        if at.z == self.previous.z && self.past_steps[0].direction.iter().any(|&entry| entry != 0.0) {
            self.shorten_rho(given);
        }
    }

    fn shorten_rho(&mut self, given: Given) {
        self.quotients.raise_largest(BACKTRACKING * self.quotients.largest(self.axes(given, 0)[0].len()));
    }

    pub(super) fn go_back(&mut self, given: Given, at: &mut Iterates) {
        if at.x == self.previous.x {
            self.shorten_rho(given);
        } else {
            self.outer.shorten(BACKTRACKING);
        }
        self.scales.forget_steps();
        self.past_steps = Default::default();
        at.clone_from(&self.previous);
    }
}
