//! Saves the session every few seconds, and offers it back after a crash.
//!
//! Each window has its own file, and holds a lock on another beside it. A file whose lock is free
//! was left by a window that did not close properly.

use crate::engine::{Latest, Notify, Session, View};
use crate::error::{Error, Result};
use crate::files;
use crate::store::workspace;
use crate::ui::shared::Shared;
use crate::ui::shared::sources::Arrival;
use eframe::egui::{self, Ui};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

const INTERVAL: Duration = Duration::from_secs(5);
const PREFIX: &str = "autosave-";

pub struct Autosave {
    path: PathBuf,
    _lock: File,
    writer: Latest<u64, Result<()>>,
    written_at: Instant,
    /// Oldest first.
    orphans: Vec<PathBuf>,
    /// What was open when the window was last closed.
    pub last_closed: Option<PathBuf>,
}

fn lock(path: &Path) -> Option<File> {
    File::create(path.with_extension("lock")).ok().filter(|file| file.try_lock().is_ok())
}

fn write(session: &Session, path: &Path) -> Result<()> {
    files::write(path, &workspace::encode(session, None).map_err(Error::writing(path))?)
}

/// Keeps a file as the one to reopen from the menu.
fn retire(path: &Path) -> PathBuf {
    let last = path.with_file_name("last.zoba");
    let _ = (fs::rename(path, &last), fs::remove_file(path.with_extension("lock")));
    last
}

pub fn reopen(path: PathBuf) -> impl FnOnce() -> Result<Arrival> + Send {
    move || Ok(Arrival::Session("restored".into(), workspace::load(&path, &[])?))
}

impl Autosave {
    /// `None` if the folder cannot be written.
    pub fn new(folder: &Path, notify: &Notify) -> Option<Self> {
        fs::create_dir_all(folder).ok()?;
        let is_orphan = |path: &PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            name.starts_with(PREFIX) && name.ends_with(workspace::EXTENSION) && lock(path).is_some()
        };
        let mut orphans: Vec<PathBuf> =
            fs::read_dir(folder).ok()?.flatten().map(|entry| entry.path()).filter(is_orphan).collect();
        orphans.sort();
        let path =
            folder.join(format!("{PREFIX}{}.zoba", SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos()));
        let last_closed = Some(folder.join("last.zoba")).filter(|path| path.exists());
        Some(Self {
            _lock: lock(&path)?,
            path,
            writer: Latest::new("autosave", notify),
            written_at: Instant::now() - INTERVAL,
            orphans,
            last_closed,
        })
    }

    /// An untouched preset that runs in a moment is not worth offering back.
    fn is_worth_keeping(view: &View) -> bool {
        let seconds: f64 =
            view.session.runs.iter().flat_map(|run| &run.trajectories).map(|trajectory| trajectory.seconds).sum();
        view.undo_labels[0].is_some() || seconds > 1.0
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        if Self::is_worth_keeping(&shared.view) && self.writer.key() != Some(&shared.view.revision) {
            match INTERVAL.checked_sub(self.written_at.elapsed()) {
                Some(left) => ui.ctx().request_repaint_after(left),
                None => {
                    let session = shared.view.session.clone();
                    let path = self.path.clone();
                    self.writer.request_when_idle(shared.view.revision, move |_| Some(write(&session, &path)));
                    self.written_at = Instant::now();
                }
            }
        }
        if let Some(Err(error)) = self.writer.get().as_deref() {
            egui::Panel::top("autosave")
                .show(ui, |ui| crate::ui::widgets::trouble(ui, &format!("Autosave failed: {error}")));
        }
        let Some(orphan) = self.orphans.last() else { return };
        let offer = |ui: &mut Ui| {
            ui.label("ZOBA did not close properly, and its work was saved.");
            ["Restore it", "Not now", "Discard it"].map(|name| ui.button(name).clicked())
        };
        let [restore, later, discard] = egui::Panel::top("recovery").show(ui, |ui| ui.horizontal(offer).inner).inner;
        if restore || discard {
            let last = self.last_closed.insert(retire(orphan)).clone();
            if restore {
                shared.files.fetch(reopen(last));
            }
        }
        self.orphans.pop_if(|_| restore || later || discard);
    }

    pub fn close(self, view: &View) {
        while self.writer.is_busy() {
            std::thread::sleep(Duration::from_millis(5));
        }
        if Self::is_worth_keeping(view) {
            // If this fails, the last autosave is kept in its place.
            let _ = write(&view.session, &self.path);
        }
        retire(&self.path);
    }
}
