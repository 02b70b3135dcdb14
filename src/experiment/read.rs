//! Reads an experiment file. Every error names its line, its key and its cause.

use super::syntax::{self, PathPart};
use super::{
    Axis, Experiment, FORMAT, Plan, RunSpec, STOP_KEYS, Setup, Stop, check_name, free_name, overrides, own_methods,
};
use crate::calls::CallCounter;
use crate::error::{Checked, Error, Mistake, Result, mistake, require};
use crate::figure::palette;
use crate::methods::knobs::Range;
use crate::methods::{Key, Method, Origin, Settings, knobs};
use crate::problems::attack::leader::Leader;
use crate::problems::{self, Form, Spec, number, refuse_grouping_point, switch};
use crate::{limits, text};
use std::collections::HashSet;
use std::path::Path;
use toml::{Table, Value};

pub const BUDGET: Form = Form::Whole { default: 100_000, least: 1, most: limits::BUDGET };
pub const SEED: Form = Form::Whole { default: 0, least: 0, most: i64::MAX as u64 };
pub const REPEATS: Form = Form::Whole { default: 1, least: 1, most: limits::REPEATS };
const FORMAT_NUMBER: Form = Form::Whole { default: FORMAT, least: 1, most: u32::MAX as u64 };
const CHANGE_STEP: Form = Form::Whole { default: 0, least: 0, most: limits::BUDGET };
/// p + d, for formulas that get `global` unasked.
const LARGEST_SEARCHED: u64 = 40;
const TOP_KEYS: [&str; 10] = [
    "format",
    "budget",
    "seed",
    "repeats",
    STOP_KEYS[0].0,
    STOP_KEYS[1].0,
    STOP_KEYS[2].0,
    STOP_KEYS[3].0,
    "problem",
    "run",
];

struct Reader<'a> {
    text: &'a str,
    folder: &'a Path,
    overrides: &'a [String],
}

impl Experiment {
    /// `overrides` are `dotted.key=value`. Relative paths in the text start at `folder`.
    pub fn parse(text: &str, folder: &Path, overrides: &[String]) -> Result<Self> {
        Ok(Self::parse_with_lesson(text, folder, overrides)?.0)
    }

    /// As if it had been read from a file.
    pub fn of_table(file: Table) -> Result<Self> {
        Self::from_table(file, "", Path::new("."), &[])
    }

    /// A `[lesson]` table is returned unread.
    pub fn parse_with_lesson(text: &str, folder: &Path, overrides: &[String]) -> Result<(Self, Option<Value>)> {
        let (mut table, text) = syntax::parse(text)?;
        let other = syntax::take(&mut table, super::LESSON);
        Ok((Self::from_table(table, &text, folder, overrides)?, other))
    }

    pub(super) fn from_table(mut table: Table, text: &str, folder: &Path, overrides: &[String]) -> Result<Self> {
        if syntax::get(&table, "run").is_none() {
            table.insert("run".into(), default_runs(&table).into());
        }
        for assignment in overrides {
            overrides::apply(&mut table, assignment, folder)
                .map_err(|error| error.at(format!("--set {assignment}")))?;
        }
        Reader { text, folder, overrides }.experiment(table)
    }
}

/// The paper's five methods, and for a problem of the user's own [`own_runs`].
fn default_runs(file: &Table) -> Vec<Table> {
    let problem = syntax::get(file, "problem").and_then(Value::as_table);
    let kind = problem.and_then(|problem| problems::kind_named(syntax::get(problem, "kind")?.as_str()?).ok());
    let Some((problem, kind)) = problem.zip(kind).filter(|(_, kind)| kind.is_own) else {
        return paper_methods().map(run_of).collect();
    };
    // What is wrong with the keys is told when they are read.
    let spec = Spec::as_far_as_valid(kind, problem);
    let is_small = || spec.dimensions().ok().flatten().is_none_or(|[p, d]| p + d <= LARGEST_SEARCHED);
    let runs = own_runs(kind.cost == problems::Cost::Low && is_small());
    runs.into_iter().filter(|run| can_run(run, &spec)).collect()
}

/// For one of [`own_runs`].
pub(super) fn can_run(run: &Table, problem: &Spec) -> bool {
    let method = run["method"].as_str().and_then(|name| Method::among(Method::ALL, name).ok());
    method.is_some_and(|method| method.refusal(problem.inner_level(), problem.has_integers()).is_none())
}

