//! A basis of plane waves, our extension. x has their frequencies, and z how much of each one's cosine and sine every
//! channel gets. A last column for each channel is constant.

use super::Basis;
use crate::classifier::ImageShape;
use crate::classifier::data::{Dataset, spread};
use crate::oracle::Iterates;
use crate::problems::Export;
use crate::vector::{dot, mean};
use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;

/// Images are aligned if their mean has this share of their variance.
const ALIGNED: f64 = 0.1;
/// From this many pixels along each side, images are large.
const LARGE_SIDE: usize = 96;
/// In pixels. Networks for large images shrink them by a multiple of it.
const PERIOD: usize = 8;

/// What kind of change carries over from one image to another. It gives the number of waves and their units, which stored
/// runs rely on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Subject {
    /// As digits and faces are. What lies where matters, so many waves make a picture.
    Aligned,
    /// Small photographs. Only a plain texture carries over, and more than two waves would add noise.
    Small,
    /// Large photographs. A texture that repeats with the network's strides shifts its features alike everywhere.
    Large,
}

/// The units are such that one h and one step size suit every subject, and both z and x.
#[derive(Clone, Copy)]
pub struct Waves {
    pub shape: ImageShape,
    pub count: usize,
    pub epsilon: f64,
    /// Of a grey column, in ε.
    height: f64,
    /// How much a difference between the channels counts beside that.
    colourfulness: f64,
    /// The cycles per pixel for which a 1 in x stands.
    frequency_unit: f64,
}

impl Subject {
    pub fn of(data: &Dataset) -> Self {
        match data.shape.rows.min(data.shape.columns) {
            LARGE_SIDE.. => Self::Large,
            _ if are_aligned(data) => Self::Aligned,
            _ => Self::Small,
        }
    }

    /// The unit of the soft margin, in clean margins. It is sharp where few images can be fooled, so that only those count.
    pub fn margin_unit(self) -> f64 {
        match self {
            Self::Aligned => 0.7,
            Self::Small => 0.4,
            Self::Large => 1.5,
        }
    }
}

/// The frequencies of all waves that repeat after so many pixels, apart from the constant.
pub fn lattice(period: usize) -> impl Iterator<Item = [f64; 2]> {
    let is_first_of_pair =
        move |&[down, across]: &[usize; 2]| [down, across] <= [down, across].map(|at| (period - at) % period);
    let all = (1..period * period).map(move |at| [at / period, at % period]);
    all.filter(is_first_of_pair).map(move |[down, across]| folded([across, down].map(|at| at as f64 / period as f64)))
}

/// The sine and cosine of a wave at each of so many places, whose middle has phase 0.
fn turns(frequency: f64, len: usize) -> impl Iterator<Item = (f64, f64)> {
    let step = (TAU * frequency).sin_cos();
    let next =
        move |&(sine, cosine): &(f64, f64)| Some((sine * step.1 + cosine * step.0, cosine * step.1 - sine * step.0));
    std::iter::successors(Some((-TAU * frequency * (len / 2) as f64).sin_cos()), next).take(len)
}

/// With each channel's difference from their mean multiplied.
fn tinted(channels: &[f64], factor: f64) -> impl Iterator<Item = f64> {
    let grey = mean(channels.iter().copied());
    channels.iter().map(move |channel| grey + factor * (channel - grey))
}

