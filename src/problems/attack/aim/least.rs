//! The paper's aim: to fool nearly all images with the least distortion.

use super::{Aim, Original, Variables};
use crate::oracle::Level;
use crate::problems::attack::loss::{Loss, MarginLoss, Objective};
use crate::problems::attack::metrics::{self, ACCURACY, DISTORTION, OFF_TARGET};
use crate::problems::attack::{Attack, Target, keys};
use crate::problems::metric::Ceiling;
use crate::problems::{Goal, Metric, Spec, Statement};
use crate::text;

/// One point of accuracy above the level is worth a distortion of 10.
const ACCURACY_PRICE: f64 = 1000.0;
/// A change counts as small up to this share of the distance between two images.
const SMALL: f64 = 0.25;

/// With the price in f, the hinge is rounded, since a kink would have no curvature for v to learn. Both numbers are in
/// clean margins. A small κ stops z from pushing on where an image is already fooled.
const SOFTPLUS: MarginLoss = MarginLoss::Softplus { kappa: 0.08, softness: 0.05 };
/// It makes g strongly convex in the heights that fool nothing.
const RIDGE: f64 = 0.005;
/// The first price in f, of changing every pixel from black to white. Steering then finds the right one.
const FIRST_PRICE: f64 = 8.0;
/// One given class takes more ink to reach than any wrong one. From the usual price, steering would arrive too late.
const FIRST_PRICE_WITH_TARGET: f64 = 3.0;

pub struct LeastDistortion {
    /// Where the distortion is traded against the margin. In g, z can do all the work and x has little left to do.
    /// In f, z only fools the classifier, as in the paper, and x alone can lower the distortion.
    pub priced_in: Level,
}

/// The share of the images that are not fooled.
fn missed(attack: &Attack, metrics: &[f64]) -> f64 {
    metrics[attack.goal.metrics()[0]]
}

impl Aim for LeastDistortion {
    fn statement(&self, spec: &Spec, variables: &Variables) -> Statement {
        let fooling = "how sure the classifier is of the right answer, on the changed images";
        let price = if spec.real("distortion_weight") > 0.0 { ", plus a price on their change" } else { "" };
        let distortion = "the distortion: how much δ changes an image";
        let objectives = match self.priced_in {
            Level::Inner => [distortion.into(), format!("{fooling}{price}")],
            Level::Outer => [format!("{distortion}, plus a price on the images that are not fooled"), fooling.into()],
        };
        Statement::new(
            if spec.value(keys::IMAGES).is_none() { "Fool a digit classifier" } else { "Fool your classifier" },
            "Find one small change δ = Xz that makes a classifier misread nearly every image of a class.",
            variables.at_length,
            objectives.each_ref().map(String::as_str),
        )
        .in_brief(variables.in_brief, ["the distortion", "the classifier's confidence"])
    }

    fn metrics(&self, spec: &Spec) -> Vec<Metric> {
        metrics::common(spec)
    }

    fn goal(&self, spec: &Spec) -> Goal {
        let metric = metrics::position(&self.metrics(spec), OFF_TARGET).unwrap_or(ACCURACY);
        let ceiling = Ceiling { metric, level: keys::level(spec), price: ACCURACY_PRICE };
        Goal { ceiling: Some(ceiling), ..Goal::least(DISTORTION) }
    }

    fn loss(&self, spec: &Spec, target: &Target, z0: &[f64]) -> Loss {
        if self.priced_in == Level::Outer {
            let price = if target.target_class.is_some() { FIRST_PRICE_WITH_TARGET } else { FIRST_PRICE };
            return Loss {
                inner: Objective::Margin { price: 0.0 },
                outer: Objective::Margin { price: price / target.shape().values() as f64 },
                margin: SOFTPLUS,
                margin_unit: target.clean.margin,
                ridge: RIDGE,
                ridge_centre: vec![0.0; z0.len()],
            };
        }
        Loss {
            inner: Objective::Margin { price: spec.real("distortion_weight") },
            outer: Objective::Distortion,
            margin: MarginLoss::Hinge { kappa: spec.real("kappa") },
            margin_unit: if self.is_steered(spec) { target.clean.margin } else { 1.0 },
            ridge: spec.real("ridge"),
            ridge_centre: z0.to_vec(),
        }
    }

    fn original(&self) -> Original {
        Original::Label
    }

    fn is_steered(&self, spec: &Spec) -> bool {
        self.priced_in == Level::Outer || spec.value(keys::ACCURACY).is_some()
    }

    fn suits_any_model(&self, spec: &Spec) -> bool {
        self.is_steered(spec)
    }

    fn story(&self, attack: &Attack, metrics: &[f64]) -> Option<String> {
        let target = &attack.target;
        // Rounded down, so that "100 of 100" means all.
        let count = |missed: f64| (100.0 * (1.0 - missed) + 1e-9).floor();
        let images = target.plural();
        if target.target_class.is_none() && target.clean.accuracy < 0.5 {
            let misread = count(target.clean.accuracy);
            return Some(format!("The model misreads {misread} of 100 {images} even without a change"));
        }
        let fate =
            target.target_class.map_or("misread".into(), |class| format!("read as {}", target.class_name(class)));
        let change = match metrics[DISTORTION] / target.clean.distance {
            0.0 => "No change yet",
            ..SMALL => "One small change",
            ..=1.0 => "One large change",
            _ => "A change that ruins the images",
        };
        let fooled = count(missed(attack, metrics));
        Some(format!("{change}, and {fooled} of 100 {images} {} {fate}", if fooled == 1.0 { "is" } else { "are" }))
    }

    fn doubt(&self, attack: &Attack, metrics: &[f64]) -> Option<String> {
        let Target { target_class, level, psi, clean, .. } = &*attack.target;
        let missed = missed(attack, metrics);
        if target_class.is_none() && clean.accuracy <= level.max(0.5) {
            Some(format!(
                "this says little, as only {} of these images were classified correctly before",
                text::percent(clean.accuracy)
            ))
        } else if missed > *level {
            let verb = if missed > 2.0 * level { "failed" } else { "fell short" };
            let what =
                if target_class.is_some() { "are not taken for the target" } else { "are still classified correctly" };
            let cure = match (psi.epsilon, attack.is_steered) {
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
}
