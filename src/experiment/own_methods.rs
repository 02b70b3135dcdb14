//! The `[[method]]` tables of a file, which declare programs as methods.

use super::syntax;
use crate::error::{Checked, mistake, require};
use crate::files::paths;
use crate::methods::Method;
use crate::methods::own::{Declaration, DeclaredKnob, KnobKind};
use crate::problems::command::{BINARY, FOLDER, TIMEOUT};
use crate::problems::{Form, number};
use crate::program::Launch;
use crate::text;
use std::path::Path;
use std::time::Duration;
use toml::{Table, Value};

pub const KEY: &str = "method";
const KEYS: [&str; 7] = ["name", "summary", "command", FOLDER.key, TIMEOUT.key, BINARY.key, "knobs"];
const KNOB_KEYS: [&str; 3] = ["default", "range", "help"];

fn refuse_the_rest(table: &Table, known: &[&str]) -> Checked<()> {
    table.keys().next().map_or(Ok(()), |key| {
        Err(mistake!([key, "knobs"], "unknown key `{key}`; {}", text::suggestion(key, known.iter().copied())))
    })
}

fn take_text(table: &mut Table, key: &str) -> Checked<String> {
    match syntax::take(table, key) {
        None => Ok(String::new()),
        Some(Value::String(text)) => Ok(text),
        Some(_) => Err(mistake!([key], "`{key}` must be text in quotes")),
    }
}

/// A default alone, or a table. A whole number from 1 makes it a count.
fn knob((name, value): (String, Value)) -> Checked<DeclaredKnob> {
    let mut table = value.as_table().cloned().unwrap_or_else(|| Table::from_iter([("default".into(), value)]));
    let mut knob = match syntax::take(&mut table, "default") {
        None => return Err(mistake!(["knobs"], "the knob `{name}` needs a `default`")),
        Some(Value::Boolean(is_on)) => DeclaredKnob::new(&name, KnobKind::Switch, is_on.into()),
        Some(Value::Integer(count @ 1..)) => DeclaredKnob::new(&name, KnobKind::Count, count as f64),
        Some(other) => DeclaredKnob::new(&name, KnobKind::Real, number(&name, &other)?),
    };
    knob.range = match syntax::take(&mut table, "range").as_ref().map(|range| range.as_array().map(Vec::as_slice)) {
        None => None,
        Some(Some([low, high])) => Some([number("range", low)?, number("range", high)?]),
        Some(_) => return Err(mistake!(["knobs"], "the `range` of `{name}` must be two numbers, as in [0, 1]")),
    };
    knob.help = take_text(&mut table, "help")?;
    refuse_the_rest(&table, &KNOB_KEYS).map(|()| knob)
}

/// `home` is the file's folder.
pub fn read(mut table: Table, home: &Path) -> Checked<Method> {
    let (name, summary) = (take_text(&mut table, "name")?, take_text(&mut table, "summary")?);
    let mut take =
        |key: &str, form: Form, default: Value| form.read(key, &syntax::take(&mut table, key).unwrap_or(default), home);
    let Form::Real { default: usual_timeout, .. } = TIMEOUT.form else { unreachable!("it is a number") };
    let words = take("command", Form::Words, Value::Array(Vec::new()))?;
    let launch = Launch {
        words: words.as_array().into_iter().flatten().filter_map(Value::as_str).map(String::from).collect(),
        folder: take(FOLDER.key, FOLDER.form, ".".into())?.as_str().unwrap_or_default().into(),
        processes: 1,
        timeout: Duration::from_secs_f64(number(TIMEOUT.key, &take(TIMEOUT.key, TIMEOUT.form, usual_timeout.into())?)?),
        is_binary: take(BINARY.key, BINARY.form, false.into())? == true.into(),
    };
    let knobs = syntax::take(&mut table, "knobs").unwrap_or(Table::new().into());
    require!(knobs.is_table(), ["knobs"], "`knobs` must be a table of defaults, as in {{ rho = 0.01, b = 10 }}");
    refuse_the_rest(&table, &KEYS)?;
    let knobs = knobs.as_table().cloned().into_iter().flatten().map(knob).collect::<Checked<_>>()?;
    Declaration::of_program(name, summary, knobs, launch)
}

fn knob_entry(knob: &DeclaredKnob) -> (String, Value) {
    let default = match knob.kind {
        KnobKind::Real => Value::Float(knob.default),
        KnobKind::Count => Value::Integer(knob.default as i64),
        KnobKind::Switch => Value::Boolean(knob.default != 0.0),
    };
    let mut table = Table::from_iter([("default".into(), default.clone())]);
    table.extend(knob.range.map(|range| ("range".into(), range.to_vec().into())));
    table.extend((!knob.help.is_empty()).then(|| ("help".into(), knob.help.as_str().into())));
    (knob.name.clone(), if table.len() == 1 { default } else { table.into() })
}

/// With its folder relative to `home`. `None` for a method that needs no table.
pub fn table(method: Method, home: Option<&Path>) -> Option<Table> {
    let Method::Added(added) = method else { return None };
    let Declaration { name, summary, knobs, launch } = &added.declaration;
    let launch = launch.as_ref()?;
    let folder = home.and_then(|home| paths::relative(&launch.folder, home));
    let values: [Value; 7] = [
        name.as_str().into(),
        summary.as_str().into(),
        launch.words.clone().into(),
        folder.unwrap_or_else(|| launch.folder.to_string_lossy().into()).into(),
        launch.timeout.as_secs_f64().into(),
        launch.is_binary.into(),
        knobs.iter().map(knob_entry).collect::<Table>().into(),
    ];
    Some(KEYS.map(String::from).into_iter().zip(values).collect())
}
