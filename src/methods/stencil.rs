//! The finite-difference average that every method is made of.
//!
//! A method lists the points at which it wants g and f around each direction, and says how their
//! values weigh that direction. This file takes the means over i and j. Work is cut into blocks that
//! depend on the sizes alone and are summed in order, so memory is bounded and the bits ignore the
//! thread count.

use super::probing::{Block, Point, Probing, Site, Values};
use super::{Key, Step};
use crate::error::{Result, require};
use crate::limits;
use crate::oracle::low_rank;
use crate::vector::add_scaled;
use rayon::prelude::*;

/// Below this many numbers in all directions, waking a thread costs more than it saves.
const PARALLEL_ENTRIES: usize = 16_000;
/// Blocks whose partial sums are held at once.
const WAVE_BLOCKS: u64 = 256;
/// With fewer directions in a block, adding up the blocks would cost as much as computing them.
const LEAST_BLOCK_DIRECTIONS: usize = 8;

/// One direction's share: the factors of w in the estimates for z and v, and of u in that for x.
#[derive(Clone, Copy)]
pub struct Terms {
    pub z: f64,
    pub v: f64,
    pub x: f64,
    /// g's are averaged as they are.
    pub scalars: [f64; 2],
}

pub const NO_TERMS: Terms = Terms { z: 0.0, v: 0.0, x: 0.0, scalars: [0.0; 2] };

/// The means of the terms. A vector that no point feeds is empty.
#[derive(Clone, Debug, Default)]
pub struct Estimates {
    pub z: Vec<f64>,
    pub v: Vec<f64>,
    pub x: Vec<f64>,
    pub(super) scalars: [f64; 2],
}

/// The points of one objective, and how their values (with w) weigh a direction.
pub struct Side<const N: usize, Weigh: Fn([f64; N], &[f64]) -> Terms + Sync> {
    pub points: [Point; N],
    pub weigh: Weigh,
}

impl Step<'_> {
    /// `mean over b₁ℓ₁ of g's terms + mean over b₂ℓ₂ of f's`.
    #[inline]
    pub(super) fn average<const G: usize, const F: usize>(
        &self,
        site: Site,
        g: Side<G, impl Fn([f64; G], &[f64]) -> Terms + Sync>,
        f: Side<F, impl Fn([f64; F], &[f64]) -> Terms + Sync>,
    ) -> Result<Estimates> {
        let (probing, shape, sampling) =
            (Probing::new(self, site, g.points, f.points), &self.oracle.shape, site.sampling);
        let (g_share, f_share) = (1.0 / (sampling.b1 * sampling.l1) as f64, 1.0 / (sampling.b2 * sampling.l2) as f64);
        let sum_block = |block: &Block, centres: Option<Values<G, F>>, matrix: Option<&mut low_rank::Sum>| {
            let zeros = |fed: bool, len: usize| vec![0.0; if fed { len } else { 0 }];
            let (z, v) =
                (zeros(probing.feeds(|feeds| feeds.z), shape.p), zeros(probing.feeds(|feeds| feeds.v), shape.p));
            let mut sums =
                Estimates { z, v, x: zeros(probing.needs.u && matrix.is_none(), shape.d), scalars: [0.0; 2] };
            let (mut u_weights, mut u_all) = (Vec::new(), Vec::new());
            probing.visit(
                block,
                centres,
                #[inline(always)]
                |probed| {
                    let of_g = probed.g.map_or(
                        NO_TERMS,
                        #[inline(always)]
                        |values| (g.weigh)(values, probed.w),
                    );
                    let of_f = probed.f.map_or(
                        NO_TERMS,
                        #[inline(always)]
                        |values| (f.weigh)(values, probed.w),
                    );
                    let mean = |g: f64, f: f64| g_share * g + f_share * f;
                    add_scaled(&mut sums.z, mean(of_g.z, of_f.z), probed.w);
                    add_scaled(&mut sums.v, mean(of_g.v, of_f.v), probed.w);
                    add_scaled(&mut sums.x, mean(of_g.x, of_f.x), probed.u);
                    add_scaled(&mut sums.scalars, g_share, &of_g.scalars);
                    if matrix.is_some() {
                        u_weights.push(mean(of_g.x, of_f.x));
                        u_all.extend_from_slice(probed.u);
                    }
                },
            )?;
            if let Some(matrix) = matrix.filter(|_| !u_weights.is_empty()) {
                matrix.add(&u_weights, &u_all);
            }
            Ok(sums)
        };

        let mut matrix = shape.matrix_rows.filter(|_| probing.needs.u).map(|rows| low_rank::Sum::new(rows, shape.p));
        let mut total = if sampling.directions() as usize * probing.entries() <= probing.room() {
            sum_block(&Block { samples: 0..sampling.b(), directions: 0..sampling.l() }, None, matrix.as_mut())?
        } else {
            in_blocks(&probing, matrix.as_mut(), &sum_block)?
        };
        if let Some(matrix) = matrix {
            total.x = if self.settings.is_on(Key::LowRank) {
                matrix.seen_part()
            } else {
                matrix.complete(site.seed.child(u64::MAX - 1))
            };
        }
        Ok(total)
    }
}

