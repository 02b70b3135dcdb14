//! Subtracts the running mean of the curvatures from each direction's own.

use crate::methods::estimate::Curvatures;
use crate::methods::knobs::{CONTROL_VARIATE, Knobs};

/// The weight of one step in the running mean.
const UPDATE: f64 = 0.1;

#[derive(Clone, Copy, Default)]
pub struct ControlVariate {
    is_on: bool,
}

impl ControlVariate {
    pub fn from_knobs(knobs: &mut Knobs) -> Self {
        Self { is_on: knobs.switch(CONTROL_VARIATE) }
    }

    /// What to subtract. It comes from earlier steps alone, so it is independent of this step's
    /// directions and leaves the estimates' mean as it is.
    pub fn offset(self, running_mean: Curvatures) -> Curvatures {
        if self.is_on { running_mean } else { Curvatures::default() }
    }

    /// `remainder` is a step's mean after the subtraction.
    pub fn learn(self, running_mean: &mut Curvatures, remainder: Curvatures) {
        if self.is_on {
            running_mean.add_scaled(UPDATE, remainder);
        }
    }
}
