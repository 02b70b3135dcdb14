//! Adam on all pixels of δ, for the least distortion at which a given share of the images stays unfooled.
//!
//! The loss is the attack's, with a steered weight. Gradients are spent only on the images that are not yet
//! safely fooled, and not on the very hardest, which may be among those that stay.

use super::{Score, scaled};
use crate::cancel::Cancel;
use crate::classifier::data::spread;
use crate::classifier::{self, classify_all, images_in_memory};
use crate::error::Result;

use crate::problems::attack::{Squares, Target};
use crate::random::Seed;
use crate::vector::{add_scaled, mean, pairwise};

const BATCH: usize = 12;
/// The steps for which one ranking of the images is used.
const ROUND: u64 = 10;
const FIRST_WEIGHT: f64 = 0.01;
const STEERING_GAIN: f64 = 0.15;
/// Of the images that may stay unfooled, this share is given up.
const IGNORED_SHARE: f64 = 0.5;
/// In clean margins: where the loss ends, and how far beyond the border an image needs no watching for a round.
pub(super) const KAPPA: f64 = 0.1;
const SAFE_MARGIN: f64 = 0.3;
/// For each image, where the gradient must be estimated.
const DIRECTIONS: u64 = 16;
const DIFFERENCE: f64 = 0.01;
const BISECTIONS: u64 = 8;

#[derive(Clone)]
pub struct Search<'a> {
    target: &'a Target,
    /// The class towards which the images are pushed. Without one, each goes to its nearest.
    pub rival: Option<usize>,
    pub delta: Vec<f64>,
    means: Vec<f64>,
    squares: Vec<f64>,
    /// Of the distortion.
    weight: f64,
    steps: u64,
    directions: &'a Squares,
}

impl<'a> Search<'a> {
    pub fn new(target: &'a Target, rival: Option<usize>, directions: &'a Squares) -> Self {
        // Under tanh, black pixels must first be lifted to where they can move.
        let delta = vec![if target.psi.is_additive() { 0.0 } else { 4.0 }; target.shape().values()];
        Self {
            target,
            rival,
            delta,
            means: target.no_delta(),
            squares: target.no_delta(),
            weight: FIRST_WEIGHT,
            steps: 0,
            directions,
        }
    }

    /// The most calls of [`Self::hold`] and then [`Self::score_at`], without gradients.
    pub fn calls(rounds: u64, held_images: usize, scored_images: usize) -> u64 {
        rounds * (held_images as u64 + ROUND * BATCH as u64 * (1 + DIRECTIONS))
            + (BISECTIONS + 1) * scored_images as u64
    }

    /// Takes rounds of steps, whose size falls from `size` to nearly nothing, on at most `images` images.
    pub fn hold(&mut self, level: f64, rounds: u64, size: f64, images: usize, cancel: &Cancel) -> Result<()> {
        let target = self.target;
        let indices = spread(&target.images, images);
        let size = size * if target.psi.is_additive() { 1.0 } else { 10.0 };
        for round in 0..rounds {
            let mut results = target.judge(&indices, &self.delta, cancel)?;
            let missed = Score::of(&results).accuracy;
            let error = ((level - missed) / level.min(1.0 - level)).clamp(-1.0, 1.0);
            self.weight *= (STEERING_GAIN * error).exp();
            results.sort_by(|a, b| b.margin.total_cmp(&a.margin));
            let hardest = (IGNORED_SHARE * level * results.len() as f64) as usize;
            let unsafe_count = results.partition_point(|result| result.margin > -SAFE_MARGIN * target.clean.margin);
            let border = &results[hardest..unsafe_count.clamp(hardest + 1, results.len())];
            let share = border.len() as f64 / results.len() as f64;
            for _ in 0..ROUND {
                let seed = Seed::new(self.steps).named("reference");
                let draw = |place: u64| border[seed.child(place).index_below(border.len() as u64) as usize].index;
                let batch: Vec<usize> = (0..BATCH.min(images_in_memory(target.shape())) as u64).map(draw).collect();
                let of_loss = self.loss_slopes(&batch, seed, cancel)?;
                let gradient = pairwise(&of_loss, &self.distortion_slopes(seed), |loss, distortion| {
                    share * loss + self.weight * distortion
                });
                self.step(&gradient, size * (1.0 - 0.95 * round as f64 / rounds as f64));
            }
        }
        Ok(())
    }

    fn step(&mut self, gradient: &[f64], size: f64) {
        self.steps += 1;

        let [mean_share, square_share] = [0.9_f64, 0.99].map(|kept| 1.0 - kept.powf(self.steps as f64));
        for (((delta, mean), square), gradient) in
            self.delta.iter_mut().zip(&mut self.means).zip(&mut self.squares).zip(gradient)
        {
            *mean = 0.9 * *mean + 0.1 * gradient;
            *square = 0.99 * *square + 0.01 * gradient * gradient;
            let moved = *delta - size * (*mean / mean_share) / ((*square / square_share).sqrt() + 1e-12);
            // The distortion has its kink at zero, so a pixel stops there before it changes sign.
            *delta = if moved * *delta < 0.0 { 0.0 } else { moved };
        }
        self.delta = self.target.psi.bounded(std::mem::take(&mut self.delta));
    }

