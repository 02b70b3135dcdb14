//! What the numerical parts ask of the function that they minimise.

use crate::oracle::Limits;
use crate::solver::values::{Interruptible, Noise};
use serde::{Deserialize, Serialize};
use std::cell::RefCell;

/// Moves a copy of a centre to the point with this index, so that a batch need never be stored whole.
pub type Mover<'a> = &'a dyn Fn(usize, &mut [f64]);

pub trait Function {
    fn limits(&self) -> &Limits;

    /// The error of its values.
    fn noise(&self) -> Noise;

    /// The values at `count` points, each kept within the limits. One that fails is not finite.
    fn around(&self, centre: &[f64], count: usize, mover: Mover) -> Interruptible<Vec<f64>>;

    fn at(&self, position: &[f64]) -> Interruptible<f64> {
        Ok(self.around(position, 1, &|_, _| {})?[0])
    }

    /// The value at the nearest point within the limits.
    fn point(&self, mut position: Vec<f64>) -> Interruptible<Point> {
        self.limits().clip(&mut position);
        Ok(Point { value: self.at(&position)?, position })
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Point {
    pub position: Vec<f64>,
    pub value: f64,
}

/// A wrapper that records the lowest point at which a function was evaluated.
pub struct Lowest<'a> {
    function: &'a dyn Function,
    lowest: RefCell<Point>,
}

impl<'a> Lowest<'a> {
    pub fn new(function: &'a dyn Function, known: &Point) -> Self {
        Self { function, lowest: known.clone().into() }
    }

    pub fn below(&self, value: f64) -> Option<Point> {
        Some(self.lowest.borrow().clone()).filter(|lowest| lowest.value < value)
    }
}

impl Function for Lowest<'_> {
    fn limits(&self) -> &Limits {
        self.function.limits()
    }

    fn noise(&self) -> Noise {
        self.function.noise()
    }

    fn around(&self, centre: &[f64], count: usize, mover: Mover) -> Interruptible<Vec<f64>> {
        let values = self.function.around(centre, count, mover)?;
        let mut lowest = self.lowest.borrow_mut();
        for (number, &value) in values.iter().enumerate() {
            if value.is_finite() && value < lowest.value {
                *lowest = Point { position: centre.to_vec(), value };
                mover(number, &mut lowest.position);
                self.limits().clip(&mut lowest.position);
            }
        }
        Ok(values)
    }
}

/// A closure with exact values, which counts its calls.
#[cfg(test)]
pub struct Plain<F> {
    pub formula: F,
    pub limits: Limits,
    pub calls: std::cell::Cell<usize>,
}

#[cfg(test)]
impl<F: Fn(&[f64]) -> f64> Plain<F> {
    pub fn new(formula: F) -> Self {
        Self { formula, limits: Limits::default(), calls: 0.into() }
    }

    pub fn within(self, min: &[f64], max: &[f64]) -> Self {
        Self { limits: Limits::new(min.to_vec(), max.to_vec()), ..self }
    }
}

#[cfg(test)]
impl<F: Fn(&[f64]) -> f64> Function for Plain<F> {
    fn limits(&self) -> &Limits {
        &self.limits
    }

    fn noise(&self) -> Noise {
        Noise::default()
    }

    fn around(&self, centre: &[f64], count: usize, mover: Mover) -> Interruptible<Vec<f64>> {
        self.calls.update(|calls| calls + count);
        let value = |number| {
            let mut position = centre.to_vec();
            mover(number, &mut position);
            self.limits.clip(&mut position);
            (self.formula)(&position)
        };
        Ok((0..count).map(value).collect())
    }
}
