//! Images and their labels, from the kinds of file that people keep them in, and the bundled MNIST test split.

mod arrays;
mod folder;
mod idx;
mod images;
mod labels;
mod packing;
mod pairing;
mod table;
#[cfg(test)]
mod tests;

pub use folder::pictures_below;
pub use images::{Expected, Images, Stored};
pub use labels::{Classes, Labels};

use super::{ImageShape, Signature, picture};
use crate::error::{Result, bad_input};
use crate::files::{self, npy};
use crate::limits;
use crate::vector::widest;
use std::io::Read;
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
    let mut pixels = vec![0.0; bytes.len()];
    widest(
        #[inline(always)]
        || pixels.iter_mut().zip(bytes).for_each(|(pixel, &byte)| *pixel = scale(byte)),
    );
    pixels
}

/// All that one file or folder holds.
pub struct Contents {
    pub images: Images,
    pub labels: Option<Labels>,
    /// Of the classes, in order.
    pub names: Vec<String>,
    /// The file of each image, if they came from a folder.
    pub pictures: Vec<PathBuf>,
    /// On what was left out or guessed.
    pub notes: Vec<String>,
}

/// Whether this is a picture or a folder, whose pictures can be brought to any size.
pub fn holds_pictures(path: &Path) -> bool {
    let mut start = Vec::new();
    let is_read = files::open(path).is_ok_and(|(file, _)| file.take(1024).read_to_end(&mut start).is_ok());
    path.is_dir() || is_read && picture::is_picture(&start)
}

impl From<Images> for Contents {
    fn from(images: Images) -> Self {
        Self { images, labels: None, names: Vec::new(), pictures: Vec::new(), notes: Vec::new() }
    }
}

impl Contents {
    /// A file of `labels` takes the place of any that come with the images.
    pub fn read(images: &Path, labels: Option<&Path>, expected: &Expected) -> Result<Self> {
        let mut contents = if images.is_dir() {
            folder::read(images, expected.wanted, labels.is_some())?
        } else {
            let bytes = files::read(images, limits::DATA_BYTES)?;
            Self::parse(&bytes, expected).map_err(|error| error.at(images.display()))?
        };
        if let Some(path) = labels {
            pairing::add_labels(&mut contents, images, path)?;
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
        Ok(Self::labelled_by(images, labels, classes, names, |_, _| Ok(Vec::new()))?.0)
    }

    /// Where the labels can be read in two ways, the model's predictions for some images decide. With it comes a note
    /// on any order that was guessed.
    pub fn labelled_by(
        images: Images,
        labels: &Labels,
        classes: usize,
        names: Vec<String>,
        predict: impl FnOnce(&Self, &[usize]) -> Result<Vec<usize>>,
    ) -> Result<(Self, Option<String>)> {
        const TRIED_IMAGES: usize = 60;
        let mut readings = labels.readings(classes, names)?;
        let pixels = Arc::new(images.bytes);
        let with = |reading: &labels::Reading| Self {
            shape: images.shape,
            pixels: pixels.clone(),
            labels: reading.labels.clone(),
            classes: reading.classes.clone(),
            stored: images.stored.clone(),
        };
        if let [one, other] = &readings[..] {
            let differing: Vec<usize> =
                (0..one.labels.len()).filter(|&index| one.labels[index] != other.labels[index]).collect();
            let tried = spread(&differing, TRIED_IMAGES);
            let predictions = predict(&with(one), &tried)?;
            let hits = |reading: &labels::Reading| {
                tried.iter().zip(&predictions).filter(|(index, class)| reading.labels[**index] == **class).count()
            };
            readings.sort_by_key(|reading| std::cmp::Reverse(hits(reading)));
        }
        let reason = if readings.len() > 1 { ", which suits the model better than the other way" } else { "" };
        let note = readings[0]
            .guess
            .map(|guess| format!("The classes are taken {guess}{reason}. `classes` gives their order."));
        Ok((with(&readings[0]), note))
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

    #[must_use]
    pub fn part(&self, indices: &[usize]) -> Self {
        let pixels = Arc::new(indices.iter().map(|&index| self.image(index)).collect::<Vec<_>>().concat());
        Self { pixels, labels: indices.iter().map(|&index| self.labels[index]).collect(), ..self.clone() }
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
