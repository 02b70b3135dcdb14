//! What is attacked and to what end, and what a perturbation does to it.

use super::aim::{Aim, Original};
use super::basis::{Basis, Matrix};
use super::formulation::Formulation;
use super::keys;
use super::psi::{Perturbed, Psi, Transform};
use super::victim::Victim;
use crate::cancel::Cancel;
use crate::classifier::data::{Dataset, spread};
use crate::classifier::{self, Classifier, ImageShape};
use crate::error::{Result, require};
use crate::oracle::{Iterates, Level};
use crate::problems::{BuildContext, Spec};
use crate::text;
use crate::vector::{largest_magnitude, mean, norm};
use rayon::prelude::*;
use std::any::Any;
use std::sync::Arc;

/// The most clean images from which the usual margin is taken.
const CLEAN_IMAGES: usize = 1200;
const THRIFTY_CLEAN_IMAGES: usize = 24;
/// Where every clean image must be read: the most that are used under a cap, and under a low one.
const CAPPED_IMAGES: [usize; 2] = [1000, 48];

/// What a perturbation does to one image.
#[derive(Clone, Debug, PartialEq)]
pub struct Classified {
    /// In the data set.
    pub index: usize,
    pub predicted: usize,
    pub is_correct: bool,
    /// Whether the clean image was given another class, if that is known.
    pub is_changed: Option<bool>,
    /// By how much the predicted class leads the next.
    pub lead: f64,
    /// See [`Target::margin`].
    pub margin: f64,
    /// The change's size in ℓ₁, ℓ₂ and ℓ∞.
    pub distortion: f64,
    pub l2: f64,
    pub linf: f64,
}

/// The one test of whether an image has left a class. A tie is not enough, and neither is a NaN.
pub fn is_fooling(margin: f64) -> bool {
    margin < 0.0
}

