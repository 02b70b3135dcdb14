//! Probes, described rather than written out, so that a problem can use their structure.

use super::{Bounds, Level, Shape, low_rank};
use crate::vector::add_scaled;

/// One of the vectors that a method moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variable {
    Z,
    V,
    /// The second inner iterate of a penalty method.
    Y,
    X,
}

impl Variable {
    pub fn letter(self) -> &'static str {
        match self {
            Self::Z => "z",
            Self::V => "v",
            Self::Y => "y",
            Self::X => "x",
        }
    }
}

/// The variables whose updates use a value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct UsedFor(u8);

impl UsedFor {
    pub const fn all_of(variables: &[Variable]) -> Self {
        match variables {
            [] => Self(0),
            [first, rest @ ..] => Self(1 << *first as u8).and(Self::all_of(rest)),
        }
    }

    pub const fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub const fn includes(self, variable: Variable) -> bool {
        self.0 & (1 << variable as u8) != 0
    }
}

/// Which of a batch's one or two values of z a probe starts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Anchor {
    First,
    Second,
}

/// One evaluation, at `(anchor + along_w · w, x + along_u · u)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Probe {
    pub level: Level,
    pub anchor: Anchor,
    pub used_for: UsedFor,
    /// Which `w` and `u` of the batch. Meaningless when the probe moves along neither.
    pub direction: u32,
    pub along_w: f64,
    pub along_u: f64,
    pub sample: u64,
}

impl Probe {
    /// At the first anchor itself.
    pub fn centre(level: Level, sample: u64) -> Self {
        let used_for = UsedFor::default();
        Self { level, anchor: Anchor::First, used_for, direction: 0, along_w: 0.0, along_u: 0.0, sample }
    }

    pub fn is_centre(&self) -> bool {
        self.along_w == 0.0 && self.along_u == 0.0
    }
}

/// Probes that may all be evaluated at once. Those that share a direction are neighbours.
pub struct Batch<'a> {
    pub shape: &'a Shape,
    /// One or two values of z.
    pub anchors: &'a [&'a [f64]],
    pub x: &'a [f64],
    /// The directions in z, end to end; empty if no probe moves along one.
    pub w: &'a [f64],
    /// Likewise in x.
    pub u: &'a [f64],
    pub probes: &'a [Probe],
}

impl Batch<'_> {
    pub fn w(&self, direction: u32) -> &[f64] {
        &self.w[direction as usize * self.shape.p..][..self.shape.p]
    }

    pub fn u(&self, direction: u32) -> &[f64] {
        let len = self.shape.u_len();
        &self.u[direction as usize * len..][..len]
    }

    pub fn locate_z(&self, probe: &Probe, z: &mut Vec<f64>) {
        z.clear();
        z.extend(self.anchors[probe.anchor as usize]);
        if probe.along_w != 0.0 {
            add_scaled(z, probe.along_w, self.w(probe.direction));
        }
    }

    /// Methods keep their probes inside, and this catches what rounding or a rare long direction leaves.
    pub fn locate_within(&self, bounds: &Bounds, probe: &Probe, z: &mut Vec<f64>, x: &mut Vec<f64>) {
        self.locate(probe, z, x);
        bounds.z.clip(z);
        bounds.x.clip(x);
    }

    /// Writes the probe's point out.
    pub fn locate(&self, probe: &Probe, z: &mut Vec<f64>, x: &mut Vec<f64>) {
        self.locate_z(probe, z);
        x.clear();
        x.extend(self.x);
        match self.shape.matrix_rows {
            _ if probe.along_u == 0.0 => {}
            None => add_scaled(x, probe.along_u, self.u(probe.direction)),
            Some(_) => low_rank::add_matrix(x, probe.along_u, self.u(probe.direction), self.shape.p),
        }
    }
}
