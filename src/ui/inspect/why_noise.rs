//! Why the paper's formulation ends in noise, shown by running it beside ours.

use crate::engine::Notify;
use crate::experiment::presets::Preset;
use crate::figure::palette;
use crate::inspect::formulations::{self, FORMULATIONS, Outcome};
use crate::oracle::Control;
use crate::ui::drawing::pictures::Picture;
use crate::ui::shared::errand::Errand;
use crate::ui::shared::panes::Pane;
use crate::ui::shared::{Shared, sources};
use crate::ui::widgets::{self, theme, words};
use eframe::egui::{self, Ui};

const EXPLANATION: &str = "In the paper's formulation, z only has to fool the classifier, and noise does that. Only X is \
    asked to keep the distortion small, and its 78,400 entries cannot be learned from so few values. The cure is to put the \
    distortion into g, where z feels it. Two more changes of ours then halve it again.";

pub struct WhyNoise(Errand<(), Vec<Outcome>>);

impl WhyNoise {
    pub fn new(notify: &Notify) -> Self {
        Self(Errand::new("formulations", notify))
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        widgets::title(ui, "Why noise?");
        ui.label(EXPLANATION);
        let run_all = |cancel: &_, progress: &dyn Fn(f64)| {
            let run = |(place, formulation): (usize, &Preset)| {
                let progress = |share| progress((place as f64 + share) / FORMULATIONS.len() as f64);
                formulations::run(formulation, &Control::parallel(cancel), &progress)
            };
            FORMULATIONS.iter().enumerate().map(run).collect()
        };
        let controls = |ui: &mut Ui| {
            let outcomes = self.0.ui(ui, (), ["Run all four", "Running HF-ZOBA"], run_all);
            ui.weak(
                "Each adds to the one before, and is plain HF-ZOBA on the bundled model's 4s, for 100,000 evaluations.",
            );
            outcomes
        };
        let outcomes = ui.horizontal_wrapped(controls).inner;
        widgets::tiles(ui, ui.available_size(), FORMULATIONS.len(), FORMULATIONS.len(), |ui, place| {
            widgets::card(ui, |ui| {
                column(ui, shared, &FORMULATIONS[place], outcomes.as_ref().map(|outcomes| &outcomes[place]))
            });
        });
    }
}

fn column(ui: &mut Ui, shared: &mut Shared, formulation: &'static Preset, outcome: Option<&Outcome>) {
    let (title, explanation) = formulation.summary().split_once(": ").unwrap_or_default();
    let width = ui.available_width();
    widgets::title(ui, title);
    widgets::cell(ui, [width, 64.0].into(), |ui| widgets::note(ui, explanation));
    if let Some(Outcome { shape, score, report }) = outcome {
        let small = (width - 3.0 * 2.0) / report.pictures.len() as f32;
        let side = width.min(ui.available_height() - small - 96.0);
        Picture::heat(&report.mean_change, *shape).show(ui, side).on_hover_text("The mean visible change");
        ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 2.0;
            report.pictures.iter().for_each(|picture| Picture::image(picture, *shape).show_plain(ui, small));
        });
        widgets::title(ui, score.to_string());
    } else {
        let (_, place) = ui.allocate_space(egui::Vec2::splat(width.min(ui.available_height() - 60.0).max(20.0)));
        ui.painter().rect_filled(place, theme::RADIUS, theme::paint(ui, palette::CANVAS));
        words::paint_line(
            ui,
            place,
            egui::Align2::CENTER_CENTER,
            "Its change will show here",
            theme::small(ui),
            palette::MUTED,
        );
    }
    if ui.button("Open it").accessible_name(format!("Open {}", formulation.name)).clicked() {
        shared.files.fetch(|| sources::built_in(formulation));
        shared.open(Pane::Overview);
    }
}
