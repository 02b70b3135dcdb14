//! Single-level problems: minimising g at a fixed x, and restoring feasibility.

use super::linearised::Row;
use super::models::{G, INNER, Part, ScaledModels};
use super::quadratic::Quadratic;
use super::region::{Evaluated, Progress, TrustRegion};
use super::subproblem::Subproblem;
use crate::solver::constrained::parameters::*;
use crate::solver::values::{Interruptible, Values};
use serde::{Deserialize, Serialize};

/// Why a minimisation has failed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum SolveError {
    Infeasible,
    Unbounded,
    NotFinite,
    Stuck,
}

/// A minimum of g, with g and the inner constraints there.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct InnerSolution {
    pub point: Evaluated,
    pub multipliers: Vec<f64>,
}

/// The problem, as the solvers see it.
pub struct Context<'a> {
    pub values: &'a Values<'a>,
    pub models: &'a mut ScaledModels,
}

/// A problem of one level, in the first `len` coordinates.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub objective: Option<Part>,
    pub constraints: &'a [Part],
    pub len: usize,
}

impl Context<'_> {
    pub fn len(&self) -> usize {
        self.models.sizes.len()
    }

    pub fn moved(&self, position: &[f64], step: &[f64]) -> Vec<f64> {
        self.models.moved(self.values, position, step)
    }

    /// `None` if a value is not finite.
    pub fn point(
        &mut self,
        objective: Option<Part>,
        parts: &[Part],
        position: Vec<f64>,
    ) -> Interruptible<Option<Evaluated>> {
        let mut constraints = Vec::new();
        for &part in parts {
            constraints.extend(self.models.values(self.values, part, &position)?);
        }
        let objective = objective.map_or(Ok(vec![0.0]), |part| self.models.values(self.values, part, &position))?[0];
        let is_finite = objective.is_finite() && constraints.iter().all(|value| value.is_finite());
        Ok(is_finite.then_some(Evaluated { position, objective, constraints }))
    }

    pub fn objective(&self, part: Part, at: &Evaluated, len: usize) -> Interruptible<Quadratic> {
        Ok(self.models.fit(self.values, part, &at.position, &[at.objective], len)?.remove(0))
    }

    /// Linearises the leading entries of `at.constraints`, which must belong to these parts.
    pub fn rows(&self, parts: &[Part], at: &Evaluated, len: usize) -> Interruptible<Vec<Row>> {
        let mut rows = Vec::new();
        for &part in parts {
            let Part::Constraints(level) = part else { continue };
            let stated = self.values.constraints().of(level);
            let fits =
                self.models.fit(self.values, part, &at.position, &at.constraints[rows.len()..][..stated.len()], len)?;
            let each = fits.into_iter().zip(stated).zip(self.models.magnitudes(part));
            rows.extend(each.map(|((fit, constraint), scale)| Row::new(fit, constraint.is_equality, scale)));
        }
        Ok(Row::paired(rows))
    }

    pub fn room(&self, position: &[f64], len: usize) -> Vec<[f64; 2]> {
        (0..len).map(|axis| self.models.room(self.values, position, axis)).collect()
    }

    pub fn minimise(
        &mut self,
        task: Task,
        from: Vec<f64>,
        radius: f64,
    ) -> Interruptible<Result<InnerSolution, SolveError>> {
        let Some(mut at) = self.point(task.objective, task.constraints, from)? else {
            return Ok(Err(SolveError::NotFinite));
        };
        let mut region = TrustRegion::new(radius);
        for _ in 0..MAX_INNER_STEPS {
            let zero = Quadratic::linear(0.0, vec![0.0; task.len]);
            let objective = task.objective.map_or(Ok(zero), |part| self.objective(part, &at, task.len))?;
            let tolerance = INNER_TOLERANCE
                * (objective.magnitude() + if task.objective == Some(G) { self.models.inner_scale } else { 0.0 });
            let rows = self.rows(task.constraints, &at, task.len)?;
            let subproblem =
                Subproblem { objective, rows, room: self.room(&at.position, task.len), stationarity: None, tolerance };
            if !subproblem.is_finite() {
                return Ok(Err(SolveError::NotFinite));
            }
            let from = at.position.clone();
            match region.advance(&mut at, &subproblem, &mut |step| {
                self.point(task.objective, task.constraints, self.moved(&from, step))
            })? {
                Progress::Moved if self.models.distance(&self.models.start, &at.position) > UNBOUNDED_DISTANCE => {
                    return Ok(Err(SolveError::Unbounded));
                }
                Progress::Moved => {}
                Progress::AtRest => return Ok(Ok(InnerSolution { point: at, multipliers: region.multipliers })),
                Progress::Infeasible => return Ok(Err(SolveError::Infeasible)),
            }
        }
        Ok(Err(SolveError::Stuck))
    }

    /// The minimum of g that a descent from this point reaches, at its x.
    pub fn solve_inner(&mut self, from: Vec<f64>, radius: f64) -> Interruptible<Result<InnerSolution, SolveError>> {
        self.minimise(Task { objective: Some(G), constraints: &[INNER], len: self.models.p }, from, radius)
    }

    /// Moves z and x together until they meet these constraints.
    pub fn restore_feasibility(
        &mut self,
        constraints: &[Part],
        from: Vec<f64>,
        radius: f64,
    ) -> Interruptible<Result<Vec<f64>, SolveError>> {
        Ok(self
            .minimise(Task { objective: None, constraints, len: self.len() }, from, radius)?
            .map(|inner_solution| inner_solution.point.position))
    }

    /// Like [`Self::solve_inner`], but if no z is feasible at this x, it first moves x until one is.
    pub fn solve_inner_or_restore(
        &mut self,
        from: Vec<f64>,
        radius: f64,
    ) -> Interruptible<Result<InnerSolution, SolveError>> {
        match self.solve_inner(from.clone(), radius)? {
            Err(SolveError::Infeasible) => match self.restore_feasibility(&[INNER], from, radius)? {
                Ok(position) => self.solve_inner(position, radius),
                Err(error) => Ok(Err(error)),
            },
            other => Ok(other),
        }
    }
}
