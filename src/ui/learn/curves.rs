//! A lesson's curves, over those from before, with an exercise's goals.

use crate::engine::Session;
use crate::learn::lesson::Lesson;
use crate::learn::lesson::goals::Plotted;
use crate::plots::curves::{Clock, Curves, Spread};
use crate::ui::drawing::chart::Chart;
use crate::ui::shared::Shared;
use crate::ui::widgets;
use eframe::egui::Ui;

/// `places` are among the problem's metrics.
pub fn ui(ui: &mut Ui, shared: &Shared, places: &[usize], lesson: Option<&Lesson>, before: Option<&Session>) {
    let metrics = shared.problem().metrics();
    widgets::tiles(ui, ui.available_size(), places.len(), places.len().min(2), |ui, place| {
        let index = places[place];
        let Some(&metric) = metrics.get(index) else { return };
        let plot = Curves { metric, index, clock: Clock::Evals, spread: Spread::Median };
        let mut figure = plot.figure(shared.view.runs(), shared.view.session.setup.budget);
        if let Some(before) = before.filter(|before| before.setup.problem.metrics().get(index) == Some(&metric)) {
            figure = figure.over(&plot.figure(&before.runs, before.setup.budget));
        }
        figure.series.extend(lesson.into_iter().flat_map(|lesson| lesson.goal_lines(Plotted::Metric(index))));
        Chart::new(&figure).explained(metric.gloss, metric.help).with_legend().show(ui);
    });
}
