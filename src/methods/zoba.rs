//! ZOBA: Algorithm 1 of Rando and Vaiter.
//!
//! ```text
//! z ← z − ρ D_z    D_z = mean (g⁺ − g⁻)/2h · w
//! v ← v − ρ D_v    D_v = mean c (wwᵀ − I) v + mean (f(z + hw) − f)/h · w    c = (g⁺ + g⁻ − 2g)/2h²
//! x ← x − γ D_x    D_x = mean s u wᵀv       + mean (f(x + hu) − f)/h · u    s = (ĝ⁺ + ĝ⁻ − 2g)/2h²
//! ```
//! with g^± = g(z ± hw, x) and ĝ^± = g(z ± hw, x ± hu).

use super::algorithm::{About, Difference, Origin, Rule};
use super::estimate::stencil::{CENTRE, MINUS_BOTH, MINUS_W, PLUS_BOTH, PLUS_W};
use super::estimate::{Curvatures, Estimates, NO_TERMS, Sampling, Terms, stencil};
use super::knobs::{B, GAMMA, Knobs, RHO};
use super::schedule::{DECAYING, Rates};
use super::single_loop::{Differences, Iteration, PaperAlgorithm, outer_gradients};
use crate::error::Result;
use crate::oracle::Iterates;
use crate::oracle::Variable::{V, X, Z};
use crate::vector::{add_scaled, dot};

pub struct Zoba;

stencil! {
    /// g, g⁺, g⁻, ĝ⁺ and ĝ⁻.
    struct Inner {
        centre: CENTRE => [V, X],
        plus: PLUS_W => [Z, V],
        minus: MINUS_W => [Z, V],
        cross_plus: PLUS_BOTH => [X],
        cross_minus: MINUS_BOTH => [X],
    }
}

/// c or s: half the second derivative along a direction.
pub fn half_curvature(centre: f64, plus: f64, minus: f64, h: f64) -> f64 {
    (plus + minus - 2.0 * centre) / (2.0 * h * h)
}

impl PaperAlgorithm for Zoba {
    const ABOUT: About = About {
        name: "zoba",
        label: "ZOBA",
        summary: "The paper's first method. One loop moves z, v and x together, with whole Hessians estimated from second differences.",
        origin: Origin::Paper,
        defaults: &[(RHO, 1e-4), (GAMMA, 1e-2), (B, 10.0)],
        fixed: &[],
        decaying: DECAYING,
        v_step: Some(RHO),
        tuning_effort: 500,
        rule: RULE,
    };
    const ESTIMATES_HESSIANS: bool = true;

    fn from_knobs(_: &mut Knobs) -> Self {
        Self
    }

    fn cost(Sampling { b1, l1, b2, l2, .. }: Sampling) -> u64 {
        b1 * (4 * l1 + 1) + b2 * (2 * l2 + 1)
    }

    /// Lines 4 and 5, and the search directions of line 6.
    fn estimates(&self, iteration: &Iteration, at: &Iterates) -> Result<Estimates> {
        let h = iteration.rates.h;
        let differences = |g: Inner| {
            let c = half_curvature(g.centre, g.plus, g.minus, h);
            let s = half_curvature(g.centre, g.cross_plus, g.cross_minus, h);
            Differences { slope: (g.plus - g.minus) / (2.0 * h), curvatures: Curvatures { zz: c, xz: s } }
        };
        // The factors of w in D_z and D_v, and that of u in D_x.
        let of_g = |Differences { slope, curvatures: Curvatures { zz: c, xz: s } }, w: &[f64]| {
            let w_dot_v = dot(w, &at.v);
            Terms { z: slope, v: c * w_dot_v, x: s * w_dot_v, ..NO_TERMS }
        };
        let mut estimates = iteration.mean(&[&at.z], &at.x, differences, of_g, |f| outer_gradients(f, h))?;

        // The −I of c (wwᵀ − I) v.
        let mean_c = estimates.curvatures.zz;
        add_scaled(&mut estimates.v, -mean_c, &at.v);
        Ok(estimates)
    }

    /// Line 6. All three estimates come from the old z, v and x.
    fn update(iteration: &mut Iteration, at: &mut Iterates, estimates: &Estimates) {
        let Rates { rho, gamma, .. } = iteration.rates;
        iteration.descend(Z, &mut at.z, rho, &estimates.z);
        iteration.descend(V, &mut at.v, rho, &estimates.v);
        iteration.descend(X, &mut at.x, gamma, &estimates.x);
    }
}

const RULE: Rule = Rule {
    lines: &[
        r"\4{D_z} = \f{1}{b_1ℓ_1}∑ \f{\3{g^+ − g^−}}{2h} \1{w}",
        r"\4{D_v} = \f{1}{b_1ℓ_1}∑ \f{\3{g^+ + g^− − 2g}}{2h^2}(\1{ww^{\r{T}}} − I)v + \f{1}{b_2ℓ_2}∑ \f{\3{f^{ z} − f}}{h} \1{w}",
        r"\4{D_x} = \f{1}{b_1ℓ_1}∑ \f{\3{ĝ^+ + ĝ^− − 2g}}{2h^2} \1{uw^{\r{T}}}v + \f{1}{b_2ℓ_2}∑ \f{\3{f^{ x} − f}}{h} \1{u}",
    ],
    symbols: &[
        r"g^± = g(\2{z ± hw, x})      ĝ^± = g(\2{z ± hw, x ± hu})",
        r"f^{ z} = f(\2{z + hw, x})      f^{ x} = f(\2{z, x + hu})",
    ],
    difference: Difference::Central,
};
