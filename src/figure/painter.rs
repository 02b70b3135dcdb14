//! Paints a figure's raster, drawings and curves within its frame.

use super::palette::{self, CANVAS};
use super::{Align, Area, Colour, Drawing, Figure, Frame, Ink, Pen, Point, Raster, Series, Shading, Style, Text};

/// The most that a dashed line may rise and fall in all, in heights of its plot.
const DASHED_CLIMB: f64 = 12.0;
/// The opacity of the other series while one run is highlighted.
const DIMMED: f64 = 0.2;
/// The radius of a landmark, in widths of a thin line.
pub(super) const RING: f64 = 8.0;
/// Of a dash's length. egui_plot has no other.
const DASH_GAP: f64 = 0.618;

#[derive(Clone, Copy)]
pub struct Painter<'a> {
    pub figure: &'a Figure,
    pub frame: Frame,
    pub area: Area,
    /// Of small text. Lines and marks are in proportion to it.
    pub text_size: f64,
    /// See [`Series::owner`].
    pub highlighted: Option<u64>,
}

/// A part of a series, ready to draw.
pub struct Curve {
    pub geometry: Geometry,
    pub ink: Ink,
    /// See [`Series::owner`].
    pub owner: Option<u64>,
}

/// In projected coordinates.
pub enum Geometry {
    /// x, low and high.
    Band(Vec<[f64; 3]>),
    Line(Vec<[f64; 2]>),
    /// With their radius in points.
    Dots(Vec<[f64; 2]>, f64),
}

impl Style {
    /// `unit` is the width of a thin line.
    pub fn ink(self, colour: Colour, unit: f64) -> Ink {
        let (width, opacity, dashes) = match self {
            Self::Solid | Self::Dots(_) => (1.5, 1.0, None),
            Self::Bold => (2.8, 1.0, None),
            Self::Dashed(length) => (1.2, 1.0, Some([1.0, DASH_GAP].map(|share| share * f64::from(length)))),
            Self::Dotted => (1.5, 1.0, Some([2.0, 3.5])),
            Self::Faint => (1.5, 0.3, None),
        };
        Ink { colour, opacity, width: width * unit, dashes: dashes.map(|dashes| dashes.map(|length| length * unit)) }
    }
}

