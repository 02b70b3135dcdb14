//! What a pane shows before its work has begun: the run as it stands, and the settings that a sweep will try.

use crate::engine::sweep::Grid;
use crate::figure::{Axis, Figure, Scale, Series, Style, palette};
use crate::plots::curves::{Clock, Curves, Spread};
use crate::ui::drawing::chart::Chart;
use crate::ui::shared::Shared;
use crate::ui::widgets;
use eframe::egui::Ui;

/// The curves that the work sets out to beat.
pub fn curves(ui: &mut Ui, shared: &Shared) {
    let (run, places) = (shared.knobbed(), shared.problem().goal().headline());
    widgets::tiles(ui, ui.available_size(), places.len(), 1, |ui, place| {
        let (index, metric) = (places[place], shared.problem().metrics()[places[place]]);
        let plot = Curves { metric, index, clock: Clock::Evals, spread: Spread::Median };
        let series = plot.series(run, run.shown_colour());
        let figure = plot.frame(vec![series], shared.view.session.setup.budget);
        let gloss = if run.is_stale() { "from before the knobs were changed" } else { "the curve to beat" };
        Chart::new(&figure).explained(gloss, metric.help).show(ui);
    });
}

/// A dot for each setting of a map that is still to be swept.
pub fn plan(ui: &mut Ui, shared: &Shared, grid: &Grid) {
    let [across, up] = &grid.experiment.runs[0].axes[..] else { return };
    let [x, y] = [across, up]
        .map(|(key, values)| Axis::new(key.label(), if values[0] > 0.0 { Scale::Log } else { Scale::Linear }));
    let cells = across.1.iter().flat_map(|&x| up.1.iter().map(move |&y| [x, y]));
    let run = shared.knobbed();
    let now = [across, up].map(|(key, _)| run.settings_in_force().get(key));
    let figure = Figure::new("The settings that a sweep will try", x, y).with([
        Series::new("one run each", palette::MUTED, Style::Dots(if grid.cells() > 100 { 1.6 } else { 3.0 }), cells),
        Series::new("the knobs now", run.shown_colour(), Style::Dots(5.5), [now]),
    ]);
    Chart::new(&figure).with_legend().show(ui);
}
