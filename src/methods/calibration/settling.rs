//! Shortens the steps once a run only scatters about a point, and not before.
//!
//! It compares the moves of two stretches in a row. A run that is on its way keeps its heading, and
//! one that converges moves less and less. If neither is so, the steps are halved, which doubles the
//! next stretch. So they fall as 1/k in noise, and not at all without it.

use crate::oracle::Iterates;
use crate::solver::Survey;
use crate::vector::{difference, dot, norm, pairwise};
use serde::{Deserialize, Serialize};

/// The cosine between two moves above which they have one heading.
const SAME_HEADING: f64 = 0.2;
/// A move that is this share of the one before shows convergence.
const SHRINKING: f64 = 0.6;
/// After this many stretches on its way, a run gets back one halving.
const PATIENCE: u32 = 2;
const MOST_HALVINGS: i32 = 30;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Settling {
    pub halvings: i32,
    /// The steps of all earlier stretches and of the present one, and z and x where that began.
    earlier_steps: u64,
    steps: u64,
    from: Vec<f64>,
    last_move: Vec<f64>,
    stretches_on_its_way: u32,
}

impl Settling {
    /// After each step. `stretch` is the least number of steps in one.
    pub fn watch(&mut self, at: &Iterates, survey: &Survey, stretch: u64) {
        self.steps += 1;
        // A slow drift shows only over a long stretch.
        if self.steps < stretch.max(self.earlier_steps / 8) && !self.from.is_empty() {
            return;
        }
        let here = [&at.z[..], &at.x].concat();
        let moved = difference(&here, &self.from);
        if !self.last_move.is_empty() {
            let sizes = survey.sizes();
            let in_sizes = |moved: &[f64]| pairwise(moved, &sizes, |moved, size| moved / size);
            self.compare(&in_sizes(&self.last_move), &in_sizes(&moved));
        }
        self.earlier_steps += self.steps;
        self.steps = 0;
        self.from = here;
        self.last_move = moved;
    }

    pub fn halve(&mut self) {
        self.halvings = MOST_HALVINGS.min(self.halvings + 1);
    }

    fn compare(&mut self, earlier: &[f64], later: &[f64]) {
        let keeps_heading = dot(earlier, later) > SAME_HEADING * norm(earlier) * norm(later);
        self.stretches_on_its_way = if keeps_heading { self.stretches_on_its_way + 1 } else { 0 };
        if self.stretches_on_its_way >= PATIENCE && self.halvings > 0 {
            self.halvings -= 1;
            self.stretches_on_its_way = 0;
        } else if !keeps_heading && norm(later) > SHRINKING * norm(earlier) {
            self.halve();
        }
    }
}
