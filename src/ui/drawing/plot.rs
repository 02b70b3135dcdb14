//! A figure in an egui_plot `Plot`, which pans, zooms and links it. The plot works in projected coordinates, so a
//! logarithmic axis is a linear one with our ticks.

use super::items::{self, Gutter};
use super::pen::{self, ScreenPen};
use crate::figure::panel::{self, Panel, PanelStyle};
use crate::figure::{Axis, Figure, Frame, Layout, Painter, Tick, ZoomLimits, palette};
use crate::ui::widgets::{highlight, theme};
use eframe::egui::{self, Id, PointerButton, Rect, Response, Sense, Ui, Vec2};
use egui_plot::{AxisHints, Bar, BarChart, GridInput, GridMark, ItemId, Plot, PlotMemory, PlotUi};
use std::cell::RefCell;

/// Scrolling by so many points zooms by a factor of e.
const SCROLL_TO_ZOOM: f32 = 200.0;

pub struct FigurePlot<'a> {
    pub figure: &'a Figure,
    pub id: Id,
    /// Plots of one group share their range across, and their cursor.
    pub group: Option<Id>,
    /// Whether the first button is for picking, so that the middle one pans.
    pub is_pickable: bool,
}

pub struct Shown<'a> {
    pub response: Response,
    /// With the frame and the area that the plot had.
    pub painter: Painter<'a>,
    pub is_zoomed: bool,
}

/// Hands an axis's ticks to egui_plot, which asks for their places and for their labels apart.
struct Ticks<'a> {
    axis: &'a Axis,
    /// In sizes of the text.
    length: f64,
    is_across: bool,
    last: RefCell<Vec<Tick>>,
}

impl Ticks<'_> {
    fn marks(&self, range: [f64; 2]) -> Vec<GridMark> {
        let ticks = panel::ticks(self.axis, range, self.length, self.is_across);
        // egui_plot fades and drops the ticks whose step is small, and ours have room already.
        let marks = ticks.iter().map(|tick| GridMark { value: tick.at, step_size: range[1] - range[0] }).collect();
        self.last.replace(ticks);
        marks
    }

    fn hints(&self, ui: &Ui, thickness: f32) -> Vec<AxisHints<'_>> {
        let label = |mark: GridMark, _: &_| {
            self.last
                .borrow()
                .iter()
                .find(|tick| tick.at == mark.value)
                .map_or(String::new(), |tick| tick.label.clone())
        };
        let hints = if self.is_across { AxisHints::new_x() } else { AxisHints::new_y() };
        let hints = hints.formatter(label).label_spacing(0.0..=1.0).min_thickness(thickness);
        vec![hints.tick_label_font(theme::small(ui)).tick_label_color(theme::paint(ui, palette::MUTED))]
    }
}

/// It shows `home` until it is panned or zoomed.
fn base<'a>(id: Id, size: Vec2, gutter: Gutter, home: Frame) -> Plot<'a> {
    let bounds = gutter.bounds_of(home);
    let ([left, bottom], [right, top]) = (bounds.min(), bounds.max());
    let plot = Plot::new(id).id(id).width(size.x).height(size.y).show_background(false).allow_scroll(false);
    plot.default_x_bounds(left, right).default_y_bounds(bottom, top)
}

/// For a picture that has no axes and cannot be zoomed.
fn fixed<'a>(id: Id, size: Vec2, frame: Frame) -> Plot<'a> {
    let plot = base(id, size, Gutter::NONE, frame).reset().sense(Sense::hover());
    let plot = plot.show_axes(false).show_grid(false).show_x(false).show_y(false);
    plot.allow_drag(false).allow_zoom(false).allow_boxed_zoom(false)
}

fn still(ui: &mut Ui, id: Id, panel: &Panel, sense: Sense) -> Response {
    let rect = pen::rect(panel.painter.area);
    let plot = fixed(id, rect.size(), panel.painter.frame).sense(sense);
    plot.show(&mut child(ui, id, rect), |plot| items::add(plot, panel, Gutter::NONE, id)).response
}

/// Level bars, without axes.
pub fn bars(ui: &mut Ui, id: Id, rect: Rect, frame: Frame, bars: Vec<Bar>) {
    let chart = BarChart::new("", bars).horizontal();
    fixed(id, rect.size(), frame).show(&mut child(ui, id, rect), |plot| plot.add(chart));
}

fn child(ui: &mut Ui, id: Id, rect: Rect) -> Ui {
    ui.new_child(egui::UiBuilder::new().scope_id(id.with("place")).max_rect(rect).layout(egui::Layout::default()))
}

/// A diagram keeps its proportions, and anything else is stretched to fill the place.
pub fn thumbnail(ui: &mut Ui, id: Id, figure: &Figure, place: Rect) {
    let area = pen::area(place);
    let frame =
        if figure.layout == Layout::Diagram { figure.filling([area.width, area.height]) } else { figure.frame() };
    still(ui, id, &Panel::bare(Painter { figure, frame, area, text_size: 8.5, highlighted: None }), Sense::hover());
}

/// Undoes all panning and zooming, in its group too.
pub fn show_all(ui: &Ui, id: Id) {
    ui.data_mut(|data| data.remove::<PlotMemory>(id));
}

/// Whether the wheel or a pinch is at work on it.
fn is_scrolled(ui: &Ui, rect: Rect) -> bool {
    ui.rect_contains_pointer(rect) && ui.input(|input| input.smooth_scroll_delta.y != 0.0 || input.zoom_delta() != 1.0)
}

/// The wheel zooms, where egui_plot would have it pan.
fn zoom_by_wheel(plot: &mut PlotUi, most: f64) {
    let scroll = plot.ctx().input_mut(|input| std::mem::take(&mut input.smooth_scroll_delta.y));
    if scroll != 0.0 {
        plot.zoom_bounds_around_hovered(Vec2::splat((scroll / SCROLL_TO_ZOOM).exp().min(most as f32)));
    }
}

