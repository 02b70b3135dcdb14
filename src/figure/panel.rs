//! A figure in its place, with its axes, its colour bar and the names at the ends of its curves.

use super::palette::{self, GRID};
use super::{Align, Area, Figure, Ink, Layout, Painter, Pen, Point, Raster, Series, Shading, Text, font};

// Lengths are in sizes of the text.
const LINE_HEIGHT: f64 = 1.25;
/// The least room for the ticks' labels, so that the frame stays put while they change.
const LEAST_INDENT: f64 = 2.6;
/// Curves are named only in a panel this wide, and only if their names are this short.
const NAMING_WIDTH: f64 = 30.0;
const LONGEST_NAME: f64 = 10.0;
const MOST_NAMES: usize = 8;

pub struct Panel<'a> {
    pub painter: Painter<'a>,
    style: PanelStyle,
    named: Vec<&'a Series>,
}

#[derive(Clone, Copy)]
pub struct PanelStyle {
    pub text_size: f64,
    /// The room for the labels of the ticks going up. See [`indent`].
    pub indent: f64,
    /// False where a heading already names that axis.
    pub names_y: bool,
    /// Whether names may stand at the ends of the curves.
    pub names_curves: bool,
}

/// Panels that share the largest of their indents line up.
pub fn indent(figure: &Figure) -> f64 {
    let ticks = figure.y.ticks(figure.frame().y, 5);
    ticks.iter().filter_map(|tick| tick.label.as_deref()).map(font::width).fold(LEAST_INDENT, f64::max)
}

