//! How far a figure can be panned and zoomed before its numbers stop making sense.

use super::axis::MARGIN;
use super::{Axis, Figure, Frame, Layout, Scale};

/// The narrowest range, as a share of the values in it and of the whole range. Ticks then need six digits.
const LEAST_OF_VALUE: f64 = 1e-4;
const LEAST_OF_WHOLE: f64 = 1e-6;
/// The narrowest range of a count, in counts.
const LEAST_STEPS: f64 = 5.0;
/// A picture of a plane goes on for so many of its own widths.
const PLANE_WIDTHS: f64 = 100.0;

/// For one axis, in projected coordinates.
struct Limit<'a> {
    axis: &'a Axis,
    home: [f64; 2],
    /// Where there is anything to see.
    extent: [f64; 2],
}

pub struct ZoomLimits<'a>([Limit<'a>; 2]);

impl Limit<'_> {
    fn least_span(&self, [low, high]: [f64; 2]) -> f64 {
        let value = self.axis.unproject(low.midpoint(high)).abs();
        let least = (LEAST_OF_VALUE * value).max(LEAST_STEPS * self.axis.resolution);
        let least = if self.axis.scale == Scale::Log { (1.0 + least / value).log10() } else { least };
        let whole = self.home[1] - self.home[0];
        least.max(LEAST_OF_WHOLE * whole).min(whole)
    }

    fn confined(&self, wanted @ [low, high]: [f64; 2]) -> [f64; 2] {
        let widest = (1.0 + 2.0 * MARGIN) * (self.extent[1] - self.extent[0]);
        let span = (high - low).max(self.least_span(wanted)).min(widest);
        let margin = margin_of(span);
        let low = (low.midpoint(high) - span / 2.0).min(self.extent[1] + margin - span).max(self.extent[0] - margin);
        [low, low + span]
    }
}

fn margin_of(span: f64) -> f64 {
    span * MARGIN / (1.0 + 2.0 * MARGIN)
}

impl<'a> ZoomLimits<'a> {
    /// `home` is the frame before any zoom.
    pub fn new(figure: &'a Figure, home: Frame) -> Self {
        let is_plane = figure.layout == Layout::Proportional || figure.has_contours();
        let limit = |(axis, home @ [low, high], coordinate): (&'a Axis, [f64; 2], usize)| {
            let beyond = if is_plane { PLANE_WIDTHS * (high - low) } else { -margin_of(high - low) };
            // A curve that has diverged goes on beyond the frame.
            let points = figure.series.iter().filter(|_| figure.raster.is_none()).flat_map(|series| &series.points);
            let values =
                points.filter(|point| point[coordinate].is_finite()).map(|point| axis.project(point[coordinate]));
            let widen = |[low, high]: [f64; 2], at: f64| [low.min(at), high.max(at)];
            Limit { axis, home, extent: values.filter(|at| at.is_finite()).fold([low - beyond, high + beyond], widen) }
        };
        Self([(&figure.x, home.x, 0), (&figure.y, home.y, 1)].map(limit))
    }

    /// The nearest frame that makes sense.
    pub fn confined(&self, wanted: Frame) -> Frame {
        Frame { x: self.0[0].confined(wanted.x), y: self.0[1].confined(wanted.y) }
    }

    /// By what factor a frame can still be zoomed in, and keep its proportions.
    pub fn room_to_zoom(&self, frame: Frame) -> f64 {
        let room = |limit: &Limit, range @ [low, high]: [f64; 2]| (high - low) / limit.least_span(range);
        room(&self.0[0], frame.x).min(room(&self.0[1], frame.y)).max(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::figure::{Series, Style, palette};

    #[test]
    fn a_curve_cannot_be_left_behind_or_zoomed_into_fractions_of_a_count() {
        let curve = Series::new("", palette::INK, Style::Solid, [[0.0, 1.0], [1e5, 1e-3]]);
        let figure = Figure::new("", Axis { resolution: 1.0, ..Axis::linear("") }, Axis::log("")).with([curve]);
        let home = figure.frame();
        let limits = ZoomLimits::new(&figure, home);
        assert_eq!(limits.confined(Frame { x: [-1e9, 1e9], y: [-400.0, 400.0] }).agrees_with(home), [true; 2]);
        let panned = limits.confined(Frame { x: [-15_000.0, -14_000.0], ..home });
        assert!((-30.0..0.0).contains(&panned.x[0]) && panned.x[1] > 900.0, "{panned:?}");
        let deep = limits.confined(Frame { x: [500.0, 500.001], y: [-1.0, -1.0 + 1e-12] });
        assert!((deep.x[1] - deep.x[0] - 5.0).abs() < 1e-9 && deep.y[1] - deep.y[0] > 4e-5, "{deep:?}");
        assert!(limits.room_to_zoom(deep) < 1.001 && limits.room_to_zoom(home) > 1e3);
    }
}
