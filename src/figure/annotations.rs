//! What lies above a figure's curves: marks, arrows and words.

use super::labels::Labels;
use super::painter::RING;
use super::palette::{self, CANVAS};
use super::{Area, Colour, Drawing, Ink, Mark, MarkKind, Painter, Pen, Point, SUNKEN, Series, Shading};
use crate::text;

/// The radius of a mark, in widths of a thin line.
const MARK: f64 = 4.5;
/// Of one curve's knob changes, so many of the newest are written out. Hovering tells of all.
const WRITTEN_CHANGES: usize = 6;
/// In sizes of the text. A thumbnail has no room for the numbers of contours.
const LEAST_NUMBERED_HEIGHT: f64 = 14.0;

/// Words that belong beside a mark.
struct Caption<'a> {
    at: Point,
    radius: f64,
    words: &'a str,
    colour: Colour,
}

impl Painter<'_> {
    /// Its words keep clear of the places that are `taken`.
    pub(super) fn annotate(&self, pen: &mut dyn Pen, taken: Vec<Area>) {
        let mut labels = Labels::new(*self, taken);
        let mut captions = self.marks(pen, &mut labels);
        captions.extend(self.sunken_values(pen));
        let on_top = || self.figure.drawings.iter().filter(|drawing| drawing.is_on_top());
        on_top().for_each(|drawing| self.drawing(pen, drawing));
        for drawing in on_top() {
            match drawing {
                Drawing::Label { at, words, colour, align } => {
                    self.place(*at).into_iter().for_each(|at| labels.fixed(pen, at, words, *colour, *align));
                }
                Drawing::Landmark { at, words, colour } => {
                    let Some(at) = self.place(*at).filter(|&at| self.area.holds(at)) else { continue };
                    let radius = (RING + 1.0) * self.unit();
                    labels.reserve(Area::about(at, [2.0 * radius; 2]));
                    captions.insert(0, Caption { at, radius, words, colour: *colour });
                }
                _ => {}
            }
        }
        for Caption { at, radius, words, colour } in captions {
            labels.beside(pen, at, radius, &text::excerpt(words, 50), colour);
        }
        self.contour_numbers(pen, &mut labels);
    }

    /// Returns the words for those within the frame, the most important first.
    fn marks(&self, pen: &mut dyn Pen, labels: &mut Labels) -> Vec<Caption<'_>> {
        let radius = MARK * self.unit();
        let mut captions = Vec::new();
        for series in self.stacked() {
            for (index, mark) in series.marks.iter().enumerate() {
                let Some([x, y]) = self.place(mark.at) else { continue };
                let at = [x, if mark.at[1] == f64::INFINITY { self.area.top + 1.5 * radius } else { y }];
                if !self.area.holds(at) {
                    continue;
                }
                self.mark(pen, mark, at, series.colour);
                labels.reserve(Area::about(at, [2.0 * radius; 2]));
                let written = if mark.kind == MarkKind::KnobChange { WRITTEN_CHANGES } else { 1 };
                if !mark.text.is_empty() && index + written >= series.marks.len() {
                    captions.insert(0, Caption { at, radius, words: &mark.text, colour: series.colour });
                }
            }
        }
        captions
    }

    fn mark(&self, pen: &mut dyn Pen, mark: &Mark, [x, y]: Point, colour: Colour) {
        let size = MARK * self.unit();
        let ink = Ink::new(colour, 1.5 * self.unit());
        match mark.kind {
            MarkKind::Head => {
                pen.dot([x, y], size + self.unit(), Ink::fill(CANVAS, 1.0));
                pen.dot([x, y], size, ink);
            }
            MarkKind::End => pen.dot([x, y], 0.6 * size, ink),
            MarkKind::KnobChange => {
                let diamond = [[x - size, y], [x, y - size], [x + size, y], [x, y + size]];
                pen.quad(diamond, Ink::fill(CANVAS, 1.0));
                pen.outline(diamond, ink);
            }
            MarkKind::Diverged => {
                let arm = 0.75 * size;
                [arm, -arm].into_iter().for_each(|lean| pen.line(&[[x - lean, y - arm], [x + lean, y + arm]], ink));
            }
        }
    }

    /// Triangles along the bottom, for what a logarithmic axis cannot show. Returns the words for the first.
    fn sunken_values(&self, pen: &mut dyn Pen) -> Option<Caption<'_>> {
        if !self.figure.has_sunken_values() {
            return None;
        }
        let size = 3.5 * self.unit();
        let mut first = None;
        for Series { points, colour, .. } in &self.figure.series {
            let mut last = f64::NEG_INFINITY;
            let sunken = points.iter().filter(|point| point[1] <= 0.0).filter_map(|&at| self.place(at));
            for [x, y] in sunken.filter(|&at| self.area.holds(at)) {
                if (x - last).abs() > 4.0 * size {
                    let triangle = [[x - size, y - 2.0 * size], [x + size, y - 2.0 * size], [x, y], [x, y]];
                    pen.quad(triangle, Ink::fill(*colour, 1.0));
                    last = x;
                    first = first.or(Some([x, y - size]));
                }
            }
        }
        first.map(|at| Caption { at, radius: 2.0 * size, words: SUNKEN, colour: palette::MUTED })
    }

    /// They gather toward one corner, where they can be read in order.
    fn contour_numbers(&self, pen: &mut dyn Pen, labels: &mut Labels) {
        let has_room = self.area.height >= LEAST_NUMBERED_HEIGHT * self.text_size;
        let Some(raster) = self.figure.raster.as_deref().filter(|_| has_room) else { return };
        let Shading::Contours(colour) = raster.shading else { return };
        let corner = [self.area.left + 0.12 * self.area.width, self.area.bottom() - 0.1 * self.area.height];
        let distance = |[x, y]: &Point| (x - corner[0]).powi(2) + (y - corner[1]).powi(2);
        for (level, lines) in raster.levels.iter().zip(&raster.contours) {
            let mut points: Vec<Point> = lines.iter().flatten().step_by(2).filter_map(|&at| self.place(at)).collect();
            points.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
            labels.on_any(pen, &points, &text::exact(*level).replace('-', "−"), colour);
        }
    }
}
