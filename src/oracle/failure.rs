//! Values that were not finite: how many, and where the last one was.

use super::{Batch, Level};
use crate::text;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Failures {
    pub count: u64,
    /// Those at an iterate itself, and not at a probe beside it.
    pub at_centres: u64,
    pub last: Option<Failure>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Failure {
    pub level: Level,
    pub value: f64,
    pub z: Vec<f64>,
    pub x: Vec<f64>,
}

impl Failures {
    pub(super) fn note(&mut self, batch: &Batch, values: &[f64]) {
        let mut failed = batch.probes.iter().zip(values).filter(|(_, value)| !value.is_finite());
        self.count += failed.clone().count() as u64;
        self.at_centres += failed.clone().filter(|(probe, _)| probe.is_centre()).count() as u64;
        if let Some((probe, &value)) = failed.next_back() {
            let mut failure = Failure { level: probe.level, value, z: Vec::new(), x: Vec::new() };
            batch.locate(probe, &mut failure.z, &mut failure.x);
            self.last = Some(failure);
        }
    }

    pub fn add(&mut self, later: Self) {
        self.count += later.count;
        self.at_centres += later.at_centres;
        self.last = later.last.or(self.last.take());
    }
}

/// Such as "f was NaN at x = -0.01, z = 2".
impl std::fmt::Display for Failure {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let value = if self.value.is_nan() { "NaN" } else { "infinite" };
        write!(
            formatter,
            "{} was {value} at x = {}, z = {}",
            self.level.letter(),
            text::point(&self.x),
            text::point(&self.z)
        )
    }
}
