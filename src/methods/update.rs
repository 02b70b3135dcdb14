//! The updates of a single loop. With the extensions off, each is `iterate −= step · estimate`.

use super::probing::at;
use super::stencil::{Estimates, NO_TERMS, Side, Terms};
use super::{Key, State, Step};
use crate::error::Result;
use crate::vector::{add_scaled, dot, norm, scale};

#[derive(Clone, Copy)]
pub enum Iterate {
    Z,
    V,
    X,
    Y,
}

impl Step<'_> {
    /// Lines 6 to 8 of both algorithms: all three estimates come from the old z, v and x.
    pub(super) fn update_all(&self, state: &mut State, estimates: Estimates) {
        self.descend(state, Iterate::Z, self.rates.rho, estimates.z);
        if !estimates.v.is_empty() {
            self.descend(state, Iterate::V, self.rates.rho * self.settings.get(Key::VStep), estimates.v);
        }
        self.descend(state, Iterate::X, self.rates.gamma, estimates.x);
        let radius = self.settings.get(Key::VRadius);
        if radius > 0.0 && norm(&state.v) > radius {
            let shrink = radius / norm(&state.v);
            scale(&mut state.v, shrink);
        }
    }

    pub(super) fn descend(&self, state: &mut State, iterate: Iterate, mut step_size: f64, estimate: Vec<f64>) {
        // Not even NaN moves an iterate that is held still.
        if step_size == 0.0 {
            return;
        }
        let (values, slot) = match iterate {
            Iterate::Z => (&mut state.z, 0),
            Iterate::V => (&mut state.v, 1),
            Iterate::Y => (&mut state.y, 1),
            Iterate::X => (&mut state.x, 2),
        };
        if self.settings.is_on(Key::Adaptive) {
            // v's linear system has g's Hessian, so v borrows the scale that keeps z stable.
            let squares = &mut state.memory.squares[if slot == 1 { 0 } else { slot }];
            squares.resize(1, 0.0);
            if slot != 1 {
                squares[0] += dot(&estimate, &estimate) / estimate.len() as f64;
            }
            step_size = if squares[0] == 0.0 { 0.0 } else { step_size / squares[0].sqrt() };
        }
        let momentum = &mut state.memory.momentum[slot];
        let kept = self.settings.get(Key::Momentum);
        if kept == 0.0 {
            return add_scaled(values, -step_size, &estimate);
        }
        momentum.resize(estimate.len(), 0.0);
        scale(momentum, kept);
        add_scaled(momentum, 1.0 - kept, &estimate);
        add_scaled(values, -step_size, momentum);
    }

    /// The lazy extension's light step: forward differences for ∇_z g and ∇_x f alone.
    pub(super) fn light_estimates(&self, state: &State) -> Result<Estimates> {
        let h = self.rates.h;
        self.average(
            self.site(&[&state.z], &state.x),
            Side {
                points: [at(0, 0, "z"), at(1, 0, "z")],
                weigh: |[g, g_w], _| Terms { z: (g_w - g) / h, ..NO_TERMS },
            },
            Side {
                points: [at(0, 0, "x"), at(0, 1, "x")],
                weigh: |[f, f_u], _| Terms { x: (f_u - f) / h, ..NO_TERMS },
            },
        )
    }

    /// A full step's cross term also stands for the light steps up to the next full one.
    pub(super) fn cross_weight(&self) -> f64 {
        self.settings.get(Key::Lazy)
    }
}

/// The evaluations of a forward difference in one variable at each level.
pub fn light_cost(settings: &super::Settings) -> u64 {
    let sampling = settings.sampling();
    sampling.b1 * (sampling.l1 + 1) + sampling.b2 * (sampling.l2 + 1)
}
