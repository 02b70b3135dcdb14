//! The first convolution, done directly: with one input channel Winograd saves nothing.

use super::{Aligned, mul_add, vectors, vectors_mut};
use crate::classifier::cnn::{PIXELS, SIDE};
use pulp::Simd;

pub const CHANNELS: usize = 32;
pub const OUT_SIDE: usize = SIDE - 2;
pub const OUTPUT_LEN: usize = OUT_SIDE * OUT_SIDE * CHANNELS;

pub struct FirstConv {
    /// `[tap][channel]`, with the bias as a tenth tap.
    taps: Aligned,
}

/// The pixel that a tap reads for an output cell.
#[inline(always)]
fn pixel(cell: usize, tap: usize) -> usize {
    (cell / OUT_SIDE + tap / 3) * SIDE + cell % OUT_SIDE + tap % 3
}

impl FirstConv {
    pub fn new(weight: &[f32], bias: &[f32]) -> Self {
        let mut taps = Aligned::zeros(10 * CHANNELS);
        for (index, &value) in weight.iter().enumerate() {
            taps[index % 9 * CHANNELS + index / 9] = value;
        }
        taps[9 * CHANNELS..].copy_from_slice(bias);
        Self { taps }
    }

    #[inline(always)]
    pub fn forward<S: Simd>(&self, simd: S, image: &[f32], output: &mut [f32]) {
        let across = CHANNELS / S::F32_LANES;
        let zero = simd.splat_f32s(0.0);
        for channel in 0..across {
            let mut taps = [zero; 10];
            for (tap, value) in taps.iter_mut().enumerate() {
                *value = vectors::<S>(&self.taps)[tap * across + channel];
            }
            for (row, targets) in vectors_mut::<S>(output).chunks_exact_mut(OUT_SIDE * across).enumerate() {
                let rows = &image[row * SIDE..][..3 * SIDE];
                for column in 0..OUT_SIDE {
                    let mut sum = taps[9];
                    for tap in 0..9 {
                        sum = mul_add(simd, simd.splat_f32s(rows[tap / 3 * SIDE + column + tap % 3]), taps[tap], sum);
                    }
                    targets[column * across + channel] = simd.max_f32s(sum, zero);
                }
            }
        }
    }

    /// Adds the weights' gradient, as `[tap][channel]`.
    #[inline(always)]
    pub fn add_tap_gradients<S: Simd>(simd: S, image: &[f32], d_output: &[f32], d_taps: &mut [f32]) {
        let across = CHANNELS / S::F32_LANES;
        let image = &image[..PIXELS];
        let d_taps = vectors_mut::<S>(d_taps);
        for channel in 0..across {
            let mut sums = [simd.splat_f32s(0.0); 9];
            for (cell, d_cell) in vectors::<S>(d_output).chunks_exact(across).enumerate() {
                for (tap, sum) in sums.iter_mut().enumerate() {
                    *sum = mul_add(simd, simd.splat_f32s(image[pixel(cell, tap)]), d_cell[channel], *sum);
                }
            }
            for (tap, sum) in sums.into_iter().enumerate() {
                d_taps[tap * across + channel] = simd.add_f32s(d_taps[tap * across + channel], sum);
            }
        }
    }

    #[inline(always)]
    pub fn add_image_gradient<S: Simd>(&self, simd: S, d_output: &[f32], d_image: &mut [f32]) {
        for (cell, d_cell) in d_output.chunks_exact(CHANNELS).enumerate() {
            for (tap, weights) in self.taps.chunks_exact(CHANNELS).take(9).enumerate() {
                let mut sum = simd.splat_f32s(0.0);
                for (&weight, &d) in vectors::<S>(weights).iter().zip(vectors::<S>(d_cell)) {
                    sum = mul_add(simd, weight, d, sum);
                }
                d_image[pixel(cell, tap)] += simd.reduce_sum_f32s(sum);
            }
        }
    }
}
