//! Draws a [`Figure`] with egui_plot, which works in projected coordinates and so needs no log axis.

use crate::figure::{Axis, Figure, Frame, MarkKind, Raster, Series, Shading, Style, palette};
use crate::store::figures;
use crate::text;
use crate::ui::shared::background::Same;
use crate::ui::shared::files::Files;
use crate::ui::widgets;
use crate::ui::widgets::theme;
use eframe::egui::{self, Color32, Id, Pos2, Shape, Stroke, TextStyle, Ui, vec2};
use egui_plot::{AxisHints, GridInput, GridMark, LineStyle, PlotBounds, PlotPoint, PlotTransform, PlotUi};
use std::sync::Arc;

/// The most that a dashed line may rise and fall in all, in heights of its plot.
const DASHED_CLIMB: f64 = 12.0;
const RASTER_SIDE: usize = 240;

/// It fills the space that is left.
pub struct Chart<'a> {
    figure: &'a Figure,
    /// Charts of one group share their cursor.
    group: Option<&'a str>,
    has_legend: bool,
    is_pickable: bool,
}

/// A place that was clicked or dragged over, in the figure's own units.
pub struct Pick {
    pub at: [f64; 2],
    pub is_drag: bool,
}

pub fn diamond(at: Pos2, fill: Color32, outline: Color32) -> Shape {
    let corners = [vec2(-4.5, 0.0), vec2(0.0, -4.5), vec2(4.5, 0.0), vec2(0.0, 4.5)];
    Shape::convex_polygon(corners.map(|corner| at + corner).to_vec(), fill, Stroke::new(1.5, outline))
}

fn grid_marks(axis: &Axis, wanted: usize) -> impl Fn(GridInput) -> Vec<GridMark> {
    move |GridInput { bounds: (low, high), .. }| {
        let mark = |tick: crate::figure::Tick| GridMark {
            value: tick.at,
            step_size: (high - low) / if tick.label.is_some() { 2.0 } else { 12.0 },
        };
        axis.ticks([low, high], wanted).into_iter().map(mark).collect()
    }
}

fn hints<'a>(ui: &Ui, hints: AxisHints<'a>, axis: &'a Axis, wanted: usize) -> AxisHints<'a> {
    let label = move |mark: GridMark, range: &std::ops::RangeInclusive<f64>| {
        let ticks = axis.ticks([*range.start(), *range.end()], wanted);
        ticks.into_iter().find(|tick| tick.at == mark.value).and_then(|tick| tick.label).unwrap_or_default()
    };
    let styled = hints
        .label_spacing(1.0..=2.0)
        .tick_label_font(TextStyle::Small.resolve(ui.style()))
        .tick_label_color(theme::paint(ui, palette::MUTED));
    styled.formatter(label)
}

impl<'a> Chart<'a> {
    pub fn new(figure: &'a Figure) -> Self {
        Self { figure, group: None, has_legend: false, is_pickable: false }
    }

    pub fn linked(self, group: &'a str) -> Self {
        Self { group: Some(group), ..self }
    }

    pub fn with_legend(self) -> Self {
        Self { has_legend: true, ..self }
    }

    pub fn pickable(self, is_pickable: bool) -> Self {
        Self { is_pickable, ..self }
    }

