//! A folder of results. One writer holds it at a time, and nothing outside it is ever touched.

use crate::error::{Error, Result, bad_input, require};
use crate::files::{self, Writer};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

pub struct OutputFolder {
    path: PathBuf,
    /// Without links.
    real_path: PathBuf,
    /// The system frees it when the process ends, however that happens.
    _lock: Lock,
    /// The outermost folder that claiming it had to make.
    made: Option<PathBuf>,
}

const LOCK: &str = ".zoba-lock";

/// A file in the folder, since a lock on the folder itself is not shared over NFS.
struct Lock {
    _file: File,
    /// To be removed while it is still held.
    path: Option<PathBuf>,
}

impl Drop for Lock {
    fn drop(&mut self) {
        // If it stays, the next writer uses it.
        let _ = self.path.as_ref().map(fs::remove_file);
    }
}

/// `None` if another process holds it.
#[cfg(unix)]
fn lock(folder: &Path) -> io::Result<Option<Lock>> {
    use std::os::unix::fs::MetadataExt;
    let path = folder.join(LOCK);
    loop {
        if path.is_symlink() {
            fs::remove_file(&path)?;
        }
        let file = File::options().write(true).create(true).truncate(false).open(&path)?;
        // Some network file systems have no locks, which is no reason to refuse.
        if matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock)) {
            return Ok(None);
        }
        // The last holder may have removed the file just after we opened it.
        let held = file.metadata()?.ino();
        if path.metadata().is_ok_and(|present| present.ino() == held) {
            return Ok(Some(Lock { _file: file, path: Some(path) }));
        }
    }
}

/// Nobody else may open the file, and it goes when it is closed.
#[cfg(windows)]
fn lock(folder: &Path) -> io::Result<Option<Lock>> {
    use std::os::windows::fs::OpenOptionsExt;
    const DELETE_ON_CLOSE: u32 = 0x0400_0000;
    const SHARING_VIOLATION: i32 = 32;
    let mut options = File::options();
    options.write(true).create(true).truncate(false).share_mode(0).custom_flags(DELETE_ON_CLOSE);
    match options.open(folder.join(LOCK)) {
        Err(error) if error.raw_os_error() == Some(SHARING_VIOLATION) => Ok(None),
        opened => opened.map(|file| Some(Lock { _file: file, path: None })),
    }
}

impl OutputFolder {
    /// Makes the folder, and finds out before any work whether it can be written.
    pub fn claim(path: &Path) -> Result<Self> {
        require!(!path.is_file(), "--out {} is a file, not a folder", path.display());
        let made = path.ancestors().take_while(|folder| !folder.as_os_str().is_empty() && !folder.exists()).last();
        let open = || {
            fs::create_dir_all(path)?;
            tempfile::tempfile_in(path)?;
            Ok((lock(path)?, path.canonicalize()?))
        };
        let (lock, real_path) = open().map_err(Error::writing(path))?;
        let lock = lock.ok_or_else(|| {
            bad_input!("another zoba is writing to {}; wait for it, or choose another --out", path.display())
        })?;
        Ok(Self { path: path.to_owned(), real_path, _lock: lock, made: made.map(Path::to_owned) })
    }

    /// Leaves no trace of a job that was refused before it wrote anything.
    pub fn abandon(self) {
        let Self { path, made, _lock: lock, .. } = self;
        drop(lock);
        let new = path.ancestors().take_while(|folder| made.as_ref().is_some_and(|made| folder.starts_with(made)));
        // This fails, rightly, if anything is in there.
        let _ = new.into_iter().try_for_each(fs::remove_dir);
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The path of something in the folder. It is refused if a link on the way leads out.
    pub fn place(&self, name: impl AsRef<Path>) -> Result<PathBuf> {
        if !self.path.canonicalize().is_ok_and(|real| real == self.real_path) {
            let cause = "it was moved or removed while zoba was writing there. What was saved before is whole";
            return Err(Error::writing(&self.path)(io::Error::new(io::ErrorKind::NotFound, cause)));
        }
        let path = self.path.join(name);
        let existing = path.ancestors().find(|part| part.symlink_metadata().is_ok()).unwrap_or(&self.path);
        let is_inside = existing.canonicalize().is_ok_and(|real| real.starts_with(&self.real_path));
        require!(
            is_inside,
            "{} is a link that leaves {}; remove it, or choose another --out",
            existing.display(),
            self.path.display()
        );
        Ok(path)
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: &[u8]) -> Result<()> {
        Writer::Alone.write(&self.place(name)?, bytes)
    }

    /// Checks that these can be written and, unless `may_replace`, that none is there yet.
    pub fn make_room(&self, names: impl IntoIterator<Item = impl AsRef<Path>>, may_replace: bool) -> Result<()> {
        for name in names {
            let path = self.place(name)?;
            require!(
                may_replace || !path.exists(),
                "{} exists already; choose another --out, or add --force to overwrite it",
                path.display()
            );
        }
        Ok(())
    }

    /// Removes a plain file if it is there, and then the folders that this leaves empty.
    pub fn remove(&self, name: impl AsRef<Path>) -> Result<()> {
        let is_plain_file = |path: &PathBuf| path.symlink_metadata().is_ok_and(|metadata| metadata.is_file());
        let Some(path) = self.place(name).ok().filter(is_plain_file) else { return Ok(()) };
        files::remove(&path)?;
        // This fails, rightly, while anything else is in there.
        let _ = path.ancestors().skip(1).take_while(|folder| *folder != self.path).try_for_each(fs::remove_dir);
        Ok(())
    }
}
