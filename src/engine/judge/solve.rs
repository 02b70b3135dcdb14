//! Finds z*(x) afresh, and with it Ψ(x).

use crate::error::{Error, Result};
use crate::local::{Averaging, Inner, InnerProgress, Means, Noise, typical_sizes};
use crate::oracle::{Control, Failure, Iterates, Level, Oracle};
use crate::problems::pointwise::measured_samples;
use crate::problems::{Instance, Scope};
use crate::random::Seed;
use crate::vector::{distance, norm, pairwise};
use rand::RngExt;
use serde::{Deserialize, Serialize};

/// A thorough solve takes as many samples of g as make it cost about this much, and at least so many.
const THOROUGH_EVALS: u64 = 50_000;
const LEAST_THOROUGH_SAMPLES: u64 = 256;
/// It gives up after this many evaluations or, if each is large, this many numbers. But it may
/// always take as many evaluations as the run did.
const MOST_EVALS: u64 = 300_000;
const MOST_ENTRIES: u64 = 1_000_000_000;
/// How often a value with unseeded noise is asked for.
const COPIES: u64 = 16;
/// In a search for other minima: the points that are tried, how many of the lowest are solved
/// from, and how many sizes away they may lie where z has no bounds.
const SCOUTS: usize = 24;
const FOLLOWED_SCOUTS: usize = 2;
const SCOUTING_REACH: f64 = 3.0;
const LARGEST_SCOUTED: usize = 12;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Solution {
    pub z: Vec<f64>,
    /// Ψ, or NaN if there is an obstacle.
    pub value: f64,
    pub obstacle: Option<Obstacle>,
    /// Whether this lies in another hollow of g than the run's own z.
    pub is_elsewhere: bool,
    /// Another z at which g is as low, and f lower.
    pub tie: Option<Tie>,
    /// How far z may be from the minimum.
    pub z_doubt: f64,
    pub evals: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Obstacle {
    NotFinite(Option<Failure>),
    NoMinimum,
    TooCostly,
    Crashed(String),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tie {
    pub z: Vec<f64>,
    pub value: f64,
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
    pub problem: &'a dyn Instance,
    pub averaging: Averaging,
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
    progress: InnerProgress,
}

impl Descent {
    fn is_below(&self, other: &Self) -> bool {
        self.g < other.g - 10.0 * (self.error + other.error) - 1e-9 * other.g.abs()
    }
}

impl Solution {
    pub fn has_crashed(&self) -> bool {
        matches!(self.obstacle, Some(Obstacle::Crashed(_)))
    }
}

/// The points in a solve that goes smoothly.
fn usual_points(p: usize) -> u64 {
    8 + Inner::points(p).min(12 * p as u64) * if p > LARGEST_SCOUTED { 2 } else { 1 }
}

impl<'a> Solving<'a> {
    pub fn live(problem: &'a dyn Instance, most_evals: u64, control: &Control) -> Self {
        let shape = problem.shape();
        // g needs several samples for each coordinate to have one minimum.
        let inner =
            measured_samples(shape.inner_samples, Scope::Live).end.max(shape.inner_samples.min(4 * shape.p as u64));
        let averaging = Averaging { inner, outer: measured_samples(shape.outer_samples, Scope::Live).end, first: 0 };
        Self {
            problem,
            averaging,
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
        let affordable = (THOROUGH_EVALS / usual_points(shape.p)).max(LEAST_THOROUGH_SAMPLES).max(live.averaging.inner);
        let averaging = Averaging {
            inner: shape.inner_samples.min(affordable),
            outer: measured_samples(shape.outer_samples, Scope::Full).end,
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
        let mut solution = Solution {
            z: at.z.clone(),
            value: f64::NAN,
            obstacle: None,
            is_elsewhere: false,
            tie: None,
            z_doubt: 0.0,
            evals: 0,
        };
        match self.find(&oracle, at, &mut solution) {
            Ok(obstacle) => solution.obstacle = obstacle,
            Err(Error::Stopped) => return Err(Error::Stopped),
            Err(error) => solution.obstacle = Some(Obstacle::Crashed(error.to_string())),
        }
        Ok(Solution { evals: oracle.count(), ..solution })
    }

    fn find(&self, oracle: &Oracle, at: &Iterates, solution: &mut Solution) -> Result<Option<Obstacle>> {
        if self.usual_cost() > self.most_evals {
            return Ok(Some(Obstacle::TooCostly));
        }
        let means = |averaging| Means::new(oracle, averaging, Noise::POINTS);
        let mut averaging = self.averaging;
        let mut noise = Noise::measure(&means(averaging)?, Level::Inner, &at.z, &at.x)?;
        if noise.is_unseeded() && self.scope == Scope::Full && averaging.inner < COPIES {
            averaging = Averaging { inner: COPIES, outer: averaging.outer.max(COPIES), first: 0 };
            noise = Noise::measure(&means(averaging)?, Level::Inner, &at.z, &at.x)?;
        }
        let descend = |z: &[f64]| self.descend(oracle, averaging, z, &at.x, noise);
        let mut lowest = descend(&at.z)?;
        // A long descent keeps the coarse differences that suited its start.
        if self.scope == Scope::Full
            && lowest.progress.has_answer()
            && distance(&lowest.z, &at.z) > 0.5 * norm(&lowest.z)
        {
            lowest = descend(&lowest.z)?;
        }
        let mut others = Vec::new();
        for z in self.other_starts(&means(averaging)?, at, &lowest)? {
            let mut other = descend(&z)?;
            if other.progress.has_answer() && (other.is_below(&lowest) || lowest.progress == InnerProgress::NotFinite) {
                solution.is_elsewhere = true;
                std::mem::swap(&mut lowest, &mut other);
            }
            others.push(other);
        }
        let not_finite = || Some(Obstacle::NotFinite(oracle.take_failures().last));
        match lowest.progress {
            InnerProgress::Going => return Ok(Some(Obstacle::TooCostly)),
            InnerProgress::NoMinimum => return Ok(Some(Obstacle::NoMinimum)),
            InnerProgress::NotFinite => return Ok(not_finite()),
            InnerProgress::Solved | InnerProgress::Stuck => {}
        }
        let value = means(averaging)?.at(Level::Outer, &lowest.z, &at.x)?;
        if !value.is_finite() {
            return Ok(not_finite());
        }
        let is_tied = |other: &Descent| {
            other.progress.has_answer()
                && !lowest.is_below(other)
                && distance(&other.z, &lowest.z) > 10.0 * (lowest.z_doubt + other.z_doubt)
        };
        let mut tied: Vec<Vec<f64>> = others.into_iter().filter(is_tied).map(|other| other.z).collect();
        // In a flat valley, f falls on the far side from where it rises.
        for (first, share) in tied.first().cloned().iter().flat_map(|first| [(first, 1.0), (first, 0.2)]) {
            let mut mirrored = pairwise(&lowest.z, first, |own, other| own + share * (own - other));
            oracle.bounds.z.clip(&mut mirrored);
            tied.extend(Some(descend(&mirrored)?).filter(is_tied).map(|other| other.z));
        }
        for z in tied {
            let there = means(averaging)?.at(Level::Outer, &z, &at.x)?;
            if there < solution.tie.as_ref().map_or(value, |tie| tie.value) {
                solution.tie = Some(Tie { z, value: there });
            }
        }
        solution.z = lowest.z;
        solution.value = value;
        solution.z_doubt = lowest.z_doubt;
        Ok(None)
    }

    fn descend(&self, oracle: &Oracle, averaging: Averaging, from: &[f64], x: &[f64], noise: Noise) -> Result<Descent> {
        let mut inner = Inner::new(&self.problem.start().z, &oracle.bounds.z);
        inner.begin(from);
        let mut progress = InnerProgress::Going;
        let mut last_cost = 0;
        while progress == InnerProgress::Going && oracle.count() + last_cost <= self.most_evals {
            let counted_before = oracle.count();
            progress = inner.iterate(&Means::new(oracle, averaging, Inner::points(from.len()))?, x, noise)?;
            last_cost = oracle.count() - counted_before;
        }
        let is_compared = self.search != Search::Nowhere && progress.has_answer();
        let g = if is_compared { Means::new(oracle, averaging, 1)?.at(Level::Inner, &inner.z, x)? } else { f64::NAN };
        Ok(Descent { error: inner.doubt(), z_doubt: norm(&inner.errors), z: inner.z, g, progress })
    }

    /// The problem's own start, and the lowest of some points that are spread about it.
    fn other_starts(&self, means: &Means, at: &Iterates, own: &Descent) -> Result<Vec<Vec<f64>>> {
        if self.search == Search::Nowhere {
            return Ok(Vec::new());
        }
        let start = self.problem.start().z;
        let limits = &means.oracle.bounds.z;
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
        let values = means
            .around(Level::Inner, &start, &at.x, scouts.len(), &|place, z, _| z.copy_from_slice(&scouts[place]))?;
        let mut ranked: Vec<_> = values.into_iter().zip(scouts).filter(|(value, _)| value.is_finite()).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let lowest = ranked.into_iter().take(FOLLOWED_SCOUTS).map(|(_, scout)| scout);
        Ok((start != at.z).then_some(start).into_iter().chain(lowest).collect())
    }
}
