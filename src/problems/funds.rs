//! What a problem is built with besides its keys.

use super::attack::leader::Leader;
use crate::cancel::Cancel;
use crate::door::Door;

#[derive(Clone)]
pub struct Funds {
    /// Every call of a program, a user's model or a user's function goes through it.
    pub door: Door,
    pub cancel: Cancel,
    /// For checks that change no number of a run, such as the search for a model's scaling.
    pub spare_calls: u64,
    pub is_capped: bool,
    /// The cap is so low that even what the runs depend on is measured on few samples.
    pub is_thrifty: bool,
    /// The most evaluations that may go into choosing a start.
    pub scouting: u64,
    /// Where the best start so far is shown.
    pub leader: Leader,
}

/// With no limit.
impl Default for Funds {
    fn default() -> Self {
        Self {
            door: Door::default(),
            cancel: Cancel::default(),
            spare_calls: u64::MAX,
            is_capped: false,
            is_thrifty: false,
            scouting: 0,
            leader: Leader::default(),
        }
    }
}
