//! The list of runs, which is also the legend.

use crate::engine::judge::Finding;
use crate::engine::{Edit, Pace, Run, RunId};
use crate::figure::Scale;
use crate::methods::{Method, Settings};
use crate::plots::{curves, table};
use crate::problems::Scope;
use crate::text;
use crate::ui::shared::Shared;
use crate::ui::widgets;
use crate::ui::widgets::{highlight, theme};
use eframe::egui::{self, RichText, Ui};

#[derive(Default)]
pub struct RunList {
    renaming: Option<(RunId, String)>,
}

impl RunList {
    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        let metrics = shared.problem().metrics();
        ui.add_space(4.0);
        ui.horizontal(|ui| {
            ui.heading("Runs");
            let names: Vec<&str> = shared.problem().goal().metrics().iter().map(|&index| metrics[index].name).collect();
            let column = names.join(", ");
            ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
                let helps: Vec<&str> =
                    shared.problem().goal().metrics().iter().map(|&index| metrics[index].help).collect();
                ui.label(RichText::new(column).small().weak()).on_hover_text(helps.join("\n"))
            });
        });
        for run in shared.view.runs().to_vec() {
            ui.push_id(run.id, |ui| self.row(ui, shared, &run));
        }
        let mut trajectories = shared.view.runs().iter().filter(|run| run.enabled).flat_map(|run| &run.trajectories);
        let scope = if trajectories.any(|trajectory| trajectory.full.is_none()) { Scope::Live } else { Scope::Full };
        if let Some(coverage) = shared.task().and_then(|task| task.problem.coverage(scope)) {
            widgets::note(ui, format!("On {coverage}{}.", if scope == Scope::Live { "; pause for all" } else { "" }));
        }
        if !shared.presenting {
            ui.horizontal(|ui| self.buttons(ui, shared));
        }
    }

    fn row(&mut self, ui: &mut Ui, shared: &mut Shared, run: &Run) {
        let backdrop = ui.painter().add(egui::Shape::Noop);
        let row = ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            let mut enabled = run.enabled;
            if ui
                .checkbox(&mut enabled, "")
                .accessible_name(format!("Show {}", run.name))
                .on_hover_text("A hidden run does not step")
                .changed()
            {
                shared.edit(Edit::Enable(run.id, enabled));
            }
            colour_button(ui, shared, run);
            ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
                let caveats = table::caveats(run, &shared.view.session.setup, shared.view.clock()).join("; ");
                let figures = RichText::new(figures(shared, run));
                let is_outdated = run.is_stale() || run.is_behind(shared.view.clock());
                match shared.view.session.message(run) {
                    _ if is_outdated => ui.label(figures.weak().italics()).on_hover_text(caveats),
                    Some(message) if run.finding() == Some(Finding::Converged) => {
                        ui.label(figures).on_hover_text(message)
                    }
                    Some(message) => ui.label(figures.color(theme::paint(ui, theme::ALARM))).on_hover_text(message),
                    None => ui.label(figures),
                };
                ui.with_layout(egui::Layout::left_to_right(egui::Align::Center), |ui| self.name(ui, shared, run));
            });
        });
        if row.response.contains_pointer() {
            highlight::set(ui.ctx(), run.id.0);
        }
        if highlight::get(ui.ctx()) == Some(run.id.0) {
            ui.painter().set(
                backdrop,
                egui::Shape::rect_filled(row.response.rect.expand(2.0), 3.0, ui.visuals().faint_bg_color),
            );
        }
    }

    fn name(&mut self, ui: &mut Ui, shared: &mut Shared, run: &Run) {
        let Some((_, typed)) = self.renaming.as_mut().filter(|renaming| renaming.0 == run.id) else {
            let button = egui::Button::selectable(shared.selected == run.id, &run.name).truncate();
            let response = ui.add(button).on_hover_text(format!(
                "{}. {}\n{}",
                run.settings().method.about().label,
                run.settings().method.about().summary,
                Settings::describe(run.settings().notable_entries())
            ));
            if response.clicked() {
                shared.selected = run.id;
            }
            if response.double_clicked() {
                self.renaming = Some((run.id, run.name.clone()));
            }
            return;
        };
        let field = ui.text_edit_singleline(typed).accessible_name("New name");
        if !field.lost_focus() {
            field.request_focus();
        } else if let Some((id, name)) =
            self.renaming.take().filter(|_| !ui.input(|input| input.key_pressed(egui::Key::Escape)))
        {
            shared.edit(Edit::Rename(id, name));
        }
    }

    fn buttons(&mut self, ui: &mut Ui, shared: &mut Shared) {
        ui.spacing_mut().item_spacing.x = 4.0;
        ui.spacing_mut().button_padding.x = 5.0;
        ui.menu_button("Add", |ui| {
            for method in Method::ALL.iter().copied() {
                if ui.button(method.about().label).on_hover_text(method.about().summary).clicked() {
                    shared.edit(Edit::Add(
                        method.name().into(),
                        if shared.problem().kind.is_own { Settings::automatic(method) } else { Settings::new(method) },
                    ));
                }
            }
        });
        if ui.button("Duplicate").on_hover_text("Copy the selected run, with its history").clicked() {
            shared.edit(Edit::Duplicate(shared.selected));
        }
        if ui.button("Rename").clicked() {
            self.renaming = Some((shared.selected, shared.run().name.clone()));
        }
        if ui.add_enabled(shared.view.runs().len() > 1, egui::Button::new("Remove")).clicked() {
            shared.edit(Edit::Remove(shared.selected));
        }
    }
}

