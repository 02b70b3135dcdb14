//! A 3 × 3 convolution of stride 1 by Winograd's tiles, with optional 2 × 2 max pooling.

use super::gemm::{self, Packing, Right, Strided};
use super::grid::Source;
use super::plan::{Filter, Mixing, Window};
use super::winograd::{self, FILTER, INPUT, OUTPUT, POSITIONS, transform_tile};
use super::{Aligned, CACHE_LINE_FLOATS, Job, Run, limited, vectors};
use crate::classifier::ImageShape;
use pulp::Simd;
use std::ops::Range;

pub struct Tiled {
    /// `[position][packed inputs × outputs]`.
    filters: Aligned,
    bias: Aligned,
    pub inputs: usize,
    /// Before any pooling.
    pub shape: ImageShape,
    pads: [usize; 2],
    /// The tiles that are transformed together.
    block: usize,
    /// From one position's tiles to the next one's. An extra cache line keeps the 36 from landing in the same sets.
    pub position_stride: usize,
}

/// A block of tiles in the Winograd domain, as `[position][tile][channel]`.
#[derive(Default)]
pub struct Tiles {
    pub inputs: Aligned,
    pub outputs: Aligned,
}

/// Transforms filters, `filter(k, column)` each or else zero, and packs them by position.
pub fn pack_filters<'a>(packing: Packing, filter: impl Fn(usize, usize) -> Option<&'a [f32]>) -> Aligned {
    /// Filters transformed side by side; every vector's length is a multiple of it.
    const SIDE_BY_SIDE: usize = 4;
    let len = packing.depth * packing.columns;
    let mut packed = Aligned::zeros(POSITIONS * len);
    for first in (0..packing.columns).step_by(SIDE_BY_SIDE) {
        for k in 0..packing.depth {
            let mut half = [[[0.0_f64; SIDE_BY_SIDE]; 3]; INPUT];
            for lane in 0..SIDE_BY_SIDE {
                let g = &filter(k, first + lane).unwrap_or(&[0.0; 9])[..9];
                for (row, target) in FILTER.iter().zip(&mut half) {
                    for j in 0..3 {
                        target[j][lane] = (0..3).map(|i| row[i] * f64::from(g[3 * i + j])).sum();
                    }
                }
            }
            let at = packing.index(k, first);
            for position in 0..POSITIONS {
                let half = &half[position / INPUT];
                let row = FILTER[position % INPUT];
                for (lane, target) in packed[position * len + at..][..SIDE_BY_SIDE].iter_mut().enumerate() {
                    *target = (row[0] * half[0][lane] + row[1] * half[1][lane] + row[2] * half[2][lane]) as f32;
                }
            }
        }
    }
    packed
}

/// `SIDE × SIDE` vectors that lie apart. The whole is checked once, since a check for each would cost more than its
/// arithmetic.
struct Square<T, const SIDE: usize> {
    values: T,
    down: usize,
    across: usize,
}

impl<T: AsRef<[f32]>, const SIDE: usize> Square<T, SIDE> {
    #[inline(always)]
    fn new<S: Simd>(values: T, down: usize, across: usize) -> Self {
        assert!(down.max(across) < u32::MAX as usize / (2 * SIDE));
        assert!((SIDE - 1) * (down + across) + S::F32_LANES <= values.as_ref().len());
        Self { values, down, across }
    }

    #[inline(always)]
    fn index(&self, row: usize, column: usize) -> usize {
        assert!(row < SIDE && column < SIDE);
        row * self.down + column * self.across
    }
}

#[allow(unsafe_code)]
impl<const SIDE: usize> Square<&[f32], SIDE> {
    #[inline(always)]
    fn get<S: Simd>(&self, row: usize, column: usize) -> S::f32s {
        // SAFETY: `new` has checked the last vector, for the same build, and vectors are plain floats.
        unsafe { self.values.as_ptr().add(self.index(row, column)).cast::<S::f32s>().read_unaligned() }
    }
}

#[allow(unsafe_code)]
impl<const SIDE: usize> Square<&mut [f32], SIDE> {
    #[inline(always)]
    fn set<S: Simd>(&mut self, row: usize, column: usize, value: S::f32s) {
        // SAFETY: as for `get`.
        unsafe { self.values.as_mut_ptr().add(self.index(row, column)).cast::<S::f32s>().write_unaligned(value) }
    }
}

impl Tiled {
    /// Whether tiles fit this convolution, and save more than their transforms cost.
    pub fn suits(filter: &Filter, input: ImageShape, output: ImageShape) -> bool {
        filter.mixing == Mixing::Full
            && Window { pads: [0; 4], ..filter.window } == Window::plain([3, 3])
            && input.channels >= 8
            && output.rows.min(output.columns) >= OUTPUT
            && Self::tiles(output) * OUTPUT * OUTPUT <= 2 * output.pixels()
    }

    pub fn tiles(output: ImageShape) -> usize {
        output.rows.div_ceil(OUTPUT) * output.columns.div_ceil(OUTPUT)
    }

    pub fn new(filter: &Filter, shape: ImageShape, lanes: usize) -> Self {
        let inputs = filter.weights.len() / 9 / shape.channels;
        let packing = Packing { depth: inputs, columns: shape.channels.next_multiple_of(lanes), lanes };
        // Few tiles stay in the L2 cache beside small filters. Large filters come from further away, so more share them.
        let block = match inputs * shape.channels {
            ..=0x2000 => 12,
            0x2001..=0x8000 => 24,
            _ => 48,
        };
        Self {
            filters: pack_filters(packing, |input, output| {
                filter.weights.get((output * inputs + input) * 9..).filter(|_| output < shape.channels)
            }),
            bias: Aligned::padded(&filter.bias, packing.columns),
            inputs,
            shape,
            pads: [filter.window.pads[0], filter.window.pads[1]],
            block,
            position_stride: block * inputs.max(shape.channels).next_multiple_of(CACHE_LINE_FLOATS) + CACHE_LINE_FLOATS,
        }
    }