    pub fn show(self, ui: &mut Ui, files: &mut Files) -> Option<Pick> {
        let figure = self.figure;
        let frame = self.figure.frame();
        let id = ui.scope_id().with((&self.figure.title, &self.figure.x.label));
        self.heading(ui, files);
        let size = ui.available_size().max(vec2(80.0, 60.0));
        let wanted = [(size.x / 85.0) as usize, (size.y / 55.0) as usize].map(|count| count.clamp(3, 9));
        let mut is_zoomed: bool = ui.data(|data| data.get_temp(id)).unwrap_or(false);
        // The title names the quantity, unless it says more.
        let y_label = if figure.y.label == figure.title { "" } else { &figure.y.label };
        let mut plot = egui_plot::Plot::new(id)
            .width(size.x)
            .height(size.y)
            .custom_x_axes(vec![hints(ui, AxisHints::new_x().label(&figure.x.label), &figure.x, wanted[0])])
            .custom_y_axes(vec![hints(ui, AxisHints::new_y().label(y_label).min_thickness(38.0), &figure.y, wanted[1])])
            .x_grid_spacer(grid_marks(&figure.x, wanted[0]))
            .y_grid_spacer(grid_marks(&figure.y, wanted[1]))
            .grid_color(theme::paint(ui, palette::MUTED).gamma_multiply(0.35))
            .show_grid(figure.raster.is_none())
            .show_y(false)
            .show_x(self.group.is_some())
            .label_formatter(|_| None)
            .allow_scroll(false)
            .allow_boxed_zoom(false)
            .allow_axis_zoom_drag(false)
            .allow_drag(!self.is_pickable);
        if let Some(group) = self.group {
            plot = plot.link_cursor(Id::unique(group), [true, false]);
        }
        let texture = figure.raster.as_ref().map(|raster| texture(ui, id, figure, &frame, raster));
        let dark = ui.visuals().dark_mode;
        let shown = plot.show(ui, |plot| {
            let response = plot.response();
            let moves = (response.dragged() && !self.is_pickable)
                || (response.hovered() && plot.ctx().input(|input| input.zoom_delta()) != 1.0);
            is_zoomed = (is_zoomed || moves) && !response.double_clicked();
            if !is_zoomed {
                plot.set_plot_bounds(PlotBounds::from_min_max([frame.x[0], frame.y[0]], [frame.x[1], frame.y[1]]));
            }
            if let Some(texture) = &texture {
                let middle = PlotPoint::new(frame.x[0].midpoint(frame.x[1]), frame.y[0].midpoint(frame.y[1]));
                plot.image(
                    egui_plot::PlotImage::new(
                        "",
                        texture,
                        middle,
                        [(frame.x[1] - frame.x[0]) as f32, (frame.y[1] - frame.y[0]) as f32],
                    )
                    .allow_hover(false),
                );
            }
            let columns = if is_zoomed { 4096 } else { size.x as usize / 3 };
            figure.series.iter().for_each(|series| draw(plot, figure, &frame, series, columns, dark));
        });
        ui.data_mut(|data| data.insert_temp(id, is_zoomed));
        self.marks(ui, &frame, &shown.transform);

        let value_at = |position: Pos2| {
            let at = shown.transform.value_from_position(shown.transform.frame().clamp(position));
            [figure.x.unproject(at.x), figure.y.unproject(at.y)]
        };
        let response = shown.response.accessible_name(format!("Plot: {}", figure.title));
        if let Some(position) = response.hover_pos() {
            response.clone().on_hover_ui_at_pointer(|ui| self.hover(ui, value_at(position)));
        }
        let position = response
            .interact_pointer_pos()
            .filter(|_| self.is_pickable && (response.clicked() || response.dragged()))?;
        Some(Pick { at: value_at(position), is_drag: response.dragged() })
    }

