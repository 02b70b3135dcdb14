//! Slopes and curvatures along each coordinate, each with a spacing that suits it.
//!
//! Two values give a parabola through the centre. They lie on both sides where they can, and on one
//! side near a bound or where the other side fails.

use crate::error::Result;
use crate::local::{Means, Noise, typical_sizes};
use crate::oracle::{Level, Limits, Variable};
use crate::vector::{mean, pairwise};

/// A coordinate is measured at most this often in one call.
const TRIES: u64 = 3;
/// No size is less than this share of a magnitude or a start.
const LEAST_SHARE: f64 = 1e-5;
/// An objective is taken to be written about a point within this many sizes, and not about zero.
const FARTHEST_ORIGIN: f64 = 10.0;
/// The spacing, as a share of the coordinate's size.
const SHORTEST: f64 = 1e-4;
const LONGEST: f64 = 0.25;
/// A spacing that follows from a magnitude is checked against one that is this many times shorter.
const SHORTENING: f64 = 30.0;
/// Noise calls for a longer spacing than the fourth root gives, since most functions are nearly
/// quadratic, where a long one costs nothing.
const NOISE_ALLOWANCE: f64 = 2.0;

/// One objective as a function of z or of x, with the other held.
#[derive(Clone, Copy)]
pub struct Slice<'a> {
    pub means: &'a Means<'a>,
    pub level: Level,
    pub variable: Variable,
    pub z: &'a [f64],
    pub x: &'a [f64],
}

impl<'a> Slice<'a> {
    pub fn in_z(means: &'a Means<'a>, level: Level, z: &'a [f64], x: &'a [f64]) -> Self {
        Self { means, level, variable: Variable::Z, z, x }
    }

    pub fn in_x(means: &'a Means<'a>, level: Level, z: &'a [f64], x: &'a [f64]) -> Self {
        Self { means, level, variable: Variable::X, z, x }
    }

    pub fn point(&self) -> &'a [f64] {
        if self.variable == Variable::X { self.x } else { self.z }
    }

    pub fn limits(&self) -> &'a Limits {
        self.means.oracle.bounds.of(self.variable)
    }

    pub fn centre(&self) -> Result<f64> {
        self.means.at(self.level, self.z, self.x)
    }

    pub fn values(&self, count: usize, mover: impl Fn(usize, &mut [f64])) -> Result<Vec<f64>> {
        let is_x = self.variable == Variable::X;
        self.means.around(self.level, self.z, self.x, count, &|index, z, x| mover(index, if is_x { x } else { z }))
    }
}

/// What is known along each coordinate of one slice.
#[derive(Clone, Default)]
pub struct Differences {
    typical: Vec<f64>,
    /// The longest spacing of each coordinate that has been checked against a shorter one.
    confirmed: Vec<f64>,
    /// The most that each size may be, where a spacing has proved too long.
    ceilings: Vec<f64>,
    /// The largest magnitude that the objective has had.
    largest: f64,
    /// Where the rest was measured, and the value and its error there.
    pub point: Vec<f64>,
    pub value: f64,
    pub error: f64,
    pub slopes: Vec<f64>,
    /// Zero where lost in the error.
    pub curvatures: Vec<f64>,
    /// How far each coordinate can move before the objective is a different one.
    pub sizes: Vec<f64>,
    /// For each of a coordinate's two probes, its offset and the value there.
    pub offsets: [Vec<f64>; 2],
    pub values: [Vec<f64>; 2],
}

/// Two offsets of about this spacing that stay within the limits.
fn offsets_within(value: f64, [min, max]: [f64; 2], spacing: f64) -> [f64; 2] {
    let above = max - value;
    let below = value - min;
    if above.min(below) >= spacing {
        return [spacing, -spacing];
    }
    let step = if above >= below { spacing.min(above / 2.0) } else { -spacing.min(below / 2.0) };
    [step, 2.0 * step]
}

impl Differences {
    pub fn new(start: &[f64], limits: &Limits) -> Self {
        Self {
            typical: typical_sizes(start, limits),
            confirmed: vec![0.0; start.len()],
            ceilings: vec![f64::INFINITY; start.len()],
            ..Self::default()
        }
    }

