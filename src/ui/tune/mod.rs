//! The Tune view: sweeps, auto-tuning, and two settings side by side.

mod auto;
mod compare;
mod cost_preview;
mod job;
mod span;
mod sweep;

use crate::engine::Notify;
use crate::ui::shared::Shared;
use crate::ui::shared::panes::Pane;
use eframe::egui::Ui;

pub struct Tune {
    map: sweep::Sweep,
    curves: sweep::Sweep,
    auto: auto::Auto,
    compare: compare::Compare,
}

impl Tune {
    pub fn new(notify: &Notify) -> Self {
        Self {
            map: sweep::Sweep::map(notify),
            curves: sweep::Sweep::curves(notify),
            auto: auto::Auto::new(notify),
            compare: compare::Compare::new(notify),
        }
    }

    /// In every frame, whatever is shown.
    pub fn collect(&mut self, shared: &mut Shared) {
        self.auto.collect(shared);
        self.map.collect(shared);
        self.curves.collect(shared);
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        match shared.pane() {
            Pane::Map => self.map.ui(ui, shared),
            Pane::KnobCurves => self.curves.ui(ui, shared),
            Pane::AutoTune => self.auto.ui(ui, shared),
            _ => self.compare.ui(ui, shared),
        }
    }
}
