//! Trajectories in a zip archive of NPY arrays, as workspaces and checkpoints hold them.

use super::fused::Fused;
use crate::engine::judge::Judgement;
use crate::engine::{CLOCKS, Halt, Status, Trace, Trajectory};
use crate::error::{Error, Result, bad_input, require};
use crate::files::{self, npy};
use crate::limits;
use crate::methods::memory::{self, Remembered, StoredMemory};
use crate::methods::{Blowup, Settings, State};
use crate::oracle::Iterates;
use serde::{Deserialize, Serialize};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::Arc;
use zip::{ZipArchive, ZipWriter};

const MEMORY: &str = "memory.toml";
const SETBACKS: &str = "setbacks";
const PENALTY: &str = "penalty";
const STEERING: &str = "steering";
/// It begins names, and is no folder, so that a script which looks for `x.npy` still finds one for each repeat.
const ORIGIN: &str = "origin_";
const JUDGEMENT: &str = "judgement";

/// What a trajectory has besides its arrays.
#[derive(Serialize, Deserialize)]
pub struct TrajectoryEntry {
    #[serde(flatten)]
    counts: Counts,
    /// Of the method's memory.
    #[serde(default = "first_version")]
    version: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    origin: Option<Counts>,
    seconds: f64,
    /// The first release counted only the evaluations.
    calls: Option<u64>,
    #[serde(default)]
    solves: u64,
    /// The iterate that blew up.
    diverged: Option<Blowup>,
    failed: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    halted: Option<Halt>,
}

/// What a state has besides its arrays.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Counts {
    steps: u64,
    evals: u64,
}

fn first_version() -> u32 {
    1
}

impl Counts {
    fn of(state: &State) -> Self {
        Self { steps: state.steps, evals: state.evals }
    }
}

impl TrajectoryEntry {
    pub fn of(trajectory: &Trajectory) -> Self {
        Self {
            counts: Counts::of(&trajectory.state),
            version: trajectory.state.memory_version,
            origin: trajectory.origin.as_deref().map(Counts::of),
            seconds: trajectory.seconds,
            calls: Some(trajectory.calls),
            solves: trajectory.solves,
            diverged: if let Status::Diverged(blowup) = trajectory.status { Some(blowup) } else { None },
            failed: if let Status::Failed(cause) = &trajectory.status { Some(cause.clone()) } else { None },
            halted: if let Status::Halted(reason) = trajectory.status { Some(reason) } else { None },
        }
    }
}

pub struct Packer<W: Write + Seek>(ZipWriter<Fused<W>>);

impl<W: Write + Seek> Packer<W> {
    pub fn new(sink: W) -> Self {
        Self(ZipWriter::new(Fused::new(sink)))
    }

    pub fn add(&mut self, name: &str, bytes: &[u8]) -> io::Result<()> {
        let options = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        self.0.start_file(name, options)?;
        self.0.write_all(bytes)
    }

    pub fn add_trajectory(&mut self, prefix: &str, trajectory: &Trajectory) -> io::Result<()> {
        let (shape, table) = trajectory.trace.table();
        self.add(&format!("{prefix}/trace.npy"), &npy::encode(&shape, table))?;
        if let Some(metrics) = &trajectory.full {
            self.add_array(&format!("{prefix}/metrics"), metrics)?;
        }
        self.add_state(&format!("{prefix}/"), &trajectory.state)?;
        if let Some(origin) = &trajectory.origin {
            self.add_state(&format!("{prefix}/{ORIGIN}"), origin)?;
        }
        self.add_part(&format!("{prefix}/{JUDGEMENT}/"), &memory::stored(&*trajectory.judgement))
    }

    /// `stem` begins the name of each member.
    fn add_state(&mut self, stem: &str, state: &State) -> io::Result<()> {
        let Iterates { z, v, x } = &state.iterates;
        for (name, values) in [("z", z), ("v", v), ("x", x)] {
            self.add_array(&format!("{stem}{name}"), values)?;
        }
        self.add_part(stem, &state.stored_memory())?;
        self.add_part(&format!("{stem}{SETBACKS}/"), &memory::stored(&state.setbacks))?;
        self.add_part(&format!("{stem}{PENALTY}/"), &memory::stored(&state.penalty))?;
        self.add_part(&format!("{stem}{STEERING}/"), &memory::stored(&state.steering))
    }

    fn add_part(&mut self, stem: &str, stored: &StoredMemory) -> io::Result<()> {
        if !stored.outline.is_empty() {
            self.add(&format!("{stem}{MEMORY}"), stored.outline.as_bytes())?;
        }
        stored.arrays.iter().try_for_each(|(name, values)| self.add_array(&format!("{stem}{name}"), values))
    }

    fn add_array(&mut self, name: &str, values: &[f64]) -> io::Result<()> {
        self.add(&format!("{name}.npy"), &npy::encode(&[values.len()], values))
    }

    pub fn finish(self) -> io::Result<()> {
        self.0.finish()?;
        Ok(())
    }
}

pub struct Members<R> {
    archive: ZipArchive<R>,
    /// Of the limit on the unzipped size.
    bytes_left: u64,
}

pub fn damaged(cause: impl std::fmt::Display) -> Error {
    bad_input!("the workspace is cut short or damaged ({cause})")
}

fn misfit(prefix: &str) -> Error {
    damaged(format!("the arrays in {prefix} do not fit the problem"))
}

