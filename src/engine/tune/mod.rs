//! Auto-tuning: an evolution strategy over the logarithms of the knobs, on a rising budget.
//!
//! As in successive halving, many settings get a short run and few a long one. But each round draws
//! new settings around the last round's best, so the search also finds what lies between a grid's
//! points. Each round has a fresh seed, so luck does not accumulate. The winner is chosen on further
//! seeds, and what is claimed for it comes from still others.

mod belief;
mod report;
mod search;

pub use report::{Claim, Report, Tried};

use super::comparison::{COSTLY_SEEDS, Comparer, LEAST_SEEDS};
use super::ledger::Ledger;
use crate::cancel::Cancel;
use crate::error::{Result, require};
use crate::experiment::Setup;
use crate::methods::knobs::{Role, links};
use crate::methods::{Key, Settings};
use crate::problems::Goal;
use std::sync::Arc;

pub const LEAST_EFFORT: u64 = 8;
pub const MOST_EFFORT: u64 = 100_000;
/// The default on a problem whose runs take long.
const COSTLY_EFFORT: u64 = 24;

/// A knob to search, between two values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub key: Key,
    pub ends: [f64; 2],
}

impl Interval {
    /// `None` for a knob that cannot be searched.
    pub fn widest(key: Key) -> Option<Self> {
        let end = |decades: f64| {
            if key.is_count() { 10_f64.powf(decades).round() } else { crate::text::rounded(10_f64.powf(decades), 3) }
        };
        Some(Self { key, ends: key.search?.decades.map(end) })
    }

    fn check(self, start: &Settings) -> Result<()> {
        let Self { key, ends: [low, high] } = self;
        start.key(key.name)?;
        require!(key.search.is_some(), "`{}` cannot be searched; sweep it instead", key.name);
        key.check(low).and(key.check(high))?;
        require!(0.0 < low && low < high, "the range of `{}` must rise, from above zero", key.name);
        Ok(())
    }
}

pub struct Tuning {
    /// Of the run.
    pub name: String,
    pub setup: Setup,
    pub start: Settings,
    pub goal: Goal,
    /// The runs of the full budget that the search may spend. By default, more for more knobs.
    pub effort: Option<u64>,
    /// By default, [`Self::usual_intervals`].
    pub intervals: Option<Vec<Interval>>,
    /// One that may have run the start already, and keeps the winner's runs for later.
    pub comparer: Option<Arc<Comparer>>,
}

impl Tuning {
    pub fn new(name: &str, setup: &Setup, start: Settings) -> Self {
        Self {
            name: name.into(),
            setup: setup.clone(),
            start,
            goal: setup.problem.goal(),
            effort: None,
            intervals: None,
            comparer: None,
        }
    }

    pub fn effort(&self) -> u64 {
        let usual = if self.setup.is_cheap() { self.start.method.about().tuning_effort } else { COSTLY_EFFORT };
        self.effort.unwrap_or(usual)
    }

    /// For the winner against the start. The first five seeds may take half of the effort, and further ones a fifth.
    fn comparer(&self) -> Arc<Comparer> {
        let effort = self.effort() as usize;
        let seeds =
            (effort / 4).min(COSTLY_SEEDS).max(effort / 10).clamp(LEAST_SEEDS, Comparer::usual_seeds(&self.setup));
        let given = self.comparer.clone().filter(|given| (given.seeds, given.goal) == (seeds, self.goal));
        given.unwrap_or_else(|| Comparer::of_scores(&self.setup, self.goal, seeds).into())
    }

    /// About the most that the search asks for, with its measurements.
    pub fn calls(&self) -> u64 {
        (self.effort() * self.setup.budget).saturating_mul(3) / 2
    }

    /// Every knob that could be searched.
    pub fn possible_intervals(&self) -> Vec<Interval> {
        let start = &self.start.by_hand();
        // Both levels are searched, even while they agree.
        let is_free =
            |key: &Key| links::shorthand_for(key).is_some() || (start.is_listed(key) && start.levels_of(key).is_none());
        let mut intervals: Vec<Interval> = start.method.knobs().filter(is_free).filter_map(Interval::widest).collect();
        intervals.sort_by_key(|interval| interval.key.search.map(|search| search.role));
        intervals
    }

    pub fn usual_intervals(&self) -> Vec<Interval> {
        let is_usual = |Interval { key, .. }: &Interval| {
            let matters = self.setup.problem.kind.is_rough
                || key.search.is_some_and(|search| search.role != Role::DifferenceLength);
            // A step of zero was chosen on purpose.
            matters && self.start.is_on(key)
        };
        self.possible_intervals().into_iter().filter(is_usual).collect()
    }

    pub fn intervals(&self) -> Vec<Interval> {
        self.intervals.clone().unwrap_or_else(|| self.usual_intervals())
    }

    /// `tell` is called after each trial.
    pub fn run(&self, ledger: &dyn Ledger, cancel: &Cancel, tell: &(dyn Fn(&Report) + Sync)) -> Result<Report> {
        require!(!self.intervals().is_empty(), "there is no knob to tune");
        self.intervals().into_iter().try_for_each(|interval| interval.check(&self.start))?;
        if let Some(cap) = self.setup.stop.calls {
            let [needed, left] = [self.calls(), cap.saturating_sub(self.setup.counter.calls())];
            require!(
                needed <= left,
                "the search may take {} calls, and `max_calls` leaves {}; lower the budget or the effort, or raise the cap",
                crate::text::grouped(needed),
                crate::text::grouped(left)
            );
        }
        search::KnobSearch::new(self, ledger, cancel, tell)?.run()
    }
}
