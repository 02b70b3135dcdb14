//! Adds constraints and bounds to a generated problem: idle, active and degenerate ones, whose effect on its minima is known.

use super::problem::{Follower, Generated, magnitude, pick};
use super::terms::SMOOTH;
use crate::oracle::Level;
use crate::random::{Seed, Stream};
use crate::vector::{dot, pairwise};
use rand::RngExt;

/// A function of w and u that must be at least zero.
#[derive(Clone, Debug)]
pub enum Shape {
    /// A half-space or a ball in u or w, which is this far away.
    FarPlane(Vec<f64>, f64),
    FarBall(f64),
    /// One coordinate of u is at least this much. The function is linear, or else curved.
    Floor {
        index: usize,
        least: f64,
        is_curved: bool,
    },
    /// One coordinate of w is at most that of u, or at least zero.
    Follows(usize),
    Positive(usize),
}

#[derive(Clone, Debug)]
pub struct Limit {
    pub level: Level,
    pub shape: Shape,
    pub is_equality: bool,
    pub unit: f64,
}

impl Limit {
    /// Without its unit.
    pub fn value(&self, w: &[f64], u: &[f64]) -> f64 {
        let own = if self.level == Level::Inner { w } else { u };
        match self.shape {
            Shape::FarPlane(ref normal, distance) => distance - dot(normal, &own[..normal.len()]),
            Shape::FarBall(radius) => radius * radius - dot(own, own),
            Shape::Floor { index, least, is_curved: true } => (u[index] - least).asinh(),
            Shape::Floor { index, least, .. } => u[index] - least,
            Shape::Follows(index) => u[index] - w[index],
            Shape::Positive(index) => w[index],
        }
    }
}

fn far(random: &mut Stream) -> f64 {
    10_f64.powf(random.random_range(3.0..6.0))
}

impl Generated {
    /// A fifth are left as they are. The rest get loose limits, active ones, or both.
    pub fn with_limits(seed: u64) -> Self {
        let (mut problem, random) = (Self::new(seed), &mut Seed::new(seed).named("limits").stream());
        let kind = random.random_range(0..5);
        if matches!(kind, 1 | 2 | 4) {
            problem.loosely_limit(random);
        }
        if kind >= 3 {
            problem.actively_limit(random);
        }
        problem
    }

    fn add(&mut self, random: &mut Stream, level: Level, shape: Shape, is_equality: bool) {
        self.limits.push(Limit { level, shape, is_equality, unit: magnitude(random, 6.0) });
    }

    pub fn loosely_limit(&mut self, random: &mut Stream) {
        let kind = random.random_range(0..4);
        if kind != 0 {
            let normal = Seed::new(random.random()).gaussian(self.start.len());
            let shape = if kind == 1 { Shape::FarBall(far(random)) } else { Shape::FarPlane(normal, far(random)) };
            let level = *pick(random, &[Level::Inner, Level::Outer]);
            self.add(random, level, shape, false);
        }
        if kind == 0 || random.random_bool(0.3) {
            self.reach = far(random);
        }
    }

    fn actively_limit(&mut self, random: &mut Stream) {
        let first_new = self.limits.len();
        // Bounds become constraints. Where the follower stops at zero, its multiplier is zero at the minimum.
        for index in std::mem::take(&mut self.bounded) {
            self.add(random, Level::Outer, Shape::Floor { index, least: 0.0, is_curved: false }, false);
        }
        for index in 0..self.start.len() {
            if self.followers[index].0 == Follower::Bounded {
                self.followers[index].0 = Follower::Quadratic;
                self.add(random, Level::Inner, Shape::Positive(index), false);
            }
        }
        for (term, index, _) in self.terms.clone() {
            // A floor at a smooth term's own minimum has a multiplier of zero.
            if SMOOTH.iter().any(|smooth| smooth.name == term.name) && random.random_bool(0.4) {
                let (least, is_curved) = (*pick(random, &[0.0, 0.5, 0.5]), random.random_bool(0.5));
                self.add(random, Level::Outer, Shape::Floor { index, least, is_curved }, false);
            }
        }
        let index = random.random_range(0..self.start.len());
        let is_limited = |limit: &Limit| matches!(limit.shape, Shape::Positive(own) if own == index);
        let can_follow = matches!(self.followers[index].0, Follower::Quadratic | Follower::Curved)
            && !self.limits.iter().any(is_limited);
        if can_follow && (self.limits.len() == first_new || random.random_bool(0.3)) {
            self.followers[index].0 = Follower::Pressing;
            let is_equality = random.random_bool(0.3);
            self.add(random, Level::Inner, Shape::Follows(index), is_equality);
        }
        // A constraint that is stated twice leaves the multipliers undetermined.
        if let Some(twin) = self.limits.get(first_new).cloned().filter(|_| random.random_bool(0.25)) {
            self.add(random, twin.level, twin.shape, twin.is_equality);
        }
    }

    /// The least value of each coordinate of u.
    pub fn floors(&self) -> Vec<f64> {
        let mut floors = vec![f64::NEG_INFINITY; self.start.len()];
        self.bounded.iter().for_each(|&index| floors[index] = 0.0);
        for limit in &self.limits {
            if let Shape::Floor { index, least, .. } = limit.shape {
                floors[index] = least;
            }
        }
        floors
    }

    pub fn above_floors(&self, u: &[f64]) -> Vec<f64> {
        pairwise(u, &self.floors(), f64::max)
    }
}
