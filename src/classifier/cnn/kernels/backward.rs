//! The convolutions' backward pass, as the adjoint of the Winograd forward pass.
//!
//! It computes the activations again, two images at a time, so that the operation keeps no state
//! between candle's two passes and everything stays in the cache.

use super::conv::{BLOCK_TILES, CHANNELS, Conv, POSITION_STRIDE, Tiles, pack_filters};
use super::first::{self, FirstConv};
use super::forward::{Conv2, Conv3, Conv4, Trunk, channels_last};
use super::gemm::{self, Left, Right};
use super::winograd::{self, FILTER, INPUT, OUTPUT, POSITIONS, transform_tile};
use super::{Aligned, vectors, vectors_mut};
use crate::classifier::cnn::{FEATURES, PIXELS};
use pulp::{Simd, WithSimd};
use rayon::prelude::*;
use std::cell::RefCell;

const GROUP: usize = 2;
/// Images whose weight gradients one task sums. Fixed, so that the sums ignore the thread count.
const SHARE: usize = 16;
const INPUT_CHANNELS: [usize; 3] = [first::CHANNELS, CHANNELS, CHANNELS];
/// The activations of one image: conv1, conv2, pooled, conv3, conv4, pooled.
const STAGES: [usize; 6] =
    [first::OUTPUT_LEN, Conv2::OUTPUT_LEN, Conv3::INPUT_LEN, Conv3::OUTPUT_LEN, Conv4::OUTPUT_LEN, FEATURES];

/// What a backward pass is asked for, and its result.
#[derive(Default)]
pub struct Gradients {
    pub images: Option<Vec<f32>>,
    /// The weight and bias of conv1 to conv4, end to end.
    pub parameters: Option<Vec<f32>>,
}

struct Buffers {
    tiles: Tiles,
    values: [Aligned; 6],
    gradients: [Aligned; 6],
    d_taps: Aligned,
    /// For conv2 to conv4, as `[position][input][output]`.
    d_filters: [Aligned; 3],
    d_biases: [[f32; CHANNELS]; 4],
}

thread_local! {
    static BUFFERS: RefCell<Buffers> = RefCell::new(Buffers {
        tiles: Tiles::new(),
        values: STAGES.map(|len| Aligned::zeros(GROUP * len)),
        gradients: STAGES.map(|len| Aligned::zeros(GROUP * len)),
        d_taps: Aligned::zeros(9 * first::CHANNELS),
        d_filters: INPUT_CHANNELS.map(|inputs| Aligned::zeros(POSITIONS * inputs * CHANNELS)),
        d_biases: [[0.0; CHANNELS]; 4],
    });
}

impl Trunk {
    /// `tensors` are those that the trunk was made from.
    pub fn backward(
        &self,
        tensors: &[Vec<f32>],
        images: &[f32],
        d_features: &[f32],
        for_images: bool,
        for_parameters: bool,
    ) -> Gradients {
        let transposed: Vec<Aligned> = (0..3)
            .into_par_iter()
            .map(|layer| {
                let weight = &tensors[2 + 2 * layer];
                let inputs = INPUT_CHANNELS[layer];
                pack_filters(CHANNELS, inputs, self.isa.panel_width(), |output, input| {
                    &weight[(output * inputs + input) * 9..]
                })
            })
            .collect();
        let shares: Vec<Gradients> = (images.par_chunks(SHARE * PIXELS).zip(d_features.par_chunks(SHARE * FEATURES)))
            .map(|(images, d_features)| {
                BUFFERS.with_borrow_mut(|buffers| {
                    let mut d_images = for_images.then(|| vec![0.0; images.len()]);
                    buffers.clear_sums();
                    self.isa.dispatch(Backward {
                        trunk: self,
                        transposed: &transposed,
                        images,
                        d_features,
                        d_images: d_images.as_deref_mut(),
                        for_parameters,
                        buffers,
                    });
                    Gradients { images: d_images, parameters: for_parameters.then(|| buffers.parameter_gradients()) }
                })
            })
            .collect();
        shares.into_iter().reduce(Gradients::followed_by).unwrap_or_default()
    }
}

impl Gradients {
    fn followed_by(mut self, next: Self) -> Self {
        if let (Some(images), Some(more)) = (&mut self.images, next.images) {
            images.extend(more);
        }
        if let (Some(sums), Some(more)) = (&mut self.parameters, next.parameters) {
            sums.iter_mut().zip(more).for_each(|(sum, term)| *sum += term);
        }
        self
    }
}

impl Buffers {
    fn clear_sums(&mut self) {
        self.d_taps.fill(0.0);
        self.d_filters.iter_mut().for_each(|sums| sums.fill(0.0));
        self.d_biases = [[0.0; CHANNELS]; 4];
    }

