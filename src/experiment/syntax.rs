//! TOML as people type it: syntax errors with a likely cause, and the line of any key.

use super::{mend, size};
use crate::error::{Checked, Result, bad_input, mistake};
use crate::{text, typed};
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

fn line_of(text: &str, offset: usize) -> usize {
    text.as_bytes()[..offset.min(text.len())].iter().filter(|&&byte| byte == b'\n').count() + 1
}

/// The table, and the text as it was mended to give it.
pub fn parse(typed: &str) -> Result<(Table, String)> {
    /// One flaw can hide the next from the parser.
    const ROUNDS: usize = 8;
    size::check(typed)?;
    let mut text = typed.to_owned();
    for _ in 0..ROUNDS {
        let mut starts: Vec<usize> =
            DeTable::parse_recoverable(&text).1.iter().filter_map(|error| Some(error.span()?.start)).collect();
        starts.sort_unstable();
        let mut end = 0;
        let mend = |line: &str| {
            let start = end;
            end += line.len() + 1;
            let is_flawed = starts.get(starts.partition_point(|&flaw| flaw < start)).is_some_and(|&flaw| flaw < end);
            if is_flawed { mend::mended_line(line) } else { line.to_owned() }
        };
        let mended = text.split('\n').map(mend).collect::<Vec<_>>().join("\n");
        if std::mem::replace(&mut text, mended) == text {
            break;
        }
    }
    let text = mend::with_doubtful_numbers_quoted(&text).unwrap_or(text);
    let table = text.parse().map_err(|error: toml::de::Error| {
        let number = line_of(&text, error.span().map_or(0, |span| span.start));
        let line = typed.lines().nth(number - 1).unwrap_or_default().trim_ascii();
        let cause = likely_cause(line).unwrap_or_else(|| error.message().into());
        bad_input!("line {number}, `{}`: {cause}", text::excerpt(line, 60).replace(char::is_control, " "))
    })?;
    Ok((table, text))
}

/// What stands after the `=` of `--set`, or in a field of the window. Anything that is no TOML is text.
pub fn typed_value(typed: &str) -> Value {
    let typed = typed.trim();
    if typed::may_be_grouped(typed) {
        return typed.into();
    }
    let as_list = || typed.starts_with('[').then(|| mend::mended_value(typed).parse().ok()).flatten();
    typed.parse().ok().or_else(as_list).unwrap_or_else(|| mend::without_curly_quotes(typed).unwrap_or(typed).into())
}

fn likely_cause(line: &str) -> Option<String> {
    let Some((_, value)) = line.split_once('=') else {
        return line.contains(':').then(|| "write `key = value`, with = and not a colon".into());
    };
    let value = value.split('#').next()?.trim();
    let comma_between_digits =
        |three: &[u8]| three[0].is_ascii_digit() && three[1] == b',' && three[2].is_ascii_digit();
    let cause = if value.starts_with('"') && value.contains('\\') {
        "a backslash starts an escape; write paths with / or in single quotes, and LaTeX in single quotes"
    } else if value.contains(['“', '”', '‘', '’', '„', '«']) {
        "these are curly quotes; use straight ones"
    } else if value.starts_with(['"', '\'']) {
        return None;
    } else if value.as_bytes().windows(3).any(comma_between_digits) {
        "a decimal comma or a thousands separator; write 0.5 and 100000"
    } else if typed::may_be_grouped(value) && value.matches('.').count() > 1 {
        "points between thousands; write 1000000 or 1e6"
    } else if matches!(value.as_bytes(), [b'0', b'0'..=b'9', ..]) {
        "a number must not start with a spare zero"
    } else if value.starts_with(|first: char| first.is_ascii_digit()) {
        return typed::number(value).err().map(|refusal| format!("the value {}", refusal.explain(value)));
    } else {
        return None;
    };
    Some(cause.into())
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
