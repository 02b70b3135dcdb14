//! A page as PDF: vector drawing, with text that can be searched and its font inside.

use super::font::{self, Stroke};
use super::page::Page;
use super::pen::around;
use super::{Area, Bitmap, Ink, Pen, Point, Text};
use pdf_writer::types::{CidFontType, FontFlags, LineJoinStyle, SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref, Str};
use std::collections::BTreeSet;
use std::io::Write;
use std::sync::Arc;

const FONT: Name = Name(b"F");
/// Six capitals mark a subset.
const FONT_NAME: Name = Name(b"ZOBAAA+Inter-Regular");
const IDENTITY: SystemInfo = SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };
/// A quarter of a circle has its control points this many radii from its ends.
const ARC: f64 = 0.5523;

struct PdfPen {
    content: Content,
    /// A letter's code is its place here, from 1.
    letters: Vec<char>,
    /// In per cent.
    opacities: BTreeSet<u8>,
    images: Vec<Arc<Bitmap>>,
}

fn deflated(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).expect("writing to memory cannot fail")
}

impl PdfPen {
    /// Draws in a state of its own. Opacity is set only where needed, as some publishers refuse it.
    fn with(&mut self, ink: Ink, draw: impl FnOnce(&mut Content)) {
        let [red, green, blue] = ink.on_paper().map(|part| f32::from(part) / 255.0);
        self.content.save_state().set_fill_rgb(red, green, blue).set_stroke_rgb(red, green, blue);
        if ink.opacity < 1.0 {
            let percent = (100.0 * ink.opacity).round() as u8;
            self.opacities.insert(percent);
            self.content.set_parameters(Name(format!("O{percent}").as_bytes()));
        }
        draw(&mut self.content);
        self.content.restore_state();
    }

    fn code(&mut self, letter: char) -> u16 {
        let place = self.letters.iter().position(|&known| known == letter).unwrap_or_else(|| {
            self.letters.push(letter);
            self.letters.len() - 1
        });
        place as u16 + 1
    }
}

fn trace(content: &mut Content, strokes: impl IntoIterator<Item = Stroke>) {
    for stroke in strokes {
        match stroke {
            Stroke::Move([x, y]) => content.move_to(x as f32, y as f32),
            Stroke::Line([x, y]) => content.line_to(x as f32, y as f32),
            Stroke::Curve(points) => {
                let [[x1, y1], [x2, y2], [x, y]] = points.map(|point| point.map(|part| part as f32));
                content.cubic_to(x1, y1, x2, y2, x, y)
            }
            Stroke::Close => content.close_path(),
        };
    }
}

fn through(points: &[Point]) -> impl Iterator<Item = Stroke> {
    points.iter().enumerate().map(|(index, &to)| if index == 0 { Stroke::Move(to) } else { Stroke::Line(to) })
}

impl Pen for PdfPen {
    fn line(&mut self, points: &[Point], ink: Ink) {
        if points.len() < 2 {
            return;
        }
        self.with(ink, |content| {
            content.set_line_width(ink.width as f32);
            if let Some(dashes) = ink.dashes {
                content.set_dash_pattern(dashes.map(|length| length as f32), 0.0);
            }
            trace(content, through(points));
            content.stroke();
        });
    }

    fn ribbon(&mut self, edges: &[[Point; 2]], ink: Ink) {
        self.with(ink, |content| {
            trace(content, through(&around(edges)));
            content.fill_nonzero();
        });
    }

    fn dot(&mut self, [x, y]: Point, radius: f64, ink: Ink) {
        let at = |across: f64, down: f64| [x + radius * across, y + radius * down];
        let quarter =
            |[a, b]: [f64; 2]| Stroke::Curve([at(a - ARC * b, b + ARC * a), at(ARC * a - b, ARC * b + a), at(-b, a)]);
        let quarters = [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]].map(quarter);
        self.with(ink, |content| {
            trace(content, [Stroke::Move(at(1.0, 0.0))].into_iter().chain(quarters));
            content.fill_nonzero();
        });
    }

    fn text(&mut self, Text { words, at: [x, y], size, colour, align, is_turned }: Text) {
        let words = font::printable(words);
        let outlines = font::outlines(&words);
        let codes: Vec<u8> =
            words.chars().filter(|_| outlines.is_none()).flat_map(|letter| self.code(letter).to_be_bytes()).collect();
        let [a, b, c, d] = if is_turned { [0.0, -size, -size, 0.0] } else { [size, 0.0, 0.0, -size] };
        self.with(Ink::fill(colour, 1.0), |content| {
            content.transform([a, b, c, d, x, y].map(|part| part as f32));
            content.transform(
                [1.0, 0.0, 0.0, 1.0, -align.share() * font::width(&words), -Text::BASELINE].map(|part| part as f32),
            );
            match outlines {
                Some(strokes) => {
                    trace(content, strokes);
                    content.fill_nonzero();
                }
                None => {
                    content.begin_text().set_font(FONT, 1.0).show(Str(&codes)).end_text();
                }
            }
        });
    }

    fn image(&mut self, area: Area, bitmap: &Arc<Bitmap>) {
        let place = [area.width, 0.0, 0.0, -area.height, area.left, area.bottom()].map(|part| part as f32);
        self.content
            .save_state()
            .transform(place)
            .x_object(Name(format!("I{}", self.images.len()).as_bytes()))
            .restore_state();
        self.images.push(bitmap.clone());
    }

    fn clip(&mut self, area: Option<Area>) {
        match area.map(|area| [area.left, area.top, area.width, area.height].map(|part| part as f32)) {
            Some([left, top, width, height]) => {
                self.content.save_state().rect(left, top, width, height).clip_nonzero().end_path()
            }
            None => self.content.restore_state(),
        };
    }
}

