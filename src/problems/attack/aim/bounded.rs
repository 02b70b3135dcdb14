//! Our extension: to fool the most images, with no pixel changed by more than ε.

use super::{Aim, Original, Variables};
use crate::error::Result;
use crate::figure::Scale;
use crate::oracle::Control;
use crate::problems::attack::basis::waves::Subject;
use crate::problems::attack::loss::{Loss, MarginLoss, Objective};
use crate::problems::attack::metrics::{self, DISTORTION, FOOLED, HOLDOUT_FOOLED, OFF_TARGET, UNFOOLED};
use crate::problems::attack::patterns::Pattern;
use crate::problems::attack::search::PatternSearch;
use crate::problems::attack::{Attack, Target, keys, measured_images};
use crate::problems::metric::Shown;
use crate::problems::{Found, Goal, Metric, References, Scope, Share, Spec, Statement};
use crate::text;

/// The noise is drawn anew for each of this many parts of the images.
const NOISE_DRAWS: usize = 8;
/// Scoring the references takes four passes over the images. Where calls are short, a third is kept for the search.
const CALLS_PER_IMAGE: u64 = 6;
const HOLDOUT_OFF_TARGET: &str = "holdout_off_target";

pub struct Bounded;

/// The metrics that stand for a run: on the attacked images, and on those by which it is scored.
fn headline(spec: &Spec) -> [&'static str; 2] {
    match (spec.value(keys::TARGET), spec.is_on("holdout")) {
        (Some(_), true) => [OFF_TARGET, HOLDOUT_OFF_TARGET],
        (Some(_), false) => [OFF_TARGET; 2],
        (None, true) => [FOOLED, HOLDOUT_FOOLED],
        (None, false) => [FOOLED; 2],
    }
}

impl Aim for Bounded {
    fn statement(&self, spec: &Spec, variables: &Variables) -> Statement {
        Statement::new(
            if spec.value(keys::IMAGES).is_none() {
                "Fool it within a bound"
            } else {
                "Fool your classifier within a bound"
            },
            "Find one mix of waves δ = Xz that changes the class of the most images, and no pixel by more than ε.",
            variables.at_length,
            ["how sure the classifier still is, on one half of the attacked images", "the same on the other half"],
        )
        .in_brief(variables.in_brief, ["the classifier's confidence", "the same on other images"])
    }

    fn metrics(&self, spec: &Spec) -> Vec<Metric> {
        let mut all = metrics::common(spec);
        let help = "The share of the attacked images that are not fooled. Sweeps and auto-tune want it low.";
        all.push(Metric::new(UNFOOLED, "Not fooled", Scale::Share, help));
        let headline = headline(spec);
        if headline.contains(&HOLDOUT_OFF_TARGET) {
            let help = "The share of the images that the attack never saw which are not taken for the target.";
            all.push(
                Metric::new(HOLDOUT_OFF_TARGET, "Held out", Scale::Share, help).glossed("not taken for the target"),
            );
        }
        all.iter_mut().for_each(|metric| metric.is_plotted = headline.contains(&metric.name));
        all
    }

    fn goal(&self, spec: &Spec) -> Goal {
        let all = self.metrics(spec);
        let position = |name| metrics::position(&all, name).expect("one of its own metrics");
        let shown = Shown { headline: headline(spec).map(position), price: DISTORTION };
        Goal { shown: Some(shown), ..Goal::least(position(UNFOOLED)) }
    }

    fn loss(&self, spec: &Spec, target: &Target, z0: &[f64]) -> Loss {
        Loss {
            inner: Objective::Margin { price: 0.0 },
            outer: Objective::Margin { price: 0.0 },
            margin: MarginLoss::Tanh,
            margin_unit: Subject::of(target.data()).margin_unit() * target.clean.margin,
            ridge: spec.real("ridge"),
            ridge_centre: z0.to_vec(),
        }
    }

    fn original(&self) -> Original {
        Original::Prediction
    }

    fn splits_images(&self) -> bool {
        true
    }

    fn suits_any_model(&self, _: &Spec) -> bool {
        true
    }

    fn fills_bound(&self) -> bool {
        true
    }

    fn story(&self, attack: &Attack, metrics: &[f64]) -> Option<String> {
        let target = &attack.target;
        let count = (100.0 * self.success(attack, metrics, Scope::Full)?.value() + 1e-9).floor();
        let unseen = if target.held_out.is_empty() { "" } else { "unseen " };
        let fate = target
            .target_class
            .map_or("change class".into(), |class| format!("are read as {}", target.class_name(class)));
        Some(format!("Within ε = {}, {count} of 100 {unseen}{} {fate}", text::shade(target.epsilon()), target.plural()))
    }

    fn references(&self, attack: &Attack, budget: u64, scope: Scope, control: &Control) -> Result<Option<References>> {
        let Attack { target, start, seed, .. } = attack;
        let Some(searched) = &start.search else { return Ok(None) };
        let model = &target.victim.model.on(control.account.clone());
        let search = PatternSearch { target, model, seed: *seed, cancel: &control.cancel, report: &|_| () };
        let count = measured_images(scope).min((control.room() / CALLS_PER_IMAGE).try_into().unwrap_or(usize::MAX));
        let [attacked, scored] = [&target.attacked[..], target.scored()].map(|images| target.measured(images, count));

        let mut noise = Share { hits: 0, count: scored.len() as u64 };
        for (draw, images) in (0..).zip(scored.chunks(scored.len().div_ceil(NOISE_DRAWS).max(1))) {
            noise.hits += search.fooled(Pattern::noise(seed.named("noise").child(draw)), images)?.hits;
        }
        let for_judging = (2 * attacked.len() + scored.len()) as u64;
        let further = budget.saturating_sub(searched.evals).min(control.room().saturating_sub(for_judging));
        let judged = |pattern| search.fooled(pattern, &attacked).map(|fooled| Found { pattern, attacked: fooled });
        let (earlier, later) = (judged(searched.best)?, judged(search.run(further, searched.tried)?.patterns[0])?);
        let best = if later.attacked.hits > earlier.attacked.hits { later } else { earlier };
        Ok(Some(References {
            noise,
            search: search.fooled(best.pattern, &scored)?,
            search_budget: searched.evals + further,
            best: Some(best).filter(|_| count > 0),
        }))
    }

    fn success(&self, attack: &Attack, metrics: &[f64], scope: Scope) -> Option<Share> {
        let Attack { target, goal, .. } = attack;
        let shown = metrics[goal.shown?.headline[1]];
        let share = if target.target_class.is_some() { 1.0 - shown } else { shown };
        let count = target.scored().len().min(measured_images(scope)) as u64;
        share.is_finite().then(|| Share { hits: (share * count as f64).round() as u64, count })
    }
}
