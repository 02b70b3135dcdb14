//! A bilevel problem whose Ψ is a sum of known terms, in rotated, shifted and rescaled coordinates.
//!
//! With u = Q·(x − origin)/unit, g makes each coordinate of w follow one of u, and f is the sum of the terms at w.
//! z is w, rotated, shifted and rescaled in its turn.

use super::limits::Limit;
use super::terms::{AT_BOUND, HARD, PLATEAUS, SMOOTH, STOPPED, Term};
use crate::oracle::{Iterates, Level};
use crate::problems::constraint::Constraint;
use crate::problems::custom::Problem;
use crate::random::{Seed, Stream};
use crate::vector::{distance, dot, pairwise};
use rand::RngExt;
use std::ops::RangeInclusive;

const MOST: usize = 10;

/// How g ties one coordinate of w to u.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Follower {
    Quadratic,
    Curved,
    /// w = u lies on a kink of g.
    Kinked,
    /// Each of these gives w = max(u, 0), or as good as that.
    Bounded,
    Lasso,
    Stiff,
    /// It would go to u + 1, and a constraint holds it at u.
    Pressing,
}

/// The map from a variable's own units to plain coordinates.
#[derive(Clone)]
struct Frame {
    rows: Vec<Vec<f64>>,
    origin: Vec<f64>,
    units: Vec<f64>,
}

#[derive(Clone)]
pub struct Generated {
    /// Each with its first coordinate and its steepness.
    pub terms: Vec<(&'static Term, usize, f64)>,
    pub followers: Vec<(Follower, f64)>,
    x_frame: Frame,
    z_frame: Frame,
    /// The factor and the offset of f, and of g.
    heights: [[f64; 2]; 2],
    pub start: Vec<f64>,
    /// The coordinates of u that may not be negative.
    pub bounded: Vec<usize>,
    pub limits: Vec<Limit>,
    /// How many units from their origins the other bounds of z and x lie.
    pub reach: f64,
}

pub fn pick<'a, T>(random: &mut Stream, choices: &'a [T]) -> &'a T {
    &choices[random.random_range(0..choices.len())]
}

/// 1 in half of the cases, and else a power of ten within so many decades.
pub fn magnitude(random: &mut Stream, decades: f64) -> f64 {
    if random.random_bool(0.5) { 1.0 } else { 10_f64.powf(random.random_range(-decades..decades)) }
}

impl Frame {
    fn new(random: &mut Stream, len: usize, is_rotated: bool) -> Self {
        let mut rows: Vec<Vec<f64>> =
            (0..len).map(|row| (0..len).map(|column| f64::from(row == column)).collect()).collect();
        if is_rotated {
            let gaussian = nalgebra::DMatrix::from_vec(len, len, Seed::new(random.random()).gaussian(len * len));
            rows = gaussian.qr().q().row_iter().map(|row| row.iter().copied().collect()).collect();
        }
        let (common, is_uneven) = (magnitude(random, 4.0), random.random_bool(0.3));
        let units: Vec<f64> = (0..len).map(|_| common * if is_uneven { magnitude(random, 2.0) } else { 1.0 }).collect();
        let shift = *pick(random, &[0.0, 0.0, 3.0, 3.0, 1000.0]);
        let origin = units.iter().map(|unit| unit * shift * random.random_range(-1.0..1.0)).collect();
        Self { rows, origin, units }
    }

    fn plain(&self, own: &[f64]) -> [f64; MOST] {
        let mut scaled = [0.0; MOST];
        (0..own.len()).for_each(|index| scaled[index] = (own[index] - self.origin[index]) / self.units[index]);
        let mut plain = [0.0; MOST];
        for (entry, row) in plain.iter_mut().zip(&self.rows) {
            *entry = row.iter().zip(&scaled).map(|(weight, scaled)| weight * scaled).sum();
        }
        plain
    }

    fn own(&self, plain: &[f64]) -> Vec<f64> {
        let column = |index: usize| self.rows.iter().map(|row| row[index]).collect::<Vec<_>>();
        (0..plain.len()).map(|index| self.origin[index] + self.units[index] * dot(&column(index), plain)).collect()
    }

    /// Only a frame that is not rotated can have a coordinate bounded at its origin.
    fn bounds(&self, reach: f64, is_bounded: impl Fn(usize) -> bool) -> Vec<RangeInclusive<f64>> {
        let least = |index: usize| self.origin[index] - if is_bounded(index) { 0.0 } else { reach * self.units[index] };
        (0..self.origin.len()).map(|index| least(index)..=self.origin[index] + reach * self.units[index]).collect()
    }
}

