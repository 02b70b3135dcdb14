//! The paper's universal attack: δ = Xz, g the classifier's margin on a perturbed image, and f that
//! image's ℓ₁ distortion.

mod start;
mod target;
#[cfg(test)]
mod tests;

pub use target::{Classified, Gain, Target, accuracy, distortion, spread};

use super::Export;
use super::kind::Instances;
use super::metric::Ceiling;
use super::{Cost, Form, Goal, Instance, Kind, Metric, Param, Scope, Shows, Spec};
use crate::classifier::{self, Signature};
use crate::error::Result;
use crate::figure::Scale;
use crate::oracle::{Batch, Control, Iterates, Level, Objectives, Probe, Shape, Threading, low_rank};
use crate::random::Seed;
use crate::vector::{add_scaled, dot, mean, widest};
use rayon::prelude::*;

use std::sync::Arc;

/// The images behind the curves while a run plays.
pub const LIVE_IMAGES: usize = 96;

pub const KIND: Kind = Kind {
    name: "attack",
    params: &[
        Param {
            key: "digit",
            form: Form::Whole { default: 4, least: 0, most: 9 },
            help: "The class whose images are attacked.",
        },
        Param { key: "p", form: Form::Whole { default: 100, least: 1, most: 784 }, help: "Columns of X." },
        Param {
            key: "kappa",
            form: Form::Real { default: 1.0, least: 0.0, most: 1e6 },
            help: "κ: the loss is max(margin, −κ).",
        },
        Param {
            key: "clamp",
            form: Form::Real { default: 0.999999, least: 0.01, most: 0.999999999999999 },
            help: "c in atanh(2cx), which keeps black and white finite.",
        },
        Param {
            key: "basis",
            form: Form::Choice(&["gaussian", "dct"]),
            help: "The start of X: the paper's Gaussian, or our extension, the lowest cosine modes.",
        },
        Param {
            key: "lift",
            form: Form::Real { default: 0.0, least: -20.0, most: 20.0 },
            help: "Added to every pixel of the first δ, so that dark pixels can move. Our extension.",
        },
        Param {
            key: "ridge",
            form: Form::Real { default: 0.0, least: 0.0, most: 1e6 },
            help: "Adds this times ‖z − z₀‖² to g. Our extension.",
        },
        Param { key: "holdout", form: Form::Switch, help: "Attack every other image, and also score the rest." },
        Param { key: "model", form: Form::Path, help: "A safetensors file; by default the bundled student." },
        Param { key: "images", form: Form::Path, help: "An IDX file; by default MNIST's test images." },
        Param { key: "labels", form: Form::Path, help: "The IDX file of their labels." },
    ],
    metrics,
    goal: Goal { least: DISTORTION, ceiling: Some(FOOLED) },
    cost: Cost::High,
    is_rough: true,
    is_own: false,
    shows: Shows::Perturbation,
    program: None,
    reading: None,
    dimensions: |spec| {
        let pixels = classifier::signature_of(spec.path("model")).shape.pixels() as u64;
        Ok([spec.whole("p"), spec.whole("p") * pixels])
    },
    build,
};

/// Places in the metrics.
pub const DISTORTION: usize = 0;
pub const ACCURACY: usize = 2;

/// One point of accuracy above 5% is worth a distortion of 10.
const FOOLED: Ceiling = Ceiling { metric: ACCURACY, level: 0.05, price: 1000.0 };

fn metrics(spec: &Spec) -> Vec<Metric> {
    let all = [
        Metric::new("distortion", "Distortion", Scale::Linear),
        Metric::new("inner", "Inner loss", Scale::Linear),
        Metric::new("accuracy", "Accuracy", Scale::Share),
        Metric::new("holdout_distortion", "Held-out distortion", Scale::Linear).unplotted(),
        Metric::new("holdout_accuracy", "Held-out accuracy", Scale::Share).unplotted(),
    ];
    all[..if spec.is_on("holdout") { 5 } else { 3 }].to_vec()
}

fn build(spec: &Spec, seeds: &[Seed]) -> Result<Instances> {
    let target = Arc::new(Target::open(spec)?);
    Ok(seeds.iter().map(|&seed| Arc::new(Attack::new(spec, target.clone(), seed)) as _).collect())
}

/// δ = Xz.
pub fn delta(x: &[f64], z: &[f64]) -> Vec<f64> {
    let mut delta = vec![0.0; x.len() / z.len()];
    widest(
        #[inline(always)]
        || {
            for (pixel, row) in delta.iter_mut().zip(x.chunks_exact(z.len())) {
                *pixel = dot(row, z);
            }
        },
    );
    delta
}

struct Attack {
    target: Arc<Target>,
    kappa: f64,
    ridge: f64,
    start: Iterates,
}

impl Attack {
    fn new(spec: &Spec, target: Arc<Target>, seed: Seed) -> Self {
        let start = start::draw(spec, target.shape(), seed);
        Self { target, kappa: spec.real("kappa"), ridge: spec.real("ridge"), start }
    }

    /// `f64::max` would hide a NaN.
    fn loss(&self, margin: f64) -> f64 {
        if margin < -self.kappa { -self.kappa } else { margin }
    }

    fn ridge_term(&self, z: &[f64]) -> f64 {
        self.ridge * crate::vector::distance(z, &self.start.z).powi(2)
    }

