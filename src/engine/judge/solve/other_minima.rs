//! The search for other minima of g at one x, while no constraint is in the way.

use super::{Descent, SOLVES_IN_ROOM, Solving, Tie};
use crate::oracle::{Iterates, Level};
use crate::random::Seed;
use crate::solver::constrained::LOOSE_LIMIT_FACTOR;
use crate::solver::{self, Interruptible, Interruption, Noise, Request, Values, typical_sizes};
use crate::vector::{add_scaled, difference, distance, pairwise};
use rand::RngExt;

/// The points that are tried, and how many of the lowest are solved from: for a program, and for a formula.
const SAMPLES: usize = 24;
const FOLLOWED_WITHIN_BOUNDS: usize = 2;
const FOLLOWED_ANYWHERE: usize = 6;
/// Where z has no bounds or loose ones, they lie this many sizes away at most.
const REACH: f64 = 3.0;
/// The errors of g at two equally low minima are within this factor.
const TWIN_ERRORS: f64 = 1e4;
/// Two minima are as low if g differs by this fraction of the ridge between them, and f differs from this fraction of its size.
const TIE: f64 = 1e-6;

/// Where else to look for a lower g.
#[derive(Clone, Copy, PartialEq)]
pub enum InnerSearch {
    Nowhere,
    /// A program may crash anywhere else.
    WithinBounds,
    Anywhere,
}

pub(super) struct Minima {
    pub lowest: Descent,
    /// Whether that lies in another basin than the nearest minimum.
    pub is_elsewhere: bool,
    /// Whether g is as low at another z, at which f differs.
    pub is_tied: bool,
    /// Of those, the one with the least f, if that is lower than at `lowest`.
    pub better_tie: Option<Tie>,
}

impl Descent {
    /// A descent from a huge g can end anywhere, with a huge error. That does not make it as low as a good one.
    fn is_below(&self, other: &Self) -> bool {
        self.g < other.g - 10.0 * (self.error + other.error.min(TWIN_ERRORS * self.error))
    }
}

