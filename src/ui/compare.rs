//! The Compare view: the curves, the table and, for the attack, the perturbation as it forms.

use super::app::Shared;
use super::background::{Background, Same};
use super::chart::Chart;
use super::knobs::Knobs;
use super::pictures::{self, Picture};
use super::table::Table;
use super::widgets;
use crate::classifier::{PIXELS, prediction};
use crate::engine::{Notify, Run};
use crate::figure::curves::{self, Clock, Curves, Spread};
use crate::figure::{Figure, MarkKind, Series, Style};
use crate::inspect::Report;
use crate::methods::State;
use crate::problems::attack::{self, Classified, LIVE_IMAGES, spread};
use crate::problems::{Metric, Scale};
use eframe::egui::{self, Ui, vec2};
use std::collections::HashMap;

const SHOWN_DIGITS: usize = 12;

pub struct Compare {
    clock: Clock,
    spread: Spread,
    /// The user's choices of which metrics to plot, by name.
    plotted: HashMap<&'static str, bool>,
    /// For metrics that are linear by default.
    prefers_log: bool,
    /// The user's choice; by default the attack's pictures take the table's place.
    shows_table: Option<bool>,
    table: Table,
    /// With the results on the clean images.
    glance: Background<Same<State>, (Report, Vec<Classified>)>,
}

impl Compare {
    pub fn new(notify: &Notify) -> Self {
        let (clock, spread, plotted, table) = Default::default();
        Self {
            clock,
            spread,
            plotted,
            prefers_log: false,
            shows_table: None,
            table,
            glance: Background::new("glance", notify),
        }
    }

    fn is_plotted(&self, index: usize, metric: &Metric) -> bool {
        self.plotted
            .get(metric.name)
            .copied()
            .unwrap_or(index < 4 && !metric.name.starts_with("holdout") && metric.name != "hypergradient")
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, knobs: &Knobs) {
        let ghost = knobs.ghost(shared);
        let problem = &shared.view.session.setup.problem;
        let (metrics, is_attack, is_cramped) = (problem.metrics(), problem.is("attack"), ui.available_height() < 460.0);
        let mut shows_table = self.shows_table.unwrap_or(!is_attack && !is_cramped);
        ui.horizontal(|ui| self.controls(ui, shared, &metrics, &mut shows_table));
        if shared.view.session.shown().count() == 0 {
            return widgets::hint(ui, "All runs are hidden. Tick one on the left.");
        }
        let plotted = metrics.iter().enumerate().filter(|(index, metric)| self.is_plotted(*index, metric));
        let figures: Vec<Figure> = plotted
            .map(|(index, &metric)| self.figure(shared, index, metric, ghost.as_deref().and_then(Option::as_ref)))
            .collect();
        let (whole, rows) = (ui.available_size(), shared.view.session.shown().count() as f32);
        let table_height = if shows_table { (66.0 + 21.0 * rows).min(0.36 * whole.y) } else { 0.0 };
        let pictures_height = if is_attack { (0.42 * (whole.y - table_height)).max(130.0) } else { 0.0 };
        widgets::cell(ui, whole - vec2(0.0, table_height + pictures_height + 6.0), |ui| {
            let mut chart = |ui: &mut Ui, figure: &Figure| {
                Chart::new(figure).linked("compare").show(ui, &mut shared.desk);
            };
            match &figures[..] {
                [] => widgets::hint(ui, "Choose something under Metrics."),
                [main, others @ ..] if !is_attack && others.len() >= 2 && ui.available_height() > 320.0 => {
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
        if is_attack {
            widgets::cell(ui, vec2(whole.x, pictures_height), |ui| self.pictures(ui, shared));
        }
        if shows_table {
            self.table.ui(ui, shared);
        }
    }

    fn controls(&mut self, ui: &mut Ui, shared: &Shared, metrics: &[Metric], shows_table: &mut bool) {
        ui.label("Against");
        widgets::tabs(ui, &mut self.clock, &Clock::ALL.map(|clock| (clock, clock.label())));
        ui.separator();
        ui.menu_button("Metrics ▾", |ui| {
            for (index, metric) in metrics.iter().enumerate() {
                let mut on = self.is_plotted(index, metric);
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
        if shared.view.session.setup.problem.is("attack") {
            ui.weak(format!("Curves: {LIVE_IMAGES} fixed images"));
        }
    }

    fn figure(&self, shared: &Shared, index: usize, mut metric: Metric, ghost: Option<&Run>) -> Figure {
        if self.prefers_log && metric.scale == Scale::Linear {
            metric.scale = Scale::Log;
        }
        let (plot, view) = (Curves { metric, index, clock: self.clock, spread: self.spread }, &shared.view);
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
        let (setup, clock) = (&view.session.setup, view.session.clock);
        let halvings = if setup.problem.is_cheap() { 0 } else { (setup.budget / clock.max(1)).max(1).ilog2().min(3) };
        plot.frame(series, setup.budget >> halvings)
    }

    fn pictures(&mut self, ui: &mut Ui, shared: &Shared) {
        let target = shared.task().and_then(|task| attack::target_of(&*task.problem));
        let (Some(target), Some(trajectory)) = (target, shared.run().trajectories.first()) else {
            return widgets::hint(ui, "Loading the images…");
        };
        let (job_target, state) = (target.clone(), trajectory.state.clone());
        let glance = self.glance.follow(ui, Same(trajectory.state.clone()), shared.is_playing(), move |cancel| {
            let indices = spread(&job_target.images, SHOWN_DIGITS);
            Ok((
                Report::new(&job_target, &indices, attack::delta(&state.x, &state.z), cancel)?,
                job_target.judge(&indices, &[0.0; PIXELS], cancel)?,
            ))
        });
        // Just after a change of data, the last result is for images that are gone.
        let fits = |results: &[Classified]| results.iter().all(|result| target.images.contains(&result.index));
        let Some((report, clean)) = glance.as_deref().filter(|glance| fits(&glance.1)) else {
            return self.glance.explain(ui);
        };
        let side = (ui.available_height() - 48.0).min(0.2 * ui.available_width());
        ui.horizontal_top(|ui| {
            Picture::heat(&report.delta)
                .show_titled(ui, &format!("δ of {}", shared.run().name), side, &mut { pictures::WHOLE });
            Picture::heat(&report.mean_change).show_titled(ui, "Mean visible change", side, &mut { pictures::WHOLE });
            ui.vertical(|ui| {
                ui.add(
                    egui::Label::new(egui::RichText::new("Clean and perturbed, with the model's predictions").strong())
                        .truncate(),
                );
                let digit_side = (side - 24.0) / 2.0;
                let count = ((ui.available_width() + 7.0) / (digit_side + 7.0)) as usize;
                ui.horizontal_top(|ui| {
                    for ((after, picture), before) in report.results.iter().zip(&report.pictures).zip(clean).take(count)
                    {
                        ui.vertical(|ui| {
                            ui.spacing_mut().item_spacing.y = 3.0;
                            Picture::Digit(target.data.image(after.index)).show(ui, digit_side);
                            ui.label(format!("→ {}", prediction(&before.logits)));
                            Picture::Digit(picture).show(ui, digit_side);
                            ui.label(pictures::prediction(ui, after, ""));
                        });
                    }
                });
            });
        });
    }
}
