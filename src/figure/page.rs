//! Figures as panels on a page of a known size, with axes, one legend, and what their marks mean.

use super::palette::{self, CANVAS};
use super::panel::{self, Panel, PanelStyle};
use super::{Align, Area, Figure, Ink, Pen, Series, Style, Text, font, nameable};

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

/// A curve that has not begun has no end at which its name could stand.
fn has_end(series: &&Series) -> bool {
    series.points.iter().any(|[_, y]| y.is_finite())
}

impl Page {
    pub fn of(figure: Figure) -> Self {
        Self { panels: vec![figure], columns: 1, size: Size::Screen }
    }

    fn text_size(&self) -> f64 {
        self.size.measures()[1]
    }

    /// Several panels share one legend, and a chosen range may cut off the ends of the curves.
    fn names_curves(&self) -> bool {
        let is_whole = |only: &Figure| only.x.window.is_none() && only.y.window.is_none();
        matches!(&self.panels[..], [only] if is_whole(only) && !nameable(only, self.least_room()).is_empty())
    }

    /// Of a single panel, in sizes of the text, whatever stands above and beneath it.
    fn least_room(&self) -> [f64; 2] {
        let width = self.size.measures()[0] / self.text_size();
        [width - 2.0 * MARGIN, 0.5 * width * self.aspect() + 4.0]
    }

    fn aspect(&self) -> f64 {
        if self.columns == 1 && self.size != Size::OneColumn { 0.56 } else { 0.76 }
    }

    fn rows(&self) -> usize {
        self.panels.len().div_ceil(self.columns)
    }

    /// The width and the height, in points.
    pub fn extent(&self) -> [f64; 2] {
        let width = self.size.measures()[0];
        let panels = self.rows() as f64 * self.aspect() * width / self.columns as f64;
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
        if let [only] = &self.panels[..]
            && self.names_curves()
        {
            named.extend(
                nameable(only, self.least_room()).into_iter().filter(has_end).map(|series| series.name.as_str()),
            );
        }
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
        let indent = self.panels.iter().map(|figure| panel::indent(&figure.y, figure.frame().y)).fold(0.0, f64::max);
        let style = PanelStyle {
            text_size: size,
            indent,
            names_y: true,
            names_curves: self.names_curves(),
            keeps_raster_whole: true,
        };
        for (index, figure) in self.panels.iter().enumerate() {
            let [column, row] = [index % self.columns, index / self.columns].map(|place| place as f64);
            let cell = Area { left: column * cell[0], top: row * cell[1], width: cell[0], height: cell[1] };
            draw_titled(pen, figure, cell, style);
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
        pen.text(Text::new(&font::cut(&series.name, (width - at[0]) / size), at, size, Align::Start));
    }
}

fn draw_titled(pen: &mut dyn Pen, figure: &Figure, cell: Area, style: PanelStyle) {
    let size = style.text_size;
    let has_title = !figure.title.is_empty() && figure.title != figure.y.label;
    let corner = [cell.left + MARGIN * size, cell.top + if has_title { 2.1 } else { MARGIN } * size];
    let room = Area::between(corner, [cell.right() - MARGIN * size, cell.bottom() - 0.3 * size]);
    let panel = Panel::new(figure, room, style);
    if has_title {
        let title = font::cut(&figure.title, room.width / size);
        let left = panel.painter.area.left.min(room.right() - font::width(&title) * size);
        pen.text(Text::new(&title, [left, cell.top + 1.1 * size], size, Align::Start));
    }
    panel.draw(pen);
}