    /// Tells it that the objective varies by this much, which its value near a minimum would not show.
    pub fn expect(&mut self, variation: f64) {
        self.largest = self.largest.max(variation);
    }

    /// The variation that the coordinates' sizes stand for.
    pub fn usual_variation(&self) -> f64 {
        0.01 * mean(pairwise(&self.curvatures, &self.sizes, |curvature, size| curvature.abs() * size * size))
    }

    /// The most points that one call takes, for a vector of this length.
    pub fn points(len: usize) -> u64 {
        2 * (TRIES + 1) * len as u64
    }

    pub fn spacings(&self) -> Vec<f64> {
        self.offsets[0].iter().map(|offset| offset.abs()).collect()
    }

    /// The share of a size over which a second difference stands clear of the error.
    pub fn share_for_error(&self) -> f64 {
        (4.0 * NOISE_ALLOWANCE * (self.error / self.largest).powf(0.25)).max(0.0)
    }

    /// Where a curvature was lost in the error, it may be as large as the error allows.
    pub fn at_least_hidden(&self, mut diagonal: Vec<f64>, measured: &[f64]) -> Vec<f64> {
        for ((entry, measured), spacing) in diagonal.iter_mut().zip(measured).zip(self.spacings()) {
            if *measured == 0.0 && spacing > 0.0 {
                *entry = entry.max(4.0 * self.error / (spacing * spacing));
            }
        }
        diagonal
    }

    /// False if some coordinate had no finite values on either side.
    pub fn is_whole(&self) -> bool {
        self.values.iter().flatten().all(|value| value.is_finite())
    }

    /// `value` is that at the slice's own point. The spacings follow from the last measurement.
    pub fn measure(&mut self, slice: Slice, value: f64, noise: Noise) -> Result<()> {
        let len = slice.point().len();
        let is_first = self.point.is_empty();
        self.move_to(slice, value);
        self.take_stock(noise, slice.limits());
        let first_spacing =
            |index: usize| if is_first { self.spacing_for(index, self.largest) } else { self.spacing(index) };
        let mut pending: Vec<(usize, [f64; 2])> =
            (0..len).map(|index| (index, self.fitted(slice, index, first_spacing(index)))).collect();
        for _ in 0..TRIES {
            self.probe(slice, &pending)?;
            self.take_stock(noise, slice.limits());
            pending = pending.iter().filter_map(|&(index, _)| Some((index, self.second_try(slice, index)?))).collect();
        }
        if !noise.matters() {
            self.confirm_long_spacings(slice, noise)?;
        }
        for index in 0..len {
            if self.curvatures[index].abs() * self.offsets[0][index].powi(2) <= 8.0 * self.error {
                self.curvatures[index] = 0.0;
            }
        }
        Ok(())
    }

    /// Far from zero, a small share of a magnitude can still span the objective's whole bend. So a
    /// spacing that is far longer than any checked before stands only if a much shorter one finds the same curvature.
    fn confirm_long_spacings(&mut self, slice: Slice, noise: Noise) -> Result<()> {
        let is_long = |&index: &usize| {
            let spacing = self.offsets[0][index].abs();
            let is_new = spacing > SHORTENING * self.confirmed[index];
            is_new && spacing < 1e-2 * self.point[index].abs() && self.curvatures[index] != 0.0
        };
        let shorter = |index: usize| (index, self.fitted(slice, index, self.offsets[0][index].abs() / SHORTENING));
        let pending: Vec<_> = (0..self.point.len()).filter(is_long).map(shorter).collect();
        if pending.is_empty() {
            return Ok(());
        }
        let mut finer = self.clone();
        finer.probe(slice, &pending)?;
        for (index, [offset, _]) in pending {
            self.confirmed[index] = self.offsets[0][index].abs();
            let change = (self.curvatures[index] - finer.curvatures[index]).abs();
            let is_clear = change * offset * offset > 100.0 * self.error && !finer.has_failed(index);
            if is_clear && change > 0.1 * finer.curvatures[index].abs() {
                self.ceilings[index] = offset.abs() / SHORTEST / SHORTENING;
                self.confirmed[index] = 0.0;
                self.slopes[index] = finer.slopes[index];
                self.curvatures[index] = finer.curvatures[index];
                for side in 0..2 {
                    self.offsets[side][index] = finer.offsets[side][index];
                    self.values[side][index] = finer.values[side][index];
                }
            }
        }
        self.take_stock(noise, slice.limits());
        Ok(())
    }

