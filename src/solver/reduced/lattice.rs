//! Chooses the whole coordinates, and the starts of further descents.
//!
//! It is a pattern search on the lattice, with strides that halve down to 1 and with the most promising move first. It is
//! given the *ends*: one point for each start that it has named, with the continuous coordinates at their best.

use super::frame::Frame;
use super::parameters::*;
use super::points::{self, Points, Ranking};
use super::regression::Model;
use crate::oracle::Bounds;
use crate::random::Seed;
use rand::RngExt;
use rand::seq::SliceRandom;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;

/// What makes two points neighbours, besides a step of 1 in one coordinate.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Moves {
    Single,
    /// A step up in one coordinate with a step down in another.
    Exchanges,
    /// Any steps in two coordinates.
    Pairs,
}

/// What has been tried of the lattice, as it is seen from one point.
#[derive(Debug)]
pub struct Coverage {
    pub moves: Moves,
    /// Those within the bounds, those of them that have been tried, and those that were infeasible or had no value.
    pub neighbours: usize,
    pub tried_neighbours: usize,
    pub ruled_out_neighbours: usize,
    pub tried: usize,
    /// The count of all points, if that is finite.
    pub grid: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Lattice {
    start: Vec<f64>,
    is_global: bool,
    moves: Moves,
    /// Whether all of it is to be tried.
    is_small: bool,
    /// The end round which it searches, and the strides as a fraction of the sizes.
    centre: usize,
    scale: f64,
    /// The count of ends when it last jumped to the model's minimum. It jumps again only after a success.
    jumped_at: Option<usize>,
    pub starts: u64,
    /// The start that last found a lower minimum, and that minimum's end.
    fruitful_start: u64,
    lowest: usize,
}

/// The best end for each set of whole coordinates.
struct Tried<'a> {
    ranking: Ranking<'a>,
    bounds: &'a Bounds,
    ends: HashMap<Vec<i64>, usize>,
}

impl<'a> Tried<'a> {
    fn new(ends: &'a Points, bounds: &'a Bounds) -> Self {
        let mut tried = Self { ranking: ends.ranking(), bounds, ends: HashMap::new() };
        for (index, end) in ends.iter().enumerate() {
            let key = tried.key(end.x);
            let best = tried.ranking.best(tried.ends.get(&key).copied().into_iter().chain([index]));
            tried.ends.insert(key, best.unwrap_or(index));
        }
        tried
    }

    fn key(&self, x: &[f64]) -> Vec<i64> {
        self.bounds.integer.iter().map(|&index| x[index] as i64).collect()
    }

    fn find(&self, x: &[f64]) -> Option<usize> {
        self.ends.get(&self.key(x)).copied()
    }
}

fn grid_size(bounds: &Bounds) -> Option<u64> {
    let count = |&index: &usize| bounds.x.of(index)[1] - bounds.x.of(index)[0] + 1.0;
    Some(bounds.integer.iter().map(count).product::<f64>()).filter(|&size| size < 1e15).map(|size| size as u64)
}

impl Lattice {
    pub fn new(start: &[f64], bounds: &Bounds, has_constraints: bool, is_global: bool) -> Self {
        let n = bounds.integer.len();
        let point_cost = if bounds.has_continuous_x(start.len()) { MIXED_POINT_COST } else { 1 };
        let moves = match n {
            _ if n > 1 && 2 * (n * (n - 1)) as u64 * point_cost <= MOST_PAIR_COST => Moves::Pairs,
            2..=MOST_EXCHANGED if has_constraints => Moves::Exchanges,
            _ => Moves::Single,
        };
        let most = SMALL_GRID * if is_global { GLOBAL_GRID_FACTOR } else { 1 } / point_cost;
        Self {
            start: start.into(),
            is_global,
            moves,
            is_small: grid_size(bounds).is_some_and(|size| size <= most),
            centre: 0,
            scale: FIRST_RADIUS,
            jumped_at: None,
            starts: 1,
            fruitful_start: 0,
            lowest: 0,
        }
    }

    /// Zero for the continuous coordinates.
    fn sizes(&self, bounds: &Bounds) -> Vec<f64> {
        let (all, mut sizes) = (points::sizes(&self.start, &bounds.x), vec![0.0; self.start.len()]);
        bounds.integer.iter().for_each(|&index| sizes[index] = all[index]);
        sizes
    }

