//! The calls of one piece of work.

use crate::error::{Error, Result};
use std::sync::atomic::{AtomicU64, Ordering};

#[derive(Debug)]
pub struct Account {
    calls: AtomicU64,
    /// Those of them that went to the user's inner solver.
    solves: AtomicU64,
    limit: u64,
    /// It only shows what has been, so any earlier answer serves it, even a noisy one.
    pub only_looks: bool,
    /// Answers that were known count as calls too, so that the work does not depend on what other work has asked.
    pub pays_for_known: bool,
}

impl Account {
    pub fn new(limit: u64) -> Self {
        Self { calls: AtomicU64::new(0), solves: AtomicU64::new(0), limit, only_looks: false, pays_for_known: false }
    }

    /// For one of many runs that share a program, and that must end alike in any order.
    pub fn self_contained(limit: u64) -> Self {
        Self { pays_for_known: true, ..Self::new(limit) }
    }

    /// For work that may use what is known, and ask nothing.
    pub fn looking() -> Self {
        Self { only_looks: true, ..Self::new(0) }
    }

    pub fn calls(&self) -> u64 {
        self.calls.load(Ordering::Relaxed)
    }

    pub fn solves(&self) -> u64 {
        self.solves.load(Ordering::Relaxed)
    }

    pub fn count_solves(&self, solves: u64) {
        self.solves.fetch_add(solves, Ordering::Relaxed);
    }

    pub fn room(&self) -> u64 {
        self.limit.saturating_sub(self.calls())
    }

    /// All of them, or none.
    #[inline]
    pub fn charge(&self, calls: u64) -> Result<()> {
        let raised = |before: u64| before.checked_add(calls).filter(|&after| after <= self.limit);
        self.calls.try_update(Ordering::Relaxed, Ordering::Relaxed, raised).map(drop).map_err(|_| Error::OutOfCalls)
    }
}
