//! A unit for each variable, in which g is equally curved along every z and Ψ along every x.

use super::curvature::{InnerCurvature, positive_diagonal};
use super::differences::{Differences, Slice};
use super::response;
use crate::error::Result;
use crate::local::{Means, Noises, typical_sizes};
use crate::oracle::{Bounds, Iterates, Level};
use crate::vector::{dot, largest_magnitude, median, pairwise, quantile, sorted};

/// No unit is smaller than the root of this, beside its variable's size.
const FLATTEST: f64 = 1e-8;
/// A slope counts as the curvature that would undo it within this many sizes.
const SLOPE_REACH: f64 = 3.0;
/// A curvature from a few samples may be this many times below or above the true one by chance.
const CHANCE: [f64; 2] = [100.0, 15.0];
const MANY: usize = 8;
/// The most by which the units of z and of x are moved against each other.
const MOST_BALANCING: f64 = 30.0;

/// What is known along each coordinate of z or of x.
#[derive(Default)]
pub struct Scale {
    pub sizes: Vec<f64>,
    /// Of g for z and of Ψ for x. All positive.
    pub curvatures: Vec<f64>,
    pub units: Vec<f64>,
}

#[derive(Default)]
pub struct Scales {
    pub z: Scale,
    pub x: Scale,
    /// f's along each z.
    pub outer_slopes: Vec<f64>,
    pub outer_curvatures: Vec<f64>,
    /// f's and g's along each x, with z held.
    pub own_curvatures: Vec<f64>,
    pub g_along_x: Vec<f64>,
    /// The rows of ∇²_xz g, if they were measured.
    cross: Vec<Vec<f64>>,
    /// Whether some z is several times its own size from where g would have it.
    pub is_z_far: bool,
    /// The magnitudes of g and f.
    pub values: [f64; 2],
    /// See [`InnerCurvature::eigenvalues`].
    pub eigenvalues: Option<Vec<f64>>,
    /// The errors of g and of f, with that of rounding their terms.
    pub errors: [f64; 2],
}

impl Scale {
    fn new(sizes: Vec<f64>, mut curvatures: Vec<f64>, is_from_samples: bool) -> Self {
        if is_from_samples {
            let usual = median(curvatures.iter().copied());
            let is_chance = |curvature: &&mut f64| (usual / CHANCE[0]..usual * CHANCE[1]).contains(curvature);
            curvatures.iter_mut().filter(is_chance).for_each(|curvature| *curvature = usual);
        }
        // How much the objective changes over each size.
        let changes = pairwise(&curvatures, &sizes, |curvature, size| curvature * size * size);
        let floor = FLATTEST * largest_magnitude(&changes);
        let share = if sizes.len() > MANY { 0.25 } else { 0.0 };
        let change = quantile(&sorted(changes), share).max(floor);
        let largest_size = largest_magnitude(&sizes);
        let units = curvatures.iter().map(|curvature| (change / curvature).sqrt().min(largest_size)).collect();
        Self { sizes, curvatures, units }
    }

    fn by_size(start: &[f64], at: &[f64], limits: &crate::oracle::Limits) -> Self {
        let usual = median(pairwise(&typical_sizes(start, limits), at, |typical, at| typical.max(at.abs())));
        Self { sizes: vec![usual; at.len()], curvatures: Vec::new(), units: vec![usual; at.len()] }
    }
}

/// The sum of curvatures, in these units.
pub fn trace(curvatures: &[f64], units: &[f64]) -> f64 {
    pairwise(curvatures, units, |curvature, unit| curvature.abs() * unit * unit).iter().sum()
}

/// Among many coordinates, some are small only because they happen to be near zero.
pub fn evened(sizes: &[f64]) -> Vec<f64> {
    let least = if sizes.len() > MANY { median(sizes.iter().copied()) } else { 0.0 };
    sizes.iter().map(|size| size.max(least)).collect()
}

fn positive(curvatures: &[f64], slopes: &[f64], sizes: &[f64]) -> Vec<f64> {
    positive_diagonal(curvatures, slopes, &evened(sizes), SLOPE_REACH)
}

impl Scales {
    /// The most points that measuring takes.
    pub fn points(p: usize, d: usize, follows_z: bool) -> u64 {
        let along_x = if follows_z { d * (2 * p + 3) } else { 0 };
        InnerCurvature::points(p) + Differences::points(p + 2 * d) + along_x as u64 + 2
    }

    /// For a problem with too many coordinates to measure each.
    pub fn by_size(start: &Iterates, at: &Iterates, bounds: &Bounds) -> Self {
        Self {
            z: Scale::by_size(&start.z, &at.z, &bounds.z),
            x: Scale::by_size(&start.x, &at.x, &bounds.x),
            ..Self::default()
        }
    }

