//! The directions along which differences are taken: one probe for each dimension, all inside the box.

use super::metric::{self, Metric, Split};
use crate::oracle::Limits;
use crate::solver::parameters::*;
use crate::vector::{add_scaled, largest_ratio, pairwise, scale};
use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

/// Where a direction's two values are taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Side {
    /// At +1 and −1 probe.
    Both,
    /// At +1 and +2 probes, since a bound or a failed value lies on the other side.
    One,
    /// At +1 and +2 probes, from a coordinate that lies on its bound.
    FromBound,
    /// Nowhere, since the bounds fix the coordinate.
    Neither,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Basis {
    /// The concatenated probes or, if they lie along the axes, only each one's nonzero entry.
    probes: Vec<f64>,
    /// Each probe's length in the metric. A probe of length h should raise the function by h²/2.
    pub spacings: Vec<f64>,
    pub sides: Vec<Side>,
}

impl Side {
    pub fn multiples(self) -> [f64; 2] {
        if self == Self::Both { [1.0, -1.0] } else { [1.0, 2.0] }
    }
}

impl Basis {
    /// Probes along the metric's conjugate directions. Each is `spacing` long in the metric, or longer if rounding
    /// demands it, and is then multiplied by `lengthening` as far as the extents allow.
    pub fn new(
        metric: &Metric,
        [spacing, lengthening]: [f64; 2],
        position: &[f64],
        extents: &[f64],
        limits: &Limits,
    ) -> Self {
        let magnitudes = pairwise(position, extents, |at, extent| at.abs().max(MIN_MAGNITUDE * extent));
        let fitted = |beside_extents: f64, beside_magnitudes: f64| {
            (lengthening * spacing.max(MIN_RELATIVE_PROBE / beside_magnitudes)).min(MAX_PROBE / beside_extents)
        };
        let scales = metric.scales();
        let along_axes: Vec<f64> = (0..position.len())
            .map(|index| fitted(scales[index] / extents[index], scales[index] / magnitudes[index]))
            .collect();
        let reaches = pairwise(&scales, &along_axes, |scale, spacing| scale * spacing);
        let Metric::Factor(factor) = metric else {
            return Self { spacings: along_axes, ..Self::axes(&reaches, position, limits) };
        };
        // A corner of the stencil lies two probes away.
        let side_of = |index: usize| inward(position[index], limits.of(index), 2.0 * reaches[index]);
        let is_pinned: Vec<bool> = (0..position.len()).map(|index| side_of(index).0 != Side::Both).collect();
        let Split { free, pinned } = metric::split(factor, &is_pinned);
        let free = free.into_iter().map(|column| (column, Side::Both, 1.0));
        let pinned = pinned.into_iter().map(|(index, column)| {
            let (side, sign) = side_of(index);
            let sign = sign * column[index].signum();
            (column, side, sign)
        });
        let mut basis = Self { probes: Vec::new(), spacings: Vec::new(), sides: Vec::new() };
        for (mut column, side, sign) in free.chain(pinned) {
            let spacing = fitted(largest_ratio(&column, extents), largest_ratio(&column, &magnitudes));
            scale(&mut column, sign * spacing);
            basis.probes.extend(column);
            basis.spacings.push(spacing);
            basis.sides.push(side);
        }
        basis
    }

    /// Probes of these lengths along the coordinate axes.
    pub fn axes(lengths: &[f64], position: &[f64], limits: &Limits) -> Self {
        let probe = |index: usize| {
            let [min, max] = limits.of(index);
            let length = lengths[index].max(MIN_RELATIVE_PROBE * position[index].abs());
            let length = if max > min { length.min(MAX_PROBE * (max - min)) } else { length };
            let (side, sign) = inward(position[index], [min, max], length);
            // Rounded so that position + length is exactly representable.
            (sign * ((position[index].abs() + length) - position[index].abs()), side)
        };
        let (probes, sides) = (0..position.len()).map(probe).unzip();
        Self { probes, spacings: vec![1.0; position.len()], sides }
    }

