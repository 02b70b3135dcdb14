//! How many calls one repeat of a run may make, and how it divides them between its steps, its curves and its end.
//!
//! Without `max_calls`, a program or a user's model is asked for the steps and for half the budget more. With it, the
//! run has a share of the cap, and stops stepping early enough to pay for its last measurement and its verdict.

use super::judge;
use crate::calls::Policy;
use crate::experiment::Setup;
use crate::problems::{Instance, Scope};

/// Where calls are short, the curves get this part of the budget, and about this many points.
const CURVES_PART: u64 = 10;
const LEAST_POINTS: u64 = 10;
/// With this many points they can also afford the extra ones at the start.
const AMPLE_POINTS: u64 = 40;
/// The last measurement may take this part of all calls. With the verdict, it takes at most this share of a cap.
const LAST_PART: u64 = 4;
const MOST_RESERVED: f64 = 0.4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Allowance {
    calls: u64,
    /// The evaluations whose calls are set aside. None are under a cap, where the steps may be cut.
    steps: u64,
    curves: u64,
    /// For the last measurement and the verdict.
    reserve: u64,
    /// What the curves measure, and the least evaluations between two of their points.
    pub live: Scope,
    pub interval: u64,
    pub is_ample: bool,
    /// What the last measurement covers.
    pub last: Scope,
}

/// The scope itself if these calls cover it, and else as many samples as they do.
fn within(problem: &dyn Instance, scope: Scope, calls: u64) -> Scope {
    if problem.measuring_cost(scope) <= calls {
        return scope;
    }
    Scope::Few((calls / problem.measuring_cost(Scope::Few(1))).max(1))
}

impl Allowance {
    pub const UNLIMITED: Self = Self {
        calls: u64::MAX,
        steps: 0,
        curves: 0,
        reserve: 0,
        live: Scope::Live,
        interval: 1,
        is_ample: true,
        last: Scope::Full,
    };

    /// `share` is this repeat's part of `max_calls`, where the job divides that.
    pub fn new(setup: &Setup, problem: &dyn Instance, share: Option<u64>) -> Self {
        let verdict = if setup.problem.kind.is_own { judge::usual_calls(problem) } else { 0 };
        let references = if problem.has_references() { setup.budget } else { 0 };
        match share {
            Some(share) => Self::capped(problem, setup.budget, share, verdict + references),
            None if problem.is_rationed() => Self::rationed(problem, setup.policy(), verdict),
            None => Self::UNLIMITED,
        }
    }

    /// `verdict` is what that or the references usually take.
    pub fn capped(problem: &dyn Instance, budget: u64, calls: u64, verdict: u64) -> Self {
        let last = within(problem, Scope::Full, calls / LAST_PART);
        let curves = budget.min(calls) / CURVES_PART;
        let most_reserved = calls.saturating_sub(budget + curves).max((MOST_RESERVED * calls as f64) as u64);
        let reserve = problem.measuring_cost(last).saturating_add(verdict).min(most_reserved);
        Self { calls, curves, reserve, last, ..Self::UNLIMITED }.with_curves(problem, budget.min(calls))
    }

    fn rationed(problem: &dyn Instance, policy: Policy, verdict: u64) -> Self {
        let (budget, extra) = (policy.budget, policy.extra_calls().saturating_sub(problem.setup_calls()));
        let allowance = if verdict == 0 {
            // One last pass over the images comes on top.
            let reserve = problem.measuring_cost(Scope::Full);
            let curves = if problem.has_references() { extra.min(budget / CURVES_PART) } else { extra };
            Self { calls: budget + extra + reserve - problem.start_cost(), curves, reserve, ..Self::UNLIMITED }
        } else {
            let (last, curves) = (within(problem, Scope::Full, extra / LAST_PART), budget / CURVES_PART);
            // An estimated curve of Ψ takes as much again, and would get nothing beside a verdict on samples.
            let all_curves = if judge::has_estimated_curve(problem) { 2 * curves } else { curves };
            let reserve = problem.measuring_cost(last).saturating_add(verdict).min(extra.saturating_sub(all_curves));
            Self { calls: budget + extra, curves, reserve, last, ..Self::UNLIMITED }
        };
        Self { steps: budget, ..allowance }.with_curves(problem, budget)
    }

    fn with_curves(self, problem: &dyn Instance, evals: u64) -> Self {
        let live = within(problem, Scope::Live, self.curves / LEAST_POINTS);
        let Some(points) = self.curves.checked_div(problem.measuring_cost(live)) else { return self };
        // One point is the start's.
        Self { live, interval: evals / points.saturating_sub(1).max(1) + 1, is_ample: points >= AMPLE_POINTS, ..self }
    }

    /// For the end of a run that has made this many calls.
    pub fn left(&self, calls: u64) -> u64 {
        self.calls.saturating_sub(calls)
    }

    /// For the last measurement. Without a cap, every end of an attack has its pass over the images.
    pub fn for_last(&self, calls: u64, has_verdict: bool) -> u64 {
        self.left(calls).max(if self.steps > 0 && !has_verdict { self.reserve } else { 0 })
    }

    /// For a measurement on the way, after this many calls and evaluations.
    pub fn spare(&self, calls: u64, evals: u64) -> u64 {
        self.left(calls).saturating_sub(self.reserve + self.steps.saturating_sub(evals))
    }

    /// For Ψ on the way, which takes only what the other curves and the verdict do not need.
    pub fn surplus(&self, calls: u64, evals: u64) -> u64 {
        let still_owed = if self.steps > 0 { self.steps.saturating_sub(evals) / CURVES_PART } else { self.curves };
        self.spare(calls, evals).saturating_sub(still_owed)
    }

    /// Whether a step of this cost leaves enough for the end.
    #[inline]
    pub fn covers_step(&self, calls: u64, cost: u64) -> bool {
        self.steps > 0 || cost.saturating_add(self.reserve) <= self.left(calls)
    }
}

/// Divides calls evenly, except that those who have `spent` more than their share keep that.
pub fn fair_share(mut calls: u64, mut spent: Vec<u64>) -> u64 {
    spent.sort_unstable();
    while let Some(most) = spent.last().copied().filter(|&most| most > calls / spent.len() as u64) {
        calls = calls.saturating_sub(most);
        spent.pop();
    }
    calls.checked_div(spent.len() as u64).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::fair_share;

    #[test]
    fn a_share_allows_for_those_who_have_spent_more() {
        assert_eq!(fair_share(900, vec![0, 100, 300]), 300);
        assert_eq!(fair_share(900, vec![0, 700, 0]), 100);
        assert_eq!(fair_share(900, vec![1000, 0]), 0);
    }
}
