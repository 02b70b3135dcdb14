//! An unpadded 3×3 convolution with bias, ReLU and optional 2×2 max pooling, by Winograd tiles.

use super::gemm::{self, Left, Right};
use super::winograd::{self, FILTER, INPUT, OUTPUT, POSITIONS, transform_tile};
use super::{Aligned, CACHE_LINE_FLOATS, vectors, vectors_mut};
use pulp::Simd;

/// The output channels of every Winograd layer.
pub const CHANNELS: usize = 64;
/// Tiles transformed together: few enough that they and the filters stay in the L2 cache.
pub const BLOCK_TILES: usize = 12;
/// The extra cache line keeps a tile's 36 positions from landing in the same cache sets.
pub const POSITION_STRIDE: usize = BLOCK_TILES * CHANNELS + CACHE_LINE_FLOATS;

/// A block of tiles in the Winograd domain, as `[position][tile][channel]`.
pub struct Tiles {
    pub inputs: Aligned,
    pub outputs: Aligned,
}

impl Tiles {
    pub fn new() -> Self {
        let block = || Aligned::zeros(POSITIONS * POSITION_STRIDE);
        Self { inputs: block(), outputs: block() }
    }
}

/// A layer on `SIDE × SIDE × IN` activations.
pub struct Conv<const SIDE: usize, const IN: usize> {
    /// `[position][packed IN × CHANNELS]`.
    filters: Aligned,
    bias: Aligned,
}

/// Where a tile lies: its image, and the row and column of its corner.
#[derive(Clone, Copy)]
pub struct Place {
    pub image: usize,
    pub row: usize,
    pub column: usize,
}

/// Transforms `depth × columns` filters, `filter(k, column)` each, and packs them by position.
pub fn pack_filters<'a>(
    depth: usize,
    columns: usize,
    panel_width: usize,
    filter: impl Fn(usize, usize) -> &'a [f32],
) -> Aligned {
    /// Filters transformed side by side; every panel's width is a multiple of it.
    const SIDE_BY_SIDE: usize = 8;
    let mut packed = Aligned::zeros(POSITIONS * depth * columns);
    for first in (0..columns).step_by(SIDE_BY_SIDE) {
        for k in 0..depth {
            let mut half = [[[0.0_f64; SIDE_BY_SIDE]; 3]; INPUT];
            for lane in 0..SIDE_BY_SIDE {
                let g = &filter(k, first + lane)[..9];
                for (row, target) in FILTER.iter().zip(&mut half) {
                    for j in 0..3 {
                        target[j][lane] = (0..3).map(|i| row[i] * f64::from(g[3 * i + j])).sum();
                    }
                }
            }
            let at = gemm::packed_index(k, first, depth, panel_width);
            for position in 0..POSITIONS {
                let half = &half[position / INPUT];
                let row = FILTER[position % INPUT];
                let targets = &mut packed[position * depth * columns + at..][..SIDE_BY_SIDE];
                for (lane, target) in targets.iter_mut().enumerate() {
                    *target = (row[0] * half[0][lane] + row[1] * half[1][lane] + row[2] * half[2][lane]) as f32;
                }
            }
        }
    }
    packed
}

impl<const SIDE: usize, const IN: usize> Conv<SIDE, IN> {
    pub const OUT_SIDE: usize = SIDE - 2;
    pub const INPUT_LEN: usize = SIDE * SIDE * IN;
    pub const OUTPUT_LEN: usize = Self::OUT_SIDE * Self::OUT_SIDE * CHANNELS;
    const TILES_ACROSS: usize = Self::OUT_SIDE.div_ceil(OUTPUT);
    pub const TILES: usize = Self::TILES_ACROSS * Self::TILES_ACROSS;

    /// `weight` is `[CHANNELS][IN][3][3]`.
    pub fn new(weight: &[f32], bias: &[f32], panel_width: usize) -> Self {
        Self {
            filters: pack_filters(IN, CHANNELS, panel_width, |input, output| &weight[(output * IN + input) * 9..]),
            bias: Aligned::padded(bias, CHANNELS),
        }
    }

