//! The Learn view: lessons, and four ways to look into a method.

mod estimates;
mod formulas;
mod landscape;
mod lessons;
mod microscope;
mod typeset;
mod workers;

use super::app::{Shell, Tab};
use super::widgets;
use crate::engine::{Notify, Pace, Session};
use crate::learn::lesson::{Lesson, Pane};
use crate::methods::Key;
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

    pub fn open_lesson(&mut self, shell: &mut Shell, lesson: Lesson) {
        shell.load(lesson.script.title.clone(), Session::new(lesson.scene.clone()));
        if lesson.script.pane == Pane::Step {
            shell.engine.set_pace(Pace::Paused);
        }
        (shell.tab, self.pane, self.lesson) = (Tab::Learn, lesson.script.pane, Some(lesson));
    }

    pub fn close_lesson(&mut self) {
        self.lesson = None;
    }

    pub fn lesson_knobs(&self) -> &[Key] {
        self.lesson.as_ref().map_or(&[], |lesson| &lesson.knobs)
    }

    /// `curves` draws the Compare view.
    pub fn ui(&mut self, ui: &mut Ui, shell: &mut Shell, curves: impl FnOnce(&mut Ui, &mut Shell)) {
        let mut chosen = None;
        ui.horizontal(|ui| {
            chosen = self.lessons.picker(ui, shell, self.lesson.as_ref());
            ui.separator();
            widgets::tabs(ui, &mut self.pane, &PANES);
        });
        if self.lesson.as_ref().is_some_and(|lesson| self.lessons.card(ui, shell, lesson)) {
            self.close_lesson();
        }
        let is_small = shell.view.session.setup.problem.is_cheap();
        match self.pane {
            Pane::Curves => curves(ui, shell),
            Pane::Workers => self.workers.ui(ui, shell),
            Pane::Step if is_small => self.microscope.ui(ui, shell),
            Pane::Estimates if is_small => self.estimates.ui(ui, shell),
            Pane::Landscape if is_small && landscape::can_draw(shell) => self.landscape.ui(ui, shell),
            _ => chosen = chosen.or(self.lessons.welcome(ui, shell)),
        }
        if let Some(lesson) = chosen {
            self.open_lesson(shell, lesson);
        }
    }
}
