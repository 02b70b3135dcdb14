//! Gaussian directions U for a matrix X that is seen only through X·z.
//!
//! The probes along one U multiply it by vectors from a plane. With an orthonormal basis q₁, q₂ of
//! that plane they see only `a₁q₁ᵀ + a₂q₂ᵀ`, where the `aᵢ = U qᵢ` are standard Gaussian. A
//! direction is stored as `[a₁, a₂, q₁, q₂]`. The rest of U is independent of all values, so the
//! rest of a weighted sum of U's is drawn once, with the same distribution, by [`Sum`].

use crate::random::Seed;
use crate::vector::{add_scaled, dot, norm, scale};
use nalgebra::{DMatrix, DMatrixView, DMatrixViewMut};

pub fn len(rows: usize, p: usize) -> usize {
    2 * (rows + p)
}

/// The pairs `(aᵢ, qᵢ)`.
fn terms(u: &[f64], p: usize) -> impl Iterator<Item = (&[f64], &[f64])> {
    let (a, q) = u.split_at(u.len() - 2 * p);
    a.chunks_exact(a.len() / 2).zip(q.chunks_exact(p))
}

/// A basis vector is left zero where the two vectors do not span a plane.
pub fn draw(seed: Seed, plane: [&[f64]; 2], u: &mut [f64]) {
    let p = plane[0].len();
    let (a, q) = u.split_at_mut(u.len() - 2 * p);
    seed.fill_gaussian(a);
    let (first, second) = q.split_at_mut(p);
    let normalise = |q: &mut [f64], source: &[f64]| {
        let length = norm(q);
        scale(q, if length > 1e-12 * norm(source) { 1.0 / length } else { 0.0 });
    };
    first.copy_from_slice(plane[0]);
    normalise(first, plane[0]);
    second.copy_from_slice(plane[1]);
    // Twice, since z + h̄v is nearly parallel to z and one pass leaves rounding along it.
    for _ in 0..2 {
        add_scaled(second, -dot(first, second), first);
    }
    normalise(second, plane[1]);
}

/// `target += factor · U z`, for z in the direction's plane.
pub fn add_product(target: &mut [f64], factor: f64, u: &[f64], z: &[f64]) {
    for (a, q) in terms(u, z.len()) {
        add_scaled(target, factor * dot(q, z), a);
    }
}

/// `matrix += factor · (a₁q₁ᵀ + a₂q₂ᵀ)`.
pub fn add_matrix(matrix: &mut [f64], factor: f64, u: &[f64], p: usize) {
    for (a, q) in terms(u, p) {
        for (row, a) in matrix.chunks_exact_mut(p).zip(a) {
            add_scaled(row, factor * a, q);
        }
    }
}

/// `Σ cₖ Uₖ`, gathered a block of directions at a time.
pub struct Sum {
    p: usize,
    seen: Vec<f64>,
    /// Σ cₖ².
    variance: f64,
    /// The plane, while all directions share one.
    plane: Vec<f64>,
    /// Σ cₖ² QₖQₖᵀ, once they do not.
    seen_covariance: Option<DMatrix<f64>>,
}

impl Sum {
    pub fn new(rows: usize, p: usize) -> Self {
        Self { p, seen: vec![0.0; rows * p], variance: 0.0, plane: Vec::new(), seen_covariance: None }
    }

