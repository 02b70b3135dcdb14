//! Values that were not finite, or absurdly large: how many, and where the last one was.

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
    pub(super) fn note(&mut self, batch: &Batch, values: &[f64], outliers: &[usize]) {
        let places = (0..values.len()).filter(|&place| !values[place].is_finite()).chain(outliers.iter().copied());
        let mut failed = places.map(|place| (&batch.probes[place], &values[place]));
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
        let value = match self.value {
            value if value.is_nan() => "NaN".into(),
            value if value.is_infinite() => "infinite".into(),
            value => format!("{}, absurdly large beside its neighbours,", text::short(value)),
        };
        write!(
            formatter,
            "{} was {value} at x = {}, z = {}",
            self.level.letter(),
            text::point(&self.x),
            text::point(&self.z)
        )
    }
}
