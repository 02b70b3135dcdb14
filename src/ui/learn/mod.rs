//! The Learn view: the course, and several ways to look into a method.

mod contents;
mod course;
mod curves;
mod editor;
mod estimates;
mod exercise;
mod formulas;
mod landscape;
mod marks;
mod microscope;
mod page;
mod slope;
mod studies;
mod watcher;
mod workers;

use crate::engine::{LessonText, Notify, Session};
use crate::learn::cloud::Estimated;
use crate::learn::lesson::course::Course;
use crate::learn::lesson::goals::Plotted;
use crate::learn::lesson::{Lesson, Pane};
use crate::learn::theory::Study;
use crate::ui::drawing::application::Application;
use crate::ui::drawing::chart::Chart;
use crate::ui::drawing::digits::{self, Digits};
use crate::ui::drawing::spectrum::Spectrum;
use crate::ui::shared::Shared;
use crate::ui::shared::panes::{self, Tab};
use crate::ui::widgets::{self, theme};
use eframe::egui::{self, Key, Modifiers, Ui};
use std::path::PathBuf;
use std::sync::Arc;

pub struct Learn {
    course: course::OpenCourse,
    page: page::Page,
    editor: Option<editor::Editor>,
    /// The lesson that the panes were last set up for.
    staged: u64,
    application: Application,
    digits: Digits,
    spectrum: Spectrum,
    landscape: landscape::LandscapePane,
    slope: slope::Slope,
    microscope: microscope::Microscope,
    estimates: estimates::Estimates,
    workers: workers::Workers,
    studies: studies::Studies,
    marking: Option<marks::Marking>,
    notify: Notify,
}

/// The goals that the lesson's own figure does not show.
fn goals_beneath(lesson: &Lesson) -> Vec<Plotted> {
    let is_shown = |index: usize| lesson.script.pane == Pane::Curves && lesson.metrics.contains(&index);
    let mut goals = lesson.goal_plots();
    goals.retain(|goal| !matches!(goal, Plotted::Metric(index) if is_shown(*index)));
    goals
}

impl Learn {
    pub fn new(notify: &Notify) -> Self {
        Self {
            course: course::OpenCourse::new(notify),
            page: page::Page::new(notify),
            editor: None,
            staged: 0,
            application: Application::new(notify),
            digits: Digits::new(notify),
            spectrum: Spectrum::new(notify),
            landscape: landscape::LandscapePane::new(notify),
            slope: slope::Slope::new(notify),
            microscope: microscope::Microscope::new(notify),
            estimates: estimates::Estimates::new(notify),
            workers: workers::Workers::new(notify),
            studies: studies::Studies::new(notify),
            marking: None,
            notify: notify.clone(),
        }
    }

    pub fn open_lesson(&mut self, shared: &mut Shared, lesson: Lesson) {
        if self.editor.is_some() {
            shared.open(panes::Pane::Course);
            return shared.notices.tell("Save or discard the lesson that you are editing, and then open another.");
        }
        self.course.open(shared, lesson.into());
    }

    pub fn open_saved_lesson(&mut self, shared: &mut Shared, lesson: Lesson) {
        shared.notices.tell(format!("Saved {}", lesson.name()));
        self.editor = None;
        self.course.open(shared, lesson.into());
    }

    /// `path` is a hand-in, or a folder of them.
    pub fn mark(&mut self, path: PathBuf) {
        self.marking = Some(marks::Marking::new(path, self.course.course.clone(), &self.notify));
    }

    pub fn marks_ui(&mut self, context: &egui::Context, shared: &mut Shared) {
        self.marking.take_if(|marking| !shared.files.is_prompting() && marking.ui(context, shared));
    }

    /// After other runs were opened, with the lesson that they were saved with. A lesson that is being written stays.
    pub fn follow_session(&mut self, shared: &mut Shared, carried: Option<Arc<LessonText>>) {
        match carried.map(|carried| Course::find(&carried)) {
            _ if self.editor.is_some() => {}
            Some(Ok(lesson)) => self.course.resume(shared, lesson),
            Some(Err(error)) => {
                self.course.close(shared);
                shared.notices.complain(error.at("the workspace's lesson"));
            }
            None => self.course.close(shared),
        }
    }

