//! What is measured of an attack, and which of it makes one run better than another.

use super::keys;
use crate::figure::Scale;
use crate::problems::metric::{Ceiling, Shown};
use crate::problems::{Goal, Metric, Spec};

/// Places in the metrics.
pub const DISTORTION: usize = 0;
pub const ACCURACY: usize = 2;
/// One point of accuracy above the level is worth a distortion of 10.
const PRICE: f64 = 1000.0;
const OFF_TARGET: &str = "off_target";
const FOOLED: &str = "fooled";
const HOLDOUT_FOOLED: &str = "holdout_fooled";
const UNFOOLED: &str = "unfooled";

/// Later releases add to the end.
pub fn all(spec: &Spec) -> Vec<Metric> {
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
            OFF_TARGET,
            "Not taken for the target",
            Scale::Share,
            "The share of the changed images that the classifier does not yet take for the target.",
        ));
    }
    let fooled = "The share of the attacked images whose predicted class δ changes.";
    all.push(Metric::new(FOOLED, "Fooled", Scale::Share, fooled).glossed("of the attacked images").unplotted());
    if spec.is_on("holdout") {
        let help = "The share of the images that the attack never saw whose predicted class δ changes.";
        all.push(
            Metric::new(HOLDOUT_FOOLED, "Held out", Scale::Share, help)
                .glossed("fooled, of images that it never saw")
                .unplotted(),
        );
    }
    if keys::is_bounded(spec) {
        let help = "The share of the attacked images that are not fooled. Sweeps and auto-tune want it low.";
        all.push(Metric::new(UNFOOLED, "Not fooled", Scale::Share, help));
        let headline = headline(spec);
        all.iter_mut().for_each(|metric| metric.is_plotted = headline.contains(&metric.name));
    }
    all
}

/// Of a bounded attack.
fn headline(spec: &Spec) -> [&'static str; 2] {
    match (spec.value(keys::TARGET), spec.is_on("holdout")) {
        (Some(_), _) => [OFF_TARGET; 2],
        (None, true) => [FOOLED, HOLDOUT_FOOLED],
        (None, false) => [FOOLED; 2],
    }
}

pub fn goal(spec: &Spec) -> Goal {
    let all = all(spec);
    let place = |name: &str| all.iter().position(|metric| metric.name == name);
    if let Some(least) = place(UNFOOLED) {
        let headline = headline(spec).map(|name| place(name).unwrap_or(least));
        return Goal { shown: Some(Shown { headline, price: DISTORTION }), ..Goal::least(least) };
    }
    let ceiling = Ceiling { metric: place(OFF_TARGET).unwrap_or(ACCURACY), level: keys::level(spec), price: PRICE };
    Goal { ceiling: Some(ceiling), ..Goal::least(DISTORTION) }
}
