//! Paints what lies inside a figure's frame, the same way on the screen and in a file.

use super::palette::{self, CANVAS};
use super::{
    Align, Area, Colour, Drawing, Figure, Frame, Ink, Mark, MarkKind, Pen, Point, Raster, Scale, Series, Shading,
    Style, Text, font,
};
use crate::text;

/// The most that a dashed line may rise and fall in all, in heights of its plot.
const DASHED_CLIMB: f64 = 12.0;
/// The opacity of the other series while one run is highlighted.
const DIMMED: f64 = 0.2;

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

impl Style {
    /// `unit` is the width of a thin line.
    pub fn ink(self, colour: Colour, unit: f64) -> Ink {
        let (width, opacity, dashes) = match self {
            Self::Solid | Self::Dots(_) => (1.5, 1.0, None),
            Self::Bold => (2.8, 1.0, None),
            Self::Dashed => (1.1, 1.0, Some([4.5, 3.0])),
            Self::Dotted => (1.5, 1.0, Some([2.0, 3.5])),
            Self::Faint => (1.5, 0.3, None),
        };
        Ink { colour, opacity, width: width * unit, dashes: dashes.map(|dashes| dashes.map(|length| length * unit)) }
    }
}

impl Painter<'_> {
    fn unit(&self) -> f64 {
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

    /// The lines of a series as they lie on the page.
    pub fn stretches(&self, series: &Series) -> Vec<Vec<Point>> {
        let stretches = self.figure.projected(&self.frame, series, (self.area.width / (2.0 * self.unit())) as usize);
        stretches.into_iter().map(|points| points.into_iter().map(|at| self.on_page(at)).collect()).collect()
    }

    pub fn paint(&self, pen: &mut dyn Pen) {
        let Figure { raster, drawings, series, .. } = self.figure;
        pen.clip(Some(self.area));
        raster.iter().for_each(|raster| self.raster(pen, raster));
        drawings.iter().filter(|drawing| !drawing.is_on_top()).for_each(|drawing| self.drawing(pen, drawing));
        let highlighted = self.highlighted.filter(|&run| series.iter().any(|series| series.owner == Some(run)));
        let mut series: Vec<&Series> = series.iter().collect();
        series.sort_by_key(|series| (highlighted.is_some() && series.owner == highlighted, series.is_on_top));
        for series in &series {
            let is_dimmed = highlighted.is_some() && series.owner.is_some() && series.owner != highlighted;
            self.series(pen, series, if is_dimmed { DIMMED } else { 1.0 });
        }
        let mut taken = Vec::new();
        for series in &series {
            for (index, mark) in series.marks.iter().enumerate() {
                // Only the newest is written out, and only where there is room; hovering tells of the others.
                let has_words = index + 1 == series.marks.len() && self.area.width > 16.0 * self.text_size;
                self.mark(pen, mark, series.colour, has_words, &mut taken);
            }
        }
        drawings.iter().filter(|drawing| drawing.is_on_top()).for_each(|drawing| self.drawing(pen, drawing));
        pen.clip(None);
    }

    /// Where they lie on the page.
    fn landmarks(&self) -> Vec<Point> {
        let place = |drawing: &Drawing| if let Drawing::Landmark { at, .. } = drawing { self.place(*at) } else { None };
        self.figure.drawings.iter().filter_map(place).collect()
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
        // A thumbnail has no room for numbers.
        if self.area.height < 14.0 * self.text_size {
            return;
        }
        // Labels gather toward one corner, where they can be read in order.
        let corner = [self.area.left + 0.12 * self.area.width, self.area.bottom() - 0.1 * self.area.height];
        let margin = 1.5 * self.text_size;
        let landmarks = self.landmarks();
        let mut taken: Vec<Point> = Vec::new();
        for (level, lines) in raster.levels.iter().zip(&raster.contours) {
            let is_free = |&[x, y]: &Point| {
                (self.area.left + margin..self.area.right() - margin).contains(&x)
                    && (self.area.top + margin..self.area.bottom() - margin).contains(&y)
                    && taken.iter().all(|other| (other[0] - x).hypot(1.6 * (other[1] - y)) > 2.0 * margin)
                    && landmarks
                        .iter()
                        .all(|other| (other[0] - x).abs() > 6.5 * margin || (other[1] - y).abs() > 2.3 * margin)
            };
            let distance = |[x, y]: Point| (x - corner[0]).hypot(y - corner[1]);
            let places = lines.iter().flatten().step_by(2).filter_map(|&at| self.place(at)).filter(is_free);
            if let Some(at) = places.min_by(|&a, &b| distance(a).total_cmp(&distance(b))) {
                self.label(pen, at, &text::exact(*level).replace('-', "−"), colour, Align::Middle);
                taken.push(at);
            }
        }
    }

    fn series(&self, pen: &mut dyn Pen, series: &Series, opacity: f64) {
        let band = self.figure.projected_band(&self.frame, series);
        if band.len() > 1 {
            let edges: Vec<_> =
                band.iter().map(|&[x, low, high]| [self.on_page([x, low]), self.on_page([x, high])]).collect();
            pen.ribbon(&edges, Ink::fill(series.colour, 0.16 * opacity));
        }
        let mut ink = series.style.ink(series.colour, self.unit());
        ink.opacity *= opacity;
        if series.is_on_top && series.owner.is_some() && series.style != Style::Faint {
            ink.width *= 1.5;
        }
        let stretches = self.stretches(series);
        // In a dense zigzag dashes cannot be seen, and there would be tens of thousands to draw.
        let climb: f64 =
            stretches.iter().flat_map(|points| points.windows(2)).map(|pair| (pair[1][1] - pair[0][1]).abs()).sum();
        if climb > DASHED_CLIMB * self.area.height {
            ink = Ink { dashes: None, width: ink.width.min(1.1 * self.unit()), ..ink };
        }
        for points in stretches {
            match (series.style, &points[..]) {
                (Style::Dots(radius), _) => {
                    points.iter().for_each(|&at| pen.dot(at, f64::from(radius) * self.unit(), ink))
                }
                (_, &[only]) => pen.dot(only, ink.width, ink),
                _ => pen.line(&points, ink),
            }
        }
        if self.figure.y.scale == Scale::Log {
            let size = 3.5 * self.unit();
            let mut last = f64::NEG_INFINITY;
            for [x, y] in series.points.iter().filter(|point| point[1] <= 0.0).filter_map(|&at| self.place(at)) {
                if (x - last).abs() > 4.0 * size {
                    pen.quad([[x - size, y - 2.0 * size], [x + size, y - 2.0 * size], [x, y], [x, y]], ink);
                    last = x;
                }
            }
        }
    }

    /// Its words keep clear of the places that are `taken`, and join them.
    fn mark(&self, pen: &mut dyn Pen, mark: &Mark, colour: Colour, has_words: bool, taken: &mut Vec<Area>) {
        let Some([x, y]) = self.place(mark.at) else { return };
        let size = 4.5 * self.unit();
        let y = if mark.at[1] == f64::INFINITY { self.area.top + 1.5 * size } else { y };
        let ink = Ink::new(colour, 1.5 * self.unit());
        let words_at = match mark.kind {
            MarkKind::Head => {
                pen.dot([x, y], size + self.unit(), Ink::fill(CANVAS, 1.0));
                return pen.dot([x, y], size, ink);
            }
            MarkKind::End => {
                pen.dot([x, y], 0.6 * size, ink);
                y - 1.2 * self.text_size
            }
            MarkKind::KnobChange => {
                let diamond = [[x - size, y], [x, y - size], [x + size, y], [x, y + size]];
                pen.quad(diamond, Ink::fill(CANVAS, 1.0));
                pen.outline(diamond, ink);
                y - 1.2 * self.text_size
            }
            MarkKind::Diverged => {
                let arm = 0.75 * size;
                [arm, -arm].into_iter().for_each(|lean| pen.line(&[[x - lean, y - arm], [x + lean, y + arm]], ink));
                y + 1.3 * self.text_size
            }
        };
        if has_words && !mark.text.is_empty() && (self.area.left..=self.area.right()).contains(&x) {
            let align = if x > self.area.middle()[0] { Align::End } else { Align::Start };
            let words = text::excerpt(&mark.text, 40);
            let lines_away = [0.0, 1.0, -1.0, 2.0, -2.0, 3.0, -3.0, 4.0, 5.0, 6.0, 7.0];
            let mut places = lines_away.into_iter().map(|lines| [x, words_at + 1.3 * self.text_size * lines]);
            let is_free = |&at: &Point| !taken.iter().any(|other| other.meets(self.patch(at, &words, align)));
            if let Some(at) = places.find(is_free) {
                taken.push(self.patch(at, &words, align));
                self.label(pen, at, &words, colour, align);
            }
        }
    }

    /// It is moved into the frame if it would stick out.
    fn patch(&self, [x, y]: Point, words: &str, align: Align) -> Area {
        let size = self.text_size;
        let width = font::width(words) * size + 0.4 * size;
        let left = (x - align.share() * width).min(self.area.right() - width).max(self.area.left);
        let top = (y - 0.62 * size).min(self.area.bottom() - 1.24 * size).max(self.area.top);
        Area { left, top, width, height: 1.24 * size }
    }

    fn label(&self, pen: &mut dyn Pen, at: Point, words: &str, colour: Colour, align: Align) {
        let patch = self.patch(at, words, align);
        pen.quad(patch.corners(), Ink::fill(CANVAS, 0.8));
        pen.text(Text { colour, ..Text::new(words, patch.middle(), self.text_size, Align::Middle) });
    }

    fn drawing(&self, pen: &mut dyn Pen, drawing: &Drawing) {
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
            Drawing::Label { at, words, colour, align } => {
                self.place(*at).into_iter().for_each(|at| self.label(pen, at, words, *colour, *align));
            }
            Drawing::Caption { at, words, height, colour } => {
                let size = height * self.area.height / (self.frame.y[1] - self.frame.y[0]);
                self.place(*at)
                    .into_iter()
                    .for_each(|at| pen.text(Text { colour: *colour, ..Text::new(words, at, size, Align::Middle) }));
            }
            Drawing::Landmark { at, words, colour } => {
                let Some([x, y]) = self.place(*at) else { return };
                let on_ring = |turn: f64| [x + 8.0 * unit * turn.cos(), y + 8.0 * unit * turn.sin()];
                let ring: Vec<Point> = crate::vector::spaced(0.0, std::f64::consts::TAU, 25).map(on_ring).collect();
                pen.line(&ring, Ink::new(*colour, 2.0 * unit));
                // Its words lie on the side away from a neighbour, so that neither is taken for the other.
                let is_near =
                    |other: &Point| *other != [x, y] && (other[0] - x).hypot(other[1] - y) < 12.0 * self.text_size;
                let [other_x, other_y] = self.landmarks().into_iter().find(is_near).unwrap_or([x + 1.0, y - 1.0]);
                let (side, align) = if x > other_x { (1.0, Align::Start) } else { (-1.0, Align::End) };
                let down = if y >= other_y { 1.0 } else { -1.0 };
                self.label(pen, [x + 7.0 * side * unit, y + 17.0 * down * unit], words, *colour, align);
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
