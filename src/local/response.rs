//! How z*(x) responds to x, as far as Ψ needs it: v, the hypergradient, and Ψ's curvature.
//!
//! As in HF-ZOBA, a Hessian of g appears only as a difference of its slopes along a vector.

use super::differences::{Differences, Slice};
use super::{Inner, Means, Noise};
use crate::error::Result;
use crate::oracle::{Iterates, Level, Limits};
use crate::vector::{add_scaled, difference, dot, largest_ratio, pairwise, plus_scaled};
use serde::{Deserialize, Serialize};

/// v is solved until its residual is this share of the first one, or of ∇_z f if that comes sooner.
const RESIDUAL_SHARE: f64 = 1e-3;
const SLOPE_SHARE: f64 = 1e-6;
const MOST_PRODUCTS: u64 = 200;

/// Multiples of a direction, one on each side if the limits allow, that move no coordinate by more
/// than its spacing.
fn shifts(point: &[f64], direction: &[f64], spacings: &[f64], limits: &Limits) -> [f64; 2] {
    let length = 1.0 / largest_ratio(direction, spacings);
    let backward: Vec<f64> = direction.iter().map(|entry| -entry).collect();
    match [length.min(limits.room(point, direction)), -length.min(limits.room(point, &backward))] {
        // Every way is blocked for some coordinate, which the bounds will then cut short.
        [ahead, behind] if ahead - behind < 1e-3 * length => [length, -length],
        both => both,
    }
}

fn divided(values: Vec<f64>, divisor: f64) -> Vec<f64> {
    values.into_iter().map(|value| value / divisor).collect()
}

/// Solves ∇²_zz g · v = −∇_z f for a large p, one product at a time. Each product also teaches the
/// inner solver's pairs, which makes this the conjugate gradient method.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LinearSolve {
    residual: Vec<f64>,
    /// The squared size of a residual that is small enough.
    enough: f64,
    products: u64,
}

impl LinearSolve {
    /// The most points in one call.
    pub fn points(p: usize) -> u64 {
        2 * (2 * p as u64 + 1)
    }

    /// From the v that is there.
    pub fn begin(means: &Means, inner: &Inner, at: &Iterates, outer_slopes: &[f64]) -> Result<Self> {
        let held = inner.held(&means.oracle.bounds.z);
        let mut residual: Vec<f64> = outer_slopes.iter().map(|slope| -slope).collect();
        if at.v.iter().any(|&entry| entry != 0.0) {
            // This product stays in the answer, so it is a central one.
            let point = &inner.differences.point;
            let [ahead, behind] = shifts(point, &at.v, &inner.differences.spacings(), &means.oracle.bounds.z);
            let [first, second] =
                [ahead, behind].map(|shift| slopes_at(means, inner, &plus_scaled(point, shift, &at.v), &at.x));
            add_scaled(&mut residual, -1.0 / (ahead - behind), &difference(&first?, &second?));
        }
        let size = |vector: &[f64]| dot(vector, &inner.divide_among(vector, &held));
        let enough = (RESIDUAL_SHARE.powi(2) * size(&residual)).max(SLOPE_SHARE.powi(2) * size(outer_slopes));
        Ok(Self { residual, enough, products: 0 })
    }

    /// Returns whether v is solved.
    pub fn iterate(&mut self, means: &Means, inner: &mut Inner, at: &mut Iterates) -> Result<bool> {
        let limits = &means.oracle.bounds.z;
        let direction = inner.divide_among(&self.residual, &inner.held(limits));
        let size = dot(&self.residual, &direction);
        if size <= self.enough || self.products == MOST_PRODUCTS || size.is_nan() {
            return Ok(true);
        }
        let [ahead, behind] = shifts(&inner.differences.point, &direction, &inner.differences.spacings(), limits);
        let shift = if ahead >= -behind { ahead } else { behind };
        let moved: Vec<f64> = direction.iter().map(|entry| shift * entry).collect();
        let slopes = slopes_at(means, inner, &plus_scaled(&inner.differences.point, 1.0, &moved), &at.x)?;
        let changed = difference(&slopes, &inner.differences.slopes);
        let curvature = dot(&moved, &changed);
        if curvature <= 0.0 || curvature.is_nan() {
            return Ok(true);
        }
        let length = dot(&self.residual, &moved) / curvature;
        add_scaled(&mut at.v, length, &moved);
        add_scaled(&mut self.residual, -length, &changed);
        inner.learn(moved, changed);
        self.products += 1;
        Ok(false)
    }
}

