//! f and g for a batch of probes.

use super::basis::{Basis, product};
use super::target::Target;
use crate::classifier::{self, Classifier};
use crate::error::Result;
use crate::oracle::{Anchor, Batch, Control, Level, Probe, Tally, low_rank};
use crate::vector::{add_scaled, distance, dot, widest};
use rayon::prelude::*;

/// A value of f costs about this many times less than one of g.
const OUTER_DISCOUNT: usize = 16;

/// A smooth stand-in for whether an image is still read as it was: 1 if surely so, and −1 if surely not.
pub fn soft_margin(margin: f64, unit: f64) -> f64 {
    (margin / unit).tanh()
}

/// `g = max(margin/unit, −κ) + weight · distortion + ridge · ‖z − z₀‖²`, and f is the distortion. In a bounded attack
/// both are the soft margin, on images of their own, and g keeps its ridge.
pub struct Loss {
    pub is_bounded: bool,
    pub margin_unit: f64,
    pub kappa: f64,
    pub distortion_weight: f64,
    pub ridge: f64,
    pub z0: Vec<f64>,
}

impl Loss {
    /// `f64::max` would hide a NaN.
    pub fn of_margin(&self, margin: f64) -> f64 {
        if self.is_bounded {
            return soft_margin(margin, self.margin_unit);
        }
        let margin = margin / self.margin_unit;
        if margin < -self.kappa { -self.kappa } else { margin }
    }

    pub fn of_z(&self, z: &[f64]) -> f64 {
        if self.ridge == 0.0 { 0.0 } else { self.ridge * distance(z, &self.z0).powi(2) }
    }
}

pub struct Evaluation<'a> {
    pub target: &'a Target,
    pub loss: &'a Loss,
    /// On the weight of the distortion.
    pub factor: f64,
    pub batch: &'a Batch<'a>,
    pub control: &'a Control,
}

/// X times each anchor, and then times each w. Empty unless x is the matrix.
struct Products(Vec<Vec<f64>>);

impl Products {
    /// A large X is read once, a band of rows at a time, for all the vectors.
    fn new(batch: &Batch, is_parallel: bool) -> Self {
        const BAND_ENTRIES: usize = 2048;
        const PARALLEL_ENTRIES: usize = 150_000;
        let p = batch.shape.p;
        let vectors: Vec<&[f64]> = batch.anchors.iter().copied().chain(batch.w.chunks(p)).collect();
        if vectors.len() == 1 {
            return Self(vec![product(batch.x, vectors[0])]);
        }
        let rows = batch.x.len() / p;
        let parts = if is_parallel && batch.x.len() * vectors.len() > PARALLEL_ENTRIES {
            rayon::current_num_threads()
        } else {
            1
        };
        let of_part = |part: &[f64]| {
            let mut products = vec![Vec::with_capacity(rows); vectors.len()];
            widest(
                #[inline(always)]
                || {
                    for band in part.chunks(BAND_ENTRIES.next_multiple_of(p)) {
                        for (product, vector) in products.iter_mut().zip(&vectors) {
                            for row in band.chunks_exact(p) {
                                product.push(dot(row, vector));
                            }
                        }
                    }
                },
            );
            products
        };
        let joined = |mut first: Vec<Vec<f64>>, second: Vec<Vec<f64>>| {
            first.iter_mut().zip(second).for_each(|(first, second)| first.extend(second));
            first
        };
        Self(batch.x.par_chunks(rows.div_ceil(parts) * p).map(of_part).reduce_with(joined).unwrap_or_default())
    }
}

