//! The one way to a value or a score that somebody pays for. It counts calls, caps them, and keeps the answers.
//!
//! - The [`Policy`] says who may call how often.
//! - A [`CallCounter`] belongs to an experiment, and has the true count of all calls with their cap.
//! - An [`Account`] belongs to one piece of work, and has that work's share.
//! - [`Answers`] belong to one program or model. They remember what it said, and write it to a `Record`.

mod account;
mod answers;
mod known;
mod memory;
mod policy;
mod question;
mod record;
mod table;
mod tally;
#[cfg(test)]
mod tests;

pub use account::Account;
pub use answers::{Answers, Reply};
pub use policy::{Policy, Price};
pub use question::{Columns, Level, Question, Source, digest};
pub use record::{RECORD, RecordLocation};
pub use table::RecordedAnswer;

use crate::error::{Error, Result};
use parking_lot::Mutex;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;
use tally::Tally;

/// A user who has set no cap still notices a model or a function that takes this long for each call.
const SLOW: Duration = Duration::from_millis(2);

/// Its clones are the same counter.
#[derive(Clone, Default)]
pub struct CallCounter {
    tally: Arc<Tally>,
    cache: Arc<Mutex<Cache>>,
}

#[derive(Default)]
struct Cache {
    location: RecordLocation,
    /// The record that lay beside a workspace.
    inherited: Option<PathBuf>,
    /// Those of the program or model that was opened last, with the record that was given for it.
    answers: Option<(Arc<Answers>, Option<PathBuf>)>,
}

/// What has been spent is no part of what an experiment is.
impl PartialEq for CallCounter {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl std::fmt::Debug for CallCounter {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("CallCounter")
    }
}

impl CallCounter {
    /// All that has passed it, and what [`Self::count_earlier`] was told.
    pub fn calls(&self) -> u64 {
        self.tally.calls()
    }

    /// What the cap leaves.
    pub fn room(&self) -> u64 {
        self.tally.room()
    }

    pub fn set_cap(&self, cap: Option<u64>) {
        self.tally.set_cap(cap);
    }

    /// For work that goes on after at least this many calls.
    pub fn count_earlier(&self, calls: u64) {
        self.tally.count_earlier(calls);
    }

    /// From now on the count is written to this file before each call, so that no kill can hide one.
    pub fn keep_count_in(&self, path: &Path) {
        self.tally.keep_in(path);
    }

    /// Counts calls that are about to be made, or refuses all of them.
    pub fn admit(&self, calls: u64, account: Option<&Account>) -> Result<()> {
        self.tally.admit(calls, account.map(|account| (account, 0)))
    }

    /// Says where a program's answers go. It holds for those that are opened later.
    pub fn keep_answers(&self, location: RecordLocation) {
        self.cache.lock().location = location;
    }

    pub fn inherit(&self, record: PathBuf) {
        self.cache.lock().inherited = Some(record);
    }

    /// What is known of this source, from earlier work and from a record that the user has `given`.
    pub fn open(&self, source: Source, given: Option<&Path>) -> Result<Arc<Answers>> {
        let mut cache = self.cache.lock();
        if let Some((answers, _)) =
            cache.answers.as_ref().filter(|(answers, known)| answers.source == source && known.as_deref() == given)
        {
            return Ok(answers.clone());
        }
        let inherited = cache.inherited.as_deref();
        let answers = Arc::new(Answers::open(source, self.tally.clone(), &cache.location, inherited, given)?);
        cache.answers = Some((answers.clone(), given.map(Path::to_owned)));
        Ok(answers)
    }

    /// Those that were opened last.
    pub fn answers(&self) -> Option<Arc<Answers>> {
        self.cache.lock().answers.as_ref().map(|(answers, _)| answers.clone())
    }

    /// Whether the last source has proved to be slow.
    pub fn is_slow(&self) -> bool {
        self.answers().and_then(|answers| answers.pace()).is_some_and(|pace| pace > SLOW)
    }
}

/// `None` if the calls were refused.
pub fn unless_refused<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(Error::OutOfCalls) => Ok(None),
        other => other.map(Some),
    }
}
