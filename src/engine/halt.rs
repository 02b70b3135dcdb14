//! Ends a run before its budget, as the experiment's `stop_` keys and `max_calls` ask.

use super::Trace;
use crate::experiment::Stop;
use crate::problems::Goal;
use serde::{Deserialize, Serialize};

/// The tolerance is judged over at least this many different scores, and this share of the run.
const WINDOW: usize = 5;
const WINDOW_SHARE: u64 = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Halt {
    Value,
    Tolerance,
    Seconds,
    Calls,
}

impl std::fmt::Display for Halt {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Value => "It stopped on reaching `stop_value`.",
            Self::Tolerance => "It stopped when its changes fell within `stop_tolerance`.",
            Self::Seconds => "It stopped after `stop_seconds`.",
            Self::Calls => "It stopped early, to keep within its share of `max_calls`.",
        })
    }
}

#[inline]
pub fn by_time(stop: Stop, seconds: f64) -> Option<Halt> {
    stop.seconds.filter(|&most| seconds >= most).map(|_| Halt::Seconds)
}

/// After each measurement.
pub fn by_score(stop: Stop, goal: Goal, trace: &Trace) -> Option<Halt> {
    let latest = goal.score(trace.last().metrics);
    if stop.value.is_some_and(|target| latest <= goal.sense.signed(target)) {
        return Some(Halt::Value);
    }
    let tolerance = stop.tolerance.filter(|_| latest.is_finite())?;
    let scores = || trace.rows().map(|row| (row.evals, goal.score(row.metrics))).filter(|(_, score)| score.is_finite());
    let fall = scores().next()?.1 - latest;
    let end = trace.last().evals;
    // A step that only measures repeats a score, and shows nothing.
    let mut different = 0;
    let mut later = f64::NAN;
    for (evals, score) in scores().rev() {
        if fall <= 0.0 || (score - latest).abs() > tolerance * fall {
            return None;
        }
        different += usize::from(score != later);
        later = score;
        if evals <= end - end / WINDOW_SHARE && (different >= WINDOW || evals <= end / 2) {
            return Some(Halt::Tolerance);
        }
    }
    None
}
