//! The means over samples and directions.
//!
//! The work is cut into blocks that depend on the sizes alone and are summed in order. So memory is
//! bounded, and the bits do not depend on the number of threads.

use super::probing::{Around, Block, Probed, Probing, UNSEEN_PART_STREAM};
use super::stencil::Stencil;
use crate::error::{Result, require};
use crate::limits;
use crate::oracle::{Threading, Variable, low_rank};
use crate::vector::add_scaled;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// Below this many numbers in all directions, waking a thread costs more than it saves.
const PARALLEL_ENTRIES: usize = 16_000;
/// Blocks whose partial sums are held at once.
const WAVE_BLOCKS: u64 = 256;
/// With fewer directions in a block, adding up the blocks would cost as much as computing them.
const LEAST_BLOCK_DIRECTIONS: usize = 8;

/// Second differences of g: twice in z, and once in each of x and z.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "[f64; 2]", into = "[f64; 2]")]
pub struct Curvatures {
    pub zz: f64,
    pub xz: f64,
}

impl From<[f64; 2]> for Curvatures {
    fn from([zz, xz]: [f64; 2]) -> Self {
        Self { zz, xz }
    }
}

impl From<Curvatures> for [f64; 2] {
    fn from(curvatures: Curvatures) -> Self {
        [curvatures.zz, curvatures.xz]
    }
}

impl Curvatures {
    #[inline(always)]
    pub fn add_scaled(&mut self, factor: f64, other: Self) {
        self.zz += factor * other.zz;
        self.xz += factor * other.xz;
    }
}

/// One direction's share of each estimate: the factors of w for z, v and y, and that of u for x.
#[derive(Clone, Copy)]
pub struct Terms {
    pub z: f64,
    pub v: f64,
    pub y: f64,
    pub x: f64,
    /// Averaged as they are.
    pub curvatures: Curvatures,
}

pub const NO_TERMS: Terms = Terms { z: 0.0, v: 0.0, y: 0.0, x: 0.0, curvatures: Curvatures { zz: 0.0, xz: 0.0 } };

/// The means of the terms. A vector that no point is used for is empty.
#[derive(Clone, Debug, Default)]
pub struct Estimates {
    pub z: Vec<f64>,
    pub v: Vec<f64>,
    pub y: Vec<f64>,
    pub x: Vec<f64>,
    pub curvatures: Curvatures,
}

impl Estimates {
    fn add(&mut self, part: Self) {
        let pairs = [(&mut self.z, part.z), (&mut self.v, part.v), (&mut self.y, part.y), (&mut self.x, part.x)];
        for (total, part) in pairs {
            if total.is_empty() {
                *total = part;
            } else {
                add_scaled(total, 1.0, &part);
            }
        }
        self.curvatures.add_scaled(1.0, part.curvatures);
    }
}

impl Around<'_> {
    /// The mean of g's terms over b₁ℓ₁ directions, plus that of f's over b₂ℓ₂. Each function gets
    /// its objective's values around one direction, and w.
    #[inline]
    pub fn mean<G: Stencil, F: Stencil>(
        self,
        of_g: impl Fn(G, &[f64]) -> Terms + Sync,
        of_f: impl Fn(F, &[f64]) -> Terms + Sync,
    ) -> Result<Estimates> {
        let shape = &self.oracle.shape;
        let summing = Summing { probing: Probing::new(self), of_g, of_f };
        // Directions for a matrix come in a short form, and have a sum of their own.
        let matrix_rows = shape.matrix_rows.filter(|_| summing.probing.needs.u);
        let mut matrix = matrix_rows.map(|rows| low_rank::Sum::new(rows, shape.p));

        let whole = Block { samples: 0..self.sampling.b(), directions: 0..self.sampling.l() };
        let mut total = if summing.all_entries() <= summing.probing.room() {
            summing.block(&whole, None, matrix.as_mut())?
        } else {
            summing.in_blocks(matrix.as_mut())?
        };
        match matrix {
            Some(matrix) if self.sampling.low_rank => total.x = matrix.seen_part(),
            Some(matrix) => total.x = matrix.complete(self.seed.child(UNSEEN_PART_STREAM)),
            None => {}
        }
        Ok(total)
    }
}

struct Summing<'a, G, F, OfG, OfF> {
    probing: Probing<'a, G, F>,
    of_g: OfG,
    of_f: OfF,
}

