//! One loop against two: which evaluations can run together, and what that buys on N workers.

use crate::engine::{Notify, Run, Session};
use crate::figure::{Axis, Figure, Series, Style, palette};
use crate::learn::workers::Batches;
use crate::methods::Settings;
use crate::plots::curves;
use crate::text;
use crate::ui::drawing::chart::Chart;
use crate::ui::shared::Shared;
use crate::ui::shared::background::Background;
use crate::ui::widgets;
use crate::ui::widgets::theme;
use crate::ui::widgets::track::Track;
use crate::vector::log_spaced;
use eframe::egui::{self, Ui, vec2};

const MOST_WORKERS: u64 = 1024;
const DRAWN_ROUNDS: usize = 60;

pub struct Workers {
    workers: u64,
    work: Background<Vec<Settings>, Vec<Batches>>,
}

impl Workers {
    pub fn new(notify: &Notify) -> Self {
        Self { workers: 32, work: Background::new("batches", notify) }
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, before: Option<&Session>) {
        ui.horizontal(|ui| {
            ui.weak("Workers");
            let [now, most] = [self.workers, MOST_WORKERS].map(|count| count as f64);
            if let (_, Some(share)) = Track::new("Number of workers", now.log(most) as f32, now).show(ui, 220.0) {
                self.workers = most.powf(share.into()).round() as u64;
            }
            ui.label(self.workers.to_string());
        });
        widgets::note(
            ui,
            "A model, not a measurement: the batches are recorded from the real methods, each evaluation takes one unit of time, and nothing else takes any.",
        );
        let runs: Vec<Run> = shared
            .view
            .runs()
            .iter()
            .filter(|run| run.enabled && run.settings().method.abilities().descends)
            .cloned()
            .collect();
        let earlier =
            before.iter().flat_map(|before| &before.runs).filter(|run| run.settings().method.abilities().descends);
        // The earlier runs come last.
        let settings: Vec<Settings> = runs.iter().chain(earlier).map(Run::plain_settings).collect();
        let job = {
            let settings = settings.clone();
            move |cancel: &_| settings.iter().map(|settings| Batches::record(settings, cancel)).collect()
        };
        let Some(batches) = self.work.follow(ui, settings, false, job) else { return self.work.explain(ui) };
        let budget = shared.view.session.setup.budget;
        widgets::split(ui, 0.5, |ui, is_first| {
            let rows = || runs.iter().zip(batches.iter());
            if is_first {
                widgets::title(ui, "Each bar is a round. A full one has all workers busy.");
                let height = (ui.available_height() / runs.len().max(1) as f32 - 36.0).clamp(14.0, 90.0);
                let draw = |ui: &mut Ui, (run, batches): (&Run, &Batches)| {
                    let speed_up = text::short(budget as f64 / batches.time(budget, self.workers));
                    ui.label(format!("{}: {speed_up} times as fast as on one worker", run.label()));
                    self.rounds(ui, batches, theme::paint(ui, curves::colour(shared.view.runs(), run)), height);
                };
                egui::ScrollArea::vertical().show(ui, |ui| rows().for_each(|row| draw(ui, row)));
                return;
            }
            let points = |batches: &Batches| {
                let point = |workers: f64| [workers.round(), batches.time(budget, workers.round() as u64)];
                log_spaced(1.0, MOST_WORKERS as f64, 41).map(point).collect::<Vec<_>>()
            };
            let curve = |(run, batches): (&Run, &Batches)| Series {
                points: points(batches),
                is_named_at_end: true,
                ..curves::blank(shared.view.runs(), run)
            };
            let earlier = batches
                .iter()
                .skip(runs.len())
                .map(|batches| Series::new("", palette::MUTED, Style::Solid, points(batches)));
            let now = Series::new(
                "",
                palette::INK,
                Style::Dots(3.5),
                batches
                    .iter()
                    .take(runs.len())
                    .map(|batches| [self.workers as f64, batches.time(budget, self.workers)]),
            );
            let figure = Figure::new(
                "Modelled time to spend the budget",
                Axis::log("Workers"),
                Axis::log("Time, in evaluations"),
            )
            .with(rows().map(curve))
            .with([now]);
            let earlier = Figure { series: earlier.collect(), ..figure.clone() };
            Chart::new(&figure.over(&earlier)).with_legend().show(ui);
        });
    }

    fn rounds(&self, ui: &mut Ui, batches: &Batches, colour: egui::Color32, height: f32) {
        let (rect, _) = ui.allocate_exact_size(vec2(ui.available_width(), height), egui::Sense::hover());
        ui.painter().rect_filled(rect, 2.0, theme::paint(ui, theme::PANEL));
        let busy =
            batches.0.iter().cycle().flat_map(|&size| {
                (0..size).step_by(self.workers as usize).map(move |done| self.workers.min(size - done))
            });
        let width = rect.width() / DRAWN_ROUNDS as f32;
        for (round, busy) in busy.take(DRAWN_ROUNDS).enumerate() {
            let size = vec2(width - 1.5, (height * busy as f32 / self.workers as f32).max(1.5));
            ui.painter().rect_filled(
                egui::Rect::from_min_size(rect.left_bottom() + vec2(width * round as f32, -size.y), size),
                0.0,
                colour,
            );
        }
    }
}
