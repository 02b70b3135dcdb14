//! The arithmetic of convolutional networks, written once over a generic vector type and dispatched at run time.
//!
//! Activations are channels-last. Every output is summed in one fixed order, so an image's logits
//! do not depend on its neighbours in a batch or on the thread that computed them.
//!
//! Everything that takes a `simd` argument is `#[inline(always)]`: it must end up inside the
//! function that `pulp` compiled for the instruction set, or it falls back to the baseline one.

pub mod direct;
pub mod gemm;
pub mod grid;
mod network;
pub mod plan;
pub mod pool;
#[cfg(test)]
mod tests;
pub mod tiled;
pub mod winograd;

pub use network::{GROUP, Network};

use grid::{Grid, Source};
use pulp::{Simd, WithSimd};
use std::any::TypeId;
use std::ops::{Deref, DerefMut};

/// A build of the kernels.
#[derive(Clone, Copy, Debug)]
pub enum Isa {
    /// AVX-512, AVX2 or NEON.
    Native(pulp::Arch),
    Portable,
    /// AVX-512's 16 lanes in plain Rust, to test that geometry on any machine.
    #[cfg(test)]
    Emulated512,
}

impl Isa {
    pub fn best() -> Self {
        match pulp::Arch::new() {
            pulp::Arch::Scalar => Self::Portable,
            native => Self::Native(native),
        }
    }

    #[cfg(test)]
    pub fn available() -> Vec<Self> {
        #[cfg(target_arch = "x86_64")]
        let avx2 = pulp::x86::V3::try_new().map(|avx2| Self::Native(pulp::Arch::V3(avx2)));
        #[cfg(not(target_arch = "x86_64"))]
        let avx2 = None;
        [Self::best(), Self::Portable, Self::Emulated512].into_iter().chain(avx2).collect()
    }

    pub fn dispatch<Op: WithSimd>(self, op: Op) -> Op::Output {
        match self {
            Self::Native(arch) => arch.dispatch(op),
            Self::Portable => pulp::Scalar128b.vectorize(op),
            #[cfg(test)]
            Self::Emulated512 => pulp::Scalar512b.vectorize(op),
        }
    }

    /// The floats in a vector.
    pub fn lanes(self) -> usize {
        struct Lanes;
        impl WithSimd for Lanes {
            type Output = usize;
            fn with_simd<S: Simd>(self, _: S) -> usize {
                S::F32_LANES
            }
        }
        self.dispatch(Lanes)
    }

    pub fn run(self, kernel: &impl Run, job: Job) {
        struct Running<'a, K>(&'a K, Job<'a>);
        impl<K: Run> WithSimd for Running<'_, K> {
            type Output = ();
            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) {
                self.0.run(simd, self.1);
            }
        }
        self.dispatch(Running(kernel, job));
    }
}

/// A layer's kernel.
pub trait Run {
    fn run<S: Simd>(&self, simd: S, job: Job);
}

/// One layer's work on some images.
pub struct Job<'a> {
    pub images: usize,
    pub input: Source<'a>,
    /// Added to a convolution, before its output is kept within the limits.
    pub residual: Option<Source<'a>>,
    pub limits: [f32; 2],
    pub grid: &'a Grid,
    pub output: &'a mut [f32],
    pub tiles: &'a mut tiled::Tiles,
}

#[inline(always)]
fn limited<S: Simd>(simd: S, value: S::f32s, [least, most]: [f32; 2]) -> S::f32s {
    simd.min_f32s(simd.max_f32s(value, simd.splat_f32s(least)), simd.splat_f32s(most))
}

/// `a·b + c`, fused except in the portable build, where that would be a slow library call.
#[inline(always)]
pub fn mul_add<S: Simd>(simd: S, a: S::f32s, b: S::f32s, c: S::f32s) -> S::f32s {
    if TypeId::of::<S>() == TypeId::of::<pulp::Scalar128b>() {
        simd.add_f32s(simd.mul_f32s(a, b), c)
    } else {
        simd.mul_add_f32s(a, b, c)
    }
}

#[inline(always)]
pub fn vectors<S: Simd>(values: &[f32]) -> &[S::f32s] {
    bytemuck::cast_slice(values)
}

#[inline(always)]
pub fn vectors_mut<S: Simd>(values: &mut [f32]) -> &mut [S::f32s] {
    bytemuck::cast_slice_mut(values)
}

const CACHE_LINE_FLOATS: usize = 16;

/// Floats that start on a cache line, so that no vector load straddles two.
#[derive(Default)]
pub struct Aligned {
    storage: Vec<f32>,
    range: std::ops::Range<usize>,
}

impl Aligned {
    pub fn zeros(len: usize) -> Self {
        let storage = vec![0.0_f32; len + CACHE_LINE_FLOATS];
        let start = storage.as_ptr().align_offset(4 * CACHE_LINE_FLOATS);
        Self { storage, range: start..start + len }
    }

    /// To at least this length. Its values may be lost.
    pub fn grow(&mut self, len: usize) {
        if self.len() < len {
            *self = Self::zeros(len);
        }
    }

    /// A copy, followed by zeros up to `len`.
    fn padded(values: &[f32], len: usize) -> Self {
        let mut aligned = Self::zeros(len);
        aligned[..values.len()].copy_from_slice(values);
        aligned
    }
}

impl Deref for Aligned {
    type Target = [f32];
    #[inline(always)]
    fn deref(&self) -> &[f32] {
        &self.storage[self.range.clone()]
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut self.storage[self.range.clone()]
    }
}
