//! The names at the ends of a plot's curves.

use super::palette::CANVAS;
use super::{Align, Area, Figure, Ink, Painter, Pen, Point, Series, Text, font};

// Lengths are in sizes of the text.
const LINE_HEIGHT: f64 = 1.25;
/// Names may take this share of a panel's width, and so much at most.
const WIDTH_SHARE: f64 = 0.36;
const LONGEST_NAME: f64 = 10.0;
/// What the axis across and the margins take of a panel's height.
const AXIS_HEIGHT: f64 = 3.6;

/// The series that a panel of this width and height can name at their ends. The others need a legend.
pub fn nameable(figure: &Figure, [width, height]: [f64; 2]) -> Vec<&Series> {
    let longest = LONGEST_NAME.min(WIDTH_SHARE * width);
    let fits = |series: &&Series| series.is_named_at_end && font::width(&series.name) <= longest;
    let named: Vec<&Series> = figure.series.iter().filter(|series| !series.name.is_empty()).filter(fits).collect();
    if LINE_HEIGHT * named.len() as f64 <= height - AXIS_HEIGHT { named } else { Vec::new() }
}

/// Moves rising places as little as it can, so that they lie `gap` apart and within the range.
fn spread_out(wanted: &[f64], gap: f64, [low, high]: [f64; 2]) -> Vec<f64> {
    // Each group is a run of places that touch: the sum of where each would have the first to lie, and their count.
    let mut groups: Vec<(f64, f64)> = Vec::new();
    let first = |(sum, count): (f64, f64)| (sum / count).min(high - gap * (count - 1.0)).max(low);
    for &place in wanted {
        let mut group = (place, 1.0);
        while let Some(above) = groups.pop_if(|above| first(*above) + gap * above.1 > first(group)) {
            group = (above.0 + group.0 - group.1 * gap * above.1, above.1 + group.1);
        }
        groups.push(group);
    }
    let places = |group: (f64, f64)| (0..group.1 as u32).map(move |index| first(group) + gap * f64::from(index));
    groups.into_iter().flat_map(places).collect()
}

pub struct Name<'a> {
    series: &'a Series,
    /// Where its curve ends, or leaves the frame.
    end: Point,
    pub patch: Area,
}

impl Painter<'_> {
    /// `None` if no part of the curve is in view.
    fn end_of(&self, series: &Series) -> Option<Point> {
        let last = self.place(*series.points.last()?).filter(|&at| self.area.holds(at));
        last.or_else(|| self.visible_points(series, self.text_size / 2.0).pop())
    }

    /// They stand in a column just ahead of the curve that has come furthest.
    pub(super) fn place_names<'a>(&self, named: &[&'a Series]) -> Vec<Name<'a>> {
        let Self { area, text_size: size, .. } = *self;
        let mut ends: Vec<(&Series, Point)> =
            named.iter().filter_map(|&series| Some((series, self.end_of(series)?))).collect();
        ends.sort_by(|a, b| a.1[1].total_cmp(&b.1[1]));
        let left = ends.iter().map(|(_, [x, _])| *x).fold(area.left, f64::max) + 0.9 * size;
        let wanted: Vec<f64> = ends.iter().map(|(_, [_, y])| *y).collect();
        let half = LINE_HEIGHT * size / 2.0;
        let heights = spread_out(&wanted, 2.0 * half, [area.top + half, area.bottom() - half]);
        let name = |((series, end), y): ((&'a Series, Point), f64)| {
            let width = (font::width(&series.name) + 0.3) * size;
            Name { series, end, patch: Area { left, top: y - 0.5 * size, width, height: size } }
        };
        ends.into_iter().zip(heights).map(name).collect()
    }

    pub(super) fn write_name(&self, pen: &mut dyn Pen, Name { series, end, patch }: &Name) {
        let (size, opacity) = (self.text_size, self.opacity(series));
        let [left, y] = [patch.left, patch.middle()[1]];
        pen.quad(patch.corners(), Ink::fill(CANVAS, 1.0));
        let leader = [*end, [left - 0.8 * size, end[1]], [left - 0.2 * size, y]];
        pen.line(&leader, Ink { opacity: 0.35 * opacity, ..Ink::new(series.colour, size / 14.0) });
        let colour = CANVAS.toward(series.colour, opacity.sqrt());
        pen.text(Text { colour, ..Text::new(&series.name, [left, y], size, Align::Start) });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_would_overlap_move_apart_and_stay_in_the_frame() {
        assert_eq!(spread_out(&[10.0, 50.0, 50.0, 50.0], 10.0, [0.0, 100.0]), [10.0, 40.0, 50.0, 60.0]);
        assert_eq!(spread_out(&[0.0, 0.0, 85.0, 99.0, 100.0], 10.0, [0.0, 100.0]), [0.0, 10.0, 80.0, 90.0, 100.0]);
    }
}
