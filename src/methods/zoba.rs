//! ZOBA: Algorithm 1 of Rando and Vaiter.
//!
//! ```text
//! z ← z − ρ D_z    D_z = mean (g⁺ − g⁻)/2h · w
//! v ← v − ρ D_v    D_v = mean c (wwᵀ − I) v + mean (f(z + hw) − f)/h · w    c = (g⁺ + g⁻ − 2g)/2h²
//! x ← x − γ D_x    D_x = mean s u wᵀv       + mean (f(x + hu) − f)/h · u    s = (ĝ⁺ + ĝ⁻ − 2g)/2h²
//! ```
//! with g^± = g(z ± hw, x) and ĝ^± = g(z ± hw, x ± hu).

use super::knobs::{OUTER_STEP, SAMPLING, SINGLE_LOOP, STEPS};
use super::probing::{Sampling, at};
use super::stencil::{Estimates, NO_TERMS, Side, Terms};
use super::update::light_cost;
use super::{Definition, Key, Settings, State, Step};
use crate::error::Result;
use crate::vector::{add_scaled, dot};

pub const ZOBA: Definition = Definition {
    name: "zoba",
    label: "ZOBA",
    baseline: false,
    knobs: &[STEPS, OUTER_STEP, SAMPLING, SINGLE_LOOP, &[Key::VStep, Key::VRadius, Key::ControlVariate]],
    defaults: &[(Key::Rho, 1e-4), (Key::Gamma, 1e-2), (Key::B, 10.0)],
    cost,
    step,
};

/// The weight of a step's mean curvature in the control variate.
const CURVATURE_UPDATE: f64 = 0.1;

fn cost(settings: &Settings, step: u64) -> u64 {
    let Sampling { b1, l1, b2, l2 } = settings.sampling();
    if settings.is_full_step(step) { b1 * (4 * l1 + 1) + b2 * (2 * l2 + 1) } else { light_cost(settings) }
}

/// c or s: half the second derivative along a direction.
pub fn half_curvature(centre: f64, plus: f64, minus: f64, h: f64) -> f64 {
    (plus + minus - 2.0 * centre) / (2.0 * h * h)
}

/// ∇̂_z f and ∇̂_x f, which HF-ZOBA shares.
pub fn outer_gradients(h: f64) -> Side<3, impl Fn([f64; 3], &[f64]) -> Terms + Sync> {
    Side {
        points: [at(0, 0, "vx"), at(1, 0, "v"), at(0, 1, "x")],
        weigh: move |[f, f_w, f_u], _| Terms { v: (f_w - f) / h, x: (f_u - f) / h, ..NO_TERMS },
    }
}

pub fn estimates(step: &Step, state: &State) -> Result<Estimates> {
    if !step.settings.is_full_step(state.steps) {
        return step.light_estimates(state);
    }
    let (h, v) = (step.rates.h, &state.v);
    let [c_mean, s_mean] = control_variates(step, state);
    let inner = Side {
        points: [at(0, 0, "vx"), at(1, 0, "zv"), at(-1, 0, "zv"), at(1, 1, "x"), at(-1, -1, "x")],
        weigh: |[g, g_plus, g_minus, cross_plus, cross_minus], w| {
            let c = half_curvature(g, g_plus, g_minus, h) - c_mean;
            let s = half_curvature(g, cross_plus, cross_minus, h) - s_mean;
            let w_v = dot(w, v);
            Terms { z: (g_plus - g_minus) / (2.0 * h), v: c * w_v, x: step.cross_weight() * s * w_v, scalars: [c, s] }
        },
    };
    let mut estimates = step.average(step.site(&[&state.z], &state.x), inner, outer_gradients(h))?;
    // The −I of c (wwᵀ − I) v.
    add_scaled(&mut estimates.v, -estimates.scalars[0], v);
    Ok(estimates)
}

/// From earlier steps only: independent of this step's directions, they leave the mean alone.
fn control_variates(step: &Step, state: &State) -> [f64; 2] {
    match state.memory.curvature[..] {
        [c, s] if step.settings.is_on(Key::ControlVariate) => [c, s],
        _ => [0.0; 2],
    }
}

fn step(step: &Step, state: &mut State) -> Result<()> {
    let estimates = estimates(step, state)?;
    if step.settings.is_on(Key::ControlVariate) {
        state.memory.curvature.resize(2, 0.0);
        add_scaled(&mut state.memory.curvature, CURVATURE_UPDATE, &estimates.scalars);
    }
    step.update_all(state, estimates);
    Ok(())
}
