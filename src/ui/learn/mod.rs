//! The Learn view: lessons, and four ways to look into a method.

mod estimates;
mod formulas;
mod landscape;
mod lessons;
mod microscope;
mod typeset;
mod workers;

use crate::engine::{Notify, Pace, Session};
use crate::learn::lesson::{Lesson, Pane};
use crate::methods::Key;
use crate::ui::shared::{Shared, Tab};
use crate::ui::widgets;
use eframe::egui::Ui;

const PANES: [(Pane, &str); 5] = [
    (Pane::Landscape, "Landscape"),
    (Pane::Step, "One step"),
    (Pane::Estimates, "Estimates"),
    (Pane::Workers, "Workers"),
    (Pane::Curves, "Curves"),
];

pub struct Learn {
    pane: Pane,
    lesson: Option<Lesson>,
    lessons: lessons::Lessons,
    landscape: landscape::LandscapePane,
    microscope: microscope::Microscope,
    estimates: estimates::Estimates,
    workers: workers::Workers,
}

impl Learn {
    pub fn new(notify: &Notify) -> Self {
        Self {
            pane: Pane::Landscape,
            lesson: None,
            lessons: lessons::Lessons::new(),
            landscape: landscape::LandscapePane::new(notify),
            microscope: microscope::Microscope::new(notify),
            estimates: estimates::Estimates::new(notify),
            workers: workers::Workers::new(notify),
        }
    }

    pub fn open_lesson(&mut self, shared: &mut Shared, lesson: Lesson) {
        shared.load(lesson.script.title.clone(), Session::new(lesson.scene.clone()));
        if lesson.script.pane == Pane::Step {
            shared.engine.set_pace(Pace::Paused);
        }
        shared.tab = Tab::Learn;
        self.pane = lesson.script.pane;
        self.lesson = Some(lesson);
    }

    pub fn close_lesson(&mut self) {
        self.lesson = None;
    }

    pub fn lesson_knobs(&self) -> &[Key] {
        self.lesson.as_ref().map_or(&[], |lesson| &lesson.knobs)
    }

    /// `curves` draws the Compare view.
    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, curves: impl FnOnce(&mut Ui, &mut Shared)) {
        let mut chosen = None;
        ui.horizontal(|ui| {
            chosen = self.lessons.picker(ui, shared, self.lesson.as_ref());
            ui.separator();
            widgets::tabs(ui, &mut self.pane, &PANES);
        });
        if self.lesson.as_ref().is_some_and(|lesson| self.lessons.card(ui, shared, lesson)) {
            self.close_lesson();
        }
        let is_small = shared.view.session.setup.problem.is_cheap();
        match self.pane {
            Pane::Curves => curves(ui, shared),
            Pane::Workers => self.workers.ui(ui, shared),
            Pane::Step if is_small => self.microscope.ui(ui, shared),
            Pane::Estimates if is_small => self.estimates.ui(ui, shared),
            Pane::Landscape if is_small && landscape::can_draw(shared) => self.landscape.ui(ui, shared),
            _ => chosen = chosen.or(self.lessons.welcome(ui, shared)),
        }
        if let Some(lesson) = chosen {
            self.open_lesson(shared, lesson);
        }
    }
}
