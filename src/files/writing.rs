//! Every change that zoba makes on a disk. Readers see the old file or the new one, never a part of it.

#[cfg(test)]
use super::faults::strike;
use super::folder_of;
use crate::error::{Error, Result};
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::Path;

/// Where the tests make a write fail.
#[cfg(not(test))]
fn strike(_: &Path, _: Option<&File>) -> io::Result<()> {
    Ok(())
}

/// Who else may be writing the same file.
#[derive(Clone, Copy, PartialEq)]
pub enum Writer {
    Anyone,
    /// Nobody, as its folder is claimed. The draft then has a fixed name, so one that a kill left is used up next time.
    Alone,
}

pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    Writer::Anyone.write(path, bytes)
}

impl Writer {
    pub fn write(self, path: &Path, bytes: &[u8]) -> Result<()> {
        self.stream(path, |file| file.write_all(bytes))
    }

    /// A link stays a link, a pipe or a device stays what it is, and a file keeps its permissions.
    pub fn stream(self, path: &Path, fill: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>) -> Result<()> {
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let permissions = target.metadata().ok().map(|metadata| metadata.permissions());
        let write = || {
            if permissions.as_ref().is_some_and(fs::Permissions::readonly) {
                return Err(io::Error::new(ErrorKind::PermissionDenied, "it is read-only"));
            }
            if target.metadata().is_ok_and(|existing| !existing.is_file() && !existing.is_dir()) {
                let pipe = File::options().write(true).open(&target)?;
                let mut buffered = BufWriter::new(&pipe);
                return fill(&mut buffered).and_then(|()| buffered.flush());
            }
            let draft = self.draft(&target)?;
            let mut buffered = BufWriter::new(draft.as_file());
            fill(&mut buffered)?;
            buffered.into_inner()?;
            strike(path, Some(draft.as_file()))?;
            if let Some(permissions) = permissions {
                draft.as_file().set_permissions(permissions)?;
            }
            force(draft.as_file())?;
            put_in_place(draft, &target)
        };
        write().map_err(Error::writing(path))
    }

    fn draft(self, target: &Path) -> io::Result<tempfile::NamedTempFile> {
        let folder = folder_of(target);
        fs::create_dir_all(folder)?;
        let mut builder = tempfile::Builder::new();
        // Temporary files are private by default; a result should follow the user's umask.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        if self == Self::Anyone {
            return builder.prefix(".zoba-").tempfile_in(folder);
        }
        let name = format!(".zoba-draft-{}", target.file_name().unwrap_or_default().display());
        // There is seldom one to remove. If it stays, making the new one fails.
        let _ = fs::remove_file(folder.join(&name));
        builder.prefix(&name).rand_bytes(0).tempfile_in(folder)
    }
}

/// Windows refuses while another program has the file open, which a virus scanner does for a moment.
fn put_in_place(mut draft: tempfile::NamedTempFile, target: &Path) -> io::Result<()> {
    const ATTEMPTS: u32 = 20;
    for _ in 0..ATTEMPTS {
        match draft.persist(target) {
            Ok(_) => return Ok(()),
            Err(refusal) if cfg!(windows) && target.is_file() => draft = refusal.file,
            Err(refusal) => return Err(refusal.error),
        }
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
    Err(io::Error::new(ErrorKind::ResourceBusy, "another program has it open; close it there"))
}

/// Forces what was written onto the disk. Some network shares cannot, and say so in several ways.
pub fn force(file: &File) -> io::Result<()> {
    /// ENOTTY, ENOTSUP on macOS, and their like on Windows.
    const CANNOT: &[i32] = if cfg!(target_os = "macos") {
        &[25, 45]
    } else if cfg!(unix) {
        &[25]
    } else {
        &[1, 50]
    };
    let is_refusal = |error: &io::Error| {
        matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput)
            || error.raw_os_error().is_some_and(|code| CANNOT.contains(&code))
    };
    file.sync_data().or_else(|error| if is_refusal(&error) { Ok(()) } else { Err(error) })
}

/// For [`append`]. A last line that a kill cut short is removed.
pub fn open_for_lines(path: &Path) -> Result<File> {
    let open = || {
        fs::create_dir_all(folder_of(path))?;
        let mut file = File::options().create(true).truncate(false).read(true).write(true).open(path)?;
        let mut whole = file.metadata()?.len();
        let mut last = [0];
        while whole > 0 {
            file.seek(SeekFrom::Start(whole - 1))?;
            file.read_exact(&mut last)?;
            if last == *b"\n" {
                break;
            }
            whole -= 1;
        }
        file.set_len(whole)?;
        File::options().append(true).open(path)
    };
    open().map_err(Error::writing(path))
}

pub fn open_to_overwrite(path: &Path) -> Result<File> {
    File::options().create(true).truncate(false).write(true).open(path).map_err(Error::writing(path))
}

/// For a few bytes of a fixed length, which the system writes in one piece.
pub fn overwrite(path: &Path, mut file: &File, bytes: &[u8]) -> Result<()> {
    file.rewind().and_then(|()| file.write_all(bytes)).map_err(Error::writing(path))
}

/// A failure may leave the last line cut short.
pub fn append(path: &Path, mut file: &File, line: &[u8]) -> Result<()> {
    file.write_all(line).and_then(|()| strike(path, Some(file))).map_err(Error::writing(path))
}

/// Whether a file from [`open_for_lines`] can grow by this much. It is left as it was, or after a kill with a last
/// line that is cut short.
pub fn try_room(path: &Path, mut file: &File, bytes: usize) -> Result<()> {
    let len = file.metadata().map_err(Error::writing(path))?.len();
    let written = file.write_all(&vec![b' '; bytes]);
    // Windows shortens no file through a handle that only appends.
    let shortened = File::options().write(true).open(path).and_then(|file| file.set_len(len));
    written.and(shortened).map_err(Error::writing(path))
}

pub fn remove(path: &Path) -> Result<()> {
    strike(path, None).and_then(|()| fs::remove_file(path)).map_err(Error::writing(path))
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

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
}
