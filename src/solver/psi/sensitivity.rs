//! dz*/dx, and whether it still holds.

use crate::solver::inner::Inner;
use crate::vector::{add_scaled, difference, largest_ratio, pairwise};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Sensitivity {
    /// The columns, end to end. Empty if it is not known.
    columns: Vec<f64>,
    /// The length of each probe in x that suited the last time.
    pub probes: Vec<f64>,
    origin: Option<Origin>,
}

/// Where it was measured, if that was exactly enough for it to be used again.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Origin {
    z: Vec<f64>,
    x: Vec<f64>,
    is_free: Vec<bool>,
    /// The fraction of a move by which it may miss, and still hold.
    accuracy: f64,
}

impl Sensitivity {
    pub fn new(columns: Vec<f64>, probes: Vec<f64>) -> Self {
        Self { columns, probes, origin: None }
    }

    #[must_use]
    pub fn reusable(self, inner: &Inner, x: &[f64], accuracy: f64) -> Self {
        let origin = Origin { z: inner.z().to_vec(), x: x.to_vec(), is_free: free_coordinates(inner), accuracy };
        Self { origin: Some(origin), ..self }
    }

    pub fn is_known(&self) -> bool {
        !self.columns.is_empty()
    }

    /// Moves z as z*(x) does to first order when x takes this step.
    pub fn follow(&self, step: &[f64], z: &mut [f64]) {
        self.columns.chunks(z.len()).zip(step).for_each(|(column, &step)| add_scaled(z, step, column));
    }

    /// Whether it has foretold this solve so well that measuring it again would change nothing. That is so for all
    /// the short steps at a kink, and for every step if z* is linear.
    pub fn still_holds(&self, inner: &Inner, x: &[f64]) -> bool {
        let Some(origin) = self.origin.as_ref().filter(|origin| origin.is_free == free_coordinates(inner)) else {
            return false;
        };
        let mut foretold = origin.z.clone();
        self.follow(&difference(x, &origin.x), &mut foretold);
        let miss = origin.accuracy * inner.model.in_extents(&difference(inner.z(), &origin.z));
        let allowed = pairwise(&inner.model.extents, &inner.errors, |extent, error| miss * extent + 10.0 * error);
        largest_ratio(&difference(inner.z(), &foretold), &allowed) <= 1.0
    }
}

/// Empty at a kink, which tells it from every smooth minimum.
fn free_coordinates(inner: &Inner) -> Vec<bool> {
    let Some(stencil) = &inner.stencil else { return Vec::new() };
    let mut is_free = vec![false; stencil.basis.len()];
    for direction in stencil.free() {
        is_free.iter_mut().zip(stencil.basis.probe(direction)).for_each(|(is_free, entry)| *is_free |= entry != 0.0);
    }
    is_free
}
