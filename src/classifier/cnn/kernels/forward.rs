//! The forward pass: packed weights, and buffers that each thread keeps between calls.

use super::conv::{CHANNELS, Conv, Tiles};
use super::first::{self, FirstConv};
use super::gemm::{self, Left, Right};
use super::{Aligned, Isa};
use crate::classifier::cnn::{CLASSES, FEATURES, HIDDEN, PIXELS};
use pulp::{Simd, WithSimd};
use std::cell::RefCell;

pub type Conv2 = Conv<26, 32>;
pub type Conv3 = Conv<12, 64>;
pub type Conv4 = Conv<10, 64>;

/// Images that pass through the later layers together and share each read of their weights.
const GROUP: usize = 12;
/// Dense outputs are padded to whole panels, which are at most this wide.
const WIDEST_PANEL: usize = 32;
pub const CELLS: usize = FEATURES / CHANNELS;

/// The four convolutions.
pub struct Trunk {
    pub(super) isa: Isa,
    pub(super) conv1: FirstConv,
    pub(super) conv2: Conv2,
    pub(super) conv3: Conv3,
    pub(super) conv4: Conv4,
}

struct Dense {
    weights: Aligned,
    bias: Aligned,
    inputs: usize,
}

/// The whole CNN, ready to run.
pub struct Network {
    trunk: Trunk,
    dense: [Dense; 3],
}

struct Buffers {
    tiles: Tiles,
    after: [Aligned; 4],
    hidden: [Aligned; 2],
}

thread_local! {
    static BUFFERS: RefCell<Buffers> = RefCell::new(Buffers {
        tiles: Tiles::new(),
        after: [first::OUTPUT_LEN, GROUP * Conv3::INPUT_LEN, GROUP * Conv4::INPUT_LEN, GROUP * FEATURES].map(Aligned::zeros),
        hidden: [GROUP * HIDDEN.next_multiple_of(WIDEST_PANEL); 2].map(Aligned::zeros),
    });
}

impl Trunk {
    /// `tensors` are the weight and bias of conv1 to conv4, in PyTorch's layout.
    pub fn new(tensors: &[Vec<f32>], isa: Isa) -> Self {
        let width = isa.panel_width();
        let (conv3, conv4) =
            rayon::join(|| Conv::new(&tensors[4], &tensors[5], width), || Conv::new(&tensors[6], &tensors[7], width));
        let conv2 = Conv::new(&tensors[2], &tensors[3], width);
        Self { isa, conv1: FirstConv::new(&tensors[0], &tensors[1]), conv2, conv3, conv4 }
    }

    /// Features in PyTorch's order, channel first.
    pub fn features(&self, images: &[f32], features: &mut [f32]) {
        for (images, features) in images.chunks(GROUP * PIXELS).zip(features.chunks_mut(GROUP * FEATURES)) {
            BUFFERS.with_borrow_mut(|buffers| {
                self.isa.dispatch(Convolve { trunk: self, images, buffers });
                for (index, feature) in features.iter_mut().enumerate() {
                    *feature = buffers.after[3][channels_last(index)];
                }
            });
        }
    }
}

/// Where the kernels keep a feature that PyTorch has at `index`.
pub fn channels_last(index: usize) -> usize {
    index / FEATURES * FEATURES + index % CELLS * CHANNELS + index % FEATURES / CELLS
}

struct Convolve<'a> {
    trunk: &'a Trunk,
    images: &'a [f32],
    buffers: &'a mut Buffers,
}

impl WithSimd for Convolve<'_> {
    type Output = ();
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { trunk, images, buffers: Buffers { tiles, after: [one, two, three, four], .. } } = self;
        let count = images.len() / PIXELS;
        for (image, pooled) in images.chunks_exact(PIXELS).zip(two.chunks_exact_mut(Conv3::INPUT_LEN)) {
            trunk.conv1.forward(simd, image, one);
            trunk.conv2.forward::<S, true>(simd, one, pooled, tiles);
        }
        trunk.conv3.forward::<S, false>(simd, &two[..count * Conv3::INPUT_LEN], three, tiles);
        trunk.conv4.forward::<S, true>(simd, &three[..count * Conv4::INPUT_LEN], four, tiles);
    }
}

impl Dense {
    /// `weight(input, output)`. Padding is zero, so padded inputs and outputs change nothing.
    fn new(inputs: usize, bias: &[f32], width: usize, weight: impl Fn(usize, usize) -> f32) -> Self {
        let outputs = bias.len().next_multiple_of(width);
        let entry = |input, output| if output < bias.len() { weight(input, output) } else { 0.0 };
        Self { weights: gemm::pack(inputs, outputs, width, entry), bias: Aligned::padded(bias, outputs), inputs }
    }

    #[inline(always)]
    fn forward<S: Simd>(
        &self,
        simd: S,
        input: &[f32],
        count: usize,
        input_stride: usize,
        floor: f32,
        output: &mut [f32],
    ) {
        let left = Left { row_stride: input_stride, ..Left::row_major(input, count, self.inputs) };
        gemm::multiply::<S, false>(simd, left, Right::Packed(&self.weights), self.bias.len(), output);
        for row in output.chunks_exact_mut(self.bias.len()).take(count) {
            for (value, bias) in row.iter_mut().zip(self.bias.iter()) {
                *value = (*value + bias).max(floor);
            }
        }
    }
}

impl Network {
    /// `tensors` are the weight and bias of all seven layers, in PyTorch's layout.
    pub fn new(tensors: &[Vec<f32>], isa: Isa) -> Self {
        let width = isa.panel_width();
        let channel_first = |input: usize| input % CHANNELS * CELLS + input / CHANNELS;
        let dense = [
            Dense::new(FEATURES, &tensors[9], width, |input, output| {
                tensors[8][output * FEATURES + channel_first(input)]
            }),
            Dense::new(HIDDEN, &tensors[11], width, |input, output| tensors[10][output * HIDDEN + input]),
            Dense::new(HIDDEN, &tensors[13], width, |input, output| tensors[12][output * HIDDEN + input]),
        ];
        Self { trunk: Trunk::new(tensors, isa), dense }
    }

    /// Runs on the calling thread and allocates nothing.
    pub fn logits(&self, images: &[f32], logits: &mut [[f32; CLASSES]]) {
        for (images, logits) in images.chunks(GROUP * PIXELS).zip(logits.chunks_mut(GROUP)) {
            BUFFERS.with_borrow_mut(|buffers| {
                self.trunk.isa.dispatch(Convolve { trunk: &self.trunk, images, buffers });
                self.trunk.isa.dispatch(Score { dense: &self.dense, buffers, logits });
            });
        }
    }
}

struct Score<'a> {
    dense: &'a [Dense; 3],
    buffers: &'a mut Buffers,
    logits: &'a mut [[f32; CLASSES]],
}

impl WithSimd for Score<'_> {
    type Output = ();
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let [fc1, fc2, fc3] = self.dense;
        let [one, two] = &mut self.buffers.hidden;
        let count = self.logits.len();
        fc1.forward(simd, &self.buffers.after[3], count, FEATURES, 0.0, one);
        fc2.forward(simd, one, count, fc1.bias.len(), 0.0, two);
        fc3.forward(simd, two, count, fc2.bias.len(), f32::NEG_INFINITY, one);
        for (logits, row) in self.logits.iter_mut().zip(one.chunks_exact(fc3.bias.len())) {
            logits.copy_from_slice(&row[..CLASSES]);
        }
    }
}
