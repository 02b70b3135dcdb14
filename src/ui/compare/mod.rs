//! The Compare view: the curves, the table, and the problem's own pictures.

mod perturbation;
mod result;
mod table;

use crate::engine::{Notify, Run};
use crate::figure::page::Page;
use crate::figure::{Figure, Mark, MarkKind, Series, Style};
use crate::plots::curves::{self, Clock, Curves, Spread};
use crate::problems::{Metric, Scope, Shows};
use crate::ui::drawing::application::Application;
use crate::ui::drawing::chart::Chart;
use crate::ui::drawing::export;
use crate::ui::shared::Shared;
use crate::ui::widgets;
use eframe::egui::{self, Ui, vec2};
use perturbation::Perturbation;
use std::collections::HashMap;
use table::Table;

pub struct Compare {
    clock: Clock,
    spread: Spread,
    /// The user's choices of which metrics to plot, by name.
    plotted: HashMap<&'static str, bool>,
    /// The share of a curve over which it is averaged.
    smoothing: f64,
    /// The user's choice; by default it is logarithmic on their own problem and the applications.
    has_log_clock: Option<bool>,
    /// The user's choice; by default a problem's pictures take the table's place.
    shows_table: Option<bool>,
    table: Table,
    application: Application,
    perturbation: Perturbation,
}

impl Compare {
    pub fn new(notify: &Notify) -> Self {
        Self {
            clock: Clock::default(),
            spread: Spread::default(),
            plotted: HashMap::new(),
            smoothing: 0.0,
            has_log_clock: None,
            shows_table: None,
            table: Table::default(),
            application: Application::new(notify),
            perturbation: Perturbation::new(notify),
        }
    }

    fn has_log_clock(&self, shared: &Shared) -> bool {
        self.has_log_clock.unwrap_or(shared.problem().kind.is_own || shared.problem().kind.shows == Shows::Pictures)
    }

    fn is_plotted(&self, metric: &Metric) -> bool {
        self.plotted.get(metric.name).copied().unwrap_or(metric.is_plotted)
    }

