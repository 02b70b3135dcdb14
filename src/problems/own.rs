//! What all of the user's own problems measure alike: the means of f and g.

use super::Scope;
use crate::error::Result;
use crate::oracle::{Batch, Control, Iterates, Level, Objectives, Probe, Shape};
use crate::{text, vector};

/// Numbers in one batch of a measurement.
const BATCH_ENTRIES: usize = 1 << 20;

/// The samples that a measurement averages: all of them, or as many of the first as the scope allows.
pub fn measured_samples(count: u64, scope: Scope) -> std::ops::Range<u64> {
    0..count.min(scope.samples([64, 10_000]))
}

pub fn measuring_cost(shape: &Shape, scope: Scope) -> u64 {
    measured_samples(shape.inner_samples, scope).end + measured_samples(shape.outer_samples, scope).end
}

/// The evaluations between measurements that cost a tenth of them.
pub fn measuring_interval(shape: &Shape) -> u64 {
    10 * measuring_cost(shape, Scope::Live)
}

/// F and G.
pub fn measure(problem: &dyn Objectives, at: &Iterates, scope: Scope, control: &Control) -> Result<Vec<f64>> {
    let (shape, control) = (&problem.shape(), &control.measuring());
    let mean = |level: Level| {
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
        Ok(vector::mean(values))
    };
    [Level::Outer, Level::Inner].into_iter().map(mean).collect()
}

/// For a measurement that was cut short of the usual samples.
pub fn coverage(shape: &Shape, scope: Scope) -> Option<String> {
    let Scope::Few(count) = scope else { return None };
    let all = shape.inner_samples.max(shape.outer_samples);
    (count < all).then(|| format!("the first {} of {} samples", text::grouped(count), text::grouped(all)))
}
