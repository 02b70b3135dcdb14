//! What the window makes of a file or a preset's name.

use crate::engine::Session;
use crate::engine::sweep::Grid;
use crate::error::{Result, bad_input};
use crate::experiment::Experiment;
use crate::experiment::presets::{self, Preset};
use crate::learn::lesson::{LESSONS, Lesson, SCENES};
use crate::problems::launched;
use crate::store::{Source, workspace};
use std::path::{Path, PathBuf};

pub const OPENING: &str = "quadratic-25";
pub const ATTACK: &str = "attack";

/// What a file turned out to hold.
pub enum Arrival {
    Note(String),
    Session(String, Session),
    /// An experiment with lists.
    Grid(String, Grid),
    Lesson(Box<Lesson>),
    /// Still unread, as its size must be the open problem's.
    DeltaFile(PathBuf),
    /// Likewise.
    PictureFile(PathBuf),
    Delta(String, Vec<f64>),
    Picture(Vec<u8>),
    /// The program for a new problem.
    Script(PathBuf),
    /// A path for a key of the problem.
    ProblemFile(&'static str, PathBuf),
}

pub fn built_in(preset: &Preset) -> Result<Arrival> {
    Ok(Arrival::Session(preset.name.into(), Session::new(preset.experiment(&[])?)))
}

pub fn read(path: &Path) -> Result<Arrival> {
    let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let lower = name.to_lowercase();
    if !path.is_file() {
        if let Ok(scene) = presets::find(SCENES, &name) {
            return built_in(scene);
        }
        if let Ok(lesson) = presets::find(LESSONS, &name) {
            return Ok(Arrival::Lesson(Lesson::built_in(lesson).into()));
        }
    }
    match lower.rsplit_once('.').map(|(_, extension)| extension) {
        Some("npy") => return Ok(Arrival::DeltaFile(path.into())),
        Some("png" | "jpg" | "jpeg") => return Ok(Arrival::PictureFile(path.into())),
        Some("safetensors") => return Ok(Arrival::ProblemFile("model", path.into())),
        Some("toml") => {}
        _ if lower.contains("idx3") => return Ok(Arrival::ProblemFile("images", path.into())),
        _ if lower.contains("idx1") => return Ok(Arrival::ProblemFile("labels", path.into())),
        _ => {}
    }
    if path.is_file()
        && !workspace::is_workspace(path)
        && let Some(lesson) = Lesson::load(path)?
    {
        return Ok(Arrival::Lesson(lesson.into()));
    }
    Ok(match Source::open(path, &[])? {
        Source::Experiment(experiment) if experiment.runs.iter().any(|run| !run.axes.is_empty()) => {
            Arrival::Grid(name, Grid::new(experiment)?)
        }
        Source::Experiment(experiment) => Arrival::Session(name, Session::new(experiment)),
        Source::Workspace(session) => Arrival::Session(name, session),
    })
}

/// What the window opens on, with the session that it starts from.
pub fn first(source: Option<&Path>) -> Result<(Session, Arrival)> {
    let arrival = match (source, launched::launched_kind()) {
        (Some(source), _) => read(source)?,
        (None, Some(kind)) => {
            let experiment = Experiment::parse(&format!("problem.kind = '{}'", kind.name), Path::new("."), &[])?;
            Arrival::Session("your problem".into(), Session::new(experiment))
        }
        (None, None) => built_in(presets::find(presets::PRESETS, OPENING)?)?,
    };
    let session = match &arrival {
        Arrival::Session(_, session) => session.clone(),
        Arrival::Grid(_, grid) => Session::new(grid.experiment.clone()),
        Arrival::Lesson(lesson) => Session::new(lesson.scene.clone()),
        _ => {
            return Err(bad_input!(
                "{}: open `zoba attack`, then drop this file on the window",
                source.unwrap_or(Path::new("")).display()
            ));
        }
    };
    Ok((session, arrival))
}
