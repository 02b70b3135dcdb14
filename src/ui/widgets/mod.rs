//! The design system: its tokens in `theme`, and the few widgets from which every panel is made.

pub mod buttons;
pub mod choices;
pub mod desktop;
pub mod formula;
pub mod highlight;
pub mod icons;
pub mod knob;
pub mod layout;
pub mod names;
mod number;
pub mod theme;
pub mod track;
pub mod typeset;
pub mod words;

pub use choices::{choose, segments, switch};
pub use layout::{card, cell, split, tiles};
pub use number::{number, take_refusal};
pub use words::{hint, note, title, trouble};

use crate::figure::{Colour, Style};
use eframe::egui::{self, Response, Stroke, Ui, vec2};

/// A short stroke of a series' colour and style.
pub fn swatch(ui: &mut Ui, colour: Colour, style: Style) {
    let (rect, _) = ui.allocate_exact_size(vec2(18.0, 14.0), egui::Sense::hover());
    paint_swatch(ui, rect, colour, style);
}

pub fn paint_swatch(ui: &Ui, rect: egui::Rect, colour: Colour, style: Style) {
    let ends = [rect.left_center(), rect.right_center()];
    let stroke = Stroke::new(if matches!(style, Style::Dashed(_)) { 1.6 } else { 2.4 }, theme::paint(ui, colour));
    match style {
        Style::Dots(_) => {
            ui.painter().circle_filled(rect.center(), 4.0, stroke.color);
        }
        Style::Dashed(length) => {
            ui.painter().extend(egui::Shape::dashed_line(&ends, stroke, length, (length / 2.0).min(3.0)))
        }
        Style::Dotted => ui.painter().extend(egui::Shape::dotted_line(&ends, stroke.color, 4.0, 1.2)),
        Style::Solid | Style::Bold | Style::Faint => {
            let opacity = if style == Style::Faint { 0.35 } else { 1.0 };
            ui.painter().line_segment(ends, (stroke.width, stroke.color.gamma_multiply(opacity)));
        }
    }
}

/// A progress bar with its words and its button. Returns whether to cancel.
pub fn progress(ui: &mut Ui, share: f32, text: String) -> bool {
    let bar = egui::ProgressBar::new(share).desired_width(140.0).desired_height(6.0);
    ui.scope(|ui| {
        ui.visuals_mut().extreme_bg_color = theme::paint(ui, theme::OUTLINE);
        ui.add(bar.fill(theme::paint(ui, theme::ACCENT))).accessible_name(&text);
    });
    let is_cancelled = ui.button("Cancel").clicked();
    ui.weak(text);
    is_cancelled
}

/// Makes typing replace all of a field's text.
pub fn focus_and_select(field: &Response, text: &str) {
    use egui::text::{CCursor, CCursorRange};
    field.request_focus();
    let mut state = egui::TextEdit::load_state(&field.ctx, field.id).unwrap_or_default();
    state.cursor.set_char_range(Some(CCursorRange::two(CCursor::new(0), CCursor::new(text.chars().count()))));
    state.store(&field.ctx, field.id);
}
