//! Plots as data. The window draws a [`Figure`], and the same value is exported as SVG, PNG or CSV.

mod axis;

pub mod palette;
mod raster;
pub mod svg;

pub use axis::{Axis, Scale, Tick};
pub use palette::Colour;
pub use raster::{Raster, Shading};

use std::sync::Arc;

pub const FONT: &[u8] = include_bytes!("../../assets/fonts/DejaVuSans.ttf");

#[derive(Clone, Debug)]
pub struct Figure {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
    /// Drawn beneath the series.
    pub raster: Option<Arc<Raster>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    Solid,
    /// For baselines.
    Dashed,
    /// A preview, or a reference.
    Dotted,
    /// What comes after the moment on the timeline.
    Faint,
    /// Unconnected points of this radius.
    Dots(f32),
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
        }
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

impl Figure {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, series: Vec::new(), raster: None }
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
            return Frame { x: [xs[0], xs[xs.len() - 1]], y: [ys[0], ys[ys.len() - 1]] };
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
        let (column, x) = self.x.nearest(&raster.xs, x);
        let (row, y) = self.y.nearest(&raster.ys, y);
        Some([x, y, raster.values[row * raster.xs.len() + column]])
    }

    /// `None` for NaN. Zero on a log axis and huge values land just outside the frame.
    pub fn project(&self, frame: &Frame, [x, y]: [f64; 2]) -> Option<[f64; 2]> {
        Some([self.x.place(x, frame.x)?, self.y.place(y, frame.y)?])
    }

    /// A series' points, thinned to the least and greatest in each of this many columns.
    pub fn projected(&self, frame: &Frame, series: &Series, columns: usize) -> Vec<[f64; 2]> {
        let is_curve = !matches!(series.style, Style::Dots(_)) && series.points.is_sorted_by(|a, b| a[0] <= b[0]);
        let project = |point: &[f64; 2]| self.project(frame, *point);
        if !is_curve || series.points.len() <= 2 * columns {
            return series.points.iter().filter_map(project).collect();
        }
        let column = |point: &[f64; 2]| {
            ((self.x.project(point[0]) - frame.x[0]) / (frame.x[1] - frame.x[0]) * columns as f64) as i64
        };
        let mut kept = vec![series.points[0]];
        for points in series.points.chunk_by(|a, b| column(a) == column(b)) {
            let real = || points.iter().filter(|point| !point[1].is_nan());
            let low = real().min_by(|a, b| a[1].total_cmp(&b[1]));
            let high = real().max_by(|a, b| a[1].total_cmp(&b[1]));
            kept.extend(
                low.zip(high)
                    .into_iter()
                    .flat_map(|(&low, &high)| if low[0] <= high[0] { [low, high] } else { [high, low] }),
            );
        }
        kept.extend(series.points.last());
        kept.dedup();
        kept.iter().filter_map(project).collect()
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
                        .as_flattened()
                        .iter()
                        .all(|value| value.abs() < 1e35)
                );
                assert!(figure.y.ticks(frame.y, 6).len() < 200);
                assert!(svg::parse(&svg::render(&figure)).is_ok());
            }
        }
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
        let thinned = figure.projected(&figure.frame(), &figure.series[0], 100);
        assert!(thinned.len() <= 204 && thinned.contains(&[4321.0, 50.0]));
    }
}
