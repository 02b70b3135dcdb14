//! A figure as items of egui_plot: its own for curves and bands, and ours for what it lacks.

use super::pen::{self, ScreenPen};
use crate::figure::panel::Panel;
use crate::figure::{Area, Curve, Frame, Geometry, Ink, palette};
use crate::ui::widgets::theme;
use eframe::egui::{Color32, Id, Shape, Ui};
use egui_plot::{
    FilledArea, Line, LineStyle, PlotBounds, PlotGeometry, PlotItem, PlotItemBase, PlotTransform, PlotUi, Points,
};
use std::ops::RangeInclusive;

/// A plot reaches further right than its figure's frame, to hold the curves' names or a colour bar.
#[derive(Clone, Copy)]
pub struct Gutter {
    /// The frame's share of the plot's width.
    pub frame_share: f64,
}

impl Gutter {
    pub const NONE: Self = Self { frame_share: 1.0 };

    pub fn bounds_of(self, Frame { x: [left, right], y: [bottom, top] }: Frame) -> PlotBounds {
        PlotBounds::from_min_max([left, bottom], [left + (right - left) / self.frame_share, top])
    }

    pub fn across(self, (left, right): (f64, f64)) -> [f64; 2] {
        [left, left + (right - left) * self.frame_share]
    }

    pub fn frame_of(self, bounds: &PlotBounds) -> Frame {
        let ([left, bottom], [right, top]) = (bounds.min(), bounds.max());
        Frame { x: self.across((left, right)), y: [bottom, top] }
    }

    /// The panel as the plot has placed and zoomed it.
    pub fn placed<'a>(self, panel: &Panel<'a>, transform: &PlotTransform) -> Panel<'a> {
        let whole = pen::area(*transform.frame());
        let mut panel = panel.clone();
        panel.painter.area = Area { width: whole.width * self.frame_share, ..whole };
        panel.painter.frame = self.frame_of(transform.bounds());
        panel
    }
}

/// The raster and drawings beneath the curves, or the marks and labels above them.
struct Layer<'a> {
    base: PlotItemBase,
    panel: Panel<'a>,
    gutter: Gutter,
    is_on_top: bool,
    /// Names its textures.
    id: Id,
}

impl PlotItem for Layer<'_> {
    fn shapes(&self, ui: &Ui, transform: &PlotTransform, shapes: &mut Vec<Shape>) {
        let panel = self.gutter.placed(&self.panel, transform);
        let mut pen = ScreenPen::new(ui, self.id);
        if self.is_on_top {
            let whole = pen::area(*transform.frame());
            let gutter = Area::between([panel.painter.area.right(), whole.top], [whole.right(), whole.bottom()]);
            panel.foreground(&mut pen, |pen| pen.quad(gutter.corners(), Ink::fill(palette::CANVAS, 1.0)));
        } else {
            panel.painter.background(&mut pen);
        }
        shapes.extend(pen.into_shapes());
    }

    fn initialize(&mut self, _: RangeInclusive<f64>) {}

    fn color(&self) -> Color32 {
        Color32::TRANSPARENT
    }

    fn geometry(&self) -> PlotGeometry<'_> {
        PlotGeometry::None
    }

    fn bounds(&self) -> PlotBounds {
        PlotBounds::NOTHING
    }

    fn base(&self) -> &PlotItemBase {
        &self.base
    }

    fn base_mut(&mut self) -> &mut PlotItemBase {
        &mut self.base
    }
}

/// A run's lines have its number as their identity, so that the plot can tell whose is under the pointer.
fn add_curve(plot: &mut PlotUi, Curve { geometry, ink, owner }: Curve, is_dark: bool) {
    let colour = theme::rgb(ink.colour.on(is_dark)).gamma_multiply(ink.opacity as f32);
    match geometry {
        Geometry::Band(band) => {
            let [xs, lows, highs] = [0, 1, 2].map(|part| band.iter().map(|row| row[part]).collect::<Vec<f64>>());
            plot.add(FilledArea::new("", &xs, &lows, &highs).fill_color(colour));
        }
        Geometry::Dots(points, radius) => {
            plot.points(Points::new("", points).color(colour).radius(radius as f32).allow_hover(false));
        }
        Geometry::Line(points) => {
            let (style, width) = match ink.dashes {
                None => (LineStyle::Solid, ink.width),
                // The width is then the dots' radius.
                Some([dash, gap]) if gap > dash => {
                    (LineStyle::Dotted { spacing: (dash + gap) as f32 }, 0.6 * ink.width)
                }
                Some([dash, _]) => (LineStyle::Dashed { length: dash as f32 }, ink.width),
            };
            // As a band, a line would be thin where it is steep.
            let line = Line::new("", points).stroke((width as f32, colour)).style(style).allow_band(false);
            plot.line(line.id(owner).allow_hover(owner.is_some()));
        }
    }
}

pub fn add<'a>(plot: &mut PlotUi<'a>, panel: &Panel<'a>, gutter: Gutter, id: Id) {
    let is_dark = plot.ctx().theme() == eframe::egui::Theme::Dark;
    let layer =
        |is_on_top| Layer { base: PlotItemBase::new(String::new()), panel: panel.clone(), gutter, is_on_top, id };
    plot.add(layer(false));
    panel.painter.curves().into_iter().for_each(|curve| add_curve(plot, curve, is_dark));
    plot.add(layer(true));
}
