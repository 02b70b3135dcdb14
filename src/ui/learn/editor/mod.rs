//! Makes a lesson of what is on the screen, or changes the open one, in the lesson's own column.

mod draft;
mod form;

use super::course::{self, OpenCourse};
use crate::engine::{Edit, Notify, Pace, Session};
use crate::error::{Result, bad_input, require};
use crate::experiment::Experiment;
use crate::files;
use crate::learn::landscape::View;
use crate::learn::lesson::{Lesson, TestedClaim, compose};
use crate::oracle::Control;
use crate::store::figures::file_stem;
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use crate::ui::shared::sources::Arrival;
use crate::ui::widgets::{self, buttons, icons, layout};
use draft::Draft;
use eframe::egui::{self, Ui};
use std::path::Path;
use std::sync::Arc;

const STATUS_HEIGHT: f32 = 64.0;

/// Each with its words.
enum Status {
    /// No lesson can be made of the draft.
    Unsound(String),
    Checking,
    Fails(String),
    Holds(String),
}

#[derive(Clone, Copy, PartialEq)]
enum Saving {
    InPlace,
    AsNewFile,
}

pub struct Editor {
    /// `None` for a new one.
    original: Option<Arc<Lesson>>,
    draft: Draft,
    /// The draft from which the open lesson was last made, and why that failed, if it did.
    made: Option<(Draft, Option<String>)>,
    /// The screen as it was last looked at. Only a change to it is taken up unasked.
    seen: Experiment,
    findings: Background<Same<Lesson>, (Same<Lesson>, Vec<TestedClaim>)>,
    status: Status,
    /// What the user has asked for, while the check or their answer is awaited.
    saving: Option<Saving>,
    /// What was open before a new lesson was begun.
    earlier: Session,
    pub is_previewing: bool,
}

/// The student gets the runs that are shown.
fn kept_runs(ui: &mut Ui, shared: &mut Shared) {
    widgets::note(ui, "The student's runs");
    let runs: Vec<_> = shared.view.session.shown().map(|run| (run.id, run.label())).collect();
    for (id, label) in &runs {
        let button = ui.add_enabled(runs.len() > 1, egui::Button::new(format!("{label}  {}", icons::CLOSE)));
        if button.accessible_name(format!("Leave out {label}")).clicked() {
            shared.edit(Edit::Enable(*id, false));
        }
    }
}

impl Editor {
    /// `view` is the landscape's.
    pub fn new(shared: &mut Shared, open: &mut OpenCourse, view: View, notify: &Notify) -> Result<Self> {
        let original = open.lesson().cloned();
        let draft = original.as_deref().map_or_else(|| Draft::of_screen(shared, view), Draft::of);
        let lesson = original.clone().map_or_else(|| draft.lesson(None, Path::new(".")).map(Arc::new), Ok)?;
        open.resume(shared, lesson);
        let made = Some((draft.clone(), None));
        let earlier = shared.view.session.clone();
        if original.is_none() && draft.awaits_calibration() && shared.is_cheap() {
            shared.engine.set_pace(Pace::Playing);
        }
        let (seen, findings) = (compose::with_fixed_knobs(&earlier), Background::new("claims", notify));
        Ok(Self {
            original,
            draft,
            made,
            seen,
            findings,
            status: Status::Checking,
            saving: None,
            earlier,
            is_previewing: false,
        })
    }

    /// Returns whether it is discarded.
    pub fn heading(&mut self, ui: &mut Ui, shared: &mut Shared, open: &mut OpenCourse) -> bool {
        let was_previewing = self.is_previewing;
        self.status = self.check(ui, open);
        self.confirm(ui, shared);
        let is_sound = !matches!(self.status, Status::Unsound(_));
        let row = |ui: &mut Ui| {
            widgets::segments(ui, &mut self.is_previewing, &[(false, "Edit"), (true, "Preview")]);
            let buttons = |ui: &mut Ui| {
                let is_discarded = ui.button("Discard").on_hover_text("Leaves the editor without saving").clicked();
                ui.add_enabled_ui(is_sound, |ui| self.save_buttons(ui));
                is_discarded
            };
            ui.with_layout(layout::from_right(), buttons).inner
        };
        let is_discarded = ui.horizontal(row).inner;
        // What is tried in the preview must not become the thing to try.
        if was_previewing != self.is_previewing {
            open.set_tried(shared, was_previewing);
        }
        if is_discarded {
            match self.original.take() {
                Some(original) => open.open(shared, original),
                None => {
                    shared.load(self.earlier.source.clone(), self.earlier.clone());
                    open.close(shared);
                }
            }
        }
        is_discarded
    }

