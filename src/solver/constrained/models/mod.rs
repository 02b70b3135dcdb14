//! Quadratic models of f, g and both levels' constraints (the four *parts*), at points that list z and then x.
//!
//! Steps are measured in each coordinate's *size*: see [`sizes`]. A part that proves to be quadratic is fitted only
//! once, and that fit is used for as long as it predicts the values.

mod sizes;

pub use sizes::{LimitScope, sizing_points};

use super::quadratic::{Evaluator, Quadratic, Stencil};
use crate::oracle::{Iterates, Level};
use crate::random::Seed;
use crate::solver::constrained::parameters::*;
use crate::solver::values::{Interruptible, Noise, Values};
use crate::vector::{norm, pairwise};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    Objective(Level),
    Constraints(Level),
}

pub const G: Part = Part::Objective(Level::Inner);
pub const F: Part = Part::Objective(Level::Outer);
pub const INNER: Part = Part::Constraints(Level::Inner);
pub const OUTER: Part = Part::Constraints(Level::Outer);
pub const PARTS: [Part; 4] = [G, F, INNER, OUTER];

/// What is known of one part.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Known {
    /// A model of each of its functions about the start.
    fits: Vec<Quadratic>,
    /// Whether those models have predicted every value so far.
    is_exact: bool,
    /// The noise, as a fraction of the function's change over one size.
    noise: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ScaledModels {
    pub p: usize,
    pub start: Vec<f64>,
    pub sizes: Vec<f64>,
    parts: Vec<Known>,
    /// The latest magnitude of g in z. It scales the tolerance for ties, since g itself may be flat at a minimum.
    pub inner_scale: f64,
}

/// The evaluations that a quadratic fit in `len` coordinates takes, beside the centre.
pub fn fitting_points(len: usize) -> u64 {
    (len * (len + 3) / 2) as u64
}

impl Part {
    fn index(self) -> usize {
        PARTS.iter().position(|&part| part == self).unwrap_or(0)
    }
}

impl ScaledModels {
    /// Measures the sizes and fits each part at `about`. `start` is the problem's starting point: see [`sizes`].
    pub fn survey(values: &Values, start: &Iterates, about: &Iterates) -> Interruptible<Self> {
        let (mut models, stencils) = sizes::measure(values, start, about, LimitScope::Nearby)?;
        for (part, stencil) in PARTS.into_iter().zip(stencils) {
            models.parts[part.index()] = models.study(values, part, stencil)?;
        }
        models.note_inner_scale(models.parts[G.index()].fits[0].magnitude_in_first(models.p));
        Ok(models)
    }

    fn new(about: &Iterates, sizes: Vec<f64>) -> Self {
        let start = [&about.z[..], &about.x].concat();
        Self { p: about.z.len(), start, sizes, parts: vec![Known::default(); PARTS.len()], inner_scale: 0.0 }
    }

    /// The scale has a floor, since the tolerance for ties would otherwise vanish at a flat minimum.
    pub fn note_inner_scale(&mut self, scale: f64) {
        let at_start = self.parts[G.index()].fits[0].magnitude_in_first(self.p);
        self.inner_scale = [scale, 1e-3 * at_start].into_iter().filter(|scale| scale.is_finite()).fold(0.0, f64::max);
    }

    /// Measures only the sizes and the [magnitudes](Self::magnitudes), in at most [`sizing_points`] evaluations.
    pub fn sketch(values: &Values, start: &Iterates, about: &Iterates, limits: LimitScope) -> Interruptible<Self> {
        let (models, stencils) = sizes::measure(values, start, about, limits)?;
        Ok(Self {
            parts: stencils.into_iter().map(|stencil| Known { fits: stencil.fits, ..Known::default() }).collect(),
            ..models
        })
    }

    /// Whether g curves along this coordinate at the start.
    pub fn curves_along(&self, axis: usize) -> bool {
        self.parts[G.index()].fits[0].second_derivative(axis, axis) != 0.0
    }

