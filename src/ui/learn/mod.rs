//! The Learn view: the course, and several ways to look into a method.

mod course;
mod curves;
mod estimates;
mod formulas;
mod landscape;
mod microscope;
mod slope;
mod workers;

use crate::engine::Notify;
use crate::learn::cloud::Estimated;
use crate::learn::lesson::{Lesson, Pane};
use crate::ui::drawing::application::Application;
use crate::ui::shared::Shared;
use crate::ui::shared::panes::{self, Tab};
use crate::ui::widgets::{self, theme};
use eframe::egui::{self, Key, Modifiers, Ui};

pub struct Learn {
    course: course::Course,
    /// The lesson that the panes were last set up for.
    staged: u64,
    application: Application,
    landscape: landscape::LandscapePane,
    slope: slope::Slope,
    microscope: microscope::Microscope,
    estimates: estimates::Estimates,
    workers: workers::Workers,
}

impl Learn {
    pub fn new(notify: &Notify) -> Self {
        Self {
            course: course::Course::new(notify),
            staged: 0,
            application: Application::new(notify),
            landscape: landscape::LandscapePane::new(notify),
            slope: slope::Slope::new(notify),
            microscope: microscope::Microscope::new(notify),
            estimates: estimates::Estimates::new(notify),
            workers: workers::Workers::new(notify),
        }
    }

    pub fn open_lesson(&mut self, shared: &mut Shared, lesson: Lesson) {
        self.course.open(shared, lesson);
    }

    pub fn close_lesson(&mut self) {
        self.course.lesson = None;
    }

    pub fn has_lesson(&self) -> bool {
        self.course.lesson.is_some()
    }

    /// Whether a lesson's text takes the side panel.
    pub fn is_teaching(&self, shared: &Shared) -> bool {
        self.course.lesson.is_some()
            && shared.tab == Tab::Learn
            && (shared.presenting || !self.course.shows_all_controls)
    }

    /// `knobs` draws those that the lesson names.
    pub fn text_ui(&mut self, ui: &mut Ui, shared: &mut Shared, knobs: fn(&mut Ui, &mut Shared, &Lesson)) {
        self.course.text(ui, shared, |ui, shared, lesson| {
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
    pub fn follow_arrow_keys(&mut self, context: &egui::Context, shared: &mut Shared) {
        let is_free =
            context.memory(|memory| memory.focused().is_none()) || shared.presenting && !context.text_edit_focused();
        let Some(lesson) = self.course.lesson.as_ref().filter(|_| is_free && self.is_teaching(shared)) else { return };
        let pressed =
            |keys: [Key; 2]| keys.iter().any(|&key| context.input_mut(|input| input.consume_key(Modifiers::NONE, key)));
        // A presenter's clicker sends the page keys.
        let is_forward = pressed([Key::ArrowRight, Key::PageDown]);
        if !is_forward && !pressed([Key::ArrowLeft, Key::PageUp]) {
            return;
        }
        context.memory_mut(|memory| memory.move_focus(egui::FocusDirection::None));
        let has_try = lesson.scene != lesson.tried;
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
        let lesson = self.course.lesson.clone();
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
                self.course.shows_all_controls = false;
            }
            theme::enlarge(ui);
        }
        let before = self.course.before(ui, shared);
        let before = before.as_deref();
        let is_replaying = !is_small && before.is_none() && shared.problem().program().is_none();
        if is_replaying && self.course.is_tried(shared) {
            widgets::note(ui, "The earlier run is being finished, and will appear beside this one.");
        }
        let is_lesson = lesson.is_some();
        match pane {
            None => self.course.contents(ui, shared),
            Some(Pane::Curves) => curves::ui(ui, shared, lesson.as_ref().map_or(&[], |lesson| &lesson.metrics), before),
            Some(Pane::Picture) => self.application.pictures(ui, shared, before),
            Some(Pane::Workers) => self.workers.ui(ui, shared, before),
            Some(Pane::Step) if is_small => self.microscope.ui(ui, shared, before),
            Some(Pane::Slope) if is_small => self.slope.ui(ui, shared, before),
            Some(Pane::Estimates | Pane::Gradients) if is_small => self.estimates.ui(ui, shared, is_lesson, before),
            Some(Pane::Landscape) if panes::Pane::Landscape.is_offered(shared) => {
                self.landscape.ui(ui, shared, is_lesson, before)
            }
            Some(Pane::Landscape) if shared.task().is_none() => widgets::hint(ui, "Setting up the problem…"),
            Some(_) => widgets::hint(ui, "This lesson's pane needs a smaller problem than the lesson has."),
        }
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
