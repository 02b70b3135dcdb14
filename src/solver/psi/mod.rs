//! Ψ(x) = f(z*(x), x) as one function, with its gradient and the errors of both.
//!
//! Each value is an inner solve, begun at the [`anchor`], where the last gradient was taken. The gradient comes from
//! one of three methods, of which the first two are called the *formulas*:
//!
//! - [`tangent`]: differences of f while z follows dz*/dx. That comes from g's Hessian for a small problem, and from
//!   more solves where g has a kink.
//! - [`adjoint`], for a large problem: ∇ₓf + ∇²ₓ_z g·v, as in HF-ZOBA.
//! - Differences of Ψ itself, once the formulas have failed a check against such a difference.

mod adjoint;
mod anchor;
mod sensitivity;
mod tangent;

pub use anchor::Anchor;

use super::inner::{Obstacle, Precision};
use super::numerics::bfgs::{self, Differentiable};
use super::numerics::{Function, Model, Mover, Point, typical_sizes};
use super::values::{Interruptible, Noise, Noises, Source, Values};
use crate::oracle::{Iterates, Limits};
use crate::solver::parameters::*;
use crate::vector::pairwise;
use anchor::Response;
use std::cell::{Cell, RefCell};

pub struct Psi<'a> {
    values: &'a Values<'a>,
    limits: Limits,
    anchor: RefCell<Anchor>,
    /// The x's that have been solved since the anchor was set.
    tried: RefCell<Vec<Response>>,
    /// Why the last value that failed did so.
    obstacle: Cell<Obstacle>,
}

impl<'a> Psi<'a> {
    pub fn new(values: &'a Values<'a>, anchor: Anchor) -> Self {
        let limits = anchor.limits.clone();
        Self { values, limits, anchor: anchor.into(), tried: RefCell::default(), obstacle: Obstacle::NotFinite.into() }
    }

    pub fn anchor(&self) -> std::cell::Ref<'_, Anchor> {
        self.anchor.borrow()
    }

    pub fn into_anchor(self) -> Anchor {
        self.anchor.into_inner()
    }

    pub fn obstacle(&self) -> Obstacle {
        self.obstacle.get()
    }

    /// The bounds of x, without the edges that have been found.
    pub fn bounds(&self) -> &Limits {
        &self.values.bounds().x
    }

    /// Tightens the bounds of x to edges of Ψ's domain. That takes effect in the next Ψ made from this one's anchor.
    pub fn set_edges(&self, limits: Limits) {
        self.anchor.borrow_mut().limits = limits;
    }

    pub fn precision(&self) -> Precision {
        self.anchor().precision
    }

    /// Solves again at this x with full precision, and returns Ψ. Later solves have the precision `later`.
    pub fn solve_fully(&self, x: &[f64], later: Precision) -> Interruptible<f64> {
        self.move_anchor(x)?;
        self.anchor.borrow_mut().precision = Precision::Full;
        self.at(x)?;
        self.anchor.borrow_mut().precision = later;
        self.move_anchor(x)
    }

    pub fn uses_formulas(&self) -> bool {
        !self.anchor().distrusts_formulas
    }

    pub fn distrust_formulas(&self) {
        self.anchor.borrow_mut().distrusts_formulas = true;
    }

    /// This x with z*(x) and the last v.
    pub fn iterates_at(&self, x: &[f64]) -> Interruptible<Iterates> {
        let z = self.known(x)?.inner.at.position;
        Ok(Iterates { z, x: x.to_vec(), v: self.anchor().v.clone() })
    }

    /// Solves only if this x has not been solved already.
    fn known(&self, x: &[f64]) -> Interruptible<Response> {
        let (anchor, tried) = (self.anchor(), self.tried.borrow());
        let solved = std::iter::once(&anchor.response)
            .chain(tried.iter())
            .rfind(|response| response.x == x && response.value.is_finite());
        solved.map_or_else(|| self.respond(x), |response| Ok(response.clone()))
    }

    /// Makes this x the one from which later solves begin. Returns Ψ there.
    pub fn move_anchor(&self, x: &[f64]) -> Interruptible<f64> {
        let response = self.known(x)?;
        self.tried.take();
        let value = response.value;
        if value.is_finite() {
            self.anchor.borrow_mut().response = response;
        }
        Ok(value)
    }

    fn respond(&self, x: &[f64]) -> Interruptible<Response> {
        let (anchor, tried) = (self.anchor(), self.tried.borrow());
        let last = tried.iter().rfind(|response| response.value.is_finite()).unwrap_or(&anchor.response);
        let (response, obstacle) = anchor.respond(self.values, x, &last.inner)?;
        if !response.value.is_finite() {
            self.obstacle.set(obstacle);
        }
        Ok(response)
    }

    /// Returns false if the values fail.
    fn differentiate_by_formulas(&self, model: &mut Model, at: &Point, spacing: f64) -> Interruptible<bool> {
        let error = model.error(self.noise(), at);
        let anchor = &mut *self.anchor.borrow_mut();
        if !anchor.sensitivity.still_holds(anchor.inner(), anchor.x()) {
            let is_smooth = anchor.is_smooth(self.values)?;
            let is_small =
                anchor.inner().model.metric.is_dense() && anchor.v.len() * at.position.len() <= MAX_TANGENT_ENTRIES;
            let is_central = is_smooth && (!is_small || anchor.precision == Precision::Full);
            let outer = anchor.measure_outer_slopes(self.values, is_central)?;
            let is_measured = match outer {
                _ if !is_smooth => tangent::measure_by_solves(self.values, anchor, model, spacing, error)?,
                _ if is_small => tangent::measure_by_hessian(self.values, anchor)?,
                Some(outer) => return adjoint::differentiate(self.values, anchor, &outer, model),
                None => false,
            };
            if !is_measured {
                return Ok(false);
            }
        }
        tangent::differentiate(self.values, anchor, model, spacing)
    }
}

