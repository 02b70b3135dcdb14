//! The file to which a program's answers are added as they arrive.

use super::table::{self, Contents, LastLine, Row};
use super::{Columns, Question, Source};
use crate::error::{Error, Result};
use crate::{files, limits};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

pub const RECORD: &str = "evaluations.csv";
/// A program is quick if a call takes less than the first of these, or less than the second for each number in it.
const QUICK: [Duration; 2] = [Duration::from_micros(100), Duration::from_micros(1)];
/// That is judged once, after this many rows or bytes.
const TRIAL: [u64; 2] = [5000, 8 << 20];
/// Answers that took this long are forced onto the disk, so that they outlive a power cut too.
const WORTH_FORCING: Duration = Duration::from_secs(1);
/// The window's records are removed after this long without a new answer.
const SHELF_LIFE: Duration = Duration::from_secs(90 * 24 * 3600);

/// Where a program's answers go.
#[derive(Clone, Default)]
pub enum RecordLocation {
    #[default]
    Nowhere,
    /// Among results. The work that goes on has had the first `claimed` rows, and at most `since` calls came later.
    Results { folder: PathBuf, claimed: u64, since: u64 },
    /// In zoba's own folder, with a file for each program.
    Cache(PathBuf),
}

impl RecordLocation {
    pub(super) fn unclaimed(&self, rows: u64) -> u64 {
        match *self {
            Self::Results { claimed, since, .. } => rows.saturating_sub(claimed).min(since),
            _ => 0,
        }
    }

    /// Gives a folder's record a name under which it is not read, and returns that. Paid answers are never removed.
    pub fn set_aside(path: &Path) -> Result<Option<PathBuf>> {
        let names = (1..).map(|number| path.with_file_name(format!("evaluations-earlier-{number}.csv")));
        let Some(free) = names.take_while(|_| path.exists()).find(|name| name.symlink_metadata().is_err()) else {
            return Ok(None);
        };
        fs::rename(path, &free).map_err(Error::writing(path))?;
        Ok(Some(free))
    }
}

pub struct Record {
    pub path: PathBuf,
    source: Source,
    /// Raised when the program answers otherwise than before, although none of its files has changed.
    version: u32,
    /// It is opened at the first answer.
    file: Option<File>,
    unwritten: String,
    pub rows: u64,
    bytes: u64,
    is_on_trial: bool,
    /// That it has reached its limit, so that nothing more is written.
    pub trouble: Option<String>,
}

fn remove_abandoned(folder: &Path) {
    let is_abandoned = |entry: &fs::DirEntry| {
        entry.metadata().and_then(|file| file.modified()).is_ok_and(|changed| changed + SHELF_LIFE < SystemTime::now())
    };
    // What cannot be removed does no harm.
    folder
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .filter(is_abandoned)
        .for_each(|entry| _ = fs::remove_file(entry.path()));
}

fn opened<'a>(file: &'a mut Option<File>, path: &Path) -> Result<&'a File> {
    let open = file.take().map_or_else(|| files::open_for_lines(path), Ok)?;
    Ok(file.insert(open))
}

/// It fails the run, which can then go on later.
fn refusal(error: Error) -> Error {
    Error::Failed(format!("no more calls are made, as their answers would be lost: {error}"))
}

impl Record {
    /// With what it holds. A file of another shape is set aside.
    pub fn open(source: Source, location: &RecordLocation) -> Result<Option<(Self, Contents)>> {
        let path = match location {
            RecordLocation::Nowhere => return Ok(None),
            RecordLocation::Results { folder, .. } => folder.join(RECORD),
            RecordLocation::Cache(folder) => {
                remove_abandoned(folder);
                let columns = super::digest(table::header(source.columns).as_bytes()) as u16;
                folder.join(format!("{:016x}-{columns:04x}.csv", source.identity))
            }
        };
        let contents = match table::read(&path, source, LastLine::MayBeCut) {
            Ok(contents) if contents.is_as_written => contents,
            _ => RecordLocation::set_aside(&path).map(|_| Contents::default())?,
        };
        let rows = contents.rows.len() as u64 + contents.foreign;
        let record = Self {
            path,
            source,
            version: contents.version,
            file: None,
            unwritten: if contents.whole_bytes == 0 { table::header(source.columns) } else { String::new() },
            rows,
            bytes: contents.whole_bytes,
            is_on_trial: rows == 0,
            trouble: None,
        };
        Ok(Some((record, contents)))
    }

    pub fn is_at(&self, path: &Path) -> bool {
        path.canonicalize().is_ok_and(|real| self.path.canonicalize().is_ok_and(|own| own == real))
    }

    pub fn begin_anew(&mut self) {
        self.version += 1;
    }

    pub fn add(&mut self, question: Question, row: &Row) {
        if self.trouble.is_none() {
            table::write_row(&mut self.unwritten, self.source, self.version, question, row);
            self.rows += 1;
        }
    }

    /// Before calls are paid for: whether the file takes so many more rows, and any that it has refused.
    pub fn make_room(&mut self, rows: usize) -> Result<()> {
        if self.trouble.is_some() {
            return Ok(());
        }
        let bytes = self.unwritten.len() + rows * table::most_row_bytes(self.source.columns);
        let file = opened(&mut self.file, &self.path).map_err(refusal)?;
        files::try_room(&self.path, file, bytes).map_err(refusal)
    }

    /// Rows that cannot be written wait for the next try.
    pub fn flush(&mut self, took: Duration) -> Result<()> {
        if self.trouble.is_some() || self.bytes + self.unwritten.len() as u64 > limits::RECORD_BYTES {
            let (path, limit) = (self.path.display(), limits::RECORD_BYTES >> 20);
            self.trouble = Some(format!("{path} has reached its limit of {limit} MB, so later answers are not in it."));
            self.unwritten.clear();
            return Ok(());
        }
        let file = opened(&mut self.file, &self.path).map_err(refusal)?;
        if let Err(error) = files::append(&self.path, file, self.unwritten.as_bytes()) {
            // Opening it again removes half a row. The whole ones before that are then written twice, which does no harm.
            self.file = None;
            return Err(refusal(error));
        }
        self.bytes += std::mem::take(&mut self.unwritten).len() as u64;
        if took >= WORTH_FORCING {
            files::force(file).map_err(Error::writing(&self.path)).map_err(refusal)
        } else {
            Ok(())
        }
    }

    /// Whether a program of this pace has just proved to answer sooner than its record could be read.
    pub fn is_needless(&mut self, pace: Duration) -> bool {
        let numbers = match self.source.columns {
            Columns::Values { p, d, .. } => p + d,
            Columns::Scores { classes } => classes,
        };
        let is_due = self.is_on_trial && (self.rows >= TRIAL[0] || self.bytes >= TRIAL[1]);
        self.is_on_trial &= !is_due;
        is_due && pace < QUICK[0].max(QUICK[1] * numbers as u32)
    }

    pub fn remove(self) {
        drop(self.file);
        // If it stays, it is still true as far as it goes.
        let _ = files::remove(&self.path);
    }
}
