//! Whether a model knows its clean images and, if not, the likely cause.

use super::data::{Dataset, scaled, spread};
use super::{Classifier, Feed, Gated, ImageShape, classify_all, images_in_memory, prediction};
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::text;
use crate::vector::{distance, mean, norm};
use std::collections::HashMap;

/// Below this accuracy the other feeds are tried.
const GOOD: f64 = 0.95;
/// Below this one it is poor, whether or not another feed does better.
const POOR: f64 = 0.6;
/// The most images from which an accuracy is taken.
const SAMPLE: usize = 1000;
/// The most images of each round of trials, and the most feeds that go on to the next.
const ROUNDS: [(usize, usize); 3] = [(12, 16), (60, 5), (SAMPLE, 1)];
/// For an accuracy that is not poor, the trials take no more images than it did, or than this.
const MILD_SEARCH: u64 = 120;
/// A feed is a cure if it takes away this share of the errors.
const CURED: f64 = 0.25;
/// Large images get fewer.
const MOST_VALUES: usize = 8_000_000;

/// The images that [`depends_on_batch`] takes.
pub const BATCH_CHECK_IMAGES: u64 = 6;

/// The means and deviations in common use, the plainest first.
const SCALINGS: [(&[f64], &[f64]); 8] = [
    (&[0.0], &[1.0]),
    (&[0.5], &[1.0]),
    (&[0.5], &[0.5]),
    // Bytes as they are.
    (&[0.0], &[1.0 / 255.0]),
    // MNIST, CIFAR-10, ImageNet, and ImageNet as Caffe has it.
    (&[0.1307], &[0.3081]),
    (&[0.4914, 0.4822, 0.4465], &[0.2471, 0.2435, 0.2616]),
    (&[0.485, 0.456, 0.406], &[0.229, 0.224, 0.225]),
    (&[0.4076, 0.458, 0.485], &[1.0 / 255.0]),
];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Fit {
    pub accuracy: f64,
    /// How many images that is of.
    pub images: usize,
    pub doubt: Option<Doubt>,
    /// The images that trying other feeds took.
    pub searched: u64,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Doubt {
    /// This feed gives this accuracy.
    Feed(Feed, f64),
    /// The model tells the classes apart, and numbers them otherwise: a label, and its usual prediction.
    Numbering(String, usize),
    Unexplained,
    /// It is poor, and there were too few calls to look for the cause.
    Unsearched,
    /// Nearly all of some images without labels are given one class.
    OneClass,
    /// An image's scores change with the other images in its batch.
    BatchStatistics,
}

pub struct Examiner<'a> {
    pub model: &'a Gated,
    pub feed: &'a Feed,
    pub data: &'a Dataset,
    /// The predictions that are known already, by image.
    pub known: HashMap<usize, usize>,
    /// The most images for the accuracy, and for trying other feeds.
    pub sample: u64,
    pub search: u64,
    /// Whether the model was promised its pixels in the feed's range, so that no other scaling may be tried.
    pub keeps_scaling: bool,
    pub cancel: &'a Cancel,
}

pub fn predictions(model: &Gated, data: &Dataset, indices: &[usize], cancel: &Cancel) -> Result<Vec<usize>> {
    let mut predictions = Vec::new();
    for part in indices.chunks(images_in_memory(data.shape)) {
        let images: Vec<f32> = part.iter().flat_map(|&index| scaled(data.image(index))).collect();
        predictions.extend(classify_all(model, &images, cancel)?.chunks(data.classes.count).map(prediction));
    }
    Ok(predictions)
}

