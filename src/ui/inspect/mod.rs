//! The Inspect view: what the perturbation is, and what it does to the classifier.

mod detail;
mod draw;
mod effect;
mod export;
mod gallery;
mod perturbation;
mod subject;
mod subspace;
mod trade_off;
mod why_noise;

use crate::classifier::data::{Dataset, MNIST};
use crate::classifier::picture;
use crate::engine::Notify;
use crate::problems::Shows;
use crate::store::perturbation::{self as stored, Loaded};
use crate::ui::drawing::application::Application;
use crate::ui::shared::background::{Background, Same};
use crate::ui::shared::presets;
use crate::ui::shared::sources::Arrival;
use crate::ui::shared::{Shared, Tab};
use crate::ui::widgets;
use std::path::PathBuf;
use subject::{Import, Origin, Reports, Subject};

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
    WhyNoise,
}

const PANES: [(Pane, &str); 7] = [
    (Pane::Perturbation, "Perturbation"),
    (Pane::Gallery, "Gallery"),
    (Pane::Effect, "Effect"),
    (Pane::TradeOff, "Is it any good?"),
    (Pane::Subspace, "Subspace"),
    (Pane::Draw, "Your digit"),
    (Pane::WhyNoise, "Why noise?"),
];

pub struct Inspect {
    application: Application,
    pane: Pane,
    strength: f64,
    imported: Option<Import>,
    shows_imported: bool,
    reports: Reports,
    perturbation: perturbation::Perturbation,
    gallery: gallery::Gallery,
    effect: effect::Effect,
    trade_off: trade_off::TradeOff,
    subspace: subspace::SubspacePane,
    draw: draw::Draw,
    why_noise: why_noise::WhyNoise,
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
            application: Application::new(notify),
            why_noise: why_noise::WhyNoise::new(notify),
        }
    }

    /// The open problem's or, if it has none, the bundled ones.
    fn images(shared: &Shared) -> Arc<Dataset> {
        shared.target().map_or_else(Dataset::mnist_test, |target| target.victim.data.clone())
    }

    pub fn load_delta(shared: &Shared, path: PathBuf) {
        let data = Self::images(shared);
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        shared
            .files
            .fetch(move || Ok(Arrival::Delta(name, stored::load(&path, data.shape, data.stored.layout)?.into())));
    }

    pub fn load_picture(shared: &Shared, path: PathBuf) {
        let shape = Self::images(shared).shape;
        shared.files.fetch(move || picture::load(&path, shape).map(Arrival::Picture));
    }

    pub fn import(&mut self, shared: &mut Shared, name: String, loaded: Loaded) {
        loaded.remark().into_iter().for_each(|remark| shared.notices.tell(remark));
        self.imported = Some(Import::new(name, loaded));
        self.shows_imported = true;
        shared.tab = Tab::Inspect;
        self.pane = Pane::Perturbation;
    }

    pub fn show_picture(&mut self, shared: &mut Shared, pixels: Vec<u8>) {
        self.draw.show_picture(pixels);
        shared.tab = Tab::Inspect;
        self.pane = Pane::Draw;
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        match shared.problem().kind.shows {
            Shows::Perturbation => self.perturbation_ui(ui, shared),
            Shows::Pictures => self.application.ui(ui, shared),
            Shows::Nothing => {
                widgets::hint(ui, "This view shows the perturbation of an attack.");
                ui.vertical_centered(|ui| presets::attack_button(ui, shared, "Start the attack"));
            }
        }
    }

    fn perturbation_ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        let target = shared.target().cloned();
        let (Some(target), Some(state)) =
            (target, shared.run().trajectories.first().map(|trajectory| trajectory.state.clone()))
        else {
            return widgets::hint(ui, "Loading the images…");
        };
        let of_run =
            Subject { target: Same(target), origin: Origin::Run(Same(state.clone())), strength: self.strength };
        let imported = self
            .imported
            .as_mut()
            .and_then(|import| Some((import.name.clone(), import.subject(&of_run.target, self.strength)?)));
        if imported.is_none() {
            self.imported = None;
            self.shows_imported = false;
        }
        let subject = imported.as_ref().filter(|_| self.shows_imported).map_or(&of_run, |imported| &imported.1);

        let has_digits = of_run.target().shape() == MNIST.shape;
        let panes =
            PANES.map(|(pane, name)| (pane, if pane == Pane::Draw && !has_digits { "Your picture" } else { name }));
        ui.horizontal_wrapped(|ui| widgets::tabs(ui, &mut self.pane, &panes));
        if self.pane == Pane::WhyNoise {
            return self.why_noise.ui(ui, shared);
        }
        let is_dragging = ui.horizontal_wrapped(|ui| self.controls(ui, shared, subject)).inner;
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
            Pane::Subspace => self.subspace.ui(ui, shared, state, &of_run.target),
            Pane::Draw | Pane::WhyNoise => self.draw.ui(ui, shared, subject),
        }
    }

    /// Returns whether the strength is being dragged.
    fn controls(&mut self, ui: &mut Ui, shared: &mut Shared, subject: &Subject) -> bool {
        ui.label("δ of");
        let choices = [(false, shared.run().name.clone())]
            .into_iter()
            .chain(self.imported.iter().map(|import| (true, import.name.clone())));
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