    /// `ghost` is the curve that the knobs would give.
    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, ghost: Option<&Option<Run>>) {
        let metrics = shared.problem().metrics();
        let shows = shared.problem().kind.shows;
        let has_pictures = shows != Shows::Nothing;
        let is_cramped = ui.available_height() < 460.0;
        let mut shows_table = self.shows_table.unwrap_or(!has_pictures && !is_cramped);
        ui.horizontal_wrapped(|ui| self.controls(ui, shared, &metrics, &mut shows_table));
        if shared.view.session.shown().count() == 0 {
            return widgets::hint(ui, "All runs are hidden. Tick one on the left.");
        }
        let plotted = curves::plotted(shared.problem(), |metric| self.is_plotted(metric));
        let figure = |&(index, metric): &(usize, Metric)| {
            (
                self.figure(
                    shared,
                    Curves { metric, index, clock: self.clock, spread: self.spread },
                    ghost.and_then(Option::as_ref),
                ),
                metric.help,
            )
        };
        let figures: Vec<(Figure, &str)> = plotted.iter().map(figure).collect();
        if shared.problem().kind.is_own && !is_cramped {
            widgets::cell(ui, vec2(ui.available_width(), result::HEIGHT), |ui| result::ui(ui, shared));
        }
        let whole = ui.available_size();
        let rows = shared.view.session.shown().count() as f32;
        let table_height = if shows_table { (66.0 + 21.0 * rows).min(0.36 * whole.y) } else { 0.0 };
        let pictures_share = if shows == Shows::Pictures { 0.62 } else { 0.42 };
        let pictures_height = if has_pictures { (pictures_share * (whole.y - table_height)).max(130.0) } else { 0.0 };
        if shows == Shows::Pictures {
            widgets::cell(ui, vec2(whole.x, pictures_height), |ui| self.application.ui(ui, shared));
        }
        widgets::cell(ui, whole - vec2(0.0, table_height + pictures_height + 6.0), |ui| {
            let chart = |ui: &mut Ui, (figure, help): &(Figure, &str)| {
                Chart::new(figure).explained(help).linked("compare").show(ui);
            };
            match &figures[..] {
                [] => widgets::hint(ui, "Choose something under Metrics."),
                [main, others @ ..] if !has_pictures && others.len() >= 2 && ui.available_height() > 320.0 => {
                    widgets::split(ui, 0.6, |ui, is_first| match is_first {
                        true => chart(ui, main),
                        false => widgets::tiles(
                            ui,
                            ui.available_size(),
                            others.len(),
                            others.len().div_ceil(2),
                            |ui, index| chart(ui, &others[index]),
                        ),
                    })
                }
                all => {
                    widgets::tiles(ui, ui.available_size(), all.len(), all.len(), |ui, index| chart(ui, &all[index]))
                }
            }
        });
        if shows == Shows::Perturbation {
            widgets::cell(ui, vec2(whole.x, pictures_height), |ui| self.perturbation.ui(ui, shared));
        }
        if shows_table {
            let score = shared.problem().goal().metrics();
            let is_listed = |metric: &Metric| {
                plotted.iter().any(|other| other.1 == *metric) || score.iter().any(|&index| metrics[index] == *metric)
            };
            self.table.ui(ui, shared, is_listed);
        }
    }

    fn controls(&mut self, ui: &mut Ui, shared: &Shared, metrics: &[Metric], shows_table: &mut bool) {
        ui.label("Against");
        widgets::tabs(ui, &mut self.clock, &Clock::ALL.map(|clock| (clock, clock.label())));
        let mut is_log = self.has_log_clock(shared);
        if ui.checkbox(&mut is_log, "Log").on_hover_text("A logarithmic axis across").changed() {
            self.has_log_clock = Some(is_log);
        }
        ui.separator();
        ui.menu_button("Metrics ▾", |ui| {
            for metric in metrics {
                let mut on = self.is_plotted(metric);
                if ui.checkbox(&mut on, metric.label).on_hover_text(metric.help).changed() {
                    self.plotted.insert(metric.name, on);
                }
            }
            ui.separator();
            ui.label("Smoothing");
            ui.add(egui::Slider::new(&mut self.smoothing, 0.0..=0.2).show_value(false))
                .accessible_name("Smoothing slider");
        });
        if ui
            .button("Export all")
            .on_hover_text("Every plotted metric against evaluations and seconds, as one figure")
            .clicked()
        {
            export::request(ui.ctx(), self.overview(shared));
        }
        if ui.checkbox(shows_table, "Table").changed() {
            self.shows_table = Some(*shows_table);
        }
        if shared.view.session.setup.repeats > 1 {
            let choices = [(Spread::Median, "Median and quartiles"), (Spread::Mean, "Mean and deviation")];
            widgets::choose(
                ui,
                "Summary of repeats",
                &mut self.spread,
                choices.map(|(spread, name)| (spread, name.into())),
            );
        }
        if let Some(coverage) = shared.task().and_then(|task| task.problem.coverage(Scope::Live)) {
            ui.add(egui::Label::new(egui::RichText::new(format!("Curves: {coverage}")).weak()).truncate());
        }
    }

    /// The paper's figure, with this view's smoothing and axes.
    fn overview(&self, shared: &Shared) -> Page {
        let plotted = curves::plotted(shared.problem(), |metric| self.is_plotted(metric));
        let plotted =
            if plotted.is_empty() { curves::plotted(shared.problem(), |metric| metric.is_plotted) } else { plotted };
        curves::overview(&plotted, self.spread, |plot| self.figure(shared, plot, None))
    }

    fn figure(&self, shared: &Shared, plot: Curves, ghost: Option<&Run>) -> Figure {
        let view = &shared.view;
        let of = |run: &Run| Series {
            is_on_top: run.id == shared.selected,
            ..plot.series(run, curves::colour(view.runs(), run))
        };
        let without_changes = |mut series: Series| {
            series.marks.retain(|mark| mark.kind == MarkKind::Diverged);
            series
        };
        let later = view.session.shown().filter(|_| view.past.is_some());
        let faint = |run: &Run| {
            without_changes(Series { name: String::new(), style: Style::Faint, band: Vec::new(), ..of(run) })
        };
        let mut series: Vec<Series> = later.map(faint).collect();
        let mut notes: Vec<String> = self.spread.note(view.runs()).into_iter().collect();
        for run in view.runs().iter().filter(|run| run.enabled) {
            if self.smoothing > 0.0 {
                series.extend(curves::smoothed(of(run), self.smoothing, plot.metric.scale));
            } else {
                series.push(of(run));
            }
        }
        notes.extend(
            (self.smoothing > 0.0).then(|| "Lines are smoothed, over their raw values in a fainter shade".into()),
        );
        notes.extend(view.past.is_some().then(|| "Faint lines are what came later".into()));
        if let Some(ghost) = ghost.filter(|ghost| ghost.enabled) {
            let mut preview = without_changes(Series {
                name: format!("{} (preview)", ghost.name),
                style: Style::Dotted,
                ..of(ghost)
            });
            if let (Some(&at), true) = (preview.points.last(), preview.marks.is_empty()) {
                let of_one = if view.session.setup.repeats > 1 { " of repeat 1" } else { "" };
                preview.marks.push(Mark {
                    at,
                    kind: MarkKind::End,
                    text: format!("preview{of_one}: {}", plot.metric.show(at[1])),
                });
            }
            preview
                .marks
                .iter_mut()
                .filter(|mark| mark.kind == MarkKind::Diverged)
                .for_each(|mark| mark.text.insert_str(0, "preview "));
            series.push(preview);
        }
        // A slow problem's axis grows by doubling, so that its first seconds are not a sliver.
        let setup = &view.session.setup;
        let clock = view.session.clock;
        let halvings = if setup.problem.is_cheap() { 0 } else { (setup.budget / clock.max(1)).max(1).ilog2().min(3) };
        let figure = Figure { notes, ..plot.frame(series, setup.budget >> halvings) };
        if self.has_log_clock(shared) {
            curves::with_log_clock(figure, (plot.clock == Clock::Evals).then_some(setup.budget))
        } else {
            figure
        }
    }
}
