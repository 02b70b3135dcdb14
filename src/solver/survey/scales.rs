//! A unit for each variable, in which g is equally curved along every z and Ψ along every x.

use super::profile::Profile;
use super::response;
use crate::oracle::{Bounds, Iterates, Level};
use crate::solver::inner::Slice;
use crate::solver::numerics::{Function, Point};
use crate::solver::survey::parameters::*;
use crate::solver::{Interruptible, Noises, Values, typical_sizes};
use crate::vector::{dot, largest_magnitude, median, pairwise, quantile, sorted};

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
    /// Of g's Hessian in z at a diagonal of ±1, while p is small.
    pub eigenvalues: Option<Vec<f64>>,
    /// The errors of g and of f, with that of rounding their terms.
    pub errors: [f64; 2],
}

impl Scale {
    fn new(sizes: Vec<f64>, mut curvatures: Vec<f64>, is_from_samples: bool) -> Self {
        if is_from_samples {
            let usual = median(curvatures.iter().copied());
            let is_chance =
                |curvature: &&mut f64| (usual / CHANCE_UNDERESTIMATE..usual * CHANCE_OVERESTIMATE).contains(curvature);
            curvatures.iter_mut().filter(is_chance).for_each(|curvature| *curvature = usual);
        }
        // How much the objective changes over each size.
        let changes = pairwise(&curvatures, &sizes, |curvature, size| curvature * size * size);
        let floor = MIN_RELATIVE_CURVATURE * largest_magnitude(&changes);
        let fraction = if sizes.len() > MANY_COORDINATES { 0.25 } else { 0.0 };
        let change = quantile(&sorted(changes), fraction).max(floor);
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
    let least = if sizes.len() > MANY_COORDINATES { median(sizes.iter().copied()) } else { 0.0 };
    sizes.iter().map(|size| size.max(least)).collect()
}

/// Where a curvature is zero or tiny, the slope takes its place, so that Newton's step stays within a few sizes.
fn positive(curvatures: &[f64], slopes: &[f64], sizes: &[f64]) -> Vec<f64> {
    let sizes = evened(sizes);
    let known = |index: usize| {
        let reach = if curvatures[index] > 0.0 { MAX_NEWTON_STEP } else { 1.0 };
        curvatures[index].abs().max(slopes[index].abs() / (reach * sizes[index]))
    };
    let largest = (0..sizes.len()).map(|index| known(index) * sizes[index].powi(2)).fold(0.0, f64::max);
    // The objective may not depend on a coordinate at all.
    let stand_in = |index: usize| if largest > 0.0 { largest } else { 1.0 } / sizes[index].powi(2);
    (0..sizes.len()).map(|index| if known(index) > 0.0 { known(index) } else { stand_in(index) }).collect()
}

impl Scales {
    /// The most points that measuring takes.
    pub fn points(p: usize, d: usize, follows_z: bool) -> u64 {
        let along_x = if follows_z { d * (2 * p + 3) } else { 0 };
        let corners = if p <= MAX_DENSE_DIMENSION { p * (p - 1) / 2 } else { 0 };
        Profile::points(2 * (p + d)) + (corners + along_x) as u64 + 3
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
        values: &Values,
        is_from_samples: bool,
        start: &Iterates,
        at: &Iterates,
        noises: Noises,
        follows_z: bool,
        earlier_values: [f64; 2],
    ) -> Interruptible<Option<Self>> {
        let Iterates { z, x, .. } = at;
        let (g, f) =
            (Slice::in_z(values, Level::Inner, x, noises.inner), Slice::in_z(values, Level::Outer, x, noises.outer));
        let (g_at_z, f_at_z) = (g.point(z.clone())?, f.point(z.clone())?);
        if !(g_at_z.value.is_finite() && f_at_z.value.is_finite()) {
            return Ok(None);
        }
        let Some(mut inner) = Profile::measure(g, &start.z, &g_at_z, earlier_values[0])? else { return Ok(None) };
        let eigenvalues = (z.len() <= MAX_DENSE_DIMENSION).then(|| inner.add_cross_terms(g)).transpose()?;
        let in_x = |of: Slice, value: f64, variation: f64| {
            Profile::measure(
                Slice::in_x(values, of.level, z, of.noise),
                &start.x,
                &Point { position: x.clone(), value },
                variation,
            )
        };
        let (Some(f_in_z), Some(f_in_x), Some(g_in_x)) = (
            Profile::measure(f, &start.z, &f_at_z, earlier_values[1])?,
            in_x(f, f_at_z.value, earlier_values[1])?,
            in_x(g, g_at_z.value, inner.usual_variation())?,
        ) else {
            return Ok(None);
        };

        let mut curvatures = response::guessed_curvatures(&inner, &f_in_z, &f_in_x, &g_in_x);
        let x_sizes = pairwise(&f_in_x.sizes, &g_in_x.sizes, f64::min);
        let mut slopes = f_in_x.slopes.clone();
        let mut cross = Vec::new();
        for index in (0..x.len()).filter(|_| follows_z) {
            let along = response::along(values, &inner, at, &f_in_x, index, x_sizes[index])?;
            // What comes through z lags behind, so it cannot be counted on to cancel f's own part.
            let own = f_in_x.curvatures[index];
            curvatures[index] = own.abs() + (along.curvature - own).abs();
            slopes[index] = along.slope;
            cross.push(along.cross);
        }

        let g_in_z = &inner;
        let of_psi = f_in_x.at_least_hidden(positive(&curvatures, &slopes, &x_sizes), &curvatures);
        let of_g =
            g_in_z.at_least_hidden(positive(&g_in_z.curvatures, &g_in_z.slopes, &g_in_z.sizes), &g_in_z.curvatures);
        let z_sizes = evened(&g_in_z.sizes);
        let seen = g_in_z.at_least_hidden(g_in_z.curvatures.clone(), &g_in_z.curvatures);
        let is_far = |index: usize| {
            !inner.is_active(index) && g_in_z.slopes[index].abs() > MAX_NEWTON_STEP * seen[index].abs() * z_sizes[index]
        };
        let mut scales = Self {
            is_z_far: !is_from_samples && (0..z.len()).any(is_far),
            z: Scale::new(inner.sizes.clone(), of_g, is_from_samples),
            x: Scale::new(x_sizes, of_psi, is_from_samples),
            outer_curvatures: positive(&f_in_z.curvatures, &f_in_z.slopes, &f_in_z.sizes),
            eigenvalues: eigenvalues.filter(|_| !is_from_samples),
            errors: [inner.stencil.error.max(g_in_x.stencil.error), f_in_z.stencil.error.max(f_in_x.stencil.error)],
            values: [g_at_z.value.abs(), f_at_z.value.abs()],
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
            let ratio = ratio.clamp(1.0 / MAX_BALANCING, MAX_BALANCING);
            crate::vector::scale(&mut self.z.units, 1.0 / ratio.max(1.0));
            crate::vector::scale(&mut self.x.units, ratio.min(1.0));
        }
    }
}
