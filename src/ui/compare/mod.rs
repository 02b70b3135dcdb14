//! The Compare view: the curves, the table, and the problem's own pictures.

mod perturbation;
mod result;
mod table;

use crate::engine::{Notify, Run};
use crate::figure::{Figure, MarkKind, Scale, Series, Style};
use crate::plots::curves::{self, Clock, Curves, Spread};
use crate::problems::{Metric, Scope, Shows};
use crate::ui::drawing::application::Application;
use crate::ui::drawing::chart::Chart;
use crate::ui::shared::Shared;
use crate::ui::widgets;
use eframe::egui::{Ui, vec2};
use perturbation::Perturbation;
use std::collections::HashMap;
use table::Table;

pub struct Compare {
    clock: Clock,
    spread: Spread,
    /// The user's choices of which metrics to plot, by name.
    plotted: HashMap<&'static str, bool>,
    /// For metrics that are linear by default.
    prefers_log: bool,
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
            prefers_log: false,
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
        ui.horizontal(|ui| self.controls(ui, shared, &metrics, &mut shows_table));
        if shared.view.session.shown().count() == 0 {
            return widgets::hint(ui, "All runs are hidden. Tick one on the left.");
        }
        let mut plotted: Vec<_> = metrics.iter().enumerate().filter(|(_, metric)| self.is_plotted(metric)).collect();
        // The score gets the largest plot.
        let goal = shared.problem().goal();
        plotted.sort_by_key(|&(index, _)| goal.ceiling.is_none() && index != goal.least);
        let figures: Vec<Figure> = plotted
            .into_iter()
            .map(|(index, &metric)| self.figure(shared, index, metric, ghost.and_then(Option::as_ref)))
            .collect();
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
            let chart = |ui: &mut Ui, figure: &Figure| {
                Chart::new(figure).linked("compare").show(ui);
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
            self.table.ui(ui, shared);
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
                if ui.checkbox(&mut on, metric.label).changed() {
                    self.plotted.insert(metric.name, on);
                }
            }
            if metrics.iter().any(|metric| metric.scale == Scale::Linear) {
                ui.separator();
                ui.checkbox(&mut self.prefers_log, "Log axes");
            }
        });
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
            let diverged: usize = shared.view.runs().iter().filter(|run| run.enabled).map(Run::diverged).sum();
            if diverged > 0 {
                ui.weak(format!(
                    "{diverged} diverged: {}",
                    if self.spread == Spread::Median { "counted as worst" } else { "not in the mean" }
                ));
            }
        }
        if let Some(coverage) = shared.task().and_then(|task| task.problem.coverage(Scope::Live)) {
            ui.weak(format!("Curves: {coverage}"));
        }
    }

    fn figure(&self, shared: &Shared, index: usize, mut metric: Metric, ghost: Option<&Run>) -> Figure {
        if self.prefers_log && metric.scale == Scale::Linear {
            metric.scale = Scale::Log;
        }
        let plot = Curves { metric, index, clock: self.clock, spread: self.spread };
        let view = &shared.view;
        let of = |run: &Run| plot.series(run, curves::colour(view.runs(), run));
        let later = view.session.shown().filter(|_| view.past.is_some());
        let faint = |run: &Run| {
            let mut series = Series { name: String::new(), style: Style::Faint, band: Vec::new(), ..of(run) };
            series.marks.retain(|mark| mark.kind == MarkKind::Diverged);
            series
        };
        let mut series: Vec<Series> = later.map(faint).collect();
        // The selected run lies on top.
        let (selected, others): (Vec<&Run>, Vec<&Run>) =
            view.runs().iter().filter(|run| run.enabled).partition(|run| run.id == shared.selected);
        series.extend(others.into_iter().chain(selected).map(of));
        if let Some(ghost) = ghost.filter(|ghost| ghost.enabled) {
            let mut preview = Series { name: format!("{} (preview)", ghost.name), style: Style::Dotted, ..of(ghost) };
            preview.marks.retain(|mark| mark.kind == MarkKind::Diverged);
            series.push(preview);
        }
        // A slow problem's axis grows by doubling, so that its first seconds are not a sliver.
        let setup = &view.session.setup;
        let clock = view.session.clock;
        let halvings = if setup.problem.is_cheap() { 0 } else { (setup.budget / clock.max(1)).max(1).ilog2().min(3) };
        let figure = plot.frame(series, setup.budget >> halvings);
        if self.has_log_clock(shared) {
            curves::with_log_clock(figure, (self.clock == Clock::Evals).then_some(setup.budget))
        } else {
            figure
        }
    }
}
