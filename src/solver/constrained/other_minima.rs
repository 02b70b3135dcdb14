//! The search for other minima of g: descents from scattered points, and scans along each coordinate.

use super::follower::{Context, InnerSolution, SolveError};
use super::models::{G, INNER, Part};
use super::region::Evaluated;
use crate::oracle::Level;
use crate::random::Seed;
use crate::solver::constrained::parameters::*;
use crate::solver::values::Interruptible;
use rand::RngExt;

impl Context<'_> {
    /// The interval of steps to sample along a coordinate: to its bounds, or to `reach` if those are absent or distant.
    fn range(&self, position: &[f64], axis: usize, reach: f64) -> [f64; 2] {
        let [below, above] = self.models.room(self.values, position, axis);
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
        // Some land on a bound, where a concave function has its minimum.
        let draw = |[low, high]: [f64; 2]| low + (high - low) * random.random_range(-0.1..1.1_f64).clamp(0.0, 1.0);
        self.moved(about, &(0..len).map(|axis| self.range(about, axis, reach)).map(draw).collect::<Vec<_>>())
    }

    /// How much lower one value of g must be to count as lower than another.
    pub fn tie_tolerance(&self, g: f64) -> f64 {
        10.0 * (INNER_TOLERANCE * self.models.inner_scale + self.models.noise(G)) + 1e-13 * g.abs()
    }

    /// The distinct minima of g at this point's x, including `known`, the lowest first. `None` if g is unbounded below.
    pub fn minima(
        &mut self,
        position: &[f64],
        known: Vec<InnerSolution>,
        starts: u64,
        seed: Seed,
    ) -> Interruptible<Option<Vec<InnerSolution>>> {
        let mut minima = known;
        minima.sort_by(|a, b| a.point.objective.total_cmp(&b.point.objective));
        if self.models.is_convex(self.values) && !minima.is_empty() {
            return Ok(Some(minima));
        }
        let has_kink = minima.first().map_or(Ok(false), |lowest| self.has_kink(&[G, INNER], &lowest.point.position))?;
        let (p, starts) = (self.models.p, if has_kink { starts.min(STARTS_AT_KINK) } else { starts });
        let first = [&self.models.start[..p], &position[p..]].concat();
        for number in 0..starts {
            let from = if number == 0 {
                first.clone()
            } else {
                self.scattered(if number % 2 == 0 { &first } else { position }, p, seed.child(number))
            };
            if self.descend_into(&mut minima, from, 0.3)? == Some(SolveError::Unbounded) {
                return Ok(None);
            }
        }
        for sweep in 0..MAX_SCAN_SWEEPS {
            let Some(lowest) = minima.first().map(|lowest| lowest.point.clone()) else { break };
            let (mut position, mut g) = (lowest.position, lowest.objective - self.tie_tolerance(lowest.objective));
            let before = g;
            for axis in 0..p {
                self.scan(
                    Level::Inner,
                    &mut position,
                    &mut g,
                    axis,
                    seed.named("scan").child((sweep * p + axis) as u64),
                )?;
            }
            if g == before {
                break;
            }
            match self.descend_into(&mut minima, position.clone(), 0.01)? {
                Some(SolveError::Unbounded) => return Ok(None),
                // g is lower there, even though no descent can go on from it.
                Some(_) => minima.splice(..0, self.as_inner_solution(position)?).for_each(drop),
                None => {}
            }
        }
        Ok(Some(minima))
    }

    /// Whether a convex g is equally low far from this minimum. [`Self::minima`] skips a convex g, so cannot tell.
    pub fn has_flat_valley(&mut self, minimum: &InnerSolution) -> Interruptible<bool> {
        let (Evaluated { position, objective, .. }, p) = (&minimum.point, self.models.p);
        if !self.models.is_convex(self.values) {
            return Ok(false);
        }
        let aside = self.moved(position, &Seed::new(0).named("floor").gaussian(p));
        Ok(self.solve_inner(aside, 1.0)?.is_ok_and(|other| {
            other.point.objective <= objective + self.tie_tolerance(*objective)
                && self.models.distance(&other.point.position, position) > DISTINCT_MINIMUM_DISTANCE
        }))
    }

    /// For a point that another method has found. `None` if a value is not finite there.
    pub fn as_inner_solution(&mut self, position: Vec<f64>) -> Interruptible<Option<InnerSolution>> {
        let point = self.point(Some(G), &[INNER], position)?;
        Ok(point.map(|point| InnerSolution { multipliers: vec![0.0; point.constraints.len()], point }))
    }

    fn descend_into(
        &mut self,
        minima: &mut Vec<InnerSolution>,
        from: Vec<f64>,
        radius: f64,
    ) -> Interruptible<Option<SolveError>> {
        let found = self.solve_inner(from, radius)?;
        if let Ok(inner_solution) = found.clone() {
            let is_known = |known: &InnerSolution| {
                self.models.distance(&known.point.position, &inner_solution.point.position) < SAME_MINIMUM_DISTANCE
                    && known.point.objective
                        <= inner_solution.point.objective + self.tie_tolerance(inner_solution.point.objective)
            };
            if !minima.iter().any(is_known) {
                minima.push(inner_solution);
            }
        }
        minima.sort_by(|a, b| a.point.objective.total_cmp(&b.point.objective));
        Ok(found.err())
    }

    /// Samples a level's objective along one coordinate, and moves to the best feasible sample below `lowest`.
    pub fn scan(
        &mut self,
        level: Level,
        position: &mut Vec<f64>,
        lowest: &mut f64,
        axis: usize,
        seed: Seed,
    ) -> Interruptible<()> {
        let [low, high] = self.range(position, axis, SAMPLING_RADII[1]);
        let (spacing, offset) = ((high - low) / (SCAN_POINTS - 2) as f64, seed.stream().random::<f64>());
        let lengths: Vec<f64> =
            (0..SCAN_POINTS).map(|point| (low + (point as f64 - offset) * spacing).clamp(low, high)).collect();
        let heights = self.along(Part::Objective(level), position, axis, &lengths)?;
        let mut local_minima: Vec<usize> =
            (1..SCAN_POINTS - 1).filter(|&at| heights[at] < heights[at - 1].min(heights[at + 1])).collect();
        local_minima.sort_by(|&a, &b| heights[a].total_cmp(&heights[b]));
        let vertex = |&at: &usize| {
            lengths[at]
                + 0.5 * spacing * (heights[at - 1] - heights[at + 1])
                    / (heights[at - 1] - 2.0 * heights[at] + heights[at + 1])
        };
        let vertices: Vec<f64> =
            local_minima.iter().take(SCAN_MINIMA).map(vertex).filter(|length| (low..=high).contains(length)).collect();
        let at_vertices = self.along(Part::Objective(level), position, axis, &vertices)?;
        let tried = lengths.into_iter().chain(vertices).zip(heights.into_iter().chain(at_vertices));
        self.take_lowest(level, position, lowest, axis, tried.collect())
    }

    /// Whether g is below this value at a nearby feasible point along some coordinate of z. The steps do not depend on
    /// the sizes, which may be far too small.
    pub fn is_lower_nearby(&self, from: &[f64], mut g: f64) -> Interruptible<bool> {
        let mut position = from.to_vec();
        for (axis, z) in from[..self.models.p].iter().enumerate() {
            let [below, above] = self.models.room(self.values, &position, axis);
            let magnitude = z.abs().max(self.models.start[axis].abs()).max(1.0) / self.models.sizes[axis];
            let lengths = UNSCALED_STEPS.into_iter().map(|fraction| (fraction * magnitude).clamp(below, above));
            // The descent has already covered steps within one size.
            let lengths: Vec<f64> = lengths.filter(|length| length.abs() > 1.0).collect();
            let heights = self.along(Part::Objective(Level::Inner), &position, axis, &lengths)?;
            self.take_lowest(Level::Inner, &mut position, &mut g, axis, lengths.into_iter().zip(heights).collect())?;
        }
        Ok(position != from)
    }

    fn along(&self, part: Part, position: &[f64], axis: usize, lengths: &[f64]) -> Interruptible<Vec<f64>> {
        let points: Vec<_> = lengths.iter().map(|&length| [(axis, length), (axis, 0.0)]).collect();
        self.models.ask(self.values, part, position, &points)
    }

    /// `tried` has lengths along the coordinate, each with the objective there.
    fn take_lowest(
        &self,
        level: Level,
        position: &mut Vec<f64>,
        lowest: &mut f64,
        axis: usize,
        tried: Vec<(f64, f64)>,
    ) -> Interruptible<()> {
        let (lengths, heights): (Vec<f64>, Vec<f64>) = tried.into_iter().filter(|(_, g)| g < lowest).unzip();
        let stated = self.values.constraints().of(level);
        let constraints = self.along(Part::Constraints(level), position, axis, &lengths)?;
        let is_feasible = |point: usize| {
            let row = &constraints[point * stated.len()..];
            stated.iter().zip(row).all(|(constraint, &value)| constraint.violation(value) <= 0.0)
        };
        let feasible =
            (0..lengths.len()).filter(|&point| is_feasible(point)).map(|point| (lengths[point], heights[point]));
        if let Some((length, g)) = feasible.min_by(|a, b| a.1.total_cmp(&b.1)) {
            let step: Vec<f64> = (0..=axis).map(|other| if other == axis { length } else { 0.0 }).collect();
            (*position, *lowest) = (self.moved(position, &step), g);
        }
        Ok(())
    }
}
