//! What a problem is built with besides its keys.

use super::attack::leader::Leader;
use crate::cancel::Cancel;
use crate::door::{Door, Policy};

#[derive(Clone)]
pub struct Funds {
    /// Every call of a program, a user's model or a user's function goes through it.
    pub door: Door,
    pub cancel: Cancel,
    pub policy: Policy,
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
            policy: Policy::UNLIMITED,
            scouting: 0,
            leader: Leader::default(),
        }
    }
}
