//! A plan made ready to run: a kernel with packed weights for each layer, and a buffer for each value.

use super::direct::Direct;
use super::grid::{Grid, Source};
use super::plan::{Layer, Mixing, Operation, Plan, Pooling, UNLIMITED, Window};
use super::pool::{self, Pool};
use super::tiled::{Tiled, Tiles};
use super::{Aligned, Isa, Job};
use crate::classifier::ImageShape;
use rayon::prelude::*;
use std::cell::RefCell;

/// Images that pass through the later layers together and share each read of their weights.
pub const GROUP: usize = 12;
/// There are fewer if one of their values would take more floats than this.
const GROUP_FLOATS: usize = 1 << 22;
/// With so many tiles or pixels, one image alone makes good use of a layer's weights.
const ENOUGH_TILES: usize = 36;
const ENOUGH_PIXELS: usize = 96;

enum Kernel {
    Direct(Direct),
    Tiled(Tiled),
    Pool(Pool),
    Assemble(Vec<[usize; 3]>),
}

struct Stage {
    kernel: Kernel,
    inputs: Vec<usize>,
    residual: Option<usize>,
    limits: [f32; 2],
    output: usize,
}

struct Value {
    grid: Grid,
    buffer: usize,
    /// Whether it is held for every image of a group.
    is_grouped: bool,
}

pub struct Network {
    isa: Isa,
    values: Vec<Value>,
    /// The first take one image at a time, so that their large values stay in the cache. The others take a group.
    stages: [Vec<Stage>; 2],
    group: usize,
    buffer_lens: Vec<usize>,
}

#[derive(Default)]
struct Buffers {
    values: Vec<Aligned>,
    tiles: Tiles,
}

thread_local! {
    static BUFFERS: RefCell<Buffers> = RefCell::default();
}

fn is_tiled(plan: &Plan, layer: &Layer) -> bool {
    matches!(&layer.operation, Operation::Convolve(filter) if Tiled::suits(filter, plan.shape(layer.inputs[0]), layer.shape))
}

fn grids(plan: &Plan, lanes: usize) -> Vec<Grid> {
    let padded = |shape: ImageShape| Grid { across: shape.channels.next_multiple_of(lanes), ..Grid::plain(shape) };
    let mut grids: Vec<Grid> =
        [Grid::plain(plan.image)].into_iter().chain(plan.layers.iter().map(|layer| padded(layer.shape))).collect();
    for layer in &plan.layers {
        let mut reads_single_values = false;
        if let Operation::Convolve(filter) = &layer.operation {
            let margins = &mut grids[layer.inputs[0]].margins;
            *margins = std::array::from_fn(|side| margins[side].max(filter.window.pads[side]));
            reads_single_values = filter.mixing != Mixing::Depthwise && !is_tiled(plan, layer);
        }
        if layer.reads().skip(usize::from(reads_single_values)).any(|value| value == 0) {
            grids[0].across = padded(plan.image).across;
        }
    }
    grids
}

/// The layers that are done in one pass: one, or tiles and the pooling that alone reads them.
fn passes(plan: &Plan) -> Vec<Pass<'_>> {
    let readings = plan.readings();
    let mut passes: Vec<Pass> = Vec::new();
    for (layer, output) in plan.layers.iter().zip(1..) {
        let input = layer.inputs[0];
        let halves =
            matches!(layer.operation, Operation::Pool(Window::HALVING, Pooling::Largest)) && readings[input] == 1;
        let takes_it = |last: &&mut Pass| {
            let Layer { shape, residual, limits, .. } = *last.layer;
            let is_halved = [shape.rows, shape.columns] == [2 * layer.shape.rows, 2 * layer.shape.columns];
            halves
                && last.output == input
                && is_halved
                && is_tiled(plan, last.layer)
                && residual.is_none()
                && [limits, layer.limits].contains(&UNLIMITED)
        };
        match passes.last_mut().filter(takes_it) {
            Some(last) => {
                *last =
                    Pass { output, limits: if layer.limits == UNLIMITED { last.limits } else { layer.limits }, ..*last }
            }
            None => passes.push(Pass { layer, output, limits: layer.limits }),
        }
    }
    passes
}

#[derive(Clone, Copy)]
struct Pass<'a> {
    layer: &'a Layer,
    output: usize,
    limits: [f32; 2],
}

impl Pass<'_> {
    fn is_busy_with_one_image(&self, plan: &Plan) -> bool {
        match &self.layer.operation {
            _ if is_tiled(plan, self.layer) => Tiled::tiles(self.layer.shape) >= ENOUGH_TILES,
            Operation::Convolve(filter) if filter.mixing != Mixing::Depthwise => {
                self.layer.shape.pixels() >= ENOUGH_PIXELS
            }
            _ => true,
        }
    }

    fn stage(self, plan: &Plan, grids: &[Grid], images: usize, lanes: usize) -> Stage {
        let Self { layer, output, limits } = self;
        let kernel = match &layer.operation {
            Operation::Convolve(filter) if is_tiled(plan, layer) => {
                Kernel::Tiled(Tiled::new(filter, layer.shape, lanes))
            }
            Operation::Convolve(filter) => {
                let grids = [layer.inputs[0], output, layer.residual.unwrap_or(output)].map(|value| &grids[value]);
                Kernel::Direct(Direct::new(filter, grids, images, lanes))
            }
            Operation::Pool(window, pooling) => {
                Kernel::Pool(Pool::new(*window, *pooling, plan.shape(layer.inputs[0]), layer.shape))
            }
            Operation::Assemble(corners) => Kernel::Assemble(corners.clone()),
        };
        Stage { kernel, inputs: layer.inputs.clone(), residual: layer.residual, limits, output }
    }
}

