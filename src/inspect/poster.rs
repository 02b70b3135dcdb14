//! A perturbation and a few of its images as one figure, for a lesson or a thumbnail.

use super::{Report, Score};
use crate::cancel::Cancel;
use crate::classifier::data::spread;
use crate::error::Result;
use crate::figure::{Bitmap, Colour, Drawing, Figure, Series, Style, palette};
use crate::oracle::Iterates;
use crate::problems::attack::{LIVE_IMAGES, Target};
use crate::text;
use std::sync::Arc;

const COLUMNS: usize = 3;
const IMAGES: usize = 7;
/// The height of a picture with its caption, where its width with its gap is 1.
const ROW: f64 = 1.2;

fn colours(picture: &[u8], channels: usize) -> Vec<palette::Rgb> {
    picture.chunks(channels).map(|pixel| [0, 1, 2].map(|channel| pixel[channel % channels])).collect()
}

/// The first image, its change and their sum, side by side.
pub fn sum(target: &Target, at: &Iterates) -> Figure {
    let (clean, shape) = (target.data().image(target.images[0]), target.shape());
    let perturbed = target.psi.of(target.delta(at)).on(clean);
    let heat = perturbed.change.chunks(shape.channels).map(|pixel| palette::change(pixel, 1.0).on_dark).collect();
    let tiles = [colours(clean, shape.channels), heat, colours(&perturbed.bytes(), shape.channels)];
    let tile = |(left, pixels): (f64, _)| {
        Drawing::Image([[left, 0.0], [left + 0.92, 0.92]], Arc::new(Bitmap { width: shape.columns, pixels }))
    };
    Figure::diagram("", [3.0, 0.92]).drawing([0.04, 1.04, 2.04].into_iter().zip(tiles).map(tile))
}

pub fn figure(target: &Target, at: &Iterates, cancel: &Cancel) -> Result<Figure> {
    let delta = target.delta(at);
    let score = Score::of(&target.judge(&spread(&target.attacked, LIVE_IMAGES), &delta, cancel)?);
    let shown = spread(&target.attacked, IMAGES);
    let results = target.judge(&shown, &delta, cancel)?;
    let report = Report::new(target, &shown, delta, cancel)?;
    let shape = target.shape();
    let heat = report.mean_change.chunks(shape.channels).map(|pixel| palette::change(pixel, 1.0).on_dark).collect();
    let colours = |picture: &[u8]| colours(picture, shape.channels);
    let mut tiles = vec![
        (colours(target.data().image(shown[0])), "unchanged".to_owned(), palette::INK),
        (heat, "the change".to_owned(), palette::INK),
    ];
    for ((picture, result), &index) in report.pictures.iter().zip(results).zip(&shown) {
        let colour = if result.predicted == target.data().labels[index] { palette::INK } else { palette::VERMILION };
        tiles.push((colours(picture), format!("read as {}", target.data().classes.name(result.predicted)), colour));
    }
    let rows = tiles.len().div_ceil(COLUMNS);
    let tile = |(place, (pixels, words, colour))| {
        let [left, bottom] = [(place % COLUMNS) as f64, (rows - 1 - place / COLUMNS) as f64 * ROW];
        [
            Drawing::Image(
                [[left + 0.04, bottom + 0.24], [left + 0.96, bottom + 1.16]],
                Arc::new(Bitmap { width: shape.columns, pixels }),
            ),
            Drawing::Caption { at: [left + 0.5, bottom + 0.13], words, height: 0.13, colour },
        ]
    };
    let title = format!("{:.0}% right, distortion {}", 100.0 * score.accuracy, text::short(score.distortion));
    let key = [("made brighter", 1.0), ("made darker", -1.0)].map(|(name, change)| {
        Series::new(name, Colour::same(palette::change(&[change], 1.0).on_dark), Style::Bold, [])
    });
    Ok(Figure::diagram(title, [COLUMNS as f64, rows as f64 * ROW])
        .with(key.into_iter().filter(|_| shape.channels == 1))
        .drawing(tiles.into_iter().enumerate().flat_map(tile)))
}
