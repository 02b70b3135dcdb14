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

    /// The most calls that would bring the runs up to the timeline's moment, where their values were not known.
    pub fn replay_cost(&self) -> u64 {
        let Some((moment, runs)) = self.settled_past() else { return 0 };
        let missing = |(then, now): (&Run, &Run)| {
            let pairs = then
                .trajectories
                .iter()
                .zip(&now.trajectories)
                .map(|(past, present)| (past, present.state.evals.min(*moment)));
            pairs
                .filter(|(past, until)| past.can_step(&now.plan, *until))
                .map(|(past, until)| until - past.state.evals)
                .sum::<u64>()
        };
        runs.iter().zip(&self.session.runs).map(missing).sum()
    }

    /// The runs at the timeline's very moment, once they are ready.
    pub fn settled_past(&self) -> Option<&(u64, Vec<Run>)> {
        self.past.as_ref().filter(|past| Some(past.0) == self.moment)
    }
}
