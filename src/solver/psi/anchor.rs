//! The point from which Ψ's inner solves begin, and what is known there.

use super::sensitivity::Sensitivity;
use crate::oracle::{Iterates, Level, Limits, outliers};
use crate::solver::inner::{Inner, Obstacle, Precision, Request, Slice};
use crate::solver::numerics::{Basis, Function, Point, Stencil, typical_sizes};
use crate::solver::parameters::*;
use crate::solver::values::{Interruptible, Noise, Noises, Values};
use crate::vector::{difference, largest_ratio, pairwise};
use serde::{Deserialize, Serialize};

/// z*(x) and Ψ at one x.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Response {
    pub(super) x: Vec<f64>,
    pub(super) inner: Inner,
    pub(super) value: f64,
}

/// All that Ψ keeps from one gradient to the next.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Anchor {
    pub(super) response: Response,
    pub(super) sensitivity: Sensitivity,
    /// ∇_z f, which converts z's error into Ψ's.
    pub(super) outer_slopes: Vec<f64>,
    pub(super) v: Vec<f64>,
    /// The extents of x at the last gradient.
    pub(super) extents: Vec<f64>,
    pub noises: Noises,
    pub(super) precision: Precision,
    /// True once the tangent or adjoint gradient has failed a check, so that Ψ itself is differenced.
    pub(super) distrusts_formulas: bool,
    /// The bounds of x, and any edges of the domain that have been found.
    pub(super) limits: Limits,
}

impl Anchor {
    /// `start` is the problem's starting point, which suggests the variables' sizes.
    pub fn new(values: &Values, start: &Iterates, from: &Iterates, noises: Noises, precision: Precision) -> Self {
        let inner = Inner::new(&start.z, &from.z, &values.bounds().z);
        Self {
            response: Response { x: from.x.clone(), inner, value: f64::NAN },
            sensitivity: Sensitivity::default(),
            outer_slopes: vec![0.0; from.z.len()],
            v: vec![0.0; from.z.len()],
            extents: typical_sizes(&start.x, &values.bounds().x),
            noises,
            precision,
            distrusts_formulas: false,
            limits: values.bounds().x.clone(),
        }
    }

    /// See [`Inner::needs_smoothness`].
    #[must_use]
    pub fn needing_smoothness(mut self, is_needed: bool) -> Self {
        self.response.inner.needs_smoothness = is_needed;
        self
    }

    pub fn x(&self) -> &[f64] {
        &self.response.x
    }

    pub(super) fn iterates(&self) -> Iterates {
        Iterates { z: self.response.inner.z().to_vec(), v: self.v.clone(), x: self.response.x.clone() }
    }

    pub fn inner(&self) -> &Inner {
        &self.response.inner
    }

    /// The error of f, including the effect of rounding z.
    pub(super) fn outer_noise(&self) -> Noise {
        let terms: f64 = pairwise(&self.outer_slopes, self.inner().z(), |slope, z| (slope * z).abs()).iter().sum();
        Noise { size: self.noises.outer.size + f64::EPSILON * terms, ..self.noises.outer }
    }

    /// Solves for another x. `last` is the solve that came just before. If Ψ is NaN, the obstacle says why.
    pub(super) fn respond(&self, values: &Values, x: &[f64], last: &Inner) -> Interruptible<(Response, Obstacle)> {
        let moved = largest_ratio(&difference(x, self.x()), &self.extents);
        let request = Request {
            x,
            noise: self.noises.inner,
            precision: self.precision,
            moved,
            is_predicted: self.sensitivity.is_known(),
        };
        let mut inner = self.start_for(values, x, last)?;
        let is_moved = inner.z() != self.inner().z();
        let mut outcome = inner.solve(values, request)?;
        // A long extrapolation can leave g's domain.
        if outcome.is_err() && is_moved {
            inner = self.inner().clone();
            outcome = inner.solve(values, Request { is_predicted: false, ..request })?;
        }
        inner.model.note_move(&difference(inner.z(), self.inner().z()), &values.bounds().z);
        let value = if outcome.is_ok() { values.at(Level::Outer, inner.z(), x)? } else { f64::NAN };
        let value = if outliers::is_placeholder(value, self.response.value) { f64::NAN } else { value };
        Ok((Response { x: x.to_vec(), inner, value }, outcome.err().unwrap_or(Obstacle::NotFinite)))
    }

    fn start_for(&self, values: &Values, x: &[f64], last: &Inner) -> Interruptible<Inner> {
        let mut predicted = self.inner().clone();
        self.sensitivity.follow(&difference(x, self.x()), &mut predicted.at.position);
        values.bounds().z.clip(&mut predicted.at.position);
        let step = difference(predicted.z(), self.inner().z());
        if predicted.model.in_extents(&step) <= MAX_TRUSTED_PREDICTION {
            predicted.model.note_move(&step, &values.bounds().z);
            return Ok(predicted);
        }
        // Where z* is very sensitive to x, as it is near a fold, the last solution may be the better start.
        let starts = [predicted.z(), last.z()];
        let g = values.around(Level::Inner, starts[0], x, 2, &|number, z, _| z.copy_from_slice(starts[number]))?;
        Ok(if g[1] < g[0] { last.clone() } else { predicted })
    }

    /// Whether z lies at a smooth minimum of g, apart from kinks that do not move with x.
    pub(super) fn is_smooth(&self, values: &Values) -> Interruptible<bool> {
        let shift = |index: usize| {
            let [min, max] = self.limits.of(index);
            let length = KINK_MOTION_SHIFT * self.extents[index] * (1.5 + (index as f64).sin());
            if max - self.x()[index] >= self.x()[index] - min { length } else { -length }
        };
        let other_x: Vec<f64> = (0..self.x().len()).map(|index| self.x()[index] + shift(index)).collect();
        Ok(self.inner().stencil.is_some() && self.inner().pins_hold_at(values, &other_x, self.noises.inner)?)
    }

    /// Estimates ∇_z f, and returns the stencil if `is_central`. Forward differences suffice for error estimates.
    pub(super) fn measure_outer_slopes(&mut self, values: &Values, is_central: bool) -> Interruptible<Option<Stencil>> {
        let Response { x, inner, value } = &self.response;
        let f = Slice::in_z(values, Level::Outer, x, self.noises.outer);
        // Probes as long as z's error also capture its second-order effect where ∇_z f is zero.
        let reaches = inner
            .stencil
            .as_ref()
            .map_or(inner.errors.clone(), |stencil| pairwise(&stencil.basis.reaches(), &inner.errors, f64::max));
        let fraction = MIN_OUTER_PROBE.given(f.noise.matters());
        let basis = Basis::axes(
            &pairwise(&reaches, &inner.model.extents, |reach, extent| reach.max(fraction * extent)),
            inner.z(),
            f.limits(),
        );
        if is_central {
            let centre = Point { position: inner.z().to_vec(), value: *value };
            let stencil = Stencil::measure(&f, &centre, basis, f.noise.at(*value).max(f64::MIN_POSITIVE))?;
            self.outer_slopes = stencil.as_ref().map_or(self.outer_slopes.clone(), Stencil::gradient);
            return Ok(stencil);
        }
        let there = f.around(inner.z(), basis.len(), &|direction, z| basis.shift(direction, 1.0, z))?;
        let increase = |there: f64| if there.is_finite() { there - value } else { 0.0 };
        self.outer_slopes = basis.gradient(&there.into_iter().map(increase).collect::<Vec<_>>());
        Ok(None)
    }
}