    fn heading(&self, ui: &mut Ui, files: &mut Files) {
        let figure = self.figure;
        ui.horizontal(|ui| {
            ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
                let menu = ui.menu_button(egui::RichText::new("Export").small(), |ui| {
                    for (extension, name) in [("svg", "As SVG…"), ("png", "As PNG…"), ("csv", "Its data as CSV…")]
                    {
                        if ui.button(name).clicked() {
                            let name = format!("{}.{extension}", figures::file_stem(&figure.title));
                            let figure = figure.clone();
                            files.ask_to_save("Export the plot", name, move |path| figures::save(&figure, path));
                        }
                    }
                });
                menu.response.accessible_name(format!("Export {}", figure.title));
                ui.with_layout(egui::Layout::left_to_right(egui::Align::Center), |ui| {
                    ui.add(egui::Label::new(egui::RichText::new(&figure.title).strong()).truncate())
                });
            });
        });
        if self.has_legend {
            ui.horizontal_wrapped(|ui| {
                ui.spacing_mut().item_spacing = vec2(4.0, 1.0);
                ui.spacing_mut().interact_size.y = 14.0;
                if let Some(raster) = &figure.raster {
                    let ramp = |share| theme::rgb(raster.ramp(share, false));
                    crate::ui::drawing::pictures::colour_bar(
                        ui,
                        160.0,
                        &text::short(raster.levels[0]),
                        &format!("≥ {}", text::short(raster.levels[1])),
                        ramp,
                    );
                    ui.small("   × diverged   ");
                }
                for series in figure.series.iter().filter(|series| !series.name.is_empty()) {
                    if ui.available_size_before_wrap().x < 34.0 + 6.5 * series.name.chars().count() as f32 {
                        ui.end_row();
                    }
                    widgets::swatch(ui, series.colour, series.style);
                    ui.add(egui::Label::new(egui::RichText::new(format!("{}  ", series.name)).small()).extend());
                }
            });
        }
    }

    fn marks(&self, ui: &Ui, frame: &Frame, transform: &PlotTransform) {
        let area = *transform.frame();
        let font = TextStyle::Small.resolve(ui.style());
        let painter = ui.painter_at(area);
        let mut lines_used = 0.0;
        for series in &self.figure.series {
            let colour = theme::paint(ui, series.colour);
            for (index, mark) in series.marks.iter().enumerate() {
                let Some([x, y]) = self.figure.project(frame, mark.at) else { continue };
                let mut at = transform.position_from_point(&PlotPoint::new(x, y));
                at.y = at.y.max(area.top() + 8.0);
                let label = |at: Pos2| {
                    let (anchor, side) = if at.x > area.center().x {
                        (egui::Align2::RIGHT_CENTER, -9.0)
                    } else {
                        (egui::Align2::LEFT_CENTER, 9.0)
                    };
                    // Only the newest is written out; hovering tells of the others.
                    if index + 1 == series.marks.len() {
                        painter.text(at + vec2(side, 0.0), anchor, text::excerpt(&mark.text, 32), font.clone(), colour);
                    }
                };
                match mark.kind {
                    MarkKind::Head => {
                        painter.circle(at, 4.5, colour, Stroke::new(1.0, ui.visuals().extreme_bg_color));
                    }
                    MarkKind::KnobChange => {
                        painter.add(diamond(at, ui.visuals().extreme_bg_color, colour));
                        label(at - vec2(0.0, 10.0));
                    }
                    MarkKind::Diverged => {
                        painter.extend([3.5, -3.5].map(|lean| {
                            Shape::line_segment([at - vec2(lean, 3.5), at + vec2(lean, 3.5)], Stroke::new(1.5, colour))
                        }));
                        label(at + vec2(0.0, 13.0 * lines_used));
                    }
                }
            }
            lines_used += f32::from(
                series.marks.last().is_some_and(|mark| mark.kind == MarkKind::Diverged && !mark.text.is_empty()),
            );
        }
    }

    fn hover(&self, ui: &mut Ui, [x, y]: [f64; 2]) {
        let figure = self.figure;
        let place = |[x, y]: [f64; 2]| {
            format!("{} {}, {} {}", figure.x.label, figure.x.show(x), figure.y.label, figure.y.show(y))
        };
        ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
        if let Some(cell) = figure.cell_at([x, y]) {
            let value = if cell[2] == f64::INFINITY { "diverged".into() } else { text::short(cell[2]) };
            ui.label(format!(
                "{}\n{}: {value}",
                place([cell[0], cell[1]]),
                figure.raster.as_ref().map_or("", |raster| &raster.label)
            ));
            return;
        }
        let is_curve = |series: &&Series| {
            !series.name.is_empty()
                && !matches!(series.style, Style::Dots(_))
                && series.points.is_sorted_by(|a, b| a[0] <= b[0])
        };
        ui.strong(if self.group.is_some() {
            format!("{} {}", figure.x.label, figure.x.show(if x > 100.0 { x.round() } else { x }))
        } else {
            place([x, y])
        });
        for series in figure.series.iter().filter(is_curve) {
            let count = series.points.partition_point(|point| point[0] <= x);
            if count == 0 || count == series.points.len() && x > 1.03 * series.points[count - 1][0] {
                continue;
            }
            let change = series.marks.iter().rfind(|mark| mark.kind == MarkKind::KnobChange && mark.at[0] <= x);
            let since = change.map(|mark| format!("  (since {})", mark.text)).unwrap_or_default();
            ui.horizontal(|ui| {
                widgets::swatch(ui, series.colour, series.style);
                ui.label(format!("{}: {}{since}", series.name, figure.y.show(series.points[count - 1][1])));
            });
        }
    }
}

