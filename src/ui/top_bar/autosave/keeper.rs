//! The files of the autosave, and the thread that writes them whether or not the window is drawn.
//!
//! Each window has its own file, and holds a lock on another beside it. A file whose lock is free
//! was left by a window that did not close properly.

use crate::engine::{Notify, Onlooker, View};
use crate::error::{Error, Result};
use crate::files::Writer;
use crate::files::rhythm::{self, Rhythm};
use crate::store::workspace;
use parking_lot::Mutex;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant, SystemTime};

const PREFIX: &str = "autosave-";
pub const LAST: &str = "last.zoba";

pub struct Keeper {
    path: PathBuf,
    engine: Onlooker,
    /// Held while writing.
    desk: Mutex<Desk>,
    failure: Mutex<Option<String>>,
}

#[derive(Default)]
struct Desk {
    lock: Option<File>,
    saved_revision: Option<u64>,
    is_closed: bool,
}

/// `None` while another window holds it. Some network file systems have no locks, which is no reason not to save.
fn lock(path: &Path) -> std::io::Result<Option<File>> {
    let file = File::create(path.with_extension("lock"))?;
    Ok((!matches!(file.try_lock(), Err(TryLockError::WouldBlock))).then_some(file))
}

/// Oldest first.
pub fn orphans(folder: &Path) -> Vec<PathBuf> {
    let is_orphan = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        name.starts_with(PREFIX) && name.ends_with(workspace::EXTENSION) && matches!(lock(path), Ok(Some(_)))
    };
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let mut orphans: Vec<PathBuf> = entries.map(|entry| entry.path()).filter(is_orphan).collect();
    orphans.sort();
    orphans
}

/// Gives a window's file a name under which it is not offered again. If that fails, it still is.
pub fn retire(path: &Path, name: &str) {
    let _ = fs::rename(path, path.with_file_name(name));
    let _ = fs::remove_file(path.with_extension("lock"));
}

/// An untouched preset that runs in a moment is not worth offering back.
pub fn is_worth_keeping(view: &View) -> bool {
    let trajectories = view.session.runs.iter().flat_map(|run| &run.trajectories);
    view.session.lesson.is_some()
        || view.undo_labels[0].is_some()
        || trajectories.map(|trajectory| trajectory.seconds).sum::<f64>() > 1.0
}

impl Keeper {
    /// The thread ends when the keeper is dropped.
    pub fn start(folder: &Path, engine: Onlooker, notify: &Notify) -> Arc<Self> {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
        let path = folder.join(format!("{PREFIX}{now}.{}", workspace::EXTENSION));
        let keeper = Arc::new(Self { path, engine, desk: Mutex::default(), failure: Mutex::default() });
        let weak = Arc::downgrade(&keeper);
        let notify = notify.clone();
        let thread = std::thread::Builder::new().name("autosave".into());
        thread.spawn(move || Self::serve(&weak, &notify)).expect("the system can start a thread");
        keeper
    }

    fn serve(weak: &Weak<Self>, notify: &Notify) {
        const FIRST_WAIT: Duration = Duration::from_millis(200);
        let mut rhythm = Rhythm::new(rhythm::USUAL_INTERVAL);
        std::thread::sleep(FIRST_WAIT);
        while let Some(keeper) = weak.upgrade() {
            let failure = rhythm.save(|| keeper.save()).err().map(|error| error.to_string());
            if std::mem::replace(&mut *keeper.failure.lock(), failure.clone()) != failure {
                notify();
            }
            drop(keeper);
            std::thread::sleep(rhythm.due().saturating_duration_since(Instant::now()));
        }
    }

    /// Why the last attempt failed.
    pub fn failure(&self) -> Option<String> {
        self.failure.lock().clone()
    }

    /// Writes the session if it has changed. A folder that cannot be written is found even if it has not.
    pub fn save(&self) -> Result<()> {
        let mut desk = self.desk.lock();
        if desk.is_closed {
            return Ok(());
        }
        if desk.lock.is_none() {
            let folder = crate::files::folder_of(&self.path);
            desk.lock = fs::create_dir_all(folder).and_then(|()| lock(&self.path)).map_err(Error::writing(folder))?;
        }
        let view = self.engine.view();
        if is_worth_keeping(&view) && desk.saved_revision != Some(view.revision) {
            Writer::Alone.stream(&self.path, |file| workspace::pack(&view.session, None, file))?;
            desk.saved_revision = Some(view.revision);
        }
        Ok(())
    }

    /// Keeps the work as the last. If it cannot be saved, the last autosave takes its place.
    pub fn close(&self) -> Result<()> {
        let outcome = self.save();
        self.desk.lock().is_closed = true;
        retire(&self.path, LAST);
        outcome
    }
}
