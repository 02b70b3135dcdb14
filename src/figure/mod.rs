//! Plots as data. A [`Figure`] is painted with a [`Pen`] for SVG, PNG and PDF. The window hands its curves to egui_plot,
//! and paints the rest with a pen of its own.

mod annotations;
mod axis;
mod drawing;
pub mod font;
mod labels;
mod names;
pub mod page;
mod painter;
pub mod palette;
pub mod panel;
pub mod pdf;
mod pen;
mod raster;
pub mod svg;
mod zoom;

pub use axis::{Axis, Scale, Tick};
pub use drawing::{Bitmap, Drawing};
pub use names::nameable;
pub use painter::{Curve, Geometry, Painter};
pub use palette::Colour;
pub use pen::{Align, Area, Ink, Pen, Point, Text};
pub use raster::{Raster, Shading};
pub use zoom::ZoomLimits;

use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Figure {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
    /// Beneath all else.
    pub raster: Option<Arc<Raster>>,
    /// Its shapes lie beneath the series, and its words and arrows above them.
    pub drawings: Vec<Drawing>,
    pub layout: Layout,
    /// What a reader must know to read it, such as what its bands are.
    pub notes: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Plot,
    /// A unit is as long across as up.
    Proportional,
    /// Likewise, and without axes.
    Diagram,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    Solid,
    /// For baselines, with dashes of this length.
    Dashed(f32),
    /// A preview, or a reference.
    Dotted,
    /// What comes after the moment on the timeline.
    Faint,
    /// Unconnected points of this radius.
    Dots(f32),
    /// What the picture is about.
    Bold,
}

impl Style {
    pub const DASHED: Self = Self::Dashed(5.0);
}

#[derive(Clone, Debug)]
pub struct Series {
    /// An empty name is left out of legends.
    pub name: String,
    pub colour: Colour,
    pub style: Style,
    pub points: Vec<[f64; 2]>,
    /// x, low and high.
    pub band: Vec<[f64; 3]>,
    pub marks: Vec<Mark>,
    /// Series of one run are highlighted together.
    pub owner: Option<u64>,
    /// Drawn over the others, wherever it stands in the legend.
    pub is_on_top: bool,
    /// Its name stands at its end, where there is room.
    pub is_named_at_end: bool,
}

#[derive(Clone, Debug)]
pub struct Mark {
    pub at: [f64; 2],
    pub kind: MarkKind,
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MarkKind {
    KnobChange,
    Diverged,
    /// Where a path is now.
    Head,
    /// Where a preview ends, with its value.
    End,
}

impl Series {
    pub fn new(
        name: impl Into<String>,
        colour: Colour,
        style: Style,
        points: impl IntoIterator<Item = [f64; 2]>,
    ) -> Self {
        Self {
            name: name.into(),
            colour,
            style,
            points: points.into_iter().collect(),
            band: Vec::new(),
            marks: Vec::new(),
            owner: None,
            is_on_top: false,
            is_named_at_end: false,
        }
    }

    pub fn has_diverged(&self) -> bool {
        self.marks.iter().any(|mark| mark.kind == MarkKind::Diverged)
    }

    /// With a dot on its last point.
    #[must_use]
    pub fn headed(mut self) -> Self {
        self.marks.extend(self.points.last().map(|&at| Mark { at, kind: MarkKind::Head, text: String::new() }));
        self
    }
}

/// The part of the plane that a figure shows, in projected coordinates, which are always tame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frame {
    pub x: [f64; 2],
    pub y: [f64; 2],
}

impl Frame {
    /// For each axis, whether the two are the same but for rounding.
    pub fn agrees_with(self, other: Self) -> [bool; 2] {
        let agree = |(own, other): ([f64; 2], [f64; 2])| {
            (own[0] - other[0]).abs().max((own[1] - other[1]).abs()) <= 1e-5 * (own[1] - own[0])
        };
        [(self.x, other.x), (self.y, other.y)].map(agree)
    }
}

const SUNKEN: &str = "▼ zero or less, which a log axis cannot show";

