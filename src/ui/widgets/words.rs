//! Text in its few roles.

use super::theme;
use crate::figure::Colour;
use crate::text::quoted;
use eframe::egui::{self, Align2, FontId, Label, Rect, Response, RichText, Ui};

pub fn muted(text: impl Into<String>) -> RichText {
    RichText::new(quoted(&text.into())).weak()
}

/// Of a section, a card or a picture.
pub fn title(ui: &mut Ui, text: impl Into<String>) -> Response {
    ui.add(Label::new(RichText::new(text).font(theme::strong(ui))).truncate())
}

/// What to do, in a pane that would otherwise be empty.
pub fn hint(ui: &mut Ui, text: &str) {
    ui.add_space((0.35 * ui.available_height()).min(200.0));
    ui.vertical_centered(|ui| ui.add(Label::new(muted(text)).wrap()));
}

pub fn note(ui: &mut Ui, text: impl Into<String>) -> Response {
    let label = Label::new(muted(text).small()).wrap();
    if !egui::containers::menu::is_in_menu(ui) {
        return ui.add(label);
    }
    // In line with the items, and not stretched to their width.
    let frame = egui::Frame::new().inner_margin(egui::vec2(theme::space::SMALL, theme::space::TIGHT));
    frame.show(ui, |ui| ui.vertical(|ui| ui.add(label)).inner).inner
}

pub fn trouble(ui: &mut Ui, text: &str) {
    ui.add(Label::new(RichText::new(quoted(text)).color(theme::paint(ui, theme::ALARM))).wrap().selectable(true));
}

/// Paints one line within `room`, cut short if need be. Returns where it lies.
pub fn paint_line(ui: &Ui, room: Rect, align: Align2, text: &str, font: FontId, colour: Colour) -> Rect {
    let mut job = egui::text::LayoutJob::simple_singleline(text.into(), font, theme::paint(ui, colour));
    job.wrap = egui::text::TextWrapping::truncate_at_width(room.width().max(0.0));
    let galley = ui.painter().layout_job(job);
    let place = align.align_size_within_rect(galley.size(), room);
    ui.painter().galley(place.min, galley, egui::Color32::PLACEHOLDER);
    place
}
