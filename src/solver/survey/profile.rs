//! One objective's slopes, curvatures and sizes along the coordinates of z or of x, as the solver would fit them.

use crate::solver::inner::Slice;
use crate::solver::numerics::{Axis, Function, Hessian, Model, Point, Stencil, typical_sizes};
use crate::solver::survey::parameters::*;
use crate::solver::values::Interruptible;
use crate::vector::{difference, mean, pairwise};

pub struct Profile {
    model: Model,
    pub stencil: Stencil,
    pub slopes: Vec<f64>,
    /// Zero where lost in the error.
    pub curvatures: Vec<f64>,
    /// For each coordinate, a length over which the objective is roughly quadratic.
    pub sizes: Vec<f64>,
}

impl Profile {
    /// The most points that measuring takes where no value fails, for a vector of this length.
    pub fn points(len: usize) -> u64 {
        (2 * FIT_TRIES * len) as u64
    }

    /// `variation` is how much the objective is known to vary, which its value near a minimum would not show. `None` if
    /// its values fail.
    pub fn measure(slice: Slice, start: &[f64], at: &Point, variation: f64) -> Interruptible<Option<Self>> {
        let mut model = Model::new(typical_sizes(start, slice.limits));
        model.note_move(&at.position, slice.limits);
        model.decrease = variation;
        let Some(stencil) = model.fit_within(FIT_TRIES, &slice, at)? else { return Ok(None) };
        let curvature = |(&second_difference, reach): (&f64, f64)| {
            if stencil.is_clear(second_difference) { second_difference / (reach * reach) } else { 0.0 }
        };
        let least = if slice.noise.matters() { MIN_NOISY_SIZE } else { 0.0 };
        Ok(Some(Self {
            slopes: stencil.basis.gradient(&stencil.slopes),
            curvatures: stencil.second_differences.iter().zip(stencil.basis.reaches()).map(curvature).collect(),
            sizes: pairwise(model.lengths(), &model.extents, |length, extent| length.max(least * extent)),
            model,
            stencil,
        }))
    }

    /// Takes in the curvatures between coordinates, and returns the Hessian's eigenvalues after scaling it to a unit diagonal.
    pub fn add_cross_terms(&mut self, slice: Slice) -> Interruptible<Vec<f64>> {
        let hessian = Hessian::measure(&slice, &self.stencil, false)?;
        self.model.adopt(&hessian);
        let diagonal = Hessian::diagonal(&self.stencil);
        let is_measured = diagonal.free_axes().all(|axis| axis.is_clear(axis.second_difference));
        // A coordinate on a bound, or one without a curvature to scale by, is as good as any other.
        let eigenvalue = |axis: &Axis| match axis.second_difference / axis.expected {
            value if axis.is_active || !is_measured && !axis.is_clear(axis.second_difference) => value.max(1.0),
            value => value,
        };
        Ok(hessian.axes.iter().map(eigenvalue).collect())
    }

    /// Whether the objective presses a coordinate against its bound.
    pub fn is_active(&self, index: usize) -> bool {
        self.stencil.is_active(index)
    }

    /// H⁻¹·vector over the other coordinates, with every curvature made positive.
    pub fn apply_inverse(&self, vector: &[f64]) -> Vec<f64> {
        self.model
            .metric
            .apply_inverse(vector, &(0..vector.len()).map(|index| self.is_active(index)).collect::<Vec<_>>())
    }

    /// How the slopes differ on a nearby slice. The probes are the same, so that their errors cancel.
    pub fn change_of_slopes(&self, nearby: Slice) -> Interruptible<Vec<f64>> {
        let Stencil { centre, basis, error, .. } = &self.stencil;
        let centre = nearby.point(centre.position.clone())?;
        let stencil =
            if centre.value.is_finite() { Stencil::measure(&nearby, &centre, basis.clone(), *error)? } else { None };
        Ok(difference(
            &stencil.map_or(self.slopes.clone(), |stencil| stencil.basis.gradient(&stencil.slopes)),
            &self.slopes,
        ))
    }

    /// The variation that the coordinates' sizes stand for.
    pub fn usual_variation(&self) -> f64 {
        0.01 * mean(pairwise(&self.curvatures, &self.sizes, |curvature, size| curvature.abs() * size * size))
    }

    /// The fraction of a size over which a second difference stands clear of the error.
    pub fn fraction_for_error(&self) -> f64 {
        (8.0 * (self.stencil.error / self.model.decrease.max(self.stencil.centre.value.abs())).powf(0.25)).max(0.0)
    }

    /// Where a curvature was lost in the error, it may be as large as the error allows.
    pub fn at_least_hidden(&self, mut diagonal: Vec<f64>, measured: &[f64]) -> Vec<f64> {
        for ((entry, measured), reach) in diagonal.iter_mut().zip(measured).zip(self.stencil.basis.reaches()) {
            if *measured == 0.0 {
                *entry = entry.max(4.0 * self.stencil.error / (reach * reach));
            }
        }
        diagonal
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::oracle::Level;
    use crate::solver::Noise;
    use crate::testing::with_values;
    use crate::vector::distance;

    #[test]
    fn it_finds_the_curvatures_and_how_the_minimum_follows_x() {
        let g = |z: &[f64], x: &[f64]| (z[0] - x[0]).powi(2) + 50.0 * (z[1] - z[0]).powi(2);
        with_values(
            [2, 1],
            |_, _| 0.0,
            g,
            |values| {
                let [here, there] = [&[1.0], &[1.5]].map(|x| Slice::in_z(values, Level::Inner, x, Noise::default()));
                let mut profile =
                    Profile::measure(here, &[0.0; 2], &here.point(vec![0.0; 2]).unwrap(), 0.0).unwrap().unwrap();
                assert!(distance(&profile.curvatures, &[102.0, 100.0]) < 0.1, "{:?}", profile.curvatures);
                let eigenvalues = profile.add_cross_terms(here).unwrap();
                assert!(distance(&eigenvalues, &[0.01, 1.99]) < 1e-3, "{eigenvalues:?}");
                assert!(
                    distance(&profile.apply_inverse(&profile.change_of_slopes(there).unwrap()), &[-0.5, -0.5]) < 1e-2
                );
            },
        );
    }
}
