//! A folder of pictures, with a subfolder for each class.

use super::{Contents, Images, Labels};
use crate::classifier::{Wanted, picture};
use crate::error::{Result, bad_input, require};
use crate::{files, limits};
use rayon::prelude::*;
use std::path::{Path, PathBuf};

const EXTENSIONS: [&str; 5] = ["png", "jpg", "jpeg", "bmp", "gif"];

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// Sorted, and without what systems leave behind.
pub fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = folder.read_dir().map_err(|error| bad_input!("{}: cannot be read: {error}", folder.display()))?;
    let mut paths: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
    paths.retain(|path| !name_of(path).starts_with('.') && name_of(path) != "__MACOSX");
    paths.sort();
    Ok(paths)
}

fn pictures_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let is_picture = |path: &PathBuf| {
        path.is_file()
            && path.extension().is_some_and(|found| EXTENSIONS.iter().any(|known| found.eq_ignore_ascii_case(known)))
    };
    Ok(entries(folder)?.into_iter().filter(is_picture).collect())
}

/// Those in its subfolders, and then its own.
pub fn pictures_below(folder: &Path) -> Vec<PathBuf> {
    let subfolders = entries(folder).unwrap_or_default().into_iter().filter(|path| path.is_dir());
    subfolders.chain([folder.to_owned()]).flat_map(|folder| pictures_in(&folder).unwrap_or_default()).collect()
}

/// Pictures that lie in the folder itself have no labels, and count only if no subfolder has any.
pub fn read(folder: &Path, wanted: Wanted) -> Result<Contents> {
    let mut paths = Vec::new();
    let mut labels = Vec::new();
    let mut names = Vec::new();
    for class in entries(folder)?.into_iter().filter(|path| path.is_dir()) {
        paths.extend(pictures_in(&class)?);
        labels.resize(paths.len(), name_of(&class));
        names.push(name_of(&class));
    }
    if paths.is_empty() {
        paths = pictures_in(folder)?;
    }
    let first = paths.first().ok_or_else(|| {
        bad_input!(
            "{}: no PNG, JPEG, BMP or GIF pictures lie in it, nor in a subfolder for each class",
            folder.display()
        )
    })?;
    let load = |path: &PathBuf, wanted| {
        picture::resized(&files::read(path, limits::PICTURE_FILE_BYTES)?, wanted)
            .map_err(|error| error.at(path.display()))
    };
    let (shape, _) = load(first, wanted)?;
    require!(
        (paths.len() * shape.values()) as u64 <= limits::DATA_BYTES,
        "{}: {} pictures of {shape} are more than the limit of {} MB",
        folder.display(),
        paths.len(),
        limits::DATA_BYTES >> 20
    );
    let loaded: Vec<Result<Vec<u8>>> = paths.par_iter().map(|path| Ok(load(path, shape.into())?.1)).collect();
    let images = Images::plain(shape, loaded.into_iter().collect::<Result<Vec<_>>>()?.concat());
    let labels = (!labels.is_empty()).then(|| Labels::of_words(labels));
    // An empty subfolder still holds its class's place in the alphabet.
    let has_empty = matches!(&labels, Some(Labels::Names(labels)) if names.iter().any(|name| !labels.contains(name)));
    Ok(Contents { images, labels, names: if has_empty { names } else { Vec::new() }, pictures: paths })
}
