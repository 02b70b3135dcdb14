//! Any model, run by `rten`.

use super::input::{Arrangement, Batch};
use super::{graph, runner};
use crate::classifier::ImageShape;
use crate::error::{Error, Result, bad_input, guarded};
use rten::{ModelOptions, Value};
use std::sync::Arc;

/// `files` hold its external weights.
pub fn load(bytes: Vec<u8>, files: &[Vec<u8>], is_optimised: bool) -> Result<Arc<rten::Model>> {
    let mut options = ModelOptions::with_all_ops();
    options.prepack_weights(true).enable_optimization(is_optimised);
    for (place, weights) in files.iter().enumerate() {
        options.external_data(&graph::alias(place), weights.clone());
    }
    let load = || options.load(bytes).map_err(|error| bad_input!("{error}"));
    guarded("the ONNX runtime", load).map(Arc::new).map_err(|error| {
        bad_input!("cannot be run here: {error}. A program can serve any model; see `command` in `zoba keys`")
    })
}

/// A network, and how images go into it.
#[derive(Clone)]
pub struct Session {
    pub model: Arc<rten::Model>,
    pub shape: ImageShape,
    pub takes_bytes: bool,
    pub arrangement: Arrangement,
}

impl Session {
    /// The outputs for any number of images, end to end.
    pub fn outputs(&self, images: &[f32]) -> Result<Vec<f32>> {
        let len = self.shape.values();
        let size = match self.arrangement.batch {
            Batch::Free => images.len() / len,
            Batch::Fixed(size) => size,
            Batch::Absent => 1,
        };
        let images = self.shape.arranged(images, self.arrangement.layout);
        let session = self.clone();
        runner::run(move |options| {
            let mut all = Vec::new();
            for batch in images.chunks(size * len) {
                let output = session.model.run_one(session.input(batch, size).into(), Some(options.clone()));
                let outputs = numbers(output.map_err(|error| Error::Failed(format!("the model fails: {error}")))?)?;
                all.extend(&outputs[..outputs.len() / size * (batch.len() / len)]);
            }
            Ok(all)
        })
    }

    /// Filled up to `size` images.
    fn input(&self, images: &[f32], size: usize) -> Value {
        let batch = (self.arrangement.batch != Batch::Absent).then_some(size);
        let sides: Vec<usize> = batch.into_iter().chain(self.arrangement.sides.iter().copied()).collect();
        let mut values = images.to_vec();
        values.resize(size * self.shape.values(), 0.0);
        let input = if self.takes_bytes {
            Value::from_shape(&sides[..], values.into_iter().map(|value| value.round() as u8).collect::<Vec<_>>()).ok()
        } else {
            Value::from_shape(&sides[..], values).ok()
        };
        input.expect("the images fill the sides")
    }
}

fn numbers(output: Value) -> Result<Vec<f32>> {
    match output {
        Value::FloatTensor(scores) => Ok(scores.into_data()),
        _ => Err(bad_input!("it gives whole numbers; export it with its scores as an output")),
    }
}
