//! Buttons that open what is built in.

use super::sources::Arrival;
use super::{Shared, sources};
use crate::experiment::presets::Preset;
use crate::learn::lesson::{LESSONS, Lesson};
use eframe::egui::Ui;

pub fn preset_buttons(ui: &mut Ui, shared: &Shared, presets: &'static [Preset]) {
    for preset in presets {
        if ui.button(preset.name).on_hover_text(preset.summary()).clicked() {
            shared.files.fetch(|| sources::built_in(preset));
        }
    }
}

/// Opens the lesson at which the user left the course, or its first.
pub fn continue_course(shared: &Shared) {
    let lesson = shared.progress.get().lesson.as_deref().and_then(Lesson::named);
    shared.files.fetch(|| Ok(Arrival::Lesson(lesson.unwrap_or_else(|| Lesson::built_in(&LESSONS[0])).into())));
}

pub fn attack_button(ui: &mut Ui, shared: &Shared, name: &str) -> bool {
    let clicked = ui.button(name).on_hover_text("Start the attack on the bundled classifier").clicked();
    if clicked {
        shared.files.open(sources::ATTACK);
    }
    clicked
}
