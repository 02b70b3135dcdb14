//! Random patterns that fill the bound, and a race among them. It chooses a bounded attack's start, and is the
//! reference that the attack must beat.

use super::Target;
use super::basis::Basis;
use super::basis::waves::{Subject, Wave, Waves};
use super::loss::soft_margin;
use crate::cancel::Cancel;
use crate::classifier::{Classifier, ImageShape};
use crate::error::Result;
use crate::problems::Share;
use crate::random::Seed;
use rand::RngExt;
use rand::seq::SliceRandom;
use rayon::prelude::*;

/// So high, in ε, that the bound cuts a wave into stripes.
pub const SATURATED: f64 = 3.0;
const LARGEST_TILE: usize = 8;
/// Each round keeps one pattern in this many, and gives them that many times more images.
const THINNING: usize = 3;
/// Of the soft margin, in clean margins.
const MARGIN_UNIT: f64 = 0.5;
/// The highest frequency of a broad wave, in cycles per pixel. Its stripes are about as wide as a digit's strokes.
const BROAD: f64 = 0.22;
/// In pixels. Networks for small images shrink them by a multiple of it.
const SHORT_PERIOD: f64 = 4.0;

#[derive(Clone, Copy)]
pub enum Pattern {
    Wave(Wave),
    /// A square of random signs, repeated. One as large as the image is plain noise.
    Tile {
        side: usize,
        seed: Seed,
    },
}

/// A third are stripes along an axis or a diagonal, to which networks are often most sensitive. On small images most
/// have a frequency that suits the subject, and the rest may have any, for models that are unlike the usual ones.
pub fn random_wave(seed: Seed, subject: Subject) -> Wave {
    let mut random = seed.stream();
    let [across, down] = [random.random_range(-0.5..0.5), random.random_range(-0.5..0.5)];
    let frequency = match random.random_range(0..12) {
        0 => [across, 0.0],
        1 => [0.0, down],
        2 => [across, across],
        3 => [across, -across],
        _ => [across, down],
    };
    let is_grey = random.random_bool(1.0 / 3.0);
    let heights = [0; 3].map(|_| if is_grey || random.random() { SATURATED } else { -SATURATED });
    let phase = random.random();
    let frequency = match subject {
        Subject::Aligned if random.random_bool(0.85) => frequency.map(|part| 2.0 * BROAD * part),
        Subject::Small if random.random_bool(2.0 / 3.0) => {
            frequency.map(|part| (SHORT_PERIOD * part).round() / SHORT_PERIOD)
        }
        _ => frequency,
    };
    Wave { frequency, phase, heights }
}

impl Pattern {
    /// Off its peak, so that even the fastest wave has both signs.
    pub fn grey_wave(frequency: [f64; 2]) -> Self {
        Self::Wave(Wave { frequency, phase: 0.1, heights: [SATURATED; 3] })
    }

    /// Stripes, waves and tiles.
    pub fn random(seed: Seed, subject: Subject) -> Self {
        match seed.named("kind").index_below(4) {
            0 => Self::Tile { side: 2 + seed.named("side").index_below(LARGEST_TILE as u64 - 1) as usize, seed },
            _ => Self::Wave(random_wave(seed, subject)),
        }
    }

    /// Within ±ε.
    pub fn delta(&self, shape: ImageShape, epsilon: f64) -> Vec<f64> {
        match *self {
            Self::Wave(wave) => {
                let waves = Waves::new(shape, epsilon, Some(1), Subject::Small);
                let [z, x] = waves.iterates(&[wave]);
                waves.delta(&x, &z).into_iter().map(|value| value.clamp(-epsilon, epsilon)).collect()
            }
            Self::Tile { side, seed } => {
                let tile = ImageShape { rows: side.min(shape.rows), columns: side.min(shape.columns), ..shape };
                let signs = seed.gaussian(tile.values());
                let value = |[row, column, channel]: [usize; 3]| signs[tile.index(row % side, column % side, channel)];
                shape.places().map(|place| epsilon.copysign(value(place))).collect()
            }
        }
    }
}

/// Successive halving.
pub struct Race<'a> {
    pub target: &'a Target,
    pub images: &'a [usize],
    pub model: &'a dyn Classifier,
    pub epsilon: f64,
    pub seed: Seed,
    pub cancel: &'a Cancel,
    /// Is told before each round which pattern is in front.
    pub report: &'a (dyn Fn(Pattern) + Sync),
}

struct Entrant {
    pattern: Pattern,
    /// Over the images so far.
    total: f64,
    fooled: Share,
}

pub struct Ranking {
    /// The best first.
    pub patterns: Vec<Pattern>,
    /// By the best.
    pub fooled: Share,
    /// The images that were read.
    pub calls: u64,
}

fn rounds(patterns: usize) -> usize {
    patterns.max(2).ilog(THINNING) as usize + 1
}

/// The most patterns of which each gets enough images in the first round.
fn field_size(calls: u64) -> usize {
    let calls = calls as usize;
    let images = ((calls as f64).sqrt() / 4.0).max(2.0) as usize;
    (1..=calls / images).rev().find(|&patterns| patterns * images * rounds(patterns) <= calls).unwrap_or(1)
}

impl Race<'_> {
    /// Among as many random patterns as the calls allow.
    pub fn run_random(&self, calls: u64, draw: impl Fn(Seed) -> Pattern) -> Result<Ranking> {
        self.run(calls, (0..field_size(calls)).map(|place| draw(self.seed.child(place as u64))))
    }

    /// Reads at most so many images.
    pub fn run(&self, calls: u64, patterns: impl Iterator<Item = Pattern>) -> Result<Ranking> {
        let entrant = |pattern| Entrant { pattern, total: 0.0, fooled: Share { hits: 0, count: 0 } };
        let mut field: Vec<Entrant> = patterns.map(entrant).collect();
        let count = field.len();
        let mut order = self.images.to_vec();
        order.shuffle(&mut self.seed.named("images").stream());
        let (mut unseen, mut left, mut spent) = (&order[..], count, 0);
        for rounds_left in (1..=rounds(count)).rev() {
            (self.report)(field[0].pattern);
            let each = (calls as usize - spent) / (rounds_left * left);
            let images = unseen.split_off(..each.min(unseen.len())).unwrap_or_default();
            field[..left].par_iter_mut().try_for_each(|entrant| self.score(entrant, images))?;
            spent += left * images.len();
            field[..left].sort_by(|a, b| a.total.total_cmp(&b.total));
            left = left.div_ceil(THINNING);
        }
        let patterns = field.iter().map(|entrant| entrant.pattern).collect();
        Ok(Ranking { patterns, fooled: field[0].fooled, calls: spent as u64 })
    }

    fn score(&self, entrant: &mut Entrant, images: &[usize]) -> Result<()> {
        let delta = entrant.pattern.delta(self.target.shape(), self.epsilon);
        let results = self.target.judge_with(self.model, images, &delta, |pixel| pixel, self.cancel)?;
        entrant.total += results
            .iter()
            .map(|result| soft_margin(result.margin, MARGIN_UNIT * self.target.clean.margin))
            .sum::<f64>();
        entrant.fooled.hits += results.iter().filter(|result| result.is_fooled()).count() as u64;
        entrant.fooled.count += results.len() as u64;
        Ok(())
    }
}
