//! The way from any attack to the one that is made for a bound on each pixel.

use crate::classifier::ImageShape;
use crate::engine::Session;
use crate::error::Result;
use crate::experiment::presets;
use crate::problems::Spec;
use crate::problems::attack::keys;
use crate::text;
use crate::ui::shared::Shared;
use crate::ui::shared::panes::Pane;
use crate::ui::widgets::{self, buttons};
use eframe::egui::Ui;
use std::path::Path;

const PRESET: &str = "attack-bounded";
/// The usual bound for photographs.
pub const COLOUR_EPSILON: f64 = 8.0 / 255.0;
/// Images of more values than this are slow to read, and get this budget.
const LARGE_IMAGES: (usize, u64) = (30_000, 2000);

/// The preset on this problem's model and images, with its bound.
fn session(problem: &Spec, shape: Option<ImageShape>) -> Result<Session> {
    let mut experiment = presets::find(presets::PRESETS, PRESET)?.experiment(&[])?;
    let is_carried = |key: &str| key == keys::EPSILON || key == keys::TARGET || keys::is_of_victim(key);
    for (param, value) in problem.used_entries().filter(|(param, _)| is_carried(param.key)) {
        experiment.setup.problem.set(param.key, value, Path::new("."))?;
    }
    if shape.is_some_and(|shape| shape.values() > LARGE_IMAGES.0) {
        experiment.setup.budget = LARGE_IMAGES.1;
    }
    Ok(Session::new(experiment))
}

pub fn open(shared: &mut Shared, problem: &Spec, shape: Option<ImageShape>) {
    match session(problem, shape) {
        Ok(session) => shared.load(PRESET.into(), session),
        Err(error) => shared.notices.complain(error),
    }
    shared.open(Pane::Overview);
}

/// Once an ε has been set on an attack that seeks the least distortion.
pub fn offer(ui: &mut Ui, shared: &mut Shared) {
    let Some(target) = shared.target().filter(|target| !target.aim.fills_bound()) else { return };
    let (Some(epsilon), shape) = (target.psi.epsilon, target.shape()) else { return };
    ui.horizontal(|ui| {
        if buttons::link(ui, "Use the bounded attack").clicked() {
            open(shared, &shared.problem().clone(), Some(shape));
        }
        widgets::note(
            ui,
            format!("This one seeks the least change, and is far weaker within ε = {}.", text::shade(epsilon)),
        );
    });
}