    /// The slopes at a nearby point, with the same spacings so that their errors cancel.
    pub fn slopes_nearby(&self, slice: Slice) -> Result<Vec<f64>> {
        let offsets = |index: usize| {
            let [min, max] = slice.limits().of(index);
            let same = [self.offsets[0][index], self.offsets[1][index]];
            let fits = same.iter().all(|offset| (min..=max).contains(&(slice.point()[index] + offset)));
            if fits { same } else { self.fitted(slice, index, same[0].abs()) }
        };
        let pending: Vec<_> = (0..self.point.len()).map(|index| (index, offsets(index))).collect();
        // The centre drops out of a central difference.
        let is_central = pending.iter().all(|(_, [first, second])| first + second == 0.0);
        let mut nearby = self.clone();
        nearby.move_to(slice, if is_central { self.value } else { slice.centre()? });
        nearby.probe(slice, &pending)?;
        let slope = |index: usize| if nearby.has_failed(index) { self.slopes[index] } else { nearby.slopes[index] };
        Ok((0..self.point.len()).map(slope).collect())
    }

    fn move_to(&mut self, slice: Slice, value: f64) {
        self.point = slice.point().to_vec();
        self.value = value;
        self.largest = self.largest.max(value.abs());
        let lists =
            [&mut self.slopes, &mut self.curvatures].into_iter().chain(&mut self.offsets).chain(&mut self.values);
        lists.for_each(|list| list.resize(self.point.len(), 0.0));
    }

    /// Works out the error and the sizes from the slopes and curvatures that are known.
    fn take_stock(&mut self, noise: Noise, limits: &Limits) {
        let span = self.largest.max(1e4 * noise.size);
        self.sizes = (0..self.point.len()).map(|index| self.size(index, span, noise, limits)).collect();
        // A value is a sum of terms that may be far larger than it is, and their rounding remains.
        let term = |(index, at): (usize, &f64)| {
            (self.slopes[index] * at).abs()
                + self.curvatures[index].abs() * at.abs().min(FARTHEST_ORIGIN * self.sizes[index]).powi(2)
        };
        let terms: f64 = self.point.iter().enumerate().map(term).sum();
        self.error = noise.at(self.value).max(f64::EPSILON * terms);
    }

    /// The larger of the coordinate's magnitude and its start, cut down where the curvature shows a shorter bend.
    /// That matters at x = 1,000,003 for an objective in x − 1,000,000. Noise needs a long size whatever the bend.
    fn size(&self, index: usize, span: f64, noise: Noise, limits: &Limits) -> f64 {
        let [min, max] = limits.of(index);
        let width = if max > min { max - min } else { f64::INFINITY };
        let by_magnitude = self.point[index].abs().max(self.typical[index]).min(width);
        // Over this length the curvature alone would change the objective far more than it has ever been.
        let by_curvature = 10.0 * (span / self.curvatures[index].abs()).sqrt();
        // A value that is zero but for rounding says nothing.
        let says_nothing = by_curvature.is_nan() || by_curvature < 1e-7 * by_magnitude;
        let least = by_magnitude * if noise.matters() || says_nothing { 0.1 } else { LEAST_SHARE };
        by_magnitude.min(by_curvature.max(least)).min(self.ceilings[index])
    }

    /// How much the objective changes over a coordinate's size.
    fn variation(&self, index: usize) -> f64 {
        let size = self.sizes[index];
        self.slopes[index].abs() * size + self.curvatures[index].abs() * size * size
    }

    fn spacing(&self, index: usize) -> f64 {
        self.spacing_for(index, self.variation(index))
    }

