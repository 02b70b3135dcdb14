//! What a method may use in one step, and the one place where an iterate moves.

use crate::oracle::{Move, Oracle, Variable};
use crate::random::Seed;
use crate::vector::add_scaled;

/// A Gaussian passes this once in 10¹⁰ draws.
pub const LONGEST_DIRECTION: f64 = 6.5;

/// See [`Reach`].
const LONGEST_MOVE: f64 = 0.25;

pub struct Step<'a> {
    pub oracle: &'a Oracle<'a>,
    /// This step's own.
    pub seed: Seed,
    /// The steps before this one.
    pub steps: u64,
    /// The evaluations in them.
    pub evals: u64,
    /// Set by calibration, whose measurements hold only so far.
    pub reach: Option<Reach<'a>>,
}

/// No coordinate moves by more than a quarter of this, or of its own magnitude if that is more, in one update.
#[derive(Clone, Copy)]
pub struct Reach<'a> {
    pub z: &'a [f64],
    pub x: &'a [f64],
    /// No entry of v grows beyond this.
    pub v: f64,
}

impl Step<'_> {
    /// `values ← values − size · direction`, cut back to the bounds. Every update of an iterate comes through here.
    #[inline]
    pub fn descend(&self, variable: Variable, values: &mut [f64], size: f64, direction: &[f64]) {
        // Not even NaN moves an iterate that is held still.
        if size == 0.0 {
            return;
        }
        let before = values[0];
        match (self.reach, variable) {
            (None, _) => add_scaled(values, -size, direction),
            (Some(reach), Variable::V) => {
                add_scaled(values, -size, direction);
                values.iter_mut().for_each(|value| *value = value.max(-reach.v).min(reach.v));
            }
            (Some(reach), Variable::Z | Variable::Y) => descend_within(reach.z, values, size, direction),
            (Some(reach), Variable::X) => descend_within(reach.x, values, size, direction),
        }
        self.oracle.bounds.of(variable).clip(values);
        self.oracle.note(|| Move {
            variable,
            before,
            size,
            direction: direction.first().copied().unwrap_or(0.0),
            after: values[0],
        });
    }

    /// A difference length that leaves room for probes between the bounds.
    #[inline]
    pub fn fitted(&self, length: f64) -> f64 {
        length.min(self.oracle.bounds.narrowest() / (4.0 * LONGEST_DIRECTION))
    }
}

fn descend_within(reach: &[f64], values: &mut [f64], size: f64, direction: &[f64]) {
    for ((value, slope), reach) in values.iter_mut().zip(direction).zip(reach) {
        let most = LONGEST_MOVE * reach.max(value.abs());
        *value -= (size * slope).max(-most).min(most);
    }
}
