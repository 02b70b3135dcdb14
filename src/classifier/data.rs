//! Images and labels in IDX files, zipped or not, and the bundled MNIST test split.

use super::{CLASSES, PIXELS, SIDE};
use crate::error::{Result, bad_input, require};
use crate::{files, limits};
use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

const LABELS_MAGIC: u32 = 0x801;
const IMAGES_MAGIC: u32 = 0x803;

/// 28 × 28 images, light on dark, with a class from 0 to 9 each.
pub struct Dataset {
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
            let pixels = parse_images(include_bytes!("../../assets/mnist/t10k-images-idx3-ubyte.gz"));
            let labels = parse_labels(include_bytes!("../../assets/mnist/t10k-labels-idx1-ubyte.gz"));
            Arc::new(Dataset { pixels: pixels.expect("bundled images"), labels: labels.expect("bundled labels") })
        });
        DATA.clone()
    }

    pub fn load(images: &Path, labels: &Path) -> Result<Self> {
        let data = Self { pixels: read_images(images)?, labels: read(labels, parse_labels)? };
        require!(
            data.pixels.len() == data.len() * PIXELS,
            "{} holds {} images, but {} holds {} labels",
            images.display(),
            data.pixels.len() / PIXELS,
            labels.display(),
            data.len()
        );
        Ok(data)
    }

    /// The split (`train` or `t10k`) of a folder laid out as MNIST's is, if it has one.
    pub fn find(folder: &Path, split: &str) -> Result<Option<Self>> {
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
            (Some(images), Some(labels)) => Self::load(images, labels).map(Some),
            (None, None) => Ok(None),
            (Some(_), None) => Err(bad_input!("{}: {split}-labels-idx1-ubyte is missing", folder.display())),
            (None, Some(_)) => Err(bad_input!("{}: {split}-images-idx3-ubyte is missing", folder.display())),
        }
    }

    pub fn len(&self) -> usize {
        self.labels.len()
    }

    pub fn image(&self, index: usize) -> &[u8] {
        &self.pixels[index * PIXELS..][..PIXELS]
    }

    pub fn indices_of(&self, class: usize) -> Vec<usize> {
        (0..self.len()).filter(|&index| usize::from(self.labels[index]) == class).collect()
    }
}

fn read(path: &Path, parse: fn(&[u8]) -> Result<Vec<u8>>) -> Result<Vec<u8>> {
    parse(&files::read(path, limits::DATA_BYTES)?).map_err(|error| error.at(path.display()))
}

pub fn read_images(path: &Path) -> Result<Vec<u8>> {
    read(path, parse_images)
}

pub fn parse_images(bytes: &[u8]) -> Result<Vec<u8>> {
    parse(bytes, IMAGES_MAGIC)
}

pub fn parse_labels(bytes: &[u8]) -> Result<Vec<u8>> {
    let labels = parse(bytes, LABELS_MAGIC)?;
    match labels.iter().position(|&label| usize::from(label) >= CLASSES) {
        Some(at) => Err(bad_input!("label number {} is {}, but the network has classes 0 to 9", at + 1, labels[at])),
        None => Ok(labels),
    }
}

fn parse(stored: &[u8], expected_magic: u32) -> Result<Vec<u8>> {
    let bytes = unzipped(stored)?;
    let word = |index: usize| match bytes.get(4 * index..).and_then(<[u8]>::first_chunk) {
        Some(word) => Ok(u32::from_be_bytes(*word)),
        None => Err(bad_input!("too short for an IDX header: {} bytes", bytes.len())),
    };
    let (header, item_bytes, items) = match word(0)? {
        IMAGES_MAGIC if expected_magic == IMAGES_MAGIC => {
            let (rows, columns) = (word(2)?, word(3)?);
            require!(
                [rows, columns] == [SIDE as u32; 2],
                "the images are {rows} × {columns}, but the network takes 28 × 28"
            );
            (16, PIXELS, "images")
        }
        LABELS_MAGIC if expected_magic == LABELS_MAGIC => (8, 1, "labels"),
        IMAGES_MAGIC => return Err(bad_input!("holds images where labels were expected; are the two files swapped?")),
        LABELS_MAGIC => return Err(bad_input!("holds labels where images were expected; are the two files swapped?")),
        other => {
            return Err(bad_input!(
                "not an IDX file of bytes: it starts with {other:#010x}, not {expected_magic:#010x}"
            ));
        }
    };
    let count = u64::from(word(1)?);
    require!(count > 0, "holds no {items}");
    let (promised, present) = (count * item_bytes as u64, (bytes.len() - header) as u64);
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
