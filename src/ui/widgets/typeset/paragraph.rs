//! A paragraph with symbols, formulas, and words that explain themselves under the pointer.

use super::setter::{Row, Setter};
use crate::figure::{Colour, palette};
use crate::learn::glossary::{self, Entry};
use crate::learn::prose::{self, Span};
use crate::ui::widgets::theme;
use eframe::egui::text::{CCursor, LayoutJob};
use eframe::egui::{self, FontId, Galley, Rect, Sense, Shape, TextFormat, Ui, pos2};
use std::ops::Range;

/// A line never breaks at it, so a row of them keeps a formula's place.
const FILLER: &str = "\u{a0}";

/// Places count characters.
struct Paragraph<'a> {
    ui: &'a Ui,
    plain: TextFormat,
    job: LayoutJob,
    spoken: String,
    formulas: Vec<(Range<usize>, Row)>,
    /// Each with whether it is underlined.
    terms: Vec<(Range<usize>, &'static Entry, bool)>,
}

impl Paragraph<'_> {
    fn append(&mut self, text: &str, format: TextFormat) -> Range<usize> {
        let start = self.job.text.chars().count();
        self.job.append(text, 0.0, format);
        start..start + text.chars().count()
    }

    fn words(&mut self, text: &str, format: TextFormat) {
        let start = self.append(text, format).start;
        self.spoken += text;
        for (bytes, entry) in glossary::find(text) {
            let [from, to] = [bytes.start, bytes.end].map(|end| start + text[..end].chars().count());
            let is_first = self.terms.iter().all(|term| !std::ptr::eq(term.1, entry));
            self.terms.push((from..to, entry, is_first && to - from > 1));
        }
    }

    fn symbols(&mut self, symbols: &str) {
        self.spoken += symbols;
        for letter in symbols.chars() {
            let mut format = self.plain.clone();
            format.color = palette::of_symbol(letter).map_or(format.color, |colour| theme::paint(self.ui, colour));
            if letter.is_alphabetic() {
                format.font_id = FontId::new(format.font_id.size, theme::math_family());
            }
            let place = self.append(&letter.to_string(), format);
            self.terms.extend(glossary::of_symbol(&letter.to_string()).map(|entry| (place, entry, false)));
        }
    }

    fn span(&mut self, span: Span) {
        let plain = self.plain.clone();
        match span {
            Span::Plain(text) => self.words(text, plain),
            Span::New(text) => self.words(text, TextFormat { italics: true, ..plain }),
            Span::Symbols(symbols) => self.symbols(symbols),
            Span::Formula(_, Err(error)) => {
                self.words(&format!("[{error}]"), TextFormat { color: theme::paint(self.ui, theme::ALARM), ..plain });
            }
            Span::Formula(_, Ok(node)) => {
                let spoken = node.to_string();
                theme::cover(self.ui.ctx(), &spoken);
                let row = Setter { ui: self.ui, lit: None }.whole(&node, plain.font_id.size);
                let fillers = self.ui.painter().layout_no_wrap(FILLER.repeat(10), plain.font_id.clone(), plain.color);
                let count = (10.0 * row.width / fillers.size().x).round().max(1.0) as usize;
                let height = 2.0 * row.above.max(row.below) - 0.3 * plain.font_id.size;
                let line_height = plain.line_height.map(|usual| usual.max(height));
                let place = self.append(&FILLER.repeat(count), TextFormat { line_height, ..plain });
                self.terms.extend(glossary::of_symbol(&spoken).map(|entry| (place.clone(), entry, false)));
                self.formulas.push((place, row));
                self.spoken += &spoken;
            }
        }
    }
}

/// One for each line that it touches.
fn rects_of(galley: &Galley, place: &Range<usize>) -> Vec<Rect> {
    let edge = |index, prefer_next_row| galley.pos_from_cursor(CCursor { prefer_next_row, ..CCursor::new(index) });
    let letters: Vec<Rect> = place.clone().map(|index| edge(index, true).union(edge(index + 1, false))).collect();
    letters.chunk_by(|a, b| a.top() == b.top()).map(|line| line[0].union(line[line.len() - 1])).collect()
}

/// [`prose::spans`] says what is marked.
pub fn prose(ui: &mut Ui, lead: &str, text: &str) {
    prose_in(ui, palette::INK, lead, text);
}

pub fn prose_in(ui: &mut Ui, colour: Colour, lead: &str, text: &str) {
    theme::cover(ui.ctx(), text);
    let size = theme::body(ui).size;
    let plain = TextFormat {
        line_height: Some(1.3 * size),
        valign: egui::Align::Center,
        ..TextFormat::simple(theme::body(ui), theme::paint(ui, colour))
    };
    let weak = TextFormat { color: ui.visuals().weak_text_color(), ..plain.clone() };
    let (job, formulas, terms) = Default::default();
    let mut paragraph = Paragraph { ui, plain, job, spoken: lead.into(), formulas, terms };
    paragraph.append(lead, weak.clone());
    prose::spans(text).into_iter().for_each(|span| paragraph.span(span));
    let Paragraph { mut job, spoken, formulas, terms, .. } = paragraph;

    job.wrap.max_width = ui.available_width();
    let galley = ui.painter().layout_job(job);
    let (rect, response) = ui.allocate_exact_size(galley.size(), Sense::hover());
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Label, true, &spoken));
    let on_screen = |place| rects_of(&galley, &place).into_iter().map(|part| part.translate(rect.min.to_vec2()));
    for (place, row) in formulas {
        let Some(room) = on_screen(place).next() else { continue };
        let origin = pos2((room.center().x - row.width / 2.0).max(rect.left()), room.center().y - 0.05 * size);
        row.paint(ui, origin);
    }
    for (place, entry, is_underlined) in terms {
        for (line, room) in on_screen(place.clone()).enumerate() {
            if is_underlined {
                let ends = [room.left(), room.right()].map(|x| pos2(x + 1.0, room.center().y + 0.52 * size));
                ui.painter().extend(Shape::dotted_line(&ends, weak.color, 3.0, 0.6));
            }
            let word = ui.interact(room, response.id.with((place.start, line)), Sense::hover());
            word.on_hover_text(format!("{}: {}", entry.words, entry.meaning));
        }
    }
    ui.painter().galley(rect.min, galley.clone(), weak.color);
}
