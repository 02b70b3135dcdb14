//! ZMDSBA, and ZDSBA as its case b = 1. Reconstructed from the structure and cost that Rando and
//! Vaiter give for them.
//!
//! ```text
//! N_inner times:    z ← z − ρ ∇̂_z g
//! N_inverse times:  v ← v − ρ_v (Ĥ_zz v + ∇̂_z f)
//! once:             x ← x − γ · mean over b samples of (Ĥ_xz v + ∇̂_x f)
//! ```
//! Every estimate has one direction; the Ĥ are ZOBA's.

use super::algorithm::{About, Algorithm, Difference, Explanation, Origin, Rule};
use super::choices::Choices;
use super::estimate::stencil::{CENTRE, ForwardInX, ForwardInZ, MINUS_BOTH, MINUS_W, PLUS_BOTH, PLUS_W, Unused};
use super::estimate::{Around, NO_TERMS, Sampling, Terms, stencil};
use super::knobs::{B, GAMMA, Group, Key, Knob, Knobs, N_INNER, RHO, Range, Role, Search};
use super::memory::Nothing;
use super::schedule::{DECAYING, Decaying, Rates, Schedule};
use super::step::Step;
use super::zoba::half_curvature;
use crate::error::Result;
use crate::oracle::Iterates;
use crate::oracle::Variable::{V, X, Z};
use crate::vector::{dot, scale};

pub type Zmdsba = TwoLoops<true>;
pub type Zdsba = TwoLoops<false>;

pub struct TwoLoops<const HAS_BATCH: bool> {
    schedule: Schedule,
    rho_v: Decaying,
    n_inner: u64,
    n_inverse: u64,
    outer_sampling: Sampling,
}

stencil! {
    struct InnerHessian {
        centre: CENTRE => [V],
        plus: PLUS_W => [V],
        minus: MINUS_W => [V],
    }
}

stencil! {
    struct OuterSlope {
        centre: CENTRE => [V],
        plus: PLUS_W => [V],
    }
}

stencil! {
    struct CrossHessian {
        centre: CENTRE => [X],
        plus: PLUS_BOTH => [X],
        minus: MINUS_BOTH => [X],
    }
}

impl<const HAS_BATCH: bool> Algorithm for TwoLoops<HAS_BATCH> {
    const ABOUT: About = if HAS_BATCH { ZMDSBA } else { ZDSBA };
    type Memory = Nothing;

    fn from_knobs(knobs: &mut Knobs) -> Self {
        let schedule = Schedule::from_knobs(knobs);
        let b = if HAS_BATCH { knobs.count(B) } else { 1 };
        Self {
            schedule,
            rho_v: Decaying { first: knobs.real(RHO_V), ..schedule.rho },
            n_inner: knobs.count(N_INNER),
            n_inverse: knobs.count(N_INVERSE),
            outer_sampling: Sampling::singles(b).with_options_for_x(knobs),
        }
    }

    fn first_memory(_: &Iterates) -> Nothing {
        Nothing {}
    }

    fn calibrate(choices: &mut Choices) {
        let rho = choices.choose(RHO, choices.inner_step(1.0, 1.0));
        let rho_v = choices.choose(RHO_V, choices.hessian_step(1.0, 1.0));
        let n_inverse = choices.choose(N_INVERSE, if HAS_BATCH { 10.0 } else { 3.0 });
        // z then keeps ahead of v.
        let n_inner = choices.choose(N_INNER, (2.0 * n_inverse * rho_v / rho).min(100.0));
        let b = if HAS_BATCH { choices.choose(B, 10.0) } else { 1.0 };
        choices.choose_gamma(
            choices.cross_hessian_step(b, 1.0),
            (n_inner * rho).min(n_inverse * rho_v) * choices.survey.inner.low(),
        );
    }

    fn cost(&self, _: u64, _: &Nothing) -> u64 {
        2 * self.n_inner + 5 * self.n_inverse + 5 * self.outer_sampling.b()
    }

