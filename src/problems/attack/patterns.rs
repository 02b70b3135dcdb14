//! Simple patterns that fill a bound on each pixel: chessboards, waves and tiles.

use super::basis::Basis;
use super::basis::waves::{Subject, Wave, Waves, lattice};
use crate::classifier::ImageShape;
use crate::random::Seed;
use crate::text;
use rand::RngExt;
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;

/// So high, in ε, that the bound cuts a wave into stripes.
const SATURATED: f64 = 3.0;
/// The sides of the chessboards' squares, and the longest period of a pattern that repeats. Convolutional networks shrink
/// their images by powers of two, so such a pattern shifts their features alike everywhere.
const SQUARES: [usize; 3] = [1, 2, 4];
const PERIOD: usize = 8;
/// The highest frequency of a broad wave, in cycles per pixel. Its stripes are about as wide as a digit's strokes.
const BROAD: f64 = 0.22;
const BROAD_BETWEEN: u64 = 4;
/// The patterns that come before the random ones. A wave and its opposite are the same, and three are their own.
pub const LISTED: usize = SQUARES.len() + PERIOD * PERIOD / 2 + 1;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Pattern {
    Wave(Wave),
    Chessboard {
        square: usize,
    },
    /// A square of random signs, repeated. One as large as the image is plain noise.
    Tile {
        side: usize,
        seed: u64,
    },
}

/// All patterns, in the order in which a search takes them up: the chessboards, the grey waves that repeat after
/// [`PERIOD`] pixels, and then random ones without end. On aligned images, broad waves come between each two of those.
pub fn sequence(seed: Seed, subject: Subject) -> impl Iterator<Item = Pattern> {
    let grey = move |(number, frequency)| {
        Wave::new(frequency, seed.named("phase").child(number).stream().random(), [SATURATED; 3])
    };
    let random = move |number| Pattern::random(seed.child(number));
    let chessboards = SQUARES.map(|square| Pattern::Chessboard { square });
    let all =
        chessboards.into_iter().chain((0..).zip(lattice(PERIOD)).map(grey).map(Pattern::Wave)).chain((0..).map(random));
    let between = if subject == Subject::Aligned { BROAD_BETWEEN } else { 0 };
    (0..).zip(all).flat_map(move |(number, pattern)| {
        let broad = move |index| Pattern::broad(seed.named("broad").child(number).child(index));
        [pattern].into_iter().chain((0..between).map(broad))
    })
}

impl Pattern {
    /// Off its peak, so that even the fastest wave has both signs.
    pub fn grey_wave(frequency: [f64; 2]) -> Self {
        Self::Wave(Wave::new(frequency, 0.1, [SATURATED; 3]))
    }

    pub fn noise(seed: Seed) -> Self {
        Self::Tile { side: usize::MAX, seed: seed.stream().random() }
    }

    /// A quarter are tiles, and the rest waves. Of those, a third lie along an axis or a diagonal, a third are grey, and
    /// two thirds repeat after four or eight pixels.
    fn random(seed: Seed) -> Self {
        let mut random = seed.stream();
        if random.random_bool(0.25) {
            return Self::Tile { side: random.random_range(2..=PERIOD as u32) as usize, seed: random.random() };
        }
        let [across, down]: [f64; 2] = [random.random_range(-0.5..0.5), random.random_range(-0.5..0.5)];
        let frequency = match random.random_range(0..12) {
            0 => [across, 0.0],
            1 => [0.0, down],
            2 => [across, across],
            3 => [across, -across],
            _ => [across, down],
        };
        let repeating = |period: usize| frequency.map(|part| (period as f64 * part).round() / period as f64);
        let frequency = [frequency, repeating(PERIOD / 2), repeating(PERIOD)][random.random_range(0..3_u32) as usize];
        let is_grey = random.random_bool(1.0 / 3.0);
        let heights = [0; 3].map(|_| if is_grey || random.random() { SATURATED } else { -SATURATED });
        Self::Wave(Wave::new(frequency, random.random(), heights))
    }

    fn broad(seed: Seed) -> Self {
        let mut random = seed.stream();
        Self::Wave(Wave::new([0; 2].map(|_| random.random_range(-BROAD..BROAD)), random.random(), [SATURATED; 3]))
    }

    /// Whether it is a wave of wide stripes that does not repeat after [`PERIOD`] pixels.
    pub fn is_broad(self) -> bool {
        let Self::Wave(Wave { frequency, .. }) = self else { return false };
        frequency.iter().all(|part| part.abs() <= BROAD)
            && frequency.iter().any(|part| (PERIOD as f64 * part).fract() != 0.0)
    }

