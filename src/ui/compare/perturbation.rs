//! The selected run's perturbation as it forms, with a few images that it is applied to.

use crate::classifier::data::spread;
use crate::engine::Notify;
use crate::inspect::Report;
use crate::methods::State;
use crate::problems::attack::{Classified, Target};
use crate::ui::drawing::pictures::{self, Picture};
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use crate::ui::widgets;
use eframe::egui::{self, Ui};

const SHOWN_DIGITS: usize = 12;

pub struct Perturbation {
    /// With the results on the clean images, and what all of them are of.
    glance: Background<Same<State>, (Report, Vec<Classified>, Same<Target>)>,
}

impl Perturbation {
    pub fn new(notify: &Notify) -> Self {
        Self { glance: Background::new("glance", notify) }
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &Shared) {
        let target = shared.target();
        let (Some(target), Some(trajectory)) = (target, shared.run().trajectories.first()) else {
            return widgets::hint(ui, "Loading the images…");
        };
        let job_target = target.clone();
        let state = trajectory.state.clone();
        let glance = self.glance.follow(ui, Same(trajectory.state.clone()), shared.is_playing(), move |cancel| {
            let indices = spread(&job_target.images, SHOWN_DIGITS);
            Ok((
                Report::new(&job_target, &indices, job_target.delta(&state.iterates), cancel)?,
                job_target.judge(&indices, &job_target.no_delta(), cancel)?,
                Same(job_target),
            ))
        });
        // Just after a change of data, the last result is for images that are gone.
        let Some((report, clean, _)) = glance.as_deref().filter(|glance| glance.2 == Same(target.clone())) else {
            return self.glance.explain(ui);
        };
        let shape = target.shape();
        let side = (ui.available_height() - 48.0).min(0.2 * ui.available_width());
        ui.horizontal_top(|ui| {
            Picture::heat(&report.delta, shape)
                .show_titled(ui, &format!("δ of {}", shared.run().name), side, &mut { pictures::WHOLE });
            Picture::heat(&report.mean_change, shape)
                .show_titled(ui, "Mean visible change", side, &mut { pictures::WHOLE });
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
                            ui.set_width(digit_side);
                            ui.spacing_mut().item_spacing.y = 3.0;
                            Picture::image(target.data().image(after.index), shape).show(ui, digit_side);
                            ui.add(egui::Label::new(format!("→ {}", target.class_name(before.predicted))).truncate());
                            Picture::image(picture, shape).show(ui, digit_side);
                            ui.add(egui::Label::new(pictures::prediction(ui, target, after, "")).truncate());
                        });
                    }
                });
            });
        });
    }
}
