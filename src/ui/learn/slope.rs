//! The selected run's next slope.

use crate::engine::{Notify, Run, Session};
use crate::learn::slope::Slopes;
use crate::methods::{Settings, State};
use crate::ui::drawing::chart::Chart;
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use eframe::egui::Ui;
use std::sync::Arc;

type Work = Background<(Same<State>, Settings), Slopes>;

pub struct Slope {
    now: Work,
    before: Work,
}

fn follow(work: &mut Work, ui: &Ui, session: &Session, run: &Run) -> Option<Arc<Slopes>> {
    let Some((task, state)) = session.standing(run) else { return work.get() };
    let (settings, is_calibrated) = (run.plain_settings(), run.settings().calibrates());
    work.follow(ui, (Same(state.clone()), settings), false, move |cancel| {
        // A calibrated run's memory is not that of its plain method.
        let state = if is_calibrated { &State::new(state.iterates.clone()) } else { &*state };
        Slopes::new(&task, settings, state, cancel)
    })
}

impl Slope {
    pub fn new(notify: &Notify) -> Self {
        Self { now: Background::new("slope", notify), before: Background::new("earlier slope", notify) }
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &Shared, before: Option<&Session>) {
        let Some(slopes) = follow(&mut self.now, ui, &shared.view.session, shared.knobbed()) else {
            return self.now.explain(ui);
        };
        let earlier =
            before.and_then(|before| follow(&mut self.before, ui, before, before.run_or_first(shared.selected)));
        Chart::new(&slopes.figure(earlier.as_deref())).with_legend().show(ui);
    }
}
