//! A folder of pictures, with a subfolder for each class or without labels.

use super::{Contents, Images, Labels};
use crate::classifier::{Wanted, picture};
use crate::error::{Result, bad_input, require};
use crate::{files, limits, text};
use rayon::prelude::*;
use std::path::{Path, PathBuf};

const EXTENSIONS: [&str; 13] =
    ["png", "jpg", "jpeg", "jfif", "bmp", "gif", "webp", "tif", "tiff", "ppm", "pgm", "pbm", "pnm"];
/// What systems leave behind, besides the names that begin with a dot.
const LITTER: [&str; 3] = ["__MACOSX", "Thumbs.db", "desktop.ini"];

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// Sorted, and without what systems leave behind.
pub fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = folder.read_dir().map_err(|error| bad_input!("{}: cannot be read: {error}", folder.display()))?;
    let mut paths: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
    paths.retain(|path| !name_of(path).starts_with('.') && !LITTER.contains(&&*name_of(path)));
    paths.sort();
    Ok(paths)
}

pub fn is_ending(ending: &std::ffi::OsStr) -> bool {
    EXTENSIONS.iter().any(|known| ending.eq_ignore_ascii_case(known))
}

fn is_picture(path: &Path) -> bool {
    path.is_file() && path.extension().is_some_and(is_ending)
}

/// Its own files, and then those of its subfolders. `seen` keeps a link from leading in a circle.
fn files_below(folder: &Path, seen: &mut Vec<PathBuf>) -> Result<Vec<PathBuf>> {
    let real = folder.canonicalize().unwrap_or_else(|_| folder.into());
    if seen.contains(&real) {
        return Ok(Vec::new());
    }
    seen.push(real);
    let (subfolders, mut files): (Vec<_>, Vec<_>) = entries(folder)?.into_iter().partition(|path| path.is_dir());
    for subfolder in subfolders {
        files.extend(files_below(&subfolder, seen)?);
    }
    seen.pop();
    Ok(files)
}

/// Those in its subfolders, and then its own.
pub fn pictures_below(folder: &Path) -> Vec<PathBuf> {
    let mut pictures = files_below(folder, &mut Vec::new()).unwrap_or_default();
    pictures.retain(|path| is_picture(path));
    pictures.sort_by_key(|path| path.parent() == Some(folder));
    pictures
}

fn left_out(folder: &Path, paths: &[PathBuf], cause: &str) -> Option<String> {
    let first = paths.first()?.strip_prefix(folder).ok()?.display();
    let count = text::grouped(paths.len() as u64);
    Some(format!("{count} file(s) in {} are left out, such as {first}: {cause}.", folder.display()))
}

/// Pictures that lie in the folder itself have no labels. Beside subfolders with pictures they count only `with_loose`.
pub fn read(folder: &Path, wanted: Wanted, with_loose: bool) -> Result<Contents> {
    let (pictures, others): (Vec<_>, Vec<_>) =
        files_below(folder, &mut Vec::new())?.into_iter().partition(|path| is_picture(path));
    let (loose, mut paths): (Vec<_>, Vec<_>) = pictures.into_iter().partition(|path| path.parent() == Some(folder));
    let mut notes =
        Vec::from_iter(left_out(folder, &others, "they are no PNG, JPEG, WebP, TIFF, BMP, GIF or PPM pictures"));
    let has_classes = !(paths.is_empty() || with_loose && !loose.is_empty());
    if has_classes {
        notes.extend(left_out(folder, &loose, "they lie in no class's subfolder"));
    } else {
        paths.extend(loose);
    }
    let load = |path: &PathBuf, wanted| picture::resized(&files::read(path, limits::PICTURE_FILE_BYTES)?, wanted);
    let first = paths.first().ok_or_else(|| {
        bad_input!(
            "{}: no PNG, JPEG, WebP, TIFF, BMP, GIF or PPM pictures lie in it, nor in its subfolders",
            folder.display()
        )
    })?;
    let readable = paths.iter().find_map(|path| load(path, wanted).ok());
    let (shape, _) = readable.map_or_else(|| load(first, wanted).map_err(|error| error.at(first.display())), Ok)?;
    require!(
        (paths.len() * shape.values()) as u64 <= limits::DATA_BYTES,
        "{}: {} pictures of {shape} are more than the limit of {} MB",
        folder.display(),
        paths.len(),
        limits::DATA_BYTES >> 20
    );
    if wanted.size.is_none() && wanted.values.is_none() {
        notes.push(format!("All pictures are brought to the first one's size, {shape}. `size` chooses another."));
    }
    let loaded: Vec<_> = paths.par_iter().map(|path| load(path, shape.into())).collect();
    let (mut pictures, mut bytes, mut unreadable, mut cause) = (Vec::new(), Vec::new(), Vec::new(), None);
    for (path, loaded) in paths.into_iter().zip(loaded) {
        match loaded {
            Ok((_, pixels)) => {
                pictures.push(path);
                bytes.extend(pixels);
            }
            Err(error) => {
                unreadable.push(path);
                cause.get_or_insert(error.to_string());
            }
        }
    }
    notes.extend(left_out(folder, &unreadable, &cause.unwrap_or_default()).map(|note| format!("Warning: {note}")));
    let labels = has_classes.then(|| classes(folder, &pictures)).transpose()?;
    Ok(Contents { images: Images::plain(shape, bytes), labels, names: Vec::new(), pictures, notes })
}

fn classes(folder: &Path, pictures: &[PathBuf]) -> Result<Labels> {
    let class =
        |path: &PathBuf| path.ancestors().find(|part| part.parent() == Some(folder)).map(name_of).unwrap_or_default();
    // An empty subfolder still holds its class's place in the alphabet.
    let all = entries(folder)?.iter().filter(|path| path.is_dir()).map(|path| name_of(path)).collect();
    Ok(Labels::Folders { of_images: pictures.iter().map(class).collect(), all })
}
