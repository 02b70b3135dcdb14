//! The list of shortcuts, and the credits.

use crate::ui::shared::Shared;
use crate::ui::shared::actions::SHORTCUTS;
use crate::ui::widgets::theme::space;
use crate::ui::widgets::{self, buttons};
use eframe::egui::{self, Ui};

const CREDITS: &str = concat!(
    "zoba ",
    env!("CARGO_PKG_VERSION"),
    ", under the MIT licence. ZOBA and HF-ZOBA are by Rando and Vaiter. MNIST is by Yann LeCun, Corinna Cortes and \
     Christopher Burges (CC BY-SA 3.0). The fonts are Inter (SIL Open Font License) and DejaVu (Bitstream Vera licence), \
     and the icons are Lucide's (ISC licence)."
);

pub fn ui(context: &egui::Context, shared: &mut Shared) {
    let modal = buttons::dialog(context, "help").show(context, |ui| {
        ui.set_width(580.0);
        ui.heading("Shortcuts");
        let room = context.content_rect().height() - 150.0;
        egui::ScrollArea::vertical().max_height(room).min_scrolled_height(room).show(ui, |ui| content(ui, shared));
        ui.button("Close").clicked()
    });
    shared.dialog.take_if(|_| modal.inner || modal.should_close());
}

fn content(ui: &mut Ui, shared: &Shared) {
    egui::Grid::new("shortcuts").min_row_height(18.0).spacing([space::LARGE, 2.0]).show(ui, |ui| {
        let (left, right) = SHORTCUTS.split_at(SHORTCUTS.len() / 2);
        for pair in left.iter().zip(right) {
            for (action, ..) in <[_; 2]>::from(pair) {
                ui.weak(action.keys(ui.ctx()));
                ui.label(action.name(shared).trim_end_matches('…'));
            }
            ui.end_row();
        }
    });
    ui.label(
        "Tab moves between controls, and Enter presses one. In the list of runs, ↑ and ↓ select a run. On a knob, ← and → move it, \
         Shift makes that finer, Enter lets you type, and Backspace goes back to the mark. In a lesson, ← and → go back and on. \
         In a plot, scroll to zoom, drag to pan, and drag with the right button to zoom to a box.",
    );
    widgets::note(ui, CREDITS);
}
