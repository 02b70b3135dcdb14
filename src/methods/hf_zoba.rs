//! HF-ZOBA: Algorithm 2 of Rando and Vaiter.
//!
//! ```text
//! z ← z − ρ ∇̂_z g(z)
//! v ← v − ρ (H_zz + ∇̂_z f(z))    H_zz = (∇̂_z g(z + h̄v) − ∇̂_z g(z))/h̄
//! x ← x − γ (H_xz + ∇̂_x f(z))    H_xz = (∇̂_x g(z + h̄v) − ∇̂_x g(z))/h̄
//! ```
//! where ∇̂ is a mean of forward differences, and h̄ = ĥ/‖v‖, or ĥ when v = 0.

use super::algorithm::{About, Difference, Origin, Rule};
use super::estimate::stencil::{CENTRE, PLUS_U, PLUS_W};
use super::estimate::{Curvatures, Estimates, NO_TERMS, Sampling, Terms, stencil};
use super::knobs::{GAMMA, GAMMA_DECAY, Group, H_DECAY, H_HAT, Key, Knob, Knobs, L, RHO, RHO_DECAY, Range};
use super::schedule::{Decaying, Rates};
use super::single_loop::{Differences, Iteration, PaperAlgorithm, outer_gradients};
use crate::error::Result;
use crate::oracle::Iterates;
use crate::oracle::Variable::{V, X, Z};
use crate::vector::{norm, plus_scaled};

pub struct HfZoba {
    h_hat: Decaying,
}

stencil! {
    /// g around z, and around z + h̄v.
    struct Inner {
        centre: CENTRE => [Z, V, X],
        along_w: PLUS_W => [Z, V],
        along_u: PLUS_U => [X],
        shifted: CENTRE.second() => [V, X],
        shifted_along_w: PLUS_W.second() => [V],
        shifted_along_u: PLUS_U.second() => [X],
    }
}

impl PaperAlgorithm for HfZoba {
    const ABOUT: About = About {
        name: "hf-zoba",
        label: "HF-ZOBA",
        summary: "The paper's Hessian-free method. One loop moves z, v and x together, and only asks how g's slope changes along v.",
        origin: Origin::Paper,
        defaults: &[(RHO, 1e-2), (GAMMA, 1e-2), (L, 25.0)],
        fixed: &[],
        decaying: &[(RHO_DECAY, 0.51), (GAMMA_DECAY, 0.51), (H_DECAY, 0.6), (H_HAT_DECAY, 0.55)],
        v_step: Some(RHO),
        tuning_effort: 500,
        rule: RULE,
    };
    const ESTIMATES_HESSIANS: bool = false;

    fn from_knobs(knobs: &mut Knobs) -> Self {
        Self { h_hat: Decaying::from_knobs(knobs, H_HAT, H_HAT_DECAY) }
    }

    fn cost(Sampling { b1, l1, b2, l2, .. }: Sampling) -> u64 {
        2 * b1 * (2 * l1 + 1) + b2 * (2 * l2 + 1)
    }

    /// Lines 4 and 5, and the search directions of line 6.
    fn estimates(&self, iteration: &Iteration, at: &Iterates) -> Result<Estimates> {
        let h = iteration.rates.h;
        let h_hat = iteration.length(self.h_hat);
        let v_norm = norm(&at.v);
        let h_bar = if v_norm == 0.0 { h_hat } else { h_hat / v_norm };
        let shifted_z = plus_scaled(&at.z, h_bar, &at.v);

        let differences = |g: Inner| {
            let slope_w = (g.along_w - g.centre) / h;
            let slope_u = (g.along_u - g.centre) / h;
            let shifted_slope_w = (g.shifted_along_w - g.shifted) / h;
            let shifted_slope_u = (g.shifted_along_u - g.shifted) / h;
            let h_zz = (shifted_slope_w - slope_w) / h_bar;
            let h_xz = (shifted_slope_u - slope_u) / h_bar;
            Differences { slope: slope_w, curvatures: Curvatures { zz: h_zz, xz: h_xz } }
        };
        // The factors of w in D_z and D_v, and that of u in D_x.
        let of_g = |Differences { slope, curvatures }, _: &[f64]| Terms {
            z: slope,
            v: curvatures.zz,
            x: curvatures.xz,
            ..NO_TERMS
        };
        iteration.mean(&[&at.z, &shifted_z], &at.x, differences, of_g, |f| outer_gradients(f, h))
    }

    /// Line 6. All three estimates come from the old z, v and x.
    fn update(iteration: &mut Iteration, at: &mut Iterates, estimates: &Estimates) {
        let Rates { rho, gamma, .. } = iteration.rates;
        iteration.descend(Z, &mut at.z, rho, &estimates.z);
        iteration.descend(V, &mut at.v, rho, &estimates.v);
        iteration.descend(X, &mut at.x, gamma, &estimates.x);
    }
}

pub const H_HAT_DECAY: Key = &Knob {
    name: "h_hat_decay",
    symbol: "α for ĥ",
    words: "decay",
    help: "Step k uses ĥ·(k+1)^−α. The theory asks for α above ½ and at most that of h.",
    group: Group::Schedule,
    range: Range::UpTo(4.0),
    default: 0.0,
    search: None,
};

const RULE: Rule = Rule {
    lines: &[
        r"\4{D_z} = \f{1}{b_1ℓ_1}∑ \f{\3{g^z − g}}{h} \1{w}",
        "\\4{D_v} = \\f{1}{b_1ℓ_1}∑ \\f{\\3{(ḡ^z − ḡ) − (g^z − g)}}{h h\u{304}} \\1{w} + \\f{1}{b_2ℓ_2}∑ \\f{\\3{f^{ z} − f}}{h} \\1{w}",
        "\\4{D_x} = \\f{1}{b_1ℓ_1}∑ \\f{\\3{(ḡ^x − ḡ) − (g^x − g)}}{h h\u{304}} \\1{u} + \\f{1}{b_2ℓ_2}∑ \\f{\\3{f^{ x} − f}}{h} \\1{u}",
    ],
    symbols: &[
        r"g^z = g(\2{z + hw, x})      g^x = g(\2{z, x + hu})      \r{and likewise for }f",
        "ḡ\\r{ is }g\\r{ with }\\2{z + h\u{304}v}\\r{ for }z\\r{, where }h\u{304} = ĥ/‖v‖\\r{, or }ĥ\\r{ if }v = 0",
    ],
    difference: Difference::Forward,
};
