//! z*(x) where an inner constraint is in the way or g has ties, and what a point breaks.

use super::{Obstacle, Search, Solution, Solving, Tie};
use crate::local::constrained::{
    Descent, F, G, Ground, INNER, Limits, Response, Standing, Terrain, Trouble, fitting_points,
};
use crate::local::{Asked, Noise, Values};
use crate::oracle::{Iterates, Level};
use crate::vector::norm;

/// Among tied minima the run's own counts, unless f is lower at another by this fraction of its change over one size.
const NEGLIGIBLE_GAIN: f64 = 1e-4;
/// The error of z, in sizes.
const Z_ERROR: f64 = 1e-4;

impl Solving<'_> {
    pub(super) fn under_constraints(
        &self,
        values: &Values,
        at: &Iterates,
        noise: Noise,
        solution: &mut Solution,
    ) -> Asked<Option<Obstacle>> {
        if fitting_points(at.z.len() + at.x.len()) > values.allowance().min(self.control.room()) {
            return Ok(Some(Obstacle::TooCostly));
        }
        let ground = &mut Ground { values, terrain: &mut Terrain::survey(values, &self.problem.start(), at)? };
        let nearest = ground.respond(at, false)?;
        let from = nearest.as_ref().map_or(at.clone(), |nearest| Iterates::new(nearest.z.clone(), at.x.clone()));
        // Quadratics stop short at a kink of g or of a constraint.
        if ground.has_kink(&[G, INNER], &from.joined())? {
            let descent = values.penalised(&ground.exact_penalty(), || self.descend(values, &from.z, &at.x, noise))?;
            let standings = ground.standings(&Iterates::new(descent.inner.z().into(), at.x.clone()))?;
            if !standings.iter().any(|standing| standing.is_broken && standing.level == Level::Inner) {
                return self.adopt(values, descent, &at.x, solution);
            }
        }
        let response = if self.search == Search::Nowhere { nearest } else { ground.respond(at, true)? };
        Ok(match response {
            Ok(response) => take(ground, response, &at.x, solution)?,
            Err(Trouble::Infeasible) => Some(Obstacle::Infeasible),
            Err(Trouble::Unbounded) => Some(Obstacle::NoMinimum),
            Err(Trouble::NotFinite) => Some(Obstacle::NotFinite(None)),
            Err(Trouble::Stuck) => Some(Obstacle::Stuck),
        })
    }

    /// Whether a z*(x) clearly breaks an outer constraint.
    pub(super) fn is_ruled_out(&self, values: &Values, at: &Iterates) -> Asked<bool> {
        Ok(!values.meets(Level::Outer, &at.z, &at.x)? && self.sketched(values, at, |ground| ground.rules_out(at))?)
    }

    pub fn standings(&self, values: &Values, at: &Iterates) -> Asked<Vec<Standing>> {
        if values.constraints().is_empty() {
            return Ok(Vec::new());
        }
        self.sketched(values, at, |ground| ground.standings(at))
    }

    fn sketched<T>(&self, values: &Values, at: &Iterates, work: impl FnOnce(&mut Ground) -> Asked<T>) -> Asked<T> {
        work(&mut Ground { values, terrain: &mut Terrain::sketch(values, &self.problem.start(), at, Limits::Nearby)? })
    }

    /// A point that meets all constraints, with Ψ there, if a descent from this one finds any.
    pub fn feasible_point(&self, values: &Values, at: &Iterates) -> Asked<Option<(Iterates, f64)>> {
        let ground = &mut Ground { values, terrain: &mut Terrain::survey(values, &self.problem.start(), at)? };
        let Ok(reply) = ground.follow(at.joined(), 1.0)? else { return Ok(None) };
        let Some(position) = ground.position(reply, Vec::new())? else { return Ok(None) };
        let end = Descent::new(position, 1.0).finished(ground)?;
        Ok(end.map(|end| (Iterates::split(&end.point.place, at.z.len()), end.point.objective)))
    }
}

fn take(ground: &mut Ground, response: Response, x: &[f64], solution: &mut Solution) -> Asked<Option<Obstacle>> {
    let Response { z, value, nearest, rivals, is_elsewhere, is_tied, is_ruled_out, .. } = response;
    let z_doubt = Z_ERROR * norm(&ground.terrain.sizes[..z.len()]);
    *solution = Solution { z, value, rivals, is_elsewhere, is_tied, z_doubt, ..solution.clone() };
    if let Some((z, own)) = nearest.filter(|_| is_tied) {
        let is_as_good = own <= value + NEGLIGIBLE_GAIN * ground.terrain.magnitudes(F).sum::<f64>();
        if is_as_good && !ground.rules_out(&Iterates::new(z.clone(), x.into()))? {
            // The best z becomes one of the others.
            solution.rivals.insert(0, std::mem::replace(&mut solution.z, z));
            solution.value = own;
            return Ok(None);
        }
        solution.tie = Some(Tie { z, value: own });
    }
    Ok(is_ruled_out.then_some(Obstacle::RuledOut))
}
