//! Typesets the few kinds of formula that the methods need.
//!
//! Letters are italic, `_{…}` and `^{…}` are scripts, `\f{…}{…}` is a fraction, `\r{…}` is upright
//! text, `\u{…}{…}` puts the second part under the first, and `\1{…}` to `\9{…}` mark parts that can be lit.

use super::theme;
use crate::figure::palette;
use eframe::egui::{self, Color32, FontFamily, FontId, Shape, Ui, Vec2, pos2, vec2};
use std::iter::Peekable;
use std::str::Chars;

const SCRIPT_SIZE: f32 = 0.72;

/// Shapes about the origin, which lies at the left end of the formula's axis.
#[derive(Default)]
struct Row {
    shapes: Vec<Shape>,
    width: f32,
    above: f32,
    below: f32,
}

impl Row {
    fn place(&mut self, mut other: Self, at: Vec2) {
        other.shapes.iter_mut().for_each(|shape| shape.translate(at));
        self.shapes.extend(other.shapes);
        self.width = self.width.max(at.x + other.width);
        self.above = self.above.max(other.above - at.y);
        self.below = self.below.max(other.below + at.y);
    }

    fn append(&mut self, other: Self) {
        self.place(other, vec2(self.width, 0.0));
    }
}

#[derive(Clone, Copy)]
struct Pen {
    size: f32,
    colour: Color32,
    upright: bool,
}

struct Setter<'a> {
    ui: &'a Ui,
    letters: Peekable<Chars<'a>>,
    /// `None` gives each symbol its colour instead.
    lit: Option<u32>,
}

impl Setter<'_> {
    fn text(&self, text: String, pen: Pen) -> Row {
        let is_italic = !pen.upright && text.starts_with(char::is_alphabetic);
        let symbol = text.chars().next().filter(|_| is_italic && self.lit.is_none()).and_then(palette::of_symbol);
        let pen = Pen { colour: symbol.map_or(pen.colour, |colour| theme::paint(self.ui, colour)), ..pen };
        let size = if text == "∑" { 1.35 * pen.size } else { pen.size };
        let font = FontId::new(size, if is_italic { theme::math_family() } else { FontFamily::Proportional });
        let galley = self.ui.painter().layout_no_wrap(text, font, pen.colour);
        let width = galley.size().x;
        let half = galley.size().y / 2.0;
        Row { shapes: vec![Shape::galley(pos2(0.0, -half), galley, pen.colour)], width, above: half, below: half }
    }

    /// `{…}`, or a single letter.
    fn argument(&mut self, pen: Pen) -> Row {
        match self.letters.next() {
            Some('{') => self.row(pen),
            letter => self.text(letter.into_iter().collect(), pen),
        }
    }

    fn fraction(&mut self, pen: Pen) -> Row {
        let top = self.argument(pen);
        let bottom = self.argument(pen);
        let width = top.width.max(bottom.width) + 6.0;
        let mut row = Row::default();
        let top_at = vec2((width - top.width) / 2.0, -top.below - 1.0);
        let bottom_at = vec2((width - bottom.width) / 2.0, bottom.above + 1.0);
        row.place(top, top_at);
        row.place(bottom, bottom_at);
        row.shapes.push(Shape::line_segment([pos2(1.5, 0.0), pos2(width - 1.5, 0.0)], (1.0, pen.colour)));
        Row { width, ..row }
    }

    fn stack(&mut self, pen: Pen) -> Row {
        let top = self.argument(pen);
        let bottom = self.argument(Pen { size: (SCRIPT_SIZE * pen.size).max(5.0), ..pen });
        let width = top.width.max(bottom.width);
        let bottom_at = vec2((width - bottom.width) / 2.0, 0.72 * (top.below + bottom.above));
        let top_at = vec2((width - top.width) / 2.0, 0.0);
        let mut row = Row::default();
        row.place(top, top_at);
        row.place(bottom, bottom_at);
        row
    }

    /// Up to the closing brace, or the end.
    fn row(&mut self, pen: Pen) -> Row {
        let mut row = Row::default();
        let mut scripts_at = 0.0;
        while let Some(letter) = self.letters.next().filter(|&letter| letter != '}') {
            if letter == '_' || letter == '^' {
                let script = self.argument(Pen { size: (SCRIPT_SIZE * pen.size).max(5.0), ..pen });
                row.place(script, vec2(scripts_at, if letter == '_' { 0.3 } else { -0.36 } * pen.size));
                continue;
            }
            let part = match (letter, self.letters.next_if(|_| letter == '\\')) {
                (_, Some('f')) => self.fraction(pen),
                (_, Some('u')) => self.stack(pen),
                (_, Some('r')) => self.argument(Pen { upright: true, ..pen }),
                (_, Some(mark)) if self.lit.is_some() && mark.to_digit(10) == self.lit => {
                    self.argument(Pen { colour: theme::paint(self.ui, palette::VERMILION), ..pen })
                }
                (_, Some(_)) => self.argument(pen),
                _ => {
                    // A combining accent goes with its letter.
                    let accent = self.letters.next_if(|next| ('\u{300}'..'\u{370}').contains(next));
                    self.text([letter].into_iter().chain(accent).collect(), pen)
                }
            };
            row.append(part);
            scripts_at = row.width;
        }
        row
    }
}

