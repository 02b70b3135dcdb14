//! Whether the last change of the selected run's knobs was for the better.

use crate::engine::comparison::Ruling;
use crate::engine::{Notify, Run};
use crate::methods::Settings;
use crate::text;
use crate::ui::shared::Shared;
use crate::ui::shared::actions::Action;
use crate::ui::shared::comparing::Comparing;
use crate::ui::shared::panes::Pane;
use crate::ui::widgets::{self, buttons};
use eframe::egui::Ui;

pub struct Change(Comparing);

impl Change {
    pub fn new(notify: &Notify) -> Self {
        Self(Comparing::new(notify))
    }

    /// Returns whether there is a change to show.
    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, run: &Run) -> bool {
        let Some(earlier) = shared.earlier_settings(run) else { return false };
        let changes = Settings::describe(run.settings().changes_from(&earlier));
        let link = |ui: &mut Ui| buttons::link(ui, "Plot both").accessible_name("See the curves of the comparison");
        let title = |ui: &mut Ui| widgets::title(ui, format!("Your change: {changes}"));
        let (_, link) = eframe::egui::Sides::new().shrink_left().truncate().show(ui, title, link);
        Action::Open(Pane::Compare).on_click(link, shared);
        let ruling = self.0.ui(ui, shared, [earlier, run.settings()], ["Before", "Now"]);
        if let Some(remark) = ruling.and_then(|ruling| luck_of_seed(shared, run, ruling)) {
            widgets::note(ui, remark);
        }
        true
    }
}

/// Where the two curves in view have both ended, and seem to say something else than the comparison does.
fn luck_of_seed(shared: &Shared, run: &Run, ruling: Ruling) -> Option<String> {
    let (setup, earlier) = (&shared.view.session.setup, shared.superseded()?);
    let score = |run: &Run| {
        let has_ended = run.next_evals(setup.budget).is_none() && run.used_settings() == run.plan.initial;
        Some(setup.problem.goal().score(run.trajectories.first().filter(|_| has_ended)?.metrics()))
    };
    let [before, after] = [score(earlier)?, score(run).filter(|_| !run.is_stale())?];
    let [shown_before, shown_after] =
        [before, after].map(|score| text::plain(setup.problem.goal().sense.signed(score), 2));
    let seems = if after < before { Ruling::Better } else { Ruling::Worse };
    (seems != ruling && shown_before != shown_after).then(|| {
        format!("The run in view went from {shown_before} to {shown_after}, which may be the luck of its one seed.")
    })
}
