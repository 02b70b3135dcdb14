//! Named numbers in formulas, which sliders move and sweeps vary.

use super::{Form, Param, Spec};
use crate::error::{Checked, require};
use toml::{Table, Value};

pub const PARAMETERS: Param = Param {
    key: "parameters",
    label: "Parameters",
    form: Form::Parameters,
    help: "Named numbers for the formulas, as in { cost = 2 }. Each gets a slider, and `zoba sweep` goes through a list of values.",
};

fn table(spec: &Spec) -> Table {
    spec.value(PARAMETERS.key).and_then(Value::as_table).cloned().unwrap_or_default()
}

/// Of a list, the first.
pub fn values(spec: &Spec) -> Vec<(String, f64)> {
    let first = |value: Value| value.get(0).unwrap_or(&value).as_float();
    table(spec).into_iter().filter_map(|(name, value)| Some((name, first(value)?))).collect()
}

/// Those that have a list of values.
pub fn lists(spec: &Spec) -> Vec<(String, Vec<f64>)> {
    let numbers = |value: Value| Some(value.as_array()?.iter().filter_map(Value::as_float).collect());
    table(spec).into_iter().filter_map(|(name, value)| Some((name, numbers(value)?))).collect()
}

pub fn refuse_lists(spec: &Spec) -> Checked<()> {
    let listed = lists(spec).into_iter().next().map(|list| list.0).unwrap_or_default();
    require!(listed.is_empty(), [PARAMETERS.key], "`parameters` has a list for `{listed}`; lists are for `zoba sweep`");
    Ok(())
}

/// `None` removes the parameter.
pub fn with(spec: &Spec, name: &str, value: Option<f64>) -> Checked<Spec> {
    let (mut spec, mut table) = (spec.clone(), table(spec));
    match value {
        Some(value) => drop(table.insert(name.into(), value.into())),
        None => table.retain(|other, _| other != name),
    }
    spec.restore_default(PARAMETERS.key);
    if table.is_empty() { Ok(spec) } else { spec.with(PARAMETERS.key, table) }
}

/// How many combinations of values the lists have.
pub fn combinations(spec: &Spec) -> usize {
    lists(spec).iter().fold(1, |count, list| count.saturating_mul(list.1.len()))
}

/// The values of the listed parameters in the combination of this number. The last list runs fastest.
pub fn combination(spec: &Spec, mut number: usize) -> Vec<(String, f64)> {
    let mut chosen = Vec::new();
    for (name, values) in lists(spec).into_iter().rev() {
        chosen.insert(0, (name, values[number % values.len()]));
        number /= values.len();
    }
    chosen
}

/// The problem with that combination in place of its lists.
pub fn at_combination(spec: &Spec, number: usize) -> Spec {
    let set = |spec: Spec, (name, value): (String, f64)| with(&spec, &name, Some(value)).expect("a list's own value");
    combination(spec, number).into_iter().fold(spec.clone(), set)
}
