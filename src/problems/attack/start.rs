//! The attack with a bound on each pixel, our extension: where it starts, and what chance achieves beside it.

use super::basis::waves::{Subject, Wave, Waves, lattice};
use super::basis::{Searched, Start};
use super::leader::Example;
use super::patterns::{Pattern, Race, Ranking, SATURATED, random_wave};
use super::{Target, keys};
use crate::classifier::data::spread;
use crate::error::Result;
use crate::oracle::Control;
use crate::problems::{Funds, References, Share, Spec};
use crate::random::Seed;
use rand::RngExt;

/// The noise is drawn anew for each of this many parts of the images.
const NOISE_DRAWS: usize = 8;

/// The most evaluations for the race among the lattice's few waves. Large images are slow, and the runs wait for it.
const LATTICE_SCOUTING: u64 = 600;

/// The share of the attacked images that count as easy, and the fewest that do.
const EASY_SHARE: f64 = 0.6;
const FEWEST_EASY: usize = 100;
/// If the best first wave fools less than this share of the easy images, the others are out of reach and only add noise.
const FEW_FOOLED: f64 = 1.0 / 3.0;

/// On small photographs, a pattern shows its worth on those that the model is least sure of.
fn race_images(target: &Target, subject: Subject) -> Vec<usize> {
    let mut images = target.attacked.clone();
    if subject == Subject::Small && target.target_class.is_none() {
        images.sort_by(|&a, &b| target.clean_lead(a).total_cmp(&target.clean_lead(b)));
        images.truncate(FEWEST_EASY.max((EASY_SHARE * images.len() as f64) as usize));
    }
    images
}

pub fn starts(spec: &Spec, target: &Target, seeds: &[Seed], funds: &Funds) -> Result<Vec<Start>> {
    seeds.iter().map(|&seed| start(spec, target, seed, funds)).collect()
}

fn start(spec: &Spec, target: &Target, seed: Seed, funds: &Funds) -> Result<Start> {
    let epsilon = target.epsilon();
    let count = Some(spec.whole(keys::WAVES) as usize).filter(|&count| count > 0);
    let subject = Subject::of(target.data());
    let waves = Waves::new(target.shape(), epsilon, count, subject);
    let (model, cancel, easy) = (target.model(), &funds.cancel, race_images(target, subject));
    let report = &|pattern| funds.leader.set(Some(example(target, pattern, epsilon)));
    let race = Race { target, images: &easy, model, epsilon, seed: seed.named("scouting"), cancel, report };
    let random = |seed| Pattern::Wave(random_wave(seed, subject));
    let ranking = match subject {
        // There the run soon leaves its start far behind.
        Subject::Aligned => race.run_random(funds.scouting / 4, random),
        Subject::Small => race.run_random(funds.scouting, random),
        Subject::Large => race.run(funds.scouting.min(LATTICE_SCOUTING), lattice_waves(seed)),
    };
    funds.leader.set(None);
    let Ranking { patterns, fooled, calls } = ranking?;
    let ranked =
        patterns.into_iter().filter_map(|pattern| if let Pattern::Wave(wave) = pattern { Some(wave) } else { None });
    let more = (0..).map(|place| random_wave(seed.named("more").child(place), subject));
    let first = ranked.chain(more).enumerate().map(|(place, wave)| wave.times(first_height(subject, place)));
    let [z, x] = waves.iterates(&first.take(waves.count).collect::<Vec<_>>());
    let are_few_fooled = (fooled.hits as f64) < FEW_FOOLED * fooled.count as f64;
    let images = if are_few_fooled { easy } else { target.attacked.clone() };
    Ok(Start { search: Some(Searched { evals: calls, images }), ..Start::new(waves, z, x) })
}

fn example(target: &Target, pattern: Pattern, epsilon: f64) -> Example {
    let (shape, image) = (target.shape(), target.data().image(target.scored()[0]));
    let perturbed = target.psi.of(pattern.delta(shape, epsilon)).on(image);
    Example { shape, image: image.to_vec(), perturbed: perturbed.bytes(), change: perturbed.change }
}

/// Of the wave that took this place in the race, as a share of the height with which it raced.
fn first_height(subject: Subject, place: usize) -> f64 {
    match (subject, place) {
        (Subject::Large, 0 | 1) => 0.8,
        (Subject::Large, _) => 0.02,
        (_, 0) => 1.5,
        _ => 0.15,
    }
}

fn lattice_waves(seed: Seed) -> impl Iterator<Item = Pattern> {
    let phase = move |place| seed.named("phase").child(place).stream().random();
    let wave = move |(place, frequency)| Wave { frequency, phase: phase(place), heights: [SATURATED; 3] };
    (0..).zip(lattice()).map(wave).map(Pattern::Wave)
}

/// The search takes `budget` images, or as many as the control leaves. To be fair, it has the images and the
/// random waves of the attack's own race. On large images that race has the lattice instead, and the search does not.
pub fn references(target: &Target, epsilon: f64, budget: u64, seed: Seed, control: &Control) -> Result<References> {
    let (model, cancel) = (&target.victim.model.on(control.account.clone()), &control.cancel);
    let images = spread(target.scored(), (control.room() / 5).try_into().unwrap_or(usize::MAX));
    let hits = |pattern: Pattern, images: &[usize]| {
        let results =
            target.judge_with(model, images, &pattern.delta(target.shape(), epsilon), |pixel| pixel, cancel)?;
        Ok(results.iter().filter(|result| result.is_fooled()).count() as u64)
    };
    let count = images.len() as u64;
    let noise =
        |(draw, images)| hits(Pattern::Tile { side: usize::MAX, seed: seed.named("noise").child(draw) }, images);
    let noise = (0..).zip(images.chunks(images.len().div_ceil(NOISE_DRAWS).max(1))).map(noise).sum::<Result<u64>>()?;
    let allowed = budget.min(control.room().saturating_sub(count));
    let subject = Subject::of(target.data());
    let easy = race_images(target, subject);
    let race = Race { target, images: &easy, model, epsilon, seed: seed.named("reference"), cancel, report: &|_| () };
    let best = race.run_random(allowed, |seed| Pattern::random(seed, subject))?.patterns[0];
    Ok(References {
        noise: Share { hits: noise, count },
        search: Share { hits: hits(best, &images)?, count },
        search_budget: allowed,
    })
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

    /// Names class 0 by an image's brightness, and class 1 by how strong one frequency is in it.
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
                logits.copy_from_slice(&[sum, even.hypot(odd)].map(|total| total / image.len() as f32));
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
        let funds = Funds { scouting: 2000, leader: model.leader.clone(), ..Funds::default() };
        let victim = Victim::new(&Gated::new(Arc::new(model), None), data, Feed::default()).unwrap();
        let target = Target::new(&spec, victim, &funds).unwrap();
        let start = start(&spec, &target, Seed::new(0), &funds).unwrap();
        (target, start)
    }

    #[test]
    fn large_images_start_from_the_wave_of_the_lattice_that_the_model_minds() {
        let (target, Start { basis, iterates, search, .. }) = begun(tuned(96, [-0.375, 0.125]), 0.2);
        let waves = *target.with_basis(basis).basis_as::<Waves>().unwrap();
        let (frequencies, heights) = (waves.frequencies(&iterates.x), waves.heights(&iterates.z));
        assert_eq!((frequencies[0], frequencies.len()), ([-0.375, 0.125], 33));
        assert!(heights[0] > 1.0 && heights[2..].iter().all(|&height| height < 0.1), "{heights:?}");
        assert!(search.unwrap().evals <= LATTICE_SCOUTING);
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
