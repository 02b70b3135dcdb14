//! What a plot tells under the pointer: every curve's value at that place.

use super::pen;
use crate::figure::{Figure, Layout, MarkKind, Painter, Scale, Series, Style, palette};
use crate::text;
use crate::ui::widgets;
use crate::ui::widgets::theme::{self, space};
use eframe::egui::{self, Response, Ui};

/// `at` is in the figure's own units. With `reads_costs`, the axis across is a cost.
pub fn ui(ui: &Ui, painter: &Painter, response: &Response, at: [f64; 2], reads_costs: bool) {
    // The frame has a margin before the first evaluation.
    let at = if reads_costs { [at[0].max(0.0), at[1]] } else { at };
    response.clone().on_hover_ui_at_pointer(|ui| {
        tooltip(ui, painter.figure, at, reads_costs);
        ui.label(widgets::words::muted("Scroll to zoom").small());
    });
    if reads_costs {
        paint_readings(ui, painter, at[0]);
    }
}

/// Each named curve that reaches `x`, with its last point up to there.
fn readings(figure: &Figure, x: f64) -> Vec<(&Series, [f64; 2])> {
    let is_curve = |series: &&Series| {
        figure.layout == Layout::Plot
            && !series.name.is_empty()
            && !matches!(series.style, Style::Dots(_))
            && series.points.is_sorted_by(|a, b| a[0] <= b[0])
    };
    let reading = |series: &Series| {
        let count = series.points.partition_point(|point| point[0] <= x);
        let point = *series.points.get(count.checked_sub(1)?)?;
        (count < series.points.len() || x <= 1.03 * point[0]).then_some(point)
    };
    figure.series.iter().filter(is_curve).filter_map(|series| Some((series, reading(series)?))).collect()
}

fn paint_readings(ui: &Ui, painter: &Painter, x: f64) {
    let clipped = ui.painter_at(pen::rect(painter.area));
    for (series, point) in readings(painter.figure, x) {
        let Some([x, y]) = painter.place(point) else { continue };
        let rim = (1.0, theme::paint(ui, palette::CANVAS));
        clipped.circle(egui::pos2(x as f32, y as f32), 3.5, theme::paint(ui, series.colour), rim);
    }
}

fn tooltip(ui: &mut Ui, figure: &Figure, [x, y]: [f64; 2], reads_costs: bool) {
    let place =
        |[x, y]: [f64; 2]| format!("{} {}, {} {}", figure.x.label, figure.x.show(x), figure.y.label, figure.y.show(y));
    ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
    if let Some((cell, raster)) = figure.cell_at([x, y]).zip(figure.raster.as_ref()) {
        let value = match cell[2] {
            f64::INFINITY => "diverged".into(),
            value if value.is_nan() => "not known".into(),
            value => text::short(value),
        };
        ui.label(format!("{}\n{}: {value}", place([cell[0], cell[1]]), raster.label));
        return;
    }
    let cost = || {
        format!(
            "{} {}",
            figure.x.show(if figure.x.resolution == 1.0 { x.round() } else { x }),
            figure.x.label.to_lowercase()
        )
    };
    ui.label(egui::RichText::new(if reads_costs { cost() } else { place([x, y]) }).font(theme::strong(ui)));
    let readings = readings(figure, x);
    if readings.is_empty() {
        return;
    }
    let heights: Vec<f64> = readings.iter().map(|(_, point)| point[1]).collect();
    let is_share = figure.y.scale == Scale::Share;
    let values = if is_share { heights.into_iter().map(text::percent).collect() } else { text::column(&heights) };
    let widest = values.iter().map(|value| value.chars().count()).max().unwrap_or(0);
    egui::Grid::new("readings").min_row_height(14.0).min_col_width(0.0).spacing([space::SMALL, 2.0]).show(ui, |ui| {
        for ((series, _), value) in readings.into_iter().zip(values) {
            widgets::swatch(ui, series.colour, series.style);
            ui.label(&series.name);
            ui.label(text::aligned(&value, widest));
            if let Some(change) = series.marks.iter().rfind(|mark| mark.kind == MarkKind::KnobChange && mark.at[0] <= x)
            {
                ui.weak(format!("since {}", change.text));
            }
            ui.end_row();
        }
    });
}
