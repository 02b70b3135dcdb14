//! The evidence for a verdict: what a run's point breaks, whether g is lower elsewhere, and whether descents come back.
//!
//! It is given the point and no word of the method. It makes its own fits, from its own random starts.

use super::follower::{Ground, Reply, Trouble};
use super::leader::{Descent, Position};
use super::rivals::SAME;
use super::terrain::{F, G, INNER, OUTER, Terrain};
use crate::local::values::{Asked, Values};
use crate::oracle::{Iterates, Level};
use crate::random::Seed;
use crate::vector::{distance, norm};

/// No constraint may be broken by more, in its own units and in sizes. Neither may g be further above its least value.
const TOLERANCE: f64 = 1e-4;
/// The descents of g in a thorough search.
const INNER_STARTS: u64 = 32;
/// x is moved this many sizes away for a restart. Where that leads lower, the shorter one tells a saddle from a neighbour.
const KICKS: [f64; 2] = [0.03, 0.003];
/// A restart has come back within this share of its kick.
const RETURN: f64 = 0.1;

pub struct Examiner<'a> {
    values: &'a Values<'a>,
    terrain: Terrain,
}

/// One constraint at one point.
pub struct Standing {
    pub level: Level,
    pub place: usize,
    /// In its own units.
    pub violation: f64,
    pub is_broken: bool,
    pub is_active: bool,
}

/// What the inner level does at one x.
pub struct Response {
    position: Position,
    /// By how much g is higher at the z that was given, if by more than the tolerance.
    pub excess: Option<f64>,
    /// Whether its z lies in another hollow of g than that one.
    pub is_elsewhere: bool,
    /// Whether other z were found at which g is as low.
    pub is_tied: bool,
    /// Whether its z clearly breaks an outer constraint, so that f there is no value of Ψ.
    pub is_ruled_out: bool,
}

/// What descents from round a point show. Distances are in x's own units.
pub enum Surroundings {
    Minimum {
        radius: f64,
    },
    /// `is_hidden` if the fits at the point show no way there.
    Lower {
        x: Vec<f64>,
        gain: f64,
        is_hidden: bool,
    },
    Flat,
    Unsettled,
}

impl Response {
    /// z and then x.
    pub fn place(&self) -> &[f64] {
        &self.position.point.place
    }

    pub fn value(&self) -> f64 {
        self.position.point.objective
    }
}

impl<'a> Examiner<'a> {
    pub fn new(values: &'a Values<'a>, terrain: Terrain) -> Self {
        Self { values, terrain }
    }

    /// How much f changes over one size.
    pub fn outer_scale(&self) -> f64 {
        self.terrain.magnitudes(F).sum()
    }

    pub fn into_terrain(self) -> Terrain {
        self.terrain
    }