/// Asks for one image twice beside a second, which shows the model's noise, and then beside a third.
pub fn depends_on_batch(model: &Gated, data: &Dataset, cancel: &Cancel) -> Result<bool> {
    /// Far too small to change a score, but an image that is known would not be sent again.
    const NUDGE: f32 = 1e-6;
    /// A change counts if it is this many times the noise, and this share of the scores.
    const OVER_NOISE: f64 = 100.0;
    const LEAST_CHANGE: f64 = 1e-3;
    let [image, second, third] = sample(data, 3)[..] else { return Ok(false) };
    let scores = |other: usize, nudges: f32| -> Result<Vec<f64>> {
        let mut images = [image, other].map(|index| scaled(data.image(index)));
        images.iter_mut().for_each(|pixels| pixels[0] -= (nudges * NUDGE).copysign(pixels[0]));
        let mut logits = vec![0.0; 2 * data.classes.count];
        model.classify(&images.concat(), &mut logits, cancel)?;
        Ok(logits[..data.classes.count].iter().copied().map(f64::from).collect())
    };
    let [first, again, elsewhere] = [scores(second, 1.0)?, scores(second, 2.0)?, scores(third, 3.0)?];
    Ok(distance(&first, &elsewhere) > OVER_NOISE * distance(&first, &again) + LEAST_CHANGE * norm(&first))
}

fn accuracy(data: &Dataset, indices: &[usize], predictions: &[usize]) -> f64 {
    mean(indices.iter().zip(predictions).map(|(&index, &predicted)| f64::from(data.labels[index] == predicted)))
}

/// Evenly from each class, so that no order of the file can hide one.
fn sample(data: &Dataset, count: usize) -> Vec<usize> {
    let mut all: Vec<usize> = (0..data.len()).collect();
    all.sort_by_key(|&index| data.labels[index]);
    spread(&all, count.min(MOST_VALUES / data.shape.values()))
}

/// The data's own mean and deviation in each channel.
fn own_scaling(data: &Dataset) -> (Vec<f64>, Vec<f64>) {
    let indices = sample(data, 500);
    let of_channel = |channel: usize| {
        let bytes =
            || indices.iter().flat_map(|&index| data.image(index)[channel..].iter().step_by(data.shape.channels));
        let shares = || bytes().map(|&byte| f64::from(byte) / 255.0);
        let centre = mean(shares());
        (text::rounded(centre, 3), text::rounded(mean(shares().map(|share| (share - centre).powi(2))).sqrt(), 3))
    };
    (0..data.shape.channels).map(of_channel).unzip()
}

/// Those with the fewest changes first, and `given` before its like.
fn feeds(given: &Feed, data: &Dataset) -> Vec<Feed> {
    let ImageShape { channels, .. } = data.shape;
    let usual = SCALINGS.map(|(mean, std)| (mean.to_vec(), std.to_vec()));
    let scalings = [(given.mean.clone(), given.std.clone())].into_iter().chain(usual).chain([own_scaling(data)]);
    let mut feeds: Vec<Feed> = Vec::new();
    for (mean, std) in scalings {
        for switches in 0..if channels == 1 { 4 } else { 8 } {
            let [invert, transpose, bgr] = [1, 2, 4].map(|bit| switches & bit != 0);
            let feed = Feed { mean: mean.clone(), std: std.clone(), invert, transpose, bgr };
            if feed.check(data.shape).is_ok() && !feeds.contains(&feed) {
                feeds.push(feed);
            }
        }
    }
    feeds.sort_by_key(|feed| [feed.invert, feed.transpose, feed.bgr].into_iter().filter(|&is_on| is_on).count());
    feeds
}

/// Whether it differs in one respect at most: its scaling, or one switch.
fn is_near(feed: &Feed, given: &Feed) -> bool {
    let scaling = (&feed.mean, &feed.std) != (&given.mean, &given.std);
    let changes = [scaling, feed.invert != given.invert, feed.transpose != given.transpose, feed.bgr != given.bgr];
    changes.into_iter().filter(|&is_changed| is_changed).count() <= 1
}

