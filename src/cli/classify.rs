//! `zoba classify`.

use super::{Threads, console};
use crate::classifier::data::{self, Dataset};
use crate::classifier::{CLASSES, Classifier, Logits, PIXELS, picture, prediction};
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
    /// Write the N × 10 logits here
    #[arg(long, value_name = "OUT.npy")]
    logits: Option<PathBuf>,
    #[command(flatten)]
    threads: Threads,
}

/// Scaled a part at a time, as floats take four times the bytes.
pub fn logits(model: &Classifier, pixels: &[u8]) -> Vec<Logits> {
    pixels.chunks(1200 * PIXELS).flat_map(|pixels| model.logits(&data::scaled(pixels))).collect()
}

pub fn accuracy_line(logits: &[Logits], labels: &[u8]) -> String {
    let correct =
        logits.iter().zip(labels).filter(|&(logits, &label)| prediction(logits) == usize::from(label)).count();
    format!("accuracy {:.2}% ({correct} of {})", 100.0 * correct as f64 / labels.len() as f64, labels.len())
}

impl Options {
    pub fn execute(&self) -> Result<()> {
        let (pixels, labels) = match &self.labels {
            Some(labels) => Dataset::load(&self.images, labels).map(|data| (data.pixels, Some(data.labels)))?,
            None => {
                let bytes = files::read(&self.images, limits::DATA_BYTES)?;
                let pixels =
                    if picture::is_picture(&bytes) { picture::prepare(&bytes) } else { data::parse_images(&bytes) };
                (pixels.map_err(|error| error.at(self.images.display()))?, None)
            }
        };
        let logits = self.threads.install(|| Ok(logits(&*Classifier::open(self.model.as_deref())?, &pixels)))?;
        if let Some(path) = &self.logits {
            if path.exists() {
                console::note(format!("Replacing {}.", path.display()));
            }
            files::write(path, &npy::encode(&[logits.len(), CLASSES], logits.as_flattened()))?;
        }
        match labels {
            Some(labels) => console::say(accuracy_line(&logits, &labels)),
            None => {
                console::say(logits.iter().map(|logits| prediction(logits).to_string()).collect::<Vec<_>>().join("\n"))
            }
        }
    }
}