/// Values share a buffer if they are never needed at the same time. The first `singly` passes take one image at a time.
fn place_values(grids: &[Grid], passes: &[Pass], singly: usize) -> Vec<Value> {
    // The first and the last pass that need each, from 1. Values that a pass has swallowed have none.
    let mut lives = vec![None; grids.len()];
    lives[0] = Some([0, 0]);
    for (pass, time) in passes.iter().zip(1..) {
        lives[pass.output] = Some([time, if time == passes.len() { usize::MAX } else { time }]);
        pass.layer.reads().for_each(|value| lives[value].iter_mut().for_each(|life| life[1] = time));
    }
    let mut buffers: Vec<Vec<[usize; 2]>> = Vec::new();
    let place = |(&grid, life): (&Grid, Option<[usize; 2]>)| {
        let Some([first, last]) = life else {
            return Value { grid: Grid::plain(ImageShape::grey(0, 0)), buffer: 0, is_grouped: false };
        };
        let is_grouped = last > singly;
        // It must outlast the next image's first passes.
        let first = if is_grouped && first <= singly { 0 } else { first };
        let is_free = |lives: &Vec<[usize; 2]>| lives.iter().all(|other| other[1] < first || last < other[0]);
        let buffer = buffers.iter().position(is_free).unwrap_or(buffers.len());
        buffers.resize(buffers.len().max(buffer + 1), Vec::new());
        buffers[buffer].push([first, last]);
        Value { grid, buffer, is_grouped }
    };
    grids.iter().zip(lives).map(place).collect()
}

impl Network {
    /// The plan has some layer, and its last one has a single pixel.
    pub fn new(plan: &Plan, isa: Isa) -> Self {
        let (grids, passes) = (grids(plan, isa.lanes()), passes(plan));
        let singly = passes.iter().take_while(|pass| pass.is_busy_with_one_image(plan)).count();
        let values = place_values(&grids, &passes, singly);
        let largest = values.iter().filter(|value| value.is_grouped).map(|value| value.grid.len()).max();
        let group = (GROUP_FLOATS / largest.unwrap_or(1)).clamp(1, GROUP);
        let mut buffer_lens = vec![0; values.iter().map(|value| value.buffer + 1).max().unwrap_or(0)];
        for Value { grid, buffer, is_grouped } in &values {
            buffer_lens[*buffer] = buffer_lens[*buffer].max(grid.len() * if *is_grouped { group } else { 1 });
        }
        let stages = [(&passes[..singly], 1), (&passes[singly..], group)].map(|(passes, images)| {
            passes.par_iter().map(|pass| pass.stage(plan, &grids, images, isa.lanes())).collect()
        });
        Self { isa, values, stages, group, buffer_lens }
    }

    fn last(&self) -> &Value {
        &self.values[self.values.len() - 1]
    }

    /// The numbers that it gives for an image.
    pub fn width(&self) -> usize {
        self.last().grid.shape.channels
    }

    /// Runs on the calling thread, which keeps its buffers for the next time.
    pub fn run(&self, images: &[f32], outputs: &mut [f32]) {
        let (first, last) = (&self.values[0], self.last());
        let len = first.grid.shape.values();
        BUFFERS.with_borrow_mut(|buffers| {
            buffers.values.resize_with(buffers.values.len().max(self.buffer_lens.len()), Aligned::default);
            buffers.values.iter_mut().zip(&self.buffer_lens).for_each(|(buffer, &len)| buffer.grow(len));
            for (images, outputs) in images.chunks(self.group * len).zip(outputs.chunks_mut(self.group * self.width()))
            {
                for (place, image) in images.chunks(len).enumerate() {
                    let values = &mut buffers.values[first.buffer][first.start(place)..];
                    first.grid.clear_margins(values, 1);
                    first.grid.fill(values, image);
                    self.stages[0].iter().for_each(|stage| self.run_stage(stage, place, 1, buffers));
                }
                self.stages[1].iter().for_each(|stage| self.run_stage(stage, 0, images.len() / len, buffers));
                for (place, outputs) in outputs.chunks_mut(self.width()).enumerate() {
                    outputs.copy_from_slice(&buffers.values[last.buffer][last.start(place)..][..self.width()]);
                }
            }
        });
    }

    /// On so many images of the group, from the one at `first`.
    fn run_stage(&self, stage: &Stage, first: usize, images: usize, buffers: &mut Buffers) {
        let target = &self.values[stage.output];
        let mut buffer = std::mem::take(&mut buffers.values[target.buffer]);
        let (grid, output) = (&target.grid, &mut buffer[target.start(first)..]);
        let source = |value: usize| {
            let value = &self.values[value];
            Source { grid: &value.grid, values: &buffers.values[value.buffer][value.start(first)..] }
        };
        grid.clear_margins(output, images);
        let (input, residual) = (source(stage.inputs[0]), stage.residual.map(source));
        let job = Job { images, input, residual, limits: stage.limits, grid, output, tiles: &mut buffers.tiles };
        match &stage.kernel {
            Kernel::Direct(kernel) => self.isa.run(kernel, job),
            Kernel::Tiled(kernel) => self.isa.run(kernel, job),
            Kernel::Pool(kernel) => self.isa.run(kernel, job),
            Kernel::Assemble(corners) => {
                job.output[..images * grid.len()].fill(0.0);
                for (&input, &corner) in stage.inputs.iter().zip(corners) {
                    pool::put_into(images, source(input), corner, grid, job.output);
                }
            }
        }
        buffers.values[target.buffer] = buffer;
    }
}

impl Value {
    /// Where the group's image with this place begins.
    fn start(&self, place: usize) -> usize {
        if self.is_grouped { place * self.grid.len() } else { 0 }
    }
}
