//! A basis of a few strokes, our extension. x has each stroke's two ends and its width, and z its height in every channel.
//!
//! The entries of x are free numbers, which are squashed so that no stroke leaves the image or vanishes. Lengths are
//! given for an image of 28 pixels a side, and grow with the image.

use super::{Basis, Start};
use crate::classifier::ImageShape;
use crate::error::{Result, require};
use crate::oracle::Iterates;
use crate::problems::attack::{Target, keys};
use crate::problems::{BuildContext, Export, Spec};
use crate::random::Seed;
use crate::text;
use rand::RngExt;
use std::f64::consts::{PI, TAU};

/// With fewer, a run sometimes sticks in a poor place. More make the estimates noisier, and gain nothing.
const USUAL_COUNT: usize = 8;
/// The entries of x for one stroke.
const ENTRIES: usize = 5;
const USUAL_SIDE: f64 = 28.0;
/// A small image shrinks the strokes no further, so that the thinnest still covers a pixel.
const LEAST_SCALE: f64 = 0.75;
/// From one edge of a stroke to the other.
const WIDTHS: [f64; 2] = [2.0, 14.0];
/// What a 1 in x stands for: so many pixels in the middle of the image, and so much of the width's logit. They are such
/// that one h and one step size suit the ends, the widths and z.
const POSITION_UNIT: f64 = 3.0;
const WIDTH_UNIT: f64 = 0.5;
/// A given stroke is kept within this share of each range, since the squashing is flat at its ends.
const REACH: f64 = 0.98;

/// The first strokes have their middles within this distance of the image's.
const FIRST_SPREAD: f64 = 8.0;
const FIRST_LENGTH: f64 = 6.0;
const FIRST_WIDTH: f64 = 5.0;
const FIRST_HEIGHT: f64 = 0.3;

/// In pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stroke {
    /// Across and down from the image's top left corner.
    pub ends: [[f64; 2]; 2],
    pub width: f64,
}

impl Stroke {
    fn of([a, b, c, d, width]: [f64; ENTRIES]) -> Self {
        Self { ends: [[a, b], [c, d]], width }
    }

    /// As `x0` and `x.npy` list it.
    pub fn numbers(self) -> [f64; ENTRIES] {
        let [[a, b], [c, d]] = self.ends;
        [a, b, c, d, self.width]
    }

    pub fn middle(self) -> [f64; 2] {
        [0, 1].map(|axis| f64::midpoint(self.ends[0][axis], self.ends[1][axis]))
    }

    /// From the line between its ends.
    pub fn squared_distance(self, point: [f64; 2]) -> f64 {
        let [from, to] = self.ends;
        let along = [to[0] - from[0], to[1] - from[1]];
        let offset = [point[0] - from[0], point[1] - from[1]];
        let squared_length = (along[0] * along[0] + along[1] * along[1]).max(f64::MIN_POSITIVE);
        let fraction = ((offset[0] * along[0] + offset[1] * along[1]) / squared_length).clamp(0.0, 1.0);
        (offset[0] - fraction * along[0]).powi(2) + (offset[1] - fraction * along[1]).powi(2)
    }
}

#[derive(Clone, Copy)]
pub struct Strokes {
    pub shape: ImageShape,
}

impl Strokes {
    /// Across and down.
    pub fn sides(self) -> [f64; 2] {
        [self.shape.columns as f64, self.shape.rows as f64]
    }

    /// The least and the most of each number of a stroke.
    fn ranges(self) -> [[f64; 2]; ENTRIES] {
        let [across, down] = self.sides().map(|side| [0.0, side]);
        [across, down, across, down, WIDTHS.map(|width| width * self.scale())]
    }

    fn scale(self) -> f64 {
        ((self.shape.pixels() as f64).sqrt() / USUAL_SIDE).max(LEAST_SCALE)
    }

    /// Each entry of x is multiplied by its own, and then passes through tanh.
    fn slopes() -> [f64; ENTRIES] {
        let position = POSITION_UNIT / (USUAL_SIDE / 2.0);
        [position, position, position, position, WIDTH_UNIT / 2.0]
    }

    pub fn decode(self, x: &[f64]) -> Vec<Stroke> {
        let (ranges, slopes) = (self.ranges(), Self::slopes());
        let stroke = |entries: &[f64; ENTRIES]| {
            Stroke::of(std::array::from_fn(|index| {
                let [least, most] = ranges[index];
                least + (most - least) * 0.5 * (1.0 + (slopes[index] * entries[index]).tanh())
            }))
        };
        x.as_chunks().0.iter().map(stroke).collect()
    }

    /// The x of these strokes, each brought within its ranges.
    pub fn encode(self, strokes: &[Stroke]) -> Vec<f64> {
        let (ranges, slopes) = (self.ranges(), Self::slopes());
        let entry = |(index, number): (usize, f64)| {
            let [least, most] = ranges[index];
            (2.0 * (number - least) / (most - least) - 1.0).clamp(-REACH, REACH).atanh() / slopes[index]
        };
        strokes.iter().flat_map(|stroke| stroke.numbers().into_iter().enumerate().map(entry)).collect()
    }

    /// On a sunflower's spiral, which spreads any number of them evenly. Its turn and their directions are random.
    fn random(self, count: usize, seed: Seed) -> Vec<Stroke> {
        let golden_angle = PI * (3.0 - 5.0_f64.sqrt());
        let mut random = seed.named("strokes").stream();
        let turn = random.random_range(0.0..TAU);
        let polar = |radius: f64, angle: f64| [radius * angle.cos(), radius * angle.sin()];
        let stroke = |index: usize| {
            let radius = FIRST_SPREAD * ((index as f64 + 0.5) / count as f64).sqrt();
            let middle = polar(radius, turn + golden_angle * index as f64);
            let half = polar(FIRST_LENGTH / 2.0, random.random_range(0.0..PI));
            let end = |sign: f64| {
                [0, 1].map(|axis| self.sides()[axis] * (0.5 + (middle[axis] + sign * half[axis]) / USUAL_SIDE))
            };
            Stroke { ends: [end(-1.0), end(1.0)], width: FIRST_WIDTH * self.scale() }
        };
        (0..count).map(stroke).collect()
    }

