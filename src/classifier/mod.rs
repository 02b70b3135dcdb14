//! Classifiers and their images. Knows nothing of optimisation.

pub mod cnn;
pub mod data;
pub mod picture;

use crate::error::Result;
use cnn::{Cnn, Weights};
use rayon::prelude::*;
use std::path::Path;
use std::sync::Arc;

/// All that the attack and its views know of a model. Images are grey, row by row and end to end,
/// with pixels of `byte/255 − 0.5`.
pub trait Classifier: Send + Sync {
    fn signature(&self) -> Signature;

    /// What the logits are divided by before they are read as probabilities.
    fn temperature(&self) -> f64;

    /// Writes each image's logits, on the calling thread.
    fn classify(&self, images: &[f32], logits: &mut [f32]) -> Result<()>;

    /// The gradient by each pixel of `Σ weight · logit`, with one set of weights for each image.
    /// The attack itself never asks for it.
    fn pixel_gradients(&self, images: &[f32], logit_weights: &[f32]) -> Result<Vec<f32>>;
}

/// What a classifier takes and gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature {
    pub shape: ImageShape,
    pub classes: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ImageShape {
    pub rows: usize,
    pub columns: usize,
}

impl ImageShape {
    pub fn pixels(self) -> usize {
        self.rows * self.columns
    }
}

impl std::fmt::Display for ImageShape {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{} × {}", self.rows, self.columns)
    }
}

/// The model in the file, or the bundled student.
pub fn open(path: Option<&Path>) -> Result<Arc<dyn Classifier>> {
    Ok(match path {
        Some(path) => Arc::new(Cnn::new(Weights::load(path)?)?),
        None => Cnn::student(),
    })
}

/// That of the model that [`open`] would give, without loading it. Every model file is the CNN.
pub fn signature_of(_path: Option<&Path>) -> Signature {
    cnn::SIGNATURE
}

/// The logits of all images, end to end, computed on all threads.
pub fn classify_all(model: &dyn Classifier, images: &[f32]) -> Result<Vec<f32>> {
    let Signature { shape, classes } = model.signature();
    let count = images.len() / shape.pixels();
    let share = images_per_thread(count);
    let mut logits = vec![0.0; count * classes];
    let parts = images.par_chunks(share * shape.pixels()).zip(logits.par_chunks_mut(share * classes));
    parts.try_for_each(|(images, logits)| model.classify(images, logits))?;
    Ok(logits)
}

/// How many images to give one thread at a time, out of `count`: an even share, in small groups.
pub fn images_per_thread(count: usize) -> usize {
    const GROUP: usize = 12;
    let threads = rayon::current_num_threads();
    let shares = count.div_ceil(GROUP).next_multiple_of(threads).max(1);
    count.div_ceil(shares).max(1)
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

/// The weights for which [`Classifier::pixel_gradients`] gives the margin's gradient.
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
