//! The universal attack: δ = Xz, g the classifier's margin on a perturbed image, and f that image's
//! ℓ₁ distortion.

mod aim;
pub mod basis;
mod formulation;
pub mod keys;
pub mod leader;
mod loss;
mod metrics;
mod objectives;
pub mod patterns;
mod psi;
mod roughness;
mod search;
mod start;
mod target;
#[cfg(test)]
mod tests;
mod victim;
mod words;

#[cfg(test)]
pub use basis::Basis;
pub use basis::columns::Squares;
#[cfg(any(test, feature = "bench"))]
pub use metrics::ACCURACY;
pub use psi::{Psi, Transform};
pub use target::{Classified, Target, accuracy, changed, distortion, missed, other_sizes};
pub use victim::Victim;

use super::kind::Instances;
use super::{BuildContext, Cost, Export, Goal, Instance, Kind, Metric, References, Scope, Share, Shows, Spec, command};
use crate::error::{Checked, Result, require};
use crate::oracle::{Batch, Control, Iterates, Level, Objectives, Shape, Steered, Tally, Threading};
use crate::random::Seed;
use crate::text;
use crate::vector::mean;
use basis::Start;
use formulation::Formulation;
use loss::Loss;
use metrics::Measurement;
use objectives::Evaluation;
use roughness::Roughness;
use std::sync::Arc;

/// The images behind the curves while a run plays.
pub const LIVE_IMAGES: usize = 96;

pub const KIND: Kind = Kind {
    name: "attack",
    statement: |spec| keys::aim(spec).statement(spec, &Formulation::of(spec).variables),
    params: keys::PARAMS,
    aliases: &[("class", keys::CLASS)],
    prominence: keys::prominence,
    metrics: |spec| {
        keys::aim(spec).metrics(spec).into_iter().map(|metric| Metric { is_sampled: true, ..metric }).collect()
    },
    goal: |spec| keys::aim(spec).goal(spec),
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
    let has_bound = !keys::aim(spec).fills_bound() || spec.value(keys::EPSILON).is_some();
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

fn build(spec: &Spec, seeds: &[Seed], context: &BuildContext) -> Result<Instances> {
    let target = Target::new(spec, Victim::open(spec, context)?, context)?;
    let attacks = Attack::all(spec, &target, seeds, context)?;
    let roughness = match attacks.first().filter(|_| target.victim.model.is_users_own()) {
        Some(first) => Roughness::measure(
            &first.target,
            &first.start,
            if context.policy.has_low_cap() { 4 } else { 16 },
            &context.cancel,
        )?,
        None => Roughness::default(),
    };
    let setup_calls = target.victim.checking_calls() + roughness.calls;
    let finished = |attack: Attack| Attack { setup_calls: setup_calls + attack.start.setup_calls, roughness, ..attack };
    Ok(attacks.into_iter().map(|attack| Arc::new(finished(attack)) as _).collect())
}

pub struct Attack {
    target: Arc<Target>,
    loss: Loss,
    is_steered: bool,
    goal: Goal,
    metrics: Vec<Metric>,
    start: Start,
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
    /// One for each seed.
    fn all(spec: &Spec, target: &Target, seeds: &[Seed], context: &BuildContext) -> Result<Vec<Self>> {
        let Formulation { aim, starts, .. } = Formulation::of(spec);
        let attack = |(start, &seed): (Start, &Seed)| {
            let mut target = target.clone().with_basis(start.basis.clone());
            if let Some(search) = &start.search {
                target.drawn.clone_from(&search.images);
            }
            Self {
                loss: aim.loss(spec, &target, &start.iterates.z),
                target: Arc::new(target),
                is_steered: aim.is_steered(spec),
                goal: aim.goal(spec),
                metrics: aim.metrics(spec),
                start,
                seed,
                caption: keys::caption(spec),
                setup_calls: 0,
                roughness: Roughness::default(),
            }
        };
        Ok(starts(spec, target, seeds, context)?.into_iter().zip(seeds).map(attack).collect())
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
            p: self.start.iterates.z.len(),
            d: self.start.iterates.x.len(),
            inner_samples: self.target.samples(Level::Inner),
            outer_samples: self.target.samples(Level::Outer),
            matrix_rows: self.target.basis.is_matrix().then(|| self.target.shape().values()),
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
        self.start.iterates.clone()
    }

    fn start_cost(&self) -> u64 {
        self.start.search.as_ref().map_or(0, |search| search.evals)
    }

    /// `inner` has the distortion's first weight, so that it means the same for all runs.
    fn measure(&self, at: &Iterates, scope: Scope, control: &Control) -> Result<Vec<f64>> {
        let target = &self.target;
        let delta = target.delta(at);
        let model = target.victim.model.on(control.account.clone());
        let judge = |indices: &[usize]| {
            target.judge_with(
                &model,
                &target.measured(indices, measured_images(scope)),
                &delta,
                |pixel| pixel,
                &control.cancel,
            )
        };
        let attacked = judge(&target.attacked)?;
        let inner = mean(attacked.iter().map(|result| self.loss.of_margin(result.margin)))
            + self.loss.of_z(&at.z)
            + self.loss.inner.price() * distortion(&attacked);
        let held_out = if target.held_out.is_empty() { Vec::new() } else { judge(&target.held_out)? };
        let measurement = Measurement { attacked, held_out, inner };
        Ok(self.metrics.iter().map(|metric| measurement.value(metric)).collect())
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
        self.target.psi.is_additive() && self.start.search.is_none()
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
        let victim = &self.target.victim;
        if victim.fit.doubt.is_some() && (!victim.is_labelled || victim.depends_on_batch == Some(true)) {
            victim.advice().map(|advice| format!("this may say little. {advice}"))
        } else if victim.fit.doubt.is_some() {
            let advice = victim.advice().unwrap_or_default();
            Some(format!(
                "this says little, as the clean accuracy is only {}. {advice}",
                text::percent(victim.fit.accuracy)
            ))
        } else {
            self.target.aim.doubt(self, metrics)
        }
    }

    fn caption(&self) -> Option<String> {
        Some(self.caption.clone())
    }

    fn has_references(&self) -> bool {
        self.target.aim.fills_bound()
    }

    fn references(&self, budget: u64, scope: Scope, control: &Control) -> Result<Option<References>> {
        self.target.aim.references(self, budget, scope, control)
    }

    fn success(&self, metrics: &[f64], scope: Scope) -> Option<Share> {
        self.target.aim.success(self, metrics, scope)
    }

    fn story(&self, _: &Iterates, metrics: &[f64]) -> Option<String> {
        self.target.aim.story(self, metrics)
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
        [Export::vector("z", &at.z), Export::vector("v", &at.v)]
            .into_iter()
            .chain(self.target.basis.exports(at))
            .collect()
    }

    fn perturbed(&self) -> Option<&Arc<Target>> {
        Some(&self.target)
    }
}
