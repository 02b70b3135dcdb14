//! The paper's universal attack: δ = Xz, g the classifier's margin on a perturbed image, and f that
//! image's ℓ₁ distortion.

mod target;

pub use target::{Classified, Gain, Target, accuracy, distortion, spread};

use super::spec::Instances;
use super::{Form, Instance, Iterates, Kind, Metric, Param, Scale, Scope, Spec};
use crate::classifier::{self, Logits, PIXELS, SIDE};
use crate::error::Result;
use crate::oracle::{Batch, Control, Level, Objectives, Probe, Shape, low_rank};
use crate::random::Seed;
use crate::vector::{add_scaled, dot, mean, scale, widest};
use rayon::prelude::*;
use std::any::Any;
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
        Param { key: "p", form: Form::Whole { default: 100, least: 1, most: PIXELS as u64 }, help: "Columns of X." },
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
    dimensions: |spec| Ok([spec.whole("p"), spec.whole("p") * PIXELS as u64]),
    build,
};

/// Places in the metrics.
pub const DISTORTION: usize = 0;
pub const ACCURACY: usize = 2;

fn metrics(spec: &Spec) -> Vec<Metric> {
    let all = [
        Metric::new("distortion", "Distortion", Scale::Linear),
        Metric::new("inner", "Inner loss", Scale::Linear),
        Metric::new("accuracy", "Accuracy", Scale::Share),
        Metric::new("holdout_distortion", "Held-out distortion", Scale::Linear),
        Metric::new("holdout_accuracy", "Held-out accuracy", Scale::Share),
    ];
    all[..if spec.is_on("holdout") { 5 } else { 3 }].to_vec()
}

fn build(spec: &Spec, seeds: &[Seed]) -> Result<Instances> {
    let target = Arc::new(Target::new(spec)?);
    let instance = |&seed: &Seed| {
        let (z0, x0) = start(spec, seed);
        Arc::new(Attack { target: target.clone(), kappa: spec.real("kappa"), ridge: spec.real("ridge"), z0, x0 }) as _
    };
    Ok(seeds.iter().map(instance).collect())
}

fn start(spec: &Spec, seed: Seed) -> (Vec<f64>, Vec<f64>) {
    let (p, lift) = (spec.whole("p") as usize, spec.real("lift"));
    if spec.text("basis") == Some("dct") {
        let mut z = vec![0.0; p];
        // The first mode is the constant 1/28.
        z[0] = lift * SIDE as f64;
        return (z, cosine_basis(p));
    }
    let (mut z, mut x) = (seed.named("z").gaussian(p), seed.named("x").gaussian(PIXELS * p));
    scale(&mut z, 0.5);
    scale(&mut x, 0.5);
    x.chunks_exact_mut(p).for_each(|row| add_scaled(row, lift / dot(&z, &z), &z));
    (z, x)
}

/// The p lowest modes of the two-dimensional DCT-II, as orthonormal columns.
fn cosine_basis(p: usize) -> Vec<f64> {
    let mut modes: Vec<(usize, usize)> = (0..PIXELS).map(|mode| (mode / SIDE, mode % SIDE)).collect();
    modes.sort_by_key(|&(down, across)| (down.max(across), down + across));
    let wave = |frequency: usize, at: usize| {
        let size = if frequency == 0 { 1.0 } else { 2.0 } / SIDE as f64;
        size.sqrt() * (std::f64::consts::PI * frequency as f64 * (at as f64 + 0.5) / SIDE as f64).cos()
    };
    let row = |pixel: usize| {
        modes[..p].iter().map(move |&(down, across)| wave(down, pixel / SIDE) * wave(across, pixel % SIDE))
    };
    (0..PIXELS).flat_map(row).collect()
}

