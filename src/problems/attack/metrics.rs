//! What is measured of an attack.

use super::keys;
use super::target::{Classified, accuracy, changed, distortion, missed, other_sizes};
use crate::figure::Scale;
use crate::problems::{Metric, Spec};

/// Places in the metrics.
pub const DISTORTION: usize = 0;
pub const ACCURACY: usize = 2;
pub const OFF_TARGET: &str = "off_target";
pub const FOOLED: &str = "fooled";
pub const HOLDOUT_FOOLED: &str = "holdout_fooled";
pub const UNFOOLED: &str = "unfooled";

/// Those that every aim has.
pub fn common(spec: &Spec) -> Vec<Metric> {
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
    all
}

pub fn position(metrics: &[Metric], name: &str) -> Option<usize> {
    metrics.iter().position(|metric| metric.name == name)
}

/// What one δ does.
pub struct Measurement {
    pub attacked: Vec<Classified>,
    pub held_out: Vec<Classified>,
    /// The mean of g.
    pub inner: f64,
}

impl Measurement {
    pub fn value(&self, metric: &Metric) -> f64 {
        let (results, name) = match metric.name.strip_prefix("holdout_") {
            Some(name) => (&self.held_out, name),
            None => (&self.attacked, metric.name),
        };
        match name {
            "distortion" => distortion(results),
            "inner" => self.inner,
            "accuracy" => accuracy(results),
            "distortion_l2" => other_sizes(results)[0],
            "distortion_linf" => other_sizes(results)[1],
            FOOLED => changed(results),
            OFF_TARGET | UNFOOLED => missed(results),
            _ => unreachable!("an attack has no metric {name}"),
        }
    }
}
