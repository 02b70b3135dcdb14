//! The convolutions' backward pass, as the adjoint of the Winograd forward pass.
//!
//! It computes the activations again, two images at a time, so that the operation keeps no state
//! between candle's two passes and everything stays in the cache.

use super::trunk::{ACTIVATIONS, Activations, CHANNELS, GROUP, STAGES, Trunk, channels_last};
use super::{FEATURES, PIXELS, SIDE};
use crate::classifier::kernels::gemm::{self, Packing, Right, Strided};
use crate::classifier::kernels::grid::Source;
use crate::classifier::kernels::tiled::{Tiled, Tiles, pack_filters};
use crate::classifier::kernels::winograd::{self, FILTER, INPUT, OUTPUT, POSITIONS, transform_tile};
use crate::classifier::kernels::{Aligned, mul_add, vectors, vectors_mut};
use pulp::{Simd, WithSimd};
use rayon::prelude::*;
use std::cell::RefCell;

/// Images whose weight gradients one task sums. Fixed, so that the sums ignore the thread count.
const SHARE: usize = 16;
const FIRST_CHANNELS: usize = STAGES[0].shape.channels;
const INPUT_CHANNELS: [usize; 3] = [FIRST_CHANNELS, CHANNELS, CHANNELS];

/// What a backward pass is asked for, and its result.
#[derive(Default)]
pub struct Gradients {
    pub images: Option<Vec<f32>>,
    /// The weight and bias of conv1 to conv4, end to end.
    pub parameters: Option<Vec<f32>>,
}

struct Buffers {
    gradients: [Aligned; 6],
    d_taps: Aligned,
    /// For conv2 to conv4, as `[position][input][output]`.
    d_filters: [Aligned; 3],
    d_biases: [[f32; CHANNELS]; 4],
}

