//! A search among simple patterns by successive halving. Its first part chooses a bounded attack's start. Then it goes on
//! for the rest of the budget, and is the reference that the attack must beat.

use super::Target;
use super::basis::waves::Subject;
use super::loss::soft_margin;
use super::patterns::{self, Pattern};
use crate::cancel::Cancel;
use crate::classifier::Classifier;
use crate::error::Result;
use crate::problems::Share;
use crate::random::Seed;
use rand::seq::SliceRandom;
use rayon::prelude::*;

/// Each round keeps one pattern in this many, and gives them that many times more images.
const THINNING: usize = 3;
/// In the first round each pattern gets this multiple of the root of the calls in images, and at least two.
const FIRST_IMAGES: f64 = 0.125;
/// Of the soft margin, in clean margins.
const MARGIN_UNIT: f64 = 0.5;
/// The share of the attacked images that count as easy, and the fewest that do.
const EASY_SHARE: f64 = 0.6;
const FEWEST_EASY: usize = 100;

pub struct PatternSearch<'a> {
    pub target: &'a Target,
    pub model: &'a dyn Classifier,
    pub seed: Seed,
    pub cancel: &'a Cancel,
    /// Is told before each round which pattern is in front.
    pub report: &'a (dyn Fn(Pattern) + Sync),
}

struct Entrant {
    pattern: Pattern,
    /// Of the soft margins, over the images so far.
    total: f64,
    fooled: Share,
}

pub struct Ranking {
    /// The best first. There is at least one.
    pub patterns: Vec<Pattern>,
    /// By the best.
    pub fooled: Share,
    /// The images that were read.
    pub calls: u64,
}

/// The attacked images that the model is least sure of. A pattern shows its worth on those.
pub fn easy_images(target: &Target) -> Vec<usize> {
    let mut images = target.attacked.clone();
    if target.target_class.is_none() {
        images.sort_by(|&a, &b| target.clean_lead(a).total_cmp(&target.clean_lead(b)));
        images.truncate(FEWEST_EASY.max((EASY_SHARE * images.len() as f64) as usize));
    }
    images
}

fn rounds(patterns: usize) -> usize {
    patterns.max(2).ilog(THINNING) as usize + 1
}

/// The most patterns of which each gets enough images in the first round.
fn field_size(calls: usize) -> usize {
    let images = (FIRST_IMAGES * (calls as f64).sqrt()).max(2.0) as usize;
    (1..=calls / images).rev().find(|&patterns| patterns * images * rounds(patterns) <= calls).unwrap_or(1)
}

impl PatternSearch<'_> {
    /// The patterns in their order, without the first so many.
    pub fn patterns(&self, subject: Subject, tried: usize) -> impl Iterator<Item = Pattern> + use<> {
        patterns::sequence(self.seed.named("patterns"), subject).skip(tried)
    }

    /// Among as many further patterns as it can rank by reading at most so many images.
    pub fn run(&self, calls: u64, tried: usize) -> Result<Ranking> {
        let calls = calls as usize;
        let entrant = |pattern| Entrant { pattern, total: 0.0, fooled: Share { hits: 0, count: 0 } };
        let mut field: Vec<Entrant> =
            self.patterns(Subject::of(self.target.data()), tried).take(field_size(calls)).map(entrant).collect();
        let mut order = easy_images(self.target);
        order.shuffle(&mut self.seed.named("images").child(tried as u64).stream());
        let (mut unseen, mut left, mut spent) = (&order[..], field.len(), 0);
        for rounds_left in (1..=rounds(field.len())).rev() {
            (self.report)(field[0].pattern);
            let each = (calls - spent) / (rounds_left * left);
            let images = unseen.split_off(..each.min(unseen.len())).unwrap_or_default();
            field[..left].par_iter_mut().try_for_each(|entrant| self.score(entrant, images))?;
            spent += left * images.len();
            field[..left].sort_by(|a, b| a.total.total_cmp(&b.total));
            left = left.div_ceil(THINNING);
        }
        let patterns = field.iter().map(|entrant| entrant.pattern).collect();
        Ok(Ranking { patterns, fooled: field[0].fooled, calls: spent as u64 })
    }

    /// The share of these images that a pattern fools.
    pub fn fooled(&self, pattern: Pattern, images: &[usize]) -> Result<Share> {
        let mut entrant = Entrant { pattern, total: 0.0, fooled: Share { hits: 0, count: 0 } };
        self.score(&mut entrant, images).map(|()| entrant.fooled)
    }

    fn score(&self, entrant: &mut Entrant, images: &[usize]) -> Result<()> {
        let Self { target, model, cancel, .. } = *self;
        let delta = entrant.pattern.delta(target.shape(), target.epsilon());
        for result in target.judge_with(model, images, &delta, |pixel| pixel, cancel)? {
            // A NaN must not win.
            entrant.total += soft_margin(result.margin, MARGIN_UNIT * target.clean.margin).min(1.0);
            entrant.fooled.hits += u64::from(result.is_fooled());
            entrant.fooled.count += 1;
        }
        Ok(())
    }
}