impl<'a> FigurePlot<'a> {
    fn panel(&self, ui: &Ui, room: Rect, range_up: [f64; 2]) -> Panel<'a> {
        let figure = self.figure;
        let style = PanelStyle {
            text_size: theme::small(ui).size.into(),
            indent: panel::indent(&figure.y, range_up),
            // The title names the quantity, unless it says more.
            names_y: figure.y.label != figure.title,
            names_curves: true,
            keeps_raster_whole: false,
        };
        let mut panel = Panel::new(figure, pen::area(room), style);
        panel.painter.highlighted = highlight::get(ui.ctx());
        panel
    }

    /// With the look and the gestures that all our plots have.
    fn dressed<'p>(&self, ui: &Ui, plot: Plot<'p>) -> Plot<'p> {
        let plot = plot.show_grid(panel::grid(self.figure)).grid_spacing(0.0..=1.0);
        let plot = plot.grid_color(theme::paint(ui, palette::GRID)).cursor_color(theme::paint(ui, theme::OUTLINE));
        let plot = plot.sense(Sense::CLICK | Sense::DRAG).show_y(false).show_crosshair(self.group.is_some());
        let plot = match self.is_pickable {
            true => plot.pan_pointer_button(PointerButton::Middle).allow_double_click_reset(false),
            false => plot,
        };
        match self.group {
            Some(group) => plot.link_axis(group, [true, false]).link_cursor(group, [true, false]),
            None => plot,
        }
    }

    pub fn show(self, ui: &mut Ui, room: Rect) -> Shown<'a> {
        let Self { figure, id, .. } = self;
        let memory = PlotMemory::load(ui.ctx(), id);
        let moved = memory.as_ref().filter(|memory| !memory.auto_bounds.all());
        let range_up =
            moved.map_or_else(|| figure.frame().y, |memory| [memory.bounds().min()[1], memory.bounds().max()[1]]);
        let mut panel = self.panel(ui, room, range_up);
        if figure.layout == Layout::Diagram {
            return Shown {
                response: still(ui, id, &panel, Sense::CLICK | Sense::DRAG),
                painter: panel.painter,
                is_zoomed: false,
            };
        }
        let Painter { frame: home, area, text_size, .. } = panel.painter;
        let whole = room.with_min_y(area.top as f32);
        let gutter = Gutter { frame_share: (area.width / (f64::from(room.right()) - area.left)).min(1.0) };
        let limits = std::cell::LazyCell::new(|| ZoomLimits::new(figure, home));
        let moved = moved.map(|memory| {
            let last = gutter.frame_of(memory.bounds());
            let pick = |is_auto: bool, home, last| if is_auto { home } else { last };
            let wanted =
                Frame { x: pick(memory.auto_bounds.x, home.x, last.x), y: pick(memory.auto_bounds.y, home.y, last.y) };
            let confined = limits.confined(wanted);
            let is_settled =
                confined.agrees_with(wanted) == [true; 2] && memory.auto_bounds == confined.agrees_with(home).into();
            (confined, is_settled)
        });
        panel.painter.frame = moved.map_or(home, |(frame, _)| frame);
        let is_scrolled = is_scrolled(ui, whole);
        let room_to_zoom = if is_scrolled { limits.room_to_zoom(panel.painter.frame) } else { 1.0 };

        let [across, up] =
            [(&figure.x, area.width, true), (&figure.y, area.height, false)].map(|(axis, length, is_across)| Ticks {
                axis,
                length: length / text_size,
                is_across,
                last: RefCell::default(),
            });
        let plot = self
            .dressed(ui, base(id, whole.size(), gutter, home))
            .allow_zoom(room_to_zoom > 1.001 || ui.input(|input| input.zoom_delta() < 1.0))
            .x_grid_spacer(|GridInput { bounds, .. }| across.marks(gutter.across(bounds)))
            .y_grid_spacer(|GridInput { bounds, .. }| up.marks(bounds.into()))
            .custom_x_axes(across.hints(ui, room.bottom() - area.bottom() as f32))
            .custom_y_axes(up.hints(ui, area.left as f32 - room.left()));
        let plotted = plot.show(&mut child(ui, id, whole), |plot| {
            match moved {
                _ if memory.is_none() => plot.set_auto_bounds(true),
                Some((confined, false)) => {
                    plot.set_plot_bounds(gutter.bounds_of(confined));
                    plot.set_auto_bounds(confined.agrees_with(home));
                }
                _ => {}
            }
            if is_scrolled {
                zoom_by_wheel(plot, room_to_zoom);
            }
            items::add(plot, &panel, gutter, id);
        });

        let placed = gutter.placed(&panel, &plotted.transform);
        let mut pen = ScreenPen::new(ui, id);
        placed.name_axes(&mut pen);
        pen.flush();
        let frame = placed.painter.frame;
        let is_zoomed = frame.agrees_with(home) != [true; 2];
        if is_zoomed && limits.confined(frame).agrees_with(frame) != [true; 2] {
            ui.ctx().request_discard("a plot was moved past its limits");
        }
        // The curves were thinned for the frame from before this move.
        if frame.agrees_with(panel.painter.frame) != [true; 2] {
            ui.ctx().request_repaint();
        }
        let mut owners = figure.series.iter().filter_map(|series| series.owner);
        if let Some(owner) =
            plotted.hovered_plot_item.and_then(|item| owners.find(|&owner| ItemId::new(Some(owner)) == item))
        {
            highlight::set(ui.ctx(), owner);
        }
        Shown { response: plotted.response, painter: placed.painter, is_zoomed }
    }
}