    /// The tiles of so many images, in blocks for which `scratch` then has room.
    #[inline(always)]
    pub fn blocks(&self, images: usize, scratch: &mut Tiles) -> impl Iterator<Item = Range<usize>> + use<> {
        scratch.inputs.grow(POSITIONS * self.position_stride);
        scratch.outputs.grow(POSITIONS * self.position_stride);
        let total = images * Self::tiles(self.shape);
        let block = self.block;
        (0..total).step_by(block).map(move |first| first..total.min(first + block))
    }

    /// A tile's image, and the row and column of its corner. The last of a row overlaps the one before it.
    #[inline(always)]
    pub fn place(&self, tile: usize) -> [usize; 3] {
        let ImageShape { rows, columns, .. } = self.shape;
        let (down, across) = (rows.div_ceil(OUTPUT), columns.div_ceil(OUTPUT));
        [
            tile / across / down,
            (tile / across % down * OUTPUT).min(rows - OUTPUT),
            (tile % across * OUTPUT).min(columns - OUTPUT),
        ]
    }

    #[inline(always)]
    pub fn transform_inputs<S: Simd>(&self, simd: S, input: Source, tiles: Range<usize>, target: &mut [f32]) {
        let (grid, stride) = (input.grid, self.position_stride);
        for (slot, tile) in tiles.enumerate() {
            let [image, row, column] = self.place(tile);
            let corner = grid.at(image, row, column) - grid.reach(self.pads);
            for channel in (0..grid.across).step_by(S::F32_LANES) {
                let source = Square::<_, INPUT>::new::<S>(&input.values[corner + channel..], grid.down(), grid.across);
                let mut target =
                    Square::<_, INPUT>::new::<S>(&mut target[slot * grid.across + channel..], INPUT * stride, stride);
                transform_tile!(simd, winograd::input, INPUT => INPUT,
                    load |row, column| source.get::<S>(row, column),
                    store |row, column, value| target.set::<S>(row, column, value));
            }
        }
    }

    /// The output transform, with all that follows applied while the tile is at hand.
    #[inline(always)]
    fn finish_tile<S: Simd>(&self, simd: S, slot: usize, [image, top, left]: [usize; 3], job: &mut Job) {
        const HALF: usize = OUTPUT / 2;
        let (grid, limits, products) = (job.grid, job.limits, &job.tiles.outputs[slot * self.bias.len()..]);
        let is_pooled = grid.shape != self.shape;
        let corner = if is_pooled { grid.at(image, top / 2, left / 2) } else { grid.at(image, top, left) };
        for (channel, &bias) in (0..).step_by(S::F32_LANES).zip(vectors::<S>(&self.bias)) {
            let source =
                Square::<_, INPUT>::new::<S>(&products[channel..], INPUT * self.position_stride, self.position_stride);
            let mut y = [[bias; OUTPUT]; OUTPUT];
            transform_tile!(simd, winograd::output, INPUT => OUTPUT,
                load |row, column| source.get::<S>(row, column),
                store |row, column, value| y[row][column] = value);
            let output = &mut job.output[corner + channel..];
            if is_pooled {
                let mut target = Square::<_, HALF>::new::<S>(output, grid.down(), grid.across);
                for cell in 0..HALF * HALF {
                    let (row, column) = (cell / HALF * 2, cell % HALF * 2);
                    let below = simd.max_f32s(y[row + 1][column], y[row + 1][column + 1]);
                    let value = simd.max_f32s(simd.max_f32s(y[row][column], y[row][column + 1]), below);
                    target.set::<S>(row / 2, column / 2, limited(simd, simd.add_f32s(value, bias), limits));
                }
                continue;
            }
            if let Some(Source { grid, values }) = job.residual {
                let terms = Square::<_, OUTPUT>::new::<S>(
                    &values[grid.at(image, top, left) + channel..],
                    grid.down(),
                    grid.across,
                );
                for (row, values) in y.iter_mut().enumerate() {
                    for (column, value) in values.iter_mut().enumerate() {
                        *value = simd.add_f32s(*value, terms.get::<S>(row, column));
                    }
                }
            }
            let mut target = Square::<_, OUTPUT>::new::<S>(output, grid.down(), grid.across);
            for (row, values) in y.into_iter().enumerate() {
                for (column, value) in values.into_iter().enumerate() {
                    target.set::<S>(row, column, limited(simd, simd.add_f32s(value, bias), limits));
                }
            }
        }
    }
}

impl Run for Tiled {
    /// An output grid that is smaller than the convolution's is pooled into.
    #[inline(always)]
    fn run<S: Simd>(&self, simd: S, mut job: Job) {
        let columns = self.bias.len();
        for tiles in self.blocks(job.images, job.tiles) {
            self.transform_inputs(simd, job.input, tiles.clone(), &mut job.tiles.inputs);
            for position in 0..POSITIONS {
                let at = position * self.position_stride;
                let left = Strided::row_major(&job.tiles.inputs[at..], tiles.len(), self.inputs);
                let left = Strided { row_stride: job.input.grid.across, ..left };
                let filters = Right::Packed(&self.filters[position * self.inputs * columns..]);
                gemm::multiply::<S, false>(simd, left, filters, columns, &mut job.tiles.outputs[at..]);
            }
            for (slot, tile) in tiles.enumerate() {
                self.finish_tile(simd, slot, self.place(tile), &mut job);
            }
        }
    }
}
