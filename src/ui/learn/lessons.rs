//! Choosing a lesson, and its card.

use crate::engine::{Edit, Pace, Session};
use crate::learn::lesson::{LESSONS, Lesson, Pane, SCENES};
use crate::ui::shared::Shared;
use crate::ui::shared::presets;
use crate::ui::shared::sources;
use crate::ui::widgets;
use eframe::egui::{self, RichText, Ui};

pub struct Lessons {
    built_in: Vec<Lesson>,
    is_folded: bool,
}

impl Lessons {
    pub fn new() -> Self {
        Self { built_in: LESSONS.iter().map(Lesson::built_in).collect(), is_folded: false }
    }

    fn list(&self, ui: &mut Ui) -> Option<Lesson> {
        let mut chosen = None;
        for (number, lesson) in (1..).zip(&self.built_in) {
            if ui.button(format!("{number}. {}", lesson.script.title)).clicked() {
                chosen = Some(lesson.clone());
            }
        }
        chosen
    }

    pub fn picker(&self, ui: &mut Ui, shared: &mut Shared, open: Option<&Lesson>) -> Option<Lesson> {
        let menu = |ui: &mut Ui| {
            let chosen = self.list(ui);
            ui.separator();
            if ui.button("Open a lesson file…").clicked() {
                shared.files.ask_to_open("Open a lesson", sources::read);
            }
            chosen
        };
        let chosen = ui.menu_button("Lessons ▾", menu).inner.flatten();
        let place =
            open.and_then(|open| self.built_in.iter().position(|lesson| lesson.script.title == open.script.title));
        let next = place.and_then(|place| self.built_in.get(place + 1));
        chosen.or(next.filter(|_| ui.button("Next lesson").clicked()).cloned())
    }

    /// For a pane that cannot show the open problem.
    pub fn welcome(&self, ui: &mut Ui, shared: &Shared) -> Option<Lesson> {
        widgets::hint(ui, "This pane needs a smaller problem. Start with a lesson, or open a scene.");
        ui.add_space(12.0);
        ui.columns_const(|[_, lessons, scenes, _]| {
            scenes.strong("Scenes");
            presets::preset_buttons(scenes, shared, SCENES);
            widgets::note(scenes, "Edit a scene's formulas under Problem to see your own.");
            lessons.strong("Lessons");
            self.list(lessons)
        })
    }

    /// Returns whether the lesson was closed.
    pub fn card(&mut self, ui: &mut Ui, shared: &mut Shared, lesson: &Lesson) -> bool {
        let script = &lesson.script;
        widgets::card(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 3.0;
            let is_closed = ui.horizontal(|ui| {
                ui.heading(&script.title);
                for (name, experiment) in [("Try it for me", &lesson.tried), ("Start over", &lesson.scene)] {
                    if ui.button(name).clicked() {
                        shared.edit(Edit::Load(Session::new(experiment.clone())));
                        shared.engine.set_pace(if script.pane == Pane::Step { Pace::Paused } else { Pace::Playing });
                    }
                }
                ui.toggle_value(&mut self.is_folded, "Hide text");
                ui.button("Close lesson").clicked()
            });
            if !self.is_folded {
                ui.label(&script.text);
                for (lead, text) in [("Try: ", &script.invitation), ("Notice: ", &script.notice)] {
                    let mut job = egui::text::LayoutJob::default();
                    for part in [
                        RichText::new(lead).color(crate::ui::widgets::theme::paint(ui, crate::figure::palette::BLUE)),
                        RichText::new(text),
                    ] {
                        part.append_to(&mut job, ui.style(), egui::FontSelection::Default, egui::Align::Center);
                    }
                    ui.label(job);
                }
            }
            is_closed.inner
        })
    }
}
