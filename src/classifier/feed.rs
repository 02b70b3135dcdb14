//! What is done to an image on its way into a model. Images and perturbations stay as the user has them.

use super::{Classifier, Gradients, ImageShape, Signature};
use crate::cancel::Cancel;
use crate::error::{Checked, Result, require};
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq)]
pub struct Feed {
    /// The model sees `(byte/255 − mean)/std`. Each is one number, or one for each of the model's channels.
    pub mean: Vec<f64>,
    pub std: Vec<f64>,
    /// Swaps black and white first.
    pub invert: bool,
    /// Swaps rows and columns.
    pub transpose: bool,
    /// Swaps red and blue.
    pub bgr: bool,
}

impl Default for Feed {
    fn default() -> Self {
        Self { mean: vec![0.5], std: vec![1.0], invert: false, transpose: false, bgr: false }
    }
}

impl Feed {
    pub fn check(&self, shape: ImageShape) -> Checked<()> {
        for (key, values) in [("mean", &self.mean), ("std", &self.std)] {
            require!(
                values.len() == 1 || values.len() == shape.channels,
                [key],
                "`{key}` has {} numbers, but the images have {} channel(s)",
                values.len(),
                shape.channels
            );
        }
        require!(self.mean.iter().all(|mean| mean.is_finite()), ["mean"], "`mean` must be finite");
        require!(self.std.iter().all(|&std| std > 0.0 && std.is_finite()), ["std"], "`std` must be above 0");
        require!(
            !self.transpose || shape.rows == shape.columns,
            ["transpose"],
            "`transpose` needs square images, and these are {shape}"
        );
        Ok(())
    }

    /// The mean and the std of one channel.
    pub fn scaling(&self, channel: usize) -> [f64; 2] {
        [&self.mean, &self.std].map(|values| values[channel % values.len()])
    }

    /// The model with this feed before it.
    pub fn before(&self, model: Arc<dyn Classifier>) -> Result<Arc<dyn Classifier>> {
        let shape = model.signature().shape;
        self.check(shape)?;
        if *self == Self::default() {
            return Ok(model);
        }
        let source = |[row, column, channel]: [usize; 3]| {
            let [row, column] = if self.transpose { [column, row] } else { [row, column] };
            shape.index(row, column, if self.bgr { shape.channels - 1 - channel } else { channel })
        };
        let line = |[.., channel]: [usize; 3]| {
            let [mean, std] = self.scaling(channel);
            ((if self.invert { -1.0 } else { 1.0 } / std) as f32, ((0.5 - mean) / std) as f32)
        };
        let (factors, offsets) = shape.places().map(line).unzip();
        let sources = (self.transpose || self.bgr).then(|| shape.places().map(source).collect());
        Ok(Arc::new(Fed { model, sources, factors, offsets }))
    }
}

/// Each of a model's inputs is `factor · image[source] + offset`.
struct Fed {
    model: Arc<dyn Classifier>,
    /// `None` if the values keep their order, so that many can be scaled at once.
    sources: Option<Vec<usize>>,
    factors: Vec<f32>,
    offsets: Vec<f32>,
}

impl Fed {
    fn fed(&self, images: &[f32]) -> Vec<f32> {
        let len = self.factors.len();
        let mut fed: Vec<f32> = match &self.sources {
            Some(sources) => images.chunks(len).flat_map(|image| sources.iter().map(|&source| image[source])).collect(),
            None => images.to_vec(),
        };
        for image in fed.chunks_mut(len) {
            for (value, (factor, offset)) in image.iter_mut().zip(self.factors.iter().zip(&self.offsets)) {
                *value = factor * *value + offset;
            }
        }
        fed
    }
}

impl Classifier for Fed {
    fn signature(&self) -> Signature {
        self.model.signature()
    }

    fn classify(&self, images: &[f32], logits: &mut [f32], cancel: &Cancel) -> Result<()> {
        self.model.classify(&self.fed(images), logits, cancel)
    }

    fn share(&self, count: usize) -> usize {
        self.model.share(count)
    }

    fn round(&self, count: usize) -> usize {
        self.model.round(count)
    }

    fn temperature(&self) -> f64 {
        self.model.temperature()
    }

    fn gradients(&self) -> Option<&dyn Gradients> {
        self.model.gradients().map(|_| self as _)
    }
}

impl Gradients for Fed {
    fn by_pixel(&self, images: &[f32], logit_weights: &[f32]) -> Result<Vec<f32>> {
        let model = self.model.gradients().expect("only a model with gradients hands them out");
        let by_input = model.by_pixel(&self.fed(images), logit_weights)?;
        let mut by_pixel = vec![0.0; by_input.len()];
        let len = self.factors.len();
        for (by_pixel, by_input) in by_pixel.chunks_mut(len).zip(by_input.chunks(len)) {
            for (input, (factor, slope)) in self.factors.iter().zip(by_input).enumerate() {
                by_pixel[self.sources.as_ref().map_or(input, |sources| sources[input])] = factor * slope;
            }
        }
        Ok(by_pixel)
    }
}
