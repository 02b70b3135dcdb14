//! A session in one file: a zip archive of `workspace.json`, `experiment.toml` and NPY arrays.

use crate::engine::{CLOCKS, Halt, Session, Status, Trace, Trajectory};
use crate::error::{Error, Result, bad_input, require};
use crate::experiment::Experiment;
use crate::methods::memory::{self, Remembered};
use crate::methods::{Blowup, Settings, State};
use crate::oracle::Iterates;
use crate::{files, limits, npy};
use serde::{Deserialize, Serialize};
use std::io::{Cursor, Read, Write};
use std::path::Path;
use std::sync::Arc;
use zip::{ZipArchive, ZipWriter};

const FORMAT: u64 = 1;
pub const EXTENSION: &str = "zoba";
const INDEX: &str = "workspace.json";
const MEMORY: &str = "memory.toml";
const SETBACKS: &str = "setbacks";
const STEERING: &str = "steering";
const JUDGEMENT: &str = "judgement";
const EXPERIMENT: &str = "experiment.toml";

#[derive(Serialize, Deserialize)]
struct Index {
    format: u64,
    clock: u64,
    runs: Vec<RunEntry>,
}

#[derive(Serialize, Deserialize)]
struct RunEntry {
    enabled: bool,
    repeats: Vec<TrajectoryEntry>,
}

#[derive(Serialize, Deserialize)]
struct TrajectoryEntry {
    steps: u64,
    evals: u64,
    seconds: f64,
    /// The iterate that blew up.
    diverged: Option<Blowup>,
    failed: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    halted: Option<Halt>,
}

/// By its content, or by its name if it is too damaged to tell.
pub fn is_workspace(path: &Path) -> bool {
    let mut start = [0; 4];
    let is_zip = path.is_file()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *b"PK\x03\x04";
    is_zip || path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(EXTENSION))
}

pub fn save(session: &Session, path: &Path) -> Result<()> {
    files::write(path, &encode(session, Some(files::folder_of(path))).map_err(Error::writing(path))?)
}

pub fn encode(session: &Session, folder: Option<&Path>) -> std::io::Result<Vec<u8>> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, bytes: &[u8]| {
        archive.start_file(
            name,
            zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored),
        )?;
        archive.write_all(bytes)
    };
    let entry = |trajectory: &Trajectory| TrajectoryEntry {
        steps: trajectory.state.steps,
        evals: trajectory.state.evals,
        seconds: trajectory.seconds,
        diverged: if let Status::Diverged(blowup) = trajectory.status { Some(blowup) } else { None },
        failed: if let Status::Failed(cause) = &trajectory.status { Some(cause.clone()) } else { None },
        halted: if let Status::Halted(reason) = trajectory.status { Some(reason) } else { None },
    };
    let runs = session
        .runs
        .iter()
        .map(|run| RunEntry { enabled: run.enabled, repeats: run.trajectories.iter().map(entry).collect() });
    add(INDEX, &serde_json::to_vec_pretty(&Index { format: FORMAT, clock: session.clock, runs: runs.collect() })?)?;
    add(EXPERIMENT, session.experiment_of(session.runs.iter()).to_toml(folder).as_bytes())?;
    for (number, run) in session.runs.iter().enumerate() {
        for (repeat, trajectory) in run.trajectories.iter().enumerate() {
            let (shape, table) = trajectory.trace.table();
            add(&format!("{number}/{repeat}/trace.npy"), &npy::encode(&shape, table))?;
            let Iterates { z, v, x } = &trajectory.state.iterates;
            let mut arrays = vec![("z", z), ("v", v), ("x", x)];
            arrays.extend(trajectory.full.iter().map(|metrics| ("metrics", metrics)));
            for (name, values) in arrays {
                add(&format!("{number}/{repeat}/{name}.npy"), &npy::encode(&[values.len()], values))?;
            }
            let parts = [
                (String::new(), trajectory.state.stored_memory()),
                (format!("{SETBACKS}/"), memory::stored(&trajectory.state.setbacks)),
                (format!("{STEERING}/"), memory::stored(&trajectory.state.steering)),
                (format!("{JUDGEMENT}/"), memory::stored(&*trajectory.judgement)),
            ];
            for (part, stored) in parts.iter().filter(|(_, stored)| !stored.outline.is_empty()) {
                add(&format!("{number}/{repeat}/{part}{MEMORY}"), stored.outline.as_bytes())?;
                for (name, values) in &stored.arrays {
                    add(&format!("{number}/{repeat}/{part}{name}.npy"), &npy::encode(&[values.len()], values))?;
                }
            }
        }
    }
    Ok(archive.finish()?.into_inner())
}

pub fn load(path: &Path, overrides: &[String]) -> Result<Session> {
    decode(&files::read(path, limits::WORKSPACE_BYTES)?, files::folder_of(path), overrides)
        .map_err(|error| error.at(path.display()))
}

struct Members<'a> {
    archive: ZipArchive<Cursor<&'a [u8]>>,
    /// Of the limit on the unzipped size.
    bytes_left: u64,
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    bad_input!("the workspace is cut short or damaged ({cause})")
}

