//! The first measurement of a function, which corrects the guess at its coordinates' sizes.

use super::{Model, typical_sizes};
use crate::oracle::Limits;
use crate::solver::numerics::{Basis, Function, Point, Stencil};
use crate::solver::parameters::*;
use crate::solver::values::Interruptible;
use crate::vector::pairwise;

impl Model {
    /// Measures the lengths and a diagonal metric, again while the probes prove far too long or too short.
    /// The stencil that it returns has its spacings in that metric. `None` if the values fail.
    pub fn fit(&mut self, function: &dyn Function, at: &Point) -> Interruptible<Option<Stencil>> {
        self.fit_within(FIT_TRIES, function, at)
    }

    /// Like [`Self::fit`], with at most `tries` stencils.
    pub fn fit_within(&mut self, tries: usize, function: &dyn Function, at: &Point) -> Interruptible<Option<Stencil>> {
        let noise = function.noise();
        let fraction = (3.0 * (noise.size / at.value.abs().max(f64::MIN_POSITIVE)).cbrt()).clamp(FIRST_PROBE, 0.25);
        let mut reaches: Vec<f64> = self.lengths.iter().map(|length| fraction * length).collect();
        let mut earlier: Option<(Stencil, Vec<f64>)> = None;
        for tries_left in (0..tries).rev() {
            // The error estimate of an earlier try may come from probes that were far too long.
            self.is_fitted = false;
            self.gradient.fill(0.0);
            let basis = Basis::axes(&reaches, &at.position, function.limits());
            let Some(mut stencil) = Stencil::measure(function, at, basis, self.error(noise, at))? else {
                return Ok(None);
            };
            if let Some((longer, lengths)) = earlier.take() {
                self.narrow_overstated(&longer, &stencil);
                if self.is_value_zero(&stencil) && have_same_curvatures(&longer, &stencil) {
                    self.lengths = lengths;
                    return Ok(Some(self.adopt_stencil(longer, function)));
                }
            }
            let lengths = self.lengths.clone();
            self.widen_unnoticed(&stencil, function.limits());
            self.fit_lengths(&stencil);
            stencil = self.adopt_stencil(stencil, function);
            let spacing = self.spacing(noise, at);
            reaches =
                pairwise(&self.metric.scales(), &self.extents, |scale, extent| (spacing * scale).min(0.25 * extent));
            if tries_left == 0 || has_fitting_probes(&stencil, &reaches) {
                return Ok(Some(stencil));
            }
            earlier = Some((stencil, lengths));
        }
        unreachable!("the last try returns")
    }

    fn adopt_stencil(&mut self, mut stencil: Stencil, function: &dyn Function) -> Stencil {
        self.adopt_diagonal(&stencil);
        debug_assert!(self.lengths.iter().all(|length| *length > 0.0), "a fit must leave every coordinate a length");
        self.gradient = stencil.gradient();
        stencil.error = self.error(function.noise(), &stencil.centre);
        stencil.basis.spacings =
            pairwise(&stencil.basis.reaches(), &self.metric.scales(), |reach, scale| reach / scale);
        stencil
    }

    /// A coordinate whose start is too small to affect the function gets the extent that a start of zero would.
    fn widen_unnoticed(&mut self, stencil: &Stencil, limits: &Limits) {
        let guesses = typical_sizes(&vec![0.0; self.extents.len()], limits);
        for (index, reach) in stencil.basis.reaches().into_iter().enumerate() {
            let is_unnoticed =
                !stencil.is_clear(stencil.slopes[index]) && !stencil.is_clear(stencil.second_differences[index]);
            if is_unnoticed && reach > 0.1 * self.extents[index] && self.extents[index] < 1e-3 * guesses[index] {
                self.extents[index] = guesses[index];
                self.lengths[index] = guesses[index];
            }
        }
    }

    /// Reduces an extent where a huge curvature falls as the probe shortens: the longer one left the quadratic region.
    fn narrow_overstated(&mut self, longer: &Stencil, shorter: &Stencil) {
        let (long, short) = (longer.basis.reaches(), shorter.basis.reaches());
        let size = self.decrease.max(longer.centre.value.abs());
        for index in (0..long.len()).filter(|&index| short[index] < long[index] && size > 0.0) {
            let curvature = |stencil: &Stencil, reach: f64| {
                (stencil.second_differences[index].abs() + 4.0 * stencil.error) / (reach * reach)
            };
            if longer.second_differences[index].abs() > 10.0 * size
                && curvature(longer, long[index]) > 10.0 * curvature(shorter, short[index])
            {
                self.extents[index] = self.extents[index].min(long[index]);
            }
        }
    }