pub fn paper_methods() -> impl Iterator<Item = Method> {
    Method::ALL.iter().copied().filter(|method| matches!(method.about().origin, Origin::Paper | Origin::PaperBaseline))
}

pub(super) fn run_of(method: Method) -> Table {
    Table::from_iter([("method".to_owned(), method.name().into())])
}

/// The paper's methods, calibrated, and then `auto`.
pub(super) fn own_runs(with_global: bool) -> Vec<Table> {
    let calibrated = |method| run_of(method).into_iter().chain([(knobs::CALIBRATE.name.into(), true.into())]).collect();
    paper_methods()
        .map(calibrated)
        .chain([run_of(Method::Auto)])
        .chain(with_global.then(|| run_of(Method::Global)))
        .collect()
}

fn refuse_repeated_keys(table: &Table) -> Checked<()> {
    let mut seen = HashSet::new();
    let knobs = Method::all_knobs();
    let name = |key: &str| {
        knobs
            .iter()
            .find(|knob| !key.is_ascii() && knob.is_called(key))
            .map_or(text::folded(key), |knob| text::folded(knob.name))
    };
    match table.keys().find(|key| !seen.insert(name(key))) {
        Some(key) => Err(mistake!([key], "`{key}` is given twice")),
        None => Ok(()),
    }
}

/// The top level of a file, with its tables still unread.
struct TopLevel {
    budget: u64,
    seed: u64,
    repeats: u64,
    stop: Stop,
    problem: Table,
    methods: Vec<Table>,
    runs: Vec<Table>,
}

