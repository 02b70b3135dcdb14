//! The paper's basis: x is X itself, row by row.

use super::{Basis, Deltas};
use crate::oracle::{Batch, Iterates, Probe, low_rank};
use crate::problems::Export;
use crate::vector::{add_scaled, dot, widest};
use rayon::prelude::*;

pub struct Matrix;

/// `matrix · z`, for a matrix that lies row by row.
pub fn product(matrix: &[f64], z: &[f64]) -> Vec<f64> {
    let mut delta = vec![0.0; matrix.len() / z.len()];
    widest(
        #[inline(always)]
        || {
            for (pixel, row) in delta.iter_mut().zip(matrix.chunks_exact(z.len())) {
                *pixel = dot(row, z);
            }
        },
    );
    delta
}

impl Basis for Matrix {
    fn delta(&self, x: &[f64], z: &[f64]) -> Vec<f64> {
        product(x, z)
    }

    fn exports(&self, at: &Iterates) -> Vec<Export> {
        vec![Export { name: "x", shape: vec![at.x.len() / at.z.len(), at.z.len()], values: at.x.clone() }]
    }

    fn deltas<'a>(&'a self, batch: &'a Batch, is_parallel: bool) -> Deltas<'a> {
        let products = Products::new(batch, is_parallel);
        Box::new(move |probe, z, _| {
            widest(
                #[inline(always)]
                || products.delta(batch, probe, z),
            )
        })
    }

    fn is_matrix(&self) -> bool {
        true
    }
}

/// X times each anchor, and then times each w.
struct Products(Vec<Vec<f64>>);

impl Products {
    /// A large X is read once, a band of rows at a time, for all the vectors.
    fn new(batch: &Batch, is_parallel: bool) -> Self {
        const BAND_ENTRIES: usize = 2048;
        const PARALLEL_ENTRIES: usize = 150_000;
        let p = batch.shape.p;
        let vectors: Vec<&[f64]> = batch.anchors.iter().copied().chain(batch.w.chunks(p)).collect();
        if vectors.len() == 1 {
            return Self(vec![product(batch.x, vectors[0])]);
        }
        let rows = batch.x.len() / p;
        let parts = if is_parallel && batch.x.len() * vectors.len() > PARALLEL_ENTRIES {
            rayon::current_num_threads()
        } else {
            1
        };
        let of_part = |part: &[f64]| {
            let mut products = vec![Vec::with_capacity(rows); vectors.len()];
            widest(
                #[inline(always)]
                || {
                    for band in part.chunks(BAND_ENTRIES.next_multiple_of(p)) {
                        for (product, vector) in products.iter_mut().zip(&vectors) {
                            for row in band.chunks_exact(p) {
                                product.push(dot(row, vector));
                            }
                        }
                    }
                },
            );
            products
        };
        let joined = |mut first: Vec<Vec<f64>>, second: Vec<Vec<f64>>| {
            first.iter_mut().zip(second).for_each(|(first, second)| first.extend(second));
            first
        };
        Self(batch.x.par_chunks(rows.div_ceil(parts) * p).map(of_part).reduce_with(joined).unwrap_or_default())
    }

    /// (X + tU)(z + sw) = Xz + s·Xw + t·U(z + sw).
    #[inline(always)]
    fn delta(&self, batch: &Batch, probe: &Probe, z: &mut Vec<f64>) -> Vec<f64> {
        batch.locate_z(probe, z);
        let mut delta = self.0[probe.anchor as usize].clone();
        if probe.along_w != 0.0 {
            add_scaled(&mut delta, probe.along_w, &self.0[batch.anchors.len() + probe.direction as usize]);
        }
        if probe.along_u != 0.0 {
            low_rank::add_product(&mut delta, probe.along_u, batch.u(probe.direction), z);
        }
        delta
    }
}