/// Returns the font's reference.
fn embed_font(pdf: &mut Pdf, next: &mut Ref, letters: &[char]) -> Ref {
    let [font, glyphs, descriptor, file, numbers, meanings] = [(); 6].map(|()| next.bump());
    let subset = font::subset(&letters.iter().copied().collect());
    pdf.type0_font(font)
        .base_font(FONT_NAME)
        .encoding_predefined(Name(b"Identity-H"))
        .descendant_font(glyphs)
        .to_unicode(meanings);
    let widths = letters.iter().map(|letter| 1000.0 * font::width(&letter.to_string()) as f32);
    let mut cid_font = pdf.cid_font(glyphs);
    cid_font.subtype(CidFontType::Type2).base_font(FONT_NAME).system_info(IDENTITY).font_descriptor(descriptor);
    cid_font.cid_to_gid_map_stream(numbers).widths().consecutive(1, widths);
    cid_font.finish();
    pdf.font_descriptor(descriptor)
        .name(FONT_NAME)
        .flags(FontFlags::SYMBOLIC)
        .bbox(Rect::new(-739.0, -323.0, 2583.0, 1108.0))
        .italic_angle(0.0)
        .ascent(969.0)
        .descent(-241.0)
        .cap_height(728.0)
        .stem_v(80.0)
        .font_file2(file);
    pdf.stream(file, &deflated(&subset)).filter(Filter::FlateDecode).pair(Name(b"Length1"), subset.len() as i32);
    let glyph_numbers = [0].into_iter().chain(letters.iter().map(|&letter| font::glyph_in(&subset, letter)));
    pdf.stream(numbers, &glyph_numbers.flat_map(u16::to_be_bytes).collect::<Vec<u8>>());
    let mut map = UnicodeCmap::new(Name(b"Custom"), IDENTITY);
    (1_u16..).zip(letters).for_each(|(code, &letter)| map.pair(code, letter));
    pdf.cmap(meanings, &map.finish());
    font
}

pub fn render(page: &Page) -> Vec<u8> {
    let [width, height] = page.extent().map(|side| side as f32);
    let mut pen =
        PdfPen { content: Content::new(), letters: vec![' '], opacities: BTreeSet::new(), images: Vec::new() };
    // PDF's y points up.
    pen.content.transform([1.0, 0.0, 0.0, -1.0, 0.0, height]).set_line_join(LineJoinStyle::RoundJoin);
    page.draw(&mut pen);

    let mut pdf = Pdf::new();
    let mut next = Ref::new(1);
    let [catalogue, tree, sheet, content] = [(); 4].map(|()| next.bump());
    pdf.catalog(catalogue).pages(tree);
    pdf.pages(tree).kids([sheet]).count(1);
    pdf.stream(content, &deflated(&pen.content.finish())).filter(Filter::FlateDecode);
    let font = embed_font(&mut pdf, &mut next, &pen.letters);
    let mut states = Vec::new();
    for percent in pen.opacities {
        let share = f32::from(percent) / 100.0;
        states.push((format!("O{percent}"), next));
        pdf.ext_graphics(next.bump()).stroking_alpha(share).non_stroking_alpha(share);
    }
    let mut images = Vec::new();
    for (number, bitmap) in pen.images.iter().enumerate() {
        images.push((format!("I{number}"), next));
        let samples = deflated(bitmap.pixels.as_flattened());
        let mut image = pdf.image_xobject(next.bump(), &samples);
        image.filter(Filter::FlateDecode);
        image
            .width(bitmap.width as i32)
            .height(bitmap.height() as i32)
            .bits_per_component(8)
            .color_space()
            .device_rgb();
    }
    let mut sheet = pdf.page(sheet);
    sheet.parent(tree).media_box(Rect::new(0.0, 0.0, width, height)).contents(content);
    let mut resources = sheet.resources();
    resources.fonts().pair(FONT, font);
    resources.ext_g_states().pairs(states.iter().map(|(name, id)| (Name(name.as_bytes()), *id)));
    resources.x_objects().pairs(images.iter().map(|(name, id)| (Name(name.as_bytes()), *id)));
    resources.finish();
    sheet.finish();
    pdf.finish()
}
