//! What a problem is built with besides its keys.

use super::attack::leader::Leader;
use crate::calls::{CallCounter, Policy};
use crate::cancel::Cancel;

#[derive(Clone)]
pub struct BuildContext {
    /// Every call of a program, a user's model or a user's function goes through it.
    pub counter: CallCounter,
    pub cancel: Cancel,
    pub policy: Policy,
    /// The most evaluations that may go into choosing a start.
    pub scouting: u64,
    /// Where the best start so far is shown.
    pub leader: Leader,
}

/// With no limit.
impl Default for BuildContext {
    fn default() -> Self {
        Self {
            counter: CallCounter::default(),
            cancel: Cancel::default(),
            policy: Policy::UNLIMITED,
            scouting: 0,
            leader: Leader::default(),
        }
    }
}
