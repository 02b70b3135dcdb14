//! The list of shortcuts, and the credits.

use crate::ui::shared::actions::SHORTCUTS;
use crate::ui::widgets;
use eframe::egui;

pub fn ui(context: &egui::Context, is_open: &mut bool) {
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
        ui.label(format!(
            "In a lesson, ← and → go back and on. Tab moves between controls, the arrow keys move a slider, and Enter presses a button. \
             In a plot, drag to pan, {}, and double-click to see all again.",
            widgets::desktop::how_to_zoom(context)
        ));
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
