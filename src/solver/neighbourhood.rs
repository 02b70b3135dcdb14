//! Searches near a stationary point for descent that the gradient cannot show: negative curvature, an inflection, and
//! the far side of a plateau. A value is *level* if it equals the centre's within the error.

use super::numerics::{Function, Hessian, Lowest, Model, Point, Side, Stencil, line_search};
use super::values::Interruptible;
use crate::random::Seed;
use crate::solver::parameters::*;
use crate::vector::{add_scaled, largest_ratio, plus_scaled, scale};

pub enum Shape {
    /// The function is a convex quadratic with its minimum at this point, which is at or very near the centre.
    Convex(Point),
    /// The function has negative curvature or an inflection, and is lower at this point.
    Saddle(Point),
    /// It is flat here, and lower at this point.
    BeyondPlateau(Point),
    /// It is flat in some direction, and nothing lower has been found along it.
    Plateau,
    /// None of these, as at a kink or among rough values.
    Irregular,
}

struct Probing<'a> {
    function: Lowest<'a>,
    model: &'a Model,
    centre: &'a Point,
    /// The error of values near the centre. Distant ones may have a larger error, which must not make them seem level.
    error: f64,
}

pub fn examine(function: &dyn Function, model: &Model, centre: &Point) -> Interruptible<Shape> {
    let mut probing = Probing::new(function, model, centre);
    let least = NEIGHBOURHOOD_MIN_INCREASE * probing.error;
    let variation = if NEIGHBOURHOOD_INCREASE * model.decrease > least {
        model.variation().min(model.decrease)
    } else {
        model.variation()
    };
    let Some(mut stencil) =
        model.stencil(&probing.function, centre, (NEIGHBOURHOOD_INCREASE * variation).max(least).sqrt())?
    else {
        return Ok(Shape::Irregular);
    };
    probing.error = model.error(function.noise(), centre);
    stencil.error = probing.error;
    let hessian = Hessian::measure(&probing.function, &stencil, false)?;
    let weak = hessian.free_axes().filter(|axis| {
        axis.second_difference < axis.expected / BOWL_CURVATURE_FACTOR.powi(2) || !axis.is_clear(axis.second_difference)
    });
    let mut flat = probing.flat_probes(&stencil);
    for axis in weak.filter(|_| stencil.free().len() > 1 && probing.lower().is_none()) {
        for sign in [1.0, -1.0] {
            let ray: Vec<f64> = axis.direction.iter().map(|entry| sign * entry).collect();
            let there = probing.function.point(plus_scaled(&centre.position, 1.0, &ray))?;
            if there.position != centre.position && probing.is_level(there.value) {
                flat.push(ray);
            }
        }
    }
    let shape = if flat.is_empty() { probing.lower().map(Shape::Saddle) } else { Some(probing.cross_plateau(flat)?) };
    Ok(match shape {
        Some(Shape::Saddle(lower)) => {
            Shape::Saddle(line_search::follow(function, &centre.position, lower, &model.extents)?)
        }
        Some(shape) => shape,
        None if probing.is_convex(&stencil, &hessian)? => Shape::Convex(probing.bottom(&hessian)?),
        None => Shape::Irregular,
    })
}

/// Searches beyond a plateau, given a step over which the function is known to be level.
pub fn cross_plateau(function: &dyn Function, model: &Model, centre: &Point, step: Vec<f64>) -> Interruptible<Shape> {
    let [step, back] = [0.3, -0.3].map(|fraction| step.iter().map(|entry| fraction * entry).collect());
    Probing::new(function, model, centre).cross_plateau(vec![step, back])
}

impl<'a> Probing<'a> {
    fn new(function: &'a dyn Function, model: &'a Model, centre: &'a Point) -> Self {
        Self { function: Lowest::new(function, centre), model, centre, error: model.error(function.noise(), centre) }
    }

    fn is_level(&self, value: f64) -> bool {
        (value - self.centre.value).abs() <= DIFFERENT_VALUE_ERRORS * self.error
    }

    fn lower(&self) -> Option<Point> {
        self.function.below(self.centre.value - DIFFERENT_VALUE_ERRORS * self.error)
    }

    fn flat_probes(&self, stencil: &Stencil) -> Vec<Vec<f64>> {
        let mut flat = Vec::new();
        for direction in stencil.basis.movable() {
            let side = stencil.basis.sides[direction];
            for (multiple, increases) in side.multiples().into_iter().zip(&stencil.increases) {
                if multiple.abs() == 1.0 && self.is_level(self.centre.value + increases[direction]) {
                    flat.push(stencil.basis.probe(direction).into_iter().map(|entry| multiple * entry).collect());
                }
            }
        }
        flat
    }

    /// Whether a convex quadratic whose minimum is near the centre fits the values.
    fn is_convex(&self, stencil: &Stencil, hessian: &Hessian) -> Interruptible<bool> {
        if !hessian.is_positive_definite() || hessian.newton_length() > BOWL_MAX_NEWTON_STEP {
            return Ok(false);
        }
        if hessian.mismatch() <= BOWL_CURVATURE_FACTOR {
            return Ok(true);
        }
        // The test point is well inside the probes, where a kink would increase the function far more than a parabola.
        let multiple = |(direction, side): (usize, &Side)| match side {
            _ if stencil.is_active(direction) => 0.0,
            Side::Both if direction % 2 == 1 => -0.3,
            _ => 0.3,
        };
        let multiples: Vec<f64> = stencil.basis.sides.iter().enumerate().map(multiple).collect();
        let there = self.function.at(&plus_scaled(&self.centre.position, 1.0, &stencil.basis.combine(&multiples)))?;
        let expected = hessian.increase(stencil, &multiples);
        Ok((there - self.centre.value - expected).abs()
            <= BOWL_MODEL_TOLERANCE * expected + DIFFERENT_VALUE_ERRORS * self.error)
    }

