//! For tests: a disk that fills after a chosen number of changes to one folder.

use parking_lot::Mutex;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// Each folder with the changes that are left to it.
static FILLING: Mutex<Vec<(PathBuf, usize)>> = Mutex::new(Vec::new());

pub fn with_room_for<T>(changes: usize, folder: &Path, work: impl FnOnce() -> T) -> T {
    FILLING.lock().push((folder.to_owned(), changes));
    let outcome = work();
    FILLING.lock().retain(|(filling, _)| filling != folder);
    outcome
}

/// A write that fails also loses its last bytes.
pub(super) fn strike(path: &Path, written: Option<&File>) -> io::Result<()> {
    let mut filling = FILLING.lock();
    match filling.iter_mut().find(|(folder, _)| path.starts_with(folder)) {
        Some((_, 0)) => {
            if let Some(file) = written {
                file.set_len(file.metadata()?.len().saturating_sub(7))?;
            }
            Err(ErrorKind::StorageFull.into())
        }
        Some((_, left)) => {
            *left -= 1;
            Ok(())
        }
        None => Ok(()),
    }
}