impl Reader<'_> {
    /// Adds where the key at fault was given: by `--set`, or on a line of the table at `path`.
    fn placed(&self, path: &[PathPart], mistake: Mistake) -> Error {
        let assignment = mistake.keys.first().and_then(|key| self.assignment_of(key));
        let line_of = |key: &String| syntax::locate(self.text, &[path, &[PathPart::Key(key)]].concat());
        let exact = mistake.keys.iter().filter_map(line_of).find(|place| place.is_exact);
        let place = exact.or_else(|| syntax::locate(self.text, path));
        match (assignment, place) {
            (Some(assignment), _) => Error::from(mistake).at(format!("--set {assignment}")),
            (None, Some(place)) => Error::from(mistake).at(format!("line {}", place.line)),
            (None, None) => mistake.into(),
        }
    }

    fn assignment_of(&self, key: &str) -> Option<&String> {
        let sets_key = |last: &str| text::folded(last) == text::folded(key);
        self.overrides.iter().rfind(|assignment| overrides::last_key(assignment).is_some_and(sets_key))
    }

    fn whole(&self, table: &mut Table, key: &str, form: Form) -> Checked<u64> {
        let Form::Whole { default, .. } = form else { unreachable!("only called with whole numbers") };
        let value = syntax::take(table, key).map(|value| form.read(key, &value, self.folder)).transpose()?;
        Ok(value.and_then(|value| value.as_integer()).map_or(default, |value| value as u64))
    }

    fn experiment(&self, table: Table) -> Result<Experiment> {
        let top = self.top_level(table).map_err(|mistake| self.placed(&[], mistake))?;
        let in_problem = |mistake| self.placed(&[PathPart::Key("problem")], mistake);
        let problem = self.problem(top.problem).map_err(in_problem)?;
        let mut methods: Vec<Method> = Vec::new();
        for (index, table) in top.methods.into_iter().enumerate() {
            let placed = |mistake| self.placed(&[PathPart::Key(own_methods::KEY), PathPart::Index(index)], mistake);
            let method = own_methods::read(table, self.folder).map_err(placed)?;
            if Method::among(&methods, method.name()).is_ok() {
                return Err(placed(mistake!(["name"], "there is a method `{}` already", method.name())));
            }
            methods.push(method);
        }
        let known = Method::known(&methods);
        let setup = Setup {
            problem,
            methods,
            budget: top.budget,
            seed: top.seed,
            repeats: top.repeats as usize,
            stop: top.stop,
            counter: CallCounter::default(),
            leader: Leader::default(),
        };
        setup.check(top.runs.len()).map_err(in_problem)?;

        let given_name = |table: &Table| syntax::get(table, "name").and_then(Value::as_str).map(String::from);
        let given_names: Vec<String> = top.runs.iter().filter_map(given_name).collect();
        let mut runs: Vec<RunSpec> = Vec::new();
        for (index, table) in top.runs.into_iter().enumerate() {
            let run = self.run(table, index, &runs, &given_names, &known)?;
            setup
                .check_run(&run.plan.initial)
                .map_err(|mistake| self.placed(&[PathPart::Key("run"), PathPart::Index(index)], mistake))?;
            runs.push(run);
        }
        Ok(Experiment { setup, runs })
    }

    fn top_level(&self, mut table: Table) -> Checked<TopLevel> {
        refuse_repeated_keys(&table)?;
        let format = self.whole(&mut table, "format", FORMAT_NUMBER)?;
        require!(
            format <= FORMAT,
            ["format"],
            "`format` {format} comes from a newer zoba; this one reads up to {FORMAT}"
        );
        let budget = self.whole(&mut table, "budget", BUDGET)?;
        let seed = self.whole(&mut table, "seed", SEED)?;
        let repeats = self.whole(&mut table, "repeats", REPEATS)?;
        let [value, tolerance, seconds, calls] =
            STOP_KEYS.map(|(key, _)| syntax::take(&mut table, key).map(|value| Stop::read(key, &value)).transpose());
        let stop = Stop::new([value?, tolerance?, seconds?, calls?])?;
        let problem = syntax::take(&mut table, "problem");
        let runs = syntax::tables("run", syntax::take(&mut table, "run"))?;
        let methods = syntax::take(&mut table, own_methods::KEY);
        require!(
            !methods.as_ref().is_some_and(Value::is_str),
            ["method"],
            "`method` belongs in a [[run]]; with --set, write run.method"
        );
        let methods = syntax::tables(own_methods::KEY, methods)?;
        if let Some(key) = table.keys().next() {
            let hint = if Method::all_knobs().iter().any(|knob| knob.name == key) {
                format!("it belongs in a [[run]]; with --set, write run.{key}")
            } else {
                text::suggestion(key, TOP_KEYS)
            };
            return Err(mistake!([key], "unknown key `{key}`; {hint}"));
        }
        require!(!runs.is_empty(), ["run"], "`run` is empty");
        let Some(Value::Table(problem)) = problem else {
            let cause = "`problem` must be a table: a line [problem], then kind = \"quadratic\" or another kind";
            return Err(mistake!(["problem"], "{cause}"));
        };
        Ok(TopLevel { budget, seed, repeats, stop, problem, methods, runs })
    }

    fn problem(&self, mut table: Table) -> Checked<Spec> {
        refuse_repeated_keys(&table)?;
        let kind = problems::kind_named(&take_word(&mut table, "kind", "quadratic")?)?;
        let mut spec = Spec::new(kind, self.folder);
        for (key, value) in &table {
            // A path on the command line starts where the user stands.
            let folder = if self.assignment_of(key).is_some() { Path::new(".") } else { self.folder };
            spec.set(key, value, folder)?;
        }
        Ok(spec)
    }

    fn run(
        &self,
        mut table: Table,
        index: usize,
        earlier: &[RunSpec],
        given_names: &[String],
        methods: &[Method],
    ) -> Result<RunSpec> {
        let path = [PathPart::Key("run"), PathPart::Index(index)];
        let in_run = |mistake| self.placed(&path, mistake);
        let changes = syntax::tables("change", syntax::take(&mut table, "change")).map_err(in_run)?;
        let mut run = run_without_changes(table, earlier, given_names, methods).map_err(in_run)?;
        let mut last_step = None;
        for (number, table) in changes.into_iter().enumerate() {
            let path = [&path[..], &[PathPart::Key("change"), PathPart::Index(number)]].concat();
            let step = self.change(&mut run, table, last_step).map_err(|mistake| self.placed(&path, mistake))?;
            last_step = Some(step);
        }
        Ok(run)
    }

    /// Returns the change's step.
    fn change(&self, run: &mut RunSpec, mut table: Table, last_step: Option<u64>) -> Checked<u64> {
        require!(syntax::get(&table, "step").is_some(), [], "a change needs `step`, the number of steps before it");
        let step = self.whole(&mut table, "step", CHANGE_STEP)?;
        require!(last_step < Some(step), ["step"], "`step` {step} must be later than that of the change before");
        let (settings, axes) = read_knobs(*run.plan.at(step), &table)?;
        require!(axes.is_empty() && run.axes.is_empty(), [], "a run cannot have both lists and changes");
        let keeps_calibration = settings.calibrates() == run.plan.initial.calibrates();
        require!(keeps_calibration, ["calibrate"], "`calibrate` holds for a whole run, and cannot change");
        run.plan.change(step, settings);
        Ok(step)
    }
}

