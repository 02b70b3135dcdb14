//! Lays a stencil of points along random directions, and evaluates each point once.

use super::directions::{Directions, Needs};
use super::{Key, Step};
use crate::error::Result;
use crate::oracle::{Batch, Feeds, Level, Probe};
use crate::random::Seed;
use crate::vector::widest;
use std::cell::Cell;
use std::ops::Range;

/// Numbers in one block's directions: within the L1 cache when values are cheap, else 8 MB.
const CHEAP_BLOCK_ENTRIES: usize = 2048;
const COSTLY_BLOCK_ENTRIES: usize = 1 << 20;

/// b₁ samples of g with ℓ₁ directions each, and b₂ of f with ℓ₂.
#[derive(Clone, Copy)]
pub struct Sampling {
    pub b1: u64,
    pub l1: u64,
    pub b2: u64,
    pub l2: u64,
}

impl Sampling {
    /// This many samples with one direction each.
    pub fn singles(b: u64) -> Self {
        Self { b1: b, l1: 1, b2: b, l2: 1 }
    }

    pub fn b(self) -> u64 {
        self.b1.max(self.b2)
    }

    pub fn l(self) -> u64 {
        self.l1.max(self.l2)
    }

    pub fn directions(self) -> u64 {
        self.b() * self.l()
    }

    /// Whether g and f use direction (i, j).
    #[inline(always)]
    fn levels(self, i: u64, j: u64) -> [bool; 2] {
        [i < self.b1 && j < self.l1, i < self.b2 && j < self.l2]
    }

    /// The directions in use for sample i.
    fn used(self, i: u64) -> u64 {
        (if i < self.b1 { self.l1 } else { 0 }).max(if i < self.b2 { self.l2 } else { 0 })
    }
}

/// `(anchor + w·h·w(i,j), x + u·h·u(i,j))`. With both zero it is evaluated once for each sample.
#[derive(Clone, Copy)]
pub struct Point {
    anchor: u8,
    w: i8,
    u: i8,
    pub feeds: Feeds,
}

/// A point at the first anchor. `feeds` holds the letters of the updates that use its value.
#[inline(always)]
pub fn at(w: i8, u: i8, feeds: &str) -> Point {
    let has = |letter: u8| feeds.bytes().any(|byte| byte == letter);
    Point { anchor: 0, w, u, feeds: Feeds { z: has(b'z'), v: has(b'v'), x: has(b'x') } }
}

/// A point at the second anchor.
#[inline(always)]
pub fn at_second(w: i8, u: i8, feeds: &str) -> Point {
    Point { anchor: 1, ..at(w, u, feeds) }
}

impl Point {
    fn is_centre(self) -> bool {
        self.w == 0 && self.u == 0
    }
}

/// Where and how often a stencil is laid.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub anchors: &'a [&'a [f64]],
    pub x: &'a [f64],
    pub sampling: Sampling,
    pub seed: Seed,
}

impl Step<'_> {
    /// The site of the update of x, which in a single loop serves all three.
    pub(super) fn site<'a>(&self, anchors: &'a [&'a [f64]], x: &'a [f64]) -> Site<'a> {
        Site { anchors, x, sampling: self.settings.sampling(), seed: self.seed }
    }

    /// The site of `count` updates in an inner loop, from the one of this number.
    pub(super) fn loop_site<'a>(&self, anchors: &'a [&'a [f64]], x: &'a [f64], first: u64, count: u64) -> Site<'a> {
        Site { anchors, x, sampling: Sampling::singles(count), seed: self.seed.child(u64::MAX - 2).child(first) }
    }
}

/// Directions that are drawn and evaluated together.
pub struct Block {
    pub samples: Range<u64>,
    pub directions: Range<u64>,
}

/// The values of g's and f's points.
pub type Values<const G: usize, const F: usize> = ([f64; G], [f64; F]);