impl Painter<'_> {
    pub(super) fn unit(&self) -> f64 {
        self.text_size / 11.0
    }

    /// For projected coordinates.
    pub fn on_page(&self, [x, y]: [f64; 2]) -> Point {
        let share = |at: f64, [low, high]: [f64; 2]| (at - low) / (high - low);
        [
            self.area.left + self.area.width * share(x, self.frame.x),
            self.area.bottom() - self.area.height * share(y, self.frame.y),
        ]
    }

    /// For the figure's own units.
    pub fn place(&self, at: [f64; 2]) -> Option<Point> {
        self.figure.project(&self.frame, at).map(|at| self.on_page(at))
    }

    fn places<const N: usize>(&self, points: [[f64; 2]; N]) -> Option<[Point; N]> {
        points.iter().map(|&at| self.place(at)).collect::<Option<Vec<_>>>()?.try_into().ok()
    }

    /// The projected lines of a series, with no more points than can be told apart.
    pub(super) fn stretches(&self, series: &Series) -> Vec<Vec<[f64; 2]>> {
        self.figure.projected(&self.frame, series, (self.area.width / (2.0 * self.unit())) as usize)
    }

    /// Points on the part of a series that lies within the frame, about `spacing` apart at most, in its own order.
    pub(super) fn visible_points(&self, series: &Series, spacing: f64) -> Vec<Point> {
        let mut visible = Vec::new();
        for points in self.stretches(series) {
            let mut from = self.on_page(points[0]);
            for to in points.into_iter().map(|at| self.on_page(at)) {
                let length = (to[0] - from[0]).abs().max((to[1] - from[1]).abs());
                let pieces =
                    if matches!(series.style, Style::Dots(_)) { 1.0 } else { (length / spacing).ceil().max(1.0) };
                let along =
                    |piece: u32| [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * f64::from(piece) / pieces);
                visible.extend((1..=pieces as u32).map(along).filter(|&at| self.area.holds(at)));
                from = to;
            }
        }
        visible
    }

    /// What lies beneath the curves.
    pub fn background(&self, pen: &mut dyn Pen) {
        self.figure.raster.iter().for_each(|raster| self.raster(pen, raster));
        let beneath = self.figure.drawings.iter().filter(|drawing| !drawing.is_on_top());
        beneath.for_each(|drawing| self.drawing(pen, drawing));
    }

    /// From the lowest to the one on top.
    pub(super) fn stacked(&self) -> Vec<&Series> {
        let mut series: Vec<&Series> = self.figure.series.iter().collect();
        series.sort_by_key(|series| (series.owner.is_some() && series.owner == self.highlighted, series.is_on_top));
        series
    }

    pub(super) fn opacity(&self, series: &Series) -> f64 {
        let is_here = |run| self.figure.series.iter().any(|series| series.owner == Some(run));
        let is_dimmed = series.owner.zip(self.highlighted).is_some_and(|(own, run)| own != run && is_here(run));
        if is_dimmed { DIMMED } else { 1.0 }
    }

    /// In the order in which to draw them.
    pub fn curves(&self) -> Vec<Curve> {
        self.stacked().into_iter().flat_map(|series| self.curves_of(series)).collect()
    }

    fn curves_of(&self, series: &Series) -> Vec<Curve> {
        let opacity = self.opacity(series);
        let mut ink = series.style.ink(series.colour, self.unit());
        ink.opacity *= opacity;
        if series.is_on_top && series.owner.is_some() && series.style != Style::Faint {
            ink.width *= 1.5;
        }
        let stretches = self.stretches(series);
        // In a dense zigzag dashes cannot be seen, and there would be tens of thousands to draw.
        let climb: f64 =
            stretches.iter().flat_map(|points| points.windows(2)).map(|pair| (pair[1][1] - pair[0][1]).abs()).sum();
        if climb > DASHED_CLIMB * (self.frame.y[1] - self.frame.y[0]) {
            ink = Ink { dashes: None, width: ink.width.min(1.1 * self.unit()), ..ink };
        }
        let band = Some(self.figure.projected_band(&self.frame, series)).filter(|band| band.len() > 1);
        let band = band.map(|band| (Geometry::Band(band), Ink::fill(series.colour, 0.16 * opacity)));
        let geometry = |points: Vec<[f64; 2]>| match series.style {
            Style::Dots(radius) => Geometry::Dots(points, f64::from(radius) * self.unit()),
            _ if points.len() == 1 => Geometry::Dots(points, ink.width),
            _ => Geometry::Line(points),
        };
        let parts = band.into_iter().chain(stretches.into_iter().map(|points| (geometry(points), ink)));
        parts.map(|(geometry, ink)| Curve { geometry, ink, owner: series.owner }).collect()
    }

    /// For a file. On the screen, egui_plot draws them.
    pub(super) fn curve(&self, pen: &mut dyn Pen, Curve { geometry, ink, .. }: &Curve) {
        match geometry {
            Geometry::Band(band) => {
                let edge = |&[x, low, high]: &[f64; 3]| [self.on_page([x, low]), self.on_page([x, high])];
                pen.ribbon(&band.iter().map(edge).collect::<Vec<_>>(), *ink);
            }
            Geometry::Line(points) => pen.line(&points.iter().map(|&at| self.on_page(at)).collect::<Vec<_>>(), *ink),
            Geometry::Dots(points, radius) => points.iter().for_each(|&at| pen.dot(self.on_page(at), *radius, *ink)),
        }
    }

    fn raster(&self, pen: &mut dyn Pen, raster: &Raster) {
        let Shading::Contours(colour) = raster.shading else {
            let [xs, ys] = [self.figure.x.edges(&raster.xs), self.figure.y.edges(&raster.ys)];
            for (index, &value) in raster.values.iter().enumerate() {
                let [column, row] = [index % raster.xs.len(), index / raster.xs.len()];
                let cell =
                    Area::between(self.on_page([xs[column], ys[row + 1]]), self.on_page([xs[column + 1], ys[row]]));
                // A little overlap keeps viewers from showing seams.
                let cell = Area { width: cell.width + 0.3, height: cell.height + 0.3, ..cell };
                raster.colour(value).into_iter().for_each(|colour| pen.quad(cell.corners(), Ink::fill(colour, 1.0)));
            }
            return;
        };
        let [xs, ys] = [&raster.xs, &raster.ys].map(|centres| [centres[0], centres[centres.len() - 1]]);
        pen.image(
            Area::between(self.on_page([xs[0], ys[1]]), self.on_page([xs[1], ys[0]])),
            raster.bitmap(pen.is_dark()),
        );
        let ink = Ink::new(colour.toward(CANVAS, 0.55), 0.9 * self.unit());
        for line in raster.contours.iter().flatten() {
            pen.line(&line.iter().filter_map(|&at| self.place(at)).collect::<Vec<_>>(), ink);
        }
    }

    /// The words of labels and landmarks are left to the annotations.
    pub(super) fn drawing(&self, pen: &mut dyn Pen, drawing: &Drawing) {
        let unit = self.unit();
        let scale = self.area.width / (self.frame.x[1] - self.frame.x[0]);
        match drawing {
            Drawing::Line(points, ink) => {
                let points: Vec<Point> = points.iter().filter_map(|&at| self.place(at)).collect();
                pen.line(&points, Ink { width: ink.width * unit, ..*ink });
            }
            Drawing::Quad(corners, ink) => {
                self.places(*corners).into_iter().for_each(|corners| pen.quad(corners, *ink))
            }
            Drawing::Stripe(ends, ink) => {
                let ink = Ink { width: ink.width * scale, ..*ink };
                self.places(*ends).into_iter().for_each(|ends| pen.line(&ends, ink));
            }
            Drawing::Disc(at, radius, ink) => {
                let radius = radius * scale;
                self.place(*at).into_iter().for_each(|at| pen.dot(at, radius, *ink));
            }
            Drawing::Image(corners, bitmap) => {
                if let Some([[left, bottom], [right, top]]) = self.places(*corners) {
                    pen.image(Area::between([left, top], [right, bottom]), bitmap);
                }
            }
            Drawing::Arrow(ends, colour) => {
                self.places(*ends).into_iter().for_each(|ends| self.arrow(pen, ends, *colour))
            }
            Drawing::Label { .. } => {}
            Drawing::Caption { at, words, height, colour } => {
                let size = height * self.area.height / (self.frame.y[1] - self.frame.y[0]);
                self.place(*at)
                    .into_iter()
                    .for_each(|at| pen.text(Text { colour: *colour, ..Text::new(words, at, size, Align::Middle) }));
            }
            Drawing::Landmark { at, colour, .. } => {
                let Some([x, y]) = self.place(*at) else { return };
                let on_ring = |turn: f64| [turn.cos(), turn.sin()].map(|share| share * RING * unit);
                let turns = crate::vector::spaced(0.0, std::f64::consts::TAU, 25);
                let ring: Vec<Point> = turns.map(on_ring).map(|[across, down]| [x + across, y + down]).collect();
                pen.line(&ring, Ink::new(*colour, 2.0 * unit));
            }
        }
    }

    fn arrow(&self, pen: &mut dyn Pen, [from, to]: [Point; 2], colour: Colour) {
        let length = (to[0] - from[0]).hypot(to[1] - from[1]);
        if length < 1.0 {
            return;
        }
        let along = [0, 1].map(|axis| (to[axis] - from[axis]) / length);
        let head = (11.0 * self.unit()).min(0.6 * length);
        let beside_tip = |back: f64, side: f64| {
            [to[0] - back * along[0] - side * along[1], to[1] - back * along[1] + side * along[0]]
        };
        let corners = [to, beside_tip(head, 0.45 * head), beside_tip(0.8 * head, 0.0), beside_tip(head, -0.45 * head)];
        pen.line(&[from, corners[2]], Ink::new(palette::CANVAS, 4.6 * self.unit()));
        pen.line(&[from, corners[2]], Ink::new(colour, 2.6 * self.unit()));
        pen.quad(corners, Ink::fill(colour, 1.0));
        pen.outline(corners, Ink::new(colour, self.unit()));
    }
}
