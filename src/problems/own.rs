//! What all of the user's own problems measure alike: the means of f and g.

use super::metric::{INNER, OUTER, OWN, OWN_GAP, VALUE, VIOLATION};
use super::{Form, Metric, Param, Scope, Spec};
use crate::error::Result;
use crate::oracle::{Batch, Control, Iterates, Level, Objectives, Oracle, Probe, Shape};
use crate::{text, vector};

/// Numbers in one batch of a measurement.
const BATCH_ENTRIES: usize = 1 << 20;

pub const LEAST: Param = Param {
    key: "least",
    label: "Best Ψ",
    form: Form::Optional { least: -1e300, most: 1e300 },
    help: "The least Ψ, or the greatest if f is maximised, where it is known. It gives the problem a `gap`.",
};

/// In the sign that is minimised.
pub fn least(spec: &Spec) -> Option<f64> {
    spec.optional(LEAST.key).map(|least| spec.terms().outer.signed(least))
}

pub fn metrics(spec: &Spec, has_constraints: bool) -> Vec<Metric> {
    let (mut own, terms) = (OWN, spec.terms());
    (own[OUTER].sense, own[INNER].sense, own[VALUE].sense) = (terms.outer, terms.inner, terms.outer);
    own.into_iter().chain(has_constraints.then_some(VIOLATION)).chain(spec.value(LEAST.key).map(|_| OWN_GAP)).collect()
}

/// The samples that a measurement averages: all of them, or as many of the first as the scope allows.
pub fn measured_samples(count: u64, scope: Scope) -> std::ops::Range<u64> {
    0..count.min(scope.samples([64, 10_000]))
}

pub fn measuring_cost(problem: &dyn Objectives, scope: Scope) -> u64 {
    let Shape { inner_samples, outer_samples, .. } = problem.shape();
    let inner_samples = if problem.inner_level().has_objective() { inner_samples } else { 0 };
    measured_samples(inner_samples, scope).end
        + measured_samples(outer_samples, scope).end
        + problem.constraints().cost()
}

/// The evaluations between measurements that cost a tenth of them.
pub fn measuring_interval(problem: &dyn Objectives) -> u64 {
    10 * measuring_cost(problem, Scope::Live)
}

/// F and G in the user's sign. With constraints, the violation follows the places that the engine fills.
pub fn measure(problem: &dyn Objectives, at: &Iterates, scope: Scope, control: &Control) -> Result<Vec<f64>> {
    let (shape, control) = (&problem.shape(), &control.measuring());
    let mean = |level: Level| {
        if level == Level::Inner && !problem.inner_level().has_objective() {
            return Ok(f64::NAN);
        }
        let samples = measured_samples(shape.samples(level), scope);
        let probes: Vec<Probe> = samples.map(|sample| Probe::centre(level, sample)).collect();
        let mut values = vec![0.0; probes.len()];
        let room = (BATCH_ENTRIES / (shape.p + shape.d)).clamp(1, 256);
        for (probes, values) in probes.chunks(room).zip(values.chunks_mut(room)) {
            if !problem.counts_calls() {
                control.charge(probes.len())?;
            }
            problem.evaluate(&Batch { shape, anchors: &[&at.z], x: &at.x, w: &[], u: &[], probes }, values, control)?;
        }
        Ok(problem.terms().sense(level).signed(vector::mean(values)))
    };
    let mut metrics = [Level::Outer, Level::Inner].into_iter().map(mean).collect::<Result<Vec<_>>>()?;
    if problem.constraints().are_stated {
        let (oracle, mut violations) = (Oracle::new(problem, control), vec![0.0]);
        for level in [Level::Inner, Level::Outer] {
            let each = oracle.constraints.of(level).iter().zip(oracle.constrain(level, &at.z, &at.x)?);
            violations.extend(each.map(|(constraint, value)| constraint.violation(value)));
        }
        metrics.resize(OWN.len(), f64::NAN);
        metrics.extend(violations.into_iter().max_by(f64::total_cmp));
    }
    Ok(metrics)
}

/// For a measurement that was cut short of the usual samples.
pub fn coverage(shape: &Shape, scope: Scope) -> Option<String> {
    let Scope::Few(count) = scope else { return None };
    let all = shape.inner_samples.max(shape.outer_samples);
    (count < all).then(|| format!("the first {} of {} samples", text::grouped(count), text::grouped(all)))
}
