//! The CNN's layers, for the kernels.

use super::{FEATURES, PIXELS, SIGNATURE};
use crate::classifier::ImageShape;
use crate::classifier::kernels::direct::Direct;
use crate::classifier::kernels::grid::{Grid, Source};
use crate::classifier::kernels::plan::{Filter, Layer, Mixing, Operation, Plan, Pooling, RECTIFIED, UNLIMITED, Window};
use crate::classifier::kernels::pool::Pool;
use crate::classifier::kernels::tiled::{Tiled, Tiles};
use crate::classifier::kernels::{Aligned, Isa, Job};
use rayon::prelude::*;
use std::cell::RefCell;

/// The images whose activations are held at once.
pub const GROUP: usize = 2;
pub const CHANNELS: usize = 64;
const CELLS: usize = FEATURES / CHANNELS;

const fn square(side: usize, channels: usize) -> Grid {
    Grid::plain(ImageShape { rows: side, columns: side, channels })
}

/// The activations of one image: conv1, conv2, pooled, conv3, conv4, pooled.
pub const STAGES: [Grid; 6] = [
    square(26, 32),
    square(24, CHANNELS),
    square(12, CHANNELS),
    square(10, CHANNELS),
    square(8, CHANNELS),
    square(4, CHANNELS),
];
/// The stages that conv1 to conv4 give.
const CONVOLVED: [usize; 4] = [0, 1, 3, 4];

/// `tensors` are the weight and bias of each layer, in PyTorch's layout.
fn filter(tensors: &[Vec<f32>], layer: usize, window: Window, mixing: Mixing) -> Filter {
    Filter { window, mixing, weights: tensors[2 * layer].clone(), bias: tensors[2 * layer + 1].clone() }
}

fn convolution(tensors: &[Vec<f32>], layer: usize) -> Filter {
    filter(tensors, layer, Window::plain([3, 3]), Mixing::Full)
}

/// The whole network.
pub fn plan(tensors: &[Vec<f32>]) -> Plan {
    let mut plan = Plan::new(SIGNATURE.shape);
    for (stage, grid) in STAGES.iter().enumerate() {
        let (operation, limits) = match CONVOLVED.iter().position(|&convolved| convolved == stage) {
            Some(layer) => (Operation::Convolve(convolution(tensors, layer)), RECTIFIED),
            None => (Operation::Pool(Window::HALVING, Pooling::Largest), UNLIMITED),
        };
        plan.push(Layer { limits, ..Layer::new(operation, vec![stage], grid.shape) });
    }
    for (layer, limits) in (CONVOLVED.len()..).zip([RECTIFIED, RECTIFIED, UNLIMITED]) {
        let input = plan.layers.len();
        let filter = filter(tensors, layer, Window::whole(plan.shape(input)), Mixing::Dense);
        let shape = square(1, filter.bias.len()).shape;
        plan.push(Layer { limits, ..Layer::new(Operation::Convolve(filter), vec![input], shape) });
    }
    plan
}

/// The convolutions and poolings one by one, since training needs every activation.
pub struct Trunk {
    pub isa: Isa,
    first: Direct,
    /// conv2 to conv4.
    pub tiled: Vec<Tiled>,
    pools: [Pool; 2],
}

pub struct Activations {
    pub stages: [Aligned; 6],
    pub tiles: Tiles,
}

thread_local! {
    pub static ACTIVATIONS: RefCell<Activations> =
        RefCell::new(Activations { stages: STAGES.map(|grid| Aligned::zeros(GROUP * grid.len())), tiles: Tiles::default() });
}

/// Where the kernels keep a feature that PyTorch has at `index`.
pub fn channels_last(index: usize) -> usize {
    index / FEATURES * FEATURES + index % CELLS * CHANNELS + index % FEATURES / CELLS
}

impl Trunk {
    const IMAGE: Grid = Grid::plain(SIGNATURE.shape);

    pub fn new(tensors: &[Vec<f32>], isa: Isa) -> Self {
        let tiled =
            |layer: usize| Tiled::new(&convolution(tensors, layer), STAGES[CONVOLVED[layer]].shape, isa.lanes());
        Self {
            isa,
            first: Direct::new(&convolution(tensors, 0), [&Self::IMAGE, &STAGES[0], &STAGES[0]], GROUP, isa.lanes()),
            tiled: (1..4).into_par_iter().map(tiled).collect(),
            pools: [2, 5].map(|stage| {
                Pool::new(Window::HALVING, Pooling::Largest, STAGES[stage - 1].shape, STAGES[stage].shape)
            }),
        }
    }

    /// For at most a group of images.
    pub fn activate(&self, images: &[f32], Activations { stages, tiles }: &mut Activations) {
        let mut input = Source { grid: &Self::IMAGE, values: images };
        for (stage, (grid, output)) in STAGES.iter().zip(stages).enumerate() {
            let job =
                Job { images: images.len() / PIXELS, input, residual: None, limits: RECTIFIED, grid, output, tiles };
            match CONVOLVED.iter().position(|&convolved| convolved == stage) {
                Some(0) => self.isa.run(&self.first, job),
                Some(layer) => self.isa.run(&self.tiled[layer - 1], job),
                None => self.isa.run(&self.pools[stage / 3], job),
            }
            input = Source { grid, values: output };
        }
    }

    /// Features in PyTorch's order, channel first.
    pub fn features(&self, images: &[f32], features: &mut [f32]) {
        for (images, features) in images.chunks(GROUP * PIXELS).zip(features.chunks_mut(GROUP * FEATURES)) {
            ACTIVATIONS.with_borrow_mut(|activations| {
                self.activate(images, activations);
                for (index, feature) in features.iter_mut().enumerate() {
                    *feature = activations.stages[5][channels_last(index)];
                }
            });
        }
    }
}
