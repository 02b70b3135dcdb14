//! What a key of a problem may hold, and how a value is read into that form.

use crate::error::{Checked, mistake, require};
use crate::{limits, text};
use std::path::{Path, PathBuf};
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
    /// A whole number, or 0 to have it worked out.
    Automatic {
        most: u64,
    },
    Switch,
    /// With the function's name as the window shows it, such as `f(z, x)`.
    Formula(&'static str),
    /// By default that of the file which names the problem.
    Folder,
    /// Optional, and relative to the file that names it.
    Path,
    Words,
    /// A list of coordinates, or one number for all. Zero by default.
    Point,
    /// Like a point, but optional, and it may hold infinity.
    Limit,
}

/// A number however it was written: `1`, `1e5`, or in quotes.
pub fn number(key: &str, value: &Value) -> Checked<f64> {
    match value {
        Value::Integer(number) => Ok(*number as f64),
        Value::Float(number) => Ok(*number),
        Value::String(typed) => {
            let typed = typed.trim().replace('−', "-");
            let with_point = typed.replace(',', ".");
            require!(
                !typed.contains(',') || with_point.parse::<f64>().is_err(),
                [key],
                "`{key}` has a decimal comma or a thousands separator in {typed}; write it as in 0.5 or 100000"
            );
            typed
                .parse()
                .map_err(|_| mistake!([key], "`{key}` must be a number, not \"{}\"", text::excerpt(&typed, 40)))
        }
        other => Err(mistake!([key], "`{key}` must be a number, not a TOML {}", other.type_str())),
    }
}

pub fn switch(key: &str, value: &Value) -> Checked<bool> {
    let on = value.as_bool().or_else(|| value.as_str()?.trim().to_lowercase().parse().ok());
    on.ok_or_else(|| mistake!([key], "`{key}` must be true or false, not {value}"))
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
            Self::Formula(_) | Self::Folder | Self::Path | Self::Words | Self::Limit | Self::Optional { .. } => None,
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
                Value::String(name) if number(key, value).is_err() => name.trim().into(),
                _ => Self::Whole { default: 0, least: 0, most: limits::CLASSES as u64 }.read(key, value, folder)?,
            },
            Self::Real { least, most, .. } | Self::Optional { least, most } => {
                let number = finite(value)?;
                let [low, high, shown] = [least, most, number].map(text::exact);
                require!((least..=most).contains(&number), [key], "`{key}` must be from {low} to {high}, not {shown}");
                number.into()
            }
            Self::Choice(choices) => {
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
            Self::Switch => switch(key, value)?.into(),
            Self::Automatic { most } => Self::Whole { default: 0, least: 0, most }.read(key, value, folder)?,
            Self::Formula(_) => text(value)?.into(),
            Self::Path | Self::Folder => {
                let path = folder.join(text(value)?);
                std::path::absolute(&path)
                    .unwrap_or(path)
                    .components()
                    .collect::<PathBuf>()
                    .to_string_lossy()
                    .into_owned()
                    .into()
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
            Self::Point | Self::Channels { .. } => match value.as_array() {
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
