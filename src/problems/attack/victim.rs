//! The model and the images that an attack's keys name.

use super::keys;
use crate::calls::{self, Answers, Columns};
use crate::classifier::data::{Contents, Dataset, Expected, Labels, MNIST};
use crate::classifier::fit::{self, Doubt, Examiner, Fit};
use crate::classifier::{self, Classifier, Feed, Gated, Model, TRIAL_IMAGES};
use crate::error::{Result, bad_input, require};
use crate::problems::{BuildContext, Spec, command};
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
    /// If not, the model's own predictions stand in, once a [`Target`](super::Target) has been made.
    pub is_labelled: bool,
    /// On what was left out, guessed or chosen for the user.
    pub notes: Vec<String>,
    /// Whether an image's scores change with its batch. Only a program is checked, if calls can be spared.
    pub depends_on_batch: Option<bool>,
    /// A function in Python is promised its pixels in one range.
    keeps_scaling: bool,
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
    context: &BuildContext,
) -> Result<Option<Arc<Answers>>> {
    let (mut parts, is_program) = match keys::source(spec) {
        classifier::Source::Bundled => return Ok(None),
        classifier::Source::Program(launch) => (launch.identity(), true),
        classifier::Source::File(path, _) => {
            let read = |path: std::path::PathBuf| files::read(&path, limits::MODEL_FILE_BYTES).ok();
            (classifier::files_behind(path).into_iter().filter_map(read).collect(), false)
        }
    };
    let signature = model.signature();
    parts.push(format!("{} {layout:?} {:?}", signature.shape, keys::class(spec, keys::OUTPUT)).into_bytes());
    let source = calls::Source::new(&parts, Columns::Scores { classes: signature.classes }, is_program);
    context.counter.open(source, spec.path(command::EVALUATIONS.key)).map(Some)
}

impl Victim {
    pub fn open(spec: &Spec, context: &BuildContext) -> Result<Self> {
        let model = Model::open(keys::source(spec))?;
        let size = spec.optional(keys::SIZE).map(|side| side as usize);
        let (expected, mut notes) = model.expected(spec.path(keys::IMAGES), keys::feed(spec), size)?;
        let Contents { images, labels, names, notes: on_images, .. } = read_images(spec, &expected)?;
        notes.extend(on_images);
        let labels_file = spec.path(keys::LABELS).or(spec.path(keys::IMAGES));
        let place = labels_file.map_or("MNIST, as no `images` are given".into(), |path| path.display().to_string());
        let is_labelled = labels.is_some();
        let labels = labels.unwrap_or_else(|| Labels::Numbers(vec![0; images.len()]));
        let names = Some(class_names(spec)?).filter(|given| !given.is_empty()).unwrap_or(names);

        let layout = spec.text("layout").and_then(keys::layout).unwrap_or(images.stored.layout);
        if spec.program().is_some() {
            context.counter.admit(TRIAL_IMAGES as u64, None)?;
        }
        let model = model.classifier(images.shape, layout, &context.cancel)?;
        let gated = Gated::new(model.clone(), answers(spec, &*model, layout, context)?).fed(&expected.feed)?;
        let predict = |data: &Dataset, indices: &[usize]| fit::predictions(&gated, data, indices, &context.cancel);
        let (data, note) = Dataset::labelled_by(images, &labels, model.signature().classes, names, predict)
            .map_err(|error| error.at(place))?;
        notes.extend(note);
        let is_checked = spec.program().is_some() && context.policy.checking_calls() >= 2 * fit::BATCH_CHECK_IMAGES;
        let depends_on_batch = is_checked.then(|| fit::depends_on_batch(&gated, &data, &context.cancel)).transpose()?;
        Ok(Self {
            is_labelled,
            notes,
            depends_on_batch,
            keeps_scaling: spec.is_hosted(),
            ..Self::new(&gated, data, expected.feed)?
        })
    }

    pub fn new(model: &Gated, data: Dataset, feed: Feed) -> Result<Self> {
        Ok(Self {
            model: model.fed(&feed)?,
            data: Arc::new(data),
            feed,
            fit: Fit::default(),
            is_labelled: true,
            notes: Vec::new(),
            depends_on_batch: None,
            keeps_scaling: false,
        })
    }

    /// With its clean accuracy, and the cause if that is poor. `known` has predictions for clean images.
    pub fn examined(self, known: HashMap<usize, usize>, context: &BuildContext) -> Result<Self> {
        let spare = if self.model.is_users_own() { context.policy.checking_calls() } else { u64::MAX };
        let sample = if context.policy.cap.is_some() { spare } else { u64::MAX };
        // No other scaling would be the cure then.
        let cause = (self.depends_on_batch == Some(true)).then_some(Doubt::BatchStatistics);
        let search = if cause.is_some() { 0 } else { spare };
        let Self { model, feed, data, .. } = &self;
        let fit = match self.is_labelled {
            true => Examiner {
                model,
                feed,
                data,
                known,
                sample,
                search,
                keeps_scaling: self.keeps_scaling,
                cancel: &context.cancel,
            }
            .examine()?,
            false => Fit::unlabelled(known.into_values().collect()),
        };
        Ok(Self { fit: Fit { doubt: cause.or(fit.doubt), ..fit }, ..self })
    }

    /// The images that its checks took, besides the clean ones.
    pub fn checking_calls(&self) -> u64 {
        TRIAL_IMAGES as u64 + self.fit.searched + self.depends_on_batch.map_or(0, |_| fit::BATCH_CHECK_IMAGES)
    }

    pub fn clean_accuracy(&self) -> String {
        if !self.is_labelled {
            return "The images have no labels, so the model's own predictions stand in, and its scaling is unchecked"
                .into();
        }
        let Fit { accuracy, images, .. } = self.fit;
        let covered = if images == self.data.len() { format!("all {images}") } else { format!("{images} of the") };
        format!("Clean accuracy: {} on {covered} images", text::percent(accuracy))
    }

    /// Why that is poor, if it is.
    pub fn advice(&self) -> Option<String> {
        self.fit.advice(|other| keys::spell(&self.feed, other))
    }
}
