//! Images and labels in NumPy's files.

use super::images::is_one_image;
use super::{Contents, Expected, Images, Labels, packing};
use crate::error::{Result, bad_input, require};
use crate::files::npy::Array;

/// In an archive with several splits, the one to take, the likeliest first.
const SPLITS: [&str; 3] = ["test", "val", "train"];
const NAME_WORDS: [&str; 2] = ["name", "classes"];
const LABEL_WORDS: [&str; 4] = ["label", "target", "class", "y"];

type Named<'a> = (String, Array<'a>);

pub fn images(array: &Array, expected: &Expected) -> Result<Images> {
    let is_flat_image = array.shape.len() == 1 && expected.wanted.values == Some(array.shape[0]);
    require!(
        array.shape.len() > 1 || is_flat_image,
        "holds one row of numbers where images were expected; are images and labels swapped?"
    );
    let sides = if is_one_image(&array.shape, expected.wanted) { &array.shape[..] } else { &array.shape[1..] };
    Images::of_numbers(sides, array.numbers()?, array.white(), expected)
}

/// Numbers, names, or one-hot rows.
pub fn labels(array: &Array) -> Result<Labels> {
    let long: Vec<usize> = array.shape.iter().copied().filter(|&side| side != 1).collect();
    let swapped =
        || bad_input!("has the shape {:?}, not one label for each image; are images and labels swapped?", array.shape);
    match long[..] {
        _ if long.contains(&0) => Err(bad_input!("holds no labels")),
        [] | [_] if array.is_text() => Ok(Labels::of_words(array.texts())),
        [] | [_] => Labels::of_numbers(array.numbers()?),
        [_, classes] => {
            let numbers: Vec<f64> = array.numbers()?.collect();
            let hot = |row: &[f64]| {
                row.iter().position(|&share| share > 0.5).filter(|_| (row.iter().sum::<f64>() - 1.0).abs() < 0.01)
            };
            numbers.chunks(classes).map(hot).collect::<Option<_>>().map(Labels::Numbers).ok_or_else(swapped)
        }
        _ => Err(swapped()),
    }
}

fn rank(name: &str, words: &[&str]) -> usize {
    words.iter().position(|word| name.to_lowercase().contains(word)).unwrap_or(words.len())
}

/// Those that can be read. `numpy.savez` keeps a list of strings as text, but a dictionary as a pickle.
fn parsed(members: &[(String, Vec<u8>)]) -> Result<Vec<Named<'_>>> {
    let results =
        members.iter().map(|(name, bytes)| Ok((name.clone(), Array::parse(bytes).map_err(|error| error.at(name))?)));
    let (arrays, flaws): (Vec<Result<Named>>, Vec<_>) = results.partition(Result::is_ok);
    // With fewer than two, what is unreadable must be the images or the labels.
    let fatal = flaws.into_iter().filter(|_| arrays.len() < 2).collect::<Vec<_>>();
    fatal.into_iter().chain(arrays).collect()
}

fn best_labels<'a>(arrays: impl Iterator<Item = &'a Named<'a>>, split: usize) -> Option<&'a Named<'a>> {
    let may_be_labels = |(name, array): &&Named| {
        array.shape.len() <= 1 && rank(name, &NAME_WORDS) != 0 || array.shape.len() == 2 && labels(array).is_ok()
    };
    arrays.filter(may_be_labels).min_by_key(|(name, _)| (rank(name, &SPLITS) != split, rank(name, &LABEL_WORDS)))
}

pub fn read_npz(bytes: &[u8], expected: &Expected) -> Result<Contents> {
    let members = packing::npz_members(bytes)?;
    let arrays = parsed(&members)?;
    let size = |array: &Array| array.shape.iter().skip(1).product::<usize>();
    let largest = arrays.iter().map(|(_, array)| size(array)).max().unwrap_or(0);
    let candidates = arrays.iter().filter(|(_, array)| size(array) == largest);
    let (name, array) =
        candidates.min_by_key(|(name, _)| rank(name, &SPLITS)).ok_or_else(|| bad_input!("holds no arrays"))?;
    let images = images(array, expected).map_err(|error| error.at(name))?;

    let as_many =
        arrays.iter().filter(|other| other.0 != *name && other.1.shape.first().unwrap_or(&1) == &images.len());
    let found = best_labels(as_many, rank(name, &SPLITS));
    let labels = found.map(|(name, array)| labels(array).map_err(|error| error.at(name))).transpose()?;
    let is_names = |(name, array): &&Named| {
        array.is_text()
            && rank(name, &NAME_WORDS) < NAME_WORDS.len()
            && !name.contains("file")
            && found.is_none_or(|found| found.0 != *name)
    };
    let names = arrays.iter().find(is_names).map(|(_, array)| array.texts()).unwrap_or_default();
    Ok(Contents { labels, names, ..images.into() })
}

pub fn npz_labels(bytes: &[u8]) -> Result<Labels> {
    let members = packing::npz_members(bytes)?;
    let arrays = parsed(&members)?;
    let (name, array) = best_labels(arrays.iter(), 0).ok_or_else(|| bad_input!("none of its arrays holds labels"))?;
    labels(array).map_err(|error| error.at(name))
}
