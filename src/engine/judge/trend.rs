//! What Ψ did late in a run, by its curve.

use crate::engine::Trace;
use crate::problems::metric::VALUE;
use crate::sense::Sense;
use crate::vector::{median, quantile, sorted};

/// Over fewer steps, a pause cannot be told from the end of progress.
pub const LEAST_STEPS: u64 = 100;

#[derive(Clone, Copy, PartialEq)]
pub enum Trend {
    Falls,
    Scatters,
    Constant,
    Unknown,
}

impl Trend {
    /// Compares the last quarter of the run with the one before.
    pub fn of(trace: &Trace, sense: Sense) -> Self {
        let end = trace.last().evals;
        let quarter = |number: u64| {
            let rows = trace.rows().filter(move |row| (4 * row.evals / (end + 1)) == number);
            rows.map(move |row| sense.signed(row.metrics[VALUE])).filter(|value| value.is_finite())
        };
        let [earlier, later] = [2, 3].map(|number| sorted(quarter(number)));
        if earlier.len().min(later.len()) < 3 {
            return Self::Unknown;
        }
        let decrease = median(earlier) - quantile(&later, 0.5);
        let spread = quantile(&later, 0.75) - quantile(&later, 0.25);
        let level = 1e-9 * later[0].abs();
        let half: Vec<f64> = quarter(2).chain(quarter(3)).collect();
        let never_rises = half.windows(2).all(|pair| pair[1] <= pair[0] + level);
        if spread.max(decrease.abs()) > level && (decrease > spread || never_rises) {
            Self::Falls
        } else if trace.last().steps < LEAST_STEPS {
            Self::Unknown
        } else if spread.max(decrease.abs()) <= level {
            Self::Constant
        } else {
            Self::Scatters
        }
    }
}
