//! Problems of one level: a minimum of g at some x, and the nearest point that meets constraints.

use super::quadratic::Quadratic;
use super::region::{Point, Progress, Region};
use super::subproblem::{Row, Subproblem};
use super::terrain::{G, INNER, Part, Terrain};
use crate::local::constrained::parameters::*;
use crate::local::values::{Asked, Values};
use serde::{Deserialize, Serialize};

/// Why there is no minimum to give.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Trouble {
    Infeasible,
    Unbounded,
    NotFinite,
    Stuck,
}

/// A minimum of g, with g and the inner constraints there.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Reply {
    pub point: Point,
    pub multipliers: Vec<f64>,
}

/// The problem, as the solvers see it.
pub struct Ground<'a> {
    pub values: &'a Values<'a>,
    pub terrain: &'a mut Terrain,
}

/// A problem of one level, in the first `len` coordinates.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub objective: Option<Part>,
    pub constraints: &'a [Part],
    pub len: usize,
}

impl Ground<'_> {
    pub fn len(&self) -> usize {
        self.terrain.sizes.len()
    }

    pub fn moved(&self, place: &[f64], step: &[f64]) -> Vec<f64> {
        self.terrain.moved(self.values, place, step)
    }

    /// `None` if a value is not finite.
    pub fn point(&mut self, objective: Option<Part>, parts: &[Part], place: Vec<f64>) -> Asked<Option<Point>> {
        let mut constraints = Vec::new();
        for &part in parts {
            constraints.extend(self.terrain.values(self.values, part, &place)?);
        }
        let objective = objective.map_or(Ok(vec![0.0]), |part| self.terrain.values(self.values, part, &place))?[0];
        let is_finite = objective.is_finite() && constraints.iter().all(|value| value.is_finite());
        Ok(is_finite.then_some(Point { place, objective, constraints }))
    }

    pub fn objective(&self, part: Part, at: &Point, len: usize) -> Asked<Quadratic> {
        Ok(self.terrain.fit(self.values, part, &at.place, &[at.objective], len)?.remove(0))
    }

    /// For the first of a point's constraints, which belong to these parts.
    pub fn rows(&self, parts: &[Part], at: &Point, len: usize) -> Asked<Vec<Row>> {
        let mut rows = Vec::new();
        for &part in parts {
            let Part::Constraints(level) = part else { continue };
            let stated = self.values.constraints().of(level);
            let fits =
                self.terrain.fit(self.values, part, &at.place, &at.constraints[rows.len()..][..stated.len()], len)?;
            let each = fits.into_iter().zip(stated).zip(self.terrain.magnitudes(part));
            rows.extend(each.map(|((fit, constraint), scale)| Row::new(fit, constraint.is_equality, scale)));
        }
        Ok(Row::paired(rows))
    }

    pub fn room(&self, place: &[f64], len: usize) -> Vec<[f64; 2]> {
        (0..len).map(|axis| self.terrain.room(self.values, place, axis)).collect()
    }

    pub fn minimise(&mut self, task: Task, from: Vec<f64>, radius: f64) -> Asked<Result<Reply, Trouble>> {
        let Some(mut at) = self.point(task.objective, task.constraints, from)? else {
            return Ok(Err(Trouble::NotFinite));
        };
        let mut region = Region::new(radius);
        for _ in 0..MAX_INNER_STEPS {
            let level = Quadratic::linear(0.0, vec![0.0; task.len]);
            let objective = task.objective.map_or(Ok(level), |part| self.objective(part, &at, task.len))?;
            let tolerance = INNER_TOLERANCE
                * (objective.magnitude() + if task.objective == Some(G) { self.terrain.inner_scale } else { 0.0 });
            let rows = self.rows(task.constraints, &at, task.len)?;
            let subproblem =
                Subproblem { objective, rows, room: self.room(&at.place, task.len), stationarity: None, tolerance };
            if !subproblem.is_finite() {
                return Ok(Err(Trouble::NotFinite));
            }
            let from = at.place.clone();
            match region.advance(&mut at, &subproblem, &mut |step| {
                self.point(task.objective, task.constraints, self.moved(&from, step))
            })? {
                Progress::Moved if self.terrain.distance(&self.terrain.start, &at.place) > UNBOUNDED_DISTANCE => {
                    return Ok(Err(Trouble::Unbounded));
                }
                Progress::Moved => {}
                Progress::AtRest => return Ok(Ok(Reply { point: at, multipliers: region.multipliers })),
                Progress::Infeasible => return Ok(Err(Trouble::Infeasible)),
            }
        }
        Ok(Err(Trouble::Stuck))
    }

    /// The minimum of g that a descent from this place reaches, at its x.
    pub fn reply(&mut self, from: Vec<f64>, radius: f64) -> Asked<Result<Reply, Trouble>> {
        self.minimise(Task { objective: Some(G), constraints: &[INNER], len: self.terrain.p }, from, radius)
    }

    /// Moves z and x together until they meet these constraints.
    pub fn repair(&mut self, constraints: &[Part], from: Vec<f64>, radius: f64) -> Asked<Result<Vec<f64>, Trouble>> {
        Ok(self
            .minimise(Task { objective: None, constraints, len: self.len() }, from, radius)?
            .map(|reply| reply.point.place))
    }

    /// Like a reply, but an x that leaves no feasible z is moved until it does.
    pub fn follow(&mut self, from: Vec<f64>, radius: f64) -> Asked<Result<Reply, Trouble>> {
        match self.reply(from.clone(), radius)? {
            Err(Trouble::Infeasible) => match self.repair(&[INNER], from, radius)? {
                Ok(place) => self.reply(place, radius),
                Err(trouble) => Ok(Err(trouble)),
            },
            other => Ok(other),
        }
    }
}
