//! Turns a picture of a digit into a model's image, as MNIST's were made: light ink on black, fitted
//! into a smaller box with anti-aliasing, and placed with its centre of mass in the middle.

use super::ImageShape;
use crate::error::{Result, bad_input, require};
use crate::{files, limits};
use image::imageops::{self, FilterType};
use image::{DynamicImage, GrayImage, ImageDecoder, ImageReader, Luma};
use std::io::Cursor;
use std::path::Path;

/// The share of the image's side that a digit fills.
const DIGIT_BOX: f64 = 20.0 / 28.0;
/// Larger pictures are averaged down first, which also removes a camera's grain.
const WORKING_SIDE: u32 = 560;
/// The least difference between ink and paper, out of 255.
const LEAST_CONTRAST: u8 = 16;

pub fn load(path: &Path, shape: ImageShape) -> Result<Vec<u8>> {
    prepare(&files::read(path, limits::PICTURE_FILE_BYTES)?, shape).map_err(|error| error.at(path.display()))
}

pub fn is_picture(bytes: &[u8]) -> bool {
    image::guess_format(bytes).is_ok()
}

pub fn prepare(bytes: &[u8], shape: ImageShape) -> Result<Vec<u8>> {
    let unreadable = |error: image::ImageError| bad_input!("not a readable PNG or JPEG picture: {error}");
    let reader =
        ImageReader::new(Cursor::new(bytes)).with_guessed_format().map_err(|error| unreadable(error.into()))?;
    let mut decoder = reader.into_decoder().map_err(unreadable)?;
    let (width, height) = decoder.dimensions();
    require!(
        u64::from(width) * u64::from(height) <= limits::PICTURE_PIXELS,
        "{width} × {height} pixels is more than the limit of {} megapixels",
        limits::PICTURE_PIXELS / 1_000_000
    );
    let orientation = decoder.orientation().map_err(unreadable)?;
    let mut picture = DynamicImage::from_decoder(decoder).map_err(unreadable)?;
    if width.max(height) > WORKING_SIDE {
        picture = picture.thumbnail(WORKING_SIDE, WORKING_SIDE);
    }
    picture.apply_orientation(orientation);
    centre(&ink(&picture)?, shape).ok_or_else(|| bad_input!("the picture is blank"))
}

/// How much ink each pixel holds, whatever the colours of ink and paper.
fn ink(picture: &DynamicImage) -> Result<GrayImage> {
    let colours = picture.to_rgba8();
    let (width, height) = colours.dimensions();
    let border =
        || colours.enumerate_pixels().filter(|&(x, y, _)| x == 0 || y == 0 || x + 1 == width || y + 1 == height);
    let paper: [u8; 4] = std::array::from_fn(|channel| {
        let mut values: Vec<u8> = border().map(|(_, _, pixel)| pixel[channel]).collect();
        values.sort_unstable();
        values.get(values.len() / 2).copied().unwrap_or_default()
    });
    let mut ink = GrayImage::from_fn(width, height, |x, y| {
        let pixel = colours.get_pixel(x, y);
        if paper[3] < 128 {
            return Luma([pixel[3].saturating_sub(paper[3])]);
        }
        let difference = (0..3).map(|channel| pixel[channel].abs_diff(paper[channel])).max().unwrap_or_default();
        Luma([(u16::from(difference) * u16::from(pixel[3]) / 255) as u8])
    });
    let darkest = ink.iter().copied().max().unwrap_or_default();
    require!(darkest >= LEAST_CONTRAST, "the picture is blank");
    // What varies along the border is the paper's shading, not ink.
    let mut shading: Vec<u8> = border().map(|(x, y, _)| ink.get_pixel(x, y)[0]).collect();
    shading.sort_unstable();
    let floor = (1.5 * f32::from(shading[shading.len() * 9 / 10])).min(0.6 * f32::from(darkest));
    for value in ink.iter_mut() {
        *value = (255.0 * (f32::from(*value) - floor) / (f32::from(darkest) - floor)).round() as u8;
    }
    Ok(ink)
}

/// Fits and centres light ink on black. `None` if there is none.
pub fn centre(ink: &GrayImage, shape: ImageShape) -> Option<Vec<u8>> {
    let inked = || ink.enumerate_pixels().filter(|(_, _, pixel)| pixel[0] > 32);
    let left = inked().map(|(x, _, _)| x).min()?;
    let top = inked().map(|(_, y, _)| y).min()?;
    let width = inked().map(|(x, _, _)| x).max()? - left + 1;
    let height = inked().map(|(_, y, _)| y).max()? - top + 1;
    let digit_box = (DIGIT_BOX * shape.rows.min(shape.columns) as f64).round() as u32;
    let fitted = |length: u32| ((length * digit_box + width.max(height) / 2) / width.max(height)).max(1);
    let cropped = imageops::crop_imm(ink, left, top, width, height).to_image();
    let mut digit = imageops::resize(&cropped, fitted(width), fitted(height), FilterType::Triangle);
    // A thin pen fades as it shrinks, and MNIST's strokes are white.
    let brightest = u32::from(digit.iter().copied().max().filter(|&value| value > 0)?);
    digit.iter_mut().for_each(|value| *value = (u32::from(*value) * 255 / brightest) as u8);

    let mass: f64 = digit.iter().map(|&value| f64::from(value)).sum();
    let offset = |coordinate: fn(u32, u32) -> u32, length: u32, side: usize| {
        let moment: f64 =
            digit.enumerate_pixels().map(|(x, y, pixel)| f64::from(coordinate(x, y)) * f64::from(pixel[0])).sum();
        ((side as f64 / 2.0 - moment / mass).round() as i64).clamp(0, side as i64 - i64::from(length))
    };
    let mut image = GrayImage::new(shape.columns as u32, shape.rows as u32);
    imageops::replace(
        &mut image,
        &digit,
        offset(|x, _| x, digit.width(), shape.columns),
        offset(|_, y| y, digit.height(), shape.rows),
    );
    Some(image.into_raw())
}
