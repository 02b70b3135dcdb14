//! What a perturbation is and what it does: everything that the Inspect view shows, computed off
//! the window's thread.

pub mod references;
mod subspace;
#[cfg(test)]
mod tests;

pub use subspace::Subspace;

use crate::cancel::Cancel;
use crate::classifier::data::{scale, unscale};
use crate::classifier::{self, cnn, cnn::Cnn};
use crate::engine::{Recording, Task, Trajectory};
use crate::error::Result;
use crate::experiment::Plan;
use crate::oracle::Control;
use crate::problems::attack::{self, Classified, Gain, Target, accuracy, distortion, spread};
use crate::vector::spaced;

/// An accuracy never goes without its distortion.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Score {
    pub distortion: f64,
    pub accuracy: f64,
}

impl Score {
    pub fn of(results: &[Classified]) -> Self {
        Self { distortion: distortion(results), accuracy: accuracy(results) }
    }

    /// From an attack's metrics.
    pub fn among(metric: impl Fn(usize) -> f64) -> Self {
        Self { distortion: metric(attack::DISTORTION), accuracy: metric(attack::ACCURACY) }
    }

    pub fn point(self) -> [f64; 2] {
        [self.distortion, self.accuracy]
    }
}

impl std::fmt::Display for Score {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(
            formatter,
            "{} at distortion {}",
            crate::text::percent(self.accuracy),
            crate::text::short(self.distortion)
        )
    }
}

pub fn scaled(delta: &[f64], strength: f64) -> Vec<f64> {
    delta.iter().map(|value| strength * value).collect()
}

/// A perturbation's effect on some images of the attacked class.
pub struct Report {
    pub delta: Vec<f64>,
    /// The mean of perturbed minus clean, where black to white is 1.
    pub mean_change: Vec<f64>,
    pub results: Vec<Classified>,
    /// The perturbed images, in the order of the results.
    pub pictures: Vec<Vec<u8>>,
}

impl Report {
    pub fn new(target: &Target, indices: &[usize], delta: Vec<f64>, cancel: &Cancel) -> Result<Self> {
        let gain = Gain::new(&delta);
        let mut mean_change = target.no_delta();
        for &index in &target.images {
            let changes = target.psi.change(target.data.image(index), &gain);
            mean_change.iter_mut().zip(changes).for_each(|(mean, change)| *mean += change / target.images.len() as f64);
        }
        let pictures = indices.iter().map(|&index| target.psi.bytes(target.data.image(index), &gain)).collect();
        Ok(Self { results: target.judge(indices, &delta, cancel)?, delta, mean_change, pictures })
    }

    /// Over those of its images that are in a sorted list.
    pub fn score_among(&self, indices: &[usize]) -> Score {
        Score::of(
            &self
                .results
                .iter()
                .filter(|result| indices.binary_search(&result.index).is_ok())
                .cloned()
                .collect::<Vec<_>>(),
        )
    }

    /// How many images go to each class.
    pub fn destinations(&self, classes: usize) -> Vec<usize> {
        let mut counts = vec![0; classes];
        self.results.iter().for_each(|result| counts[classifier::prediction(&result.logits)] += 1);
        counts
    }
}

/// The accuracy once the perturbed images are rounded to 8 bits, as in a picture file.
pub fn rounded_accuracy(target: &Target, delta: &[f64], cancel: &Cancel) -> Result<f64> {
    Ok(accuracy(&target.judge_with(&*target.model, &target.images, delta, |pixel| scale(unscale(pixel)), cancel)?))
}

/// The scores from no perturbation to twice this one, on at most `images` images.
pub fn strength_curve(target: &Target, delta: &[f64], images: usize, cancel: &Cancel) -> Result<Vec<Score>> {
    let indices = spread(&target.images, images);
    // Through tanh most of the change happens between 0.7 and 1.3.
    let strengths = spaced(0.0, 0.6, 4).chain(spaced(0.7, 1.3, 13)).chain(spaced(1.45, 2.0, 4));
    strengths.map(|strength| Ok(Score::of(&target.judge(&indices, &scaled(delta, strength), cancel)?))).collect()
}

/// What a perturbation does beyond its target.
pub struct Transfer {
    /// For each class, the score with δ.
    pub classes: Vec<Score>,
    /// The bundled teacher on the attacked class, without and with δ, if it takes these images.
    pub teacher: Option<[Score; 2]>,
}

impl Transfer {
    /// On at most `images` images of each class.
    pub fn new(target: &Target, delta: &[f64], images: usize, cancel: &Cancel) -> Result<Self> {
        let class =
            |class| Ok(Score::of(&target.judge(&spread(&target.data.indices_of(class), images), delta, cancel)?));
        let teacher = |delta: &[f64]| {
            target
                .judge_with(&*Cnn::teacher(), &spread(&target.images, images), delta, |pixel| pixel, cancel)
                .map(|results| Score::of(&results))
        };
        let is_alike = target.model.signature() == cnn::SIGNATURE;
        Ok(Self {
            classes: (0..target.classes()).map(class).collect::<Result<_>>()?,
            teacher: if is_alike { Some([teacher(&target.no_delta())?, teacher(delta)?]) } else { None },
        })
    }
}

/// One image before and after.
pub struct Detail {
    pub clean: Vec<u8>,
    pub change: Vec<f64>,
    pub perturbed: Vec<u8>,
    pub logits: [Vec<f32>; 2],
    /// The gradient of the margin by the perturbed image's pixels.
    pub saliency: Vec<f64>,
}

impl Detail {
    /// Without a label, the clean image's predicted class stands for it.
    pub fn new(target: &Target, clean: &[u8], label: Option<usize>, delta: &[f64]) -> Result<Self> {
        let gain = Gain::new(delta);
        let both: Vec<f32> =
            clean.iter().copied().map(scale).chain(target.psi.pixels(clean, &gain).map(|pixel| pixel as f32)).collect();
        let mut before = vec![0.0; 2 * target.classes()];
        target.model.classify(&both, &mut before)?;
        let after = before.split_off(target.classes());
        let logits = [before, after];
        let weights = classifier::margin_weights(&logits[1], label.unwrap_or(classifier::prediction(&logits[0])));
        Ok(Self {
            clean: clean.to_vec(),
            change: target.psi.change(clean, &gain).collect(),
            perturbed: target.psi.bytes(clean, &gain),
            logits,
            saliency: target
                .model
                .pixel_gradients(&both[clean.len()..], &weights)?
                .into_iter()
                .map(f64::from)
                .collect(),
        })
    }
}

/// δ from the start to `evals`, replayed, with more frames early on, where more happens.
pub fn forming(task: &Task, plan: &Plan, evals: u64, control: &Control) -> Result<Vec<Vec<f64>>> {
    const FRAMES: usize = 48;
    let mut trajectory = Trajectory::start(task, control)?;
    let frame = |share: f64| {
        trajectory.advance(task, plan, (share * share * evals as f64).round() as u64, Recording::NOTHING, control)?;
        Ok(attack::delta(&trajectory.state.iterates.x, &trajectory.state.iterates.z))
    };
    spaced(0.0, 1.0, FRAMES).map(frame).collect()
}
