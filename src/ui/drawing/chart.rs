//! Shows a [`Figure`]. egui_plot draws the axes, in projected coordinates, and the figure's own painter the rest.

use super::look::Look;
use super::pen::{self, ScreenPen};
use super::{export, legend};
use crate::figure::page::Page;
use crate::figure::{Axis, Figure, Frame, Layout, MarkKind, Painter, Series, Style, palette};
use crate::text;
use crate::ui::widgets;
use crate::ui::widgets::{highlight, theme};
use eframe::egui::{self, Color32, Id, Pos2, Rect, Response, RichText, Shape, Stroke, TextStyle, Ui, Vec2, vec2};
use egui_plot::{AxisHints, GridInput, GridMark, PlotBounds};

/// A line within this many points of the pointer highlights its run.
const NEAR: f64 = 6.0;

/// It fills the space that is left.
pub struct Chart<'a> {
    figure: &'a Figure,
    /// Charts of one group share their cursor.
    group: Option<&'a str>,
    /// Stands for the title in its identity, if the title changes as it plays.
    name: Option<&'a str>,
    /// For a hover over the title.
    help: Option<&'a str>,
    has_legend: bool,
    is_pickable: bool,
}

/// A place that was clicked or dragged over, in the figure's own units.
pub struct Pick {
    pub at: [f64; 2],
    /// Where the button was pressed.
    pub from: [f64; 2],
    pub is_drag: bool,
    /// Since the last frame, in points.
    pub motion: Vec2,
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
        Self { figure, group: None, name: None, help: None, has_legend: false, is_pickable: false }
    }

    pub fn linked(self, group: &'a str) -> Self {
        Self { group: Some(group), ..self }
    }

    pub fn named(self, name: &'a str) -> Self {
        Self { name: Some(name), ..self }
    }

    pub fn explained(self, help: &'a str) -> Self {
        Self { help: Some(help), ..self }
    }

    pub fn with_legend(self) -> Self {
        Self { has_legend: true, ..self }
    }

    pub fn pickable(self, is_pickable: bool) -> Self {
        Self { is_pickable, ..self }
    }

    pub fn show(self, ui: &mut Ui) -> Option<Pick> {
        let id = ui.scope_id().with((self.name.unwrap_or(&self.figure.title), &self.figure.x.label));
        let mut look: Look = ui.data(|data| data.get_temp(id)).unwrap_or_default();
        let figure = &*look.applied(self.figure);
        self.heading(ui, &mut look, figure);
        if self.has_legend {
            legend::ui(ui, figure);
        }
        let (response, rect, frame) =
            if figure.layout == Layout::Diagram { blank(ui, id, figure) } else { self.axes(ui, id, figure) };
        let text_size = TextStyle::Small.resolve(ui.style()).size.into();
        let painter =
            Painter { figure, frame, area: pen::area(rect), text_size, highlighted: highlight::get(ui.ctx()) };
        painter.paint(&mut ScreenPen::new(ui, id));
        legend::warn(ui, rect, figure, look.is_zoomed());
        if figure.layout != Layout::Diagram {
            look.steer(&response, rect, figure, frame, !self.is_pickable);
        }
        ui.data_mut(|data| data.insert_temp(id, look));

        let value_at = |position: Pos2| {
            let share = (rect.clamp(position) - rect.left_bottom()) / rect.size();
            let along =
                |axis: &Axis, [low, high]: [f64; 2], share: f32| axis.unproject(low + (high - low) * f64::from(share));
            [along(&figure.x, frame.x, share.x), along(&figure.y, frame.y, -share.y)]
        };
        let mut response = response.accessible_name(format!("Plot: {}", figure.title));
        if self.is_pickable {
            response = response.on_hover_cursor(egui::CursorIcon::PointingHand);
        }
        if let Some(position) = response.hover_pos().filter(|_| figure.layout != Layout::Diagram) {
            nearest_owner(&painter, position).into_iter().for_each(|owner| highlight::set(ui.ctx(), owner));
            response.clone().on_hover_ui_at_pointer(|ui| self.hover(ui, value_at(position)));
        }
        let position = response
            .interact_pointer_pos()
            .filter(|_| self.is_pickable && (response.clicked() || response.dragged()))?;
        let from = ui.input(|input| input.pointer.press_origin()).unwrap_or(position);
        Some(Pick {
            at: value_at(position),
            from: value_at(from),
            is_drag: response.dragged(),
            motion: response.drag_delta(),
        })
    }

    /// Returns where the frame lies, and what it shows.
    fn axes(&self, ui: &mut Ui, id: Id, figure: &Figure) -> (Response, Rect, Frame) {
        let room = ui.available_size().max(vec2(80.0, 60.0));
        // What the axes take is known only once they are drawn.
        let margins_id = id.with("margins");
        let margins: Vec2 = ui.data(|data| data.get_temp(margins_id)).unwrap_or(vec2(58.0, 38.0));
        let (frame, [width, height]) = figure.fitted(pen::point((room - margins).max(Vec2::splat(20.0)).to_pos2()));
        let size = vec2(width as f32, height as f32) + margins;
        let text_size = TextStyle::Small.resolve(ui.style()).size;
        let wanted = [size.x / (7.7 * text_size), size.y / (5.0 * text_size)].map(|count| (count as usize).clamp(3, 9));
        let name = |axis: &Axis, words: &str| {
            RichText::new(words).color(theme::paint(ui, axis.colour.unwrap_or(palette::INK)))
        };
        // The title names the quantity, unless it says more.
        let y_name = name(&figure.y, if figure.y.label == figure.title { "" } else { &figure.y.label });
        let mut plot = egui_plot::Plot::new(id)
            .width(size.x)
            .height(size.y)
            .custom_x_axes(vec![hints(
                ui,
                AxisHints::new_x().label(name(&figure.x, &figure.x.label)),
                &figure.x,
                wanted[0],
            )])
            .custom_y_axes(vec![hints(ui, AxisHints::new_y().label(y_name).min_thickness(38.0), &figure.y, wanted[1])])
            .x_grid_spacer(grid_marks(&figure.x, wanted[0]))
            .y_grid_spacer(grid_marks(&figure.y, wanted[1]))
            .grid_color(theme::paint(ui, palette::MUTED).gamma_multiply(0.35))
            .show_grid(figure.raster.is_none())
            .show_y(false)
            .show_x(self.group.is_some())
            .label_formatter(|_| None)
            .allow_scroll(false)
            .allow_zoom(false)
            .allow_drag(false)
            .allow_boxed_zoom(false)
            .allow_axis_zoom_drag(false)
            .allow_double_click_reset(false);
        if let Some(group) = self.group {
            plot = plot.link_cursor(Id::unique(group), [true, false]);
        }
        let bounds = PlotBounds::from_min_max([frame.x[0], frame.y[0]], [frame.x[1], frame.y[1]]);
        let shown = ui.horizontal_top(|ui| {
            ui.add_space(((room.x - size.x) / 2.0).max(0.0));
            plot.show(ui, |plot| plot.set_plot_bounds(bounds))
        });
        let rect = *shown.inner.transform.frame();
        if (size - rect.size() - margins).length() > 1.0 {
            ui.data_mut(|data| data.insert_temp(margins_id, size - rect.size()));
            if figure.layout != Layout::Plot {
                ui.ctx().request_repaint();
            }
        }
        (shown.inner.response, rect, frame)
    }

    fn heading(&self, ui: &mut Ui, look: &mut Look, figure: &Figure) {
        let title = egui::Label::new(RichText::new(&figure.title).strong()).truncate();
        let row = |ui: &mut Ui| {
            if !theme::is_presenting(ui.ctx()) {
                let small = |words: &str| RichText::new(words).size(11.0);
                if ui.button(small("Export")).accessible_name(format!("Export {}", figure.title)).clicked() {
                    export::request(ui.ctx(), Page::of(figure.clone()));
                }
                if figure.layout != Layout::Diagram {
                    let menu = ui.menu_button(small("Axes"), |ui| look.menu(ui, self.figure));
                    menu.response.accessible_name(format!("Axes of {}", figure.title));
                }
            }
            let title = ui.with_layout(egui::Layout::left_to_right(egui::Align::Center), |ui| ui.add(title)).inner;
            if let Some(help) = self.help {
                title.on_hover_text(help);
            }
        };
        ui.horizontal(|ui| ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), row));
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

/// The room for a figure without axes.
fn blank(ui: &mut Ui, id: Id, figure: &Figure) -> (Response, Rect, Frame) {
    let (_, rect) = ui.allocate_space(ui.available_size().max(vec2(80.0, 60.0)));
    let response = ui.interact(rect, id, egui::Sense::click_and_drag());
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Image, true, &figure.title));
    ui.painter().rect_filled(rect, 2.0, ui.visuals().extreme_bg_color);
    (response, rect, figure.fitted(pen::point(rect.size().to_pos2())).0)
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
