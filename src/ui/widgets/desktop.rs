//! What differs between desktops, so that a hint asks only for what can be done.

use eframe::egui;

fn drops_id() -> egui::Id {
    egui::Id::unique("takes no drops")
}

/// winit delivers no dropped files on Wayland.
pub fn refuse_drops(context: &egui::Context) {
    context.data_mut(|data| data.insert_temp(drops_id(), ()));
}

/// The end of a hint on how to open something.
pub fn or_drop(context: &egui::Context) -> &'static str {
    let is_refused = context.data(|data| data.get_temp::<()>(drops_id())).is_some();
    if is_refused { "" } else { ", or drop one on the window" }
}