impl<G: Stencil, F: Stencil, OfG, OfF> Summing<'_, G, F, OfG, OfF>
where
    OfG: Fn(G, &[f64]) -> Terms + Sync,
    OfF: Fn(F, &[f64]) -> Terms + Sync,
{
    /// The numbers in all directions.
    fn all_entries(&self) -> usize {
        let sampling = self.probing.around.sampling;
        (sampling.b() * sampling.l()) as usize * self.probing.entries()
    }

    /// One block's share of the means. That of x goes to `matrix`, if there is one.
    fn block(&self, block: &Block, centres: Option<(G, F)>, matrix: Option<&mut low_rank::Sum>) -> Result<Estimates> {
        let Around { oracle, sampling, .. } = self.probing.around;
        let g_share = 1.0 / (sampling.b1 * sampling.l1) as f64;
        let f_share = 1.0 / (sampling.b2 * sampling.l2) as f64;
        let used_for = self.probing.used_for();
        let zeros = |variable, len| if used_for.includes(variable) { vec![0.0; len] } else { Vec::new() };
        let mut sums = Estimates {
            z: zeros(Variable::Z, oracle.shape.p),
            v: zeros(Variable::V, oracle.shape.p),
            y: zeros(Variable::Y, oracle.shape.p),
            x: if matrix.is_some() { Vec::new() } else { zeros(Variable::X, oracle.shape.d) },
            curvatures: Curvatures::default(),
        };
        let mut matrix_weights = Vec::new();
        let mut matrix_directions = Vec::new();

        self.probing.visit(
            block,
            centres,
            #[inline(always)]
            |Probed { g, f, w, u }| {
                let g = if let Some(values) = g { (self.of_g)(values, w) } else { NO_TERMS };
                let f = if let Some(values) = f { (self.of_f)(values, w) } else { NO_TERMS };
                let mean = |of_g: f64, of_f: f64| g_share * of_g + f_share * of_f;
                add_scaled(&mut sums.z, mean(g.z, f.z), w);
                add_scaled(&mut sums.v, mean(g.v, f.v), w);
                add_scaled(&mut sums.y, mean(g.y, f.y), w);
                add_scaled(&mut sums.x, mean(g.x, f.x), u);
                sums.curvatures.add_scaled(g_share, g.curvatures);
                if matrix.is_some() {
                    matrix_weights.push(mean(g.x, f.x));
                    matrix_directions.extend_from_slice(u);
                }
            },
        )?;
        if let Some(matrix) = matrix.filter(|_| !matrix_weights.is_empty()) {
            matrix.add(&matrix_weights, &matrix_directions);
        }
        Ok(sums)
    }

    /// The directions in a block.
    fn capacity(&self) -> Result<u64> {
        let sampling = self.probing.around.sampling;
        let capacity = (self.probing.room() / self.probing.entries()).max(LEAST_BLOCK_DIRECTIONS) as u64;
        if !sampling.orthogonal {
            return Ok(capacity);
        }
        // The orthogonal directions of one sample must be drawn together.
        let l = sampling.l();
        require!(
            l as usize * self.probing.entries() <= limits::ORTHOGONAL_ENTRIES,
            "`l` = {l} orthogonal directions of this size would take more than {} MB",
            limits::ORTHOGONAL_ENTRIES * size_of::<f64>() / 1_000_000
        );
        Ok(capacity.max(l))
    }

    /// A block holds whole samples or, when one sample has too many directions, a part of one.
    fn in_blocks(&self, mut matrix: Option<&mut low_rank::Sum>) -> Result<Estimates> {
        let Around { oracle, sampling, .. } = self.probing.around;
        let capacity = self.capacity()?;
        let samples_in_block = (capacity / sampling.l()).max(1);
        let parts_of_sample = sampling.l().div_ceil(capacity);
        let blocks = sampling.b().div_ceil(samples_in_block) * parts_of_sample;
        // The parts of one sample share its centres, so those are evaluated beforehand.
        let centres = if parts_of_sample > 1 { Some(self.probing.centres()?) } else { None };
        let sum_block = |index: u64, matrix: Option<&mut low_rank::Sum>| {
            let i = index / parts_of_sample * samples_in_block;
            let j = index % parts_of_sample * capacity;
            let block = Block {
                samples: i..sampling.b().min(i + samples_in_block),
                directions: j..sampling.l().min(j + capacity),
            };
            self.block(&block, centres.as_ref().map(|centres| centres[i as usize]), matrix)
        };

        let mut total = Estimates::default();
        let may_split = oracle.shape.threading == Threading::ByMethod && oracle.control.parallel && matrix.is_none();
        if may_split && self.all_entries() >= PARALLEL_ENTRIES {
            for first in (0..blocks).step_by(WAVE_BLOCKS as usize) {
                let wave = (0..WAVE_BLOCKS.min(blocks - first) as usize).into_par_iter();
                let sums: Vec<_> = wave.map(|index| sum_block(first + index as u64, None)).collect();
                for sum in sums {
                    total.add(sum?);
                }
            }
        } else {
            for index in 0..blocks {
                total.add(sum_block(index, matrix.as_deref_mut())?);
            }
        }
        Ok(total)
    }
}
