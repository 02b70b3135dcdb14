//! Where a layer's values lie in memory.

use super::CACHE_LINE_FLOATS;
use crate::classifier::ImageShape;

/// Channels last, within margins of zeros that stand for a convolution's padding.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    pub shape: ImageShape,
    /// From one pixel to the next. It may leave room for channels that no layer reads.
    pub across: usize,
    /// Above, left, below and right.
    pub margins: [usize; 4],
}

impl Grid {
    /// Without margins, and with no room between pixels.
    pub const fn plain(shape: ImageShape) -> Self {
        Self { shape, across: shape.channels, margins: [0; 4] }
    }

    /// From one row to the next.
    #[inline(always)]
    pub fn down(&self) -> usize {
        (self.margins[1] + self.shape.columns + self.margins[3]) * self.across
    }

    /// From one image to the next.
    #[inline(always)]
    pub fn len(&self) -> usize {
        ((self.margins[0] + self.shape.rows + self.margins[2]) * self.down()).next_multiple_of(CACHE_LINE_FLOATS)
    }

    #[inline(always)]
    pub fn at(&self, image: usize, row: usize, column: usize) -> usize {
        image * self.len() + (self.margins[0] + row) * self.down() + (self.margins[1] + column) * self.across
    }

    /// How far before a pixel the one lies that is so many rows above it and columns to its left.
    #[inline(always)]
    pub fn reach(&self, [rows, columns]: [usize; 2]) -> usize {
        rows * self.down() + columns * self.across
    }

    /// A buffer serves many layers, so it may hold anything there.
    pub fn clear_margins(&self, values: &mut [f32], images: usize) {
        if self.margins == [0; 4] {
            return;
        }
        let mut cleared_from = 0;
        for image in 0..images {
            for row in 0..self.shape.rows {
                let start = self.at(image, row, 0);
                values[cleared_from..start].fill(0.0);
                cleared_from = start + self.shape.columns * self.across;
            }
        }
        values[cleared_from..images * self.len()].fill(0.0);
    }

    /// Takes in images that lie end to end.
    pub fn fill(&self, values: &mut [f32], images: &[f32]) {
        let ImageShape { rows, columns, channels } = self.shape;
        for (place, source) in images.chunks_exact(columns * channels).enumerate() {
            let target = &mut values[self.at(place / rows, place % rows, 0)..][..columns * self.across];
            if self.across == channels {
                target.copy_from_slice(source);
            } else {
                target.fill(0.0);
                for (target, pixel) in target.chunks_exact_mut(self.across).zip(source.chunks_exact(channels)) {
                    target.iter_mut().zip(pixel).for_each(|(target, value)| *target = *value);
                }
            }
        }
    }
}

/// Some images' values, as a layer reads them.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub grid: &'a Grid,
    pub values: &'a [f32],
}
