//! Whether a model knows its clean images and, if not, the likely cause.

use super::data::{Dataset, scaled, spread};
use super::{Classifier, Feed, ImageShape, classify_all, images_in_memory, prediction};
use crate::cancel::Cancel;
use crate::error::Result;
use crate::text;
use crate::vector::mean;
use std::collections::HashMap;
use std::sync::Arc;

/// Below this accuracy the other feeds are tried.
const GOOD: f64 = 0.95;
/// Below this one it is poor, whether or not another feed does better.
const POOR: f64 = 0.6;
/// The images of each round of trials, and the feeds that go on to the next.
const ROUNDS: [(usize, usize); 3] = [(12, 16), (60, 5), (1000, 1)];
/// Large images get fewer.
const MOST_VALUES: usize = 8_000_000;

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

#[derive(Clone, Debug, PartialEq)]
pub struct Fit {
    pub accuracy: f64,
    /// How many images that is of.
    pub images: usize,
    pub doubt: Option<Doubt>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Doubt {
    /// This feed gives this accuracy.
    Feed(Feed, f64),
    /// The model tells the classes apart, and numbers them otherwise: a label, and its usual prediction.
    Numbering(String, usize),
    Unexplained,
}

fn predictions(model: &dyn Classifier, data: &Dataset, indices: &[usize], cancel: &Cancel) -> Result<Vec<usize>> {
    let mut predictions = Vec::new();
    for part in indices.chunks(images_in_memory(data.shape)) {
        let images: Vec<f32> = part.iter().flat_map(|&index| scaled(data.image(index))).collect();
        predictions.extend(classify_all(model, &images, cancel)?.chunks(data.classes.count).map(prediction));
    }
    Ok(predictions)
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

/// Poor feeds drop out after a few images.
fn best_feed(model: &Arc<dyn Classifier>, given: &Feed, data: &Dataset, cancel: &Cancel) -> Result<(Feed, f64)> {
    let mut field: Vec<(usize, Feed, f64)> =
        feeds(given, data).into_iter().enumerate().map(|(place, feed)| (place, feed, 0.0)).collect();
    for (images, kept) in ROUNDS {
        let indices = sample(data, images);
        for (_, feed, score) in &mut field {
            *score = accuracy(data, &indices, &predictions(&*feed.before(model.clone())?, data, &indices, cancel)?);
        }
        // A plainer feed wins unless the other is ahead by more than chance.
        let best = field.iter().map(|entry| entry.2).fold(0.0, f64::max);
        let slack = ((1.0 - best) / indices.len() as f64).sqrt();
        let standing = |score: f64| score.min(best - slack);
        field.sort_by(|a, b| standing(b.2).total_cmp(&standing(a.2)).then(a.0.cmp(&b.0)));
        field.truncate(kept);
    }
    let (_, feed, score) = field.remove(0);
    Ok((feed, score))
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

impl Fit {
    /// `model` is without the feed.
    pub fn examine(model: &Arc<dyn Classifier>, feed: &Feed, data: &Dataset, cancel: &Cancel) -> Result<Self> {
        let indices = sample(data, ROUNDS[ROUNDS.len() - 1].0);
        let predictions = predictions(&*feed.before(model.clone())?, data, &indices, cancel)?;
        let accuracy = accuracy(data, &indices, &predictions);
        let mut fit = Self { accuracy, images: indices.len(), doubt: None };
        if accuracy < GOOD {
            let (other, better) = best_feed(model, feed, data, cancel)?;
            let mended = (better - accuracy) * indices.len() as f64;
            let is_cure = better >= POOR && mended >= 3.0 && 1.0 - better < 0.75 * (1.0 - accuracy);
            fit.doubt = is_cure.then_some(Doubt::Feed(other, better));
            fit.doubt = fit.doubt.or_else(|| other_numbering(data, &indices, &predictions));
            fit.doubt = fit.doubt.or((accuracy < POOR).then_some(Doubt::Unexplained));
        }
        Ok(fit)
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
        })
    }
}