impl Generated {
    pub fn new(seed: u64) -> Self {
        let random = &mut Seed::new(seed).named("generated problem").stream();
        let len = *pick(random, &[1, 1, 2, 2, 2, 3, 3, 4, 5, 6, 7, 8, 9, 10]);
        let is_rotated = random.random_bool(0.75);
        let (mut terms, mut followers, mut start, mut bounded) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let is_trapped = random.random_bool(0.6);
        while start.len() < len {
            // The first term is a hard one, and later ones are less and less often.
            let is_hard = random.random_bool(1.0 / (1.0 + 0.7 * terms.len() as f64));
            let smooth = *pick(random, &[Follower::Quadratic, Follower::Quadratic, Follower::Curved]);
            let (term, follower) = match random.random_range(0..20) {
                _ if !is_hard => (pick(random, SMOOTH), smooth),
                0..2 => (pick(random, PLATEAUS), smooth),
                2..5 => {
                    (&STOPPED, *pick(random, &[Follower::Bounded, Follower::Bounded, Follower::Lasso, Follower::Stiff]))
                }
                5 => (pick(random, SMOOTH), Follower::Kinked),
                6..10 if !is_rotated => (pick(random, AT_BOUND), smooth),
                _ => (pick(random, HARD), smooth),
            };
            if start.len() + term.trap.len() > len {
                continue;
            }
            let is_bounded = AT_BOUND.iter().any(|other| other.name == term.name);
            bounded.extend(is_bounded.then_some(start.len()));
            terms.push((term, start.len(), 30_f64.powf(random.random())));
            for &trap in term.trap {
                let anywhere = random.random_range(if is_bounded { 0.0 } else { -1.8 }..1.8);
                start.push(if is_trapped && is_hard { trap } else { anywhere });
                followers.push((follower, magnitude(random, 1.5)));
            }
        }
        let is_z_rotated = random.random_bool(0.5) && followers.iter().all(|follower| follower.0 != Follower::Bounded);
        let mut height = || {
            let factor = magnitude(random, 6.0);
            [factor, factor * *pick(random, &[0.0, 0.0, 1.0, -100.0])]
        };
        let heights = [height(), height()];
        let (x_frame, z_frame) = (Frame::new(random, len, is_rotated), Frame::new(random, len, is_z_rotated));
        Self { terms, followers, x_frame, z_frame, heights, start, bounded, limits: Vec::new(), reach: f64::INFINITY }
    }

    fn coordinates<'a>(term: &Term, first: usize, all: &'a [f64]) -> &'a [f64] {
        &all[first..first + term.trap.len()]
    }

    pub fn starts_on_plateau(&self) -> bool {
        self.terms.iter().any(|&(term, first, _)| (term.is_flat)(Self::coordinates(term, first, &self.start)))
    }

    /// In x's own units. `None` if Ψ has no strict minimum at all.
    pub fn distance_to_minimum(&self, x: &[f64]) -> Option<f64> {
        let u = self.x_frame.plain(x);
        let mut nearest = Vec::new();
        for &(term, first, _) in &self.terms {
            let away = |minimum: &&&[f64]| distance(minimum, Self::coordinates(term, first, &u));
            nearest.extend(*term.minima.iter().min_by(|a, b| away(a).total_cmp(&away(b)))?);
        }
        Some(distance(x, &self.x_frame.own(&self.above_floors(&nearest))))
    }

    /// The length, in x's own units, of a step of 1 along each coordinate.
    pub fn unit(&self) -> f64 {
        crate::vector::norm(&self.x_frame.units)
    }

    pub fn is_flat_near(&self, x: &[f64]) -> bool {
        let u = self.x_frame.plain(x);
        let is_flat = |shift: f64, &(term, first, _): &(&Term, usize, f64)| {
            (term.is_flat)(&Self::coordinates(term, first, &u).iter().map(|u| u + shift).collect::<Vec<_>>())
        };
        self.terms.iter().any(|term| is_flat(0.02, term) || is_flat(-0.02, term))
    }

    /// Whether Ψ clearly falls along some coordinate of u, in a direction that is feasible.
    pub fn has_slope(&self, x: &[f64]) -> bool {
        const STEP: f64 = 1e-3;
        const SLOPE: f64 = 0.1;
        let u = &self.x_frame.plain(x)[..x.len()];
        let psi = |u: &[f64]| -> f64 {
            self.terms
                .iter()
                .map(|&(term, first, steepness)| (term.value)(Self::coordinates(term, first, u), steepness))
                .sum()
        };
        (0..u.len()).flat_map(|index| [(index, STEP), (index, -STEP)]).any(|(index, step)| {
            let mut moved = u.to_vec();
            moved[index] += step;
            psi(&self.above_floors(&moved)) < psi(u) - SLOPE * STEP
        })
    }

    /// The most by which a constraint is broken, beyond rounding.
    pub fn violation(&self, at: &Iterates) -> f64 {
        let (w, u) = (self.z_frame.plain(&at.z), self.x_frame.plain(&at.x));
        let violation =
            |limit: &Limit| if limit.is_equality { limit.value(&w, &u).abs() } else { -limit.value(&w, &u) };
        self.limits.iter().map(violation).filter(|&violation| violation > 1e-8).fold(0.0, f64::max)
    }

    pub fn describe(&self, x: &[f64]) -> String {
        let u = self.x_frame.plain(x);
        let term = |&(term, first, _): &(&Term, usize, f64)| {
            let at = crate::text::list(Self::coordinates(term, first, &u), 2, 3);
            format!("{} {:?} {at}", term.name, self.followers[first].0)
        };
        let limits = self.limits.iter().map(|limit| format!("{:?} {:.2?}", limit.level, limit.shape));
        self.terms.iter().map(term).chain(limits).collect::<Vec<_>>().join(", ")
    }
}

