//! Defensive distillation with the paper's recipe: a teacher learns the labels at temperature 100,
//! then a student learns the teacher's probabilities at the same temperature.

use super::weights::{Named, parse_safetensors, save_safetensors};
use super::{CLASSES, Cnn, HIDDEN, Logits, PIXELS, TEMPERATURE, Weights};
use crate::cancel::Cancel;
use crate::classifier::data::{Dataset, scaled};
use crate::classifier::kernels::Isa;
use crate::classifier::{prediction, probabilities};
use crate::error::{Error, Result, bad_input, require};
use crate::files::rhythm::Rhythm;
use crate::random::Seed;
use crate::{files, limits};
use candle_core::{D, Device, Tensor, Var};
use rand::{RngExt, seq::SliceRandom};
use std::path::Path;
use std::time::Duration;

pub const BATCH: usize = 32;
const LEARNING_RATE: f64 = 0.01;
const MOMENTUM: f64 = 0.9;
const DROPOUT: f64 = 0.8;
const PATIENCE_EPOCHS: u64 = 5;
/// One image in this many is kept for validation.
const VALIDATION_SHARE: usize = 5;

pub struct Training<'a> {
    pub data: &'a Dataset,
    pub seed: u64,
    pub max_epochs: u64,
    /// Receives the two models and their checkpoints.
    pub folder: &'a Path,
    /// Between checkpoints within an epoch.
    pub interval: Duration,
    pub cancel: &'a Cancel,
    pub report: &'a dyn Fn(Event),
}

