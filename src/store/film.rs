//! Figures one after another, as an animated GIF at the size of a slide.

use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::figure::page::{Page, Size};
use crate::figure::{Figure, Layout, svg};
use crate::files;
use color_quant::NeuQuant;
use std::collections::HashMap;
use std::path::Path;

/// In hundredths of a second.
const FRAME_TIME: u16 = 10;
const LAST_FRAME_TIME: u16 = 200;
/// The first places of the palette are learnt, and these two follow.
const WHITE: u8 = 254;
const UNCHANGED: u8 = 255;

/// The same for all frames, so that nothing flickers.
struct Palette {
    learnt: NeuQuant,
    known: HashMap<[u8; 4], u8>,
}

impl Palette {
    fn new(samples: &[Vec<u8>]) -> Self {
        let coloured = samples.iter().flat_map(|pixels| pixels.as_chunks().0).filter(|&&pixel| pixel != [255; 4]);
        let pixels: Vec<u8> = coloured.flatten().copied().chain([0, 0, 0, 255]).collect();
        let learnt = NeuQuant::new((pixels.len() / 1_000_000).clamp(1, 30) as i32, WHITE.into(), &pixels);
        Self { learnt, known: HashMap::from([([255; 4], WHITE)]) }
    }

    fn bytes(&self) -> Vec<u8> {
        [self.learnt.color_map_rgb(), vec![255; 6]].concat()
    }

    fn places(&mut self, pixels: &[u8]) -> Vec<u8> {
        let mut places = Vec::new();
        for alike in pixels.as_chunks().0.chunk_by(|a, b| a == b) {
            let place = *self.known.entry(alike[0]).or_insert_with(|| self.learnt.index_of(&alike[0]) as u8);
            places.resize(places.len() + alike.len(), place);
        }
        places
    }
}

fn slide(figure: &Figure) -> Page {
    Page { size: Size::Slide, ..Page::of(figure.clone()) }
}

pub fn moves(frames: &[Figure]) -> bool {
    frames.windows(2).rev().any(|pair| svg::render(&slide(&pair[0])) != svg::render(&slide(&pair[1])))
}

/// So that the axes stand still, each frame's ranges hold the values of all.
fn steadied(frames: &[Figure]) -> Vec<Figure> {
    let series = frames.iter().flat_map(|frame| &frame.series).cloned().collect();
    let Some(all) = frames.last().map(|last| Figure { series, ..last.clone() }) else { return Vec::new() };
    let ranges = all.frame();
    let steady = |mut figure: Figure| {
        if figure.layout != Layout::Diagram {
            figure.x.includes.extend(ranges.x.map(|at| all.x.unproject(at)));
            figure.y.includes.extend(ranges.y.map(|at| all.y.unproject(at)));
        }
        figure
    };
    frames.iter().cloned().map(steady).collect()
}

/// There must be a frame. `progress` is told the share done.
pub fn save(frames: &[Figure], path: &Path, cancel: &Cancel, progress: &dyn Fn(f64)) -> Result<()> {
    let failed = |error: gif::EncodingError| Error::Failed(format!("cannot encode the animation: {error}"));
    let frames = steadied(frames);
    let last = frames.len() - 1;
    let paint = |place: usize| svg::pixels(&slide(&frames[place]));
    let (size, last_pixels) = paint(last)?;
    let mut palette = Palette::new(&[paint(0)?.1, paint(last / 2)?.1, last_pixels]);
    let [width, height] = size.map(|side| side as u16);
    let mut encoder = gif::Encoder::new(Vec::new(), width, height, &palette.bytes()).map_err(failed)?;
    encoder.set_repeat(gif::Repeat::Infinite).map_err(failed)?;
    let mut shown = vec![UNCHANGED; size[0] * size[1]];
    for place in 0..=last {
        cancel.check()?;
        let mut places = palette.places(&paint(place)?.1);
        // A longer legend makes a page taller.
        places.resize(shown.len(), WHITE);
        let changes = places.iter().zip(&shown).map(|(&new, &old)| if new == old { UNCHANGED } else { new });
        let mut frame = gif::Frame::from_indexed_pixels(width, height, changes.collect::<Vec<_>>(), Some(UNCHANGED));
        frame.delay = if place == last { LAST_FRAME_TIME } else { FRAME_TIME };
        encoder.write_frame(&frame).map_err(failed)?;
        shown = places;
        progress((place + 1) as f64 / frames.len() as f64);
    }
    files::write(path, &encoder.into_inner().map_err(failed)?)
}
