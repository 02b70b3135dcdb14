//! What a point breaks, and z*(x) under the inner constraints with ties in f's favour.

use super::follower::{Context, InnerSolution, SolveError};
use super::leader::{Descent, OuterPoint};
use super::models::{F, G, INNER, OUTER};
use crate::oracle::{Constraint, Iterates, Level};
use crate::random::Seed;
use crate::solver::constrained::parameters::*;
use crate::solver::values::Interruptible;

/// One constraint at one point.
pub struct ConstraintStatus {
    pub level: Level,
    pub index: usize,
    /// In the constraint's own units.
    pub violation: f64,
    /// How much the constraint changes over one size.
    pub magnitude: f64,
    pub is_broken: bool,
    pub is_active: bool,
}

/// What the inner level does at one x.
pub struct Response {
    pub z: Vec<f64>,
    /// f there.
    pub value: f64,
    /// The minimum that a descent from the given z reaches, with f there, if g is as low there.
    pub nearest: Option<(Vec<f64>, f64)>,
    /// The z of g's next lowest minima.
    pub other_minima: Vec<Vec<f64>>,
    /// Whether g is as low at the z that was given, within the tolerance.
    pub is_given_optimal: bool,
    /// Whether z lies in another basin of g than that one.
    pub is_elsewhere: bool,
    /// Whether other z were found at which g is as low.
    pub is_tied: bool,
    /// Whether z clearly breaks an outer constraint, so that f there is no value of Ψ.
    pub is_ruled_out: bool,
}

impl ConstraintStatus {
    pub fn new(level: Level, index: usize, constraint: &Constraint, value: f64, magnitude: f64) -> Self {
        let (violation, tolerance) = (constraint.violation(value), ANSWER_FEASIBILITY_TOLERANCE * magnitude);
        let is_broken = violation.is_nan() || violation > tolerance;
        Self { level, index, violation, magnitude, is_broken, is_active: value.abs() <= 10.0 * tolerance }
    }
}

impl Context<'_> {
    pub fn statuses(&mut self, at: &Iterates) -> Interruptible<Vec<ConstraintStatus>> {
        let mut statuses = Vec::new();
        for (level, part) in [(Level::Inner, INNER), (Level::Outer, OUTER)] {
            let found = self.models.values(self.values, part, &at.joined())?;
            let each = self.values.constraints().of(level).iter().zip(found).zip(self.models.magnitudes(part));
            statuses.extend(each.enumerate().map(|(index, ((constraint, value), magnitude))| {
                ConstraintStatus::new(level, index, constraint, value, magnitude)
            }));
        }
        Ok(statuses)
    }

    /// Whether a z*(x) is so far from meeting the outer constraints that Ψ has no value at its x.
    pub fn rules_out(&mut self, at: &Iterates) -> Interruptible<bool> {
        let point = self.point(None, &[OUTER], at.joined())?;
        Ok(point.is_none_or(|point| self.outer_violation(&point) > RULED_OUT_VIOLATION))
    }

    /// Solves for z from the given one. If `is_thorough`, it also looks for lower minima, and for ties that suit f better.
    pub fn respond(&mut self, at: &Iterates, is_thorough: bool) -> Interruptible<Result<Response, SolveError>> {
        let (position, p) = (at.joined(), self.models.p);
        let nearest = self.solve_inner(position.clone(), 0.1)?;
        let mut minima = Vec::from_iter(nearest.clone().ok());
        if is_thorough && nearest != Err(SolveError::Unbounded) {
            let Some(all) = self.minima(&position, minima, THOROUGH_INNER_STARTS, Seed::new(0).named("examiner"))?
            else {
                return Ok(Err(SolveError::Unbounded));
            };
            minima = all;
        }
        let Some(least) = minima.first().map(|lowest| lowest.point.objective) else {
            return Ok(Err(nearest.err().unwrap_or(SolveError::Stuck)));
        };
        let tied =
            minima.iter().take_while(|minimum| minimum.point.objective <= least + self.tie_tolerance(least)).count();
        let Some(mut outer_point) = self.best_for_f(&minima, tied)? else { return Ok(Err(SolveError::NotFinite)) };
        let mut is_tied = tied > 1 || is_thorough && self.has_flat_valley(&minima[0])?;
        if is_thorough && let Some(lowest) = Descent::at_fixed_x(outer_point.clone()).finished(self)? {
            is_tied |=
                self.models.distance(&lowest.point.position, &outer_point.point.position) > SAME_MINIMUM_DISTANCE;
            outer_point = lowest;
        }
        let change = self.models.magnitudes(G).sum::<f64>().max(self.models.inner_scale);
        let tolerance =
            ANSWER_OPTIMALITY_TOLERANCE * (0.5 * least.abs().max(1.0)).min(0.1 * change) + self.tie_tolerance(least);
        // Sizes that are far too short would hide a plain slope from every descent.
        if is_thorough && self.is_lower_nearby(&minima[0].point.position, least - tolerance)? {
            return Ok(Err(SolveError::Stuck));
        }
        let is_elsewhere = nearest.as_ref().is_ok_and(|nearest| nearest.point.objective > least + tolerance);
        let nearest = match nearest.ok().filter(|_| !is_elsewhere) {
            Some(InnerSolution { point, .. }) => {
                Some((point.position[..p].into(), self.models.values(self.values, F, &point.position)?[0]))
            }
            None => None,
        };
        Ok(Ok(Response {
            z: outer_point.point.position[..p].into(),
            value: outer_point.point.objective,
            nearest,
            other_minima: outer_point
                .other_minima
                .iter()
                .map(|other_minimum| other_minimum.point.position[..p].into())
                .collect(),
            is_given_optimal: self.models.values(self.values, G, &position)?[0] <= least + tolerance,
            is_elsewhere,
            is_tied,
            is_ruled_out: self.outer_violation(&outer_point.point) > RULED_OUT_VIOLATION,
        }))
    }

    /// Among the first `tied` minima of g: one that meets the outer constraints if any does, with the least f.
    fn best_for_f(&mut self, minima: &[InnerSolution], tied: usize) -> Interruptible<Option<OuterPoint>> {
        let mut outer_points = Vec::new();
        for inner_solution in &minima[..tied.min(MAX_TIED_MINIMA)] {
            let other_minima =
                minima.iter().filter(|other| *other != inner_solution).take(MAX_TRACKED_MINIMA).cloned().collect();
            outer_points.extend(self.outer_point(inner_solution.clone(), other_minima)?);
        }
        let is_broken =
            |outer_point: &OuterPoint| self.outer_violation(&outer_point.point) > 0.01 * ANSWER_FEASIBILITY_TOLERANCE;
        Ok(outer_points
            .into_iter()
            .min_by(|a, b| is_broken(a).cmp(&is_broken(b)).then(a.point.objective.total_cmp(&b.point.objective))))
    }
}
