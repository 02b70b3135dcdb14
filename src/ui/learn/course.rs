//! The course: its list, the open lesson's text, and going back and on.

use crate::engine::{Edit, Notify, Pace, Session};
use crate::learn::lesson::{LESSONS, Lesson};
use crate::oracle::Control;
use crate::text;
use crate::ui::shared::actions::Action;
use crate::ui::shared::background::Background;
use crate::ui::shared::panes::Pane;
use crate::ui::shared::{Shared, sources};
use crate::ui::widgets::theme::{self, space};
use crate::ui::widgets::{self, buttons, icons, layout, typeset, words};
use eframe::egui::{self, Ui};
use std::sync::Arc;

/// A cheap lesson's runs are slowed to take about this long.
const WATCHING_SECONDS: f64 = 8.0;
const INTRODUCTION: &str = "Fourteen short lessons lead from smoothing a curve to fooling a classifier. They assume only \
    gradient descent, and every figure is a real run.";

pub struct Course {
    built_in: Vec<Lesson>,
    pub lesson: Option<Lesson>,
    /// Counts the lessons opened, so that work for an earlier one is told apart.
    opened: u64,
    /// The lesson's scene at its end, if the user watched it that far.
    watched: Option<Arc<Session>>,
    replayed: Background<u64, Session>,
    /// The ordinary side panel takes the text's place.
    pub shows_all_controls: bool,
}

impl Course {
    pub fn new(notify: &Notify) -> Self {
        Self {
            built_in: LESSONS.iter().map(Lesson::built_in).collect(),
            lesson: None,
            opened: 0,
            watched: None,
            replayed: Background::new("scene", notify),
            shows_all_controls: false,
        }
    }

    /// `None` for a lesson of the user's.
    fn place(&self) -> Option<usize> {
        let open = self.lesson.as_ref()?;
        self.built_in.iter().position(|lesson| lesson.script.title == open.script.title && lesson.scene == open.scene)
    }

    pub fn open(&mut self, shared: &mut Shared, lesson: Lesson) {
        shared.load(String::new(), Session::new(lesson.scene.clone()));
        if shared.is_cheap() {
            shared.engine.set_speed(lesson.scene.setup.budget as f64 / WATCHING_SECONDS);
        }
        if !lesson.script.pane.plays() {
            shared.engine.set_pace(Pace::Paused);
        }
        shared.open(Pane::Course);
        shared.sheet = None;
        self.lesson = Some(lesson);
        self.opened += 1;
        self.watched = None;
        self.replayed.clear();
        self.shows_all_controls = false;
        if let Some(place) = self.place() {
            shared.progress.change(|progress| progress.lesson = Some(LESSONS[place].name.into()));
        }
    }

    /// The count of lessons opened so far.
    pub fn opened(&self) -> u64 {
        self.opened
    }

    /// Whether anything differs from the lesson's scene.
    pub fn is_tried(&self, shared: &Shared) -> bool {
        let session = &shared.view.session;
        self.lesson.as_ref().is_some_and(|lesson| session.experiment_of(session.runs.iter()) != lesson.scene)
    }

