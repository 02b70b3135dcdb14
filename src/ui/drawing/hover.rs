//! What a plot tells under the pointer: every curve's value at that place, and whose line is nearest.

use super::pen;
use crate::figure::{Figure, Layout, MarkKind, Painter, Scale, Series, Style, palette};
use crate::text;
use crate::ui::widgets::theme::{self, space};
use crate::ui::widgets::{self, highlight};
use eframe::egui::{self, Id, Pos2, Response, Ui};

/// A line within this many points of the pointer highlights its run.
const NEAR: f64 = 6.0;

/// `pointed` is in the figure's own units. Plots of one `group` all show the cursor of any.
pub fn ui(ui: &Ui, painter: &Painter, response: &Response, pointed: Option<[f64; 2]>, group: Option<&str>) {
    if let Some((position, at)) = response.hover_pos().zip(pointed) {
        nearest_owner(painter, position).into_iter().for_each(|owner| highlight::set(ui.ctx(), owner));
        response.clone().on_hover_ui_at_pointer(|ui| tooltip(ui, painter.figure, at, group.is_some()));
    }
    let Some(group) = group.map(Id::unique) else { return };
    let pass = ui.ctx().cumulative_pass_nr();
    let earlier: Option<(f64, u64)> = ui.data(|data| data.get_temp(group));
    if let Some([x, _]) = pointed {
        ui.data_mut(|data| data.insert_temp(group, (x, pass)));
    }
    let shared = earlier.filter(|&(_, then)| then + 1 >= pass);
    let cursor = pointed.map(|[x, _]| x).or(shared.map(|(x, _)| x));
    // The plots that were drawn before this one follow a frame later.
    if pointed.is_some_and(|[x, _]| shared.is_none_or(|(earlier, _)| earlier != x)) {
        ui.ctx().request_repaint();
    }
    cursor.into_iter().for_each(|x| paint_cursor(ui, painter, x));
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

fn paint_cursor(ui: &Ui, painter: &Painter, x: f64) {
    let rect = pen::rect(painter.area);
    let clipped = ui.painter_at(rect);
    let across = painter.on_page([painter.figure.x.project(x), 0.0])[0] as f32;
    clipped.vline(across, rect.y_range(), (1.0, theme::paint(ui, theme::OUTLINE)));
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
        let value = if cell[2] == f64::INFINITY { "diverged".into() } else { text::short(cell[2]) };
        ui.label(format!("{}\n{}: {value}", place([cell[0], cell[1]]), raster.label));
        return;
    }
    let cost = || format!("{} {}", figure.x.show(if x > 100.0 { x.round() } else { x }), figure.x.label.to_lowercase());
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

/// The run whose line passes nearest to the pointer, if one is near.
fn nearest_owner(painter: &Painter, pointer: Pos2) -> Option<u64> {
    let [x, y] = pen::point(pointer);
    let to_piece = |piece: &[[f64; 2]]| {
        let [[x0, y0], [x1, y1]] = [piece[0], piece[1]];
        let along =
            (((x - x0) * (x1 - x0) + (y - y0) * (y1 - y0)) / ((x1 - x0).hypot(y1 - y0).powi(2) + 1e-9)).clamp(0.0, 1.0);
        (x0 + along * (x1 - x0) - x).hypot(y0 + along * (y1 - y0) - y)
    };
    let to_series = |series: &Series| {
        let stretches = painter.stretches(series);
        Some((series.owner?, stretches.iter().flat_map(|points| points.windows(2)).map(to_piece).reduce(f64::min)?))
    };
    let distances = painter.figure.series.iter().filter_map(to_series).filter(|(_, distance)| *distance < NEAR);
    distances.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(owner, _)| owner)
}
