//! The top bar: what is open, play and pause, and the speed.

use super::app::{Shared, Tab};
use super::shortcuts::Action;
use super::sources;
use crate::experiment::presets::{PRESETS, Preset};
use crate::learn::lesson::SCENES;
use crate::text;
use eframe::egui::{self, Ui};

/// In evaluations a second. The top of the range is no limit at all.
const SPEEDS: std::ops::RangeInclusive<f64> = 10.0..=1e6;

fn set_speed(shared: &Shared, speed: f64) {
    shared.engine.set_speed(if speed >= *SPEEDS.end() { f64::INFINITY } else { speed.max(*SPEEDS.start()) });
}

pub fn scale_speed(shared: &Shared, factor: f64) {
    set_speed(shared, factor * shared.view.speed.min(*SPEEDS.end()));
}

pub fn preset_buttons(ui: &mut Ui, shared: &Shared, presets: &'static [Preset]) {
    for preset in presets {
        if ui.button(preset.name).on_hover_text(preset.summary()).clicked() {
            shared.desk.fetch(|| sources::built_in(preset));
        }
    }
}

pub fn attack_button(ui: &mut Ui, shared: &Shared, name: &str) -> bool {
    let clicked = ui.button(name).on_hover_text("Start the attack on the bundled classifier").clicked();
    if clicked {
        shared.desk.open(sources::ATTACK);
    }
    clicked
}

pub fn ui(ui: &mut Ui, shared: &mut Shared) {
    // A menu bar draws its buttons flat; these are the main controls.
    ui.set_style(ui.ctx().global_style());
    let list = |ui: &mut Ui| {
        preset_buttons(ui, shared, PRESETS);
        ui.separator();
        ui.weak("Small scenes; edit their formulas under Problem");
        preset_buttons(ui, shared, SCENES);
    };
    ui.menu_button(format!("{} ▾", text::excerpt(&shared.title, 18)), list)
        .response
        .accessible_name("Preset")
        .on_hover_text("Choose a problem");
    if !shared.view.session.setup.problem.is("attack")
        && !shared.presenting
        && attack_button(ui, shared, "Attack MNIST")
    {
        shared.tab = Tab::Compare;
    }
    ui.separator();
    let play = if shared.is_playing() { "Pause" } else { "Play" };
    let buttons = [
        (Action::Reset, "Reset", "Start again from the same point, with the knobs as they stand"),
        (Action::Step, "Step", "One step of the selected run; the others keep up"),
        (Action::Play, play, "Play or pause all runs"),
    ];
    for (action, name, help) in buttons {
        let button = egui::Button::new(name).min_size(egui::vec2(54.0, 0.0)).selected(action == Action::Play);
        if ui.add(button).on_hover_text(format!("{help} ({})", action.keys(ui.ctx()))).clicked() {
            action.perform(ui.ctx(), shared);
        }
    }
    ui.label("Speed");
    let mut speed = shared.view.speed.clamp(*SPEEDS.start(), *SPEEDS.end());
    ui.spacing_mut().slider_width = 90.0;
    let slider = ui
        .add(egui::Slider::new(&mut speed, SPEEDS).logarithmic(true).show_value(false))
        .accessible_name("Speed of the runs");
    if slider.on_hover_text("Evaluations a second for each run").changed() {
        set_speed(shared, speed);
    }
    ui.weak(if shared.view.speed.is_finite() { format!("{}/s", text::grouped(speed as u64)) } else { "full".into() });
    ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
        let session = &shared.view.session;
        let [done, budget] = [shared.view.moment.unwrap_or(session.clock), session.setup.budget].map(text::grouped);
        ui.add(egui::Label::new(format!("{done} of {budget} evaluations")).truncate());
    });
}
