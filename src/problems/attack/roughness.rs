//! Scores that are noisy or move in steps, and the shortest difference that sees through that.

use super::Target;
use super::basis::Start;
use crate::cancel::Cancel;
use crate::classifier::data::spread;
use crate::error::Result;
use crate::oracle::Iterates;
use crate::random::Seed;
use crate::text;
use crate::vector::{difference, norm, plus_scaled};

/// The changes that are tried, as the usual change of a pixel.
const SIZES: [f64; 6] = [0.001, 0.003, 0.01, 0.03, 0.1, 0.2];
/// A change shows if the margins move this many times as much as they do by themselves, and on this share of the images.
const CLEAR: f64 = 1.5;
const MOVED: f64 = 0.75;

#[derive(Clone, Copy, Default)]
pub struct Roughness {
    /// Zero for smooth scores.
    pub least_h: f64,
    is_noisy: bool,
    /// The images that finding out took.
    pub calls: u64,
}

impl Roughness {
    pub fn measure(target: &Target, start: &Start, images: usize, cancel: &Cancel) -> Result<Self> {
        let (is_saturated, start) = (start.search.is_some(), &start.iterates);
        let indices = spread(&target.attacked, images);
        let direction = Seed::new(0).named("roughness").gaussian(start.z.len());
        // A start that was searched for lies beyond the bound, where a small change is cut off.
        let centre = if is_saturated { vec![0.0; start.z.len()] } else { start.z.clone() };
        let unit = target.basis.delta(&start.x, &direction);
        let pixel_change = norm(&unit) / (unit.iter().filter(|&&value| value != 0.0).count().max(1) as f64).sqrt();
        let mut calls = 0;
        let mut margins = |h: f64| -> Result<Vec<f64>> {
            calls += indices.len() as u64;
            let at = Iterates::new(plus_scaled(&centre, h, &direction), start.x.clone());
            Ok(target.judge(&indices, &target.delta(&at), cancel)?.iter().map(|result| result.margin).collect())
        };
        let first = margins(0.0)?;
        let noise = norm(&difference(&margins(0.0)?, &first));
        // The order of a sum may change the last bits.
        let is_noisy = noise > 1e-4 * norm(&first);
        let lengths: Vec<f64> =
            SIZES.iter().map(|size| text::rounded(size.min(target.epsilon()) / pixel_change, 1)).collect();
        let mut least_h = lengths[SIZES.len() - 1];
        for (place, &h) in lengths.iter().enumerate() {
            let moves = difference(&margins(h)?, &first);
            let moved = moves.iter().filter(|&&moved| moved != 0.0).count() as f64 / moves.len() as f64;
            if moved >= MOVED && !(is_noisy && norm(&moves) < CLEAR * noise) {
                // Steps need some more than the first length at which they show.
                least_h = if place == 0 {
                    0.0
                } else if is_noisy {
                    h
                } else {
                    *lengths.get(place + 1).unwrap_or(&h)
                };
                break;
            }
        }
        Ok(Self { least_h: if least_h.is_finite() { least_h } else { 0.0 }, is_noisy, calls })
    }

    pub fn remark(self) -> Option<String> {
        let cause = if self.is_noisy { "are noisy" } else { "move in steps" };
        (self.least_h > 0.0).then(|| {
            format!("Warning: the model's scores {cause}, so every run uses an h of at least {}.", self.least_h)
        })
    }
}
