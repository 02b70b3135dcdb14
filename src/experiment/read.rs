//! Reads an experiment file. Every error names its line, its key and its cause.

use super::syntax::{self, PathPart};
use super::{Axis, Experiment, FORMAT, Plan, RunSpec, Setup, check_name, free_name, overrides};
use crate::error::{Error, Result, bad_input, require};
use crate::methods::{Key, Kind, Method, Settings};
use crate::problems::{Form, Spec, number, switch};
use crate::{limits, text};
use std::collections::HashSet;
use std::path::Path;
use toml::{Table, Value};

pub const BUDGET: Form = Form::Whole { default: 100_000, least: 1, most: limits::BUDGET };
pub const SEED: Form = Form::Whole { default: 0, least: 0, most: i64::MAX as u64 };
pub const REPEATS: Form = Form::Whole { default: 1, least: 1, most: limits::REPEATS };
const CHANGE_STEP: Form = Form::Whole { default: 0, least: 0, most: limits::BUDGET };
const TOP_KEYS: [&str; 6] = ["format", "budget", "seed", "repeats", "problem", "run"];
const PAPER_METHODS: [Method; 5] = [Method::Zoba, Method::HfZoba, Method::Zdsba, Method::Zmdsba, Method::OptZmdsba];

struct Reader<'a> {
    text: &'a str,
    folder: &'a Path,
    overrides: &'a [String],
}

impl Experiment {
    /// `overrides` are `dotted.key=value`. Relative paths in the text start at `folder`.
    pub fn parse(text: &str, folder: &Path, overrides: &[String]) -> Result<Self> {
        Self::from_table(syntax::parse(text)?, text, folder, overrides)
    }

    /// For a file that holds one more key beside an experiment: that one is returned unread.
    pub fn parse_beside(
        other_key: &str,
        text: &str,
        folder: &Path,
        overrides: &[String],
    ) -> Result<(Self, Option<Value>)> {
        let mut table = syntax::parse(text)?;
        let other = syntax::take(&mut table, other_key);
        Ok((Self::from_table(table, text, folder, overrides)?, other))
    }

    fn from_table(mut table: Table, text: &str, folder: &Path, overrides: &[String]) -> Result<Self> {
        if syntax::get(&table, "run").is_none() {
            let default_run = |method: Method| Table::from_iter([("method".to_owned(), method.name().into())]);
            table.insert("run".into(), PAPER_METHODS.map(default_run).to_vec().into());
        }
        for assignment in overrides {
            overrides::apply(&mut table, assignment).map_err(|error| error.at(format!("--set {assignment}")))?;
        }
        Reader { text, folder, overrides }.experiment(table)
    }
}

/// `[[run]]` tables, or a single `[run]`.
pub fn tables(key: &str, value: Option<Value>) -> Result<Vec<Table>> {
    let items = match value {
        Some(Value::Array(items)) => items,
        other => other.into_iter().collect(),
    };
    let table = |item| match item {
        Value::Table(table) => Ok(table),
        _ => Err(bad_input!("`{key}` must be tables, each under a line [[{key}]]")),
    };
    items.into_iter().map(table).collect()
}

fn refuse_repeated_keys(table: &Table) -> Result<()> {
    let mut seen = HashSet::new();
    match table.keys().find(|key| !seen.insert(text::folded(key))) {
        Some(key) => Err(bad_input!("`{key}` is given twice")),
        None => Ok(()),
    }
}

