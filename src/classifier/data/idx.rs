//! IDX, the format of MNIST.

use super::Images;
use crate::classifier::ImageShape;
use crate::error::{Result, bad_input, require};

const LABELS_MAGIC: u32 = 0x801;
const IMAGES_MAGIC: u32 = 0x803;

/// Text in UTF-16 has zero bytes too, but never two at its start. Other text has none.
pub fn is_binary(bytes: &[u8]) -> bool {
    let start = &bytes[..bytes.len().min(64)];
    start.starts_with(&[0, 0]) || crate::files::decode(start).is_ok_and(|text| text.contains('\0'))
}

fn word(bytes: &[u8], index: usize) -> Result<u32> {
    let word = bytes.get(4 * index..).and_then(<[u8]>::first_chunk);
    word.map(|word| u32::from_be_bytes(*word))
        .ok_or_else(|| bad_input!("too short for an IDX header: {} bytes", bytes.len()))
}

fn check_magic(bytes: &[u8], expected: u32) -> Result<()> {
    match word(bytes, 0)? {
        found if found == expected => Ok(()),
        IMAGES_MAGIC => Err(bad_input!("holds images where labels were expected; are the two files swapped?")),
        LABELS_MAGIC => Err(bad_input!("holds labels where images were expected; are the two files swapped?")),
        other => Err(bad_input!(
            "not an IDX file of bytes, nor NPY, NPZ or CSV: it starts with {other:#010x}, not {expected:#010x}"
        )),
    }
}

pub fn images(bytes: &[u8]) -> Result<Images> {
    check_magic(bytes, IMAGES_MAGIC)?;
    let shape = ImageShape::grey(word(bytes, 2)? as usize, word(bytes, 3)? as usize).checked()?;
    Ok(Images::plain(shape, body(bytes, 16, shape.values(), "images")?.to_vec()))
}

pub fn labels(bytes: &[u8]) -> Result<Vec<usize>> {
    check_magic(bytes, LABELS_MAGIC)?;
    Ok(body(bytes, 8, 1, "labels")?.iter().copied().map(usize::from).collect())
}

fn body<'a>(bytes: &'a [u8], header: usize, item_bytes: usize, items: &str) -> Result<&'a [u8]> {
    let count = u64::from(word(bytes, 1)?);
    require!(count > 0, "holds no {items}");
    let promised = count * item_bytes as u64;
    let present = (bytes.len() - header) as u64;
    require!(
        present >= promised,
        "cut short: the header promises {count} {items}, but only {} are there",
        present / item_bytes as u64
    );
    require!(present == promised, "{} bytes follow the {count} {items} that the header promises", present - promised);
    Ok(&bytes[header..])
}
