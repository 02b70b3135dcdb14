//! The panes that look closer at an attack: what the perturbation is, and what it does to the classifier.

mod detail;
mod draw;
mod effect;
mod export;
mod gallery;
mod imports;
mod pair;
mod perturbation;
mod subject;
mod subspace;
mod trade_off;

use crate::classifier::data::Dataset;
use crate::classifier::picture;
use crate::engine::Notify;
use crate::store::perturbation::{self as stored, Loaded};
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use crate::ui::shared::consent::Consent;
use crate::ui::shared::panes::Pane;
use crate::ui::shared::sources::{self, Arrival};
use crate::ui::widgets::theme::space;
use crate::ui::widgets::track::Track;
use crate::ui::widgets::{self, buttons, icons, layout};
use imports::Imports;
use std::path::PathBuf;
use subject::{Origin, Reports, Subject};

use eframe::egui::{self, Ui};
use std::sync::Arc;

const MOST_STRENGTH: f64 = 2.0;

pub struct Inspect {
    strength: f64,
    imports: Imports,
    /// For how many of them are scored.
    imports_consent: Consent<usize>,
    reports: Reports,
    /// One for each pane that reads all images.
    consents: [Consent<Subject>; 3],
    perturbation: perturbation::Perturbation,
    gallery: gallery::Gallery,
    effect: effect::Effect,
    trade_off: trade_off::TradeOff,
    subspace: subspace::SubspacePane,
    draw: draw::Draw,
}

/// A δ or a picture can be looked at only within an attack.
fn show_attack(shared: &Shared) {
    if !Pane::Change.is_offered(shared) {
        shared.files.open(sources::ATTACK);
    }
}

impl Inspect {
    pub fn new(notify: &Notify) -> Self {
        Self {
            strength: 1.0,
            imports: Imports::new(notify),
            imports_consent: Consent::default(),
            reports: Reports(Background::new("report", notify)),
            consents: Default::default(),
            perturbation: perturbation::Perturbation::new(notify),
            gallery: gallery::Gallery::new(notify),
            effect: effect::Effect::new(notify),
            trade_off: trade_off::TradeOff::new(notify),
            subspace: subspace::SubspacePane::new(notify),
            draw: draw::Draw::new(notify),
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
        show_attack(shared);
        loaded.remark().into_iter().for_each(|remark| shared.notices.tell(remark));
        self.imports.add(&name, loaded);
        shared.open(Pane::Change);
    }

    pub fn show_picture(&mut self, shared: &mut Shared, pixels: Vec<u8>) {
        show_attack(shared);
        self.draw.show_picture(pixels);
        shared.open(Pane::Draw);
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        let target = shared.target().cloned();
        let (Some(target), Some(state)) =
            (target, shared.run().trajectories.first().map(|trajectory| trajectory.state.clone()))
        else {
            return widgets::hint(ui, "Loading the images…");
        };
        let choice = shared.view.session.choice(shared.run(), 0).filter(|choice| choice.pattern.is_some());
        let pattern = choice.as_ref().and_then(|choice| choice.pattern);
        let origin = pattern.map_or(Origin::Run(Same(state.clone())), Origin::Pattern);
        let of_run = Subject { target: Same(target), origin, strength: self.strength };
        let subject = &self.imports.subject(&of_run.target, self.strength).unwrap_or(of_run.clone());

        let pane = shared.pane();
        let has_strength = !matches!(pane, Pane::TradeOff | Pane::Subspace);
        let is_dragging = has_strength && ui.horizontal(|ui| self.controls(ui, shared, subject)).inner;
        if let Some(choice) = choice.filter(|_| has_strength && *subject == of_run) {
            widgets::note(ui, format!("This {}", choice.origin));
        }
        let yielding = shared.is_playing() && !is_dragging;
        let count = if matches!(pane, Pane::Change | Pane::TradeOff) { self.imports.names().len() } else { 0 };
        let calls = (count * subject.target().images.len()) as u64;
        let agreed =
            (count > 0).then(|| self.imports_consent.ui(ui, shared, count, "Score the imported δ", calls)).flatten();
        let imported = self.imports.scored(ui, &of_run.target, agreed.unwrap_or(0));
        match pane {
            Pane::Change | Pane::Gallery | Pane::Effect => {
                let images = subject.target().images.len() as u64;
                let (place, calls) = match pane {
                    // Once as they are, and once rounded to 8 bits.
                    Pane::Change => (0, 2 * images),
                    Pane::Gallery => (1, images),
                    _ => (2, images + effect::calls(subject.target())),
                };
                self.consents[place].forget_if(|agreed| agreed.target != subject.target);
                let Some(subject) =
                    &self.consents[place].ui(ui, shared, subject.clone(), "Read the changed images", calls)
                else {
                    return widgets::hint(ui, "Calls are costly here, so this pane waits until you ask.");
                };
                let Some(report) = self.reports.follow(ui, subject, yielding) else {
                    return self.reports.0.explain(ui);
                };
                // Another pane's report must not set this one's work going.
                if shared.is_costly() && report.0 != *subject {
                    return self.reports.0.explain(ui);
                }
                let (subject, report) = &*report;
                match pane {
                    Pane::Change => self.perturbation.ui(ui, shared, subject, report, imported),
                    Pane::Gallery => self.gallery.ui(ui, shared, subject, report),
                    _ => self.effect.ui(ui, shared, subject, report),
                }
            }
            Pane::TradeOff => self.trade_off.ui(ui, shared, &of_run, &imported),
            Pane::Subspace => self.subspace.ui(ui, shared, state, &of_run.target),
            _ => self.draw.ui(ui, shared, subject),
        }
    }

    /// Returns whether the strength is being dragged.
    fn controls(&mut self, ui: &mut Ui, shared: &mut Shared, subject: &Subject) -> bool {
        widgets::title(ui, shared.pane().name(shared));
        ui.add_space(space::MEDIUM);
        if self.imports.names().len() > 0 {
            let imported = self.imports.names().enumerate().map(|(place, name)| (Some(place), name.clone()));
            let choices: Vec<_> = [(None, shared.run().label())].into_iter().chain(imported).collect();
            widgets::choose(ui, "Perturbation to inspect", &mut self.imports.shown, choices);
        }
        ui.weak("Strength");
        let track = Track::new("Strength", (self.strength / MOST_STRENGTH) as f32, self.strength);
        let (slider, moved) = Track { mark: Some((1.0 / MOST_STRENGTH) as f32), ..track }.show(ui, 150.0);
        if let Some(share) = moved {
            self.strength = (100.0 * MOST_STRENGTH * f64::from(share)).round() / 100.0;
        }
        ui.label(format!("{:.2} δ", self.strength));
        if self.strength != 1.0 && buttons::icon(ui, icons::UNDO, "Back to strength 1").clicked() {
            self.strength = 1.0;
        }
        ui.with_layout(layout::from_right(), |ui| {
            let chip = buttons::chip(ui, "Import and export");
            buttons::menu(&chip).align(egui::RectAlign::BOTTOM_END).show(|ui| export::menu(ui, shared, subject));
        });
        slider.on_hover_text("Multiplies δ, and classifies again").dragged()
    }
}
