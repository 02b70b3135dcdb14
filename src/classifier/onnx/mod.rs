//! ONNX files, run by `rten`.

mod fields;
pub mod graph;
mod input;
mod rewrite;
mod runner;
#[cfg(test)]
pub mod tests;
mod wire;

use super::scores::{Scores, trial_images};
use super::{Classifier, ImageShape, Layout, Signature, Wanted, even_share, images_in_memory};
use crate::cancel::Cancel;
use crate::error::{Error, Result, bad_input, guarded, require};
use crate::{files, limits};
use fields::element;
use graph::Port;
use input::{Arrangement, Batch};
use rten::{ModelOptions, Value};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

/// The most images in one run of a network.
const GROUP: usize = 32;
/// How far a network's logits may move, as a share of their size, when only the batch changes.
const BATCH_TOLERANCE: f64 = 1e-3;

/// A model's first field is the version of the format. Safetensors have a brace in the ninth byte.
pub fn is_onnx(bytes: &[u8], path: &Path) -> bool {
    let is_named = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("onnx"));
    let is_other = bytes.get(8) == Some(&b'{') && bytes[4..8] == [0; 4] || bytes.starts_with(b"PK\x03\x04");
    (is_named || bytes.first() == Some(&0x08)) && !is_other
}

/// A loaded file.
pub struct Network {
    path: PathBuf,
    input: Port,
    ends_in_logits: bool,
    as_stated: Arc<rten::Model>,
    /// Many exports fix a batch of one for no reason, and a larger one is several times faster.
    with_free_batch: Option<Arc<rten::Model>>,
    pub note: Option<String>,
}

/// The files that hold a model's weights, if the model's own does not.
pub fn external_files(bytes: &[u8], path: &Path) -> Vec<PathBuf> {
    let mut names = graph::external_files(bytes).unwrap_or_default();
    names.sort();
    names.iter().filter_map(|name| beside(path, name).ok()).collect()
}

/// A model from elsewhere must not reach for files outside its folder.
fn beside(model: &Path, name: &str) -> Result<PathBuf> {
    let stays_inside =
        Path::new(name).components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
    require!(stays_inside, "its weights are said to lie in {name:?}, outside its folder");
    Ok(files::folder_of(model).join(name))
}

fn load(bytes: Vec<u8>, external_files: &[String], path: &Path) -> Result<Arc<rten::Model>> {
    let mut options = ModelOptions::with_all_ops();
    options.prepack_weights(true);
    let mut bytes_left = limits::MODEL_FILE_BYTES;
    for (place, name) in external_files.iter().enumerate() {
        let weights = files::read(&beside(path, name)?, bytes_left).map_err(|error| error.at("its weights"))?;
        bytes_left -= weights.len() as u64;
        options.external_data(&graph::alias(place), weights);
    }
    let load = || options.load(bytes).map_err(|error| bad_input!("{error}"));
    guarded("the ONNX runtime", load).map(Arc::new).map_err(|error| {
        bad_input!("cannot be run here: {error}. A program can serve any model; see `command` in `zoba keys`")
    })
}

impl Network {
    pub fn parse(bytes: &[u8], path: &Path, output: Option<&str>) -> Result<Self> {
        let trimmed = graph::trim(bytes, false, output)?;
        let input = trimmed.input;
        let takes_pixels = input.element.is_some_and(|kind| kind == element::BYTE || element::FLOATS.contains(&kind));
        require!(takes_pixels, "its input `{}` takes neither floats nor bytes", input.name);
        let as_stated = load(trimmed.bytes, &trimmed.external_files, path)?;
        let with_free_batch = match input.sides.first() {
            Some(Some(_)) => load(graph::trim(bytes, true, output)?.bytes, &trimmed.external_files, path).ok(),
            _ => None,
        };
        Ok(Self {
            path: path.to_owned(),
            input,
            ends_in_logits: trimmed.ends_in_logits,
            as_stated,
            with_free_batch,
            note: trimmed.note,
        })
    }

    pub fn wanted(&self) -> Wanted {
        input::wanted(&self.input.sides)
    }

