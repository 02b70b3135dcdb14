//! The window's one menu.

use crate::problems::attack::keys;
use crate::ui::shared::actions::{Action, THEMES};
use crate::ui::shared::{Dialog, Shared};
use crate::ui::widgets;
use eframe::egui::{self, Ui};

const GROUPS: [&[Action]; 4] = [
    &[Action::Dialog(Dialog::NewProblem), Action::OpenForAttack(keys::MODEL), Action::OpenFile, Action::Reopen],
    &[Action::Save, Action::EditLesson, Action::Mark, Action::ExportExperiment, Action::ExportPlots],
    &[Action::Undo, Action::Redo, Action::Replay],
    &[Action::Present, Action::Introduction, Action::Dialog(Dialog::Help), Action::Quit],
];

pub fn ui(ui: &mut Ui, shared: &mut Shared) {
    ui.set_width(250.0);
    let room = ui.content_rect().height() - 70.0;
    egui::ScrollArea::vertical().max_height(room).min_scrolled_height(room).show(ui, |ui| {
        for group in GROUPS {
            group.iter().for_each(|action| action.button(ui, shared));
            if group.contains(&Action::Save) && shared.problem().program().is_some() {
                Action::ExportAnswers.button(ui, shared);
            }
            ui.separator();
        }
        let present = ui.options(|options| options.theme_preference);
        let mut theme = present;
        ui.horizontal(|ui| widgets::segments(ui, &mut theme, &THEMES));
        if theme != present {
            Action::Theme(theme).perform(ui.ctx(), shared);
        }
    });
}
