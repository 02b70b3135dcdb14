//! What a perturbation is and what it does: everything that the attack's panes show, computed off
//! the window's thread.

pub mod poster;
pub mod references;
mod saliency;
mod search;
pub mod spectrum;
pub mod strokes;
mod subspace;
#[cfg(test)]
mod tests;

pub use subspace::Subspace;

use crate::cancel::Cancel;
use crate::classifier::data::{MNIST, scale, spread, unscale};
use crate::classifier::{self, classify_all, cnn::Cnn};
use crate::error::Result;
use crate::problems::Goal;
use crate::problems::attack::{Classified, Target, accuracy, distortion, missed};
use crate::text;
use crate::vector::{add_scaled, spaced};

/// The most images from which the mean change is taken, and the most classes that a transfer covers.
const AVERAGED_IMAGES: usize = 1200;
const TRANSFER_CLASSES: usize = 12;
const STRENGTHS: usize = 21;

/// An accuracy never goes without its distortion.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Score {
    pub distortion: f64,
    /// With a target class, the share that is not taken for it.
    pub accuracy: f64,
}

impl Score {
    pub fn of(results: &[Classified]) -> Self {
        Self { distortion: distortion(results), accuracy: missed(results) }
    }

    /// From an attack's metrics.
    pub fn among(goal: Goal, metric: impl Fn(usize) -> f64) -> Self {
        let [distortion, accuracy] = goal.trade_off().map_or([f64::NAN; 2], |places| places.map(metric));
        Self { distortion, accuracy }
    }

    pub fn point(self) -> [f64; 2] {
        [self.distortion, self.accuracy]
    }
}

impl std::fmt::Display for Score {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{} at distortion {}", text::percent(self.accuracy), text::short(self.distortion))
    }
}

pub fn scaled(delta: &[f64], strength: f64) -> Vec<f64> {
    delta.iter().map(|value| strength * value).collect()
}

/// The mean of perturbed minus clean, where black to white is 1.
pub fn mean_change(target: &Target, delta: &[f64]) -> Vec<f64> {
    let perturbation = target.psi.of(delta.to_vec());
    let averaged = spread(&target.images, AVERAGED_IMAGES.min(8 * classifier::images_in_memory(target.shape())));
    let mut mean = target.no_delta();
    for &index in &averaged {
        add_scaled(&mut mean, 1.0 / averaged.len() as f64, &perturbation.on(target.data().image(index)).change);
    }
    mean
}

/// A perturbation's effect on some images of the attacked class.
pub struct Report {
    pub results: Vec<Classified>,
    /// The perturbed images, in the order of the results.
    pub pictures: Vec<Vec<u8>>,
}

impl Report {
    pub fn new(target: &Target, indices: &[usize], delta: &[f64], cancel: &Cancel) -> Result<Self> {
        let perturbation = target.psi.of(delta.to_vec());
        let perturbed = |index: usize| perturbation.on(target.data().image(index));
        let pictures = indices.iter().map(|&index| perturbed(index).bytes()).collect();
        Ok(Self { results: target.judge(indices, delta, cancel)?, pictures })
    }

    /// Over those of its images that are in a sorted list.
    pub fn score_among(&self, indices: &[usize]) -> Score {
        let is_among = |result: &&Classified| indices.binary_search(&result.index).is_ok();
        Score::of(&self.results.iter().filter(is_among).cloned().collect::<Vec<_>>())
    }

    /// How many images go to each class.
    pub fn destinations(&self, classes: usize) -> Vec<usize> {
        let mut counts = vec![0; classes];
        self.results.iter().for_each(|result| counts[result.predicted] += 1);
        counts
    }
}

/// The share that is not fooled once the perturbed images are rounded to 8 bits, as in a picture file.
pub fn rounded_accuracy(target: &Target, delta: &[f64], cancel: &Cancel) -> Result<f64> {
    Ok(missed(&target.judge_with(target.model(), &target.images, delta, |pixel| scale(unscale(pixel)), cancel)?))
}

/// The most calls of [`strength_curve`] and a [`Transfer`], on this many images each.
pub fn effect_calls(target: &Target, images: usize) -> u64 {
    let transfer = (target.classes().min(TRANSFER_CLASSES) * images).min(target.data().len());
    (STRENGTHS * images.min(target.images.len()) + transfer) as u64
}

