//! Figures as panels on a page of a known size, with axes, one legend, and what their marks mean.

use super::palette::{self, CANVAS};
use super::{Align, Area, Figure, Frame, Ink, Layout, Painter, Pen, Raster, Series, Shading, Style, Text, Tick, font};
use crate::text;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    /// 3.25 inches with 8-point type.
    OneColumn,
    /// 6.75 inches with 8-point type.
    TwoColumns,
    /// Sixteen by nine.
    Slide,
    /// For reading on a screen.
    Screen,
}

impl Size {
    /// In points: the page's width, and the size of its text.
    fn measures(self) -> [f64; 2] {
        match self {
            Self::OneColumn => [234.0, 8.0],
            Self::TwoColumns => [486.0, 8.0],
            Self::Slide => [960.0, 18.0],
            Self::Screen => [720.0, 13.0],
        }
    }
}

#[derive(Clone)]
pub struct Page {
    /// Row by row.
    pub panels: Vec<Figure>,
    pub columns: usize,
    pub size: Size,
}

/// One line beneath the panels.
enum Line<'a> {
    /// Each with its distance from the left.
    Legend(Vec<(f64, &'a Series)>),
    Words(String),
}

/// In sizes of the text.
const MARGIN: f64 = 0.6;
const LINE_HEIGHT: f64 = 1.45;
const SWATCH: f64 = 2.9;

/// As much of a text as fits in this many ems.
fn cut(words: &str, room: f64) -> String {
    let fits = |count: &usize| font::width(&text::excerpt(words, *count)) <= room;
    text::excerpt(words, (1..=words.chars().count()).rev().find(fits).unwrap_or(1))
}

fn wrapped(words: &str, room: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in words.split(' ') {
        match lines.last_mut().filter(|line| font::width(line) + font::width(word) + 0.4 <= room) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word.into()),
        }
    }
    lines
}

fn widest_label(ticks: &[Tick]) -> f64 {
    ticks.iter().filter_map(|tick| tick.label.as_deref()).map(font::width).fold(0.0, f64::max)
}

impl Page {
    pub fn of(figure: Figure) -> Self {
        Self { panels: vec![figure], columns: 1, size: Size::Screen }
    }

    fn text_size(&self) -> f64 {
        self.size.measures()[1]
    }

    fn rows(&self) -> usize {
        self.panels.len().div_ceil(self.columns)
    }

    /// The width and the height, in points.
    pub fn extent(&self) -> [f64; 2] {
        let width = self.size.measures()[0];
        let aspect = if self.columns == 1 && self.size != Size::OneColumn { 0.56 } else { 0.76 };
        let panels = self.rows() as f64 * aspect * width / self.columns as f64;
        let least = self.rows() as f64 * 12.0 * self.text_size();
        let beneath = self.height_beneath();
        [
            width,
            if self.size == Size::Slide { (least + beneath).max(540.0) } else { panels.max(least) + beneath }.ceil(),
        ]
    }

    fn height_beneath(&self) -> f64 {
        (self.lines().len() as f64 * LINE_HEIGHT + MARGIN) * self.text_size()
    }