type SumBlock<'a, const G: usize, const F: usize> =
    dyn Fn(&Block, Option<Values<G, F>>, Option<&mut low_rank::Sum>) -> Result<Estimates> + Sync + 'a;

/// Blocks of whole samples or, when one sample has too many directions, of parts of one.
fn in_blocks<const G: usize, const F: usize>(
    probing: &Probing<G, F>,
    mut matrix: Option<&mut low_rank::Sum>,
    sum_block: &SumBlock<G, F>,
) -> Result<Estimates> {
    let (oracle, entries) = (probing.step.oracle, probing.entries());
    let (b, l) = (probing.site.sampling.b(), probing.site.sampling.l());
    let mut capacity = (probing.room() / entries).max(LEAST_BLOCK_DIRECTIONS) as u64;
    if probing.step.settings.is_on(Key::Orthogonal) {
        let megabytes = limits::ORTHOGONAL_ENTRIES / 125_000;
        require!(
            l as usize * entries <= limits::ORTHOGONAL_ENTRIES,
            "`l` = {l} orthogonal directions of this size would take more than {megabytes} MB"
        );
        capacity = capacity.max(l);
    }
    let (samples, parts) = ((capacity / l).max(1), l.div_ceil(capacity));
    let centres = if parts > 1 { Some(probing.centres()?) } else { None };
    let run = |index: u64, matrix: Option<&mut low_rank::Sum>| {
        let (i, j) = (index / parts * samples, index % parts * capacity);
        let block = Block { samples: i..b.min(i + samples), directions: j..l.min(j + capacity) };
        sum_block(&block, centres.as_ref().map(|centres| centres[i as usize]), matrix)
    };
    let (count, mut total) = (b.div_ceil(samples) * parts, Estimates::default());
    if oracle.shape.cheap
        && oracle.control.parallel
        && (b * l) as usize * entries >= PARALLEL_ENTRIES
        && matrix.is_none()
    {
        for first in (0..count).step_by(WAVE_BLOCKS as usize) {
            let wave = (0..WAVE_BLOCKS.min(count - first) as usize).into_par_iter();
            let sums: Vec<_> = wave.map(|index| run(first + index as u64, None)).collect();
            sums.into_iter().try_for_each(|sum| sum.map(|sum| total.add(sum)))?;
        }
    } else {
        (0..count).try_for_each(|index| run(index, matrix.as_deref_mut()).map(|sum| total.add(sum)))?;
    }
    Ok(total)
}

impl Estimates {
    fn add(&mut self, other: Self) {
        for (total, part) in [(&mut self.z, other.z), (&mut self.v, other.v), (&mut self.x, other.x)] {
            if total.is_empty() {
                *total = part;
            } else {
                add_scaled(total, 1.0, &part);
            }
        }
        add_scaled(&mut self.scalars, 1.0, &other.scalars);
    }
}