/// A label that is mostly given another class, if giving each its commonest class would mend the accuracy.
fn other_numbering(data: &Dataset, indices: &[usize], predictions: &[usize]) -> Option<Doubt> {
    let mut counts: HashMap<(usize, usize), usize> = HashMap::new();
    for (&index, &predicted) in indices.iter().zip(predictions) {
        *counts.entry((data.labels[index], predicted)).or_default() += 1;
    }
    let mut pairs: Vec<_> = counts.into_iter().collect();
    pairs.sort_by_key(|&(pair, count)| (std::cmp::Reverse(count), pair));
    let mut matched: Vec<(usize, usize)> = Vec::new();
    let mut explained = 0;
    for ((label, class), count) in pairs {
        if count > 1 && matched.iter().all(|pair| pair.0 != label && pair.1 != class) {
            matched.push((label, class));
            explained += count;
        }
    }
    let gain = explained as f64 / indices.len() as f64 - accuracy(data, indices, predictions);
    let (label, class) = matched.iter().find(|pair| pair.0 != pair.1)?;
    let is_clear = matched.len() > 1 && gain > 0.1 && explained as f64 > 0.8 * indices.len() as f64;
    is_clear.then(|| Doubt::Numbering(data.classes.name(*label), *class))
}

impl Examiner<'_> {
    pub fn examine(mut self) -> Result<Fit> {
        let mut indices = sample(self.data, self.sample.clamp(1, SAMPLE as u64) as usize);
        if self.sample < self.known.len() as u64 {
            indices = self.known.keys().copied().collect();
            indices.sort_unstable();
        }
        let unknown: Vec<usize> = indices.iter().copied().filter(|index| !self.known.contains_key(index)).collect();
        let fresh = predictions(&self.model.fed(self.feed)?, self.data, &unknown, self.cancel)?;
        self.known.extend(unknown.into_iter().zip(fresh));
        let accuracy = self.given_accuracy(&indices);
        let mut fit = Fit { accuracy, images: indices.len(), ..Fit::default() };
        if accuracy < GOOD {
            let cure = self.cure(&indices, accuracy < POOR, &mut fit.searched)?;
            let predictions: Vec<usize> = indices.iter().map(|index| self.known[index]).collect();
            let otherwise = if fit.searched == 0 { Doubt::Unsearched } else { Doubt::Unexplained };
            fit.doubt = cure.or_else(|| other_numbering(self.data, &indices, &predictions));
            fit.doubt = fit.doubt.or((accuracy < POOR).then_some(otherwise));
        }
        Ok(fit)
    }

    fn given_accuracy(&self, indices: &[usize]) -> f64 {
        mean(indices.iter().map(|index| f64::from(self.known[index] == self.data.labels[*index])))
    }

    /// The early rounds try the images that are misread, where a better feed shows soonest. The last takes a fair sample.
    fn cure(&self, indices: &[usize], is_poor: bool, spent: &mut u64) -> Result<Option<Doubt>> {
        let allowed = if is_poor { self.search } else { self.search.min(MILD_SEARCH.max(indices.len() as u64)) };
        let mut others = feeds(self.feed, self.data);
        others.retain(|feed| !self.keeps_scaling || (&feed.mean, &feed.std) == (&self.feed.mean, &self.feed.std));
        let may_try_all = is_poor && allowed >= 9 * others.len() as u64;
        others.retain(|feed| feed != self.feed && (may_try_all || is_near(feed, self.feed)));
        let mut field: Vec<(usize, Feed, f64)> =
            others.into_iter().enumerate().map(|(place, feed)| (place, feed, 0.0)).collect();
        let misread: Vec<usize> =
            indices.iter().copied().filter(|index| self.known[index] != self.data.labels[*index]).collect();
        let mut tried = Vec::new();
        for (round, (most, kept)) in ROUNDS.into_iter().enumerate() {
            let affordable = (allowed - *spent) / ((ROUNDS.len() - round) * field.len()).max(1) as u64;
            tried = spread(if kept == 1 { indices } else { &misread }, affordable.min(most as u64) as usize);
            if affordable < 2 {
                return Ok(None);
            }
            for (_, feed, score) in &mut field {
                *score = match predictions(&self.model.fed(feed)?, self.data, &tried, self.cancel) {
                    // A program may overflow or crash on numbers that it was never meant to get.
                    Err(Error::Failed(_)) => 0.0,
                    predictions => accuracy(self.data, &tried, &predictions?),
                };
            }
            *spent += (tried.len() * field.len()) as u64;
            // A plainer feed wins unless the other is ahead by more than chance.
            let best = field.iter().map(|entry| entry.2).fold(0.0, f64::max);
            let slack = ((1.0 - best) / tried.len() as f64).sqrt();
            let standing = |score: f64| score.min(best - slack);
            field.sort_by(|a, b| standing(b.2).total_cmp(&standing(a.2)).then(a.0.cmp(&b.0)));
            field.truncate(kept.min(field.len().div_ceil(3)));
            if best < CURED {
                return Ok(None);
            }
        }
        let ((_, feed, better), given) = (field.remove(0), self.given_accuracy(&tried));
        let mended = (better - given) * tried.len() as f64;
        let is_cure = better >= POOR && mended >= 3.0 && 1.0 - better < (1.0 - CURED) * (1.0 - given);
        Ok(is_cure.then_some(Doubt::Feed(feed, better)))
    }
}

