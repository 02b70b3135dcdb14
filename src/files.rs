//! Bounded reads, text decoding and atomic writes: the only way in and out of users' files.

use crate::error::{Error, Result, bad_input, require};
use crate::limits;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::Path;

/// Reads a whole file of at most `limit` bytes.
pub fn read(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let read = || {
        let file = File::open(path).map_err(|error| bad_input!("cannot be read: {error}"))?;
        if let Ok(metadata) = file.metadata() {
            require!(!metadata.is_dir(), "this is a folder, not a file");
            require!(metadata.len() <= limit, "{}", too_large(limit));
        }
        read_at_most(file, limit)
    };
    read().map_err(|error| error.at(path.display()))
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

/// Readers see the old file or the new one, never a part of it. A link stays a link, and a file keeps
/// its permissions.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let folder = folder_of(&target);
    let permissions = target.metadata().ok().map(|metadata| metadata.permissions());
    let write = || {
        if permissions.as_ref().is_some_and(fs::Permissions::readonly) {
            return Err(std::io::Error::new(std::io::ErrorKind::PermissionDenied, "it is read-only"));
        }
        fs::create_dir_all(folder)?;
        let mut builder = tempfile::Builder::new();
        // Temporary files are private by default; a result should follow the user's umask.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let mut file = builder.prefix(".zoba-").tempfile_in(folder)?;
        file.write_all(bytes)?;
        if let Some(permissions) = permissions.clone() {
            file.as_file().set_permissions(permissions)?;
        }
        file.as_file().sync_data()?;
        file.persist(&target)?;
        Ok(())
    };
    write().map_err(Error::writing(path))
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

    #[cfg(unix)]
    #[test]
    fn saving_keeps_a_link_and_the_permissions_and_respects_a_read_only_file() {
        use std::os::unix::fs::{PermissionsExt, symlink};
        let folder = tempfile::tempdir().unwrap();
        let [file, link] = ["file", "link"].map(|name| folder.path().join(name));
        fs::write(&file, "old").unwrap();
        symlink(&file, &link).unwrap();
        fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
        write(&link, b"new").unwrap();
        assert!(link.is_symlink() && file.metadata().unwrap().permissions().mode() & 0o777 == 0o640);
        fs::set_permissions(&file, fs::Permissions::from_mode(0o440)).unwrap();
        assert!(write(&file, b"newer").unwrap_err().to_string().contains("read-only"));
        assert_eq!(fs::read(&file).unwrap(), b"new");
    }

    #[test]
    fn an_endless_stream_is_cut_off() {
        let message = read_at_most(std::io::repeat(0), 1 << 20).unwrap_err().to_string();
        assert!(message.contains("limit of 1 MB"), "{message}");
    }
}
