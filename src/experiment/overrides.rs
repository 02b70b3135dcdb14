//! `--set dotted.key=value`, applied to a file's table before it is read.

use super::{find_name, own_methods, syntax};
use crate::error::{Result, bad_input, require};
use crate::methods::knobs::links;
use crate::methods::{Method, Settings};
use crate::problems::parameters::PARAMETERS;
use crate::text;
use std::path::Path;
use toml::{Table, Value};

/// The `rho` of `run.fast.rho=1`.
pub fn last_key(assignment: &str) -> Option<&str> {
    assignment.split_once('=')?.0.rsplit('.').next().map(str::trim)
}

/// `home` is the file's folder.
pub fn apply(table: &mut Table, assignment: &str, home: &Path) -> Result<()> {
    let (path, typed) =
        assignment.split_once('=').ok_or_else(|| bad_input!("write KEY=VALUE, such as problem.digit=9"))?;
    let value = syntax::typed_value(typed);
    match path.trim().split_once('.') {
        None => put(table, path.trim(), value),
        Some((head, key)) if text::folded(head) == "problem" => {
            let mut problem = syntax::tables("problem", syntax::take(table, "problem"))?.pop().unwrap_or_default();
            match key.split_once('.').filter(|(head, _)| text::folded(head) == PARAMETERS.key) {
                Some((head, name)) => {
                    let mut parameters =
                        syntax::tables(head, syntax::take(&mut problem, head))?.pop().unwrap_or_default();
                    require!(
                        parameters.contains_key(name),
                        "there is no parameter `{name}`; {}",
                        text::suggestion(name, parameters.keys().map(String::as_str))
                    );
                    parameters.insert(name.into(), value);
                    put(&mut problem, PARAMETERS.key, parameters.into());
                }
                None => put(&mut problem, key, value),
            }
            put(table, "problem", problem.into());
        }
        Some((head, rest)) if text::folded(head) == "run" => {
            let mut runs = syntax::tables("run", syntax::take(table, "run"))?;
            // What is wrong with a declaration is told when it is read.
            let declared = syntax::tables(own_methods::KEY, syntax::get(table, own_methods::KEY).cloned());
            let declared = declared.into_iter().flatten().filter_map(|method| own_methods::read(method, home).ok());
            set_in_runs(&mut runs, rest, &value, &Method::known(&declared.collect::<Vec<_>>()))?;
            put(table, "run", runs.into());
        }
        Some((head, _)) => {
            return Err(bad_input!("unknown key `{head}`; {}", text::suggestion(head, ["problem", "run"])));
        }
    }
    Ok(())
}

fn put(table: &mut Table, key: &str, value: Value) {
    // The new value wins over the keys that would otherwise hide it.
    let knob = Method::all_knobs().into_iter().find(|knob| knob.is_called(key));
    for replaced in knob.map(links::replaced_by).unwrap_or_default() {
        syntax::take(table, replaced.name);
    }
    for spelling in
        knob.into_iter().flat_map(|knob| [knob.name, knob.symbol]).filter(|name| !name.is_ascii() || !key.is_ascii())
    {
        syntax::take(table, spelling);
    }
    syntax::take(table, key);
    table.insert(key.into(), value);
}

/// `NAME.key`, `INDEX.key`, or `key` for every run whose method has it.
fn set_in_runs(runs: &mut [Table], path: &str, value: &Value, methods: &[Method]) -> Result<()> {
    let word = |run: &Table, key: &str| syntax::get(run, key).and_then(Value::as_str).map(String::from);
    let Some((wanted, key)) = path.rsplit_once('.') else {
        let takes = |method: Method| Settings::new(method).key(path).is_ok();
        let has_key = |run: &&mut Table| {
            path == "method"
                || word(run, "method").and_then(|name| Method::among(methods, &name).ok()).is_some_and(takes)
        };
        let mut taking = runs.iter_mut().filter(has_key).peekable();
        if taking.peek().is_none() {
            let owners: Vec<&str> = methods.iter().copied().filter(|&method| takes(method)).map(Method::name).collect();
            require!(owners.is_empty(), "no run has the key `{path}`, which belongs to {}", owners.join(", "));
            return Err(bad_input!(
                "unknown key `{path}`; {}",
                text::suggestion(path, Method::knobs_of(methods.iter().copied()).iter().map(|key| key.name))
            ));
        }
        taking.for_each(|run| put(run, path, value.clone()));
        return Ok(());
    };
    let names: Vec<String> =
        runs.iter().map(|run| word(run, "name").or_else(|| word(run, "method")).unwrap_or_default()).collect();
    let names = || names.iter().map(String::as_str);
    let index = find_name(names(), wanted).or_else(|| wanted.parse().ok().filter(|&index| index < runs.len()));
    let index = index.ok_or_else(|| bad_input!("no run is named `{wanted}`; {}", text::suggestion(wanted, names())))?;
    put(&mut runs[index], key, value.clone());
    Ok(())
}
