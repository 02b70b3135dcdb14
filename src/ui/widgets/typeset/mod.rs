//! Formulas on the screen, alone or within a paragraph.

mod paragraph;
mod setter;
mod strokes;

pub use paragraph::{prose, prose_in};

use super::{theme, words};
use crate::learn::math;
use eframe::egui::{self, Ui, vec2};
use setter::Setter;

/// Draws a formula with the parts of one number lit or else its symbols coloured, smaller if it would not fit.
pub fn formula(ui: &mut Ui, typed: &str, lit: Option<u32>, size: f32) {
    let node = match math::parse(typed) {
        Ok(node) => node,
        Err(error) => return words::trouble(ui, &format!("In this formula, {error}")),
    };
    let spoken = node.to_string();
    theme::cover(ui.ctx(), &spoken);
    let set = |size: f32| Setter { ui, lit }.whole(&node, size);
    let mut row = set(size);
    if row.width > ui.available_width() {
        row = set((size * ui.available_width() / row.width).floor().max(7.0));
    }
    let (rect, response) = ui.allocate_exact_size(vec2(row.width, row.above + row.below), egui::Sense::hover());
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Label, true, &spoken));
    let start = rect.min + vec2(0.0, row.above);
    row.paint(ui, start);
}

/// In sizes of its type.
pub fn height(ui: &Ui, typed: &str) -> f32 {
    let size = theme::body(ui).size;
    let row = math::parse(typed).map(|node| Setter { ui, lit: None }.whole(&node, size));
    row.map_or(2.0, |row| (row.above + row.below) / size)
}
