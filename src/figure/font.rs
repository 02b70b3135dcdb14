//! The bundled font, and the system's fonts for the letters that it lacks.

use super::Point;
use crate::text;
use parking_lot::Mutex;
use skrifa::outline::OutlinePen;
use skrifa::prelude::{LocationRef, Size};
use skrifa::{FontRef, GlyphId, MetadataProvider};
use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};

pub const BYTES: &[u8] = include_bytes!("../../assets/fonts/Inter-Regular.ttf");
pub const FAMILY: &str = "Inter";
/// It has the signs and scripts that the first lacks, and is tried before the system's fonts.
pub const SPARE: &[u8] = include_bytes!("../../assets/fonts/DejaVuSans.ttf");
pub const SPARE_NAME: &str = "DejaVuSans";

static BUNDLED: LazyLock<FontRef> = LazyLock::new(|| FontRef::new(BYTES).expect("the bundled font is sound"));

/// The spare font, or one of the system's.
pub struct Fallback {
    pub name: String,
    pub bytes: Vec<u8>,
    /// Its place in a collection.
    pub index: u32,
}

/// Control characters would break XML, and no font draws them.
pub fn printable(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}'), " ")
}

pub fn is_bundled(letter: char) -> bool {
    letter.is_ascii() || BUNDLED.charmap().map(letter).is_some()
}

fn has(bytes: &[u8], index: u32, letter: char) -> bool {
    FontRef::from_index(bytes, index)
        .is_ok_and(|font| font.charmap().map(letter).is_some_and(|glyph| font.outline_glyphs().get(glyph).is_some()))
}

/// The first letter that the spare font lacks too has the list of the system's fonts read.
pub fn fallback(letter: char) -> Option<Arc<Fallback>> {
    static SYSTEM: LazyLock<fontdb::Database> = LazyLock::new(|| {
        let mut fonts = fontdb::Database::new();
        fonts.load_system_fonts();
        fonts
    });
    static FOUND: Mutex<Vec<Arc<Fallback>>> = Mutex::new(Vec::new());
    static MISSING: Mutex<BTreeSet<char>> = Mutex::new(BTreeSet::new());
    let mut found = FOUND.lock();
    if found.is_empty() {
        found.push(Arc::new(Fallback { name: SPARE_NAME.into(), bytes: SPARE.to_vec(), index: 0 }));
    }
    if let Some(font) = found.iter().find(|font| has(&font.bytes, font.index, letter)) {
        return Some(font.clone());
    }
    if !MISSING.lock().insert(letter) {
        return None;
    }
    let mut faces: Vec<_> = SYSTEM.faces().collect();
    faces.sort_by_key(|face| {
        (face.style != fontdb::Style::Normal, face.weight.0.abs_diff(400), !face.post_script_name.contains("Sans"))
    });
    let font = faces.into_iter().find_map(|face| {
        let name = || face.post_script_name.clone();
        let load = |bytes: &[u8], index| {
            has(bytes, index, letter).then(|| Fallback { name: name(), bytes: bytes.to_vec(), index })
        };
        SYSTEM.with_face_data(face.id, load).flatten()
    })?;
    found.push(Arc::new(font));
    found.last().cloned()
}

/// The letters that neither the bundled font nor any of the system's has.
pub fn missing(text: &str) -> String {
    text.chars().filter(|&letter| !is_bundled(letter) && fallback(letter).is_none()).collect()
}

fn em(font: &FontRef) -> f64 {
    font.metrics(Size::unscaled(), LocationRef::default()).units_per_em.into()
}

fn advance(font: &FontRef, letter: char) -> f64 {
    let glyph = font.charmap().map(letter).unwrap_or(GlyphId::NOTDEF);
    f64::from(font.glyph_metrics(Size::unscaled(), LocationRef::default()).advance_width(glyph).unwrap_or(0.0))
        / em(font)
}

fn with_font_of<T>(letter: char, work: impl FnOnce(&FontRef) -> T) -> T {
    let other = if is_bundled(letter) { None } else { fallback(letter) };
    let font = other.as_ref().and_then(|other| FontRef::from_index(&other.bytes, other.index).ok());
    work(font.as_ref().unwrap_or(&BUNDLED))
}

