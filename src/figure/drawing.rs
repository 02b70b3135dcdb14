//! What a figure may hold besides its series. Places are in the figure's own units.

use super::palette::Rgb;
use super::{Align, Colour, Ink, Point};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub enum Drawing {
    /// Its width is in points.
    Line(Vec<Point>, Ink),
    Quad([Point; 4], Ink),
    /// A straight stripe, with its width in the figure's units.
    Stripe([Point; 2], Ink),
    /// With its radius in the figure's units.
    Disc(Point, f64, Ink),
    /// Between its bottom left and its top right corner.
    Image([Point; 2], Arc<Bitmap>),
    Arrow([Point; 2], Colour),
    /// On a patch of the background, so that it can be read over anything.
    Label {
        at: Point,
        words: String,
        colour: Colour,
        align: Align,
    },
    /// Centred, with the height of its letters in the figure's units.
    Caption {
        at: Point,
        words: String,
        height: f64,
        colour: Colour,
    },
    /// A ring around a place, with words beside it.
    Landmark {
        at: Point,
        words: String,
        colour: Colour,
    },
}

impl Drawing {
    pub fn label(at: Point, words: impl Into<String>, colour: Colour, align: Align) -> Self {
        Self::Label { at, words: words.into(), colour, align }
    }

    pub(super) fn is_on_top(&self) -> bool {
        matches!(self, Self::Arrow(..) | Self::Label { .. } | Self::Caption { .. } | Self::Landmark { .. })
    }
}

#[derive(Debug)]
pub struct Bitmap {
    pub width: usize,
    /// Row by row, from the top.
    pub pixels: Vec<Rgb>,
}

impl Bitmap {
    pub fn height(&self) -> usize {
        self.pixels.len() / self.width
    }
}