    /// The points at these strides along the axes, cut back to the bounds.
    fn axis_moves(x: &[f64], bounds: &Bounds, stride: impl Fn(usize) -> f64) -> Vec<Vec<f64>> {
        let sides = bounds.integer.iter().flat_map(|&index| [(index, stride(index)), (index, -stride(index))]);
        let moved = |(index, stride): (usize, f64)| {
            let mut moved = x.to_vec();
            moved[index] += stride;
            bounds.x.clip(&mut moved);
            moved
        };
        sides.map(moved).filter(|moved| moved != x).collect()
    }

    fn neighbours(&self, x: &[f64], bounds: &Bounds) -> Vec<Vec<f64>> {
        let mut neighbours = Self::axis_moves(x, bounds, |_| 1.0);
        let signs: &[[f64; 2]] = match self.moves {
            Moves::Single => return neighbours,
            Moves::Exchanges => &[[1.0, -1.0], [-1.0, 1.0]],
            Moves::Pairs => &[[1.0, -1.0], [-1.0, 1.0], [1.0, 1.0], [-1.0, -1.0]],
        };
        for (place, &first) in bounds.integer.iter().enumerate() {
            for (&second, [one, other]) in
                bounds.integer[..place].iter().flat_map(|second| signs.iter().map(move |signs| (second, signs)))
            {
                let mut moved = x.to_vec();
                moved[first] += one;
                moved[second] += other;
                neighbours.extend(bounds.x.holds(&moved).then_some(moved));
            }
        }
        neighbours
    }

    pub fn coverage(&self, x: &[f64], ends: &Points, bounds: &Bounds) -> Coverage {
        let (tried, neighbours) = (Tried::new(ends, bounds), self.neighbours(x, bounds));
        let found: Vec<usize> = neighbours.iter().filter_map(|neighbour| tried.find(neighbour)).collect();
        Coverage {
            moves: self.moves,
            neighbours: neighbours.len(),
            tried_neighbours: found.len(),
            ruled_out_neighbours: found.iter().filter(|&&end| tried.ranking.violation(end) > 0.0).count(),
            tried: tried.ends.len(),
            grid: grid_size(bounds),
        }
    }

    /// The next starts, or none if it has ended. There must be an end already.
    pub fn next(&mut self, ends: &Points, bounds: &Bounds, seed: Seed) -> Vec<Vec<f64>> {
        let tried = &Tried::new(ends, bounds);
        let has_continuous = bounds.has_continuous_x(self.start.len());
        loop {
            if let Some(next) = self.descend(ends, tried) {
                return vec![next];
            }
            let lowest = tried.ranking.best(0..ends.len()).unwrap_or(0);
            if lowest != self.lowest {
                let fall = |from: usize, to: usize| ends.get(from).value - ends.get(to).value;
                // Two descents into one basin end a little apart.
                let is_same_basin = fall(self.lowest, lowest).abs() < PLATEAU_TOLERANCE * fall(0, lowest).abs();
                self.fruitful_start = if is_same_basin { self.fruitful_start } else { self.starts };
                (self.lowest, self.centre) = (lowest, lowest);
                continue;
            }
            let rest = if self.is_small { self.rest_of_grid(ends.get(lowest).x, tried) } else { Vec::new() };
            let patience = match self.is_global {
                _ if !rest.is_empty() => return rest,
                _ if self.is_small && !has_continuous => 0,
                true => 2 * self.fruitful_start + FRUITLESS_STARTS + self.start.len() as u64,
                false if tried.ranking.violation(lowest) > 0.0 => INFEASIBLE_STARTS,
                false => 0,
            };
            if self.starts >= patience {
                return Vec::new();
            }
            let start = self.random_start(bounds, seed.child(self.starts));
            (self.starts, self.scale, self.jumped_at) = (self.starts + 1, FIRST_RADIUS, None);
            self.centre = tried.find(&start).filter(|_| !has_continuous).unwrap_or(ends.len());
            if self.centre == ends.len() {
                return vec![start];
            }
        }
    }