    /// Tests at a random point whether a part is quadratic, and measures an objective's noise if it is not.
    fn study(&self, values: &Values, part: Part, mut stencil: Stencil) -> Interruptible<Known> {
        let draws = Seed::new(0).named("study").gaussian(self.start.len());
        let inwards = |(axis, draw): (usize, &f64)| {
            let (length, [below, above]) = (0.2 * draw.signum() + 0.1 * draw, self.room(values, &self.start, axis));
            if (below..above).contains(&length) { length } else { -length }
        };
        let step: Vec<f64> = draws.iter().enumerate().map(inwards).collect();
        let position = self.moved(values, &self.start, &step);
        let found = self.ask(values, part, &position, &[[(0, 0.0); 2]])?;
        if !self.predicts(&stencil.fits, &position, &found) {
            stencil.add_cross_terms(&|points| self.ask(values, part, &self.start, points))?;
        }
        let is_exact = self.predicts(&stencil.fits, &position, &found);
        let noise = match (part, &stencil.fits[..]) {
            (Part::Objective(level), [fit]) if !is_exact && fit.is_finite() => {
                let noise = Noise::measure(values, level, &self.start[..self.p], &self.start[self.p..])?;
                if noise.matters() { (noise.at(fit.value) / fit.magnitude()).min(1.0) } else { 0.0 }
            }
            _ => 0.0,
        };
        Ok(Known { fits: stencil.fits, is_exact, noise })
    }

    fn predicts(&self, fits: &[Quadratic], position: &[f64], found: &[f64]) -> bool {
        let step = self.step(&self.start, position);
        let reach = (1.0 + norm(&step)).powi(2);
        let tolerance = |fit: &Quadratic| reach * (EXACT_MODEL_TOLERANCE * fit.magnitude() + 1e4 * fit.error);
        fits.iter().zip(found).all(|(fit, found)| (fit.moved(&step).value - found).abs() <= tolerance(fit))
    }

    /// The least and the greatest step along a coordinate that its bounds allow.
    pub fn room(&self, values: &Values, position: &[f64], axis: usize) -> [f64; 2] {
        Self::limits(values, self.p, axis).map(|limit| (limit - position[axis]) / self.sizes[axis])
    }

    fn limits(values: &Values, p: usize, axis: usize) -> [f64; 2] {
        axis.checked_sub(p).map_or_else(|| values.bounds().z.of(axis), |axis| values.bounds().x.of(axis))
    }

    /// The point after a step in sizes, clipped to the bounds. The step may leave out the later coordinates.
    pub fn moved(&self, values: &Values, position: &[f64], step: &[f64]) -> Vec<f64> {
        let mut position = position.to_vec();
        for (axis, ((value, length), size)) in position.iter_mut().zip(step).zip(&self.sizes).enumerate() {
            let [min, max] = Self::limits(values, self.p, axis);
            *value = match *value + size * length {
                moved if moved <= min + BOUND_TOLERANCE * size => min,
                moved if moved >= max - BOUND_TOLERANCE * size => max,
                moved => moved,
            };
        }
        position
    }

    pub fn step(&self, from: &[f64], to: &[f64]) -> Vec<f64> {
        to.iter().zip(from).zip(&self.sizes).map(|((to, from), size)| (to - from) / size).collect()
    }

    /// The largest difference of a coordinate, in sizes.
    pub fn distance(&self, from: &[f64], to: &[f64]) -> f64 {
        crate::vector::largest_magnitude(&self.step(from, to))
    }

    /// A row of a part's values for each point.
    pub fn ask(
        &self,
        values: &Values,
        part: Part,
        centre: &[f64],
        points: &[[(usize, f64); 2]],
    ) -> Interruptible<Vec<f64>> {
        let (z, x) = centre.split_at(self.p);
        let mover = |point: usize, z: &mut [f64], x: &mut [f64]| {
            for (axis, length) in points[point] {
                *axis.checked_sub(self.p).map_or_else(|| &mut z[axis], |axis| &mut x[axis]) +=
                    self.sizes[axis] * length;
            }
        };
        match part {
            Part::Objective(level) => values.around(level, z, x, points.len(), &mover),
            Part::Constraints(level) => values.constraints_around(level, z, x, points.len(), &mover),
        }
    }

