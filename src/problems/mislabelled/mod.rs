//! Which training labels are wrong? Our extension.
//!
//! z is a logistic classifier of fours against sevens, and training image i has the weight σ(xᵢ).
//!
//! ```text
//! g = the mean of weight · loss over 100 training images, 35 of them mislabelled, + a ridge on z
//! f = the mean loss over 100 other images, whose labels are right
//! ```

mod features;
mod pictures;

use super::custom::Problem;
use super::metric::{OBJECTIVES, OWN, VALUE};
use super::pointwise::Pointwise;
use super::{Cost, Form, Goal, Instance, Kind, Metric, Param, Prominence, Scope, Shows, Spec, Statement, Touch};
use crate::error::{Checked, Result, require};
use crate::figure::{Bitmap, Figure, Scale};
use crate::oracle::{Batch, Control, Iterates, Objectives, Shape};
use crate::random::Seed;
use crate::vector::{add_scaled, dot, mean};
use features::{DIGITS, Digit, FEATURES, POOL};
use nalgebra::{DMatrix, DVector};
use rand::seq::SliceRandom;
use std::sync::Arc;
use toml::Value;

/// For training, and as many again for checking.
const IMAGES: usize = 100;
const RIDGE: f64 = 1.5e-4;
const WRONG: &str = "wrong";
const FLIPPED: &str = "flipped";
const METRICS: [Metric; 5] = [
    Metric::new(
        "test_accuracy",
        "Test accuracy",
        Scale::Share,
        "The share of 1,410 unseen fours and sevens that the run's classifier gets right.",
    )
    .glossed("on unseen digits"),
    Metric::new(
        "found",
        "Wrong labels found",
        Scale::Share,
        "With k wrong labels: the share of the k lowest weights that belong to them.",
    ),
    Metric { is_sparse: false, ..OWN[VALUE].unplotted() },
    OBJECTIVES[0].unplotted(),
    OBJECTIVES[1].unplotted(),
];

pub const KIND: Kind = Kind {
    name: "mislabelled-digits",
    statement: |_| {
        Statement::new(
            "Find the wrong labels",
            "Some training labels are wrong. Learn a weight for each image, so that those no longer count.",
            ["a weight for each of 100 training images", "a classifier of fours against sevens"],
            [
                "its loss on 100 other images, whose labels are right",
                "its loss on the training images, each times its weight",
            ],
        )
        .in_brief(
            ["a weight for each image", "a classifier"],
            ["the loss on checked images", "the weighted training loss"],
        )
    },
    params: &[
        Param {
            key: WRONG,
            label: "Wrong labels",
            form: Form::Whole { default: 35, least: 0, most: IMAGES as u64 },
            help: "How many of the 100 training labels are wrong.",
        },
        Param {
            key: FLIPPED,
            label: "Flipped images",
            form: Form::List,
            help: "The training images, from 0 to 99, whose labels are then flipped once more.",
        },
    ],
    metrics: |_| METRICS.to_vec(),
    aliases: &[],
    prominence: |_, key| if key == FLIPPED { Prominence::Rare } else { Prominence::Usual },
    goal: |_| Goal::least(2),
    cost: Cost::Unknown,
    is_rough: false,
    is_own: false,
    shows: Shows::Pictures,
    program: |_| None,
    reading: None,
    dimensions,
    build: |spec, seeds, _| seeds.iter().map(|&seed| Ok(Arc::new(Cleaning::new(spec, seed)?) as _)).collect(),
};

fn dimensions(spec: &Spec) -> Checked<Option<[u64; 2]>> {
    let is_image = |number: &f64| number.fract() == 0.0 && (0.0..IMAGES as f64).contains(number);
    require!(
        spec.reals(FLIPPED).iter().all(is_image),
        [FLIPPED],
        "`{FLIPPED}` must hold whole numbers from 0 to {}",
        IMAGES - 1
    );
    Ok(Some([FEATURES as u64, IMAGES as u64]))
}

fn sigmoid(t: f64) -> f64 {
    1.0 / (1.0 + (-t).exp())
}

