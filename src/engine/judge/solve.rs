//! Finds z*(x) afresh, and with it Ψ(x).

use crate::error::{Error, Result};
use crate::local::{
    self, Asked, Averaging, Inner, Interruption, Noise, Noises, Request, Values, roughness, typical_sizes,
};
use crate::oracle::{Control, Failure, Iterates, Level, Oracle, Shape};
use crate::problems::own::measured_samples;
use crate::problems::{Instance, Scope};
use crate::random::Seed;
use crate::vector::{add_scaled, difference, distance, norm, pairwise};
use rand::RngExt;
use serde::{Deserialize, Serialize};

/// A thorough solve takes as many samples of g as make it cost about this much, and at least so many.
const THOROUGH_EVALS: u64 = 50_000;
const LEAST_THOROUGH_SAMPLES: u64 = 256;
/// Where calls are short, it takes so few that they would cover this many solves.
const SOLVES_IN_ROOM: u64 = 8;
/// It gives up after this many evaluations or, if each is large, this many numbers. But it may
/// always take as many evaluations as the run did.
const MOST_EVALS: u64 = 300_000;
const MOST_ENTRIES: u64 = 1_000_000_000;
/// How often a value with unseeded noise is asked for.
const COPIES: u64 = 16;
/// In a search for other minima: the points that are tried, how many of the lowest are solved
/// from (of a program, and of a formula), and how many sizes away they may lie where z has no bounds.
const SCOUTS: usize = 24;
const FOLLOWED_SCOUTS: [usize; 2] = [2, 6];
const SCOUTING_REACH: f64 = 3.0;
const LARGEST_SCOUTED: usize = 12;
/// The errors of g at two equally low minima are within this factor.
const TWIN_ERRORS: f64 = 1e4;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Solution {
    pub z: Vec<f64>,
    /// Ψ, or NaN if there is an obstacle.
    pub value: f64,
    pub obstacle: Option<Obstacle>,
    /// Whether this lies in another hollow of g than the run's own z.
    pub is_elsewhere: bool,
    /// Another z at which g is as low, and f is not the same.
    pub tie: Option<Tie>,
    /// How far z may be from the minimum.
    pub z_doubt: f64,
    pub evals: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Obstacle {
    NotFinite(Option<Failure>),
    NoMinimum,
    Stuck,
    TooCostly,
    Crashed(String),
    Infeasible,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tie {
    pub z: Vec<f64>,
    pub value: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Best {
    pub value: f64,
    pub evals: u64,
    /// z*(x), and not the run's own z.
    pub z: Vec<f64>,
    pub x: Vec<f64>,
}

/// Where else to look for a lower g.
#[derive(Clone, Copy, PartialEq)]
pub enum Search {
    Nowhere,
    /// A program may crash anywhere else.
    WithinBounds,
    Anywhere,
}

pub struct Solving<'a> {
    problem: &'a dyn Instance,
    averaging: Averaging,
    most_evals: u64,
    scope: Scope,
    search: Search,
    pub control: Control,
}

/// Where one descent of g ended.
struct Descent {
    z: Vec<f64>,
    g: f64,
    error: f64,
    z_doubt: f64,
    obstacle: Option<local::Obstacle>,
}

impl Descent {
    /// A descent from a huge g can end anywhere, with a huge error. That does not make it as low as a good one.
    fn is_below(&self, other: &Self) -> bool {
        self.g < other.g - 10.0 * (self.error + other.error.min(TWIN_ERRORS * self.error))
    }
}

impl Solution {
    pub fn unknown(at: &Iterates) -> Self {
        Self {
            z: at.z.clone(),
            value: f64::NAN,
            obstacle: None,
            is_elsewhere: false,
            tie: None,
            z_doubt: 0.0,
            evals: 0,
        }
    }

    pub fn has_crashed(&self) -> bool {
        matches!(self.obstacle, Some(Obstacle::Crashed(_)))
    }

    pub fn was_too_costly(&self) -> bool {
        self.obstacle == Some(Obstacle::TooCostly)
    }
}

/// The points in a solve that goes smoothly.
fn usual_points(p: usize) -> u64 {
    8 + Inner::usual_points(p)
}

/// g needs several samples for each coordinate to have one minimum.
fn least_samples(shape: &Shape) -> Averaging {
    let inner = measured_samples(shape.inner_samples, Scope::Live).end.max(shape.inner_samples.min(4 * shape.p as u64));
    Averaging { inner, outer: measured_samples(shape.outer_samples, Scope::Live).end, first: 0 }
}

/// Of a solve that goes smoothly, on the fewest samples.
pub fn usual_calls(shape: &Shape) -> u64 {
    let averaging = least_samples(shape);
    averaging.inner * usual_points(shape.p) + averaging.outer
}

impl<'a> Solving<'a> {
    pub fn live(problem: &'a dyn Instance, most_evals: u64, control: &Control) -> Self {
        Self {
            problem,
            averaging: least_samples(&problem.shape()),
            most_evals,
            scope: Scope::Live,
            search: Search::Nowhere,
            control: control.measuring(),
        }
    }

    pub fn thorough(problem: &'a dyn Instance, run_evals: u64, search: Search, control: &Control) -> Self {
        let shape = problem.shape();
        let most_evals = MOST_EVALS.min(MOST_ENTRIES / (shape.p + shape.d) as u64).max(run_evals);
        let live = Self::live(problem, most_evals, control);
        let (points, room) = (usual_points(shape.p), control.room() / SOLVES_IN_ROOM);
        let affordable = (THOROUGH_EVALS / points).max(LEAST_THOROUGH_SAMPLES).min(room / points);
        let averaging = Averaging {
            inner: shape.inner_samples.min(affordable).max(live.averaging.inner),
            outer: measured_samples(shape.outer_samples, Scope::Full).end.min(room).max(live.averaging.outer),
            first: 0,
        };
        let is_small = averaging.inner * usual_points(shape.p) <= 2000 && shape.p <= LARGEST_SCOUTED;
        Self { averaging, scope: Scope::Full, search: if is_small { search } else { Search::Nowhere }, ..live }
    }

    pub fn usual_cost(&self) -> u64 {
        self.averaging.inner * usual_points(self.problem.shape().p) + self.averaging.outer
    }

    /// A program that crashes here has not failed the run, which never asked for these points.
    pub fn solve(&self, at: &Iterates) -> Result<Solution> {
        let oracle = Oracle::new(self.problem, &self.control);
        let mut solution = Solution::unknown(at);
        match self.find(&oracle, at, &mut solution) {
            Ok(obstacle) => solution.obstacle = obstacle,
            Err(Interruption::OutOfEvaluations(_) | Interruption::Failed(Error::OutOfCalls)) => {
                solution.obstacle = Some(Obstacle::TooCostly);
            }
            Err(Interruption::Failed(Error::Stopped)) => return Err(Error::Stopped),
            Err(Interruption::Failed(error)) => solution.obstacle = Some(Obstacle::Crashed(error.to_string())),
        }
        Ok(Solution { evals: oracle.count(), ..solution })
    }

    /// At the start, which is where a run that blew up can still be measured, and at the end if that is sound.
    pub fn noises(&self, start: &Iterates, end: Option<&Iterates>) -> Result<Noises> {
        let oracle = Oracle::new(self.problem, &self.control);
        let values = Values::new(&oracle, Averaging::SINGLE, u64::MAX)?;
        let measure = || -> Asked<Noises> {
            let at_start = Noises::measure(&values, &start.z, &start.x)?;
            let Some(end) = end.filter(|_| !at_start.matter()) else { return Ok(at_start) };
            let at_end = Noises::measure(&values, &end.z, &end.x)?.rounded_or_unseeded();
            let inner = self.or_rough(&values, Level::Inner, end, at_end.inner)?;
            Ok(Noises { inner, outer: self.or_rough(&values, Level::Outer, end, at_end.outer)? })
        };
        Ok(Interruption::unless_unaffordable(measure())?.unwrap_or_default())
    }

    fn or_rough(&self, values: &Values, level: Level, at: &Iterates, noise: Noise) -> Asked<Noise> {
        if noise.matters() {
            return Ok(noise);
        }
        let start = self.problem.start();
        let sizes = |start: &[f64], at: &[f64], limits| {
            pairwise(&typical_sizes(start, limits), &difference(at, start), |size, way| size.max(way.abs()))
        };
        let sizes = [sizes(&start.z, &at.z, &values.bounds().z), sizes(&start.x, &at.x, &values.bounds().x)];
        Ok(roughness(values, level, at, [&sizes[0], &sizes[1]])?.unwrap_or(noise))
    }

    fn find(&self, oracle: &Oracle, at: &Iterates, solution: &mut Solution) -> Asked<Option<Obstacle>> {
        if self.usual_cost() > self.most_evals.min(self.control.room().saturating_mul(super::OPTIMISM)) {
            return Ok(Some(Obstacle::TooCostly));
        }
        let values_by = |averaging| Values::new(oracle, averaging, self.most_evals.saturating_sub(oracle.count()));
        let mut values = values_by(self.averaging)?;
        let mut noise = Noise::measure(&values, Level::Inner, &at.z, &at.x)?;
        if noise.is_unseeded() && self.scope == Scope::Full && self.averaging.inner < COPIES {
            values = values_by(Averaging { inner: COPIES, outer: self.averaging.outer.max(COPIES), first: 0 })?;
            noise = Noise::measure(&values, Level::Inner, &at.z, &at.x)?;
        }
        if self.scope == Scope::Full && self.averaging.inner == 1 {
            noise = self.or_rough(&values, Level::Inner, at, noise)?;
        }
        let mut lowest = self.descend(&values, &at.z, &at.x, noise)?;
        let mut others = Vec::new();
        for z in self.other_starts(&values, at, &lowest)? {
            let mut other = self.descend(&values, &z, &at.x, noise)?;
            let has_no_answer = lowest.obstacle.is_some_and(|obstacle| obstacle != local::Obstacle::Unbounded);
            if other.obstacle.is_none() && (other.is_below(&lowest) || has_no_answer) {
                solution.is_elsewhere |= has_ridge_between(&values, &lowest, &other, &at.x)?;
                std::mem::swap(&mut lowest, &mut other);
            }
            others.push(other);
        }
        let not_finite = || Some(Obstacle::NotFinite(oracle.take_failures().last));
        match lowest.obstacle {
            Some(local::Obstacle::Unbounded) => return Ok(Some(Obstacle::NoMinimum)),
            Some(local::Obstacle::Stuck) => return Ok(Some(Obstacle::Stuck)),
            Some(local::Obstacle::NotFinite) => return Ok(not_finite()),
            None => {}
        }
        let value = values.at(Level::Outer, &lowest.z, &at.x)?;
        if !value.is_finite() {
            return Ok(not_finite());
        }
        let is_tied = |other: &Descent| {
            other.obstacle.is_none()
                && !lowest.is_below(other)
                && distance(&other.z, &lowest.z) > 10.0 * (lowest.z_doubt + other.z_doubt)
        };
        for Descent { z, .. } in others.into_iter().filter(is_tied) {
            let there = values.at(Level::Outer, &z, &at.x)?;
            if (there - value).abs() > solution.tie.as_ref().map_or(0.0, |tie| (tie.value - value).abs()) {
                solution.tie = Some(Tie { z, value: there });
            }
        }
        solution.z = lowest.z;
        solution.value = value;
        solution.z_doubt = lowest.z_doubt;
        Ok(None)
    }

    fn descend(&self, values: &Values, from: &[f64], x: &[f64], noise: Noise) -> Asked<Descent> {
        let mut inner = Inner::new(&self.problem.start().z, from, &values.bounds().z);
        let obstacle = inner.solve(values, Request::first(x, noise))?.err();
        let is_compared = self.search != Search::Nowhere && obstacle.is_none();
        let g = if is_compared { values.at(Level::Inner, inner.z(), x)? } else { f64::NAN };
        Ok(Descent { error: inner.value_error(noise), z_doubt: norm(&inner.errors), z: inner.at.place, g, obstacle })
    }

    /// The problem's own start, and the lowest of some points that are spread about it.
    fn other_starts(&self, values: &Values, at: &Iterates, own: &Descent) -> Asked<Vec<Vec<f64>>> {
        if self.search == Search::Nowhere {
            return Ok(Vec::new());
        }
        let start = self.problem.start().z;
        let limits = &values.bounds().z;
        let sizes = typical_sizes(&start, limits);
        let range = |index: usize| {
            let [min, max] = limits.of(index);
            let reach = if self.search == Search::Anywhere {
                SCOUTING_REACH * sizes[index].max(own.z[index].abs())
            } else {
                0.0
            };
            if (max - min).is_finite() {
                [min, max]
            } else {
                [min.max(start[index] - reach), max.min(start[index] + reach)]
            }
        };
        let mut random = Seed::new(0).stream();
        // A share beyond 0 to 1 lands on a bound, where a g that curves down has its minimum.
        let mut coordinate =
            |[low, high]: [f64; 2]| low + (high - low) * random.random_range(-0.1..1.1_f64).clamp(0.0, 1.0);
        let mut scouts: Vec<Vec<f64>> =
            (0..SCOUTS).map(|_| (0..start.len()).map(|index| coordinate(range(index))).collect()).collect();
        scouts.retain(|scout| *scout != start);
        let heights = values
            .around(Level::Inner, &start, &at.x, scouts.len(), &|place, z, _| z.copy_from_slice(&scouts[place]))?;
        let mut ranked: Vec<_> = heights.into_iter().zip(scouts).filter(|(value, _)| value.is_finite()).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let lowest = ranked
            .into_iter()
            .take(FOLLOWED_SCOUTS[usize::from(self.search == Search::Anywhere)])
            .map(|(_, scout)| scout);
        // A g that is even about its start has its twin minimum there.
        let mut mirrored = pairwise(&start, &own.z, |start, own| 2.0 * start - own);
        limits.clip(&mut mirrored);
        let mirrored = Some(mirrored).filter(|mirrored| self.search == Search::Anywhere && *mirrored != start);
        Ok((start != at.z).then_some(start).into_iter().chain(mirrored).chain(lowest).collect())
    }
}

/// Without a ridge, both lie in one hollow, and the higher descent has only ended short.
fn has_ridge_between(values: &Values, higher: &Descent, lower: &Descent, x: &[f64]) -> Asked<bool> {
    const SHARES: [f64; 5] = [0.01, 0.05, 0.25, 0.5, 0.75];
    let way = difference(&lower.z, &higher.z);
    let between =
        values.around(Level::Inner, &higher.z, x, SHARES.len(), &|number, z, _| add_scaled(z, SHARES[number], &way))?;
    Ok(!between.iter().all(|&g| g <= higher.g + higher.error))
}
