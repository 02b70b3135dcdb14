//! The model and the images that an attack's keys name.

use super::keys;
use crate::cancel::Cancel;
use crate::classifier::data::{Contents, Dataset, Expected, MNIST};
use crate::classifier::fit::Fit;
use crate::classifier::{Classifier, Feed, Model};
use crate::error::{Result, bad_input};
use crate::problems::Spec;
use crate::{files, text};
use std::sync::Arc;

#[derive(Clone)]
pub struct Victim {
    /// With the feed before it.
    pub model: Arc<dyn Classifier>,
    pub data: Arc<Dataset>,
    pub feed: Feed,
    pub fit: Fit,
}

fn class_names(spec: &Spec) -> Result<Vec<String>> {
    let Some(path) = spec.path("class_file") else {
        return Ok(spec.words("classes").into_iter().map(String::from).collect());
    };
    Ok(files::read_text(path)?.lines().map(str::trim).filter(|name| !name.is_empty()).map(String::from).collect())
}

fn read_images(spec: &Spec, expected: &Expected) -> Result<Contents> {
    match (spec.path(keys::IMAGES), spec.path(keys::LABELS)) {
        (Some(images), labels) => Contents::read(images, labels, expected),
        (None, Some(_)) => Err(bad_input!("`images` and `labels` go together; `images` is missing")),
        (None, None) => {
            let mnist = Contents::mnist_test();
            let images = mnist.images.fitted(expected.wanted).map_err(|_| {
                bad_input!(
                    "the model takes images of {}, and MNIST's are {}; give it its own with `images`",
                    expected.wanted.nearest(MNIST.shape),
                    MNIST.shape
                )
            })?;
            Ok(Contents { images, ..mnist })
        }
    }
}

impl Victim {
    pub fn open(spec: &Spec) -> Result<Self> {
        let model = Model::open(keys::source(spec))?;
        let feed = keys::feed(spec);
        let Contents { images, labels, names, .. } =
            read_images(spec, &Expected { wanted: model.wanted(), feed: feed.clone() })?;
        let labels_file = spec.path(keys::LABELS).or(spec.path(keys::IMAGES));
        let place = labels_file.map_or("MNIST, as no `images` are given".into(), |path| path.display().to_string());
        let labels =
            labels.ok_or_else(|| bad_input!("`images` and `labels` go together, and {place} holds no labels"))?;
        let names = Some(class_names(spec)?).filter(|given| !given.is_empty()).unwrap_or(names);

        let layout = spec.text("layout").and_then(keys::layout).unwrap_or(images.stored.layout);
        let model = model.classifier(images.shape, layout, &Cancel::default())?;
        let data =
            Dataset::labelled(images, &labels, model.signature().classes, names).map_err(|error| error.at(place))?;
        Self::new(model, data, feed)
    }

    /// `model` is without the feed.
    pub fn new(model: Arc<dyn Classifier>, data: Dataset, feed: Feed) -> Result<Self> {
        let fit = Fit::examine(&model, &feed, &data, &Cancel::default())?;
        Ok(Self { model: feed.before(model)?, data: Arc::new(data), feed, fit })
    }

    pub fn clean_accuracy(&self) -> String {
        let Fit { accuracy, images, .. } = self.fit;
        let covered = if images == self.data.len() { format!("all {images}") } else { format!("{images} of the") };
        format!("Clean accuracy: {} on {covered} images", text::percent(accuracy))
    }

    /// Why that is poor, if it is.
    pub fn advice(&self) -> Option<String> {
        self.fit.advice(|other| keys::spell(&self.feed, other))
    }
}
