//! Background work of which only the newest request matters.

use crate::cancel::Cancel;
use parking_lot::Mutex;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Sender};

/// Called when there is something new to draw.
pub type Notify = Arc<dyn Fn() + Send + Sync>;

type Job<T> = (Cancel, Box<dyn FnOnce(&Cancel) -> Option<T> + Send>);

/// A thread that runs one job at a time and keeps the last result. `K` says what a job is for.
pub struct Latest<K, T> {
    jobs: Sender<Job<T>>,
    key: Option<K>,
    cancel: Cancel,
    unfinished: Arc<AtomicUsize>,
    result: Arc<Mutex<Option<Arc<T>>>>,
}

impl<K: PartialEq, T: Send + Sync + 'static> Latest<K, T> {
    pub fn new(name: &str, notify: &Notify) -> Self {
        let (jobs, queue) = mpsc::channel::<Job<T>>();
        let latest =
            Self { jobs, key: None, cancel: Cancel::default(), unfinished: Arc::default(), result: Arc::default() };
        let unfinished = latest.unfinished.clone();
        let result = latest.result.clone();
        let notify = notify.clone();
        let serve = move || {
            for (cancel, job) in queue {
                let value = if cancel.is_cancelled() { None } else { job(&cancel) };
                let mut result = result.lock();
                if let Some(value) = value.filter(|_| !cancel.is_cancelled()) {
                    *result = Some(Arc::new(value));
                }
                drop(result);
                unfinished.fetch_sub(1, Ordering::Release);
                notify();
            }
        };
        std::thread::Builder::new().name(name.into()).spawn(serve).expect("the system can start a thread");
        latest
    }

    /// Drops the work for any other key, and starts this.
    pub fn request(&mut self, key: K, job: impl FnOnce(&Cancel) -> Option<T> + Send + 'static) {
        if self.key.as_ref() != Some(&key) {
            std::mem::take(&mut self.cancel).cancel();
            self.key = Some(key);
            self.unfinished.fetch_add(1, Ordering::Release);
            let _ = self.jobs.send((self.cancel.clone(), Box::new(job)));
        }
    }

    pub fn key(&self) -> Option<&K> {
        self.key.as_ref()
    }

    pub fn is_busy(&self) -> bool {
        self.unfinished.load(Ordering::Acquire) > 0
    }

    /// The newest finished result, which may be for an earlier key.
    pub fn get(&self) -> Option<Arc<T>> {
        self.result.lock().clone()
    }

    pub fn clear(&mut self) {
        std::mem::take(&mut self.cancel).cancel();
        self.key = None;
        *self.result.lock() = None;
    }
}

impl<K, T> Drop for Latest<K, T> {
    fn drop(&mut self) {
        self.cancel.cancel();
    }
}
