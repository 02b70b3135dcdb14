//! Images as they come out of a file: what their sides and their numbers mean.

use crate::classifier::{Feed, ImageShape, Layout, Wanted};
use crate::error::{Result, bad_input, require};
use crate::text;

/// By how much numbers may pass black and white, as they do after resizing.
const OVERSHOOT: f64 = 0.02;

/// What is known before a file is read.
#[derive(Clone, Debug, Default)]
pub struct Expected {
    pub wanted: Wanted,
    /// Undone, if the file holds numbers that it has been applied to.
    pub feed: Feed,
}

impl Expected {
    pub fn of(shape: ImageShape) -> Self {
        Self { wanted: shape.into(), feed: Feed::default() }
    }
}

/// How one image lies in the user's file. Whatever we export lies likewise.
#[derive(Clone, Debug, PartialEq)]
pub struct Stored {
    pub sides: Vec<usize>,
    pub layout: Layout,
}

impl Stored {
    pub fn plain(shape: ImageShape) -> Self {
        Self { sides: shape.sides(Layout::ChannelsLast), layout: Layout::ChannelsLast }
    }
}

pub struct Images {
    pub shape: ImageShape,
    pub bytes: Vec<u8>,
    /// The same from 0 to 1, if the file has more shades than bytes do.
    pub finer: Option<Vec<f32>>,
    pub stored: Stored,
}

/// The shape of an array of one image with these sides. A flat one does not tell its layout.
fn interpret(sides: &[usize], wanted: Wanted) -> Option<(ImageShape, Option<Layout>)> {
    let colour = |rows, columns| ImageShape { rows, columns, channels: 3 };
    let long: Vec<usize> = sides.iter().copied().filter(|&side| side != 1).collect();
    match long[..] {
        [] => Some((ImageShape::grey(1, 1), None)),
        [values] => Some((wanted.unflattened(values), None)),
        [rows, columns] => Some((ImageShape::grey(rows, columns), None)),
        [rows, columns, 3] => Some((colour(rows, columns), Some(Layout::ChannelsLast))),
        [3, rows, columns] => Some((colour(rows, columns), Some(Layout::ChannelsFirst))),
        _ => None,
    }
}

/// Whether an array with these sides is a single image, and no list of them.
pub fn is_one_image(sides: &[usize], wanted: Wanted) -> bool {
    let is_wanted = |(shape, _): (ImageShape, _)| match wanted.size {
        Some(size) => size == [shape.rows, shape.columns] && sides[1..].iter().product::<usize>() < shape.pixels(),
        None => wanted.values == Some(shape.values()),
    };
    sides.len() <= 1 || sides[0] > 1 && interpret(sides, wanted).is_some_and(is_wanted)
}

/// In pictures, neighbouring pixels are alike. That tells how flat colour images were flattened.
fn smoother_layout(shape: ImageShape, numbers: impl Iterator<Item = f64>) -> Layout {
    const IMAGES: usize = 20;
    let some: Vec<f64> = numbers.take(IMAGES * shape.values()).collect();
    let roughness = |layout| {
        let ours = shape.gathered(some.clone(), layout);
        let between =
            |distance: usize| ours.iter().zip(ours.iter().skip(distance)).map(|(a, b)| (a - b).abs()).sum::<f64>();
        between(shape.channels) + between(shape.channels * shape.columns)
    };
    let is_last = shape.channels == 1 || roughness(Layout::ChannelsLast) < roughness(Layout::ChannelsFirst);
    if is_last { Layout::ChannelsLast } else { Layout::ChannelsFirst }
}

impl Images {
    pub fn plain(shape: ImageShape, bytes: Vec<u8>) -> Self {
        Self { shape, bytes, finer: None, stored: Stored::plain(shape) }
    }

