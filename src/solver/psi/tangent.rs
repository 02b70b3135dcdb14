//! ∇Ψ from the implicit function theorem: dz*/dx = −(∇²_zz g)⁻¹ ∇²_zx g.
//!
//! With that, f(z + dz*/dx·s, x + s) has Ψ's gradient and most of its curvature, for one value of f at each s. It also
//! gives the next inner solve a warm start.

use super::Anchor;
use super::sensitivity::Sensitivity;
use crate::oracle::{Level, Limits};
use crate::solver::inner::{Precision, Slice};
use crate::solver::numerics::{Basis, Function, Hessian, Model, Mover, Point, Side, Stencil, bfgs};
use crate::solver::parameters::*;
use crate::solver::values::{Interruptible, Noise, Values};
use crate::vector::{add_scaled, difference, dot, norm, plus_scaled};

struct Tangent<'a> {
    values: &'a Values<'a>,
    anchor: &'a Anchor,
}

impl Function for Tangent<'_> {
    fn limits(&self) -> &Limits {
        &self.anchor.limits
    }

    fn noise(&self) -> Noise {
        self.anchor.outer_noise()
    }

    fn around(&self, centre: &[f64], count: usize, mover: Mover) -> Interruptible<Vec<f64>> {
        self.values.around(Level::Outer, self.anchor.inner().z(), centre, count, &|number, z, x| {
            mover(number, x);
            self.anchor.limits.clip(x);
            self.anchor.sensitivity.follow(&difference(x, &self.anchor.response.x), z);
        })
    }
}

/// Sets `model.gradient` from the anchor's dz*/dx. Returns false if the values fail.
pub fn differentiate(values: &Values, anchor: &Anchor, model: &mut Model, spacing: f64) -> Interruptible<bool> {
    let tangent = Tangent { values, anchor };
    let at = Point { position: anchor.response.x.clone(), value: anchor.response.value };
    if model.is_fitted {
        return bfgs::central_differences(&tangent, model, &at, spacing);
    }
    let Some(stencil) = model.fit(&tangent, &at)? else { return Ok(false) };
    if model.metric.is_dense() {
        model.adopt(&Hessian::measure(&tangent, &stencil, false)?);
    }
    Ok(true)
}

/// dz*/dx from one more solve along each of the model's directions. `error` is Ψ's. Returns false if a solve fails.
pub fn measure_by_solves(
    values: &Values,
    anchor: &mut Anchor,
    model: &Model,
    spacing: f64,
    error: f64,
) -> Interruptible<bool> {
    let (inner, x) = (anchor.inner(), anchor.x());
    let basis = if model.is_fitted {
        model.basis(spacing.max(10.0 * error.sqrt()), x, &anchor.limits)
    } else {
        // The square root balances z's error against the truncation error of a forward difference.
        let fraction = inner.model.in_extents(&inner.errors).sqrt().clamp(MAX_COUPLING_PROBE, 0.1);
        Basis::axes(&model.lengths().iter().map(|length| fraction * length).collect::<Vec<_>>(), x, &anchor.limits)
    };
    let mut moves = vec![vec![0.0; inner.z().len()]; basis.len()];
    for direction in basis.movable() {
        let (there, _) = anchor.respond(values, &plus_scaled(x, 1.0, &basis.probe(direction)), inner)?;
        if !there.value.is_finite() {
            return Ok(false);
        }
        moves[direction] = difference(there.inner.z(), inner.z());
    }
    let row = |index: usize| basis.gradient(&moves.iter().map(|moved| moved[index]).collect::<Vec<_>>());
    let rows: Vec<Vec<f64>> = (0..inner.z().len()).map(row).collect();
    let columns = (0..basis.len()).flat_map(|column| rows.iter().map(move |row| row[column])).collect();
    anchor.sensitivity = Sensitivity::new(columns, Vec::new()).reusable(inner, x, SOLVES_SENSITIVITY_ERROR);
    Ok(true)
}

