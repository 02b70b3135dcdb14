//! Random patterns that fill the bound, and a race among them. It chooses a bounded attack's start, and is the
//! reference that the attack must beat.

use super::Target;
use super::objectives::soft_margin;
use super::waves::{Subject, Wave, Waves};
use crate::cancel::Cancel;
use crate::classifier::{Classifier, ImageShape};
use crate::error::Result;
use crate::random::Seed;
use rand::RngExt;
use rand::seq::SliceRandom;
use rayon::prelude::*;

/// So high, in ε, that the bound cuts a wave into stripes.
const SATURATED: f64 = 3.0;
const LARGEST_TILE: usize = 8;
/// Each round keeps one pattern in this many, and gives them that many times more images.
const THINNING: usize = 3;
/// Of the soft margin, in clean margins.
const MARGIN_UNIT: f64 = 0.5;

#[derive(Clone, Copy)]
pub enum Pattern {
    Wave(Wave),
    /// A square of random signs, repeated. One as large as the image is plain noise.
    Tile {
        side: usize,
        seed: Seed,
    },
}

/// A third are stripes along an axis or a diagonal, to which networks are often most sensitive.
pub fn random_wave(seed: Seed) -> Wave {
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
    Wave { frequency, phase: random.random(), heights }
}

impl Pattern {
    /// Off its peak, so that even the fastest wave has both signs.
    pub fn grey_wave(frequency: [f64; 2]) -> Self {
        Self::Wave(Wave { frequency, phase: 0.1, heights: [SATURATED; 3] })
    }

    /// Stripes, waves and tiles.
    pub fn random(seed: Seed) -> Self {
        match seed.named("kind").index_below(4) {
            0 => Self::Tile { side: 2 + seed.named("side").index_below(LARGEST_TILE as u64 - 1) as usize, seed },
            _ => Self::Wave(random_wave(seed)),
        }
    }

    /// Within ±ε.
    pub fn delta(&self, shape: ImageShape, epsilon: f64) -> Vec<f64> {
        match *self {
            Self::Wave(wave) => {
                let waves = Waves::new(shape, epsilon, Some(1), Subject::Small);
                let [z, x] = waves.iterates(&[wave]);
                waves.mixed(&x, &z).into_iter().map(|value| value.clamp(-epsilon, epsilon)).collect()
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

/// Successive halving on the attacked images.
pub struct Race<'a> {
    pub target: &'a Target,
    pub model: &'a dyn Classifier,
    pub epsilon: f64,
    pub seed: Seed,
    pub cancel: &'a Cancel,
}

struct Entrant {
    pattern: Pattern,
    /// Over the images so far.
    total: f64,
}

/// The patterns of the first round, and the images for each.
fn first_round(calls: u64) -> [usize; 2] {
    let calls = calls as usize;
    let images = ((calls as f64).sqrt() / 4.0).max(2.0) as usize;
    let rounds = |patterns: usize| patterns.max(2).ilog(THINNING) as usize + 1;
    let patterns = (1..=calls / images).rev().find(|&patterns| patterns * images * rounds(patterns) <= calls);
    [patterns.unwrap_or(1), images]
}

impl Race<'_> {
    /// The patterns, the best first, and the images that were read. Those are at most `calls`.
    pub fn run(&self, calls: u64, draw: impl Fn(Seed) -> Pattern) -> Result<(Vec<Pattern>, u64)> {
        let [count, _] = first_round(calls);
        let entrant = |place| Entrant { pattern: draw(self.seed.child(place as u64)), total: 0.0 };
        let mut field: Vec<Entrant> = (0..count).map(entrant).collect();
        let mut order = self.target.attacked.clone();
        order.shuffle(&mut self.seed.named("images").stream());
        let (mut unseen, mut left, mut spent) = (&order[..], count, 0);
        for rounds_left in (1..=count.max(2).ilog(THINNING) as usize + 1).rev() {
            let each = (calls as usize - spent) / (rounds_left * left);
            let images = unseen.split_off(..each.min(unseen.len())).unwrap_or_default();
            field[..left].par_iter_mut().try_for_each(|entrant| self.score(entrant, images))?;
            spent += left * images.len();
            field[..left].sort_by(|a, b| a.total.total_cmp(&b.total));
            left = left.div_ceil(THINNING);
        }
        Ok((field.into_iter().map(|entrant| entrant.pattern).collect(), spent as u64))
    }

    fn score(&self, entrant: &mut Entrant, images: &[usize]) -> Result<()> {
        let delta = entrant.pattern.delta(self.target.shape(), self.epsilon);
        let results = self.target.judge_with(self.model, images, &delta, |pixel| pixel, self.cancel)?;
        entrant.total += results
            .iter()
            .map(|result| soft_margin(result.margin, MARGIN_UNIT * self.target.clean.margin))
            .sum::<f64>();
        Ok(())
    }
}
