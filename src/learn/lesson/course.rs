//! Lessons in their order: ours, or those of a folder.

use super::{EXERCISES, LESSONS, Lesson};
use crate::engine::LessonText;
use crate::error::{Error, Result, bad_input};
use crate::text;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Clone, Default)]
pub struct Course {
    /// `None` for ours, and for a lesson that has no file.
    pub folder: Option<PathBuf>,
    pub lessons: Vec<Arc<Lesson>>,
    /// For each lesson file that could not be read, why not.
    pub broken: Vec<String>,
}

/// So that `2-…` comes before `10-…`.
fn counting_order(path: &Path) -> Vec<(usize, String)> {
    let name: Vec<char> = path.to_string_lossy().to_lowercase().chars().collect();
    let part = |letters: &[char]| {
        let part: String = letters.iter().collect();
        let digits = part.trim_start_matches('0');
        if letters[0].is_ascii_digit() { (digits.len(), digits.to_owned()) } else { (usize::MAX, part) }
    };
    name.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).map(part).collect()
}

/// All that is in a folder and not hidden, in the order of the names.
pub fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = folder.read_dir().map_err(|error| bad_input!("{}: {error}", folder.display()))?;
    let shown = entries.flatten().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut paths: Vec<PathBuf> = shown.map(|entry| entry.path()).collect();
    paths.sort_by_cached_key(|path| counting_order(path));
    Ok(paths)
}

pub fn is_toml(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) && path.is_file()
}

impl Course {
    pub fn built_in() -> Self {
        let lessons = LESSONS.iter().chain(EXERCISES).map(|preset| Lesson::built_in(preset).into()).collect();
        Self { lessons, ..Self::default() }
    }

    pub fn of_one(lesson: Lesson) -> Self {
        Self { lessons: vec![lesson.into()], ..Self::default() }
    }

    /// Files without a `[lesson]` table are passed over.
    pub fn load(folder: &Path) -> Result<Self> {
        let folder =
            std::path::absolute(folder).map_err(|error| Error::Input(format!("{}: {error}", folder.display())))?;
        let mut course = Self::default();
        for path in entries(&folder)?.into_iter().filter(|path| is_toml(path)) {
            match Lesson::load(&path) {
                Ok(lesson) => course.lessons.extend(lesson.map(Arc::new)),
                Err(error) => course.broken.push(error.to_string()),
            }
        }
        Ok(Self { folder: Some(folder), ..course })
    }

    /// The course to which a lesson belongs.
    pub fn around(lesson: &Lesson) -> Self {
        let whole = match &lesson.file {
            Some(file) => Self::load(crate::files::folder_of(file)).unwrap_or_default(),
            None => Self::built_in(),
        };
        if whole.place(lesson).is_some() { whole } else { Self::of_one(lesson.clone()) }
    }

    /// The lesson that a workspace carries, or its file as it is now, if that still has its title and its start.
    pub fn find(carried: &LessonText) -> Result<Arc<Lesson>> {
        let lesson = Lesson::parse(&carried.text, &carried.folder)?;
        let others = if lesson.is_named() { Self::default() } else { Self::load(&carried.folder).unwrap_or_default() };
        let is_it = |other: &Arc<Lesson>| other.script.title == lesson.script.title && other.scene == lesson.scene;
        let found = others.lessons.into_iter().find(is_it);
        Ok(found.unwrap_or(lesson.into()))
    }

    pub fn place(&self, lesson: &Lesson) -> Option<usize> {
        let is_it = |other: &Arc<Lesson>| {
            other.file == lesson.file && (lesson.file.is_some() || other.source.text == lesson.source.text)
        };
        self.lessons.iter().position(is_it)
    }

    /// Its number from 1 among the lessons or among the exercises, and their count.
    pub fn number(&self, place: usize) -> (usize, usize) {
        let alike = |lessons: &[Arc<Lesson>]| {
            lessons
                .iter()
                .filter(|other| other.script.is_exercise() == self.lessons[place].script.is_exercise())
                .count()
        };
        (alike(&self.lessons[..=place]), alike(&self.lessons))
    }

    pub fn has_exercise(&self, title: &str) -> bool {
        self.exercises().any(|known| text::folded(&known.script.title) == text::folded(title))
    }

    pub fn exercises(&self) -> impl Iterator<Item = &Arc<Lesson>> {
        self.lessons.iter().filter(|lesson| lesson.script.is_exercise())
    }
}
