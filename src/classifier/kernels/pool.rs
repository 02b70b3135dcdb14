//! The layers without weights: pooling, and putting values side by side.

use super::grid::{Grid, Source};
use super::plan::{Pooling, Window};
use super::{Job, Run, limited, vectors, vectors_mut};
use crate::classifier::ImageShape;
use pulp::Simd;
use std::ops::Range;

pub struct Pool {
    pooling: Pooling,
    /// For each row and each column of the output: those of the input that it covers, and how many count in a mean.
    spans: [Vec<(Range<usize>, usize)>; 2],
}

impl Pool {
    /// Every window must cover some pixel.
    pub fn new(window: Window, pooling: Pooling, input: ImageShape, output: ImageShape) -> Self {
        let spans = [(0, input.rows, output.rows), (1, input.columns, output.columns)].map(|(axis, len, count)| {
            let (before, after) = (window.pads[axis], window.pads[axis + 2]);
            let span = |place: usize| {
                let start = place * window.stride[axis];
                let end = (start + window.size[axis]).min(before + len + after);
                let covered = start.saturating_sub(before)..(end - before).min(len);
                (
                    covered.clone(),
                    if pooling == (Pooling::Mean { counts_pads: true }) { end - start } else { covered.len() },
                )
            };
            (0..count).map(span).collect()
        });
        Self { pooling, spans }
    }
}

impl Run for Pool {
    #[inline(always)]
    fn run<S: Simd>(&self, simd: S, Job { images, input, limits, grid, output, .. }: Job) {
        let is_largest = self.pooling == Pooling::Largest;
        let (down, across) = (input.grid.down() / S::F32_LANES, grid.across / S::F32_LANES);
        for image in 0..images {
            let values = vectors::<S>(&input.values[input.grid.at(image, 0, 0)..]);
            for (row, (rows, height)) in self.spans[0].iter().enumerate() {
                let targets = vectors_mut::<S>(&mut output[grid.at(image, row, 0)..]).chunks_exact_mut(across);
                for ((columns, width), targets) in self.spans[1].iter().zip(targets) {
                    for (channel, target) in targets.iter_mut().enumerate() {
                        let mut result = simd.splat_f32s(if is_largest { f32::NEG_INFINITY } else { 0.0 });
                        for row in rows.clone() {
                            for column in columns.clone() {
                                let value = values[row * down + column * across + channel];
                                result = if is_largest {
                                    simd.max_f32s(result, value)
                                } else {
                                    simd.add_f32s(result, value)
                                };
                            }
                        }
                        if !is_largest {
                            result = simd.div_f32s(result, simd.splat_f32s((height * width) as f32));
                        }
                        *target = limited(simd, result, limits);
                    }
                }
            }
        }
    }
}

/// Copies a value into a larger one, with its corner at this row, column and channel.
pub fn put_into(images: usize, input: Source, [top, left, first]: [usize; 3], grid: &Grid, output: &mut [f32]) {
    let ImageShape { rows, columns, channels } = input.grid.shape;
    for image in 0..images {
        for row in 0..rows {
            let sources = input.values[input.grid.at(image, row, 0)..].chunks(input.grid.across).take(columns);
            for (source, target) in sources.zip(output[grid.at(image, top + row, left)..].chunks_mut(grid.across)) {
                target[first..][..channels].copy_from_slice(&source[..channels]);
            }
        }
    }
}
