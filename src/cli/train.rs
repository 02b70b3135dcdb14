//! `zoba train`.

use super::flags;
use super::{Threads, classify, console};
use crate::cancel::Cancel;
use crate::classifier::cnn::SIGNATURE;
use crate::classifier::cnn::train::{Event, Training};
use crate::classifier::data::{Dataset, Images};
use crate::error::{Error, Result, bad_input};
use crate::store::OutputFolder;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Options {
    /// A folder with train-images-idx3-ubyte and train-labels-idx1-ubyte, zipped or not, and optionally the t10k files
    #[arg(long, value_name = "DIR", value_parser = flags::path())]
    data: PathBuf,
    /// The folder for teacher.safetensors, student.safetensors and their checkpoints
    #[arg(long, value_name = "DIR", value_parser = flags::path())]
    out: PathBuf,
    /// Seeds the split, the first weights, the order and the dropout
    #[arg(long, default_value_t = 0, value_parser = flags::count(0, u64::MAX))]
    seed: u64,
    /// The most epochs for each model; five without a better validation loss end it sooner
    #[arg(long, default_value_t = 100, value_parser = flags::count(1, u64::MAX))]
    epochs: u64,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    saving: flags::Saving,
}

impl Options {
    pub fn execute(&self, cancel: &Cancel) -> Result<()> {
        self.threads.install(|| self.train(cancel))
    }

    fn train(&self, cancel: &Cancel) -> Result<()> {
        let missing =
            || bad_input!("{}: train-images-idx3-ubyte and train-labels-idx1-ubyte are missing", self.data.display());
        let data = Dataset::find(&self.data, "train", SIGNATURE)?.ok_or_else(missing)?;
        let test = Dataset::find(&self.data, "t10k", SIGNATURE)?;
        let folder = OutputFolder::claim(&self.out)?;
        for model in ["teacher", "student"] {
            folder.make_room([format!("{model}.checkpoint"), format!("{model}.safetensors")], true)?;
        }
        let bar = console::progress(0, "images");
        let report = |event| match event {
            Event::Batch { model, epoch, images_done, images } => {
                bar.set_message(format!("{model}, epoch {epoch}"));
                bar.set_length(images as u64);
                bar.set_position(images_done as u64);
            }
            Event::Epoch { model, epoch, validation_loss: loss, validation_accuracy: accuracy } => {
                bar.suspend(|| {
                    console::note(format!(
                        "{model}, epoch {epoch}: validation loss {loss:.4}, accuracy {:.2}%",
                        100.0 * accuracy
                    ))
                });
                bar.reset();
            }
        };
        let training = || {
            Training {
                data: &data,
                seed: self.seed,
                max_epochs: self.epochs,
                folder: &self.out,
                interval: self.saving.interval(),
                cancel,
                report: &report,
            }
            .distil()
        };
        let models = training().map_err(|error| match error {
            Error::Stopped => Error::Failed("interrupted; the same command goes on from here".into()),
            other => other,
        })?;
        bar.finish_and_clear();
        for (name, model) in ["teacher", "student"].into_iter().zip(&models) {
            let score = match &test {
                Some(test) => {
                    let logits = classify::logits(model, &Images::plain(test.shape, test.pixels.to_vec()), None)?;
                    format!(": test {}", classify::accuracy_line(&logits, &test.labels))
                }
                None => String::new(),
            };
            console::say(format!("{}{}", self.out.join(format!("{name}.safetensors")).display(), score))?;
        }
        Ok(())
    }
}
