//! F and G at explicit points, as means over a fixed set of samples.

use crate::error::{Result, require};
use crate::oracle::{Batch, Level, Oracle, Probe, Shape, outliers};
use serde::{Deserialize, Serialize};
use std::cell::Cell;

/// The most coordinates that the points of one batch may have in all, which bounds the memory.
const BATCH_ENTRIES: usize = 1 << 18;
const BATCH_PROBES: usize = 4096;
/// A failed evaluation is repeated at a point this fraction nearer to zero, too little to affect a difference.
const NUDGE: f64 = 1e-13;
/// Beyond this many, samples are random draws in their own right and are taken in order.
const ENDLESS_SAMPLES: u64 = 1 << 32;

/// How many values make one mean. A count above the number of samples repeats them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Averaging {
    pub inner: u64,
    pub outer: u64,
    /// The index of the first sample in the order that is used.
    pub first: u64,
}

impl Averaging {
    pub const SINGLE: Self = Self { inner: 1, outer: 1, first: 0 };

    /// Takes `count` samples of each objective, or all if it has fewer.
    pub fn of_at_most(count: u64, shape: &Shape) -> Self {
        Self { inner: count.min(shape.inner_samples), outer: count.min(shape.outer_samples), first: 0 }
    }

    pub fn count(self, level: Level) -> u64 {
        match level {
            Level::Inner => self.inner,
            Level::Outer => self.outer,
        }
    }

    pub fn covers(self, shape: &Shape) -> bool {
        self.inner >= shape.inner_samples && self.outer >= shape.outer_samples
    }

    /// The most evaluations that this many points can take, second tries included.
    pub fn cost(self, points: u64) -> u64 {
        let first_tries = points * self.inner.max(self.outer);
        first_tries + second_tries(first_tries)
    }
}

fn second_tries(first_tries: u64) -> u64 {
    4 + first_tries / 16
}

pub struct Means<'a> {
    pub oracle: &'a Oracle<'a>,
    averaging: Cell<Averaging>,
    second_tries_left: Cell<u64>,
}

/// Moves a copy of (z, x) to the point of this number.
pub type Mover<'a> = &'a dyn Fn(usize, &mut [f64], &mut [f64]);

impl<'a> Means<'a> {
    /// Allows for at most `points` points, which then take at most [`Averaging::cost`] evaluations.
    pub fn new(oracle: &'a Oracle<'a>, averaging: Averaging, points: u64) -> Result<Self> {
        require!(
            oracle.shape.matrix_rows.is_none(),
            "x is a matrix here, and too large to measure coordinate by coordinate"
        );
        let second_tries_left = second_tries(points * averaging.inner.max(averaging.outer)).into();
        Ok(Self { oracle, averaging: averaging.into(), second_tries_left })
    }

    /// For values that must be had at their very points, and only once.
    #[must_use]
    pub fn without_second_tries(self) -> Self {
        Self { second_tries_left: 0.into(), ..self }
    }

    /// Allows for the second tries of one more batch, and returns the most evaluations that it can take.
    pub fn prepare(&self, level: Level, points: u64) -> u64 {
        let first_tries = points * self.averaging.get().count(level);
        self.second_tries_left.set(second_tries(first_tries).min(first_tries));
        first_tries + self.second_tries_left.get()
    }

    pub fn averaging(&self) -> Averaging {
        self.averaging.get()
    }

    /// From here on, the samples start at this index in the order.
    pub fn start_at(&self, first: u64) {
        self.averaging.set(Averaging { first, ..self.averaging.get() });
    }

    pub fn at(&self, level: Level, z: &[f64], x: &[f64]) -> Result<f64> {
        Ok(self.around(level, z, x, 1, &|_, _, _| {})?[0])
    }

    /// The means at `count` points near (z, x), each kept within the bounds.
    pub fn around(&self, level: Level, z: &[f64], x: &[f64], count: usize, mover: Mover) -> Result<Vec<f64>> {
        let averaging = self.averaging.get();
        let copies = averaging.count(level) as usize;
        let order = Order::new(self.oracle.shape.samples(level));
        let room = (BATCH_ENTRIES / (z.len() + x.len())).clamp(1, BATCH_PROBES);
        let mut means = vec![0.0; count];
        for start in (0..count * copies).step_by(room) {
            let indices = start..(start + room).min(count * copies);
            let first_point = start / copies;
            let mut points = Points::default();
            for point in first_point..=(indices.end - 1) / copies {
                points.push(z, x, self.oracle, |z, x| mover(point, z, x));
            }
            let probe = |index: usize| Probe {
                direction: (index / copies - first_point) as u32,
                along_w: 1.0,
                along_u: 1.0,
                ..Probe::centre(level, order.sample(averaging.first + (index % copies) as u64))
            };
            let probes: Vec<Probe> = indices.clone().map(probe).collect();
            for (index, value) in indices.zip(self.evaluate(points, &probes)?) {
                means[index / copies] += value / copies as f64;
            }
        }
        Ok(means)
    }

