//! The matrix product behind the convolutions and the dense layers.

use super::{Aligned, CACHE_LINE_FLOATS, mul_add, vectors_mut};
use pulp::Simd;

/// With six rows this takes 12 accumulators, which leaves AVX2 room for the operands.
const PANEL_VECTORS: usize = 2;
const ROWS: usize = 6;
/// For a last panel of one vector.
const NARROW_ROWS: usize = 8;
/// How far ahead the right factor is fetched. It is read in bursts, which the processor does not foresee.
const AHEAD_FLOATS: usize = 1024;

/// The left factor, whose entry (i, k) lies at the sum of start i and offset k. No offset may exceed the largest.
trait Left: Copy {
    fn values(&self) -> &[f32];
    /// Rows and depth.
    fn sides(&self) -> [usize; 2];
    fn starts<const HEIGHT: usize>(&self, row: usize) -> [usize; HEIGHT];
    fn offsets(&self) -> impl Iterator<Item = usize>;
    fn largest_offset(&self) -> usize;

    #[inline(always)]
    fn is_regular(&self) -> bool {
        false
    }
}

/// A matrix as it usually lies.
#[derive(Clone, Copy)]
pub struct Strided<'a> {
    pub values: &'a [f32],
    pub rows: usize,
    pub depth: usize,
    pub row_stride: usize,
    pub depth_stride: usize,
}

impl<'a> Strided<'a> {
    #[inline(always)]
    pub fn row_major(values: &'a [f32], rows: usize, depth: usize) -> Self {
        Self { values, rows, depth, row_stride: depth, depth_stride: 1 }
    }

    #[inline(always)]
    pub fn column_major(values: &'a [f32], rows: usize, depth: usize) -> Self {
        Self { values, rows, depth, row_stride: 1, depth_stride: rows }
    }
}

impl Left for Strided<'_> {
    #[inline(always)]
    fn values(&self) -> &[f32] {
        self.values
    }

    #[inline(always)]
    fn sides(&self) -> [usize; 2] {
        [self.rows, self.depth]
    }

    #[inline(always)]
    fn starts<const HEIGHT: usize>(&self, row: usize) -> [usize; HEIGHT] {
        std::array::from_fn(|below| (row + below) * self.row_stride)
    }

    #[inline(always)]
    fn offsets(&self) -> impl Iterator<Item = usize> {
        let stride = self.depth_stride;
        (0..self.depth).map(move |k| k * stride)
    }

    #[inline(always)]
    fn largest_offset(&self) -> usize {
        self.depth.saturating_sub(1).saturating_mul(self.depth_stride)
    }

    #[inline(always)]
    fn is_regular(&self) -> bool {
        true
    }
}

/// Where the entries of a window lie, from its corner.
pub struct Offsets {
    all: Vec<u32>,
    largest: usize,
}

impl FromIterator<usize> for Offsets {
    fn from_iter<I: IntoIterator<Item = usize>>(offsets: I) -> Self {
        let all: Vec<u32> = offsets.into_iter().map(|offset| offset.try_into().expect("images are smaller")).collect();
        Self { largest: all.iter().copied().max().unwrap_or(0) as usize, all }
    }
}

/// The matrix of a convolution's windows, which is never written out.
#[derive(Clone, Copy)]
pub struct Windows<'a> {
    pub values: &'a [f32],
    pub corners: &'a [usize],
    pub offsets: &'a Offsets,
}

impl Left for Windows<'_> {
    #[inline(always)]
    fn values(&self) -> &[f32] {
        self.values
    }

    #[inline(always)]
    fn sides(&self) -> [usize; 2] {
        [self.corners.len(), self.offsets.all.len()]
    }

    #[inline(always)]
    fn starts<const HEIGHT: usize>(&self, row: usize) -> [usize; HEIGHT] {
        *self.corners[row..].first_chunk().expect("a block lies within the rows")
    }

    #[inline(always)]
    fn offsets(&self) -> impl Iterator<Item = usize> {
        self.offsets.all.iter().map(|&offset| offset as usize)
    }

    #[inline(always)]
    fn largest_offset(&self) -> usize {
        self.offsets.largest
    }
}

