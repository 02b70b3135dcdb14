//! A basis of fixed columns, our extension: x is a factor on each.

use super::Basis;
use super::columns::Columns;
use crate::oracle::Iterates;
use crate::problems::Export;
use crate::vector::pairwise;

/// X is written out only up to this many entries.
const EXPORTED_ENTRIES: usize = 4_000_000;

pub struct Gains(pub Columns);

impl Basis for Gains {
    fn delta(&self, x: &[f64], z: &[f64]) -> Vec<f64> {
        self.0.mixed(&pairwise(x, z, |gain, z| gain * z))
    }

    fn exports(&self, at: &Iterates) -> Vec<Export> {
        let [rows, columns] = [self.delta(&at.x, &at.z).len(), at.z.len()];
        let matrix = (rows * columns <= EXPORTED_ENTRIES).then(|| Export {
            name: "x",
            shape: vec![rows, columns],
            values: self.0.matrix(&at.x),
        });
        [Export::vector("gains", &at.x)].into_iter().chain(matrix).collect()
    }
}
