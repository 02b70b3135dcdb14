//! The matrix product behind every layer but the first.

use super::{Aligned, mul_add};
use pulp::Simd;

/// With six rows this takes 12 accumulators, which leaves AVX2 room for the operands.
pub const PANEL_VECTORS: usize = 2;
const MAX_ROWS: usize = 6;

/// The left factor: entry (i, k) is at `i·row_stride + k·depth_stride`.
#[derive(Clone, Copy)]
pub struct Left<'a> {
    pub values: &'a [f32],
    pub rows: usize,
    pub depth: usize,
    pub row_stride: usize,
    pub depth_stride: usize,
}

impl<'a> Left<'a> {
    #[inline(always)]
    pub fn row_major(values: &'a [f32], rows: usize, depth: usize) -> Self {
        Self { values, rows, depth, row_stride: depth, depth_stride: 1 }
    }

    #[inline(always)]
    pub fn column_major(values: &'a [f32], rows: usize, depth: usize) -> Self {
        Self { values, rows, depth, row_stride: 1, depth_stride: rows }
    }
}

/// How the right factor is stored.
#[derive(Clone, Copy)]
pub enum Right<'a> {
    /// By [`packed_index`]: the kernel reads it as one stream.
    Packed(&'a [f32]),
    RowMajor(&'a [f32]),
}

pub fn packed_index(k: usize, column: usize, depth: usize, panel_width: usize) -> usize {
    (column / panel_width * depth + k) * panel_width + column % panel_width
}

pub fn pack(depth: usize, columns: usize, panel_width: usize, entry: impl Fn(usize, usize) -> f32) -> Aligned {
    let mut packed = Aligned::zeros(depth * columns);
    for column in 0..columns {
        for k in 0..depth {
            packed[packed_index(k, column, depth, panel_width)] = entry(k, column);
        }
    }
    packed
}

/// `product = left · right`, or `+=` with `ADD`. The product is row-major, `columns` wide.
#[inline(always)]
pub fn multiply<S: Simd, const ADD: bool>(simd: S, left: Left, right: Right, columns: usize, product: &mut [f32]) {
    let width = PANEL_VECTORS * S::F32_LANES;
    let (right, right_stride, panel_stride) = match right {
        Right::Packed(values) => (values, width, width * left.depth),
        Right::RowMajor(values) => (values, columns, width),
    };
    assert!(columns.is_multiple_of(width));
    // Blocks of even height: 9 rows as 5 + 4 keep more multiplications in flight than 6 + 3.
    let height = left.rows.div_ceil(left.rows.div_ceil(MAX_ROWS));
    for panel in 0..columns / width {
        let right = &right[panel * panel_stride..];
        let mut row = 0;
        while row < left.rows {
            let left = Left { values: &left.values[row * left.row_stride..], ..left };
            let product = &mut product[row * columns + panel * width..];
            match height.min(left.rows - row) {
                1 => block::<S, 1, ADD>(simd, left, right, right_stride, product, columns),
                2 => block::<S, 2, ADD>(simd, left, right, right_stride, product, columns),
                3 => block::<S, 3, ADD>(simd, left, right, right_stride, product, columns),
                4 => block::<S, 4, ADD>(simd, left, right, right_stride, product, columns),
                5 => block::<S, 5, ADD>(simd, left, right, right_stride, product, columns),
                _ => block::<S, MAX_ROWS, ADD>(simd, left, right, right_stride, product, columns),
            }
            row += height;
        }
    }
}

/// `ROWS` rows of one panel, held in registers over the whole depth.
#[inline(always)]
#[allow(unsafe_code)]
fn block<S: Simd, const ROWS: usize, const ADD: bool>(
    simd: S,
    left: Left,
    right: &[f32],
    right_stride: usize,
    product: &mut [f32],
    product_stride: usize,
) {
    let width = PANEL_VECTORS * S::F32_LANES;
    assert!(left.depth > 0);
    assert!((ROWS - 1) * left.row_stride + (left.depth - 1) * left.depth_stride < left.values.len());
    assert!((left.depth - 1) * right_stride + width <= right.len());
    let mut sums = [[simd.splat_f32s(0.0); PANEL_VECTORS]; ROWS];
    for k in 0..left.depth {
        // SAFETY: the assertion above covers the last k, and vectors are plain floats.
        // Unchecked because a bounds check per load would outnumber the multiplications' slots.
        let panel_row: [S::f32s; PANEL_VECTORS] =
            unsafe { right.as_ptr().add(k * right_stride).cast::<[S::f32s; PANEL_VECTORS]>().read_unaligned() };
        for (row, sums) in sums.iter_mut().enumerate() {
            // SAFETY: the assertion above covers the last row and k. Unchecked for the same reason.
            let entry = unsafe { *left.values.get_unchecked(row * left.row_stride + k * left.depth_stride) };
            let entry = simd.splat_f32s(entry);
            for (sum, vector) in sums.iter_mut().zip(panel_row) {
                *sum = mul_add(simd, entry, vector, *sum);
            }
        }
    }
    for (row, sums) in sums.into_iter().enumerate() {
        let targets = super::vectors_mut::<S>(&mut product[row * product_stride..][..width]);
        for (target, sum) in targets.iter_mut().zip(sums) {
            *target = if ADD { simd.add_f32s(*target, sum) } else { sum };
        }
    }
}