    /// The values of one level's constraints at `count` points near (z, x), in a row for each point.
    pub fn constraints_around(
        &self,
        level: Level,
        z: &[f64],
        x: &[f64],
        count: usize,
        mover: Mover,
    ) -> Result<Vec<f64>> {
        let mut points = Points::default();
        (0..count).for_each(|point| points.push(z, x, self.oracle, |z, x| mover(point, z, x)));
        self.oracle.constrain(level, &points.z, &points.x)
    }

    /// Repeats failed evaluations at a slightly perturbed point, since failures are often isolated. Large round values
    /// are repeated too, since a neighbouring value shows whether they are placeholders for a failure.
    fn evaluate(&self, mut points: Points, probes: &[Probe]) -> Result<Vec<f64>> {
        let mut values = points.evaluate(self.oracle, probes)?;
        let failed = (0..values.len())
            .filter(|&index| !values[index].is_finite() || outliers::is_round_and_large(values[index]));
        let failed: Vec<usize> = failed.take(self.second_tries_left.get() as usize).collect();
        if !failed.is_empty() {
            self.second_tries_left.update(|left| left - failed.len() as u64);
            points.nudge(self.oracle);
            let again: Vec<Probe> = failed.iter().map(|&index| probes[index]).collect();
            for (index, value) in failed.into_iter().zip(points.evaluate(self.oracle, &again)?) {
                if !values[index].is_finite() || outliers::is_placeholder(values[index], value) {
                    values[index] = value;
                }
            }
        }
        Ok(values)
    }
}

/// Concatenated points. They are passed as directions from the origin, so they reach the problem without rounding.
#[derive(Default)]
struct Points {
    z: Vec<f64>,
    x: Vec<f64>,
}

impl Points {
    fn push(&mut self, z: &[f64], x: &[f64], oracle: &Oracle, mover: impl Fn(&mut [f64], &mut [f64])) {
        let z_start = self.z.len();
        let x_start = self.x.len();
        self.z.extend(z);
        self.x.extend(x);
        mover(&mut self.z[z_start..], &mut self.x[x_start..]);
        oracle.bounds.z.clip(&mut self.z[z_start..]);
        oracle.bounds.x.clip(&mut self.x[x_start..]);
    }

    fn nudge(&mut self, oracle: &Oracle) {
        self.z.iter_mut().chain(&mut self.x).for_each(|value| *value *= 1.0 - NUDGE);
        self.z.chunks_mut(oracle.shape.p).for_each(|z| oracle.bounds.z.clip(z));
        self.x.chunks_mut(oracle.shape.d).for_each(|x| oracle.bounds.x.clip(x));
    }

    fn evaluate(&self, oracle: &Oracle, probes: &[Probe]) -> Result<Vec<f64>> {
        let shape = &oracle.shape;
        let origin = vec![0.0; shape.p.max(shape.d)];
        let batch =
            Batch { shape, anchors: &[&origin[..shape.p]], x: &origin[..shape.d], w: &self.z, u: &self.x, probes };
        let mut values = vec![0.0; probes.len()];
        oracle.evaluate(&batch, &mut values).map(|()| values)
    }
}

/// A permutation of the samples whose every prefix is spread over all of them, since data is often sorted.
struct Order {
    samples: u64,
    stride: u64,
}

impl Order {
    fn new(samples: u64) -> Self {
        fn share_a_factor(a: u64, b: u64) -> bool {
            if b == 0 { a > 1 } else { share_a_factor(b, a % b) }
        }
        let golden = if samples > ENDLESS_SAMPLES { 1 } else { (0.618 * samples as f64) as u64 };
        let stride = (golden.max(1)..).find(|&stride| !share_a_factor(samples, stride)).unwrap_or(1);
        Self { samples, stride }
    }

    fn sample(&self, index: u64) -> u64 {
        index % self.samples * self.stride % self.samples
    }
}
