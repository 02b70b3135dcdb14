//! The strip that says what the app does, until it is closed.

use crate::ui::shared::actions::Action;
use crate::ui::shared::{Dialog, Shared};
use crate::ui::widgets::theme::space;
use crate::ui::widgets::{buttons, icons, layout};
use eframe::egui::{self, Ui};

const WORDS: &str = "ZOBA solves one optimisation inside another, from function values alone. Watch its methods race, and tune them as they run.";
/// For the links and the button.
const LINKS_WIDTH: f32 = 290.0;

pub fn ui(ui: &mut Ui, shared: &mut Shared) {
    if !shared.shows_introduction {
        return;
    }
    let is_closed = layout::strip(ui, "introduction", |ui| {
        let room = egui::vec2(ui.available_width() - LINKS_WIDTH, ui.available_height());
        ui.spacing_mut().item_spacing.x = space::LARGE;
        ui.allocate_ui_with_layout(room, layout::across(), |ui| ui.add(egui::Label::new(WORDS).truncate()));
        for (action, name) in
            [(Action::Course, "Take the course"), (Action::Dialog(Dialog::NewProblem), "Your own problem")]
        {
            action.on_click(buttons::link(ui, name), shared);
        }
        ui.with_layout(layout::from_right(), |ui| buttons::icon(ui, icons::CLOSE, "Close the introduction").clicked())
            .inner
    });
    if is_closed {
        shared.shows_introduction = false;
        shared.progress.change(|progress| progress.is_welcomed = true);
    }
}
