//! The model and the images that an attack's keys name.

use super::keys;
use crate::classifier::data::{Contents, Dataset, Expected, MNIST};
use crate::classifier::fit::{Examiner, Fit};
use crate::classifier::{self, Classifier, Feed, Gated, Model, TRIAL_IMAGES};
use crate::door::{self, Answers, Columns};
use crate::error::{Result, bad_input, require};
use crate::problems::{Funds, Spec, command};
use crate::{files, limits, text};
use std::collections::HashMap;
use std::sync::Arc;

#[derive(Clone)]
pub struct Victim {
    /// With the feed before it.
    pub model: Gated,
    pub data: Arc<Dataset>,
    pub feed: Feed,
    /// Empty until it is [examined](Self::examined).
    pub fit: Fit,
}

fn class_names(spec: &Spec) -> Result<Vec<String>> {
    let Some(path) = spec.path("class_file") else {
        return Ok(spec.words("classes").into_iter().map(String::from).collect());
    };
    let text = files::read_text(path)?;
    let names: Vec<String> = text.lines().map(str::trim).filter(|name| !name.is_empty()).map(String::from).collect();
    require!(!names.is_empty(), "`class_file` {} is empty; it needs one name on each line", path.display());
    Ok(names)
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

/// What is known of a user's model or program. The bundled model has none.
fn answers(
    spec: &Spec,
    model: &dyn Classifier,
    layout: classifier::Layout,
    funds: &Funds,
) -> Result<Option<Arc<Answers>>> {
    let (mut parts, is_program) = match keys::source(spec) {
        classifier::Source::Bundled => return Ok(None),
        classifier::Source::Program(launch) => (launch.identity(), true),
        classifier::Source::File(path) => {
            let read = |path: std::path::PathBuf| files::read(&path, limits::MODEL_FILE_BYTES).ok();
            (classifier::files_behind(path).into_iter().filter_map(read).collect(), false)
        }
    };
    let signature = model.signature();
    parts.push(format!("{} {layout:?}", signature.shape).into_bytes());
    let source = door::Source::new(&parts, Columns::Scores { classes: signature.classes }, is_program);
    funds.door.open(source, spec.path(command::EVALUATIONS.key)).map(Some)
}

impl Victim {
    pub fn open(spec: &Spec, funds: &Funds) -> Result<Self> {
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
        if spec.program().is_some() {
            funds.door.admit(TRIAL_IMAGES as u64, None)?;
        }
        let model = model.classifier(images.shape, layout, &funds.cancel)?;
        let data =
            Dataset::labelled(images, &labels, model.signature().classes, names).map_err(|error| error.at(place))?;
        let answers = answers(spec, &*model, layout, funds)?;
        Self::new(&Gated::new(model, answers), data, feed)
    }

    pub fn new(model: &Gated, data: Dataset, feed: Feed) -> Result<Self> {
        Ok(Self { model: model.fed(&feed)?, data: Arc::new(data), feed, fit: Fit::default() })
    }

    /// With its clean accuracy, and the cause if that is poor. `known` has predictions for clean images.
    pub fn examined(self, known: HashMap<usize, usize>, funds: &Funds) -> Result<Self> {
        let search = if self.model.is_users_own() { funds.spare_calls } else { u64::MAX };
        let sample = if funds.is_capped { search } else { u64::MAX };
        let Self { model, feed, data, .. } = &self;
        let fit = Examiner { model, feed, data, known, sample, search, cancel: &funds.cancel }.examine()?;
        Ok(Self { fit, ..self })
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
