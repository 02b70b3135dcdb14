//! The probes of one step, which make one batch, and the differences that come of them.
//!
//! All vectors have their full length, with NaN where a coordinate was not probed or a value failed.

use super::lengths::Lengths;
use crate::error::Result;
use crate::oracle::{Anchor, Batch, Iterates, Level, Limits, Oracle, Probe, Shape, UsedFor, Variable};
use crate::random::Seed;
use crate::vector::{largest_ratio, pairwise, plus_scaled};
use std::cell::Cell;

/// One of several interleaved blocks of coordinates.
#[derive(Clone, Copy)]
pub struct Axes {
    dimension: usize,
    first: usize,
    pub blocks: usize,
}

impl Axes {
    /// The block of at most `most` coordinates whose turn it is.
    pub fn new(dimension: usize, most: usize, turn: u64) -> Self {
        let blocks = dimension.div_ceil(most);
        Self { dimension, first: (turn % blocks as u64) as usize, blocks }
    }

    pub fn iter(self) -> impl ExactSizeIterator<Item = usize> {
        (self.first..self.dimension).step_by(self.blocks)
    }

    pub fn len(self) -> usize {
        self.iter().len()
    }
}

/// A move of z or v, with the samples of g that it came from.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct PastStep {
    pub direction: Vec<f64>,
    pub samples: Vec<u64>,
}

/// What one step probes.
pub struct Layout<'a> {
    pub z_axes: Axes,
    pub x_axes: Axes,
    pub g_samples: Vec<u64>,
    pub f_samples: Vec<u64>,
    /// A full step probes for v and x too.
    pub is_full: bool,
    /// Central differences in z, which also give the diagonal of g's Hessian.
    pub is_sweep: bool,
    pub probes_g_in_x: bool,
    pub probes_f_in_x: bool,
    /// The last moves of z and of v. g's curvature is measured along each.
    pub past_steps: [&'a PastStep; 2],
    /// Pairs of a sample of g and one of f, which are probed along v alone.
    pub line_samples: Vec<[u64; 2]>,
}

/// From one sample of g. A vector that the step does not need is empty.
pub struct OfInner {
    pub value: f64,
    /// ∇_z g.
    pub gradient: Vec<f64>,
    /// The diagonal of ∇²_zz g.
    pub diagonal: Vec<f64>,
    /// ∇²_zz g v.
    pub hessian_product: Vec<f64>,
    /// ∇²_xz g v.
    pub cross_product: Vec<f64>,
}

/// From one sample of f.
pub struct OfOuter {
    pub value: f64,
    pub in_z: Vec<f64>,
    pub in_x: Vec<f64>,
}

/// The first two derivatives along a vector.
#[derive(Clone, Copy)]
pub struct Derivatives {
    pub slope: f64,
    pub curvature: f64,
}

pub struct Differences {
    pub inner: Vec<OfInner>,
    pub outer: Vec<OfOuter>,
    /// Of g along the two past steps.
    pub along_steps: [Derivatives; 2],
    /// Of g and of f.
    pub along_v: [Derivatives; 2],
}

/// The batch's directions are v, the two past steps, and then the axes.
const RAYS: usize = 3;
const ALONG_V: usize = 0;

thread_local! {
    /// Room for a batch's directions in z and in x. It is all zeros between steps, so that an axis costs one store.
    static DIRECTIONS: Cell<[Vec<f64>; 2]> = const { Cell::new([Vec::new(), Vec::new()]) };
}

