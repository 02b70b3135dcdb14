//! Long work that the user starts with a button, and can watch and cancel.

use crate::cancel::Cancel;
use crate::engine::{Latest, Notify};
use crate::error::{Result, guarded};
use crate::ui::widgets;
use eframe::egui::Ui;
use parking_lot::Mutex;
use std::sync::Arc;

/// `K` says what the work is for.
pub struct ManualJob<K, T> {
    latest: Latest<K, Result<Arc<T>>>,
    done: Arc<Mutex<f64>>,
}

impl<K: PartialEq, T: Send + Sync + 'static> ManualJob<K, T> {
    pub fn new(name: &str, notify: &Notify) -> Self {
        Self { latest: Latest::new(name, notify), done: Arc::default() }
    }

    /// Shows its button, its progress or its trouble, and returns its result once that is in.
    /// The work reports the share that is done.
    pub fn ui(
        &mut self,
        ui: &mut Ui,
        key: K,
        [button, name]: [&str; 2],
        work: impl FnOnce(&Cancel, &dyn Fn(f64)) -> Result<T> + Send + 'static,
    ) -> Option<Arc<T>> {
        if self.latest.key().is_some_and(|known| *known != key) {
            self.latest.clear();
        }
        match self.latest.get().as_deref() {
            Some(Ok(result)) => return Some(result.clone()),
            Some(Err(error)) => widgets::trouble(ui, &error.to_string()),
            None if self.latest.key().is_some() => {
                ui.ctx().request_repaint_after_secs(0.2);
                if widgets::progress(ui, *self.done.lock() as f32, name.into()) {
                    self.latest.clear();
                }
            }
            None if widgets::buttons::primary(ui, button).clicked() => {
                let done = Arc::new(Mutex::new(0.0));
                self.done = done.clone();
                let report = move |share| *done.lock() = share;
                self.latest
                    .request(key, move |cancel| Some(guarded("this view", || work(cancel, &report)).map(Arc::new)));
            }
            None => {}
        }
        None
    }
}
