//! Finds places for words within a plot: inside its frame, apart from each other, and off the curves where that is possible.

use super::palette::CANVAS;
use super::{Align, Area, Colour, Ink, Painter, Pen, Point, Style, Text, font};
use std::cell::OnceCell;

/// Where a label is tried about its point, the best first.
const SIDES: [[f64; 2]; 8] =
    [[0.0, -1.0], [0.0, 1.0], [1.0, -1.0], [-1.0, -1.0], [-1.0, 1.0], [1.0, 1.0], [1.0, 0.0], [-1.0, 0.0]];
/// How many lines of text it may lie from there.
const MOST_LINES_AWAY: u32 = 10;
/// Each of those lines is as bad as covering so many cells of a curve.
const COST_OF_DISTANCE: f64 = 0.7;

/// The frame in square cells, each marked if a curve passes through it.
struct Coverage {
    area: Area,
    side: f64,
    columns: usize,
    is_crossed: Vec<bool>,
}

impl Coverage {
    fn new(painter: &Painter) -> Self {
        let (area, side) = (painter.area, painter.text_size / 2.0);
        let [columns, rows] = [area.width, area.height].map(|length| (length / side) as usize + 2);
        let mut coverage = Self { area, side, columns, is_crossed: vec![false; columns * rows] };
        for series in painter.figure.series.iter().filter(|series| series.style != Style::Faint) {
            for at in painter.visible_points(series, side) {
                let [column, row] = coverage.cell(at);
                coverage.is_crossed[row * columns + column] = true;
            }
        }
        coverage
    }

    fn cell(&self, at: Point) -> [usize; 2] {
        let [x, y] = self.area.nearest(at);
        [x - self.area.left, y - self.area.top].map(|offset| (offset / self.side) as usize)
    }

    fn crossed_in(&self, patch: Area) -> usize {
        let ([left, top], [right, bottom]) =
            (self.cell([patch.left, patch.top]), self.cell([patch.right(), patch.bottom()]));
        let rows = (top..=bottom).map(|row| &self.is_crossed[row * self.columns..][left..=right]);
        rows.flatten().filter(|&&is_crossed| is_crossed).count()
    }
}

pub struct Labels<'a> {
    painter: Painter<'a>,
    /// By other words, and by marks.
    taken: Vec<Area>,
    /// Most plots have no label that needs it.
    coverage: OnceCell<Coverage>,
}

impl<'a> Labels<'a> {
    pub fn new(painter: Painter<'a>, taken: Vec<Area>) -> Self {
        Self { painter, taken, coverage: OnceCell::new() }
    }

    pub fn reserve(&mut self, area: Area) {
        self.taken.push(area);
    }

    fn size_of(&self, words: &str) -> [f64; 2] {
        [font::width(words) + 0.4, 1.24].map(|ems| ems * self.painter.text_size)
    }

    /// How much of the curves a patch would hide. `None` if its place is taken.
    fn hidden_by(&self, patch: Area) -> Option<usize> {
        let is_free = !self.taken.iter().any(|other| other.meets(patch));
        is_free.then(|| self.coverage.get_or_init(|| Coverage::new(&self.painter)).crossed_in(patch))
    }

    fn write(&mut self, pen: &mut dyn Pen, patch: Area, words: &str, colour: Colour) {
        pen.quad(patch.corners(), Ink::fill(CANVAS, 0.8));
        pen.text(Text { colour, ..Text::new(words, patch.middle(), self.painter.text_size, Align::Middle) });
        self.taken.push(patch);
    }

    /// At this very point, or as near as the frame allows.
    pub fn fixed(&mut self, pen: &mut dyn Pen, [x, y]: Point, words: &str, colour: Colour, align: Align) {
        let size = self.size_of(words);
        let patch = Area::about([x + (0.5 - align.share()) * size[0], y], size).moved_into(self.painter.area);
        self.write(pen, patch, words, colour);
    }

    /// Beside a mark of this radius, with a line to it if there is no room close by.
    pub fn beside(&mut self, pen: &mut dyn Pen, at: Point, radius: f64, words: &str, colour: Colour) {
        let Painter { area, text_size, .. } = self.painter;
        let words = &font::cut(words, area.width / text_size - 1.0);
        let size = self.size_of(words);
        let patch = |lines: u32, side: [f64; 2]| {
            let gap = radius + 1.0 + f64::from(lines) * size[1];
            Area::about([0, 1].map(|axis| at[axis] + side[axis] * (gap + size[axis] / 2.0)), size).moved_into(area)
        };
        let tried = (0..=MOST_LINES_AWAY).flat_map(|lines| SIDES.map(|side| (lines, patch(lines, side))));
        let costed = tried.filter_map(|(lines, patch)| {
            Some((self.hidden_by(patch)? as f64 + COST_OF_DISTANCE * f64::from(lines), lines, patch))
        });
        let Some((_, lines, patch)) = costed.min_by(|a, b| a.0.total_cmp(&b.0)) else { return };
        if lines > 0 {
            pen.line(&[at, patch.nearest(at)], Ink { opacity: 0.5, ..Ink::new(colour, text_size / 14.0) });
        }
        self.write(pen, patch, words, colour);
    }

    /// On the first of these points that is clear of all else, if any is.
    pub fn on_any(&mut self, pen: &mut dyn Pen, points: &[Point], words: &str, colour: Colour) {
        let size = self.size_of(words);
        let is_clear = |&&at: &&Point| {
            let roomy = Area::about(at, size.map(|side| side + self.painter.text_size));
            roomy.moved_into(self.painter.area) == roomy && self.hidden_by(roomy) == Some(0)
        };
        if let Some(&at) = points.iter().find(is_clear) {
            self.write(pen, Area::about(at, size), words, colour);
        }
    }
}