    fn step(&self, step: &Step, at: &mut Iterates, _: &mut Nothing) -> Result<()> {
        let Rates { rho, gamma, h } = self.schedule.at(step);
        let rho_v = self.rho_v.at(step.steps);
        let mut z = at.z.clone();
        let mut v = at.v.clone();

        for update in 0..self.n_inner {
            let estimates = Around::new(step, &[&z], &at.x, h, Sampling::singles(1))
                .in_loop(update)
                .mean(|g: ForwardInZ, _| Terms { z: (g.plus - g.centre) / h, ..NO_TERMS }, |_: Unused, _| NO_TERMS)?;
            step.descend(Z, &mut z, rho, &estimates.z);
        }

        // These probes do not depend on v, so the whole loop's are evaluated together.
        Around::new(step, &[&z], &at.x, h, Sampling::singles(self.n_inverse)).in_loop(self.n_inner).each(
            #[inline(always)]
            |g: InnerHessian, f: OuterSlope, w| {
                // v − ρ_v (c (wwᵀ − I) v + (f⁺ − f)/h · w), with the part in I first.
                let c = half_curvature(g.centre, g.plus, g.minus, h);
                let along_w = c * dot(w, &v) + (f.plus - f.centre) / h;
                scale(&mut v, 1.0 + rho_v * c);
                step.descend(V, &mut v, rho_v * along_w, w);
                step.oracle.bounds.hold(&z, &mut v);
            },
        )?;

        let estimates = Around::new(step, &[&z], &at.x, h, self.outer_sampling).mean(
            |g: CrossHessian, w| Terms { x: half_curvature(g.centre, g.plus, g.minus, h) * dot(w, &v), ..NO_TERMS },
            |f: ForwardInX, _| Terms { x: (f.plus - f.centre) / h, ..NO_TERMS },
        )?;
        step.descend(X, &mut at.x, gamma, &estimates.x);
        at.z = z;
        at.v = v;
        Ok(())
    }

    fn explain(&self, step: &Step, _: &Iterates, _: &Nothing) -> Result<Explanation> {
        Ok(Explanation { rates: self.schedule.at(step), estimates: None })
    }
}

const ZMDSBA: About = About {
    name: "zmdsba",
    label: "ZMDSBA",
    summary: "A baseline with two loops. It updates z and then v many times, and then x once, from a batch of samples.",
    origin: Origin::PaperBaseline,
    defaults: &[(GAMMA, 1e-2), (B, 50.0)],
    fixed: &[],
    decaying: DECAYING,
    v_step: Some(RHO_V),
    // Under 2% of the paper's grid, as for the others.
    tuning_effort: 272,
    rule: Rule {
        lines: &[
            r"\4{D_z} = \f{\3{g^+ − g}}{h} \1{w}",
            r"\4{D_v} = \f{\3{g^+ + g^− − 2g}}{2h^2}(\1{ww^{\r{T}}} − I)v + \f{\3{f^{ z} − f}}{h} \1{w}",
            r"\4{D_x} = \f{1}{b}∑ (\f{\3{ĝ^+ + ĝ^− − 2g}}{2h^2} \1{uw^{\r{T}}}v + \f{\3{f^{ x} − f}}{h} \1{u})",
        ],
        symbols: &[
            r"\r{First }z\r{ moves }N_{\r{inner}}\r{ times, then }v\r{ moves }N_{\r{inverse}}\r{ times, and then }x\r{ once.}",
            r"g^± = g(\2{z ± hw, x})      ĝ^± = g(\2{z ± hw, x ± hu})",
            r"f^{ z} = f(\2{z + hw, x})      f^{ x} = f(\2{z, x + hu})",
        ],
        difference: Difference::Forward,
    },
};

const ZDSBA: About = About {
    name: "zdsba",
    label: "ZDSBA",
    summary: "A baseline with two loops. It updates z and then v several times, and then x once, from a single sample.",
    defaults: &[(N_INNER, 1.0), (N_INVERSE, 1.0)],
    fixed: &[(B, 1.0)],
    tuning_effort: 68,
    ..ZMDSBA
};

pub const RHO_V: Key = &Knob {
    name: "rho_v",
    symbol: "ρᵥ",
    words: "step of v",
    help: "Step size of v in the second inner loop.",
    group: Group::More,
    range: Range::PositiveOrZero(1e-7, 10.0),
    default: 1e-5,
    search: Search::real(Role::InnerStep),
};

pub const N_INVERSE: Key = &Knob {
    name: "n_inverse",
    symbol: "N inverse",
    words: "v updates",
    help: "Updates of v in a step.",
    group: Group::More,
    range: Range::Count(100.0),
    default: 10.0,
    search: Search::count(Role::LoopLength),
};