impl<R: Read + Seek> Members<R> {
    pub fn open(mut source: R) -> Result<Self> {
        let len = source.seek(SeekFrom::End(0)).map_err(damaged)?;
        Ok(Self { archive: ZipArchive::new(source).map_err(damaged)?, bytes_left: len.max(limits::WORKSPACE_BYTES) })
    }

    pub fn read(&mut self, name: &str) -> Result<Vec<u8>> {
        let member = self.archive.by_name(name).map_err(|error| damaged(format!("{name}: {error}")))?;
        require!(
            member.size() <= self.bytes_left,
            "unzipped, it is larger than the limit of {} MB",
            limits::WORKSPACE_BYTES >> 20
        );
        let size = member.size();
        self.bytes_left -= size;
        files::read_at_most(member, size).map_err(|error| damaged(error.at(name)))
    }

    /// Empty if it was not stored.
    fn array(&mut self, name: &str) -> Result<Vec<f64>> {
        if self.archive.index_for_name(name).is_none() {
            return Ok(Vec::new());
        }
        npy::decode(&self.read(name)?).map(|(_, values)| values).map_err(|error| damaged(error.at(name)))
    }

    /// `None` if it was not stored.
    pub fn text(&mut self, name: &str) -> Result<Option<String>> {
        if self.archive.index_for_name(name).is_none() {
            return Ok(None);
        }
        files::decode(&self.read(name)?).map(Some).map_err(|error| damaged(error.at(name)))
    }

    fn state(
        &mut self,
        stem: &str,
        counts: Counts,
        version: u32,
        settings: &Settings,
        dimensions: Option<[u64; 2]>,
    ) -> Result<State> {
        let prefix = stem.trim_end_matches(['/', '_']);
        let outline = self.text(&format!("{stem}{MEMORY}"))?;
        let mut array = |name: &str| self.array(&format!("{stem}{name}.npy"));
        let iterates = Iterates { z: array("z")?, v: array("v")?, x: array("x")? };
        let sizes = [&iterates.z, &iterates.v, &iterates.x].map(|values| values.len() as u64);
        let [p, d] = dimensions.unwrap_or([sizes[0], sizes[2]]);
        if sizes != [p, p, d] || counts.steps > counts.evals || counts.evals > limits::BUDGET {
            return Err(misfit(prefix));
        }
        let mut state = State::new(iterates);
        state.steps = counts.steps;
        state.evals = counts.evals;
        state
            .restore_memory(settings, version, outline.as_deref(), &mut array)
            .map_err(|error| damaged(error.at(prefix)))?;
        state.setbacks = self.part(&format!("{stem}{SETBACKS}"))?;
        state.penalty = self.part(&format!("{stem}{PENALTY}"))?;
        state.steering = self.part(&format!("{stem}{STEERING}"))?;
        Ok(state)
    }

    /// A struct that has a folder of its own, or its default if there is none.
    fn part<T: Remembered + Default>(&mut self, folder: &str) -> Result<T> {
        let Some(outline) = self.text(&format!("{folder}/{MEMORY}"))? else { return Ok(T::default()) };
        memory::restored(&outline, &mut |name| self.array(&format!("{folder}/{name}.npy")))
            .map_err(|error| damaged(error.at(folder)))
    }

    pub fn trajectory(
        &mut self,
        prefix: &str,
        entry: TrajectoryEntry,
        settings: &Settings,
        dimensions: Option<[u64; 2]>,
        metrics: usize,
    ) -> Result<Trajectory> {
        require!(
            entry.version <= settings.memory_version(),
            "its run of {} needs a newer zoba",
            settings.method.name()
        );
        let state = Arc::new(self.state(&format!("{prefix}/"), entry.counts, entry.version, settings, dimensions)?);
        let dimensions = Some([state.iterates.z.len() as u64, state.iterates.x.len() as u64]);
        let origin = match entry.origin {
            _ if entry.version < settings.memory_version() && state.steps > 0 => Some(state.clone()),
            Some(counts) if counts.evals > state.evals => return Err(misfit(prefix)),
            Some(counts) => {
                Some(self.state(&format!("{prefix}/{ORIGIN}"), counts, entry.version, settings, dimensions)?.into())
            }
            None => None,
        };
        let name = format!("{prefix}/trace.npy");
        let (shape, table) = npy::decode(&self.read(&name)?).map_err(|error| damaged(error.at(name)))?;
        // Earlier releases had fewer metrics. A full measurement without them is taken again.
        let stored_metrics = shape.last().map_or(0, |&width| width.saturating_sub(CLOCKS));
        let trace = Trace::from_table(stored_metrics, table)
            .filter(|_| (1..=metrics).contains(&stored_metrics))
            .map(|trace| trace.widened(metrics));
        let trace = trace.filter(|trace| trace.last().steps <= state.steps).ok_or_else(|| misfit(prefix))?;
        let full = Some(self.array(&format!("{prefix}/metrics.npy"))?).filter(|full| full.len() == metrics);
        let status = match entry.diverged {
            Some(blowup) => Status::Diverged(blowup),
            None => entry.failed.map(Status::Failed).or(entry.halted.map(Status::Halted)).unwrap_or(Status::Active),
        };
        let judgement: Judgement = self.part(&format!("{prefix}/{JUDGEMENT}"))?;
        Ok(Trajectory {
            judgement: Arc::new(judgement.upgraded(&state)),
            calls: entry.calls.unwrap_or(state.evals).min(limits::CALLS),
            solves: entry.solves.min(limits::CALLS),
            state,
            origin,
            seconds: entry.seconds,
            status,
            trace: Arc::new(trace),
            full,
            checkpoints: Vec::new(),
        })
    }
}
