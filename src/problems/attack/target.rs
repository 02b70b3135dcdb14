//! What is attacked and to what end, and what a perturbation does to it.

use super::basis::Basis;
use super::keys;
use super::psi::{Perturbed, Psi, Transform};
use super::victim::Victim;
use crate::cancel::Cancel;
use crate::classifier::data::{Dataset, spread};
use crate::classifier::{self, Classifier, ImageShape};
use crate::error::{Result, require};
use crate::oracle::Iterates;
use crate::problems::{Funds, Spec};
use crate::text;
use crate::vector::{largest_magnitude, mean, norm};
use rayon::prelude::*;

/// The most clean images from which the usual margin is taken.
const CLEAN_IMAGES: usize = 1200;
const THRIFTY_CLEAN_IMAGES: usize = 24;

/// What a perturbation does to one image.
#[derive(Clone, Debug, PartialEq)]
pub struct Classified {
    /// In the data set.
    pub index: usize,
    pub predicted: usize,
    pub is_correct: bool,
    /// See [`Target::margin`].
    pub margin: f64,
    /// The change's size in ℓ₁, ℓ₂ and ℓ∞.
    pub distortion: f64,
    pub l2: f64,
    pub linf: f64,
}

impl Classified {
    pub fn is_fooled(&self) -> bool {
        self.margin < 0.0
    }
}

/// NaN if the perturbation is.
fn share(results: &[Classified], counts: impl Fn(&Classified) -> bool) -> f64 {
    mean(results.iter().map(|result| if result.distortion.is_nan() { f64::NAN } else { f64::from(counts(result)) }))
}

pub fn accuracy(results: &[Classified]) -> f64 {
    share(results, |result| result.is_correct)
}

/// The share that is not fooled. Without a target class, it is the accuracy.
pub fn missed(results: &[Classified]) -> f64 {
    share(results, |result| !result.is_fooled())
}

pub fn distortion(results: &[Classified]) -> f64 {
    mean(results.iter().map(|result| result.distortion))
}

/// The mean ℓ₂ size of the changes, and the largest change of any pixel.
pub fn other_sizes(results: &[Classified]) -> [f64; 2] {
    let l2 = mean(results.iter().map(|result| result.l2));
    [l2, if l2.is_nan() { l2 } else { results.iter().map(|result| result.linf).fold(0.0, f64::max) }]
}

#[derive(Clone)]
pub struct Target {
    pub victim: Victim,
    /// Whether the images are the bundled ones.
    pub are_digits: bool,
    /// `None` for all.
    pub class: Option<usize>,
    /// The class that the images should be taken for.
    pub aim: Option<usize>,
    /// The share of them that may stay unfooled.
    pub level: f64,
    pub psi: Psi,
    pub basis: Basis,
    /// All images of the class.
    pub images: Vec<usize>,
    /// Those that the methods sample; the rest are held out.
    pub attacked: Vec<usize>,
    pub held_out: Vec<usize>,
    pub clean: Clean,
}

/// The attacked images without a perturbation.
#[derive(Clone, Copy, Debug, Default)]
pub struct Clean {
    pub accuracy: f64,
    /// The mean size of their margins.
    pub margin: f64,
    /// Their mean ℓ₁ distance from other images.
    pub distance: f64,
}

impl Target {
    /// Its basis is set once a start is drawn.
    pub fn new(spec: &Spec, victim: Victim, funds: &Funds) -> Result<Self> {
        let data = &victim.data;
        let find = |key: &str, typed: String| data.classes.find(&typed).map_err(|error| error.at(format!("`{key}`")));
        let typed = keys::class(spec, keys::CLASS).filter(|typed| text::folded(typed) != keys::ALL);
        let class = typed.map(|typed| find(keys::CLASS, typed)).transpose()?;
        let aim = keys::class(spec, keys::TARGET).map(|typed| find(keys::TARGET, typed)).transpose()?;
        require!(aim.is_none() || aim != class, "`target` is the attacked class itself; choose another, or none");

        let is_attacked =
            |&index: &usize| class.map_or(Some(data.labels[index]) != aim, |class| data.labels[index] == class);
        let images: Vec<usize> = (0..data.len()).filter(is_attacked).collect();
        let stride = if spec.is_on("holdout") { 2 } else { 1 };
        let name = class.map_or(keys::ALL.into(), |class| data.classes.name(class));
        require!(images.len() >= stride, "the data has {} images of `digit` {name}, too few to attack", images.len());
        // Alternating, because MNIST's first half and second half come from different writers.
        let attacked = images.iter().copied().step_by(stride).collect();
        let held_out = images.iter().copied().skip(1).step_by(2).filter(|_| stride == 2).collect();

        let is_additive = spec.text("transform") == Some("add");
        let transform = if is_additive { Transform::Add } else { Transform::Tanh { clamp: spec.real("clamp") } };
        let psi = Psi::new(transform, spec.optional("epsilon"));
        let level = keys::level(spec);
        let target = Self {
            victim,
            are_digits: spec.value(keys::IMAGES).is_none(),
            class,
            aim,
            level,
            psi,
            basis: Basis::Matrix,
            images,
            attacked,
            held_out,
            clean: Clean::default(),
        };
        let count = if funds.is_thrifty { THRIFTY_CLEAN_IMAGES } else { CLEAN_IMAGES };
        let count = count.min(8 * classifier::images_in_memory(target.shape()));
        let results = target.judge(&spread(&target.attacked, count), &target.no_delta(), &funds.cancel)?;
        let clean = target.measure_clean(&results)?;
        let known = results.iter().map(|result| (result.index, result.predicted)).collect();
        Ok(Self { clean, victim: target.victim.examined(known, funds)?, ..target })
    }

