//! A perturbation and a few of its images as figures, for a lesson, a thumbnail or a report.

use super::strokes::Sketch;
use super::{Report, Score, mean_change};
use crate::calls::{Account, unless_refused};
use crate::cancel::Cancel;
use crate::classifier::data::spread;
use crate::error::Result;
use crate::figure::{Bitmap, Colour, Drawing, Figure, Series, Style, palette};
use crate::methods::State;
use crate::oracle::Iterates;
use crate::problems::Scope;
use crate::problems::attack::{LIVE_IMAGES, Target, measured_images};
use crate::text;
use crate::vector::largest_magnitude;
use std::sync::Arc;

const COLUMNS: usize = 3;
const IMAGES: usize = 7;
/// The height of a picture with its caption, where its width with its gap is 1.
const ROW: f64 = 1.2;

fn colours(picture: &[u8], channels: usize) -> Vec<palette::Rgb> {
    picture.chunks(channels).map(|pixel| [0, 1, 2].map(|channel| pixel[channel % channels])).collect()
}

/// An image, its change and their sum, side by side, at the last of a run's states. Strokes are drawn with their trails.
pub fn sum(target: &Target, image: usize, states: &[Arc<State>]) -> Figure {
    let at = &states[states.len() - 1].iterates;
    let (clean, shape) = (target.data().image(image), target.shape());
    let perturbed = target.psi.of(target.delta(at)).on(clean);
    let limit = 1.0 / magnification(&perturbed.change);
    let heat = perturbed.change.chunks(shape.channels).map(|pixel| palette::change(pixel, limit).on_dark).collect();
    let tiles = [colours(clean, shape.channels), heat, colours(&perturbed.bytes(), shape.channels)];
    let tile = |(left, pixels): (f64, _)| {
        Drawing::Image([[left, 0.0], [left + 0.92, 0.92]], Arc::new(Bitmap { width: shape.columns, pixels }))
    };
    let strokes = Sketch::new(target, image, states)
        .map(|sketch| sketch.drawings([0.04, 1.04].map(|left| [[left, 0.92], [left + 0.92, 0.0]])));
    Figure::diagram("", [3.0, 0.92])
        .drawing([0.04, 1.04, 2.04].into_iter().zip(tiles).map(tile))
        .drawing(strokes.into_iter().flatten())
}

/// The same, with words beneath each term.
pub fn captioned(sum: &Figure, captions: [(String, Colour); 3]) -> Figure {
    let caption = |(middle, (words, colour))| Drawing::Caption { at: [middle, -0.09], words, height: 0.06, colour };
    let figure =
        Figure { title: "One change for every image".into(), y: sum.y.clone().within([-0.18, 0.92]), ..sum.clone() };
    figure.drawing([0.5, 1.5, 2.5].into_iter().zip(captions).map(caption))
}

pub fn figure(target: &Target, at: &Iterates, cancel: &Cancel) -> Result<Figure> {
    let delta = target.delta(at);
    let score = Score::of(&target.judge(&spread(&target.attacked, LIVE_IMAGES), &delta, cancel)?);
    let shown = spread(&target.attacked, IMAGES);
    let report = Report::new(target, &shown, &delta, cancel)?;
    let shape = target.shape();
    let heat =
        mean_change(target, &delta).chunks(shape.channels).map(|pixel| palette::change(pixel, 1.0).on_dark).collect();
    let colours = |picture: &[u8]| colours(picture, shape.channels);
    let mut tiles = vec![
        (colours(target.data().image(shown[0])), "unchanged".to_owned(), palette::INK),
        (heat, "the change".to_owned(), palette::INK),
    ];
    for ((picture, result), &index) in report.pictures.iter().zip(report.results).zip(&shown) {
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

/// A faint change is magnified by a whole factor, so that it can be seen. 1 for one that is strong or nil.
pub fn magnification(change: &[f64]) -> f64 {
    Some((1.0 / largest_magnitude(change)).floor()).filter(|factor| (1.0..1000.0).contains(factor)).unwrap_or(1.0)
}

fn tile(pixels: Vec<palette::Rgb>, width: usize, [left, bottom]: [f64; 2]) -> Drawing {
    let height = pixels.len() / width;
    let [across, up] = [width, height].map(|side| 0.47 * side as f64 / width.max(height) as f64);
    Drawing::Image(
        [[left + 0.5 - across, bottom + 0.5 - up], [left + 0.5 + across, bottom + 0.5 + up]],
        Arc::new(Bitmap { width, pixels }),
    )
}

/// δ by itself, with its factor in the title.
pub fn change(target: &Target, delta: &[f64]) -> Figure {
    let (shape, largest) = (target.shape(), largest_magnitude(delta));
    let factor = magnification(delta);
    let pixels = delta.chunks(shape.channels).map(|pixel| palette::signed(pixel, largest.max(1.0 / factor))).collect();
    let title = if factor > 1.0 { format!("δ, magnified {factor} times") } else { "δ".into() };
    Figure::diagram(title, [1.0, 1.0]).drawing([tile(pixels, shape.columns, [0.0; 2])])
}

/// Some of the images that a measurement of this scope scores, before and after, with their classes. With `only_looks`
/// those are left out unless they are known.
pub fn examples(target: &Target, delta: &[f64], scope: Scope, only_looks: bool, cancel: &Cancel) -> Result<Figure> {
    const EXAMPLES: usize = 4;
    let (shape, indices) =
        (target.shape(), spread(&target.measured(target.scored(), measured_images(scope)), EXAMPLES));
    let model = target.victim.model.on(only_looks.then(|| Account::looking().into()));
    let mut drawings = Vec::new();
    for (row, delta) in [delta, &target.no_delta()].into_iter().enumerate() {
        let results =
            unless_refused(target.judge_with(&model, &indices, delta, |pixel| pixel, cancel))?.unwrap_or_default();
        let (perturbation, bottom) = (target.psi.of(delta.to_vec()), row as f64 * ROW);
        for (place, &index) in indices.iter().enumerate() {
            let pixels = colours(&perturbation.on(target.data().image(index)).bytes(), shape.channels);
            drawings.push(tile(pixels, shape.columns, [place as f64, bottom + ROW - 1.0]));
            drawings.extend(results.get(place).map(|result| Drawing::Caption {
                at: [place as f64 + 0.5, bottom + 0.12],
                words: text::excerpt(&target.class_name(result.predicted), 14),
                height: 0.12,
                colour: if row == 0 && result.is_fooled() { palette::VERMILION } else { palette::INK },
            }));
        }
    }
    let title =
        if target.held_out.is_empty() { "Images without and with δ" } else { "Held-out images without and with δ" };
    Ok(Figure::diagram(title, [indices.len() as f64, 2.0 * ROW]).drawing(drawings))
}
