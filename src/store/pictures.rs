//! Perturbations and perturbed images as PNG.

use crate::classifier::ImageShape;
use crate::error::{Error, Result};
use crate::figure::palette;
use crate::files;
use crate::problems::attack::Target;
use crate::vector::largest_magnitude;
use image::imageops::{self, FilterType};
use image::{DynamicImage, GrayImage, ImageFormat, RgbImage};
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
