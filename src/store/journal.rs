//! A ledger in a folder: a line for each trial that has ended, and a small archive for each that is under way.

use super::OutputFolder;
use super::archive::{Members, Packer, TrajectoryEntry, damaged};
use crate::engine::ledger::{Ledger, Outcome, Trial};
use crate::engine::{Ending, Trajectory};
use crate::error::{Error, Result};
use crate::files::rhythm::Rhythm;
use crate::files::{self, Writer};
use crate::limits;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

const UNFINISHED: &str = ".zoba-unfinished";
const ENTRY: &str = "trial.json";
const PREFIX: &str = "trial";

#[derive(Serialize, Deserialize)]
struct Line {
    cell: u64,
    status: Ending,
    steps: u64,
    evals: u64,
    metrics: Vec<Option<f64>>,
}

pub fn line(id: u64, outcome: &Outcome) -> Vec<u8> {
    let metrics = outcome.metrics.iter().map(|&value| value.is_finite().then_some(value)).collect();
    let line = Line { cell: id, status: outcome.ending, steps: outcome.steps, evals: outcome.evals, metrics };
    [serde_json::to_vec(&line).expect("numbers always serialise"), vec![b'\n']].concat()
}

/// A line that a kill cut short is skipped, and so is a failed program's: those trials are run again.
pub fn outcomes(mut source: impl BufRead) -> impl Iterator<Item = (u64, Outcome)> {
    let lines = std::iter::from_fn(move || {
        let mut line = Vec::new();
        let len = source.by_ref().take(limits::REPLY_BYTES).read_until(b'\n', &mut line).ok()?;
        (len > 0).then_some(line)
    });
    let entries = lines.filter_map(|line| serde_json::from_slice::<Line>(&line).ok());
    entries.filter(|line| line.status != Ending::Failed).map(|line| {
        let metrics = line.metrics.into_iter().map(|value| value.unwrap_or(f64::NAN)).collect();
        (line.cell, Outcome { ending: line.status, steps: line.steps, evals: line.evals, metrics })
    })
}

/// None if there is no file.
pub fn read(path: &Path) -> Result<impl Iterator<Item = (u64, Outcome)> + use<>> {
    let file = path.exists().then(|| files::open(path)).transpose()?;
    Ok(file.into_iter().flat_map(|(file, _)| outcomes(BufReader::new(file))))
}

fn unfinished_names(folder: &OutputFolder) -> Vec<String> {
    let entries = folder.path().join(UNFINISHED).read_dir().into_iter().flatten().flatten();
    entries.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect()
}

pub fn remove_unfinished(folder: &OutputFolder) -> Result<()> {
    unfinished_names(folder).iter().try_for_each(|name| folder.remove(format!("{UNFINISHED}/{name}")))?;
    // It is seldom there.
    let _ = std::fs::remove_dir(folder.path().join(UNFINISHED));
    Ok(())
}

pub struct Journal<'a> {
    folder: &'a OutputFolder,
    path: PathBuf,
    /// With the time at which it is next forced onto the disk.
    file: Mutex<(File, Rhythm)>,
    known: HashMap<u64, Outcome>,
    /// The trials that have an archive. A sweep has far too many to ask the disk for each.
    unfinished: Mutex<HashSet<u64>>,
    interval: Duration,
}

impl<'a> Journal<'a> {
    /// For a job that has read the outcomes by itself.
    pub fn open(folder: &'a OutputFolder, name: &str, interval: Duration) -> Result<Self> {
        let path = folder.place(name)?;
        folder.place(UNFINISHED)?;
        let file = File::options().create(true).append(true).open(&path).map_err(Error::writing(&path))?;
        // Ends a line that a kill may have left open.
        files::append(&path, &file, b"\n")?;
        let unfinished = unfinished_names(folder).iter().filter_map(|name| name.parse().ok()).collect();
        let file = Mutex::new((file, Rhythm::new(interval)));
        Ok(Self { folder, path, file, known: HashMap::new(), unfinished: Mutex::new(unfinished), interval })
    }

    pub fn resume(folder: &'a OutputFolder, name: &str, interval: Duration) -> Result<Self> {
        let journal = Self::open(folder, name, interval)?;
        Ok(Self { known: read(&journal.path)?.collect(), ..journal })
    }

    pub fn has_earlier_work(&self) -> bool {
        !self.known.is_empty() || !self.unfinished.lock().is_empty()
    }

    fn read_unfinished(&self, trial: &Trial) -> Result<Trajectory> {
        let (file, _) = files::open(&self.folder.place(format!("{UNFINISHED}/{}", trial.id))?)?;
        let mut members = Members::open(BufReader::new(file))?;
        let entry: TrajectoryEntry = serde_json::from_slice(&members.read(ENTRY)?).map_err(damaged)?;
        let start = &trial.task.start.iterates;
        let dimensions = [start.z.len() as u64, start.x.len() as u64];
        members.trajectory(PREFIX, entry, &trial.plan.initial, Some(dimensions), trial.start.metrics().len())
    }
}

impl Ledger for Journal<'_> {
    fn outcome(&self, id: u64) -> Option<Outcome> {
        self.known.get(&id).cloned()
    }

    /// One that cannot be read is run again, to the same end.
    fn unfinished(&self, trial: &Trial) -> Option<Trajectory> {
        let is_there = self.unfinished.lock().contains(&trial.id);
        is_there.then(|| self.read_unfinished(trial).ok()).flatten()
    }

    fn keep_unfinished(&self, id: u64, trajectory: &Trajectory) -> Result<()> {
        self.unfinished.lock().insert(id);
        Writer::Alone.stream(&self.folder.place(format!("{UNFINISHED}/{id}"))?, |file| {
            let mut packer = Packer::new(file);
            packer.add(ENTRY, &serde_json::to_vec(&TrajectoryEntry::of(trajectory))?)?;
            packer.add_trajectory(PREFIX, trajectory)?;
            packer.finish()
        })
    }

    fn keep_outcome(&self, id: u64, outcome: &Outcome) -> Result<()> {
        let (file, rhythm) = &mut *self.file.lock();
        files::append(&self.path, file, &line(id, outcome))?;
        let has_archive = outcome.ending != Ending::Failed && self.unfinished.lock().remove(&id);
        if has_archive || rhythm.is_due() {
            rhythm.save(|| files::force(file).map_err(Error::writing(&self.path)))?;
        }
        // The folder stays, as another thread may be about to write there.
        if has_archive { files::remove(&self.folder.place(format!("{UNFINISHED}/{id}"))?) } else { Ok(()) }
    }

    fn rhythm(&self) -> Rhythm {
        Rhythm::new(self.interval)
    }
}
