//! A weight inside f or g that follows the run, to hold the share of samples that miss their aim at a level.
//!
//! It is dual ascent on the weight's logarithm. It learns from the method's own probes, so it costs no evaluations.

use super::{Batch, Control};
use crate::error::Result;
use serde::{Deserialize, Serialize};

/// The running mean of the misses covers this share of the evaluations so far, and at most so many.
const MEMORY_SHARE: f64 = 0.1;
const LONGEST_MEMORY: f64 = 6000.0;
/// While too few or too many miss, the factor moves as this power of the evaluations, counted from a head start.
/// So it settles, whatever the budget.
const GAIN: f64 = 1.5;
const HEAD_START: f64 = 10_000.0;
/// The present error also acts at once, as z follows the weight with a delay and would overshoot.
const DAMPING: f64 = 0.8;
/// A run needs some evaluations to reach the level at any weight. Half of the way is expected after this many.
/// Lowering the weight for a run that is on its way would only make it overshoot.
const GRACE: f64 = 10_000.0;
const LARGEST_LOG_FACTOR: f64 = 12.0;

pub trait Steered: Sync {
    /// The share of samples that may miss. A larger weight makes more of them miss.
    fn level(&self) -> f64;

    /// As [`Objectives::evaluate`](super::Objectives::evaluate), with the weight multiplied by `factor`.
    fn evaluate_steered(&self, factor: f64, batch: &Batch, values: &mut [f64], control: &Control) -> Result<Tally>;
}

/// Of the probes around z itself.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    pub seen: u64,
    pub missed: u64,
}

impl Tally {
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        Self { seen: self.seen + other.seen, missed: self.missed + other.missed }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Steering {
    log_factor: f64,
    /// The share that missed of late.
    missed: f64,
    /// From −1 when far too many miss, to 1 when none do.
    error: f64,
}

impl Steering {
    pub fn factor(self) -> f64 {
        (self.log_factor + DAMPING * self.error).exp()
    }

    /// After a step that took the evaluations from one count to the other.
    pub fn learn(&mut self, level: f64, tally: Tally, [before, after]: [u64; 2]) {
        if tally.seen == 0 {
            return;
        }
        let spent = (after - before) as f64;
        let memory = (MEMORY_SHARE * after as f64).min(LONGEST_MEMORY);
        self.missed += (spent / memory).min(1.0) * (tally.missed as f64 / tally.seen as f64 - self.missed);
        let allowed = level + (1.0 - level) / (1.0 + (after as f64 / GRACE).powi(3));
        let aim = self.missed.clamp(level, allowed);
        self.error = ((aim - self.missed) / aim.min(1.0 - level)).clamp(-1.0, 1.0);
        self.log_factor += GAIN * self.error * spent / (after as f64 + HEAD_START);
        self.log_factor = self.log_factor.clamp(-LARGEST_LOG_FACTOR, LARGEST_LOG_FACTOR);
    }
}