    /// `(X + tU)(z + sw) = Xz + s·Xw + t·U(z + sw)`: one product with X for each direction.
    fn evaluate_part(
        &self,
        batch: &Batch,
        at_anchors: &[Vec<f64>],
        probes: &[Probe],
        values: &mut [f64],
    ) -> Result<()> {
        let Target { model, data, psi, attacked, digit, .. } = &*self.target;
        let Signature { shape, classes } = model.signature();
        let mut images: Vec<f32> = Vec::with_capacity(probes.len() * shape.pixels());
        let mut z = Vec::new();
        let mut moved = Vec::new();
        // Xw, and the direction that it is for. The probes of one direction are neighbours.
        let mut x_times_w = Vec::new();
        let mut known_direction = None;
        for (probe, value) in probes.iter().zip(values.iter_mut()) {
            moved.clone_from(&at_anchors[probe.anchor as usize]);
            batch.locate_z(probe, &mut z);
            if probe.along_w != 0.0 {
                if known_direction.replace(probe.direction) != Some(probe.direction) {
                    x_times_w = delta(batch.x, batch.w(probe.direction));
                }
                add_scaled(&mut moved, probe.along_w, &x_times_w);
            }
            if probe.along_u != 0.0 {
                low_rank::add_product(&mut moved, probe.along_u, batch.u(probe.direction), &z);
            }
            let image = data.image(attacked[probe.sample as usize]);
            let gain = Gain::new(&moved);
            *value = match probe.level {
                Level::Outer => psi.distortion(image, &gain),
                Level::Inner => {
                    images.extend(psi.pixels(image, &gain).map(|pixel| pixel as f32));
                    self.ridge_term(&z)
                }
            };
        }

        let mut logits = vec![0.0; images.len() / shape.pixels() * classes];
        model.classify(&images, &mut logits)?;
        let inner_values = probes.iter().zip(values).filter(|(probe, _)| probe.level == Level::Inner);
        for ((_, value), logits) in inner_values.zip(logits.chunks_exact(classes)) {
            *value += self.loss(classifier::margin(logits, *digit));
        }
        Ok(())
    }
}

impl Objectives for Attack {
    fn shape(&self) -> Shape {
        let samples = self.target.attacked.len() as u64;
        Shape {
            p: self.start.z.len(),
            d: self.start.x.len(),
            inner_samples: samples,
            outer_samples: samples,
            matrix_rows: Some(self.target.shape().pixels()),
            threading: Threading::ByProblem,
        }
    }

    fn evaluate(&self, batch: &Batch, mut values: &mut [f64], control: &Control) -> Result<()> {
        /// A value of f costs about this many times less than one of g.
        const OUTER_DISCOUNT: usize = 16;
        let at_anchors: Vec<Vec<f64>> = batch.anchors.iter().map(|z| delta(batch.x, z)).collect();
        let is_inner = |probe: &&Probe| probe.level == Level::Inner;
        let share = classifier::images_per_thread(batch.probes.iter().filter(is_inner).count());
        let mut parts = Vec::new();
        let mut probes = batch.probes;
        while !probes.is_empty() {
            let window = &probes[..probes.len().min(share * OUTER_DISCOUNT)];
            let next_part = window.iter().enumerate().filter(|(_, probe)| is_inner(probe)).nth(share);
            let len = next_part.map_or(window.len(), |(index, _)| index);
            parts.extend(probes.split_off(..len).zip(values.split_off_mut(..len)));
        }
        let evaluate = |(probes, values)| {
            control.cancel.check().and_then(|()| self.evaluate_part(batch, &at_anchors, probes, values))
        };
        if control.parallel {
            parts.into_par_iter().try_for_each(evaluate)
        } else {
            parts.into_iter().try_for_each(evaluate)
        }
    }
}

impl Instance for Attack {
    fn start(&self) -> Iterates {
        self.start.clone()
    }

    fn measure(&self, at: &Iterates, scope: Scope, control: &Control) -> Result<Vec<f64>> {
        let target = &self.target;
        let delta = delta(&at.x, &at.z);
        let judge = |indices: &[usize]| {
            target.judge(
                &spread(indices, if scope == Scope::Live { LIVE_IMAGES } else { usize::MAX }),
                &delta,
                &control.cancel,
            )
        };
        let results = judge(&target.attacked)?;
        let inner = mean(results.iter().map(|result| self.loss(result.margin))) + self.ridge_term(&at.z);
        let mut metrics = vec![distortion(&results), inner, accuracy(&results)];
        if !target.held_out.is_empty() {
            let results = judge(&target.held_out)?;
            metrics.extend([distortion(&results), accuracy(&results)]);
        }
        Ok(metrics)
    }

    fn measuring_interval(&self) -> u64 {
        if self.target.held_out.is_empty() { 1250 } else { 2500 }
    }

    fn coverage(&self, scope: Scope) -> Option<String> {
        Some(match scope {
            Scope::Live => format!("{LIVE_IMAGES} fixed images"),
            Scope::Full => format!("all {} attacked images", self.target.attacked.len()),
        })
    }

    fn exports(&self, at: &Iterates) -> Vec<Export> {
        let shape = self.target.shape();
        vec![
            Export::vector("z", &at.z),
            Export::vector("v", &at.v),
            Export { shape: vec![shape.pixels(), at.z.len()], ..Export::vector("x", &at.x) },
            Export {
                name: "delta",
                shape: vec![shape.rows, shape.columns],
                values: delta(&at.x, &at.z),
                is_picture: true,
            },
        ]
    }

    fn perturbed(&self) -> Option<&Arc<Target>> {
        Some(&self.target)
    }
}