impl Layout<'_> {
    pub fn cost(&self) -> u64 {
        let (in_z, in_x) = (self.z_axes.len(), self.x_axes.len());
        let when = |condition: bool, count: usize| if condition { count } else { 0 };
        let of_g =
            1 + in_z + when(self.is_sweep, in_z) + when(self.is_full, 1 + in_z) + when(self.probes_g_in_x, 2 * in_x);
        let of_f = 1 + when(self.is_full, in_z) + when(self.probes_f_in_x, in_x);
        let lines = self.past_steps.iter().map(|past| past.samples.len()).sum::<usize>() + 2 * self.line_samples.len();
        (self.g_samples.len() * of_g + self.f_samples.len() * of_f + 3 * lines) as u64
    }

    /// `diagonal` is g's curvature as far as it is known, with which forward differences lose their bias.
    pub fn evaluate(
        &self,
        oracle: &Oracle,
        at: &Iterates,
        lengths: &Lengths,
        diagonal: &[f64],
        seed: Seed,
    ) -> Result<Differences> {
        let rays = [&at.v[..], &self.past_steps[0].direction, &self.past_steps[1].direction];
        // No coordinate goes further along a ray than along its axis.
        let ray_lengths = rays.map(|ray| Some(largest_ratio(ray, &lengths.g_in_z).recip()).filter(|t| t.is_normal()));
        let mut prober = Prober {
            layout: self,
            x: &at.x,
            x_limits: &oracle.bounds.x,
            lengths,
            diagonal,
            ray_lengths,
            seed,
            probes: Vec::new(),
            values: None,
        };
        prober.differences();
        debug_assert!(prober.probes.len() as u64 <= self.cost());

        let z = inside(&at.z, [&lengths.g_in_z, &lengths.f_in_z], &oracle.bounds.z);
        let shifted = plus_scaled(&z, ray_lengths[ALONG_V].unwrap_or(0.0), &at.v);
        let mut values = vec![0.0; prober.probes.len()];
        self.with_directions(&oracle.shape, rays, |w, u| {
            let batch =
                Batch { shape: &oracle.shape, anchors: &[&z, &shifted], x: &at.x, w, u, probes: &prober.probes };
            oracle.evaluate(&batch, &mut values)
        })?;
        prober.values = Some(values.into_iter());
        Ok(prober.differences())
    }

    fn with_directions<T>(&self, shape: &Shape, rays: [&[f64]; RAYS], work: impl FnOnce(&[f64], &[f64]) -> T) -> T {
        let (p, u_len) = (shape.p, shape.u_len());
        let count = RAYS + self.z_axes.len().max(self.x_axes.len());
        let [mut w, mut u] = DIRECTIONS.take();
        w.resize(w.len().max(count * p), 0.0);
        u.resize(u.len().max(count * u_len), 0.0);
        let set_axes = |w: &mut [f64], u: &mut [f64], entry: f64| {
            for (direction, axis) in (RAYS..).zip(self.z_axes.iter()) {
                w[direction * p + axis] = entry;
            }
            for (direction, axis) in (RAYS..).zip(self.x_axes.iter()) {
                // An entry of a matrix is the outer product of two axes.
                let places = shape.matrix_rows.map_or([axis; 2], |rows| [axis / p, 2 * rows + axis % p]);
                places.into_iter().for_each(|place| u[direction * u_len + place] = entry);
            }
        };
        for (direction, ray) in rays.into_iter().enumerate() {
            w[direction * p..][..ray.len()].copy_from_slice(ray);
        }
        set_axes(&mut w, &mut u, 1.0);
        let outcome = work(&w[..count * p], &u[..count * u_len]);
        set_axes(&mut w, &mut u, 0.0);
        w[..RAYS * p].fill(0.0);
        DIRECTIONS.set([w, u]);
        outcome
    }
}

/// The nearest point from which a probe along v and then along an axis stays within the bounds.
fn inside(point: &[f64], lengths: [&[f64]; 2], limits: &Limits) -> Vec<f64> {
    let moved = |index: usize| {
        let ([min, max], margin) = (limits.of(index), 2.0 * lengths[0][index].max(lengths[1][index]));
        point[index].max(min + margin).min(max - margin)
    };
    (0..point.len()).map(moved).collect()
}

/// Goes through the same code twice: once to list the probes, and once with their values.
struct Prober<'a> {
    layout: &'a Layout<'a>,
    x: &'a [f64],
    x_limits: &'a Limits,
    lengths: &'a Lengths,
    diagonal: &'a [f64],
    /// `None` for a ray that is zero.
    ray_lengths: [Option<f64>; RAYS],
    seed: Seed,
    probes: Vec<Probe>,
    values: Option<std::vec::IntoIter<f64>>,
}

