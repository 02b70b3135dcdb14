//! `zoba classify`.

use super::flags;
use super::{Threads, console};
use crate::cancel::Cancel;
use crate::classifier::data::{Contents, Dataset, Images};
use crate::classifier::fit::Examiner;
use crate::classifier::{self, Classifier, Feed, Gated, Model, Source, classify_in_groups, prediction};
use crate::error::{Result, bad_input};
use crate::files::{self, npy};
use crate::problems::attack::{Psi, Transform, keys};
use crate::problems::number;
use crate::store::perturbation::{self, Loaded};
use clap::builder::PossibleValuesParser;
use std::ops::Range;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Options {
    /// A picture; an NPY, NPZ, CSV or IDX file; or a folder of pictures, with a subfolder for each class
    #[arg(value_parser = flags::path())]
    images: PathBuf,
    /// The labels, if they do not come with the images. With labels it prints the accuracy, not each prediction
    #[arg(long, value_name = "FILE", value_parser = flags::path())]
    labels: Option<PathBuf>,
    /// An ONNX or safetensors file [default: the bundled student]
    #[arg(long, value_name = "FILE", value_parser = flags::path())]
    model: Option<PathBuf>,
    /// Which of an ONNX model's outputs holds the scores, by its name or its number from 0
    #[arg(long, value_name = "NAME")]
    output: Option<String>,
    /// The side of the square to which pictures are brought, where the model leaves that free [default: 224]
    #[arg(long, value_name = "N", value_parser = flags::count(1, 1000))]
    size: Option<u64>,
    /// The model sees (byte/255 − mean)/std; one number, or one for each channel, as in 0.49,0.48,0.45 [default: 0.5]
    #[arg(long, value_name = "M", allow_hyphen_values = true)]
    mean: Option<String>,
    /// See --mean [default: 1]
    #[arg(long, value_name = "S", allow_hyphen_values = true)]
    std: Option<String>,
    /// The model sees black and white swapped
    #[arg(long)]
    invert: bool,
    /// The model sees rows and columns swapped
    #[arg(long)]
    transpose: bool,
    /// The model sees red and blue swapped
    #[arg(long)]
    bgr: bool,
    /// The order of colours, for a model whose input does not tell it
    #[arg(long, default_value = keys::LAYOUTS[0], value_parser = PossibleValuesParser::new(keys::LAYOUTS))]
    layout: String,
    /// The names of the classes in the model's order, with commas between them
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    classes: Vec<String>,
    /// Apply this saved perturbation first, by the formula that lies beside it
    #[arg(long, value_name = "FILE", value_parser = flags::path())]
    delta: Option<PathBuf>,
    /// How to apply it, in place of that formula
    #[arg(long, requires = "delta", value_parser = PossibleValuesParser::new(["add", "tanh"]))]
    transform: Option<String>,
    /// Write the logits, a row for each image, here
    #[arg(long, value_name = "OUT.npy", value_parser = flags::path())]
    logits: Option<PathBuf>,
    #[command(flatten)]
    threads: Threads,
}

pub fn logits(model: &dyn Classifier, images: &Images, loaded: Option<&Loaded>) -> Result<Vec<f32>> {
    let len = images.shape.values();
    let perturbation = loaded.map(|loaded| loaded.psi.of(loaded.delta.clone()));
    let inputs = |range: Range<usize>| match &perturbation {
        Some(perturbation) => {
            let perturbed =
                images.bytes[range.start * len..range.end * len].chunks(len).map(|image| perturbation.on(image));
            perturbed.flat_map(|image| image.input().collect::<Vec<_>>()).collect()
        }
        None => images.scaled(range),
    };
    classify_in_groups(model, images.len(), inputs)
}

pub fn accuracy_line(logits: &[f32], labels: &[usize]) -> String {
    let predictions = logits.chunks(logits.len() / labels.len()).map(prediction);
    let correct = predictions.zip(labels).filter(|&(predicted, &label)| predicted == label).count();
    format!("accuracy {:.2}% ({correct} of {})", 100.0 * correct as f64 / labels.len() as f64, labels.len())
}

/// One number or three, with or without brackets.
fn channels(flag: &str, typed: Option<&str>, default: Vec<f64>) -> Result<Vec<f64>> {
    let Some(typed) = typed else { return Ok(default) };
    let words: Vec<&str> = typed.split([',', ';', ' ', '[', ']', '(', ')']).filter(|word| !word.is_empty()).collect();
    let words = if words.len() == 3 { words } else { vec![typed.trim_matches(['[', ']', '(', ')'])] };
    words.into_iter().map(|word| Ok(number(flag, &word.into())?)).collect()
}

