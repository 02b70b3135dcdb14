//! f or g as a function of z alone, or of x alone.

use crate::oracle::{Level, Limits};
use crate::solver::numerics::bfgs::{self, Differentiable};
use crate::solver::numerics::{Function, Model, Mover, Point};
use crate::solver::values::{Interruptible, Noise, Values};

#[derive(Clone, Copy)]
pub struct Slice<'a> {
    pub values: &'a Values<'a>,
    pub level: Level,
    /// The variable that is held constant: x if `is_in_z`, and otherwise z.
    pub fixed: &'a [f64],
    pub is_in_z: bool,
    pub noise: Noise,
    pub limits: &'a Limits,
}

impl<'a> Slice<'a> {
    pub fn in_z(values: &'a Values<'a>, level: Level, x: &'a [f64], noise: Noise) -> Self {
        Self { values, level, fixed: x, is_in_z: true, noise, limits: &values.bounds().z }
    }

    pub fn in_x(values: &'a Values<'a>, level: Level, z: &'a [f64], noise: Noise) -> Self {
        Self { values, level, fixed: z, is_in_z: false, noise, limits: &values.bounds().x }
    }
}

impl Function for Slice<'_> {
    fn limits(&self) -> &Limits {
        self.limits
    }

    fn noise(&self) -> Noise {
        self.noise
    }

    fn around(&self, centre: &[f64], count: usize, mover: Mover) -> Interruptible<Vec<f64>> {
        let (z, x) = if self.is_in_z { (centre, self.fixed) } else { (self.fixed, centre) };
        self.values.around(self.level, z, x, count, &|number, z, x| {
            let moving = if self.is_in_z { z } else { x };
            mover(number, moving);
            self.limits.clip(moving);
        })
    }
}

impl Differentiable for Slice<'_> {
    fn differentiate(&self, model: &mut Model, at: &Point, spacing: f64) -> Interruptible<bool> {
        bfgs::forward_differences(self, model, at, spacing)
    }
}