    pub fn len(&self) -> usize {
        self.sides.len()
    }

    fn is_along_axes(&self) -> bool {
        self.probes.len() == self.len()
    }

    /// The directions that are probed at all.
    pub fn movable(&self) -> Vec<usize> {
        (0..self.len()).filter(|&direction| self.sides[direction] != Side::Neither).collect()
    }

    /// `position += multiple · probe`.
    pub fn shift(&self, direction: usize, multiple: f64, position: &mut [f64]) {
        if self.is_along_axes() {
            position[direction] += multiple * self.probes[direction];
        } else {
            add_scaled(position, multiple, &self.probes[direction * self.len()..][..self.len()]);
        }
    }

    /// The sum of these multiples of the probes.
    pub fn combine(&self, multiples: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.len()];
        multiples.iter().enumerate().for_each(|(direction, &multiple)| self.shift(direction, multiple, &mut sum));
        sum
    }

    pub fn probe(&self, direction: usize) -> Vec<f64> {
        let mut probe = vec![0.0; self.len()];
        self.shift(direction, 1.0, &mut probe);
        probe
    }

    /// How far the probes move each coordinate.
    pub fn reaches(&self) -> Vec<f64> {
        if self.is_along_axes() {
            return self.probes.iter().map(|probe| probe.abs()).collect();
        }
        metric::row_norms(self.len(), self.probes.chunks(self.len()))
    }

    pub fn stretch(&mut self, direction: usize, factor: f64) {
        let len = if self.is_along_axes() { 1 } else { self.len() };
        scale(&mut self.probes[direction * len..][..len], factor);
        self.spacings[direction] *= factor.abs();
    }

    /// The gradient of a function that changes by these amounts over the probes.
    pub fn gradient(&self, changes: &[f64]) -> Vec<f64> {
        if self.is_along_axes() {
            return pairwise(changes, &self.probes, |change, probe| change / probe);
        }
        let transposed = DMatrix::from_row_slice(self.len(), self.len(), &self.probes);
        metric::solve(transposed, changes).unwrap_or_else(|| vec![0.0; self.len()])
    }
}

/// The side on which a coordinate's probes fit within its bounds, and the sign of the first.
fn inward(at: f64, [min, max]: [f64; 2], reach: f64) -> (Side, f64) {
    let sign = if max - at >= at - min { 1.0 } else { -1.0 };
    match (max - at).min(at - min) {
        _ if min == max => (Side::Neither, 1.0),
        room if room >= reach => (Side::Both, 1.0),
        room if room > 0.0 => (Side::One, sign),
        _ => (Side::FromBound, sign),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vector::{distance, dot};

    #[test]
    fn probes_stay_in_the_box_and_give_back_the_gradient() {
        let limits = Limits::new(vec![0.0, -1.0, 2.0, -9.0], vec![1.0, 1.0, 2.0, 9.0]);
        let position = [0.0, 1.0 - 1e-9, 2.0, 0.5];
        let factor = crate::random::Seed::new(1).gaussian(16);
        for metric in [Metric::Factor(factor), Metric::diagonal(vec![1.0; 4], false)] {
            let basis = Basis::new(&metric, [1e-3, 1.0], &position, &[1.0; 4], &limits);
            for direction in basis.movable() {
                for multiple in basis.sides[direction].multiples() {
                    let mut probed = position;
                    basis.shift(direction, multiple, &mut probed);
                    assert!(limits.holds(&probed), "{probed:?}");
                }
            }
            let gradient = [1.0, -2.0, 3.0, 4.0];
            let changes: Vec<f64> = (0..4).map(|direction| dot(&basis.probe(direction), &gradient)).collect();
            assert!(distance(&basis.gradient(&changes), &gradient) < 1e-9);
        }
    }
}
