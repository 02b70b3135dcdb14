//! From a file or a command to a classifier. The images come in between, as many models leave their size open.

use super::cnn::{self, Cnn, Weights};
use super::data::Expected;
use super::onnx::{self, Network};
use super::program::ProgramModel;
use super::{Classifier, Feed, ImageShape, Layout, Wanted, data};
use crate::cancel::Cancel;
use crate::error::{Result, require};
use crate::program::Launch;
use crate::{files, limits};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// That of most networks for photographs.
const USUAL_SIDE: usize = 224;

pub enum Source<'a> {
    Bundled,
    /// Safetensors or ONNX, with the output that holds the scores if the user names one.
    File(&'a Path, Option<String>),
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
            Source::File(path, output) => {
                let bytes = files::read(path, limits::MODEL_FILE_BYTES)?;
                Self::parse(&bytes, path, output.as_deref()).map_err(|error| error.at(path.display()))
            }
            Source::Program(launch) => Ok(Self::Program(launch)),
        }
    }

    fn parse(bytes: &[u8], path: &Path, output: Option<&str>) -> Result<Self> {
        require!(
            !bytes.starts_with(b"version https://git-lfs"),
            "this is a Git LFS pointer, not the model; fetch that with `git lfs pull`"
        );
        let has_member = |name| {
            zip::ZipArchive::new(std::io::Cursor::new(bytes)).is_ok_and(|zip| zip.index_for_name(name).is_some())
        };
        require!(
            !(bytes.starts_with(b"\x89HDF") || bytes.starts_with(b"PK") && has_member("config.json")),
            "this is a Keras file; load it there, and export it with model.export(\"model.onnx\", format=\"onnx\")"
        );
        require!(
            bytes.get(4..8) != Some(b"TFL3"),
            "this is a TFLite file; convert it to ONNX, for instance with tf2onnx"
        );
        if onnx::is_onnx(bytes, path) {
            Ok(Self::Onnx(Box::new(Network::parse(bytes, path, output)?)))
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

    /// How to read the images at this path for it, with a note on each thing that was chosen for the user.
    pub fn expected(
        &self,
        images: Option<&Path>,
        mut feed: Feed,
        size: Option<usize>,
    ) -> Result<(Expected, Vec<String>)> {
        let mut wanted = self.wanted();
        let network = if let Self::Onnx(network) = self { Some(network) } else { None };
        let mut notes = Vec::from_iter(network.and_then(|network| network.note.clone()));
        if let Some(side) = size {
            let shape = wanted.nearest(ImageShape::grey(side, side));
            require!(
                [shape.rows, shape.columns] == [side; 2],
                "`size` is {side}, but the model takes images of {shape}"
            );
            wanted.size = Some([side; 2]);
        }
        if network.is_some_and(|network| network.has_free_size()) && images.is_some_and(data::holds_pictures) {
            if size.is_none() {
                notes.push(format!("The model leaves the size of its images free, so pictures are brought to {USUAL_SIDE} × {USUAL_SIDE}. `size` chooses another."));
                wanted.size = Some([USUAL_SIDE; 2]);
            }
            wanted.channels = wanted.channels.or(Some(3));
        }
        let usual = Feed::default();
        if network.is_some_and(|network| network.takes_bytes()) && (&feed.mean, &feed.std) == (&usual.mean, &usual.std)
        {
            notes.push("The model takes bytes, so it gets them as they are.".into());
            (feed.mean, feed.std) = (vec![0.0], vec![1.0 / 255.0]);
        }
        Ok((Expected { wanted, feed }, notes))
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
