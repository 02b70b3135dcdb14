//! Turns a picture file into a model's image. One of the model's own size is used as it is. For a model
//! of MNIST's kind, any other is prepared as MNIST's digits were: light ink on black, fitted into a smaller box
//! with anti-aliasing, and placed with its centre of mass in the middle. For other models it is resized.

use super::{ImageShape, Wanted};
use crate::error::{Result, bad_input, require};
use crate::{files, limits};
use image::imageops::{self, FilterType};
use image::{DynamicImage, GrayImage, ImageDecoder, ImageFormat, ImageReader, Luma, RgbaImage};
use std::io::Cursor;
use std::path::Path;

/// The share of the image's side that a digit fills.
const DIGIT_BOX: f64 = 20.0 / 28.0;
/// Larger pictures are averaged down first, which also removes a camera's grain.
const WORKING_SIDE: u32 = 560;
/// The least difference between ink and paper, out of 255.
const LEAST_CONTRAST: u8 = 16;

/// Less opaque than this is see-through.
const HALF_OPAQUE: u8 = 128;

pub fn load(path: &Path, shape: ImageShape) -> Result<Vec<u8>> {
    let prepared = prepare(&files::read(path, limits::PICTURE_FILE_BYTES)?, shape.into());
    Ok(prepared.map_err(|error| error.at(path.display()))?.1)
}

pub fn is_picture(bytes: &[u8]) -> bool {
    // The marks of some formats are two letters, with which a table can begin.
    image::guess_format(bytes).is_ok_and(|format| match format {
        ImageFormat::Bmp => bytes.contains(&0),
        ImageFormat::Pnm => bytes.get(2).is_some_and(|byte| b"\n\r ".contains(byte)) && bytes.get(3) != Some(&b'P'),
        _ => true,
    })
}

/// As ITU-R 601 and Pillow weigh the colours.
pub fn brightness([red, green, blue]: [u8; 3]) -> u8 {
    ((299 * u32::from(red) + 587 * u32::from(green) + 114 * u32::from(blue) + 500) / 1000) as u8
}

fn natural_shape(picture: &DynamicImage) -> ImageShape {
    let channels = if picture.color().has_color() { 3 } else { 1 };
    ImageShape { rows: picture.height() as usize, columns: picture.width() as usize, channels }
}

pub fn prepare(bytes: &[u8], wanted: Wanted) -> Result<(ImageShape, Vec<u8>)> {
    let mut picture = decode(bytes)?;
    let natural = natural_shape(&picture);
    let shape = wanted.nearest(natural).checked()?;
    let is_ready = natural.rows == shape.rows
        && natural.columns == shape.columns
        && picture.to_rgba8().pixels().all(|pixel| pixel[3] >= HALF_OPAQUE);
    if is_ready || shape != ImageShape::DIGIT {
        return Ok((shape, pixels(&picture, shape)));
    }
    if picture.width().max(picture.height()) > WORKING_SIDE {
        picture = picture.thumbnail(WORKING_SIDE, WORKING_SIDE);
    }
    let digit = centre(&ink(on_its_paper(picture.to_rgba8()))?, shape);
    Ok((shape, digit.ok_or_else(|| bad_input!("the picture is blank"))?))
}

/// For the pictures of a data set, which are as their model knows them but for their size.
pub fn resized(bytes: &[u8], wanted: Wanted) -> Result<(ImageShape, Vec<u8>)> {
    let picture = decode(bytes)?;
    let shape = wanted.nearest(natural_shape(&picture)).checked()?;
    Ok((shape, pixels(&picture, shape)))
}

/// The middle part is taken if the proportions differ. What is see-through is black.
fn pixels(picture: &DynamicImage, shape: ImageShape) -> Vec<u8> {
    let [width, height] = [shape.columns as u32, shape.rows as u32];
    let is_sized = (picture.width(), picture.height()) == (width, height);
    let colours = if is_sized {
        picture.to_rgba8()
    } else {
        picture.resize_to_fill(width, height, FilterType::Triangle).to_rgba8()
    };
    let colours = colours.pixels().map(|pixel| blended(pixel.0, [0; 3]));
    if shape.channels == 1 { colours.map(brightness).collect() } else { colours.flatten().collect() }
}

fn blended(pixel: [u8; 4], paper: [u8; 3]) -> [u8; 3] {
    let alpha = u32::from(pixel[3]);
    std::array::from_fn(|channel| {
        ((u32::from(pixel[channel]) * alpha + u32::from(paper[channel]) * (255 - alpha) + 127) / 255) as u8
    })
}

fn median(values: impl Iterator<Item = u8>) -> u8 {
    let mut values: Vec<u8> = values.collect();
    values.sort_unstable();
    values.get(values.len() / 2).copied().unwrap_or_default()
}

/// What is opaque is either the ink itself, or a piece of paper with ink on it. The paper is continued to the edges.
fn on_its_paper(mut colours: RgbaImage) -> RgbaImage {
    let opaque = || colours.pixels().filter(|pixel| pixel[3] == u8::MAX);
    let paper: [u8; 3] = std::array::from_fn(|channel| median(opaque().map(|pixel| pixel[channel])));
    let stands_out =
        |pixel: &&image::Rgba<u8>| (0..3).any(|channel| pixel[channel].abs_diff(paper[channel]) > 4 * LEAST_CONTRAST);
    if opaque().filter(stands_out).count() > opaque().count() / 1000 {
        for pixel in colours.pixels_mut() {
            // Shrinking has mixed the colour of the margin into the paper's rim.
            if pixel[3] < u8::MAX {
                pixel.0 = [paper[0], paper[1], paper[2], u8::MAX];
            }
        }
    }
    colours
}

/// The decoder would fill the missing part of a JPEG with grey.
fn is_cut_jpeg(bytes: &[u8]) -> bool {
    const START_OF_SCAN: u8 = 0xda;
    const END: [u8; 2] = [0xff, 0xd9];
    // A thumbnail has an end of its own, so the segments before the first scan are skipped.
    let Some(mut rest) = bytes.strip_prefix(&[0xff, 0xd8]) else { return false };
    while let [0xff, marker, high, low, ..] = *rest
        && ![START_OF_SCAN, 0xff].contains(&marker)
    {
        rest = rest.get(2 + usize::from(u16::from_be_bytes([high, low]))..).unwrap_or_default();
    }
    !rest.windows(2).any(|pair| pair == END)
}

fn decode(bytes: &[u8]) -> Result<DynamicImage> {
    require!(
        bytes.len() as u64 <= limits::PICTURE_FILE_BYTES,
        "larger than the limit of {} MB for a picture",
        limits::PICTURE_FILE_BYTES >> 20
    );
    require!(!is_cut_jpeg(bytes), "this JPEG is cut short");
    let unreadable =
        |error: image::ImageError| bad_input!("not a readable PNG, JPEG, WebP, TIFF, BMP, GIF or PPM picture: {error}");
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
    picture.apply_orientation(orientation);
    Ok(picture)
}

/// How much ink each pixel holds, whatever the colours of ink and paper.
fn ink(colours: RgbaImage) -> Result<GrayImage> {
    let (width, height) = colours.dimensions();
    let border =
        || colours.enumerate_pixels().filter(|&(x, y, _)| x == 0 || y == 0 || x + 1 == width || y + 1 == height);
    let paper: [u8; 4] = std::array::from_fn(|channel| median(border().map(|(_, _, pixel)| pixel[channel])));
    let mut ink = GrayImage::from_fn(width, height, |x, y| {
        let pixel = colours.get_pixel(x, y);
        if paper[3] < HALF_OPAQUE {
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
