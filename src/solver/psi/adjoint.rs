//! The adjoint method, which gives ∇Ψ for O(p + d) values: ∇Ψ = ∇ₓf + ∇²ₓ_z g·v, where ∇²_zz g·v = −∇_z f.
//!
//! As in HF-ZOBA, g's Hessian appears only in products with a vector, which are differences of its gradients.

use super::Anchor;
use crate::oracle::{Level, Limits};
use crate::solver::inner::Slice;
use crate::solver::numerics::{Function, Model, Mover, Point, Stencil};
use crate::solver::parameters::*;
use crate::solver::values::{Interruptible, Noise, Source, Values};
use crate::vector::{add_scaled, difference, dot, largest_ratio, mean, plus_scaled, scale};

/// `outer` is f's stencil in z. Returns false if the values fail.
pub fn differentiate(values: &Values, anchor: &mut Anchor, outer: &Stencil, model: &mut Model) -> Interruptible<bool> {
    let Some(stencil) = anchor.inner().stencil.clone() else { return Ok(false) };
    if !solve_v(values, anchor, &stencil)? {
        return Ok(false);
    }
    let reach = largest_ratio(&anchor.v, &stencil.basis.reaches());
    let lagrangian =
        Lagrangian { values, anchor, shift: (reach > 0.0).then(|| 1.0 / reach), inner_error: stencil.error };
    let at = lagrangian.point(anchor.response.x.clone())?;
    if !at.value.is_finite() {
        return Ok(false);
    }
    if model.is_fitted {
        let spacing = model.spacing(lagrangian.noise(), &at);
        return crate::solver::numerics::bfgs::central_differences(&lagrangian, model, &at, spacing);
    }
    let Some(mut first) = model.fit(&lagrangian, &at)? else { return Ok(false) };
    add_curvature_through_z(values, anchor, outer, &mut first)?;
    model.adopt_diagonal(&first);
    Ok(true)
}

/// Solves for v by conjugate gradients from the last v, preconditioned by the inner metric. Each product also updates
/// that metric, which makes the steps conjugate and speeds the next inner solve. Returns false if the values fail.
fn solve_v(values: &Values, anchor: &mut Anchor, stencil: &Stencil) -> Interruptible<bool> {
    let x = anchor.response.x.clone();
    let limits = anchor.inner().limits(&values.bounds().z);
    let g = Slice { limits: &limits, ..Slice::in_z(values, Level::Inner, &x, anchor.noises.inner) };
    let (gradient, reaches) = (stencil.gradient(), stencil.basis.reaches());
    let z = &stencil.centre.position;
    let active: Vec<bool> = (0..z.len()).map(|index| g.limits().blocks(index, z[index], -gradient[index])).collect();
    // A step of one probe along a direction, and how g's gradient changes over it.
    let product = |direction: &[f64]| -> Interruptible<Option<(Vec<f64>, Vec<f64>)>> {
        let length = 1.0 / largest_ratio(direction, &reaches);
        let length = if g.limits().room(z, direction) < length { -length } else { length };
        let there = g.point(plus_scaled(z, length, direction))?;
        if !there.value.is_finite() {
            return Ok(None);
        }
        let nearby = Stencil::measure(&g, &there, stencil.basis.clone(), stencil.error)?;
        Ok(nearby.map(|nearby| (difference(&there.position, z), difference(&nearby.gradient(), &gradient))))
    };

    let (v, model) = (&mut anchor.v, &mut anchor.response.inner.model);
    v.iter_mut().zip(&active).filter(|pair| *pair.1).for_each(|pair| *pair.0 = 0.0);
    let mut residual = anchor.outer_slopes.clone();
    scale(&mut residual, -1.0);
    let size = |model: &Model, residual: &[f64]| dot(residual, &model.metric.apply_inverse(residual, &active));
    let whole = size(model, &residual);
    let mut direction = v.clone();
    let mut enough = 0.0;
    for number in 0..MAX_CG_ITERATIONS {
        if direction.iter().any(|&entry| entry != 0.0) {
            let Some((step, change)) = product(&direction)? else { return Ok(false) };
            let curvature = dot(&step, &change);
            if curvature <= 4.0 * stencil.error {
                break;
            }
            if number == 0 {
                v.fill(0.0);
            }
            let length = dot(&residual, &step) / curvature;
            add_scaled(v, length, &step);
            add_scaled(&mut residual, -length, &change);
            model.bfgs_update(step, change, 0.0);
        }
        let left = size(model, &residual);
        if number == 0 {
            enough = (CG_RELATIVE_RESIDUAL.powi(2) * left).max(CG_ABSOLUTE_RESIDUAL.powi(2) * whole);
        }
        if left <= enough {
            break;
        }
        direction = model.metric.apply_inverse(&residual, &active);
    }
    Ok(true)
}

/// f(z, x) + vᵀ∇_z g(z, x), as a function of x. Its gradient at the anchor is ∇Ψ.
struct Lagrangian<'a> {
    values: &'a Values<'a>,
    anchor: &'a Anchor,
    /// The multiple of v that is one of z's probes long. `None` if v is zero.
    shift: Option<f64>,
    inner_error: f64,
}

impl Function for Lagrangian<'_> {
    fn limits(&self) -> &Limits {
        &self.anchor.limits
    }

    fn noise(&self) -> Noise {
        let own = self.anchor.outer_noise();
        let source = if self.anchor.noises.matter() { Source::Rough } else { Source::None };
        Noise { source, size: own.size + self.shift.map_or(0.0, |shift| self.inner_error / shift), ..own }
    }

    fn around(&self, centre: &[f64], count: usize, mover: Mover) -> Interruptible<Vec<f64>> {
        let z = self.anchor.inner().z();
        let along_x = |level, z: &[f64]| self.values.around(level, z, centre, count, &|number, _, x| mover(number, x));
        let mut sums = along_x(Level::Outer, z)?;
        if let Some(shift) = self.shift {
            let [ahead, behind] = [shift, -shift].map(|shift| plus_scaled(z, shift, &self.anchor.v));
            let change = difference(&along_x(Level::Inner, &ahead)?, &along_x(Level::Inner, &behind)?);
            add_scaled(&mut sums, 0.5 / shift, &change);
        }
        Ok(sums)
    }
}

/// The Lagrangian lacks the curvature that Ψ has because z* moves with x. This estimate of it is exact if g is a sum of
/// (zᵢ − aᵢxᵢ)² and f has the same curvature in each zᵢ.
fn add_curvature_through_z(values: &Values, anchor: &Anchor, outer: &Stencil, in_x: &mut Stencil) -> Interruptible<()> {
    let (scales, reaches) = (anchor.inner().model.metric.scales(), outer.basis.reaches());
    let seen = |index: usize| {
        if outer.is_clear(outer.second_differences[index]) { outer.second_differences[index].abs() } else { 0.0 }
    };
    let ratio = mean((0..scales.len()).map(|index| seen(index) * (scales[index] / reaches[index]).powi(2)));
    let g = Slice::in_x(values, Level::Inner, anchor.inner().z(), anchor.noises.inner);
    let centre = Point { position: anchor.response.x.clone(), value: g.at(&anchor.response.x)? };
    let error = anchor.inner().model.error(anchor.noises.inner, &centre);
    if let Some(of_g) = Stencil::measure(&g, &centre, in_x.basis.clone(), error)? {
        for (own, &through) in
            in_x.second_differences.iter_mut().zip(&of_g.second_differences).filter(|pair| of_g.is_clear(*pair.1))
        {
            *own = own.abs() + ratio * through.abs();
        }
    }
    Ok(())
}
