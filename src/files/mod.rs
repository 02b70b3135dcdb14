//! Bounded reads, text decoding and atomic writes: the only way in and out of users' files.

#[cfg(test)]
pub mod faults;
pub mod npy;
pub mod paths;
pub mod rhythm;
mod writing;

pub use writing::{Writer, append, force, open_for_lines, open_to_overwrite, overwrite, remove, try_room, write};

use crate::error::{Result, bad_input, require};
use crate::limits;
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// With its length.
pub fn open(path: &Path) -> Result<(File, u64)> {
    let open = || {
        let file = File::open(path).map_err(|error| bad_input!("cannot be read: {error}"))?;
        let metadata = file.metadata().map_err(|error| bad_input!("cannot be read: {error}"))?;
        require!(!metadata.is_dir(), "this is a folder, not a file");
        Ok((file, metadata.len()))
    };
    open().map_err(|error| error.at(path.display()))
}

/// Reads a whole file of at most `limit` bytes.
pub fn read(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let (file, len) = open(path)?;
    require!(len <= limit, "{}: {}", path.display(), too_large(limit));
    read_at_most(file, limit).map_err(|error| error.at(path.display()))
}

/// For streams whose length is not known beforehand.
pub fn read_at_most(source: impl Read, limit: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let outcome = source.take(limit + 1).read_to_end(&mut bytes);
    outcome.map_err(|error| bad_input!("cut short or damaged: {error}"))?;
    require!(bytes.len() as u64 <= limit, "{}", too_large(limit));
    Ok(bytes)
}

fn too_large(limit: u64) -> String {
    format!("larger than the limit of {} MB", limit >> 20)
}

pub fn read_text(path: &Path) -> Result<String> {
    decode(&read(path, limits::TEXT_FILE_BYTES)?).map_err(|error| error.at(path.display()))
}

/// UTF-8 or UTF-16, with or without a byte-order mark, and any line ending.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let unmarked = match bytes {
        [0, second, ..] if *second != 0 => encoding_rs::UTF_16BE,
        [first, 0, ..] if *first != 0 => encoding_rs::UTF_16LE,
        _ => encoding_rs::UTF_8,
    };
    let (text, encoding, damaged) = unmarked.decode(bytes);
    if damaged {
        let before = text.split('\u{fffd}').next().unwrap_or_default();
        let line = before.matches('\n').count() + 1;
        return Err(bad_input!("line {line}: not {} text; save the file as UTF-8", encoding.name()));
    }
    // A final Ctrl-Z is the end-of-file mark of old Windows tools.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_encoding_gives_the_same_text() {
        let clean = "name = \"ρ é\"\nb = 1\n";
        let windows = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
        let little: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = windows.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [windows.as_bytes(), &little, &big, &little[2..], &big[2..]] {
            assert_eq!(decode(bytes).unwrap(), clean);
        }
    }

    #[test]
    fn a_legacy_code_page_is_refused_with_its_line() {
        let message = decode(b"a = 1\nname = \"caf\xe9\"").unwrap_err().to_string();
        assert!(message.contains("line 2") && message.contains("UTF-8"), "{message}");
    }

    #[test]
    fn an_endless_stream_is_cut_off() {
        let message = read_at_most(std::io::repeat(0), 1 << 20).unwrap_err().to_string();
        assert!(message.contains("limit of 1 MB"), "{message}");
    }
}
