//! ONNX files. Ordinary convolutional networks run in our kernels, and all others in `rten`.

mod constant;
mod fields;
pub mod graph;
mod input;
mod lowering;
mod node;
mod rewrite;
mod runner;
mod session;
#[cfg(test)]
pub mod tests;
mod view;
mod wire;

use super::kernels::{self, Isa};
use super::scores::{Scores, trial_images};
use super::{Classifier, ImageShape, Layout, Signature, Wanted, even_share, images_in_memory, images_per_thread};
use crate::cancel::Cancel;
use crate::error::{Result, bad_input, require};
use crate::{files, limits};
use fields::element;
use graph::Port;
use input::{Arrangement, Batch};
use session::Session;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

/// The most images in one run of `rten`.
const GROUP: usize = 32;
/// How far a network's logits may move, as a share of their size, when only the batch or the arithmetic changes.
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
    /// The model as it is run, and its external weights.
    trimmed: (Vec<u8>, Vec<Vec<u8>>),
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

fn read_weights(names: &[String], model: &Path) -> Result<Vec<Vec<u8>>> {
    let mut bytes_left = limits::MODEL_FILE_BYTES;
    let read = |name: &String| {
        let weights = files::read(&beside(model, name)?, bytes_left).map_err(|error| error.at("its weights"))?;
        bytes_left -= weights.len() as u64;
        Ok(weights)
    };
    names.iter().map(read).collect()
}

impl Network {
    pub fn parse(bytes: &[u8], path: &Path, output: Option<&str>) -> Result<Self> {
        let trimmed = graph::trim(bytes, false, output)?;
        let input = trimmed.input;
        let takes_pixels = input.element.is_some_and(|kind| kind == element::BYTE || element::FLOATS.contains(&kind));
        require!(takes_pixels, "its input `{}` takes neither floats nor bytes", input.name);
        let files = read_weights(&trimmed.external_files, path)?;
        if let Some(name) = graph::damaged_weight(&trimmed.bytes, &files)? {
            return Err(bad_input!("its weight `{name}` holds NaN, as after a training that diverged"));
        }
        let as_stated = session::load(trimmed.bytes.clone(), &files, true)?;
        let with_free_batch = match input.sides.first() {
            Some(Some(_)) => session::load(graph::trim(bytes, true, output)?.bytes, &files, true).ok(),
            _ => None,
        };
        Ok(Self {
            path: path.to_owned(),
            input,
            ends_in_logits: trimmed.ends_in_logits,
            trimmed: (trimmed.bytes, files),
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
        let one_by_one = |session: &Session| -> Result<Vec<Vec<f32>>> {
            images.chunks(shape.values()).map(|image| session.outputs(image)).collect()
        };
        // The runtime's optimiser fuses some nodes wrongly, so the graph as it stands sets the standard, if it runs.
        let plain = session::load(self.trimmed.0.clone(), &self.trimmed.1, false);
        let plain = plain.map(|model| Session { model, ..session.clone() });
        let plain = plain.and_then(|plain| Ok((one_by_one(&plain)?, plain))).ok();
        let (singly, plain) = plain.map_or_else(|| one_by_one(&session).map(|singly| (singly, session.clone())), Ok)?;
        let expected: Vec<f64> = singly.iter().flatten().copied().map(f64::from).collect();
        let size = crate::vector::largest_magnitude(&expected);
        let is_expected = |outputs: Vec<f32>| {
            let is_close =
                |(&output, expected): (&f32, &f64)| (f64::from(output) - expected).abs() <= BATCH_TOLERANCE * size;
            outputs.len() == expected.len() && outputs.iter().zip(&expected).all(is_close)
        };
        let scores = Scores::recognise(&expected, singly[0].len())?;
        let scores = if self.ends_in_logits || scores.width == 1 { scores.known_to_be_logits() } else { scores };
        // Our reading of the file counts only if it gives what the runtime's does.
        if let Some(network) = self.lowered(&session).filter(|network| is_expected(outputs(network, shape, &images))) {
            return Ok(Onnx { shape, engine: Engine::Kernels(network), scores });
        }
        if !one_by_one(&session).is_ok_and(|singly| is_expected(singly.concat())) {
            session = plain;
        }
        let agrees = |session: &Session| session.outputs(&images).is_ok_and(is_expected);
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
        Ok(Onnx { shape, engine: Engine::Runtime(session), scores })
    }

    fn lowered(&self, Session { shape, takes_bytes, arrangement, .. }: &Session) -> Option<kernels::Network> {
        let batch = match arrangement.batch {
            Batch::Free => 1,
            Batch::Fixed(size) => size,
            Batch::Absent => return None,
        };
        let (bytes, files) = Some(&self.trimmed).filter(|_| !takes_bytes)?;
        let plan =
            lowering::plan(bytes, files, *shape, [&[batch], &arrangement.sides[..]].concat(), arrangement.layout)?;
        Some(kernels::Network::new(&plan, Isa::best()))
    }
}

fn outputs(network: &kernels::Network, shape: ImageShape, images: &[f32]) -> Vec<f32> {
    let mut outputs = vec![0.0; images.len() / shape.values() * network.width()];
    network.run(images, &mut outputs);
    outputs
}

enum Engine {
    Kernels(kernels::Network),
    Runtime(Session),
}

pub struct Onnx {
    shape: ImageShape,
    engine: Engine,
    scores: Scores,
}

#[cfg(any(test, feature = "bench"))]
impl Onnx {
    pub fn runs_in_our_kernels(&self) -> bool {
        matches!(self.engine, Engine::Kernels(_))
    }
}

impl Classifier for Onnx {
    fn signature(&self) -> Signature {
        Signature { shape: self.shape, classes: self.scores.classes() }
    }

    fn classify(&self, images: &[f32], logits: &mut [f32], _: &Cancel) -> Result<()> {
        let outputs = match &self.engine {
            _ if images.is_empty() => return Ok(()),
            Engine::Kernels(network) => outputs(network, self.shape, images),
            Engine::Runtime(session) => session.outputs(images)?,
        };
        self.scores.write_logits(outputs.into_iter().map(f64::from), logits);
        Ok(())
    }

    /// In the runtime the last bits of a logit depend on the size of its batch, so that must not depend on the threads.
    fn share(&self, count: usize) -> usize {
        let Engine::Runtime(session) = &self.engine else { return images_per_thread(count) };
        match session.arrangement.batch {
            Batch::Fixed(size @ 2..) => size,
            _ => even_share(count, GROUP.min(images_in_memory(self.shape)), 2),
        }
    }
}