    /// The gradient by δ of the mean distortion of some images.
    fn distortion_slopes(&self, seed: Seed) -> Vec<f64> {
        let Target { psi, images, .. } = self.target;
        let perturbation = psi.of(self.delta.clone());
        let mut slopes = self.target.no_delta();
        for place in 0..BATCH as u64 {
            let index = images[seed.named("distortion").child(place).index_below(images.len() as u64) as usize];
            let pixels = perturbation.on(self.target.data().image(index)).pixels;
            for ((slope, pixel), &delta) in slopes.iter_mut().zip(pixels).zip(&self.delta) {
                // A pixel's change has the sign of its δ.
                *slope += if delta == 0.0 { 0.0 } else { delta.signum() * psi.slope(pixel, delta) / BATCH as f64 };
            }
        }
        slopes
    }

    /// The gradient by δ of the mean of `max(margin, −κ)`, where the clean margin is 1.
    pub(super) fn loss_slopes(&self, batch: &[usize], seed: Seed, cancel: &Cancel) -> Result<Vec<f64>> {
        let target = self.target;
        let perturbation = target.psi.of(self.delta.clone());
        let images: Vec<_> = batch.iter().map(|&index| perturbation.on(target.data().image(index))).collect();
        let inputs: Vec<f32> = images.iter().flat_map(|image| image.input()).collect();
        let logits = classify_all(target.model(), &inputs, cancel)?;
        let weights = |(&index, logits): (&usize, &[f32])| {
            let label = target.data().labels[index];
            let is_active = target.margin(logits, label) > -KAPPA * target.clean.margin;
            let (class, sign) = self.rival.or(target.target_class).map_or((label, 1.0), |rival| (rival, -1.0));
            let factor = if is_active { sign / target.clean.margin as f32 } else { 0.0 };
            classifier::margin_weights(logits, class).into_iter().map(move |weight| factor * weight)
        };
        let weights: Vec<f32> = batch.iter().zip(logits.chunks(target.classes())).flat_map(weights).collect();
        let by_pixel = match target.model().gradients() {
            Some(gradients) => gradients.by_pixel(&inputs, &weights)?.into_iter().map(f64::from).collect(),
            None => self.estimated(&inputs, &logits, &weights, seed, cancel)?,
        };

        let mut slopes = target.no_delta();
        for (image, by_pixel) in images.iter().zip(by_pixel.chunks(self.delta.len())) {
            for (index, slope) in slopes.iter_mut().enumerate() {
                *slope +=
                    target.psi.slope(image.pixels[index], self.delta[index]) * by_pixel[index] / batch.len() as f64;
            }
        }
        Ok(slopes)
    }

    /// Forward differences along random directions, for each image.
    fn estimated(
        &self,
        inputs: &[f32],
        logits: &[f32],
        weights: &[f32],
        seed: Seed,
        cancel: &Cancel,
    ) -> Result<Vec<f64>> {
        let len = self.delta.len();
        let classes = self.target.classes();
        let mut by_pixel = vec![0.0; inputs.len()];
        for round in 0..DIRECTIONS {
            let draw = |image: usize| {
                self.directions
                    .mixed(&seed.named("direction").child(round).child(image as u64).gaussian(self.directions.count))
            };
            let directions: Vec<f64> = (0..inputs.len() / len).flat_map(draw).collect();
            let moved: Vec<f32> =
                inputs.iter().zip(&directions).map(|(pixel, along)| pixel + (DIFFERENCE * along) as f32).collect();
            let moved = classify_all(self.target.model(), &moved, cancel)?;
            for (image, (sum, direction)) in by_pixel.chunks_mut(len).zip(directions.chunks(len)).enumerate() {
                let rise = (image * classes..(image + 1) * classes)
                    .map(|at| f64::from(weights[at] * (moved[at] - logits[at])));
                add_scaled(sum, classes as f64 * mean(rise) / (DIFFERENCE * DIRECTIONS as f64), direction);
            }
        }
        Ok(by_pixel)
    }

    /// The score of the least multiple of δ that reaches the level, or of the largest that is tried.
    pub fn score_at(&self, level: f64, images: usize, cancel: &Cancel) -> Result<Score> {
        let indices = spread(&self.target.images, images);
        let score = |strength| {
            self.target.judge(&indices, &scaled(&self.delta, strength), cancel).map(|results| Score::of(&results))
        };
        let [mut low, mut high] = [0.6, 1.6];
        let mut best = None;
        for _ in 0..BISECTIONS {
            let middle = f64::midpoint(low, high);
            let score = score(middle)?;
            if score.accuracy <= level {
                high = middle;
                best = Some(score);
            } else {
                low = middle;
            }
        }
        best.map_or_else(|| score(high), Ok)
    }
}
