//! The two ends between which a black-box attack lies: blind noise, and the true gradients.

use super::search::Search;

use super::{Score, scaled};
use crate::cancel::Cancel;
use crate::classifier::classify_all;
use crate::classifier::data::{self, spread};
use crate::error::Result;
use crate::problems::attack::{Squares, Target};
use crate::random::Seed;

const DRAWS: u64 = 12;
const NOISE_IMAGES: usize = 96;
const DEVIATIONS: usize = 11;

/// The most calls of [`noise`], and of [`best_known`] without gradients.
pub fn calls(target: &Target) -> [u64; 2] {
    let all = target.images.len();
    let [few, many] = [FEW_IMAGES, MANY_IMAGES].map(|images| images.min(all));
    let others = OTHER_LEVELS.len() as u64 * Search::calls(7, few, all);
    let search = Search::calls(10, few, few) + Search::calls(30, many, all) + all as u64 + others;
    [DRAWS * (DEVIATIONS * NOISE_IMAGES.min(all)) as u64, search]
}

/// Gaussian δ of growing size, each the mean of several draws on a part of the images.
pub fn noise(target: &Target, cancel: &Cancel) -> Result<Vec<Score>> {
    let indices = spread(&target.images, NOISE_IMAGES);
    let score = |deviation: f64| {
        let judge = |draw: u64| {
            target.judge(
                &indices,
                &scaled(&Seed::new(draw).named("noise").gaussian(target.shape().values()), deviation),
                cancel,
            )
        };
        Ok(Score::of(&(0..DRAWS).map(judge).collect::<Result<Vec<_>>>()?.concat()))
    };
    let deviations: [f64; DEVIATIONS] = if target.psi.is_additive() {
        [0.0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.6, 1.0, 2.0, 10.0]
    } else {
        [0.0, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0, 14.0, 20.0, 40.0, 200.0]
    };
    deviations.into_iter().map(score).collect()
}

/// An attack must beat noise of the same distortion by this much accuracy to count as one.
const NOISE_MARGIN: f64 = 0.1;

pub fn is_no_better_than_noise(score: Score, noise: &[Score]) -> bool {
    let expected = match noise.windows(2).find(|pair| score.distortion <= pair[1].distortion) {
        Some(&[low, high]) => {
            low.accuracy
                + (high.accuracy - low.accuracy) * (score.distortion - low.distortion)
                    / (high.distortion - low.distortion)
        }
        _ => noise.last().map_or(f64::NAN, |last| last.accuracy),
    };
    score.accuracy > expected - NOISE_MARGIN
}

/// The most classes that are tried as the images' destination, and how many of those starts go on.
const RIVALS: usize = 9;
const FINALISTS: usize = 2;
/// The images on which starts are compared, and the most on which the search goes on.
const FEW_IMAGES: usize = 200;
const MANY_IMAGES: usize = 1200;
const FIRST_STEP: f64 = 0.05;
const LATER_STEP: f64 = 0.03;
/// The accuracies on the curve, after the problem's own.
const OTHER_LEVELS: [f64; 5] = [0.01, 0.1, 0.25, 0.5, 0.8];

/// What [`best_known`] is for this model.
pub fn best_known_name(target: &Target) -> &'static str {
    if target.model().gradients().is_some() { "white-box" } else { "long search" }
}

/// The classes that the clean images are nearest to.
fn rivals(target: &Target, cancel: &Cancel) -> Result<Vec<usize>> {
    let images: Vec<f32> =
        spread(&target.images, 32).into_iter().flat_map(|index| data::scaled(target.data().image(index))).collect();
    let logits = classify_all(target.model(), &images, cancel)?;
    let total = |class: usize| logits[class..].iter().step_by(target.classes()).sum::<f32>();
    let mut classes: Vec<(usize, f32)> =
        (0..target.classes()).filter(|&class| Some(class) != target.class).map(|class| (class, total(class))).collect();
    classes.sort_by(|a, b| b.1.total_cmp(&a.1));
    Ok(classes.into_iter().take(RIVALS).map(|(class, _)| class).collect())
}

/// The best scores that a [`Search`] finds, by rising distortion. It has the model's gradients or, failing
/// those, several times a run's evaluations. `progress` is told the share done.
///
/// Each class that the images can be sent to is a valley of its own, so with gradients each gets a start.
pub fn best_known(target: &Target, cancel: &Cancel, progress: &dyn Fn(f64)) -> Result<Vec<Score>> {
    let level = target.level;
    let directions = Squares::fitted(target.data());
    let has_starts = target.target_class.is_none() && target.model().gradients().is_some();
    let rivals = if has_starts { rivals(target, cancel)? } else { Vec::new() };
    let stages = 1 + rivals.len() + 4 * FINALISTS.min(1 + rivals.len()) + OTHER_LEVELS.len();
    let mut done = 0;
    let mut advance = |by: usize| {
        done += by;
        progress(done as f64 / stages as f64);
    };
    let cost = |score: Score| (score.accuracy.max(level), score.distortion);
    let best_first = |field: &mut Vec<(Search, Score)>| {
        field.sort_by(|a, b| cost(a.1).partial_cmp(&cost(b.1)).unwrap_or(std::cmp::Ordering::Equal));
    };

    let mut field = Vec::new();
    for rival in [None].into_iter().chain(rivals.into_iter().map(Some)) {
        let mut search = Search::new(target, rival, &directions);
        search.hold(level, 3, FIRST_STEP, FEW_IMAGES, cancel)?;
        search.rival = None;
        search.hold(level, 7, FIRST_STEP, FEW_IMAGES, cancel)?;
        let score = search.score_at(level, FEW_IMAGES, cancel)?;
        field.push((search, score));
        advance(1);
    }
    best_first(&mut field);
    field.truncate(FINALISTS);
    for (search, score) in &mut field {
        search.hold(level, 30, LATER_STEP, MANY_IMAGES, cancel)?;
        *score = search.score_at(level, usize::MAX, cancel)?;
        advance(4);
    }
    best_first(&mut field);

    let (best, score) = field.remove(0);
    let mut scores = vec![Score::of(&target.judge(&target.images, &target.no_delta(), cancel)?), score];
    let mut search = best.clone();
    for other in OTHER_LEVELS {
        search.hold(other, 7, LATER_STEP, FEW_IMAGES, cancel)?;
        scores.push(search.score_at(other, usize::MAX, cancel)?);
        if other < level {
            search = best.clone();
        }
        advance(1);
    }
    scores.sort_by(|a, b| a.distortion.total_cmp(&b.distortion));
    scores.dedup_by(|later, kept| later.accuracy >= kept.accuracy);
    Ok(scores)
}