    fn ground(&mut self) -> Ground<'_> {
        Ground { values: self.values, terrain: &mut self.terrain }
    }

    /// `place` holds z and then x.
    pub fn outer_value(&mut self, place: &[f64]) -> Asked<f64> {
        Ok(self.terrain.values(self.values, F, place)?[0])
    }

    pub fn standings(&mut self, place: &[f64]) -> Asked<Vec<Standing>> {
        let mut standings = Vec::new();
        for (level, part) in [(Level::Inner, INNER), (Level::Outer, OUTER)] {
            let found = self.terrain.values(self.values, part, place)?;
            let each = self.values.constraints().of(level).iter().zip(found).zip(self.terrain.magnitudes(part));
            standings.extend(each.enumerate().map(|(place, ((constraint, value), scale))| {
                let (violation, scale) = (constraint.violation(value), if scale > 0.0 { scale } else { 1.0 });
                let is_met = violation <= TOLERANCE * scale.min(1.0);
                Standing { level, place, violation, is_broken: !is_met, is_active: value.abs() <= TOLERANCE * scale }
            }));
        }
        Ok(standings)
    }

    /// Solves for z from the given one. If `is_thorough`, it also looks for lower minima, and for ties that suit f better.
    pub fn respond(&mut self, at: &Iterates, is_thorough: bool) -> Asked<Result<Response, Trouble>> {
        let (place, start_scale) = ([&at.z[..], &at.x].concat(), self.terrain.magnitudes(G).sum::<f64>());
        let ground = &mut self.ground();
        let nearest = ground.reply(place.clone(), 0.1)?;
        let mut minima = Vec::from_iter(nearest.clone().ok());
        if is_thorough && nearest != Err(Trouble::Unbounded) {
            let Some(all) = ground.minima(&place, minima, INNER_STARTS, Seed::new(0).named("examiner"))? else {
                return Ok(Err(Trouble::Unbounded));
            };
            minima = all;
        }
        let Some(least) = minima.first().map(|lowest| lowest.point.objective) else {
            return Ok(Err(nearest.err().unwrap_or(Trouble::Stuck)));
        };
        let tied: Vec<&Reply> =
            minima.iter().filter(|minimum| minimum.point.objective <= least + ground.tie(least)).collect();
        let mut positions = Vec::new();
        for &reply in tied.iter().take(8) {
            let rivals = minima.iter().filter(|other| *other != reply).take(3).cloned().collect();
            positions.extend(ground.position(reply.clone(), rivals)?);
        }
        let rank = |ground: &Ground, position: &Position| {
            (ground.outer_violation(&position.point) > 1e-7, position.point.objective)
        };
        let Some(mut position) = positions
            .into_iter()
            .min_by(|a, b| rank(ground, a).partial_cmp(&rank(ground, b)).unwrap_or(std::cmp::Ordering::Equal))
        else {
            return Ok(Err(Trouble::NotFinite));
        };
        let mut is_tied = tied.len() > 1 || is_thorough && ground.has_level_floor(&minima[0])?;
        if is_thorough && let Some(lowest) = Descent::at_fixed_x(position.clone()).finished(ground)? {
            is_tied |= ground.terrain.distance(&lowest.point.place, &position.point.place) > SAME;
            position = lowest;
        }
        let excess = ground.terrain.values(ground.values, G, &place)?[0] - least;
        let tolerance = (0.5 * TOLERANCE * least.abs().max(1.0))
            .min(0.1 * TOLERANCE * start_scale.max(ground.terrain.inner_scale) + ground.tie(least));
        // Sizes that are far too short would hide a plain slope from every descent.
        if is_thorough && ground.is_lower_nearby(&minima[0].point.place, least - tolerance)? {
            return Ok(Err(Trouble::Stuck));
        }
        let is_elsewhere = nearest.is_ok_and(|nearest| nearest.point.objective > least + tolerance);
        let is_ruled_out = ground.outer_violation(&position.point) > 10.0 * TOLERANCE;
        Ok(Ok(Response {
            position,
            is_ruled_out,
            excess: Some(excess).filter(|excess| excess.is_nan() || *excess > tolerance),
            is_elsewhere,
            is_tied,
        }))
    }

    /// `negligible` is a fall of Ψ that does not count against the point.
    pub fn surroundings(&mut self, response: &Response, negligible: f64) -> Asked<Surroundings> {
        let ground = &mut self.ground();
        let (p, own) = (ground.terrain.p, &response.position);
        let lower = |end: &Position, is_hidden| Surroundings::Lower {
            x: end.point.place[p..].into(),
            gain: own.point.objective - end.point.objective,
            is_hidden,
        };
        let Some(candidate) = Descent::new(own.clone(), KICKS[1]).finished(ground)? else {
            return Ok(Surroundings::Unsettled);
        };
        let apart =
            |ground: &Ground, end: &Position| norm(&ground.terrain.step(&candidate.point.place, &end.point.place)[p..]);
        if candidate.point.objective < own.point.objective - negligible {
            return Ok(lower(&candidate, false));
        }
        let fit = ground.objective(F, &candidate.point, ground.len())?;
        let level = 1e-7 * fit.magnitude() + 10.0 * fit.error;
        let in_x = |a: &Position, b: &Position| distance(&a.point.place[p..], &b.point.place[p..]);
        let mut radius = TOLERANCE * norm(&ground.terrain.sizes[p..]);
        let mut verdict = None;
        for restart in 0..2 * (ground.len() - p).min(3) {
            let direction = Seed::new(restart as u64 / 2).named("kick").gaussian(ground.len() - p);
            for kick in KICKS {
                let length = kick / norm(&direction) * if restart % 2 == 0 { 1.0 } else { -1.0 };
                let step: Vec<f64> =
                    vec![0.0; p].into_iter().chain(direction.iter().map(|part| length * part)).collect();
                let Some(kicked) = ground.after(&candidate, &step)? else { continue };
                let Some(end) = Descent::new(kicked, kick).finished(ground)? else { continue };
                let (rise, has_returned) =
                    (end.point.objective - candidate.point.objective, apart(ground, &end) <= RETURN * kick);
                let has_jumped =
                    ground.terrain.distance(&end.point.place[..p], &candidate.point.place[..p]) > 10.0 * kick;
                let finding = match rise {
                    _ if has_returned && rise >= -negligible => {
                        radius = radius.max(2.0 * in_x(&end, &candidate));
                        break;
                    }
                    rise if rise < -level => lower(&end, true),
                    rise if rise <= level => Surroundings::Flat,
                    _ if has_jumped => break,
                    _ => Surroundings::Unsettled,
                };
                match finding {
                    _ if kick != KICKS[1] => {}
                    Surroundings::Lower { .. } => return Ok(finding),
                    _ => verdict = verdict.or(Some(finding)),
                }
            }
        }
        Ok(verdict.unwrap_or(Surroundings::Minimum { radius: radius + in_x(own, &candidate) }))
    }
}
