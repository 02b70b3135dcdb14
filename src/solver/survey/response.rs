//! Ψ's curvature along each coordinate of x, as far as calibration needs it.

use super::profile::Profile;
use crate::oracle::{Iterates, Level};
use crate::solver::inner::Slice;
use crate::solver::{Interruptible, Noise, Values};
use crate::vector::{add_scaled, largest_ratio, pairwise};

/// f along one coordinate of x, with z following to first order.
pub struct Along {
    pub slope: f64,
    /// Most of Ψ's, and enough to give the coordinate its scale. It is zero if lost in f's error.
    pub curvature: f64,
    /// This coordinate's row of ∇²_xz g.
    pub cross: Vec<f64>,
}

pub fn along(
    values: &Values,
    inner: &Profile,
    at: &Iterates,
    outer: &Profile,
    index: usize,
    size: f64,
) -> Interruptible<Along> {
    let bounds = values.bounds();
    let [min, max] = bounds.x.of(index);
    let wanted = size * outer.fraction_for_error().clamp(3e-3, 0.1);
    let step = if max - at.x[index] >= at.x[index] - min { wanted } else { -wanted };
    let mut x = at.x.clone();
    x[index] += step;
    let pushed = inner.change_of_slopes(Slice::in_z(values, Level::Inner, &x, Noise::default()))?;
    let newton_step = inner.apply_inverse(&pushed);
    // Where z responds strongly, the whole step is shortened.
    let fraction = (0.2 / largest_ratio(&newton_step, &inner.sizes)).min(1.0);
    let values = values.around(Level::Outer, &at.z, &at.x, 2, &|number, z, x| {
        let length = fraction * (number + 1) as f64;
        add_scaled(z, -length, &newton_step);
        x[index] += length * step;
    })?;
    let second_difference = values[1] - 2.0 * values[0] + outer.stencil.centre.value;
    let increase = values[0] - outer.stencil.centre.value - second_difference / 2.0;
    let is_clear = |change: f64| change.is_finite() && outer.stencil.is_clear(change);
    Ok(Along {
        slope: if is_clear(increase) { increase / (fraction * step) } else { 0.0 },
        curvature: if is_clear(second_difference) { second_difference / (fraction * step).powi(2) } else { 0.0 },
        cross: pushed.into_iter().map(|change| change / step).collect(),
    })
}

/// For a problem too large for [`along`]: exact if g is a sum of (zᵢ − aᵢxᵢ)² and f is as
/// curved in each zᵢ.
pub fn guessed_curvatures(inner: &Profile, f_in_z: &Profile, f_in_x: &Profile, g_in_x: &Profile) -> Vec<f64> {
    let total = |profile: &Profile| profile.curvatures.iter().map(|entry| entry.abs()).sum::<f64>();
    let ratio = total(f_in_z) / total(inner);
    if !ratio.is_finite() {
        return f_in_x.curvatures.clone();
    }
    pairwise(&f_in_x.curvatures, &g_in_x.curvatures, |direct, through| direct.abs() + ratio * through.abs())
}
