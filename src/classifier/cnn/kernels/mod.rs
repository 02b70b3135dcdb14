//! The CNN's arithmetic, written once over a generic vector type and dispatched at run time.
//!
//! Activations are channels-last. Every output is summed in one fixed order, so an image's logits
//! do not depend on its neighbours in a batch or on the thread that computed them.
//!
//! Everything that takes a `simd` argument is `#[inline(always)]`: it must end up inside the
//! function that `pulp` compiled for the instruction set, or it falls back to the baseline one.

mod backward;
mod conv;
mod first;
mod forward;
mod gemm;
mod winograd;

pub use forward::{Network, Trunk};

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

    fn dispatch<Op: WithSimd>(self, op: Op) -> Op::Output {
        match self {
            Self::Native(arch) => arch.dispatch(op),
            Self::Portable => pulp::Scalar128b.vectorize(op),
            #[cfg(test)]
            Self::Emulated512 => pulp::Scalar512b.vectorize(op),
        }
    }

    /// The number of columns that the matrix kernel computes at once.
    fn panel_width(self) -> usize {
        struct Width;
        impl WithSimd for Width {
            type Output = usize;
            fn with_simd<S: Simd>(self, _: S) -> usize {
                gemm::PANEL_VECTORS * S::F32_LANES
            }
        }
        self.dispatch(Width)
    }
}

/// `a·b + c`, fused except in the portable build, where that would be a slow library call.
#[inline(always)]
fn mul_add<S: Simd>(simd: S, a: S::f32s, b: S::f32s, c: S::f32s) -> S::f32s {
    if TypeId::of::<S>() == TypeId::of::<pulp::Scalar128b>() {
        simd.add_f32s(simd.mul_f32s(a, b), c)
    } else {
        simd.mul_add_f32s(a, b, c)
    }
}

#[inline(always)]
fn vectors<S: Simd>(values: &[f32]) -> &[S::f32s] {
    bytemuck::cast_slice(values)
}

#[inline(always)]
fn vectors_mut<S: Simd>(values: &mut [f32]) -> &mut [S::f32s] {
    bytemuck::cast_slice_mut(values)
}

const CACHE_LINE_FLOATS: usize = 16;

/// Floats that start on a cache line, so that no vector load straddles two.
struct Aligned {
    storage: Vec<f32>,
    range: std::ops::Range<usize>,
}

impl Aligned {
    fn zeros(len: usize) -> Self {
        let storage = vec![0.0_f32; len + CACHE_LINE_FLOATS];
        let start = storage.as_ptr().align_offset(4 * CACHE_LINE_FLOATS);
        Self { storage, range: start..start + len }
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
