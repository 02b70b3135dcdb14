//! Perturbations and perturbed images as PNG and GIF.

use crate::classifier::ImageShape;
use crate::error::{Error, Result};
use crate::figure::{palette, svg};
use crate::inspect::Frame;
use crate::problems::attack::Target;
use crate::vector::largest_magnitude;
use crate::{files, text};
use image::codecs::gif::{GifEncoder, Repeat};
use image::imageops::{self, FilterType};
use image::{Delay, DynamicImage, GrayImage, ImageFormat, RgbImage};
use std::path::Path;

/// A small image is enlarged to about this many pixels across.
const SIDE: usize = 280;

fn failed(error: image::ImageError) -> Error {
    Error::Failed(format!("cannot encode the picture: {error}"))
}

fn png(picture: DynamicImage) -> Result<Vec<u8>> {
    let mut bytes = std::io::Cursor::new(Vec::new());
    picture.write_to(&mut bytes, ImageFormat::Png).map_err(failed)?;
    Ok(bytes.into_inner())
}

fn picture(pixels: Vec<u8>, shape: ImageShape) -> DynamicImage {
    let [width, height] = [shape.columns as u32, shape.rows as u32];
    let picture = match shape.channels {
        1 => GrayImage::from_raw(width, height, pixels).map(DynamicImage::from),
        _ => RgbImage::from_raw(width, height, pixels).map(DynamicImage::from),
    };
    picture.expect("the pixels fill the shape")
}

fn enlarged(picture: &DynamicImage) -> RgbImage {
    let zoom = (SIDE as u32 / picture.width().max(picture.height())).max(1);
    imageops::resize(&picture.to_rgb8(), zoom * picture.width(), zoom * picture.height(), FilterType::Nearest)
}

fn heat_map(delta: &[f64], shape: ImageShape, limit: f64) -> RgbImage {
    let colours = delta.chunks(shape.channels).flat_map(|pixel| palette::signed(pixel, limit));
    enlarged(&picture(colours.collect(), ImageShape { channels: 3, ..shape }))
}

pub fn heat_map_png(delta: &[f64], shape: ImageShape) -> Result<Vec<u8>> {
    png(heat_map(delta, shape, largest_magnitude(delta)).into())
}

/// At its true size, so that the file is exactly what the rounded accuracy was measured on.
pub fn save_image(pixels: &[u8], shape: ImageShape, path: &Path) -> Result<()> {
    files::write(path, &png(picture(pixels.to_vec(), shape))?)
}

/// Each image clean, with its perturbed self to the right.
pub fn save_contact_sheet(target: &Target, indices: &[usize], delta: &[f64], path: &Path) -> Result<()> {
    const GAP: usize = 4;
    const MOST_PIXELS: usize = 40_000_000;
    let shape = target.shape();
    let perturbation = target.psi.of(delta.to_vec());
    let cell_width = 2 * shape.columns + GAP;
    let cell_height = shape.rows + GAP;
    let indices = &indices[..indices.len().min(MOST_PIXELS / (cell_width * cell_height))];
    // A cell is twice as wide as high, so this makes the sheet square.
    let columns = ((indices.len() as f64 / 2.0).sqrt().ceil() as usize).max(1);
    let rows = indices.len().div_ceil(columns) * cell_height + GAP;
    let whole = ImageShape { rows, columns: columns * cell_width + GAP, ..shape };
    let mut sheet = picture(vec![128; whole.values()], whole);
    for (place, &index) in indices.iter().enumerate() {
        let left = (GAP + place % columns * cell_width) as i64;
        let top = (GAP + place / columns * cell_height) as i64;
        let clean = target.data().image(index);
        imageops::replace(&mut sheet, &picture(clean.to_vec(), shape), left, top);
        imageops::replace(
            &mut sheet,
            &picture(perturbation.on(clean).bytes(), shape),
            left + shape.columns as i64,
            top,
        );
    }
    files::write(path, &png(sheet)?)
}

/// δ, and beside it an image with its prediction, above a counter. `limit` ends the colour scale.
fn animation_frame(target: &Target, frame: &Frame, limit: f64) -> Result<RgbImage> {
    const MARGIN: u32 = 16;
    const LINE: u32 = 40;
    let left = heat_map(&frame.delta, target.shape(), limit);
    let right = enlarged(&picture(frame.picture.clone(), target.shape()));
    let column = left.width().max(SIDE as u32);
    let [width, height] = [2 * column + 3 * MARGIN, left.height() + 2 * LINE];

    let label = target.class_name(target.data().labels[frame.result.index]);
    let [label, predicted] = [label, target.class_name(frame.result.predicted)].map(|name| text::excerpt(&name, 9));
    let verdict_colour = if frame.result.is_fooled() { palette::VERMILION } else { palette::INK };
    let counter = format!(
        "{} evaluations: {} unfooled, distortion {}",
        text::grouped(frame.evals),
        text::percent(frame.score.accuracy),
        text::short(frame.score.distortion)
    );
    let words = [
        ([MARGIN, 27], "The perturbation δ".to_owned(), palette::INK),
        ([2 * MARGIN + column, 27], format!("{label}, taken for {predicted}"), verdict_colour),
        ([MARGIN, height - 13], counter, palette::INK),
    ];
    let mut canvas =
        RgbImage::from_raw(width, height, svg::lettering([width, height], &words)?).expect("it has this size");
    imageops::replace(&mut canvas, &left, MARGIN.into(), LINE.into());
    imageops::replace(&mut canvas, &right, (2 * MARGIN + column).into(), LINE.into());
    Ok(canvas)
}

/// All frames on one colour scale; the last one is held.
pub fn save_animation(target: &Target, frames: &[Frame], path: &Path) -> Result<()> {
    let limit = frames.iter().map(|frame| largest_magnitude(&frame.delta)).fold(0.0, f64::max);
    let mut bytes = Vec::new();
    let mut encoder = GifEncoder::new_with_speed(&mut bytes, 20);
    encoder.set_repeat(Repeat::Infinite).map_err(failed)?;
    for (index, frame) in frames.iter().enumerate() {
        let delay = Delay::from_numer_denom_ms(if index + 1 == frames.len() { 1500 } else { 100 }, 1);
        let canvas = DynamicImage::from(animation_frame(target, frame, limit)?).into_rgba8();
        encoder.encode_frame(image::Frame::from_parts(canvas, 0, 0, delay)).map_err(failed)?;
    }
    drop(encoder);
    files::write(path, &bytes)
}