/// How the right factor is stored. Its columns fill whole vectors.
#[derive(Clone, Copy)]
pub enum Right<'a> {
    /// By [`Packing`]: the kernel reads it as one stream.
    Packed(&'a [f32]),
    RowMajor(&'a [f32]),
}

/// The order of a packed factor: panel by panel, and in each of those row by row.
#[derive(Clone, Copy)]
pub struct Packing {
    pub depth: usize,
    pub columns: usize,
    pub lanes: usize,
}

impl Packing {
    pub fn index(self, k: usize, column: usize) -> usize {
        let first = column - column % (PANEL_VECTORS * self.lanes);
        first * self.depth + k * (PANEL_VECTORS * self.lanes).min(self.columns - first) + column - first
    }

    /// Takes each column's entries. Any further columns are zero.
    pub fn pack(self, columns: impl Iterator<Item = impl Iterator<Item = f32>>) -> Aligned {
        let mut packed = Aligned::zeros(self.depth * self.columns);
        for (column, entries) in columns.enumerate() {
            let (first, second) = (self.index(0, column), self.index(1, column));
            packed[first..].iter_mut().step_by(second - first).zip(entries).for_each(|(place, entry)| *place = entry);
        }
        packed
    }
}

/// Takes a product while it is in registers.
pub trait Product {
    /// What the sums of a vector of columns begin with.
    #[inline(always)]
    fn start<S: Simd>(&self, simd: S, _column: usize) -> S::f32s {
        simd.splat_f32s(0.0)
    }

    /// A block, with its first row and column.
    fn put<S: Simd, const HEIGHT: usize, const VECTORS: usize>(
        &mut self,
        simd: S,
        row: usize,
        column: usize,
        sums: [[S::f32s; VECTORS]; HEIGHT],
    );
}

/// Row-major, and added to with `ADD`.
struct Matrix<'a, const ADD: bool> {
    values: &'a mut [f32],
    columns: usize,
}

impl<const ADD: bool> Product for Matrix<'_, ADD> {
    #[inline(always)]
    fn put<S: Simd, const HEIGHT: usize, const VECTORS: usize>(
        &mut self,
        simd: S,
        row: usize,
        column: usize,
        sums: [[S::f32s; VECTORS]; HEIGHT],
    ) {
        for (below, sums) in sums.into_iter().enumerate() {
            let targets = &mut self.values[(row + below) * self.columns + column..][..VECTORS * S::F32_LANES];
            for (target, sum) in vectors_mut::<S>(targets).iter_mut().zip(sums) {
                *target = if ADD { simd.add_f32s(*target, sum) } else { sum };
            }
        }
    }
}

/// `product = left · right`, or `+=` with `ADD`. The product is row-major, `columns` wide.
#[inline(always)]
pub fn multiply<S: Simd, const ADD: bool>(simd: S, left: Strided, right: Right, columns: usize, product: &mut [f32]) {
    panels(simd, left, right, columns, &mut Matrix::<ADD> { values: product, columns });
}

#[inline(always)]
pub fn convolve<S: Simd>(simd: S, left: Windows, packed: &[f32], columns: usize, product: &mut impl Product) {
    panels(simd, left, Right::Packed(packed), columns, product);
}

/// Some columns of the right factor.
#[derive(Clone, Copy)]
struct Panel<'a> {
    values: &'a [f32],
    stride: usize,
    column: usize,
}