    /// `sides` are those of one image. `white` is the number that stands for white, if the file says.
    pub fn of_numbers(
        sides: &[usize],
        numbers: impl Iterator<Item = f64> + Clone,
        white: Option<f64>,
        expected: &Expected,
    ) -> Result<Self> {
        let (shape, layout) = interpret(sides, expected.wanted).ok_or_else(|| {
            bad_input!("each image has the shape {sides:?}, which is neither grey nor red, green and blue")
        })?;
        let shape = shape.checked()?;
        let layout = layout.unwrap_or_else(|| smoother_layout(shape, numbers.clone()));
        if let Some(place) = numbers.clone().position(|number| !number.is_finite()) {
            return Err(bad_input!("image {} holds NaN or infinity", place / shape.values() + 1));
        }
        let extremes = |(low, high): (f64, f64), number: f64| (low.min(number), high.max(number));
        let (low, high) = numbers.clone().fold((f64::INFINITY, f64::NEG_INFINITY), extremes);
        require!(low <= high, "holds no images");

        let is_within = |white: &f64| low >= -OVERSHOOT * white && high <= (1.0 + OVERSHOOT) * white;
        let is_whole = || numbers.clone().all(|number| number.fract() == 0.0);
        let usual_white = || {
            // Fractions a little above 1 are not nearly black: they have been scaled.
            [1.0, 255.0, 65535.0].into_iter().find(is_within).filter(|&white| white == 1.0 || high > 32.0 || is_whole())
        };
        let shares: Vec<f32> = match white.or_else(usual_white) {
            Some(white) => shape.gathered(numbers.map(|number| (number / white) as f32).collect(), layout),
            None => {
                let mut shares = shape.gathered(numbers.map(|number| number as f32).collect(), layout);
                for (index, share) in shares.iter_mut().enumerate() {
                    let [mean, std] = expected.feed.scaling(index % shape.channels);
                    *share = (f64::from(*share) * std + mean) as f32;
                }
                require!(
                    shares.iter().all(|&share| (-OVERSHOOT..=1.0 + OVERSHOOT).contains(&f64::from(share))),
                    "its numbers run from {} to {}, so they have been scaled; give the `mean` and `std` that were used, \
                     or save the images from 0 to 1 or to 255",
                    text::short(low),
                    text::short(high)
                );
                shares
            }
        };
        let bytes: Vec<u8> = shares.iter().map(|share| (255.0 * share).round() as u8).collect();
        let is_finer = shares.iter().zip(&bytes).any(|(share, &byte)| (255.0 * share - f32::from(byte)).abs() > 0.01);
        Ok(Self { shape, bytes, finer: is_finer.then_some(shares), stored: Stored { sides: sides.to_vec(), layout } })
    }

    pub fn len(&self) -> usize {
        self.bytes.len() / self.shape.values()
    }

    /// Some of them, as a classifier takes them.
    pub fn scaled(&self, images: std::ops::Range<usize>) -> Vec<f32> {
        let values = images.start * self.shape.values()..images.end * self.shape.values();
        match &self.finer {
            Some(shares) => shares[values].iter().map(|share| share - 0.5).collect(),
            None => super::scaled(&self.bytes[values]),
        }
    }

    /// Turns grey into colour or colour into grey for a model that needs it. Sizes are never changed.
    pub fn fitted(self, wanted: Wanted) -> Result<Self> {
        let shape = wanted.nearest(self.shape);
        let takes = wanted
            .values
            .filter(|_| wanted.size.is_none())
            .map_or(shape.to_string(), |count| format!("{count} numbers"));
        require!(
            [shape.rows, shape.columns] == [self.shape.rows, self.shape.columns],
            "the images are {}, but the network takes {takes}",
            self.shape
        );
        Ok(match (self.shape.channels, shape.channels) {
            (1, 3) => Self::plain(shape, self.bytes.iter().flat_map(|&byte| [byte; 3]).collect()),
            (3, 1) => {
                Self::plain(shape, self.bytes.as_chunks().0.iter().copied().map(super::picture::brightness).collect())
            }
            _ => self,
        })
    }
}
