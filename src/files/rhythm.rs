//! When a long job saves: often enough that a kill costs little, and seldom enough that saving does.

use crate::error::Result;
use std::time::{Duration, Instant};

pub const USUAL_INTERVAL: Duration = Duration::from_secs(3);
/// A slow save stretches the interval, but not past this.
const LONGEST_INTERVAL: Duration = Duration::from_secs(8);
const WORK_FOR_ONE_SAVE: u32 = 100;

pub struct Rhythm {
    interval: Duration,
    due: Instant,
}

impl Rhythm {
    pub fn new(interval: Duration) -> Self {
        Self { interval, due: Instant::now() + interval }
    }

    pub fn due(&self) -> Instant {
        self.due
    }

    pub fn is_due(&self) -> bool {
        Instant::now() >= self.due
    }

    /// Saves now, and sets the next time by how long that took.
    pub fn save(&mut self, save: impl FnOnce() -> Result<()>) -> Result<()> {
        let began = Instant::now();
        let outcome = save();
        // An interval that the user has chosen is kept to.
        let stretched = (WORK_FOR_ONE_SAVE * began.elapsed()).clamp(USUAL_INTERVAL, LONGEST_INTERVAL);
        self.due = Instant::now() + if self.interval == USUAL_INTERVAL { stretched } else { self.interval };
        outcome
    }
}
