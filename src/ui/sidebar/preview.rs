//! The dotted curve that a run's knobs would give, while they are being turned.

use crate::engine::{Edit, Notify, Run, RunId};
use crate::experiment::Setup;
use crate::methods::Settings;
use crate::oracle::Control;
use crate::ui::shared::Shared;
use crate::ui::shared::background::Background;
use eframe::egui::Ui;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How long it outlives a knob change while the runs play.
const LINGER: Duration = Duration::from_secs(2);

pub struct Preview {
    work: Background<(RunId, Settings), Option<Run>>,
    /// The last change by hand.
    touched: Option<(RunId, Settings, Instant)>,
    /// What it is for.
    setup: Option<Setup>,
}

impl Preview {
    pub fn new(notify: &Notify) -> Self {
        Self {
            work: Background::new("preview", notify).with_patience(Duration::from_millis(60)),
            touched: None,
            setup: None,
        }
    }

    pub fn ghost(&self, shared: &Shared) -> Option<Arc<Option<Run>>> {
        self.work.get().filter(|_| self.setup.as_ref() == Some(&shared.view.session.setup))
    }

    pub fn touch(&mut self, id: RunId, settings: Settings) {
        self.touched = Some((id, settings, Instant::now()));
    }

    /// While a knob is held still.
    pub fn prolong(&mut self) {
        self.touched.iter_mut().for_each(|(.., at)| *at = Instant::now());
    }

    /// A `suggested` change is shown from the run's start.
    pub fn follow(&mut self, ui: &Ui, shared: &Shared, suggested: Option<Settings>) {
        let (id, settings) = (shared.selected, shared.run().settings());
        let has_lingered = |at: Instant| shared.is_playing() && at.elapsed() > LINGER;
        self.touched
            .take_if(|&mut (touched_id, touched, at)| (touched_id, touched) != (id, settings) || has_lingered(at));
        // Once the run has ended with these very knobs, its own curve says the same.
        let run = shared.run();
        self.touched.take_if(|_| !run.is_stale() && run.next_evals(shared.view.session.setup.budget).is_none());
        let mut session = shared.view.session.clone();
        if self.setup.replace(session.setup.clone()).as_ref() != Some(&session.setup) {
            self.touched = None;
        }
        if self.touched.is_none() && suggested.is_none() || !session.setup.is_cheap() {
            self.work.clear();
        } else if session.is_prepared() {
            self.work.follow(ui, (id, suggested.unwrap_or(settings)), false, move |cancel| {
                let control = Control::serial(cancel);
                if let Some(suggested) = suggested {
                    session.apply(Edit::Restart(id, suggested))?;
                    session.prepare(&control)?;
                }
                session.preview(id, &control)
            });
        }
    }
}
