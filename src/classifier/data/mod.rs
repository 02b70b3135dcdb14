//! Images and their labels, from the kinds of file that people keep them in, and the bundled MNIST test split.

mod arrays;
mod folder;
mod idx;
mod images;
mod labels;
mod packing;
mod table;
#[cfg(test)]
mod tests;

pub use folder::pictures_below;
pub use images::{Expected, Images, Stored};
pub use labels::{Classes, Labels};

use super::{ImageShape, Signature, picture};
use crate::error::{Result, bad_input, require};
use crate::files::{self, npy};
use crate::limits;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

pub const MNIST: Signature = Signature { shape: ImageShape::DIGIT, classes: 10 };

/// Images with a class each.
#[derive(Clone)]
pub struct Dataset {
    pub shape: ImageShape,
    pub pixels: Arc<Vec<u8>>,
    pub labels: Vec<usize>,
    pub classes: Classes,
    pub stored: Stored,
}

/// A pixel as a [`Classifier`](super::Classifier) takes it.
pub fn scale(byte: u8) -> f32 {
    f32::from(byte) / 255.0 - 0.5
}

/// The nearest byte to a scaled pixel.
pub fn unscale(value: f32) -> u8 {
    ((value + 0.5) * 255.0).round() as u8
}

pub fn scaled(bytes: &[u8]) -> Vec<f32> {
    bytes.iter().copied().map(scale).collect()
}

/// All that one file or folder holds.
pub struct Contents {
    pub images: Images,
    pub labels: Option<Labels>,
    /// Of the classes, in order.
    pub names: Vec<String>,
    /// The file of each image, if they came from a folder.
    pub pictures: Vec<PathBuf>,
}

impl From<Images> for Contents {
    fn from(images: Images) -> Self {
        Self { images, labels: None, names: Vec::new(), pictures: Vec::new() }
    }
}

impl Contents {
    /// A file of `labels` takes the place of any that come with the images.
    pub fn read(images: &Path, labels: Option<&Path>, expected: &Expected) -> Result<Self> {
        let mut contents = if images.is_dir() {
            folder::read(images, expected.wanted)?
        } else {
            let bytes = files::read(images, limits::DATA_BYTES)?;
            Self::parse(&bytes, expected).map_err(|error| error.at(images.display()))?
        };
        if let Some(path) = labels {
            let labels =
                Labels::parse(&files::read(path, limits::DATA_BYTES)?).map_err(|error| error.at(path.display()))?;
            let count = contents.images.len();
            require!(
                labels.len() == count,
                "{} holds {count} images, but {} holds {} labels",
                images.display(),
                path.display(),
                labels.len()
            );
            contents.labels = Some(labels);
        }
        Ok(contents)
    }

    /// Goes by the content, not the name.
    pub fn parse(stored: &[u8], expected: &Expected) -> Result<Self> {
        if picture::is_picture(stored) {
            let (shape, pixels) = picture::prepare(stored, expected.wanted)?;
            return Ok(Images::plain(shape, pixels).into());
        }
        let contents = if packing::is_npz(stored) {
            arrays::read_npz(stored, expected)?
        } else {
            match &*packing::unzipped(stored)? {
                bytes if npy::is_npy(bytes) => arrays::images(&npy::Array::parse(bytes)?, expected)?.into(),
                bytes if idx::is_binary(bytes) => idx::images(bytes)?.into(),
                bytes => table::read(&files::decode(bytes)?, expected)?,
            }
        };
        Ok(Self { images: contents.images.fitted(expected.wanted)?, ..contents })
    }

    pub fn mnist_test() -> Self {
        let test = Dataset::mnist_test();
        let labels = Some(Labels::Numbers(test.labels.clone()));
        Self { labels, ..Images::plain(test.shape, test.pixels.to_vec()).into() }
    }
}

impl Dataset {
    pub fn new(signature: Signature, pixels: Vec<u8>, labels: Vec<usize>) -> Self {
        let Signature { shape, classes } = signature;
        Self {
            shape,
            pixels: Arc::new(pixels),
            labels,
            classes: Classes::numbered(classes),
            stored: Stored::plain(shape),
        }
    }

    pub fn mnist_test() -> Arc<Self> {
        static DATA: LazyLock<Arc<Dataset>> = LazyLock::new(|| {
            let unzipped = |bytes| packing::unzipped(bytes).expect("the bundled files are whole");
            let images = idx::images(&unzipped(include_bytes!("../../../assets/mnist/t10k-images-idx3-ubyte.gz")));
            let labels = idx::labels(&unzipped(include_bytes!("../../../assets/mnist/t10k-labels-idx1-ubyte.gz")));
            Arc::new(Dataset::new(MNIST, images.expect("bundled images").bytes, labels.expect("bundled labels")))
        });
        DATA.clone()
    }

    /// For a model with so many classes. `names` take the place of those that came with the images.
    pub fn labelled(images: Images, labels: &Labels, classes: usize, names: Vec<String>) -> Result<Self> {
        let (labels, classes) = labels.resolve(classes, names)?;
        Ok(Self { shape: images.shape, pixels: Arc::new(images.bytes), labels, classes, stored: images.stored })
    }

    /// The split (`train` or `t10k`) of a folder laid out as MNIST's is, if it has one.
    pub fn find(folder: &Path, split: &str, signature: Signature) -> Result<Option<Self>> {
        let paths: Vec<PathBuf> = folder::entries(folder)?.into_iter().filter(|path| path.is_file()).collect();
        let find = |kind: &str| {
            let start = format!("{split}-{kind}");
            paths.iter().find(|path| {
                path.file_name().is_some_and(|name| name.to_string_lossy().to_lowercase().starts_with(&start))
            })
        };
        let (images, labels) = match (find("images"), find("labels")) {
            (Some(images), Some(labels)) => (images, labels),
            (None, None) => return Ok(None),
            (Some(_), None) => return Err(bad_input!("{}: {split}-labels-idx1-ubyte is missing", folder.display())),
            (None, Some(_)) => return Err(bad_input!("{}: {split}-images-idx3-ubyte is missing", folder.display())),
        };
        let contents = Contents::read(images, Some(labels), &Expected::of(signature.shape))?;
        let labelled = |read: Labels| Self::labelled(contents.images, &read, signature.classes, Vec::new());
        contents.labels.map(labelled).transpose().map_err(|error| error.at(labels.display()))
    }

    pub fn len(&self) -> usize {
        self.labels.len()
    }

    pub fn image(&self, index: usize) -> &[u8] {
        let len = self.shape.values();
        &self.pixels[index * len..][..len]
    }

    pub fn indices_of(&self, class: usize) -> Vec<usize> {
        (0..self.len()).filter(|&index| self.labels[index] == class).collect()
    }
}

/// At most `count` of the indices, evenly spread.
pub fn spread(indices: &[usize], count: usize) -> Vec<usize> {
    let count = count.min(indices.len());
    (0..count).map(|place| indices[place * indices.len() / count]).collect()
}