    pub fn values(&mut self, values: &Values, part: Part, position: &[f64]) -> Interruptible<Vec<f64>> {
        let found = self.ask(values, part, position, &[[(0, 0.0); 2]])?;
        let known = &self.parts[part.index()];
        self.parts[part.index()].is_exact = known.is_exact && self.predicts(&known.fits, position, &found);
        Ok(found)
    }

    fn along_axes(
        &self,
        values: &Values,
        part: Part,
        position: &[f64],
        centre: &[f64],
        len: usize,
        length: f64,
    ) -> Interruptible<Stencil> {
        let moves = |axis: usize| {
            let [below, above] = self.room(values, position, axis);
            // Far from the start, the probes must grow so that rounding does not swamp them.
            let length = (length * ((position[axis] - self.start[axis]) / (10.0 * self.sizes[axis])).abs().max(1.0))
                .min(0.25 * (above - below));
            if above < length {
                [-length, -2.0 * length]
            } else {
                [length, if -below < length { 2.0 * length } else { -length }]
            }
        };
        let ask: &Evaluator = &|points| self.ask(values, part, position, points);
        Stencil::along_axes(
            ask,
            (0..len).map(moves).collect(),
            &pairwise(position, &self.sizes, |at, size| at / size),
            centre,
            self.noise(part),
        )
    }

    /// Models a part in the first `len` coordinates about `position`, where its values are `centre`.
    pub fn fit(
        &self,
        values: &Values,
        part: Part,
        position: &[f64],
        centre: &[f64],
        len: usize,
    ) -> Interruptible<Vec<Quadratic>> {
        let known = &self.parts[part.index()];
        if known.is_exact {
            let step = self.step(&self.start, position);
            let here = |(fit, &value): (&Quadratic, &f64)| {
                let mut fit = fit.moved(&step).in_first(len);
                (fit.value, fit.error) = (value, fit.error.max(ROUNDING_ERROR * value.abs()));
                fit
            };
            return Ok(known.fits.iter().zip(centre).map(here).collect());
        }
        let mut stencil =
            self.along_axes(values, part, position, centre, len, MODEL_DIFFERENCE.max(2.0 * known.noise.powf(0.25)))?;
        stencil.add_cross_terms(&|points| self.ask(values, part, position, points))?;
        Ok(stencil.fits)
    }

    /// The deviation of an objective's values, beyond their rounding.
    pub fn noise(&self, part: Part) -> f64 {
        let known = &self.parts[part.index()];
        known.fits.first().filter(|_| known.noise > 0.0).map_or(0.0, |fit| known.noise * fit.magnitude())
    }

    /// About how much each of a part's functions changes over one size, near the start.
    pub fn magnitudes(&self, part: Part) -> impl Iterator<Item = f64> {
        self.parts[part.index()]
            .fits
            .iter()
            .map(|fit| Some(fit.magnitude()).filter(|size| size.is_normal()).unwrap_or(0.0))
    }

    /// Whether g and the feasible z are known to be convex, so that every minimum of g is the lowest.
    pub fn is_convex(&self, values: &Values) -> bool {
        let curves_up = |fit: &Quadratic, sign: f64| {
            (sign * fit.in_first(self.p).hessian()).symmetric_eigenvalues().min()
                >= -EXACT_MODEL_TOLERANCE * fit.magnitude()
        };
        let [g, constraints] = [G, INNER].map(|part| &self.parts[part.index()]);
        let mut each = constraints.fits.iter().zip(values.constraints().of(Level::Inner));
        g.is_exact
            && constraints.is_exact
            && curves_up(&g.fits[0], 1.0)
            && each.all(|(fit, constraint)| curves_up(fit, -1.0) && (!constraint.is_equality || curves_up(fit, 1.0)))
    }
}
