//! The open course and lesson, going back and on, and the lesson's own run to compare with.

use super::watcher::Watcher;
use crate::engine::{Edit, Notify, Pace, Session};
use crate::experiment::Experiment;
use crate::learn::lesson::Lesson;
use crate::learn::lesson::course::Course;
use crate::oracle::Control;
use crate::ui::shared::Shared;
use crate::ui::shared::background::Background;
use crate::ui::shared::panes::Pane;
use eframe::egui::Ui;
use std::sync::Arc;

/// A cheap lesson's runs are slowed to take about this long.
const WATCHING_SECONDS: f64 = 8.0;

pub struct OpenCourse {
    pub course: Course,
    lesson: Option<Arc<Lesson>>,
    /// Counts the starts that were opened, so that work for an earlier one is told apart.
    opened: u64,
    /// The lesson's scene at its end, if the user watched it that far.
    watched: Option<Arc<Session>>,
    replayed: Background<u64, Session>,
    watcher: Option<Watcher>,
    /// Why the lesson's file cannot be read as it is now.
    pub complaint: Option<String>,
    /// The ordinary side panel takes the text's place.
    pub shows_all_controls: bool,
    notify: Notify,
}

impl OpenCourse {
    pub fn new(notify: &Notify) -> Self {
        Self {
            course: Course::built_in(),
            lesson: None,
            opened: 0,
            watched: None,
            replayed: Background::new("scene", notify),
            watcher: None,
            complaint: None,
            shows_all_controls: false,
            notify: notify.clone(),
        }
    }

    pub fn lesson(&self) -> Option<&Arc<Lesson>> {
        self.lesson.as_ref()
    }

    pub fn place(&self) -> Option<usize> {
        self.course.place(self.lesson.as_ref()?)
    }

    pub fn opened(&self) -> u64 {
        self.opened
    }

    /// An exercise opens as the student left it.
    pub fn open(&mut self, shared: &mut Shared, lesson: Arc<Lesson>) {
        let answered = shared.progress.get().answers.get(&lesson.name()).map(|answer| lesson.scene_with(answer));
        shared.load(String::new(), Session::new(answered.and_then(Result::ok).unwrap_or(lesson.scene.clone())));
        shared.selected = shared.view.session.runs.get(lesson.main_run()).unwrap_or(shared.run()).id;
        set_pace(shared, &lesson);
        self.resume(shared, lesson);
    }

    /// On the runs as they are.
    pub fn resume(&mut self, shared: &mut Shared, lesson: Arc<Lesson>) {
        shared.open(Pane::Course);
        shared.sheet = None;
        self.shows_all_controls = false;
        if self.course.place(&lesson).is_none() {
            self.course = Course::around(&lesson);
        }
        if lesson.is_named() {
            shared.progress.change(|progress| progress.lesson = Some(lesson.name()));
        }
        self.watcher = lesson.file.as_deref().map(|file| Watcher::start(file, &self.notify));
        self.lesson = None;
        self.rewrite(shared, lesson);
    }

    /// The same lesson with other words or another start. The runs stay as they are.
    pub fn rewrite(&mut self, shared: &Shared, lesson: Arc<Lesson>) {
        if self.lesson.as_ref().is_none_or(|old| {
            old.scene != lesson.scene || old.script.pane != lesson.script.pane || old.script.view != lesson.script.view
        }) {
            self.opened += 1;
            self.watched = None;
            self.replayed.clear();
        }
        shared.engine.attach(Some(lesson.source.clone()));
        self.lesson = Some(lesson);
        self.complaint = None;
    }

    pub fn close(&mut self, shared: &Shared) {
        shared.engine.attach(None);
        (self.lesson, self.watcher) = (None, None);
        if self.course.folder.is_none() && self.course.lessons.len() == 1 {
            self.course = Course::built_in();
        }
    }

    /// Takes up what has changed in the lesson's folder.
    pub fn reload(&mut self, shared: &mut Shared) {
        let (Some(news), Some(old)) = (self.watcher.as_ref().and_then(Watcher::news), self.lesson.clone()) else {
            return;
        };
        self.complaint = None;
        match news {
            Err(error) => self.complaint = Some(error.to_string()),
            Ok((lesson, course)) => {
                self.course = course;
                if lesson.scene != old.scene {
                    self.open(shared, lesson);
                } else if lesson.source.text != old.source.text {
                    self.rewrite(shared, lesson);
                }
            }
        }
    }

    /// Whether anything differs from the lesson's scene.
    pub fn is_tried(&self, shared: &Shared) -> bool {
        self.lesson.as_ref().is_some_and(|lesson| shared.view.session.experiment() != lesson.scene)
    }

    /// The scene as it would have ended, once something else has been tried.
    pub fn before(&mut self, ui: &Ui, shared: &Shared) -> Option<Arc<Session>> {
        let session = &shared.view.session;
        let lesson =
            self.lesson.as_ref().filter(|lesson| lesson.scene.setup.problem.kind.name == shared.problem().kind.name)?;
        if !self.is_tried(shared) {
            if self.watched.is_none() && session.is_finished() && session.runs.iter().all(|run| run.enabled) {
                self.watched = Some(Arc::new(session.clone()));
            }
            return None;
        }
        // No program is started for a comparison.
        if self.watched.is_some() || lesson.starts_program() {
            return self.watched.clone();
        }
        let mut scene = Session::new(lesson.scene.clone());
        let until = if lesson.script.pane.plays() { u64::MAX } else { 0 };
        self.replayed.follow(ui, self.opened, false, move |cancel| {
            let control = Control::serial(cancel);
            let tasks = scene.prepare(&control)?;
            scene.advance_or_pause(&tasks, until, None, &control).map(|()| scene)
        })
    }

    pub fn set_tried(&self, shared: &mut Shared, is_tried: bool) {
        if let Some(lesson) = &self.lesson {
            play(shared, lesson, if is_tried { &lesson.tried } else { &lesson.scene });
        }
    }

    /// To the next lesson, or the one before. Nothing lies beyond the ends.
    pub fn turn(&mut self, shared: &mut Shared, is_forward: bool) {
        let Some(place) = self.place() else { return };
        let lesson = &self.course.lessons[place];
        // A lesson with nothing to try is done once it is read.
        if is_forward && !lesson.script.is_exercise() && lesson.scene == lesson.tried {
            shared.progress.change(|progress| progress.done.extend([lesson.name()]));
        }
        if let Some(lesson) = self.course.lessons.get(if is_forward { place + 1 } else { place.wrapping_sub(1) }) {
            self.open(shared, lesson.clone());
        } else if is_forward {
            let reminder = if lesson.script.is_exercise() {
                " To hand in, open any exercise and press “Hand in…”."
            } else {
                ""
            };
            shared.notices.tell(format!("That is the end of the course.{reminder}"));
        }
    }
}

/// From the start, as the lesson's pane shows it.
pub fn play(shared: &mut Shared, lesson: &Lesson, experiment: &Experiment) {
    shared.edit(Edit::Load(Session::new(experiment.clone())));
    set_pace(shared, lesson);
}

fn set_pace(shared: &Shared, lesson: &Lesson) {
    if shared.is_cheap() {
        shared.engine.set_speed(shared.view.session.setup.budget as f64 / WATCHING_SECONDS);
    }
    shared.engine.set_pace(if lesson.plays() { Pace::Playing } else { Pace::Paused });
}