/// dz*/dx and v at a smooth minimum of g. Returns false if the values fail.
pub fn measure_by_hessian(values: &Values, anchor: &mut Anchor) -> Interruptible<bool> {
    let Some(mut stencil) = anchor.inner().stencil.as_deref().cloned() else { return Ok(false) };
    let x = anchor.x().to_vec();
    let limits = anchor.inner().limits(&values.bounds().z);
    let g = Slice { limits: &limits, ..Slice::in_z(values, Level::Inner, &x, anchor.noises.inner) };
    let is_exact = anchor.precision == Precision::Full && !g.noise.matters();
    if is_exact {
        let model = &anchor.inner().model;
        let longer =
            model.stencil(&g, &stencil.centre, CENTRAL_PROBE_FACTOR * model.spacing(g.noise, &stencil.centre))?;
        let is_alike = |longer: &Stencil| {
            longer.mismatch() <= CENTRAL_PROBE_AGREEMENT && longer.free().len() == stencil.free().len()
        };
        stencil = longer.filter(is_alike).unwrap_or(stencil);
    }
    let is_central = is_exact || g.noise.matters();
    let hessian = Hessian::measure(&g, &stencil, is_central)?;
    anchor.response.inner.model.adopt(&hessian);
    let along_probes: Vec<f64> =
        (0..stencil.basis.len()).map(|direction| dot(&anchor.outer_slopes, &stencil.basis.probe(direction))).collect();
    anchor.v = stencil.basis.combine(&newton_step(&hessian, &along_probes));

    let fraction = (2.0 * anchor.inner().model.in_extents(&stencil.basis.reaches())).clamp(MAX_COUPLING_PROBE, 0.25);
    let coupling = Coupling { g: &g, stencil: &stencil, hessian: &hessian, is_central };
    let (mut columns, mut probes) = (Vec::new(), Vec::new());
    for (index, extent) in anchor.extents.iter().enumerate() {
        let longest = fraction * extent;
        let first = anchor.sensitivity.probes.get(index).map_or(0.25 * longest, |&length| length.min(longest));
        let Some((column, probe)) = coupling.column(index, first, longest)? else { return Ok(false) };
        columns.extend(column);
        probes.push(probe);
    }
    let found = Sensitivity::new(columns, probes);
    anchor.sensitivity = if is_exact { found.reusable(anchor.inner(), &x, HESSIAN_SENSITIVITY_ERROR) } else { found };
    Ok(true)
}

/// −H⁻¹ times a change of the slopes, in multiples of the probes. z does not move where g is flat.
fn newton_step(hessian: &Hessian, changes: &[f64]) -> Vec<f64> {
    let mut multiples = vec![0.0; changes.len()];
    for axis in hessian.free_axes().filter(|axis| axis.second_difference > 0.0 && axis.is_clear(axis.second_difference))
    {
        add_scaled(&mut multiples, -dot(&axis.multiples, changes) / axis.second_difference, &axis.multiples);
    }
    multiples
}

/// ∇²_zx g, from the corners between z's probes and a probe in x.
struct Coupling<'a> {
    g: &'a Slice<'a>,
    stencil: &'a Stencil,
    hessian: &'a Hessian,
    is_central: bool,
}

impl Coupling<'_> {
    /// One column of dz*/dx, and the probe in x that suits it. `None` if the values fail.
    fn column(&self, index: usize, mut length: f64, longest: f64) -> Interruptible<Option<(Vec<f64>, f64)>> {
        for tries_left in (0..COUPLING_TRIES).rev() {
            let Some((changes, step)) = self.measure(index, length)? else {
                length *= COUPLING_PROBE_REDUCTION;
                continue;
            };
            let multiples = newton_step(self.hessian, &changes);
            let better = (length / norm(&multiples))
                .clamp(COUPLING_PROBE_REDUCTION * COUPLING_PROBE_REDUCTION * length, longest);
            if (1.0 / COUPLING_PROBE_MISMATCH..COUPLING_PROBE_MISMATCH).contains(&(better / length)) || tries_left == 0
            {
                let moved = self.stencil.basis.combine(&multiples);
                return Ok(Some((
                    moved.into_iter().map(|moved| if step == 0.0 { 0.0 } else { moved / step }).collect(),
                    better,
                )));
            }
            length = better;
        }
        Ok(None)
    }

    /// How g's slope along each of z's probes changes with a step in this coordinate of x, and that step.
    fn measure(&self, index: usize, length: f64) -> Interruptible<Option<(Vec<f64>, f64)>> {
        let Stencil { basis, centre, increases, error, .. } = self.stencil;
        let (x, limits) = (self.g.fixed, &self.g.values.bounds().x);
        let [min, max] = limits.of(index);
        let along_x = Basis::axes(&[length], &x[index..=index], &Limits::new(vec![min], vec![max]));
        let free = self.stencil.free();
        let mut changes = vec![0.0; basis.len()];
        if along_x.sides[0] == Side::Neither || free.is_empty() {
            return Ok(Some((changes, 0.0)));
        }
        let step = along_x.probe(0)[0];
        let sides = if self.is_central && along_x.sides[0] == Side::Both { 2 } else { 1 };
        // For each side in x: the centre, and then each probe.
        let row = 1 + free.len();
        let values = self.g.values.around(Level::Inner, &centre.position, x, sides * row, &|number, z, x| {
            x[index] += Side::Both.multiples()[number / row] * step;
            if let Some(&direction) = (number % row).checked_sub(1).map(|probe| &free[probe]) {
                basis.shift(direction, basis.sides[direction].multiples()[number / row], z);
            }
        })?;
        for (side, values) in values.chunks(row).enumerate() {
            for (&direction, value) in free.iter().zip(&values[1..]) {
                let weight = Side::Both.multiples()[side] * basis.sides[direction].multiples()[side] * sides as f64;
                changes[direction] += ((value - values[0]) - increases[side][direction]) / weight;
            }
        }
        changes.iter_mut().filter(|change| change.abs() <= *error).for_each(|change| *change = 0.0);
        Ok(values.iter().all(|value| f64::EPSILON * value.abs() <= 100.0 * error).then_some((changes, step)))
    }
}
