//! Perturbations and perturbed images as PNG, GIF and NPY.

use super::npy;
use crate::classifier::ImageShape;
use crate::error::{Error, Result, require};
use crate::figure::palette;
use crate::problems::attack::{Gain, Target};
use crate::vector::largest_magnitude;
use crate::{files, limits};
use image::codecs::gif::{GifEncoder, Repeat};
use image::{Delay, DynamicImage, Frame, GrayImage, ImageFormat, Luma, Rgb, RgbImage, imageops};
use std::path::Path;

/// Screen pixels for one of δ's.
const ZOOM: u32 = 10;

fn failed(error: image::ImageError) -> Error {
    Error::Failed(format!("cannot encode the picture: {error}"))
}

fn save_png(picture: DynamicImage, path: &Path) -> Result<()> {
    let mut bytes = std::io::Cursor::new(Vec::new());
    picture.write_to(&mut bytes, ImageFormat::Png).map_err(failed)?;
    files::write(path, bytes.get_ref())
}

fn heat_map(delta: &[f64], shape: ImageShape, limit: f64) -> DynamicImage {
    let colour = |x: u32, y: u32| {
        let pixel = (y / ZOOM) as usize * shape.columns + (x / ZOOM) as usize;
        Rgb(palette::diverging(delta[pixel], limit))
    };
    RgbImage::from_fn(ZOOM * shape.columns as u32, ZOOM * shape.rows as u32, colour).into()
}

pub fn save_heat_map(delta: &[f64], shape: ImageShape, path: &Path) -> Result<()> {
    save_png(heat_map(delta, shape, largest_magnitude(delta)), path)
}

fn grey(pixels: &[u8], shape: ImageShape) -> GrayImage {
    let pixel = |x: u32, y: u32| Luma([pixels[y as usize * shape.columns + x as usize]]);
    GrayImage::from_fn(shape.columns as u32, shape.rows as u32, pixel)
}

/// At its true size, so that the file is exactly what the rounded accuracy was measured on.
pub fn save_image(pixels: &[u8], shape: ImageShape, path: &Path) -> Result<()> {
    save_png(grey(pixels, shape).into(), path)
}

/// Each image clean, with its perturbed self to the right.
pub fn save_contact_sheet(target: &Target, indices: &[usize], delta: &[f64], path: &Path) -> Result<()> {
    const GAP: usize = 4;
    let shape = target.shape();
    let gain = Gain::new(delta);
    let cell_width = 2 * shape.columns + GAP;
    let cell_height = shape.rows + GAP;
    // A cell is twice as wide as high, so this makes the sheet square.
    let columns = ((indices.len() as f64 / 2.0).sqrt().ceil() as usize).max(1);
    let width = columns * cell_width + GAP;
    let height = indices.len().div_ceil(columns) * cell_height + GAP;
    let mut sheet = GrayImage::from_pixel(width as u32, height as u32, Luma([128]));
    for (place, &index) in indices.iter().enumerate() {
        let left = (GAP + place % columns * cell_width) as i64;
        let top = (GAP + place / columns * cell_height) as i64;
        let clean = target.data.image(index);
        let perturbed = target.psi.bytes(clean, &gain);
        imageops::replace(&mut sheet, &grey(clean, shape), left, top);
        imageops::replace(&mut sheet, &grey(&perturbed, shape), left + shape.columns as i64, top);
    }
    save_png(sheet.into(), path)
}

/// All frames on one colour scale; the last one is held.
pub fn save_animation(deltas: &[Vec<f64>], shape: ImageShape, path: &Path) -> Result<()> {
    let limit = deltas.iter().map(|delta| largest_magnitude(delta)).fold(0.0, f64::max);
    let mut bytes = Vec::new();
    let mut encoder = GifEncoder::new_with_speed(&mut bytes, 20);
    encoder.set_repeat(Repeat::Infinite).map_err(failed)?;
    for (index, delta) in deltas.iter().enumerate() {
        let delay = Delay::from_numer_denom_ms(if index + 1 == deltas.len() { 1500 } else { 100 }, 1);
        encoder
            .encode_frame(Frame::from_parts(heat_map(delta, shape, limit).into_rgba8(), 0, 0, delay))
            .map_err(failed)?;
    }
    drop(encoder);
    files::write(path, &bytes)
}

pub fn load_delta(path: &Path, image: ImageShape) -> Result<Vec<f64>> {
    let bytes = files::read(path, limits::TEXT_FILE_BYTES)?;
    let decode = || {
        let (shape, values) = npy::decode(&bytes)?;
        let sides: Vec<u64> = shape.iter().copied().filter(|&side| side != 1).collect();
        let fits = sides == [image.rows as u64, image.columns as u64] || sides == [image.pixels() as u64];
        require!(fits, "has shape {shape:?}, but δ is {image}");
        require!(values.iter().all(|value| value.is_finite()), "holds NaN or infinity");
        Ok(values)
    };
    decode().map_err(|error| error.at(path.display()))
}
