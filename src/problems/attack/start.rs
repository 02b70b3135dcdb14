//! Where the waves begin: at the best pattern of a search, with the next best beside it faintly.

use super::basis::waves::{Subject, Wave, Waves, folded};
use super::basis::{Searched, Start};
use super::leader::Example;
use super::patterns::{LISTED, Pattern};
use super::search::{PatternSearch, Ranking, easy_images};
use super::{Target, keys};
use crate::calls::unless_refused;
use crate::error::Result;
use crate::problems::{BuildContext, Spec};
use crate::random::Seed;

/// Multiples of the height with which a wave has raced.
struct Heights {
    first: f64,
    /// At zero, their frequencies would have no slope.
    others: f64,
}

const HEIGHTS: Heights = Heights { first: 1.0, others: 0.05 };
const BROAD_HEIGHTS: Heights = Heights { first: 1.5, others: 0.15 };
/// If the best pattern fools less than this share of the easy images, the others are out of reach and only add noise.
const FEW_FOOLED: f64 = 1.0 / 3.0;

pub fn starts(spec: &Spec, target: &Target, seeds: &[Seed], context: &BuildContext) -> Result<Vec<Start>> {
    seeds.iter().map(|&seed| start(spec, target, seed, context)).collect()
}

fn start(spec: &Spec, target: &Target, seed: Seed, context: &BuildContext) -> Result<Start> {
    let report = &|pattern| context.leader.set(Some(example(target, pattern)));
    let search = PatternSearch { target, model: target.model(), seed, cancel: &context.cancel, report };
    // A workspace of an earlier release may have used up its cap on another search, and must still open.
    let ranking = unless_refused(search.run(context.scouting, 0)).transpose().unwrap_or_else(|| search.run(0, 0));
    context.leader.set(None);
    let Ranking { patterns, fooled, calls } = ranking?;

    let count = Some(spec.whole(keys::WAVES) as usize).filter(|&count| count > 0);
    let subject = Subject::of(target.data());
    let basis = Waves::new(target.shape(), target.epsilon(), count, subject);
    // With nothing known, random patterns make a better start than the first of the list.
    let (ranked, next, like) =
        if calls == 0 { (&[][..], LISTED, Subject::Small) } else { (&patterns[..], patterns.len(), subject) };
    let order = ranked.iter().copied().chain(search.patterns(like, next));
    let waves = match subject {
        // There the waves come to draw a picture together. From a pattern that repeats, a run hardly gets away.
        Subject::Aligned if calls > 0 => first_waves(basis, order.filter(|pattern| pattern.is_broad()), BROAD_HEIGHTS),
        _ => first_waves(basis, order, HEIGHTS),
    };
    let [z, x] = basis.iterates(&waves);
    let are_few_fooled = (fooled.hits as f64) < FEW_FOOLED * fooled.count as f64;
    let images = if are_few_fooled { easy_images(target) } else { target.attacked.clone() };
    let searched = Searched { evals: calls, images, best: patterns[0], tried: ranked.len() };
    Ok(Start { search: Some(searched), ..Start::new(basis, z, x) })
}

/// The first pattern's waves, and then the highest wave of each other pattern, until the basis is full.
fn first_waves(basis: Waves, mut patterns: impl Iterator<Item = Pattern>, heights: Heights) -> Vec<Wave> {
    let first = patterns.next().into_iter().flat_map(|first| first.waves(basis.shape));
    let mut waves: Vec<Wave> = first.map(|wave| wave.times(heights.first)).collect();
    for wave in patterns.filter_map(|pattern| pattern.waves(basis.shape).first().copied()) {
        if waves.len() >= basis.count {
            break;
        }
        if waves.iter().all(|known| folded(known.frequency) != folded(wave.frequency)) {
            waves.push(wave.times(heights.others));
        }
    }
    waves.truncate(basis.count);
    waves
}

fn example(target: &Target, pattern: Pattern) -> Example {
    let (shape, image) = (target.shape(), target.data().image(target.scored()[0]));
    let perturbed = target.psi.of(pattern.delta(shape, target.epsilon())).on(image);
    Example { shape, image: image.to_vec(), perturbed: perturbed.bytes(), change: perturbed.change }
}

