//! TOML as people type it: syntax errors with a likely cause, and the line of any key.

use crate::error::{Checked, Result, bad_input, mistake};
use crate::text;
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

fn line_of(text: &str, offset: usize) -> usize {
    text.as_bytes()[..offset.min(text.len())].iter().filter(|&&byte| byte == b'\n').count() + 1
}

pub fn parse(text: &str) -> Result<Table> {
    text.parse().map_err(|error: toml::de::Error| {
        let number = line_of(text, error.span().map_or(0, |span| span.start));
        let line = text.lines().nth(number - 1).unwrap_or_default().trim_ascii();
        let cause = likely_cause(line).unwrap_or(error.message());
        bad_input!("line {number}, `{}`: {cause}", text::excerpt(line, 60).replace(char::is_control, " "))
    })
}

fn likely_cause(line: &str) -> Option<&'static str> {
    if line.contains(['\u{a0}', '\u{202f}']) {
        return Some("this line holds a no-break space, perhaps from a web page; type a plain one");
    }
    let value = line.split_once('=')?.1.split('#').next()?.trim();
    let comma_between_digits =
        |three: &[u8]| three[0].is_ascii_digit() && three[1] == b',' && three[2].is_ascii_digit();
    if value.starts_with(['“', '”', '‘', '’', '„', '«']) {
        Some("these are curly quotes; use straight ones")
    } else if value.starts_with('"') {
        value.contains('\\').then_some("a backslash starts an escape; write paths with / or in single quotes")
    } else if value.as_bytes().windows(3).any(comma_between_digits) {
        Some("a decimal comma or a thousands separator; write 0.5 and 100000")
    } else if value.contains(['−', '–']) {
        Some("this minus is a Unicode dash; type a plain -")
    } else if value.starts_with('.') || value.ends_with('.') {
        Some("a decimal point needs a digit on each side, as in 0.5")
    } else if ["True", "False", "TRUE", "FALSE"].contains(&value) {
        Some("write true and false in lower case")
    } else {
        None
    }
}

/// One step of the way to a value.
#[derive(Clone, Copy)]
pub enum PathPart<'a> {
    Key(&'a str),
    Index(usize),
}

pub struct Place {
    pub line: usize,
    /// False if only the start of the path exists, and this is the line of that.
    pub is_exact: bool,
}

pub fn locate(text: &str, path: &[PathPart]) -> Option<Place> {
    let root = DeValue::Table(DeTable::parse(text).ok()?.into_inner());
    let mut value = &root;
    let mut found = None;
    for (depth, step) in path.iter().enumerate() {
        let next = match (*step, value) {
            (PathPart::Key(wanted), DeValue::Table(table)) => table
                .iter()
                .find(|(key, _)| text::folded(key.get_ref()) == text::folded(wanted))
                .map(|(key, value)| (key.span(), value)),
            (PathPart::Index(index), DeValue::Array(items)) => items.get(index).map(|item| (item.span(), item)),
            // A single [run] in place of [[run]].
            (PathPart::Index(_), _) => continue,
            _ => None,
        };
        let Some((span, next)) = next else { break };
        value = next.get_ref();
        found = Some(Place { line: line_of(text, span.start), is_exact: depth + 1 == path.len() });
    }
    found
}

/// Takes a key out of a table, whatever its case.
pub fn take(table: &mut Table, key: &str) -> Option<Value> {
    let spelling = table.keys().find(|typed| text::folded(typed) == text::folded(key))?.clone();
    table.remove(&spelling)
}

pub fn get<'a>(table: &'a Table, key: &str) -> Option<&'a Value> {
    table.iter().find(|(typed, _)| text::folded(typed) == text::folded(key)).map(|(_, value)| value)
}

/// `[[run]]` tables, or a single `[run]`.
pub fn tables(key: &str, value: Option<Value>) -> Checked<Vec<Table>> {
    let items = match value {
        Some(Value::Array(items)) => items,
        other => other.into_iter().collect(),
    };
    let table = |item| match item {
        Value::Table(table) => Ok(table),
        _ => Err(mistake!([key], "`{key}` must be tables, each under a line [[{key}]]")),
    };
    items.into_iter().map(table).collect()
}
