//! The Jacobian dz*/dx, and the test of whether it is still valid.

use crate::solver::inner::Inner;
use crate::vector::{add_scaled, difference, largest_ratio, pairwise};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Sensitivity {
    /// The concatenated columns. Empty if it is not known.
    columns: Vec<f64>,
    /// The probe length for each coordinate of x that the last measurement settled on.
    pub probes: Vec<f64>,
    origin: Option<Origin>,
}

/// The point at which it was measured, kept only if it is accurate enough to be reused.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Origin {
    z: Vec<f64>,
    x: Vec<f64>,
    is_free: Vec<bool>,
    /// The relative error that its prediction of a move of z may have.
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

    /// Whether it predicted this solution so well that measuring it again would change nothing. That is so for all the
    /// short steps at a kink, and for every step if z* is linear.
    pub fn still_holds(&self, inner: &Inner, x: &[f64]) -> bool {
        let Some(origin) = self.origin.as_ref().filter(|origin| origin.is_free == free_coordinates(inner)) else {
            return false;
        };
        let mut predicted_z = origin.z.clone();
        self.follow(&difference(x, &origin.x), &mut predicted_z);
        let miss = origin.accuracy * inner.model.in_extents(&difference(inner.z(), &origin.z));
        let allowed = pairwise(&inner.model.extents, &inner.errors, |extent, error| miss * extent + 10.0 * error);
        largest_ratio(&difference(inner.z(), &predicted_z), &allowed) <= 1.0
    }
}

/// Marks the coordinates of z that are not fixed. It is empty at a kink, and so differs from every smooth minimum's.
fn free_coordinates(inner: &Inner) -> Vec<bool> {
    let Some(stencil) = &inner.stencil else { return Vec::new() };
    let mut is_free = vec![false; stencil.basis.len()];
    for direction in stencil.free() {
        is_free.iter_mut().zip(stencil.basis.probe(direction)).for_each(|(is_free, entry)| *is_free |= entry != 0.0);
    }
    is_free
}