/// δ = Xz.
pub fn delta(x: &[f64], z: &[f64]) -> Vec<f64> {
    let mut delta = vec![0.0; PIXELS];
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

/// The target of an instance that is an attack.
pub fn target_of(instance: &dyn Instance) -> Option<&Arc<Target>> {
    (instance as &dyn Any).downcast_ref::<Attack>().map(|attack| &attack.target)
}

struct Attack {
    target: Arc<Target>,
    kappa: f64,
    ridge: f64,
    z0: Vec<f64>,
    x0: Vec<f64>,
}

impl Attack {
    /// `f64::max` would hide a NaN.
    fn loss(&self, margin: f64) -> f64 {
        if margin < -self.kappa { -self.kappa } else { margin }
    }

    fn ridge_term(&self, z: &[f64]) -> f64 {
        self.ridge * crate::vector::distance(z, &self.z0).powi(2)
    }

    /// `(X + tU)(z + sw) = Xz + s·Xw + t·U(z + sw)`: one product with X for each direction.
    fn evaluate_part(&self, batch: &Batch, at_anchors: &[Vec<f64>], probes: &[Probe], values: &mut [f64]) {
        let Target { model, data, psi, attacked, digit, .. } = &*self.target;
        let (mut z, mut along_w) = (Vec::new(), (None, Vec::new()));
        let mut images: Vec<f32> = Vec::with_capacity(probes.len() * PIXELS);
        for (probe, value) in probes.iter().zip(values.iter_mut()) {
            let mut moved = [0.0; PIXELS];
            moved.copy_from_slice(&at_anchors[usize::from(probe.anchor)]);
            batch.locate_z(probe, &mut z);
            if probe.along_w != 0.0 {
                if along_w.0 != Some(probe.direction) {
                    along_w = (Some(probe.direction), delta(batch.x, batch.w(probe.direction)));
                }
                add_scaled(&mut moved, probe.along_w, &along_w.1);
            }
            if probe.along_u != 0.0 {
                low_rank::add_product(&mut moved, probe.along_u, batch.u(probe.direction), &z);
            }
            let (image, gain) = (data.image(attacked[probe.sample as usize]), Gain::new(&moved));
            *value = match probe.level {
                Level::Outer => psi.distortion(image, &gain),
                Level::Inner => {
                    images.extend(psi.pixels(image, &gain).map(|pixel| pixel as f32));
                    self.ridge_term(&z)
                }
            };
        }
        let mut logits = vec![Logits::default(); images.len() / PIXELS];
        model.logits_into(&images, &mut logits);
        for ((_, value), logits) in
            probes.iter().zip(values).filter(|(probe, _)| probe.level == Level::Inner).zip(logits)
        {
            *value += self.loss(classifier::margin(&logits, *digit));
        }
    }
}

impl Objectives for Attack {
    fn shape(&self) -> Shape {
        let samples = self.target.attacked.len() as u64;
        Shape {
            p: self.z0.len(),
            d: self.x0.len(),
            inner_samples: samples,
            outer_samples: samples,
            matrix_rows: Some(PIXELS),
            cheap: false,
        }
    }

    fn evaluate(&self, batch: &Batch, mut values: &mut [f64], control: &Control) -> Result<()> {
        /// A value of f costs about this many times less than one of g.
        const OUTER_DISCOUNT: usize = 16;
        let at_anchors: Vec<Vec<f64>> = batch.anchors.iter().map(|z| delta(batch.x, z)).collect();
        let is_inner = |probe: &&Probe| probe.level == Level::Inner;
        let share = classifier::images_per_thread(batch.probes.iter().filter(is_inner).count());
        let (mut parts, mut probes) = (Vec::new(), batch.probes);
        while !probes.is_empty() {
            let window = &probes[..probes.len().min(share * OUTER_DISCOUNT)];
            let next_part = window.iter().enumerate().filter(|(_, probe)| is_inner(probe)).nth(share);
            let len = next_part.map_or(window.len(), |(index, _)| index);
            parts.extend(probes.split_off(..len).zip(values.split_off_mut(..len)));
        }
        let evaluate =
            |(probes, values)| control.cancel.check().map(|()| self.evaluate_part(batch, &at_anchors, probes, values));
        if control.parallel {
            parts.into_par_iter().try_for_each(evaluate)
        } else {
            parts.into_iter().try_for_each(evaluate)
        }
    }
}

impl Instance for Attack {
    fn start(&self) -> (Vec<f64>, Vec<f64>) {
        (self.z0.clone(), self.x0.clone())
    }

    fn measure(&self, at: Iterates, scope: Scope, control: &Control) -> Result<Vec<f64>> {
        let (target, delta) = (&self.target, delta(at.x, at.z));
        let judge = |indices: &[usize]| {
            target.judge(
                &spread(indices, if scope == Scope::Live { LIVE_IMAGES } else { usize::MAX }),
                &delta,
                &control.cancel,
            )
        };
        let results = judge(&target.attacked)?;
        let inner = mean(results.iter().map(|result| self.loss(result.margin))) + self.ridge_term(at.z);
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
}