    /// The next point round the centre, which moves to any better one. `None` at a local minimum.
    fn descend(&mut self, ends: &Points, tried: &Tried) -> Option<Vec<f64>> {
        let (bounds, sizes) = (tried.bounds, self.sizes(tried.bounds));
        loop {
            let x = ends.get(self.centre).x;
            let stride = |index: usize| (self.scale * sizes[index]).round().max(1.0);
            let is_finest = bounds.integer.iter().all(|&index| stride(index) == 1.0);
            let moves = if is_finest { self.neighbours(x, bounds) } else { Self::axis_moves(x, bounds, stride) };
            let known = moves.iter().filter_map(|moved| tried.find(moved)).chain(self.jumped_at);
            if let Some(better) = tried.ranking.best(known).filter(|&best| tried.ranking.is_better(best, self.centre)) {
                // Without bounds, the strides must be able to outgrow the first guess.
                let is_outgrown = |&index: &usize| {
                    (ends.get(better).x[index] - self.start[index]).abs() > sizes[index].max(4.0 * stride(index))
                };
                self.scale *= if !is_finest && bounds.integer.iter().any(is_outgrown) { 2.0 } else { 1.0 };
                (self.centre, self.jumped_at) = (better, None);
                continue;
            }
            let untried: Vec<Vec<f64>> = moves.into_iter().filter(|moved| tried.find(moved).is_none()).collect();
            if untried.is_empty() && is_finest {
                return None;
            } else if untried.is_empty() {
                (self.scale, self.jumped_at) = (0.5 * self.scale, None);
                continue;
            }
            return self.most_promising(untried, ends, tried, &sizes);
        }
    }

    fn most_promising(
        &mut self,
        moves: Vec<Vec<f64>>,
        ends: &Points,
        tried: &Tried,
        sizes: &[f64],
    ) -> Option<Vec<f64>> {
        let frame = Frame::new(ends, self.centre, sizes, self.scale, &tried.bounds.x, true);
        let is_modelled = frame.centre.is_valid() && frame.valid().count() > frame.len();
        let Some(models) = is_modelled.then(|| frame.models()).flatten() else {
            // One side of each axis first, since that makes a model soonest.
            let is_known_axis = |moved: &Vec<f64>| {
                let offset = frame.offset(moved);
                frame.valid().any(|(known, _)| known.dot(&offset) != 0.0)
            };
            return moves.into_iter().min_by_key(is_known_axis);
        };
        let expected = |x: &Vec<f64>| {
            let at = |model: &Model| model.at(&frame.offset(x));
            let constraints: Vec<f64> = models[1..].iter().map(at).collect();
            let relative =
                ends.violations(&constraints).zip(&models[1..]).map(|(violation, model)| violation / model.variation());
            at(&models[0])
                + ELASTIC_COST * models[0].variation() * relative.filter(|part| part.is_finite()).sum::<f64>()
        };
        let lowest = |moves: Vec<Vec<f64>>| moves.into_iter().min_by(|a, b| expected(a).total_cmp(&expected(b)));
        if self.jumped_at.is_none() {
            // A pattern search on the model, within a few strides.
            let stride = |index: usize| (0.25 * self.scale * sizes[index]).round().max(1.0);
            let is_near = |x: &Vec<f64>| frame.offset(x).amax() <= NEAR_RADII;
            let improve = |x: &Vec<f64>| {
                let moves = Self::axis_moves(x, tried.bounds, stride).into_iter().filter(is_near);
                lowest(moves.collect()).filter(|next| expected(next) < expected(x))
            };
            let jump = std::iter::successors(Some(frame.centre.x.to_vec()), improve).last();
            if let Some(jump) = jump.filter(|jump| tried.find(jump).is_none()) {
                self.jumped_at = Some(ends.len());
                return Some(jump);
            }
        }
        lowest(moves)
    }

    /// Some of the points that are left, spread over the grid. Their continuous coordinates are those of `x`.
    fn rest_of_grid(&self, x: &[f64], tried: &Tried) -> Vec<Vec<f64>> {
        let bounds = tried.bounds;
        let mut numbers: Vec<u64> = (0..grid_size(bounds).unwrap_or(0)).collect();
        numbers.shuffle(&mut Seed::new(0).named("grid").stream());
        let point = |mut number: u64| {
            let mut point = x.to_vec();
            for &index in &bounds.integer {
                let [min, max] = bounds.x.of(index);
                let count = (max - min) as u64 + 1;
                (point[index], number) = (min + (number % count) as f64, number / count);
            }
            point
        };
        numbers.into_iter().map(point).filter(|point| tried.find(point).is_none()).take(GRID_BATCH).collect()
    }

    /// Anywhere within the bounds, and within a size of the problem's start.
    fn random_start(&self, bounds: &Bounds, seed: Seed) -> Vec<f64> {
        let (sizes, mut random) = (points::sizes(&self.start, &bounds.x), seed.stream());
        let coordinate = |index: usize| {
            let [min, max] = bounds.x.of(index);
            let [low, high] = [min.max(self.start[index] - sizes[index]), max.min(self.start[index] + sizes[index])];
            let value = low + (high - low) * random.random::<f64>();
            if bounds.integer.contains(&index) { value.round() + 0.0 } else { value }
        };
        let mut start: Vec<f64> = (0..sizes.len()).map(coordinate).collect();
        bounds.x.clip(&mut start);
        start
    }
}
