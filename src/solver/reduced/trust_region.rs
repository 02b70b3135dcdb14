//! A derivative-free trust-region descent, which asks for points and finds their values in the list at its next turn.
//!
//! As in Powell's methods there are two lengths. The *radius* follows the success of the steps. The *resolution* is its
//! floor, and falls only when a model on well-poised points has failed there. Constraints enter by an ℓ₁ merit function.

use super::frame::Frame;
use super::parameters::*;
use super::points::{self, Point, Points};
use super::regression::Model;
use super::step::Subproblem;
use crate::oracle::Bounds;
use crate::random::Seed;
use crate::vector::{difference, largest_ratio, quantile, sorted};
use nalgebra::DVector;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Precision {
    Coarse,
    Fine,
    /// It ends at this resolution.
    Until(f64),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Stage {
    /// All the points that a first model lacks.
    Design,
    Step,
    /// After a step that failed: one point in the direction that the model knows least.
    Geometry,
    Poll,
    Reduce,
}

/// The point that was last asked for, with what the models expected of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Trial {
    centre: usize,
    /// Of Ψ, and then of each constraint.
    predictions: Vec<f64>,
    /// In sizes, if it is a step.
    step_length: Option<f64>,
}

/// What has been seen at one resolution.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct ResolutionRecord {
    /// The models' largest error in Ψ.
    error: f64,
    /// A small one of the differences between the centre and its neighbours. Zero if it is not known.
    difference: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TrustRegion {
    /// The problem's own start, from which its travel counts.
    start: Vec<f64>,
    from: Vec<f64>,
    /// Zero for a coordinate that it leaves alone.
    pub sizes: Vec<f64>,
    /// The index of its first own point. Earlier ones only serve its models.
    pub first: usize,
    precision: Precision,
    radius: f64,
    resolution: f64,
    stage: Stage,
    trial: Option<Trial>,
    /// Whether the step that failed last was as short as the resolution allows.
    is_at_resolution: bool,
    is_polling: bool,
    /// The points for the geometry since the last success or reduction.
    repairs: usize,
    /// The merit function's weight for each constraint, and the last error of its model.
    weights: Vec<f64>,
    margins: Vec<f64>,
    /// The errors in Ψ of the last two predictions.
    errors: [f64; 2],
    seen: ResolutionRecord,
    seen_before: Option<ResolutionRecord>,
    /// The reductions in a row after which the differences were no smaller.
    noisy_reductions: u32,
}

impl TrustRegion {
    /// Its own points are those from the index `first` on. If there are none yet, it begins with `from`.
    pub fn new(start: &[f64], from: &[f64], bounds: &Bounds, first: usize, precision: Precision) -> Self {
        let mut sizes = points::sizes(start, &bounds.x);
        bounds.integer.iter().for_each(|&index| sizes[index] = 0.0);
        let mut descent = Self {
            start: start.into(),
            from: from.into(),
            sizes,
            first,
            precision,
            radius: FIRST_RADIUS,
            resolution: FIRST_RADIUS,
            stage: Stage::Design,
            trial: None,
            is_at_resolution: false,
            is_polling: false,
            repairs: 0,
            weights: Vec::new(),
            margins: Vec::new(),
            errors: [f64::INFINITY; 2],
            seen: ResolutionRecord::default(),
            seen_before: None,
            noisy_reductions: 0,
        };
        descent.widen(from);
        descent
    }

    #[must_use]
    pub fn with_radius(self, radius: f64) -> Self {
        Self { radius, resolution: radius, ..self }
    }

    /// For a point that a coarse descent, or a check, has found.
    #[must_use]
    pub fn refining(self) -> Self {
        self.with_radius(COARSE_RESOLUTION)
    }

    /// A coordinate that has travelled further than its size was given too small a one.
    fn widen(&mut self, x: &[f64]) {
        for (size, travel) in self.sizes.iter_mut().zip(difference(x, &self.start)).filter(|(size, _)| **size > 0.0) {
            *size = size.max(travel.abs());
        }
    }

    /// From the start, in sizes.
    pub fn travel(&self, x: &[f64]) -> f64 {
        let moving = |(travel, size): (f64, &f64)| if *size > 0.0 { travel } else { 0.0 };
        largest_ratio(
            &difference(x, &self.start).into_iter().zip(&self.sizes).map(moving).collect::<Vec<_>>(),
            &self.sizes,
        )
    }