    /// The scene as it would have ended, once something else has been tried.
    pub fn before(&mut self, ui: &Ui, shared: &Shared) -> Option<Arc<Session>> {
        let lesson = self.lesson.as_ref()?;
        let session = &shared.view.session;
        if !self.is_tried(shared) {
            if self.watched.is_none() && session.is_finished() && session.runs.iter().all(|run| run.enabled) {
                self.watched = Some(Arc::new(session.clone()));
            }
            return None;
        }
        // No program is started for a comparison.
        if self.watched.is_some() || lesson.scene.setup.programs().is_some() {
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
        let Some(lesson) = &self.lesson else { return };
        shared.edit(Edit::Load(Session::new(if is_tried { &lesson.tried } else { &lesson.scene }.clone())));
        shared.engine.set_pace(if lesson.script.pane.plays() { Pace::Playing } else { Pace::Paused });
    }

    /// To the next lesson, or the one before. Nothing lies beyond the ends.
    pub fn turn(&mut self, shared: &mut Shared, is_forward: bool) {
        let Some(place) = self.place() else { return };
        if is_forward {
            shared.progress.change(|progress| progress.done.extend([LESSONS[place].name.into()]));
        }
        if let Some(lesson) = self.built_in.get(if is_forward { place + 1 } else { place.wrapping_sub(1) }) {
            self.open(shared, lesson.clone());
        }
    }

    /// One button for each of these lessons.
    fn list(&mut self, ui: &mut Ui, shared: &mut Shared, places: std::ops::Range<usize>) {
        for place in places {
            let lesson = &self.built_in[place];
            let number = words::muted(text::aligned(&(place + 1).to_string(), 2));
            let tick = if shared.progress.get().done.contains(LESSONS[place].name) { icons::CHECK } else { "" };
            let button =
                egui::Button::new((number, &lesson.script.title)).right_text(tick).gap(space::MEDIUM).truncate();
            if ui.add(button).accessible_name(format!("{}. {}", place + 1, lesson.script.title)).clicked() {
                self.open(shared, lesson.clone());
            }
        }
    }

    /// In place of a figure, while no lesson is open.
    pub fn contents(&mut self, ui: &mut Ui, shared: &mut Shared) {
        theme::enlarge(ui);
        egui::ScrollArea::vertical().show(ui, |ui| {
            ui.add_space(space::SMALL);
            ui.label(INTRODUCTION);
            ui.horizontal(|ui| {
                let has_begun = shared.progress.get().lesson.is_some();
                let start = buttons::primary(ui, if has_begun { "Go on with the course" } else { "Start the course" });
                Action::Course.on_click(start, shared);
                if ui.button("Open a lesson file…").clicked() {
                    shared.files.ask_to_open("Open a lesson", sources::read);
                }
            });
            ui.add_space(space::MEDIUM);
            ui.spacing_mut().button_padding = egui::vec2(space::MEDIUM, space::MEDIUM);
            let half = LESSONS.len().div_ceil(2);
            ui.columns_const(|[left, right]| {
                self.list(left, shared, 0..half);
                self.list(right, shared, half..LESSONS.len());
            });
        });
    }

    fn navigation(&mut self, ui: &mut Ui, shared: &mut Shared) {
        let place = self.place();
        let count = place.map(|place| format!("{} of {}", place + 1, LESSONS.len()));
        if shared.presenting {
            return count.into_iter().for_each(|count| drop(widgets::note(ui, count)));
        }
        ui.spacing_mut().item_spacing.x = space::TIGHT;
        if ui.add_enabled_ui(place > Some(0), |ui| buttons::icon(ui, icons::BACK, "Previous lesson")).inner.clicked() {
            self.turn(shared, false);
        }
        let count = place.map_or("Lessons".into(), |place| {
            format!("{} of {}", text::aligned(&(place + 1).to_string(), 2), LESSONS.len())
        });
        buttons::menu(&buttons::chip(ui, &count)).show(|ui| self.list(ui, shared, 0..LESSONS.len()));
        let is_last = place == Some(LESSONS.len() - 1);
        let next = if is_last { "Finish".into() } else { format!("Next {}", icons::ON) };
        let is_going_on = ui
            .add_enabled_ui(place.is_some(), |ui| buttons::primary(ui, &next))
            .inner
            .accessible_name("Next lesson")
            .clicked();
        if is_going_on {
            self.turn(shared, true);
        }
        ui.with_layout(layout::from_right(), |ui| {
            if buttons::icon(ui, icons::CLOSE, "Close the lesson").clicked() || is_going_on && is_last {
                self.lesson = None;
            }
            let all = buttons::link(ui, "All controls").on_hover_text("Shows the runs, all knobs and the problem");
            self.shows_all_controls |= all.clicked();
        });
    }

    /// The side panel. `knobs` draws the controls that the lesson is about.
    pub fn text(&mut self, ui: &mut Ui, shared: &mut Shared, knobs: impl FnOnce(&mut Ui, &mut Shared, &Lesson)) {
        ui.horizontal(|ui| self.navigation(ui, shared));
        let is_tried = self.is_tried(shared);
        let Some(lesson) = &self.lesson else { return };
        let script = &lesson.script;
        theme::enlarge(ui);
        ui.spacing_mut().item_spacing.y = if shared.presenting { space::SMALL } else { space::MEDIUM };
        ui.add_space(space::TIGHT);
        ui.heading(&script.title);
        egui::ScrollArea::vertical().id_salt(self.opened).auto_shrink(false).show(ui, |ui| {
            script.text.split("\n\n").for_each(|paragraph| typeset::prose(ui, "", paragraph));
            let size = 1.2 * egui::TextStyle::Body.resolve(ui.style()).size;
            script.formulas.iter().for_each(|formula| typeset::formula(ui, formula, None, size));
            widgets::card(ui, |ui| {
                typeset::prose(ui, "Try: ", &script.invitation);
                knobs(ui, shared, lesson);
                if shared.presenting && !is_tried && lesson.scene != lesson.tried {
                    widgets::note(ui, "The key → does this for you.");
                }
                if !shared.presenting {
                    ui.horizontal(|ui| {
                        for (name, is_tried) in [("Try it for me", true), ("Start over", false)] {
                            if ui.button(name).clicked() {
                                self.set_tried(shared, is_tried);
                            }
                        }
                    });
                }
                // It would give the answer away.
                if is_tried || lesson.scene == lesson.tried {
                    typeset::prose(ui, "Notice: ", &script.notice);
                }
            });
        });
    }
}