    /// The fourth root balances a second difference's error against what it cuts off.
    fn spacing_for(&self, index: usize, variation: f64) -> f64 {
        let share = if self.error == 0.0 { 0.0 } else { (self.error / variation).powf(0.25) };
        let share = if share > 10.0 * SHORTEST { NOISE_ALLOWANCE * share } else { share };
        self.sizes[index] * share.clamp(SHORTEST, LONGEST)
    }

    fn fitted(&self, slice: Slice, index: usize, spacing: f64) -> [f64; 2] {
        let at = slice.point()[index];
        // A spacing that the coordinate can hold exactly.
        offsets_within(at, slice.limits().of(index), (at.abs() + spacing) - at.abs())
    }

    fn has_failed(&self, index: usize) -> bool {
        !(self.values[0][index].is_finite() && self.values[1][index].is_finite())
    }

    /// Other offsets, if a value failed or the spacing has proved far from right.
    fn second_try(&self, slice: Slice, index: usize) -> Option<[f64; 2]> {
        let [first, second] = [self.offsets[0][index], self.offsets[1][index]];
        if self.has_failed(index) {
            let good_side = if self.values[0][index].is_finite() { first } else { second };
            let [min, max] = slice.limits().of(index);
            let has_good_side = first * second < 0.0 && self.values.iter().any(|values| values[index].is_finite());
            let fits = (min..=max).contains(&(self.point[index] + 2.0 * good_side));
            return Some(if has_good_side && fits {
                [good_side, 2.0 * good_side]
            } else {
                [first / 32.0, second / 32.0]
            });
        }
        let better = self.fitted(slice, index, self.spacing(index));
        let ratio = (better[0] / first).abs();
        let is_lost = self.error / first.abs() * self.sizes[index] > 1e-3 * self.variation(index);
        (ratio < 0.1 || (ratio > 3.0 && is_lost)).then_some(better)
    }

    fn probe(&mut self, slice: Slice, pending: &[(usize, [f64; 2])]) -> Result<()> {
        // A coordinate that is fixed by its bounds has no room for a probe.
        let moving: Vec<_> = pending.iter().filter(|(_, offsets)| offsets[0] != 0.0).collect();
        let values = slice.values(2 * moving.len(), |place, point| {
            let (index, offsets) = moving[place / 2];
            point[*index] += offsets[place % 2];
        })?;
        for (&&(index, [a, b]), pair) in moving.iter().zip(values.chunks(2)) {
            let towards_a = (pair[0] - self.value) / a;
            let towards_b = (pair[1] - self.value) / b;
            let curvature = 2.0 * (towards_a - towards_b) / (a - b);
            let slope = towards_a - 0.5 * curvature * a;
            let is_finite = slope.is_finite() && curvature.is_finite();
            self.slopes[index] = if is_finite { slope } else { 0.0 };
            self.curvatures[index] = if is_finite { curvature } else { 0.0 };
            for (side, offset) in [a, b].into_iter().enumerate() {
                self.offsets[side][index] = offset;
                self.values[side][index] = pair[side];
            }
        }
        Ok(())
    }

    /// The mixed second derivatives below the diagonal, row by row, from the corners between one of
    /// the two probes of each pair of coordinates. The slice must be at the measured point.
    pub fn mixed(&self, slice: Slice, side: usize) -> Result<Vec<f64>> {
        let offsets = &self.offsets[side];
        let along = &self.values[side];
        let pairs: Vec<(usize, usize)> =
            (0..offsets.len()).flat_map(|row| (0..row).map(move |column| (row, column))).collect();
        let corners = slice.values(pairs.len(), |place, point| {
            let (row, column) = pairs[place];
            point[row] += offsets[row];
            point[column] += offsets[column];
        })?;
        let mixed = |(&(row, column), corner): (&(usize, usize), f64)| {
            let twist = (corner - along[row]) - (along[column] - self.value);
            let derivative = twist / (offsets[row] * offsets[column]);
            if derivative.is_finite() && twist.abs() > 2.0 * self.error { derivative } else { 0.0 }
        };
        Ok(pairs.iter().zip(corners).map(mixed).collect())
    }
}
