//! f or g as a function of z alone.

use crate::local::numerics::bfgs::{self, Differentiable};
use crate::local::numerics::{Function, Model, Mover, Point};
use crate::local::values::{Asked, Noise, Values};
use crate::oracle::{Level, Limits};

/// One objective as a function of z, with x held.
#[derive(Clone, Copy)]
pub struct InZ<'a> {
    pub values: &'a Values<'a>,
    pub level: Level,
    pub x: &'a [f64],
    pub noise: Noise,
    pub limits: &'a Limits,
}

impl<'a> InZ<'a> {
    pub fn new(values: &'a Values<'a>, level: Level, x: &'a [f64], noise: Noise) -> Self {
        Self { values, level, x, noise, limits: &values.bounds().z }
    }
}

impl Function for InZ<'_> {
    fn limits(&self) -> &Limits {
        self.limits
    }

    fn noise(&self) -> Noise {
        self.noise
    }

    fn around(&self, centre: &[f64], count: usize, mover: Mover) -> Asked<Vec<f64>> {
        self.values.around(self.level, centre, self.x, count, &|number, z, _| {
            mover(number, z);
            self.limits.clip(z);
        })
    }
}

impl Differentiable for InZ<'_> {
    fn differentiate(&self, model: &mut Model, at: &Point, spacing: f64) -> Asked<bool> {
        bfgs::forward_differences(self, model, at, spacing)
    }
}
