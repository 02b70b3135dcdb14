//! A chart's legend.

use crate::figure::{self, Figure, Series};
use crate::ui::widgets::theme::{self, space};
use crate::ui::widgets::{self, highlight, words};
use eframe::egui::{self, Ui, vec2};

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