fn draw(plot: &mut PlotUi, figure: &Figure, frame: &Frame, series: &Series, columns: usize, dark: bool) {
    let colour = theme::rgb(if dark { series.colour.on_dark } else { series.colour.on_light });
    let band = figure.projected_band(frame, series);
    if band.len() > 1 {
        let [xs, lows, highs] = [0, 1, 2].map(|part| band.iter().map(|band| band[part]).collect::<Vec<_>>());
        plot.add(
            egui_plot::FilledArea::new("", &xs, &lows, &highs)
                .fill_color(colour.gamma_multiply(0.16))
                .allow_hover(false),
        );
    }
    let points = figure.projected(frame, series, columns);
    let (style, colour, width) = match series.style {
        _ if points.is_empty() => return,
        Style::Dots(radius) => {
            return plot.points(egui_plot::Points::new("", points).radius(radius).color(colour).allow_hover(false));
        }
        Style::Solid => (LineStyle::Solid, colour, 2.0),
        Style::Faint => (LineStyle::Solid, colour.gamma_multiply(0.3), 1.5),
        Style::Dashed => (LineStyle::Dashed { length: 8.0 }, colour, 1.6),
        Style::Dotted => (LineStyle::Dotted { spacing: 5.0 }, colour, 1.3),
    };
    // In a dense zigzag dashes cannot be seen, and there would be tens of thousands to draw.
    let climb: f64 = points.windows(2).map(|pair| (pair[1][1] - pair[0][1]).abs()).sum();
    let is_dense = climb > DASHED_CLIMB * (frame.y[1] - frame.y[0]);
    let (style, width) = if is_dense { (LineStyle::Solid, 1.0) } else { (style, width) };
    plot.line(egui_plot::Line::new("", points).style(style).color(colour).width(width).allow_hover(false));
}

/// The raster, resampled evenly over the frame. Kept until it or the theme changes.
fn texture(ui: &Ui, id: Id, figure: &Figure, frame: &Frame, raster: &Arc<Raster>) -> egui::TextureHandle {
    let key = (Same(raster.clone()), ui.visuals().dark_mode);
    let kept = ui.data(|data| data.get_temp::<((Same<Raster>, bool), egui::TextureHandle)>(id));
    if let Some((_, texture)) = kept.filter(|kept| kept.0 == key) {
        return texture;
    }
    // Each pixel as a place between the centres of the cells.
    let places = |edges: Vec<f64>, [low, high]: [f64; 2]| {
        let place = move |pixel: usize| {
            let at = low + (high - low) * (pixel as f64 + 0.5) / RASTER_SIDE as f64;
            let cell = edges.partition_point(|&edge| edge <= at).clamp(1, edges.len() - 1) - 1;
            let within = if raster.shading == Shading::Contours {
                (at - edges[cell]) / (edges[cell + 1] - edges[cell]) - 0.5
            } else {
                0.0
            };
            (cell as f64 + within).clamp(0.0, (edges.len() - 2) as f64)
        };
        (0..RASTER_SIDE).map(place).collect::<Vec<f64>>()
    };
    let across = places(figure.x.edges(&raster.xs), frame.x);
    let up = places(figure.y.edges(&raster.ys), frame.y);
    let colour =
        |x: f64, y: f64| raster.colour(raster.value_between(x, y), key.1).map_or(Color32::TRANSPARENT, theme::rgb);
    let pixels = up.iter().rev().flat_map(|&y| across.iter().map(move |&x| colour(x, y))).collect();
    let options =
        if raster.shading == Shading::Contours { egui::TextureOptions::LINEAR } else { egui::TextureOptions::NEAREST };
    let texture = ui.ctx().load_texture("raster", egui::ColorImage::new([RASTER_SIDE; 2], pixels), options);
    ui.data_mut(|data| data.insert_temp(id, (key, texture.clone())));
    texture
}
