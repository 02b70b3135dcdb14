//! What a key of a problem may hold, and how a value is read into that form.

use crate::error::{Checked, mistake, require};
use crate::files::paths;
use crate::{limits, text, typed};
use std::path::Path;
use toml::Value;

/// What a key holds, with its default.
#[derive(Clone, Copy)]
pub enum Form {
    Whole {
        default: u64,
        least: u64,
        most: u64,
    },
    Real {
        default: f64,
        least: f64,
        most: f64,
    },
    /// A number that may be left out.
    Optional {
        least: f64,
        most: f64,
    },
    /// One number for all channels, or one for each.
    Channels {
        default: f64,
    },
    /// A class by its number or its name.
    Class {
        default: Option<u64>,
    },
    /// The first is the default.
    Choice(&'static [&'static str]),
    /// One of these, or none.
    OptionalChoice(&'static [&'static str]),
    /// A whole number, or 0 to have it worked out.
    Automatic {
        most: u64,
    },
    Switch,
    /// A switch that is stored only while it is on.
    Flag,
    /// With the function's name as the window shows it, such as `f(z, x)`.
    Formula(&'static str),
    /// By default that of the file which names the problem.
    Folder,
    /// Optional, and relative to the file that names it.
    Path,
    Words,
    /// A list of names or one name, which may be left out.
    Names,
    /// A table of names, each with a number or, for a sweep, a list of them.
    Parameters,
    /// A list of texts, one text, or a count of those that a program gives.
    Constraints,
    /// A list of coordinates, or one number for all. Zero by default.
    Point,
    /// Like a point, but optional, and it may hold infinity.
    Limit,
    /// A list of numbers that may be left out.
    List,
}

/// A number however it was written: `1`, `1e5`, or as text such as "1/400".
pub fn number(key: &str, value: &Value) -> Checked<f64> {
    match value {
        Value::Integer(number) => Ok(*number as f64),
        Value::Float(number) => Ok(*number),
        Value::String(text) => {
            typed::number(text).map_err(|refusal| mistake!([key], "`{key}` {}", refusal.explain(text)))
        }
        other => Err(mistake!([key], "`{key}` must be a number, not a TOML {}", other.type_str())),
    }
}

/// For a count of at most `most`, where 100.000 must not pass for 100.
pub fn refuse_grouping_point(key: &str, value: &Value, most: u64) -> Checked<()> {
    let doubt = value.as_str().and_then(|text| typed::doubt_of_count(text, most));
    doubt.map_or(Ok(()), |doubt| Err(mistake!([key], "`{key}` {doubt}")))
}

pub fn switch(key: &str, value: &Value) -> Checked<bool> {
    let on = value.as_bool().or_else(|| value.as_str()?.trim().to_lowercase().parse().ok());
    on.ok_or_else(|| mistake!([key], "`{key}` must be true or false, not {value}"))
}

fn name(key: &str, value: &Value) -> Checked<String> {
    let name = value.as_str().map(str::trim);
    let name = name.ok_or_else(|| mistake!([key], "`{key}` must hold names in quotes, such as \"x1\", not {value}"))?;
    require!(
        (1..=limits::NAME_CHARACTERS).contains(&name.chars().count()) && !name.contains(char::is_control),
        [key],
        "`{key}` has {:?}, but a name is one line of 1 to {} characters",
        text::excerpt(name, 20),
        limits::NAME_CHARACTERS
    );
    Ok(name.into())
}

impl Form {
    pub(super) fn default_value(self) -> Option<Value> {
        match self {
            Self::Whole { default, .. } => Some(Value::Integer(default as i64)),
            Self::Real { default, .. } | Self::Channels { default } => Some(default.into()),
            Self::Class { default } => default.map(|class| Value::Integer(class as i64)),
            Self::Choice(choices) => Some(choices[0].into()),
            Self::Switch => Some(false.into()),
            Self::Point => Some(0.0.into()),
            Self::Automatic { .. } => Some(0.into()),
            Self::Formula(_)
            | Self::Folder
            | Self::Path
            | Self::Words
            | Self::Names
            | Self::Flag
            | Self::Parameters
            | Self::OptionalChoice(_)
            | Self::Constraints
            | Self::Limit
            | Self::List
            | Self::Optional { .. } => None,
        }
    }