fn run_without_changes(
    mut table: Table,
    earlier: &[RunSpec],
    given_names: &[String],
    methods: &[Method],
) -> Checked<RunSpec> {
    refuse_repeated_keys(&table)?;
    let method = take_word(&mut table, "method", "hf-zoba")?;
    let method = Method::among(methods, &method).map_err(|error| mistake!(["method"], "`method`: {error}"))?;
    let is_earlier = |name: &str| earlier.iter().any(|run| run.name == name);
    let name = match syntax::take(&mut table, "name") {
        Some(Value::String(name)) => name,
        Some(other) => other.to_string(),
        None => free_name(method.name(), |name| is_earlier(name) || given_names.iter().any(|given| given == name)),
    };
    check_name(&name)?;
    require!(!is_earlier(&name), ["name"], "`name` {name:?} is taken by an earlier run");
    let colour = syntax::take(&mut table, "colour").or_else(|| syntax::take(&mut table, "color")).map(|value| {
        let colour = value.as_str().and_then(palette::from_hex);
        colour.ok_or_else(|| {
            mistake!(["colour", "color"], "`colour` must be six hexadecimal digits in quotes, such as \"#0072b2\"")
        })
    });
    let (settings, axes) = read_knobs(Settings::new(method), &table)?;
    Ok(RunSpec { name, plan: Plan::new(settings), axes, colour: colour.transpose()? })
}

/// Takes out a key that must be there, and must hold text.
fn take_word(table: &mut Table, key: &str, example: &str) -> Checked<String> {
    match syntax::take(table, key) {
        Some(Value::String(word)) => Ok(word),
        Some(_) => Err(mistake!([key], "`{key}` must be text in quotes")),
        None => Err(match table.keys().find(|typed| text::nearest(typed, [key]).is_some()) {
            Some(typed) => mistake!([typed], "unknown key `{typed}`; did you mean `{key}`?"),
            None => mistake!([key], "`{key}` is missing; add a line such as {key} = \"{example}\""),
        }),
    }
}

fn knob_named(settings: &Settings, name: &str) -> Checked<Key> {
    require!(!TOP_KEYS.contains(&name), [name], "`{name}` belongs at the top of the file, before any [table]");
    settings.key(name).map_err(|mistake| {
        let is_a_knob = Method::all_knobs().iter().any(|key| key.name == name);
        match text::nearest(name, ["name", "change"]) {
            Some(meant) if !is_a_knob => mistake!([name], "unknown key `{name}`; did you mean `{meant}`?"),
            _ => mistake,
        }
    })
}

fn knob_value(key: Key, name: &str, value: &Value) -> Checked<f64> {
    if matches!(key.range, Range::Count(_)) {
        refuse_grouping_point(name, value, limits::DIRECTIONS)?;
    }
    let number = match value {
        Value::Boolean(_) | Value::String(_) if key.range == Range::Switch => f64::from(switch(name, value)?),
        _ => number(name, value)?,
    };
    key.check(number).map(|()| number)
}

fn read_knobs(base: Settings, table: &Table) -> Checked<(Settings, Vec<Axis>)> {
    let mut values = Vec::new();
    let mut axes = Vec::new();
    for (name, value) in table {
        let says_so = |&(key, fixed): &(Key, f64)| key.is_called(name) && knob_value(key, name, value) == Ok(fixed);
        if base.method.about().fixed.iter().any(says_so) {
            continue;
        }
        let key = knob_named(&base, name)?;
        let Value::Array(items) = value else {
            values.push((key, knob_value(key, name, value)?));
            continue;
        };
        let items = items.iter().map(|item| knob_value(key, name, item)).collect::<Checked<Vec<f64>>>()?;
        require!(!items.is_empty(), [name], "the list `{name}` is empty");
        require!(key != knobs::CALIBRATE, [name], "`{name}` cannot be a list; write one run with it and one without");
        values.push((key, items[0]));
        axes.push((key, items));
    }
    axes.sort_by_key(|(key, _)| knobs::rank(key));
    let swept: Vec<Key> = axes.iter().map(|axis| axis.0).collect();
    knobs::links::check_together(&values, &swept)?;
    Ok((base.checked(&values)?, axes))
}