/// Such as "--mean 0 --std 1".
fn flags(from: &Feed, to: &Feed) -> String {
    let flag = |(key, value): (&str, toml::Value)| match value.as_bool() {
        Some(true) => format!("--{key}"),
        Some(false) => format!("no --{key}"),
        None => format!("--{key} {}", value.to_string().replace(['[', ']', ' '], "")),
    };
    keys::feed_changes(from, to).into_iter().map(flag).collect::<Vec<_>>().join(" ")
}

impl Options {
    pub fn execute(&self) -> Result<()> {
        self.threads.install(|| self.classify())
    }

    fn feed(&self) -> Result<Feed> {
        let usual = Feed::default();
        Ok(Feed {
            mean: channels("--mean", self.mean.as_deref(), usual.mean)?,
            std: channels("--std", self.std.as_deref(), usual.std)?,
            invert: self.invert,
            transpose: self.transpose,
            bgr: self.bgr,
        })
    }

    fn perturbation(&self, images: &Images) -> Result<Option<Loaded>> {
        let Some(path) = &self.delta else { return Ok(None) };
        let mut loaded = perturbation::load(path, images.shape, images.stored.layout)?;
        match self.transform.as_deref() {
            Some("add") => loaded.psi = Psi::new(Transform::Add, None),
            Some(_) => loaded.psi = Psi::new(Transform::Tanh { clamp: Psi::USUAL_CLAMP }, None),
            None => {
                loaded.remark().iter().for_each(|remark| console::note(format!("{remark} --transform says otherwise.")))
            }
        }
        Ok(Some(loaded))
    }

    fn classify(&self) -> Result<()> {
        let model =
            Model::open(self.model.as_deref().map_or(Source::Bundled, |path| Source::File(path, self.output.clone())))?;
        let (expected, on_model) =
            model.expected(Some(&self.images), self.feed()?, self.size.map(|side| side as usize))?;
        let Contents { images, labels, names, pictures, notes } =
            Contents::read(&self.images, self.labels.as_deref(), &expected)?;
        on_model.iter().chain(&notes).for_each(console::note);
        let feed = expected.feed;
        let loaded = self.perturbation(&images)?;
        let layout = keys::layout(&self.layout).unwrap_or(images.stored.layout);
        let unfed = model.classifier(images.shape, layout, &Cancel::default())?;
        let model = feed.before(unfed.clone())?;
        let count = model.signature().classes;
        let names = if self.classes.is_empty() { names } else { self.classes.clone() };
        let classes = classifier::data::Classes::named(count, names.clone())?;

        let logits = logits(&*model, &images, loaded.as_ref())?;
        if let Some(place) = logits.iter().position(|logit| logit.is_nan()) {
            return Err(bad_input!("the model gives NaN for image {}; are --mean and --std right?", place / count + 1));
        }
        if let Some(path) = &self.logits {
            if path.exists() {
                console::note(format!("Replacing {}.", path.display()));
            }
            files::write(path, &npy::encode(&[images.len(), count], &logits))?;
        }
        let Some(labels) = labels else {
            let predictions = logits.chunks(count).map(|logits| classes.name(prediction(logits)));
            let files =
                pictures.iter().map(|path| format!("\t{}", path.display())).chain(std::iter::repeat(String::new()));
            return console::say(
                predictions.zip(files).map(|(class, file)| class + &file).collect::<Vec<_>>().join("\n"),
            );
        };
        let clean = loaded.map(|_| self::logits(&*model, &images, None)).transpose()?;
        let place = self.labels.as_ref().unwrap_or(&self.images).display();
        let predictions: Vec<usize> = clean.as_ref().unwrap_or(&logits).chunks(count).map(prediction).collect();
        let predict = |_: &Dataset, indices: &[usize]| Ok(indices.iter().map(|&index| predictions[index]).collect());
        let (data, note) =
            Dataset::labelled_by(images, &labels, count, names, predict).map_err(|error| error.at(place))?;
        note.iter().for_each(console::note);
        clean
            .iter()
            .for_each(|clean| console::note(format!("Without δ: clean {}", accuracy_line(clean, &data.labels))));
        console::say(accuracy_line(&logits, &data.labels))?;
        // These images were made to be misread, so no other scaling would be the cure.
        if self.images.ends_with(perturbation::ADVERSARIAL_FILE) {
            if self.model.is_some() && feed == Feed::default() {
                console::note(
                    "These images are saved unscaled. If the attack set `mean`, `std` or the like, give the same flags here.",
                );
            }
            return Ok(());
        }
        let known = predictions.into_iter().enumerate().collect();
        let (model, cancel) = (&Gated::new(unfed, None), &Cancel::default());
        let fit = Examiner {
            model,
            feed: &feed,
            data: &data,
            known,
            sample: u64::MAX,
            search: u64::MAX,
            keeps_scaling: false,
            cancel,
        }
        .examine()?;
        fit.expense().iter().for_each(console::note);
        fit.advice(|other| flags(&feed, other))
            .iter()
            .for_each(|advice| console::note(format!("That is poor for clean images. {advice}")));
        Ok(())
    }
}