impl Figure {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self {
            title: title.into(),
            x,
            y,
            series: Vec::new(),
            raster: None,
            drawings: Vec::new(),
            layout: Layout::Plot,
            notes: Vec::new(),
        }
    }

    /// Of this width and height, with its origin at the bottom left.
    pub fn diagram(title: impl Into<String>, size: [f64; 2]) -> Self {
        let [x, y] = size.map(|side| Axis::linear("").within([0.0, side]));
        Self { layout: Layout::Diagram, ..Self::new(title, x, y) }
    }

    #[must_use]
    pub fn drawing(mut self, drawings: impl IntoIterator<Item = Drawing>) -> Self {
        self.drawings.extend(drawings);
        self
    }

    #[must_use]
    pub fn noting(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    /// With the series of an earlier state of itself, where they differ, in grey beneath its own.
    #[must_use]
    pub fn over(&self, earlier: &Self) -> Self {
        let changed = earlier.series.iter().filter(|old| self.series.iter().all(|new| new.points != old.points));
        let grey = |(index, old): (usize, &Series)| {
            let name = if index == 0 { "before" } else { "" };
            let style = if old.style == Style::Bold { Style::Solid } else { old.style };
            Series { marks: old.marks.clone(), ..Series::new(name, palette::MUTED, style, old.points.clone()) }
        };
        let own = self.series.iter().map(|series| Series { is_on_top: true, ..series.clone() });
        Self { series: own.chain(changed.enumerate().map(grey)).collect(), ..self.clone() }
    }

    /// Whether some value is zero or less on a logarithmic axis.
    pub fn has_sunken_values(&self) -> bool {
        self.y.scale == Scale::Log && self.series.iter().flat_map(|series| &series.points).any(|point| point[1] <= 0.0)
    }

    /// The notes, and what its marks mean.
    pub fn explanations(&self) -> Vec<String> {
        let has = |kind| self.series.iter().flat_map(|series| &series.marks).any(|mark| mark.kind == kind);
        let marks = [
            (has(MarkKind::KnobChange), "◇ a knob was changed"),
            (has(MarkKind::Diverged), "× diverged"),
            (self.has_sunken_values(), SUNKEN),
        ];
        self.notes.iter().cloned().chain(marks.into_iter().filter(|mark| mark.0).map(|mark| mark.1.into())).collect()
    }

    pub fn has_contours(&self) -> bool {
        self.raster.as_ref().is_some_and(|raster| matches!(raster.shading, Shading::Contours(_)))
    }

    /// The frame with which it fills this much room.
    pub fn filling(&self, room: [f64; 2]) -> Frame {
        let frame = self.frame();
        let unit = (room[0] / (frame.x[1] - frame.x[0])).min(room[1] / (frame.y[1] - frame.y[0]));
        let widened =
            |[low, high]: [f64; 2], side: f64| [-0.5, 0.5].map(|half| low.midpoint(high) + half * side / unit);
        match self.layout {
            Layout::Plot => frame,
            _ => Frame { x: widened(frame.x, room[0]), y: widened(frame.y, room[1]) },
        }
    }

    /// The size that it takes of this much room on a page, where a raster cannot be drawn again to fill more.
    pub fn fitted(&self, room: [f64; 2]) -> [f64; 2] {
        if self.layout == Layout::Plot || self.raster.is_none() {
            return room;
        }
        let frame = self.frame();
        let spans = [frame.x, frame.y].map(|[low, high]| high - low);
        spans.map(|span| span * (room[0] / spans[0]).min(room[1] / spans[1]))
    }

    #[must_use]
    pub fn with(mut self, series: impl IntoIterator<Item = Series>) -> Self {
        self.series.extend(series);
        self
    }

    pub fn frame(&self) -> Frame {
        if let Some(raster) = &self.raster {
            let xs = self.x.edges(&raster.xs);
            let ys = self.y.edges(&raster.ys);
            return Frame { x: self.x.zoomed([xs[0], xs[xs.len() - 1]]), y: self.y.zoomed([ys[0], ys[ys.len() - 1]]) };
        }
        let points = || self.series.iter().flat_map(|series| &series.points);
        let bands = self.series.iter().flat_map(|series| &series.band).flat_map(|band| [band[1], band[2]]);
        Frame {
            x: self.x.span(points().map(|point| point[0])),
            y: self.y.span(points().map(|point| point[1]).chain(bands)),
        }
    }

    /// The x, y and value of the raster's cell at a point.
    pub fn cell_at(&self, [x, y]: [f64; 2]) -> Option<[f64; 3]> {
        let raster = self.raster.as_ref()?;
        if self.has_contours() {
            return Some([x, y, raster.value_at([x, y])]);
        }
        let (column, x) = self.x.nearest(&raster.xs, x);
        let (row, y) = self.y.nearest(&raster.ys, y);
        Some([x, y, raster.values[row * raster.xs.len() + column]])
    }

    /// `None` for NaN. Zero on a log axis lands on the frame, and a huge value outside it.
    pub fn project(&self, frame: &Frame, [x, y]: [f64; 2]) -> Option<[f64; 2]> {
        Some([self.x.place(x, frame.x)?, self.y.place(y, frame.y)?])
    }

    /// A series' stretches between the values that cannot be drawn. A long one is thinned to the least and
    /// the greatest point in each of this many columns.
    pub fn projected(&self, frame: &Frame, series: &Series, columns: usize) -> Vec<Vec<[f64; 2]>> {
        let is_curve = !matches!(series.style, Style::Dots(_)) && series.points.is_sorted_by(|a, b| a[0] <= b[0]);
        let is_gap = |point: &[f64; 2]| {
            [self.x.project(point[0]), self.y.project(point[1])]
                .iter()
                .any(|at| at.is_nan() || *at == f64::NEG_INFINITY)
        };
        let column = |point: &[f64; 2]| {
            ((self.x.project(point[0]) - frame.x[0]) / (frame.x[1] - frame.x[0]) * columns as f64).floor() as i64
        };
        let thinned = |points: &[[f64; 2]]| {
            let mut kept = vec![points[0]];
            for points in points.chunk_by(|a, b| column(a) == column(b)) {
                let low = points.iter().min_by(|a, b| a[1].total_cmp(&b[1]));
                let high = points.iter().max_by(|a, b| a[1].total_cmp(&b[1]));
                let in_order =
                    |(&low, &high): (&[f64; 2], &[f64; 2])| if low[0] <= high[0] { [low, high] } else { [high, low] };
                kept.extend(low.zip(high).into_iter().flat_map(in_order));
            }
            kept.extend(points.last());
            kept.dedup();
            kept
        };
        let stretch = |points: &[[f64; 2]]| {
            let kept = if is_curve && series.points.len() > 2 * columns { thinned(points) } else { points.to_vec() };
            kept.into_iter().filter_map(|point| self.project(frame, point)).collect()
        };
        series.points.split(is_gap).filter(|points| !points.is_empty()).map(stretch).collect()
    }

    /// A series' band as projected x, low and high.
    pub fn projected_band(&self, frame: &Frame, series: &Series) -> Vec<[f64; 3]> {
        let project = |&[x, low, high]: &[f64; 3]| {
            Some([self.x.place(x, frame.x)?, self.y.place(low, frame.y)?, self.y.place(high, frame.y)?])
        };
        series.band.iter().filter_map(project).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_value_breaks_a_plot() {
        let wild = [0.0, f64::NAN, 1e300, -1e300, f64::INFINITY, f64::NEG_INFINITY, 5e-324, f64::MAX, 1.0];
        for scale in [Scale::Log, Scale::Linear, Scale::Share] {
            for values in wild.chunks(1).chain(wild.windows(3)).chain([&wild[..], &[]]) {
                let series = Series::new(
                    "a <b> & \"c\" \u{1}",
                    palette::INK,
                    Style::Solid,
                    (0..).zip(values).map(|(x, &y)| [f64::from(x), y]),
                );
                let figure = Figure::new("t", Axis::linear("x"), Axis::new("y", scale)).with([series.headed()]);
                let frame = figure.frame();
                assert!(frame.y[0] < frame.y[1], "{values:?}");
                assert!(
                    figure
                        .projected(&frame, &figure.series[0], 100)
                        .concat()
                        .as_flattened()
                        .iter()
                        .all(|value| value.abs() < 1e35)
                );
                assert!(figure.y.ticks(frame.y, 6).len() < 200);
                let page = page::Page::of(figure);
                assert!(svg::parse(&svg::render(&page)).is_ok() && pdf::render(&page).starts_with(b"%PDF"));
            }
        }
    }

    #[test]
    fn a_log_axis_leaves_out_and_marks_what_it_cannot_show() {
        let series =
            Series::new("", palette::INK, Style::Solid, [[0.0, 1.0], [1.0, 0.1], [2.0, -2.0], [3.0, 0.0], [4.0, 10.0]]);
        let figure = Figure::new("", Axis::linear(""), Axis::log("")).with([series]);
        let stretches = figure.projected(&figure.frame(), &figure.series[0], 100);
        assert_eq!(stretches, [vec![[0.0, 0.0], [1.0, -1.0]], vec![[4.0, 1.0]]]);
        assert_eq!(figure.explanations(), [SUNKEN]);
    }

    #[test]
    fn a_spike_survives_thinning_to_pixels() {
        let points = (0..8000).map(|x| [f64::from(x), if x == 4321 { 50.0 } else { f64::from(x % 7) }]);
        let figure = Figure::new("", Axis::linear(""), Axis::linear("")).with([Series::new(
            "",
            palette::INK,
            Style::Solid,
            points,
        )]);
        let thinned = figure.projected(&figure.frame(), &figure.series[0], 100).concat();
        assert!(thinned.len() <= 204 && thinned.contains(&[4321.0, 50.0]));
    }
}
