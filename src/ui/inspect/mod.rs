//! The Inspect view: what the perturbation is, and what it does to the classifier.

mod detail;
mod draw;
mod effect;
mod export;
mod gallery;
mod perturbation;
mod subspace;
mod trade_off;

use super::app::{Shared, Tab};
use super::background::{Background, Same};
use super::{transport, widgets};
use crate::engine::Notify;
use crate::inspect::{Report, scaled};
use crate::methods::State;
use crate::problems::attack::{self, Target};
use eframe::egui::{self, Ui};
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq)]
enum Pane {
    Perturbation,
    Gallery,
    Effect,
    TradeOff,
    Subspace,
    Draw,
}

const PANES: [(Pane, &str); 6] = [
    (Pane::Perturbation, "Perturbation"),
    (Pane::Gallery, "Gallery"),
    (Pane::Effect, "Effect"),
    (Pane::TradeOff, "Is it any good?"),
    (Pane::Subspace, "Subspace"),
    (Pane::Draw, "Your digit"),
];

#[derive(Clone, PartialEq)]
enum Origin {
    Run(Same<State>),
    Imported(Same<Vec<f64>>),
}

/// A perturbation and what it is applied to. Equal subjects give equal results.
#[derive(Clone, PartialEq)]
struct Subject {
    target: Same<Target>,
    origin: Origin,
    strength: f64,
}

impl Subject {
    fn target(&self) -> &Target {
        &self.target.0
    }

    fn delta(&self) -> Vec<f64> {
        match &self.origin {
            Origin::Run(Same(state)) => scaled(&attack::delta(&state.x, &state.z), self.strength),
            Origin::Imported(Same(delta)) => scaled(delta, self.strength),
        }
    }

    fn at_full_strength(&self) -> Self {
        Self { strength: 1.0, ..self.clone() }
    }
}

/// The subject's effect on every image of the class.
struct Reports(Background<Subject, (Subject, Report)>);

impl Reports {
    fn follow(&mut self, ui: &mut Ui, subject: &Subject, yielding: bool) -> Option<Arc<(Subject, Report)>> {
        let asked = subject.clone();
        let job = move |cancel: &_| {
            Report::new(asked.target(), &asked.target().images, asked.delta(), cancel).map(|report| (asked, report))
        };
        self.0.follow(ui, subject.clone(), yielding, job).filter(|report| report.0.target == subject.target)
    }
}

pub struct Inspect {
    pane: Pane,
    strength: f64,
    imported: Option<(String, Arc<Vec<f64>>)>,
    shows_imported: bool,
    reports: Reports,
    perturbation: perturbation::Perturbation,
    gallery: gallery::Gallery,
    effect: effect::Effect,
    trade_off: trade_off::TradeOff,
    subspace: subspace::SubspacePane,
    draw: draw::Draw,
}

impl Inspect {
    pub fn new(notify: &Notify) -> Self {
        Self {
            pane: Pane::Perturbation,
            strength: 1.0,
            imported: None,
            shows_imported: false,
            reports: Reports(Background::new("report", notify)),
            perturbation: perturbation::Perturbation::new(notify),
            gallery: gallery::Gallery::new(notify),
            effect: effect::Effect::new(notify),
            trade_off: trade_off::TradeOff::new(notify),
            subspace: subspace::SubspacePane::new(notify),
            draw: draw::Draw::new(notify),
        }
    }

    pub fn import(&mut self, shared: &mut Shared, name: String, delta: Vec<f64>) {
        (self.imported, self.shows_imported) = (Some((name, Arc::new(delta))), true);
        (shared.tab, self.pane) = (Tab::Inspect, Pane::Perturbation);
    }

    pub fn show_picture(&mut self, shared: &mut Shared, pixels: Vec<u8>) {
        self.draw.show_picture(pixels);
        (shared.tab, self.pane) = (Tab::Inspect, Pane::Draw);
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        if !shared.view.session.setup.problem.is("attack") {
            widgets::hint(ui, "This view shows the perturbation of an attack.");
            ui.vertical_centered(|ui| transport::attack_button(ui, shared, "Start the attack"));
            return;
        }
        let target = shared.task().and_then(|task| attack::target_of(&*task.problem)).cloned();
        let (Some(target), Some(state)) =
            (target, shared.run().trajectories.first().map(|trajectory| trajectory.state.clone()))
        else {
            return widgets::hint(ui, "Loading the images…");
        };
        let of_run =
            Subject { target: Same(target), origin: Origin::Run(Same(state.clone())), strength: self.strength };
        let imported = self
            .imported
            .clone()
            .map(|(name, delta)| (name, Subject { origin: Origin::Imported(Same(delta)), ..of_run.clone() }));
        let subject = imported.as_ref().filter(|_| self.shows_imported).map_or(&of_run, |imported| &imported.1);

        ui.horizontal(|ui| widgets::tabs(ui, &mut self.pane, &PANES));
        let is_dragging = ui.horizontal(|ui| self.controls(ui, shared, subject)).inner;
        let yielding = shared.is_playing() && !is_dragging;
        match self.pane {
            Pane::Perturbation | Pane::Gallery | Pane::Effect => {
                let Some(report) = self.reports.follow(ui, subject, yielding) else {
                    return self.reports.0.explain(ui);
                };
                let (subject, report) = &*report;
                match self.pane {
                    Pane::Perturbation => self.perturbation.ui(ui, shared, subject, report, imported.as_ref()),
                    Pane::Gallery => self.gallery.ui(ui, shared, subject, report),
                    _ => self.effect.ui(ui, shared, subject, report),
                }
            }
            Pane::TradeOff => self.trade_off.ui(ui, shared, &of_run, imported.as_ref()),
            Pane::Subspace => self.subspace.ui(ui, shared, state),
            Pane::Draw => self.draw.ui(ui, shared, subject),
        }
    }

    /// Returns whether the strength is being dragged.
    fn controls(&mut self, ui: &mut Ui, shared: &mut Shared, subject: &Subject) -> bool {
        ui.label("δ of");
        let choices = [(false, shared.run().name.clone())]
            .into_iter()
            .chain(self.imported.iter().map(|(name, _)| (true, name.clone())));
        widgets::choose(ui, "Perturbation to inspect", &mut self.shows_imported, choices);
        ui.label("Strength");
        ui.spacing_mut().slider_width = 150.0;
        let slider = ui
            .add(egui::Slider::new(&mut self.strength, 0.0..=2.0).step_by(0.01).show_value(false))
            .accessible_name("Strength slider");
        if ui
            .button(format!("{:.2} δ", self.strength))
            .accessible_name("Back to strength 1")
            .on_hover_text("Back to strength 1")
            .clicked()
        {
            self.strength = 1.0;
        }
        ui.menu_button("Import and export ▾", |ui| export::menu(ui, shared, subject));
        slider.on_hover_text("Multiplies δ, and classifies again").dragged()
    }
}