impl Solving<'_> {
    /// `None` if a descent meets a constraint, on which g may be lower still.
    pub(super) fn other_minima(
        &self,
        values: &Values,
        at: &Iterates,
        nearest: Descent,
        noise: Noise,
    ) -> Interruptible<Option<Minima>> {
        let mut others = Vec::new();
        // The search has an allowance of its own, so that Ψ is known even where it runs out.
        let searching = values
            .with_allowance(self.most_evals.min(self.control.room() / SOLVES_IN_ROOM).min(values.allowance() / 2))?;
        let mut descend_from_all = || {
            for z in self.other_starts(&searching, at, &nearest, noise)? {
                let Some(other) = self.descend_if_feasible(&searching, &z, &at.x, noise)? else { return Ok(false) };
                others.extend(
                    Some(other).filter(|other| matches!(other.obstacle, None | Some(solver::Obstacle::Unbounded))),
                );
            }
            Ok(true)
        };
        if Interruption::unless_out(descend_from_all())? == Some(false) {
            return Ok(None);
        }
        let mut minima = Minima { lowest: nearest, is_elsewhere: false, is_tied: false, better_tie: None };
        for other in others {
            let lowest = &minima.lowest;
            if lowest.obstacle == Some(solver::Obstacle::Unbounded) {
                break;
            } else if other.obstacle.is_some() {
                return Ok(Some(Minima { lowest: other, is_tied: false, ..minima }));
            }
            let is_apart =
                distance(other.inner.z(), lowest.inner.z()) > 10.0 * (lowest.z_error_bound + other.z_error_bound);
            let ridge = if is_apart { ridge_height(values, lowest, &other, &at.x)? } else { 0.0 };
            let is_as_low =
                !other.is_below(lowest) && !lowest.is_below(&other) || (other.g - lowest.g).abs() <= TIE * ridge;
            if lowest.obstacle.is_none() && is_as_low {
                let Some([own, value]) = self.distinct_values(values, [lowest, &other], &at.x, is_apart)? else {
                    continue;
                };
                minima.is_tied = true;
                if value < minima.better_tie.as_ref().map_or(own, |tie| tie.value) {
                    minima.better_tie = Some(Tie { z: other.inner.z().into(), value });
                }
            } else if lowest.obstacle.is_some() || other.is_below(lowest) {
                // Without a ridge, both lie in one basin, and the higher descent has only ended short.
                let is_elsewhere = minima.is_elsewhere || ridge.is_nan() || ridge > lowest.error;
                minima = Minima { lowest: other, is_elsewhere, is_tied: false, better_tie: None };
            }
        }
        Ok(Some(minima))
    }

    /// f at two minima of g, if it differs.
    fn distinct_values(
        &self,
        values: &Values,
        minima: [&Descent; 2],
        x: &[f64],
        are_apart: bool,
    ) -> Interruptible<Option<[f64; 2]>> {
        if !are_apart {
            return Ok(None);
        }
        let start = self.problem.start();
        let [one, other] =
            [values.at(Level::Outer, minima[0].inner.z(), x)?, values.at(Level::Outer, minima[1].inner.z(), x)?];
        let size = one.abs().max((values.at(Level::Outer, &start.z, &start.x)? - one).abs());
        Ok(((one - other).abs() > TIE * size).then_some([one, other]))
    }

    /// The problem's own start, a point along g's null direction, and the lowest of some that are spread about.
    fn other_starts(
        &self,
        values: &Values,
        at: &Iterates,
        own: &Descent,
        noise: Noise,
    ) -> Interruptible<Vec<Vec<f64>>> {
        if self.search == InnerSearch::Nowhere {
            return Ok(Vec::new());
        }
        let (start, limits, own_z) = (self.problem.start().z, &values.bounds().z, own.inner.z());
        let sizes = typical_sizes(&start, limits);
        let range = |index: usize| {
            let ([min, max], size) = (limits.of(index), sizes[index].max(own_z[index].abs()));
            let reach =
                if self.search == InnerSearch::Anywhere || (max - min).is_finite() { REACH * size } else { 0.0 };
            if max - min <= LOOSE_LIMIT_FACTOR * size {
                [min, max]
            } else {
                [min.max(start[index] - reach), max.min(start[index] + reach)]
            }
        };
        let mut random = Seed::new(0).stream();
        // A fraction beyond 0 to 1 lands on a bound, where a g that curves down has its minimum.
        let mut coordinate =
            |[low, high]: [f64; 2]| low + (high - low) * random.random_range(-0.1..1.1_f64).clamp(0.0, 1.0);
        let mut samples: Vec<Vec<f64>> =
            (0..SAMPLES).map(|_| (0..start.len()).map(|index| coordinate(range(index))).collect()).collect();
        samples.retain(|sample| *sample != start);
        let samples = feasible(values, samples, &at.x)?;
        let heights = values
            .around(Level::Inner, &start, &at.x, samples.len(), &|number, z, _| z.copy_from_slice(&samples[number]))?;
        let mut ranked: Vec<_> = heights.into_iter().zip(samples).filter(|(value, _)| value.is_finite()).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked.truncate(if self.search == InnerSearch::Anywhere { FOLLOWED_ANYWHERE } else { FOLLOWED_WITHIN_BOUNDS });
        // A g that is even about its start has its twin minimum there.
        let mut mirrored = pairwise(&start, own_z, |start, own| 2.0 * start - own);
        limits.clip(&mut mirrored);
        let mirrored = Some(mirrored).filter(|mirrored| self.search == InnerSearch::Anywhere && *mirrored != start);
        let along_null = own.inner.other_minimiser(values, Request::first(&at.x, noise))?;
        let special = (start != at.z).then_some(start).into_iter().chain(along_null).chain(mirrored).collect();
        Ok(feasible(values, special, &at.x)?.into_iter().chain(ranked.into_iter().map(|(_, sample)| sample)).collect())
    }
}

fn feasible(values: &Values, points: Vec<Vec<f64>>, x: &[f64]) -> Interruptible<Vec<Vec<f64>>> {
    let mut kept = Vec::new();
    for z in points {
        kept.extend(values.meets(Level::Inner, &z, x)?.then_some(z));
    }
    Ok(kept)
}

/// How far g rises above the first minimum on the straight line to the second.
fn ridge_height(values: &Values, from: &Descent, to: &Descent, x: &[f64]) -> Interruptible<f64> {
    const FRACTIONS: [f64; 5] = [0.01, 0.05, 0.25, 0.5, 0.75];
    let step = difference(to.inner.z(), from.inner.z());
    let mover = |number: usize, z: &mut [f64], _: &mut [f64]| add_scaled(z, FRACTIONS[number], &step);
    let between = values.around(Level::Inner, from.inner.z(), x, FRACTIONS.len(), &mover)?;
    Ok(between.into_iter().max_by(f64::total_cmp).map_or(0.0, |highest| highest - from.g))
}