    /// Whether a search could have found it. One from a file may be anything.
    pub fn is_sound(self) -> bool {
        match self {
            Self::Wave(_) => true,
            Self::Chessboard { square } => SQUARES.contains(&square),
            Self::Tile { side, .. } => (1..=PERIOD).contains(&side),
        }
    }

    /// Within ±ε.
    pub fn delta(self, shape: ImageShape, epsilon: f64) -> Vec<f64> {
        match self {
            Self::Wave(wave) => {
                let waves = Waves::new(shape, epsilon, Some(1), Subject::Small);
                let [z, x] = waves.iterates(&[wave]);
                waves.delta(&x, &z).into_iter().map(|value| value.clamp(-epsilon, epsilon)).collect()
            }
            Self::Chessboard { square } => {
                let is_light = |[row, column, _]: [usize; 3]| (row / square + column / square).is_multiple_of(2);
                shape.places().map(|place| if is_light(place) { epsilon } else { -epsilon }).collect()
            }
            Self::Tile { side, seed } => {
                let tile = ImageShape { rows: side.min(shape.rows), columns: side.min(shape.columns), ..shape };
                let signs = Seed::new(seed).gaussian(tile.values());
                let value = |[row, column, channel]: [usize; 3]| signs[tile.index(row % side, column % side, channel)];
                shape.places().map(|place| epsilon.copysign(value(place))).collect()
            }
        }
    }

    /// The waves whose sum gives it once the bound has cut that back, the highest first.
    pub fn waves(self, shape: ImageShape) -> Vec<Wave> {
        let period = match self {
            Self::Wave(wave) => return vec![wave],
            Self::Chessboard { square } => 2 * square,
            Self::Tile { side, .. } => side,
        };
        let tile = ImageShape { rows: period.min(shape.rows), columns: period.min(shape.columns), ..shape };
        // With the mean square of a saturated wave.
        let values = self.delta(tile, SATURATED / 2.0_f64.sqrt());
        // The discrete Fourier transform of one period, with phases from the image's middle.
        let wave = |frequency: [f64; 2]| {
            let is_own_opposite = frequency.iter().all(|part| (2.0 * part).fract() == 0.0);
            let weight = if is_own_opposite { 1.0 } else { 2.0 } / (period * period) as f64;
            let mut wave = Wave { frequency, cosines: [0.0; 3], sines: [0.0; 3] };
            for ([row, column, channel], value) in tile.places().zip(&values) {
                let [across, down] =
                    [(column, shape.columns), (row, shape.rows)].map(|(at, len)| at as f64 - (len / 2) as f64);
                let (sine, cosine) = (TAU * (frequency[0] * across + frequency[1] * down)).sin_cos();
                wave.cosines[channel] += weight * value * cosine;
                wave.sines[channel] += weight * value * sine;
            }
            wave
        };
        let mut waves: Vec<Wave> = lattice(period).chain([[0.0; 2]]).map(wave).collect();
        waves.retain(|wave| wave.power() > 1e-12);
        waves.sort_by(|a, b| b.power().total_cmp(&a.power()));
        waves
    }
}

impl std::fmt::Display for Pattern {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Wave(wave) => {
                let [across, down] = wave.frequency.map(text::short);
                write!(formatter, "a wave of {across} cycles per pixel across and {down} down")
            }
            Self::Chessboard { square } => write!(formatter, "a chessboard with squares of {square} × {square} pixels"),
            Self::Tile { side, .. } => write!(formatter, "a repeated random tile of {side} × {side} pixels"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vector::distance;

    #[test]
    fn every_pattern_is_the_sum_of_its_waves() {
        for shape in [ImageShape { rows: 21, columns: 18, channels: 3 }, ImageShape::grey(3, 9)] {
            for pattern in sequence(Seed::new(0), Subject::Small).take(120) {
                let waves = pattern.waves(shape);
                let basis = Waves::new(shape, 0.1, Some(waves.len()), Subject::Large);
                let [z, x] = basis.iterates(&waves);
                let sum: Vec<f64> = basis.delta(&x, &z).iter().map(|value| value.clamp(-0.1, 0.1)).collect();
                assert!(distance(&sum, &pattern.delta(shape, 0.1)) < 1e-9 && pattern.is_sound(), "{pattern}");
            }
        }
    }
}
