//! The universal attack: δ = Xz, g the classifier's margin on a perturbed image, and f that image's
//! ℓ₁ distortion.

mod basis;
pub mod keys;
mod objectives;
mod psi;
mod story;
mod target;
#[cfg(test)]
mod tests;
mod victim;

pub use basis::{Basis, Squares};
pub use psi::{Psi, Transform};
pub use target::{Classified, Target, accuracy, distortion, missed, other_sizes};
pub use victim::Victim;

use super::kind::Instances;
use super::metric::Ceiling;
use super::{Cost, Export, Funds, Goal, Instance, Kind, Metric, Scope, Shows, Spec, Statement, command};
use crate::classifier::TRIAL_IMAGES;
use crate::classifier::data::spread;
use crate::error::{Checked, Result, require};
use crate::figure::Scale;
use crate::oracle::{Batch, Control, Iterates, Objectives, Shape, Steered, Tally, Threading};
use crate::random::Seed;
use crate::text;
use crate::vector::mean;
use objectives::{Evaluation, Loss};
use std::sync::Arc;

/// The images behind the curves while a run plays.
pub const LIVE_IMAGES: usize = 96;
/// One point of accuracy above the level is worth a distortion of 10.
const PRICE: f64 = 1000.0;
/// With `learn = "gains"`, X is written out only up to this many entries.
const EXPORTED_ENTRIES: usize = 4_000_000;

pub const KIND: Kind = Kind {
    name: "attack",
    statement: |spec| {
        let fooling = "how sure the classifier is of the right answer, on the changed images";
        let price = if spec.real("distortion_weight") > 0.0 { ", plus a price on their change" } else { "" };
        Statement::new(
            if spec.value(keys::IMAGES).is_none() { "Fool a digit classifier" } else { "Fool your classifier" },
            "Find one small change δ = Xz that makes a classifier misread nearly every image of a class.",
            ["the patterns from which δ is mixed, which are the columns of X", "how much of each pattern δ holds"],
            ["the distortion: how much δ changes an image", &format!("{fooling}{price}")],
        )
    },
    params: keys::PARAMS,
    aliases: &[("class", keys::CLASS)],
    prominence: keys::prominence,
    metrics,
    goal,
    cost: Cost::High,
    is_rough: true,
    is_own: false,
    shows: Shows::Perturbation,
    program: |spec| spec.value(keys::COMMAND).map(|_| command::launch(spec).description()),
    reading: None,
    dimensions,
    build,
};

/// Places in the metrics.
pub const DISTORTION: usize = 0;
pub const ACCURACY: usize = 2;

fn metrics(spec: &Spec) -> Vec<Metric> {
    let mut all = vec![
        Metric::new(
            "distortion",
            "Distortion",
            Scale::Linear,
            "The sum of the changes to an image's pixels, where black to white is 1, averaged over the images.",
        )
        .glossed("ink added or removed"),
        Metric::new("inner", "Inner loss", Scale::Linear, "The mean of g at the run's own z and x."),
        Metric::new(
            "accuracy",
            "Accuracy",
            Scale::Share,
            "The share of the changed images that the classifier still gets right. The attack wants it low.",
        )
        .glossed("still read correctly"),
    ];
    if spec.is_on("holdout") {
        all.push(
            Metric::new(
                "holdout_distortion",
                "Held-out distortion",
                Scale::Linear,
                "The distortion on the images that the attack never saw.",
            )
            .unplotted(),
        );
        all.push(
            Metric::new(
                "holdout_accuracy",
                "Held-out accuracy",
                Scale::Share,
                "The accuracy on the images that the attack never saw.",
            )
            .unplotted(),
        );
    }
    all.push(
        Metric::new(
            "distortion_l2",
            "Distortion in ℓ₂",
            Scale::Linear,
            "The Euclidean length of the change to an image, averaged over the images.",
        )
        .unplotted(),
    );
    all.push(
        Metric::new(
            "distortion_linf",
            "Largest change of a pixel",
            Scale::Linear,
            "The largest change to any pixel, where black to white is 1.",
        )
        .unplotted(),
    );
    if spec.value(keys::TARGET).is_some() {
        all[ACCURACY] = all[ACCURACY].unplotted();
        all.push(Metric::new(
            "off_target",
            "Not taken for the target",
            Scale::Share,
            "The share of the changed images that the classifier does not yet take for the target.",
        ));
    }
    all
}

fn goal(spec: &Spec) -> Goal {
    let metric = if spec.value(keys::TARGET).is_some() { metrics(spec).len() - 1 } else { ACCURACY };
    Goal { least: DISTORTION, ceiling: Some(Ceiling { metric, level: keys::level(spec), price: PRICE }) }
}

