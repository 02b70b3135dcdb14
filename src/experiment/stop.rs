//! The keys that end a run before its budget.

use crate::error::{Checked, require};
use crate::text;

/// Each key with what it means.
pub const STOP_KEYS: [(&str, &str); 3] = [
    ("stop_value", "A run stops when its score is at most this: Ψ on your own problem, the gap on a built-in one."),
    (
        "stop_tolerance",
        "A run stops when, over its last fifth, its score has moved by at most this share of its whole fall.",
    ),
    ("stop_seconds", "A run stops when its steps have taken this many seconds."),
];

/// What the window calls them.
pub const STOP_LABELS: [&str; 3] = ["Stop at a score of", "Stop once settled", "Stop after seconds"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stop {
    pub value: Option<f64>,
    pub tolerance: Option<f64>,
    pub seconds: Option<f64>,
}

impl Stop {
    pub const NEVER: Self = Self { value: None, tolerance: None, seconds: None };

    /// In the order of [`STOP_KEYS`].
    pub fn new(values: [Option<f64>; 3]) -> Checked<Self> {
        for (place, ((key, _), number)) in STOP_KEYS.into_iter().zip(values).enumerate() {
            let Some(number) = number else { continue };
            require!(number.is_finite(), [key], "`{key}` must be a finite number, not {number}");
            require!(place == 0 || number > 0.0, [key], "`{key}` must be above zero, not {}", text::exact(number));
        }
        let [value, tolerance, seconds] = values;
        Ok(Self { value, tolerance, seconds })
    }

    pub fn values(self) -> [Option<f64>; 3] {
        [self.value, self.tolerance, self.seconds]
    }

    pub fn watches_score(self) -> bool {
        self.value.is_some() || self.tolerance.is_some()
    }
}
