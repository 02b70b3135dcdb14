//! What the menus, the top bar and the keyboard can all do.

use super::{Shared, Tab, sources};
use crate::engine::Edit;
use crate::store::figures::file_stem;
use eframe::egui::{self, Key, KeyboardShortcut, Modifiers};

#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    Play,
    Step,
    Reset,
    Slower,
    Faster,
    Show(Tab),
    Present,
    Undo,
    Redo,
    New,
    Open,
    Save,
    Help,
}

const PLAIN: Modifiers = Modifiers::NONE;
/// Redo comes before undo, whose keys it contains.
pub const SHORTCUTS: [(Action, Modifiers, Key, &str); 16] = [
    (Action::Play, PLAIN, Key::Space, "Play or pause"),
    (Action::Step, PLAIN, Key::S, "One step of the selected run"),
    (Action::Reset, PLAIN, Key::R, "Reset"),
    (Action::Slower, PLAIN, Key::Comma, "Slower"),
    (Action::Faster, PLAIN, Key::Period, "Faster"),
    (Action::Show(Tab::Compare), PLAIN, Key::Num1, "Compare view"),
    (Action::Show(Tab::Inspect), PLAIN, Key::Num2, "Inspect view"),
    (Action::Show(Tab::Tune), PLAIN, Key::Num3, "Tune view"),
    (Action::Show(Tab::Learn), PLAIN, Key::Num4, "Learn view"),
    (Action::Present, PLAIN, Key::F5, "Presentation mode"),
    (Action::Redo, Modifiers::COMMAND.plus(Modifiers::SHIFT), Key::Z, "Redo"),
    (Action::Undo, Modifiers::COMMAND, Key::Z, "Undo"),
    (Action::New, Modifiers::COMMAND, Key::N, "New problem"),
    (Action::Open, Modifiers::COMMAND, Key::O, "Open a file"),
    (Action::Save, Modifiers::COMMAND, Key::S, "Save the workspace"),
    (Action::Help, PLAIN, Key::F1, "This help"),
];

impl Action {
    pub fn keys(self, context: &egui::Context) -> String {
        let shortcut = SHORTCUTS.iter().find(|shortcut| shortcut.0 == self);
        shortcut
            .map(|&(_, modifiers, key, _)| context.format_shortcut(&KeyboardShortcut::new(modifiers, key)))
            .unwrap_or_default()
    }

    pub fn perform(self, context: &egui::Context, shared: &mut Shared) {
        match self {
            Self::Play => shared.toggle_play(),
            Self::Step => shared.engine.step(shared.selected),
            Self::Reset => shared.edit(Edit::Reset),
            Self::Slower => scale_speed(shared, 0.5),
            Self::Faster => scale_speed(shared, 2.0),
            Self::Show(tab) => shared.tab = tab,
            Self::Present => shared.toggle_presentation(context),
            Self::Undo => shared.engine.undo(),
            Self::Redo => shared.engine.redo(),
            Self::New => shared.new_problem_is_open = true,
            Self::Open => ask_to_open(shared),
            Self::Save => ask_to_save(shared),
            Self::Help => shared.help_is_open = !shared.help_is_open,
        }
    }
}

pub fn handle_shortcuts(context: &egui::Context, shared: &mut Shared) {
    if context.text_edit_focused() {
        return;
    }
    if shared.presenting && context.input_mut(|input| input.consume_key(PLAIN, Key::Escape)) {
        shared.toggle_presentation(context);
    }
    for (action, modifiers, key, _) in SHORTCUTS {
        if context.input_mut(|input| input.consume_key(modifiers, key)) {
            action.perform(context, shared);
        }
    }
}

/// In evaluations a second. The top of the range is no limit at all.
pub const SPEEDS: std::ops::RangeInclusive<f64> = 10.0..=1e6;

pub fn set_speed(shared: &Shared, speed: f64) {
    shared.engine.set_speed(if speed >= *SPEEDS.end() { f64::INFINITY } else { speed.max(*SPEEDS.start()) });
}

fn scale_speed(shared: &Shared, factor: f64) {
    set_speed(shared, factor * shared.view.speed.min(*SPEEDS.end()));
}

fn ask_to_open(shared: &mut Shared) {
    shared.files.ask_to_open("Open a workspace, experiment, lesson, δ or picture", sources::read);
}

fn ask_to_save(shared: &mut Shared) {
    let session = shared.view.session.clone();
    let stem = file_stem(shared.title.split('.').next().unwrap_or_default());
    shared.files.ask_to_save("Save workspace", format!("{stem}.zoba"), move |path| {
        crate::store::workspace::save(&session, path, crate::files::Writer::Anyone)
    });
}