impl Fit {
    /// Without labels, only a model that reads everything alike gives itself away.
    pub fn unlabelled(mut predictions: Vec<usize>) -> Self {
        predictions.sort_unstable();
        let (images, commonest) =
            (predictions.len(), predictions.chunk_by(usize::eq).map(<[_]>::len).max().unwrap_or(0));
        let is_one_class = images >= 20 && 10 * commonest > 9 * images;
        Self { accuracy: 1.0, images, doubt: is_one_class.then_some(Doubt::OneClass), searched: 0 }
    }

    /// What the search for a better feed has cost.
    pub fn expense(&self) -> Option<String> {
        (self.searched > 0).then(|| format!("Trying other scalings took {} more images.", text::grouped(self.searched)))
    }

    /// The doubt in words. `spell` writes a feed as the user would give it.
    pub fn advice(&self, spell: impl Fn(&Feed) -> String) -> Option<String> {
        Some(match self.doubt.as_ref()? {
            Doubt::Feed(feed, accuracy) => {
                let causes = [
                    (feed.invert, "inverted"),
                    (feed.transpose, "transposed"),
                    (feed.bgr, "in the other order of colours"),
                ];
                let causes: Vec<&str> = causes.into_iter().filter(|cause| cause.0).map(|cause| cause.1).collect();
                let cause = if causes.is_empty() { "scaled otherwise".into() } else { causes.join(" and ") };
                format!(
                    "The model seems to want its images {cause}: with {} it gets {}.",
                    spell(feed),
                    text::percent(*accuracy)
                )
            }
            Doubt::Numbering(label, class) => format!(
                "The model seems to number its classes otherwise than the labels: to it, most images labelled {label} are \
                 class {class}. Labels that are names can be put in its order with `classes`."
            ),
            Doubt::Unexplained => {
                "The model hardly knows these images, and no usual scaling, inversion or transposition \
                helps. Are they and their labels the right ones for it?"
                    .into()
            }
            Doubt::OneClass => {
                "The model gives nearly all of these images one class. Unless that is right, check `mean` and `std`."
                    .into()
            }
            Doubt::BatchStatistics => "An image's scores change with the other images in its batch, as they do under \
                batch normalisation in training mode. That undoes much of a change that all images share. Make the model use \
                its stored statistics, as PyTorch's eval() does."
                .into(),
            Doubt::Unsearched => "The model hardly knows these images. Check `mean` and `std`, as too few calls were \
                left to try others."
                .into(),
        })
    }
}