    fn save_buttons(&mut self, ui: &mut Ui) {
        let has_file = self.original.as_ref().is_some_and(|original| original.file.is_some());
        let asks = if has_file { ui.button("Save as…") } else { buttons::primary(ui, "Save as…") };
        if asks.clicked() {
            self.saving = Some(Saving::AsNewFile);
        }
        if has_file && buttons::primary(ui, "Save").clicked() {
            self.saving = Some(Saving::InPlace);
        }
    }

    fn save(&mut self, shared: &mut Shared, saving: Saving) {
        self.saving = None;
        let (mut draft, original) = (self.draft.clone(), self.original.clone());
        if draft.has_goal() && draft.hides_solution {
            draft.script.set.clear();
        }
        let name = format!("{}.toml", file_stem(&draft.script.title));
        let file = original.as_ref().and_then(|original| original.file.clone());
        let save = move |path: &Path| {
            files::write(path, draft.lesson(original.as_deref(), files::folder_of(path))?.source.text.as_bytes())?;
            let lesson = Lesson::load(path)?.ok_or_else(|| bad_input!("{} has changed meanwhile", path.display()))?;
            Ok(Arrival::SavedLesson(lesson.into()))
        };
        if let Some(file) = file.filter(|_| saving == Saving::InPlace) {
            let known = self.original.as_ref().map(|original| original.source.text.clone());
            shared.files.fetch(move || {
                let is_changed = files::read_text(&file).is_ok_and(|text| Some(text) != known);
                require!(
                    !is_changed,
                    "{} was changed elsewhere meanwhile. Use “Save as…”, or discard this.",
                    file.display()
                );
                save(&file)
            });
        } else {
            shared.files.ask_for_new_path("Save the lesson", name, save);
        }
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, open: &mut OpenCourse) {
        // What comes and goes has a place of its own, where it is always in view and moves no field.
        let room = ui.available_rect_before_wrap();
        let (above, below) = room.split_top_bottom_at_y(room.bottom() - STATUS_HEIGHT);
        layout::region(ui, "lesson form", above, layout::down(), |ui| {
            egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
                layout::section(ui, "lesson title", |ui| form::title(ui, &mut self.draft));
                layout::section(ui, "lesson screen", |ui| widgets::card(ui, |ui| self.screen(ui, shared, open)));
                layout::section(ui, "lesson task", |ui| form::task(ui, &mut self.draft));
                layout::section(ui, "lesson words", |ui| form::words(ui, &mut self.draft));
                layout::follow_focus(ui);
            });
        });
        layout::region(ui, "lesson status", below, layout::down(), |ui| {
            ui.separator();
            egui::ScrollArea::vertical().min_scrolled_height(0.0).show(ui, |ui| match &self.status {
                Status::Unsound(words) | Status::Fails(words) => widgets::trouble(ui, words),
                Status::Checking => drop(widgets::note(ui, "Checking…")),
                Status::Holds(words) => drop(widgets::note(ui, words)),
            });
        });
        if self.made.as_ref().is_none_or(|made| made.0 != self.draft) {
            let folder = self.original.as_ref().map_or(Path::new("."), |original| &original.source.folder);
            let lesson = self.draft.lesson(self.original.as_deref(), folder);
            let cause = lesson.map(|lesson| open.rewrite(shared, lesson.into())).err();
            self.made = Some((self.draft.clone(), cause.map(|cause| cause.to_string())));
        }
    }

    /// Whatever differs from the start on the screen is the thing to try.
    fn screen(&mut self, ui: &mut Ui, shared: &mut Shared, open: &OpenCourse) {
        let (draft, running) = (&mut self.draft, shared.view.session.experiment());
        let is_released = !ui.input(|input| input.pointer.any_down());
        // A file may ask for calibration or for changes on the way, and keeps them until its runs are touched.
        let is_as_filed = self.original.as_ref().is_some_and(|filed| running == filed.scene || running == filed.tried);
        let screen = if is_as_filed { running.clone() } else { compose::with_fixed_knobs(&shared.view.session) };
        if let Some(lesson) = open.lesson().filter(|_| is_released && screen != running) {
            let selected = shared.run().name.clone();
            course::play(shared, lesson, &screen);
            if shared.is_costly() {
                shared.engine.set_pace(Pace::Paused);
            }
            shared.selected = shared.view.runs().iter().find(|run| run.name == selected).unwrap_or(shared.run()).id;
        }
        if !is_as_filed {
            draft.keep_runs_of(&screen);
        }
        let is_known = screen == draft.scene || open.lesson().is_some_and(|lesson| screen == lesson.tried);
        let is_new = is_released && std::mem::replace(&mut self.seen, screen.clone()) != screen;
        let changes = compose::changes(&draft.scene, &screen).inspect_err(|error| {
            widgets::trouble(ui, &format!("The screen cannot be saved like this: {error}."));
        });
        let changes = changes.ok().filter(|set| !is_known && !set.is_empty());
        ui.horizontal_wrapped(|ui| kept_runs(ui, shared));
        widgets::title(ui, if draft.has_goal() { "The solution" } else { "The thing to try" });
        match &draft.script.set[..] {
            [] if draft.has_goal() => {
                widgets::note(ui, "Set poor knobs on the right, and press “Make it the start”. Then set good ones.")
            }
            [] => widgets::note(ui, "Turn a knob or change a setting on the right, and it is noted here."),
            set => ui.label(compose::in_words(set, &draft.scene)),
        };
        ui.horizontal_wrapped(|ui| {
            let is_taken = ui.add_enabled(changes.is_some(), egui::Button::new("Use these knobs")).clicked();
            changes.filter(|_| is_new || is_taken).into_iter().for_each(|set| draft.take_up(set));
            let start = egui::Button::new("Make it the start");
            if ui.add_enabled(screen != draft.scene && !screen.runs.is_empty(), start).clicked() {
                draft.start_from(screen);
                open.lesson().into_iter().for_each(|lesson| course::play(shared, lesson, &draft.scene));
            }
            if ui.add_enabled(!draft.script.set.is_empty(), egui::Button::new("Clear")).clicked() {
                draft.start_from(draft.scene.clone());
                open.lesson().into_iter().for_each(|lesson| course::play(shared, lesson, &draft.scene));
            }
        });
        if draft.has_goal() {
            widgets::switch(ui, &mut draft.hides_solution, "Hide the solution from students")
                .on_hover_text("It is checked here, and left out of the file");
        }
    }

    /// Runs the lesson's claims, and an exercise's start and solution, as `zoba lesson` does.
    fn check(&mut self, ui: &Ui, open: &OpenCourse) -> Status {
        if let Some(cause) = self.made.as_ref().and_then(|made| made.1.clone()) {
            return Status::Unsound(cause);
        }
        if self.original.is_none() && self.draft.awaits_calibration() {
            return Status::Unsound("The knobs are not chosen yet. Play the runs until they are calibrated.".into());
        }
        let Some(lesson) = open.lesson() else { return Status::Holds(String::new()) };
        let script = &lesson.script;
        let has_claims = !script.check.is_empty() || script.flaw().is_some();
        if script.goal.is_empty() && !(has_claims && lesson.scene.setup.is_cheap() && !lesson.starts_program()) {
            return Status::Holds(String::new());
        }
        let (key, asked) = (Same(lesson.clone()), Same(lesson.clone()));
        let found = self.findings.follow(ui, key.clone(), false, move |cancel| {
            Ok((asked.clone(), asked.0.verify(&Control::serial(cancel))?))
        });
        match (found.filter(|found| found.0 == key), self.findings.error()) {
            (_, Some(error)) => Status::Fails(error),
            (None, _) => Status::Checking,
            (Some(found), _) => match found.1.iter().find(|finding| !finding.holds).or(found.1.last()) {
                Some(finding) if !finding.holds => Status::Fails(finding.words.clone()),
                _ if self.draft.has_goal() && script.set.is_empty() => {
                    Status::Holds("No solution is noted, so nothing shows that the goal can be reached.".into())
                }
                last => Status::Holds(last.map_or(String::new(), |last| format!("It works. {}", last.words))),
            },
        }
    }

    /// Before a lesson that fails is saved.
    fn confirm(&mut self, ui: &Ui, shared: &mut Shared) {
        let Some(saving) = self.saving else { return };
        let reason = match &self.status {
            Status::Checking => return,
            Status::Unsound(_) => return self.saving = None,
            Status::Holds(_) => return self.save(shared, saving),
            Status::Fails(reason) => reason,
        };
        let dialog = buttons::dialog(ui.ctx(), "failing lesson").show(ui.ctx(), |ui| {
            ui.set_width(420.0);
            ui.heading("It does not work yet");
            ui.label(reason);
            ui.horizontal(|ui| {
                [buttons::primary(ui, "Keep editing"), ui.button("Save anyway")].map(|button| button.clicked())
            })
            .inner
        });
        match dialog.inner {
            [_, true] => self.save(shared, saving),
            [is_kept, _] if is_kept || dialog.should_close() => self.saving = None,
            _ => {}
        }
    }
}
