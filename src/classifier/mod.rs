//! Classifiers and their images. Knows nothing of optimisation.

pub mod cnn;
pub mod data;
mod feed;
pub mod fit;
mod gate;
mod kernels;
mod model;
pub mod onnx;
pub mod picture;
mod program;
mod scores;
mod shape;
#[cfg(test)]
pub mod tests;

pub use feed::Feed;
pub use gate::Gated;
pub use model::{Model, Source, files_behind};
pub use scores::TRIAL_IMAGES;
pub use shape::{ImageShape, Layout, Wanted};

use crate::cancel::Cancel;
use crate::error::Result;
use rayon::prelude::*;
use std::ops::Range;

/// All that the attack and its views know of a model. Images lie end to end, each in the order of
/// [`ImageShape`], with pixels of `byte/255 − 0.5` until a [`Feed`] changes them.
pub trait Classifier: Send + Sync {
    fn signature(&self) -> Signature;

    /// Writes each image's logits, and keeps one core busy.
    fn classify(&self, images: &[f32], logits: &mut [f32], cancel: &Cancel) -> Result<()>;

    /// How many images, out of `count`, go into one call of [`Self::classify`].
    fn share(&self, count: usize) -> usize {
        images_per_thread(count)
    }

    /// How many images, out of those of one call, are answered together. The answers are kept after each such round.
    fn round(&self, count: usize) -> usize {
        count.max(1)
    }

    /// What the logits are divided by before they are read as probabilities.
    fn temperature(&self) -> f64 {
        1.0
    }

    /// The attack itself never asks for them.
    fn gradients(&self) -> Option<&dyn Gradients> {
        None
    }
}

pub trait Gradients {
    /// The gradient by each pixel of `Σ weight · logit`, with one set of weights for each image.
    fn by_pixel(&self, images: &[f32], logit_weights: &[f32]) -> Result<Vec<f32>>;
}

/// What a classifier takes and gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature {
    pub shape: ImageShape,
    pub classes: usize,
}

/// The logits of all images, end to end, computed on all threads.
pub fn classify_all(model: &dyn Classifier, images: &[f32], cancel: &Cancel) -> Result<Vec<f32>> {
    let Signature { shape, classes } = model.signature();
    let count = images.len() / shape.values();
    let share = model.share(count);
    let mut logits = vec![0.0; count * classes];
    let parts = images.par_chunks(share * shape.values()).zip(logits.par_chunks_mut(share * classes));
    parts.try_for_each(|(images, logits)| cancel.check().and_then(|()| model.classify(images, logits, cancel)))?;
    Ok(logits)
}

/// The same for images that `inputs` makes from their numbers. Each thread makes its own few, which then stay in its cache.
pub fn classify_in_groups(
    model: &dyn Classifier,
    count: usize,
    inputs: impl Fn(Range<usize>) -> Vec<f32> + Sync,
) -> Result<Vec<f32>> {
    let classes = model.signature().classes;
    let share = model.share(count);
    let mut logits = vec![0.0; count * classes];
    logits.par_chunks_mut(share * classes).enumerate().try_for_each(|(group, logits)| {
        let first = group * share;
        model.classify(&inputs(first..first + logits.len() / classes), logits, &Cancel::default())
    })?;
    Ok(logits)
}

/// How many images to hold as floats at a time.
pub fn images_in_memory(shape: ImageShape) -> usize {
    const VALUES: usize = 1 << 20;
    (VALUES / shape.values()).max(2)
}

/// How many images to give one thread at a time, out of `count`: an even share, in small groups.
pub fn images_per_thread(count: usize) -> usize {
    even_share(count, kernels::GROUP, rayon::current_num_threads())
}

/// The size of groups of at most `most`, whose number is a multiple of `workers`.
fn even_share(count: usize, most: usize, workers: usize) -> usize {
    let groups = count.div_ceil(most).next_multiple_of(workers).max(1);
    count.div_ceil(groups).max(1)
}

fn best_class(logits: &[f32], classes: impl Iterator<Item = usize>) -> usize {
    classes.reduce(|best, class| if logits[class] > logits[best] { class } else { best }).unwrap_or(0)
}

pub fn prediction(logits: &[f32]) -> usize {
    best_class(logits, 0..logits.len())
}

/// The best class other than `label`.
pub fn rival(logits: &[f32], label: usize) -> usize {
    best_class(logits, (0..logits.len()).filter(|&class| class != label))
}

/// The true logit minus the best other one: negative when the network is fooled.
pub fn margin(logits: &[f32], label: usize) -> f64 {
    f64::from(logits[label]) - f64::from(logits[rival(logits, label)])
}

/// The weights for which [`Gradients::by_pixel`] gives the margin's gradient.
pub fn margin_weights(logits: &[f32], label: usize) -> Vec<f32> {
    let mut weights = vec![0.0; logits.len()];
    weights[label] = 1.0;
    weights[rival(logits, label)] = -1.0;
    weights
}

pub fn probabilities(logits: &[f32], temperature: f64) -> Vec<f64> {
    let top = f64::from(logits[prediction(logits)]);
    let odds: Vec<f64> = logits.iter().map(|&logit| ((f64::from(logit) - top) / temperature).exp()).collect();
    let total: f64 = odds.iter().sum();
    odds.into_iter().map(|odds| odds / total).collect()
}
