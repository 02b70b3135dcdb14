//! Reads a line of a program's output: an answer, or something that it logs.

use crate::error::{Error, Result};
use crate::text;
use serde::Deserialize;
use serde::de::DeserializeOwned;

/// What an answer looks like.
#[derive(Clone, Copy)]
pub struct Format {
    key: &'static str,
    pub example: &'static str,
}

/// From an objective.
pub const VALUES: Format = Format { key: "values", example: r#"{"values": [..]}"# };
const CONSTRAINTS: Format = Format { key: "values", example: r#"{"values": [[..], ..]}"# };
/// From a classifier.
pub const SCORES: Format = Format { key: "scores", example: r#"{"scores": [[..], ..]}"# };

/// From a method.
pub const STEP: Format = Format { key: "step", example: r#"{"step": {..}}"# };

/// What Python, R, Julia, MATLAB and C print for a value that is not finite.
const FAILED_WORDS: [&str; 6] = ["infinity", "none", "null", "nan", "inf", "na"];

#[derive(Deserialize)]
struct Values<T> {
    values: T,
}

/// From a program that gives f and g from one simulation.
#[derive(Deserialize)]
struct Both {
    outer: Loose,
    inner: Loose,
}

/// R and MATLAB write a list of one number as that number.
#[derive(Deserialize)]
#[serde(untagged)]
enum Loose {
    One(Option<f64>),
    Many(Vec<Option<f64>>),
}

impl From<Loose> for Vec<Option<f64>> {
    fn from(loose: Loose) -> Self {
        match loose {
            Loose::One(value) => vec![value],
            Loose::Many(values) => values,
        }
    }
}

/// A value that failed is NaN.
pub enum Answered {
    Asked(Vec<f64>),
    Both { outer: Vec<f64>, inner: Vec<f64> },
}

#[derive(Deserialize)]
struct Scores<T> {
    scores: T,
}

fn cleaned(line: &[u8]) -> String {
    String::from_utf8_lossy(line).trim_start_matches('\u{feff}').trim().to_owned()
}

/// Splits a line into what is logged and what is meant as an answer. Either may be empty.
///
/// An answer is an object with the format's key. Output without a line break may stand before it.
pub fn split(line: &[u8], Format { key, .. }: Format) -> (String, String) {
    let mut logged = cleaned(line);
    let key = [format!("\"{key}\""), format!("'{key}'")].iter().find_map(|quoted| logged.find(quoted));
    let start = key.and_then(|key| if logged.starts_with('{') { Some(0) } else { logged[..key].rfind('{') });
    let answer = logged.split_off(start.unwrap_or(logged.len()));
    (logged, answer)
}

pub fn values(answer: &str, count: usize) -> Result<Answered> {
    let whole = |values: Vec<Option<f64>>| match values.len() {
        len if len == count => Ok(values.into_iter().map(|value| value.unwrap_or(f64::NAN)).collect()),
        len => Err(flawed(answer, &format!("has the wrong length: {len} values for {count} points"))),
    };
    // Only the plain form's error says what is wrong.
    match parse(answer, VALUES) {
        Ok(Values { values }) => whole(values).map(Answered::Asked),
        Err(error) => match (parse::<Values<Both>>(answer, VALUES), parse::<Values<Loose>>(answer, VALUES)) {
            (Ok(Values { values }), _) => {
                Ok(Answered::Both { outer: whole(values.outer.into())?, inner: whole(values.inner.into())? })
            }
            (_, Ok(Values { values })) => whole(values.into()).map(Answered::Asked),
            _ => Err(error),
        },
    }
}

/// A list of one may be its entry.
fn loose_rows(answer: &str, count: usize) -> Result<Vec<Vec<f64>>> {
    let flat = |error| parse::<Values<Loose>>(answer, VALUES).map(|flat| vec![flat.values]).map_err(|_| error);
    let rows = parse(answer, CONSTRAINTS).map(|Values { values }: Values<Vec<Loose>>| values).or_else(flat)?;
    let rows: Vec<Vec<f64>> = rows
        .into_iter()
        .map(|row| Vec::from(row).into_iter().map(|value| value.unwrap_or(f64::NAN)).collect())
        .collect();
    Ok(if count == 1 { vec![rows.concat()] } else { rows })
}

/// A row of `width` constraints for each of `count` points.
pub fn rows(answer: &str, count: usize, width: usize) -> Result<Vec<Vec<f64>>> {
    let rows = loose_rows(answer, count)?;
    if rows.len() != count || rows.iter().any(|row| row.len() != width) {
        return Err(flawed(
            answer,
            &format!("has the wrong shape: it needs a row of {width} constraints for each of {count} points"),
        ));
    }
    Ok(rows)
}

/// A z of `p` numbers for each of `count` points. A failed solve may be one failed value, and is NaN throughout.
pub fn solves(answer: &str, count: usize, p: usize) -> Result<Vec<Vec<f64>>> {
    let whole = |z: Vec<f64>| match z.len() {
        len if !z.iter().all(|entry| entry.is_finite()) && (len == 1 || len == p) => Ok(vec![f64::NAN; p]),
        len if len == p => Ok(z),
        len => Err(flawed(answer, &format!("has a z of {len} numbers, but `p` is {p}"))),
    };
    match loose_rows(answer, count)? {
        rows if rows.len() == count => rows.into_iter().map(whole).collect(),
        rows => Err(flawed(answer, &format!("has the wrong length: {} rows of z for {count} points", rows.len()))),
    }
}

/// A row for each of `count` images.
pub fn scores(answer: &str, count: usize) -> Result<Vec<Vec<f64>>> {
    let flat = |error| match parse::<Scores<Loose>>(answer, SCORES).map(|flat| Vec::from(flat.scores)) {
        Ok(row) if count == 1 => Ok(vec![row]),
        Ok(column) if column.len() == count => Ok(column.into_iter().map(|score| vec![score]).collect()),
        _ => Err(error),
    };
    let scores: Vec<Vec<Option<f64>>> = parse(answer, SCORES).map(|Scores { scores }| scores).or_else(flat)?;
    if scores.len() != count {
        return Err(flawed(
            answer,
            &format!("has the wrong length: {} rows of scores for {count} images", scores.len()),
        ));
    }
    let complete: Option<Vec<Vec<f64>>> = scores.into_iter().map(|row| row.into_iter().collect()).collect();
    complete.ok_or_else(|| flawed(answer, "holds a score that is not a finite number"))
}

/// What a method wants next.
pub fn step(answer: &str) -> Result<serde_json::Value> {
    #[derive(Deserialize)]
    struct Wrapped {
        step: serde_json::Map<String, serde_json::Value>,
    }
    parse(answer, STEP).map(|Wrapped { step }| step.into())
}

fn parse<T: DeserializeOwned>(answer: &str, format: Format) -> Result<T> {
    let parsed = serde_json::from_str(answer).or_else(|_| serde_json::from_str(&with_nulls(answer)));
    parsed.map_err(|error| flawed(answer, &format!("is not JSON of the form {} ({error})", format.example)))
}

fn flawed(answer: &str, cause: &str) -> Error {
    Error::Failed(format!("the program's answer `{}` {cause}", shown(answer)))
}

pub fn shown(line: &str) -> String {
    text::excerpt(line, 80).replace(char::is_control, " ")
}

/// JSON has no word for NaN or infinity, but most languages write one all the same.
fn with_nulls(answer: &str) -> String {
    const SEPARATORS: [char; 5] = ['[', ']', ',', ':', '}'];
    let mended = |piece: &str| {
        let word = piece.trim_end_matches(SEPARATORS);
        let bare = word.trim().trim_matches('"').trim_start_matches(['-', '+']).to_lowercase();
        let is_failed = FAILED_WORDS.contains(&bare.as_str()) || bare.parse::<f64>().is_ok_and(f64::is_infinite);
        if is_failed && !piece.ends_with(':') { format!("null{}", &piece[word.len()..]) } else { piece.to_owned() }
    };
    answer.split_inclusive(SEPARATORS).map(mended).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_failed_value_is_read() {
        let answer = r#"{"values": [1.5, NaN, -Infinity, null, "Inf", -nan, NA, 1e999, -2], "inf": 1}"#;
        let Ok(Answered::Asked(read)) = values(answer, 9) else { panic!() };
        assert_eq!((read[0], read[8]), (1.5, -2.0));
        assert!(read[1..8].iter().all(|value| value.is_nan()));
        assert!(values(r#"{"values": [banana]}"#, 1).is_err_and(|error| error.to_string().contains("is not JSON")));
    }

    #[test]
    fn a_list_of_one_may_be_its_number_and_both_objectives_may_come_at_once() {
        assert!(matches!(values(r#"{"values": 4.0}"#, 1), Ok(Answered::Asked(read)) if read == [4.0]));
        assert!(values(r#"{"values": 4.0}"#, 2).is_err_and(|error| error.to_string().contains("1 values for 2")));
        let both = values(r#"{"values": {"inner": [1], "outer": 2}}"#, 1);
        assert!(matches!(both, Ok(Answered::Both { outer, inner }) if outer == [2.0] && inner == [1.0]));
        assert_eq!(scores(r#"{"scores": [0.2, 0.8]}"#, 1).unwrap(), [[0.2, 0.8]]);
        assert_eq!(scores(r#"{"scores": [0.2, 0.8]}"#, 2).unwrap(), [[0.2], [0.8]]);
    }

    #[test]
    fn logs_are_told_from_answers() {
        let answer = r#"{"values": [1]}"#;
        let split = |line: &[u8]| split(line, VALUES);
        assert_eq!(split(b"Solver 2.1: values accepted\r\n"), ("Solver 2.1: values accepted".into(), String::new()));
        assert_eq!(split(br#"{"level": "info"}"#).1, "");
        assert_eq!(split(format!("\u{feff}{answer}\n").as_bytes()), (String::new(), answer.into()));
        assert_eq!(split(format!("working...{answer}").as_bytes()), ("working...".into(), answer.into()));
    }
}
