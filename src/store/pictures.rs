//! Perturbations and perturbed images as PNG, GIF and NPY.

use super::npy;
use crate::classifier::{PIXELS, SIDE};
use crate::error::{Error, Result, require};
use crate::figure::palette;
use crate::problems::attack::{Gain, Target};
use crate::vector::largest_magnitude;
use crate::{files, limits};
use image::codecs::gif::{GifEncoder, Repeat};
use image::{Delay, DynamicImage, Frame, GrayImage, ImageFormat, Luma, Rgb, RgbImage};
use std::path::Path;

/// Screen pixels for one of δ's.
const ZOOM: u32 = 10;
const SIDE_PIXELS: u32 = SIDE as u32;

fn failed(error: image::ImageError) -> Error {
    Error::Failed(format!("cannot encode the picture: {error}"))
}

fn save_png(picture: DynamicImage, path: &Path) -> Result<()> {
    let mut bytes = std::io::Cursor::new(Vec::new());
    picture.write_to(&mut bytes, ImageFormat::Png).map_err(failed)?;
    files::write(path, bytes.get_ref())
}

fn heat_map(delta: &[f64], limit: f64) -> DynamicImage {
    let colour = |x: u32, y: u32| Rgb(palette::diverging(delta[(y / ZOOM * SIDE_PIXELS + x / ZOOM) as usize], limit));
    RgbImage::from_fn(ZOOM * SIDE_PIXELS, ZOOM * SIDE_PIXELS, colour).into()
}

pub fn save_heat_map(delta: &[f64], path: &Path) -> Result<()> {
    save_png(heat_map(delta, largest_magnitude(delta)), path)
}

/// At its true size, so that the file is exactly what the rounded accuracy was measured on.
pub fn save_image(pixels: &[u8], path: &Path) -> Result<()> {
    save_png(
        GrayImage::from_fn(SIDE_PIXELS, SIDE_PIXELS, |x, y| Luma([pixels[(y * SIDE_PIXELS + x) as usize]])).into(),
        path,
    )
}

/// Each image clean, with its perturbed self to the right.
pub fn save_contact_sheet(target: &Target, indices: &[usize], delta: &[f64], path: &Path) -> Result<()> {
    const GAP: u32 = 4;
    let (gain, columns) = (Gain::new(delta), ((indices.len() as f64 / 2.0).sqrt().ceil() as u32).max(1));
    let (width, height) = (2 * SIDE_PIXELS + GAP, SIDE_PIXELS + GAP);
    let mut sheet = GrayImage::from_pixel(
        columns * width + GAP,
        (indices.len() as u32).div_ceil(columns) * height + GAP,
        Luma([128]),
    );
    for (place, &index) in (0..).zip(indices) {
        let clean = target.data.image(index);
        for (pixel, (&before, after)) in (0..).zip(clean.iter().zip(target.psi.bytes(clean, &gain))) {
            let (x, y) = (
                GAP + place % columns * width + pixel % SIDE_PIXELS,
                GAP + place / columns * height + pixel / SIDE_PIXELS,
            );
            sheet.put_pixel(x, y, Luma([before]));
            sheet.put_pixel(x + SIDE_PIXELS, y, Luma([after]));
        }
    }
    save_png(sheet.into(), path)
}

/// All frames on one colour scale; the last one is held.
pub fn save_animation(deltas: &[Vec<f64>], path: &Path) -> Result<()> {
    let limit = deltas.iter().map(|delta| largest_magnitude(delta)).fold(0.0, f64::max);
    let mut bytes = Vec::new();
    let mut encoder = GifEncoder::new_with_speed(&mut bytes, 20);
    encoder.set_repeat(Repeat::Infinite).map_err(failed)?;
    for (index, delta) in deltas.iter().enumerate() {
        let delay = Delay::from_numer_denom_ms(if index + 1 == deltas.len() { 1500 } else { 100 }, 1);
        encoder.encode_frame(Frame::from_parts(heat_map(delta, limit).into_rgba8(), 0, 0, delay)).map_err(failed)?;
    }
    drop(encoder);
    files::write(path, &bytes)
}

pub fn load_delta(path: &Path) -> Result<Vec<f64>> {
    let bytes = files::read(path, limits::TEXT_FILE_BYTES)?;
    let decode = || {
        let (shape, values) = npy::decode(&bytes)?;
        let sides: Vec<u64> = shape.iter().copied().filter(|&side| side != 1).collect();
        require!(sides == [SIDE as u64; 2] || sides == [PIXELS as u64], "has shape {shape:?}, but δ is 28 × 28");
        require!(values.iter().all(|value| value.is_finite()), "holds NaN or infinity");
        Ok(values)
    };
    decode().map_err(|error| error.at(path.display()))
}