impl Evaluation<'_> {
    pub fn run(&self, mut values: &mut [f64]) -> Result<Tally> {
        let Self { target, batch, control, .. } = self;
        let products = match target.basis {
            Basis::Matrix => Products::new(batch, control.parallel),
            _ => Products(Vec::new()),
        };
        let is_read = |probe: &&Probe| self.is_read(probe);
        let share = target.model().share(batch.probes.iter().filter(is_read).count());
        let share = share.min(8 * classifier::images_in_memory(target.shape()));
        let mut parts = Vec::new();
        let mut probes = batch.probes;
        while !probes.is_empty() {
            let window = &probes[..probes.len().min(share * OUTER_DISCOUNT)];
            let next_part = window.iter().enumerate().filter(|(_, probe)| is_read(probe)).nth(share);
            let len = next_part.map_or(window.len(), |(index, _)| index);
            parts.extend(probes.split_off(..len).zip(values.split_off_mut(..len)));
        }
        let evaluate = |(probes, values)| control.cancel.check().and_then(|()| self.part(&products, probes, values));
        if control.parallel {
            parts.into_par_iter().map(evaluate).try_reduce(Tally::default, |a, b| Ok(a.and(b)))
        } else {
            parts.into_iter().try_fold(Tally::default(), |tally, part| Ok(tally.and(evaluate(part)?)))
        }
    }

    /// Whether the classifier must read this probe's image.
    fn is_read(&self, probe: &Probe) -> bool {
        probe.level == Level::Inner || self.loss.is_bounded
    }

    /// δ at a probe, whose z is written out too.
    fn delta(&self, products: &Products, probe: &Probe, z: &mut Vec<f64>, x: &mut Vec<f64>) -> Vec<f64> {
        let batch = self.batch;
        if !matches!(self.target.basis, Basis::Matrix) {
            batch.locate(probe, z, x);
            return self.target.basis.delta(x, z);
        }
        // (X + tU)(z + sw) = Xz + s·Xw + t·U(z + sw).
        batch.locate_z(probe, z);
        let mut delta = products.0[probe.anchor as usize].clone();
        if probe.along_w != 0.0 {
            add_scaled(&mut delta, probe.along_w, &products.0[batch.anchors.len() + probe.direction as usize]);
        }
        if probe.along_u != 0.0 {
            low_rank::add_product(&mut delta, probe.along_u, batch.u(probe.direction), z);
        }
        delta
    }

    fn part(&self, products: &Products, probes: &[Probe], values: &mut [f64]) -> Result<Tally> {
        let Self { target, loss, .. } = self;
        let image_of = |probe: &Probe| target.sampled(probe.level, probe.sample);
        let len = target.shape().values();
        let mut images: Vec<f32> = Vec::with_capacity(probes.iter().filter(|probe| self.is_read(probe)).count() * len);
        let mut z = Vec::new();
        let mut x = Vec::new();
        for (probe, value) in probes.iter().zip(values.iter_mut()) {
            let delta = widest(
                #[inline(always)]
                || self.delta(products, probe, &mut z, &mut x),
            );
            // Beyond ε nothing else would pull δ back.
            let excess = if loss.distortion_weight > 0.0 { target.psi.excess(&delta) } else { 0.0 };
            let perturbed = target.psi.of(delta).on(target.data().image(image_of(probe)));
            if !self.is_read(probe) {
                *value = perturbed.distortion();
                continue;
            }
            images.extend(perturbed.input());
            *value = if probe.level == Level::Inner { loss.of_z(&z) } else { 0.0 };
            if loss.distortion_weight > 0.0 {
                *value += loss.distortion_weight * (self.factor * perturbed.distortion() + excess);
            }
        }

        let mut logits = vec![0.0; images.len() / len * target.classes()];
        if !images.is_empty() {
            target.victim.model.on(self.control.account.clone()).classify(
                &images,
                &mut logits,
                &self.control.cancel,
            )?;
        }
        let mut tally = Tally::default();
        let read = probes.iter().zip(values).filter(|(probe, _)| self.is_read(probe));
        for ((probe, value), logits) in read.zip(logits.chunks_exact(target.classes())) {
            let margin = target.margin(logits, target.class_to_leave(image_of(probe)));
            *value += loss.of_margin(margin);
            if probe.anchor == Anchor::First {
                tally = tally.and(Tally { seen: 1, missed: (margin >= 0.0).into() });
            }
        }
        Ok(tally)
    }
}
