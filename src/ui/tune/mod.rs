//! The Tune view: sweeps, auto-tuning and the paper's studies.

mod auto;
mod job;
mod ledger;
mod studies;
mod sweep;

use crate::engine::Notify;
use crate::engine::sweep::Grid;
use crate::ui::shared::Shared;
use crate::ui::widgets;
use eframe::egui::Ui;

#[derive(Clone, Copy, PartialEq)]
enum Pane {
    Map,
    Curves,
    Auto,
    Studies,
}

pub struct Tune {
    pane: Pane,
    map: sweep::Sweep,
    curves: sweep::Sweep,
    auto: auto::Auto,
    studies: studies::Studies,
}

impl Tune {
    pub fn new(notify: &Notify) -> Self {
        Self {
            pane: Pane::Map,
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
    pub fn offer(&mut self, grid: Grid) {
        self.pane = Pane::Studies;
        self.studies.offered = Some(grid);
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        let panes = [
            (Pane::Map, "Map of two knobs"),
            (Pane::Curves, "Curves of one knob"),
            (Pane::Auto, "Auto-tune"),
            (Pane::Studies, "The paper's studies"),
        ];
        ui.horizontal(|ui| widgets::tabs(ui, &mut self.pane, &panes));
        let method = shared.run().settings().method;
        match self.pane {
            Pane::Map | Pane::Curves | Pane::Auto if !method.has_knobs() => {
                widgets::hint(
                    ui,
                    &format!("{} has no knobs to tune. Select another run on the left.", method.about().label),
                );
            }
            Pane::Map => self.map.ui(ui, shared),
            Pane::Curves => self.curves.ui(ui, shared),
            Pane::Auto => self.auto.ui(ui, shared),
            Pane::Studies => self.studies.ui(ui, shared),
        }
    }
}