    fn measure_clean(&self, results: &[Classified]) -> Result<Clean> {
        let data = self.data();
        let margin = mean(results.iter().map(|result| result.margin.abs()));
        require!(margin.is_finite(), "the model gives NaN or infinity for clean images; are `mean` and `std` right?");
        let others = spread(&(0..data.len()).collect::<Vec<_>>(), 100).into_iter().rev();
        let distance = |(&own, other): (&usize, usize)| {
            data.image(own).iter().zip(data.image(other)).map(|(a, b)| f64::from(a.abs_diff(*b)) / 255.0).sum::<f64>()
        };
        let distance = mean(self.attacked.iter().cycle().zip(others).filter(|pair| *pair.0 != pair.1).map(distance));
        Ok(Clean { accuracy: accuracy(results), margin: if margin > 0.0 { margin } else { 1.0 }, distance })
    }

    pub fn model(&self) -> &dyn Classifier {
        &self.victim.model
    }

    pub fn data(&self) -> &Dataset {
        &self.victim.data
    }

    pub fn shape(&self) -> ImageShape {
        self.data().shape
    }

    pub fn classes(&self) -> usize {
        self.data().classes.count
    }

    pub fn class_name(&self, class: usize) -> String {
        self.data().classes.name(class)
    }

    /// Such as "class 4".
    pub fn class_words(&self) -> String {
        self.class.map_or("all classes".into(), |class| format!("class {}", self.class_name(class)))
    }

    /// δ = 0.
    pub fn no_delta(&self) -> Vec<f64> {
        vec![0.0; self.shape().values()]
    }

    pub fn delta(&self, at: &Iterates) -> Vec<f64> {
        self.psi.bounded(self.basis.delta(&at.x, &at.z))
    }

    /// How far an image is from being fooled: negative once it is.
    pub fn margin(&self, logits: &[f32], label: usize) -> f64 {
        self.aim.map_or_else(|| classifier::margin(logits, label), |aim| -classifier::margin(logits, aim))
    }

    /// The attacked model's results on the perturbed images.
    pub fn judge(&self, indices: &[usize], delta: &[f64], cancel: &Cancel) -> Result<Vec<Classified>> {
        self.judge_with(self.model(), indices, delta, |pixel| pixel, cancel)
    }

    /// `stored` is applied to each pixel before the model sees it.
    pub fn judge_with(
        &self,
        model: &dyn Classifier,
        indices: &[usize],
        delta: &[f64],
        stored: impl Fn(f32) -> f32 + Sync,
        cancel: &Cancel,
    ) -> Result<Vec<Classified>> {
        let perturbation = self.psi.of(delta.to_vec());
        let judge = |indices: &[usize]| {
            cancel.check()?;
            let mut inputs = Vec::with_capacity(indices.len() * delta.len());
            let mut perturb = |index: usize| {
                let perturbed: Perturbed = perturbation.on(self.data().image(index));
                inputs.extend(perturbed.input().map(&stored));
                [perturbed.distortion(), norm(&perturbed.change), largest_magnitude(&perturbed.change)]
            };
            let sizes: Vec<[f64; 3]> = indices.iter().map(|&index| perturb(index)).collect();
            let mut logits = vec![0.0; indices.len() * self.classes()];
            model.classify(&inputs, &mut logits, cancel)?;
            let result = |((&index, logits), [distortion, l2, linf]): ((&usize, &[f32]), [f64; 3])| {
                let label = self.data().labels[index];
                let is_wrong = classifier::margin(logits, label) < 0.0;
                let predicted = classifier::prediction(logits);
                Classified {
                    index,
                    predicted,
                    is_correct: !is_wrong,
                    margin: self.margin(logits, label),
                    distortion,
                    l2,
                    linf,
                }
            };
            Ok(indices.iter().zip(logits.chunks_exact(self.classes())).zip(sizes).map(result).collect::<Vec<_>>())
        };
        let share = model.share(indices.len()).min(8 * classifier::images_in_memory(self.shape()));
        let parts: Result<Vec<_>> = indices.par_chunks(share).map(judge).collect();
        Ok(parts?.concat())
    }
}
