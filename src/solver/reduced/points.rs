//! Values of Ψ and of the outer constraints, at the x for which z has been solved.

use super::parameters::*;
use crate::error::Result;
use crate::oracle::{Constraint, Level, Limits, Oracle, Shape};
use crate::solver::{Averaging, Means};
use serde::{Deserialize, Serialize};

/// Ψ is the mean of f over its samples, or over this many of them.
pub const MOST_SAMPLES: u64 = 1000;

#[derive(Clone, Copy)]
pub struct Point<'a> {
    pub x: &'a [f64],
    /// NaN if it failed.
    pub value: f64,
    pub constraints: &'a [f64],
}

impl Point<'_> {
    pub fn is_valid(&self) -> bool {
        self.value.is_finite() && self.constraints.iter().all(|value| value.is_finite())
    }
}

/// In the order in which they were found. They lie in one list, so that a workspace stores one array.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Points {
    d: usize,
    /// One for each constraint.
    pub is_equality: Vec<bool>,
    /// For each point: its value, x and the constraints.
    numbers: Vec<f64>,
}

/// A first guess at how far each coordinate may have to move. It is zero for one that is fixed.
pub fn sizes(start: &[f64], limits: &Limits) -> Vec<f64> {
    let size = |(index, value): (usize, &f64)| {
        let [min, max] = limits.of(index);
        match max - min {
            width if width.is_finite() && (*value == 0.0 || width <= LOOSE_WIDTH * value.abs()) => width,
            _ if *value == 0.0 => OPEN_SIZE,
            _ => OPEN_SIZE * value.abs(),
        }
    };
    start.iter().enumerate().map(size).collect()
}

/// The evaluations that one point takes with the user's solver.
pub fn point_cost(shape: &Shape, outer_constraints: &[Constraint]) -> u64 {
    1 + shape.outer_samples.min(MOST_SAMPLES) + u64::from(!outer_constraints.is_empty())
}

/// Has the user's solver solve at each x, and adds the points. Returns each z.
pub fn solve(oracle: &Oracle, xs: &[Vec<f64>], points: &mut Points) -> Result<Vec<Vec<f64>>> {
    let zs: Vec<Vec<f64>> = oracle.solve(&xs.concat())?.chunks(oracle.shape.p).map(Vec::from).collect();
    let solved: Vec<usize> = (0..xs.len()).filter(|&index| zs[index].iter().all(|entry| entry.is_finite())).collect();
    let mover = |point: usize, z: &mut [f64], x: &mut [f64]| {
        z.copy_from_slice(&zs[solved[point]]);
        x.copy_from_slice(&xs[solved[point]]);
    };
    let means = Means::new(oracle, Averaging::of_at_most(MOST_SAMPLES, &oracle.shape), 0)?.without_second_tries();
    let values = means.around(Level::Outer, &zs[0], &xs[0], solved.len(), &mover)?;
    let constraints = means.constraints_around(Level::Outer, &zs[0], &xs[0], solved.len(), &mover)?;
    let count = points.is_equality.len();
    let failed = vec![f64::NAN; count];
    for (index, x) in xs.iter().enumerate() {
        points.push(match solved.binary_search(&index) {
            Ok(row) => Point { x, value: values[row], constraints: &constraints[row * count..][..count] },
            Err(_) => Point { x, value: f64::NAN, constraints: &failed },
        });
    }
    Ok(zs)
}

impl Points {
    pub fn new(d: usize, is_equality: Vec<bool>) -> Self {
        Self { d, is_equality, numbers: Vec::new() }
    }

    /// None yet, for a problem with the user's solver.
    pub fn of(oracle: &Oracle) -> Self {
        Self::new(oracle.shape.d, oracle.constraints.outer.iter().map(|constraint| constraint.is_equality).collect())
    }

    fn width(&self) -> usize {
        1 + self.d + self.is_equality.len()
    }

    pub fn len(&self) -> usize {
        self.numbers.len() / self.width()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.numbers[..])
    }

    pub fn get(&self, index: usize) -> Point<'_> {
        let row = &self.numbers[index * self.width()..][..self.width()];
        Point { value: row[0], x: &row[1..=self.d], constraints: &row[1 + self.d..] }
    }

    pub fn iter(&self) -> impl Iterator<Item = Point<'_>> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    pub fn push(&mut self, point: Point) {
        self.numbers.extend([&[point.value], point.x, point.constraints].concat());
    }

    pub fn replace(&mut self, index: usize, point: Point) {
        let width = self.width();
        self.numbers[index * width..][..width].copy_from_slice(&[&[point.value], point.x, point.constraints].concat());
    }

    /// By how much each of these values breaks its constraint.
    pub fn violations<'a>(&'a self, constraints: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        let violation =
            |(value, &is_equality): (&f64, &bool)| if is_equality { value.abs() } else { (-value).max(0.0) };
        constraints.iter().zip(&self.is_equality).map(violation)
    }

    pub fn ranking(&self) -> Ranking<'_> {
        let first = self.iter().filter(Point::is_valid).take(2 * self.d + 1);
        let spread = |index: usize| {
            let values = first.clone().map(|point| point.constraints[index]);
            values.clone().fold(f64::NEG_INFINITY, f64::max) - values.fold(f64::INFINITY, f64::min)
        };
        Ranking { points: self, spreads: (0..self.is_equality.len()).map(spread).collect() }
    }
}

/// Feasible points come first by their values, then the others by their violations, and last those that failed.
pub struct Ranking<'a> {
    points: &'a Points,
    /// How much each constraint changes over the first points, which is its unit.
    spreads: Vec<f64>,
}

impl Ranking<'_> {
    /// Zero for a point that is feasible within the tolerance.
    pub fn violation(&self, index: usize) -> f64 {
        let point = self.points.get(index);
        let relative = |(index, violation): (usize, f64)| {
            let tolerance = if self.points.is_equality[index] { EQUALITY_TOLERANCE } else { INEQUALITY_TOLERANCE };
            let unit = Some(self.spreads[index]).filter(|&spread| spread > 0.0).unwrap_or(1.0);
            (violation / unit - tolerance).max(0.0)
        };
        let sum = self.points.violations(point.constraints).enumerate().map(relative).sum();
        if point.is_valid() { sum } else { f64::INFINITY }
    }

    pub fn is_better(&self, one: usize, other: usize) -> bool {
        let rank = |index: usize| (self.violation(index), self.points.get(index).value);
        self.points.get(one).is_valid() && rank(one) < rank(other)
    }

    /// The first of equals.
    pub fn best(&self, among: impl IntoIterator<Item = usize>) -> Option<usize> {
        among.into_iter().reduce(|best, next| if self.is_better(next, best) { next } else { best })
    }
}