    fn merit(&self, points: &Points, value: f64, constraints: &[f64]) -> f64 {
        value
            + points
                .violations(constraints)
                .zip(&self.weights)
                .map(|(violation, weight)| violation * weight)
                .sum::<f64>()
    }

    /// Its own point of least merit. Until the constraints have weights, feasibility comes first.
    fn centre(&self, points: &Points) -> Option<usize> {
        let valid = (self.first..points.len()).filter(|&index| points.get(index).is_valid());
        let merit = |&index: &usize| self.merit(points, points.get(index).value, points.get(index).constraints);
        if self.weights.is_empty() {
            points.ranking().best(valid)
        } else {
            valid.min_by(|a, b| merit(a).total_cmp(&merit(b)))
        }
    }

    /// The points to solve for next, or none if it has ended.
    pub fn ask(&mut self, points: &Points, bounds: &Bounds) -> Vec<Vec<f64>> {
        if let Some(trial) = self.trial.take() {
            self.learn(&trial, points);
        }
        let Some(centre) = self.centre(points) else { return self.first_points(points.len() - self.first, bounds) };
        self.widen(points.get(centre).x);
        while self.sizes.iter().any(|&size| size > 0.0) && !self.is_fruitless(points, centre) {
            let frame = &Frame::new(points, centre, &self.sizes, self.radius, &bounds.x, false);
            let models = &frame.models().unwrap_or_default();
            let offset = match self.stage {
                Stage::Design => {
                    self.stage = Stage::Step;
                    let design = frame.missing_directions().into_iter().filter_map(|direction| along(frame, direction));
                    let design: Vec<Vec<f64>> = design.map(|offset| frame.x_at(&offset)).collect();
                    if design.is_empty() { None } else { return design }
                }
                Stage::Step => self.step(points, centre, frame, models),
                Stage::Geometry => self.repair(frame, models),
                Stage::Poll => self.poll(frame, models),
                Stage::Reduce => match self.reduce(points, frame) {
                    true => None,
                    false => break,
                },
            };
            if let Some(offset) = offset.map(|offset| frame.within_bounds(&offset)) {
                let step_length = (self.stage == Stage::Geometry).then(|| self.radius * offset.norm());
                let predictions = models.iter().map(|model| model.at(&offset)).collect();
                self.trial = Some(Trial { centre, predictions, step_length });
                return vec![frame.x_at(&offset)];
            }
        }
        Vec::new()
    }

    fn is_fruitless(&self, points: &Points, centre: usize) -> bool {
        let recent = FRUITLESS_POINTS * (1 + self.sizes.iter().filter(|&&size| size > 0.0).count());
        let (ranking, value) = (points.ranking(), points.get(centre).value);
        let earlier = ranking.best(self.first..points.len().saturating_sub(recent));
        earlier.filter(|&earlier| ranking.violation(earlier) == 0.0 && self.resolution < COARSE_RESOLUTION).is_some_and(
            |earlier| (points.get(earlier).value - value).abs() < NEGLIGIBLE_GAIN * decrease(points, value),
        )
    }

    /// Where the solver fails at the start, points further and further from it.
    fn first_points(&self, tried: usize, bounds: &Bounds) -> Vec<Vec<f64>> {
        let reach = self.radius * tried as f64 / (4.0 * self.from.len() as f64).sqrt();
        let draws = Seed::new(tried as u64).named("start").gaussian(self.from.len());
        let mut x: Vec<f64> =
            (0..draws.len()).map(|index| self.from[index] + reach * self.sizes[index] * draws[index]).collect();
        bounds.x.clip(&mut x);
        let can_move = self.sizes.iter().any(|&size| size > 0.0);
        Vec::from_iter((tried == 0 || can_move && tried < TRIES).then_some(x))
    }