/// The logistic loss of a margin, written so that it cannot overflow.
fn loss(margin: f64) -> f64 {
    (-margin).max(0.0) + (-margin.abs()).exp().ln_1p()
}

struct Labelled {
    digit: &'static Digit,
    /// As [`Digit::sign`], but it may be wrong.
    sign: f64,
}

impl Labelled {
    fn margin(&self, z: &[f64]) -> f64 {
        self.sign * dot(&self.digit.features, z)
    }

    fn is_wrong(&self) -> bool {
        self.sign != self.digit.sign
    }
}

struct Sets {
    training: Vec<Labelled>,
    checks: Vec<Labelled>,
}

impl Problem for Sets {
    fn z0(&self) -> Vec<f64> {
        vec![0.0; FEATURES]
    }
    fn x0(&self) -> Vec<f64> {
        vec![0.0; IMAGES]
    }
    fn inner(&self, z: &[f64], x: &[f64], _: u64) -> f64 {
        mean(self.training.iter().zip(x).map(|(image, &x)| sigmoid(x) * loss(image.margin(z)))) + RIDGE * dot(z, z)
    }
    fn outer(&self, z: &[f64], _: &[f64], _: u64) -> f64 {
        mean(self.checks.iter().map(|image| loss(image.margin(z))))
    }
}

impl Sets {
    /// z*(x) by Newton's method, which from zero needs no damping on this loss.
    fn trained(&self, x: &[f64]) -> Option<Vec<f64>> {
        const STEPS: usize = 8;
        let mut z = self.z0();
        for _ in 0..STEPS {
            let mut gradient: Vec<f64> = z.iter().map(|z| 2.0 * RIDGE * z).collect();
            let mut hessian = DMatrix::identity(FEATURES, FEATURES) * (2.0 * RIDGE);
            for (image, &x) in self.training.iter().zip(x) {
                let weight = sigmoid(x) / IMAGES as f64;
                let doubt = sigmoid(-image.margin(&z));
                let features = &image.digit.features;
                add_scaled(&mut gradient, -weight * doubt * image.sign, features);
                for (column, feature) in hessian.as_mut_slice().chunks_mut(FEATURES).zip(features) {
                    add_scaled(column, weight * doubt * (1.0 - doubt) * feature, features);
                }
            }
            add_scaled(&mut z, -1.0, hessian.cholesky()?.solve(&DVector::from_vec(gradient)).as_slice());
        }
        Some(z)
    }
}

struct Cleaning {
    sets: Pointwise<Sets>,
    flipped: Vec<usize>,
    /// Of the training images.
    bitmaps: Vec<Arc<Bitmap>>,
}

/// The images from the highest weight to the lowest.
fn ranking(x: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..x.len()).collect();
    order.sort_by(|&a, &b| x[b].total_cmp(&x[a]));
    order
}

fn test_accuracy(z: &[f64]) -> f64 {
    let score = |digit: &Digit| {
        let margin = digit.sign * dot(&digit.features, z);
        if margin == 0.0 { 0.5 } else { f64::from(margin > 0.0) }
    };
    mean(DIGITS[POOL..].iter().map(score))
}

impl Cleaning {
    fn new(spec: &Spec, seed: Seed) -> Result<Self> {
        let shuffled = |name, count| {
            let mut indices: Vec<usize> = (0..count).collect();
            indices.shuffle(&mut seed.named(name).stream());
            indices
        };
        let mut drawn = shuffled("images", POOL)
            .into_iter()
            .map(|index| Labelled { digit: &DIGITS[index], sign: DIGITS[index].sign });
        let mut training: Vec<Labelled> = drawn.by_ref().take(IMAGES).collect();
        let flipped: Vec<usize> = spec.reals(FLIPPED).into_iter().map(|index| index as usize).collect();
        for &index in shuffled("wrong", IMAGES)[..spec.whole(WRONG) as usize].iter().chain(&flipped) {
            training[index].sign *= -1.0;
        }
        let bitmaps = training.iter().map(|image| image.digit.bitmap()).collect();
        Ok(Self { sets: Pointwise::new(Sets { training, checks: drawn.take(IMAGES).collect() })?, flipped, bitmaps })
    }