impl Reader<'_> {
    /// Adds the line of the first key that the message names in backticks, within the table at `path`.
    fn placed(&self, path: &[PathPart], error: Error) -> Error {
        let message = error.to_string();
        let named = message.split('`').skip(1).step_by(2);
        let is_set = |key: &str, assignment: &&String| {
            overrides::last_key(assignment).is_some_and(|last| text::folded(last) == text::folded(key))
        };
        if let Some(assignment) =
            named.clone().next().and_then(|key| self.overrides.iter().rfind(|assignment| is_set(key, assignment)))
        {
            return error.at(format!("--set {assignment}"));
        }
        let exact = named
            .take(4)
            .filter_map(|key| syntax::locate(self.text, &[path, &[PathPart::Key(key)]].concat()))
            .find(|found| found.1);
        match exact.or_else(|| syntax::locate(self.text, path)) {
            Some((line, _)) => error.at(format!("line {line}")),
            None => error,
        }
    }

    fn whole(&self, table: &mut Table, key: &str, form: Form) -> Result<u64> {
        let Form::Whole { default, .. } = form else { unreachable!("only called with whole numbers") };
        let value = syntax::take(table, key).map(|value| form.read(key, &value, self.folder)).transpose()?;
        Ok(value.and_then(|value| value.as_integer()).map_or(default, |value| value as u64))
    }

    fn experiment(&self, mut table: Table) -> Result<Experiment> {
        let (numbers, problem, run_tables) = self.top_level(&mut table).map_err(|error| self.placed(&[], error))?;
        let in_problem = |error| self.placed(&[PathPart::Key("problem")], error);
        let [budget, seed, repeats] = numbers;
        let setup =
            Setup { problem: self.problem(problem).map_err(in_problem)?, budget, seed, repeats: repeats as usize };
        setup.check(run_tables.len()).map_err(in_problem)?;

        let given_name = |table: &Table| syntax::get(table, "name").and_then(Value::as_str).map(String::from);
        let given_names: Vec<String> = run_tables.iter().filter_map(given_name).collect();
        let mut runs: Vec<RunSpec> = Vec::new();
        for (index, table) in run_tables.into_iter().enumerate() {
            runs.push(self.run(table, index, &runs, &given_names)?);
        }
        Ok(Experiment { setup, runs })
    }

    fn top_level(&self, table: &mut Table) -> Result<([u64; 3], Table, Vec<Table>)> {
        refuse_repeated_keys(table)?;
        let format =
            self.whole(table, "format", Form::Whole { default: FORMAT as u64, least: 1, most: u32::MAX.into() })?;
        require!(format <= FORMAT as u64, "`format` {format} comes from a newer zoba; this one reads up to {FORMAT}");
        let numbers = [
            self.whole(table, "budget", BUDGET)?,
            self.whole(table, "seed", SEED)?,
            self.whole(table, "repeats", REPEATS)?,
        ];
        let (problem, runs) = (syntax::take(table, "problem"), tables("run", syntax::take(table, "run"))?);
        if let Some(key) = table.keys().next() {
            let hint = match Key::ALL.iter().any(|knob| knob.name() == key) {
                true => format!("it belongs in a [[run]]; with --set, write run.{key}"),
                false => text::suggestion(key, TOP_KEYS),
            };
            return Err(bad_input!("unknown key `{key}`; {hint}"));
        }
        require!(!runs.is_empty(), "`run` is empty");
        match problem {
            Some(Value::Table(problem)) => Ok((numbers, problem, runs)),
            _ => Err(bad_input!(
                "`problem` must be a table: a line [problem], then kind = \"quadratic\" or another kind"
            )),
        }
    }

    fn problem(&self, mut table: Table) -> Result<Spec> {
        refuse_repeated_keys(&table)?;
        let kind = syntax::take(&mut table, "kind").ok_or_else(|| missing("kind", &table, "quadratic"))?;
        let mut spec = Spec::new(kind.as_str().ok_or_else(|| bad_input!("`kind` must be text in quotes"))?)?;
        if spec.is("command") {
            spec.set("folder", &".".into(), self.folder)?;
        }
        for (key, value) in &table {
            // A path on the command line starts where the user stands.
            let from_command_line =
                self.overrides.iter().any(|assignment| overrides::last_key(assignment) == Some(key));
            spec.set(key, value, if from_command_line { Path::new(".") } else { self.folder })?;
        }
        Ok(spec)
    }

    fn run(&self, mut table: Table, index: usize, earlier: &[RunSpec], given_names: &[String]) -> Result<RunSpec> {
        let path = [PathPart::Key("run"), PathPart::Index(index)];
        let changes = syntax::take(&mut table, "change");
        let head = || {
            refuse_repeated_keys(&table)?;
            let method = syntax::take(&mut table, "method").ok_or_else(|| missing("method", &table, "hf-zoba"))?;
            let method: Method = method
                .as_str()
                .ok_or_else(|| bad_input!("`method` must be text in quotes"))?
                .parse()
                .map_err(|error: Error| error.at("`method`"))?;
            let is_earlier = |name: &str| earlier.iter().any(|run| run.name == name);
            let name = match syntax::take(&mut table, "name") {
                Some(Value::String(name)) => name,
                Some(other) => other.to_string(),
                None => {
                    free_name(method.name(), |name| is_earlier(name) || given_names.iter().any(|given| given == name))
                }
            };
            check_name(&name)?;
            require!(!is_earlier(&name), "`name` {name:?} is taken by an earlier run");
            let (settings, axes) = knobs(Settings::new(method), &table)?;
            Ok((RunSpec { name, plan: Plan::new(settings), axes }, tables("change", changes)?))
        };
        let (mut run, changes) = { head }().map_err(|error| self.placed(&path, error))?;
        let mut last_step = None;
        for (number, mut table) in changes.into_iter().enumerate() {
            let mut change = || {
                require!(syntax::get(&table, "step").is_some(), "a change needs `step`, the number of steps before it");
                let step = self.whole(&mut table, "step", CHANGE_STEP)?;
                require!(
                    last_step.replace(step) < Some(step),
                    "`step` {step} must be later than that of the change before"
                );
                let (settings, axes) = knobs(*run.plan.at(step), &table)?;
                require!(axes.is_empty() && run.axes.is_empty(), "a run cannot have both lists and changes");
                run.plan.change(step, settings);
                Ok(())
            };
            change().map_err(|error| {
                self.placed(&[&path[..], &[PathPart::Key("change"), PathPart::Index(number)]].concat(), error)
            })?;
        }
        Ok(run)
    }
}

