//! What is remembered of the user between two starts: the introduction, and the course.

use crate::files;
use crate::learn::lesson::exercise::Answer;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Progress {
    /// Whether the introduction has been closed.
    pub is_welcomed: bool,
    /// The name of the lesson that was open last.
    pub lesson: Option<String>,
    /// The lessons that were tried, and the exercises that were passed.
    pub done: BTreeSet<String>,
    /// By their exercises' names.
    pub answers: BTreeMap<String, Answer>,
    /// Under which answers were last handed in.
    pub student: String,
}

pub struct Remembered {
    path: Option<PathBuf>,
    progress: Progress,
}

impl Remembered {
    /// With nowhere to remember it, no introduction is shown, as it would be shown at every start.
    pub fn load(state_folder: Option<&Path>) -> Self {
        let path = state_folder.map(|folder| folder.join("progress.json"));
        let stored = path.as_ref().and_then(|path| serde_json::from_str(&files::read_text(path).ok()?).ok());
        Self { progress: stored.unwrap_or(Progress { is_welcomed: path.is_none(), ..Progress::default() }), path }
    }

    pub fn get(&self) -> &Progress {
        &self.progress
    }

    pub fn change(&mut self, change: impl FnOnce(&mut Progress)) {
        let before = self.progress.clone();
        change(&mut self.progress);
        if let Some(path) = self.path.as_ref().filter(|_| before != self.progress) {
            // The autosave tells of a folder that cannot be written.
            let _ = serde_json::to_vec(&self.progress).map(|bytes| files::write(path, &bytes));
        }
    }
}
