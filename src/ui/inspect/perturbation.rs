//! δ beside what it visibly does, and all runs' perturbations on one scale.

use super::imports::Scored;
use super::subject::{Origin, Subject};
use crate::engine::Notify;
use crate::inspect::{Report, Score, rounded_accuracy};
use crate::problems::attack;
use std::sync::Arc;

use crate::text;
use crate::ui::drawing::pictures::{self, Picture};
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use crate::ui::widgets;
use crate::ui::widgets::theme::space;
use crate::vector::largest_magnitude;
use eframe::egui::{self, Rect, RichText, Ui};

type Named<T> = Vec<(String, T, Score)>;

pub struct Perturbation {
    zoom: Rect,
    rounded: Background<Subject, (Subject, f64)>,
    all: Background<Named<Subject>, Named<Vec<f64>>>,
}

impl Perturbation {
    pub fn new(notify: &Notify) -> Self {
        Self {
            zoom: pictures::WHOLE,
            rounded: Background::new("rounded", notify),
            all: Background::new("deltas", notify),
        }
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, subject: &Subject, report: &Report, imported: Vec<Scored>) {
        let whole = ui.available_size();
        let side = (0.62 * whole.y - 46.0).min(0.33 * whole.x);
        ui.horizontal_top(|ui| {
            ui.spacing_mut().item_spacing.x = space::LARGE;
            Picture::heat(&report.delta, subject.target().shape()).show_titled(
                ui,
                if subject.target().psi.is_additive() { "δ, which is added" } else { "δ, in tanh space" },
                side,
                &mut self.zoom,
            );
            Picture::heat(&report.mean_change, subject.target().shape()).show_titled(
                ui,
                "Mean visible change",
                side,
                &mut self.zoom,
            );
            widgets::cell(ui, egui::vec2(ui.available_width(), side + 46.0), |ui| {
                egui::ScrollArea::vertical().show(ui, |ui| self.figures(ui, shared, subject, report))
            });
        });
        self.side_by_side(ui, shared, subject, imported);
    }

    fn figures(&mut self, ui: &mut Ui, shared: &Shared, subject: &Subject, report: &Report) {
        let target = subject.target();
        let what = text::capitalised(&target.unfooled_words());
        ui.spacing_mut().item_spacing.y = 2.0;
        let mut figure = |name: String, value: String| {
            ui.add_space(space::SMALL);
            widgets::note(ui, name);
            ui.heading(value);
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
        ui.heading(match rounded.filter(|rounded| rounded.0 == *subject) {
            Some(rounded) => format!("{} {}", text::percent(rounded.1), target.unfooled_words()),
            None => if shared.is_playing() { "Pause to see" } else { "…" }.into(),
        });
        ui.add_space(6.0);
        widgets::note(
            ui,
            if target.psi.is_additive() {
                "No pixel goes past black or white, so less of δ shows than is added. Black to white is a change of 1."
            } else {
                "A black pixel sits at −7.25 in tanh space and barely moves until δ passes 5, so the two pictures differ. Black to white is a change of 1."
            },
        );
        widgets::note(ui, "Scroll to zoom, drag to pan, hover for values.");
    }

    fn side_by_side(&mut self, ui: &mut Ui, shared: &Shared, subject: &Subject, imported: Vec<Scored>) {
        let of_run = |run: &crate::engine::Run| {
            let trajectory = run.trajectories.first().filter(|_| run.enabled)?;
            // NaN would never equal itself, and the pictures would be computed again for every frame.
            let metric = |index: usize| {
                Some(trajectory.metrics()[index]).filter(|value| value.is_finite()).unwrap_or(f64::INFINITY)
            };
            Some((
                run.label(),
                Subject {
                    origin: Origin::Run(Same(trajectory.state.clone())),
                    target: Same(shared.target()?.clone()),
                    strength: 1.0,
                },
                Score::among(shared.problem().goal(), metric),
            ))
        };
        let mut subjects: Named<Subject> = shared.view.runs().iter().filter_map(of_run).collect();
        subjects.extend(imported);
        let asked = subjects.clone();
        let job =
            move |_: &_| Ok(asked.into_iter().map(|(name, subject, score)| (name, subject.delta(), score)).collect());
        let shape = subject.target().shape();
        let fits = |all: &Arc<Named<Vec<f64>>>| all.iter().all(|(_, delta, _)| delta.len() == shape.values());
        let Some(all) = self.all.follow(ui, subjects, shared.is_playing(), job).filter(fits) else { return };
        // A run that blew up must not wash out the others.
        let sizes = || all.iter().map(|(_, delta, _)| largest_magnitude(delta));
        let limit = sizes().fold(0.0, f64::max).min(4.0 * crate::vector::median(sizes()));
        ui.horizontal(|ui| {
            widgets::title(
                ui,
                format!(
                    "Every run's δ on one scale, with the share {} and the distortion",
                    subject.target().unfooled_words()
                ),
            );
            pictures::signed_bar(ui, 180.0, limit, shape);
        });
        let side = (ui.available_height() - 52.0).min(ui.available_width() / all.len() as f32 - 8.0).max(56.0);
        egui::ScrollArea::horizontal().show(ui, |ui| {
            ui.horizontal_top(|ui| {
                for (name, delta, score) in all.iter() {
                    widgets::cell(ui, egui::vec2(side.max(96.0), side + 36.0), |ui| {
                        ui.spacing_mut().item_spacing.y = 2.0;
                        Picture::heat_up_to(limit, delta, shape).show(ui, side);
                        ui.add(egui::Label::new(RichText::new(name).small()).truncate());
                        ui.small(format!("{}, {}", text::percent(score.accuracy), text::short(score.distortion)));
                    });
                }
            })
        });
    }
}
