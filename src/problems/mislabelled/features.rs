//! MNIST's fours and sevens, each as a few numbers. They are the same for every seed.

use crate::classifier::data::Dataset;
use crate::figure::Bitmap;
use crate::random::Seed;
use crate::vector::{add_scaled, difference, dot, norm, scale};
use std::sync::{Arc, LazyLock};

pub const CLASSES: [usize; 2] = [4, 7];
const COMPONENTS: usize = 12;
/// With the constant.
pub const FEATURES: usize = COMPONENTS + 1;
/// The first images, from which each seed draws those that it learns from. The rest are only for testing.
pub const POOL: usize = 600;
/// The deviation of each feature. It is small so that a probe changes g about as much through z as through x.
const SIZE: f64 = 0.15;

pub struct Digit {
    pub features: [f64; FEATURES],
    /// −1 for a four, and 1 for a seven.
    pub sign: f64,
    /// Among MNIST's test images.
    index: usize,
}

pub static DIGITS: LazyLock<Vec<Digit>> = LazyLock::new(|| {
    let mnist = Dataset::mnist_test();
    let indices: Vec<usize> = (0..mnist.len()).filter(|&index| CLASSES.contains(&mnist.labels[index])).collect();
    let image = |index: usize| mnist.image(index).iter().map(|&byte| f64::from(byte)).collect::<Vec<f64>>();
    let mut mean = vec![0.0; mnist.shape.values()];
    indices[..POOL].iter().for_each(|&index| add_scaled(&mut mean, 1.0 / POOL as f64, &image(index)));
    let centred: Vec<Vec<f64>> = indices.iter().map(|&index| difference(&image(index), &mean)).collect();
    let axes = whitening_axes(&centred[..POOL]);
    let digit = |(&index, image): (&usize, &Vec<f64>)| Digit {
        features: std::array::from_fn(|feature| SIZE * axes.get(feature).map_or(1.0, |axis| dot(axis, image))),
        sign: if mnist.labels[index] == CLASSES[0] { -1.0 } else { 1.0 },
        index,
    };
    indices.iter().zip(&centred).map(digit).collect()
});

/// The principal components by orthogonal iteration, each scaled so that the images vary by 1 along it.
fn whitening_axes(images: &[Vec<f64>]) -> Vec<Vec<f64>> {
    const ROUNDS: usize = 12;
    let mut axes: Vec<Vec<f64>> =
        (0..COMPONENTS as u64).map(|axis| Seed::new(axis).gaussian(images[0].len())).collect();
    for _ in 0..ROUNDS {
        for place in 0..COMPONENTS {
            let mut axis = vec![0.0; images[0].len()];
            images.iter().for_each(|image| add_scaled(&mut axis, dot(image, &axes[place]), image));
            for earlier in &axes[..place] {
                let along = dot(&axis, earlier);
                add_scaled(&mut axis, -along, earlier);
            }
            let length = norm(&axis);
            scale(&mut axis, 1.0 / length);
            axes[place] = axis;
        }
    }
    for axis in &mut axes {
        let deviation = crate::vector::mean(images.iter().map(|image| dot(image, axis).powi(2))).sqrt();
        scale(axis, 1.0 / deviation);
    }
    axes
}

impl Digit {
    pub fn bitmap(&self) -> Arc<Bitmap> {
        let mnist = Dataset::mnist_test();
        Arc::new(Bitmap {
            width: mnist.shape.columns,
            pixels: mnist.image(self.index).iter().map(|&byte| [byte; 3]).collect(),
        })
    }
}
