//! Lays two stencils along random directions, and has each point evaluated once.

use super::Sampling;
use super::directions::{Directions, Needs};
use super::inside::Inside;
use super::stencil::{Point, Stencil};
use crate::error::Result;
use crate::methods::step::Step;
use crate::oracle::{Batch, Level, Oracle, Probe, Shape, Threading, UsedFor};
use crate::random::Seed;
use crate::vector::widest;
use std::cell::Cell;
use std::marker::PhantomData;
use std::ops::Range;

/// Numbers in one block's directions: within the L1 cache when values are cheap, else 8 MB.
const CHEAP_BLOCK_ENTRIES: usize = 2048;
const COSTLY_BLOCK_ENTRIES: usize = 1 << 20;

// Samples and directions take the seed's children from 0 up, so these take them from the top down.
// Stored runs depend on the numbers.
const INNER_SAMPLE_STREAM: u64 = u64::MAX - 1;
const OUTER_SAMPLE_STREAM: u64 = u64::MAX - 2;
const INNER_LOOP_STREAM: u64 = u64::MAX - 2;
pub(super) const UNSEEN_PART_STREAM: u64 = u64::MAX - 1;

/// ξᵢ and ζᵢ of a step.
#[inline(always)]
pub fn samples(step: Seed, i: u64, shape: &Shape) -> [u64; 2] {
    let seed = step.child(i);
    [
        seed.child(INNER_SAMPLE_STREAM).index_below(shape.inner_samples),
        seed.child(OUTER_SAMPLE_STREAM).index_below(shape.outer_samples),
    ]
}

/// Where an estimate is taken, and how.
#[derive(Clone, Copy)]
pub struct Around<'a> {
    pub(super) oracle: &'a Oracle<'a>,
    anchors: &'a [&'a [f64]],
    x: &'a [f64],
    h: f64,
    pub(super) sampling: Sampling,
    pub(super) seed: Seed,
}

impl<'a> Around<'a> {
    /// `anchors` are one or two values of z.
    pub fn new(step: &Step<'a>, anchors: &'a [&'a [f64]], x: &'a [f64], h: f64, sampling: Sampling) -> Self {
        Self { oracle: step.oracle, anchors, x, h, sampling, seed: step.seed }
    }

    /// With random numbers of its own, for the update of this number in a step's inner loops.
    #[must_use]
    pub fn in_loop(self, update: u64) -> Self {
        Self { seed: self.seed.child(INNER_LOOP_STREAM).child(update), ..self }
    }

    /// Visits the values of g and f and the direction w of every sample in order, for samples that
    /// have one direction each.
    pub fn each<G: Stencil, F: Stencil>(self, mut visit: impl FnMut(G, F, &[f64])) -> Result<()> {
        let probing = Probing::<G, F>::new(self);
        let samples = self.sampling.b();
        let capacity = (probing.room() / probing.entries()).max(1);
        for first in (0..samples).step_by(capacity) {
            let block = Block { samples: first..samples.min(first + capacity as u64), directions: 0..1 };
            probing.visit(
                &block,
                None,
                #[inline(always)]
                |probed| {
                    if let (Some(g), Some(f)) = (probed.g, probed.f) {
                        visit(g, f, probed.w);
                    }
                },
            )?;
        }
        Ok(())
    }
}

/// Directions that are drawn and evaluated together.
pub struct Block {
    pub samples: Range<u64>,
    pub directions: Range<u64>,
}

/// One direction with its values. An objective has none if it does not use the direction, or if one
/// of them failed.
pub struct Probed<'a, G, F> {
    pub g: Option<G>,
    pub f: Option<F>,
    pub w: &'a [f64],
    pub u: &'a [f64],
}

/// The points of one sample that are asked for together.
#[derive(Clone, Copy)]
enum Part {
    Centres,
    /// Those along direction j.
    Along(u64),
}

/// ξᵢ and ζᵢ.
#[derive(Clone, Copy)]
struct Samples {
    inner: u64,
    outer: u64,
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

/// G is the stencil of g, and F that of f.
pub struct Probing<'a, G, F> {
    pub around: Around<'a>,
    pub needs: Needs,
    stencils: PhantomData<(G, F)>,
}

