//! Buttons that open what is built in.

use super::{Shared, sources};
use crate::experiment::presets::Preset;
use eframe::egui::Ui;

pub fn preset_buttons(ui: &mut Ui, shared: &Shared, presets: &'static [Preset]) {
    for preset in presets {
        if ui.button(preset.name).on_hover_text(preset.summary()).clicked() {
            shared.files.fetch(|| sources::built_in(preset));
        }
    }
}

pub fn attack_button(ui: &mut Ui, shared: &Shared, name: &str) -> bool {
    let clicked = ui.button(name).on_hover_text("Start the attack on the bundled classifier").clicked();
    if clicked {
        shared.files.open(sources::ATTACK);
    }
    clicked
}
