//! Descents of Ψ from the given start, and from others: until one ends feasibly, or until nothing lower turns up.
//!
//! It is a value that advances one stage at a time, so that it can be stored between two.

use super::follower::{Ground, Reply, Task};
use super::leader::{Descent, Position};
use super::rivals::SAME;
use super::terrain::{F, INNER, OUTER, Terrain};
use crate::local::values::{Asked, Values};
use crate::oracle::{Iterates, Level};
use crate::random::Seed;
use rand::RngExt;
use serde::{Deserialize, Serialize};

const FIRST_RADIUS: f64 = 2.0;
/// A local search gives up on feasibility after this many starts.
const LOCAL_STARTS: u64 = 12;
/// A global one ends after so many starts without a lower minimum, and so many more for each coordinate of x.
const PATIENCE: [u64; 2] = [40, 10];
/// The descents of g that check a minimum, and the times that one descent of Ψ goes on after such a check.
const INNER_STARTS: u64 = 8;
const MOST_CHECKS: u32 = 6;
const MOST_RIVALS: usize = 3;
const LISTED_MINIMA: usize = 10;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Minimum {
    pub z: Vec<f64>,
    pub x: Vec<f64>,
    pub value: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Search {
    is_global: bool,
    /// As two halves, since TOML has no room for 64 bits.
    seed: [u32; 2],
    terrain: Option<Terrain>,
    descent: Option<Descent>,
    /// Of the present descent: whether it has come to rest, and how often it has been checked.
    awaits_check: bool,
    checks: u32,
    pub starts: u64,
    /// The start that last found a lower minimum.
    fruitful_start: u64,
    /// The distinct ones, the lowest first.
    pub minima: Vec<Minimum>,
    pub best: Iterates,
    pub has_ended: bool,
}

impl Search {
    pub fn new(from: &Iterates, is_global: bool, seed: Seed) -> Self {
        let seed = [(seed.bits() >> 32) as u32, seed.bits() as u32];
        Self {
            is_global,
            seed,
            terrain: None,
            descent: None,
            awaits_check: false,
            checks: 0,
            starts: 0,
            fruitful_start: 0,
            minima: Vec::new(),
            best: from.clone(),
            has_ended: false,
        }
    }

    /// From its best point, for other values.
    pub fn begin_again(&mut self) {
        *self = Self { seed: self.seed, ..Self::new(&self.best, self.is_global, Seed::new(0)) };
    }

    fn seed(&self) -> Seed {
        Seed::new(u64::from(self.seed[0]) << 32 | u64::from(self.seed[1])).child(self.starts)
    }

    /// Takes one stage. If it is interrupted it must not go on: keep a copy for that.
    pub fn advance(&mut self, values: &Values) -> Asked<()> {
        let Some(mut terrain) = self.terrain.take() else {
            self.terrain = Some(Terrain::survey(values, &self.best)?);
            return Ok(());
        };
        let ground = &mut Ground { values, terrain: &mut terrain };
        match self.descent.take() {
            None => self.begin(ground)?,
            Some(descent) if self.awaits_check => self.check(ground, descent)?,
            Some(mut descent) => {
                self.awaits_check = descent.advance(ground)?;
                if self.minima.is_empty() {
                    let (z, x) = descent.lowest.as_ref().unwrap_or(&descent.at).point.place.split_at(ground.terrain.p);
                    self.best = Iterates::new(z.into(), x.into());
                }
                self.descent = Some(descent);
            }
        }
        let patience = PATIENCE[0] + PATIENCE[1] * self.best.x.len() as u64;
        let is_content = if self.is_global {
            self.starts >= 2 * self.fruitful_start + patience
        } else {
            !self.minima.is_empty() || self.starts >= LOCAL_STARTS
        };
        self.has_ended = self.descent.is_none() && is_content;
        self.terrain = Some(terrain);
        Ok(())
    }

    /// The given start, and then in turn: anywhere, where f is lower along each x from the lowest minimum, where f is
    /// low if g is ignored, anywhere, near the lowest minimum, and anywhere.
    fn begin(&mut self, ground: &mut Ground) -> Asked<()> {
        let (seed, len) = (self.seed(), ground.len());
        let mut random = seed.named("kind").stream();
        let mut from = match self.minima.first() {
            _ if self.starts == 0 => ground.terrain.start.clone(),
            Some(lowest) if self.starts % 6 == 2 => {
                let (mut place, mut value) = ([&lowest.z[..], &lowest.x].concat(), lowest.value);
                for axis in ground.terrain.p..len {
                    ground.scan(Level::Outer, &mut place, &mut value, axis, seed.child(axis as u64))?;
                }
                if value < lowest.value - self.resolution(ground) { place } else { ground.scattered(&place, len, seed) }
            }
            Some(lowest) if self.starts % 6 == 5 => {
                let (reach, share) = (10_f64.powf(random.random_range(-1.5..0.3)), random.random_range(0.2..1.0));
                let hop: Vec<f64> = seed
                    .gaussian(len)
                    .iter()
                    .map(|draw| if random.random_bool(share) { reach * draw } else { 0.0 })
                    .collect();
                ground.moved(&[&lowest.z[..], &lowest.x].concat(), &hop)
            }
            _ => ground.scattered(&ground.terrain.start.clone(), len, seed),
        };
        let task = Task { objective: (self.starts % 6 == 3).then_some(F), constraints: &[INNER, OUTER], len };
        if let Ok(feasible) = ground.minimise(task, from.clone(), 1.0)? {
            from = feasible.point.place;
        }
        // A short first step keeps near the start, and a long one lets the fits choose among far pieces.
        let radius = if self.starts.is_multiple_of(2) { FIRST_RADIUS } else { 0.1 };
        (self.starts, self.checks, self.awaits_check) = (self.starts + 1, 0, false);
        let Ok(reply) = ground.follow(from, 0.5)? else { return Ok(()) };
        // Some begin on the lowest minimum of g and know its rivals, so that they stop at an edge and do not fall over it.
        let mut minima = vec![reply];
        if self.is_global && self.starts % 3 == 2 {
            minima = ground
                .minima(&minima[0].point.place.clone(), minima, INNER_STARTS / 2, seed.named("rivals"))?
                .unwrap_or_default();
        }
        if let Some((own, rivals)) = minima.split_first() {
            let position = ground.position(own.clone(), rivals.iter().take(MOST_RIVALS).cloned().collect())?;
            self.descent = position.map(|position| Descent::new(position, radius));
        }
        Ok(())
    }

    /// A global search goes on if g is lower elsewhere, or as low with a lower f.
    fn check(&mut self, ground: &mut Ground, descent: Descent) -> Asked<()> {
        (self.checks, self.awaits_check) = (self.checks + 1, false);
        let Some(end) = descent.lowest else { return self.change_over(ground, descent.at) };
        let is_known = self.minima.iter().any(|known| {
            ground.terrain.distance(&[&known.z[..], &known.x].concat(), &end.point.place) < SAME
                && known.value <= end.point.objective + self.resolution(ground)
        });
        if is_known {
            return Ok(());
        }
        if !self.is_global {
            self.record(ground, &end);
            return Ok(());
        }
        let is_lowest =
            self.minima.first().is_none_or(|lowest| end.point.objective < lowest.value - self.resolution(ground));
        let starts = if is_lowest { 3 * INNER_STARTS } else { INNER_STARTS };
        let known = [vec![end.reply.clone()], end.rivals.clone()].concat();
        let Some(minima) = ground.minima(&end.point.place, known, starts, self.seed().child(self.checks.into()))?
        else {
            return Ok(());
        };
        let least = minima.iter().map(|minimum| minimum.point.objective).fold(f64::INFINITY, f64::min);
        let as_low = least + ground.tie(least);
        if end.reply.point.objective > as_low {
            let (own, rivals): (Vec<Reply>, Vec<Reply>) = minima
                .into_iter()
                .partition(|minimum| ground.terrain.distance(&minimum.point.place, &end.point.place) < SAME);
            let own = own.into_iter().next().unwrap_or(end.reply);
            return self.go_on(ground, own, rivals);
        }
        self.record(ground, &end);
        for tied in minima.iter().filter(|minimum| minimum.point.objective <= as_low && **minimum != end.reply) {
            let lower_than = end.point.objective - self.resolution(ground);
            let is_better = |there: &Position| there.point.objective < lower_than;
            if ground
                .position(tied.clone(), Vec::new())?
                .filter(|_| self.descent.is_none())
                .as_ref()
                .is_some_and(is_better)
            {
                self.go_on(ground, tied.clone(), minima.iter().filter(|other| *other != tied).cloned().collect())?;
            }
        }
        Ok(())
    }

    /// A descent that could not get below its rivals goes on along the lowest of them.
    fn change_over(&mut self, ground: &mut Ground, mut at: Position) -> Asked<()> {
        at.rivals.sort_by(|a, b| a.point.objective.total_cmp(&b.point.objective));
        match at.rivals.first_mut().filter(|rival| rival.point.objective < at.reply.point.objective) {
            Some(lowest) => {
                std::mem::swap(lowest, &mut at.reply);
                self.go_on(ground, at.reply, at.rivals)
            }
            None => Ok(()),
        }
    }

    fn go_on(&mut self, ground: &mut Ground, own: Reply, mut rivals: Vec<Reply>) -> Asked<()> {
        rivals.truncate(MOST_RIVALS);
        if self.checks < MOST_CHECKS {
            self.descent = ground.position(own, rivals)?.map(|position| Descent::new(position, 0.3));
        }
        Ok(())
    }

    /// The least difference between two values of Ψ that counts.
    fn resolution(&self, ground: &Ground) -> f64 {
        1e-6 * ground.terrain.magnitudes(F).sum::<f64>()
    }

    fn record(&mut self, ground: &Ground, end: &Position) {
        let (resolution, value) = (self.resolution(ground), end.point.objective);
        if self.minima.first().is_none_or(|lowest| value < lowest.value - 10.0 * resolution) {
            self.fruitful_start = self.starts;
        }
        let (z, x) = end.point.place.split_at(ground.terrain.p);
        self.minima.push(Minimum { z: z.into(), x: x.into(), value });
        self.minima.sort_by(|a, b| a.value.total_cmp(&b.value));
        // Of those that lie together or along one level valley, the lowest stands for all.
        let mut kept: Vec<Minimum> = Vec::new();
        for minimum in self.minima.drain(..) {
            let is_twin = |lower: &Minimum| {
                let apart =
                    ground.terrain.distance(&[&lower.z[..], &lower.x].concat(), &[&minimum.z[..], &minimum.x].concat());
                apart < 30.0 * SAME || apart < 0.3 && minimum.value < lower.value + resolution
            };
            if kept.len() < LISTED_MINIMA && !kept.iter().any(is_twin) {
                kept.push(minimum);
            }
        }
        self.best = Iterates::new(kept[0].z.clone(), kept[0].x.clone());
        self.minima = kept;
    }
}
