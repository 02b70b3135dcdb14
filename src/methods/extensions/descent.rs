//! Self-scaling steps, momentum and a limit on v. With all off, an update is a plain step.

use crate::methods::knobs::{ADAPTIVE, Knobs, MOMENTUM, V_RADIUS};
use crate::methods::step::Step;
use crate::oracle::Variable;
use crate::vector::{add_scaled, dot, norm, scale};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy)]
pub struct Descent {
    is_self_scaling: bool,
    momentum: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct DescentMemory {
    momentum_z: Vec<f64>,
    /// No method has both, and format 1 has one name for them.
    #[serde(rename = "momentum_v")]
    momentum_v_or_y: Vec<f64>,
    momentum_x: Vec<f64>,
    /// The sum over the steps of the estimate's mean square.
    squares_z: f64,
    squares_x: f64,
}

impl Descent {
    pub fn from_knobs(knobs: &mut Knobs) -> Self {
        Self { is_self_scaling: knobs.switch(ADAPTIVE), momentum: knobs.real(MOMENTUM) }
    }

    /// Moves an iterate against its estimate. An empty estimate leaves it alone.
    pub fn apply(
        self,
        step: &Step,
        memory: &mut DescentMemory,
        variable: Variable,
        values: &mut [f64],
        size: f64,
        estimate: &[f64],
    ) {
        if size == 0.0 || estimate.is_empty() {
            return;
        }
        let size = if self.is_self_scaling { memory.scaled(size, variable, estimate) } else { size };
        if self.momentum == 0.0 {
            return step.descend(variable, values, size, estimate);
        }
        let direction = match variable {
            Variable::Z => &mut memory.momentum_z,
            Variable::V | Variable::Y => &mut memory.momentum_v_or_y,
            Variable::X => &mut memory.momentum_x,
        };
        direction.resize(estimate.len(), 0.0);
        scale(direction, self.momentum);
        add_scaled(direction, 1.0 - self.momentum, estimate);
        step.descend(variable, values, size, direction);
    }
}

impl DescentMemory {
    /// AdaGrad-norm.
    fn scaled(&mut self, size: f64, variable: Variable, estimate: &[f64]) -> f64 {
        let mean_square = || dot(estimate, estimate) / estimate.len() as f64;
        let squares = match variable {
            Variable::Z => {
                self.squares_z += mean_square();
                self.squares_z
            }
            // These follow g's Hessian too, so they borrow the scale that keeps z stable.
            Variable::V | Variable::Y => self.squares_z,
            Variable::X => {
                self.squares_x += mean_square();
                self.squares_x
            }
        };
        if squares == 0.0 { 0.0 } else { size / squares.sqrt() }
    }
}

/// The longest that v may be, or zero for no limit.
#[derive(Clone, Copy)]
pub struct Radius(f64);

impl Radius {
    pub fn from_knobs(knobs: &mut Knobs) -> Self {
        Self(knobs.real(V_RADIUS))
    }

    pub fn limit(self, v: &mut [f64]) {
        if self.0 > 0.0 && norm(v) > self.0 {
            scale(v, self.0 / norm(v));
        }
    }
}
