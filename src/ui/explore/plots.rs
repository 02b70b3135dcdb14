//! The runs' curves, with the user's choices of metrics, clock and smoothing.

use crate::engine::Run;
use crate::figure::page::Page;
use crate::figure::{Figure, Mark, MarkKind, Series, Style, palette};
use crate::plots::bars;
use crate::plots::curves::{self, Clock, Curves, Spread};
use crate::problems::{Metric, Shows, Spec};
use crate::ui::drawing::chart::Chart;
use crate::ui::shared::Shared;
use crate::ui::shared::actions::Action;
use crate::ui::shared::panes::Pane;
use crate::ui::widgets::theme::space;
use crate::ui::widgets::track::Track;
use crate::ui::widgets::{self, buttons};
use eframe::egui::Ui;
use std::collections::HashMap;

/// The greatest share of a curve over which it is averaged.
const MOST_SMOOTHING: f64 = 0.2;

#[derive(Default)]
pub struct Plots {
    clock: Clock,
    spread: Spread,
    /// The user's choices of which metrics to plot, by name.
    plotted: HashMap<&'static str, bool>,
    smoothing: f64,
}

/// The places of those that stand beside the picture. On a costly problem Ψ is seldom measured, so f goes with it.
pub fn main_metrics(problem: &Spec) -> Vec<usize> {
    let usual = curves::plotted(problem, |metric| metric.is_plotted);
    usual.into_iter().take(if problem.is_cheap() { 1 } else { 2 }).map(|(place, _)| place).collect()
}

/// In place of an empty plot.
fn unmeasured(shared: &Shared, metric: Metric) -> String {
    let reason = match shared.view.session.is_finished() {
        true => "The verdict says why.",
        false => "That takes calls of its own, so it waits until a run can afford them.",
    };
    format!("{} has not been measured. {reason}", metric.label)
}

impl Plots {
    pub fn is_plotted(&self, metric: &Metric) -> bool {
        self.plotted.get(metric.name).copied().unwrap_or(metric.is_plotted)
    }

    /// `ghost` is the curve that the knobs would give.
    pub fn chart(&mut self, ui: &mut Ui, shared: &Shared, index: usize, ghost: Option<&Run>) {
        let Some(&metric) = shared.problem().metrics().get(index) else { return };
        let figure = self.figure(shared, Curves { metric, index, clock: self.clock, spread: self.spread }, ghost);
        let gloss = match (shared.view.session.setup.repeats, self.spread) {
            (1, _) => metric.gloss.into(),
            (repeats, Spread::Median) => format!("medians of {repeats} repeats, with quartiles"),
            (repeats, Spread::Mean) => format!("means of {repeats} repeats, without any that diverged"),
        };
        let is_blank = figure.series.iter().flat_map(|series| &series.points).all(|point| !point[1].is_finite());
        if is_blank && shared.problem().kind.is_own && shared.view.session.is_prepared() {
            return widgets::hint(ui, &unmeasured(shared, metric));
        }
        let mut items = |ui: &mut Ui| self.choices(ui, shared);
        let dots = if metric.is_sampled { " Lines are measured on a few fixed images, and dots on all." } else { "" };
        Chart::new(&figure)
            .explained(&gloss, &format!("{}{dots}", metric.help))
            .linked("curves")
            // A first start has enough controls already, and the main menu exports all plots.
            .with_menu(!shared.shows_introduction || shared.pane() != Pane::Overview)
            .with_items(&mut items)
            .show(ui);
    }

