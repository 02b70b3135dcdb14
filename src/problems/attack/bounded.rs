//! The attack with a bound on each pixel, our extension: where it starts, and what chance achieves beside it.

use super::Target;
use super::patterns::{Pattern, Race, random_wave};
use super::waves::{Subject, Wave, Waves, lattice};
use super::{Basis, keys};
use crate::classifier::data::spread;
use crate::error::Result;
use crate::oracle::{Control, Iterates};
use crate::problems::{Funds, References, Share, Spec};
use crate::random::Seed;
use rand::RngExt;

/// The noise is drawn anew for each of this many parts of the images.
const NOISE_DRAWS: usize = 8;

/// The heights of the best wave and of the others at the start, as shares of those that they raced with.
const FIRST_HEIGHTS: [f64; 2] = [1.5, 0.15];
/// Of a wave of the lattice, in ε.
const LATTICE_HEIGHT: f64 = 0.17;

/// The unit of the soft margin, in clean margins. It is sharp where few images can be fooled, so that only those count.
pub fn margin_unit(subject: Subject) -> f64 {
    match subject {
        Subject::Aligned => 1.0,
        Subject::Small => 0.4,
        Subject::Large => 1.5,
    }
}

/// The first waves, and the images that choosing them took.
fn first_waves(waves: Waves, target: &Target, seed: Seed, funds: &Funds) -> Result<(Vec<Wave>, u64)> {
    let scouting = match waves.subject {
        Subject::Large => {
            let phase = |place| seed.named("phase").child(place).stream().random();
            let wave = |(place, frequency)| Wave { frequency, phase: phase(place), heights: [LATTICE_HEIGHT; 3] };
            return Ok(((0..).zip(lattice()).map(wave).collect(), 0));
        }
        // There the run soon leaves its start far behind.
        Subject::Aligned => funds.scouting / 4,
        Subject::Small => funds.scouting,
    };
    let race = Race {
        target,
        model: target.model(),
        epsilon: waves.epsilon,
        seed: seed.named("scouting"),
        cancel: &funds.cancel,
    };
    let (ranked, spent) = race.run(scouting, |seed| Pattern::Wave(random_wave(seed)))?;
    let ranked =
        ranked.into_iter().filter_map(|pattern| if let Pattern::Wave(wave) = pattern { Some(wave) } else { None });
    Ok((ranked.enumerate().map(|(place, wave)| wave.times(FIRST_HEIGHTS[place.min(1)])).collect(), spent))
}

/// With it come the images that were read.
pub fn start(spec: &Spec, target: &Target, epsilon: f64, seed: Seed, funds: &Funds) -> Result<(Basis, Iterates, u64)> {
    let count = Some(spec.whole(keys::WAVES) as usize).filter(|&count| count > 0);
    let waves = Waves::new(target.shape(), epsilon, count, Subject::of(target.data()));
    let (first, spent) = first_waves(waves, target, seed, funds)?;
    let more = (0..).map(|place| random_wave(seed.named("more").child(place)).times(FIRST_HEIGHTS[1]));
    let [z, x] = waves.iterates(&first.into_iter().chain(more).take(waves.count).collect::<Vec<_>>());
    Ok((Basis::Waves(waves), Iterates::new(z, x), spent))
}

/// The search takes `budget` images, or as many as the control leaves.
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
    let race = Race { target, model, epsilon, seed: seed.named("reference"), cancel };
    let (ranked, _) = race.run(allowed, Pattern::random)?;
    Ok(References {
        noise: Share { hits: noise, count },
        search: Share { hits: hits(ranked[0], &images)?, count },
        search_budget: allowed,
    })
}