/// One direction with its values. An objective that does not use the direction has none.
pub struct Probed<'a, const G: usize, const F: usize> {
    pub g: Option<[f64; G]>,
    pub f: Option<[f64; F]>,
    pub w: &'a [f64],
    pub u: &'a [f64],
}

#[derive(Default)]
struct Scratch {
    directions: Directions,
    probes: Vec<Probe>,
    values: Vec<f64>,
}

thread_local! {
    /// Taken out while in use, because rayon may run another block on a thread that waits.
    static SCRATCH: Cell<Option<Box<Scratch>>> = const { Cell::new(None) };
}

pub struct Probing<'a, const G: usize, const F: usize> {
    pub step: &'a Step<'a>,
    pub site: Site<'a>,
    g: [Point; G],
    f: [Point; F],
    pub needs: Needs,
}

impl<'a, const G: usize, const F: usize> Probing<'a, G, F> {
    #[inline(always)]
    pub fn new(step: &'a Step<'a>, site: Site<'a>, g: [Point; G], f: [Point; F]) -> Self {
        let any = |test: fn(&Point) -> bool| g.iter().chain(&f).any(test);
        let needs = Needs { w: any(|at| at.w != 0), u: any(|at| at.u != 0), together: any(|at| at.w * at.u != 0) };
        Self { step, site, g, f, needs }
    }

    #[inline(always)]
    pub fn feeds(&self, test: fn(Feeds) -> bool) -> bool {
        self.g.iter().chain(&self.f).any(|point| test(point.feeds))
    }

    /// The numbers in one direction.
    pub fn entries(&self) -> usize {
        let shape = &self.step.oracle.shape;
        usize::from(self.needs.w) * shape.p + usize::from(self.needs.u) * shape.u_len()
    }

    /// The numbers that a block may hold.
    pub fn room(&self) -> usize {
        if self.step.oracle.shape.cheap && !self.step.oracle.is_recording() {
            CHEAP_BLOCK_ENTRIES
        } else {
            COSTLY_BLOCK_ENTRIES
        }
    }

    /// Visits every direction in order, for samples that have one direction each.
    pub fn each(&self, mut visit: impl FnMut(Probed<G, F>)) -> Result<()> {
        let (b, capacity) = (self.site.sampling.b(), (self.room() / self.entries()).max(1));
        (0..b).step_by(capacity).try_for_each(|i| {
            self.visit(&Block { samples: i..b.min(i + capacity as u64), directions: 0..1 }, None, &mut visit)
        })
    }

    /// The values at every sample's centres, in one batch.
    pub fn centres(&self) -> Result<Vec<Values<G, F>>> {
        let mut scratch = Scratch::default();
        let samples = 0..self.site.sampling.b();
        samples.clone().for_each(|i| self.push_probes(&mut scratch.probes, i, self.samples(i), None));
        self.evaluate(&mut scratch)?;
        let mut values = scratch.values.into_iter();
        Ok(samples.map(|i| self.take_values(&mut values, ([0.0; G], [0.0; F]), i, None)).collect())
    }