    /// With no wrong labels, none is missed.
    fn found(&self, x: &[f64]) -> f64 {
        let training = &self.sets.problem.training;
        let wrong = training.iter().filter(|image| image.is_wrong()).count();
        if wrong == 0 {
            1.0
        } else {
            mean(ranking(x)[IMAGES - wrong..].iter().map(|&index| f64::from(training[index].is_wrong())))
        }
    }
}

impl Objectives for Cleaning {
    fn shape(&self) -> Shape {
        self.sets.shape()
    }

    fn evaluate(&self, batch: &Batch, values: &mut [f64], control: &Control) -> Result<()> {
        self.sets.evaluate(batch, values, control)
    }
}

impl Instance for Cleaning {
    fn start(&self) -> Iterates {
        self.sets.start()
    }

    fn measure(&self, at: &Iterates, scope: Scope, _: &Control) -> Result<Vec<f64>> {
        let sets = &self.sets.problem;
        let value = sets.trained(&at.x).map_or(f64::NAN, |z| sets.outer(&z, &at.x, 0));
        Ok([&[test_accuracy(&at.z), self.found(&at.x), value][..], &self.sets.means(&at.z, &at.x, scope)].concat())
    }

    fn measuring_interval(&self) -> u64 {
        1000
    }

    fn story(&self, at: &Iterates, metrics: &[f64]) -> Option<String> {
        let wrong = self.sets.problem.training.iter().filter(|image| image.is_wrong()).count();
        let accuracy = format!("{:.0}% of unseen digits are read correctly", (100.0 * metrics[0]).floor());
        Some(match wrong {
            0 => format!("No label is wrong, and {accuracy}"),
            _ if at.x.iter().all(|&weight| weight == at.x[0]) => format!("{wrong} labels are wrong, and {accuracy}"),
            _ => format!("{:.0} of {wrong} wrong labels are found, and {accuracy}", metrics[1] * wrong as f64),
        })
    }

    fn pictures(&self, at: &Iterates, _: f64) -> Vec<Figure> {
        vec![pictures::gallery(self, at), pictures::weights(self, &at.x)]
    }

    fn invitation(&self) -> Option<&'static str> {
        Some("click an image to flip its label")
    }

    fn touch(&self, at: &Iterates, touch: Touch) -> Option<(&'static str, Value)> {
        let image =
            *ranking(&at.x).get(pictures::rank_at(touch.at).filter(|_| touch.picture == 0 && !touch.is_drag)?)?;
        let is_flipped = |index: &usize| {
            self.flipped.iter().filter(|&other| other == index).count() % 2 == usize::from(*index != image)
        };
        Some((FLIPPED, (0..IMAGES).filter(is_flipped).map(|index| index as f64).collect::<Vec<_>>().into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_right_weights_find_every_wrong_label_and_train_a_good_classifier() {
        let problem =
            Cleaning::new(&Spec::new(&KIND, ".".as_ref()).with(FLIPPED, vec![3]).unwrap(), Seed::new(0)).unwrap();
        let sets = &problem.sets.problem;
        let x: Vec<f64> = sets.training.iter().map(|image| if image.is_wrong() { -9.0 } else { 9.0 }).collect();
        let [z, naive] = [&x, &sets.x0()].map(|x| sets.trained(x).unwrap());
        let [weighted, plain] = [test_accuracy(&z), test_accuracy(&naive)];
        assert!(problem.found(&x) == 1.0 && weighted > 0.93 && plain < weighted - 0.05, "{weighted} and {plain}");
        let direction = Seed::new(1).gaussian(FEATURES);
        let [ahead, behind] =
            [1e-4, -1e-4].map(|step| sets.inner(&crate::vector::plus_scaled(&z, step, &direction), &x, 0));
        assert!((ahead - behind).abs() < 1e-11 && DIGITS.len() - POOL == 1410);
    }
}
