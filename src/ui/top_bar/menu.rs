//! The menus.

use crate::problems::attack::keys;
use crate::ui::attack_bar;
use crate::ui::shared::actions::Action;
use crate::ui::shared::{Shared, TABS};
use crate::ui::top_bar::autosave::{self, Autosave};

use crate::engine::Edit;
use crate::files;
use crate::ui::widgets::theme;

use eframe::egui::{self, Ui};

fn item(ui: &mut Ui, shared: &mut Shared, action: Action, text: &str, enabled: bool) {
    if ui
        .add_enabled(enabled, egui::Button::new(text).shortcut_text(action.keys(ui.ctx())))
        .accessible_name(text)
        .clicked()
    {
        action.perform(ui.ctx(), shared);
    }
}

pub fn ui(ui: &mut Ui, shared: &mut Shared, autosave: Option<&Autosave>) {
    ui.menu_button("File", |ui| {
        item(ui, shared, Action::New, "New problem…", true);
        item(ui, shared, Action::Open, "Open…", true);
        if ui.button("Attack a model…").on_hover_text("Open an ONNX or safetensors classifier").clicked() {
            attack_bar::ask_for_file(shared, keys::MODEL);
        }
        if let Some(path) = autosave.and_then(|autosave| autosave.last_closed.as_ref())
            && ui.button("Reopen the last work").clicked()
        {
            shared.files.fetch(autosave::reopen(path.clone()));
        }
        item(ui, shared, Action::Save, "Save workspace…", true);
        let export = ui.add_enabled(shared.view.session.shown().count() > 0, egui::Button::new("Export experiment…"));
        if export.on_hover_text("A file with which `zoba run` replays the shown runs, knob changes included").clicked()
        {
            let experiment = shared.view.session.experiment();
            let write = move |path: &std::path::Path| {
                files::write(path, experiment.to_toml(Some(files::folder_of(path))).as_bytes())
            };
            shared.files.ask_to_save("Export experiment", "experiment.toml".into(), write);
        }
        ui.separator();
        if ui.button("Quit").clicked() {
            ui.ctx().send_viewport_cmd(egui::ViewportCommand::Close);
        }
    });
    ui.menu_button("Edit", |ui| {
        for ((action, verb), label) in
            [(Action::Undo, "Undo"), (Action::Redo, "Redo")].into_iter().zip(shared.view.undo_labels)
        {
            item(ui, shared, action, format!("{verb} {}", label.unwrap_or_default()).trim(), label.is_some());
        }
        ui.separator();
        if ui
            .button("Replay with the knob changes")
            .on_hover_text("Reset starts again with the knobs as they stand; this repeats each change in its place")
            .clicked()
        {
            shared.edit(Edit::Replay);
        }
    });
    ui.menu_button("View", |ui| {
        TABS.into_iter().for_each(|(tab, name)| item(ui, shared, Action::Show(tab), &format!("{name} view"), true));
        ui.separator();
        item(
            ui,
            shared,
            Action::Present,
            if shared.presenting { "Leave presentation mode" } else { "Presentation mode" },
            true,
        );
        ui.separator();
        for (preference, name) in theme::PREFERENCES {
            if ui.radio(ui.options(|options| options.theme_preference) == preference, name).clicked() {
                ui.ctx().set_theme(preference);
            }
        }
    });
    ui.menu_button("Help", |ui| {
        shared.welcome_is_open |= ui.button("Welcome").clicked();
        item(ui, shared, Action::Help, "Shortcuts and credits", true);
    });
}