impl Function for Psi<'_> {
    fn limits(&self) -> &Limits {
        &self.limits
    }

    /// The error of f, plus the effect of z's error in the least accurate solve since the anchor was set.
    fn noise(&self) -> Noise {
        let anchor = self.anchor();
        let through_z = |response: &Response| {
            pairwise(&anchor.outer_slopes, &response.inner.errors, |slope, error| slope.abs() * error).iter().sum()
        };
        let tried = self.tried.borrow();
        let solved = tried.iter().filter(|response| response.value.is_finite()).chain([&anchor.response]);
        let own = anchor.outer_noise();
        let source = if anchor.noises.matter() { Source::Rough } else { Source::None };
        Noise { source, size: own.size + solved.map(through_z).fold(0.0, f64::max), ..own }
    }

    fn around(&self, centre: &[f64], count: usize, mover: Mover) -> Interruptible<Vec<f64>> {
        let value = |number: usize| {
            let mut x = centre.to_vec();
            mover(number, &mut x);
            self.limits.clip(&mut x);
            let response = self.respond(&x)?;
            let value = response.value;
            let mut tried = self.tried.borrow_mut();
            if tried.len() == MAX_CACHED_SOLVES {
                tried.remove(0);
            }
            tried.push(response);
            Ok(value)
        };
        (0..count).map(value).collect()
    }
}

impl Differentiable for Psi<'_> {
    fn differenced_noise(&self) -> Noise {
        let anchor = self.anchor();
        if anchor.distrusts_formulas || anchor.noises.matter() { self.noise() } else { anchor.outer_noise() }
    }

    fn differentiate(&self, model: &mut Model, at: &Point, spacing: f64) -> Interruptible<bool> {
        if !self.move_anchor(&at.position)?.is_finite() {
            return Ok(false);
        }
        self.anchor.borrow_mut().extents.clone_from(&model.extents);
        if self.uses_formulas() && self.differentiate_by_formulas(model, at, spacing)? {
            return Ok(true);
        }
        self.anchor.borrow_mut().measure_outer_slopes(self.values, false)?;
        // The spacing that was asked for did not yet allow for z's error.
        let least = (10.0 * model.error(self.noise(), at)).sqrt();
        bfgs::central_differences(self, model, at, spacing.max(least))
    }
}

/// z*(x) and v*(x), Ψ and ∇Ψ. `None` if any of them cannot be found.
pub fn hypergradient(values: &Values, start: &Iterates, x: &[f64]) -> Interruptible<Option<(Iterates, f64, Vec<f64>)>> {
    let from = Iterates::new(start.z.clone(), x.to_vec());
    let psi = Psi::new(values, Anchor::new(values, start, &from, Noises::default(), Precision::Full));
    let at = Point { position: x.to_vec(), value: psi.move_anchor(x)? };
    let mut model = Model::new(typical_sizes(&start.x, psi.limits()));
    let is_found = at.value.is_finite() && psi.differentiate(&mut model, &at, 0.0)?;
    Ok(is_found.then(|| (psi.into_anchor().iterates(), at.value, model.gradient)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::with_values;
    use crate::vector::{distance, norm};

    fn found(len: usize, g: fn(&[f64], &[f64]) -> f64, x: &[f64]) -> (Iterates, f64, Vec<f64>) {
        let f = |z: &[f64], x: &[f64]| z.iter().zip(x).map(|(z, x)| (z - 2.0).powi(2) + x * x).sum();
        let start = Iterates::new(vec![0.0; len], vec![0.0; len]);
        with_values([len, len], f, g, |values| hypergradient(values, &start, x).unwrap().unwrap())
    }

    #[test]
    fn the_tangent_and_the_adjoint_give_the_true_slope_and_v() {
        // z*(x) = ln x, so Ψ′ = 2(ln x − 2)/x + 2x and v* = −2(ln x − 2)/x.
        let g = |z: &[f64], x: &[f64]| z.iter().zip(x).map(|(z, x)| z.exp() - z * x).sum();
        for len in [3, 20, 40] {
            let x: Vec<f64> = (0..len).map(|index| 0.5 + 0.1 * index as f64).collect();
            let v: Vec<f64> = x.iter().map(|x| -2.0 * (x.ln() - 2.0) / x).collect();
            let slope = pairwise(&x, &v, |x, v| 2.0 * x - v);
            let (at, _, gradient) = found(len, g, &x);
            assert!(distance(&gradient, &slope) < 1e-3 * norm(&slope), "{len}: {gradient:?}");
            assert!(distance(&at.v, &v) < 1e-3 * norm(&v), "{len}: {:?}", at.v);
        }
    }

    #[test]
    fn a_kink_that_moves_with_x_gives_the_true_slope_too() {
        // z*(x) = x, so Ψ′ = 4x − 4.
        let (_, value, gradient) = found(1, |z, x| (z[0] - x[0]).abs() + 0.1 * z[0] * z[0], &[3.0]);
        assert!((value - 10.0).abs() < 1e-6 && (gradient[0] - 8.0).abs() < 1e-2, "{value}, {gradient:?}");
    }
}
