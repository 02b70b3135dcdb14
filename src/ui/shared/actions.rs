//! Everything that a user can ask for by name. Menus, buttons, shortcuts and the palette all offer these.

use super::panes::{Pane, TABS, Tab};
use super::sources::{self, Arrival};
use super::{Dialog, Shared, Sheet, catalogue};
use crate::engine::{Edit, Pace};
use crate::error::bad_input;
use crate::learn::lesson::{LESSONS, Lesson};
use crate::methods::{Method, Settings};
use crate::problems::attack::keys;
use crate::store::figures::file_stem;
use crate::{calls, files, limits};
use eframe::egui::{self, Key, KeyboardShortcut, Modifiers, ThemePreference, Ui};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    Play,
    Step,
    Reset,
    Replay,
    Slower,
    Faster,
    Fork,
    ContinueFromHere,
    BackToNow,
    Add(Method),
    Duplicate,
    Rename,
    Hide,
    Remove,
    CopyAsPython,
    Calibrate,
    SetByHand,
    Show(Tab),
    Open(Pane),
    Settings(Sheet),
    Dialog(Dialog),
    Course,
    OpenCourse,
    EditLesson,
    Mark,
    OpenFile,
    /// For this key of the attack.
    OpenForAttack(&'static str),
    OpenPictures,
    Reopen,
    Save,
    ExportExperiment,
    ExportPlots,
    ExportAnswers,
    Undo,
    Redo,
    Present,
    Theme(ThemePreference),
    Introduction,
    Quit,
}

const PLAIN: Modifiers = Modifiers::NONE;
/// Redo comes before undo, whose keys it contains.
pub const SHORTCUTS: [(Action, Modifiers, Key); 20] = [
    (Action::Dialog(Dialog::Palette), Modifiers::COMMAND, Key::K),
    (Action::Dialog(Dialog::Gallery), PLAIN, Key::G),
    (Action::Play, PLAIN, Key::Space),
    (Action::Step, PLAIN, Key::S),
    (Action::Reset, PLAIN, Key::R),
    (Action::Slower, PLAIN, Key::Comma),
    (Action::Faster, PLAIN, Key::Period),
    (Action::Show(Tab::Explore), PLAIN, Key::Num1),
    (Action::Show(Tab::Tune), PLAIN, Key::Num2),
    (Action::Show(Tab::Learn), PLAIN, Key::Num3),
    (Action::Rename, PLAIN, Key::F2),
    (Action::Duplicate, Modifiers::COMMAND, Key::D),
    (Action::Redo, Modifiers::COMMAND.plus(Modifiers::SHIFT), Key::Z),
    (Action::Undo, Modifiers::COMMAND, Key::Z),
    (Action::Dialog(Dialog::NewProblem), Modifiers::COMMAND, Key::N),
    (Action::OpenFile, Modifiers::COMMAND, Key::O),
    (Action::Save, Modifiers::COMMAND, Key::S),
    (Action::ExportPlots, Modifiers::COMMAND, Key::E),
    (Action::Present, PLAIN, Key::F5),
    (Action::Dialog(Dialog::Help), PLAIN, Key::F1),
];

pub const THEMES: [(ThemePreference, &str); 3] =
    [(ThemePreference::System, "System"), (ThemePreference::Light, "Light"), (ThemePreference::Dark, "Dark")];

impl Action {
    /// Each once.
    pub fn all(shared: &Shared) -> Vec<Self> {
        use Action::*;
        let mut all: Vec<Self> = SHORTCUTS.iter().map(|shortcut| shortcut.0).collect();
        all.extend([
            Replay,
            Fork,
            ContinueFromHere,
            BackToNow,
            Hide,
            Remove,
            CopyAsPython,
            Calibrate,
            SetByHand,
            Course,
            OpenCourse,
            EditLesson,
            Mark,
        ]);
        all.extend([Settings(Sheet::Knobs), Settings(Sheet::Problem), Reopen, ExportExperiment, Introduction, Quit]);
        all.extend(shared.problem().program().map(|_| ExportAnswers));
        all.extend([keys::MODEL, keys::IMAGES, keys::LABELS].map(OpenForAttack).into_iter().chain([OpenPictures]));
        all.extend(THEMES.map(|(theme, _)| Theme(theme)));
        all.extend(
            Pane::offered(shared)
                .map(Open)
                .chain(Method::known(&shared.view.session.setup.methods).into_iter().map(Add)),
        );
        all
    }

