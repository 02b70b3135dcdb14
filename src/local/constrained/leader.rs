//! The descent of Ψ along one minimum of g.
//!
//! g's other minima are its rivals. Each is one more outer constraint: it must not be lower. So the descent can slide
//! along an edge at which z*(x) would jump.

use super::follower::{Ground, Reply, Trouble};
use super::quadratic::Quadratic;
use super::region::{Point, Progress, Region};
use super::stationarity::Stationarity;
use super::subproblem::{Row, Subproblem};
use super::terrain::{F, G, INNER, OUTER};
use crate::local::constrained::parameters::*;
use crate::local::values::Asked;
use crate::oracle::Level;
use crate::vector::{add_scaled, largest_magnitude, scale};
use serde::{Deserialize, Serialize};

/// An x with a minimum of g.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Position {
    /// With f, the outer constraints, and then by how much g is higher at each rival.
    pub point: Point,
    pub reply: Reply,
    pub rivals: Vec<Reply>,
}

impl AsRef<Point> for Position {
    fn as_ref(&self) -> &Point {
        &self.point
    }
}

impl Ground<'_> {
    /// `None` if f or a constraint is not finite there.
    pub fn position(&mut self, reply: Reply, rivals: Vec<Reply>) -> Asked<Option<Position>> {
        let Some(mut point) = self.point(Some(F), &[OUTER], reply.point.place.clone())? else { return Ok(None) };
        point.constraints.extend(rivals.iter().map(|rival| rival.point.objective - reply.point.objective));
        Ok(Some(Position { point, reply, rivals }))
    }

    /// After a step, with g and its rivals solved again.
    pub fn after(&mut self, from: &Position, step: &[f64]) -> Asked<Option<Position>> {
        let radius = largest_magnitude(step).clamp(1e-3, 1e3);
        let Ok(reply) = self.follow(self.moved(&from.point.place, step), radius)? else { return Ok(None) };
        let p = self.terrain.p;
        let mut rivals = Vec::new();
        for rival in &from.rivals {
            let found = self.reply([&rival.point.place[..p], &reply.point.place[p..]].concat(), radius.min(0.3))?;
            if found == Err(Trouble::Unbounded) {
                return Ok(None);
            }
            rivals.push(found.unwrap_or_else(|_| reply.clone()));
        }
        self.position(reply, rivals)
    }

    /// Drops those that have run into another minimum.
    fn drop_lost_rivals(&self, at: &mut Position) {
        let first = at.point.constraints.len() - at.rivals.len();
        for place in (0..at.rivals.len()).rev() {
            let rival = &at.rivals[place].point;
            let is_same =
                |other: &Reply| self.terrain.distance(&other.point.place, &rival.place) < SAME_MINIMUM_DISTANCE;
            if at.rivals[..place].iter().chain([&at.reply]).any(is_same) {
                at.rivals.remove(place);
                at.point.constraints.remove(first + place);
            }
        }
    }

    /// By the envelope theorem, a rival's g follows x as its Lagrangian does.
    fn rival_row(&self, rival: &Reply, own: &Quadratic) -> Asked<Row> {
        let mut slope = self.objective(G, &rival.point, self.len())?.slope;
        for (row, multiplier) in self.rows(&[INNER], &rival.point, self.len())?.iter().zip(&rival.multipliers) {
            add_scaled(&mut slope, -multiplier / row.weight, &row.slope);
        }
        slope[..self.terrain.p].fill(0.0);
        add_scaled(&mut slope, -1.0, &own.slope);
        let mut lead = Quadratic::linear(rival.point.objective - own.value, slope);
        lead.error = 0.1 * self.tie(own.value);
        Ok(Row::new(lead, false, 10.0 * own.magnitude()))
    }

    pub fn outer_subproblem(&mut self, at: &Position) -> Asked<Subproblem> {
        let (p, len) = (self.terrain.p, self.len());
        let g = self.objective(G, &at.reply.point, len)?;
        let mut inner = self.rows(&[INNER], &at.reply.point, len)?;
        let bends = inner
            .iter()
            .zip(&at.reply.multipliers)
            .filter_map(|(row, multiplier)| Some(multiplier / row.weight * row.hessian()?));
        let mut curvature = bends.fold(g.hessian(), |sum, bend| sum - bend).rows(0, p).into_owned();
        let mut slope = g.slope[..p].to_vec();
        if g.magnitude_in_first(p).is_normal() {
            self.terrain.note_inner_scale(g.magnitude_in_first(p));
            scale(&mut slope, g.magnitude_in_first(p).recip());
            curvature /= g.magnitude_in_first(p);
        }
        let room = self.room(&at.point.place, len);
        for (axis, [below, above]) in room.iter().copied().enumerate().take(p) {
            let along = |sign: f64| (0..len).map(|other| if other == axis { sign } else { 0.0 }).collect();
            let sides = [(-below, 1.0), (above, -1.0)].into_iter().filter(|side| side.0.is_finite());
            inner.extend(Row::paired(
                sides.map(|(room, sign)| Row::new(Quadratic::linear(room, along(sign)), false, 0.0)).collect(),
            ));
        }
        let mut rows = self.rows(&[OUTER], &at.point, len)?;
        for rival in &at.rivals {
            rows.push(self.rival_row(rival, &g)?);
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

    /// The sum by which the outer constraints are broken, in sizes, by the fits at the start.
    pub fn outer_violation(&self, at: &Point) -> f64 {
        let each =
            self.values.constraints().of(Level::Outer).iter().zip(&at.constraints).zip(self.terrain.magnitudes(OUTER));
        each.map(|((constraint, &value), scale)| constraint.violation(value) / if scale > 0.0 { scale } else { 1.0 })
            .sum()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Descent {
    pub at: Position,
    region: Region,
    steps: u32,
    /// f as it was some steps ago.
    earlier: f64,
    /// Then it only chooses among the z at which g is equally low.
    holds_x: bool,
    /// The lowest position on the way that met all constraints.
    pub lowest: Option<Position>,
}

impl Descent {
    pub fn new(at: Position, radius: f64) -> Self {
        Self { at, region: Region::new(radius), steps: 0, earlier: f64::INFINITY, holds_x: false, lowest: None }
    }

    pub fn at_fixed_x(at: Position) -> Self {
        Self { holds_x: true, ..Self::new(at, 2.0) }
    }

    /// Its lowest feasible position.
    pub fn finished(mut self, ground: &mut Ground) -> Asked<Option<Position>> {
        while !self.advance(ground)? {}
        Ok(self.lowest)
    }

    /// Whether its last steps together have gained next to nothing, as where g is too flat to be solved exactly.
    fn is_crawling(&mut self, scale: f64) -> bool {
        let value = self.at.point.objective;
        self.steps.is_multiple_of(STALL_STEPS)
            && (std::mem::replace(&mut self.earlier, value) - value).abs() < STALL_DECREASE * scale
    }

    /// Takes one step. Returns whether it has ended.
    pub fn advance(&mut self, ground: &mut Ground) -> Asked<bool> {
        ground.drop_lost_rivals(&mut self.at);
        let mut subproblem = ground.outer_subproblem(&self.at)?;
        if self.holds_x {
            subproblem.room[ground.terrain.p..].fill([0.0; 2]);
        }
        let from = self.at.clone();
        // A step that seemed feasible by the last fits may not be by these.
        let is_feasible = subproblem.violation(&from.point.constraints) == 0.0;
        if is_feasible && self.lowest.as_ref().is_none_or(|lowest| from.point.objective < lowest.point.objective) {
            self.lowest = Some(from.clone());
        }
        self.steps += 1;
        let has_run_away = ground.terrain.distance(&ground.terrain.start, &from.point.place) > UNBOUNDED_DISTANCE;
        if !subproblem.is_finite()
            || self.steps > MAX_OUTER_STEPS
            || has_run_away
            || self.is_crawling(subproblem.objective.magnitude())
        {
            return Ok(true);
        }
        let (len, x) =
            (if self.holds_x { ground.terrain.p } else { ground.len() }, &from.point.place[ground.terrain.p..]);
        let is_allowed = |trial: &Position| !self.holds_x || trial.point.place.ends_with(x);
        let mut reach = |step: &[f64]| Ok(ground.after(&from, &step[..len])?.filter(is_allowed));
        if self.region.advance(&mut self.at, &subproblem, &mut reach)? == Progress::Moved {
            return Ok(false);
        }
        let lower_than = from.point.objective - 10.0 * (subproblem.tolerance + subproblem.objective.error);
        for (axis, length) in (ground.terrain.p..ground.len())
            .flat_map(|axis| [(axis, POLL_STEP), (axis, -POLL_STEP)])
            .filter(|_| is_feasible && !self.holds_x)
        {
            let step: Vec<f64> = (0..=axis).map(|other| if other == axis { length } else { 0.0 }).collect();
            if ground.moved(&from.point.place, &step) == from.point.place {
                continue;
            }
            let is_better = |trial: &Position| {
                trial.point.objective < lower_than && subproblem.violation(&trial.point.constraints) == 0.0
            };
            if let Some(trial) = ground.after(&from, &step)?.filter(is_better) {
                (self.at, self.region) = (trial, Region::new(10.0 * POLL_STEP));
                return Ok(false);
            }
        }
        Ok(true)
    }
}
