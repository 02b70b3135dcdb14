//! Images and labels in IDX files, zipped or not, and the bundled MNIST test split.

use super::{ImageShape, Signature};
use crate::error::{Result, bad_input, require};
use crate::{files, limits};
use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

const LABELS_MAGIC: u32 = 0x801;
const IMAGES_MAGIC: u32 = 0x803;
const MNIST: Signature = Signature { shape: ImageShape { rows: 28, columns: 28 }, classes: 10 };

/// Images, light on dark, with a class each.
pub struct Dataset {
    pub signature: Signature,
    pub pixels: Vec<u8>,
    pub labels: Vec<u8>,
}

/// A pixel as the network takes it.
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

impl Dataset {
    pub fn mnist_test() -> Arc<Self> {
        static DATA: LazyLock<Arc<Dataset>> = LazyLock::new(|| {
            let pixels = parse_images(include_bytes!("../../assets/mnist/t10k-images-idx3-ubyte.gz"), MNIST.shape);
            let labels = parse_labels(include_bytes!("../../assets/mnist/t10k-labels-idx1-ubyte.gz"), MNIST.classes);
            Arc::new(Dataset {
                signature: MNIST,
                pixels: pixels.expect("bundled images"),
                labels: labels.expect("bundled labels"),
            })
        });
        DATA.clone()
    }

    /// Refuses images and labels that do not fit a model of this signature.
    pub fn load(images: &Path, labels: &Path, signature: Signature) -> Result<Self> {
        let data = Self {
            signature,
            pixels: read(images, |bytes| parse_images(bytes, signature.shape))?,
            labels: read(labels, |bytes| parse_labels(bytes, signature.classes))?,
        };
        require!(
            data.pixels.len() == data.len() * signature.shape.pixels(),
            "{} holds {} images, but {} holds {} labels",
            images.display(),
            data.pixels.len() / signature.shape.pixels(),
            labels.display(),
            data.len()
        );
        Ok(data)
    }

    /// The split (`train` or `t10k`) of a folder laid out as MNIST's is, if it has one.
    pub fn find(folder: &Path, split: &str, signature: Signature) -> Result<Option<Self>> {
        let entries =
            std::fs::read_dir(folder).map_err(|error| bad_input!("{}: cannot be read: {error}", folder.display()))?;
        let mut paths: Vec<PathBuf> =
            entries.flatten().map(|entry| entry.path()).filter(|path| path.is_file()).collect();
        paths.sort();
        let find = |kind: &str| {
            let start = format!("{split}-{kind}");
            paths.iter().find(|path| {
                path.file_name().is_some_and(|name| name.to_string_lossy().to_lowercase().starts_with(&start))
            })
        };
        match (find("images"), find("labels")) {
            (Some(images), Some(labels)) => Self::load(images, labels, signature).map(Some),
            (None, None) => Ok(None),
            (Some(_), None) => Err(bad_input!("{}: {split}-labels-idx1-ubyte is missing", folder.display())),
            (None, Some(_)) => Err(bad_input!("{}: {split}-images-idx3-ubyte is missing", folder.display())),
        }
    }

    pub fn len(&self) -> usize {
        self.labels.len()
    }

    pub fn image(&self, index: usize) -> &[u8] {
        let len = self.signature.shape.pixels();
        &self.pixels[index * len..][..len]
    }

    pub fn indices_of(&self, class: usize) -> Vec<usize> {
        (0..self.len()).filter(|&index| usize::from(self.labels[index]) == class).collect()
    }
}

fn read(path: &Path, parse: impl Fn(&[u8]) -> Result<Vec<u8>>) -> Result<Vec<u8>> {
    parse(&files::read(path, limits::DATA_BYTES)?).map_err(|error| error.at(path.display()))
}

pub fn parse_images(bytes: &[u8], shape: ImageShape) -> Result<Vec<u8>> {
    parse(bytes, Some(shape))
}

pub fn parse_labels(bytes: &[u8], classes: usize) -> Result<Vec<u8>> {
    let labels = parse(bytes, None)?;
    let last = classes - 1;
    match labels.iter().position(|&label| usize::from(label) > last) {
        Some(at) => {
            Err(bad_input!("label number {} is {}, but the network has classes 0 to {last}", at + 1, labels[at]))
        }
        None => Ok(labels),
    }
}

/// Images of this shape or, without one, labels.
fn parse(stored: &[u8], shape: Option<ImageShape>) -> Result<Vec<u8>> {
    let bytes = unzipped(stored)?;
    let word = |index: usize| match bytes.get(4 * index..).and_then(<[u8]>::first_chunk) {
        Some(word) => Ok(u32::from_be_bytes(*word)),
        None => Err(bad_input!("too short for an IDX header: {} bytes", bytes.len())),
    };
    let (header, item_bytes, items) = match (word(0)?, shape) {
        (IMAGES_MAGIC, Some(shape)) => {
            let found = ImageShape { rows: word(2)? as usize, columns: word(3)? as usize };
            require!(found == shape, "the images are {found}, but the network takes {shape}");
            (16, shape.pixels(), "images")
        }
        (LABELS_MAGIC, None) => (8, 1, "labels"),
        (IMAGES_MAGIC, _) => {
            return Err(bad_input!("holds images where labels were expected; are the two files swapped?"));
        }
        (LABELS_MAGIC, _) => {
            return Err(bad_input!("holds labels where images were expected; are the two files swapped?"));
        }
        (other, _) => {
            let expected = if shape.is_some() { IMAGES_MAGIC } else { LABELS_MAGIC };
            return Err(bad_input!("not an IDX file of bytes: it starts with {other:#010x}, not {expected:#010x}"));
        }
    };
    let count = u64::from(word(1)?);
    require!(count > 0, "holds no {items}");
    let promised = count * item_bytes as u64;
    let present = (bytes.len() - header) as u64;
    require!(
        present >= promised,
        "cut short: the header promises {count} {items}, but only {} are there",
        present / item_bytes as u64
    );
    require!(present == promised, "{} bytes follow the {count} {items} that the header promises", present - promised);
    Ok(bytes[header..].to_vec())
}

/// Goes by the content: browsers unzip downloads and keep the `.gz` in the name.
fn unzipped(bytes: &[u8]) -> Result<Cow<'_, [u8]>> {
    let inflated = if bytes.starts_with(&[0x1f, 0x8b]) {
        files::read_at_most(flate2::read::MultiGzDecoder::new(bytes), limits::DATA_BYTES)
    } else if bytes.starts_with(b"PK\x03\x04") {
        only_member(bytes)
    } else {
        return Ok(bytes.into());
    };
    inflated.map(Cow::Owned).map_err(|error| error.at("unzipping"))
}

fn only_member(bytes: &[u8]) -> Result<Vec<u8>> {
    let damaged = |error| bad_input!("cut short or damaged: {error}");
    let mut archive = zip::ZipArchive::new(std::io::Cursor::new(bytes)).map_err(damaged)?;
    let count = archive.len();
    let is_content = |index: &usize| {
        let member = archive.by_index_raw(*index).ok();
        member.is_some_and(|member| member.is_file() && !member.name_raw().starts_with(b"__MACOSX"))
    };
    let members: Vec<usize> = (0..count).filter(is_content).collect();
    require!(members.len() == 1, "the archive holds {} files; unpack it and choose one", members.len());
    files::read_at_most(archive.by_index(members[0]).map_err(damaged)?, limits::DATA_BYTES)
}
