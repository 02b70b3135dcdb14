//! The experiments that are built into the program.

use super::Experiment;
use crate::error::{Result, bad_input};
use crate::text;
use std::path::Path;

pub struct Preset {
    pub name: &'static str,
    pub text: &'static str,
}

macro_rules! presets {
    ($folder:literal: $($name:literal),*) => {
        &[$($crate::experiment::presets::Preset { name: $name, text: include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/", $folder, "/", $name, ".toml")) }),*]
    };
}

pub(crate) use presets;

pub const PRESETS: &[Preset] = presets!("presets": "quadratic-25", "quadratic-50", "quadratic-100", "quadratic-coupled", "attack", "attack-paper", "attack-pixels", "attack-strokes", "attack-bounded", "smoothing", "mislabelled-digits", "tolls", "capacity");
/// The paper's sweeps.
const STUDIES: &[Preset] = presets!("studies": "grid", "steps");

pub fn find(among: &'static [Preset], name: &str) -> Result<&'static Preset> {
    let found = among.iter().find(|preset| text::folded(preset.name) == text::folded(name));
    found.ok_or_else(|| {
        bad_input!("unknown name `{name}`; {}", text::suggestion(name, among.iter().map(|preset| preset.name)))
    })
}

impl Preset {
    /// The comment on the file's first line.
    pub fn summary(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches("# ")
    }

    pub fn experiment(&self, overrides: &[String]) -> Result<Experiment> {
        Experiment::parse(self.text, Path::new("."), overrides).map_err(|error| error.at(self.name))
    }
}

/// The paper's grid search at one size.
pub fn grid(size: u64) -> Result<Experiment> {
    find(STUDIES, "grid")?.experiment(&[format!("problem.p={size}"), format!("problem.d={size}")])
}

pub fn step_study() -> Result<Experiment> {
    find(STUDIES, "steps")?.experiment(&[])
}

pub const GRID_SIZES: [u64; 3] = [25, 50, 100];
