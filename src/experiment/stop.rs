//! The keys that end a run before its budget.

use crate::error::{Checked, require};
use crate::problems::{Form, number, refuse_grouping_point};
use crate::{limits, text};
use std::path::Path;
use toml::Value;

const MAX_CALLS: Form = Form::Whole { default: 0, least: 1, most: limits::CALLS };

/// Each key with what it means.
pub const STOP_KEYS: [(&str, &str); 4] = [
    ("stop_value", "A run stops when its score is as good as this: Ψ on your own problem, the gap on a built-in one."),
    (
        "stop_tolerance",
        "A run stops when, over its last fifth, its score has moved by at most this share of its whole fall.",
    ),
    ("stop_seconds", "A run stops when its steps have taken this many seconds."),
    (
        "max_calls",
        "A hard cap on the values or images that all runs together ask for, with their curves and verdicts. The runs share it evenly.",
    ),
];

/// What the window calls them.
pub const STOP_LABELS: [&str; 4] = ["Stop at a score of", "Stop once settled", "Stop after seconds", "Most calls"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stop {
    pub value: Option<f64>,
    pub tolerance: Option<f64>,
    pub seconds: Option<f64>,
    pub calls: Option<u64>,
}

impl Stop {
    pub const NEVER: Self = Self { value: None, tolerance: None, seconds: None, calls: None };

    /// The number that one of its keys was given.
    pub fn read(key: &str, value: &Value) -> Checked<f64> {
        if key == STOP_KEYS[3].0 {
            refuse_grouping_point(key, value, limits::CALLS)?;
        }
        number(key, value)
    }

    /// In the order of [`STOP_KEYS`].
    pub fn new(values: [Option<f64>; 4]) -> Checked<Self> {
        for (place, ((key, _), number)) in STOP_KEYS.into_iter().zip(values).enumerate() {
            let Some(number) = number else { continue };
            require!(number.is_finite(), [key], "`{key}` must be a finite number, not {number}");
            require!(place == 0 || number > 0.0, [key], "`{key}` must be above zero, not {}", text::exact(number));
        }
        let [value, tolerance, seconds, calls] = values;
        let calls =
            calls.map(|calls| MAX_CALLS.read(STOP_KEYS[3].0, &calls.into(), Path::new(".")).map(|_| calls as u64));
        Ok(Self { value, tolerance, seconds, calls: calls.transpose()? })
    }

    pub fn values(self) -> [Option<f64>; 4] {
        [self.value, self.tolerance, self.seconds, self.calls.map(|calls| calls as f64)]
    }

    pub fn watches_score(self) -> bool {
        self.value.is_some() || self.tolerance.is_some()
    }
}
