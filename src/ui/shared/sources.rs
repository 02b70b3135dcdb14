//! What the window makes of a file or a preset's name.

use crate::engine::Session;
use crate::engine::sweep::Grid;
use crate::error::{Result, bad_input};
use crate::experiment::Experiment;
use crate::experiment::presets::{self, Preset};
use crate::files::{self, npy};
use crate::learn::lesson::course::Course;
use crate::learn::lesson::{Lesson, SCENES, marking};
use crate::limits;
use crate::problems::Spec;
use crate::problems::attack::keys;
use crate::problems::launched;
use crate::store::perturbation::Loaded;
use crate::store::{Source, results, workspace};
use std::path::{Path, PathBuf};

/// What a first start shows.
pub const ATTACK: &str = "attack-strokes";

/// What a file turned out to hold.
pub enum Arrival {
    Note(String),
    /// With the name of its file or preset.
    Session(String, Session),
    /// An experiment with lists.
    Grid(String, Grid),
    Lesson(Box<Lesson>),
    SavedLesson(Box<Lesson>),
    /// A student's file, or a folder of them.
    HandIns(PathBuf),
    /// Still unread, as its size must be the open problem's.
    DeltaFile(PathBuf),
    /// Likewise.
    PictureFile(PathBuf),
    Delta(String, Box<Loaded>),
    /// An attack with a new model or new images, and what was found out about them.
    Problem(Spec, Option<crate::classifier::ImageShape>, String),
    Picture(Vec<u8>),
    /// The program for a new problem.
    Script(PathBuf),
    /// A path for a key of the problem.
    ProblemFile(&'static str, PathBuf),
}

pub fn built_in(preset: &Preset) -> Result<Arrival> {
    Ok(Arrival::Session(preset.name.into(), Session::new(preset.experiment(&[])?)))
}

/// Work that the window has saved by itself.
pub fn saved(path: &Path) -> Result<Arrival> {
    Ok(Arrival::Session(String::new(), workspace::load(path, &[])?))
}

/// Labels, images or a δ, going by its name and its sides.
fn array(path: &Path, name: &str) -> Result<Arrival> {
    let bytes = files::read(path, limits::DATA_BYTES)?;
    let array = npy::Array::parse(&bytes).map_err(|error| error.at(path.display()))?;
    let long: Vec<usize> = array.shape.iter().copied().filter(|&side| side != 1).collect();
    let has_fractions = array.numbers().is_ok_and(|mut numbers| numbers.any(|number| number.fract() != 0.0));
    let is_one_image =
        matches!(long[..], [_] | [3, _, _] | [_, _, 3]) || matches!(long[..], [rows, columns] if rows == columns);
    Ok(match long[..] {
        _ if name.contains("delta") || is_one_image && has_fractions => Arrival::DeltaFile(path.into()),
        [] | [_] => Arrival::ProblemFile(keys::LABELS, path.into()),
        _ if name.contains("label") => Arrival::ProblemFile(keys::LABELS, path.into()),
        _ => Arrival::ProblemFile(keys::IMAGES, path.into()),
    })
}

/// `None` for a folder without lessons.
pub fn first_lesson(folder: &Path) -> Result<Option<Arrival>> {
    let course = Course::load(folder)?;
    crate::error::require!(course.broken.is_empty() || !course.lessons.is_empty(), "{}", course.broken.join("\n"));
    Ok(course.lessons.first().map(|first| Arrival::Lesson(Lesson::clone(first).into())))
}

pub fn read(path: &Path) -> Result<Arrival> {
    let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let lower = name.to_lowercase();
    if !path.is_file() && path.components().count() == 1 {
        if let Ok(scene) = presets::find(SCENES, &name).or(presets::find(presets::PRESETS, &name)) {
            return built_in(scene);
        }
        if let Some(lesson) = Lesson::named(&name) {
            return Ok(Arrival::Lesson(lesson.into()));
        }
    }
    if let Some(first) = path.is_dir().then(|| first_lesson(path)).transpose()?.flatten() {
        return Ok(first);
    }
    if marking::hand_ins(path).next().is_some() {
        return Ok(Arrival::HandIns(std::path::absolute(path).unwrap_or(path.into())));
    }
    match lower.rsplit_once('.').map(|(_, extension)| extension) {
        _ if path.is_dir() && path.is_absolute() => {
            let results = path.join(results::WORKSPACE);
            return if results.is_file() {
                read(&results)
            } else {
                Ok(Arrival::ProblemFile(keys::IMAGES, path.into()))
            };
        }
        Some("npy") => return array(path, &lower),
        Some("png" | "jpg" | "jpeg" | "bmp" | "gif") => return Ok(Arrival::PictureFile(path.into())),
        Some("safetensors" | "onnx") => return Ok(Arrival::ProblemFile(keys::MODEL, path.into())),
        Some("toml" | workspace::EXTENSION) => {}
        _ if lower.contains("idx1") || lower.contains("label") && !lower.ends_with(".npz") => {
            return Ok(Arrival::ProblemFile(keys::LABELS, path.into()));
        }
        Some("npz" | "csv" | "tsv") => return Ok(Arrival::ProblemFile(keys::IMAGES, path.into())),
        _ if lower.contains("idx3") => return Ok(Arrival::ProblemFile(keys::IMAGES, path.into())),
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
pub fn first(source: Option<&Path>, last_work: impl FnOnce() -> Option<PathBuf>) -> Result<(Session, Arrival)> {
    let attack = || presets::find(presets::PRESETS, ATTACK);
    let arrival = match (source, launched::launched_kind()) {
        (Some(source), _) => read(source)?,
        (None, Some(kind)) => {
            let experiment = Experiment::parse(&format!("problem.kind = '{}'", kind.name), Path::new("."), &[])?;
            Arrival::Session(String::new(), Session::new(experiment))
        }
        (None, None) => match last_work().map(|path| saved(&path)) {
            Some(Ok(work)) => work,
            Some(Err(error)) => Arrival::Note(format!("Your last work could not be opened: {error}")),
            None => built_in(attack()?)?,
        },
    };
    let session = match &arrival {
        Arrival::Session(_, session) => session.clone(),
        Arrival::Grid(_, grid) => Session::new(grid.experiment.clone()),
        Arrival::Lesson(lesson) => Session::new(lesson.scene.clone()),
        Arrival::HandIns(_) => Session::new(presets::find(SCENES, "bowl")?.experiment(&[])?),
        Arrival::ProblemFile(..) | Arrival::Note(_) => Session::new(attack()?.experiment(&[])?),
        _ => {
            return Err(bad_input!(
                "{}: start `zoba {ATTACK}`, then open this file from the menu",
                source.unwrap_or(Path::new("")).display()
            ));
        }
    };
    Ok((session, arrival))
}
