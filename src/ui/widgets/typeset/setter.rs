//! Lays out a formula's tree.

use super::strokes;
use crate::figure::palette;
use crate::learn::math::{Accent, Columns, Face, Node};
use crate::ui::widgets::theme;
use eframe::egui::{Color32, FontFamily, FontId, Pos2, Rect, Shape, Stroke, Ui, Vec2, pos2, vec2};

const SCRIPT_SIZE: f32 = 0.72;
const LARGE_SIZE: f32 = 1.35;

/// Shapes about the origin, which lies at the left end of the formula's axis.
#[derive(Default)]
pub struct Row {
    shapes: Vec<Shape>,
    pub width: f32,
    pub above: f32,
    pub below: f32,
}

impl Row {
    fn blank(width: f32) -> Self {
        Self { width, ..Self::default() }
    }

    fn place(&mut self, mut other: Self, at: Vec2) {
        other.shapes.iter_mut().for_each(|shape| shape.translate(at));
        self.shapes.extend(other.shapes);
        self.width = self.width.max(at.x + other.width);
        self.above = self.above.max(other.above - at.y);
        self.below = self.below.max(other.below + at.y);
    }

    /// A negative space draws the next part nearer.
    fn append(&mut self, other: Self) {
        let end = self.width + other.width;
        self.place(other, vec2(self.width, 0.0));
        self.width = end;
    }

    fn centre(&mut self, other: Self, down: f32) {
        let left = (self.width - other.width) / 2.0;
        self.place(other, vec2(left, down));
    }

    fn draw(&mut self, shapes: Vec<Shape>) {
        self.shapes.extend(shapes);
        let ink = self.ink();
        (self.above, self.below) = (self.above.max(-ink.top()), self.below.max(ink.bottom()));
    }

    /// What is really drawn, which for a small letter is much less than its line.
    fn ink(&self) -> Rect {
        let inks = self.shapes.iter().map(Shape::visual_bounding_rect).filter(Rect::is_finite);
        inks.reduce(|all, ink| all.union(ink)).unwrap_or(Rect::ZERO)
    }

    pub fn paint(mut self, ui: &Ui, origin: Pos2) {
        self.shapes.iter_mut().for_each(|shape| shape.translate(origin.to_vec2()));
        ui.painter().extend(self.shapes);
    }
}

#[derive(Clone, Copy)]
struct Pen {
    size: f32,
    colour: Color32,
}

impl Pen {
    fn smaller(self) -> Self {
        Self { size: (SCRIPT_SIZE * self.size).max(5.0), ..self }
    }

    fn stroke(self) -> Stroke {
        Stroke::new((0.06 * self.size).max(1.0), self.colour)
    }
}

pub struct Setter<'a> {
    pub ui: &'a Ui,
    /// `None` gives each symbol its colour instead.
    pub lit: Option<u32>,
}

impl Setter<'_> {
    pub fn whole(&self, node: &Node, size: f32) -> Row {
        self.set(node, Pen { size, colour: self.ui.visuals().text_color() })
    }

    fn set(&self, node: &Node, pen: Pen) -> Row {
        match node {
            Node::Glyphs(text, face) => self.glyphs(text, *face, pen),
            Node::Space(width) => Row::blank(width * pen.size),
            Node::Row(parts) => joined(parts.iter().map(|part| self.set(part, pen))),
            Node::Fraction { top, bottom, has_rule } => {
                fraction(self.set(top, pen), self.set(bottom, pen), *has_rule, pen)
            }
            Node::Scripts { base, low, high, are_stacked } => {
                let scripts = [low, high].map(|script| script.as_ref().map(|script| self.set(script, pen.smaller())));
                let base = self.set(base, pen);
                if *are_stacked { stacked(base, scripts) } else { beside(base, scripts, pen) }
            }
            Node::Accented(accent, body) => accented(*accent, self.set(body, pen), pen),
            Node::Root { body, index } => {
                let index = index.as_ref().map(|index| self.set(index, pen.smaller().smaller()));
                root(self.set(body, pen), index.unwrap_or_default(), pen)
            }
            Node::Fenced(open, body, close) => {
                let body = self.set(body, pen);
                let half = body.ink().bottom().max(-body.ink().top()) + 0.1 * pen.size;
                let [open, close] = [open, close].map(|side| side.map(|bracket| self.fence(bracket, half, pen)));
                joined([open, Some(body), close].into_iter().flatten())
            }
            Node::Fence(bracket, height) => self.fence(*bracket, height * pen.size / 2.0, pen),
            Node::Lines(lines, columns) => {
                let cells = |line: &Vec<Node>| line.iter().map(|cell| self.set(cell, pen)).collect();
                table(lines.iter().map(cells).collect(), *columns, pen)
            }
            Node::Marked(mark, body) if self.lit == Some(*mark) => {
                self.set(body, Pen { colour: theme::paint(self.ui, palette::VERMILION), ..pen })
            }
            Node::Marked(_, body) => self.set(body, pen),
        }
    }

    fn glyphs(&self, text: &str, face: Face, pen: Pen) -> Row {
        let is_letter = matches!(face, Face::Symbol | Face::Bold) && text.starts_with(char::is_alphabetic);
        let symbol = text.chars().next().filter(|_| is_letter && self.lit.is_none()).and_then(palette::of_symbol);
        let colour = symbol.map_or(pen.colour, |colour| theme::paint(self.ui, colour));
        let font = match face {
            Face::Bold => FontId::new(pen.size, theme::strong_family()),
            Face::Symbol if is_letter => FontId::new(pen.size, theme::math_family()),
            Face::Large => FontId::new(LARGE_SIZE * pen.size, FontFamily::Proportional),
            _ => FontId::proportional(pen.size),
        };
        let galley = self.ui.painter().layout_no_wrap(text.into(), font, colour);
        let (width, half) = (galley.size().x, galley.size().y / 2.0);
        Row { shapes: vec![Shape::galley(pos2(0.0, -half), galley, colour)], width, above: half, below: half }
    }

    fn fence(&self, bracket: char, half: f32, pen: Pen) -> Row {
        if half < 0.6 * pen.size {
            return self.glyphs(&bracket.to_string(), Face::Upright, pen);
        }
        let mut row = Row::blank(0.55 * pen.size);
        let room = Rect::from_x_y_ranges(0.12 * pen.size..=0.43 * pen.size, -half..=half);
        row.draw(strokes::bracket(bracket, room, pen.stroke()));
        row
    }
}

