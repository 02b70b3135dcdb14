//! How many samples and directions an estimate takes, and of what kind.

use crate::methods::knobs::{B, B1, B2, Knobs, L, L1, L2, LOW_RANK, ORTHOGONAL};
use crate::oracle::Level;

/// b₁ samples of g with ℓ₁ directions each, and b₂ of f with ℓ₂.
#[derive(Clone, Copy)]
pub struct Sampling {
    pub b1: u64,
    pub l1: u64,
    pub b2: u64,
    pub l2: u64,
    pub(super) orthogonal: bool,
    pub(super) low_rank: bool,
}

impl Sampling {
    pub fn from_knobs(knobs: &mut Knobs) -> Self {
        Self::in_z_alone(knobs).with_options_for_x(knobs)
    }

    /// For a method that never probes along x.
    pub fn in_z_alone(knobs: &mut Knobs) -> Self {
        knobs.offer(B);
        knobs.offer(L);
        Self {
            b1: knobs.count(B1),
            l1: knobs.count(L1),
            b2: knobs.count(B2),
            l2: knobs.count(L2),
            orthogonal: knobs.switch(ORTHOGONAL),
            low_rank: false,
        }
    }

    /// This many samples with one direction each.
    pub fn singles(b: u64) -> Self {
        Self { b1: b, l1: 1, b2: b, l2: 1, orthogonal: false, low_rank: false }
    }

    #[must_use]
    pub fn with_options_for_x(self, knobs: &mut Knobs) -> Self {
        Self { low_rank: knobs.switch(LOW_RANK), ..self }
    }

    pub fn b(self) -> u64 {
        self.b1.max(self.b2)
    }

    pub fn l(self) -> u64 {
        self.l1.max(self.l2)
    }

    /// The evaluations of a forward difference in one variable at each level.
    pub fn forward_cost(self) -> u64 {
        self.b1 * (self.l1 + 1) + self.b2 * (self.l2 + 1)
    }

    /// Whether an objective uses direction j of sample i.
    #[inline(always)]
    pub(super) fn uses(self, level: Level, i: u64, j: u64) -> bool {
        match level {
            Level::Inner => i < self.b1 && j < self.l1,
            Level::Outer => i < self.b2 && j < self.l2,
        }
    }

    /// The directions of sample i that either objective uses.
    pub(super) fn directions_of(self, i: u64) -> u64 {
        let inner = if i < self.b1 { self.l1 } else { 0 };
        let outer = if i < self.b2 { self.l2 } else { 0 };
        inner.max(outer)
    }
}
