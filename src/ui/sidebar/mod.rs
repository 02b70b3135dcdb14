//! The right side of the window: the runs, five knobs and one card or, in their place, a sheet with all settings.

mod card;
mod change;
mod diagnosis;
pub mod knobs;
pub mod permission;
pub mod preview;
pub mod problem;
mod runs;

use crate::engine::Notify;
use crate::ui::shared::{Shared, Sheet};
use crate::ui::widgets::theme::space;
use crate::ui::widgets::{self, buttons, icons, layout};
use diagnosis::DiagnosisPanel;
use eframe::egui::{self, Ui};
use preview::Preview;
use problem::ProblemForm;

pub struct Sidebar {
    runs: runs::RunList,
    change: change::Change,
    diagnosis: DiagnosisPanel,
    pub preview: Preview,
    pub problem: ProblemForm,
    /// In the last frame. Escape then leaves the field, and not the sheet.
    was_typing: bool,
}

/// The scroll bar lies in the margin.
fn scrolling(ui: &mut Ui, name: &str, content: impl FnOnce(&mut Ui)) {
    egui::ScrollArea::vertical().id_salt(name).auto_shrink(false).show(ui, |ui| {
        egui::Frame::new().inner_margin(egui::vec2(16.0, space::SMALL)).show(ui, content);
        layout::follow_focus(ui);
    });
}

impl Sidebar {
    pub fn new(notify: &Notify) -> Self {
        Self {
            runs: runs::RunList::default(),
            change: change::Change::new(notify),
            diagnosis: DiagnosisPanel::new(notify),
            preview: Preview::new(notify),
            problem: ProblemForm::default(),
            was_typing: false,
        }
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        match shared.sheet {
            Some(sheet) => self.sheet(ui, shared, sheet),
            None => scrolling(ui, "side", |ui| {
                layout::section(ui, "runs", |ui| self.runs.ui(ui, shared));
                layout::section(ui, "parameters", |ui| self.problem.sliders(ui, shared));
                ui.separator();
                layout::section(ui, "knobs", |ui| knobs::main(ui, shared, &mut self.preview));
                // It comes last, so that its changing height moves nothing.
                layout::section(ui, "card", |ui| card::ui(ui, shared, &mut self.change, &mut self.diagnosis));
            }),
        }
        self.preview.follow(ui, shared, self.diagnosis.previewed(shared.run()));
    }

    fn sheet(&mut self, ui: &mut Ui, shared: &mut Shared, mut sheet: Sheet) {
        let may_escape = ui.memory(|memory| memory.top_modal_layer().is_none()) && !self.was_typing;
        let header = |ui: &mut Ui| {
            let is_closed = buttons::icon(ui, icons::BACK, "Back to the runs").clicked();
            widgets::segments(ui, &mut sheet, &[(Sheet::Knobs, "Knobs"), (Sheet::Problem, "Problem")]);
            is_closed
        };
        let is_closed = egui::Frame::new().inner_margin(space::SMALL).show(ui, |ui| ui.horizontal(header).inner).inner;
        let escapes =
            may_escape && !egui::Popup::is_any_open(ui.ctx()) && ui.input(|input| input.key_pressed(egui::Key::Escape));
        shared.sheet = (!is_closed && !escapes).then_some(sheet);
        ui.add_space(-space::SMALL);
        match sheet {
            Sheet::Knobs => scrolling(ui, "knobs", |ui| {
                layout::section(ui, "all knobs", |ui| knobs::all(ui, shared, &mut self.preview))
            }),
            Sheet::Problem => {
                scrolling(ui, "problem", |ui| layout::section(ui, "problem", |ui| self.problem.ui(ui, shared)))
            }
        }
        self.was_typing = ui.ctx().text_edit_focused();
    }
}
