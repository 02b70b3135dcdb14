//! z*(x) where an inner constraint is in the way or g has ties, and what a point breaks.

use super::{InnerSearch, Obstacle, Solution, Solving, Tie};
use crate::limits;
use crate::oracle::{Iterates, Level, Oracle};
use crate::solver::constrained::{
    ConstraintStatus, Context, Descent, F, G, INNER, LimitScope, Response, ScaledModels, SolveError, fitting_points,
};
use crate::solver::{Interruptible, Noise, Values, reduced};
use crate::vector::norm;
use std::mem::replace;

/// Among tied minima the run's own counts, unless f is lower at another by this fraction of its change over one size.
const NEGLIGIBLE_GAIN: f64 = 1e-4;
/// The error of z, in sizes.
const Z_ERROR: f64 = 1e-4;

impl Solving<'_> {
    /// `better_tie` is one that the search without constraints has found.
    pub(super) fn under_constraints(
        &self,
        values: &Values,
        at: &Iterates,
        noise: Noise,
        better_tie: Option<Tie>,
        solution: &mut Solution,
    ) -> Interruptible<Option<Obstacle>> {
        let variables = at.z.len() + at.x.len();
        if variables > limits::FITTED_DIMENSION && self.problem.inner_level().has_solver()
            || fitting_points(variables) > values.allowance().min(self.control.room())
        {
            return Ok(Some(Obstacle::TooCostly));
        }
        let context = &mut Context { values, models: &mut ScaledModels::survey(values, &self.problem.start(), at)? };
        let response = context.respond(at, self.search != InnerSearch::Nowhere)?;
        let from = response.as_ref().map_or(at.clone(), |response| Iterates::new(response.z.clone(), at.x.clone()));
        // Quadratics stop short at a kink of g or of a constraint, and cannot tell a tie there.
        if context.has_kink(&[G, INNER], &from.joined())? {
            let is_elsewhere = response.as_ref().is_ok_and(|response| response.is_elsewhere);
            let from = if is_elsewhere { &from.z } else { &at.z };
            let descent = values.penalised(&context.exact_penalty(), || self.descend(values, from, &at.x, noise))?;
            let statuses = context.statuses(&Iterates::new(descent.inner.z().into(), at.x.clone()))?;
            if !statuses.iter().any(|status| status.is_broken && status.level == Level::Inner) {
                let obstacle = self.adopt(values, descent, &at.x, solution)?;
                solution.is_elsewhere = is_elsewhere;
                if let Some(Tie { z, value }) = better_tie.filter(|tie| tie.value < solution.value) {
                    solution.tie =
                        Some(Tie { z: replace(&mut solution.z, z), value: replace(&mut solution.value, value) });
                }
                return Ok(obstacle);
            }
        }
        Ok(match response {
            Ok(response) => take(context, response, &at.x, solution)?,
            Err(SolveError::Infeasible) => Some(Obstacle::Infeasible),
            Err(SolveError::Unbounded) => Some(Obstacle::NoMinimum),
            Err(SolveError::NotFinite) => Some(Obstacle::NotFinite(None)),
            Err(SolveError::Stuck) => Some(Obstacle::Stuck),
        })
    }

    /// Whether a z*(x) clearly breaks an outer constraint.
    pub(super) fn is_ruled_out(&self, values: &Values, at: &Iterates) -> Interruptible<bool> {
        Ok(!values.meets(Level::Outer, &at.z, &at.x)? && self.sketched(values, at, |context| context.rules_out(at))?)
    }

    pub fn statuses(&self, values: &Values, at: &Iterates) -> Interruptible<Vec<ConstraintStatus>> {
        if values.constraints().is_empty() {
            return Ok(Vec::new());
        }
        // z may be far too large to probe coordinate by coordinate.
        if self.problem.inner_level().has_solver() {
            return Ok(reduced::statuses(&Oracle::new(self.problem, &self.control), at)?);
        }
        self.sketched(values, at, |context| context.statuses(at))
    }

    fn sketched<T>(
        &self,
        values: &Values,
        at: &Iterates,
        work: impl FnOnce(&mut Context) -> Interruptible<T>,
    ) -> Interruptible<T> {
        work(&mut Context {
            values,
            models: &mut ScaledModels::sketch(values, &self.problem.start(), at, LimitScope::Nearby)?,
        })
    }

    /// A point that meets all constraints, with Ψ there, if a descent from this one finds any.
    pub fn feasible_point(&self, values: &Values, at: &Iterates) -> Interruptible<Option<(Iterates, f64)>> {
        let context = &mut Context { values, models: &mut ScaledModels::survey(values, &self.problem.start(), at)? };
        let Ok(inner_solution) = context.solve_inner_or_restore(at.joined(), 1.0)? else { return Ok(None) };
        let Some(outer_point) = context.outer_point(inner_solution, Vec::new())? else { return Ok(None) };
        let end = Descent::new(outer_point, 1.0).finished(context)?;
        Ok(end.map(|end| (Iterates::split(&end.point.position, at.z.len()), end.point.objective)))
    }
}

fn take(
    context: &mut Context,
    response: Response,
    x: &[f64],
    solution: &mut Solution,
) -> Interruptible<Option<Obstacle>> {
    let Response { z, value, nearest, other_minima, is_elsewhere, is_tied, is_ruled_out, is_given_optimal } = response;
    let z_error_bound = Z_ERROR * norm(&context.models.sizes[..z.len()]);
    *solution =
        Solution { z, value, other_minima, is_elsewhere, is_tied, is_given_optimal, z_error_bound, ..solution.clone() };
    if let Some((z, own)) = nearest.filter(|_| is_tied) {
        let is_as_good = own <= value + NEGLIGIBLE_GAIN * context.models.magnitudes(F).sum::<f64>();
        if is_as_good && !context.rules_out(&Iterates::new(z.clone(), x.into()))? {
            // The best z becomes one of the others.
            solution.other_minima.insert(0, replace(&mut solution.z, z));
            solution.value = own;
            return Ok(None);
        }
        solution.tie = Some(Tie { z, value: own });
    }
    Ok(is_ruled_out.then_some(Obstacle::RuledOut))
}
