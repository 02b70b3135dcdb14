//! The universal attack: δ = Xz, g the classifier's margin on a perturbed image, and f that image's
//! ℓ₁ distortion.

mod basis;
mod bounded;
pub mod keys;
pub mod leader;
mod metrics;
mod objectives;
pub mod patterns;
mod psi;
mod roughness;
mod story;
mod target;
#[cfg(test)]
mod tests;
mod victim;
pub mod waves;

pub use basis::{Basis, Squares};
#[cfg(any(test, feature = "bench"))]
pub use metrics::ACCURACY;
use metrics::DISTORTION;
pub use psi::{Psi, Transform};
pub use target::{Classified, Target, accuracy, changed, distortion, missed, other_sizes};
pub use victim::Victim;

use super::kind::Instances;
use super::{Cost, Export, Funds, Goal, Instance, Kind, References, Scope, Share, Shows, Spec, Statement, command};
use crate::classifier::TRIAL_IMAGES;
use crate::classifier::data::spread;
use crate::error::{Checked, Result, require};
use crate::oracle::{Batch, Control, Iterates, Level, Objectives, Shape, Steered, Tally, Threading};
use crate::random::Seed;
use crate::text;
use crate::vector::mean;
use objectives::{Evaluation, Loss};
use roughness::Roughness;
use std::sync::Arc;

/// The images behind the curves while a run plays.
pub const LIVE_IMAGES: usize = 96;
/// With `learn = "gains"`, X is written out only up to this many entries.
const EXPORTED_ENTRIES: usize = 4_000_000;

pub const KIND: Kind = Kind {
    name: "attack",
    statement: |spec| {
        if keys::is_bounded(spec) {
            return Statement::new(
                if spec.value(keys::IMAGES).is_none() {
                    "Fool it within a bound"
                } else {
                    "Fool your classifier within a bound"
                },
                "Find one mix of waves δ = Xz that changes the class of the most images, and no pixel by more than ε.",
                ["the frequencies of the waves, which are the columns of X", "how much of each wave every colour gets"],
                ["how sure the classifier still is, on one half of the attacked images", "the same on the other half"],
            )
            .in_brief(
                ["the waves' frequencies", "their heights"],
                ["the classifier's confidence", "the same on other images"],
            );
        }
        let fooling = "how sure the classifier is of the right answer, on the changed images";
        let price = if spec.real("distortion_weight") > 0.0 { ", plus a price on their change" } else { "" };
        Statement::new(
            if spec.value(keys::IMAGES).is_none() { "Fool a digit classifier" } else { "Fool your classifier" },
            "Find one small change δ = Xz that makes a classifier misread nearly every image of a class.",
            ["the patterns from which δ is mixed, which are the columns of X", "how much of each pattern δ holds"],
            ["the distortion: how much δ changes an image", &format!("{fooling}{price}")],
        )
        .in_brief(["the patterns in the change", "how much of each"], ["the distortion", "the classifier's confidence"])
    },
    params: keys::PARAMS,
    aliases: &[("class", keys::CLASS)],
    prominence: keys::prominence,
    metrics: metrics::all,
    goal: metrics::goal,
    cost: Cost::High,
    is_rough: true,
    is_own: false,
    shows: Shows::Perturbation,
    program: |spec| spec.value(keys::COMMAND).map(|_| command::launch(spec).description()),
    reading: None,
    dimensions,
    build,
};

fn dimensions(spec: &Spec) -> Checked<Option<[u64; 2]>> {
    let has_both = |keys: [&str; 2]| keys.iter().all(|key| spec.value(key).is_some());
    require!(!has_both([keys::MODEL, keys::COMMAND]), [keys::COMMAND], "give `model` or `command`, not both");
    require!(!has_both(["classes", "class_file"]), ["classes"], "give `classes` or `class_file`, not both");
    require!(spec.reals("std").iter().all(|&std| std > 0.0), ["std"], "`std` must be above 0");
    require!(
        spec.optional(keys::SIZE).is_none_or(|side| side.fract() == 0.0),
        [keys::SIZE],
        "`size` must be a whole number"
    );
    let has_bound = !keys::is_bounded(spec) || spec.value(keys::EPSILON).is_some();
    require!(
        has_bound,
        ["basis"],
        "basis = \"waves\" needs `epsilon`, the most by which a pixel may change, such as \"8/255\""
    );
    for key in ["mean", "std"] {
        require!(matches!(spec.reals(key).len(), 1 | 3), [key], "`{key}` must be one number, or three for colour");
    }
    Ok(None)
}

