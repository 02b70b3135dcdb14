//! A file of problems for `zoba bench`: each table is a problem, and all other keys are those of an experiment.

use super::syntax::{self, PathPart};
use super::{Experiment, RunSpec, own_methods};
use crate::error::{Result, require};
use crate::limits;
use crate::problems::parameters;
use std::path::Path;
use toml::{Table, Value};

/// A problem may carry these for its readers.
const NOTES: [&str; 6] = ["note", "notes", "source", "is_proven", "convex", "answer"];

pub struct Suite {
    pub problems: Vec<(String, Experiment)>,
}

impl Suite {
    /// Relative paths start at `folder`. `only` chooses among the runs, as `--only` does.
    pub fn parse(text: &str, folder: &Path, overrides: &[String], only: &[String]) -> Result<Self> {
        let (mut file, text) = syntax::parse(text)?;
        let runs = syntax::take(&mut file, "run");
        let methods = syntax::take(&mut file, own_methods::KEY);
        let (tables, mut shared): (Table, Table) = file.into_iter().partition(|(_, value)| value.is_table());
        require!(
            !tables.is_empty(),
            "it has no problem; give each a line [NAME], and then keys such as `outer` and `inner`"
        );
        let has_runs = runs.is_some();
        shared.extend(methods.map(|methods| (own_methods::KEY.into(), methods)));
        shared.extend(runs.map(|runs| ("run".into(), runs)));
        let read = |name: &String, value: Value| {
            let mut problem = value.as_table().cloned().unwrap_or_default();
            NOTES.iter().for_each(|note| drop(syntax::take(&mut problem, note)));
            if syntax::get(&problem, "kind").is_none() {
                problem.insert("kind".into(), "formula".into());
            }
            let mut file = shared.clone();
            file.insert("problem".into(), problem.into());
            if !has_runs {
                file.insert("run".into(), super::read::own_runs(true).into());
            }
            let mut experiment = Experiment::from_table(file, "", folder, overrides)?;
            experiment.keep_only(only)?;
            experiment.setup.check_fitted("`zoba bench`")?;
            require!(
                experiment.setup.problem.kind.is_own,
                "only formulas, programs and Rust problems can be tested here"
            );
            require!(experiment.setup.stop == super::Stop::NEVER, "only `budget` can end a benchmark's runs");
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
        let cells = (suite.problems.len() * suite.runs().len() * suite.repeats()) as u64;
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

    pub fn repeats(&self) -> usize {
        self.problems[0].1.setup.repeats
    }
}