    /// Back from the Winograd domain, `dg = Gᵀ dU G`, and into PyTorch's layout.
    fn parameter_gradients(&self) -> Vec<f32> {
        let mut all: Vec<f32> =
            (0..self.d_taps.len()).map(|at| self.d_taps[at % 9 * first::CHANNELS + at / 9]).collect();
        all.extend(&self.d_biases[0][..first::CHANNELS]);
        for (d_filters, d_bias) in self.d_filters.iter().zip(&self.d_biases[1..]) {
            let pairs = d_filters.len() / POSITIONS;
            let mut taps = vec![0.0_f32; 9 * pairs];
            for (tap, sums) in taps.chunks_exact_mut(pairs).enumerate() {
                for (position, terms) in d_filters.chunks_exact(pairs).enumerate() {
                    let factor = (FILTER[position / INPUT][tap / 3] * FILTER[position % INPUT][tap % 3]) as f32;
                    if factor != 0.0 {
                        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
                    }
                }
            }
            for output in 0..CHANNELS {
                for pair in (output..pairs).step_by(CHANNELS) {
                    all.extend((0..9).map(|tap| taps[tap * pairs + pair]));
                }
            }
            all.extend(d_bias);
        }
        all
    }
}

struct Backward<'a> {
    trunk: &'a Trunk,
    transposed: &'a [Aligned],
    images: &'a [f32],
    d_features: &'a [f32],
    d_images: Option<&'a mut [f32]>,
    for_parameters: bool,
    buffers: &'a mut Buffers,
}

impl WithSimd for Backward<'_> {
    type Output = ();
    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let Buffers { tiles, values, gradients, d_taps, d_filters, d_biases } = self.buffers;
        for (group, images) in self.images.chunks(GROUP * PIXELS).enumerate() {
            let count = images.len() / PIXELS;
            let [one, two, pooled, three, four, features] = stages(values, count);
            for (image, output) in images.chunks_exact(PIXELS).zip(one.chunks_exact_mut(first::OUTPUT_LEN)) {
                self.trunk.conv1.forward(simd, image, output);
            }
            self.trunk.conv2.forward::<S, false>(simd, one, two, tiles);
            pool(two, Conv2::OUT_SIDE, pooled);
            self.trunk.conv3.forward::<S, false>(simd, pooled, three, tiles);
            self.trunk.conv4.forward::<S, false>(simd, three, four, tiles);
            pool(four, Conv4::OUT_SIDE, features);

            let [d_one, d_two, d_pooled, d_three, d_four, d_features] = stages(gradients, count);
            for (index, &d) in self.d_features[group * GROUP * FEATURES..][..count * FEATURES].iter().enumerate() {
                d_features[channels_last(index)] = d;
            }
            let [d_u2, d_u3, d_u4] = d_filters.each_mut().map(|sums| self.for_parameters.then_some(&mut sums[..]));
            unpool(four, Conv4::OUT_SIDE, features, d_features, d_four);
            through_relu(four, d_four, &mut d_biases[3]);
            Conv4::backward(simd, &self.transposed[2], three, d_four, d_three, d_u4, tiles);
            through_relu(three, d_three, &mut d_biases[2]);
            Conv3::backward(simd, &self.transposed[1], pooled, d_three, d_pooled, d_u3, tiles);
            unpool(two, Conv2::OUT_SIDE, pooled, d_pooled, d_two);
            through_relu(two, d_two, &mut d_biases[1]);
            Conv2::backward(simd, &self.transposed[0], one, d_two, d_one, d_u2, tiles);
            through_relu(one, d_one, &mut d_biases[0][..first::CHANNELS]);
            for (index, d_output) in d_one.chunks_exact(first::OUTPUT_LEN).enumerate() {
                if self.for_parameters {
                    FirstConv::add_tap_gradients(simd, &images[index * PIXELS..], d_output, d_taps);
                }
                if let Some(d_images) = &mut self.d_images {
                    self.trunk.conv1.add_image_gradient(
                        simd,
                        d_output,
                        &mut d_images[(group * GROUP + index) * PIXELS..],
                    );
                }
            }
        }
    }
}

fn stages(buffers: &mut [Aligned; 6], count: usize) -> [&mut [f32]; 6] {
    buffers.each_mut().map(|buffer| {
        let len = buffer.len() / GROUP * count;
        &mut buffer[..len]
    })
}

/// The offsets of the four cells that a pooled cell covers.
#[inline(always)]
fn window(cell: usize, side: usize) -> [usize; 4] {
    let corner = cell / (side / 2) * 2 * side + cell % (side / 2) * 2;
    [corner * CHANNELS, (corner + 1) * CHANNELS, (corner + side) * CHANNELS, (corner + side + 1) * CHANNELS]
}

