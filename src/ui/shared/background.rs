//! A result that follows a changing input from a background thread.

use crate::cancel::Cancel;
use crate::engine::{Latest, Notify};
use crate::error::{Error, Result, guarded};
use eframe::egui::{Context, Id, Ui};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// While the runs play, the thread rests this many times as long as it worked.
const REST: u32 = 12;
const LONGEST_REST: Duration = Duration::from_secs(4);

const PENDING: &str = "pending";

/// Whether any result that was followed since the last call is still on its way.
pub fn take_pending(context: &Context) -> bool {
    context.data_mut(|data| data.remove_temp(Id::unique(PENDING))).unwrap_or(false)
}

/// Equal only to a clone of itself.
pub struct Same<T: ?Sized>(pub Arc<T>);

impl<T: ?Sized> PartialEq for Same<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T: ?Sized> Clone for Same<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

pub struct Background<K, T> {
    latest: Latest<K, (std::result::Result<Arc<T>, String>, Duration)>,
    began: Instant,
    /// Stale work younger than this may finish, so that a drag shows something on its way.
    patience: Duration,
}

impl<K: PartialEq, T: Send + Sync + 'static> Background<K, T> {
    pub fn new(name: &str, notify: &Notify) -> Self {
        Self { latest: Latest::new(name, notify), began: Instant::now(), patience: Duration::from_millis(400) }
    }

    pub fn with_patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// Returns the newest result, which may be for an earlier key. With `yielding`, it leaves most
    /// of the machine to the runs.
    pub fn follow(
        &mut self,
        ui: &Ui,
        key: K,
        yielding: bool,
        job: impl FnOnce(&Cancel) -> Result<T> + Send + 'static,
    ) -> Option<Arc<T>> {
        let is_waiting = self.latest.key() != Some(&key);
        if is_waiting {
            let wait = match (self.latest.is_busy(), yielding) {
                (true, true) => LONGEST_REST + self.began.elapsed(),
                (true, false) => self.patience,
                (false, true) => self.latest.get().map_or(Duration::ZERO, |last| (REST * last.1).min(LONGEST_REST)),
                (false, false) => Duration::ZERO,
            };
            match wait.checked_sub(self.began.elapsed()) {
                Some(left) => ui.ctx().request_repaint_after(left),
                None => {
                    self.began = Instant::now();
                    let began = self.began;
                    self.latest.request(key, move |cancel| match guarded("this view", || job(cancel)) {
                        Err(Error::Stopped) => None,
                        outcome => Some((outcome.map(Arc::new).map_err(|error| error.to_string()), began.elapsed())),
                    });
                }
            }
        }
        if is_waiting || self.latest.is_busy() {
            ui.data_mut(|data| data.insert_temp(Id::unique(PENDING), true));
        }
        self.get()
    }

    pub fn get(&self) -> Option<Arc<T>> {
        self.latest.get()?.0.clone().ok()
    }

    /// In place of a result: why there is none.
    pub fn explain(&self, ui: &mut Ui) {
        crate::ui::widgets::hint(ui, &self.error().unwrap_or_else(|| "Computing…".into()));
    }

    pub fn error(&self) -> Option<String> {
        self.latest.get()?.0.clone().err()
    }

    pub fn clear(&mut self) {
        self.latest.clear();
    }
}