impl Part {
    #[inline(always)]
    fn holds(self, point: Point) -> bool {
        point.is_centre() == matches!(self, Self::Centres)
    }

    /// A sample's centres are needed if its first direction is.
    #[inline(always)]
    fn direction(self) -> u64 {
        match self {
            Self::Centres => 0,
            Self::Along(j) => j,
        }
    }
}

impl<'a, G: Stencil, F: Stencil> Probing<'a, G, F> {
    #[inline(always)]
    pub fn new(around: Around<'a>) -> Self {
        let any = |test: fn(&Point) -> bool| G::POINTS.iter().any(test) || F::POINTS.iter().any(test);
        let needs = Needs {
            w: any(|point| point.w != 0),
            u: any(|point| point.u != 0),
            together: any(|point| point.w != 0 && point.u != 0),
        };
        Self { around, needs, stencils: PhantomData }
    }

    #[inline(always)]
    pub fn used_for(&self) -> UsedFor {
        G::POINTS.iter().chain(F::POINTS).fold(UsedFor::default(), |all, point| all.and(point.used_for))
    }

    fn w_len(&self) -> usize {
        if self.needs.w { self.around.oracle.shape.p } else { 0 }
    }

    fn u_len(&self) -> usize {
        if self.needs.u { self.around.oracle.shape.u_len() } else { 0 }
    }

    /// The numbers in one direction.
    pub fn entries(&self) -> usize {
        self.w_len() + self.u_len()
    }

    /// The numbers that a block may hold.
    pub fn room(&self) -> usize {
        let oracle = self.around.oracle;
        if oracle.shape.threading == Threading::ByMethod && !oracle.is_recording() {
            CHEAP_BLOCK_ENTRIES
        } else {
            COSTLY_BLOCK_ENTRIES
        }
    }

    /// The values at every sample's centres, in one batch.
    pub fn centres(&self) -> Result<Vec<(G, F)>> {
        let mut scratch = Scratch::default();
        let samples = 0..self.around.sampling.b();
        for i in samples.clone() {
            self.push_probes(&mut scratch.probes, i, self.samples(i), Part::Centres, 0);
        }
        self.evaluate(&mut scratch)?;
        let mut values = scratch.values.into_iter();
        Ok(samples.map(|i| self.take_values(&mut values, Default::default(), i, Part::Centres)).collect())
    }

    /// Evaluates a block as one batch, and visits its directions in order. `centres` are those of
    /// its one sample, if they are already known.
    pub fn visit(&self, block: &Block, centres: Option<(G, F)>, mut visit: impl FnMut(Probed<G, F>)) -> Result<()> {
        let sampling = self.around.sampling;
        let count: usize = block.samples.clone().map(|i| self.directions_in(block, i).len()).sum();
        if count == 0 {
            return Ok(());
        }
        let mut scratch = SCRATCH.take().unwrap_or_default();
        self.lay_out(block, count, centres.is_none(), &mut scratch);
        self.evaluate(&mut scratch)?;

        let may_fail = self.around.oracle.may_fail;
        let mut values = scratch.values.iter().copied();
        let mut place = 0;
        widest(
            #[inline(always)]
            || {
                for i in block.samples.clone() {
                    let centres = match centres {
                        Some(known) => known,
                        None => self.take_values(&mut values, Default::default(), i, Part::Centres),
                    };
                    for j in self.directions_in(block, i) {
                        let (g, f) = self.take_values(&mut values, centres, i, Part::Along(j as u64));
                        visit(Probed {
                            g: (sampling.uses(Level::Inner, i, j as u64) && !(may_fail && has_failed(g))).then_some(g),
                            f: (sampling.uses(Level::Outer, i, j as u64) && !(may_fail && has_failed(f))).then_some(f),
                            w: &scratch.directions.w[place * self.w_len()..][..self.w_len()],
                            u: &scratch.directions.u[place * self.u_len()..][..self.u_len()],
                        });
                        place += 1;
                    }
                }
            },
        );
        SCRATCH.set(Some(scratch));
        Ok(())
    }

