//! A chart's legend, and its warnings.

use crate::figure::{self, Figure, Raster, Shading};
use crate::ui::widgets::{self, highlight, theme};
use eframe::egui::{self, Align2, Rect, RichText, TextStyle, Ui, pos2, vec2};

pub fn ui(ui: &mut Ui, figure: &Figure) {
    let size = TextStyle::Small.resolve(ui.style()).size;
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().item_spacing = vec2(4.0, 1.0);
        ui.spacing_mut().interact_size.y = 14.0;
        if let Some(raster) = figure.raster.as_ref().filter(|raster| matches!(raster.shading, Shading::Map(_))) {
            colour_bar(ui, raster);
            ui.small("  × diverged   ");
        }
        for series in figure.series.iter().filter(|series| !series.name.is_empty()) {
            if ui.available_size_before_wrap().x < 34.0 + size * figure::font::width(&series.name) as f32 {
                ui.end_row();
            }
            widgets::swatch(ui, series.colour, series.style);
            let name = ui.add(egui::Label::new(RichText::new(format!("{}  ", series.name)).small()).extend());
            series
                .owner
                .filter(|_| name.contains_pointer())
                .into_iter()
                .for_each(|owner| highlight::set(ui.ctx(), owner));
        }
    });
}

fn colour_bar(ui: &mut Ui, raster: &Raster) {
    const STEPS: u32 = 48;
    let (rect, _) = ui.allocate_exact_size(vec2(240.0, 24.0), egui::Sense::hover());
    let bar = Rect::from_min_size(rect.min + vec2(14.0, 0.0), vec2(rect.width() - 28.0, 9.0));
    let place = |share: f64| bar.left() + bar.width() * share as f32;
    for step in 0..STEPS {
        let [from, to] = [step, step + 1].map(|edge| f64::from(edge) / f64::from(STEPS));
        let piece = Rect::from_x_y_ranges(place(from)..=place(to) + 0.5, bar.y_range());
        ui.painter().rect_filled(piece, 0.0, theme::paint(ui, raster.ramp(from)));
    }
    for (share, label) in raster.ticks() {
        let colour = ui.visuals().text_color();
        ui.painter().vline(place(share), bar.top()..=bar.bottom() + 2.0, (1.0, colour));
        ui.painter().text(
            pos2(place(share), bar.bottom() + 2.0),
            Align2::CENTER_TOP,
            label,
            egui::FontId::proportional(11.0),
            colour,
        );
    }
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