impl Prober<'_> {
    fn value(&mut self, probe: Probe) -> f64 {
        let Some(values) = &mut self.values else {
            self.probes.push(probe);
            return f64::NAN;
        };
        values.next().filter(|value| value.is_finite()).unwrap_or(f64::NAN)
    }

    fn differences(&mut self) -> Differences {
        let layout = self.layout;
        let line = |level: Level| layout.line_samples.iter().map(|pair| pair[level as usize]).collect::<Vec<_>>();
        Differences {
            inner: layout.g_samples.iter().map(|&sample| self.of_inner(sample)).collect(),
            outer: layout.f_samples.iter().map(|&sample| self.of_outer(sample)).collect(),
            along_steps: [0, 1].map(|step| self.along(1 + step, Level::Inner, &layout.past_steps[step].samples)),
            along_v: [Level::Inner, Level::Outer].map(|level| self.along(ALONG_V, level, &line(level))),
        }
    }

    /// A probe's length with a random sign, so that the error of a forward difference has a mean of zero.
    fn offset(&self, level: Level, variable: Variable, axis: usize) -> f64 {
        let length = self.lengths.of(level, variable)[axis];
        let is_forward = self.seed.child(2 * axis as u64 + u64::from(variable == Variable::X)).bits() & 1 == 0;
        let offset = if is_forward { length } else { -length };
        // Near a bound x is probed inwards. Moving its centre in, as for z, would make z solve for another x.
        let would_leave = variable == Variable::X && {
            let [min, max] = self.x_limits.of(axis);
            !(min..=max).contains(&(self.x[axis] + offset))
        };
        if would_leave { -offset } else { offset }
    }

    /// Forward differences from `centre`, whose value is known, along the axes of z or x. A `side` of −1 reverses them.
    fn slopes(&mut self, centre: Probe, value: f64, variable: Variable, side: f64) -> Vec<f64> {
        let axes = if variable == Variable::Z { self.layout.z_axes } else { self.layout.x_axes };
        let mut slopes = vec![f64::NAN; axes.dimension];
        for (direction, axis) in (RAYS as u32..).zip(axes.iter()) {
            let offset = side * self.offset(centre.level, variable, axis);
            let [along_w, along_u] = if variable == Variable::Z { [offset, 0.0] } else { [0.0, offset] };
            // Equal bounds leave no room to probe.
            if offset != 0.0 {
                slopes[axis] = (self.value(Probe { direction, along_w, along_u, ..centre }) - value) / offset;
            }
        }
        slopes
    }

    fn of_inner(&mut self, sample: u64) -> OfInner {
        let centre = Probe { used_for: UsedFor::all_of(&[Variable::Z]), ..Probe::centre(Level::Inner, sample) };
        let value = self.value(centre);
        let forward = self.slopes(centre, value, Variable::Z, 1.0);
        let (mut gradient, mut diagonal) = (forward.clone(), Vec::new());
        if self.layout.is_sweep {
            diagonal = self.slopes(centre, value, Variable::Z, -1.0);
        }
        for axis in self.layout.z_axes.iter() {
            let offset = self.offset(Level::Inner, Variable::Z, axis);
            if self.layout.is_sweep {
                diagonal[axis] = (forward[axis] - diagonal[axis]) / offset;
            }
            let curvature = if self.layout.is_sweep { diagonal[axis] } else { self.diagonal[axis] };
            gradient[axis] -= curvature * offset / 2.0;
        }
        let [hessian_product, cross_product] = self.products_with_v(centre, value, &forward);
        OfInner { value, gradient, diagonal, hessian_product, cross_product }
    }

    /// How g's slopes in z and in x change along v. This is what makes the method Hessian-free.
    fn products_with_v(&mut self, centre: Probe, value: f64, forward: &[f64]) -> [Vec<f64>; 2] {
        let Layout { is_full, probes_g_in_x, x_axes, .. } = *self.layout;
        let lens = [if is_full { forward.len() } else { 0 }, if probes_g_in_x { x_axes.dimension } else { 0 }];
        let Some(shift) = self.ray_lengths[ALONG_V].filter(|_| is_full) else { return lens.map(|len| vec![0.0; len]) };
        let change = |after: &[f64], before: &[f64]| pairwise(after, before, |after, before| (after - before) / shift);
        let shifted = Probe { anchor: Anchor::Second, used_for: UsedFor::all_of(&[Variable::V]), ..centre };
        let shifted_value = self.value(shifted);
        let in_z = change(&self.slopes(shifted, shifted_value, Variable::Z, 1.0), forward);
        if !probes_g_in_x {
            return [in_z, Vec::new()];
        }
        let [after, before] = [(shifted, shifted_value), (centre, value)].map(|(from, value)| {
            self.slopes(Probe { used_for: UsedFor::all_of(&[Variable::X]), ..from }, value, Variable::X, 1.0)
        });
        [in_z, change(&after, &before)]
    }

    fn of_outer(&mut self, sample: u64) -> OfOuter {
        let centre =
            Probe { used_for: UsedFor::all_of(&[Variable::V, Variable::X]), ..Probe::centre(Level::Outer, sample) };
        let value = self.value(centre);
        let [in_z, in_x] = [(self.layout.is_full, Variable::Z), (self.layout.probes_f_in_x, Variable::X)].map(
            |(is_needed, variable)| if is_needed { self.slopes(centre, value, variable, 1.0) } else { Vec::new() },
        );
        OfOuter { value, in_z, in_x }
    }

    /// Central differences, averaged over the samples. NaN if there are none, or the ray is zero.
    fn along(&mut self, ray: usize, level: Level, samples: &[u64]) -> Derivatives {
        let Some(length) = self.ray_lengths[ray] else { return Derivatives { slope: f64::NAN, curvature: f64::NAN } };
        let (mut first, mut second) = (0.0, 0.0);
        for &sample in samples {
            let [behind, centre, ahead] = [-length, 0.0, length]
                .map(|along_w| self.value(Probe { direction: ray as u32, along_w, ..Probe::centre(level, sample) }));
            first += (ahead - behind) / 2.0;
            second += (ahead - centre) + (behind - centre);
        }
        let count = samples.len() as f64;
        Derivatives { slope: first / (count * length), curvature: second / (count * length * length) }
    }
}
