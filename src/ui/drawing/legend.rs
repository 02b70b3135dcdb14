//! A chart's legend, and its warnings.

use crate::figure::{self, Figure, Series};
use crate::ui::widgets::theme::{self, space};
use crate::ui::widgets::{self, highlight, words};
use eframe::egui::{self, Align2, Rect, TextStyle, Ui, vec2};

pub fn ui(ui: &mut Ui, figure: &Figure, is_listed: impl Fn(&Series) -> bool) {
    let mut listed = figure.series.iter().filter(|series| !series.name.is_empty() && is_listed(series)).peekable();
    if listed.peek().is_none() {
        return;
    }
    let size = theme::small(ui).size;
    ui.scope(|ui| {
        ui.spacing_mut().item_spacing = vec2(space::TIGHT, 1.0);
        ui.spacing_mut().interact_size.y = 14.0;
        ui.horizontal_wrapped(|ui| {
            for (place, series) in listed.enumerate() {
                if place > 0
                    && ui.available_size_before_wrap().x < 34.0 + size * figure::font::width(&series.name) as f32
                {
                    ui.end_row();
                }
                widgets::swatch(ui, series.colour, series.style);
                let name = ui.add(egui::Label::new(words::muted(&series.name).small()).extend());
                if let Some(owner) = series.owner.filter(|_| name.contains_pointer()) {
                    highlight::set(ui.ctx(), owner);
                }
                ui.add_space(space::SMALL);
            }
        });
    });
}

/// Inside the frame: what would otherwise mislead.
pub fn warn(ui: &Ui, frame: Rect, figure: &Figure, is_zoomed: bool) {
    let warnings = [(figure.has_sunken_values(), figure::SUNKEN), (is_zoomed, "Zoomed; double-click to see all")];
    let mut at = frame.left_bottom() + vec2(4.0, -10.0);
    for (_, warning) in warnings.into_iter().filter(|warning| warning.0) {
        let font = TextStyle::Small.resolve(ui.style());
        at.y -=
            ui.painter_at(frame).text(at, Align2::LEFT_BOTTOM, warning, font, ui.visuals().weak_text_color()).height();
    }
}
