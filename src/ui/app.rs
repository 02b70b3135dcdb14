//! The window's layout. It hands each part the shared state, and each file to the part that it is for.

use super::compare::Compare;
use super::drawing::export::Export;
use super::inspect::Inspect;
use super::learn::Learn;
use super::shared::files::Dialogs;
use super::shared::sources::Arrival;
use super::shared::{Shared, TABS, Tab, actions};
use super::sidebar::knobs::Knobs;
use super::sidebar::problem::ProblemForm;
use super::sidebar::runs::{self, RunList};
use super::top_bar::autosave::{Autosave, Keeper};
use super::top_bar::new_problem::NewProblem;
use super::top_bar::{help, menu, statement, transport, welcome};
use super::tune::Tune;
use super::widgets::{self, theme};
use super::{attack_bar, timeline};
use crate::engine::{Notify, Session};
use crate::problems::Shows;
use eframe::egui::{self, Ui};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

const SIDE_WIDTH: f32 = 310.0;
/// More would push the problem's form off a small screen.
const TROUBLES_HEIGHT: f32 = 130.0;

static HAS_DRAWN: AtomicBool = AtomicBool::new(false);

pub fn has_drawn() -> bool {
    HAS_DRAWN.load(Ordering::Relaxed)
}

/// There the window would not fit beside its own title bar and the desktop's panels. Returns whether the screen is
/// known, which on Wayland it is only once the window has been shown.
fn fit_small_screen(context: &egui::Context) -> bool {
    let Some(size) = context.input(|input| input.viewport().monitor_size) else { return false };
    if size.x < 1400.0 || size.y < 850.0 {
        context.send_viewport_cmd(egui::ViewportCommand::Maximized(true));
    }
    true
}

fn tabs(ui: &mut egui::Ui, shared: &mut Shared) {
    ui.horizontal(|ui| {
        for (tab, name) in TABS {
            ui.selectable_value(&mut shared.tab, tab, egui::RichText::new(name).heading());
        }
        shared.files.progress_ui(ui);
        statement::ui(ui, shared);
    });
    ui.separator();
}

fn explain_broken_problem(ui: &mut egui::Ui, error: &str, is_attack: bool) {
    let above = if is_attack { "above or " } else { "" };
    let advice = format!("Mend it {above}under Problem on the left, or undo. Reset starts the runs again.");
    widgets::trouble(ui, &format!("The problem cannot be set up: {error}\n\n{advice}"));
}