impl Problem for Generated {
    fn z0(&self) -> Vec<f64> {
        self.z_frame.origin.clone()
    }

    fn x0(&self) -> Vec<f64> {
        self.x_frame.own(&self.start)
    }

    fn inner(&self, z: &[f64], x: &[f64], _: u64) -> f64 {
        let (w, u) = (self.z_frame.plain(z), self.x_frame.plain(x));
        let pull = |(index, &(follower, weight)): (usize, &(Follower, f64))| {
            let (w, off) = (w[index], w[index] - u[index]);
            weight
                * match follower {
                    Follower::Quadratic | Follower::Bounded => off * off,
                    Follower::Curved => off * off / 2.0 + off.exp() - off,
                    Follower::Kinked => off * off + off.max(-2.0 * off),
                    Follower::Lasso => (off - 50.0).powi(2) / 2.0 + 50.0 * w.abs() - 1250.0,
                    Follower::Pressing => (off - 1.0).powi(2),
                    Follower::Stiff => off * off + 1e5 * w.min(0.0).powi(2),
                }
        };
        self.heights[1][1] + self.heights[1][0] * self.followers.iter().enumerate().map(pull).sum::<f64>()
    }

    fn outer(&self, z: &[f64], x: &[f64], _: u64) -> f64 {
        let w = self.z_frame.plain(z);
        let value = |&(term, first, steepness): &(&Term, usize, f64)| match term.name == STOPPED.name {
            true => {
                let u = self.x_frame.plain(x)[first];
                steepness * (2.0 * w[first] - u + 0.1 * u * u)
            }
            false => (term.value)(Self::coordinates(term, first, &w), steepness),
        };
        self.heights[0][1] + self.heights[0][0] * self.terms.iter().map(value).sum::<f64>()
    }

    fn z_bounds(&self) -> Vec<RangeInclusive<f64>> {
        self.z_frame.bounds(self.reach, |index| self.followers[index].0 == Follower::Bounded)
    }

    fn constraints(&self) -> Vec<Constraint> {
        let constraint = |limit: &Limit| {
            let (own, z_frame, x_frame) = (limit.clone(), self.z_frame.clone(), self.x_frame.clone());
            let function = move |z: &[f64], x: &[f64]| own.unit * own.value(&z_frame.plain(z), &x_frame.plain(x));
            let constraint = match limit.level {
                Level::Inner => Constraint::inner("limit", function),
                Level::Outer => Constraint::outer("limit", function),
            };
            if limit.is_equality { constraint.equality() } else { constraint }
        };
        self.limits.iter().map(constraint).collect()
    }

    fn x_bounds(&self) -> Vec<RangeInclusive<f64>> {
        self.x_frame.bounds(self.reach, |index| self.bounded.contains(&index))
    }
}

/// The listed minima are checked against the terms' values alone, since every verdict is judged by them.
#[test]
fn every_listed_minimum_is_one_and_a_grid_finds_no_other() {
    const STEP: f64 = 1.0 / 64.0;
    for term in SMOOTH.iter().chain(HARD).chain(PLATEAUS) {
        let len = term.trap.len();
        let offsets = |reach: i32| {
            (0..(2 * reach + 1).pow(len as u32))
                .map(move |n| [n % (2 * reach + 1), n / (2 * reach + 1)].map(|k| f64::from(k - reach))[..len].to_vec())
        };
        let is_lowest = |at: &[f64], step: f64, reach: i32| {
            let mut others = offsets(reach).filter(|offset| offset.iter().any(|&entry| entry != 0.0));
            others.all(|offset| {
                (term.value)(&pairwise(at, &offset, |at, offset| at + step * offset), 2.0) > (term.value)(at, 2.0)
            })
        };
        assert!(term.minima.iter().all(|minimum| is_lowest(minimum, 1e-3, 2)), "{}", term.name);
        for at in offsets(128).map(|offset| offset.iter().map(|entry| entry * STEP).collect::<Vec<_>>()) {
            let is_listed = term.minima.iter().any(|minimum| distance(minimum, &at) < 4.0 * STEP);
            assert!(is_listed || !(is_lowest(&at, STEP, 1) && is_lowest(&at, STEP, 32)), "{} at {at:?}", term.name);
        }
    }
}
