//! A figure in its place, with its axes, its colour bar and the names at the ends of its curves.

use super::names::{Name, nameable};
use super::palette::{self, GRID};
use super::{Align, Area, Axis, Figure, Ink, Layout, Painter, Pen, Raster, Series, Shading, Text, Tick, font};

/// The least room for the ticks' labels, in sizes of the text, so that the frame stays put while they change.
const LEAST_INDENT: f64 = 2.6;

#[derive(Clone)]
pub struct Panel<'a> {
    pub painter: Painter<'a>,
    style: PanelStyle,
    /// At the ends of their curves.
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
    /// Whether a raster with fixed proportions may leave part of the room blank.
    pub keeps_raster_whole: bool,
}

/// For an axis that shows this projected range. Panels that share the largest of their indents line up.
pub fn indent(axis: &Axis, range: [f64; 2]) -> f64 {
    axis.ticks(range, 7).iter().map(|tick| font::width(&tick.label)).fold(LEAST_INDENT, f64::max)
}

/// Those of an axis that shows a projected range over this length, in sizes of the text.
pub fn ticks(axis: &Axis, range: [f64; 2], length: f64, is_across: bool) -> Vec<Tick> {
    let room_for_each = if is_across { 6.0 } else { 3.6 };
    axis.ticks(range, ((length / room_for_each) as usize).clamp(3, 7))
}

/// Whether the ticks across, and those going up, have lines through the frame.
pub fn grid(figure: &Figure) -> [bool; 2] {
    let is_bare = figure.raster.is_none();
    [is_bare && figure.layout == Layout::Proportional, is_bare && figure.layout != Layout::Diagram]
}

fn colour_map(figure: &Figure) -> Option<&Raster> {
    figure.raster.as_deref().filter(|raster| matches!(raster.shading, Shading::Map(_)))
}

impl<'a> Panel<'a> {
    pub fn new(figure: &'a Figure, room: Area, style: PanelStyle) -> Self {
        let size = style.text_size;
        let named =
            if style.names_curves { nameable(figure, [room.width / size, room.height / size]) } else { Vec::new() };
        let names = named.iter().map(|series| font::width(&series.name) + 1.2).fold(1.2, f64::max);
        let [left, top, right, bottom] = match figure.layout {
            Layout::Diagram => [0.0; 4],
            _ => {
                let right = if colour_map(figure).is_some() { 7.0 } else { names };
                [style.indent + if style.names_y { 2.4 } else { 0.8 }, 0.5, right, 3.1]
            }
        };
        let inside =
            [room.width - (left + right) * size, room.height - (top + bottom) * size].map(|side| side.max(size));
        let [width, height] = if style.keeps_raster_whole { figure.fitted(inside) } else { inside };
        let slack = (inside[0] - width) / 2.0;
        let area = Area { left: room.left + left * size + slack, top: room.top + top * size, width, height };
        let frame = figure.filling([width, height]);
        Self { painter: Painter { figure, frame, area, text_size: size, highlighted: None }, style, named }
    }

    /// Without axes or margins.
    pub fn bare(painter: Painter<'a>) -> Self {
        let text_size = painter.text_size;
        let style =
            PanelStyle { text_size, indent: 0.0, names_y: false, names_curves: false, keeps_raster_whole: false };
        Self { painter, style, named: Vec::new() }
    }

    /// All of it, for a file.
    pub fn draw(&self, pen: &mut dyn Pen) {
        if self.painter.figure.layout != Layout::Diagram {
            self.axes(pen);
        }
        pen.clip(Some(self.painter.area));
        self.painter.background(pen);
        self.painter.curves().iter().for_each(|curve| self.painter.curve(pen, curve));
        self.foreground(pen, |pen| pen.clip(None));
    }

    /// What lies above the curves. `leave_frame` is called before that which may lie to the right of the frame.
    pub fn foreground(&self, pen: &mut dyn Pen, leave_frame: impl FnOnce(&mut dyn Pen)) {
        let names = self.painter.place_names(&self.named);
        self.painter.annotate(pen, names.iter().map(|Name { patch, .. }| *patch).collect());
        leave_frame(pen);
        names.iter().for_each(|name| self.painter.write_name(pen, name));
        if let Some(raster) = colour_map(self.painter.figure) {
            self.colour_bar(pen, raster);
        }
    }

    fn axes(&self, pen: &mut dyn Pen) {
        let Painter { figure, frame, area, text_size: size, .. } = self.painter;
        let [has_upright_lines, has_level_lines] = grid(figure);
        let hairline = Ink::new(GRID, size / 12.0);
        let mut write = |tick: &Tick, line: [super::Point; 2], at, align| {
            pen.line(&line, hairline);
            pen.text(Text { colour: palette::MUTED, ..Text::new(&tick.label, at, size, align) });
        };
        for tick in ticks(&figure.x, frame.x, area.width / size, true) {
            let [x, _] = self.painter.on_page([tick.at, frame.y[0]]);
            let top = if has_upright_lines { area.top } else { area.bottom() };
            write(&tick, [[x, top], [x, area.bottom() + 0.3 * size]], [x, area.bottom() + 1.05 * size], Align::Middle);
        }
        for tick in ticks(&figure.y, frame.y, area.height / size, false) {
            let [_, y] = self.painter.on_page([frame.x[0], tick.at]);
            let right = if has_level_lines { area.right() } else { area.left };
            write(&tick, [[area.left - 0.3 * size, y], [right, y]], [area.left - 0.5 * size, y], Align::End);
        }
        self.name_axes(pen);
    }

    pub fn name_axes(&self, pen: &mut dyn Pen) {
        let Painter { figure, area, text_size: size, .. } = self.painter;
        let [middle_x, middle_y] = area.middle();
        let x_name = (&figure.x, [middle_x, area.bottom() + 2.4 * size], area.width, false);
        let y_name = (&figure.y, [area.left - (self.style.indent + 1.6) * size, middle_y], area.height, true);
        for (axis, at, room, is_turned) in [x_name].into_iter().chain(self.style.names_y.then_some(y_name)) {
            let words = font::cut(&axis.label, room / size + 3.0);
            // A single symbol reads better upright.
            let is_turned = is_turned && words.chars().count() > 2;
            let colour = axis.colour.unwrap_or(palette::MUTED);
            pen.text(Text { colour, is_turned, ..Text::new(&words, at, size, Align::Middle) });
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
            let y = (bar.bottom() - share * bar.height).min(bar.bottom() - 0.6 * size).max(bar.top + 0.6 * size);
            let at = [bar.right() + 0.4 * size, y];
            pen.text(Text { colour: palette::MUTED, ..Text::new(&label, at, size, Align::Start) });
        }
        let name = font::cut(&raster.label, bar.height / size);
        let at = [bar.right() + 4.4 * size, bar.middle()[1]];
        pen.text(Text { is_turned: true, colour: palette::MUTED, ..Text::new(&name, at, size, Align::Middle) });
    }
}

#[cfg(test)]
mod tests;
