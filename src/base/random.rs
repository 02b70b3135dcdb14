//! Random streams addressed by keys, so that no result depends on the order of work.

use crate::vector::widest;
use rand::{Rng, SeedableRng};
use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_4, LN_2};

pub type Stream = rand_xoshiro::Xoshiro256PlusPlus;

/// A place in a tree of independent streams.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Seed(u64);

impl Seed {
    pub fn new(seed: u64) -> Self {
        Self(0).child(seed)
    }

    /// SplitMix64's finaliser: neighbouring indices give unrelated children.
    pub fn child(self, index: u64) -> Self {
        let mut bits = self.0.wrapping_add(index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        Self(bits ^ (bits >> 31))
    }

    pub fn named(self, name: &str) -> Self {
        self.absorbing(name.as_bytes())
    }

    /// Also serves as a fingerprint of the bytes that is stable between versions.
    pub fn absorbing(self, bytes: &[u8]) -> Self {
        bytes.iter().fold(self, |seed, &byte| seed.child(byte.into()))
    }

    pub fn bits(self) -> u64 {
        self.0
    }

    /// One uniform draw from `0..count`.
    pub fn index_below(self, count: u64) -> u64 {
        ((u128::from(self.0) * u128::from(count)) >> 64) as u64
    }

    pub fn stream(self) -> Stream {
        Stream::seed_from_u64(self.0)
    }

    /// Box–Muller on many pairs at a time. Directions are most of the cost of a cheap problem, and
    /// a ziggurat's branches do not vectorise.
    pub fn fill_gaussian(self, values: &mut [f64]) {
        let mut stream = self.stream();
        widest(
            #[inline(always)]
            || {
                let mut words = [0_u64; CHUNK / 2];
                let mut drawn = [0.0_f32; CHUNK];
                for chunk in values.chunks_mut(CHUNK) {
                    // Whole vectors only: a scalar remainder would cost more than the spare draws.
                    let pairs = chunk.len().div_ceil(2).next_multiple_of(LANES);
                    for word in &mut words[..pairs] {
                        *word = stream.next_u64().to_le();
                    }
                    let (for_radius, for_angle) = bytemuck::cast_slice(&words[..pairs]).split_at(pairs);
                    let (first, second) = drawn.split_at_mut(pairs);
                    gaussian_pairs(for_radius, for_angle, first, second);
                    for (value, &draw) in chunk.iter_mut().zip(&drawn) {
                        *value = draw.into();
                    }
                }
            },
        );
    }

    pub fn gaussian(self, count: usize) -> Vec<f64> {
        let mut values = vec![0.0; count];
        self.fill_gaussian(&mut values);
        values
    }
}

const LANES: usize = 8;
const CHUNK: usize = 128;

/// Series in place of the system's logarithm and sine: they vectorise, and give the same bits on
/// every machine. The draws are exact to 1e-6 and reach 6.5 deviations.
#[inline(always)]
fn gaussian_pairs(for_radius: &[u32], for_angle: &[u32], first: &mut [f32], second: &mut [f32]) {
    for (((for_radius, for_angle), first), second) in for_radius.iter().zip(for_angle).zip(first).zip(second) {
        let for_radius = u32::from_le(*for_radius);
        let for_angle = u32::from_le(*for_angle);
        // The uniform number is mantissa · 2^(exponent − 31), with the mantissa between √½ and √2.
        let bits = (((for_radius >> 1) | 1) as i32 as f32).to_bits() as i32;
        let exponent = (bits - FRAC_1_SQRT_2.to_bits() as i32) >> 23;
        let mantissa = f32::from_bits((bits - (exponent << 23)) as u32);
        let s = (mantissa - 1.0) / (mantissa + 1.0);
        let s2 = s * s;
        let ln_mantissa = s * (2.0 + s2 * (2.0 / 3.0 + s2 * (2.0 / 5.0 + s2 * (2.0 / 7.0))));
        let radius = ((31 - exponent) as f32 * LN_2 - ln_mantissa).sqrt();

        // An angle within 45° of the diagonal, and two sign bits for the quadrant.
        let t = (for_angle | 3) as i32 as f32 * (FRAC_PI_4 / 2_147_483_648.0);
        let t2 = t * t;
        let sine = t * (1.0 + t2 * (-1.0 / 6.0 + t2 * (1.0 / 120.0 + t2 * (-1.0 / 5040.0))));
        let cosine = 1.0 + t2 * (-0.5 + t2 * (1.0 / 24.0 + t2 * (-1.0 / 720.0 + t2 * (1.0 / 40320.0))));
        *first = f32::from_bits((radius * (cosine - sine)).to_bits() ^ (for_angle << 31));
        *second = f32::from_bits((radius * (cosine + sine)).to_bits() ^ (for_angle >> 1 << 31));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vector::mean;

    #[test]
    fn the_series_agree_with_box_muller() {
        let mut stream = Seed::new(0).stream();
        for shift in (0..2000).map(|index| index % 30) {
            let for_radius = [stream.next_u32() >> shift];
            let for_angle = [stream.next_u32()];
            let mut first = [0.0];
            let mut second = [0.0];
            gaussian_pairs(&for_radius, &for_angle, &mut first, &mut second);
            let radius = (-2.0 * (f64::from((for_radius[0] >> 1) | 1) / 2_f64.powi(31)).ln()).sqrt();
            let angle = std::f64::consts::FRAC_PI_4 * (1.0 + f64::from(for_angle[0] as i32) / 2_f64.powi(31));
            assert!((f64::from(first[0].abs()) - radius * angle.cos()).abs() < 3e-6);
            assert!((f64::from(second[0].abs()) - radius * angle.sin()).abs() < 3e-6);
        }
    }

    #[test]
    fn draws_have_gaussian_moments_and_no_correlation() {
        let draws: Vec<f64> = (0..80_000).flat_map(|index| Seed::new(7).child(index).gaussian(25)).collect();
        for (power, expected, tolerance) in
            [(1, 0.0, 0.003), (2, 1.0, 0.004), (3, 0.0, 0.012), (4, 3.0, 0.03), (6, 15.0, 0.3)]
        {
            assert!((mean(draws.iter().map(|draw| draw.powi(power))) - expected).abs() < tolerance, "moment {power}");
        }
        for lag in [1, 16, 25] {
            let pairs = || draws.iter().zip(&draws[lag..]);
            assert!(mean(pairs().map(|(a, b)| a * b)).abs() < 0.003, "lag {lag}");
            assert!((mean(pairs().map(|(a, b)| a * a * b * b)) - 1.0).abs() < 0.012, "lag {lag}");
        }
    }
}
