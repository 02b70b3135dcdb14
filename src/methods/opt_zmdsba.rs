//! Opt-ZMDSBA, reconstructed from the structure and cost that Rando and Vaiter give for it.
//!
//! ```text
//! N_inner times:  z ← z − ρ ∇̂_z g(z)    y ← y − ρ (∇̂_z g(y) + ∇̂_z f(y)/λ)
//! once:           x ← x − γ · mean over b samples of (∇̂_x f(y) + λ (∇̂_x g(y) − ∇̂_x g(z)))
//! ```
//! Within an update the two differences of g share their sample and direction.

use super::knobs::{OUTER_STEP, STEPS};
use super::probing::{at, at_second};
use super::stencil::{NO_TERMS, Side, Terms};
use super::update::Iterate;
use super::{Definition, Key, Settings, State, Step};
use crate::error::Result;
use crate::vector::add_scaled;

pub const OPT_ZMDSBA: Definition = Definition {
    name: "opt-zmdsba",
    label: "Opt-ZMDSBA",
    baseline: true,
    knobs: &[STEPS, OUTER_STEP, &[Key::NInner, Key::B, Key::Lambda]],
    defaults: &[(Key::Gamma, 1e-2), (Key::B, 10.0)],
    cost,
    step,
};

fn cost(settings: &Settings, _: u64) -> u64 {
    6 * settings.count(Key::NInner) + 6 * settings.count(Key::B)
}

/// The v that a penalised and a plain inner iterate stand for.
pub fn implied_v(lambda: f64, penalised: &[f64], plain: &[f64]) -> Vec<f64> {
    penalised.iter().zip(plain).map(|(penalised, plain)| lambda * (penalised - plain)).collect()
}

fn step(step: &Step, state: &mut State) -> Result<()> {
    let (h, x, lambda) = (step.rates.h, &state.x, step.settings.get(Key::Lambda));
    let (mut z, mut y) = (state.z.clone(), state.y.clone());

    for update in 0..step.settings.count(Key::NInner) {
        let inner = Side {
            points: [at(0, 0, "z"), at(1, 0, "z"), at_second(0, 0, "v"), at_second(1, 0, "v")],
            weigh: |[g_z, g_z_w, g_y, g_y_w], _| Terms { z: (g_z_w - g_z) / h, v: (g_y_w - g_y) / h, ..NO_TERMS },
        };
        let outer = Side {
            points: [at_second(0, 0, "v"), at_second(1, 0, "v")],
            weigh: |[f, f_w], _| Terms { v: (f_w - f) / h / lambda, ..NO_TERMS },
        };
        let estimates = step.average(step.loop_site(&[&z, &y], x, update, 1), inner, outer)?;
        add_scaled(&mut z, -step.rates.rho, &estimates.z);
        add_scaled(&mut y, -step.rates.rho, &estimates.v);
    }

    let inner = Side {
        points: [at(0, 0, "x"), at(0, 1, "x"), at_second(0, 0, "x"), at_second(0, 1, "x")],
        weigh: |[g_z, g_z_u, g_y, g_y_u], _| Terms { x: lambda * ((g_y_u - g_y) / h - (g_z_u - g_z) / h), ..NO_TERMS },
    };
    let outer = Side {
        points: [at_second(0, 0, "x"), at_second(0, 1, "x")],
        weigh: |[f, f_u], _| Terms { x: (f_u - f) / h, ..NO_TERMS },
    };
    let estimates = step.average(step.site(&[&z, &y], x), inner, outer)?;
    step.descend(state, Iterate::X, step.rates.gamma, estimates.x);
    (state.v, state.z, state.y) = (implied_v(lambda, &y, &z), z, y);
    Ok(())
}