pub struct App {
    context: egui::Context,
    pub(super) shared: Shared,
    runs: RunList,
    pub(super) knobs: Knobs,
    problem: ProblemForm,
    new_problem: NewProblem,
    export: Export,
    compare: Compare,
    inspect: Inspect,
    tune: Tune,
    learn: Learn,
    autosave: Option<Autosave>,
    fits_screen: bool,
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
        let shared = Shared::new(session, dialogs, state_folder.clone(), &notify);
        let mut app = Self {
            context: context.clone(),
            autosave: state_folder.map(|folder| Autosave::new(&folder, shared.engine.onlooker(), &notify)),
            shared,
            runs: RunList::default(),
            knobs: Knobs::new(&notify),
            problem: ProblemForm::default(),
            new_problem: NewProblem::default(),
            export: Export::default(),
            compare: Compare::new(&notify),
            inspect: Inspect::new(&notify),
            tune: Tune::new(&notify),
            learn: Learn::new(&notify),
            fits_screen: false,
        };
        app.receive(first);
        app.shared.engine.forget_history();
        app
    }

    /// For a start on which the user has not said what to open.
    pub(super) fn welcome_once(&mut self) {
        self.shared.welcome_is_open = !self.shared.progress.get().is_welcomed;
    }

    pub(super) fn keeper(&self) -> Option<Arc<Keeper>> {
        Some(self.autosave.as_ref()?.keeper.clone())
    }

    fn receive(&mut self, arrival: Arrival) {
        let shared = &mut self.shared;
        match arrival {
            Arrival::Note(note) => shared.notices.tell(note),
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
            Arrival::DeltaFile(path) => Inspect::load_delta(shared, path),
            Arrival::PictureFile(path) => Inspect::load_picture(shared, path),
            Arrival::Delta(name, loaded) => self.inspect.import(shared, name, *loaded),
            Arrival::Problem(problem, note) => {
                attack_bar::use_problem(shared, problem);
                if !note.is_empty() {
                    shared.notices.tell(note);
                }
            }
            Arrival::ProblemFile(key, path) if attack_bar::takes(key) => attack_bar::use_file(shared, key, path),
            Arrival::Picture(pixels) => self.inspect.show_picture(shared, pixels),
            Arrival::Script(path) => self.new_problem.use_script(&path),
            Arrival::ProblemFile(key, path) => self.problem.use_file(shared, key, &path),
        }
    }

    pub fn show(&mut self, ui: &mut Ui) {
        HAS_DRAWN.store(true, Ordering::Relaxed);
        self.fits_screen = self.fits_screen || fit_small_screen(ui.ctx());
        for arrival in self.shared.files.arrivals(ui.ctx()) {
            match arrival {
                Ok(arrival) => {
                    // A complaint is about an earlier file.
                    self.shared.notices.clear();
                    self.receive(arrival);
                }
                Err(crate::Error::Stopped) => {}
                Err(error) => self.shared.notices.complain(error),
            }
        }
        self.shared.view = self.shared.engine.view();
        self.shared.selected = self.shared.run().id;
        let shared = &mut self.shared;
        self.tune.collect(shared);
        actions::handle_shortcuts(ui.ctx(), shared);

        self.learn.follow_arrow_keys(ui.ctx(), shared);
        // A presented lesson is its text, its knobs and its figure, and nothing else.
        let is_teaching = self.learn.is_teaching(shared);
        let is_bare = is_teaching && shared.presenting;
        if !is_bare {
            egui::Panel::top("top").show(ui, |ui| {
                egui::MenuBar::new().ui(ui, |ui| {
                    menu::ui(ui, shared, self.autosave.as_ref());
                    ui.separator();
                    transport::ui(ui, shared);
                });
            });
        }
        if let Some(autosave) = &mut self.autosave {
            autosave.ui(ui, shared);
        }
        self.new_problem.ui(ui.ctx(), shared);
        self.export.ui(ui.ctx(), &mut shared.files);
        shared.files.prompt_ui(ui.ctx());
        for text in shared.view.session.runs.iter().map(|run| &run.name).chain([&shared.title]) {
            theme::cover(ui.ctx(), text);
        }
        welcome::ui(ui.ctx(), shared, self.autosave.as_ref());
        let lesson_width = (0.33 * ui.available_width()).clamp(370.0, 520.0);
        let side =
            egui::Panel::left("side").resizable(false).exact_size(if is_teaching { lesson_width } else { SIDE_WIDTH });
        side.show(ui, |ui| {
            if is_teaching {
                return self.learn.text_ui(ui, shared, Knobs::of_lesson);
            }
            egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
                self.runs.ui(ui, shared);
                ui.separator();
                self.knobs.ui(ui, shared);
                egui::ScrollArea::vertical()
                    .id_salt("troubles")
                    .max_height(TROUBLES_HEIGHT)
                    .show(ui, |ui| runs::troubles(ui, shared));
                if !shared.presenting {
                    ui.separator();
                    self.problem.ui(ui, shared);
                }
                widgets::follow_focus(ui);
            });
        });
        if !is_bare {
            egui::Panel::bottom("timeline").show(ui, |ui| timeline::ui(ui, shared));
        }
        shared.notices.ui(ui);
        let ghost = self.knobs.ghost(shared);
        egui::CentralPanel::default().show(ui, |ui| {
            if !is_bare {
                tabs(ui, shared);
            }
            let is_attack = shared.problem().kind.shows == Shows::Perturbation;
            if is_attack && (matches!(shared.tab, Tab::Compare | Tab::Inspect) || shared.view.error.is_some()) {
                attack_bar::ui(ui, shared);
                ui.separator();
            }
            self.problem.warn_of_draft(ui);
            shared.view.session.cautions().for_each(|caution| widgets::trouble(ui, &caution));
            match (&shared.view.error, shared.tab) {
                (Some(error), _) => explain_broken_problem(ui, error, is_attack),
                (_, Tab::Compare) => self.compare.ui(ui, shared, ghost.as_deref()),
                (_, Tab::Inspect) => self.inspect.ui(ui, shared),
                (_, Tab::Tune) => self.tune.ui(ui, shared),
                (_, Tab::Learn) => self.learn.ui(ui, shared),
            }
        });
        if let Some(refusal) = widgets::take_refusal(ui.ctx()) {
            shared.notices.complain(crate::Error::Input(refusal));
        }
        widgets::highlight::fade(ui.ctx());
        help::ui(ui.ctx(), &mut shared.help_is_open);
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
            autosave.close();
        }
    }
}
