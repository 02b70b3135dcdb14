//! The paper's CNN: data, weights, training and fast kernels. Knows nothing of optimisation.

pub mod data;
mod graph;
mod kernels;
pub mod picture;
#[cfg(test)]
mod tests;
pub mod train;
mod weights;

pub use weights::Weights;

use crate::error::Result;
use candle_core::{Device, Tensor, Var};
use kernels::{Isa, Network};
use rayon::prelude::*;
use std::path::Path;
use std::sync::{Arc, LazyLock};

pub const SIDE: usize = 28;
pub const PIXELS: usize = SIDE * SIDE;
pub const CLASSES: usize = 10;
const FEATURES: usize = 1024;
const HIDDEN: usize = 200;
/// The distillation temperature. At 1, nearly all of the network's probabilities underflow.
pub const TEMPERATURE: f64 = 100.0;

pub type Logits = [f32; CLASSES];

/// A network ready to classify images of `byte/255 − 0.5`. As a candle `Module`, it is one custom
/// operation; [`Classifier::logits_into`] is the same kernel without a tensor's allocation.
pub struct Classifier {
    weights: Weights,
    network: Network,
}

fn bundled(bytes: &[u8]) -> Arc<Classifier> {
    Arc::new(Weights::parse(bytes).and_then(Classifier::new).expect("the bundled models are valid"))
}

impl Classifier {
    pub fn new(weights: Weights) -> Result<Self> {
        Self::with_isa(weights, Isa::best())
    }

    fn with_isa(weights: Weights, isa: Isa) -> Result<Self> {
        let tensors = weights.0.iter().map(weights::flat).collect::<candle_core::Result<Vec<_>>>()?;
        Ok(Self { network: Network::new(&tensors, isa), weights })
    }

    pub fn student() -> Arc<Self> {
        static MODEL: LazyLock<Arc<Classifier>> =
            LazyLock::new(|| bundled(include_bytes!("../../models/student.safetensors")));
        MODEL.clone()
    }

    pub fn teacher() -> Arc<Self> {
        static MODEL: LazyLock<Arc<Classifier>> =
            LazyLock::new(|| bundled(include_bytes!("../../models/teacher.safetensors")));
        MODEL.clone()
    }

    /// The model in the file, or the bundled student.
    pub fn open(path: Option<&Path>) -> Result<Arc<Self>> {
        path.map_or_else(|| Ok(Self::student()), |path| Self::new(Weights::load(path)?).map(Arc::new))
    }

    #[cfg(feature = "bench")]
    pub fn weights(&self) -> &Weights {
        &self.weights
    }

    /// On the calling thread.
    pub fn logits_into(&self, images: &[f32], logits: &mut [Logits]) {
        assert_eq!(images.len(), logits.len() * PIXELS);
        self.network.logits(images, logits);
    }

    /// On all threads.
    pub fn logits(&self, images: &[f32]) -> Vec<Logits> {
        let mut logits = vec![[0.0; CLASSES]; images.len() / PIXELS];
        let share = images_per_thread(logits.len());
        (images.par_chunks(share * PIXELS).zip(logits.par_chunks_mut(share)))
            .for_each(|(images, logits)| self.logits_into(images, logits));
        logits
    }

    /// The gradient by each pixel of `Σ weight · logit`, with one set of weights for each image.
    pub fn pixel_gradients(&self, images: &[f32], logit_weights: &[Logits]) -> Result<Vec<f32>> {
        let images = Var::from_slice(images, (logit_weights.len(), PIXELS), &Device::Cpu)?;
        let weights = Tensor::from_slice(logit_weights.as_flattened(), (logit_weights.len(), CLASSES), &Device::Cpu)?;
        let logits = self.weights.differentiable_logits(&images, None, Isa::best())?;
        let gradients = (logits * weights)?.sum_all()?.backward()?;
        Ok(weights::flat(gradients.get(&images).expect("the logits depend on the images"))?)
    }
}

/// How many images to give one thread at a time, out of `count`: an even share, in small groups.
pub fn images_per_thread(count: usize) -> usize {
    const GROUP: usize = 12;
    let threads = rayon::current_num_threads();
    let shares = count.div_ceil(GROUP).next_multiple_of(threads).max(1);
    count.div_ceil(shares).max(1)
}

fn best_class(logits: &Logits, classes: impl Iterator<Item = usize>) -> usize {
    classes.reduce(|best, class| if logits[class] > logits[best] { class } else { best }).unwrap_or(0)
}

pub fn prediction(logits: &Logits) -> usize {
    best_class(logits, 0..CLASSES)
}

/// The best class other than `label`.
pub fn rival(logits: &Logits, label: usize) -> usize {
    best_class(logits, (0..CLASSES).filter(|&class| class != label))
}

/// The true logit minus the best other one: negative when the network is fooled.
pub fn margin(logits: &Logits, label: usize) -> f64 {
    f64::from(logits[label]) - f64::from(logits[rival(logits, label)])
}

/// The weights for which [`Classifier::pixel_gradients`] gives the margin's gradient.
pub fn margin_weights(logits: &Logits, label: usize) -> Logits {
    let mut weights = [0.0; CLASSES];
    weights[label] = 1.0;
    weights[rival(logits, label)] = -1.0;
    weights
}

/// Class probabilities at the training temperature.
pub fn scores(logits: &Logits) -> [f64; CLASSES] {
    let top = f64::from(logits[prediction(logits)]);
    let odds = logits.map(|logit| ((f64::from(logit) - top) / TEMPERATURE).exp());
    let total: f64 = odds.iter().sum();
    odds.map(|odds| odds / total)
}
