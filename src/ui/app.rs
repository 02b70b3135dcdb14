//! The window's layout. It hands each part the shared state, and each file to the part that it is for.

use super::drawing::export::Export;
use super::drawing::film::Recorder;
use super::explore::Explore;
use super::inspect::Inspect;
use super::learn::Learn;
use super::shared::files::Dialogs;
use super::shared::panes::Tab;
use super::shared::sources::{self, Arrival};
use super::shared::{Dialog, Shared, Sheet, actions};
use super::sidebar::{Sidebar, knobs, permission};
use super::top_bar::autosave::{self, Autosave, Keeper};
use super::top_bar::gallery::Gallery;
use super::top_bar::new_problem::NewProblem;
use super::top_bar::palette::Palette;
use super::top_bar::{help, introduction};
use super::tune::Tune;
use super::widgets::theme::{self, space};
use super::widgets::{self, layout};
use super::{attack_bar, header, top_bar, transport};
use crate::engine::{Notify, Session};
use crate::experiment::{Experiment, RunSpec};
use crate::figure::palette::CANVAS;
use crate::methods::Settings;
use crate::problems::Shows;
use crate::problems::attack::keys;
use crate::program::host;
use eframe::egui::{self, Align2, Frame, Margin, Panel, Ui, vec2};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

const SIDE_WIDTH: f32 = 280.0;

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

fn explain_broken_problem(ui: &mut Ui, shared: &mut Shared, error: &str) {
    widgets::card(ui, |ui| {
        widgets::trouble(ui, error);
        ui.weak("Mend it in the problem's settings, or undo. Reset starts the runs again.");
        // A model and its images come as two files, and either may be refused until the other is there.
        let is_attack = shared.problem().kind.shows == Shows::Perturbation;
        let for_images = [actions::Action::OpenForAttack(keys::IMAGES), actions::Action::OpenPictures]
            .into_iter()
            .filter(|_| is_attack);
        let cures = for_images.chain([actions::Action::Settings(Sheet::Problem), actions::Action::Undo]);
        ui.horizontal_wrapped(|ui| cures.for_each(|action| action.button(ui, shared)));
    });
}

/// A bar of a fixed height, with one row of controls.
fn bar(ui: &mut Ui, panel: Panel, name: &str, height: f32, content: impl FnOnce(&mut Ui)) {
    let frame = Frame::new().fill(theme::paint(ui, theme::PANEL)).inner_margin(vec2(space::MEDIUM, 0.0));
    let row = |ui: &mut Ui| layout::region(ui, name, ui.max_rect(), layout::across(), content);
    panel.frame(frame).resizable(false).exact_size(height).show(ui, row);
}