    /// Each name and each explanation once, however many panels have it.
    fn lines(&self) -> Vec<Line<'_>> {
        let room = self.size.measures()[0] / self.text_size() - 2.0 * MARGIN;
        let mut lines = Vec::new();
        let mut named: Vec<&str> = vec![""];
        let mut used = f64::INFINITY;
        for series in self.panels.iter().flat_map(|panel| &panel.series) {
            if named.contains(&series.name.as_str()) {
                continue;
            }
            named.push(&series.name);
            let width = SWATCH + font::width(&series.name);
            if used + width > room {
                lines.push(Line::Legend(Vec::new()));
                used = 0.0;
            }
            if let Some(Line::Legend(entries)) = lines.last_mut() {
                entries.push((used, series));
            }
            used += width + 1.2;
        }
        let mut explanations: Vec<String> = Vec::new();
        for explanation in self.panels.iter().flat_map(Figure::explanations) {
            let sentence = format!("{}.", explanation.trim_end_matches('.'));
            explanations.extend((!explanations.contains(&sentence)).then_some(sentence));
        }
        lines.extend(
            wrapped(&explanations.join(" "), room).into_iter().filter(|line| !line.is_empty()).map(Line::Words),
        );
        lines
    }

    /// The letters that will show as boxes.
    pub fn missing_letters(&self) -> String {
        let texts = self.panels.iter().flat_map(|panel| {
            [&panel.title, &panel.x.label, &panel.y.label]
                .into_iter()
                .chain(panel.series.iter().map(|series| &series.name))
        });
        texts.map(|text| font::missing(text)).collect()
    }

    pub fn draw(&self, pen: &mut dyn Pen) {
        let [width, height] = self.extent();
        let size = self.text_size();
        pen.quad(Area { left: 0.0, top: 0.0, width, height }.corners(), Ink::fill(CANVAS, 1.0));
        let bottom = height - self.height_beneath();
        let cell = [width / self.columns as f64, bottom / self.rows() as f64];
        // One indent for all, so that the frames line up.
        let indent =
            self.panels.iter().map(|panel| widest_label(&panel.y.ticks(panel.frame().y, 5))).fold(0.0, f64::max);
        for (index, figure) in self.panels.iter().enumerate() {
            let [column, row] = [index % self.columns, index / self.columns].map(|place| place as f64);
            let cell = Area { left: column * cell[0], top: row * cell[1], width: cell[0], height: cell[1] };
            Panel { figure, size }.draw(pen, cell, indent);
        }
        for (number, line) in self.lines().into_iter().enumerate() {
            let y = bottom + (number as f64 + 0.5) * LINE_HEIGHT * size;
            match line {
                Line::Words(words) => {
                    pen.text(Text {
                        colour: palette::MUTED,
                        ..Text::new(&words, [MARGIN * size, y], size, Align::Start)
                    });
                }
                Line::Legend(entries) => {
                    let last_end =
                        entries.last().map_or(0.0, |(left, series)| left + SWATCH + font::width(&series.name));
                    let start = ((width / size - last_end) / 2.0).max(MARGIN);
                    entries
                        .into_iter()
                        .for_each(|(left, series)| self.legend_entry(pen, [(start + left) * size, y], series));
                }
            }
        }
    }

    fn legend_entry(&self, pen: &mut dyn Pen, [x, y]: [f64; 2], series: &Series) {
        let [width, size] = self.size.measures();
        let ink = series.style.ink(series.colour, size / 11.0);
        match series.style {
            Style::Dots(_) => pen.dot([x + 1.2 * size, y], 0.3 * size, ink),
            _ => pen.line(&[[x, y], [x + (SWATCH - 0.5) * size, y]], ink),
        }
        let at = [x + SWATCH * size, y];
        pen.text(Text::new(&cut(&series.name, (width - at[0]) / size), at, size, Align::Start));
    }
}

struct Panel<'a> {
    figure: &'a Figure,
    size: f64,
}

