//! What the paper's two algorithms share, and our extensions composed around them.
//!
//! `zoba.rs` and `hf_zoba.rs` are written against [`Iteration`], whose `mean` and `descend` are the
//! paper's plain mean and plain step while every extension is off.

use super::algorithm::{About, Algorithm, Explanation};
use super::choices::Choices;
use super::estimate::stencil::{CENTRE, PLUS_U, PLUS_W, Stencil};
use super::estimate::{Around, Curvatures, Estimates, NO_TERMS, Sampling, Terms, stencil};
use super::extensions::{ControlVariate, Descent, DescentMemory, Fade, Lazy, Radius};
use super::knobs::{B, B1, Knobs, L, L1, LAZY, RHO, V_STEP};
use super::schedule::{Decaying, Rates, Schedule};
use super::step::Step;
use crate::error::Result;
use crate::oracle::{Iterates, Variable};
use crate::solver::Survey;
use crate::text;
use serde::{Deserialize, Serialize};

/// A run needs tens of v's time constants, so with a longer one than this it gets nowhere in a usual budget.
const SLOW_V_EVALS: f64 = 5000.0;

/// One of the paper's algorithms. Both take ρₖ, γₖ, hₖ, b₁, b₂, ℓ₁ and ℓ₂, which [`Iteration`] holds.
pub trait PaperAlgorithm: Send + Sync + Sized + 'static {
    const ABOUT: About;
    /// Whether it estimates whole Hessians, and not only their products with v.
    const ESTIMATES_HESSIANS: bool;

    fn from_knobs(knobs: &mut Knobs) -> Self;

    fn cost(sampling: Sampling) -> u64;

    /// D_z, D_v and D_x.
    fn estimates(&self, iteration: &Iteration, at: &Iterates) -> Result<Estimates>;

    fn update(iteration: &mut Iteration, at: &mut Iterates, estimates: &Estimates);
}

/// The finite differences of g along one direction.
#[derive(Clone, Copy)]
pub struct Differences {
    pub slope: f64,
    pub curvatures: Curvatures,
}

stencil! {
    /// For ∇̂_z f and ∇̂_x f.
    pub struct Outer {
        centre: CENTRE => [V, X],
        along_w: PLUS_W => [V],
        along_u: PLUS_U => [X],
    }
}

/// Iteration k of a single loop.
pub struct Iteration<'a> {
    pub rates: Rates,
    step: &'a Step<'a>,
    parts: &'a Parts,
    memory: &'a mut Memory,
}

impl Iteration<'_> {
    /// Draws the samples and directions, and averages over them. `differences` gets the values of g
    /// around one direction; the other two say what g and f add to each estimate.
    #[inline]
    pub fn mean<G: Stencil>(
        &self,
        anchors: &[&[f64]],
        x: &[f64],
        differences: impl Fn(G) -> Differences + Sync,
        of_g: impl Fn(Differences, &[f64]) -> Terms + Sync,
        of_f: impl Fn(Outer) -> Terms + Sync,
    ) -> Result<Estimates> {
        let offset = self.parts.control_variate.offset(self.memory.curvature);
        let cross_weight = self.parts.lazy.cross_weight();
        self.around(anchors, x).mean(
            #[inline(always)]
            |g, w| {
                let Differences { slope, curvatures } = differences(g);
                let curvatures = Curvatures { zz: curvatures.zz - offset.zz, xz: curvatures.xz - offset.xz };
                let weighted = Curvatures { xz: cross_weight * curvatures.xz, ..curvatures };
                Terms { curvatures, ..of_g(Differences { slope, curvatures: weighted }, w) }
            },
            #[inline(always)]
            |f, _| of_f(f),
        )
    }

    /// `values ← values − size · estimate`.
    pub fn descend(&mut self, variable: Variable, values: &mut [f64], size: f64, estimate: &[f64]) {
        let size = if variable == Variable::V { size * self.parts.v_step } else { size };
        self.parts.descent.apply(self.step, &mut self.memory.descent, variable, values, size, estimate);
    }

    /// This iteration's value of another difference length.
    pub fn length(&self, length: Decaying) -> f64 {
        self.step.fitted(length.at(self.step.steps))
    }

    fn around<'a>(&'a self, anchors: &'a [&'a [f64]], x: &'a [f64]) -> Around<'a> {
        Around::new(self.step, anchors, x, self.rates.h, self.parts.sampling)
    }
}

/// What ∇̂_z f adds to D_v, and ∇̂_x f to D_x.
pub fn outer_gradients(f: Outer, h: f64) -> Terms {
    Terms { v: (f.along_w - f.centre) / h, x: (f.along_u - f.centre) / h, ..NO_TERMS }
}