    /// In every frame, whatever is shown.
    pub fn catch_up(&mut self, context: &egui::Context, shared: &mut Shared) {
        if std::mem::take(&mut shared.wants_lesson_editor) {
            if self.editor.is_none() {
                let editor = editor::Editor::new(shared, &mut self.course, self.landscape.view, &self.notify);
                self.editor = editor.map_err(|error| shared.notices.complain(error)).ok();
            }
            shared.open(panes::Pane::Course);
        }
        if self.editor.is_none() {
            self.course.reload(shared);
            self.follow_arrow_keys(context, shared);
        }
    }

    pub fn has_lesson(&self) -> bool {
        self.course.lesson().is_some()
    }

    /// Whether a lesson's column is in view.
    pub fn is_teaching(&self, shared: &Shared) -> bool {
        let is_covered = shared.sheet.is_some() || self.course.shows_all_controls && !shared.presenting;
        self.has_lesson() && shared.tab == Tab::Learn && (self.editor.is_some() || !is_covered)
    }

    /// Whether the open lesson's figure changes as its runs go on.
    pub fn has_timeline(&self) -> bool {
        self.is_editing()
            || self.course.lesson().is_none_or(|lesson| lesson.plays() || lesson.script.pane == Pane::Step)
    }

    /// Whether the side panel is needed beside that column.
    pub fn is_editing(&self) -> bool {
        self.editor.as_ref().is_some_and(|editor| !editor.is_previewing)
    }

    /// `knobs` draws those that the lesson names.
    pub fn text_ui(&mut self, ui: &mut Ui, shared: &mut Shared, knobs: fn(&mut Ui, &mut Shared, &Lesson)) {
        match &mut self.editor {
            None => contents::navigation(ui, shared, &mut self.course),
            Some(editor) => {
                if editor.heading(ui, shared, &mut self.course) {
                    self.editor = None;
                } else if !editor.is_previewing {
                    return editor.ui(ui, shared, &mut self.course);
                }
            }
        }
        self.page.ui(ui, shared, &mut self.course, |ui, shared, lesson| {
            if lesson.script.pane == Pane::Picture
                && lesson.knobs.is_empty()
                && shared.task().is_some_and(|task| task.problem.handle().is_some())
            {
                ui.horizontal(|ui| self.application.handle(ui, shared));
            }
            knobs(ui, shared, lesson);
        });
    }

    /// → tries the lesson's suggestion, and then goes on; ← undoes that. A step is walked through first.
    fn follow_arrow_keys(&mut self, context: &egui::Context, shared: &mut Shared) {
        let is_free =
            context.memory(|memory| memory.focused().is_none()) || shared.presenting && !context.text_edit_focused();
        let Some(lesson) = self.course.lesson().filter(|_| is_free && self.is_teaching(shared)) else { return };
        let pressed =
            |keys: [Key; 2]| keys.iter().any(|&key| context.input_mut(|input| input.consume_key(Modifiers::NONE, key)));
        // A presenter's clicker sends the page keys.
        let is_forward = pressed([Key::ArrowRight, Key::PageDown]);
        if !is_forward && !pressed([Key::ArrowLeft, Key::PageUp]) {
            return;
        }
        context.memory_mut(|memory| memory.move_focus(egui::FocusDirection::None));
        let has_try = lesson.scene != lesson.tried && (shared.presenting || !lesson.script.is_exercise());
        if lesson.script.pane == Pane::Step && self.microscope.turn_phase(is_forward) {
            return;
        }
        if has_try && self.course.is_tried(shared) != is_forward {
            self.course.set_tried(shared, is_forward);
        } else {
            self.course.turn(shared, is_forward);
        }
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        let lesson = self.course.lesson().cloned();
        let is_small = shared.is_cheap();
        let pane = lesson.as_ref().map(|lesson| lesson.script.pane).or(match shared.pane() {
            panes::Pane::Landscape => Some(Pane::Landscape),
            panes::Pane::Slope => Some(Pane::Slope),
            panes::Pane::Step => Some(Pane::Step),
            panes::Pane::Estimates => Some(Pane::Estimates),
            panes::Pane::Workers => Some(Pane::Workers),
            _ => None,
        });
        if let Some(lesson) = &lesson {
            self.stage(lesson);
            if !self.is_teaching(shared) && ui.button("Back to the lesson's text").clicked() {
                (self.course.shows_all_controls, shared.sheet) = (false, None);
            }
            theme::enlarge(ui);
        }
        let before = self.course.before(ui, shared);
        let before = before.as_deref();
        let is_replaying = !is_small && before.is_none() && shared.problem().program().is_none();
        if is_replaying && self.course.is_tried(shared) {
            widgets::note(ui, "The earlier run is being finished, and will appear beside this one.");
        }
        let Some(pane) = pane else { return contents::ui(ui, shared, &mut self.course) };
        let lesson = lesson.as_deref();
        let Some((exercise, goals)) =
            lesson.map(|lesson| (lesson, goals_beneath(lesson))).filter(|pair| !pair.1.is_empty())
        else {
            return self.pane(ui, shared, pane, lesson, before);
        };
        let above = ui.available_size() * egui::vec2(1.0, 0.66);
        widgets::cell(ui, above, |ui| self.pane(ui, shared, pane, lesson, before));
        widgets::tiles(ui, ui.available_size(), goals.len(), goals.len(), |ui, place| match goals[place] {
            Plotted::Metric(index) => curves::ui(ui, shared, &[index], lesson, before),
            Plotted::Variable(variable) => {
                if let Some(traffic) = self.landscape.traffic(ui, shared, before) {
                    Chart::new(&exercise.goal_figure(variable, &traffic)).with_legend_without_runs().show(ui);
                }
            }
        });
    }

