//! Where stored work was saved and with which files, so that it opens after a move and notices a change.

use crate::error::Result;
use crate::experiment::Experiment;
use crate::files::{self, paths};
use crate::limits;
use crate::problems::{Fingerprints, Spec};
use serde::{Deserialize, Serialize};
use std::path::Path;

/// Empty for a problem that names no file.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Provenance {
    #[serde(skip_serializing_if = "Option::is_none")]
    saved_in: Option<String>,
    #[serde(skip_serializing_if = "Fingerprints::is_empty")]
    pub fingerprints: Fingerprints,
}

impl Provenance {
    pub fn new(problem: &Spec, fingerprints: Fingerprints, folder: Option<&Path>) -> Self {
        let folder = folder.filter(|_| problem.paths().next().is_some());
        Self { saved_in: folder.map(|folder| paths::resolved(folder).to_string_lossy().into_owned()), fingerprints }
    }

    /// From the first of these JSON files that can be read.
    pub fn read(folder: &Path, names: &[&str]) -> Self {
        let read =
            |name: &&str| serde_json::from_slice(&files::read(&folder.join(name), limits::WORKSPACE_BYTES).ok()?).ok();
        names.iter().find_map(read).unwrap_or_default()
    }

    /// Paths start at the file's folder, for a project that moved as a whole. Where that finds nothing,
    /// only the results have moved, and the path starts where they were.
    pub fn read_experiment(&self, folder: &Path, parse: impl Fn(&Path) -> Result<Experiment>) -> Result<Experiment> {
        let mut experiment = parse(folder)?;
        let problem = &experiment.setup.problem;
        // A program's folder may exist by chance, so it must hold the program too.
        let is_there = |key: &str, path: &Path| {
            path.exists() && self.fingerprints.program_files(problem, key).all(|file| path.join(file).exists())
        };
        if let Some(saved_in) = &self.saved_in
            && !problem.paths().all(|(param, path)| is_there(param.key, path))
        {
            let before = parse(Path::new(saved_in))?.setup.problem;
            experiment.setup.problem = problem.relocated(|key, path| {
                before.path(key).filter(|before| !is_there(key, path) && is_there(key, before)).map(Path::to_owned)
            });
        }
        Ok(experiment)
    }

    /// An experiment file that lies among results.
    pub fn load_experiment(&self, path: &Path, overrides: &[String]) -> Result<Experiment> {
        let text = files::read_text(path)?;
        self.read_experiment(files::folder_of(path), |folder| Experiment::parse(&text, folder, overrides))
            .map_err(|error| error.at(path.display()))
    }
}