pub struct App {
    context: egui::Context,
    pub(super) shared: Shared,
    pub(super) sidebar: Sidebar,
    gallery: Gallery,
    palette: Palette,
    new_problem: NewProblem,
    export: Export,
    recorder: Recorder,
    explore: Explore,
    inspect: Inspect,
    tune: Tune,
    learn: Learn,
    autosave: Option<Autosave>,
    fits_screen: bool,
    /// The runs as Python last heard of them.
    told: Vec<(String, Settings)>,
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
        let mut shared = Shared::new(session, dialogs, state_folder.clone(), &notify);
        shared.last_work = state_folder.as_deref().and_then(autosave::last_closed);
        let mut app = Self {
            context: context.clone(),
            autosave: state_folder.map(|folder| Autosave::new(&folder, shared.engine.onlooker(), &notify)),
            shared,
            sidebar: Sidebar::new(&notify),
            gallery: Gallery::new(&notify),
            palette: Palette::default(),
            new_problem: NewProblem::default(),
            export: Export::default(),
            recorder: Recorder::default(),
            explore: Explore::new(&notify),
            inspect: Inspect::new(&notify),
            tune: Tune::new(&notify),
            learn: Learn::new(&notify),
            fits_screen: false,
            told: Vec::new(),
        };
        app.receive(first);
        app.shared.engine.forget_history();
        app
    }

    /// For a start on which the user has not said what to open.
    pub(super) fn introduce_once(&mut self) {
        self.shared.shows_introduction = !self.shared.progress.get().is_welcomed;
    }

    pub(super) fn keeper(&self) -> Option<Arc<Keeper>> {
        Some(self.autosave.as_ref()?.keeper.clone())
    }

    fn receive(&mut self, arrival: Arrival) {
        let shared = &mut self.shared;
        match arrival {
            Arrival::Note(note) => shared.notices.tell(note),
            Arrival::Session(source, session) => {
                let lesson = session.lesson.clone();
                // Whoever has opened another problem has found the way in.
                shared.shows_introduction &= source == sources::ATTACK;
                shared.load(source, if lesson.is_some() { session } else { session.with_few_runs() });
                self.learn.follow_session(shared, lesson);
            }
            Arrival::Grid(source, grid) => {
                let runs = crate::text::counted(grid.cells() as u64, "run");
                shared.load(source, Session::new(grid.experiment));
                self.learn.follow_session(shared, None);
                shared.notices.tell(format!(
                    "This file has lists, and these runs take the first value of each. The command `zoba sweep` makes all its {runs}."
                ));
            }
            Arrival::Lesson(lesson) => self.learn.open_lesson(shared, *lesson),
            Arrival::SavedLesson(lesson) => self.learn.open_saved_lesson(shared, *lesson),
            Arrival::HandIns(path) => self.learn.mark(path),
            Arrival::DeltaFile(path) => Inspect::load_delta(shared, path),
            Arrival::PictureFile(path) => Inspect::load_picture(shared, path),
            Arrival::Delta(name, loaded) => self.inspect.import(shared, name, *loaded),
            Arrival::Problem(problem, shape, note) => {
                attack_bar::use_adopted(shared, problem, shape);
                if !note.is_empty() {
                    shared.notices.tell(note);
                }
            }
            Arrival::ProblemFile(key, path) if attack_bar::takes(key) => attack_bar::use_file(shared, key, path),
            Arrival::Picture(pixels) => self.inspect.show_picture(shared, pixels),
            Arrival::Script(path) => self.new_problem.use_script(&path),
            Arrival::ProblemFile(key, path) => self.sidebar.problem.use_file(shared, key, &path),
        }
    }

    fn catch_up(&mut self, context: &egui::Context) {
        for arrival in self.shared.files.arrivals(context) {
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
        let shared = &mut self.shared;
        shared.refresh();
        shared.selected = shared.run().id;
        self.tune.collect(shared);
        self.sidebar.problem.follow(shared);
        actions::handle_shortcuts(context, shared);
        self.learn.catch_up(context, shared);
        theme::fit_presentation(context);
        let session = &shared.view.session;
        session.runs.iter().map(|run| &run.name).chain([&session.source]).for_each(|text| theme::cover(context, text));
        if host::is_connected() {
            self.tell_python_of_knobs();
        }
    }

    fn tell_python_of_knobs(&mut self) {
        let session = &self.shared.view.session;
        let runs: Vec<_> = session.shown().map(|run| (run.name.clone(), run.settings())).collect();
        if runs != self.told && !runs.is_empty() {
            let specs = runs.iter().map(|(name, settings)| RunSpec::new(name, *settings)).collect();
            let experiment = Experiment { setup: session.setup.clone(), runs: specs };
            host::tell(&serde_json::json!({ "experiment": experiment.to_toml(None) }));
            self.told = runs;
        }
    }

    pub fn show(&mut self, ui: &mut Ui) {
        HAS_DRAWN.store(true, Ordering::Relaxed);
        self.fits_screen = self.fits_screen || fit_small_screen(ui.ctx());
        self.catch_up(ui.ctx());
        let shared = &mut self.shared;
        let is_teaching = self.learn.is_teaching(shared);
        // A presented lesson is its text, its knobs and its figure, and nothing else.
        let is_bare = is_teaching && shared.presenting;
        if !is_bare {
            bar(ui, Panel::top("top"), "top", top_bar::HEIGHT, |ui| top_bar::ui(ui, shared, self.learn.has_lesson()));
            introduction::ui(ui, shared);
        }
        if let Some(autosave) = &mut self.autosave {
            autosave.ui(ui, shared);
        }
        if !is_bare && (!is_teaching || self.learn.has_timeline()) {
            bar(ui, Panel::bottom("bottom"), "transport", transport::HEIGHT, |ui| transport::ui(ui, shared));
        }
        let frame = Frame::new().fill(theme::paint(ui, theme::PANEL));
        if is_teaching {
            let [share, margin] = if is_bare { [0.4, 28.0] } else { [0.33, space::LARGE] };
            let width = (share * ui.available_width()).clamp(370.0, 560.0);
            let panel = Panel::left("lesson").frame(frame.inner_margin(vec2(margin, space::MEDIUM)));
            panel
                .resizable(false)
                .exact_size(width)
                .show(ui, |ui| layout::section(ui, "lesson", |ui| self.learn.text_ui(ui, shared, knobs::of_lesson)));
        }
        if !is_teaching || self.learn.is_editing() {
            let width = (0.18 * ui.available_width()).clamp(SIDE_WIDTH, 1.2 * SIDE_WIDTH);
            Panel::right("side").frame(frame).resizable(false).exact_size(width).show(ui, |ui| {
                layout::region(ui, "side", ui.max_rect(), layout::down(), |ui| self.sidebar.ui(ui, shared))
            });
        }
        // A large window can afford wider margins.
        let [top, bottom] = if ui.available_height() > 800.0 { [space::LARGE, space::MEDIUM] } else { [10.0, 2.0] };
        let margin = Margin { top: top as i8, ..vec2(space::LARGE, bottom).into() };
        let canvas = Frame::new().fill(theme::paint(ui, CANVAS)).inner_margin(margin);
        let view = egui::CentralPanel::default().frame(canvas).show(ui, |ui| self.view(ui)).response.rect;
        self.floaters(ui, view);
        self.dialogs(ui);
    }

    fn view(&mut self, ui: &mut Ui) {
        let shared = &mut self.shared;
        let is_attack = shared.problem().kind.shows == Shows::Perturbation;
        let error = shared.view.error.clone();
        if !(shared.tab == Tab::Learn && self.learn.has_lesson()) {
            let warning = error.as_ref().map(|_| "The problem cannot be set up").or(self.sidebar.problem.warning());
            let tools = |ui: &mut Ui, shared: &mut Shared| match is_attack {
                true => attack_bar::ui(ui, shared),
                false => self.explore.tools(ui, shared),
            };
            header::ui(ui, shared, warning, tools);
        }
        attack_bar::warn_of_fit(ui, shared);
        attack_bar::bounded::offer(ui, shared);
        shared.view.session.cautions().for_each(|caution| widgets::trouble(ui, &caution));
        let ghost = self.sidebar.preview.ghost(shared);
        let name = format!("{:?} {}", shared.pane(), shared.opened);
        layout::region(ui, &name, ui.available_rect_before_wrap(), layout::down(), |ui| match (&error, shared.tab) {
            (Some(error), _) => explain_broken_problem(ui, shared, error),
            (_, Tab::Explore) if shared.pane().inspects() => self.inspect.ui(ui, shared),
            (_, Tab::Explore) => self.explore.ui(ui, shared, ghost.as_deref().and_then(Option::as_ref)),
            (_, Tab::Tune) => self.tune.ui(ui, shared),
            (_, Tab::Learn) => self.learn.ui(ui, shared),
        });
    }

    /// They move nothing, and keep off the plots' axes: at the foot of the panel beside the view, or over its headline.
    fn floaters(&mut self, ui: &mut Ui, view: egui::Rect) {
        const STOREY: f32 = 52.0;
        let (shared, window) = (&mut self.shared, ui.content_rect());
        if shared.view.moment.is_some() && !shared.presenting {
            let beside = if view.right() + 1.0 < window.right() {
                view.right().midpoint(window.right())
            } else {
                view.left() / 2.0
            };
            let foot = (Align2::CENTER_BOTTOM, egui::pos2(beside, view.bottom() - space::TIGHT));
            layout::floating(ui, "past", foot, |ui| transport::offer_past(ui, shared));
        }
        let mut room = view.shrink(space::TIGHT);
        if shared.files.is_busy() {
            layout::floating(ui, "files", (Align2::CENTER_TOP, room.center_top()), |ui| shared.files.progress_ui(ui));
            room.min.y += STOREY;
        }
        if let Some(refusal) = widgets::take_refusal(ui.ctx()) {
            shared.notices.complain(crate::Error::Input(refusal));
        }
        shared.notices.ui(ui, room);
    }

    fn dialogs(&mut self, ui: &mut Ui) {
        let (shared, context) = (&mut self.shared, &ui.ctx().clone());
        widgets::highlight::fade(context);
        match shared.dialog {
            Some(Dialog::Gallery) => self.gallery.ui(context, shared),
            Some(Dialog::NewProblem) => self.new_problem.ui(context, shared),
            Some(Dialog::Palette) => self.palette.ui(context, shared),
            Some(Dialog::Help) => help::ui(context, shared),
            None => {}
        }
        if shared.dialog != Some(Dialog::Palette) {
            self.palette = Palette::default();
        }
        if shared.dialog != Some(Dialog::NewProblem) {
            self.new_problem.follow(&shared.view.session, self.learn.has_lesson());
        }
        self.explore.export_if_asked(ui, shared);
        self.export.ui(context, &mut shared.files, || shared.view.session.caption());
        self.recorder.ui(context, shared);
        self.learn.marks_ui(context, shared);
        shared.files.prompt_ui(context);
        permission::ask(context, shared);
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
