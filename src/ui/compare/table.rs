//! The sortable table of runs.

use crate::engine::Run;
use crate::engine::judge::Finding;
use crate::methods::Settings;
use crate::problems::Metric;
use crate::text;
use crate::ui::shared::Shared;
use crate::ui::widgets;
use eframe::egui::{self, Ui};

#[derive(Default)]
pub struct Table {
    /// The column, and whether it falls.
    order: Option<(usize, bool)>,
    /// The metric and the level that the user chose to reach.
    level: Option<(Metric, f64)>,
}

/// What a cell shows, and the number that it sorts by. Cells without one sort by their text.
type Cell = (String, f64);

fn cells(run: &Run, metrics: &[Metric], (index, level): (usize, f64), has_verdicts: bool) -> Vec<Cell> {
    let [evals, seconds] = run.reach(index, level);
    let reached = |value: f64, shown: String| (if value.is_finite() { shown } else { "not reached".into() }, value);
    let mut cells = vec![(run.name.clone(), 0.0), (text::grouped(run.steps()), run.steps() as f64)];
    cells.extend(metrics.iter().enumerate().map(|(index, metric)| (metric.show(run.metric(index)), run.metric(index))));
    cells.extend([reached(evals, text::grouped(evals as u64)), reached(seconds, text::short(seconds))]);
    cells.extend(has_verdicts.then(|| (run.finding().map_or("–", Finding::name).into(), 0.0)));
    cells.push((format!("{} of {}", run.diverged(), run.trajectories.len()), run.diverged() as f64));
    cells.push((Settings::describe(run.settings().notable_entries()), 0.0));
    cells
}

impl Table {
    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        let metrics = shared.problem().metrics();
        let usual = (metrics[shared.problem().goal().metrics()[0]], 0.1);
        let (mut metric, mut level) = self.level.filter(|chosen| metrics.contains(&chosen.0)).unwrap_or(usual);
        ui.horizontal(|ui| {
            ui.label("Cost to bring");
            widgets::choose(
                ui,
                "Metric to reach",
                &mut metric,
                metrics.iter().map(|&metric| (metric, metric.name.into())),
            );
            ui.label("down to");
            level = widgets::number(ui, "Level to reach", level, false)
                .1
                .filter(|level| level.is_finite())
                .unwrap_or(level);
        });
        self.level = Some((metric, level));
        let goal = (metrics.iter().position(|other| *other == metric).unwrap_or(0), level);
        let has_verdicts = shared.problem().kind.is_own;
        let mut rows: Vec<_> = shared
            .view
            .runs()
            .iter()
            .filter(|run| run.enabled)
            .map(|run| (run.id, cells(run, &metrics, goal, has_verdicts)))
            .collect();
        let names = ["Run", "Steps"].into_iter().chain(metrics.iter().map(|metric| metric.name));
        let names: Vec<&str> = names
            .chain(["Evals to level", "Seconds to level"])
            .chain(has_verdicts.then_some("Verdict"))
            .chain(["Diverged", "Settings"])
            .collect();
        if let Some((column, falls)) = self.order.filter(|order| order.0 < names.len()) {
            rows.sort_by(|(_, a), (_, b)| {
                a[column].1.total_cmp(&b[column].1).then_with(|| a[column].0.cmp(&b[column].0))
            });
            if falls {
                rows.reverse();
            }
        }
        let grid = |ui: &mut Ui| {
            for (column, name) in names.iter().enumerate() {
                let sorted = self.order.filter(|order| order.0 == column).map(|order| order.1);
                let title = egui::RichText::new(format!(
                    "{name}{}",
                    sorted.map_or("", |falls| if falls { " ▾" } else { " ▴" })
                ))
                .weak();
                if ui
                    .add(egui::Button::new(title).frame(false))
                    .accessible_name(format!("Sort by {name}"))
                    .on_hover_text("Click to sort")
                    .clicked()
                {
                    self.order = Some((column, sorted == Some(false)));
                }
            }
            ui.end_row();
            for (id, cells) in rows {
                if ui
                    .add(egui::Button::new(&cells[0].0).frame(false))
                    .accessible_name(format!("Row of {}", cells[0].0))
                    .clicked()
                {
                    shared.selected = id;
                }
                cells[1..].iter().for_each(|cell| drop(ui.label(&cell.0)));
                ui.end_row();
            }
        };
        egui::ScrollArea::both().auto_shrink(false).show(ui, |ui| {
            egui::Grid::new("runs").striped(true).min_row_height(16.0).spacing([14.0, 1.0]).show(ui, grid)
        });
    }
}
