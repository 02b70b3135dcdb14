//! The top bar: what is open, play and pause, and the speed.

use crate::experiment::presets::PRESETS;
use crate::learn::lesson::SCENES;
use crate::problems::Shows;
use crate::text;
use crate::ui::shared::actions::{Action, SPEEDS, set_speed};
use crate::ui::shared::presets::{attack_button, preset_buttons};
use crate::ui::shared::{Shared, Tab};
use eframe::egui::{self, Ui};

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
    let offers_attack = shared.problem().kind.shows != Shows::Perturbation && !shared.presenting;
    if offers_attack && attack_button(ui, shared, "Attack MNIST") {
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
        let is_uneven = !shared.is_playing() && shared.view.runs().iter().any(|run| run.is_behind(shared.view.clock()));
        let caveat = if is_uneven { "; Play lets all runs catch up" } else { "" };
        ui.add(egui::Label::new(format!("{done} of {budget} evaluations{caveat}")).truncate());
    });
}