    pub fn name(self, shared: &Shared) -> String {
        let undoing =
            |verb: &str, place: usize| format!("{verb} {}", shared.view.undo_labels[place].unwrap_or_default());
        let fixed = match self {
            Self::Add(method) => return format!("Add a run of {}", method.about().label),
            Self::Undo => return undoing("Undo", 0).trim().into(),
            Self::Redo => return undoing("Redo", 1).trim().into(),
            Self::Theme(theme) => return format!("{theme:?} theme"),
            Self::Play if shared.is_playing() => "Pause",
            Self::Play => "Play",
            Self::Step => "Step",
            Self::Reset => "Reset",
            Self::Replay => "Replay with the knob changes",
            Self::Slower => "Slower",
            Self::Faster => "Faster",
            Self::Fork => "Fork",
            Self::ContinueFromHere => "Continue from here",
            Self::BackToNow => "Back to now",
            Self::Duplicate => "Duplicate the run",
            Self::Rename => "Rename the run",
            Self::Hide if shared.run().enabled => "Hide the run",
            Self::Hide => "Show the run",
            Self::Remove => "Remove the run",
            Self::CopyAsPython => "Copy the run as Python",
            Self::Calibrate => "Calibrate",
            Self::SetByHand => "Set by hand",
            Self::Show(tab) => TABS[tab as usize].1,
            Self::Open(pane) => pane.name(shared),
            Self::Settings(Sheet::Knobs) => "All settings",
            Self::Settings(Sheet::Problem) => "The problem's settings",
            Self::Dialog(Dialog::Gallery) => "Choose a problem…",
            Self::Dialog(Dialog::NewProblem) => "Your own problem…",
            Self::Dialog(Dialog::Palette) => "Find anything…",
            Self::Dialog(Dialog::Help) => "Shortcuts and credits",
            Self::Course => "Take the course",
            Self::OpenCourse => "Open a folder of lessons…",
            Self::Mark => "Mark a folder of hand-ins…",
            Self::EditLesson if shared.view.session.lesson.is_some() => "Edit the lesson",
            Self::EditLesson => "Save as a lesson…",
            Self::OpenFile => "Open a file…",
            Self::OpenForAttack(keys::MODEL) => "Attack your own model…",
            Self::OpenForAttack(keys::IMAGES) => "Open a file of images…",
            Self::OpenForAttack(_) => "Open a file of labels…",
            Self::OpenPictures => "Open a folder of pictures…",
            Self::Reopen => "Reopen the last work",
            Self::Save => "Save the workspace…",
            Self::ExportExperiment => "Export the experiment…",
            Self::ExportPlots => "Export all plots…",
            Self::ExportAnswers => "Export the program's answers…",
            Self::Present if shared.presenting => "Leave presentation mode",
            Self::Present => "Presentation mode",
            Self::Introduction => "Show the introduction",
            Self::Quit => "Quit",
        };
        fixed.into()
    }

