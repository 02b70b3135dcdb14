//! Undo and redo, as whole earlier sessions. These share nearly all their memory with each other.

use super::{Edit, RunId, Session};
use std::time::{Duration, Instant};

const MOST_ENTRIES: usize = 100;
const MOST_BYTES: usize = 64 << 20;
/// Changes closer together than this are one drag.
const GESTURE: Duration = Duration::from_millis(700);

struct Entry {
    label: &'static str,
    session: Session,
    restores_progress: bool,
}

#[derive(Default)]
pub struct History {
    undo: Vec<Entry>,
    redo: Vec<Entry>,
    /// The run whose knobs were last moved, or none for the problem.
    gesture: Option<(Option<RunId>, Instant)>,
}

impl Entry {
    /// Without the problem and the checkpoints, which can be computed again.
    fn new(label: &'static str, mut session: Session, restores_progress: bool) -> Self {
        session.tasks = None;
        session
            .runs
            .iter_mut()
            .flat_map(|run| &mut run.trajectories)
            .for_each(|trajectory| trajectory.checkpoints = Vec::new());
        Self { label, session, restores_progress }
    }

    fn bytes(&self) -> usize {
        let trajectories = self.session.runs.iter().flat_map(|run| &run.trajectories);
        trajectories.map(|trajectory| trajectory.state.bytes() + size_of_val(trajectory.trace.table().1)).sum()
    }

    /// Swaps the entry with the present. Runs that the edit did not touch keep their progress.
    fn restore(self, present: &mut Session) -> Self {
        let mut restored = self.session;
        if restored.setup.draws_alike(&present.setup) {
            restored.tasks = present.tasks.clone();
            restored.setup.counter = present.setup.counter.clone();
            for run in restored.runs.iter_mut().filter(|_| !self.restores_progress) {
                if let Some(now) = present.run(run.id).filter(|now| now.plan == run.plan && run.wanted.is_none()) {
                    run.trajectories = now.trajectories.clone();
                }
                restored.clock = present.clock;
            }
        }
        Self::new(self.label, std::mem::replace(present, restored), self.restores_progress)
    }
}

impl History {
    pub fn record(&mut self, edit: &Edit, before: Session) {
        let knob = match edit {
            Edit::Knobs(id, _) => Some((Some(*id), Instant::now())),
            Edit::Setup(_) | Edit::Colour(..) => Some((None, Instant::now())),
            _ => None,
        };
        let earlier = std::mem::replace(&mut self.gesture, knob);
        self.redo.clear();
        if knob.zip(earlier).is_some_and(|(now, earlier)| now.0 == earlier.0 && now.1 - earlier.1 < GESTURE) {
            return;
        }
        self.undo.push(Entry::new(edit.label(), before, edit.loses_progress()));
        while self.undo.len() > MOST_ENTRIES
            || (self.undo.len() > 3 && self.undo.iter().map(Entry::bytes).sum::<usize>() > MOST_BYTES)
        {
            self.undo.remove(0);
        }
    }

    pub fn undo(&mut self, present: &mut Session) {
        self.gesture = None;
        self.redo.extend(self.undo.pop().map(|entry| entry.restore(present)));
    }

    pub fn redo(&mut self, present: &mut Session) {
        self.undo.extend(self.redo.pop().map(|entry| entry.restore(present)));
    }

    /// What undo and redo would take back and bring back.
    pub fn labels(&self) -> [Option<&'static str>; 2] {
        [&self.undo, &self.redo].map(|entries| entries.last().map(|entry| entry.label))
    }
}