    pub fn add(&mut self, weights: &[f64], directions: &[f64]) {
        let p = self.p;
        let rows = self.seen.len() / self.p;
        let count = 2 * weights.len();
        let mut a_all = Vec::with_capacity(rows * count);
        let mut weighted_q = Vec::with_capacity(p * count);
        if self.plane.is_empty() {
            self.plane = directions[2 * rows..][..2 * p].to_vec();
        }
        let mut shared = true;
        for (weight, u) in weights.iter().zip(directions.chunks_exact(len(rows, p))) {
            a_all.extend(&u[..2 * rows]);
            weighted_q.extend(u[2 * rows..].iter().map(|q| weight * q));
            shared &= u[2 * rows..] == self.plane;
        }
        let weighted_q = DMatrix::from_vec(p, count, weighted_q);
        let a_transposed = DMatrixView::from_slice_with_strides(&a_all, count, rows, rows, 1);
        // nalgebra is column-major, so it sees the sum transposed.
        let mut seen = DMatrixViewMut::from_slice(&mut self.seen, p, rows);
        if count > 5 {
            seen.gemm(1.0, &weighted_q, &a_transposed, 1.0);
        } else {
            seen.gemm(1.0, &weighted_q, &a_transposed.into_owned(), 1.0);
        }
        if !shared || self.seen_covariance.is_some() {
            let plane = DMatrixView::from_slice(&self.plane, p, 2);
            let covariance = self.seen_covariance.get_or_insert_with(|| plane * plane.transpose() * self.variance);
            covariance.gemm(1.0, &weighted_q, &weighted_q.transpose(), 1.0);
        }
        self.variance += dot(weights, weights);
    }

    /// Without the part that no probe saw, which is pure noise: the same mean, far less variance.
    pub fn seen_part(self) -> Vec<f64> {
        self.seen
    }

    /// The rest has independent rows of covariance `Σ cₖ² (I − QₖQₖᵀ)`.
    pub fn complete(mut self, seed: Seed) -> Vec<f64> {
        let p = self.p;
        let rows = self.seen.len() / self.p;
        if self.variance == 0.0 {
            return self.seen;
        }
        if let Some(seen_covariance) = self.seen_covariance {
            // The covariance is singular along z; the 1e-12 lets Cholesky through.
            let covariance = DMatrix::identity(p, p) * (1.0 + 1e-12) - seen_covariance / self.variance;
            // It fails only on weights that overflowed, and then the run has diverged.
            let root = covariance.cholesky().map_or_else(|| DMatrix::repeat(p, p, f64::NAN), |root| root.unpack());
            let noise = DMatrix::from_vec(p, rows, seed.gaussian(p * rows));
            DMatrixViewMut::from_slice(&mut self.seen, p, rows).gemm(self.variance.sqrt(), &root, &noise, 1.0);
            return self.seen;
        }
        let mut noise = vec![0.0; p];
        for (index, row) in self.seen.chunks_exact_mut(p).enumerate() {
            seed.child(index as u64).fill_gaussian(&mut noise);
            for q in self.plane.chunks_exact(p) {
                let along = dot(q, &noise);
                add_scaled(&mut noise, -along, q);
            }
            add_scaled(row, self.variance.sqrt(), &noise);
        }
        self.seen
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For fixed weights, Σ cₖUₖ has independent entries of variance Σ cₖ², whatever the planes.
    #[test]
    fn the_completed_sum_is_distributed_as_a_sum_of_full_gaussian_matrices() {
        let rows = 20_000;
        let p = 6;
        let weights = [1.0, -2.0, 0.5, 1.5];
        let z = Seed::new(1).gaussian(p);
        for shared_plane in [true, false] {
            let mut directions = vec![0.0; weights.len() * len(rows, p)];
            for (index, u) in (0..).zip(directions.chunks_exact_mut(len(rows, p))) {
                let other = Seed::new(2).child(if shared_plane || index == 1 { 0 } else { index }).gaussian(p);
                draw(Seed::new(3).child(index), [&z, &other], u);
            }
            let mut sum = Sum::new(rows, p);
            let mut times_z = vec![0.0; rows];
            for (weights, directions) in weights.chunks(2).zip(directions.chunks(2 * len(rows, p))) {
                sum.add(weights, directions);
                for (&weight, u) in weights.iter().zip(directions.chunks(len(rows, p))) {
                    add_product(&mut times_z, weight, u, &z);
                }
            }
            let sum = DMatrix::from_vec(p, rows, sum.complete(Seed::new(4)));
            let covariance = &sum * sum.transpose() / (rows as f64 * dot(&weights, &weights));
            assert!((covariance - DMatrix::identity(p, p)).amax() < 0.04);
            for (row, expected) in sum.as_slice().chunks(p).zip(times_z) {
                assert!((dot(row, &z) - expected).abs() < 1e-4, "the sum must agree with what the probes saw");
            }
        }
    }
}
