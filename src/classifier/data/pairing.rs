//! Gives images the labels of a file of their own: by the pictures' names where it has those, and else by position.

use super::{Contents, Images, Labels, table};
use crate::error::{Result, require};
use crate::{files, limits};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// Each way in which a table may name a picture: by the end of its path, or without its extension.
fn names(pictures: &[PathBuf]) -> HashMap<String, Option<usize>> {
    let mut places = HashMap::new();
    for (place, path) in pictures.iter().enumerate() {
        let parts: Vec<String> = path.iter().map(|part| part.to_string_lossy().to_lowercase()).collect();
        let ends = (0..parts.len()).map(|first| parts[first..].join("/"));
        for name in ends.chain(path.file_stem().map(|stem| stem.to_string_lossy().to_lowercase())) {
            // A name that fits two pictures names neither.
            places
                .entry(name)
                .and_modify(|known: &mut Option<usize>| _ = known.take_if(|known| *known != place))
                .or_insert(Some(place));
        }
    }
    places
}

fn by_name(contents: &mut Contents, text: &str, path: &Path) -> Result<bool> {
    let places = names(&contents.pictures);
    let find = |cell: &str| {
        let name = cell.replace('\\', "/").to_lowercase();
        let mut ends = [name.as_str()].into_iter().chain(name.match_indices('/').map(|(at, _)| &name[at + 1..]));
        ends.find_map(|end| *places.get(end)?)
    };
    let Some((kept, labels)) = table::labels_by_name(text, contents.pictures.len(), find)? else { return Ok(false) };
    if let Some(first) = (0..contents.pictures.len()).find(|place| kept.binary_search(place).is_err()) {
        contents.notes.push(format!(
            "{} picture(s) are left out, such as {}: {} has no label for them.",
            contents.pictures.len() - kept.len(),
            contents.pictures[first].display(),
            path.display()
        ));
        let Images { shape, bytes, .. } = &contents.images;
        let image = |&place: &usize| &bytes[place * shape.values()..][..shape.values()];
        contents.images = Images::plain(*shape, kept.iter().map(image).collect::<Vec<_>>().concat());
        contents.pictures = kept.iter().map(|&place| contents.pictures[place].clone()).collect();
    }
    contents.labels = Some(labels);
    Ok(true)
}

pub fn add_labels(contents: &mut Contents, images: &Path, path: &Path) -> Result<()> {
    let bytes = files::read(path, limits::DATA_BYTES)?;
    let text = Labels::is_text(&bytes).then(|| files::decode(&bytes).ok()).flatten();
    if let Some(text) = text.as_ref().filter(|_| !contents.pictures.is_empty())
        && by_name(contents, text, path).map_err(|error| error.at(path.display()))?
    {
        return Ok(());
    }
    let mut labels = Labels::parse(&bytes).map_err(|error| error.at(path.display()))?;
    let count = contents.images.len();
    // pandas gives a series without a name the title 0.
    if let Labels::Numbers(numbers) = &mut labels
        && text.is_some()
        && numbers.len() == count + 1
        && numbers[0] == 0
    {
        numbers.remove(0);
        contents.notes.push(format!("The 0 on the first line of {} is taken for a title.", path.display()));
    }
    require!(
        labels.len() == count,
        "{} holds {count} images, but {} holds {} labels",
        images.display(),
        path.display(),
        labels.len()
    );
    if !contents.pictures.is_empty() {
        contents.notes.push(format!(
            "{} names no pictures, so its labels go to them in the order of their names.",
            path.display()
        ));
    }
    contents.labels = Some(labels);
    Ok(())
}