fn build(spec: &Spec, seeds: &[Seed], funds: &Funds) -> Result<Instances> {
    let target = Target::new(spec, Victim::open(spec, funds)?, funds)?;
    let (height, images) = if keys::is_steered(spec) { column_height(&target, funds)? } else { (1.0, 0) };
    let attack = |&seed| Attack::new(spec, target.clone(), height, seed, seeds.len(), funds);
    let attacks = seeds.iter().map(attack).collect::<Result<Vec<_>>>()?;
    let roughness = match attacks.first().filter(|_| target.victim.model.is_users_own()) {
        Some(first) => {
            Roughness::measure(&first.target, &first.start, if funds.is_thrifty { 4 } else { 16 }, &funds.cancel)?
        }
        None => Roughness::default(),
    };
    let setup_calls = TRIAL_IMAGES as u64 + target.victim.fit.searched + images + roughness.calls;
    Ok(attacks.into_iter().map(|attack| Arc::new(Attack { setup_calls, roughness, ..attack }) as _).collect())
}

/// Of the pixel basis's columns: 1, or less for a sensitive model, so that one step size suits all. With it come the
/// images that it took.
fn column_height(target: &Target, funds: &Funds) -> Result<(f64, u64)> {
    const DRAWS: u64 = 8;
    const H: f64 = 0.02;
    const LEAST_HEIGHT: f64 = 1.0 / 1024.0;
    let squares = Squares::fitted(target.data());
    let indices = spread(&target.attacked, if funds.is_thrifty { 2 } else { 24 });
    let mut squared_slopes = Vec::new();
    for draw in 0..DRAWS {
        let direction = squares.mixed(&Seed::new(draw).named("height").gaussian(squares.count));
        let judge = |step: f64| {
            target.judge(&indices, &direction.iter().map(|value| step * value).collect::<Vec<_>>(), &funds.cancel)
        };
        let pairs = judge(H)?.into_iter().zip(judge(-H)?);
        squared_slopes.extend(pairs.map(|(ahead, behind)| ((ahead.margin - behind.margin) / (2.0 * H)).powi(2)));
    }
    let slope = mean(squared_slopes).sqrt() / target.clean.margin;
    // A power of two, so that similar models get the very same columns.
    Ok((slope.recip().log2().round().exp2().clamp(LEAST_HEIGHT, 1.0), 2 * DRAWS * indices.len() as u64))
}

struct Attack {
    target: Arc<Target>,
    loss: Loss,
    is_steered: bool,
    goal: Goal,
    start: Iterates,
    start_cost: u64,
    seed: Seed,
    caption: String,
    setup_calls: u64,
    roughness: Roughness,
}

/// The most images that a measurement takes of the attacked ones, and of those that are held out.
pub fn measured_images(scope: Scope) -> usize {
    scope.samples([LIVE_IMAGES as u64, u32::MAX.into()]) as usize
}

impl Attack {
    fn new(spec: &Spec, mut target: Target, height: f64, seed: Seed, repeats: usize, funds: &Funds) -> Result<Self> {
        let (basis, (start, start_cost)) = match target.psi.epsilon.filter(|_| target.is_bounded) {
            Some(epsilon) => {
                let start = bounded::start(spec, &target, epsilon, seed, funds)?;
                target.drawn = start.images;
                (Basis::Waves(start.waves), (start.iterates, start.calls))
            }
            None => {
                Basis::start(spec, target.data(), height, seed, repeats).map(|(basis, start)| (basis, (start, 0)))?
            }
        };
        let (is_steered, is_bounded) = (keys::is_steered(spec), target.is_bounded);
        let loss = Loss {
            is_bounded,
            margin_unit: match basis {
                Basis::Waves(waves) => bounded::margin_unit(waves.subject) * target.clean.margin,
                _ if is_steered => target.clean.margin,
                _ => 1.0,
            },
            kappa: spec.real("kappa"),
            distortion_weight: if is_bounded { 0.0 } else { spec.real("distortion_weight") },
            ridge: spec.real("ridge"),
            z0: start.z.clone(),
        };
        let (target, goal) = (Arc::new(target.with_basis(basis)), metrics::goal(spec));
        Ok(Self {
            target,
            loss,
            is_steered,
            goal,
            start,
            start_cost,
            seed,
            caption: keys::caption(spec),
            setup_calls: 0,
            roughness: Roughness::default(),
        })
    }
}