impl Panel<'_> {
    fn draw(&self, pen: &mut dyn Pen, cell: Area, indent: f64) {
        let Self { figure, size } = *self;
        let has_axes = figure.layout != Layout::Diagram;
        let has_title = !figure.title.is_empty() && figure.title != figure.y.label;
        let map = figure.raster.as_ref().filter(|raster| matches!(raster.shading, Shading::Map(_)));
        let [left, bottom] = if has_axes { [indent + 2.6, 3.4] } else { [MARGIN; 2] };
        let right = if map.is_some() { 7.5 } else { 1.6 };
        let top = if has_title { 2.1 } else { 0.9 };
        let room = [cell.width - (left + right) * size, cell.height - (top + bottom) * size].map(|side| side.max(size));
        let (frame, [width, height]) = figure.fitted(room);
        let area =
            Area { left: cell.left + left * size + (room[0] - width) / 2.0, top: cell.top + top * size, width, height };
        let painter = Painter { figure, frame, area, text_size: size, highlighted: None };
        if has_title {
            let title = cut(&figure.title, cell.width / size - 1.0);
            let half = font::width(&title) * size / 2.0;
            pen.text(Text::new(
                &title,
                [area.middle()[0].min(cell.right() - half), cell.top + size],
                size,
                Align::Middle,
            ));
        }
        if has_axes {
            self.axes(pen, &painter, indent);
        }
        painter.paint(pen);
        if has_axes {
            pen.outline(area.corners(), Ink::new(palette::MUTED, size / 14.0));
        }
        map.into_iter().for_each(|raster| self.colour_bar(pen, area, raster));
    }

    fn axes(&self, pen: &mut dyn Pen, painter: &Painter, indent: f64) {
        let Self { figure, size } = *self;
        let area = painter.area;
        let Frame { x, y } = painter.frame;
        let grid = |tick: &Tick| {
            Ink::new(CANVAS.toward(palette::MUTED, if tick.label.is_some() { 0.22 } else { 0.08 }), size / 16.0)
        };
        let wanted = |room: f64, each: f64| ((room / (each * size)) as usize).clamp(3, 8);
        for tick in figure.x.ticks(x, wanted(area.width, 5.0)) {
            let at = painter.on_page([tick.at, y[0]])[0];
            pen.line(&[[at, area.top], [at, area.bottom()]], grid(&tick));
            tick.label
                .iter()
                .for_each(|label| pen.text(Text::new(label, [at, area.bottom() + 0.95 * size], size, Align::Middle)));
        }
        for tick in figure.y.ticks(y, wanted(area.height, 2.4)) {
            let at = painter.on_page([x[0], tick.at])[1];
            pen.line(&[[area.left, at], [area.right(), at]], grid(&tick));
            tick.label
                .iter()
                .for_each(|label| pen.text(Text::new(label, [area.left - 0.4 * size, at], size, Align::End)));
        }
        let [middle_x, middle_y] = area.middle();
        let names = [
            (&figure.x, [middle_x, area.bottom() + 2.4 * size], area.width, false),
            (&figure.y, [area.left - (indent + 1.5) * size, middle_y], area.height, true),
        ];
        for (axis, at, room, is_turned) in names {
            let words = cut(&axis.label, room / size + 3.0);
            let colour = axis.colour.unwrap_or(palette::INK);
            pen.text(Text { colour, is_turned, ..Text::new(&words, at, size, Align::Middle) });
        }
    }

    fn colour_bar(&self, pen: &mut dyn Pen, plot: Area, raster: &Raster) {
        const STEPS: u32 = 64;
        let size = self.size;
        let bar = Area { left: plot.right() + 0.7 * size, width: 0.9 * size, ..plot };
        let height = bar.height / f64::from(STEPS);
        for step in (0..STEPS).map(f64::from) {
            let piece = Area { top: bar.top + step * height, height: 1.3 * height, ..bar };
            pen.quad(piece.corners(), Ink::fill(raster.ramp(1.0 - step / f64::from(STEPS - 1)), 1.0));
        }
        for (share, label) in raster.ticks() {
            let y = bar.bottom() - share * bar.height;
            pen.line(&[[bar.right(), y], [bar.right() + 0.3 * size, y]], Ink::new(palette::MUTED, size / 14.0));
            pen.text(Text::new(&label, [bar.right() + 0.5 * size, y], size, Align::Start));
        }
        let name = cut(&raster.label, bar.height / size);
        pen.text(Text {
            is_turned: true,
            ..Text::new(&name, [bar.right() + 5.0 * size, bar.middle()[1]], size, Align::Middle)
        });
    }
}