/// Draws a formula with the parts of one number lit or else its symbols coloured, smaller if it would not fit.
pub fn formula(ui: &mut Ui, markup: &str, lit: Option<u32>, size: f32) {
    let set = |size: f32| {
        Setter { ui, letters: markup.chars().peekable(), lit }.row(Pen {
            size,
            colour: ui.visuals().text_color(),
            upright: false,
        })
    };
    let mut row = set(size);
    if row.width > ui.available_width() {
        row = set((size * ui.available_width() / row.width).floor().max(7.0));
    }
    let (rect, response) = ui.allocate_exact_size(vec2(row.width, row.above + row.below), egui::Sense::hover());
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Label, true, spoken(markup)));
    row.shapes.iter_mut().for_each(|shape| shape.translate(rect.min.to_vec2() + vec2(0.0, row.above)));
    ui.painter().extend(row.shapes);
}

/// A paragraph in which `$x$` is a symbol in its colour, and `*word*` is a word that is being introduced.
pub fn prose(ui: &mut Ui, lead: &str, text: &str) {
    let font = egui::TextStyle::Body.resolve(ui.style());
    let plain = egui::TextFormat {
        line_height: Some(1.3 * font.size),
        ..egui::TextFormat::simple(font.clone(), ui.visuals().text_color())
    };
    let mut job = egui::text::LayoutJob::default();
    job.append(lead, 0.0, egui::TextFormat { color: ui.visuals().weak_text_color(), ..plain.clone() });
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let is_marked = |inside: &&str| {
            !inside.is_empty()
                && inside.len() <= 32
                && inside.trim() == *inside
                && inside.starts_with(char::is_alphabetic)
        };
        let follows_word = job.text.ends_with(char::is_alphanumeric);
        let marked = rest.strip_prefix(['$', '*']).filter(|_| !follows_word).and_then(|after| after.split_once(first));
        match marked.filter(|(inside, _)| is_marked(inside)) {
            Some((term, after)) if first == '*' => {
                job.append(term, 0.0, egui::TextFormat { italics: true, ..plain.clone() });
                rest = after;
            }
            Some((symbols, after)) => {
                for letter in symbols.chars() {
                    let color = palette::of_symbol(letter).map_or(plain.color, |colour| theme::paint(ui, colour));
                    let font_id = if letter.is_alphabetic() {
                        FontId::new(font.size, theme::math_family())
                    } else {
                        font.clone()
                    };
                    job.append(&letter.to_string(), 0.0, egui::TextFormat { font_id, color, ..plain.clone() });
                }
                rest = after;
            }
            None => {
                let end = rest[first.len_utf8()..].find(['$', '*']).map_or(rest.len(), |end| end + first.len_utf8());
                job.append(&rest[..end], 0.0, plain.clone());
                rest = &rest[end..];
            }
        }
    }
    ui.label(job);
}

/// Plain text for screen readers.
fn spoken(markup: &str) -> String {
    let without_commands: String =
        markup.split('\\').enumerate().flat_map(|(index, part)| part.chars().skip(usize::from(index > 0))).collect();
    without_commands.replace("}{", " over ").replace(['{', '}'], "")
}