    /// Whether it takes images of any size.
    pub fn has_free_size(&self) -> bool {
        self.input.sides.len() == 4 && self.wanted().size.is_none() && self.wanted().values.is_none()
    }

    pub fn takes_bytes(&self) -> bool {
        self.input.element == Some(element::BYTE)
    }

    /// Tries each way in which the images fit, until the network runs.
    pub fn classifier(&self, shape: ImageShape, layout: Layout) -> Result<Onnx> {
        let stated = input::describe(&self.input.sides);
        let mut failure = None;
        for arrangement in input::arrangements(&self.input.sides, shape, layout) {
            match self.tried(shape, arrangement) {
                Ok(classifier) => return Ok(classifier),
                Err(error) => drop(failure.get_or_insert(error)),
            }
        }
        Err(match failure {
            Some(error) => bad_input!("{}: on images of {shape}, {error}", self.path.display()),
            None => bad_input!("{}: its input is {stated}, but the images are {shape}", self.path.display()),
        })
    }

    fn tried(&self, shape: ImageShape, arrangement: Arrangement) -> Result<Onnx> {
        if let Batch::Fixed(count) = arrangement.batch {
            require!(
                count.saturating_mul(shape.values()) as u64 <= limits::BATCH_VALUES,
                "its fixed batch of {count} is too large; export it with a free or smaller one"
            );
        }
        let takes_bytes = self.takes_bytes();
        let mut session = Session { model: self.as_stated.clone(), shape, takes_bytes, arrangement };
        let images = trial_images(shape);
        let singly = images.chunks(shape.values()).map(|image| session.outputs(image));
        let singly = singly.collect::<Result<Vec<_>>>()?;
        let expected: Vec<f64> = singly.iter().flatten().copied().map(f64::from).collect();
        let size = crate::vector::largest_magnitude(&expected);
        let agrees = |session: &Session| {
            let outputs = session.outputs(&images).unwrap_or_default();
            let is_close =
                |(&output, expected): (&f32, &f64)| (f64::from(output) - expected).abs() <= BATCH_TOLERANCE * size;
            outputs.len() == expected.len() && outputs.iter().zip(&expected).all(is_close)
        };
        match (session.arrangement.batch, &self.with_free_batch) {
            (Batch::Fixed(_), Some(model)) => {
                let arrangement = Arrangement { batch: Batch::Free, ..session.arrangement.clone() };
                let freed = Session { model: model.clone(), arrangement, ..session };
                session = if agrees(&freed) { freed } else { session };
            }
            // Some exports state a free batch, and have a batch of one built in.
            (Batch::Free, _) if !agrees(&session) => session.arrangement.batch = Batch::Fixed(1),
            _ => {}
        }
        let scores = Scores::recognise(&expected, singly[0].len())?;
        Ok(Onnx {
            session,
            scores: if self.ends_in_logits || scores.width == 1 { scores.known_to_be_logits() } else { scores },
        })
    }
}

/// A network, and how images go into it.
#[derive(Clone)]
struct Session {
    model: Arc<rten::Model>,
    shape: ImageShape,
    takes_bytes: bool,
    arrangement: Arrangement,
}

impl Session {
    /// The outputs for any number of images, end to end.
    fn outputs(&self, images: &[f32]) -> Result<Vec<f32>> {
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

pub struct Onnx {
    session: Session,
    scores: Scores,
}

impl Classifier for Onnx {
    fn signature(&self) -> Signature {
        Signature { shape: self.session.shape, classes: self.scores.classes() }
    }

    fn classify(&self, images: &[f32], logits: &mut [f32], _: &Cancel) -> Result<()> {
        if !images.is_empty() {
            self.scores.write_logits(self.session.outputs(images)?.into_iter().map(f64::from), logits);
        }
        Ok(())
    }

    /// The last bits of a logit depend on the size of its batch, so that must not depend on the threads.
    fn share(&self, count: usize) -> usize {
        match self.session.arrangement.batch {
            Batch::Fixed(size @ 2..) => size,
            _ => even_share(count, GROUP.min(images_in_memory(self.session.shape)), 2),
        }
    }
}
