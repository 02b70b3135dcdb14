//! What a user's method sees in one step.

use crate::error::{Error, Result, require};
use crate::methods::estimate::{direction, samples};
use crate::methods::{Settings, step};
use crate::oracle::{Batch, Iterates, Level, Probe, Shape};
use std::cell::Cell;

/// One step of [your own method](crate::OwnMethod). Ask it for values, and then move `z` and `x`.
#[non_exhaustive]
pub struct Step<'a> {
    /// The inner variable. It is cut back to the bounds afterwards.
    pub z: Vec<f64>,
    /// The outer variable, likewise.
    pub x: Vec<f64>,
    /// As long as z, and zero at first. Results show it as v.
    pub v: Vec<f64>,
    /// Whatever else the next step needs. It is empty at first, and is saved with the run.
    pub memory: Vec<f64>,
    /// A program's text beside those numbers.
    pub(super) note: String,
    pub(super) given: &'a step::Step<'a>,
    pub(super) settings: &'a Settings,
    /// The evaluations that it may make, and those that it has asked for.
    pub(super) allowed: u64,
    pub(super) asked: Cell<u64>,
}

impl Step<'_> {
    /// The present value of a knob.
    ///
    /// # Panics
    /// If the method has declared none of that name.
    pub fn knob(&self, name: &str) -> f64 {
        self.settings.get(self.settings.key(name).unwrap_or_else(|mistake| panic!("{mistake}")))
    }

    /// The steps before this one.
    pub fn number(&self) -> u64 {
        self.given.steps
    }

    /// For random numbers of your own. It differs between steps, and is the same in a replay.
    pub fn seed(&self) -> u64 {
        self.given.seed.named("own").bits()
    }

    /// The `i`-th sample of g and of f that our methods draw in the step of this number.
    pub fn samples(&self, i: u64) -> (u64, u64) {
        samples(self.given.seed, i, self.shape()).into()
    }

    /// The `j`-th Gaussian direction in z and in x that they draw for that sample.
    pub fn direction(&self, i: u64, j: u64) -> (Vec<f64>, Vec<f64>) {
        direction(self.given.seed, i, j, self.shape()).into()
    }

    /// g at a batch of points, each with its z, x and sample. A value that failed is NaN.
    ///
    /// # Errors
    /// Pass each on with `?`. One may only mean that the step will be taken again.
    pub fn inner<Z: AsRef<[f64]>, X: AsRef<[f64]>>(
        &self,
        points: impl IntoIterator<Item = (Z, X, u64)>,
    ) -> Result<Vec<f64>> {
        self.values(Level::Inner, points)
    }

    /// f at a batch of points.
    ///
    /// # Errors
    /// As [`Step::inner`].
    pub fn outer<Z: AsRef<[f64]>, X: AsRef<[f64]>>(
        &self,
        points: impl IntoIterator<Item = (Z, X, u64)>,
    ) -> Result<Vec<f64>> {
        self.values(Level::Outer, points)
    }

    pub(super) fn shape(&self) -> &Shape {
        &self.given.oracle.shape
    }

    pub(super) fn values<Z: AsRef<[f64]>, X: AsRef<[f64]>>(
        &self,
        level: Level,
        points: impl IntoIterator<Item = (Z, X, u64)>,
    ) -> Result<Vec<f64>> {
        let (oracle, shape) = (self.given.oracle, self.shape());
        let (mut all_z, mut all_x, mut probes) = (Vec::new(), Vec::new(), Vec::new());
        for (z, x, sample) in points {
            let (z, x, count) = (z.as_ref(), x.as_ref(), shape.samples(level));
            self.check_sizes("a point", z, x)?;
            require!(sample < count, "it asked for sample {sample} of {}, which has {count}", level.letter());
            let direction = probes.len() as u32;
            probes.push(Probe { direction, along_w: 1.0, along_u: 1.0, ..Probe::centre(level, sample) });
            all_z.extend(z);
            all_x.extend(x);
        }
        self.asked.set(self.asked.get() + probes.len() as u64);
        if self.asked.get() > self.allowed {
            return Err(Error::OutOfCalls);
        }
        all_z.chunks_mut(shape.p).for_each(|z| oracle.bounds.z.clip(z));
        all_x.chunks_mut(shape.d).for_each(|x| oracle.bounds.x.clip(x));
        // From the origin, a probe's direction is its very point.
        let origin = [vec![0.0; shape.p], vec![0.0; shape.d]];
        let batch = Batch { shape, anchors: &[&origin[0]], x: &origin[1], w: &all_z, u: &all_x, probes: &probes };
        let mut values = vec![0.0; probes.len()];
        if shape.matrix_rows.is_none() {
            return oracle.evaluate(&batch, &mut values).map(|()| values);
        }
        // A matrix has no such directions, so the points that share one go together.
        let x_of = |probe: &Probe| &all_x[probe.direction as usize * shape.d..][..shape.d];
        for group in probes.chunk_by(|a, b| x_of(a) == x_of(b)) {
            let first = group[0].direction as usize;
            let probes: Vec<Probe> =
                (0..).zip(group).map(|(direction, probe)| Probe { direction, along_u: 0.0, ..*probe }).collect();
            let w = &all_z[first * shape.p..][..group.len() * shape.p];
            let batch = Batch { x: x_of(&group[0]), w, u: &[], probes: &probes, ..batch };
            oracle.evaluate(&batch, &mut values[first..][..group.len()])?;
        }
        Ok(values)
    }

    fn check_sizes(&self, what: &str, z: &[f64], x: &[f64]) -> Result<()> {
        let Shape { p, d, .. } = *self.shape();
        require!(
            z.len() == p && x.len() == d,
            "{what} has {} numbers for z and {} for x, where the problem has {p} and {d}",
            z.len(),
            x.len()
        );
        Ok(())
    }

    /// Where the step has ended.
    pub(super) fn take_iterates(&mut self) -> Result<Iterates> {
        self.check_sizes("its next iterate", &self.z, &self.x)?;
        require!(self.v.len() == self.z.len(), "its v must be as long as z");
        require!(self.asked.get() > 0, "it asked for no value in a step, so its budget would never end");
        self.given.oracle.bounds.z.clip(&mut self.z);
        self.given.oracle.bounds.x.clip(&mut self.x);
        let [z, v, x] = [&mut self.z, &mut self.v, &mut self.x].map(std::mem::take);
        Ok(Iterates { z, v, x })
    }
}