    /// The last tile of a row overlaps the one before it, which saves padding the input.
    #[inline(always)]
    pub fn place(tile: usize) -> Place {
        let corner = |index: usize| (index * OUTPUT).min(Self::OUT_SIDE - OUTPUT);
        let within = tile % Self::TILES;
        Place {
            image: tile / Self::TILES,
            row: corner(within / Self::TILES_ACROSS),
            column: corner(within % Self::TILES_ACROSS),
        }
    }

    #[inline(always)]
    pub fn transform_inputs<S: Simd>(simd: S, input: &[f32], tiles: std::ops::Range<usize>, target: &mut [f32]) {
        let across = IN / S::F32_LANES;
        let stride = POSITION_STRIDE / S::F32_LANES;
        let input = vectors::<S>(input);
        let target = vectors_mut::<S>(target);
        for (slot, tile) in tiles.enumerate() {
            let place = Self::place(tile);
            let corner = ((place.image * SIDE + place.row) * SIDE + place.column) * across;
            for channel in 0..across {
                // Slices of constant length let the compiler drop the checks inside the tile.
                let source = &input[corner + channel..][..(INPUT - 1) * (SIDE + 1) * across + 1];
                let target = &mut target[slot * across + channel..][..(POSITIONS - 1) * stride + 1];
                transform_tile!(simd, winograd::input, INPUT => INPUT,
                    load |row, column| source[(row * SIDE + column) * across],
                    store |row, column, value| target[(row * INPUT + column) * stride] = value);
            }
        }
    }

    #[inline(always)]
    pub fn forward<S: Simd, const POOL: bool>(&self, simd: S, input: &[f32], output: &mut [f32], scratch: &mut Tiles) {
        let total = input.len() / Self::INPUT_LEN * Self::TILES;
        for first in (0..total).step_by(BLOCK_TILES) {
            let tiles = first..total.min(first + BLOCK_TILES);
            Self::transform_inputs(simd, input, tiles.clone(), &mut scratch.inputs);
            for position in 0..POSITIONS {
                let at = position * POSITION_STRIDE;
                let left = Left::row_major(&scratch.inputs[at..], tiles.len(), IN);
                let filters = Right::Packed(&self.filters[position * IN * CHANNELS..]);
                gemm::multiply::<S, false>(simd, left, filters, CHANNELS, &mut scratch.outputs[at..]);
            }
            self.finish::<S, POOL>(simd, &scratch.outputs, tiles, output);
        }
    }

    /// The output transform, with pooling, bias and ReLU applied while the tile is at hand.
    #[inline(always)]
    fn finish<S: Simd, const POOL: bool>(
        &self,
        simd: S,
        products: &[f32],
        tiles: std::ops::Range<usize>,
        output: &mut [f32],
    ) {
        let across = CHANNELS / S::F32_LANES;
        let stride = POSITION_STRIDE / S::F32_LANES;
        let products = vectors::<S>(products);
        let output = vectors_mut::<S>(output);
        let shrink = if POOL { 2 } else { 1 };
        let side = Self::OUT_SIDE / shrink;
        let span = OUTPUT / shrink;
        let zero = simd.splat_f32s(0.0);
        for (slot, tile) in tiles.enumerate() {
            let place = Self::place(tile);
            let corner = ((place.image * side + place.row / shrink) * side + place.column / shrink) * across;
            for (channel, &bias) in vectors::<S>(&self.bias).iter().enumerate() {
                let source = &products[slot * across + channel..][..(POSITIONS - 1) * stride + 1];
                let target = &mut output[corner + channel..][..(span - 1) * (side + 1) * across + 1];
                let mut y = [[zero; OUTPUT]; OUTPUT];
                transform_tile!(simd, winograd::output, INPUT => OUTPUT,
                    load |row, column| source[(row * INPUT + column) * stride],
                    store |row, column, value| y[row][column] = value);
                for cell in 0..span * span {
                    let row = cell / span * shrink;
                    let column = cell % span * shrink;
                    let mut value = y[row][column];
                    if POOL {
                        let below = simd.max_f32s(y[row + 1][column], y[row + 1][column + 1]);
                        value = simd.max_f32s(simd.max_f32s(value, y[row][column + 1]), below);
                    }
                    target[(cell / span * side + cell % span) * across] =
                        simd.max_f32s(simd.add_f32s(value, bias), zero);
                }
            }
        }
    }
}
