//! The two ends between which a black-box attack lies: blind noise, and the true gradients.

use super::{Score, scaled};
use crate::cancel::Cancel;
use crate::classifier::{self, classify_all};
use crate::error::Result;
use crate::problems::attack::{Gain, Target, spread};
use crate::random::Seed;
use crate::vector::mean;

/// Gaussian δ of growing size, each the mean of several draws on a part of the images.
pub fn noise(target: &Target, cancel: &Cancel) -> Result<Vec<Score>> {
    const DRAWS: u64 = 12;
    let indices = spread(&target.images, 96);
    let score = |deviation: f64| {
        let judge = |draw: u64| {
            target.judge(
                &indices,
                &scaled(&Seed::new(draw).named("noise").gaussian(target.shape().pixels()), deviation),
                cancel,
            )
        };
        Ok(Score::of(&(0..DRAWS).map(judge).collect::<Result<Vec<_>>>()?.concat()))
    };
    [0.0, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0, 14.0, 20.0, 40.0, 200.0].into_iter().map(score).collect()
}

/// An attack must beat noise of the same distortion by this much accuracy to count as one.
const NOISE_MARGIN: f64 = 0.1;

pub fn is_no_better_than_noise(score: Score, noise: &[Score]) -> bool {
    let expected = match noise.windows(2).find(|pair| score.distortion <= pair[1].distortion) {
        Some(&[low, high]) => {
            low.accuracy
                + (high.accuracy - low.accuracy) * (score.distortion - low.distortion)
                    / (high.distortion - low.distortion)
        }
        _ => noise.last().map_or(f64::NAN, |last| last.accuracy),
    };
    score.accuracy > expected - NOISE_MARGIN
}

/// The accuracy to hold, and for how many steps.
const STAGES: [(f64, u64); 7] = [(0.04, 400), (0.01, 80), (0.04, 120), (0.1, 50), (0.25, 50), (0.5, 50), (0.8, 50)];
const BATCH: usize = 24;
/// The loss is `max(margin, −KAPPA)`.
const KAPPA: f64 = 50.0;

/// Adam with the model's true gradients on all pixels of δ, for loss + λ·distortion. λ is
/// steered to hold one accuracy after another. Returns the best scores on all images, by rising
/// distortion; `progress` is told the share done.
pub fn white_box(target: &Target, cancel: &Cancel, progress: &dyn Fn(f64)) -> Result<Vec<Score>> {
    let mut delta = vec![4.0; target.shape().pixels()];
    let mut means = target.no_delta();
    let mut squares = target.no_delta();
    let mut lambda = 20.0;
    let mut step = 0_u64;
    let mut scores = vec![Score::of(&target.judge(&target.images, &target.no_delta(), cancel)?)];
    let total: u64 = STAGES.iter().map(|stage| stage.1).sum();
    for (wanted, steps) in STAGES {
        for within in 0..steps {
            cancel.check()?;
            let (gradient, accuracy) = gradient(target, &delta, lambda, Seed::new(step).named("white box"))?;
            step += 1;
            lambda *= (0.15 * (wanted - accuracy).clamp(-0.1, 0.3)).exp();
            let size = if step == within + 1 { 0.5 } else { 0.15 } * (1.0 - 0.9 * within as f64 / steps as f64);
            for (((delta, mean), square), gradient) in delta.iter_mut().zip(&mut means).zip(&mut squares).zip(gradient)
            {
                *mean = 0.9 * *mean + 0.1 * gradient;
                *square = 0.99 * *square + 0.01 * gradient * gradient;
                let unbiased = |value: f64, kept: f64| value / (1.0 - kept.powf(step as f64));
                *delta -= size * unbiased(*mean, 0.9) / (unbiased(*square, 0.99).sqrt() + 1e-12);
            }
            if (within + 1) % 20 == 0 || within + 1 == steps {
                scores.push(Score::of(&target.judge(&target.images, &delta, cancel)?));
                progress(step as f64 / total as f64);
            }
        }
    }
    scores.sort_by(|a, b| a.distortion.total_cmp(&b.distortion));
    scores.dedup_by(|later, kept| later.accuracy >= kept.accuracy);
    Ok(scores)
}

/// The gradient by δ on a random batch, and the batch's accuracy.
pub(super) fn gradient(target: &Target, delta: &[f64], lambda: f64, seed: Seed) -> Result<(Vec<f64>, f64)> {
    let gain = Gain::new(delta);
    let images = batch(target, seed);
    let pixels: Vec<f32> =
        images.iter().flat_map(|image| target.psi.pixels(image, &gain)).map(|pixel| pixel as f32).collect();
    let len = delta.len();
    let logits = classify_all(&*target.model, &pixels)?;
    let logits: Vec<&[f32]> = logits.chunks(target.classes()).collect();
    let margin = |logits: &[f32]| classifier::margin(logits, target.digit);
    // An image past the floor has no gradient, so it needs no backward pass.
    let active: Vec<usize> = (0..BATCH).filter(|&image| margin(logits[image]) > -KAPPA).collect();
    let mut by_pixel = vec![0.0; pixels.len()];
    if !active.is_empty() {
        let weights: Vec<f32> =
            active.iter().flat_map(|&image| classifier::margin_weights(logits[image], target.digit)).collect();
        let chosen: Vec<f32> = active.iter().flat_map(|&image| &pixels[image * len..][..len]).copied().collect();
        for (&image, gradient) in active.iter().zip(target.model.pixel_gradients(&chosen, &weights)?.chunks(len)) {
            by_pixel[image * len..][..len].copy_from_slice(gradient);
        }
    }
    let mut gradient = vec![0.0; len];
    for (image, by_pixel) in images.iter().zip(by_pixel.chunks(len)) {
        for (((sum, pixel), &of_loss), delta) in
            gradient.iter_mut().zip(target.psi.pixels(image, &gain)).zip(by_pixel).zip(delta)
        {
            // dψ/dδ = ½ − 2ψ², and a pixel's change has the sign of its δ.
            *sum += (f64::from(of_loss) + lambda * delta.signum()) * (0.5 - 2.0 * pixel * pixel) / BATCH as f64;
        }
    }
    Ok((gradient, mean(logits.iter().map(|logits| f64::from(margin(logits) >= 0.0)))))
}

pub(super) fn batch(target: &Target, seed: Seed) -> Vec<&[u8]> {
    let draw = |index: u64| target.attacked[seed.child(index).index_below(target.attacked.len() as u64) as usize];
    (0..BATCH as u64).map(|index| target.data.image(draw(index))).collect()
}
