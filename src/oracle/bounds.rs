//! The box that z and x must stay in.

use super::Variable;
use serde::{Deserialize, Serialize};
use std::borrow::Cow;
use std::ops::RangeInclusive;

/// The least and the greatest value of each coordinate of one vector. Empty lists leave all open.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Limits {
    pub min: Vec<f64>,
    pub max: Vec<f64>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bounds {
    pub z: Limits,
    pub x: Limits,
    /// The coordinates of x that are whole numbers.
    pub integer: Vec<usize>,
    /// Whether z has any, which only the user's own solver can deal with.
    pub has_integer_z: bool,
}

const NO_LIMITS: Limits = Limits { min: Vec::new(), max: Vec::new() };
pub static NO_BOUNDS: Bounds = Bounds { z: NO_LIMITS, x: NO_LIMITS, integer: Vec::new(), has_integer_z: false };

impl Limits {
    pub fn new(min: Vec<f64>, max: Vec<f64>) -> Self {
        let is_open = min.iter().chain(&max).all(|limit| limit.is_infinite());
        if is_open { NO_LIMITS } else { Self { min, max } }
    }

    pub fn is_open(&self) -> bool {
        self.min.is_empty()
    }

    pub fn of(&self, index: usize) -> [f64; 2] {
        if self.is_open() { [f64::NEG_INFINITY, f64::INFINITY] } else { [self.min[index], self.max[index]] }
    }

    pub fn ranges(&self) -> Vec<RangeInclusive<f64>> {
        self.min.iter().zip(&self.max).map(|(&min, &max)| min..=max).collect()
    }

    pub fn holds(&self, values: &[f64]) -> bool {
        values.iter().zip(self.min.iter().zip(&self.max)).all(|(value, (min, max))| (min..=max).contains(&value))
    }

    /// NaN stays NaN.
    #[inline]
    pub fn clip(&self, values: &mut [f64]) {
        for ((value, &min), &max) in values.iter_mut().zip(&self.min).zip(&self.max) {
            *value = value.clamp(min, max);
        }
    }

    /// Whether a coordinate at this value cannot move the way that `change` points.
    pub fn blocks(&self, index: usize, value: f64, change: f64) -> bool {
        let [min, max] = self.of(index);
        min == max || (value <= min && change < 0.0) || (value >= max && change > 0.0)
    }

    /// The largest multiple of a direction that stays inside.
    pub fn room(&self, point: &[f64], direction: &[f64]) -> f64 {
        let to_limit = |index: usize| {
            let [min, max] = self.of(index);
            ((if direction[index] > 0.0 { max } else { min }) - point[index]) / direction[index]
        };
        (0..self.min.len()).filter(|&index| direction[index] != 0.0).map(to_limit).fold(f64::INFINITY, f64::min)
    }

    /// Leaves out coordinates that are fixed.
    fn narrowest(&self) -> f64 {
        let widths = self.max.iter().zip(&self.min).map(|(max, min)| max - min);
        widths.filter(|&width| width > 0.0).fold(f64::INFINITY, f64::min)
    }

    /// For variables that are measured in these units.
    pub fn in_units(&self, units: &[f64]) -> Self {
        let divided = |limits: &[f64]| limits.iter().zip(units).map(|(limit, unit)| limit / unit).collect();
        Self { min: divided(&self.min), max: divided(&self.max) }
    }
}

impl Bounds {
    pub fn is_open(&self) -> bool {
        self.z.is_open() && self.x.is_open()
    }

    pub fn of(&self, variable: Variable) -> &Limits {
        match variable {
            Variable::Z | Variable::Y => &self.z,
            Variable::X => &self.x,
            Variable::V => &NO_BOUNDS.z,
        }
    }

    /// Whether any of the `d` coordinates of x is neither whole nor fixed.
    pub fn has_continuous_x(&self, d: usize) -> bool {
        (0..d).any(|index| !self.integer.contains(&index) && self.x.of(index)[0] < self.x.of(index)[1])
    }

    /// With the whole coordinates fixed at their values in `x`, so that no difference moves them.
    pub fn pinned(&self, x: &[f64]) -> Cow<'_, Self> {
        if self.integer.is_empty() {
            return Cow::Borrowed(self);
        }
        let (mut min, mut max): (Vec<f64>, Vec<f64>) = (0..x.len()).map(|index| self.x.of(index).into()).unzip();
        self.integer.iter().for_each(|&index| (min[index], max[index]) = (x[index], x[index]));
        Cow::Owned(Self { x: Limits::new(min, max), ..self.clone() })
    }

    /// The width of the tightest pair of limits.
    pub fn narrowest(&self) -> f64 {
        self.z.narrowest().min(self.x.narrowest())
    }

    /// A coordinate of z that lies on a bound does not respond to x, so its v is zero.
    pub fn hold(&self, z: &[f64], v: &mut [f64]) {
        for (((v, z), min), max) in v.iter_mut().zip(z).zip(&self.z.min).zip(&self.z.max) {
            if z <= min || z >= max {
                *v = 0.0;
            }
        }
    }
}