fn dimensions(spec: &Spec) -> Checked<Option<[u64; 2]>> {
    let has_both = |keys: [&str; 2]| keys.iter().all(|key| spec.value(key).is_some());
    require!(!has_both([keys::MODEL, keys::COMMAND]), [keys::COMMAND], "give `model` or `command`, not both");
    require!(!has_both(["classes", "class_file"]), ["classes"], "give `classes` or `class_file`, not both");
    require!(spec.reals("std").iter().all(|&std| std > 0.0), ["std"], "`std` must be above 0");
    for key in ["mean", "std"] {
        require!(matches!(spec.reals(key).len(), 1 | 3), [key], "`{key}` must be one number, or three for colour");
    }
    Ok(None)
}

fn build(spec: &Spec, seeds: &[Seed], funds: &Funds) -> Result<Instances> {
    let target = Target::new(spec, Victim::open(spec, funds)?, funds)?;
    let (height, images) = if spec.value(keys::ACCURACY).is_some() { column_height(&target, funds)? } else { (1.0, 0) };
    let setup_calls = TRIAL_IMAGES as u64 + target.victim.fit.searched + images;
    let attack = |&seed| Ok(Attack { setup_calls, ..Attack::new(spec, target.clone(), height, seed, seeds.len())? });
    seeds.iter().map(|seed| attack(seed).map(|attack| Arc::new(attack) as _)).collect()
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
    setup_calls: u64,
}

/// The most images that a measurement takes of the attacked ones, and of those that are held out.
pub fn measured_images(scope: Scope) -> usize {
    scope.samples([LIVE_IMAGES as u64, u32::MAX.into()]) as usize
}

impl Attack {
    fn new(spec: &Spec, target: Target, height: f64, seed: Seed, repeats: usize) -> Result<Self> {
        let (basis, start) = Basis::start(spec, target.data(), height, seed, repeats)?;
        let is_steered = spec.value(keys::ACCURACY).is_some();
        let loss = Loss {
            margin_unit: if is_steered { target.clean.margin } else { 1.0 },
            kappa: spec.real("kappa"),
            distortion_weight: spec.real("distortion_weight"),
            ridge: spec.real("ridge"),
            z0: start.z.clone(),
        };
        Ok(Self {
            target: Arc::new(Target { basis, ..target }),
            loss,
            is_steered,
            goal: goal(spec),
            start,
            setup_calls: 0,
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
        let samples = self.target.attacked.len() as u64;
        Shape {
            p: self.start.z.len(),
            d: self.start.x.len(),
            inner_samples: samples,
            outer_samples: samples,
            matrix_rows: matches!(self.target.basis, Basis::Matrix).then(|| self.target.shape().values()),
            threading: Threading::ByProblem,
        }
    }

    fn evaluate(&self, batch: &Batch, values: &mut [f64], control: &Control) -> Result<()> {
        self.evaluate_steered(1.0, batch, values, control).map(drop)
    }

    /// A value of f takes no image.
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
        if !target.held_out.is_empty() {
            let results = judge(&target.held_out)?;
            metrics.extend([distortion(&results), accuracy(&results)]);
        }
        metrics.extend(other_sizes(&results));
        metrics.extend(target.aim.map(|_| missed(&results)));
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
        self.target.psi.is_additive()
    }

    fn remarks(&self) -> Vec<String> {
        let Target { victim, class, clean, .. } = &*self.target;
        let of_class =
            class.map(|_| format!(", and {} on {}", text::percent(clean.accuracy), self.target.class_words()));
        let accuracy = format!("{}{}.", victim.clean_accuracy(), of_class.unwrap_or_default());
        [accuracy].into_iter().chain(victim.fit.expense()).chain(victim.advice()).collect()
    }

    fn doubt(&self, metrics: &[f64]) -> Option<String> {
        let Target { victim, aim, level, psi, clean, .. } = &*self.target;
        let missed = metrics[self.goal.ceiling?.metric];
        if victim.fit.doubt.is_some() {
            let advice = victim.advice().unwrap_or_default();
            Some(format!(
                "this says little, as the clean accuracy is only {}. {advice}",
                text::percent(victim.fit.accuracy)
            ))
        } else if aim.is_none() && clean.accuracy <= level.max(0.5) {
            Some(format!(
                "this says little, as only {} of these images were classified correctly before",
                text::percent(clean.accuracy)
            ))
        } else if missed > *level {
            let verb = if missed > 2.0 * level { "failed" } else { "fell short" };
            let what = if aim.is_some() { "are not taken for the target" } else { "are still classified correctly" };
            let cure = match (psi.epsilon, self.is_steered) {
                (Some(_), _) => "A larger `epsilon` or budget may help.",
                (None, true) => "A larger budget may help, or a larger h if the model rounds its input or its scores.",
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

    fn story(&self, _: &Iterates, metrics: &[f64]) -> Option<String> {
        Some(story::of(&self.target, metrics[self.goal.ceiling?.metric], metrics[DISTORTION]))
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
        if let Basis::Gains(_) = basis {
            exports.push(Export::vector("gains", &at.x));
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
