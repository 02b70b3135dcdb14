//! The timeline: look at an earlier moment, and continue or fork from it.

use crate::engine::{Edit, Pace};
use crate::plots::curves;
use crate::ui::shared::Shared;
use crate::ui::widgets::theme;
use eframe::egui::{self, Ui};

pub fn ui(ui: &mut Ui, shared: &mut Shared) {
    ui.add_space(3.0);
    ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
        let past = shared.view.settled_past().cloned();
        let button = |ui: &mut Ui, name: &str, help: &str| {
            let response = ui.add_enabled(past.is_some(), egui::Button::new(name));
            response.on_hover_text(help).on_disabled_hover_text("Drag the timeline back first").clicked()
        };
        if button(ui, "Fork", "Add a copy of the selected run as it was at this moment") {
            shared.edit(Edit::Fork(shared.run().clone()));
        }
        if button(ui, "Continue from here", "Drop what came later, and play on from this moment")
            && let Some((clock, runs)) = past.clone()
        {
            shared.edit(Edit::Rewind(clock, runs));
            shared.engine.set_pace(Pace::Playing);
        }
        if button(ui, "Now", "Return to the present") {
            shared.engine.scrub(None);
        }
        ui.with_layout(egui::Layout::left_to_right(egui::Align::Center), |ui| slider(ui, shared));
    });
}

fn slider(ui: &mut Ui, shared: &Shared) {
    let session = &shared.view.session;
    let is_replaying = shared.view.moment.is_some() && shared.view.settled_past().is_none();
    ui.add_sized([72.0, 20.0], egui::Label::new(if is_replaying { "Replaying" } else { "Timeline" }));
    let end = session.setup.budget.max(session.clock);
    let mut moment = shared.view.moment.unwrap_or(session.clock);
    ui.spacing_mut().slider_width = ui.available_width() - 4.0;
    let response =
        ui.add(egui::Slider::new(&mut moment, 0..=end).show_value(false).smart_aim(false)).accessible_name("Moment");
    if response.changed() {
        shared.engine.scrub(Some(moment));
    }
    let rail = response.rect.shrink2(egui::vec2(response.rect.height() / 2.5, 0.0));
    let place = |evals: f64| egui::pos2(rail.left() + rail.width() * (evals / end as f64) as f32, rail.center().y);
    if shared.view.moment.is_some() {
        ui.painter().vline(place(session.clock as f64).x, rail.y_range(), (1.5, ui.visuals().text_color()));
    }
    for run in session.shown() {
        let Some(trajectory) = run.trajectories.first() else { continue };
        let mut places: Vec<_> = run
            .plan
            .changes
            .iter()
            .filter(|change| change.0 <= trajectory.state.steps)
            .map(|change| place(trajectory.trace.clocks_at(change.0).0))
            .collect();
        places.dedup_by(|a, b| a.x - b.x < 6.0);
        let colour = theme::paint(ui, curves::colour(&session.runs, run));
        ui.painter().extend(places.into_iter().map(|at| crate::ui::drawing::chart::diamond(at, colour, colour)));
    }
    response.on_hover_text("Drag back to see any earlier moment in every view");
}
