//! The pane The change: two perturbations large and as they grew, beside the figures of the first.

use super::imports::Scored;
use super::pair::Pair;
use super::subject::Subject;
use crate::engine::Notify;
use crate::inspect::{Report, Score, rounded_accuracy};
use crate::problems::attack;
use crate::text;
use crate::ui::shared::Shared;
use crate::ui::shared::background::Background;
use crate::ui::widgets;
use crate::ui::widgets::theme::space;
use eframe::egui::{self, Ui};

/// Of the pane's height and width, for the large pictures.
const LARGE_SHARE: f32 = 0.62;
const PICTURES_SHARE: f32 = 0.75;

pub struct Perturbation {
    pair: Pair,
    rounded: Background<Subject, (Subject, f64)>,
}

impl Perturbation {
    pub fn new(notify: &Notify) -> Self {
        Self { pair: Pair::new(notify), rounded: Background::new("rounded", notify) }
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, subject: &Subject, report: &Report, imported: Vec<Scored>) {
        let Some(drawn) = self.pair.choose(ui, shared, (subject, Score::of(&report.results)), imported) else { return };
        let size = ui.available_size() * egui::vec2(1.0, LARGE_SHARE);
        widgets::cell(ui, size, |ui| {
            widgets::split(ui, PICTURES_SHARE, |ui, is_first| match is_first {
                true => self.pair.large(ui, &drawn),
                false => _ = egui::ScrollArea::vertical().show(ui, |ui| self.figures(ui, shared, subject, report)),
            });
        });
        drawn.filmstrips(ui);
    }

    fn figures(&mut self, ui: &mut Ui, shared: &Shared, subject: &Subject, report: &Report) {
        let target = subject.target();
        let what = text::capitalised(&target.unfooled_words());
        ui.spacing_mut().item_spacing.y = 2.0;
        let mut figure = |name: String, value: String| {
            ui.add_space(space::SMALL);
            widgets::note(ui, name);
            widgets::title(ui, value);
        };
        figure(
            format!("{what}, of all {} images of {}", target.images.len(), target.class_words()),
            Score::of(&report.results).to_string(),
        );
        let [l2, linf] = attack::other_sizes(&report.results).map(text::short);
        figure(
            "Change of an image: mean ℓ₁, mean ℓ₂, largest ℓ∞".into(),
            format!("{}, {l2}, {linf}", text::short(attack::distortion(&report.results))),
        );
        if !target.held_out.is_empty() {
            figure(
                format!("On the {} attacked", target.attacked.len()),
                report.score_among(&target.attacked).to_string(),
            );
            figure(
                format!("On the {} held out", target.held_out.len()),
                report.score_among(&target.held_out).to_string(),
            );
        }
        ui.add_space(space::SMALL);
        widgets::note(ui, "Rounded to 8 bits, as in a file");
        let asked = subject.clone();
        let job = move |cancel: &_| {
            rounded_accuracy(asked.target(), &asked.delta(), cancel).map(|accuracy| (asked, accuracy))
        };
        let rounded = if shared.is_playing() { None } else { self.rounded.follow(ui, subject.clone(), false, job) };
        widgets::title(
            ui,
            match rounded.filter(|rounded| rounded.0 == *subject) {
                Some(rounded) => format!("{} {}", text::percent(rounded.1), target.unfooled_words()),
                None => if shared.is_playing() { "Pause to see" } else { "…" }.into(),
            },
        );
        ui.add_space(6.0);
        widgets::note(
            ui,
            if target.psi.is_additive() {
                "No pixel goes past black or white, so less of δ shows than is added. Black to white is a change of 1."
            } else {
                "A black pixel sits at −7.25 in tanh space and barely moves until δ passes 5, so δ differs from what shows. Black to white is a change of 1."
            },
        );
        widgets::note(ui, "Scroll to zoom, drag to pan, hover for values.");
    }
}
