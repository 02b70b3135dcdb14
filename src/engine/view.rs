//! The engine's state as the window sees it.

use super::{Run, RunId, Session};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pace {
    Paused,
    Playing,
    /// As fast as possible up to this clock, then paused.
    Until(u64),
}

/// What the window draws.
#[derive(Clone)]
pub struct View {
    pub session: Session,
    pub pace: Pace,
    /// Evaluations a second for each run; infinite for no limit.
    pub speed: f64,
    /// The earlier clock that the timeline points at.
    pub moment: Option<u64>,
    /// The runs at the last moment that was replayed, which may lag behind the timeline.
    pub past: Option<(u64, Vec<Run>)>,
    /// Why the problem could not be built.
    pub error: Option<String>,
    /// The command that waits for the user's permission.
    pub unapproved: Option<String>,
    pub undo_labels: [Option<&'static str>; 2],
    /// Rises with every edit and every step.
    pub revision: u64,
    /// Nothing more will change until the user acts.
    pub idle: bool,
}

impl View {
    /// The runs at the moment on the timeline.
    pub fn runs(&self) -> &[Run] {
        self.past.as_ref().map_or(&self.session.runs, |past| &past.1)
    }

    /// The evaluations that [`Self::runs`] have had.
    pub fn clock(&self) -> u64 {
        self.past.as_ref().map_or(self.session.clock, |past| past.0)
    }

    pub fn run(&self, id: RunId) -> Option<&Run> {
        self.runs().iter().find(|run| run.id == id)
    }

    /// The runs at the timeline's very moment, once they are ready.
    pub fn settled_past(&self) -> Option<&(u64, Vec<Run>)> {
        self.past.as_ref().filter(|past| Some(past.0) == self.moment)
    }
}
