//! A session in one file: a zip archive of `workspace.json`, `experiment.toml` and NPY arrays.

use super::archive::{Members, Packer, TrajectoryEntry, damaged};
use super::journal;
use super::provenance::Provenance;
use crate::calls;
use crate::engine::map::Map;
use crate::engine::sweep::Grid;
use crate::engine::tune::Report;
use crate::engine::{LessonText, Session};
use crate::error::{Result, require};
use crate::experiment::{Experiment, Setup};
use crate::files::{self, Writer};
use crate::limits;
use crate::problems::{Fingerprints, References};
use crate::sense::Sense;
use serde::{Deserialize, Serialize};
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::Path;
use std::sync::Arc;

const FORMAT: u64 = 1;
pub const EXTENSION: &str = "zoba";
const INDEX: &str = "workspace.json";
const TUNING: &str = "tuning.json";
/// A map is its grid, and a line for each cell as in a sweep's journal.
const MAP_GRID: &str = "map.toml";
const MAP_CELLS: &str = "map.jsonl";
const SEARCH_VERSION: u64 = 1;
const LESSON: &str = "lesson.toml";
const EXPERIMENT: &str = "experiment.toml";

#[derive(Serialize, Deserialize)]
struct Index {
    format: u64,
    clock: u64,
    runs: Vec<RunEntry>,
    /// All that has passed the counter, whichever run has paid for it.
    #[serde(default)]
    calls: u64,
    /// How many of the rows in the record of answers these runs have had.
    #[serde(default)]
    recorded: u64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    references: Vec<References>,
    /// Of the search that chooses a start. Runs that began from another one cannot be replayed.
    #[serde(default)]
    search_version: u64,
    /// Whether the release that wrote it could maximise.
    #[serde(default)]
    can_maximise: bool,
    /// Where the paths of the lesson start.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    lesson_folder: Option<String>,
    #[serde(flatten)]
    provenance: Provenance,
}

#[derive(Serialize, Deserialize)]
struct RunEntry {
    enabled: bool,
    /// Earlier releases chose it anew from the list of runs.
    #[serde(default)]
    palette_place: Option<usize>,
    repeats: Vec<TrajectoryEntry>,
}

/// By its content, or by its name if it is too damaged to tell.
pub fn is_workspace(path: &Path) -> bool {
    let mut start = [0; 4];
    let is_zip = path.is_file()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *b"PK\x03\x04";
    is_zip || path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(EXTENSION))
}

pub fn save(session: &Session, path: &Path, writer: Writer) -> Result<()> {
    writer.stream(path, |file| pack(session, Some(files::folder_of(path)), file))
}

/// Without a folder, paths are absolute.
pub fn pack(session: &Session, folder: Option<&Path>, sink: impl Write + Seek) -> io::Result<()> {
    let runs = session.runs.iter().map(|run| RunEntry {
        enabled: run.enabled,
        palette_place: Some(run.palette_place),
        repeats: run.trajectories.iter().map(TrajectoryEntry::of).collect(),
    });
    let provenance = Provenance::new(&session.setup.problem, session.fingerprints(), folder);
    let (calls, recorded) = (session.setup.counter.calls(), session.recorded);
    let references = session.references.clone();
    let lesson_folder = session.lesson.as_ref().map(|lesson| {
        let relative = folder.and_then(|folder| files::paths::relative(&lesson.folder, folder));
        relative.unwrap_or_else(|| lesson.folder.to_string_lossy().into())
    });
    let (clock, runs) = (session.clock, runs.collect());
    let index = Index {
        format: FORMAT,
        clock,
        runs,
        calls,
        recorded,
        references,
        search_version: SEARCH_VERSION,
        can_maximise: true,
        lesson_folder,
        provenance,
    };
    let mut packer = Packer::new(sink);
    packer.add(INDEX, &serde_json::to_vec_pretty(&index)?)?;
    packer.add(EXPERIMENT, session.experiment_of(session.runs.iter()).to_toml(folder).as_bytes())?;
    if let Some(lesson) = &session.lesson {
        packer.add(LESSON, lesson.text.as_bytes())?;
    }
    if let Some(report) = &session.tuning {
        packer.add(TUNING, &serde_json::to_vec(&**report)?)?;
    }
    if let Some(map) = &session.map {
        packer.add(MAP_GRID, map.grid.experiment.to_toml(folder).as_bytes())?;
        let lines = (0..).zip(&map.outcomes).filter_map(|(cell, outcome)| Some(journal::line(cell, outcome.as_ref()?)));
        packer.add(MAP_CELLS, &lines.flatten().collect::<Vec<u8>>())?;
    }
    for (number, run) in session.runs.iter().enumerate() {
        for (repeat, trajectory) in run.trajectories.iter().enumerate() {
            packer.add_trajectory(&format!("{number}/{repeat}"), trajectory)?;
        }
    }
    packer.finish()
}