#[cfg(test)]
mod tests {
    use super::super::leader::Leader;
    use super::super::victim::Victim;
    use super::*;
    use crate::cancel::Cancel;
    use crate::classifier::data::Dataset;
    use crate::classifier::{Classifier, Feed, Gated, ImageShape, Signature};
    use crate::testing::experiment;
    use parking_lot::Mutex;
    use std::f32::consts::TAU;
    use std::sync::Arc;

    /// Names class 0 by an image's brightness, and class 1 by how strong one frequency is in it, which counts for more.
    struct Tuned {
        side: usize,
        frequency: [f32; 2],
        leader: Leader,
        /// What was on show when it last read an image.
        shown: Arc<Mutex<Option<Arc<Example>>>>,
    }

    fn tuned(side: usize, frequency: [f32; 2]) -> Tuned {
        Tuned { side, frequency, leader: Leader::default(), shown: Arc::default() }
    }

    impl Classifier for Tuned {
        fn signature(&self) -> Signature {
            Signature { shape: ImageShape::grey(self.side, self.side), classes: 2 }
        }

        fn classify(&self, images: &[f32], logits: &mut [f32], _: &Cancel) -> Result<()> {
            *self.shown.lock() = self.leader.get();
            for (logits, image) in logits.chunks_mut(2).zip(images.chunks(self.side * self.side)) {
                let [mut sum, mut even, mut odd] = [0.0; 3];
                for (at, pixel) in image.iter().enumerate() {
                    let cycles =
                        self.frequency[0] * (at % self.side) as f32 + self.frequency[1] * (at / self.side) as f32;
                    let (sine, cosine) = (TAU * cycles.fract()).sin_cos();
                    [sum, even, odd] = [sum + pixel, even + cosine * pixel, odd + sine * pixel];
                }
                logits.copy_from_slice(&[sum, 3.0 * even.hypot(odd)].map(|total| total / image.len() as f32));
            }
            Ok(())
        }
    }

    /// On 400 flat images, each no darker than the one before.
    fn begun(model: Tuned, epsilon: f64) -> (Target, Start) {
        let text = format!("[problem]\nkind = 'attack'\ndigit = 'all'\nbasis = 'waves'\nepsilon = {epsilon}");
        let spec = experiment(&text).setup.problem;
        let image = |index: usize| vec![135 + (index / 8) as u8; model.side * model.side];
        let data = Dataset::new(model.signature(), (0..400).flat_map(image).collect(), vec![0; 400]);
        let context = BuildContext { scouting: 2000, leader: model.leader.clone(), ..BuildContext::default() };
        let victim = Victim::new(&Gated::new(Arc::new(model), None), data, Feed::default()).unwrap();
        let target = Target::new(&spec, victim, &context).unwrap();
        let start = start(&spec, &target, Seed::new(0), &context).unwrap();
        (target, start)
    }

    #[test]
    fn large_images_start_from_the_wave_of_the_lattice_that_the_model_minds() {
        let (target, Start { basis, iterates, search, .. }) = begun(tuned(96, [-0.375, 0.125]), 0.2);
        let waves = *target.with_basis(basis).basis_as::<Waves>().unwrap();
        let (frequencies, heights) = (waves.frequencies(&iterates.x), waves.heights(&iterates.z));
        assert_eq!((frequencies[0], frequencies.len()), ([-0.375, 0.125], 33));
        assert!(heights[0] > 1.0 && heights[1..].iter().all(|&height| height < 0.2), "{heights:?}");
        assert!(search.unwrap().evals <= 2000);
    }

    #[test]
    fn the_leading_wave_is_on_show_only_during_the_race() {
        let model = tuned(96, [0.5, 0.0]);
        let (leader, shown) = (model.leader.clone(), model.shown.clone());
        begun(model, 0.2);
        let last = shown.lock().clone().unwrap();
        assert!(last.change.windows(2).all(|pair| pair[0] * pair[1] < 0.0), "{:?}", &last.change[..8]);
        assert!(leader.get().is_none());
    }

    #[test]
    fn images_that_are_out_of_reach_are_left_out_only_while_few_are_fooled() {
        let model = || tuned(8, [0.5, 0.0]);
        let (target, faint) = begun(model(), 0.01);
        assert_eq!(faint.search.unwrap().images, target.attacked[..240]);
        let (target, strong) = begun(model(), 0.25);
        assert_eq!(strong.search.unwrap().images, target.attacked);
    }
}