fn are_aligned(data: &Dataset) -> bool {
    let some = spread(&(0..data.len()).collect::<Vec<_>>(), 200);
    let (count, channels) = (some.len() as f64, data.shape.channels);
    let mut means = vec![0.0; data.shape.values()];
    let mut square = 0.0;
    for &index in &some {
        for (mean, &byte) in means.iter_mut().zip(data.image(index)) {
            *mean += f64::from(byte) / count;
            square += f64::from(byte).powi(2) / count;
        }
    }
    let tint =
        |channel: usize| data.shape.pixels() as f64 * mean(means[channel..].iter().step_by(channels).copied()).powi(2);
    let tints: f64 = (0..channels).map(tint).sum();
    // The mean of a few images has structure by chance.
    (dot(&means, &means) - tints) / (square - tints) - 1.0 / count > ALIGNED
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Wave {
    /// Across and down, in cycles per pixel.
    pub frequency: [f64; 2],
    /// The heights of its two parts in each channel, in ε. Their phase is 0 at the image's middle.
    pub cosines: [f64; 3],
    pub sines: [f64; 3],
}

impl Wave {
    /// With one phase in all channels, in cycles.
    pub fn new(frequency: [f64; 2], phase: f64, heights: [f64; 3]) -> Self {
        let (sine, cosine) = (TAU * phase).sin_cos();
        let [cosines, sines] = [cosine, -sine].map(|part| heights.map(|height| part * height));
        Self { frequency, cosines, sines }
    }

    #[must_use]
    pub fn times(self, factor: f64) -> Self {
        let [cosines, sines] = [self.cosines, self.sines].map(|heights| heights.map(|height| factor * height));
        Self { cosines, sines, ..self }
    }

    /// The sum of its squared heights.
    pub fn power(self) -> f64 {
        dot(&self.cosines, &self.cosines) + dot(&self.sines, &self.sines)
    }
}

impl Waves {
    /// Without a count, the subject's own.
    pub fn new(shape: ImageShape, epsilon: f64, count: Option<usize>, subject: Subject) -> Self {
        let (usual_count, height, colourfulness, frequency_unit) = match subject {
            Subject::Aligned => (20, 150.0, 1.0, 1.0),
            Subject::Small => (2, 30.0, 1.0, 1.0),
            Subject::Large => (lattice(PERIOD).count(), 24.0, 0.4, 1.0 / shape.columns as f64),
        };
        Self { shape, count: count.unwrap_or(usual_count), epsilon, height, colourfulness, frequency_unit }
    }

    pub fn columns(self) -> usize {
        (2 * self.count + 1) * self.shape.channels
    }

    /// z and x for these waves. Any others are silent.
    pub fn iterates(self, waves: &[Wave]) -> [Vec<f64>; 2] {
        let channels = self.shape.channels;
        let [mut z, mut x] = [vec![0.0; self.columns()], vec![0.0; 2 * self.count]];
        for ((wave, z), x) in waves.iter().zip(z.chunks_exact_mut(2 * channels)).zip(x.chunks_exact_mut(2)) {
            x.copy_from_slice(&wave.frequency.map(|frequency| frequency / self.frequency_unit));
            let parts =
                [&wave.cosines, &wave.sines].map(|heights| tinted(&heights[..channels], 1.0 / self.colourfulness));
            z.iter_mut().zip(parts.into_iter().flatten()).for_each(|(z, height)| *z = height / self.height);
        }
        [z, x]
    }

    /// Across and down for each wave, in cycles per pixel.
    pub fn frequencies(self, x: &[f64]) -> Vec<[f64; 2]> {
        x.as_chunks().0.iter().map(|pair: &[f64; 2]| pair.map(|part| part * self.frequency_unit)).collect()
    }

    /// What each entry of z stands for, in ε.
    fn amplitudes(self, z: &[f64]) -> Vec<f64> {
        z.chunks(self.shape.channels).flat_map(|z| tinted(z, self.colourfulness)).map(|z| self.height * z).collect()
    }

    /// Each wave's height in ε, in its strongest channel.
    pub fn heights(self, z: &[f64]) -> Vec<f64> {
        let channels = self.shape.channels;
        let height = |wave: &[f64]| (0..channels).map(|at| wave[at].hypot(wave[channels + at])).fold(0.0, f64::max);
        self.amplitudes(z).chunks_exact(2 * channels).map(height).collect()
    }
}

impl Basis for Waves {
    fn exports(&self, at: &Iterates) -> Vec<Export> {
        vec![Export { name: "x", shape: vec![self.count, 2], values: self.frequencies(&at.x).concat() }]
    }

    /// A wave is a sum of two products of a row's part and a column's, so all together are one product of matrices.
    fn delta(&self, x: &[f64], z: &[f64]) -> Vec<f64> {
        let ImageShape { rows, columns, channels } = self.shape;
        let amplitudes: Vec<f64> = self.amplitudes(z).iter().map(|amplitude| self.epsilon * amplitude).collect();
        let (waves, constants) = amplitudes.split_at(2 * self.count * channels);
        let (mut across, mut down) = (constants.repeat(columns), vec![1.0; rows]);
        for (frequency, wave) in self.frequencies(x).into_iter().zip(waves.chunks_exact(2 * channels)) {
            let (cosines, sines) = wave.split_at(channels);
            for (sine, cosine) in turns(frequency[0], columns) {
                across.extend(cosines.iter().zip(sines).map(|(even, odd)| even * cosine + odd * sine));
            }
            for (sine, cosine) in turns(frequency[0], columns) {
                across.extend(cosines.iter().zip(sines).map(|(even, odd)| odd * cosine - even * sine));
            }
            down.extend(turns(frequency[1], rows).map(|(_, cosine)| cosine));
            down.extend(turns(frequency[1], rows).map(|(sine, _)| sine));
        }
        let terms = 2 * self.count + 1;
        (DMatrix::from_vec(columns * channels, terms, across) * DMatrix::from_row_slice(terms, rows, &down)).data.into()
    }
}

/// The frequency that gives the same pixels, from −½ to ½ across and from 0 to ½ down.
pub fn folded(frequency: [f64; 2]) -> [f64; 2] {
    let [across, down] = frequency.map(|frequency| frequency - frequency.round());
    if down < 0.0 { [-across, -down] } else { [across, down] }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wave_is_the_cosine_that_it_names() {
        let shape = ImageShape { rows: 5, columns: 8, channels: 3 };
        let heights = [1.0, -2.0, 0.5];
        let waves = Waves::new(shape, 0.1, Some(3), Subject::Large);
        let wave = Wave::new([0.13, -0.31], 0.2, heights);
        let [z, x] = waves.iterates(&[wave]);
        for ([row, column, channel], value) in shape.places().zip(waves.delta(&x, &z)) {
            let cycles = 0.13 * (column as f64 - 4.0) - 0.31 * (row as f64 - 2.0) + 0.2;
            assert!((value - 0.1 * heights[channel] * (TAU * cycles).cos()).abs() < 1e-12);
        }
        assert!((waves.heights(&z)[0] - 2.0).abs() < 1e-12 && folded([0.75, -0.25]) == [0.25, 0.25]);
    }

    #[test]
    fn the_lattice_spans_every_tile() {
        let waves = Waves::new(ImageShape::grey(PERIOD, PERIOD), 1.0, None, Subject::Large);
        let wave = |frequency| Wave::new(frequency, 0.0, [0.0; 3]);
        let [z, x] = waves.iterates(&lattice(PERIOD).map(wave).collect::<Vec<_>>());
        let column = |place| waves.delta(&x, &(0..z.len()).map(|at| f64::from(at == place)).collect::<Vec<_>>());
        assert_eq!(DMatrix::from_vec(64, z.len(), (0..z.len()).flat_map(column).collect()).rank(1e-6), 64);
    }
}
