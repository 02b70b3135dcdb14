//! The descent of Ψ by SQP, along one branch of local minima of g.
//!
//! Each other known local minimum of g adds an outer constraint: g must not be lower there. So the descent can follow a
//! boundary across which z*(x) would jump.

use super::follower::{Context, InnerSolution, SolveError};
use super::linearised::Row;
use super::models::{F, G, INNER, OUTER};
use super::quadratic::Quadratic;
use super::region::{Evaluated, Progress, TrustRegion};
use super::stationarity::Stationarity;
use super::subproblem::Subproblem;
use crate::oracle::Level;
use crate::solver::constrained::parameters::*;
use crate::solver::values::Interruptible;
use crate::vector::{add_scaled, largest_magnitude, scale};
use serde::{Deserialize, Serialize};

/// An x with a minimum of g.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct OuterPoint {
    /// Its objective is f. Its constraints are the outer ones, and then g's excess at each other minimum.
    pub point: Evaluated,
    pub inner_solution: InnerSolution,
    pub other_minima: Vec<InnerSolution>,
}

impl AsRef<Evaluated> for OuterPoint {
    fn as_ref(&self) -> &Evaluated {
        &self.point
    }
}

impl Context<'_> {
    /// `None` if f or a constraint is not finite there.
    pub fn outer_point(
        &mut self,
        inner_solution: InnerSolution,
        other_minima: Vec<InnerSolution>,
    ) -> Interruptible<Option<OuterPoint>> {
        let Some(mut point) = self.point(Some(F), &[OUTER], inner_solution.point.position.clone())? else {
            return Ok(None);
        };
        point.constraints.extend(
            other_minima.iter().map(|other_minimum| other_minimum.point.objective - inner_solution.point.objective),
        );
        Ok(Some(OuterPoint { point, inner_solution, other_minima }))
    }

    /// The point after a step, with each tracked minimum of g solved again. `None` if that fails.
    pub fn trial_point(&mut self, from: &OuterPoint, step: &[f64]) -> Interruptible<Option<OuterPoint>> {
        let radius = largest_magnitude(step).clamp(1e-3, 1e3);
        let Ok(inner_solution) = self.solve_inner_or_restore(self.moved(&from.point.position, step), radius)? else {
            return Ok(None);
        };
        let p = self.models.p;
        let mut other_minima = Vec::new();
        for other_minimum in &from.other_minima {
            let found = self.solve_inner(
                [&other_minimum.point.position[..p], &inner_solution.point.position[p..]].concat(),
                radius.min(0.3),
            )?;
            if found == Err(SolveError::Unbounded) {
                return Ok(None);
            }
            other_minima.push(found.unwrap_or_else(|_| inner_solution.clone()));
        }
        self.outer_point(inner_solution, other_minima)
    }

    /// Drops each other minimum of g that has merged with the descent's own or with an earlier one.
    fn drop_merged_minima(&self, at: &mut OuterPoint) {
        let first = at.point.constraints.len() - at.other_minima.len();
        for index in (0..at.other_minima.len()).rev() {
            let other_minimum = &at.other_minima[index].point;
            let is_same = |other: &InnerSolution| {
                self.models.distance(&other.point.position, &other_minimum.position) < SAME_MINIMUM_DISTANCE
            };
            if at.other_minima[..index].iter().chain([&at.inner_solution]).any(is_same) {
                at.other_minima.remove(index);
                at.point.constraints.remove(first + index);
            }
        }
    }

    /// The constraint that g is no lower at another minimum. By the envelope theorem, the gradient in x of g's value
    /// there is that of its Lagrangian.
    fn other_minimum_row(&self, other_minimum: &InnerSolution, own: &Quadratic) -> Interruptible<Row> {
        let mut slope = self.objective(G, &other_minimum.point, self.len())?.slope;
        for (row, multiplier) in
            self.rows(&[INNER], &other_minimum.point, self.len())?.iter().zip(&other_minimum.multipliers)
        {
            add_scaled(&mut slope, -multiplier / row.weight, &row.slope);
        }
        slope[..self.models.p].fill(0.0);
        add_scaled(&mut slope, -1.0, &own.slope);
        let mut lead = Quadratic::linear(other_minimum.point.objective - own.value, slope);
        lead.error = 0.1 * self.tie_tolerance(own.value);
        Ok(Row::new(lead, false, 10.0 * own.magnitude()))
    }

    pub fn outer_subproblem(&mut self, at: &OuterPoint) -> Interruptible<Subproblem> {
        let (p, len) = (self.models.p, self.len());
        let g = self.objective(G, &at.inner_solution.point, len)?;
        let mut inner = self.rows(&[INNER], &at.inner_solution.point, len)?;
        let curvatures = inner
            .iter()
            .zip(&at.inner_solution.multipliers)
            .filter_map(|(row, multiplier)| Some(multiplier / row.weight * row.hessian()?));
        let mut curvature = curvatures.fold(g.hessian(), |sum, entry| sum - entry).rows(0, p).into_owned();
        let mut slope = g.slope[..p].to_vec();
        if g.magnitude_in_first(p).is_normal() {
            self.models.note_inner_scale(g.magnitude_in_first(p));
            scale(&mut slope, g.magnitude_in_first(p).recip());
            curvature /= g.magnitude_in_first(p);
        }
        let room = self.room(&at.point.position, len);
        for (axis, [below, above]) in room.iter().copied().enumerate().take(p) {
            let along = |sign: f64| (0..len).map(|other| if other == axis { sign } else { 0.0 }).collect();
            let sides = [(-below, 1.0), (above, -1.0)].into_iter().filter(|side| side.0.is_finite());
            inner.extend(Row::paired(
                sides.map(|(room, sign)| Row::new(Quadratic::linear(room, along(sign)), false, 0.0)).collect(),
            ));
        }
        let mut rows = self.rows(&[OUTER], &at.point, len)?;
        for other_minimum in &at.other_minima {
            rows.push(self.other_minimum_row(other_minimum, &g)?);
        }
        let objective = self.objective(F, &at.point, len)?;
        let tolerance = OUTER_TOLERANCE * objective.magnitude();
        let room = room
            .into_iter()
            .enumerate()
            .map(|(axis, room)| if axis < p { [f64::NEG_INFINITY, f64::INFINITY] } else { room })
            .collect();
        Ok(Subproblem {
            objective,
            rows,
            room,
            stationarity: Some(Stationarity { slope, curvature, rows: inner }),
            tolerance,
        })
    }

    /// The total violation of the outer constraints, each divided by its magnitude at the start.
    pub fn outer_violation(&self, at: &Evaluated) -> f64 {
        let each =
            self.values.constraints().of(Level::Outer).iter().zip(&at.constraints).zip(self.models.magnitudes(OUTER));
        each.map(|((constraint, &value), scale)| constraint.violation(value) / if scale > 0.0 { scale } else { 1.0 })
            .sum()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Descent {
    pub at: OuterPoint,
    region: TrustRegion,
    steps: u32,
    /// f at the last test for a stall.
    earlier: f64,
    /// Whether x is fixed, so that the descent only chooses among the z at which g is equally low.
    holds_x: bool,
    /// The lowest feasible iterate so far.
    pub lowest: Option<OuterPoint>,
}

impl Descent {
    pub fn new(at: OuterPoint, radius: f64) -> Self {
        Self { at, region: TrustRegion::new(radius), steps: 0, earlier: f64::INFINITY, holds_x: false, lowest: None }
    }

    pub fn at_fixed_x(at: OuterPoint) -> Self {
        Self { holds_x: true, ..Self::new(at, 2.0) }
    }

    /// Runs the descent to its end, and returns its lowest feasible point.
    pub fn finished(mut self, context: &mut Context) -> Interruptible<Option<OuterPoint>> {
        while !self.advance(context)? {}
        Ok(self.lowest)
    }

    /// Whether the last steps together have hardly changed f, as where g is too flat to be solved accurately.
    fn is_too_slow(&mut self, scale: f64) -> bool {
        let value = self.at.point.objective;
        self.steps.is_multiple_of(STALL_STEPS)
            && (std::mem::replace(&mut self.earlier, value) - value).abs() < STALL_DECREASE * scale
    }

    /// Takes one step. Returns whether it has ended.
    pub fn advance(&mut self, context: &mut Context) -> Interruptible<bool> {
        context.drop_merged_minima(&mut self.at);
        let mut subproblem = context.outer_subproblem(&self.at)?;
        if self.holds_x {
            subproblem.room[context.models.p..].fill([0.0; 2]);
        }
        let from = self.at.clone();
        // Feasibility is tested again, since the tolerances have changed with the new fits.
        let is_feasible = subproblem.violation(&from.point.constraints) == 0.0;
        if is_feasible && self.lowest.as_ref().is_none_or(|lowest| from.point.objective < lowest.point.objective) {
            self.lowest = Some(from.clone());
        }
        self.steps += 1;
        let has_run_away = context.models.distance(&context.models.start, &from.point.position) > UNBOUNDED_DISTANCE;
        if !subproblem.is_finite()
            || self.steps > MAX_OUTER_STEPS
            || has_run_away
            || self.is_too_slow(subproblem.objective.magnitude())
        {
            return Ok(true);
        }
        let (len, x) =
            (if self.holds_x { context.models.p } else { context.len() }, &from.point.position[context.models.p..]);
        let is_allowed = |trial: &OuterPoint| !self.holds_x || trial.point.position.ends_with(x);
        let mut reach = |step: &[f64]| Ok(context.trial_point(&from, &step[..len])?.filter(is_allowed));
        if self.region.advance(&mut self.at, &subproblem, &mut reach)? == Progress::Moved {
            return Ok(false);
        }
        let lower_than = from.point.objective - 10.0 * (subproblem.tolerance + subproblem.objective.error);
        for (axis, length) in (context.models.p..context.len())
            .flat_map(|axis| [(axis, POLL_STEP), (axis, -POLL_STEP)])
            .filter(|_| is_feasible && !self.holds_x)
        {
            let step: Vec<f64> = (0..=axis).map(|other| if other == axis { length } else { 0.0 }).collect();
            if context.moved(&from.point.position, &step) == from.point.position {
                continue;
            }
            let is_better = |trial: &OuterPoint| {
                trial.point.objective < lower_than && subproblem.violation(&trial.point.constraints) == 0.0
            };
            if let Some(trial) = context.trial_point(&from, &step)?.filter(is_better) {
                (self.at, self.region) = (trial, TrustRegion::new(10.0 * POLL_STEP));
                return Ok(false);
            }
        }
        Ok(true)
    }
}
