//! f and g for a batch of probes.

use super::basis::Deltas;
use super::loss::{Loss, Objective};
use super::target::{Target, is_fooling};
use crate::classifier::{self, Classifier};
use crate::error::Result;
use crate::oracle::{Anchor, Batch, Control, Level, Probe, Tally};
use rayon::prelude::*;

/// A value that reads no image costs about this many times less than one that does.
const UNREAD_DISCOUNT: usize = 16;

pub struct Evaluation<'a> {
    pub target: &'a Target,
    pub loss: &'a Loss,
    /// On the weight of the distortion.
    pub factor: f64,
    pub batch: &'a Batch<'a>,
    pub control: &'a Control,
}

impl Evaluation<'_> {
    pub fn run(&self, mut values: &mut [f64]) -> Result<Tally> {
        let Self { target, batch, control, .. } = self;
        let deltas = target.basis.deltas(batch, control.parallel);
        let is_read = |probe: &&Probe| self.is_read(probe);
        let share = target.model().share(batch.probes.iter().filter(is_read).count());
        let share = share.min(8 * classifier::images_in_memory(target.shape()));
        let mut parts = Vec::new();
        let mut probes = batch.probes;
        while !probes.is_empty() {
            let window = &probes[..probes.len().min(share * UNREAD_DISCOUNT)];
            let next_part = window.iter().enumerate().filter(|(_, probe)| is_read(probe)).nth(share);
            let len = next_part.map_or(window.len(), |(index, _)| index);
            parts.extend(probes.split_off(..len).zip(values.split_off_mut(..len)));
        }
        let evaluate = |(probes, values)| control.cancel.check().and_then(|()| self.part(&deltas, probes, values));
        if control.parallel {
            parts.into_par_iter().map(evaluate).try_reduce(Tally::default, |a, b| Ok(a.and(b)))
        } else {
            parts.into_iter().try_fold(Tally::default(), |tally, part| Ok(tally.and(evaluate(part)?)))
        }
    }

    /// Whether the classifier must read this probe's image.
    fn is_read(&self, probe: &Probe) -> bool {
        self.loss.at(probe.level) != Objective::Distortion
    }

    /// Whether steering learns from it. A price in f goes with a long h, so only the probes at z itself count then.
    fn is_tallied(&self, probe: &Probe) -> bool {
        let is_centre = probe.along_w == 0.0 && probe.along_u == 0.0;
        probe.anchor == Anchor::First && (is_centre || self.loss.outer.price() == 0.0)
    }

    fn part(&self, deltas: &Deltas, probes: &[Probe], values: &mut [f64]) -> Result<Tally> {
        let Self { target, loss, .. } = self;
        let image_of = |probe: &Probe| target.sampled(probe.level, probe.sample);
        let len = target.shape().values();
        let mut images: Vec<f32> = Vec::with_capacity(probes.iter().filter(|probe| self.is_read(probe)).count() * len);
        let mut z = Vec::new();
        let mut x = Vec::new();
        for (probe, value) in probes.iter().zip(values.iter_mut()) {
            let delta = deltas(probe, &mut z, &mut x);
            let price = loss.at(probe.level).price();
            // Beyond ε nothing else would pull δ back.
            let excess = if price > 0.0 { target.psi.excess(&delta) } else { 0.0 };
            let perturbed = target.psi.of(delta).on(target.data().image(image_of(probe)));
            if !self.is_read(probe) {
                *value = perturbed.distortion();
                continue;
            }
            images.extend(perturbed.input());
            *value = if probe.level == Level::Inner { loss.of_z(&z) } else { 0.0 };
            if price > 0.0 {
                *value += price * (self.factor * perturbed.distortion() + excess);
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
            if self.is_tallied(probe) {
                tally = tally.and(Tally { seen: 1, missed: (!is_fooling(margin)).into() });
            }
        }
        Ok(tally)
    }
}