    /// For each curved coordinate, the length over which the curvature alone would change the function by a hundred
    /// times its value or its possible decrease.
    fn lengths_by_value(&self, stencil: &Stencil) -> Vec<(usize, f64)> {
        let curved = || (0..self.extents.len()).filter(|&index| stencil.is_clear(stencil.second_differences[index]));
        let decrease = curved()
            .map(|index| stencil.slopes[index].powi(2) / stencil.second_differences[index].abs())
            .fold(0.0, f64::max);
        // A predicted decrease within the probes may be mere truncation error.
        let decrease =
            if curved().any(|index| stencil.second_differences[index].abs() > 0.1 * decrease) { 0.0 } else { decrease };
        let size = stencil.centre.value.abs().max(decrease).max(self.decrease).max(1e4 * stencil.error);
        let reaches = stencil.basis.reaches();
        curved()
            .map(|index| (index, 10.0 * reaches[index] * (size / stencil.second_differences[index].abs()).sqrt()))
            .collect()
    }

    /// Whether the function's value is too near zero to give any coordinate a usable length.
    fn is_value_zero(&self, stencil: &Stencil) -> bool {
        self.lengths_by_value(stencil).into_iter().all(|(index, length)| length < MIN_LENGTH * self.extents[index])
    }

    /// A start far from zero overstates its coordinate's size.
    fn fit_lengths(&mut self, stencil: &Stencil) {
        for (index, length) in self.lengths_by_value(stencil) {
            let least = MIN_LENGTH * self.extents[index];
            let length = if length < least { LENGTH_REDUCTION * self.lengths[index] } else { length };
            self.lengths[index] = length.clamp(least, self.extents[index]);
        }
    }
}

fn has_fitting_probes(stencil: &Stencil, wanted: &[f64]) -> bool {
    let used = stencil.basis.reaches();
    let is_sharp = |index: usize| stencil.second_differences[index].abs() > MIN_PROBE_INCREASE.noisy * stencil.error;
    let fits = |index: usize| {
        used[index] < REFIT_IF_LONGER * wanted[index]
            && (is_sharp(index) || REFIT_IF_SHORTER * used[index] > wanted[index])
    };
    stencil.basis.movable().into_iter().all(fits)
}

fn have_same_curvatures(longer: &Stencil, shorter: &Stencil) -> bool {
    let fractions = pairwise(&shorter.basis.reaches(), &longer.basis.reaches(), |short, long| short / long);
    let is_same = |index: usize| {
        let expected = longer.second_differences[index] * fractions[index].powi(2);
        (shorter.second_differences[index] - expected).abs() <= SAME_CURVATURE_TOLERANCE * expected.abs()
    };
    (0..fractions.len()).all(is_same)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::numerics::Plain;

    fn fitted(function: &dyn Function, start: &[f64]) -> Model {
        let mut model = Model::new(typical_sizes(start, function.limits()));
        model.fit(function, &function.point(start.to_vec()).unwrap()).unwrap().unwrap();
        model
    }

    #[test]
    fn the_fit_finds_slope_and_curvature_in_any_units_and_about_any_origin() {
        for (unit, origin, height, offset) in [
            (1.0, 0.0, 1.0, 0.0),
            (1e-6, 0.0, 1e9, 0.0),
            (50.0, 0.0, 1e-9, 0.0),
            (1.0, 1e6, 1.0, 0.0),
            (1.0, 0.0, 1.0, 1e6),
        ] {
            let function = Plain::new(|x: &[f64]| offset + height * ((x[0] - origin) / unit - 1.0).cosh());
            let model = fitted(&function, &[origin]);
            let step = model.direction(&[origin], &function.limits).0[0] / unit;
            let expected = 1_f64.tanh();
            assert!((step / expected - 1.0).abs() < 1e-2, "{step} for {unit}, {origin}, {height}, {offset}");
        }
    }
}