/// A paper's algorithm with our extensions around it.
pub struct Extended<A> {
    paper: A,
    parts: Parts,
}

struct Parts {
    schedule: Schedule,
    sampling: Sampling,
    lazy: Lazy,
    fade: Fade,
    descent: Descent,
    control_variate: ControlVariate,
    v_step: f64,
    v_radius: Radius,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Memory {
    #[serde(flatten)]
    descent: DescentMemory,
    /// The control variate's running mean.
    curvature: Curvatures,
}

impl<A: PaperAlgorithm> Extended<A> {
    fn iteration<'a>(&'a self, step: &'a Step<'a>, memory: &'a mut Memory) -> Iteration<'a> {
        let rates = self.parts.schedule.at(step).times(self.parts.fade.at(step.evals));
        Iteration { rates, step, parts: &self.parts, memory }
    }
}

impl<A: PaperAlgorithm> Algorithm for Extended<A> {
    const ABOUT: About = A::ABOUT;
    type Memory = Memory;

    fn from_knobs(knobs: &mut Knobs) -> Self {
        let parts = Parts {
            schedule: Schedule::from_knobs(knobs),
            sampling: Sampling::from_knobs(knobs),
            lazy: Lazy::from_knobs(knobs),
            fade: Fade::from_knobs(knobs),
            descent: Descent::from_knobs(knobs),
            control_variate: if A::ESTIMATES_HESSIANS { ControlVariate::from_knobs(knobs) } else { Default::default() },
            v_step: knobs.real(V_STEP),
            v_radius: Radius::from_knobs(knobs),
        };
        Self { paper: A::from_knobs(knobs), parts }
    }

    fn first_memory(_: &Iterates) -> Memory {
        Memory::default()
    }

    fn calibrate(choices: &mut Choices) {
        let inner = choices.survey.inner;
        choices.choose(B, choices.batch());
        // Whole Hessians scatter so much that more directions cost nothing in progress.
        choices.choose(
            L,
            if A::ESTIMATES_HESSIANS {
                choices.directions() * inner.dimension.min(5) as f64
            } else {
                choices.directions()
            },
        );
        let [b, l] = [B1, L1].map(|key| choices.get(key));
        let [rho, gamma, curvature] = if A::ESTIMATES_HESSIANS {
            [choices.hessian_step(b, l), choices.cross_hessian_step(b, l), inner.low()]
        } else {
            [choices.inner_step(b, l), choices.outer_step(b, l), inner.least]
        };
        let rho = choices.choose(RHO, rho);
        // Lazy steps hold back v, but not z.
        choices.choose_gamma(gamma, rho * curvature / choices.get(LAZY).sqrt());
    }

    fn warning(&self, survey: &Survey) -> Option<String> {
        let rate = self.parts.schedule.rho.first * self.parts.v_step * survey.inner.usual();
        let evals = A::cost(self.parts.sampling) as f64 / rate;
        (A::ESTIMATES_HESSIANS && evals.is_finite() && evals > SLOW_V_EVALS).then(|| {
            format!(
                "{} can hardly move at this size. Its estimates of g's Hessian scatter with the cube of p = {}, so v needs \
                 about {} evaluations to follow each change of x. Use HF-ZOBA, which estimates no Hessian, or `hf-zoba-plus`.",
                A::ABOUT.label,
                survey.inner.dimension,
                text::grouped(text::rounded(evals, 1) as u64)
            )
        })
    }

    fn cost(&self, steps: u64, _: &Memory) -> u64 {
        self.parts.lazy.cost(steps, A::cost(self.parts.sampling), self.parts.sampling)
    }

    fn step(&self, step: &Step, at: &mut Iterates, memory: &mut Memory) -> Result<()> {
        let mut iteration = self.iteration(step, memory);
        let estimates = if self.parts.lazy.is_full(step.steps) {
            self.paper.estimates(&iteration, at)?
        } else {
            Lazy::light_estimates(iteration.around(&[&at.z], &at.x), iteration.rates.h)?
        };
        A::update(&mut iteration, at, &estimates);
        step.oracle.bounds.hold(&at.z, &mut at.v);
        self.parts.v_radius.limit(&mut at.v);
        self.parts.control_variate.learn(&mut memory.curvature, estimates.curvatures);
        Ok(())
    }

    fn explain(&self, step: &Step, at: &Iterates, memory: &Memory) -> Result<Explanation> {
        let mut memory = memory.clone();
        let iteration = self.iteration(step, &mut memory);
        let is_full = self.parts.lazy.is_full(step.steps);
        let estimates = if is_full { Some(self.paper.estimates(&iteration, at)?) } else { None };
        Ok(Explanation { rates: iteration.rates, estimates })
    }
}
