//! The Gaussian directions w(i,j) and u(i,j), each from a stream of its own.

use crate::oracle::{Shape, low_rank};
use crate::random::Seed;
use crate::vector::{add_scaled, dot, norm, scale, widest};

/// The children of a direction's seed.
const W_STREAM: u64 = 0;
const U_STREAM: u64 = 1;

/// Which directions a stencil moves along.
#[derive(Clone, Copy)]
pub struct Needs {
    pub w: bool,
    pub u: bool,
    /// Some probe moves along both at once.
    pub together: bool,
}

#[derive(Default)]
pub struct Directions {
    pub w: Vec<f64>,
    pub u: Vec<f64>,
}

impl Directions {
    pub fn resize(&mut self, count: usize, needs: Needs, shape: &Shape) {
        self.w.resize(if needs.w { count * shape.p } else { 0 }, 0.0);
        self.u.resize(if needs.u { count * shape.u_len() } else { 0 }, 0.0);
    }

    /// Fills the directions from `first` on with those of one sample, one for each seed.
    pub fn draw(
        &mut self,
        first: usize,
        seeds: impl ExactSizeIterator<Item = Seed> + Clone,
        needs: Needs,
        orthogonal: bool,
        shape: &Shape,
        anchors: &[&[f64]],
    ) {
        let p = shape.p;
        let u_len = shape.u_len();
        let count = seeds.len();
        let fill = |directions: &mut [f64], len: usize, stream: u64| {
            let directions = &mut directions[first * len..][..count * len];
            for (direction, seed) in directions.chunks_exact_mut(len).zip(seeds.clone()) {
                seed.child(stream).fill_gaussian(direction);
            }
            if orthogonal {
                directions.chunks_mut(len * len).for_each(|set| {
                    widest(
                        #[inline(always)]
                        || orthogonalise(set, len),
                    )
                });
            }
        };
        if needs.w {
            fill(&mut self.w, p, W_STREAM);
        }
        if needs.u && shape.matrix_rows.is_none() {
            fill(&mut self.u, u_len, U_STREAM);
        } else if needs.u {
            for (index, seed) in (first..).zip(seeds) {
                let other = if needs.together { &self.w[index * p..][..p] } else { anchors[anchors.len() - 1] };
                low_rank::draw(seed.child(U_STREAM), [anchors[0], other], &mut self.u[index * u_len..][..u_len]);
            }
        }
    }
}

/// w(i,j) and u(i,j) of a step, written out.
pub fn direction(step: Seed, i: u64, j: u64, shape: &Shape) -> [Vec<f64>; 2] {
    [(W_STREAM, shape.p), (U_STREAM, shape.d)].map(|(stream, len)| step.child(i).child(j).child(stream).gaussian(len))
}

/// Gram–Schmidt that keeps each length. Every direction stays Gaussian, so no estimate is biased.
#[inline(always)]
fn orthogonalise(set: &mut [f64], len: usize) {
    let lengths: Vec<f64> = set.chunks_exact(len).map(norm).collect();
    for (index, length) in lengths.into_iter().enumerate() {
        let (direction, later) = set[index * len..].split_at_mut(len);
        scale(direction, length / norm(direction));
        for other in later.chunks_exact_mut(len) {
            add_scaled(other, -dot(direction, other) / (length * length), direction);
        }
    }
}