fn joined(parts: impl Iterator<Item = Row>) -> Row {
    let mut row = Row::default();
    parts.for_each(|part| row.append(part));
    row
}

fn fraction(top: Row, bottom: Row, has_rule: bool, pen: Pen) -> Row {
    let mut row = Row::blank(top.width.max(bottom.width) + 6.0);
    let [up, down] = [top.below + 1.0, bottom.above + 1.0];
    row.centre(top, -up);
    row.centre(bottom, down);
    let rule = Shape::line_segment([pos2(1.5, 0.0), pos2(row.width - 1.5, 0.0)], (1.0, pen.colour));
    row.shapes.extend(has_rule.then_some(rule));
    row
}

fn stacked(base: Row, [low, high]: [Option<Row>; 2]) -> Row {
    let mut row = Row::blank(low.iter().chain(&high).fold(base.width, |width, script| width.max(script.width)));
    let (above, below, ink) = (base.above, base.below, base.ink());
    row.centre(base, 0.0);
    if let Some(low) = low {
        let down = (0.72 * (below + low.above)).max(ink.bottom() - low.ink().top() + 1.0);
        row.centre(low, down);
    }
    if let Some(high) = high {
        let up = (0.6 * (above + high.below)).max(high.ink().bottom() - ink.top() + 1.0);
        row.centre(high, -up);
    }
    row
}

fn beside(mut row: Row, [low, high]: [Option<Row>; 2], pen: Pen) -> Row {
    // Beside a base that is taller than a letter, they move out with its corners.
    let [down, up] = [row.below, row.above].map(|reach| (reach - 0.82 * pen.size).max(0.0));
    let left = row.width;
    for (script, down) in [(low, 0.3 * pen.size + down), (high, -0.36 * pen.size - up)] {
        row.place(script.unwrap_or_default(), vec2(left, down));
    }
    row
}

fn accented(accent: Accent, mut row: Row, pen: Pen) -> Row {
    let (ink, size) = (row.ink(), pen.size);
    let is_whole = matches!(accent, Accent::Brace | Accent::BraceBelow | Accent::BarBelow) || row.width > size;
    // An italic letter leans to the right.
    let across =
        if is_whole { ink.x_range() } else { (ink.center().x - 0.16 * size..=ink.center().x + 0.26 * size).into() };
    let height = if matches!(accent, Accent::Brace | Accent::BraceBelow) { 0.35 } else { 0.17 } * size;
    let is_below = matches!(accent, Accent::BarBelow | Accent::BraceBelow);
    let top = if is_below { ink.bottom() + 0.08 * size } else { ink.top() - 0.08 * size - height };
    row.draw(strokes::accent(accent, Rect::from_x_y_ranges(across, top..=top + height), pen.stroke()));
    row
}

fn root(body: Row, index: Row, pen: Pen) -> Row {
    let (ink, size) = (body.ink(), pen.size);
    let [top, bottom] = [ink.top().min(-0.35 * size) - 0.18 * size, ink.bottom().max(0.4 * size)];
    let left = (index.width - 0.35 * size).max(0.0);
    let mut row = Row::blank(left + 0.7 * size);
    row.place(index, vec2(0.0, bottom - 0.9 * size));
    row.append(body);
    row.append(Row::blank(0.1 * size));
    let corners = [(0.05, 0.4), (0.18, 0.5), (0.36, 0.0)].map(|(x, up)| pos2(left + x * size, bottom - up * size));
    let line = corners.into_iter().chain([pos2(left + 0.62 * size, top), pos2(row.width, top)]);
    row.draw(vec![Shape::line(line.collect(), pen.stroke())]);
    row
}

fn table(lines: Vec<Vec<Row>>, columns: Columns, pen: Pen) -> Row {
    let count = lines.iter().map(Vec::len).max().unwrap_or(0);
    let widest =
        |column| lines.iter().filter_map(|line| line.get(column)).fold(0.0, |width, cell: &Row| cell.width.max(width));
    let widths: Vec<f32> = (0..count).map(widest).collect();
    let mut all = Row::default();
    for cells in lines {
        let (mut line, mut left) = (Row::default(), 0.0);
        for (column, cell) in cells.into_iter().enumerate() {
            let meets_next = columns == Columns::Aligned && column % 2 == 0;
            let share = match columns {
                Columns::Centred => 0.5,
                _ => f32::from(meets_next),
            };
            let indent = share * (widths[column] - cell.width);
            line.place(cell, vec2(left + indent, 0.0));
            left += widths[column] + if meets_next { 0.0 } else { pen.size };
        }
        let down = all.below + line.above + 0.15 * pen.size;
        all.place(line, vec2(0.0, down));
    }
    let half = all.below / 2.0;
    all.shapes.iter_mut().for_each(|shape| shape.translate(vec2(0.0, -half)));
    Row { above: half, below: half, ..all }
}