    /// Those that `x0` lists, which may be none.
    fn given(self, spec: &Spec) -> Result<Vec<Stroke>> {
        let numbers = spec.reals(keys::X0);
        let (strokes, rest) = numbers.as_chunks::<ENTRIES>();
        require!(
            rest.is_empty(),
            "`x0` has {} numbers, but each stroke needs five: across and down for both ends, and its width",
            numbers.len()
        );
        for (index, (number, [least, most])) in numbers.iter().zip(self.ranges().into_iter().cycle()).enumerate() {
            let [shown, low, high] = [*number, least, most].map(text::short);
            require!(
                (least..=most).contains(number),
                "number {} of `x0` is {shown}, but on images of {} it must be from {low} to {high} pixels",
                index + 1,
                self.shape
            );
        }
        Ok(strokes.iter().copied().map(Stroke::of).collect())
    }
}

impl Basis for Strokes {
    /// A column is (1 − r²/R²)², where r is the distance from the stroke and R half of its width. It is smooth like a
    /// Gaussian, but has no tails, which would add distortion and fool nothing.
    fn delta(&self, x: &[f64], z: &[f64]) -> Vec<f64> {
        let ImageShape { rows, columns, channels } = self.shape;
        let mut delta = vec![0.0; self.shape.values()];
        for (stroke, heights) in self.decode(x).into_iter().zip(z.chunks_exact(channels)) {
            let radius = stroke.width / 2.0;
            let covered = |axis: usize, len: usize| {
                let [from, to] = stroke.ends.map(|end| end[axis]);
                (from.min(to) - radius) as usize..len.min((from.max(to) + radius).ceil() as usize)
            };
            for row in covered(1, rows) {
                for column in covered(0, columns) {
                    let squared_distance = stroke.squared_distance([column as f64 + 0.5, row as f64 + 0.5]);
                    let entry = (1.0 - squared_distance / (radius * radius)).max(0.0).powi(2);
                    let pixel = &mut delta[self.shape.index(row, column, 0)..][..channels];
                    pixel.iter_mut().zip(heights).for_each(|(value, height)| *value += height * entry);
                }
            }
        }
        delta
    }

    fn exports(&self, at: &Iterates) -> Vec<Export> {
        let values = self.decode(&at.x).into_iter().flat_map(Stroke::numbers).collect();
        vec![Export { name: "x", shape: vec![at.x.len() / ENTRIES, ENTRIES], values }]
    }
}

pub fn starts(spec: &Spec, target: &Target, seeds: &[Seed], _: &BuildContext) -> Result<Vec<Start>> {
    let basis = Strokes { shape: target.shape() };
    let given = basis.given(spec)?;
    let wanted = spec.whole(keys::STROKES) as usize;
    require!(
        wanted == 0 || given.is_empty() || wanted == given.len(),
        "`strokes` is {wanted}, but `x0` lists {}; leave one of them out",
        given.len()
    );
    let count = [wanted, given.len()].into_iter().find(|&count| count > 0).unwrap_or(USUAL_COUNT);
    let p = count * basis.shape.channels;
    let z = match spec.reals(keys::Z0)[..] {
        [] => vec![FIRST_HEIGHT; p],
        [height] => vec![height; p],
        ref heights => heights.to_vec(),
    };
    require!(z.len() == p, "`z0` has {} numbers, but needs one for each stroke and channel, which makes {p}", z.len());
    let start = |&seed: &Seed| {
        let strokes = if given.is_empty() { basis.random(count, seed) } else { given.clone() };
        Start::new(basis, z.clone(), basis.encode(&strokes))
    };
    Ok(seeds.iter().map(start).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vector::distance;

    const BASIS: Strokes = Strokes { shape: ImageShape { rows: 20, columns: 40, channels: 3 } };

    #[test]
    fn a_stroke_has_its_heights_on_its_line_and_nothing_beyond_its_width() {
        let stroke = Stroke { ends: [[10.5, 6.5], [30.5, 6.5]], width: 4.0 };
        let x = BASIS.encode(&[stroke]);
        assert!(distance(&BASIS.decode(&x)[0].numbers(), &stroke.numbers()) < 1e-12);
        let delta = BASIS.delta(&x, &[1.0, -2.0, 0.0]);
        let pixel = |row, column| &delta[BASIS.shape.index(row, column, 0)..][..3];
        for (row, column, entry) in [(6, 20, 1.0), (5, 20, 0.5625), (6, 31, 0.5625), (8, 20, 0.0), (6, 8, 0.0)] {
            assert!(distance(pixel(row, column), &[entry, -2.0 * entry, 0.0]) < 1e-12, "{row} {column}");
        }
    }

    #[test]
    fn no_x_takes_a_stroke_out_of_an_image_of_any_size() {
        for (number, shape) in (0..).zip([BASIS.shape, ImageShape::grey(1, 9), ImageShape::grey(3, 3)]) {
            let basis = Strokes { shape };
            for x in Seed::new(number).gaussian(200 * ENTRIES).chunks(ENTRIES) {
                let x: Vec<f64> = x.iter().map(|entry| 30.0 * entry).collect();
                assert!(basis.delta(&x, &vec![1.0; shape.channels]).iter().any(|&value| value > 0.0), "{x:?}");
            }
        }
    }
}
