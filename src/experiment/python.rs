//! An experiment as the Python package sees it: its runs as data, and a script that repeats them.

use super::Experiment;
use crate::program::host;
use toml::{Table, Value};

fn literal(value: &Value) -> String {
    match value {
        // Python reads every escape that JSON writes.
        Value::String(text) => serde_json::Value::from(text.as_str()).to_string(),
        Value::Boolean(is_on) => if *is_on { "True" } else { "False" }.into(),
        Value::Float(number) if !number.is_finite() => format!("float(\"{number}\")"),
        Value::Float(number) => format!("{number:?}"),
        Value::Array(items) => format!("[{}]", items.iter().map(literal).collect::<Vec<_>>().join(", ")),
        Value::Table(table) => format!("{{{}}}", entries(table).collect::<Vec<_>>().join(", ")),
        other => other.to_string(),
    }
}

fn entries(table: &Table) -> impl Iterator<Item = String> {
    table.iter().map(|(key, value)| format!("{}: {}", literal(&key.as_str().into()), literal(value)))
}

/// What Python calls the function or class that a table's `command` stands for. A file may say anything there, so
/// only a plain name is taken.
fn hosted_name(table: &Value) -> Option<&str> {
    let [first, function] = &table.get("command")?.as_array()?[..] else { return None };
    let name = function.as_str()?.split(' ').next()?;
    let is_plain = !name.is_empty() && name.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
    (is_plain && first.as_str() == Some(host::WORD)).then_some(name)
}

/// With a line for each key.
fn assignment(name: &str, value: &Value) -> String {
    let lines: String = value.as_table().into_iter().flat_map(entries).map(|entry| format!("    {entry},\n")).collect();
    format!("{name} = {{\n{lines}}}\n")
}

impl Experiment {
    /// With absolute paths.
    pub fn to_table(&self) -> Table {
        self.to_toml(None).parse().expect("we have just written it")
    }

    /// A script that repeats its first run, knob changes included.
    pub fn to_python(&self) -> String {
        let mut file = self.to_table();
        let [problem, methods, runs, _] = ["problem", "method", "run", "format"].map(|key| file.remove(key));
        let mut script = String::from("import zoba\n\n");
        script += &match problem.filter(|problem| hosted_name(problem).is_none()) {
            Some(problem) => assignment("problem", &problem),
            None => "# `problem` is the one that you gave to zoba.show.\n".into(),
        };
        let run = runs.as_ref().and_then(|runs| runs.get(0)?.as_table()).cloned().unwrap_or_default();
        let mut declared = methods.iter().filter_map(Value::as_array).flatten();
        let own = declared.find(|method| method.get("name") == run.get("method"));
        script += "run = {\n";
        for (key, entry) in run.keys().zip(entries(&run)) {
            let class = |own| hosted_name(own).map_or_else(|| literal(own), String::from);
            let entry = own.filter(|_| key == "method").map_or(entry, |own| format!("\"method\": {}", class(own)));
            script += &format!("    {entry},\n");
        }
        let keywords: String = file.iter().map(|(key, value)| format!(", {key}={}", literal(value))).collect();
        script + &format!("}}\nresults = zoba.race(problem, [run]{keywords})\n")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_plain_name_becomes_code() {
        let table =
            |function: &str| Value::from(Table::from_iter([("command".into(), vec![host::WORD, function].into())]));
        assert_eq!(hosted_name(&table("My_Search2 1 abc")), Some("My_Search2"));
        for text in ["print('x')", "a,b", "a\nb", "os.name", ""] {
            assert_eq!(hosted_name(&table(text)), None);
        }
    }
}