fn missing(key: &str, table: &Table, example: &str) -> Error {
    match table.keys().find(|typed| text::suggestion(typed, [key]).starts_with("did")) {
        Some(typed) => bad_input!("unknown key `{typed}`; did you mean `{key}`?"),
        None => bad_input!("`{key}` is missing; add a line such as {key} = \"{example}\""),
    }
}

fn knobs(base: Settings, table: &Table) -> Result<(Settings, Vec<Axis>)> {
    let (mut values, mut axes) = (Vec::new(), Vec::new());
    for (name, value) in table {
        // ZDSBA is the case b = 1, so saying so is no mistake.
        if base.method == Method::Zdsba && name == "b" && number(name, value).is_ok_and(|b| b == 1.0) {
            continue;
        }
        require!(!TOP_KEYS.contains(&name.as_str()), "`{name}` belongs at the top of the file, before any [table]");
        let key = base.key(name).map_err(|error| match text::suggestion(name, ["name", "change"]) {
            hint if hint.starts_with("did") && !Key::ALL.iter().any(|key| key.name() == name) => {
                bad_input!("unknown key `{name}`; {hint}")
            }
            _ => error,
        })?;
        let read = |value: &Value| {
            let number = match value {
                Value::Boolean(_) | Value::String(_) if key.knob().kind == Kind::Switch => {
                    f64::from(switch(name, value)?)
                }
                _ => number(name, value)?,
            };
            key.check(number).map(|()| number)
        };
        match value {
            Value::Array(items) => {
                let items = items.iter().map(read).collect::<Result<Vec<f64>>>()?;
                values.push((key, *items.first().ok_or_else(|| bad_input!("the list `{name}` is empty"))?));
                axes.push((key, items));
            }
            single => values.push((key, read(single)?)),
        }
    }
    let gives = |key: Key| values.iter().any(|&(given, value)| given == key && (key != Key::Lock || value != 0.0));
    require!(!(gives(Key::Gamma) && gives(Key::Lock)), "`gamma_lock` sets γ itself; leave out `gamma`");
    for (key, _) in &axes {
        let finer = [(Key::B, Key::B1), (Key::B, Key::B2), (Key::L, Key::L1), (Key::L, Key::L2)]
            .into_iter()
            .find(|pair| pair.0 == *key && gives(pair.1));
        require!(finer.is_none(), "the list `{}` sets both levels; use one key for each", key.name());
    }
    axes.sort_by_key(|(key, _)| *key as usize);
    Ok((base.checked(&values)?, axes))
}