    /// Takes a last Newton step, since long probes locate a true quadratic's minimum far more accurately than short
    /// ones. A step that is not tiny comes from truncation error, and is not taken.
    fn bottom(&self, hessian: &Hessian) -> Interruptible<Point> {
        if !(MIN_FINAL_STEP..MAX_FINAL_STEP).contains(&hessian.newton_length()) {
            return Ok(self.centre.clone());
        }
        let mut position = self.centre.position.clone();
        hessian
            .free_axes()
            .for_each(|axis| add_scaled(&mut position, -axis.slope / axis.second_difference, &axis.direction));
        let bottom = self.function.point(position)?;
        Ok(if bottom.value <= self.centre.value + self.error { bottom } else { self.centre.clone() })
    }

    /// `rays` are steps over which the function is level.
    fn cross_plateau(&self, mut rays: Vec<Vec<f64>>) -> Interruptible<Shape> {
        rays.truncate(2 * MAX_RAYS);
        rays.extend(self.mixtures(&rays));
        let mut is_plateau = false;
        for ray in &rays {
            is_plateau |= self.follow_ray(ray)?;
            if let Some(lower) = self.lower() {
                return Ok(if is_plateau { Shape::BeyondPlateau(lower) } else { Shape::Saddle(lower) });
            }
        }
        Ok(if is_plateau { Shape::Plateau } else { Shape::Irregular })
    }

    /// Returns further rays, since a plateau may end only where several coordinates have moved. One points to zero,
    /// since the usual cause of a plateau is a price or a penalty that is too high.
    fn mixtures(&self, rays: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let len = self.centre.position.len();
        if len == 1 || rays.len() <= 2 {
            return Vec::new();
        }
        let probe = rays.iter().map(|ray| largest_ratio(ray, &self.model.extents)).fold(0.0, f64::max);
        let mut mixtures = vec![self.centre.position.iter().map(|at| -at).collect(), self.model.extents.clone()];
        mixtures.push(mixtures[1].iter().map(|extent| -extent).collect());
        for number in 0..2 * len.min(MAX_RAYS) {
            let mut mixture = vec![0.0; len];
            let weights = Seed::new(number as u64).gaussian(rays.len());
            rays.iter().zip(weights).for_each(|(ray, weight)| add_scaled(&mut mixture, weight.abs(), ray));
            mixtures.push(mixture);
        }
        mixtures.retain(|mixture| largest_ratio(mixture, &self.model.extents) > 0.0);
        for mixture in &mut mixtures {
            let length = largest_ratio(mixture, &self.model.extents);
            scale(mixture, probe / length);
        }
        mixtures
    }

    /// Extends the ray until the value changes. If it increased, lower values may lie just before that, so the edge is
    /// found by bisection. Returns true if the ray begins on a plateau.
    fn follow_ray(&self, ray: &[f64]) -> Interruptible<bool> {
        let unit = largest_ratio(ray, &self.model.extents);
        let point = |extents: f64| self.function.point(plus_scaled(&self.centre.position, extents / unit, ray));
        let (mut level, mut changed) = (0.0, unit);
        let mut last = self.centre.position.clone();
        loop {
            let there = point(changed)?;
            if !self.is_level(there.value) {
                break;
            }
            if there.position == last || changed > MAX_RAY_LENGTH {
                // A ray that a bound stops at once shows no plateau.
                return Ok(level > EDGE_DISTANCE_FACTOR * unit);
            }
            last = there.position;
            (level, changed) = (changed, RAY_GROWTH * changed);
        }
        if level == 0.0 {
            return Ok(false);
        }
        for _ in (0..EDGE_BISECTIONS).take_while(|_| self.lower().is_none()) {
            let middle = f64::midpoint(level, changed);
            if self.is_level(point(middle)?.value) { level = middle } else { changed = middle }
        }
        let beyond = [point(changed)?.value, point(EDGE_DISTANCE_FACTOR * level)?.value];
        Ok(!beyond.iter().all(|value| (value - self.centre.value).abs() <= EDGE_CHANGE_ERRORS * self.error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::numerics::Plain;

    fn shape(formula: fn(f64, f64) -> f64) -> Shape {
        // In rotated coordinates, so that no feature lies along an axis.
        let function = Plain::new(|x: &[f64]| 1.0 + formula(0.8 * x[0] + 0.6 * x[1], 0.8 * x[1] - 0.6 * x[0]));
        let centre = function.point(vec![0.0, 0.0]).unwrap();
        let mut model = Model::new(vec![1.0; 2]);
        let stencil = model.fit(&function, &centre).unwrap().unwrap();
        model.adopt(&Hessian::measure(&function, &stencil, true).unwrap());
        examine(&function, &model, &centre).unwrap()
    }

    #[test]
    fn each_kind_of_level_point_is_told_apart() {
        assert!(matches!(shape(|u, w| u * u + 50.0 * w * w + u.powi(3)), Shape::Convex(_)));
        assert!(matches!(shape(|u, w| u * u - 0.01 * w * w), Shape::Saddle(_)));
        assert!(matches!(shape(|u, w| u * u + w.powi(3)), Shape::Saddle(_)));
        assert!(matches!(shape(|u, w| u.abs() + w.abs()), Shape::Irregular));
        assert!(matches!(shape(|u, _| (u - 2.0).max(0.0)), Shape::Plateau));
        // A dip between the plateau and an increase.
        assert!(matches!(shape(|u, _| (u - 2.0).max(0.0) * (u - 2.2)), Shape::BeyondPlateau(_)));
    }
}
