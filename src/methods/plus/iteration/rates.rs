//! The step sizes that follow from what has been measured.

use super::Loop;
use crate::methods::plus::Given;
use crate::methods::plus::parameters::*;
use crate::methods::schedule::Rates;

impl Loop {
    /// L for a step in all coordinates. A sample couples the blocks, so it limits the step as if they all moved at once.
    pub(super) fn largest_curvature(&self, given: Given) -> f64 {
        let [axes, _] = self.axes(given, 0);
        self.quotients.largest(axes.len()) * if self.has_sampled_g() { axes.blocks as f64 } else { 1.0 }
    }

    pub(super) fn rho(&self, given: Given) -> f64 {
        let largest = self.largest_curvature(given);
        let stable = if self.has_sampled_g() { 1.0 / (largest + STEP_OFFSET) } else { RELAXATION / largest };
        given.rho.unwrap_or(if self.is_exact { stable } else { stable / (1.0 + self.time / FADE_TIME).sqrt() })
    }

    /// The full steps in which z and v catch up with a change of x.
    pub fn relaxation_steps(&self, given: Given) -> f64 {
        let [z_axes, x_axes] = self.axes(given, 0);
        let inner = z_axes.blocks as f64 / (self.rho(given) * self.quotients.least());
        let share =
            if self.indirect_share.value > 0.0 { self.indirect_share.value.max(MIN_INDIRECT_SHARE) } else { 1.0 };
        let remembered = self.tables.hessian_product.samples() as f64;
        inner * share + MIN_RELAXATION_STEPS * x_axes.blocks as f64 + TABLE_AGE * remembered
    }

    /// The fraction of its step that x takes, for the lag of z and v.
    pub fn speed(&self) -> f64 {
        self.lag.speed(self.quotients.sensitivity())
    }

    /// γ is how far a typical coordinate of x goes in a full step, at full speed.
    pub fn rates(&self, given: Given) -> Rates {
        let gamma = given.gamma.unwrap_or_else(|| self.outer.typical_length() / self.relaxation_steps(given));
        Rates { rho: self.rho(given), gamma, h: given.h.unwrap_or(self.last_h) }
    }
}
