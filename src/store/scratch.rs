//! A ledger for a job that has no folder of results: auto-tune, and the window's sweeps.
//!
//! It lies in a folder named after all that decides the job's trials, so the same job finds it again.

use super::OutputFolder;
use super::journal::{self, Journal};
use crate::error::Result;
use crate::experiment::Experiment;
use crate::problems::Fingerprints;
use crate::random::Seed;
use std::path::Path;
use std::time::{Duration, SystemTime};

const JOURNAL: &str = "trials.jsonl";
const PREFIX: &str = "trials-";
/// Work that nobody came back to is removed after this.
const SHELF_LIFE: Duration = Duration::from_secs(90 * 24 * 3600);

pub struct Scratch(OutputFolder);

fn name_of(job: &str, experiment: &Experiment) -> String {
    let problem = &experiment.setup.problem;
    let fingerprints = Fingerprints::of(problem);
    let mut anywhere = experiment.clone();
    // Files count by their content. Without any, nothing but its folder tells one program from another.
    anywhere.setup.problem = problem.relocated(|key, _| fingerprints.covers(problem, key).then(|| "/".into()));
    // A problem that is compiled in changes with the program.
    let is_compiled_in = problem.kind.is_own && problem.used_entries().all(|(_, value)| !value.is_str());
    let built = std::env::current_exe().and_then(|path| path.metadata()?.modified()).ok().filter(|_| is_compiled_in);
    // The first release had no such key, and its jobs are found by the same name.
    let file = anywhere.to_toml(None).replace("binary = false\n", "");
    let all = format!("{job} {} {built:?} {fingerprints:?} {file}", env!("CARGO_PKG_VERSION"));
    format!("{PREFIX}{:016x}", Seed::new(0).named(&all).bits())
}

impl Scratch {
    pub fn claim(parent: &Path, job: &str, experiment: &Experiment) -> Result<Self> {
        OutputFolder::claim(&parent.join(name_of(job, experiment))).map(Self)
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn journal(&self, interval: Duration) -> Result<Journal<'_>> {
        Journal::resume(&self.0, JOURNAL, interval)
    }

    /// Once the job has ended. What cannot be removed does no harm, so this cannot fail.
    pub fn remove(self) {
        let path = self.0.path().to_owned();
        let _ = journal::remove_unfinished(&self.0).and_then(|()| self.0.remove(JOURNAL));
        drop(self);
        let _ = std::fs::remove_dir(path);
    }

    /// For zoba's own folder, where no user looks.
    pub fn remove_abandoned(parent: &Path) {
        let is_abandoned = |path: &Path| {
            let changed = path.join(JOURNAL).metadata().and_then(|file| file.modified());
            path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(PREFIX))
                && changed.is_ok_and(|changed| changed + SHELF_LIFE < SystemTime::now())
        };
        let folders = parent.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        let claimed = folders.filter(|path| is_abandoned(path)).filter_map(|path| OutputFolder::claim(&path).ok());
        claimed.for_each(|folder| Self(folder).remove());
    }
}