    fn learn(&mut self, trial: &Trial, points: &Points) {
        let (centre, point) = (points.get(trial.centre), points.get(points.len() - 1));
        let merit = |point: Point| self.merit(points, point.value, point.constraints);
        let decrease = if point.is_valid() { merit(centre) - merit(point) } else { f64::NEG_INFINITY };
        let Some((value, constraints)) = trial.predictions.split_first() else { return };
        let ratio = decrease / (merit(centre) - self.merit(points, *value, constraints));
        if point.is_valid() {
            self.errors = [self.errors[1], (point.value - value).abs()];
            self.margins = difference(point.constraints, constraints).iter().map(|error| error.abs()).collect();
            if self.radius <= NEAR_RADII * self.resolution {
                self.seen.error = self.seen.error.max(self.errors[1]);
            }
        }
        if let Some(length) = trial.step_length {
            self.radius = self.resolution.max(match ratio {
                GOOD_RATIO.. => self.radius.max(2.0 * length),
                POOR_RATIO.. => length.max(0.5 * self.radius),
                _ => 0.5 * length.max(0.5 * self.radius),
            });
        }
        if decrease > 0.0 && (trial.step_length.is_none() || ratio >= POOR_RATIO) {
            (self.stage, self.repairs) = (Stage::Step, 0);
        }
    }

    /// `None` if the models promise no step that is worth a solve.
    fn step(&mut self, points: &Points, centre: usize, frame: &Frame, models: &[Model]) -> Option<DVector<f64>> {
        (self.stage, self.is_at_resolution) = (Stage::Geometry, self.radius <= self.resolution);
        let Some((objective, constraints)) = models.split_first() else {
            self.radius = self.resolution;
            return None;
        };
        self.margins.resize(constraints.len(), 0.0);
        self.weights.resize(constraints.len(), 0.0);
        let (is_equality, margins) = (&points.is_equality[..], &self.margins[..]);
        let step = Subproblem { objective, constraints, is_equality, margins, limits: frame.limits() }.solve();
        for ((weight, multiplier), model) in self.weights.iter_mut().zip(&step.multipliers).zip(constraints) {
            // A weight above the multiplier makes the merit function exact. The floor is for a constraint that the step missed.
            let floor =
                Some(objective.variation() / model.variation()).filter(|floor| floor.is_finite()).unwrap_or(0.0);
            *weight = (0.5 * *weight).max(2.0 * multiplier.abs()).max(floor);
        }
        let expected: Vec<f64> = constraints.iter().map(|model| model.at(&step.offset)).collect();
        let decrease = self.merit(points, frame.centre.value, frame.centre.constraints)
            - self.merit(points, objective.at(&step.offset), &expected);
        let is_long = self.radius * step.offset.norm() >= SHORT_STEP * self.resolution;
        let is_new = !frame.has_tried(&frame.within_bounds(&step.offset), if is_long { 1e-3 } else { 0.0 });
        if decrease > 0.0 && is_new && (is_long || points.ranking().violation(centre) > 0.0) {
            return Some(step.offset);
        }
        // A model whose errors are small beside its curvature needs no better points (Powell, BOBYQA, section 6).
        let least_rise =
            0.125 * objective.hessian.symmetric_eigenvalues().min() * (self.resolution / self.radius).powi(2);
        self.radius = self.resolution.max(0.5 * self.radius);
        if !is_long && self.errors.iter().all(|&error| error <= least_rise) {
            (self.stage, self.radius) = (Stage::Reduce, self.resolution);
            self.errors[0] = f64::INFINITY;
        }
        None
    }

    fn repair(&mut self, frame: &Frame, models: &[Model]) -> Option<DVector<f64>> {
        let downhill = |direction: DVector<f64>| match models.first() {
            Some(objective) if objective.slope.dot(&direction) > 0.0 => -direction,
            _ => direction,
        };
        let mut offsets =
            frame.missing_directions().into_iter().filter_map(|direction| along(frame, downhill(direction)));
        // Bounds or failures may leave a direction missing whatever is tried.
        let offset = offsets.next().filter(|_| self.repairs < 2 * frame.len() + 2);
        self.repairs += usize::from(offset.is_some());
        self.stage = if offset.is_none() && self.is_at_resolution { Stage::Poll } else { Stage::Step };
        offset
    }

