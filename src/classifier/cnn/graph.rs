//! The CNN as a candle graph: with our kernels as custom operations, and in stock layers.

use super::trunk::Trunk;
use super::weights::{TRUNK_TENSORS, Weights, flat};
use super::{CLASSES, Cnn, FEATURES, PIXELS};
use crate::classifier::kernels::Isa;
use candle_core::{CpuStorage, CustomOp1, CustomOp2, Layout, Module, Result, Shape, Tensor};
use candle_nn::Linear;
use rayon::prelude::*;

impl From<candle_core::Error> for crate::error::Error {
    fn from(error: candle_core::Error) -> Self {
        Self::Failed(format!("tensor operation failed: {error}"))
    }
}

fn contiguous<'a>(storage: &'a CpuStorage, layout: &Layout) -> Result<&'a [f32]> {
    match layout.contiguous_offsets() {
        Some((start, end)) => Ok(&storage.as_slice()?[start..end]),
        None => candle_core::bail!("the images must be contiguous"),
    }
}

/// The whole network as one operation, without a gradient. It keeps to one thread, since callers split their batches.
impl CustomOp1 for Cnn {
    fn name(&self) -> &'static str {
        "fused-cnn"
    }

    fn cpu_fwd(&self, storage: &CpuStorage, layout: &Layout) -> Result<(CpuStorage, Shape)> {
        let images = contiguous(storage, layout)?;
        let count = images.len() / PIXELS;
        let mut logits = vec![0.0; count * CLASSES];
        self.network.run(images, &mut logits);
        Ok((CpuStorage::F32(logits), Shape::from((count, CLASSES))))
    }
}

impl Module for Cnn {
    fn forward(&self, images: &Tensor) -> Result<Tensor> {
        images.reshape((images.elem_count() / PIXELS, PIXELS))?.apply_op1_no_bwd(self)
    }
}

/// The convolutions and poolings, from images and their own parameters to features.
/// It also stands in for candle's `max_pool2d`, whose gradient is a quarter of the true one.
struct Convolutions {
    tensors: Vec<Vec<f32>>,
    trunk: Trunk,
}

impl CustomOp2 for Convolutions {
    fn name(&self) -> &'static str {
        "winograd-convolutions"
    }

    fn cpu_fwd(
        &self,
        storage: &CpuStorage,
        layout: &Layout,
        _: &CpuStorage,
        _: &Layout,
    ) -> Result<(CpuStorage, Shape)> {
        const IMAGES_PER_THREAD: usize = 8;
        let images = contiguous(storage, layout)?;
        let count = images.len() / PIXELS;
        let mut features = vec![0.0; count * FEATURES];
        (images.par_chunks(IMAGES_PER_THREAD * PIXELS).zip(features.par_chunks_mut(IMAGES_PER_THREAD * FEATURES)))
            .for_each(|(images, features)| self.trunk.features(images, features));
        Ok((CpuStorage::F32(features), Shape::from((count, FEATURES))))
    }

    fn bwd(
        &self,
        images: &Tensor,
        parameters: &Tensor,
        _: &Tensor,
        d_features: &Tensor,
    ) -> Result<(Option<Tensor>, Option<Tensor>)> {
        let gradients = self.trunk.backward(
            &self.tensors,
            &flat(images)?,
            &flat(d_features)?,
            images.track_op(),
            parameters.track_op(),
        );
        let shaped = |values: Option<Vec<f32>>, like: &Tensor| {
            values.map(|values| Tensor::from_vec(values, like.shape(), like.device())).transpose()
        };
        Ok((shaped(gradients.images, images)?, shaped(gradients.parameters, parameters)?))
    }
}

impl Weights {
    /// Logits that can be differentiated by the images and the weights, whichever are variables.
    /// `dropout` multiplies the last hidden layer.
    pub fn differentiable_logits(&self, images: &Tensor, dropout: Option<&Tensor>, isa: Isa) -> Result<Tensor> {
        let trunk_tensors = &self.0[..TRUNK_TENSORS];
        let tensors = trunk_tensors.iter().map(flat).collect::<Result<Vec<_>>>()?;
        let parameters = Tensor::cat(&trunk_tensors.iter().map(Tensor::flatten_all).collect::<Result<Vec<_>>>()?, 0)?;
        let operation = Convolutions { trunk: Trunk::new(&tensors, isa), tensors };
        self.head(&images.apply_op2(&parameters, operation)?, dropout)
    }

    /// The reference for tests and benchmarks, in the precision of `images`.
    #[cfg(any(test, feature = "bench"))]
    pub fn stock_logits(&self, images: &Tensor) -> Result<Tensor> {
        use {super::SIDE, candle_nn::Conv2d};
        let weights = Self(self.0.iter().map(|tensor| tensor.to_dtype(images.dtype())).collect::<Result<_>>()?);
        let mut values = images.reshape(((), 1, SIDE, SIDE))?;
        for (layer, pair) in weights.0[..TRUNK_TENSORS].chunks_exact(2).enumerate() {
            values =
                Conv2d::new(pair[0].clone(), Some(pair[1].clone()), Default::default()).forward(&values)?.relu()?;
            if layer % 2 == 1 {
                values = values.max_pool2d(2)?;
            }
        }
        weights.head(&values.flatten_from(1)?, None)
    }

    fn head(&self, features: &Tensor, dropout: Option<&Tensor>) -> Result<Tensor> {
        let dense = |layer: usize| {
            let at = TRUNK_TENSORS + 2 * layer;
            Linear::new(self.0[at].clone(), Some(self.0[at + 1].clone()))
        };
        let hidden = features.apply(&dense(0))?.relu()?.apply(&dense(1))?.relu()?;
        match dropout {
            Some(mask) => (hidden * mask)?.apply(&dense(2)),
            None => hidden.apply(&dense(2)),
        }
    }
}
