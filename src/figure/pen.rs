//! What the window and each kind of file must be able to draw. Places are in points, from the top left.

use super::palette::{self, Rgb};
use super::{Bitmap, Colour};
use std::sync::Arc;

pub type Point = [f64; 2];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Area {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Area {
    pub fn between([left, top]: Point, [right, bottom]: Point) -> Self {
        Self { left, top, width: right - left, height: bottom - top }
    }

    pub fn about([x, y]: Point, [width, height]: [f64; 2]) -> Self {
        Self { left: x - width / 2.0, top: y - height / 2.0, width, height }
    }

    /// Moved as little as it takes to lie within another.
    #[must_use]
    pub fn moved_into(self, other: Self) -> Self {
        let left = self.left.min(other.right() - self.width).max(other.left);
        Self { left, top: self.top.min(other.bottom() - self.height).max(other.top), ..self }
    }

    /// Its edges count, whatever the rounding.
    pub fn holds(self, at: Point) -> bool {
        self.meets(Self::about(at, [0.01; 2]))
    }

    /// Its nearest point to this one.
    pub fn nearest(self, [x, y]: Point) -> Point {
        [x.min(self.right()).max(self.left), y.min(self.bottom()).max(self.top)]
    }

    pub fn right(self) -> f64 {
        self.left + self.width
    }

    pub fn bottom(self) -> f64 {
        self.top + self.height
    }

    pub fn middle(self) -> Point {
        [self.left + self.width / 2.0, self.top + self.height / 2.0]
    }

    pub fn meets(self, other: Self) -> bool {
        self.left < other.right() && other.left < self.right() && self.top < other.bottom() && other.top < self.bottom()
    }

    pub fn corners(self) -> [Point; 4] {
        [[self.left, self.top], [self.right(), self.top], [self.right(), self.bottom()], [self.left, self.bottom()]]
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ink {
    pub colour: Colour,
    pub opacity: f64,
    pub width: f64,
    /// The lengths of a dash and of a gap.
    pub dashes: Option<[f64; 2]>,
}

impl Ink {
    pub fn new(colour: Colour, width: f64) -> Self {
        Self { colour, opacity: 1.0, width, dashes: None }
    }

    pub fn fill(colour: Colour, opacity: f64) -> Self {
        Self { opacity, ..Self::new(colour, 0.0) }
    }

    /// Files are always on white.
    pub fn on_paper(self) -> Rgb {
        self.colour.on_light
    }
}

/// Which part of a text lies at its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Align {
    Start,
    Middle,
    End,
}

impl Align {
    /// The share of the text's width that lies before its place.
    pub fn share(self) -> f64 {
        match self {
            Self::Start => 0.0,
            Self::Middle => 0.5,
            Self::End => 1.0,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Text<'a> {
    pub words: &'a str,
    /// Halfway up its letters.
    pub at: Point,
    pub size: f64,
    pub colour: Colour,
    pub align: Align,
    /// Read from bottom to top.
    pub is_turned: bool,
}

impl<'a> Text<'a> {
    /// The baseline lies this many sizes below the middle.
    pub const BASELINE: f64 = 0.35;

    pub fn new(words: &'a str, at: Point, size: f64, align: Align) -> Self {
        Self { words, at, size, colour: palette::INK, align, is_turned: false }
    }
}

pub trait Pen {
    fn line(&mut self, points: &[Point], ink: Ink);

    /// Fills between two edges with equally many points. A convex shape is two halves of its outline.
    fn ribbon(&mut self, edges: &[[Point; 2]], ink: Ink);

    fn dot(&mut self, at: Point, radius: f64, ink: Ink);

    fn text(&mut self, text: Text);

    fn image(&mut self, area: Area, bitmap: &Arc<Bitmap>);

    /// Until it is called with `None`, nothing is drawn outside.
    fn clip(&mut self, area: Option<Area>);

    fn is_dark(&self) -> bool {
        false
    }

    fn quad(&mut self, [a, b, c, d]: [Point; 4], ink: Ink) {
        self.ribbon(&[[a, b], [d, c]], ink);
    }

    fn outline(&mut self, [a, b, c, d]: [Point; 4], ink: Ink) {
        self.line(&[a, b, c, d, a], ink);
    }
}

/// The closed outline of a ribbon.
pub fn around(edges: &[[Point; 2]]) -> Vec<Point> {
    edges.iter().map(|pair| pair[0]).chain(edges.iter().rev().map(|pair| pair[1])).collect()
}
