//! `zoba print`, with which the Python package reads a preset or a file as zoba does.

use super::{Input, console};
use crate::error::{Result, bad_input};
use crate::experiment::suite::Suite;
use crate::program::host;
use crate::text;

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    input: Input,
    /// The source is a file of problems, and this is the one to print
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    problem: Option<String>,
}

impl Options {
    pub fn execute(&self) -> Result<()> {
        let Input { source, set, only, .. } = &self.input;
        let experiment = match &self.problem {
            None => self.input.experiment()?,
            Some(name) => {
                let problems = Suite::load(source, set, only)?.problems;
                let names = problems.iter().map(|problem| problem.0.as_str());
                let found = problems.iter().find(|problem| problem.0 == *name).map(|problem| problem.1.clone());
                found.ok_or_else(|| bad_input!("there is no problem `{name}`; {}", text::suggestion(name, names)))?
            }
        };
        host::tell(&serde_json::json!({ "experiment": experiment.to_toml(None) }));
        console::say(experiment.to_toml(None).trim_end())
    }
}
