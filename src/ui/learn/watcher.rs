//! Reads a lesson and its course again whenever a file in its folder changes.

use crate::cancel::Cancel;
use crate::engine::Notify;
use crate::error::{Result, bad_input};
use crate::files;
use crate::learn::lesson::Lesson;
use crate::learn::lesson::course::{self, Course};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, SystemTime};

/// Asking works on every file system, shared ones too, and with editors that save by renaming.
const INTERVAL: Duration = Duration::from_millis(400);

type News = Result<(Arc<Lesson>, Course)>;

pub struct Watcher {
    news: Receiver<News>,
    cancel: Cancel,
}

fn stamps(file: &Path) -> Vec<(PathBuf, u64, Option<SystemTime>)> {
    let others =
        course::entries(files::folder_of(file)).unwrap_or_default().into_iter().filter(|path| course::is_toml(path));
    let stamp = |path: PathBuf| path.metadata().ok().map(|about| (path, about.len(), about.modified().ok()));
    others.chain([file.into()]).filter_map(stamp).collect()
}

fn read(file: &Path) -> News {
    let lesson = Lesson::load(file)?.ok_or_else(|| bad_input!("{}: the [lesson] table is missing", file.display()))?;
    let lesson = Arc::new(lesson);
    Ok((lesson.clone(), Course::around(&lesson)))
}

impl Watcher {
    pub fn start(file: &Path, notify: &Notify) -> Self {
        let ((sender, news), cancel) = (mpsc::channel(), Cancel::default());
        let (file, notify, ended) = (file.to_owned(), notify.clone(), cancel.clone());
        let watch = move || {
            let mut known = None;
            while !ended.is_cancelled() {
                let now = Some(stamps(&file));
                if now != known && sender.send(read(&file)).is_ok() {
                    notify();
                }
                known = now;
                std::thread::sleep(INTERVAL);
            }
        };
        std::thread::Builder::new().name("lessons".into()).spawn(watch).expect("the system can start a thread");
        Self { news, cancel }
    }

    pub fn news(&self) -> Option<News> {
        self.news.try_iter().last()
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        self.cancel.cancel();
    }
}
