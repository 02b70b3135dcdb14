//! The true count of an experiment's calls, and its cap.

use super::Account;
use crate::error::{Error, Result};
use crate::files;
use parking_lot::Mutex;
use std::fs::File;
use std::path::{Path, PathBuf};

#[derive(Default)]
pub struct Tally(Mutex<Count>);

#[derive(Default)]
struct Count {
    calls: u64,
    cap: Option<u64>,
    path: Option<PathBuf>,
    /// It is made at the first call.
    file: Option<File>,
}

impl Count {
    fn room(&self) -> u64 {
        self.cap.map_or(u64::MAX, |cap| cap.saturating_sub(self.calls))
    }

    fn write(&mut self, calls: u64) -> Result<()> {
        let Some(path) = &self.path else { return Ok(()) };
        let file = self.file.take().map_or_else(|| files::open_to_overwrite(path), Ok)?;
        files::overwrite(path, self.file.insert(file), format!("{calls:020}\n").as_bytes())
    }
}

impl Tally {
    pub fn calls(&self) -> u64 {
        self.0.lock().calls
    }

    pub fn room(&self) -> u64 {
        self.0.lock().room()
    }

    pub fn is_capped(&self) -> bool {
        self.0.lock().cap.is_some()
    }

    pub fn set_cap(&self, cap: Option<u64>) {
        self.0.lock().cap = cap;
    }

    pub fn count_earlier(&self, calls: u64) {
        let mut count = self.0.lock();
        count.calls = count.calls.max(calls);
    }

    pub fn keep_in(&self, path: &Path) {
        let written = files::read_text(path).ok().and_then(|text| text.trim().parse().ok());
        self.count_earlier(written.unwrap_or(0));
        let mut count = self.0.lock();
        (count.path, count.file) = (Some(path.into()), None);
    }

    /// With an account goes the number of these calls that it need not pay for.
    pub fn admit(&self, calls: u64, payer: Option<(&Account, u64)>) -> Result<()> {
        if calls == 0 {
            return Ok(());
        }
        let mut count = self.0.lock();
        if calls > count.room() {
            return Err(Error::OutOfCalls);
        }
        payer.map_or(Ok(()), |(account, free)| account.charge(calls - free))?;
        let total = count.calls.saturating_add(calls);
        count.write(total)?;
        count.calls = total;
        Ok(())
    }
}
