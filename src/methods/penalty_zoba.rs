//! Penalty-ZOBA, our extension: Opt-ZMDSBA's penalty with ZOBA's single loop and reused values.
//!
//! ```text
//! z ← z − ρ (∇̂_z g(z) + ∇̂_z f(z)/λ)
//! y ← y − ρ ∇̂_z g(y)
//! x ← x − γ (∇̂_x f(z) + λ (∇̂_x g(z) − ∇̂_x g(y)))
//! ```
//! Here z, the answer, is the penalised iterate, so f reaches it directly. Among many minimisers of
//! g it finds one with a small f; where there is only one, it is off by O(1/λ).

use super::knobs::{OUTER_STEP, SAMPLING, SINGLE_LOOP, STEPS};
use super::opt_zmdsba::implied_v;
use super::probing::{at, at_second};
use super::stencil::{Estimates, NO_TERMS, Side, Terms};
use super::update::Iterate;
use super::{Definition, Key, State, Step, hf_zoba};
use crate::error::Result;

pub const PENALTY_ZOBA: Definition = Definition {
    name: "penalty-zoba",
    label: "Penalty-ZOBA",
    baseline: false,
    knobs: &[STEPS, OUTER_STEP, SAMPLING, SINGLE_LOOP, &[Key::Lambda]],
    defaults: &[(Key::Lambda, 10.0)],
    cost: hf_zoba::cost,
    step,
};

/// `∇̂_z (g + weight · f)`.
pub fn weighted_gradient(step: &Step, state: &State, weight: f64) -> Result<Estimates> {
    let (h, points) = (step.rates.h, [at(0, 0, "z"), at(1, 0, "z")]);
    step.average(
        step.site(&[&state.z], &state.x),
        Side { points, weigh: |[g, g_w], _| Terms { z: (g_w - g) / h, ..NO_TERMS } },
        Side { points, weigh: |[f, f_w], _| Terms { z: weight * (f_w - f) / h, ..NO_TERMS } },
    )
}

fn step(step: &Step, state: &mut State) -> Result<()> {
    let (h, lambda) = (step.rates.h, step.settings.get(Key::Lambda));
    if step.settings.is_full_step(state.steps) {
        let inner = Side {
            points: [
                at(0, 0, "zx"),
                at(1, 0, "z"),
                at(0, 1, "x"),
                at_second(0, 0, "vx"),
                at_second(1, 0, "v"),
                at_second(0, 1, "x"),
            ],
            weigh: |[g_z, g_z_w, g_z_u, g_y, g_y_w, g_y_u], _| Terms {
                z: (g_z_w - g_z) / h,
                v: (g_y_w - g_y) / h,
                x: lambda * ((g_z_u - g_z) / h - (g_y_u - g_y) / h),
                ..NO_TERMS
            },
        };
        let outer = Side {
            points: [at(0, 0, "zx"), at(1, 0, "z"), at(0, 1, "x")],
            weigh: |[f, f_w, f_u], _| Terms { z: (f_w - f) / h / lambda, x: (f_u - f) / h, ..NO_TERMS },
        };
        let estimates = step.average(step.site(&[&state.z, &state.y], &state.x), inner, outer)?;
        step.descend(state, Iterate::Z, step.rates.rho, estimates.z);
        step.descend(state, Iterate::Y, step.rates.rho, estimates.v);
        step.descend(state, Iterate::X, step.rates.gamma, estimates.x);
    } else {
        let estimates = weighted_gradient(step, state, 1.0 / lambda)?;
        step.descend(state, Iterate::Z, step.rates.rho, estimates.z);
    }
    state.v = implied_v(lambda, &state.z, &state.y);
    Ok(())
}