pub fn load(path: &Path, overrides: &[String]) -> Result<Session> {
    unpack(BufReader::new(files::open(path)?.0), files::folder_of(path), overrides)
        .map_err(|error| error.at(path.display()))
}

#[cfg(test)]
pub fn encode(session: &Session, folder: Option<&Path>) -> io::Result<Vec<u8>> {
    let mut bytes = io::Cursor::new(Vec::new());
    pack(session, folder, &mut bytes).map(|()| bytes.into_inner())
}

#[cfg(test)]
pub fn decode(bytes: &[u8], folder: &Path, overrides: &[String]) -> Result<Session> {
    unpack(io::Cursor::new(bytes), folder, overrides)
}

/// Whether both give the same problems, wherever their files lie.
fn draws_alike(stored: &Setup, fingerprints: &Fingerprints, wanted: &Setup) -> bool {
    let is_moved = || {
        let then = fingerprints.clone().or_present(&stored.problem);
        Fingerprints::are_alike([(&stored.problem, &then), (&wanted.problem, &Fingerprints::of(&wanted.problem))])
    };
    (stored.problem == wanted.problem || is_moved())
        && wanted.draws_alike(&Setup { problem: wanted.problem.clone(), ..stored.clone() })
}

/// The first release minimised a formula that began with `max`. Its runs are those of `min`.
fn as_it_was_run(mut text: String, folder: &Path) -> String {
    let Ok(experiment) = Experiment::parse(&text, folder, &[]) else { return text };
    let terms = experiment.setup.problem.terms();
    for (key, sense) in [("outer", terms.outer), ("inner", terms.inner)] {
        let Ok(mut file) = text.parse::<toml::Table>() else { break };
        if let Some(toml::Value::String(formula)) = file.get_mut("problem").and_then(|problem| problem.get_mut(key))
            && let Some(start) = formula.to_ascii_lowercase().find("max")
            && sense == Sense::Maximise
        {
            formula.replace_range(start..start + 3, "min");
            text = file.to_string();
        }
    }
    text
}

/// On the session's own setup, whose files have been found already.
fn read_map(grid: &str, cells: &[u8], setup: &Setup, folder: &Path) -> Result<Map> {
    let runs = Experiment::parse(grid, folder, &[])?.runs;
    require!(matches!(&runs[..], [run] if run.axes.len() == 2), "it is no map of two knobs");
    let mut map = Map::new(Grid::new(Experiment { setup: Setup { repeats: 1, ..setup.clone() }, runs })?);
    for (cell, outcome) in journal::outcomes(cells) {
        let fits = cell < map.outcomes.len() as u64 && outcome.metrics.len() == setup.problem.metrics().len();
        require!(fits, "cell {cell} does not belong to it");
        map.outcomes[cell as usize] = Some(outcome);
    }
    Ok(map)
}