fn misfit(prefix: &str) -> Error {
    damaged(format!("the arrays in {prefix} do not fit the problem"))
}

impl Members<'_> {
    fn read(&mut self, name: &str) -> Result<Vec<u8>> {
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
    fn text(&mut self, name: &str) -> Result<Option<String>> {
        if self.archive.index_for_name(name).is_none() {
            return Ok(None);
        }
        files::decode(&self.read(name)?).map(Some).map_err(|error| damaged(error.at(name)))
    }

    fn state(
        &mut self,
        prefix: &str,
        entry: &TrajectoryEntry,
        settings: &Settings,
        dimensions: Option<[u64; 2]>,
    ) -> Result<State> {
        let outline = self.text(&format!("{prefix}/{MEMORY}"))?;
        let mut array = |name: &str| self.array(&format!("{prefix}/{name}.npy"));
        let iterates = Iterates { z: array("z")?, v: array("v")?, x: array("x")? };
        let sizes = [&iterates.z, &iterates.v, &iterates.x].map(|values| values.len() as u64);
        let [p, d] = dimensions.unwrap_or([sizes[0], sizes[2]]);
        if sizes != [p, p, d] || entry.steps > entry.evals || entry.evals > limits::BUDGET {
            return Err(misfit(prefix));
        }
        let mut state = State::new(iterates);
        state.steps = entry.steps;
        state.evals = entry.evals;
        state.restore_memory(settings, outline.as_deref(), &mut array).map_err(|error| damaged(error.at(prefix)))?;
        state.setbacks = self.part(&format!("{prefix}/{SETBACKS}"))?;
        state.steering = self.part(&format!("{prefix}/{STEERING}"))?;
        Ok(state)
    }

    /// A struct that has a folder of its own, or its default if there is none.
    fn part<T: Remembered + Default>(&mut self, folder: &str) -> Result<T> {
        let Some(outline) = self.text(&format!("{folder}/{MEMORY}"))? else { return Ok(T::default()) };
        memory::restored(&outline, &mut |name| self.array(&format!("{folder}/{name}.npy")))
            .map_err(|error| damaged(error.at(folder)))
    }

    fn trajectory(&mut self, prefix: &str, entry: TrajectoryEntry, state: State, metrics: usize) -> Result<Trajectory> {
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
        Ok(Trajectory {
            state: Arc::new(state),
            seconds: entry.seconds,
            status,
            trace: Arc::new(trace),
            full,
            checkpoints: Vec::new(),
            judgement: Arc::new(self.part(&format!("{prefix}/{JUDGEMENT}"))?),
        })
    }
}

/// A run keeps its progress unless `overrides` change what it has already done.
pub fn decode(bytes: &[u8], folder: &Path, overrides: &[String]) -> Result<Session> {
    let mut members =
        Members { archive: ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?, bytes_left: limits::WORKSPACE_BYTES };
    let index: serde_json::Value = serde_json::from_slice(&members.read(INDEX)?).map_err(damaged)?;
    let format = index["format"].as_u64().ok_or_else(|| damaged("it has no format number"))?;
    require!(
        format <= FORMAT,
        "this workspace has format {format} and needs a newer zoba; this one reads up to {FORMAT}"
    );
    let index: Index = serde_json::from_value(index).map_err(damaged)?;
    let text = files::decode(&members.read(EXPERIMENT)?)?;
    let parse = |overrides| Experiment::parse(&text, folder, overrides).map_err(|error| error.at(EXPERIMENT));
    let stored = parse(&[])?;
    let wanted = parse(overrides)?;
    require!(
        wanted.runs.iter().all(|run| run.axes.is_empty()),
        "a workspace cannot hold lists; sweep an experiment file, such as the {EXPERIMENT} of its results"
    );
    let mut session = Session::new(wanted);
    if index.runs.len() != stored.runs.len()
        || index.runs.iter().any(|run| ![0, stored.setup.repeats].contains(&run.repeats.len()))
    {
        return Err(damaged("its runs do not match its experiment"));
    }
    let dimensions = stored.setup.problem.dimensions()?;
    let metrics = stored.setup.problem.metrics().len();
    let same_problem = stored.setup.draws_alike(&session.setup);
    for (number, ((entry, stored), run)) in index.runs.into_iter().zip(stored.runs).zip(&mut session.runs).enumerate() {
        run.enabled = entry.enabled;
        if same_problem && stored.plan == *run.plan {
            for (repeat, entry) in entry.repeats.into_iter().enumerate() {
                let prefix = format!("{number}/{repeat}");
                let state = members.state(&prefix, &entry, &stored.plan.initial, dimensions)?;
                run.trajectories.push(members.trajectory(&prefix, entry, state, metrics)?);
            }
            session.clock = index.clock.min(limits::BUDGET);
        }
    }
    if stored.setup.stop != session.setup.stop {
        session.lift_halts();
    }
    session.fit_budget();
    Ok(session)
}
