//! The selected run's answer on a user's own problem: its verdict, and x and z to copy.

use crate::engine::judge::Finding;
use crate::engine::{Edit, Run};
use crate::text;
use crate::ui::shared::Shared;
use crate::ui::widgets;
use eframe::egui::{self, RichText, Ui};

pub const HEIGHT: f32 = 92.0;
const SHOWN_COORDINATES: usize = 12;

pub fn ui(ui: &mut Ui, shared: &mut Shared) {
    let run = shared.run().clone();
    widgets::card(ui, |ui| {
        ui.spacing_mut().item_spacing.y = 2.0;
        egui::ScrollArea::vertical().id_salt("result").auto_shrink(false).show(ui, |ui| {
            verdict(ui, shared, &run);
            if let Some(trajectory) = run.trajectories.first() {
                point(ui, "x", &trajectory.state.iterates.x);
                point(ui, "z", &trajectory.state.iterates.z);
            }
        });
    });
}

fn verdict(ui: &mut Ui, shared: &mut Shared, run: &Run) {
    match shared.view.session.message(run) {
        Some(message) if run.finding() == Some(Finding::Converged) => {
            drop(ui.label(format!("{}: {message}", run.name)))
        }
        Some(message) => widgets::trouble(ui, &format!("{}: {message}", run.name)),
        None => {
            ui.horizontal(|ui| {
                ui.weak(format!("{} has not ended, so it has no verdict yet.", run.name));
                let lacks_value = run
                    .trajectories
                    .iter()
                    .any(|trajectory| trajectory.full.is_some() && !trajectory.judgement.is_solved());
                if lacks_value
                    && !shared.is_playing()
                    && shared.view.moment.is_none()
                    && ui.button("Measure Ψ now").on_hover_text("Solve the inner problem at this x").clicked()
                {
                    shared.edit(Edit::Measure(run.id));
                }
            });
        }
    }
}

/// What is copied has every digit, and can be pasted as `x0` or `z0`.
fn point(ui: &mut Ui, name: &str, values: &[f64]) {
    ui.horizontal(|ui| {
        if ui.small_button(format!("Copy {name}")).clicked() {
            ui.ctx().copy_text(text::list(values, usize::MAX, 17));
        }
        let shown = RichText::new(format!("{name} = {}", text::list(values, SHOWN_COORDINATES, 7))).monospace();
        ui.add(egui::Label::new(shown).truncate().selectable(true));
    });
}