/// A run keeps its progress unless `overrides` change what it has already done.
pub fn unpack(source: impl Read + Seek, folder: &Path, overrides: &[String]) -> Result<Session> {
    let mut members = Members::open(source)?;
    let index: serde_json::Value = serde_json::from_slice(&members.read(INDEX)?).map_err(damaged)?;
    let format = index["format"].as_u64().ok_or_else(|| damaged("it has no format number"))?;
    require!(
        format <= FORMAT,
        "this workspace has format {format} and needs a newer zoba; this one reads up to {FORMAT}"
    );
    let index: Index = serde_json::from_value(index).map_err(damaged)?;
    let written = files::decode(&members.read(EXPERIMENT)?)?;
    let text = if index.can_maximise { written.clone() } else { as_it_was_run(written.clone(), folder) };
    let parse = |overrides| {
        let experiment = index.provenance.read_experiment(folder, |folder| Experiment::parse(&text, folder, overrides));
        experiment.map_err(|error| error.at(EXPERIMENT))
    };
    let stored = parse(&[])?;
    let wanted = parse(overrides)?;
    require!(
        wanted.runs.iter().all(|run| run.axes.is_empty()),
        "a workspace cannot hold lists; sweep an experiment file, such as the {EXPERIMENT} of its results"
    );
    let mut session = Session::new(wanted);
    session.has_dropped_max = text != written;
    let lesson_folder = folder.join(index.lesson_folder.as_deref().unwrap_or_default());
    session.lesson = members.text(LESSON)?.map(|text| LessonText { text, folder: lesson_folder }.into());
    if index.runs.len() != stored.runs.len()
        || index.runs.iter().any(|run| ![0, stored.setup.repeats].contains(&run.repeats.len()))
    {
        return Err(damaged("its runs do not match its experiment"));
    }
    let dimensions = stored.setup.problem.dimensions()?;
    let metrics = stored.setup.problem.metrics().len();
    let same_problem = draws_alike(&stored.setup, &index.provenance.fingerprints, &session.setup);
    session.saved_with = Some(index.provenance.fingerprints).filter(|saved| !saved.is_empty());
    let has_other_start = stored.setup.problem.scouting().is_some() && index.search_version != SEARCH_VERSION;
    let same_trials = same_problem && stored.setup.budget == session.setup.budget;
    if let Some(text) = members.text(MAP_GRID)?.filter(|_| same_trials) {
        let map = read_map(&text, &members.read(MAP_CELLS)?, &session.setup, folder);
        session.map = Some(Arc::new(map.map_err(|error| damaged(error.at(MAP_GRID)))?));
    }
    if let Some(text) = members.text(TUNING)?.filter(|_| same_trials) {
        let report = serde_json::from_str(&text).ok().map(|report: Report| report.among(&session.setup.methods));
        let report = report.filter(Report::is_sound);
        session.tuning = Some(Arc::new(report.ok_or_else(|| damaged(format!("{TUNING} cannot be read")))?));
    }
    for (number, ((entry, stored), run)) in index.runs.into_iter().zip(stored.runs).zip(&mut session.runs).enumerate() {
        run.enabled = entry.enabled;
        run.palette_place = entry.palette_place.unwrap_or(run.palette_place);
        if same_problem && stored.plan == *run.plan {
            for (repeat, entry) in entry.repeats.into_iter().enumerate() {
                let prefix = format!("{number}/{repeat}");
                run.trajectories.push(members.trajectory(&prefix, entry, &stored.plan.initial, dimensions, metrics)?);
            }
            if has_other_start {
                for trajectory in &mut run.trajectories {
                    trajectory.origin = Some(trajectory.state.clone());
                }
            }
            session.clock = index.clock.min(limits::BUDGET);
        }
    }
    session.recorded = index.recorded;
    // The first release stored no count, so its evaluations stand in.
    let least_calls = if session.is_rationed() { session.calls() } else { 0 };
    session.setup.counter.count_earlier(index.calls.min(limits::CALLS).max(least_calls));
    session.setup.counter.inherit(folder.join(calls::RECORD));
    session.lift_limits(&stored.setup);
    if same_problem && (stored.setup.budget, stored.setup.stop) == (session.setup.budget, session.setup.stop) {
        session.references =
            index.references.into_iter().take(stored.setup.repeats).take_while(References::is_sound).collect();
    }
    session.fit_budget();
    Ok(session)
}
