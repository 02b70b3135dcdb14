//! What is attacked: a model, one class of images, and the map ψ that perturbs them.

use crate::cancel::Cancel;
use crate::classifier::data::{self, Dataset};
use crate::classifier::{self, Classifier, ImageShape};
use crate::error::{Result, bad_input, require};
use crate::problems::Spec;
use crate::vector::mean;
use rayon::prelude::*;
use std::sync::Arc;

/// `ψ(x, δ) = ½ tanh(atanh(2cx) + δ)`, computed as `½ − 1/(1 + odds(x)·e^{2δ})`: one exponential
/// for each pixel of δ, however many images it is applied to.
pub struct Psi {
    /// `(1 + 2cx)/(1 − 2cx)` for each byte.
    odds: [f64; 256],
    /// ψ(x, 0), from which distortion is measured, so that δ = 0 gives exactly none.
    clean: [f64; 256],
}

/// `e^{2δ}`.
pub struct Gain(Vec<f64>);

impl Gain {
    pub fn new(delta: &[f64]) -> Self {
        Self(delta.iter().map(|delta| (2.0 * delta).exp()).collect())
    }
}

fn squash(odds: f64) -> f64 {
    0.5 - 1.0 / (1.0 + odds)
}

impl Psi {
    pub fn new(clamp: f64) -> Self {
        let odds: [f64; 256] = std::array::from_fn(|byte| {
            let scaled = 2.0 * clamp * (byte as f64 / 255.0 - 0.5);
            (1.0 + scaled) / (1.0 - scaled)
        });
        Self { odds, clean: odds.map(squash) }
    }

    pub fn pixels(&self, image: &[u8], gain: &Gain) -> impl Iterator<Item = f64> {
        image.iter().zip(&gain.0).map(|(&byte, gain)| squash(self.odds[usize::from(byte)] * gain))
    }

    /// The visible change of each pixel.
    pub fn change(&self, image: &[u8], gain: &Gain) -> impl Iterator<Item = f64> {
        self.pixels(image, gain).zip(image).map(|(pixel, &byte)| pixel - self.clean[usize::from(byte)])
    }

    pub fn distortion(&self, image: &[u8], gain: &Gain) -> f64 {
        self.change(image, gain).map(f64::abs).sum()
    }

    /// The perturbed image as a picture file would hold it.
    pub fn bytes(&self, image: &[u8], gain: &Gain) -> Vec<u8> {
        self.pixels(image, gain).map(|pixel| data::unscale(pixel as f32)).collect()
    }
}

/// What a perturbation does to one image.
#[derive(Clone, Debug, PartialEq)]
pub struct Classified {
    /// In the data set.
    pub index: usize,
    pub logits: Vec<f32>,
    pub margin: f64,
    pub distortion: f64,
}

impl Classified {
    pub fn is_fooled(&self) -> bool {
        self.margin < 0.0
    }
}

/// The share of images still classified correctly. NaN if the perturbation is.
pub fn accuracy(results: &[Classified]) -> f64 {
    mean(
        results.iter().map(|result| if result.distortion.is_nan() { f64::NAN } else { f64::from(!result.is_fooled()) }),
    )
}

pub fn distortion(results: &[Classified]) -> f64 {
    mean(results.iter().map(|result| result.distortion))
}

pub struct Target {
    pub model: Arc<dyn Classifier>,
    pub data: Arc<Dataset>,
    pub digit: usize,
    pub psi: Psi,
    /// All images of the digit.
    pub images: Vec<usize>,
    /// Those that the methods sample; the rest are held out.
    pub attacked: Vec<usize>,
    pub held_out: Vec<usize>,
}

impl Target {
    pub fn open(spec: &Spec) -> Result<Self> {
        let model = classifier::open(spec.path("model"))?;
        let data = match (spec.path("images"), spec.path("labels")) {
            (Some(images), Some(labels)) => Arc::new(Dataset::load(images, labels, model.signature())?),
            (None, None) => Dataset::mnist_test(),
            _ => return Err(bad_input!("`images` and `labels` go together; one of them is missing")),
        };
        Self::new(spec, model, data)
    }

    pub fn new(spec: &Spec, model: Arc<dyn Classifier>, data: Arc<Dataset>) -> Result<Self> {
        let digit = spec.whole("digit") as usize;
        let images = data.indices_of(digit);
        let stride = if spec.is_on("holdout") { 2 } else { 1 };
        require!(images.len() >= stride, "the data has {} images of `digit` {digit}, too few to attack", images.len());
        // Alternating, because MNIST's first half and second half come from different writers.
        let attacked = images.iter().copied().step_by(stride).collect();
        let held_out = images.iter().copied().skip(1).step_by(2).filter(|_| stride == 2).collect();
        Ok(Self { model, data, digit, psi: Psi::new(spec.real("clamp")), images, attacked, held_out })
    }

    pub fn shape(&self) -> ImageShape {
        self.model.signature().shape
    }

    pub fn classes(&self) -> usize {
        self.model.signature().classes
    }

    /// δ = 0.
    pub fn no_delta(&self) -> Vec<f64> {
        vec![0.0; self.shape().pixels()]
    }

    /// The attacked model's results on the perturbed images.
    pub fn judge(&self, indices: &[usize], delta: &[f64], cancel: &Cancel) -> Result<Vec<Classified>> {
        self.judge_with(&*self.model, indices, delta, |pixel| pixel, cancel)
    }

    /// `stored` is applied to each pixel before the model sees it.
    pub fn judge_with(
        &self,
        model: &dyn Classifier,
        indices: &[usize],
        delta: &[f64],
        stored: fn(f32) -> f32,
        cancel: &Cancel,
    ) -> Result<Vec<Classified>> {
        let gain = Gain::new(delta);
        let judge = |indices: &[usize]| {
            cancel.check()?;
            let perturbed = indices.iter().flat_map(|&index| self.psi.pixels(self.data.image(index), &gain));
            let pixels: Vec<f32> = perturbed.map(|pixel| stored(pixel as f32)).collect();
            let mut logits = vec![0.0; indices.len() * self.classes()];
            model.classify(&pixels, &mut logits)?;
            let result = |(&index, logits): (&usize, &[f32])| {
                let margin = classifier::margin(logits, self.data.labels[index].into());
                Classified {
                    index,
                    logits: logits.to_vec(),
                    margin,
                    distortion: self.psi.distortion(self.data.image(index), &gain),
                }
            };
            Ok(indices.iter().zip(logits.chunks_exact(self.classes())).map(result).collect::<Vec<_>>())
        };
        let parts: Result<Vec<_>> =
            indices.par_chunks(classifier::images_per_thread(indices.len())).map(judge).collect();
        Ok(parts?.concat())
    }
}

/// At most `count` of the indices, evenly spread.
pub fn spread(indices: &[usize], count: usize) -> Vec<usize> {
    let count = count.min(indices.len());
    (0..count).map(|place| indices[place * indices.len() / count]).collect()
}
