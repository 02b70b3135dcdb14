//! The search for other minima of g: descents from scattered points, and scans along each coordinate.

use super::follower::{Ground, Reply, Trouble};
use super::region::Point;
use super::terrain::{G, INNER, Part};
use crate::local::constrained::parameters::*;
use crate::local::values::Asked;
use crate::oracle::Level;
use crate::random::Seed;
use rand::RngExt;

impl Ground<'_> {
    /// The steps along a coordinate that reach its bounds, or so far where it has none or loose ones.
    fn range(&self, place: &[f64], axis: usize, reach: f64) -> [f64; 2] {
        let [below, above] = self.terrain.room(self.values, place, axis);
        if above - below <= 2.0 * LOOSE_LIMIT_FACTOR && reach >= 1.0 {
            [below, above]
        } else {
            [below.max(-reach), above.min(reach)]
        }
    }

    /// A random point about this one, in which the first `len` coordinates differ.
    pub fn scattered(&self, about: &[f64], len: usize, seed: Seed) -> Vec<f64> {
        let mut random = seed.stream();
        let reach = SAMPLING_RADII[random.random_range(0..SAMPLING_RADII.len())];
        // Some land on a bound, where a function that curves down has its minimum.
        let draw = |[low, high]: [f64; 2]| low + (high - low) * random.random_range(-0.1..1.1_f64).clamp(0.0, 1.0);
        self.moved(about, &(0..len).map(|axis| self.range(about, axis, reach)).map(draw).collect::<Vec<_>>())
    }

    /// How much lower one value of g must be to count as lower than another.
    pub fn tie(&self, g: f64) -> f64 {
        10.0 * (INNER_TOLERANCE * self.terrain.inner_scale + self.terrain.noise(G)) + 1e-13 * g.abs()
    }

    /// The distinct minima of g at the x of this place, the lowest first. `known` are among them. `None` if g has no least value.
    pub fn minima(&mut self, place: &[f64], known: Vec<Reply>, starts: u64, seed: Seed) -> Asked<Option<Vec<Reply>>> {
        let mut minima = known;
        minima.sort_by(|a, b| a.point.objective.total_cmp(&b.point.objective));
        if self.terrain.is_convex(self.values) && !minima.is_empty() {
            return Ok(Some(minima));
        }
        let has_kink = minima.first().map_or(Ok(false), |lowest| self.has_kink(&[G, INNER], &lowest.point.place))?;
        let (p, starts) = (self.terrain.p, if has_kink { starts.min(STARTS_AT_KINK) } else { starts });
        let first = [&self.terrain.start[..p], &place[p..]].concat();
        for number in 0..starts {
            let from = if number == 0 {
                first.clone()
            } else {
                self.scattered(if number % 2 == 0 { &first } else { place }, p, seed.child(number))
            };
            if self.descend_into(&mut minima, from, 0.3)? == Some(Trouble::Unbounded) {
                return Ok(None);
            }
        }
        for sweep in 0..MAX_SCAN_SWEEPS {
            let Some(lowest) = minima.first().map(|lowest| lowest.point.clone()) else { break };
            let (mut place, mut g) = (lowest.place, lowest.objective - self.tie(lowest.objective));
            let before = g;
            for axis in 0..p {
                self.scan(Level::Inner, &mut place, &mut g, axis, seed.named("scan").child((sweep * p + axis) as u64))?;
            }
            if g == before {
                break;
            }
            self.descend_into(&mut minima, place, 0.01)?;
        }
        Ok(Some(minima))
    }

    /// Whether a convex g is as low far from this minimum. Its other minima are not searched for, so none would show that.
    pub fn has_level_floor(&mut self, minimum: &Reply) -> Asked<bool> {
        let (Point { place, objective, .. }, p) = (&minimum.point, self.terrain.p);
        if !self.terrain.is_convex(self.values) {
            return Ok(false);
        }
        let aside = self.moved(place, &Seed::new(0).named("floor").gaussian(p));
        Ok(self.reply(aside, 1.0)?.is_ok_and(|other| {
            other.point.objective <= objective + self.tie(*objective)
                && self.terrain.distance(&other.point.place, place) > DISTINCT_MINIMUM_DISTANCE
        }))
    }

    fn descend_into(&mut self, minima: &mut Vec<Reply>, from: Vec<f64>, radius: f64) -> Asked<Option<Trouble>> {
        let found = self.reply(from, radius)?;
        if let Ok(reply) = found.clone() {
            let is_known = |known: &Reply| {
                self.terrain.distance(&known.point.place, &reply.point.place) < SAME_MINIMUM_DISTANCE
                    && known.point.objective <= reply.point.objective + self.tie(reply.point.objective)
            };
            if !minima.iter().any(is_known) {
                minima.push(reply);
            }
        }
        minima.sort_by(|a, b| a.point.objective.total_cmp(&b.point.objective));
        Ok(found.err())
    }

    /// Moves a place along one coordinate, if a level's objective is under `lowest` at some point there that meets its
    /// constraints.
    pub fn scan(&mut self, level: Level, place: &mut Vec<f64>, lowest: &mut f64, axis: usize, seed: Seed) -> Asked<()> {
        let [low, high] = self.range(place, axis, SAMPLING_RADII[1]);
        let (spacing, offset) = ((high - low) / (SCAN_POINTS - 2) as f64, seed.stream().random::<f64>());
        let lengths: Vec<f64> =
            (0..SCAN_POINTS).map(|point| (low + (point as f64 - offset) * spacing).clamp(low, high)).collect();
        let heights = self.along(Part::Objective(level), place, axis, &lengths)?;
        let mut hollows: Vec<usize> =
            (1..SCAN_POINTS - 1).filter(|&at| heights[at] < heights[at - 1].min(heights[at + 1])).collect();
        hollows.sort_by(|&a, &b| heights[a].total_cmp(&heights[b]));
        let vertex = |&at: &usize| {
            lengths[at]
                + 0.5 * spacing * (heights[at - 1] - heights[at + 1])
                    / (heights[at - 1] - 2.0 * heights[at] + heights[at + 1])
        };
        let vertices: Vec<f64> =
            hollows.iter().take(SCAN_MINIMA).map(vertex).filter(|length| (low..=high).contains(length)).collect();
        let at_vertices = self.along(Part::Objective(level), place, axis, &vertices)?;
        let tried = lengths.into_iter().chain(vertices).zip(heights.into_iter().chain(at_vertices));
        self.take_lowest(level, place, lowest, axis, tried.collect())
    }

    /// Whether g is under this value at a feasible place a short way along some coordinate of z, in lengths that owe nothing to the sizes.
    pub fn is_lower_nearby(&self, from: &[f64], mut g: f64) -> Asked<bool> {
        let mut place = from.to_vec();
        for (axis, z) in from[..self.terrain.p].iter().enumerate() {
            let [below, above] = self.terrain.room(self.values, &place, axis);
            let magnitude = z.abs().max(self.terrain.start[axis].abs()).max(1.0) / self.terrain.sizes[axis];
            let lengths = UNSCALED_STEPS.into_iter().map(|share| (share * magnitude).clamp(below, above));
            // Shorter ones have been tried.
            let lengths: Vec<f64> = lengths.filter(|length| length.abs() > 1.0).collect();
            let heights = self.along(Part::Objective(Level::Inner), &place, axis, &lengths)?;
            self.take_lowest(Level::Inner, &mut place, &mut g, axis, lengths.into_iter().zip(heights).collect())?;
        }
        Ok(place != from)
    }

    fn along(&self, part: Part, place: &[f64], axis: usize, lengths: &[f64]) -> Asked<Vec<f64>> {
        let points: Vec<_> = lengths.iter().map(|&length| [(axis, length), (axis, 0.0)]).collect();
        self.terrain.ask(self.values, part, place, &points)
    }

    /// `tried` has lengths along the coordinate, each with the objective there.
    fn take_lowest(
        &self,
        level: Level,
        place: &mut Vec<f64>,
        lowest: &mut f64,
        axis: usize,
        tried: Vec<(f64, f64)>,
    ) -> Asked<()> {
        let (lengths, heights): (Vec<f64>, Vec<f64>) = tried.into_iter().filter(|(_, g)| g < lowest).unzip();
        let stated = self.values.constraints().of(level);
        let constraints = self.along(Part::Constraints(level), place, axis, &lengths)?;
        let is_feasible = |point: usize| {
            let row = &constraints[point * stated.len()..];
            stated.iter().zip(row).all(|(constraint, &value)| constraint.violation(value) <= 0.0)
        };
        let feasible =
            (0..lengths.len()).filter(|&point| is_feasible(point)).map(|point| (lengths[point], heights[point]));
        if let Some((length, g)) = feasible.min_by(|a, b| a.1.total_cmp(&b.1)) {
            let step: Vec<f64> = (0..=axis).map(|other| if other == axis { length } else { 0.0 }).collect();
            (*place, *lowest) = (self.moved(place, &step), g);
        }
        Ok(())
    }
}