#[inline(always)]
fn panels<S: Simd>(simd: S, left: impl Left, right: Right, columns: usize, product: &mut impl Product) {
    let [rows, depth] = left.sides();
    // Blocks of even height: 9 rows as 5 + 4 keep more multiplications in flight than 6 + 3.
    let height = rows.div_ceil(rows.div_ceil(ROWS));
    for column in (0..columns).step_by(PANEL_VECTORS * S::F32_LANES) {
        let width = (PANEL_VECTORS * S::F32_LANES).min(columns - column);
        let panel = match right {
            Right::Packed(values) => Panel { values: &values[column * depth..], stride: width, column },
            Right::RowMajor(values) => Panel { values: &values[column..], stride: columns, column },
        };
        let mut row = 0;
        while row < rows {
            row += match (width > S::F32_LANES, height.min(rows - row)) {
                (false, _) if rows - row >= NARROW_ROWS => block::<S, NARROW_ROWS, 1>(simd, left, row, panel, product),
                (false, _) if rows - row >= 3 => block::<S, 3, 1>(simd, left, row, panel, product),
                (false, _) => block::<S, 1, 1>(simd, left, row, panel, product),
                (true, 1) => block::<S, 1, PANEL_VECTORS>(simd, left, row, panel, product),
                (true, 2) => block::<S, 2, PANEL_VECTORS>(simd, left, row, panel, product),
                (true, 3) => block::<S, 3, PANEL_VECTORS>(simd, left, row, panel, product),
                (true, 4) => block::<S, 4, PANEL_VECTORS>(simd, left, row, panel, product),
                (true, 5) => block::<S, 5, PANEL_VECTORS>(simd, left, row, panel, product),
                (true, _) => block::<S, ROWS, PANEL_VECTORS>(simd, left, row, panel, product),
            };
        }
    }
}

#[repr(C, packed)]
struct Unaligned<T>(T);

/// `HEIGHT` rows of one panel, held in registers over the whole depth. Returns that height.
#[inline(always)]
#[allow(unsafe_code)]
fn block<S: Simd, const HEIGHT: usize, const VECTORS: usize>(
    simd: S,
    left: impl Left,
    first_row: usize,
    panel: Panel,
    product: &mut impl Product,
) -> usize {
    let room = left.values().len().saturating_sub(left.largest_offset());
    let mut rows = [left.values().as_ptr(); HEIGHT];
    for (row, start) in rows.iter_mut().zip(left.starts::<HEIGHT>(first_row)) {
        assert!(start < room);
        *row = row.wrapping_add(start);
    }
    // If the compiler saw how rows of one stride are related, it would work out their places anew for every k.
    let rows = if left.is_regular() { std::hint::black_box(rows) } else { rows };
    assert!(left.sides()[1].saturating_sub(1) * panel.stride + VECTORS * S::F32_LANES <= panel.values.len());
    let mut start = [simd.splat_f32s(0.0); VECTORS];
    for (vector, sum) in start.iter_mut().enumerate() {
        *sum = product.start(simd, panel.column + vector * S::F32_LANES);
    }
    let mut sums = [start; HEIGHT];
    let ahead = panel.values.as_ptr().wrapping_add(AHEAD_FLOATS);
    for (k, offset) in left.offsets().enumerate() {
        // These forms of the arithmetic and of the reads get no checks in a build with assertions, which would halve its speed.
        let at = k.wrapping_mul(panel.stride);
        if VECTORS > 1 {
            prefetch(ahead.wrapping_add(at), VECTORS * S::F32_LANES);
        }
        // SAFETY: the assertion above covers the last k, and vectors are plain floats.
        // Unchecked because a bounds check per load would outnumber the multiplications' slots.
        let Unaligned(panel_row) =
            unsafe { panel.values.as_ptr().wrapping_add(at).cast::<Unaligned<[S::f32s; VECTORS]>>().read() };
        for (row, sums) in rows.iter().zip(&mut sums) {
            // SAFETY: each row reaches to the largest offset. Unchecked for the same reason.
            let entry = simd.splat_f32s(unsafe { row.wrapping_add(offset).read() });
            for (sum, vector) in sums.iter_mut().zip(panel_row) {
                *sum = mul_add(simd, entry, vector, *sum);
            }
        }
    }
    product.put(simd, first_row, panel.column, sums);
    HEIGHT
}

/// So many floats from this address, which may be any.
#[inline(always)]
#[allow(unsafe_code)]
fn prefetch(start: *const f32, floats: usize) {
    for _line in (0..floats).step_by(CACHE_LINE_FLOATS).map(|at| start.wrapping_add(at)) {
        // SAFETY: a prefetch is a hint that reads nothing, and every x86-64 has it.
        #[cfg(target_arch = "x86_64")]
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_line.cast());
        }
    }
}