    /// Empty where the name says it all.
    pub fn help(self) -> &'static str {
        match self {
            Self::Play => "Play or pause all runs",
            Self::Step => "One step of the selected run; the others keep up",
            Self::Reset => "Start again from the same point, with the knobs as they stand",
            Self::Replay => "Start again, and repeat each knob change at its step",
            Self::Slower | Self::Faster => "The speed of the runs",
            Self::Fork => "Add a copy of the selected run as it was at this moment of the timeline",
            Self::ContinueFromHere => "Drop what came later on the timeline, and play on from this moment",
            Self::BackToNow => "Return to the end of the timeline",
            Self::Add(method) => method.about().summary,
            Self::Duplicate => "Copy the selected run with its history, to compare two settings",
            Self::CopyAsPython => "A script that repeats this run, knob changes included",
            Self::Hide => "A hidden run does not step",
            Self::Calibrate => "Start this run again with knobs that are measured on the problem. Our extension.",
            Self::SetByHand => "Start this run again with these numbers, and without the variables' scales",
            Self::Open(pane) => pane.about(),
            Self::Settings(Sheet::Knobs) => "Every knob of the run, with schedules and extensions",
            Self::Settings(Sheet::Problem) => "Its statement, formulas and keys, and the budget, seed and repeats",
            Self::Dialog(Dialog::Gallery) => "The gallery of built-in problems and presets",
            Self::Dialog(Dialog::NewProblem) => "A new problem, from two formulas or any program",
            Self::Dialog(Dialog::Help) => "Help with the keyboard, and licences",
            Self::EditLesson => "Write a lesson or an exercise around what is on the screen",
            Self::Mark => "Run the answers of students afresh, and export a table of marks",
            Self::OpenFile => "A workspace, an experiment, a lesson, a hand-in, a δ or a picture",
            Self::OpenForAttack(keys::MODEL) => "An ONNX or safetensors classifier",
            Self::OpenForAttack(keys::IMAGES) => "NPY, NPZ, CSV or IDX",
            Self::OpenPictures => "With a subfolder for each class",
            Self::ExportExperiment => "A file with which `zoba run` replays the shown runs, knob changes included",
            Self::ExportPlots => "The plotted metrics against evaluations and seconds, as PDF, SVG, PNG or CSV",
            Self::ExportAnswers => "Each point that was asked for, with its answer, as CSV",
            _ => "",
        }
    }

    pub fn is_possible(self, shared: &Shared) -> bool {
        let settings = shared.knobbed().settings();
        match self {
            Self::Fork | Self::ContinueFromHere => shared.view.settled_past().is_some(),
            Self::BackToNow => shared.view.moment.is_some(),
            Self::Remove => shared.view.runs().len() > 1,
            Self::Calibrate => {
                let automatic = Settings::automatic(settings.method);
                automatic.calibrates()
                    && settings != automatic
                    && shared.view.session.setup.check_run(&automatic).is_ok()
            }
            Self::SetByHand => settings.calibrates(),
            Self::Reopen => shared.last_work.is_some(),
            Self::ExportExperiment | Self::ExportPlots | Self::EditLesson => {
                shared.view.session.shown().next().is_some()
            }
            Self::ExportAnswers => record(shared).is_some(),
            Self::Undo => shared.view.undo_labels[0].is_some(),
            Self::Redo => shared.view.undo_labels[1].is_some(),
            _ => true,
        }
    }

    /// Empty if it has no shortcut.
    pub fn keys(self, context: &egui::Context) -> String {
        let shortcut = SHORTCUTS.iter().find(|shortcut| shortcut.0 == self);
        let written = |&(_, modifiers, key): &_| context.format_shortcut(&KeyboardShortcut::new(modifiers, key));
        shortcut.map(written).unwrap_or_default()
    }

    /// As a button, or as an item of a menu.
    pub fn button(self, ui: &mut Ui, shared: &mut Shared) {
        let name = self.name(shared);
        let is_item = egui::containers::menu::is_in_menu(ui);
        let button = egui::Button::new(&name);
        let button = if is_item { button.shortcut_text(self.keys(ui.ctx())) } else { button };
        let response = ui.add_enabled(self.is_possible(shared), button).accessible_name(name);
        if self.on_click(response, shared) && is_item {
            ui.close();
        }
    }

    /// Lets any control stand for it. Returns whether it was clicked.
    pub fn on_click(self, response: egui::Response, shared: &mut Shared) -> bool {
        let response =
            if self.help().is_empty() { response } else { response.on_hover_text(crate::text::quoted(self.help())) };
        if response.clicked() {
            self.perform(&response.ctx, shared);
        }
        response.clicked()
    }

    pub fn perform(self, context: &egui::Context, shared: &mut Shared) {
        let run = shared.run().clone();
        let knobbed = shared.knobbed().clone();
        match self {
            Self::Play => shared.toggle_play(),
            Self::Step => shared.engine.step(run.id),
            Self::Reset => reset(context, shared),
            Self::Replay => shared.edit(Edit::Replay),
            Self::Slower => scale_speed(shared, 0.5),
            Self::Faster => scale_speed(shared, 2.0),
            Self::Fork => shared.edit(Edit::Fork(shared.view.clock(), run)),
            Self::ContinueFromHere => {
                shared.rewind_to_moment();
                shared.engine.set_pace(Pace::Playing);
            }
            Self::BackToNow => shared.engine.scrub(None),
            Self::Add(method) => {
                let is_own = shared.problem().kind.is_own;
                let settings = if is_own { Settings::automatic(method) } else { Settings::new(method) };
                shared.edit(Edit::Add(method.name().into(), settings));
                if !shared.is_playing() {
                    shared.engine.set_pace(Pace::Until(shared.view.session.clock));
                }
            }
            Self::Duplicate => shared.edit(Edit::Duplicate(run.id)),
            Self::Rename => (shared.renaming, shared.sheet) = (Some(run.id), None),
            Self::Hide => shared.edit(Edit::Enable(run.id, !run.enabled)),
            Self::Remove => shared.edit(Edit::Remove(run.id)),
            Self::CopyAsPython => {
                context.copy_text(shared.view.session.experiment_of([&run].into_iter()).to_python());
                shared.notices.tell(format!("{} is on the clipboard as Python.", run.label()));
            }
            Self::Calibrate => shared.restart(knobbed.id, Settings::automatic(knobbed.settings().method)),
            Self::SetByHand => shared.restart(knobbed.id, knobbed.plain_settings()),
            Self::Show(tab) => shared.tab = tab,
            Self::Open(pane) => shared.open(pane),
            Self::Settings(sheet) => shared.sheet = Some(sheet),
            Self::Dialog(dialog) => shared.dialog = (shared.dialog != Some(dialog)).then_some(dialog),
            Self::Course => continue_course(shared),
            Self::OpenCourse => shared.files.ask_for_folder("Open a folder of lessons", |folder| {
                let none = || bad_input!("{}: no file there has a [lesson] table", folder.display());
                sources::first_lesson(folder)?.ok_or_else(none)
            }),
            Self::Mark => {
                shared.files.ask_for_folder("Mark a folder of hand-ins", |folder| Ok(Arrival::HandIns(folder.into())))
            }
            Self::EditLesson => shared.wants_lesson_editor = true,
            Self::OpenFile => {
                shared.files.ask_to_open("Open a workspace, experiment, lesson, δ or picture", sources::read)
            }
            Self::OpenForAttack(key) => {
                let title = self.name(shared).replace('…', "");
                shared.files.ask_to_open(&title, move |path| Ok(Arrival::ProblemFile(key, path.into())));
            }
            Self::OpenPictures => {
                shared.files.ask_for_folder("Open a folder with a subfolder for each class", |path| {
                    Ok(Arrival::ProblemFile(keys::IMAGES, path.into()))
                })
            }
            Self::Reopen => {
                shared.last_work.clone().into_iter().for_each(|path| shared.files.fetch(move || sources::saved(&path)))
            }
            Self::Save => ask_to_save(shared),
            Self::ExportExperiment => ask_to_export(shared),
            Self::ExportPlots => shared.wants_all_plots = true,
            Self::ExportAnswers => ask_to_export_answers(shared),
            Self::Undo => shared.engine.undo(),
            Self::Redo => shared.engine.redo(),
            Self::Present => shared.toggle_presentation(context),
            Self::Theme(theme) => context.set_theme(theme),
            Self::Introduction => shared.shows_introduction = true,
            Self::Quit => context.send_viewport_cmd(egui::ViewportCommand::Close),
        }
    }
}

