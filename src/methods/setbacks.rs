//! Keeps a run where f and g have values. Our extension, for problems whose values may fail.
//!
//! A failed probe is only left out of its estimate. But if the iterates themselves have stepped out
//! of the objectives' domain, they go back, and from then on each step is checked and shortened.

use crate::error::{Error, Result};
use crate::oracle::{Batch, Failures, Iterates, Level, Oracle, Probe};
use crate::vector::pairwise;
use serde::{Deserialize, Serialize};

/// A step with this share of failed values has lost a whole objective.
const LOST_SHARE: f64 = 0.2;
/// After this many lost steps in a row, the fault may lie in v or the method's memory.
const STEPS_BEFORE_FORGETTING: u64 = 3;
const MOST_LOST_STEPS: u64 = 50;
/// The shares of a step in z and in x that are tried in turn.
const SHORTENINGS: [[f64; 2]; 4] = [[1.0, 1.0], [1.0, 0.5], [1.0, 0.0], [0.5, 0.0]];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Setbacks {
    pub failures: Failures,
    /// The start of the last step that was not lost.
    pub last_good: Option<Iterates>,
    lost_in_a_row: u64,
    pub checks_steps: bool,
}

impl Setbacks {
    /// The most evaluations that checking adds to a step.
    pub fn cost(&self) -> u64 {
        if self.checks_steps { 2 * SHORTENINGS.len() as u64 } else { 0 }
    }

    /// Looks over a step of `evals` evaluations from `before` to `at`, and takes back what it must.
    /// Returns whether the method should start its memory afresh.
    pub fn review(&mut self, oracle: &Oracle, evals: u64, before: Iterates, at: &mut Iterates) -> Result<bool> {
        let failures = oracle.take_failures();
        let is_lost = failures.at_centres > 0 && (failures.count as f64 >= LOST_SHARE * evals as f64 || *at == before);
        self.failures.add(failures);
        if is_lost {
            return self.go_back(before, at);
        }
        if self.checks_steps {
            shorten(oracle, &before, at)?;
            self.failures.add(oracle.take_failures());
        }
        self.lost_in_a_row = 0;
        // A step that only measures says nothing about its start.
        if *at != before {
            self.last_good = Some(before);
        }
        Ok(false)
    }

    fn go_back(&mut self, before: Iterates, at: &mut Iterates) -> Result<bool> {
        if let Some(failure) = self.failures.last.as_ref().filter(|_| self.lost_in_a_row >= MOST_LOST_STEPS) {
            return Err(Error::Failed(format!(
                "{failure}, and values failed in each of the last {MOST_LOST_STEPS} steps"
            )));
        }
        self.checks_steps = true;
        self.lost_in_a_row += 1;
        *at = self.last_good.clone().unwrap_or(before);
        let should_forget = self.lost_in_a_row.is_multiple_of(STEPS_BEFORE_FORGETTING);
        if should_forget {
            at.v.fill(0.0);
        }
        Ok(should_forget)
    }
}

/// x gives way first, so that z can still settle while x stands at an edge.
fn shorten(oracle: &Oracle, before: &Iterates, at: &mut Iterates) -> Result<()> {
    let part_way =
        |from: &[f64], to: &[f64], share: f64| pairwise(from, to, |from, to| (1.0 - share) * from + share * to);
    for [z_share, x_share] in SHORTENINGS {
        let z = part_way(&before.z, &at.z, z_share);
        let x = part_way(&before.x, &at.x, x_share);
        let probes = [Level::Inner, Level::Outer].map(|level| Probe::centre(level, 0));
        let mut values = [0.0; 2];
        oracle.evaluate(
            &Batch { shape: &oracle.shape, anchors: &[&z], x: &x, w: &[], u: &[], probes: &probes },
            &mut values,
        )?;
        if values.iter().all(|value| value.is_finite()) {
            at.z = z;
            at.x = x;
            return Ok(());
        }
    }
    at.clone_from(before);
    Ok(())
}
