//! A landscape as a surface that can be turned, with the paths and the probes on it.

use super::paths::Traffic;
use crate::figure::{Align, Drawing, Figure, Ink, Point, Raster, Series, Shading, Style, palette};
use crate::text;
use crate::vector::{distance, quantile, sorted, spaced};

const FACETS: usize = 30;
/// Of the surface, where its side is 2.
const HEIGHT: f64 = 1.3;
/// Probes are drawn at least this share of the side from their centre.
const PROBE_REACH: f64 = 0.1;
const SIZE: [f64; 2] = [3.1, 3.0];

/// In radians.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Turn {
    around: f64,
    above: f64,
}

impl Default for Turn {
    fn default() -> Self {
        Self { around: 0.45, above: 0.6 }
    }
}

impl Turn {
    /// By a drag of this many points.
    #[must_use]
    pub fn dragged(self, [across, down]: [f64; 2]) -> Self {
        Self { around: self.around + 0.01 * across, above: (self.above + 0.01 * down).clamp(0.05, 1.55) }
    }
}

pub struct Surface<'a> {
    raster: &'a Raster,
    turn: Turn,
    /// Of the two coordinates, and of the values. The few highest values are cut off.
    ranges: [[f64; 2]; 3],
}

impl<'a> Surface<'a> {
    pub fn new(raster: &'a Raster, turn: Turn) -> Self {
        let values = sorted(raster.values.iter().copied().filter(|value| value.is_finite()));
        let ends = |centres: &[f64]| [centres[0], centres[centres.len() - 1]];
        Self {
            raster,
            turn,
            ranges: [ends(&raster.xs), ends(&raster.ys), [0.0, 0.999].map(|share| quantile(&values, share))],
        }
    }

    /// The place in the picture, and the distance from the viewer.
    fn seen(&self, [x, y]: Point, value: f64) -> (Point, f64) {
        let share = |value: f64, [low, high]: [f64; 2]| (value - low) / (high - low).max(f64::MIN_POSITIVE);
        let [x, y] = [2.0 * share(x, self.ranges[0]) - 1.0, 2.0 * share(y, self.ranges[1]) - 1.0];
        let height = HEIGHT * (share(value, self.ranges[2]).clamp(0.0, 1.0) - 0.4);
        let Turn { around, above } = self.turn;
        let away = x * around.sin() + y * around.cos();
        let at = [x * around.cos() - y * around.sin(), away * above.sin() + height * above.cos()];
        ([at[0] + SIZE[0] / 2.0, at[1] + SIZE[1] / 2.0], away)
    }

    fn on_top(&self, at: Point) -> Point {
        self.seen(at, self.raster.value_at(at)).0
    }

    /// The furthest first.
    fn facets(&self) -> Vec<Drawing> {
        let Shading::Contours(tint) = self.raster.shading else { return Vec::new() };
        let [xs, ys] =
            [0, 1].map(|axis| spaced(self.ranges[axis][0], self.ranges[axis][1], FACETS + 1).collect::<Vec<_>>());
        let mut facets = Vec::new();
        for (across, up) in xs.windows(2).flat_map(|across| ys.windows(2).map(move |up| (across, up))) {
            let corners = [[across[0], up[0]], [across[1], up[0]], [across[1], up[1]], [across[0], up[1]]]
                .map(|at| self.on_top(at));
            let middle = [across[0].midpoint(across[1]), up[0].midpoint(up[1])];
            let value = self.raster.value_at(middle);
            facets.extend(self.raster.colour(value).map(|colour| (self.seen(middle, value).1, corners, colour)));
        }
        facets.sort_by(|a, b| b.0.total_cmp(&a.0));
        let draw = |(_, corners, colour): (f64, [Point; 4], palette::Colour)| {
            let edges = corners.into_iter().chain([corners[0]]).collect();
            [
                Drawing::Quad(corners, Ink::fill(colour, 1.0)),
                Drawing::Line(edges, Ink::new(colour.toward(tint, 0.4), 0.6)),
            ]
        };
        facets.into_iter().flat_map(draw).collect()
    }

    fn floor(&self, map: &Figure) -> Vec<Drawing> {
        let [[left, right], [near, far], [lowest, _]] = self.ranges;
        let corner = |at| self.seen(at, lowest).0;
        let outline = [[left, near], [right, near], [right, far], [left, far], [left, near]].map(corner);
        let name = |axis: &crate::figure::Axis, at| {
            Drawing::label(
                corner(at),
                format!("{} = {}", axis.label, text::short(at[usize::from(axis.label == map.y.label)])),
                axis.colour.unwrap_or(palette::INK),
                Align::Middle,
            )
        };
        vec![
            Drawing::Line(outline.to_vec(), Ink::new(palette::MUTED, 1.0)),
            name(&map.x, [left, near.midpoint(far)]),
            name(&map.x, [right, near.midpoint(far)]),
            name(&map.y, [left.midpoint(right), near]),
            name(&map.y, [left.midpoint(right), far]),
        ]
    }

    /// The next step's probes, moved away from their centre until they can be seen.
    fn probes(&self, traffic: &Traffic) -> Option<Series> {
        let (step, _) = traffic.next.as_ref()?;
        let place = |x: &[f64], z: &[f64]| [x[0], *x.get(1).unwrap_or(&z[0])];
        let centre = place(&step.before.iterates.x, &step.before.iterates.z);
        let probes = step.probes().filter(|found| found.probe.level == crate::oracle::Level::Outer);
        let places: Vec<Point> = probes.take(200).map(|found| place(&found.x, &found.z)).collect();
        let reach = places.iter().map(|at| distance(at, &centre)).reduce(f64::max).filter(|&reach| reach > 0.0)?;
        let factor = text::rounded(PROBE_REACH * (self.ranges[0][1] - self.ranges[0][0]) / reach, 1).max(1.0);
        let name = if factor > 1.0 { "probes of f, drawn further out" } else { "probes of f" };
        let points = places
            .into_iter()
            .map(|at| self.on_top([0, 1].map(|axis| centre[axis] + factor * (at[axis] - centre[axis]))));
        Some(Series::new(name, palette::PINK, Style::Dots(2.6), points))
    }

    /// With the lines and landmarks of the flat map lifted onto it.
    pub fn figure(&self, map: &Figure, traffic: &Traffic) -> Figure {
        let lifted = |series: &Series| {
            let mut series =
                Series { points: series.points.iter().map(|&at| self.on_top(at)).collect(), ..series.clone() };
            series.marks.iter_mut().for_each(|mark| mark.at = self.on_top(mark.at));
            series
        };
        let landmarks = map.drawings.iter().cloned().filter_map(|drawing| match drawing {
            Drawing::Landmark { at, words, colour } => Some(Drawing::Landmark { at: self.on_top(at), words, colour }),
            _ => None,
        });
        Figure::diagram(format!("The surface of {}", self.raster.label), SIZE)
            .drawing(self.floor(map))
            .drawing(self.facets())
            .drawing(landmarks)
            .with(map.series.iter().filter(|series| !series.points.is_empty()).map(lifted))
            .with(self.probes(traffic))
    }
}
