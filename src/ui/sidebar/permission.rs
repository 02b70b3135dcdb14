//! A file never starts a program by being opened.

use crate::engine::Pace;
use crate::text;
use crate::ui::shared::{Shared, sources};
use crate::ui::widgets::{self, buttons};
use eframe::egui;

pub fn ask(context: &egui::Context, shared: &mut Shared) {
    let Some(command) = shared.view.unapproved.clone() else { return };
    buttons::dialog(context, "permission").show(context, |ui| {
        ui.set_width(480.0);
        ui.heading("Start this program?");
        ui.label("The experiment needs a program, which can do anything that you can:");
        widgets::card(ui, |ui| egui::ScrollArea::vertical().max_height(220.0).show(ui, |ui| ui.monospace(&command)));
        let session = &shared.view.session;
        let has_passes = session.setup.stop.calls.is_none() && !session.setup.problem.kind.is_own;
        let passes = if has_passes { ", besides one pass over the images before and after each run" } else { "" };
        if session.setup.problem.program().is_some() {
            ui.label(format!("The runs will make at most {} calls{passes}.", text::grouped(session.planned_calls())));
        }
        ui.horizontal(|ui| {
            if ui.button("Do not start it").clicked() {
                if shared.view.undo_labels[0].is_some() {
                    shared.engine.undo()
                } else {
                    shared.files.open(sources::ATTACK)
                }
            }
            if ui.button("Start it").clicked() {
                shared.engine.approve_command(command);
                shared.engine.set_pace(Pace::Playing);
            }
        });
    });
}
