//! Plots and images on the screen, for every view.

pub mod chart;
pub mod export;
mod legend;
mod look;
mod pen;
pub mod pictures;

use crate::ui::shared::Shared;
use crate::ui::widgets;
use chart::Chart;
use eframe::egui::Ui;

/// The problem's own pictures of the selected run, side by side.
pub fn problem_pictures(ui: &mut Ui, shared: &mut Shared) {
    let (Some(task), Some(trajectory)) = (shared.task(), shared.run().trajectories.first()) else {
        return widgets::hint(ui, "Setting the problem up…");
    };
    let figures = task.problem.pictures(&trajectory.state.iterates);
    widgets::tiles(ui, ui.available_size(), figures.len(), figures.len(), |ui, index| {
        Chart::new(&figures[index]).with_legend().show(ui);
    });
}
