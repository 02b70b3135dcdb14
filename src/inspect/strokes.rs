//! The strokes as drawings over an image: x with its trails, and z as numbers.

use crate::figure::{Align, Colour, Drawing, Ink, Point, palette};
use crate::methods::State;
use crate::problems::attack::Target;
use crate::problems::attack::basis::strokes::{Stroke, Strokes};
use crate::vector::distance;
use std::sync::Arc;

/// Each with its symbol.
pub const TITLES: [(&str, char); 2] = [("x: the strokes", 'x'), ("z: their heights", 'z')];
/// A stroke under this height is drawn faintly, and gets no number.
const FAINT: f64 = 0.1;
/// As shares of the image's side: the radius of an end, and how far apart two numbers must stand.
const END_RADIUS: f64 = 0.013;
const NUMBER_SPACING: [f64; 2] = [0.17, 0.08];

pub struct Sketch {
    pub basis: Strokes,
    pub strokes: Vec<Stroke>,
    /// Of each stroke, in its strongest channel.
    heights: Vec<f64>,
    /// The path of each stroke's middle.
    trails: Vec<Vec<Point>>,
}

/// They lie on images, which are dark in either theme.
pub fn colour_of(symbol: char) -> Colour {
    Colour::same(palette::of_symbol(symbol).unwrap_or(palette::INK).on_dark)
}

impl Sketch {
    /// At the last of a run's states. `None` for another basis.
    pub fn new(target: &Target, states: &[Arc<State>]) -> Option<Self> {
        let (&basis, now) = (target.basis_as::<Strokes>()?, &states.last()?.iterates);
        let strokes = basis.decode(&now.x);
        // With only its two ends, a path would be a guess.
        let passed: Vec<Vec<Stroke>> =
            states.iter().filter(|_| states.len() > 2).map(|state| basis.decode(&state.iterates.x)).collect();
        let trail = |index: usize| passed.iter().map(|strokes| strokes[index].middle()).collect();
        let strongest =
            |heights: &[f64]| heights.iter().copied().fold(0.0, |a: f64, b| if b.abs() > a.abs() { b } else { a });
        let heights = now.z.chunks(basis.shape.channels).map(strongest).collect();
        Some(Self { basis, trails: (0..strokes.len()).map(trail).collect(), strokes, heights })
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
        let trail = |trail: &Vec<Point>| {
            Drawing::Line(trail.iter().copied().map(place).collect(), Ink { opacity: 0.55, ..Ink::new(colour, 1.0) })
        };
        let stroke = |(stroke, height): (&Stroke, &f64)| {
            let (ends, opacity) = (stroke.ends.map(place), if height.abs() < FAINT { 0.5 } else { 1.0 });
            // The rim shows it on white too.
            let lines = [(rim, 4.5), (colour, 2.5)]
                .map(|(colour, width)| Drawing::Line(ends.into(), Ink { opacity, ..Ink::new(colour, width) }));
            lines.into_iter().chain(ends.map(|end| Drawing::Disc(end, radius, Ink::fill(colour, opacity))))
        };
        self.trails.iter().map(trail).chain(self.strokes.iter().zip(&self.heights).flat_map(stroke)).collect()
    }

    /// Each height with its place beside its stroke. Where two would collide, the higher is kept.
    pub fn numbers(&self, corners: [Point; 2]) -> Vec<(Point, String)> {
        let sides = self.basis.sides();
        let mut order: Vec<usize> =
            (0..self.strokes.len()).filter(|&index| self.heights[index].abs() >= FAINT).collect();
        order.sort_by(|&a, &b| self.heights[b].abs().total_cmp(&self.heights[a].abs()));
        let mut numbers: Vec<(Point, f64)> = Vec::new();
        for index in order {
            let stroke = self.strokes[index];
            let [across, down] = stroke.middle();
            let outwards = (stroke.width / 2.0 + NUMBER_SPACING[0] * sides[0] / 3.0).copysign(across - sides[0] / 2.0);
            let at = [
                (across + outwards).clamp(0.1 * sides[0], 0.9 * sides[0]),
                down.clamp(0.15 * sides[1], 0.85 * sides[1]),
            ];
            let is_apart =
                |other: &Point| (0..2).any(|axis| (other[axis] - at[axis]).abs() > NUMBER_SPACING[axis] * sides[axis]);
            if numbers.iter().all(|(other, _)| is_apart(other)) {
                numbers.push((at, self.heights[index]));
            }
        }
        numbers
            .into_iter()
            .map(|(at, height)| (self.placed(corners, at), format!("{height:+.1}").replace('-', "−")))
            .collect()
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