/// While a field or a dialog has the keyboard, only the palette's shortcut acts.
pub fn handle_shortcuts(context: &egui::Context, shared: &mut Shared) {
    let is_free = !context.text_edit_focused() && context.memory(|memory| memory.top_modal_layer().is_none());
    if is_free && shared.presenting && context.input_mut(|input| input.consume_key(PLAIN, Key::Escape)) {
        shared.toggle_presentation(context);
    }
    for (action, modifiers, key) in SHORTCUTS {
        let is_heard = is_free || action == Action::Dialog(Dialog::Palette);
        if is_heard && context.input_mut(|input| input.consume_key(modifiers, key)) && action.is_possible(shared) {
            action.perform(context, shared);
        }
    }
}

/// In evaluations a second. The top of the range is no limit at all.
pub const SPEEDS: [f64; 2] = [10.0, 1e6];

pub fn set_speed(shared: &Shared, speed: f64) {
    shared.engine.set_speed(if speed >= SPEEDS[1] { f64::INFINITY } else { speed.max(SPEEDS[0]) });
}

fn scale_speed(shared: &Shared, factor: f64) {
    set_speed(shared, factor * shared.view.speed.min(SPEEDS[1]));
}

/// A single key does it, so the loss of more than a moment's work is told, with the way back.
fn reset(context: &egui::Context, shared: &mut Shared) {
    let trajectories = shared.view.session.runs.iter().flat_map(|run| &run.trajectories);
    if trajectories.map(|trajectory| trajectory.seconds).sum::<f64>() > 3.0 {
        shared.notices.tell(format!("The runs were reset. {} brings them back.", Action::Undo.keys(context)));
    }
    shared.edit(Edit::Reset);
}

