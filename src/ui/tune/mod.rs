//! The Tune view: sweeps, auto-tuning and the paper's studies.

mod auto;
mod job;
mod ledger;
mod outset;
mod studies;
mod sweep;

use crate::engine::Notify;
use crate::engine::sweep::Grid;
use crate::ui::shared::Shared;
use crate::ui::shared::panes::Pane;
use eframe::egui::Ui;

pub struct Tune {
    map: sweep::Sweep,
    curves: sweep::Sweep,
    auto: auto::Auto,
    studies: studies::Studies,
}

impl Tune {
    pub fn new(notify: &Notify) -> Self {
        Self {
            map: sweep::Sweep::map(notify),
            curves: sweep::Sweep::curves(notify),
            auto: auto::Auto::new(notify),
            studies: studies::Studies::new(notify),
        }
    }

    /// In every frame, whatever is shown.
    pub fn collect(&mut self, shared: &mut Shared) {
        self.auto.collect(shared);
    }

    /// A file with lists was opened.
    pub fn offer(&mut self, shared: &mut Shared, grid: Grid) {
        shared.open(Pane::Studies);
        self.studies.offered = Some(grid);
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        match shared.pane() {
            Pane::Map => self.map.ui(ui, shared),
            Pane::KnobCurves => self.curves.ui(ui, shared),
            Pane::AutoTune => self.auto.ui(ui, shared),
            _ => self.studies.ui(ui, shared),
        }
    }
}