    #[inline(always)]
    fn directions_in(&self, block: &Block, i: u64) -> Range<usize> {
        block.directions.start as usize..block.directions.end.min(self.around.sampling.directions_of(i)) as usize
    }

    /// Draws the block's `count` directions, and lists its probes.
    #[inline(always)]
    fn lay_out(&self, block: &Block, count: usize, with_centres: bool, scratch: &mut Scratch) {
        let Around { oracle, anchors, sampling, seed, .. } = self.around;
        scratch.directions.resize(count, self.needs, &oracle.shape);
        scratch.probes.clear();
        let mut place = 0;
        for i in block.samples.clone() {
            let of_sample = seed.child(i);
            let seeds = self.directions_in(block, i).map(|j| of_sample.child(j as u64));
            scratch.directions.draw(place, seeds, self.needs, sampling.orthogonal, &oracle.shape, anchors);
            let samples = self.samples(i);
            if with_centres {
                self.push_probes(&mut scratch.probes, i, samples, Part::Centres, 0);
            }
            for j in self.directions_in(block, i) {
                self.push_probes(&mut scratch.probes, i, samples, Part::Along(j as u64), place);
                place += 1;
            }
        }
    }

    #[inline(always)]
    fn samples(&self, i: u64) -> Samples {
        let [inner, outer] = samples(self.around.seed, i, &self.around.oracle.shape);
        Samples { inner, outer }
    }

    /// `place` is that of the part's direction in the batch.
    #[inline(always)]
    fn push_probes(&self, probes: &mut Vec<Probe>, i: u64, samples: Samples, part: Part, place: usize) {
        let Around { h, sampling, .. } = self.around;
        let probe = |point: &Point, level: Level, sample: u64| Probe {
            level,
            anchor: point.anchor,
            used_for: point.used_for,
            direction: place as u32,
            along_w: h * f64::from(point.w),
            along_u: h * f64::from(point.u),
            sample,
        };
        if sampling.uses(Level::Inner, i, part.direction()) {
            for point in G::POINTS.iter().filter(|point| part.holds(**point)) {
                probes.push(probe(point, Level::Inner, samples.inner));
            }
        }
        if sampling.uses(Level::Outer, i, part.direction()) {
            for point in F::POINTS.iter().filter(|point| part.holds(**point)) {
                probes.push(probe(point, Level::Outer, samples.outer));
            }
        }
    }

    /// Reads back what [`Self::push_probes`] asked for, into the fields of its points.
    #[inline(always)]
    fn take_values(
        &self,
        values: &mut impl Iterator<Item = f64>,
        (mut g, mut f): (G, F),
        i: u64,
        part: Part,
    ) -> (G, F) {
        if self.around.sampling.uses(Level::Inner, i, part.direction()) {
            fill(&mut g, part, values);
        }
        if self.around.sampling.uses(Level::Outer, i, part.direction()) {
            fill(&mut f, part, values);
        }
        (g, f)
    }

    fn evaluate(&self, Scratch { directions, probes, values }: &mut Scratch) -> Result<()> {
        let Around { oracle, anchors, x, h, .. } = self.around;
        values.resize(probes.len(), 0.0);
        let batch = Batch { shape: &oracle.shape, anchors, x, w: &directions.w, u: &directions.u, probes };
        if oracle.bounds.is_open() {
            return oracle.evaluate(&batch, values);
        }
        let inside = Inside::new(oracle.bounds, anchors, x, h);
        let anchors: Vec<&[f64]> = inside.anchors.iter().map(Vec::as_slice).collect();
        oracle.evaluate(&Batch { anchors: &anchors, x: &inside.x, ..batch }, values)
    }
}

#[inline(always)]
fn fill(stencil: &mut impl Stencil, part: Part, values: &mut impl Iterator<Item = f64>) {
    stencil.for_each(
        #[inline(always)]
        |point, value| {
            if part.holds(point) {
                *value = values.next().expect("a value for each probe");
            }
        },
    );
}

#[inline(always)]
fn has_failed(mut stencil: impl Stencil) -> bool {
    let mut is_finite = true;
    stencil.for_each(|_, value| is_finite &= value.is_finite());
    !is_finite
}