    fn pane(
        &mut self,
        ui: &mut Ui,
        shared: &mut Shared,
        pane: Pane,
        lesson: Option<&Lesson>,
        before: Option<&Session>,
    ) {
        let (is_lesson, is_small) = (lesson.is_some(), shared.is_cheap());
        let has_landscape = panes::Pane::Landscape.is_offered(shared);
        match pane {
            Pane::Curves => curves::ui(ui, shared, lesson.map_or(&[], |lesson| &lesson.metrics), lesson, before),
            Pane::Picture if shared.target().is_some() && !shared.is_costly() => self.attack(ui, shared, before),
            Pane::Picture => self.application.pictures(ui, shared, before),
            Pane::Workers => self.workers.ui(ui, shared, before),
            Pane::Step if is_small => self.microscope.ui(ui, shared, before),
            Pane::Slope if is_small => self.slope.ui(ui, shared, before),
            Pane::Estimates | Pane::Gradients if is_small => self.estimates.ui(ui, shared, is_lesson, before),
            Pane::System if is_small => {
                if let Some(traffic) = self.landscape.traffic(ui, shared, before) {
                    self.studies.system(ui, shared, traffic);
                }
            }
            Pane::Rate => self.studies.ui(ui, shared, Study::Rate, before),
            Pane::Cost => self.studies.ui(ui, shared, Study::Cost, before),
            Pane::Neighbourhood | Pane::Edge => {
                let study = if pane == Pane::Edge { Study::Edge } else { Study::Neighbourhood };
                widgets::split(ui, 0.5, |ui, is_first| match is_first {
                    true if has_landscape => self.landscape.contours(ui, shared, before),
                    true => curves::ui(ui, shared, &[shared.problem().goal().least], lesson, before),
                    false => self.studies.ui(ui, shared, study, before),
                });
            }
            Pane::Landscape if has_landscape => self.landscape.ui(ui, shared, is_lesson, before),
            Pane::Landscape if shared.task().is_none() => widgets::hint(ui, "Setting up the problem…"),
            _ => widgets::hint(ui, "This lesson's pane needs a smaller problem than the lesson has."),
        }
    }

    /// Both levels of an attack: the change, the strokes or waves from which it is mixed, and what it achieves.
    fn attack(&mut self, ui: &mut Ui, shared: &mut Shared, before: Option<&Session>) {
        let whole = ui.available_size();
        widgets::cell(ui, egui::vec2(whole.x, digits::height(whole)), |ui| self.digits.ui(ui, shared));
        let metrics = shared.problem().goal().headline();
        if !Spectrum::is_offered(shared) {
            return curves::ui(ui, shared, &metrics, None, before);
        }
        widgets::split(ui, 0.5, |ui, is_first| match is_first {
            true => self.spectrum.ui(ui, shared),
            false => curves::ui(ui, shared, &metrics[metrics.len() - 1..], None, before),
        });
    }

    /// Sets the panes as a newly opened lesson wants them.
    fn stage(&mut self, lesson: &Lesson) {
        if std::mem::replace(&mut self.staged, self.course.opened()) != self.staged {
            self.landscape.view = lesson.script.view;
            self.microscope.rewind();
            self.estimates.of =
                if lesson.script.pane == Pane::Gradients { Estimated::InnerGradient } else { Estimated::Hypergradient };
        }
    }
}