/// The run's line, which opens a choice of colours.
fn colour_button(ui: &mut Ui, shared: &mut Shared, run: &Run) {
    let colour = curves::colour(shared.view.runs(), run);
    let button = ui.add(egui::Button::new("").frame(false).min_size(egui::vec2(20.0, 16.0)));
    widgets::paint_swatch(ui, button.rect, colour, curves::style(run));
    let button = button.accessible_name(format!("Colour of {}", run.name)).on_hover_text("Choose its colour");
    egui::Popup::menu(&button).close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside).show(|ui| {
        let mut picked = theme::paint(ui, colour);
        ui.spacing_mut().slider_width = 200.0;
        if egui::color_picker::color_picker_color32(ui, &mut picked, egui::color_picker::Alpha::Opaque) {
            shared.edit(Edit::Colour(run.id, Some([picked.r(), picked.g(), picked.b()])));
        }
        if ui.add_enabled(run.colour.is_some(), egui::Button::new("Automatic")).clicked() {
            shared.edit(Edit::Colour(run.id, None));
        }
    });
}

/// What went wrong, and what to do. It stands below the knobs, so that it never moves one under the pointer.
pub fn troubles(ui: &mut Ui, shared: &mut Shared) {
    for run in shared.view.runs().to_vec().iter().filter(|run| run.enabled) {
        // The verdicts on a user's own problem have their place in the Compare view.
        let trouble = match (shared.problem().kind.is_own, run.id == shared.selected) {
            (true, _) => run.trouble(),
            (false, true) => shared.view.session.message(run),
            (false, false) => run.trouble().or_else(|| run.setback(shared.problem().goal())),
        };
        let Some(trouble) = trouble else { continue };
        widgets::trouble(ui, &format!("{}: {trouble}", run.name));
        if run.failed() > 0 && ui.button("Try the program again").clicked() {
            shared.edit(Edit::Revive(run.id));
            shared.engine.set_pace(Pace::Playing);
        }
        if run.diverged() > 0
            && !run.settings().needs_smooth_values()
            && ui.button("Go back and retry with a smaller step").clicked()
        {
            shared.engine.retry(run.id);
            shared.engine.set_pace(Pace::Playing);
        }
    }
}

/// The metrics of the problem's goal, or what became of the run.
fn figures(shared: &Shared, run: &Run) -> String {
    if run.trajectories.is_empty() {
        "–".into()
    } else if run.failed() > 0 {
        "failed".into()
    } else if 2 * run.diverged() >= run.trajectories.len() {
        "diverged".into()
    } else {
        let metrics = shared.problem().metrics();
        let show = |index: usize| match metrics[index].scale {
            Scale::Share => format!("{:.0}%", 100.0 * run.metric(index)),
            _ => text::short(run.metric(index)),
        };
        let figures = shared.problem().goal().metrics().into_iter().map(show).collect::<Vec<_>>().join(", ");
        match run.finding() {
            _ if run.is_behind(shared.view.clock()) => format!("{figures} at {}", text::grouped(run.evals())),
            _ if run.is_stale() => format!("was {figures}"),
            Some(Finding::Converged) => format!("✓ {figures}"),
            Some(_) => format!("⚠ {figures}"),
            None => figures,
        }
    }
}
