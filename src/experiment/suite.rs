//! A file of problems for `zoba bench`: each table is a problem, and all other keys are those of an experiment.

use super::presets::{self, PRESETS};
use super::syntax::{self, PathPart};
use super::{Experiment, RunSpec, own_methods, paper_methods, read};
use crate::error::{Result, require};
use crate::methods::Method;
use crate::problems::parameters;
use crate::{files, limits};
use std::path::Path;
use toml::{Table, Value};

/// A problem may carry these for its readers.
const NOTES: [&str; 6] = ["note", "notes", "source", "is_proven", "convex", "answer"];

/// The key by which a problem names a preset.
const PRESET: &str = "preset";

/// Returns the preset's problem with the changes in `problem`. The file gets the preset's budget unless it has one, and
/// each run that only names a method gets the preset's knobs.
fn adopt(name: &Value, problem: Table, file: &mut Table) -> Result<Table> {
    let mut preset = super::table_of(presets::find(PRESETS, name.as_str().unwrap_or_default())?.text)?;
    if let Some(budget) = preset.remove("budget").filter(|_| syntax::get(file, "budget").is_none()) {
        file.insert("budget".into(), budget);
    }
    let tuned = preset.get("run").and_then(Value::as_array).cloned().unwrap_or_default();
    for run in file.get_mut("run").and_then(Value::as_array_mut).into_iter().flatten() {
        let method = run.as_table().filter(|run| run.len() == 1).and_then(|run| syntax::get(run, "method"));
        let own = tuned.iter().find(|own| method.is_some() && own.get("name").or(own.get("method")) == method);
        *run = own.unwrap_or(run).clone();
    }
    let mut keys = preset.get("problem").and_then(Value::as_table).cloned().unwrap_or_default();
    keys.extend(problem);
    Ok(keys)
}

pub struct Suite {
    pub problems: Vec<(String, Experiment)>,
}

impl Suite {
    /// A file, or a preset's name.
    pub fn load(source: &Path, overrides: &[String], only: &[String]) -> Result<Self> {
        let text = match presets::find(PRESETS, &source.to_string_lossy()) {
            Ok(preset) if !source.exists() => format!("[{0}]\n{PRESET} = '{0}'", preset.name),
            _ => files::read_text(source)?,
        };
        Self::parse(&text, files::folder_of(source), overrides, only).map_err(|error| error.at(source.display()))
    }

    /// Relative paths start at `folder`. `only` chooses among the runs, as `--only` does.
    fn parse(text: &str, folder: &Path, overrides: &[String], only: &[String]) -> Result<Self> {
        let (mut file, text) = syntax::parse(text)?;
        let runs = syntax::take(&mut file, "run");
        let methods = syntax::take(&mut file, own_methods::KEY);
        let (tables, mut shared): (Table, Table) = file.into_iter().partition(|(_, value)| value.is_table());
        require!(
            !tables.is_empty(),
            "it has no problem; give each a line [NAME], and then keys such as `outer` and `inner`"
        );
        let has_runs = runs.is_some();
        let any_has = |key| {
            let is_set =
                |value: &Value| value.as_bool() != Some(false) && value.as_array().is_none_or(|list| !list.is_empty());
            tables.values().filter_map(Value::as_table).any(|table| syntax::get(table, key).is_some_and(is_set))
        };
        let (has_preset, is_any_reduced) = (any_has(PRESET), any_has("inner_solver") || any_has("integer"));
        shared.extend(methods.map(|methods| (own_methods::KEY.into(), methods)));
        shared.extend(runs.map(|runs| ("run".into(), runs)));
        let read = |name: &String, value: Value| {
            let mut problem = value.as_table().cloned().unwrap_or_default();
            NOTES.iter().for_each(|note| drop(syntax::take(&mut problem, note)));
            let mut file = shared.clone();
            let preset = syntax::take(&mut problem, PRESET);
            if !has_runs {
                // All problems have the same runs, and the presets' are those of the paper's methods.
                let runs = match (&preset, has_preset) {
                    (Some(_), _) => paper_methods().map(read::run_of).collect(),
                    (None, true) => read::own_runs(false).into_iter().take(paper_methods().count()).collect(),
                    (None, false) if is_any_reduced => [Method::Auto, Method::Global].map(read::run_of).into(),
                    (None, false) => read::own_runs(true),
                };
                file.insert("run".into(), runs.into());
            }
            if let Some(preset) = preset {
                problem = adopt(&preset, problem, &mut file)?;
            } else if syntax::get(&problem, "kind").is_none() {
                problem.insert("kind".into(), "formula".into());
            }
            file.insert("problem".into(), problem.into());
            let mut experiment = Experiment::from_table(file, "", folder, overrides)?;
            experiment.keep_only(only)?;
            experiment.setup.check_fitted("`zoba bench`")?;
            require!(
                super::Stop { calls: None, ..experiment.setup.stop } == super::Stop::NEVER,
                "only `budget` and `max_calls` can end a benchmark's runs"
            );
            require!(experiment.runs.iter().all(|run| run.axes.is_empty()), "lists of knobs are for `zoba sweep`");
            parameters::refuse_lists(&experiment.setup.problem)?;
            super::check_name(name)?;
            Ok(experiment)
        };
        let placed = |(name, value): (String, Value)| {
            let line = || syntax::locate(&text, &[PathPart::Key(&name)]).map_or(0, |place| place.line);
            let experiment = read(&name, value)
                .map_err(|error: crate::error::Error| error.at(format!("line {}, [{name}]", line())))?;
            Ok((name, experiment))
        };
        let suite = Self { problems: tables.into_iter().map(placed).collect::<Result<_>>()? };
        let cells = suite.cells() as u64;
        require!(
            cells <= limits::SWEEP_CELLS,
            "problems × runs × repeats is {cells}, above the limit of {}",
            limits::SWEEP_CELLS
        );
        Ok(suite)
    }

    /// They are the same for all problems.
    pub fn runs(&self) -> &[RunSpec] {
        &self.problems[0].1.runs
    }

    pub fn cells(&self) -> usize {
        self.problems.len() * self.runs().len() * self.repeats()
    }

    pub fn repeats(&self) -> usize {
        self.problems[0].1.setup.repeats
    }
}