thread_local! {
    static BUFFERS: RefCell<Buffers> = RefCell::new(Buffers {
        gradients: STAGES.map(|grid| Aligned::zeros(GROUP * grid.len())),
        d_taps: Aligned::zeros(9 * FIRST_CHANNELS),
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
                let packing = Packing { depth: CHANNELS, columns: inputs, lanes: self.isa.lanes() };
                pack_filters(packing, |output, input| weight.get((output * inputs + input) * 9..))
            })
            .collect();
        let first_weights: Vec<f32> =
            (0..9 * FIRST_CHANNELS).map(|at| tensors[0][at % FIRST_CHANNELS * 9 + at / FIRST_CHANNELS]).collect();
        let shares: Vec<Gradients> = (images.par_chunks(SHARE * PIXELS).zip(d_features.par_chunks(SHARE * FEATURES)))
            .map(|(images, d_features)| {
                BUFFERS.with_borrow_mut(|buffers| {
                    let mut d_images = for_images.then(|| vec![0.0; images.len()]);
                    buffers.clear_sums();
                    let groups = images.chunks(GROUP * PIXELS).zip(d_features.chunks(GROUP * FEATURES));
                    for (group, (images, d_features)) in groups.enumerate() {
                        ACTIVATIONS.with_borrow_mut(|activations| {
                            self.activate(images, activations);
                            self.isa.dispatch(Backward {
                                layers: &self.tiled,
                                first_weights: &first_weights,
                                transposed: &transposed,
                                images,
                                d_features,
                                d_images: d_images.as_mut().map(|all| &mut all[group * GROUP * PIXELS..]),
                                for_parameters,
                                activations,
                                buffers,
                            });
                        });
                    }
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
            (0..self.d_taps.len()).map(|at| self.d_taps[at % 9 * FIRST_CHANNELS + at / 9]).collect();
        all.extend(&self.d_biases[0][..FIRST_CHANNELS]);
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

/// For one group of images.
struct Backward<'a> {
    layers: &'a [Tiled],
    /// `[tap][channel]`.
    first_weights: &'a [f32],
    transposed: &'a [Aligned],
    images: &'a [f32],
    d_features: &'a [f32],
    d_images: Option<&'a mut [f32]>,
    for_parameters: bool,
    activations: &'a mut Activations,
    buffers: &'a mut Buffers,
}

impl WithSimd for Backward<'_> {
    type Output = ();
    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let Buffers { gradients, d_taps, d_filters, d_biases } = self.buffers;
        let count = self.images.len() / PIXELS;
        let [one, two, pooled, three, four, features] = stages(&mut self.activations.stages, count);
        let [d_one, d_two, d_pooled, d_three, d_four, d_features] = stages(gradients, count);
        for (index, &d) in self.d_features.iter().enumerate() {
            d_features[channels_last(index)] = d;
        }
        let [d_u2, d_u3, d_u4] = d_filters.each_mut().map(|sums| self.for_parameters.then_some(&mut sums[..]));
        let adjoint = |layer: usize, stage: usize, values| Adjoint {
            layer: &self.layers[layer],
            transposed: &self.transposed[layer],
            input: Source { grid: &STAGES[stage], values },
        };
        let tiles = &mut self.activations.tiles;
        unpool(four, STAGES[4].shape.rows, features, d_features, d_four);
        through_relu(four, d_four, &mut d_biases[3]);
        adjoint(2, 3, three).run::<S, 10, CHANNELS>(simd, d_four, d_three, d_u4, tiles);
        through_relu(three, d_three, &mut d_biases[2]);
        adjoint(1, 2, pooled).run::<S, 12, CHANNELS>(simd, d_three, d_pooled, d_u3, tiles);
        unpool(two, STAGES[1].shape.rows, pooled, d_pooled, d_two);
        through_relu(two, d_two, &mut d_biases[1]);
        adjoint(0, 0, one).run::<S, 26, FIRST_CHANNELS>(simd, d_two, d_one, d_u2, tiles);
        through_relu(one, d_one, &mut d_biases[0][..FIRST_CHANNELS]);
        for (index, d_output) in d_one.chunks_exact(STAGES[0].len()).enumerate() {
            if self.for_parameters {
                add_tap_gradients(simd, &self.images[index * PIXELS..], d_output, d_taps);
            }
            if let Some(d_images) = &mut self.d_images {
                add_image_gradient(simd, self.first_weights, d_output, &mut d_images[index * PIXELS..]);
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

/// The backward pass of one of conv2 to conv4.
struct Adjoint<'a> {
    layer: &'a Tiled,
    transposed: &'a [f32],
    input: Source<'a>,
}

impl Adjoint<'_> {
    /// On `SIDE × SIDE × IN` activations. Uses up `d_output`: each cell is zeroed once read, so overlapping tiles
    /// count it once.
    #[inline(always)]
    fn run<S: Simd, const SIDE: usize, const IN: usize>(
        self,
        simd: S,
        d_output: &mut [f32],
        d_input: &mut [f32],
        mut d_filters: Option<&mut [f32]>,
        scratch: &mut Tiles,
    ) {
        let Self { layer, transposed, input } = self;
        let inward = IN / S::F32_LANES;
        let outward = CHANNELS / S::F32_LANES;
        let stride = layer.position_stride / S::F32_LANES;
        d_input.fill(0.0);
        for tiles in layer.blocks(input.values.len() / input.grid.len(), scratch) {
            for (slot, tile) in tiles.clone().enumerate() {
                let [image, top, left] = layer.place(tile);
                let corner = ((image * (SIDE - 2) + top) * (SIDE - 2) + left) * outward;
                for channel in 0..outward {
                    let source = &mut vectors_mut::<S>(d_output)[corner + channel..];
                    let target = &mut vectors_mut::<S>(&mut scratch.outputs)[slot * outward + channel..];
                    transform_tile!(simd, winograd::output_adjoint, OUTPUT => INPUT,
                        load |row, column| std::mem::replace(&mut source[(row * (SIDE - 2) + column) * outward], simd.splat_f32s(0.0)),
                        store |row, column, value| target[(row * INPUT + column) * stride] = value);
                }
            }
            if d_filters.is_some() {
                layer.transform_inputs(simd, input, tiles.clone(), &mut scratch.inputs);
            }
            for position in 0..POSITIONS {
                let at = position * layer.position_stride;
                let filters = position * IN * CHANNELS;
                let d_products = &scratch.outputs[at..];
                if let Some(d_filters) = &mut d_filters {
                    let inputs = Strided::column_major(&scratch.inputs[at..], IN, tiles.len());
                    gemm::multiply::<S, true>(
                        simd,
                        inputs,
                        Right::RowMajor(d_products),
                        CHANNELS,
                        &mut d_filters[filters..],
                    );
                }
                let left = Strided::row_major(d_products, tiles.len(), CHANNELS);
                gemm::multiply::<S, false>(
                    simd,
                    left,
                    Right::Packed(&transposed[filters..]),
                    IN,
                    &mut scratch.inputs[at..],
                );
            }
            for (slot, tile) in tiles.enumerate() {
                let [image, top, left] = layer.place(tile);
                let corner = ((image * SIDE + top) * SIDE + left) * inward;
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

/// The pixel that a tap of conv1 reads for an output cell.
#[inline(always)]
fn pixel(cell: usize, tap: usize) -> usize {
    (cell / (SIDE - 2) + tap / 3) * SIDE + cell % (SIDE - 2) + tap % 3
}

/// Adds conv1's weights' gradient, as `[tap][channel]`.
#[inline(always)]
fn add_tap_gradients<S: Simd>(simd: S, image: &[f32], d_output: &[f32], d_taps: &mut [f32]) {
    let across = FIRST_CHANNELS / S::F32_LANES;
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
fn add_image_gradient<S: Simd>(simd: S, taps: &[f32], d_output: &[f32], d_image: &mut [f32]) {
    for (cell, d_cell) in d_output.chunks_exact(FIRST_CHANNELS).enumerate() {
        for (tap, weights) in taps.chunks_exact(FIRST_CHANNELS).enumerate() {
            let mut sum = simd.splat_f32s(0.0);
            for (&weight, &d) in vectors::<S>(weights).iter().zip(vectors::<S>(d_cell)) {
                sum = mul_add(simd, weight, d, sum);
            }
            d_image[pixel(cell, tap)] += simd.reduce_sum_f32s(sum);
        }
    }
}