pub enum Event {
    Batch { model: &'static str, epoch: u64, images_done: usize, images: usize },
    Epoch { model: &'static str, epoch: u64, validation_loss: f64, validation_accuracy: f64 },
}

/// SGD with momentum, as PyTorch defines it.
pub struct Sgd {
    weights: Weights,
    velocity: Weights,
}

impl Sgd {
    pub fn new(weights: Weights) -> Result<Self> {
        let velocity = Weights(weights.0.iter().map(Tensor::zeros_like).collect::<candle_core::Result<_>>()?);
        Ok(Self { weights, velocity })
    }

    pub fn step(&mut self, images: Vec<f32>, targets: &[Logits], temperature: f64, dropout: Seed) -> Result<()> {
        let count = targets.len();
        let variables = self.weights.0.iter().map(|tensor| Var::from_tensor(tensor).map(Var::into_inner));
        let variables = Weights(variables.collect::<candle_core::Result<_>>()?);
        let mut stream = dropout.stream();
        let kept =
            (0..count * HIDDEN).map(|_| if stream.random_bool(DROPOUT) { 0.0 } else { (1.0 / (1.0 - DROPOUT)) as f32 });
        let mask = Tensor::from_vec(kept.collect(), (count, HIDDEN), &Device::Cpu)?;
        let images = Tensor::from_vec(images, (count, PIXELS), &Device::Cpu)?;
        let targets = Tensor::from_slice(targets.as_flattened(), (count, CLASSES), &Device::Cpu)?;

        let logits = variables.differentiable_logits(&images, Some(&mask), Isa::best())?;
        let log_scores = candle_nn::ops::log_softmax(&(logits / temperature)?, D::Minus1)?;
        let gradients = ((log_scores * targets)?.sum_all()? / -(count as f64))?.backward()?;
        for ((weight, velocity), variable) in self.weights.0.iter_mut().zip(&mut self.velocity.0).zip(&variables.0) {
            let gradient = gradients.get(variable).expect("the loss depends on every weight");
            *velocity = ((&*velocity * MOMENTUM)? + gradient.detach())?;
            *weight = (&*weight - (&*velocity * LEARNING_RATE)?)?;
        }
        Ok(())
    }
}

/// Everything needed to go on with the same bits.
struct Checkpoint {
    sgd: Sgd,
    best: Weights,
    best_loss: f64,
    best_epoch: u64,
    /// The whole epochs done, and the batches of the next.
    epoch: u64,
    batches: usize,
}

impl Checkpoint {
    fn save(&self, path: &Path, fingerprint: u64) -> Result<()> {
        let mut named: Named = self.sgd.weights.named("now.");
        named.extend(self.sgd.velocity.named("velocity."));
        named.extend(self.best.named("best."));
        let progress = [fingerprint, self.epoch, self.best_epoch, self.best_loss.to_bits()].map(u64::cast_signed);
        named.insert("progress".into(), Tensor::new(&progress, &Device::Cpu)?);
        named.insert("batches".into(), Tensor::new(self.batches as i64, &Device::Cpu)?);
        save_safetensors(&named, path)
    }

    fn parse(bytes: &[u8], fingerprint: u64) -> Result<Self> {
        let named = parse_safetensors(bytes)?;
        let progress = named.get("progress").and_then(|tensor| <[i64; 4]>::try_from(tensor.to_vec1().ok()?).ok());
        let [made_for, epoch, best_epoch, best_loss] =
            progress.ok_or_else(|| bad_input!("not a checkpoint"))?.map(i64::cast_unsigned);
        require!(
            made_for == fingerprint,
            "made with other data, another seed or another teacher; choose another --out"
        );
        let sgd =
            Sgd { weights: Weights::from_named(&named, "now.")?, velocity: Weights::from_named(&named, "velocity.")? };
        Ok(Self {
            sgd,
            best: Weights::from_named(&named, "best.")?,
            best_loss: f64::from_bits(best_loss),
            best_epoch,
            epoch,
            batches: named.get("batches").and_then(|count| count.to_scalar::<i64>().ok()).unwrap_or(0) as usize,
        })
    }
}

impl Training<'_> {
    /// Returns the teacher and the student, each from its best epoch.
    pub fn distil(&self) -> Result<[Cnn; 2]> {
        require!(self.data.len() >= VALIDATION_SHARE, "training needs at least {VALIDATION_SHARE} images");
        let one_hot = |&label: &usize| std::array::from_fn(|class| f32::from(class == label));
        let teacher = self.fit("teacher", &self.data.labels.iter().map(one_hot).collect::<Vec<Logits>>())?;
        let soft_label = |logits: &Logits| {
            let shares = probabilities(logits, TEMPERATURE);
            std::array::from_fn(|class| shares[class] as f32)
        };
        let all: Vec<usize> = (0..self.data.len()).collect();
        let soft: Vec<Logits> = self.logits(&teacher, &all).iter().map(soft_label).collect();
        Ok([teacher, self.fit("student", &soft)?])
    }

    fn fit(&self, model: &'static str, targets: &[Logits]) -> Result<Cnn> {
        let seed = Seed::new(self.seed).named(model);
        let mut indices: Vec<usize> = (0..self.data.len()).collect();
        indices.shuffle(&mut Seed::new(self.seed).named("split").stream());
        let (validation, training) = indices.split_at(indices.len() / VALIDATION_SHARE);
        let learn = |sgd: &mut Sgd, batch: &[usize], temperature: f64, dropout: Seed| {
            let targets: Vec<Logits> = batch.iter().map(|&index| targets[index]).collect();
            sgd.step(self.images(batch), &targets, temperature, dropout)
        };

        let fingerprint = seed.absorbing(&self.data.pixels).absorbing(bytemuck::cast_slice(targets)).bits();
        let path = self.folder.join(format!("{model}.checkpoint"));
        let model_path = self.folder.join(format!("{model}.safetensors"));
        let mut state = if path.exists() {
            Checkpoint::parse(&files::read(&path, limits::MODEL_FILE_BYTES)?, fingerprint)
                .map_err(|error| error.at(path.display()))?
        } else {
            require!(
                !model_path.exists(),
                "{} exists and would be overwritten; choose another --out",
                model_path.display()
            );
            // The paper starts from one step at temperature 1.
            let mut start = Sgd::new(Weights::random(seed)?)?;
            learn(&mut start, &training[..BATCH.min(training.len())], 1.0, seed.child(0))?;
            let best = start.weights;
            Checkpoint {
                sgd: Sgd::new(best.clone())?,
                best,
                best_loss: f64::INFINITY,
                best_epoch: 0,
                epoch: 0,
                batches: 0,
            }
        };

        let mut rhythm = Rhythm::new(self.interval);
        while state.epoch < self.max_epochs && state.epoch.saturating_sub(state.best_epoch) < PATIENCE_EPOCHS {
            let epoch = state.epoch + 1;
            let mut order = training.to_vec();
            order.shuffle(&mut seed.child(epoch).stream());
            for (number, batch) in order.chunks(BATCH).enumerate().skip(state.batches) {
                let is_stopped = self.cancel.is_cancelled();
                if is_stopped || rhythm.is_due() {
                    rhythm.save(|| state.save(&path, fingerprint))?;
                }
                if is_stopped {
                    return Err(Error::Stopped);
                }
                state.batches += 1;
                learn(&mut state.sgd, batch, TEMPERATURE, seed.child(epoch).child(number as u64))?;
                (self.report)(Event::Batch {
                    model,
                    epoch,
                    images_done: number * BATCH + batch.len(),
                    images: order.len(),
                });
            }
            let (validation_loss, validation_accuracy) = self.validate(&state.sgd.weights, validation, targets)?;
            if validation_loss < state.best_loss {
                state.best = state.sgd.weights.clone();
                state.best_loss = validation_loss;
                state.best_epoch = epoch;
            }
            state.epoch = epoch;
            state.batches = 0;
            rhythm.save(|| state.save(&path, fingerprint))?;
            (self.report)(Event::Epoch { model, epoch, validation_loss, validation_accuracy });
        }
        state.best.save(&model_path)?;
        Cnn::new(state.best)
    }

    /// The cross-entropy against the targets, and the accuracy against the labels.
    fn validate(&self, weights: &Weights, indices: &[usize], targets: &[Logits]) -> Result<(f64, f64)> {
        let mut loss = 0.0;
        let mut correct = 0.0;
        for (&index, logits) in indices.iter().zip(self.logits(&Cnn::new(weights.clone())?, indices)) {
            let terms = probabilities(&logits, TEMPERATURE).into_iter().zip(targets[index]);
            loss -= terms.map(|(score, target)| f64::from(target) * score.max(f64::MIN_POSITIVE).ln()).sum::<f64>();
            correct += f64::from(prediction(&logits) == self.data.labels[index]);
        }
        Ok((loss / indices.len() as f64, correct / indices.len() as f64))
    }

    fn images(&self, indices: &[usize]) -> Vec<f32> {
        indices.iter().flat_map(|&index| scaled(self.data.image(index))).collect()
    }

    fn logits(&self, model: &Cnn, indices: &[usize]) -> Vec<Logits> {
        indices.chunks(1024).flat_map(|indices| model.logits(&self.images(indices))).collect()
    }
}
