//! One function's [differences](super::differences) along the probes of a basis.

use super::differences::Probes;
use super::{Basis, Function, Point, Side};
use crate::solver::parameters::*;
use crate::solver::values::Interruptible;
use serde::{Deserialize, Serialize};

/// Differences are not divided by the probes' lengths, so they are in the units of the values.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stencil {
    pub centre: Point,
    pub basis: Basis,
    /// The value minus the centre's, at each of a probe's two multiples.
    pub increases: [Vec<f64>; 2],
    /// First differences, one for each probe.
    pub slopes: Vec<f64>,
    pub second_differences: Vec<f64>,
    /// The absolute error of one value.
    pub error: f64,
}

impl Stencil {
    /// `None` if some probe has no values on either side.
    pub fn measure(function: &dyn Function, centre: &Point, basis: Basis, error: f64) -> Interruptible<Option<Self>> {
        debug_assert!(centre.value.is_finite() && error > 0.0);
        let evaluate = |points: &[(usize, f64)]| {
            function.around(&centre.position, points.len(), &|number, position| {
                basis.shift(points[number].0, points[number].1, position)
            })
        };
        let offsets = basis.sides.iter().map(|&side| if side == Side::Neither { [0.0; 2] } else { side.multiples() });
        let probes = Probes::measure(&evaluate, offsets.collect(), &[centre.value], STENCIL_TRIES)?;
        if !probes.are_finite() {
            return Ok(None);
        }
        debug_assert!(
            probes.offsets.iter().all(|[a, b]| a != b || *a == 0.0),
            "a parabola needs three distinct points"
        );
        let zeros = vec![0.0; basis.len()];
        let increases = [zeros.clone(), zeros.clone()];
        let mut stencil =
            Self { centre: centre.clone(), basis, increases, slopes: zeros.clone(), second_differences: zeros, error };
        stencil.basis.movable().into_iter().for_each(|direction| stencil.store_differences(direction, &probes));
        Ok(stencil.second_differences.iter().all(|second_difference| second_difference.is_finite()).then_some(stencil))
    }

    /// Stores the differences along one direction, and updates the basis if failed values have moved its probe.
    fn store_differences(&mut self, direction: usize, probes: &Probes) {
        let offsets = probes.offsets[direction];
        let nearer = usize::from(offsets[1].abs() < offsets[0].abs());
        self.increases[0][direction] = probes.row(direction, nearer)[0] - self.centre.value;
        self.increases[1][direction] = probes.row(direction, 1 - nearer)[0] - self.centre.value;
        self.second_differences[direction] =
            probes.parabola(direction, 0, self.centre.value).1 * offsets[nearer].powi(2);
        self.slopes[direction] = self.increases[0][direction] - self.second_differences[direction] / 2.0;
        self.basis.stretch(direction, offsets[nearer]);
        if self.basis.sides[direction] == Side::Both && offsets[0] != -offsets[1] {
            self.basis.sides[direction] = Side::One;
        }
    }

    /// The gradient, with each first difference that is within the error taken as zero.
    pub fn gradient(&self) -> Vec<f64> {
        let clear = |&slope: &f64| if slope.abs() > self.error { slope } else { 0.0 };
        self.basis.gradient(&self.slopes.iter().map(clear).collect::<Vec<_>>())
    }

    pub fn is_clear(&self, difference: f64) -> bool {
        difference.abs() > SIGNIFICANT_ERRORS * self.error
    }

    /// Whether a bound blocks descent along this probe, which then takes no part in a step.
    pub fn is_active(&self, direction: usize) -> bool {
        match self.basis.sides[direction] {
            Side::Neither => true,
            Side::FromBound => self.slopes[direction] > SIGNIFICANT_ERRORS * self.error,
            Side::Both | Side::One => false,
        }
    }

    pub fn free(&self) -> Vec<usize> {
        (0..self.basis.len()).filter(|&direction| !self.is_active(direction)).collect()
    }

    /// Whether a kink lies within the probes, tested along a sum of them all. Halving the step divides a second
    /// difference by four if the function is smooth, and by two across a kink.
    pub fn straddles_kink(&self, function: &dyn Function) -> Interruptible<bool> {
        let signs = crate::random::Seed::new(0).gaussian(self.basis.len());
        let values = function.around(&self.centre.position, 4, &|number, position| {
            for direction in (0..signs.len()).filter(|&direction| self.basis.sides[direction] == Side::Both) {
                self.basis.shift(direction, [1.0, -1.0, 0.5, -0.5][number] * signs[direction].signum(), position);
            }
        })?;
        let [whole, half] = [0, 2].map(|first| values[first] + values[first + 1] - 2.0 * self.centre.value);
        Ok(half > 0.26 * whole + SIGNIFICANT_ERRORS * self.error)
    }

    /// Whether every free curvature lies between zero and `factor` times the metric's.
    pub fn is_no_stiffer(&self, factor: f64) -> bool {
        let is_within = |direction: usize| {
            (0.0..=factor * self.basis.spacings[direction].powi(2)).contains(&self.second_differences[direction])
        };
        self.free().into_iter().all(is_within)
    }

    /// The largest factor by which a clear curvature differs from the metric's.
    pub fn mismatch(&self) -> f64 {
        let seen = self.free().into_iter().filter(|&direction| self.is_clear(self.second_differences[direction]));
        let mismatch = |direction: usize| {
            mismatch(self.second_differences[direction], self.basis.spacings[direction].powi(2), self.error)
        };
        seen.map(mismatch).fold(1.0, f64::max)
    }
}

/// The factor between a second difference and the one that was expected, beyond what its error explains.
pub fn mismatch(second_difference: f64, expected: f64, error: f64) -> f64 {
    let nearest = expected.clamp(second_difference - 4.0 * error, second_difference + 4.0 * error);
    if nearest > 0.0 { (nearest / expected).max(expected / nearest) } else { f64::INFINITY }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::numerics::Plain;
    use crate::vector::distance;

    #[test]
    fn slopes_are_second_order_beside_a_bound_and_beside_a_failure() {
        let formula =
            |x: &[f64]| if x[1] > 1.0 { f64::NAN } else { (x[0] + 1.0).powi(2) + 3.0 * x[1] * x[1] + x[2] * x[2] };
        let function = Plain::new(formula).within(&[0.0, -9.0, -9.0], &[9.0; 3]);
        let centre = function.point(vec![0.0, 1.0, 2.0]).unwrap();
        let basis = Basis::axes(&[1e-2; 3], &centre.position, &function.limits);
        let stencil = Stencil::measure(&function, &centre, basis, 1e-15).unwrap().unwrap();
        assert_eq!(stencil.basis.sides, [Side::FromBound, Side::One, Side::Both]);
        assert!(distance(&stencil.gradient(), &[2.0, 6.0, 4.0]) < 1e-10);
        assert_eq!(stencil.free(), [1, 2]);
    }

    #[test]
    fn a_point_with_no_values_round_it_has_no_stencil() {
        let function = Plain::new(|x: &[f64]| if x[0] == 1.0 { 0.0 } else { f64::NAN });
        let centre = function.point(vec![1.0]).unwrap();
        let basis = Basis::axes(&[1e-2], &centre.position, &function.limits);
        assert_eq!(Stencil::measure(&function, &centre, basis, 1e-15).unwrap(), None);
    }
}