    /// Evaluates a block as one batch, and visits its directions in order. `centres` are those of
    /// its one sample, if they are already known.
    pub fn visit(
        &self,
        block: &Block,
        centres: Option<Values<G, F>>,
        mut visit: impl FnMut(Probed<G, F>),
    ) -> Result<()> {
        let (shape, sampling) = (&self.step.oracle.shape, self.site.sampling);
        let columns = |i: u64| block.directions.start as usize..block.directions.end.min(sampling.used(i)) as usize;
        let count = block.samples.clone().map(|i| columns(i).len()).sum();
        if count == 0 {
            return Ok(());
        }
        let mut scratch = SCRATCH.take().unwrap_or_default();
        scratch.directions.resize(count, self.needs, shape);
        scratch.probes.clear();
        let (orthogonal, mut direction) = (self.step.settings.is_on(Key::Orthogonal), 0);
        for i in block.samples.clone() {
            let (seed, samples) = (self.site.seed.child(i), self.samples(i));
            let seeds = columns(i).map(|j| seed.child(j as u64));
            scratch.directions.draw(direction, seeds, self.needs, orthogonal, shape, self.site.anchors);
            if centres.is_none() {
                self.push_probes(&mut scratch.probes, i, samples, None);
            }
            for j in columns(i) {
                self.push_probes(&mut scratch.probes, i, samples, Some((j as u64, direction as u32)));
                direction += 1;
            }
        }
        self.evaluate(&mut scratch)?;

        let Directions { w, u } = &scratch.directions;
        let (w_len, u_len) = (usize::from(self.needs.w) * shape.p, usize::from(self.needs.u) * shape.u_len());
        let (mut values, mut direction) = (scratch.values.iter().copied(), 0);
        widest(
            #[inline(always)]
            || {
                for i in block.samples.clone() {
                    let centres =
                        centres.unwrap_or_else(|| self.take_values(&mut values, ([0.0; G], [0.0; F]), i, None));
                    for j in columns(i) {
                        let ((g, f), [has_g, has_f]) =
                            (self.take_values(&mut values, centres, i, Some(j as u64)), sampling.levels(i, j as u64));
                        let (w, u) = (&w[direction * w_len..][..w_len], &u[direction * u_len..][..u_len]);
                        visit(Probed { g: has_g.then_some(g), f: has_f.then_some(f), w, u });
                        direction += 1;
                    }
                }
            },
        );
        SCRATCH.set(Some(scratch));
        Ok(())
    }

    /// ξᵢ and ζᵢ.
    #[inline(always)]
    fn samples(&self, i: u64) -> [u64; 2] {
        let draw = |level: Level| {
            self.site
                .seed
                .child(i)
                .child(u64::MAX - 1 - level as u64)
                .index_below(self.step.oracle.shape.samples(level))
        };
        [draw(Level::Inner), draw(Level::Outer)]
    }

    /// Adds the probes along one direction (j, and its place in the batch), or else the centres.
    #[inline(always)]
    fn push_probes(&self, probes: &mut Vec<Probe>, i: u64, samples: [u64; 2], along: Option<(u64, u32)>) {
        let (h, (j, direction)) = (self.step.rates.h, along.unwrap_or_default());
        for (points, level) in [(&self.g[..], Level::Inner), (&self.f[..], Level::Outer)] {
            if self.site.sampling.levels(i, j)[level as usize] {
                for point in points.iter().filter(|point| point.is_centre() == along.is_none()) {
                    let (along_w, along_u, sample) =
                        (h * f64::from(point.w), h * f64::from(point.u), samples[level as usize]);
                    probes.push(Probe {
                        level,
                        anchor: point.anchor,
                        feeds: point.feeds,
                        direction,
                        along_w,
                        along_u,
                        sample,
                    });
                }
            }
        }
    }

    /// Reads back what [`Self::push_probes`] asked for, into the places of its points.
    #[inline(always)]
    fn take_values(
        &self,
        values: &mut impl Iterator<Item = f64>,
        (mut g, mut f): Values<G, F>,
        i: u64,
        j: Option<u64>,
    ) -> Values<G, F> {
        for (points, targets, level) in
            [(&self.g[..], &mut g[..], Level::Inner), (&self.f[..], &mut f[..], Level::Outer)]
        {
            if self.site.sampling.levels(i, j.unwrap_or(0))[level as usize] {
                for (point, target) in points.iter().zip(targets) {
                    if point.is_centre() == j.is_none() {
                        *target = values.next().expect("a value for each probe");
                    }
                }
            }
        }
        (g, f)
    }

    fn evaluate(&self, Scratch { directions, probes, values }: &mut Scratch) -> Result<()> {
        let (oracle, Site { anchors, x, .. }) = (self.step.oracle, self.site);
        values.resize(probes.len(), 0.0);
        oracle.evaluate(&Batch { shape: &oracle.shape, anchors, x, w: &directions.w, u: &directions.u, probes }, values)
    }
}
