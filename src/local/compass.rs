//! Tells whether a kink of Ψ is a minimum, by short steps each way along every coordinate.
//!
//! That is enough only if the kinks run along the coordinates, as when a z meets its bound. Then the
//! rises of single steps add up to that of a diagonal one, which is checked.

use crate::oracle::Limits;
use serde::{Deserialize, Serialize};

/// The steps, in sizes of the coordinates.
const STEP: f64 = 1e-3;
/// The share of its parts' rises that a diagonal step must have.
const ADDITIVE: f64 = 0.7;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Compass {
    centre: Vec<f64>,
    steps: Vec<f64>,
    /// Up and down each coordinate, and then along each diagonal, as far as they are known.
    rises: Vec<f64>,
}

pub enum Bearing {
    /// There is another point to try.
    Going,
    /// Ψ is lower at this x. The coordinates that are marked lie on a kink, and should stay there.
    Lower(Vec<f64>, Vec<bool>),
    Minimum,
    /// Ψ has no value on some side.
    Edge,
    /// A valley may run between the coordinates.
    Unsure,
}

impl Compass {
    pub fn new(centre: &[f64], sizes: &[f64]) -> Self {
        Self { centre: centre.to_vec(), steps: sizes.iter().map(|size| STEP * size).collect(), rises: Vec::new() }
    }

    fn singles(&self) -> usize {
        2 * self.centre.len()
    }

    /// Enough that any two coordinates go both the same way and opposite ways, forwards and backwards.
    fn diagonals(&self) -> usize {
        let d = self.centre.len();
        if d == 1 { 0 } else { 2 * (1 + d.next_power_of_two().ilog2() as usize) }
    }

    /// The single steps that make up the step of this number.
    fn parts(&self, number: usize) -> Vec<usize> {
        let Some(diagonal) = number.checked_sub(self.singles()) else { return vec![number] };
        let goes_down = |index: usize| ((index << 1) >> (diagonal / 2) ^ diagonal) & 1;
        (0..self.centre.len()).map(|index| 2 * index + goes_down(index)).collect()
    }

    fn point(&self, number: usize, limits: &Limits) -> Vec<f64> {
        let mut x = self.centre.clone();
        for part in self.parts(number) {
            x[part / 2] += if part % 2 == 0 { 1.0 } else { -1.0 } * self.steps[part / 2];
        }
        limits.clip(&mut x);
        x
    }

    pub fn trial(&self, limits: &Limits) -> Vec<f64> {
        self.point(self.rises.len(), limits)
    }

    /// Takes in how much higher Ψ is at the trial. `doubt` is the error of that.
    pub fn observe(&mut self, rise: f64, doubt: f64, limits: &Limits) -> Bearing {
        self.rises.push(rise);
        let count = self.rises.len();
        if count < self.singles() {
            return Bearing::Going;
        }
        let lowest = (0..count)
            .filter(|&number| self.rises[number] < -doubt)
            .min_by(|&a, &b| self.rises[a].total_cmp(&self.rises[b]));
        if let Some(lowest) = lowest {
            let is_at_bottom = |pair: &[f64]| count == self.singles() && pair.iter().all(|&rise| rise > doubt);
            return Bearing::Lower(
                self.point(lowest, limits),
                self.rises[..self.singles()].chunks(2).map(is_at_bottom).collect(),
            );
        }
        let expected: f64 = self.parts(count - 1).into_iter().map(|part| self.rises[part]).sum();
        if !self.rises.iter().all(|rise| rise.is_finite()) {
            Bearing::Edge
        } else if rise + doubt < ADDITIVE * expected {
            Bearing::Unsure
        } else if count < self.singles() + self.diagonals() {
            Bearing::Going
        } else {
            Bearing::Minimum
        }
    }

    /// How far from the centre a minimum may be.
    pub fn blur(&self) -> f64 {
        crate::vector::norm(&self.steps) / 2.0
    }
}