impl Steered for Attack {
    /// A little under the level, since the last steps scatter around it.
    fn level(&self) -> f64 {
        let level = self.target.level;
        level - (0.07 * (level * (1.0 - level)).sqrt()).min(0.5 * level)
    }

    fn evaluate_steered(&self, factor: f64, batch: &Batch, values: &mut [f64], control: &Control) -> Result<Tally> {
        Evaluation { target: &self.target, loss: &self.loss, factor, batch, control }.run(values)
    }
}

impl Objectives for Attack {
    fn shape(&self) -> Shape {
        Shape {
            p: self.start.z.len(),
            d: self.start.x.len(),
            inner_samples: self.target.samples(Level::Inner),
            outer_samples: self.target.samples(Level::Outer),
            matrix_rows: matches!(self.target.basis, Basis::Matrix).then(|| self.target.shape().values()),
            threading: Threading::ByProblem,
        }
    }

    fn evaluate(&self, batch: &Batch, values: &mut [f64], control: &Control) -> Result<()> {
        self.evaluate_steered(1.0, batch, values, control).map(drop)
    }

    fn least_h(&self) -> f64 {
        self.roughness.least_h
    }

    /// A value of f may take no image.
    fn counts_calls(&self) -> bool {
        true
    }

    fn steered(&self) -> Option<&dyn Steered> {
        self.is_steered.then_some(self)
    }
}

impl Instance for Attack {
    fn start(&self) -> Iterates {
        self.start.clone()
    }

    fn start_cost(&self) -> u64 {
        self.start_cost
    }

    /// `inner` has the distortion's first weight, so that it means the same for all runs.
    fn measure(&self, at: &Iterates, scope: Scope, control: &Control) -> Result<Vec<f64>> {
        let target = &self.target;
        let delta = target.delta(at);
        let model = target.victim.model.on(control.account.clone());
        let judge = |indices: &[usize]| {
            target.judge_with(&model, &spread(indices, measured_images(scope)), &delta, |pixel| pixel, &control.cancel)
        };
        let results = judge(&target.attacked)?;
        let inner = mean(results.iter().map(|result| self.loss.of_margin(result.margin)))
            + self.loss.of_z(&at.z)
            + self.loss.distortion_weight * distortion(&results);
        let mut metrics = vec![distortion(&results), inner, accuracy(&results)];
        let held_out = (!target.held_out.is_empty()).then(|| judge(&target.held_out)).transpose()?;
        metrics.extend(held_out.iter().flat_map(|results| [distortion(results), accuracy(results)]));
        metrics.extend(other_sizes(&results));
        metrics.extend(target.aim.map(|_| missed(&results)));
        metrics.extend([&results].into_iter().chain(&held_out).map(|results| changed(results)));
        metrics.extend(target.is_bounded.then(|| missed(&results)));
        Ok(metrics)
    }

    fn measuring_interval(&self) -> u64 {
        if self.target.held_out.is_empty() { 1250 } else { 2500 }
    }

    fn measuring_cost(&self, scope: Scope) -> u64 {
        let Target { attacked, held_out, .. } = &*self.target;
        [attacked, held_out].iter().map(|images| images.len().min(measured_images(scope)) as u64).sum()
    }

    fn is_rationed(&self) -> bool {
        self.target.victim.model.is_users_own()
    }

    fn setup_calls(&self) -> u64 {
        self.setup_calls
    }

    fn starts_fast(&self) -> bool {
        self.target.psi.is_additive() && !self.target.is_bounded
    }

    fn remarks(&self) -> Vec<String> {
        let Target { victim, class, clean, .. } = &*self.target;
        let of_class = class
            .filter(|_| victim.is_labelled)
            .map(|_| format!(", and {} on {}", text::percent(clean.accuracy), self.target.class_words()));
        let accuracy = format!("{}{}.", victim.clean_accuracy(), of_class.unwrap_or_default());
        [accuracy]
            .into_iter()
            .chain(victim.notes.clone())
            .chain(victim.fit.expense())
            .chain(victim.advice())
            .chain(self.roughness.remark())
            .collect()
    }

