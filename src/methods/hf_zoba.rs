//! HF-ZOBA: Algorithm 2 of Rando and Vaiter.
//!
//! ```text
//! z ← z − ρ ∇̂_z g(z)
//! v ← v − ρ ((∇̂_z g(z + h̄v) − ∇̂_z g(z))/h̄ + ∇̂_z f(z))
//! x ← x − γ ((∇̂_x g(z + h̄v) − ∇̂_x g(z))/h̄ + ∇̂_x f(z))
//! ```
//! where ∇̂ is a mean of forward differences, and h̄ = ĥ/‖v‖, or ĥ when v = 0.

use super::knobs::{OUTER_STEP, SAMPLING, SINGLE_LOOP, STEPS};
use super::probing::{Sampling, at, at_second};
use super::stencil::{Estimates, NO_TERMS, Side, Terms};
use super::update::light_cost;
use super::zoba::outer_gradients;
use super::{Definition, Key, Settings, State, Step};
use crate::error::Result;
use crate::vector::{norm, plus_scaled};

pub const HF_ZOBA: Definition = Definition {
    name: "hf-zoba",
    label: "HF-ZOBA",
    baseline: false,
    knobs: &[STEPS, OUTER_STEP, SAMPLING, SINGLE_LOOP, &[Key::HHat, Key::HHatDecay, Key::VStep, Key::VRadius]],
    defaults: &[(Key::Rho, 1e-2), (Key::Gamma, 1e-2), (Key::L, 25.0)],
    cost,
    step,
};

pub fn cost(settings: &Settings, step: u64) -> u64 {
    let Sampling { b1, l1, b2, l2 } = settings.sampling();
    if settings.is_full_step(step) { 2 * b1 * (2 * l1 + 1) + b2 * (2 * l2 + 1) } else { light_cost(settings) }
}

pub fn estimates(step: &Step, state: &State) -> Result<Estimates> {
    if !step.settings.is_full_step(state.steps) {
        return step.light_estimates(state);
    }
    let (h, v_norm) = (step.rates.h, norm(&state.v));
    let h_bar = if v_norm == 0.0 { step.rates.h_hat } else { step.rates.h_hat / v_norm };
    let shifted = plus_scaled(&state.z, h_bar, &state.v);
    let inner = Side {
        points: [
            at(0, 0, "zvx"),
            at(1, 0, "zv"),
            at(0, 1, "x"),
            at_second(0, 0, "vx"),
            at_second(1, 0, "v"),
            at_second(0, 1, "x"),
        ],
        weigh: |[g, g_w, g_u, shifted, shifted_w, shifted_u], _| {
            let (slope_w, slope_u) = ((g_w - g) / h, (g_u - g) / h);
            let (shifted_slope_w, shifted_slope_u) = ((shifted_w - shifted) / h, (shifted_u - shifted) / h);
            let (h_zz, h_xz) = ((shifted_slope_w - slope_w) / h_bar, (shifted_slope_u - slope_u) / h_bar);
            Terms { z: slope_w, v: h_zz, x: step.cross_weight() * h_xz, ..NO_TERMS }
        },
    };
    step.average(step.site(&[&state.z, &shifted], &state.x), inner, outer_gradients(h))
}

fn step(step: &Step, state: &mut State) -> Result<()> {
    step.update_all(state, estimates(step, state)?);
    Ok(())
}
