//! From a file or a command to a classifier. The images come in between, as many models leave their size open.

use super::cnn::{self, Cnn, Weights};
use super::onnx::{self, Network};
use super::program::ProgramModel;
use super::{Classifier, ImageShape, Layout, Wanted, data};
use crate::cancel::Cancel;
use crate::error::{Result, require};
use crate::program::Launch;
use crate::{files, limits};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub enum Source<'a> {
    Bundled,
    /// Safetensors or ONNX.
    File(&'a Path),
    Program(Launch),
}

/// A model that does not know its images yet.
pub enum Model {
    Cnn(Arc<Cnn>),
    Onnx(Box<Network>),
    Program(Launch),
}

impl Model {
    /// Starts no program.
    pub fn open(source: Source) -> Result<Self> {
        match source {
            Source::Bundled => Ok(Self::Cnn(Cnn::student())),
            Source::File(path) => {
                let bytes = files::read(path, limits::MODEL_FILE_BYTES)?;
                Self::parse(&bytes, path).map_err(|error| error.at(path.display()))
            }
            Source::Program(launch) => Ok(Self::Program(launch)),
        }
    }

    fn parse(bytes: &[u8], path: &Path) -> Result<Self> {
        require!(
            !bytes.starts_with(b"version https://git-lfs"),
            "this is a Git LFS pointer, not the model; fetch that with `git lfs pull`"
        );
        require!(
            !(bytes.starts_with(b"\x89HDF") || bytes.get(4..8) == Some(b"TFL3")),
            "this is a Keras or TFLite file; convert it to ONNX, for instance with tf2onnx"
        );
        if onnx::is_onnx(bytes, path) {
            Ok(Self::Onnx(Box::new(Network::parse(bytes, path)?)))
        } else {
            Ok(Self::Cnn(Arc::new(Cnn::new(Weights::parse(bytes)?)?)))
        }
    }

    pub fn wanted(&self) -> Wanted {
        match self {
            Self::Cnn(_) => cnn::SIGNATURE.shape.into(),
            Self::Onnx(network) => network.wanted(),
            Self::Program(_) => Wanted::default(),
        }
    }

    /// For images that fit [`Self::wanted`]. `layout` counts where the model does not tell its own.
    pub fn classifier(self, shape: ImageShape, layout: Layout, cancel: &Cancel) -> Result<Arc<dyn Classifier>> {
        Ok(match self {
            Self::Cnn(model) => model,
            Self::Onnx(network) => Arc::new(network.classifier(shape, layout)?),
            Self::Program(launch) => Arc::new(ProgramModel::start(launch, shape, layout, cancel)?),
        })
    }
}

/// Every file that is read for a model, for images or for labels at this path.
pub fn files_behind(path: &Path) -> Vec<PathBuf> {
    if path.is_dir() {
        return data::pictures_below(path);
    }
    let is_onnx = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("onnx"));
    let bytes = is_onnx.then(|| files::read(path, limits::MODEL_FILE_BYTES).ok()).flatten();
    [path.to_owned()]
        .into_iter()
        .chain(bytes.into_iter().flat_map(|bytes| onnx::external_files(&bytes, path)))
        .collect()
}