    fn doubt(&self, metrics: &[f64]) -> Option<String> {
        let Target { victim, aim, level, psi, clean, .. } = &*self.target;
        let missed = metrics[self.goal.trade_off()?[1]];
        if !victim.is_labelled && victim.fit.doubt.is_some() {
            victim.advice().map(|advice| format!("this may say little. {advice}"))
        } else if victim.fit.doubt.is_some() {
            let advice = victim.advice().unwrap_or_default();
            Some(format!(
                "this says little, as the clean accuracy is only {}. {advice}",
                text::percent(victim.fit.accuracy)
            ))
        } else if self.target.is_bounded {
            None
        } else if aim.is_none() && clean.accuracy <= level.max(0.5) {
            Some(format!(
                "this says little, as only {} of these images were classified correctly before",
                text::percent(clean.accuracy)
            ))
        } else if missed > *level {
            let verb = if missed > 2.0 * level { "failed" } else { "fell short" };
            let what = if aim.is_some() { "are not taken for the target" } else { "are still classified correctly" };
            let cure = match (psi.epsilon, self.is_steered) {
                (Some(_), _) => {
                    "That does not show the model to be robust: the preset `attack-bounded` is far stronger within a bound."
                }
                (None, true) => "That does not show the model to be robust, and a larger budget may help.",
                (None, false) => "The preset `attack-pixels` adapts to the model and the class.",
            };
            Some(format!(
                "the attack {verb}: {} of the images {what}, and the aim is {}. {cure}",
                text::percent(missed),
                text::percent(*level)
            ))
        } else if metrics[DISTORTION] > clean.distance {
            Some(format!(
                "the images are destroyed: they change by {}, and two different images differ by {}",
                text::short(metrics[DISTORTION]),
                text::short(clean.distance)
            ))
        } else {
            None
        }
    }

    fn caption(&self) -> Option<String> {
        Some(self.caption.clone())
    }

    fn has_references(&self) -> bool {
        self.target.is_bounded
    }

    fn references(&self, budget: u64, control: &Control) -> Result<Option<References>> {
        let epsilon = self.target.psi.epsilon.filter(|_| self.target.is_bounded);
        epsilon.map(|epsilon| bounded::references(&self.target, epsilon, budget, self.seed, control)).transpose()
    }

    fn success(&self, metrics: &[f64], scope: Scope) -> Option<Share> {
        let (share, images) = match self.target.aim {
            Some(_) => (1.0 - metrics[self.goal.least], &self.target.attacked[..]),
            None => (metrics[self.goal.shown?.headline[1]], self.target.scored()),
        };
        let count = images.len().min(measured_images(scope)) as u64;
        (self.target.is_bounded && share.is_finite())
            .then(|| Share { hits: (share * count as f64).round() as u64, count })
    }

    fn story(&self, _: &Iterates, metrics: &[f64]) -> Option<String> {
        match self.success(metrics, Scope::Full) {
            Some(share) => Some(story::of_bounded(&self.target, share.value())),
            None => Some(story::of(&self.target, metrics[self.goal.ceiling?.metric], metrics[DISTORTION])),
        }
    }

    fn coverage(&self, scope: Scope) -> Option<String> {
        let count = self.target.attacked.len();
        Some(if count > measured_images(scope) {
            format!("{} fixed images", measured_images(scope))
        } else {
            format!("all {count} attacked images")
        })
    }

    fn exports(&self, at: &Iterates) -> Vec<Export> {
        let Target { basis, .. } = &*self.target;
        let shape = vec![self.target.shape().values(), at.z.len()];
        let mut exports = vec![Export::vector("z", &at.z), Export::vector("v", &at.v)];
        match basis {
            Basis::Gains(_) => exports.push(Export::vector("gains", &at.x)),
            Basis::Waves(waves) => {
                exports.push(Export {
                    name: "x",
                    shape: vec![waves.count, 2],
                    values: waves.frequencies(&at.x).concat(),
                });
                return exports;
            }
            Basis::Matrix => {}
        }
        if matches!(basis, Basis::Matrix) || shape[0] * shape[1] <= EXPORTED_ENTRIES {
            exports.push(Export { name: "x", shape, values: basis.matrix(&at.x) });
        }
        exports
    }

    fn perturbed(&self) -> Option<&Arc<Target>> {
        Some(&self.target)
    }
}
