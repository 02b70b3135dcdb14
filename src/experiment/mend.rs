//! Turns what people type into TOML, where only one thing can be meant. No line moves, so errors still name theirs.

use crate::typed;
use toml::de::{DeTable, DeValue};

const CURLY_QUOTES: [[char; 2]; 6] = [['“', '”'], ['”', '”'], ['„', '“'], ['‘', '’'], ['’', '’'], ['«', '»']];

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

pub fn without_curly_quotes(text: &str) -> Option<&str> {
    CURLY_QUOTES.iter().find_map(|&[open, close]| text.strip_prefix(open)?.strip_suffix(close))
}

/// A number stays text, as it may be a name or a formula; a key that wants a number reads it later.
fn mended_item(typed: &str) -> String {
    let item = typed.trim();
    // In [0,05] the comma is a decimal one.
    let has_leading_zero = matches!(item.as_bytes(), [b'0', b'0'..=b'9', ..]);
    if let Some(text) = without_curly_quotes(item) {
        quoted(text)
    } else if ["true", "false"].contains(&item.to_lowercase().as_str()) {
        item.to_lowercase()
    } else if item.parse::<toml::Value>().is_err() && typed::number(item).is_ok() && !has_leading_zero {
        quoted(item)
    } else {
        item.to_owned()
    }
}

/// Mends each item between brackets and commas, and drops the comment.
pub fn mended_value(typed: &str) -> String {
    let mut mended = String::new();
    let mut item = String::new();
    let mut closing_quotes: Vec<char> = Vec::new();
    for letter in typed.chars() {
        if !closing_quotes.is_empty() {
            if closing_quotes.contains(&letter) && !item.ends_with('\\') {
                closing_quotes.clear();
            }
        } else if letter == '#' {
            break;
        } else if "[],".contains(letter) {
            mended += &mended_item(&std::mem::take(&mut item));
            mended.push(letter);
            continue;
        } else if item.trim().is_empty() {
            let pairs = CURLY_QUOTES.into_iter().chain([['"'; 2], ['\''; 2]]);
            closing_quotes.extend(pairs.filter(|pair| pair[0] == letter).map(|pair| pair[1]));
        }
        item.push(letter);
    }
    mended + &mended_item(&item)
}

pub fn mended_line(line: &str) -> String {
    let is_key = |key: &str| !key.contains(['"', '\'', '[', '#', '“', '‘']);
    match line.split_once('=').filter(|(key, _)| is_key(key)) {
        Some((key, value)) => {
            let part = |part: &str| if part.is_ascii() { part.to_owned() } else { quoted(part) };
            format!(
                "{} = {}",
                key.split('.').map(str::trim).map(part).collect::<Vec<_>>().join("."),
                mended_value(value)
            )
        }
        None => mended_value(line),
    }
}

/// Puts quotes around numbers such as 100.000, so that a key that wants a count can tell them from 100.
pub fn with_doubtful_numbers_quoted(text: &str) -> Option<String> {
    fn collect(value: &toml::Spanned<DeValue>, spans: &mut Vec<std::ops::Range<usize>>) {
        match value.get_ref() {
            DeValue::Float(_) => spans.push(value.span()),
            DeValue::Array(items) => items.iter().for_each(|item| collect(item, spans)),
            DeValue::Table(table) => table.values().for_each(|item| collect(item, spans)),
            _ => {}
        }
    }
    let table = DeTable::parse(text.contains(".000").then_some(text)?).ok()?.into_inner();
    let mut spans = Vec::new();
    table.iter().filter(|(key, _)| key.get_ref() != "lesson").for_each(|(_, value)| collect(value, &mut spans));
    spans.retain(|span| {
        text.get(span.clone()).is_some_and(|number| number.ends_with(".000") && typed::may_be_grouped(number))
    });
    spans.sort_by_key(|span| span.start);
    let mut marked = String::new();
    let mut copied = 0;
    for span in &spans {
        marked += &text[copied..span.start];
        marked += &quoted(&text[span.clone()]);
        copied = span.end;
    }
    (!spans.is_empty()).then(|| marked + &text[copied..])
}
