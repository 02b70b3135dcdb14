//! Convolutions of any size, stride and padding, and dense layers, as one product with the matrix of windows.

use super::gemm::{self, Offsets, Packing, Product, Windows};
use super::grid::Grid;
use super::plan::{Filter, Mixing};
use super::{Aligned, Job, Run, limited, mul_add, vectors, vectors_mut};
use pulp::Simd;

/// Pixels whose windows stay in the cache while all the weights pass.
const PIXELS: usize = 48;

pub struct Direct {
    mixing: Mixing,
    /// Packed, or `[tap][channel]` if depthwise.
    weights: Aligned,
    bias: Aligned,
    /// Of each tap, if depthwise.
    taps: Vec<usize>,
    offsets: Offsets,
    /// For each output pixel of each image: its window's corner, its own place, and its residual's.
    places: [Vec<usize>; 3],
    pixels: usize,
}

impl Direct {
    /// For at most so many images at once.
    pub fn new(filter: &Filter, [input, output, residual]: [&Grid; 3], images: usize, lanes: usize) -> Self {
        let Filter { window, mixing, .. } = *filter;
        let tap =
            |tap| input.reach([tap / window.size[1] * window.dilation[0], tap % window.size[1] * window.dilation[1]]);
        let taps: Vec<usize> = (0..window.taps()).map(tap).collect();
        let inputs = if mixing == Mixing::Depthwise { 1 } else { input.shape.channels };
        let depth = taps.len() * inputs;
        let weights = if mixing == Mixing::Depthwise {
            let mut weights = Aligned::zeros(depth * output.across);
            filter
                .weights
                .iter()
                .enumerate()
                .for_each(|(at, &weight)| weights[at % depth * output.across + at / depth] = weight);
            weights
        } else {
            let by_tap = |output: usize| {
                let weights = &filter.weights[output * depth..][..depth];
                (0..window.taps()).flat_map(move |tap| weights[tap..].iter().copied().step_by(window.taps()))
            };
            Packing { depth, columns: output.across, lanes }.pack((0..filter.bias.len()).map(by_tap))
        };

        let mut places = [const { Vec::new() }; 3];
        let before = input.reach([window.pads[0], window.pads[1]]);
        for image in 0..images {
            for (row, column) in
                (0..output.shape.pixels()).map(|at| (at / output.shape.columns, at % output.shape.columns))
            {
                places[0].push(input.at(image, row * window.stride[0], column * window.stride[1]) - before);
                places[1].push(output.at(image, row, column));
                places[2].push(residual.at(image, row, column));
            }
        }
        let offsets = taps.iter().flat_map(|&tap| tap..tap + inputs).collect();
        Self {
            mixing,
            weights,
            bias: Aligned::padded(&filter.bias, output.across),
            taps,
            offsets,
            places,
            pixels: output.shape.pixels(),
        }
    }

    #[inline(always)]
    fn run_depthwise<S: Simd>(&self, simd: S, input: &[f32], corners: &[usize], outputs: &mut Outputs) {
        let count = self.bias.len() / S::F32_LANES;
        for (pixel, &corner) in corners.iter().enumerate() {
            let mut first = 0;
            while first < count {
                first += if count - first >= 4 {
                    self.depthwise::<S, 4>(simd, &input[corner..], pixel, first * S::F32_LANES, outputs)
                } else {
                    self.depthwise::<S, 1>(simd, &input[corner..], pixel, first * S::F32_LANES, outputs)
                };
            }
        }
    }

    /// So many vectors of channels of one pixel. Returns that number.
    #[inline(always)]
    fn depthwise<S: Simd, const VECTORS: usize>(
        &self,
        simd: S,
        window: &[f32],
        pixel: usize,
        channel: usize,
        outputs: &mut Outputs,
    ) -> usize {
        let width = VECTORS * S::F32_LANES;
        let mut sums = [simd.splat_f32s(0.0); VECTORS];
        sums.copy_from_slice(vectors::<S>(&self.bias[channel..][..width]));
        for (tap, offset) in self.taps.iter().enumerate() {
            let weights = vectors::<S>(&self.weights[tap * self.bias.len() + channel..][..width]);
            for ((sum, &value), &weight) in
                sums.iter_mut().zip(vectors::<S>(&window[offset + channel..][..width])).zip(weights)
            {
                *sum = mul_add(simd, value, weight, *sum);
            }
        }
        outputs.put(simd, pixel, channel, [sums]);
        VECTORS
    }
}

impl Run for Direct {
    #[inline(always)]
    fn run<S: Simd>(&self, simd: S, Job { images, input, residual, limits, output, .. }: Job) {
        let [corners, targets, residuals] =
            self.places.each_ref().map(|places| places[..images * self.pixels].chunks(PIXELS));
        for ((corners, targets), residuals) in corners.zip(targets).zip(residuals) {
            let residual = residual.map(|residual| (residual.values, residuals));
            let mut outputs = Outputs {
                bias: &self.bias,
                is_dense: self.mixing == Mixing::Dense,
                targets,
                residual,
                limits,
                values: output,
            };
            if self.mixing == Mixing::Depthwise {
                self.run_depthwise(simd, input.values, corners, &mut outputs);
            } else {
                let windows = Windows { values: input.values, corners, offsets: &self.offsets };
                gemm::convolve(simd, windows, &self.weights, self.bias.len(), &mut outputs);
            }
        }
    }
}

/// Those of some pixels.
struct Outputs<'a> {
    bias: &'a [f32],
    is_dense: bool,
    targets: &'a [usize],
    /// Its values, and each pixel's place in them.
    residual: Option<(&'a [f32], &'a [usize])>,
    limits: [f32; 2],
    values: &'a mut [f32],
}

impl Outputs<'_> {
    #[inline(always)]
    fn bias<S: Simd>(&self, column: usize) -> S::f32s {
        vectors::<S>(&self.bias[column..][..S::F32_LANES])[0]
    }
}

/// A dense layer adds its bias last, since released runs on the bundled network keep their bits.
impl Product for Outputs<'_> {
    #[inline(always)]
    fn start<S: Simd>(&self, simd: S, column: usize) -> S::f32s {
        if self.is_dense { simd.splat_f32s(0.0) } else { self.bias::<S>(column) }
    }

    #[inline(always)]
    fn put<S: Simd, const HEIGHT: usize, const VECTORS: usize>(
        &mut self,
        simd: S,
        row: usize,
        column: usize,
        mut sums: [[S::f32s; VECTORS]; HEIGHT],
    ) {
        let width = VECTORS * S::F32_LANES;
        if self.is_dense {
            for sums in &mut sums {
                add(simd, sums, &self.bias[column..][..width]);
            }
        }
        if let Some((values, places)) = self.residual {
            for (sums, place) in sums.iter_mut().zip(&places[row..][..HEIGHT]) {
                add(simd, sums, &values[place + column..][..width]);
            }
        }
        let (limits, values) = (self.limits, &mut self.values[column..]);
        for (sums, &place) in sums.into_iter().zip(&self.targets[row..][..HEIGHT]) {
            for (target, sum) in vectors_mut::<S>(&mut values[place..][..width]).iter_mut().zip(sums) {
                *target = limited(simd, sum, limits);
            }
        }
    }
}

#[inline(always)]
fn add<S: Simd>(simd: S, sums: &mut [S::f32s], terms: &[f32]) {
    for (sum, &term) in sums.iter_mut().zip(vectors::<S>(terms)) {
        *sum = simd.add_f32s(*sum, term);
    }
}