/// The scores from no perturbation to twice this one, on at most `images` images.
pub fn strength_curve(target: &Target, delta: &[f64], images: usize, cancel: &Cancel) -> Result<Vec<Score>> {
    let indices = spread(&target.images, images);
    // Through tanh most of the change happens between 0.7 and 1.3.
    let through_tanh = spaced(0.0, 0.6, 4).chain(spaced(0.7, 1.3, 13)).chain(spaced(1.45, 2.0, 4));
    let strengths: Vec<f64> =
        if target.psi.is_additive() { spaced(0.0, 2.0, STRENGTHS).collect() } else { through_tanh.collect() };
    strengths
        .into_iter()
        .map(|strength| Ok(Score::of(&target.judge(&indices, &scaled(delta, strength), cancel)?)))
        .collect()
}

/// What a perturbation does beyond its target.
pub struct Transfer {
    /// The attacked class and the first others that have images.
    pub classes: Vec<ClassEffect>,
    /// The bundled teacher on the attacked class, without and with δ, if it knows these images.
    pub teacher: Option<[Score; 2]>,
}

pub struct ClassEffect {
    pub class: usize,
    /// With its true accuracy under δ.
    pub score: Score,
    /// One of its images that is read as most of them are, and that image with δ.
    pub example: Classified,
    pub picture: Vec<u8>,
}

impl Transfer {
    /// On at most `images` images of each class.
    pub fn new(target: &Target, delta: &[f64], images: usize, cancel: &Cancel) -> Result<Self> {
        let score = |results: Vec<Classified>| Score { accuracy: accuracy(&results), ..Score::of(&results) };
        let mut classes = target.data().labels.clone();
        classes.sort_by_key(|&class| (Some(class) != target.class, class));
        classes.dedup();
        classes.truncate(TRANSFER_CLASSES);
        classes.sort_unstable();
        let of_class = |class| {
            let mut results = target.judge(&spread(&target.data().indices_of(class), images), delta, cancel)?;
            results.sort_by_key(|result| result.predicted);
            let commonest = results.chunk_by(|a, b| a.predicted == b.predicted).max_by_key(|alike| alike.len());
            let example = commonest.expect("a class that has images")[0].clone();
            let picture = target.psi.of(delta.to_vec()).on(target.data().image(example.index)).bytes();
            Ok(ClassEffect { class, score: score(results), example, picture })
        };
        let of_teacher = |delta: &[f64]| {
            target
                .judge_with(&*Cnn::teacher(), &spread(&target.images, images), delta, |pixel| pixel, cancel)
                .map(score)
        };
        let is_alike = target.model().signature() == MNIST;
        let teacher = if is_alike { Some([of_teacher(&target.no_delta())?, of_teacher(delta)?]) } else { None };
        Ok(Self {
            classes: classes.into_iter().map(of_class).collect::<Result<_>>()?,
            teacher: teacher.filter(|[clean, _]| clean.accuracy > 0.8),
        })
    }
}

/// One image before and after.
pub struct Detail {
    pub clean: Vec<u8>,
    pub change: Vec<f64>,
    pub perturbed: Vec<u8>,
    pub logits: [Vec<f32>; 2],
    /// The class of the perturbed image once it is rounded to 8 bits.
    pub saved_class: usize,
    /// The perturbed image as the model got it, and the weights of the logits in its margin.
    input: Vec<f32>,
    weights: Vec<f32>,
}

impl Detail {
    pub const CALLS: u64 = 3;

    pub fn saliency_calls(target: &Target) -> u64 {
        saliency::calls(target.shape())
    }

    /// The gradient of the margin by the perturbed image's pixels. `progress` is told the share done.
    pub fn saliency(&self, target: &Target, cancel: &Cancel, progress: &dyn Fn(f64)) -> Result<Vec<f64>> {
        saliency::of(target.model(), &self.input, &self.weights, cancel, progress)
    }

    /// Without a label, the clean image's predicted class stands for it.
    pub fn new(target: &Target, clean: &[u8], label: Option<usize>, delta: &[f64], cancel: &Cancel) -> Result<Self> {
        let perturbed = target.psi.of(delta.to_vec()).on(clean);
        let input: Vec<f32> = perturbed.input().collect();
        // One at a time, as `zoba classify` takes a picture.
        let classify = |image: &[f32]| classify_all(target.model(), image, cancel);
        let logits = [classify(&classifier::data::scaled(clean))?, classify(&input)?];
        let bytes = perturbed.bytes();
        let weights = classifier::margin_weights(&logits[1], label.unwrap_or(classifier::prediction(&logits[0])));
        Ok(Self {
            clean: clean.to_vec(),
            saved_class: classifier::prediction(&classify(&classifier::data::scaled(&bytes))?),
            change: perturbed.change,
            perturbed: bytes,
            logits,
            input,
            weights,
        })
    }
}