pub fn width(text: &str) -> f64 {
    static OF_ASCII: LazyLock<Vec<f64>> =
        LazyLock::new(|| (0..128_u8).map(|code| advance(&BUNDLED, code.max(b' ').into())).collect());
    let of_letter = |letter: char| {
        OF_ASCII.get(letter as usize).copied().unwrap_or_else(|| with_font_of(letter, |font| advance(font, letter)))
    };
    text.chars().map(of_letter).sum()
}

/// As much of a text as fits in this many ems.
pub fn cut(words: &str, room: f64) -> String {
    let fits = |count: &usize| width(&text::excerpt(words, *count)) <= room;
    text::excerpt(words, (1..=words.chars().count()).rev().find(fits).unwrap_or(1))
}

/// The bundled font with only these letters.
pub fn subset(letters: &BTreeSet<char>) -> Vec<u8> {
    let letters = letters.iter().copied().filter(|&letter| is_bundled(letter)).chain([' ']).collect();
    let subset = font_subset::Font::opentype(BYTES).and_then(|font| Ok(font.subset(&letters)?.to_opentype()));
    subset.unwrap_or_else(|_| BYTES.to_vec())
}

/// The number that a letter's glyph has in a font.
pub fn glyph_in(font: &[u8], letter: char) -> u16 {
    FontRef::new(font).ok().and_then(|font| font.charmap().map(letter)).map_or(0, |glyph| glyph.to_u32() as u16)
}

/// A piece of an outline, with y up.
pub enum Stroke {
    Move(Point),
    Line(Point),
    Curve([Point; 3]),
    Close,
}

#[derive(Default)]
struct Tracer {
    strokes: Vec<Stroke>,
    left: f64,
    em: f64,
    last: [f32; 2],
}

impl Tracer {
    fn point(&mut self, x: f32, y: f32) -> Point {
        self.last = [x, y];
        [self.left + f64::from(x) / self.em, f64::from(y) / self.em]
    }
}

impl OutlinePen for Tracer {
    fn move_to(&mut self, x: f32, y: f32) {
        let to = self.point(x, y);
        self.strokes.push(Stroke::Move(to));
    }

    fn line_to(&mut self, x: f32, y: f32) {
        let to = self.point(x, y);
        self.strokes.push(Stroke::Line(to));
    }

    fn quad_to(&mut self, control_x: f32, control_y: f32, x: f32, y: f32) {
        let near = |end: f32, control: f32| (end + 2.0 * control) / 3.0;
        let [from_x, from_y] = self.last;
        self.curve_to(near(from_x, control_x), near(from_y, control_y), near(x, control_x), near(y, control_y), x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        let points = [self.point(x1, y1), self.point(x2, y2), self.point(x, y)];
        self.strokes.push(Stroke::Curve(points));
    }

    fn close(&mut self) {
        self.strokes.push(Stroke::Close);
    }
}

/// For a text that needs another font, which may not be ours to embed. `None` for any other.
pub fn outlines(text: &str) -> Option<Vec<Stroke>> {
    text.chars().filter(|&letter| !is_bundled(letter)).find_map(fallback)?;
    let mut tracer = Tracer::default();
    for letter in text.chars() {
        with_font_of(letter, |font| {
            tracer.em = em(font);
            let glyph = font.outline_glyphs().get(font.charmap().map(letter).unwrap_or(GlyphId::NOTDEF));
            // A glyph that cannot be drawn leaves its gap.
            let _ = glyph.map(|glyph| glyph.draw((Size::unscaled(), LocationRef::default()), &mut tracer));
            tracer.left += advance(font, letter);
        });
    }
    Some(tracer.strokes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_subset_is_small_and_has_its_letters() {
        let font = subset(&"γé‖".chars().collect());
        assert!(font.len() < 40_000 && glyph_in(&font, 'é') > 0 && glyph_in(&font, 'q') == 0, "{}", font.len());
    }
}
