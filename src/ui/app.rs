//! The window's layout, and the state that its panels share.

use super::autosave::Autosave;
use super::compare::Compare;
use super::desk::{Arrival, Desk, Dialogs};
use super::inspect::Inspect;
use super::knobs::Knobs;
use super::learn::Learn;
use super::problem::ProblemForm;
use super::runs::{self, RunList};
use super::tune::Tune;
use super::{menu, shortcuts, theme, timeline, transport, widgets};
use crate::engine::{Edit, Engine, Notify, Pace, Run, RunId, Session, Task, View};
use crate::error::Result;
use eframe::egui::{self, Ui};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// A cheap problem is slowed so that its budget takes this long.
const WATCHING_SECONDS: f64 = 20.0;
const PRESENTATION_ZOOM: f32 = 1.3;

static HAS_DRAWN: AtomicBool = AtomicBool::new(false);

pub fn has_drawn() -> bool {
    HAS_DRAWN.load(Ordering::Relaxed)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tab {
    Compare,
    Inspect,
    Tune,
    Learn,
}

pub const TABS: [(Tab, &str); 4] =
    [(Tab::Compare, "Compare"), (Tab::Inspect, "Inspect"), (Tab::Tune, "Tune"), (Tab::Learn, "Learn")];

/// What every panel may read and use.
pub struct Shared {
    pub engine: Engine,
    /// The engine's state at the start of this frame, or after its last edit.
    pub view: View,
    pub desk: Desk,
    pub tab: Tab,
    pub selected: RunId,
    /// Where the experiment came from.
    pub title: String,
    pub presenting: bool,
    pub help_is_open: bool,
}

impl Shared {
    pub fn edit(&mut self, edit: Edit) {
        self.try_edit(edit).unwrap_or_else(|error| self.desk.complain(error));
    }

    /// The rest of the frame sees the edit, so that nothing acts on runs that it has replaced.
    pub fn try_edit(&mut self, edit: Edit) -> Result<()> {
        let adds_run = matches!(edit, Edit::Add(..) | Edit::Duplicate(_) | Edit::Fork(_));
        self.engine.edit(edit)?;
        self.view = self.engine.view();
        self.selected = self.view.session.runs.last().filter(|_| adds_run).unwrap_or(self.run()).id;
        Ok(())
    }

    /// The selected run, at the moment on the timeline.
    pub fn run(&self) -> &Run {
        self.view.run(self.selected).unwrap_or(&self.view.runs()[0])
    }

    /// The first repeat's problem, once it is built.
    pub fn task(&self) -> Option<&Task> {
        self.view.session.tasks.as_ref().map(|tasks| &tasks[0])
    }

    pub fn is_playing(&self) -> bool {
        self.view.pace != Pace::Paused
    }

    /// At the end of the budget, playing starts again.
    pub fn toggle_play(&mut self) {
        let View { session, moment, .. } = &self.view;
        if !self.is_playing() && moment.is_none() && session.clock >= session.setup.budget && session.is_finished() {
            self.edit(Edit::Reset);
        }
        self.engine.set_pace(if self.is_playing() { Pace::Paused } else { Pace::Playing });
    }

    pub fn load(&mut self, title: String, session: Session) {
        let is_fresh = session.clock == 0;
        self.engine.set_speed(if session.setup.problem.is_cheap() {
            session.setup.budget as f64 / WATCHING_SECONDS
        } else {
            f64::INFINITY
        });
        (self.title, self.selected) = (title, session.runs[0].id);
        self.edit(Edit::Load(session));
        self.engine.set_pace(if is_fresh { Pace::Playing } else { Pace::Paused });
    }

    pub fn toggle_presentation(&mut self, context: &egui::Context) {
        self.presenting = !self.presenting;
        context.set_zoom_factor(if self.presenting { PRESENTATION_ZOOM } else { 1.0 });
    }
}

pub struct App {
    context: egui::Context,
    pub(super) shared: Shared,
    runs: RunList,
    pub(super) knobs: Knobs,
    problem: ProblemForm,
    compare: Compare,
    inspect: Inspect,
    tune: Tune,
    learn: Learn,
    autosave: Option<Autosave>,
}

impl App {
    /// Autosaves go to `state_folder`.
    pub fn new(
        context: &egui::Context,
        (session, first): (Session, Arrival),
        dialogs: Dialogs,
        state_folder: Option<PathBuf>,
    ) -> Self {
        theme::install(context);
        let repaint = context.clone();
        let notify: Notify = Arc::new(move || repaint.request_repaint());
        let engine = Engine::new(session, &notify);
        let (view, desk) = (engine.view(), Desk::new(dialogs, &notify));
        let mut app = Self {
            context: context.clone(),
            shared: Shared {
                engine,
                view,
                desk,
                tab: Tab::Compare,
                selected: RunId(0),
                title: String::new(),
                presenting: false,
                help_is_open: false,
            },
            runs: RunList::default(),
            knobs: Knobs::new(&notify),
            problem: ProblemForm::default(),
            compare: Compare::new(&notify),
            inspect: Inspect::new(&notify),
            tune: Tune::new(&notify),
            learn: Learn::new(&notify),
            autosave: state_folder.and_then(|folder| Autosave::new(&folder, &notify)),
        };
        app.receive(first);
        app.shared.engine.forget_history();
        app
    }

    fn receive(&mut self, arrival: Arrival) {
        let shared = &mut self.shared;
        match arrival {
            Arrival::Note(note) => shared.desk.tell(note),
            Arrival::Session(title, session) => {
                self.learn.close_lesson();
                shared.load(title, session);
            }
            Arrival::Grid(title, grid) => {
                shared.load(title, Session::new(grid.experiment.clone()));
                shared.tab = Tab::Tune;
                self.tune.offer(grid);
            }
            Arrival::Lesson(lesson) => self.learn.open_lesson(shared, *lesson),
            Arrival::Delta(name, delta) => self.inspect.import(shared, name, delta),
            Arrival::Picture(pixels) => self.inspect.show_picture(shared, pixels),
            Arrival::ProblemFile(key, path) => self.problem.use_file(shared, key, &path),
        }
    }

    pub fn show(&mut self, ui: &mut Ui) {
        HAS_DRAWN.store(true, Ordering::Relaxed);
        for arrival in self.shared.desk.arrivals(ui.ctx()) {
            self.receive(arrival);
        }
        self.shared.view = self.shared.engine.view();
        self.shared.selected = self.shared.run().id;
        let shared = &mut self.shared;
        shortcuts::handle(ui.ctx(), shared);

        egui::Panel::top("top").show(ui, |ui| {
            egui::MenuBar::new().ui(ui, |ui| {
                menu::ui(ui, shared, self.autosave.as_ref());
                ui.separator();
                transport::ui(ui, shared);
            });
        });
        if let Some(autosave) = &mut self.autosave {
            autosave.ui(ui, shared);
        }
        shared.desk.ui(ui);
        egui::Panel::left("side").resizable(false).exact_size(if shared.presenting { 250.0 } else { 290.0 }).show(
            ui,
            |ui| {
                egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
                    self.runs.ui(ui, shared);
                    ui.separator();
                    self.knobs.ui(ui, shared, self.learn.lesson_knobs());
                    ui.scope(|ui| runs::troubles(ui, shared));
                    if !shared.presenting {
                        ui.separator();
                        self.problem.ui(ui, shared);
                    }
                });
            },
        );
        egui::Panel::bottom("timeline").show(ui, |ui| timeline::ui(ui, shared));
        egui::CentralPanel::default().show(ui, |ui| {
            ui.horizontal(|ui| {
                for (tab, name) in TABS {
                    ui.selectable_value(&mut shared.tab, tab, egui::RichText::new(name).heading());
                }
            });
            ui.separator();
            match (&shared.view.error, shared.tab) {
                (Some(error), _) => widgets::trouble(
                    ui,
                    &format!("The problem cannot be set up: {error}\n\nMend it under Problem on the left, or undo."),
                ),
                (_, Tab::Compare) => self.compare.ui(ui, shared, &self.knobs),
                (_, Tab::Inspect) => self.inspect.ui(ui, shared),
                (_, Tab::Tune) => self.tune.ui(ui, shared),
                (_, Tab::Learn) => self.learn.ui(ui, shared, |ui, shared| self.compare.ui(ui, shared, &self.knobs)),
            }
        });
        shortcuts::help(ui.ctx(), &mut shared.help_is_open);
        self.problem.ask_permission(ui.ctx(), shared);
    }
}

impl eframe::App for App {
    fn ui(&mut self, ui: &mut Ui, _: &mut eframe::Frame) {
        self.show(ui);
    }

    fn save(&mut self, storage: &mut dyn eframe::Storage) {
        theme::save(&self.context, storage);
    }

    fn persist_egui_memory(&self) -> bool {
        false
    }

    fn on_exit(&mut self, _: Option<&eframe::glow::Context>) {
        if let Some(autosave) = self.autosave.take() {
            autosave.close(&self.shared.engine.view());
        }
    }
}
