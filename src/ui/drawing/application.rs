//! A problem's own pictures of the selected run, which the user can touch.

use super::chart::Chart;
use crate::cancel::Cancel;
use crate::engine::{Edit, Notify, Pace, Run, Session, Task};
use crate::error::Result;
use crate::figure::Figure;
use crate::inspect::poster;
use crate::methods::{Method, State, knobs};
use crate::problems::Touch;
use crate::text;
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use crate::ui::widgets;
use eframe::egui::{self, Ui};
use std::sync::Arc;

/// The run that takes no account of how z responds to x.
const BLIND_RUN: &str = "without-v";

/// The state is kept with its figures, so that a click means what the user saw.
type Drawn = (Task, Arc<State>, Vec<Figure>);

pub struct Application {
    now: Background<Same<State>, Drawn>,
    before: Background<Same<State>, Drawn>,
}

fn follow(
    work: &mut Background<Same<State>, Drawn>,
    ui: &Ui,
    session: &Session,
    run: &Run,
    yielding: bool,
) -> Option<Arc<Drawn>> {
    let Some((task, state)) = session.standing(run) else { return work.get() };
    let key = Same(state.clone());
    let progress = state.evals as f64 / session.setup.budget as f64;
    let draw = move |cancel: &Cancel| -> Result<Drawn> {
        let figures = match task.problem.perturbed() {
            Some(target) => vec![poster::figure(target, &state.iterates, cancel)?],
            None => task.problem.pictures(&state.iterates, progress),
        };
        Ok((task, state, figures))
    };
    work.follow(ui, key, yielding, draw)
}

impl Application {
    pub fn new(notify: &Notify) -> Self {
        Self { now: Background::new("pictures", notify), before: Background::new("earlier pictures", notify) }
    }

    /// With the controls above the pictures.
    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        ui.horizontal(|ui| {
            self.handle(ui, shared);
            blindfold(ui, shared);
            if let Some(invitation) = self.now.get().and_then(|drawn| drawn.0.problem.invitation()) {
                ui.add(egui::Label::new(egui::RichText::new(invitation).weak()).truncate());
            }
        });
        self.pictures(ui, shared, None);
    }

    /// A slider with which to try x by hand. It holds the runs at their start.
    pub fn handle(&self, ui: &mut Ui, shared: &mut Shared) {
        let Some(drawn) = self.now.get() else { return };
        let (task, state, _) = &*drawn;
        let Some(handle) = task.problem.handle() else { return };
        let is_at_start = shared.view.session.clock == 0;
        let mut x = shared.problem().optional(handle.key).filter(|_| is_at_start).unwrap_or(state.iterates.x[0]);
        ui.label("By hand");
        ui.spacing_mut().slider_width = 130.0;
        let slider = egui::Slider::new(&mut x, handle.range[0]..=handle.range[1])
            .show_value(false)
            .clamping(egui::SliderClamping::Edits);
        if ui
            .add(slider)
            .accessible_name("x by hand")
            .on_hover_text("Then press Play, and the methods go on from there")
            .changed()
        {
            shared.engine.set_pace(Pace::Paused);
            shared.set_key(handle.key, text::rounded(x, 3).into());
        }
        widgets::cell(ui, egui::vec2(92.0, 20.0), |ui| ui.horizontal(|ui| ui.label((handle.describe)(x))));
    }

    /// With `before`, the main picture stands beside its earlier self, and the others show both.
    pub fn pictures(&mut self, ui: &mut Ui, shared: &mut Shared, before: Option<&Session>) {
        let yielding = shared.is_playing() && !shared.problem().is_cheap();
        let Some(drawn) = follow(&mut self.now, ui, &shared.view.session, shared.run(), yielding) else {
            return self.now.explain(ui);
        };
        let (task, state, figures) = &*drawn;
        let earlier =
            before.and_then(|before| follow(&mut self.before, ui, before, before.run_or_first(shared.selected), false));
        let shown: Vec<(Option<usize>, Figure)> = match (earlier.as_deref(), &figures[..]) {
            (_, []) => return widgets::hint(ui, "This problem has no picture of its own."),
            (Some((.., earlier)), [main, ..])
                if !earlier.is_empty() && main.layout == crate::figure::Layout::Diagram =>
            {
                let titled = |when: &str, figure: &Figure| Figure {
                    title: format!("{when}: {}", figure.title),
                    ..figure.clone()
                };
                vec![(None, titled("Before", &earlier[0])), (Some(0), titled("Now", main))]
            }
            (earlier, _) => {
                let with_earlier = |(index, figure): (usize, &Figure)| {
                    (
                        Some(index),
                        earlier
                            .and_then(|(.., all)| all.get(index))
                            .map_or(figure.clone(), |earlier| figure.over(earlier)),
                    )
                };
                figures.iter().enumerate().map(with_earlier).collect()
            }
        };
        let mut show = |ui: &mut Ui, (picture, figure): &(Option<usize>, Figure)| {
            let is_touchable = picture.is_some() && task.problem.invitation().is_some();
            let pick = Chart::new(figure).named("picture").with_legend().pickable(is_touchable).show(ui);
            let touch = pick.zip(*picture).map(|(pick, picture)| Touch {
                picture,
                from: pick.from,
                at: pick.at,
                is_drag: pick.is_drag,
            });
            if let Some((key, value)) = touch.and_then(|touch| task.problem.touch(&state.iterates, touch)) {
                let is_by_hand = task.problem.handle().is_some_and(|handle| handle.key == key);
                let is_held = is_by_hand || !shared.is_playing() && shared.view.session.clock == 0;
                shared.engine.set_pace(if is_held { Pace::Paused } else { Pace::Playing });
                shared.set_key(key, value);
            }
        };
        match &shown[..] {
            [first, second] => {
                let share = if first.0.is_some() { 0.6 } else { 0.5 };
                widgets::split(ui, share, |ui, is_first| show(ui, if is_first { first } else { second }));
            }
            all => widgets::tiles(ui, ui.available_size(), all.len(), all.len(), |ui, index| show(ui, &all[index])),
        }
    }
}

/// Switches between the first run and its twin without v, which is added if need be.
fn blindfold(ui: &mut Ui, shared: &mut Shared) {
    let mut is_blind = shared.run().name == BLIND_RUN;
    let help = "Shows a run with v held at zero, so that x sees only its direct effect on f";
    if !ui.checkbox(&mut is_blind, "Ignore how z responds").on_hover_text(help).changed() {
        return;
    }
    match shared.view.runs().iter().find(|run| (run.name == BLIND_RUN) == is_blind).map(|run| run.id) {
        Some(id) => {
            shared.selected = id;
            shared.edit(Edit::Enable(id, true));
        }
        None => {
            let own = Some(shared.run().settings()).filter(|settings| settings.method.takes(knobs::V_STEP));
            let settings = own.unwrap_or(crate::methods::Settings::automatic(Method::HfZoba));
            let (name, v_step) = if is_blind { (BLIND_RUN, 0.0) } else { (settings.method.name(), 1.0) };
            shared.edit(Edit::Add(name.into(), settings.with(knobs::V_STEP, v_step)));
            shared.engine.set_pace(Pace::Playing);
        }
    }
}
