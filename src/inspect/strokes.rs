//! The strokes as drawings over an image: x with its trails, and z as numbers.

use crate::figure::{Align, Colour, Drawing, Ink, Point, palette};
use crate::methods::State;
use crate::problems::attack::Target;
use crate::problems::attack::basis::Basis;
use crate::problems::attack::basis::strokes::{Stroke, Strokes};
use crate::vector::{distance, scale};
use std::sync::Arc;

/// Each with its symbol.
pub const TITLES: [(&str, char); 2] = [("x: the strokes", 'x'), ("z: their heights", 'z')];
/// A stroke with less than this share of all ink is drawn faintly, and gets no number.
const FAINT: f64 = 0.1;
/// As shares of the image's side: the radius of an end, and the width and height of a number.
const END_RADIUS: f64 = 0.013;
const NUMBER_SIZE: [f64; 2] = [0.18, 0.09];

pub struct Sketch {
    pub basis: Strokes,
    pub strokes: Vec<Stroke>,
    /// Of each stroke, in its strongest channel.
    heights: Vec<f64>,
    /// Each stroke's share of the change to the image. One that darkens black has none.
    ink: Vec<f64>,
    /// The path of each stroke's middle.
    trails: Vec<Vec<Point>>,
}

/// They lie on images, which are dark in either theme.
pub fn colour_of(symbol: char) -> Colour {
    Colour::same(palette::of_symbol(symbol).unwrap_or(palette::INK).on_dark)
}

impl Sketch {
    /// On one image, at the last of a run's states. `None` for another basis.
    pub fn new(target: &Target, image: usize, states: &[Arc<State>]) -> Option<Self> {
        let (&basis, now) = (target.basis_as::<Strokes>()?, &states.last()?.iterates);
        let strokes = basis.decode(&now.x);
        // With only its two ends, a path would be a guess.
        let passed: Vec<Vec<Stroke>> =
            states.iter().filter(|_| states.len() > 2).map(|state| basis.decode(&state.iterates.x)).collect();
        let trail = |index: usize| passed.iter().map(|strokes| strokes[index].middle()).collect();
        let strongest =
            |heights: &[f64]| heights.iter().copied().fold(0.0, |a: f64, b| if b.abs() > a.abs() { b } else { a });
        let heights = now.z.chunks(basis.shape.channels).map(strongest).collect();
        let distortion = |(x, z)| target.psi.of(basis.delta(x, z)).on(target.data().image(image)).distortion();
        let each = now.x.chunks(now.x.len() / strokes.len()).zip(now.z.chunks(basis.shape.channels));
        let mut ink: Vec<f64> = each.map(distortion).collect();
        let total: f64 = ink.iter().sum();
        scale(&mut ink, 1.0 / total.max(f64::MIN_POSITIVE));
        Some(Self { basis, ink, trails: (0..strokes.len()).map(trail).collect(), strokes, heights })
    }

    /// From pixels to a figure in which the image lies between its top left and its bottom right corner.
    fn placed(&self, [first, last]: [Point; 2], pixel: Point) -> Point {
        [0, 1].map(|axis| first[axis] + (last[axis] - first[axis]) * pixel[axis] / self.basis.sides()[axis])
    }

    /// Lines and discs, for the image between these corners.
    pub fn of_x(&self, corners: [Point; 2]) -> Vec<Drawing> {
        let place = |pixel: Point| self.placed(corners, pixel);
        let radius = END_RADIUS * distance(&corners[0], &corners[1]) / 2.0_f64.sqrt();
        let (colour, rim) = (colour_of('x'), Colour::same([0; 3]));
        let opacity = |ink: f64| if ink < FAINT { 0.45_f64 } else { 1.0 };
        let trail = |(trail, &ink): (&Vec<Point>, &f64)| {
            let opacity = 0.7 * opacity(ink).powi(2);
            Drawing::Line(trail.iter().copied().map(place).collect(), Ink { opacity, ..Ink::new(colour, 1.0) })
        };
        let stroke = |(stroke, &ink): (&Stroke, &f64)| {
            let (ends, opacity) = (stroke.ends.map(place), opacity(ink));
            // The rim shows it on white too.
            let lines = [(rim, 4.5), (colour, 2.5)]
                .map(|(colour, width)| Drawing::Line(ends.into(), Ink { opacity, ..Ink::new(colour, width) }));
            lines.into_iter().chain(ends.map(|end| Drawing::Disc(end, radius, Ink::fill(colour, opacity))))
        };
        let trails = self.trails.iter().zip(&self.ink).map(trail);
        trails.chain(self.strokes.iter().zip(&self.ink).flat_map(stroke)).collect()
    }

    /// The heights of the strokes that leave ink, each beside its stroke. Where two would collide, the one with more ink is kept.
    pub fn numbers(&self, corners: [Point; 2]) -> Vec<(Point, String)> {
        let [width, height] = self.basis.sides();
        let size = [NUMBER_SIZE[0] * width, NUMBER_SIZE[1] * height];
        let mut order: Vec<usize> = (0..self.strokes.len()).filter(|&index| self.ink[index] >= FAINT).collect();
        order.sort_by(|&a, &b| self.ink[b].total_cmp(&self.ink[a]));
        let mut numbers: Vec<(Point, String)> = Vec::new();
        for index in order {
            let stroke = self.strokes[index];
            let [from, to] = stroke.ends.map(|end| end[0]);
            let margin = (stroke.width + size[0]) / 2.0;
            let (left, right) = (from.min(to) - margin, from.max(to) + margin);
            let across = if right < width - size[0] / 2.0 { right } else { left.max(size[0] / 2.0) };
            // The picture's title and its key stand at the top and the bottom.
            let at = [across, stroke.middle()[1].clamp(2.0 * size[1], height - 2.0 * size[1])];
            if numbers.iter().all(|(other, _)| (0..2).any(|axis| (other[axis] - at[axis]).abs() > size[axis])) {
                numbers.push((at, format!("{:+.1}", self.heights[index]).replace('-', "−")));
            }
        }
        numbers.into_iter().map(|(at, number)| (self.placed(corners, at), number)).collect()
    }

    /// All of it for a figure, in which x is drawn on one image and z on another.
    pub fn drawings(&self, images: [[Point; 2]; 2]) -> Vec<Drawing> {
        let title = |([[left, top], [right, bottom]], (words, symbol)): ([Point; 2], (&str, char))| Drawing::Caption {
            at: [left.midpoint(right), top + 0.06 * (bottom - top)],
            words: words.into(),
            height: 0.06 * (top - bottom).abs(),
            colour: colour_of(symbol),
        };
        let number = |(at, words)| Drawing::label(at, words, palette::GREEN, Align::Middle);
        let words = images.into_iter().zip(TITLES).map(title).chain(self.numbers(images[1]).into_iter().map(number));
        self.of_x(images[0]).into_iter().chain(words).collect()
    }
}
