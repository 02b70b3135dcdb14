//! The sizes of images, and the two orders in which their colours can lie.

use crate::error::{Result, require};
use crate::{limits, text};
use std::fmt::{Display, Formatter};

/// An image lies row by row, with the channels of a pixel together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ImageShape {
    pub rows: usize,
    pub columns: usize,
    /// 1 for grey, or 3 for red, green and blue.
    pub channels: usize,
}

/// Where the channels stand in an array of someone else's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    ChannelsFirst,
    ChannelsLast,
}

impl ImageShape {
    /// That of MNIST's images.
    pub const DIGIT: Self = Self::grey(28, 28);

    pub const fn grey(rows: usize, columns: usize) -> Self {
        Self { rows, columns, channels: 1 }
    }

    pub fn pixels(self) -> usize {
        self.rows * self.columns
    }

    /// The numbers in one image.
    pub fn values(self) -> usize {
        self.pixels() * self.channels
    }

    pub fn index(self, row: usize, column: usize, channel: usize) -> usize {
        (row * self.columns + column) * self.channels + channel
    }

    /// The row, column and channel of each value, in order.
    pub fn places(self) -> impl Iterator<Item = [usize; 3]> {
        (0..self.values()).map(move |index| {
            let pixel = index / self.channels;
            [pixel / self.columns, pixel % self.columns, index % self.channels]
        })
    }

    pub fn checked(self) -> Result<Self> {
        let values = self.rows.saturating_mul(self.columns).saturating_mul(self.channels) as u64;
        require!(values > 0, "an image of {self} is empty");
        require!(
            values <= limits::IMAGE_VALUES,
            "an image of {self} is past the limit of {} values",
            text::grouped(limits::IMAGE_VALUES)
        );
        Ok(self)
    }

    /// The sides of an array that holds one image.
    pub fn sides(self, layout: Layout) -> Vec<usize> {
        match layout {
            _ if self.channels == 1 => vec![self.rows, self.columns],
            Layout::ChannelsFirst => vec![self.channels, self.rows, self.columns],
            Layout::ChannelsLast => vec![self.rows, self.columns, self.channels],
        }
    }

    /// Images of ours, in that layout.
    pub fn arranged<T: Copy>(self, images: &[T], layout: Layout) -> Vec<T> {
        if layout == Layout::ChannelsFirst { transposed(images, self.pixels(), self.channels) } else { images.to_vec() }
    }

    /// Images in that layout, in ours.
    pub fn gathered<T: Copy>(self, images: Vec<T>, layout: Layout) -> Vec<T> {
        let is_ours = layout == Layout::ChannelsLast || self.channels == 1;
        if is_ours { images } else { transposed(&images, self.channels, self.pixels()) }
    }
}

/// Each of some matrices that lie end to end.
fn transposed<T: Copy>(matrices: &[T], rows: usize, columns: usize) -> Vec<T> {
    let mut turned = Vec::with_capacity(matrices.len());
    for matrix in matrices.chunks(rows * columns) {
        for column in 0..columns {
            turned.extend(matrix[column..].iter().step_by(columns));
        }
    }
    turned
}

impl Display for ImageShape {
    fn fmt(&self, formatter: &mut Formatter) -> std::fmt::Result {
        write!(formatter, "{} × {}{}", self.rows, self.columns, if self.channels == 1 { "" } else { " in colour" })
    }
}

/// As much as a model says of its images. The images settle the rest.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Wanted {
    /// Rows and columns.
    pub size: Option<[usize; 2]>,
    pub channels: Option<usize>,
    pub values: Option<usize>,
}

impl From<ImageShape> for Wanted {
    fn from(shape: ImageShape) -> Self {
        Self { size: Some([shape.rows, shape.columns]), channels: Some(shape.channels), values: Some(shape.values()) }
    }
}

impl Wanted {
    /// The likeliest shape of so many numbers in a row.
    pub fn unflattened(self, values: usize) -> ImageShape {
        let square = |channels: usize| {
            let side = (values / channels).isqrt();
            ImageShape { rows: side, columns: side, channels }
        };
        let sized = |channels| self.size.map(|[rows, columns]| ImageShape { rows, columns, channels });
        let likely = [sized(1), sized(3), Some(square(1)), Some(square(3))];
        likely.into_iter().flatten().find(|shape| shape.values() == values).unwrap_or(ImageShape::grey(1, values))
    }

    /// The shape nearest to this one that the model takes.
    pub fn nearest(self, shape: ImageShape) -> ImageShape {
        match (self.size, self.values) {
            (None, Some(values)) if values == shape.pixels() => ImageShape { channels: 1, ..shape },
            (None, Some(values)) if values == 3 * shape.pixels() => ImageShape { channels: 3, ..shape },
            (None, Some(values)) => self.unflattened(values),
            _ => {
                let [rows, columns] = self.size.unwrap_or([shape.rows, shape.columns]);
                ImageShape { rows, columns, channels: self.channels.unwrap_or(shape.channels) }
            }
        }
    }
}