    /// The most promising side of an axis that has not been tried, where the models cannot be trusted.
    fn poll(&mut self, frame: &Frame, models: &[Model]) -> Option<DVector<f64>> {
        let is_rough = self.seen_before.is_some_and(|before| self.seen.error > ROUGH_ERROR_RATIO * before.error);
        let is_level = differences(frame).iter().all(|&difference| difference == 0.0);
        let untried = frame.axis_offsets().map(|offset| frame.within_bounds(&offset));
        let untried = untried.filter(|offset| (is_rough || is_level) && !frame.has_tried(offset, SAME_POLL));
        let expected = |offset: &DVector<f64>| models.first().map_or(0.0, |objective| objective.at(offset));
        let offset = untried.min_by(|a, b| expected(a).total_cmp(&expected(b)));
        // What the polls have shown may give the model a step after all.
        let has_polled = std::mem::replace(&mut self.is_polling, offset.is_some());
        self.stage = match offset {
            Some(_) => Stage::Poll,
            None if has_polled => Stage::Step,
            None => Stage::Reduce,
        };
        offset
    }

    /// Returns whether it goes on.
    fn reduce(&mut self, points: &Points, frame: &Frame) -> bool {
        (self.stage, self.repairs) = (Stage::Step, 0);
        let differences = differences(frame);
        let is_level = |(_, point): &(_, Point)| {
            point.value == frame.centre.value && point.constraints == frame.centre.constraints
        };
        // A start on a plateau shows no way down, but its edge may.
        if self.precision == Precision::Fine
            && self.seen_before.is_none()
            && self.resolution < 1.0
            && frame.valid().all(is_level)
        {
            self.resolution *= 2.0;
            self.radius = self.resolution;
            return true;
        }
        // Beside a jump half of the polls stay large, so it is a small one that tells noise.
        let is_poll = |offset: &DVector<f64>| {
            offset.norm() == offset.amax() && (SAME_POINT..=NEAR_RADII).contains(&offset.norm())
        };
        let polls = frame.valid().filter(|(offset, point)| is_poll(offset) && point.value != frame.centre.value);
        self.seen.difference =
            quantile(&sorted(polls.map(|(_, point)| (point.value - frame.centre.value).abs())), 0.2).max(0.0);
        let before = self.seen_before.map_or(0.0, |before| before.difference);
        let is_noisy = before > 0.0 && self.seen.difference > NOISE_RATIO * before;
        self.noisy_reductions = if is_noisy { self.noisy_reductions + 1 } else { 0 };
        let negligible = NEGLIGIBLE_VARIATION * decrease(points, frame.centre.value);
        let is_settled =
            differences.len() > frame.len() && differences.iter().all(|&difference| difference <= negligible);
        let least = match self.precision {
            Precision::Coarse => COARSE_RESOLUTION,
            Precision::Fine => LEAST_RESOLUTION.max(FINE_RESOLUTION * self.travel(frame.centre.x)),
            Precision::Until(least) => least,
        };
        let goes_on = self.resolution > least && !is_settled && self.noisy_reductions < 2;
        self.radius = 0.5 * self.resolution;
        self.resolution *= if self.resolution > COARSE_RESOLUTION { EARLY_REDUCTION } else { LATE_REDUCTION };
        self.seen_before = Some(std::mem::take(&mut self.seen));
        goes_on
    }
}

/// From the first point that has a value.
fn decrease(points: &Points, value: f64) -> f64 {
    points.iter().find(Point::is_valid).map_or(0.0, |first| (first.value - value).abs())
}

/// How much Ψ differs from the centre's at the points about one radius away, in rising order.
fn differences(frame: &Frame) -> Vec<f64> {
    let around = frame.valid().filter(|(offset, _)| (LEAST_REACH..=NEAR_RADII).contains(&offset.norm()));
    sorted(around.map(|(_, point)| (point.value - frame.centre.value).abs()))
}

/// An offset along a direction or against it, which keeps most of its reach within the bounds and avoids failed points.
fn along(frame: &Frame, direction: DVector<f64>) -> Option<DVector<f64>> {
    let candidates = [1.0, -1.0, 0.5, -0.5].map(|length| frame.within_bounds(&(&direction * length)));
    let reach = |offset: &DVector<f64>| if frame.has_failed_at(offset) { 0.0 } else { offset.dot(&direction).abs() };
    let most = candidates.iter().map(reach).fold(0.0, f64::max);
    candidates.into_iter().find(|offset| most > 0.0 && reach(offset) >= 0.7 * most && !frame.has_tried(offset, 0.0))
}