/// Opens the lesson at which the user left the course, or its first.
fn continue_course(shared: &Shared) {
    let name = shared.progress.get().lesson.clone();
    shared.files.fetch(|| {
        let last = name.and_then(|name| Lesson::named(&name).or_else(|| Lesson::load(Path::new(&name)).ok()?));
        Ok(Arrival::Lesson(last.unwrap_or_else(|| Lesson::built_in(&LESSONS[0])).into()))
    });
}

fn ask_to_save(shared: &mut Shared) {
    let session = shared.view.session.clone();
    let source = session.source.split('.').next().filter(|stem| !stem.is_empty());
    let source = source.or(session.lesson.as_ref().map(|_| "lesson"));
    let stem = file_stem(&source.map_or_else(|| catalogue::title(&session), String::from));
    shared.files.ask_to_save("Save the workspace", format!("{stem}.zoba"), move |path| {
        crate::store::workspace::save(&session, path, files::Writer::Anyone)
    });
}

fn ask_to_export(shared: &mut Shared) {
    let session = shared.view.session.clone();
    let write = move |path: &Path| {
        let folder = files::folder_of(path);
        let Some(carried) = &session.lesson else {
            return files::write(path, session.experiment_file(folder).as_bytes());
        };
        let lesson = Lesson::parse(&carried.text, &carried.folder)?.with_scene(&session.experiment(), folder)?;
        files::write(path, lesson.source.text.as_bytes())
    };
    shared.files.ask_to_save("Export the experiment", "experiment.toml".into(), write);
}

fn record(shared: &Shared) -> Option<PathBuf> {
    shared.view.session.setup.counter.answers()?.path()
}

fn ask_to_export_answers(shared: &mut Shared) {
    let Some(record) = record(shared) else { return };
    let copy = move |path: &Path| files::write(path, &files::read(&record, limits::RECORD_BYTES)?);
    shared.files.ask_to_save("Export the program's answers", calls::RECORD.into(), copy);
}
