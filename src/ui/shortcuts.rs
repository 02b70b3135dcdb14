//! Keyboard shortcuts, and the help that lists them.

use super::app::{Shared, Tab};
use super::{menu, transport, widgets};
use crate::engine::Edit;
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
    Open,
    Save,
    Help,
}

const PLAIN: Modifiers = Modifiers::NONE;
/// Redo comes before undo, whose keys it contains.
const SHORTCUTS: [(Action, Modifiers, Key, &str); 15] = [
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
            Self::Slower => transport::scale_speed(shared, 0.5),
            Self::Faster => transport::scale_speed(shared, 2.0),
            Self::Show(tab) => shared.tab = tab,
            Self::Present => shared.toggle_presentation(context),
            Self::Undo => shared.engine.undo(),
            Self::Redo => shared.engine.redo(),
            Self::Open => menu::ask_to_open(shared),
            Self::Save => menu::ask_to_save(shared),
            Self::Help => shared.help_is_open = !shared.help_is_open,
        }
    }
}

pub fn handle(context: &egui::Context, shared: &mut Shared) {
    if context.text_edit_focused() {
        return;
    }
    // On a focused control, the space bar presses it.
    let has_focus = context.memory(|memory| memory.focused().is_some());
    for (action, modifiers, key, _) in SHORTCUTS {
        if !(has_focus && key == Key::Space) && context.input_mut(|input| input.consume_key(modifiers, key)) {
            action.perform(context, shared);
        }
    }
}

pub fn help(context: &egui::Context, is_open: &mut bool) {
    if !*is_open {
        return;
    }
    let modal = egui::Modal::new(egui::Id::unique("help")).show(context, |ui| {
        ui.set_width(560.0);
        ui.heading("Shortcuts");
        egui::Grid::new("shortcuts").num_columns(4).spacing([16.0, 2.0]).show(ui, |ui| {
            for pair in SHORTCUTS.chunks(2) {
                for (action, _, _, meaning) in pair {
                    ui.strong(action.keys(context));
                    ui.label(*meaning);
                }
                ui.end_row();
            }
        });
        ui.label(
            "Tab moves between controls, the arrow keys move a slider, and Enter presses a button. \
             In a plot, drag to pan, hold Ctrl and scroll to zoom, and double-click to see all again.",
        );
        ui.separator();
        widgets::note(
            ui,
            concat!(
                "zoba ", env!("CARGO_PKG_VERSION"), ", under the MIT licence. ZOBA and HF-ZOBA are by Rando and Vaiter. MNIST is by Yann LeCun, \
                 Corinna Cortes and Christopher Burges (CC BY-SA 3.0). The DejaVu fonts are under the Bitstream Vera licence."
            ),
        );
        ui.button("Close").clicked()
    });
    *is_open = !(modal.inner || modal.should_close());
}
