//! The first start: what the app does, and five ways in.

use super::autosave::{self, Autosave};
use crate::ui::shared::{Shared, Tab, presets, sources};
use crate::ui::widgets::theme;
use eframe::egui::{self, RichText, Ui, vec2};

const INTRODUCTION: &str = "Some problems have one optimisation inside another: you choose a toll, say, and the drivers then \
    choose their routes. ZOBA solves such problems from function values alone, and lets you watch and tune its methods as they run.";

fn choice(ui: &mut Ui, name: &str, explanation: &str, is_enabled: bool) -> bool {
    let button = egui::Button::new(RichText::new(name).size(15.0)).min_size(vec2(170.0, 34.0));
    let is_chosen = ui.add_enabled(is_enabled, button).clicked();
    ui.weak(explanation);
    ui.end_row();
    is_chosen
}

pub fn ui(context: &egui::Context, shared: &mut Shared, autosave: Option<&Autosave>) {
    if !shared.welcome_is_open {
        return;
    }
    let last_work = autosave.and_then(|autosave| autosave.last_closed.clone());
    let choices = |ui: &mut Ui| {
        let about_last = if last_work.is_some() {
            "What was open when you last closed the window."
        } else {
            "There is none yet; your work is saved as you go."
        };
        [
            choice(ui, "Learn the ideas", "A short course. It assumes only gradient descent.", true),
            choice(ui, "Tune the methods", "Race the methods, and drag their knobs.", true),
            choice(ui, "Attack a classifier", "One small change that fools it on a whole class.", true),
            choice(ui, "My own problem", "Two formulas, or any program.", true),
            choice(ui, "The last work", about_last, last_work.is_some()),
        ]
    };
    let modal = egui::Modal::new(egui::Id::unique("welcome")).show(context, |ui| {
        theme::enlarge(ui);
        ui.set_width(590.0);
        ui.heading("Welcome to ZOBA");
        ui.label(INTRODUCTION);
        ui.add_space(8.0);
        let chosen = egui::Grid::new("ways in").spacing([14.0, 8.0]).show(ui, choices).inner;
        ui.add_space(4.0);
        ui.small("Help ▸ Welcome brings this back.");
        chosen
    });
    match modal.inner {
        [true, ..] => presets::continue_course(shared),
        [_, true, ..] => {
            shared.files.open(sources::OPENING);
            shared.tab = Tab::Compare;
        }
        [_, _, true, ..] => {
            shared.files.open(sources::ATTACK);
            shared.tab = Tab::Compare;
        }
        [.., true, _] => shared.new_problem_is_open = true,
        [.., true] => last_work.into_iter().for_each(|path| shared.files.fetch(autosave::reopen(path))),
        _ if modal.should_close() => {}
        _ => return,
    }
    shared.welcome_is_open = false;
    shared.progress.change(|progress| progress.is_welcomed = true);
}