    /// The value in its one stored form.
    pub fn read(self, key: &str, value: &Value, folder: &Path) -> Checked<Value> {
        let text = |value: &Value| match value {
            Value::String(text) => Ok(text.clone()),
            Value::Integer(_) | Value::Float(_) => Ok(value.to_string()),
            other => Err(mistake!([key], "`{key}` must be text in quotes, not a TOML {}", other.type_str())),
        };
        let finite = |value: &Value| {
            let number = number(key, value)?;
            require!(number.is_finite(), [key], "`{key}` must be a finite number, not {number}");
            Ok(number)
        };
        let limit = |value: &Value| {
            let number = number(key, value)?;
            require!(!number.is_nan(), [key], "`{key}` must be a number, inf or -inf, not NaN");
            Ok(number)
        };
        Ok(match self {
            Self::Whole { least, most, .. } => {
                refuse_grouping_point(key, value, most)?;
                let number = finite(value)?;
                let shown = text::exact(number);
                let most_shown = text::grouped(most);
                require!(
                    number.fract() == 0.0 && number >= least as f64,
                    [key],
                    "`{key}` must be a whole number from {least}, not {shown}"
                );
                require!(number <= most as f64, [key], "`{key}` is {shown}, above the limit of {most_shown}");
                Value::Integer(value.as_integer().unwrap_or(number as i64))
            }
            Self::Class { .. } => match value {
                Value::String(name) if name.trim().parse::<f64>().is_err() => name.trim().into(),
                _ => Self::Whole { default: 0, least: 0, most: limits::CLASSES as u64 }.read(key, value, folder)?,
            },
            Self::Real { least, most, .. } | Self::Optional { least, most } => {
                let number = finite(value)?;
                let [low, high, shown] = [least, most, number].map(text::exact);
                require!((least..=most).contains(&number), [key], "`{key}` must be from {low} to {high}, not {shown}");
                number.into()
            }
            Self::Choice(choices) | Self::OptionalChoice(choices) => {
                require!(!value.is_bool(), [key], "`{key}` must be one of {choices:?}, not {value}");
                let typed = text(value)?;
                let choice = choices.iter().find(|choice| text::folded(choice) == text::folded(&typed));
                (*choice.ok_or_else(|| {
                    mistake!(
                        [key],
                        "unknown `{key}` \"{typed}\"; {}",
                        text::suggestion(&typed, choices.iter().copied())
                    )
                })?)
                .into()
            }
            Self::Switch | Self::Flag => switch(key, value)?.into(),
            Self::Automatic { most } => Self::Whole { default: 0, least: 0, most }.read(key, value, folder)?,
            Self::Formula(_) => text(value)?.into(),
            Self::Path | Self::Folder => {
                let typed = text(value)?;
                let path = paths::named_in(folder, &typed);
                require!(
                    !typed.contains(char::is_control) || path.exists(),
                    [key],
                    "`{key}` is {typed:?}, where a backslash was read as an escape; write paths with / or in single quotes"
                );
                path.to_string_lossy().into_owned().into()
            }
            Self::Words => match value.as_array() {
                Some(words) if !words.is_empty() => words.iter().map(text).collect::<Checked<Vec<_>>>()?.into(),
                _ => {
                    return Err(mistake!(
                        [key],
                        "`{key}` must be a list of words, such as {}",
                        if key == "command" { r#"["python3", "oracle.py"]"# } else { r#"["cat", "dog"]"# }
                    ));
                }
            },
            Self::Names => {
                let names = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
                names.iter().map(|value| name(key, value)).collect::<Checked<Vec<_>>>()?.into()
            }
            Self::Parameters => {
                let table = value
                    .as_table()
                    .ok_or_else(|| mistake!([key], "`{key}` must be a table of numbers, such as {{ cost = 2 }}"))?;
                let entry = |(typed, value): (&String, &Value)| {
                    let in_table = |cause: String| mistake!([key], "in `{key}`, {cause}");
                    let value = Self::List.read(typed, value, folder).map_err(|mistake| in_table(mistake.cause))?;
                    require!(value != Value::Array(Vec::new()), [key], "in `{key}`, the list `{typed}` is empty");
                    Ok((name(key, &typed.as_str().into())?, value))
                };
                table.iter().map(entry).collect::<Checked<toml::Table>>()?.into()
            }
            Self::Constraints => match value {
                Value::Array(each) => each.iter().map(text).collect::<Checked<Vec<_>>>()?.into(),
                Value::Integer(_) => {
                    let count = Self::Automatic { most: limits::CONSTRAINTS as u64 }.read(key, value, folder)?;
                    (1..=count.as_integer().unwrap_or(0))
                        .map(|number| format!("c{number} >= 0"))
                        .collect::<Vec<_>>()
                        .into()
                }
                one => vec![text(one)?].into(),
            },
            Self::Point | Self::List | Self::Channels { .. } => match value.as_array() {
                Some(coordinates) => coordinates.iter().map(finite).collect::<Checked<Vec<_>>>()?.into(),
                None => finite(value)?.into(),
            },
            Self::Limit => match value.as_array() {
                Some(limits) => limits.iter().map(limit).collect::<Checked<Vec<_>>>()?.into(),
                None => limit(value)?.into(),
            },
        })
    }
}
