//! ZMDSBA, and ZDSBA as its case b = 1. Reconstructed from the structure and cost that Rando and
//! Vaiter give for them.
//!
//! ```text
//! N_inner times:    z ← z − ρ ∇̂_z g
//! N_inverse times:  v ← v − ρ_v (Ĥ_zz v + ∇̂_z f)
//! once:             x ← x − γ · mean over b samples of (Ĥ_xz v + ∇̂_x f)
//! ```
//! Every estimate has one direction; the Ĥ are ZOBA's.

use super::knobs::{OUTER_STEP, STEPS};
use super::probing::{Probed, Probing, at};
use super::stencil::{NO_TERMS, Side, Terms};
use super::update::Iterate;
use super::zoba::half_curvature;
use super::{Definition, Key, Settings, State, Step};
use crate::error::Result;
use crate::vector::{add_scaled, dot, scale};

const LOOPS: &[Key] = &[Key::RhoV, Key::NInner, Key::NInverse];

pub const ZMDSBA: Definition = Definition {
    name: "zmdsba",
    label: "ZMDSBA",
    baseline: true,
    knobs: &[STEPS, OUTER_STEP, LOOPS, &[Key::B]],
    defaults: &[(Key::Gamma, 1e-2), (Key::B, 50.0)],
    cost,
    step,
};

pub const ZDSBA: Definition = Definition {
    name: "zdsba",
    label: "ZDSBA",
    knobs: &[STEPS, OUTER_STEP, LOOPS],
    defaults: &[(Key::NInner, 1.0), (Key::NInverse, 1.0)],
    ..ZMDSBA
};

fn cost(settings: &Settings, _: u64) -> u64 {
    2 * settings.count(Key::NInner) + 5 * settings.count(Key::NInverse) + 5 * settings.count(Key::B)
}

fn step(step: &Step, state: &mut State) -> Result<()> {
    let (h, x) = (step.rates.h, &state.x);
    let (n_inner, n_inverse) = (step.settings.count(Key::NInner), step.settings.count(Key::NInverse));
    let (mut z, mut v) = (state.z.clone(), state.v.clone());

    for update in 0..n_inner {
        let gradient = Side {
            points: [at(0, 0, "z"), at(1, 0, "z")],
            weigh: |[g, g_w], _| Terms { z: (g_w - g) / h, ..NO_TERMS },
        };
        let estimates =
            step.average(step.loop_site(&[&z], x, update, 1), gradient, Side { points: [], weigh: |[], _| NO_TERMS })?;
        add_scaled(&mut z, -step.rates.rho, &estimates.z);
    }

    // These probes do not depend on v, so the whole loop's are evaluated together.
    let (hessian, gradient) = ([at(0, 0, "v"), at(1, 0, "v"), at(-1, 0, "v")], [at(0, 0, "v"), at(1, 0, "v")]);
    Probing::new(step, step.loop_site(&[&z], x, n_inner, n_inverse), hessian, gradient).each(
        #[inline(always)]
        |probed| {
            if let Probed { g: Some([g, g_plus, g_minus]), f: Some([f, f_w]), w, .. } = probed {
                // v − ρ_v (c (wwᵀ − I) v + (f_w − f)/h · w)
                let c = half_curvature(g, g_plus, g_minus, h);
                let along_w = c * dot(w, &v) + (f_w - f) / h;
                scale(&mut v, 1.0 + step.rates.rho_v * c);
                add_scaled(&mut v, -step.rates.rho_v * along_w, w);
            }
        },
    )?;

    let cross = Side {
        points: [at(0, 0, "x"), at(1, 1, "x"), at(-1, -1, "x")],
        weigh: |[g, g_plus, g_minus], w| Terms { x: half_curvature(g, g_plus, g_minus, h) * dot(w, &v), ..NO_TERMS },
    };
    let gradient =
        Side { points: [at(0, 0, "x"), at(0, 1, "x")], weigh: |[f, f_u], _| Terms { x: (f_u - f) / h, ..NO_TERMS } };
    let estimates = step.average(step.site(&[&z], x), cross, gradient)?;
    step.descend(state, Iterate::X, step.rates.gamma, estimates.x);
    (state.z, state.v) = (z, v);
    Ok(())
}