fn slopes_at(means: &Means, inner: &Inner, z: &[f64], x: &[f64]) -> Result<Vec<f64>> {
    inner.differences.slopes_nearby(Slice::in_z(means, Level::Inner, z, x))
}

/// ∇²_xz g · v, and the error of each entry. `in_x` keeps the spacings of g in x.
pub fn cross_term(
    means: &Means,
    inner: &Inner,
    in_x: &mut Differences,
    at: &Iterates,
    noise: Noise,
) -> Result<[Vec<f64>; 2]> {
    if at.v.iter().all(|&entry| entry == 0.0) {
        return Ok([vec![0.0; at.x.len()], vec![0.0; at.x.len()]]);
    }
    let [ahead, behind] = shifts(&at.z, &at.v, &inner.differences.spacings(), &means.oracle.bounds.z);
    let [z_ahead, z_behind] = [ahead, behind].map(|shift| plus_scaled(&at.z, shift, &at.v));
    let first = Slice::in_x(means, Level::Inner, &z_ahead, &at.x);
    in_x.expect(inner.differences.usual_variation());
    // The rounding of g's terms in z is there too, and differences in x cannot see it.
    in_x.measure(first, first.centre()?, Noise { size: inner.differences.error, ..noise })?;
    let second = in_x.slopes_nearby(Slice::in_x(means, Level::Inner, &z_behind, &at.x))?;
    Ok([difference(&in_x.slopes, &second), in_x.slope_errors()].map(|values| divided(values, ahead - behind)))
}

/// f along one coordinate of x, with z following to first order.
pub struct Along {
    pub slope: f64,
    /// Most of Ψ's, and enough to give the coordinate its scale. It is zero if lost in f's error.
    pub curvature: f64,
    /// This coordinate's row of ∇²_xz g.
    pub cross: Vec<f64>,
}

pub fn along(
    means: &Means,
    inner: &Inner,
    at: &Iterates,
    outer: &Differences,
    index: usize,
    size: f64,
) -> Result<Along> {
    let bounds = means.oracle.bounds;
    let [min, max] = bounds.x.of(index);
    let wanted = size * outer.share_for_error().clamp(3e-3, 0.1);
    let step = if max - at.x[index] >= at.x[index] - min { wanted } else { -wanted };
    let mut x = at.x.clone();
    x[index] += step;
    let pushed = difference(&slopes_at(means, inner, &inner.differences.point, &x)?, &inner.differences.slopes);
    let retreat = inner.divide_among(&pushed, &inner.held(&bounds.z));
    // Where z responds strongly, the whole step is shortened.
    let share = (0.2 / largest_ratio(&retreat, &inner.differences.sizes)).min(1.0);
    let values = means.around(Level::Outer, &at.z, &at.x, 2, &|place, z, x| {
        let length = share * (place + 1) as f64;
        add_scaled(z, -length, &retreat);
        x[index] += length * step;
    })?;
    let bend = values[1] - 2.0 * values[0] + outer.value;
    let rise = values[0] - outer.value - bend / 2.0;
    let is_clear = |change: f64| change.is_finite() && change.abs() > 8.0 * outer.error;
    Ok(Along {
        slope: if is_clear(rise) { rise / (share * step) } else { 0.0 },
        curvature: if is_clear(bend) { bend / (share * step).powi(2) } else { 0.0 },
        cross: divided(pushed, step),
    })
}

/// For a problem too large for [`along`]: exact if g is a sum of (zᵢ − aᵢxᵢ)² and f is as
/// curved in each zᵢ.
pub fn guessed_curvatures(inner: &Inner, f_in_z: &Differences, f_in_x: &Differences, g_in_x: &Differences) -> Vec<f64> {
    let total = |differences: &Differences| differences.curvatures.iter().map(|entry| entry.abs()).sum::<f64>();
    let ratio = total(f_in_z) / total(&inner.differences);
    if g_in_x.curvatures.is_empty() || !ratio.is_finite() {
        return f_in_x.curvatures.clone();
    }
    pairwise(&f_in_x.curvatures, &g_in_x.curvatures, |direct, through| direct.abs() + ratio * through.abs())
}