#[inline(always)]
fn pool(values: &[f32], side: usize, pooled: &mut [f32]) {
    for (cell, largest) in pooled.chunks_exact_mut(CHANNELS).enumerate() {
        largest.fill(0.0);
        for at in window(cell, side) {
            for (largest, &value) in largest.iter_mut().zip(&values[at..at + CHANNELS]) {
                *largest = if value > *largest { value } else { *largest };
            }
        }
    }
}

/// The whole gradient goes to the first largest cell of each window.
#[inline(always)]
fn unpool(values: &[f32], side: usize, pooled: &[f32], d_pooled: &[f32], d_values: &mut [f32]) {
    for (cell, largest) in pooled.chunks_exact(CHANNELS).enumerate() {
        let mut left = [0.0; CHANNELS];
        left.copy_from_slice(&d_pooled[cell * CHANNELS..][..CHANNELS]);
        for at in window(cell, side) {
            let values = &values[at..at + CHANNELS];
            let d_values = &mut d_values[at..at + CHANNELS];
            for channel in 0..CHANNELS {
                d_values[channel] = if values[channel] == largest[channel] { left[channel] } else { 0.0 };
                left[channel] -= d_values[channel];
            }
        }
    }
}

#[inline(always)]
fn through_relu(values: &[f32], gradients: &mut [f32], d_bias: &mut [f32]) {
    for (values, gradients) in values.chunks_exact(d_bias.len()).zip(gradients.chunks_exact_mut(d_bias.len())) {
        for ((value, gradient), sum) in values.iter().zip(gradients).zip(d_bias.iter_mut()) {
            *gradient = if *value > 0.0 { *gradient } else { 0.0 };
            *sum += *gradient;
        }
    }
}

impl<const SIDE: usize, const IN: usize> Conv<SIDE, IN> {
    /// Uses up `d_output`: each cell is zeroed once read, so overlapping tiles count it once.
    #[inline(always)]
    fn backward<S: Simd>(
        simd: S,
        transposed: &[f32],
        input: &[f32],
        d_output: &mut [f32],
        d_input: &mut [f32],
        mut d_filters: Option<&mut [f32]>,
        scratch: &mut Tiles,
    ) {
        let total = input.len() / Self::INPUT_LEN * Self::TILES;
        let inward = IN / S::F32_LANES;
        let outward = CHANNELS / S::F32_LANES;
        let stride = POSITION_STRIDE / S::F32_LANES;
        d_input.fill(0.0);
        for first in (0..total).step_by(BLOCK_TILES) {
            let tiles = first..total.min(first + BLOCK_TILES);
            for (slot, tile) in tiles.clone().enumerate() {
                let place = Self::place(tile);
                let corner = ((place.image * Self::OUT_SIDE + place.row) * Self::OUT_SIDE + place.column) * outward;
                for channel in 0..outward {
                    let source = &mut vectors_mut::<S>(d_output)[corner + channel..];
                    let target = &mut vectors_mut::<S>(&mut scratch.outputs)[slot * outward + channel..];
                    transform_tile!(simd, winograd::output_adjoint, OUTPUT => INPUT,
                        load |row, column| std::mem::replace(&mut source[(row * Self::OUT_SIDE + column) * outward], simd.splat_f32s(0.0)),
                        store |row, column, value| target[(row * INPUT + column) * stride] = value);
                }
            }
            if d_filters.is_some() {
                Self::transform_inputs(simd, input, tiles.clone(), &mut scratch.inputs);
            }
            for position in 0..POSITIONS {
                let at = position * POSITION_STRIDE;
                let filters = position * IN * CHANNELS;
                let d_products = &scratch.outputs[at..];
                if let Some(d_filters) = &mut d_filters {
                    let inputs = Left::column_major(&scratch.inputs[at..], IN, tiles.len());
                    gemm::multiply::<S, true>(
                        simd,
                        inputs,
                        Right::RowMajor(d_products),
                        CHANNELS,
                        &mut d_filters[filters..],
                    );
                }
                let left = Left::row_major(d_products, tiles.len(), CHANNELS);
                gemm::multiply::<S, false>(
                    simd,
                    left,
                    Right::Packed(&transposed[filters..]),
                    IN,
                    &mut scratch.inputs[at..],
                );
            }
            for (slot, tile) in tiles.enumerate() {
                let place = Self::place(tile);
                let corner = ((place.image * SIDE + place.row) * SIDE + place.column) * inward;
                for channel in 0..inward {
                    let source = &vectors::<S>(&scratch.inputs)[slot * inward + channel..];
                    let target = &mut vectors_mut::<S>(d_input)[corner + channel..];
                    transform_tile!(simd, winograd::input_adjoint, INPUT => INPUT,
                    load |row, column| source[(row * INPUT + column) * stride],
                    store |row, column, value| {
                        let sum = &mut target[(row * SIDE + column) * inward];
                        *sum = simd.add_f32s(*sum, value);
                    });
                }
            }
        }
    }
}