    /// The pane with every chosen metric.
    pub fn all(&mut self, ui: &mut Ui, shared: &mut Shared, ghost: Option<&Run>) {
        ui.horizontal(|ui| {
            buttons::lasting_menu(&buttons::chip(ui, "Metrics")).show(|ui| {
                for metric in shared.problem().metrics() {
                    let mut is_on = self.is_plotted(&metric);
                    if widgets::switch(ui, &mut is_on, metric.label).on_hover_text(metric.help).changed() {
                        self.plotted.insert(metric.name, is_on);
                    }
                }
            });
            widgets::segments(ui, &mut self.clock, &Clock::ALL.map(|clock| (clock, clock.label())));
            Action::ExportPlots.button(ui, shared);
        });
        let plotted = curves::plotted(shared.problem(), |metric| self.is_plotted(metric));
        if plotted.is_empty() {
            return widgets::hint(ui, "Choose something under Metrics.");
        }
        let mut chart = |ui: &mut Ui, place: usize| self.chart(ui, shared, plotted[place].0, ghost);
        match plotted.len() {
            3 => widgets::split(ui, 0.55, |ui, is_first| match is_first {
                true => chart(ui, 0),
                false => widgets::tiles(ui, ui.available_size(), 2, 1, |ui, place| chart(ui, place + 1)),
            }),
            count => widgets::tiles(ui, ui.available_size(), count, if count > 4 { 3 } else { count.min(2) }, chart),
        }
    }

    /// For a plot's menu. They hold for all plots.
    fn choices(&mut self, ui: &mut Ui, shared: &Shared) {
        ui.horizontal(|ui| widgets::segments(ui, &mut self.clock, &Clock::ALL.map(|clock| (clock, clock.label()))));
        if shared.view.session.setup.repeats > 1 {
            ui.selectable_value(&mut self.spread, Spread::Median, "Median and quartiles");
            ui.selectable_value(&mut self.spread, Spread::Mean, "Mean and deviation");
        }
        ui.horizontal(|ui| {
            ui.add_space(space::SMALL);
            ui.label("Smoothing");
            let track = Track::new("Smoothing", (self.smoothing / MOST_SMOOTHING) as f32, self.smoothing);
            if let (_, Some(share)) = track.show(ui, 140.0) {
                self.smoothing = MOST_SMOOTHING * f64::from(share);
            }
        });
    }

    /// The paper's figure, with this view's smoothing and axes.
    pub fn page(&self, shared: &Shared) -> Page {
        let plotted = curves::plotted(shared.problem(), |metric| self.is_plotted(metric));
        let plotted =
            if plotted.is_empty() { curves::plotted(shared.problem(), |metric| metric.is_plotted) } else { plotted };
        curves::overview(&plotted, self.spread, |plot| self.figure(shared, plot, None))
    }

    fn figure(&self, shared: &Shared, plot: Curves, ghost: Option<&Run>) -> Figure {
        let view = &shared.view;
        let of = |run: &Run| Series { is_on_top: run.id == shared.selected, ..plot.series(run, run.shown_colour()) };
        let without_changes = |mut series: Series| {
            series.marks.retain(|mark| mark.kind == MarkKind::Diverged);
            series
        };
        let later = view.session.shown().filter(|_| view.past.is_some());
        let faint = |run: &Run| {
            without_changes(Series { name: String::new(), style: Style::Faint, band: Vec::new(), ..of(run) })
        };
        let mut series: Vec<Series> = later.map(faint).collect();
        let before = |run: &Run| Series {
            name: format!("before ({})", plot.metric.show(run.median(plot.index, plot.metric.sense))),
            owner: None,
            band: Vec::new(),
            ..plot.series(run, palette::MUTED)
        };
        series.extend(shared.superseded().map(before).map(without_changes));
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
                name: format!("{} (preview)", ghost.label()),
                is_named_at_end: false,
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
        if plot.clock == Clock::Evals {
            series.extend(bars::chance_lines(&view.session, plot.index));
        }
        let setup = &view.session.setup;
        let figure = Figure { notes, ..plot.frame(series, setup.budget) };
        // In the paper's races the end matters most, and elsewhere the beginning.
        let has_late_start = shared.task().is_some_and(|task| task.start.evals > 0);
        if (setup.problem.kind.is_own || setup.problem.kind.shows != Shows::Nothing) && !has_late_start {
            curves::with_log_clock(figure, (plot.clock == Clock::Evals).then_some(setup.budget))
        } else {
            figure
        }
    }
}
