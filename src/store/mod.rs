//! Results, workspaces and figures on disk. Knows nothing of egui.

mod archive;
pub mod bench;
pub mod calls;
pub mod comparison;
pub mod figures;
pub mod film;
mod folder;
mod fused;
pub mod journal;
pub mod perturbation;
pub mod pictures;
mod provenance;
pub mod report;
pub mod results;
pub mod run_table;
pub mod scratch;
pub mod shards;
pub mod sweep;
pub mod table;
#[cfg(test)]
mod tests;
pub mod workspace;

pub use folder::OutputFolder;

use crate::engine::Session;
use crate::error::{Result, bad_input};
use crate::experiment::{Experiment, presets};
use crate::files;
use provenance::Provenance;
use std::path::Path;

/// What a preset's name or a file turned out to be.
pub enum Source {
    Experiment(Experiment),
    Workspace(Session),
}

impl Source {
    /// A file wins over a preset of the same name; a folder, such as an earlier `--out`, does not.
    pub fn open(source: &Path, overrides: &[String]) -> Result<Self> {
        if !source.is_file() {
            match presets::find(presets::PRESETS, &source.to_string_lossy()) {
                Ok(preset) => return preset.experiment(overrides).map(Self::Experiment),
                Err(error) if !source.exists() => {
                    return Err(bad_input!("{}: no such file, and as a preset: {error}", source.display()));
                }
                Err(_) => {}
            }
        }
        if workspace::is_workspace(source) {
            workspace::load(source, overrides).map(Self::Workspace)
        } else {
            let is_written = [results::EXPERIMENT, sweep::BEST].iter().any(|name| source.ends_with(name));
            let records: &[&str] = if is_written { &[results::SUMMARY, sweep::MANIFEST] } else { &[] };
            Provenance::read(files::folder_of(source), records).load_experiment(source, overrides).map(Self::Experiment)
        }
    }
}