    /// With `follows_z`, Ψ's curvatures are measured and not guessed. `None` if f or g fails here.
    pub fn measure(
        means: &Means,
        start: &Iterates,
        at: &Iterates,
        noises: Noises,
        follows_z: bool,
        earlier_values: [f64; 2],
    ) -> Result<Option<Self>> {
        let bounds = means.oracle.bounds;
        let is_from_samples = !means.covers_all();
        let Iterates { z, x, .. } = at;
        let mut g_in_z = Differences::new(&start.z, &bounds.z);
        g_in_z.expect(earlier_values[0]);
        let outer_value = means.at(Level::Outer, z, x)?;
        let inner = InnerCurvature::measure(g_in_z, Slice::in_z(means, Level::Inner, z, x), noises.inner)?;
        let Some(inner) = inner.filter(|_| outer_value.is_finite()) else { return Ok(None) };
        let mut f_in_z = Differences::new(&start.z, &bounds.z);
        let mut f_in_x = Differences::new(&start.x, &bounds.x);
        let mut g_in_x = f_in_x.clone();
        f_in_z.expect(earlier_values[1]);
        f_in_x.expect(earlier_values[1]);
        g_in_x.expect(inner.differences.usual_variation());
        f_in_z.measure(Slice::in_z(means, Level::Outer, z, x), outer_value, noises.outer)?;
        f_in_x.measure(Slice::in_x(means, Level::Outer, z, x), outer_value, noises.outer)?;
        g_in_x.measure(Slice::in_x(means, Level::Inner, z, x), inner.differences.value, noises.inner)?;

        let mut curvatures = response::guessed_curvatures(&inner, &f_in_z, &f_in_x, &g_in_x);
        let x_sizes = pairwise(&f_in_x.sizes, &g_in_x.sizes, f64::min);
        let mut slopes = f_in_x.slopes.clone();
        let mut cross = Vec::new();
        for index in (0..x.len()).filter(|_| follows_z) {
            let along = response::along(means, &inner, at, &f_in_x, index, x_sizes[index])?;
            // What comes through z lags behind, so it cannot be counted on to cancel f's own part.
            let own = f_in_x.curvatures[index];
            curvatures[index] = own.abs() + (along.curvature - own).abs();
            slopes[index] = along.slope;
            cross.push(along.cross);
        }

        let g_in_z = &inner.differences;
        let of_psi = f_in_x.at_least_hidden(positive(&curvatures, &slopes, &x_sizes), &curvatures);
        let of_g =
            g_in_z.at_least_hidden(positive(&g_in_z.curvatures, &g_in_z.slopes, &g_in_z.sizes), &g_in_z.curvatures);
        let z_sizes = evened(&g_in_z.sizes);
        let seen = g_in_z.at_least_hidden(g_in_z.curvatures.clone(), &g_in_z.curvatures);
        let is_far = |index: usize| {
            !inner.held[index] && g_in_z.slopes[index].abs() > SLOPE_REACH * seen[index].abs() * z_sizes[index]
        };
        let mut scales = Self {
            is_z_far: !is_from_samples && (0..z.len()).any(is_far),
            z: Scale::new(inner.differences.sizes.clone(), of_g, is_from_samples),
            x: Scale::new(x_sizes, of_psi, is_from_samples),
            outer_curvatures: positive(&f_in_z.curvatures, &f_in_z.slopes, &f_in_z.sizes),
            eigenvalues: inner.eigenvalues().filter(|_| !is_from_samples),
            errors: [inner.differences.error.max(g_in_x.error), f_in_z.error.max(f_in_x.error)],
            values: [g_in_z.value.abs(), outer_value.abs()],
            outer_slopes: f_in_z.slopes,
            own_curvatures: f_in_x.curvatures,
            g_along_x: g_in_x.curvatures,
            cross,
        };
        scales.balance();
        Ok(Some(scales))
    }

    /// The squared Frobenius norm of ∇²_xz g in these units, or zero if it was not measured.
    pub fn cross_squares(&self, z_units: &[f64], x_units: &[f64]) -> f64 {
        let row_squares = |(row, unit): (&Vec<f64>, &f64)| {
            let scaled = pairwise(row, z_units, |entry, z_unit| entry * z_unit * unit);
            dot(&scaled, &scaled)
        };
        self.cross.iter().zip(x_units).map(row_squares).sum()
    }

    /// ZOBA takes ∇²_xz g from probes that move z and x together, so g's curvature in each is noise
    /// to it. Where that noise would drown the cross term, one variable's units shrink.
    fn balance(&mut self) {
        let in_z = trace(&self.z.curvatures, &self.z.units);
        let in_x = trace(&self.g_along_x, &self.x.units);
        let between = self.cross_squares(&self.z.units, &self.x.units).sqrt().abs();
        let even = (in_z / in_x).sqrt();
        let ratio = 1_f64.max(even.min(in_z / between)).min(even.max(between / in_x));
        if ratio.is_finite() {
            let ratio = ratio.clamp(1.0 / MOST_BALANCING, MOST_BALANCING);
            crate::vector::scale(&mut self.z.units, 1.0 / ratio.max(1.0));
            crate::vector::scale(&mut self.x.units, ratio.min(1.0));
        }
    }
}
