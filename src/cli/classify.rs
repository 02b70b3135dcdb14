//! `zoba classify`.

use super::{Threads, console};
use crate::classifier::data::{self, Dataset};
use crate::classifier::{self, Classifier, classify_all, picture, prediction};
use crate::error::Result;
use crate::store::npy;
use crate::{files, limits};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Options {
    /// An IDX file, zipped or not, or a PNG or JPEG picture
    images: PathBuf,
    /// An IDX file of labels: print the accuracy, not each prediction
    #[arg(long, value_name = "FILE")]
    labels: Option<PathBuf>,
    /// A safetensors file [default: the bundled student]
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// Write the logits, a row for each image, here
    #[arg(long, value_name = "OUT.npy")]
    logits: Option<PathBuf>,
    #[command(flatten)]
    threads: Threads,
}

/// Scaled a part at a time, as floats take four times the bytes.
pub fn logits(model: &dyn Classifier, pixels: &[u8]) -> Result<Vec<f32>> {
    let mut logits = Vec::new();
    for part in pixels.chunks(1200 * model.signature().shape.pixels()) {
        logits.extend(classify_all(model, &data::scaled(part))?);
    }
    Ok(logits)
}

pub fn accuracy_line(logits: &[f32], labels: &[u8]) -> String {
    let predictions = logits.chunks(logits.len() / labels.len()).map(prediction);
    let correct = predictions.zip(labels).filter(|&(predicted, &label)| predicted == usize::from(label)).count();
    format!("accuracy {:.2}% ({correct} of {})", 100.0 * correct as f64 / labels.len() as f64, labels.len())
}

impl Options {
    pub fn execute(&self) -> Result<()> {
        let signature = classifier::signature_of(self.model.as_deref());
        let (pixels, labels) = match &self.labels {
            Some(labels) => {
                Dataset::load(&self.images, labels, signature).map(|data| (data.pixels, Some(data.labels)))?
            }
            None => {
                let bytes = files::read(&self.images, limits::DATA_BYTES)?;
                let pixels = if picture::is_picture(&bytes) {
                    picture::prepare(&bytes, signature.shape)
                } else {
                    data::parse_images(&bytes, signature.shape)
                };
                (pixels.map_err(|error| error.at(self.images.display()))?, None)
            }
        };
        let logits = self.threads.install(|| logits(&*classifier::open(self.model.as_deref())?, &pixels))?;
        if let Some(path) = &self.logits {
            if path.exists() {
                console::note(format!("Replacing {}.", path.display()));
            }
            files::write(path, &npy::encode(&[logits.len() / signature.classes, signature.classes], &logits))?;
        }
        match labels {
            Some(labels) => console::say(accuracy_line(&logits, &labels)),
            None => console::say(
                logits
                    .chunks(signature.classes)
                    .map(|logits| prediction(logits).to_string())
                    .collect::<Vec<_>>()
                    .join("\n"),
            ),
        }
    }
}
