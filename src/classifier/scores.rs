//! What a model's outputs mean, and the logits that they stand for.

use super::ImageShape;
use crate::error::{Result, require};
use crate::random::Seed;
use crate::{limits, text};

/// Exports round their probabilities, down to 8 bits when they are quantised.
const SUM_TOLERANCE: f64 = 0.02;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scores {
    /// How many an image gets. A single one is the score of class 1 against class 0.
    pub width: usize,
    are_probabilities: bool,
}

pub const TRIAL_IMAGES: usize = 3;

/// Unlike images, on which a new model is tried. Some pixels lie above 1.
pub fn trial_images(shape: ImageShape) -> Vec<f32> {
    let noise = Seed::new(0).named("trial").gaussian(TRIAL_IMAGES * shape.values());
    let sizes = [0.1, 0.5, 2.0].into_iter().flat_map(|size| std::iter::repeat_n(size, shape.values()));
    noise.into_iter().zip(sizes).map(|(noise, size)| (size * noise.abs()) as f32).collect()
}

impl Scores {
    /// From the outputs for some images, end to end.
    pub fn recognise(outputs: &[f64], width: usize) -> Result<Self> {
        require!(
            (1..=limits::CLASSES).contains(&width),
            "it gives {width} numbers for an image, but a classifier has from 1 to {} scores",
            text::grouped(limits::CLASSES as u64)
        );
        let sums_to_one = |row: &[f64]| width == 1 || (row.iter().sum::<f64>() - 1.0).abs() < SUM_TOLERANCE;
        let are_shares = outputs.iter().all(|score| (0.0..=1.0).contains(score));
        Ok(Self { width, are_probabilities: are_shares && outputs.chunks(width).all(sums_to_one) })
    }

    #[must_use]
    pub fn known_to_be_logits(self) -> Self {
        Self { are_probabilities: false, ..self }
    }

    pub fn classes(self) -> usize {
        self.width.max(2)
    }

    /// From as many outputs as fill them.
    pub fn write_logits(self, outputs: impl Iterator<Item = f64>, logits: &mut [f32]) {
        // A probability that has underflowed still gives a finite logit.
        let log = |share: f64| if share < f64::MIN_POSITIVE { f64::MIN_POSITIVE.ln() } else { share.ln() };
        if self.width == 1 {
            for (pair, score) in logits.chunks_exact_mut(2).zip(outputs) {
                let odds = if self.are_probabilities { log(score) - log(1.0 - score) } else { score };
                pair.copy_from_slice(&[0.0, odds as f32]);
            }
        } else {
            for (logit, score) in logits.iter_mut().zip(outputs) {
                *logit = if self.are_probabilities { log(score) } else { score } as f32;
            }
        }
    }
}