impl Classified {
    pub fn is_fooled(&self) -> bool {
        is_fooling(self.margin)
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

/// The share whose predicted class has changed. NaN unless all clean predictions are known.
pub fn changed(results: &[Classified]) -> f64 {
    let is_known = results.iter().all(|result| result.is_changed.is_some());
    if is_known { share(results, |result| result.is_changed == Some(true)) } else { f64::NAN }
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
    pub target_class: Option<usize>,
    /// The share of them that may stay unfooled.
    pub level: f64,
    pub psi: Psi,
    pub aim: &'static dyn Aim,
    pub basis: Arc<dyn Basis>,
    /// All images of the class.
    pub images: Vec<usize>,
    /// Those that the attack may see; the rest are held out.
    pub attacked: Vec<usize>,
    pub held_out: Vec<usize>,
    /// The attacked ones that the methods sample. Only the search for a start leaves any out.
    pub(super) drawn: Vec<usize>,
    pub clean: Clean,
    /// For each image of the data, where that was asked.
    predictions: Arc<[Option<Prediction>]>,
}

/// What the model makes of an image without δ.
#[derive(Clone, Copy)]
struct Prediction {
    class: usize,
    lead: f64,
}

impl Prediction {
    fn of(result: &Classified) -> Option<Self> {
        Some(Self { class: result.predicted, lead: result.lead })
    }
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
    pub fn new(spec: &Spec, victim: Victim, context: &BuildContext) -> Result<Self> {
        let formulation = Formulation::of(spec);
        let is_additive = formulation.ignores("transform") || spec.text("transform") == Some("add");
        let transform = if is_additive { Transform::Add } else { Transform::Tanh { clamp: spec.real("clamp") } };
        let mut target = Self {
            predictions: vec![None; victim.data.len()].into(),
            victim,
            are_digits: spec.value(keys::IMAGES).is_none(),
            class: None,
            target_class: None,
            level: keys::level(spec),
            psi: Psi::new(transform, spec.optional(keys::EPSILON)),
            aim: formulation.aim,
            basis: Arc::new(Matrix),
            images: Vec::new(),
            attacked: Vec::new(),
            held_out: Vec::new(),
            drawn: Vec::new(),
            clean: Clean::default(),
        };
        let most_images = if context.policy.cap.is_some() {
            CAPPED_IMAGES[usize::from(context.policy.has_low_cap())]
        } else {
            usize::MAX
        };
        if !target.victim.is_labelled {
            target.label_by_prediction(most_images, &context.cancel)?;
        }
        target.choose_images(spec, if target.needs_predictions() { most_images } else { usize::MAX })?;
        target.read_clean_images(context)
    }

    fn needs_predictions(&self) -> bool {
        self.aim.original() == Original::Prediction
    }

    fn label_by_prediction(&mut self, most_images: usize, cancel: &Cancel) -> Result<()> {
        let kept = spread(&(0..self.data().len()).collect::<Vec<_>>(), most_images);
        let results = self.judge(&kept, &self.no_delta(), cancel)?;
        let labels = results.iter().map(|result| result.predicted).collect();
        let data = if kept.len() < self.data().len() { self.data().part(&kept) } else { self.data().clone() };
        self.victim.data = Arc::new(Dataset { labels, ..data });
        self.predictions = results.iter().map(Prediction::of).collect();
        Ok(())
    }

    fn choose_images(&mut self, spec: &Spec, most_images: usize) -> Result<()> {
        let data = self.victim.data.clone();
        let find = |key: &str, typed: String| data.classes.find(&typed).map_err(|error| error.at(format!("`{key}`")));
        let typed = keys::class(spec, keys::CLASS).filter(|typed| text::folded(typed) != keys::ALL);
        let class = typed.map(|typed| find(keys::CLASS, typed)).transpose()?;
        let target_class = keys::class(spec, keys::TARGET).map(|typed| find(keys::TARGET, typed)).transpose()?;
        require!(
            target_class.is_none() || target_class != class,
            "`target` is the attacked class itself; choose another, or none"
        );

        let is_attacked = |&index: &usize| {
            class.map_or(Some(data.labels[index]) != target_class, |class| data.labels[index] == class)
        };
        let images = spread(&(0..data.len()).filter(is_attacked).collect::<Vec<_>>(), most_images);
        let stride = if spec.is_on("holdout") { 2 } else { 1 };
        let name = class.map_or(keys::ALL.into(), |class| data.classes.name(class));
        require!(images.len() >= stride, "the data has {} images of `digit` {name}, too few to attack", images.len());
        // Alternating, because MNIST's first half and second half come from different writers.
        self.attacked = images.iter().copied().step_by(stride).collect();
        self.drawn = self.attacked.clone();
        self.held_out = images.iter().copied().skip(1).step_by(2).filter(|_| stride == 2).collect();
        (self.class, self.target_class, self.images) = (class, target_class, images);
        Ok(())
    }

    /// A sample gives the units. The rest are read for their predictions, unless a cap speaks against that.
    fn read_clean_images(mut self, context: &BuildContext) -> Result<Self> {
        let count = if context.policy.has_low_cap() { THRIFTY_CLEAN_IMAGES } else { CLEAN_IMAGES };
        let sample = spread(&self.attacked, count.min(8 * classifier::images_in_memory(self.shape())));
        let mut results = self.judge(&sample, &self.no_delta(), &context.cancel)?;
        self.clean = self.measure_clean(&results)?;
        if self.needs_predictions() || context.policy.cap.is_none() {
            let is_unread = |index: &usize| self.predictions[*index].is_none() && sample.binary_search(index).is_err();
            let rest: Vec<usize> = self.images.iter().copied().filter(is_unread).collect();
            results.extend(self.judge(&rest, &self.no_delta(), &context.cancel)?);
        }
        let mut predictions = self.predictions.to_vec();
        results.iter().for_each(|result| predictions[result.index] = Prediction::of(result));
        let known =
            predictions.iter().enumerate().filter_map(|(index, known)| Some((index, (*known)?.class))).collect();
        Ok(Self { predictions: predictions.into(), victim: self.victim.examined(known, context)?, ..self })
    }

    fn measure_clean(&self, results: &[Classified]) -> Result<Clean> {
        let data = self.data();
        let margin =
            mean(results.iter().map(|result| if self.needs_predictions() { result.lead } else { result.margin.abs() }));
        require!(margin.is_finite(), "the model gives NaN or infinity for clean images; are `mean` and `std` right?");
        let others = spread(&(0..data.len()).collect::<Vec<_>>(), 100).into_iter().rev();
        let distance = |(&own, other): (&usize, usize)| {
            data.image(own).iter().zip(data.image(other)).map(|(a, b)| f64::from(a.abs_diff(*b)) / 255.0).sum::<f64>()
        };
        let distance = mean(self.attacked.iter().cycle().zip(others).filter(|pair| *pair.0 != pair.1).map(distance));
        Ok(Clean { accuracy: accuracy(results), margin: if margin > 0.0 { margin } else { 1.0 }, distance })
    }

    #[must_use]
    pub fn with_basis(self, basis: Arc<dyn Basis>) -> Self {
        Self { basis, ..self }
    }

    #[must_use]
    pub fn with_psi(self, psi: Psi) -> Self {
        Self { psi, ..self }
    }

    /// For a picture that only one basis has.
    pub fn basis_as<B: Basis>(&self) -> Option<&B> {
        (&*self.basis as &dyn Any).downcast_ref()
    }

    /// The most by which a pixel can change.
    pub fn epsilon(&self) -> f64 {
        self.psi.epsilon.unwrap_or(1.0)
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

    /// See [`Aim::splits_images`].
    fn stride(&self) -> usize {
        if self.aim.splits_images() && self.drawn.len() > 1 { 2 } else { 1 }
    }

    pub fn samples(&self, level: Level) -> u64 {
        let count = self.drawn.len();
        (if level == Level::Inner { count.div_ceil(self.stride()) } else { count / self.stride() }) as u64
    }

    /// The image behind a sample.
    pub fn sampled(&self, level: Level, sample: u64) -> usize {
        self.drawn[self.stride() * sample as usize + if level == Level::Outer { self.stride() - 1 } else { 0 }]
    }

    /// At most so many of these images, which stand for all. Where the clean margins are known, they cover their range
    /// evenly from the smallest up, since those decide which images are fooled.
    pub fn measured(&self, images: &[usize], count: usize) -> Vec<usize> {
        let mut images = images.to_vec();
        if self.needs_predictions() {
            images.sort_by(|&a, &b| self.clean_lead(a).total_cmp(&self.clean_lead(b)));
        }
        spread(&images, count)
    }

    /// Those by which a result is told: the held-out images, if there are any.
    pub fn scored(&self) -> &[usize] {
        if self.held_out.is_empty() { &self.attacked } else { &self.held_out }
    }

    /// See [`Original`].
    pub fn class_to_leave(&self, index: usize) -> usize {
        self.predictions[index]
            .filter(|_| self.needs_predictions())
            .map_or(self.data().labels[index], |known| known.class)
    }

    /// By how much the clean image's class leads the next, or infinity if that was not asked.
    pub fn clean_lead(&self, index: usize) -> f64 {
        self.predictions[index].map_or(f64::INFINITY, |known| known.lead)
    }

    /// How far an image is from being fooled: negative once it is.
    pub fn margin(&self, logits: &[f32], label: usize) -> f64 {
        self.target_class.map_or_else(|| classifier::margin(logits, label), |class| -classifier::margin(logits, class))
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
                let is_wrong = is_fooling(classifier::margin(logits, label));
                let predicted = classifier::prediction(logits);
                Classified {
                    index,
                    predicted,
                    is_correct: !is_wrong,
                    is_changed: self.predictions[index]
                        .map(|before| is_fooling(classifier::margin(logits, before.class))),
                    lead: classifier::margin(logits, predicted),
                    margin: self.margin(logits, self.class_to_leave(index)),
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