/// The series that a panel of this width, in sizes of the text, can name at their ends.
pub fn nameable(figure: &Figure, width: f64) -> Vec<&Series> {
    let fits = |series: &&Series| series.is_named_at_end && font::width(&series.name) <= LONGEST_NAME;
    let named: Vec<&Series> = figure.series.iter().filter(|series| !series.name.is_empty()).filter(fits).collect();
    if width >= NAMING_WIDTH && named.len() <= MOST_NAMES { named } else { Vec::new() }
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

fn colour_map(figure: &Figure) -> Option<&Raster> {
    figure.raster.as_deref().filter(|raster| matches!(raster.shading, Shading::Map(_)))
}

impl<'a> Panel<'a> {
    /// It fills `room`, except where it must keep its proportions.
    pub fn new(figure: &'a Figure, room: Area, style: PanelStyle) -> Self {
        let size = style.text_size;
        let named = if style.names_curves { nameable(figure, room.width / size) } else { Vec::new() };
        let names = named.iter().map(|series| font::width(&series.name) + 0.8).fold(1.2, f64::max);
        let [left, top, right, bottom] = match figure.layout {
            Layout::Diagram => [0.0; 4],
            _ => {
                let right = if colour_map(figure).is_some() { 7.0 } else { names };
                [style.indent + if style.names_y { 2.2 } else { 0.6 }, 0.5, right, 3.1]
            }
        };
        let inside = [room.width - (left + right) * size, room.height - (top + bottom) * size];
        let (frame, [width, height]) = figure.fitted(inside.map(|side| side.max(size)));
        let slack = (inside[0] - width).max(0.0) / 2.0;
        let area = Area { left: room.left + left * size + slack, top: room.top + top * size, width, height };
        Self { painter: Painter { figure, frame, area, text_size: size, highlighted: None }, style, named }
    }

    pub fn draw(&self, pen: &mut dyn Pen) {
        let figure = self.painter.figure;
        if figure.layout != Layout::Diagram {
            self.axes(pen);
        }
        self.painter.paint(pen);
        self.name_curves(pen);
        if let Some(raster) = colour_map(figure) {
            self.colour_bar(pen, raster);
        }
    }

    fn axes(&self, pen: &mut dyn Pen) {
        let Painter { figure, frame, area, text_size: size, .. } = self.painter;
        let has_grid = figure.raster.is_none();
        let hairline = Ink::new(GRID, size / 12.0);
        let quiet = |words, at, align| Text { colour: palette::MUTED, ..Text::new(words, at, size, align) };
        let wanted = |room: f64, each: f64| ((room / (each * size)) as usize).clamp(3, 7);
        let across = figure.x.ticks(frame.x, wanted(area.width, 6.0));
        for (tick, label) in across.iter().filter_map(|tick| Some((tick.at, tick.label.as_deref()?))) {
            let [x, _] = self.painter.on_page([tick, frame.y[0]]);
            // On a map both directions matter alike.
            let top = if has_grid && figure.layout != Layout::Plot { area.top } else { area.bottom() };
            pen.line(&[[x, top], [x, area.bottom() + 0.3 * size]], hairline);
            pen.text(quiet(label, [x, area.bottom() + 1.05 * size], Align::Middle));
        }
        let up = figure.y.ticks(frame.y, wanted(area.height, 3.6));
        for (tick, label) in up.iter().filter_map(|tick| Some((tick.at, tick.label.as_deref()?))) {
            let [_, y] = self.painter.on_page([frame.x[0], tick]);
            pen.line(&[[area.left - 0.3 * size, y], [if has_grid { area.right() } else { area.left }, y]], hairline);
            pen.text(quiet(label, [area.left - 0.5 * size, y], Align::End));
        }
        let [middle_x, middle_y] = area.middle();
        let x_name = (&figure.x, [middle_x, area.bottom() + 2.4 * size], area.width, false);
        let y_name = (&figure.y, [area.left - (self.style.indent + 1.5) * size, middle_y], area.height, true);
        for (axis, at, room, is_turned) in [x_name].into_iter().chain(self.style.names_y.then_some(y_name)) {
            let words = font::cut(&axis.label, room / size + 3.0);
            // A single symbol reads better upright.
            let is_turned = is_turned && words.chars().count() > 2;
            let colour = axis.colour.unwrap_or(palette::MUTED);
            pen.text(Text { colour, is_turned, ..Text::new(&words, at, size, Align::Middle) });
        }
    }

    /// Where a curve ends, unless it has left the frame.
    fn end_of(&self, series: &Series) -> Option<Point> {
        let area = self.painter.area;
        let [x, y] = self.painter.place(*series.points.last().filter(|_| !series.has_diverged())?)?;
        ((area.left..=area.right()).contains(&x) && (area.top..=area.bottom()).contains(&y)).then_some([x, y])
    }

    /// The names stand in a column just ahead of the curve that has come furthest.
    fn name_curves(&self, pen: &mut dyn Pen) {
        let Painter { area, text_size: size, highlighted, .. } = self.painter;
        let mut ends: Vec<(&Series, Point)> =
            self.named.iter().filter_map(|&series| Some((series, self.end_of(series)?))).collect();
        if LINE_HEIGHT * size * ends.len() as f64 > area.height {
            ends.retain(|(series, _)| series.is_on_top);
        }
        ends.sort_by(|a, b| a.1[1].total_cmp(&b.1[1]));
        let left = ends.iter().map(|(_, [x, _])| *x).fold(area.left, f64::max) + 0.9 * size;
        let wanted: Vec<f64> = ends.iter().map(|(_, [_, y])| *y).collect();
        let heights = spread_out(&wanted, LINE_HEIGHT * size, [area.top, area.bottom() - 0.3 * size]);
        for ((series, end), y) in ends.into_iter().zip(heights) {
            if highlighted.is_some() && series.owner != highlighted {
                continue;
            }
            let leader = [end, [left - 0.8 * size, end[1]], [left - 0.2 * size, y]];
            let patch =
                Area { left, top: y - 0.5 * size, width: (font::width(&series.name) + 0.3) * size, height: size };
            pen.quad(patch.corners(), Ink::fill(palette::CANVAS, 1.0));
            pen.line(&leader, Ink { opacity: 0.35, ..Ink::new(series.colour, size / 14.0) });
            pen.text(Text { colour: series.colour, ..Text::new(&series.name, [left, y], size, Align::Start) });
        }
    }

    fn colour_bar(&self, pen: &mut dyn Pen, raster: &Raster) {
        const STEPS: u32 = 64;
        let Painter { area: plot, text_size: size, .. } = self.painter;
        let bar = Area { left: plot.right() + 0.9 * size, width: 0.7 * size, ..plot };
        let height = bar.height / f64::from(STEPS);
        for step in (0..STEPS).map(f64::from) {
            let top = bar.top + step * height;
            let piece = Area { top, height: (1.3 * height).min(bar.bottom() - top), ..bar };
            pen.quad(piece.corners(), Ink::fill(raster.ramp(1.0 - step / f64::from(STEPS - 1)), 1.0));
        }
        for (share, label) in raster.ticks() {
            let at = [bar.right() + 0.4 * size, bar.bottom() - share * bar.height];
            pen.text(Text { colour: palette::MUTED, ..Text::new(&label, at, size, Align::Start) });
        }
        let name = font::cut(&raster.label, bar.height / size);
        let at = [bar.right() + 4.4 * size, bar.middle()[1]];
        pen.text(Text { is_turned: true, colour: palette::MUTED, ..Text::new(&name, at, size, Align::Middle) });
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
