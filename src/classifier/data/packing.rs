//! Zip and gzip around a file of data.

use crate::error::{Result, bad_input, require};
use crate::{files, limits};
use std::borrow::Cow;
use std::io::Cursor;
use zip::ZipArchive;

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

fn damaged(error: zip::result::ZipError) -> crate::Error {
    bad_input!("cut short or damaged: {error}")
}

/// With the place and the name of each file in it.
fn open(bytes: &[u8]) -> Result<(Archive<'_>, Vec<(usize, String)>)> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut members = Vec::new();
    for index in 0..archive.len() {
        let member = archive.by_index_raw(index).map_err(damaged)?;
        if member.is_file() && !member.name_raw().starts_with(b"__MACOSX") {
            members.push((index, String::from_utf8_lossy(member.name_raw()).into_owned()));
        }
    }
    Ok((archive, members))
}

fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

pub fn is_npz(bytes: &[u8]) -> bool {
    is_zip(bytes) && open(bytes).is_ok_and(|(_, members)| members.iter().all(|member| member.1.ends_with(".npy")))
}

/// The arrays of an NPZ file, by name.
pub fn npz_members(bytes: &[u8]) -> Result<Vec<(String, Vec<u8>)>> {
    let (mut archive, members) = open(bytes)?;
    let mut bytes_left = limits::DATA_BYTES;
    let mut arrays = Vec::new();
    for (index, name) in members {
        let member = archive.by_index(index).map_err(damaged)?;
        let size = member.size();
        require!(size <= bytes_left, "unzipped, it is larger than the limit of {} MB", limits::DATA_BYTES >> 20);
        bytes_left -= size;
        let content = files::read_at_most(member, size).map_err(|error| error.at(&name))?;
        arrays.push((name.trim_end_matches(".npy").to_owned(), content));
    }
    Ok(arrays)
}

/// Goes by the content: browsers unzip downloads and keep the `.gz` in the name.
pub fn unzipped(bytes: &[u8]) -> Result<Cow<'_, [u8]>> {
    let inflated = if bytes.starts_with(&[0x1f, 0x8b]) {
        files::read_at_most(flate2::read::MultiGzDecoder::new(bytes), limits::DATA_BYTES)
    } else if is_zip(bytes) {
        only_member(bytes)
    } else {
        return Ok(bytes.into());
    };
    inflated.map(Cow::Owned).map_err(|error| error.at("unzipping"))
}

fn only_member(bytes: &[u8]) -> Result<Vec<u8>> {
    let (mut archive, members) = open(bytes)?;
    require!(members.len() == 1, "the archive holds {} files; unpack it and choose one, or its folder", members.len());
    files::read_at_most(archive.by_index(members[0].0).map_err(damaged)?, limits::DATA_BYTES)
}
