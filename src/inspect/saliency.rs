//! How a weighted sum of logits responds to each pixel of one image.

use crate::cancel::Cancel;
use crate::classifier::{Classifier, ImageShape, classify_all, images_in_memory};
use crate::error::Result;

/// A larger image is probed in squares, so that there are at most this many.
const MOST_SQUARES: usize = 1024;
/// Four shades of grey, which a model that rounds its input still notices.
const STEP: f32 = 4.0 / 255.0;

/// The side of a square, and the image that has a pixel for each.
fn squares_of(shape: ImageShape) -> (usize, ImageShape) {
    let grid =
        |side: usize| ImageShape { rows: shape.rows.div_ceil(side), columns: shape.columns.div_ceil(side), ..shape };
    (1..)
        .map(|side| (side, grid(side)))
        .find(|(_, grid)| grid.pixels() <= MOST_SQUARES)
        .expect("one square is few enough")
}

/// Without gradients.
pub fn calls(shape: ImageShape) -> u64 {
    2 * squares_of(shape).1.values() as u64
}

/// By the model's gradients if it has any, and otherwise by central differences.
pub fn of(
    model: &dyn Classifier,
    image: &[f32],
    logit_weights: &[f32],
    cancel: &Cancel,
    progress: &dyn Fn(f64),
) -> Result<Vec<f64>> {
    match model.gradients() {
        Some(gradients) => Ok(gradients.by_pixel(image, logit_weights)?.into_iter().map(f64::from).collect()),
        None => by_differences(model, image, logit_weights, cancel, progress),
    }
}

pub fn by_differences(
    model: &dyn Classifier,
    image: &[f32],
    logit_weights: &[f32],
    cancel: &Cancel,
    progress: &dyn Fn(f64),
) -> Result<Vec<f64>> {
    let shape = model.signature().shape;
    let (side, grid) = squares_of(shape);
    let square_of: Vec<usize> =
        shape.places().map(|[row, column, channel]| grid.index(row / side, column / side, channel)).collect();

    let squares: Vec<usize> = (0..grid.values()).collect();
    let mut slopes = Vec::new();
    for squares in squares.chunks((images_in_memory(shape) / 2).min(64)) {
        progress(slopes.len() as f64 / grid.values() as f64);
        let mut images = Vec::with_capacity(2 * squares.len() * image.len());
        for (&square, step) in squares.iter().flat_map(|square| [(square, STEP), (square, -STEP)]) {
            images.extend(
                image.iter().zip(&square_of).map(|(&pixel, &of)| if of == square { pixel + step } else { pixel }),
            );
        }
        let logits = classify_all(model, &images, cancel)?;
        let sum = |logits: &[f32]| {
            logits.iter().zip(logit_weights).map(|(&logit, &weight)| f64::from(logit) * f64::from(weight)).sum()
        };
        let sums: Vec<f64> = logits.chunks(logit_weights.len()).map(sum).collect();
        slopes.extend(sums.chunks(2).map(|pair| (pair[0] - pair[1]) / (2.0 * f64::from(STEP) * (side * side) as f64)));
    }
    Ok(square_of.iter().map(|&square| slopes[square]).collect())
}
