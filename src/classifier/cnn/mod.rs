//! The paper's CNN: its weights, its layers and its training.

mod backward;
mod graph;
#[cfg(test)]
mod tests;
pub mod train;
mod trunk;
mod weights;

pub use weights::Weights;

use super::kernels::{Isa, Network};
use super::{Classifier, Gradients, ImageShape, Signature, classify_all};
use crate::cancel::Cancel;
use crate::error::Result;
use candle_core::{Device, Module, Tensor, Var};
use std::sync::{Arc, LazyLock};

pub const SIDE: usize = 28;
pub const PIXELS: usize = SIDE * SIDE;
pub const CLASSES: usize = 10;
pub const SIGNATURE: Signature = Signature { shape: ImageShape::grey(SIDE, SIDE), classes: CLASSES };
const FEATURES: usize = 1024;
const HIDDEN: usize = 200;
/// The distillation temperature. At 1, nearly all of the network's probabilities underflow.
pub const TEMPERATURE: f64 = 100.0;

pub type Logits = [f32; CLASSES];

/// A network ready to classify images of `byte/255 − 0.5`. It is a candle `Module`, whose one operation is our kernels.
pub struct Cnn {
    weights: Weights,
    network: Network,
}

fn bundled(bytes: &[u8]) -> Arc<Cnn> {
    Arc::new(Weights::parse(bytes).and_then(Cnn::new).expect("the bundled models are valid"))
}

impl Cnn {
    pub fn new(weights: Weights) -> Result<Self> {
        Self::with_isa(weights, Isa::best())
    }

    fn with_isa(weights: Weights, isa: Isa) -> Result<Self> {
        let tensors = weights.0.iter().map(weights::flat).collect::<candle_core::Result<Vec<_>>>()?;
        Ok(Self { network: Network::new(&trunk::plan(&tensors), isa), weights })
    }

    pub fn student() -> Arc<Self> {
        static MODEL: LazyLock<Arc<Cnn>> =
            LazyLock::new(|| bundled(include_bytes!("../../../models/student.safetensors")));
        MODEL.clone()
    }

    pub fn teacher() -> Arc<Self> {
        static MODEL: LazyLock<Arc<Cnn>> =
            LazyLock::new(|| bundled(include_bytes!("../../../models/teacher.safetensors")));
        MODEL.clone()
    }

    #[cfg(feature = "bench")]
    pub fn weights(&self) -> &Weights {
        &self.weights
    }

    /// On all threads.
    pub fn logits(&self, images: &[f32]) -> Vec<Logits> {
        let logits = classify_all(self, images, &Cancel::default()).expect("whole images, and nobody cancels");
        logits.as_chunks().0.into()
    }
}

impl Classifier for Cnn {
    fn signature(&self) -> Signature {
        SIGNATURE
    }

    fn temperature(&self) -> f64 {
        TEMPERATURE
    }

    fn classify(&self, images: &[f32], logits: &mut [f32], _: &Cancel) -> Result<()> {
        let images = Tensor::from_slice(images, (logits.len() / CLASSES, PIXELS), &Device::Cpu)?;
        logits.copy_from_slice(&weights::flat(&self.forward(&images)?)?);
        Ok(())
    }

    fn gradients(&self) -> Option<&dyn Gradients> {
        Some(self)
    }
}

impl Gradients for Cnn {
    fn by_pixel(&self, images: &[f32], logit_weights: &[f32]) -> Result<Vec<f32>> {
        let count = logit_weights.len() / CLASSES;
        let images = Var::from_slice(images, (count, PIXELS), &Device::Cpu)?;
        let weights = Tensor::from_slice(logit_weights, (count, CLASSES), &Device::Cpu)?;
        let logits = self.weights.differentiable_logits(&images, None, Isa::best())?;
        let gradients = (logits * weights)?.sum_all()?.backward()?;
        Ok(weights::flat(gradients.get(&images).expect("the logits depend on the images"))?)
    }
}
