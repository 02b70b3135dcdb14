//! A problem's description. Each key is declared once, for files, the window and the reference.

use super::{Instance, KINDS, Metric};
use crate::error::{Result, bad_input, require};
use crate::random::Seed;
use crate::text;
use std::path::{Path, PathBuf};
use std::sync::Arc;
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
    /// The first is the default.
    Choice(&'static [&'static str]),
    Switch,
    Formula,
    /// Optional, and relative to the file that names it.
    Path,
    Words,
    /// A list of coordinates, or one number for all. Zero by default.
    Point,
}

pub struct Param {
    pub key: &'static str,
    pub form: Form,
    pub help: &'static str,
}

pub type Instances = Vec<Arc<dyn Instance>>;

pub struct Kind {
    pub name: &'static str,
    pub params: &'static [Param],
    pub metrics: fn(&Spec) -> Vec<Metric>,
    /// Checks the keys against each other, and returns p and d.
    pub dimensions: fn(&Spec) -> Result<[u64; 2]>,
    /// One instance for each seed.
    pub build: fn(&Spec, &[Seed]) -> Result<Instances>,
}

#[derive(Clone)]
pub struct Spec {
    pub kind: &'static Kind,
    /// One for each of the kind's keys, already checked.
    values: Vec<Option<Value>>,
}

impl PartialEq for Spec {
    fn eq(&self, other: &Self) -> bool {
        self.is(other.kind.name) && self.values == other.values
    }
}

impl std::fmt::Debug for Spec {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{} {:?}", self.kind.name, self.values)
    }
}

/// A number however it was written: `1`, `1e5`, or in quotes.
pub fn number(key: &str, value: &Value) -> Result<f64> {
    match value {
        Value::Integer(number) => Ok(*number as f64),
        Value::Float(number) => Ok(*number),
        Value::String(typed) => {
            let typed = typed.trim().replace('−', "-");
            let with_point = typed.replace(',', ".");
            require!(
                !typed.contains(',') || with_point.parse::<f64>().is_err(),
                "`{key}` has a decimal comma or a thousands separator in {typed}; write it as in 0.5 or 100000"
            );
            typed.parse().map_err(|_| bad_input!("`{key}` must be a number, not \"{}\"", text::excerpt(&typed, 40)))
        }
        other => Err(bad_input!("`{key}` must be a number, not a TOML {}", other.type_str())),
    }
}

pub fn switch(key: &str, value: &Value) -> Result<bool> {
    let on = value.as_bool().or_else(|| value.as_str()?.trim().to_lowercase().parse().ok());
    on.ok_or_else(|| bad_input!("`{key}` must be true or false, not {value}"))
}

impl Form {
    fn default_value(self) -> Option<Value> {
        match self {
            Self::Whole { default, .. } => Some(Value::Integer(default as i64)),
            Self::Real { default, .. } => Some(default.into()),
            Self::Choice(choices) => Some(choices[0].into()),
            Self::Switch => Some(false.into()),
            Self::Point => Some(0.0.into()),
            Self::Formula | Self::Path | Self::Words => None,
        }
    }

    /// The value in its one stored form.
    pub fn read(self, key: &str, value: &Value, folder: &Path) -> Result<Value> {
        let text = |value: &Value| match value {
            Value::String(text) => Ok(text.clone()),
            Value::Integer(_) | Value::Float(_) => Ok(value.to_string()),
            other => Err(bad_input!("`{key}` must be text in quotes, not a TOML {}", other.type_str())),
        };
        let finite = |value: &Value| {
            let number = number(key, value)?;
            require!(number.is_finite(), "`{key}` must be a finite number, not {number}");
            Ok(number)
        };
        Ok(match self {
            Self::Whole { least, most, .. } => {
                let number = finite(value)?;
                let (shown, limit) = (text::exact(number), text::grouped(most));
                require!(
                    number.fract() == 0.0 && number >= least as f64,
                    "`{key}` must be a whole number from {least}, not {shown}"
                );
                require!(number <= most as f64, "`{key}` is {shown}, above the limit of {limit}");
                Value::Integer(value.as_integer().unwrap_or(number as i64))
            }
            Self::Real { least, most, .. } => {
                let number = finite(value)?;
                let [low, high, shown] = [least, most, number].map(text::exact);
                require!((least..=most).contains(&number), "`{key}` must be from {low} to {high}, not {shown}");
                number.into()
            }
            Self::Choice(choices) => {
                let typed = text(value)?;
                let choice = choices.iter().find(|choice| text::folded(choice) == text::folded(&typed));
                (*choice.ok_or_else(|| {
                    bad_input!("unknown `{key}` \"{typed}\"; {}", text::suggestion(&typed, choices.iter().copied()))
                })?)
                .into()
            }
            Self::Switch => switch(key, value)?.into(),
            Self::Formula => text(value)?.into(),
            Self::Path => {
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
                Some(words) if !words.is_empty() => words.iter().map(text).collect::<Result<Vec<_>>>()?.into(),
                _ => return Err(bad_input!("`{key}` must be a list of words, such as [\"python3\", \"oracle.py\"]")),
            },
            Self::Point => match value.as_array() {
                Some(coordinates) => coordinates.iter().map(finite).collect::<Result<Vec<_>>>()?.into(),
                None => finite(value)?.into(),
            },
        })
    }
}

impl Spec {
    pub fn new(kind: &str) -> Result<Self> {
        let found = KINDS.iter().find(|known| known.name == text::folded(kind));
        let names = KINDS.iter().map(|kind| kind.name);
        let kind = found.ok_or_else(|| bad_input!("unknown `kind` \"{kind}\"; {}", text::suggestion(kind, names)))?;
        Ok(Self { kind, values: kind.params.iter().map(|param| param.form.default_value()).collect() })
    }

    pub fn is(&self, kind: &str) -> bool {
        self.kind.name == kind
    }

    fn position(&self, key: &str) -> Result<usize> {
        let names = || self.kind.params.iter().map(|param| param.key);
        (names().position(|name| text::folded(name) == text::folded(key))).ok_or_else(|| {
            bad_input!("unknown key `{key}` for a {} problem; {}", self.kind.name, text::suggestion(key, names()))
        })
    }

    /// A relative path starts at `folder`.
    pub fn set(&mut self, key: &str, value: &Value, folder: &Path) -> Result<()> {
        let position = self.position(key)?;
        let param = &self.kind.params[position];
        self.values[position] = Some(param.form.read(param.key, value, folder)?);
        Ok(())
    }

    pub fn with(mut self, key: &str, value: impl Into<Value>) -> Result<Self> {
        self.set(key, &value.into(), Path::new("."))?;
        Ok(self)
    }

    pub fn restore_default(&mut self, key: &str) {
        if let Ok(position) = self.position(key) {
            self.values[position] = self.kind.params[position].form.default_value();
        }
    }

    pub fn entries(&self) -> impl Iterator<Item = (&'static Param, &Value)> {
        self.kind.params.iter().zip(&self.values).filter_map(|(param, value)| Some((param, value.as_ref()?)))
    }

    pub fn value(&self, key: &str) -> Option<&Value> {
        self.entries().find(|(param, _)| param.key == key).map(|(_, value)| value)
    }

    pub fn whole(&self, key: &str) -> u64 {
        self.value(key).and_then(Value::as_integer).expect("a whole-number key of this kind") as u64
    }

    pub fn real(&self, key: &str) -> f64 {
        self.value(key).and_then(Value::as_float).expect("a real key of this kind")
    }

    pub fn is_on(&self, key: &str) -> bool {
        self.value(key).and_then(Value::as_bool) == Some(true)
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.value(key)?.as_str()
    }

    pub fn path(&self, key: &str) -> Option<&Path> {
        self.text(key).map(Path::new)
    }

    pub fn words(&self, key: &str) -> Vec<&str> {
        self.value(key).and_then(Value::as_array).into_iter().flatten().filter_map(Value::as_str).collect()
    }

    /// z₀ and x₀, for the kinds that have the keys `z0` and `x0`.
    pub fn start(&self, [p, d]: [u64; 2]) -> Result<(Vec<f64>, Vec<f64>)> {
        let point = |key: &str, name: &str, len: u64| match self.value(key).and_then(Value::as_array) {
            Some(list) if list.len() as u64 != len => {
                Err(bad_input!("`{key}` has {} numbers, but {name} is {len}", list.len()))
            }
            Some(list) => Ok(list.iter().filter_map(Value::as_float).collect()),
            None => Ok(vec![self.real(key); len as usize]),
        };
        Ok((point("z0", "p", p)?, point("x0", "d", d)?))
    }

    pub fn metrics(&self) -> Vec<Metric> {
        (self.kind.metrics)(self)
    }

    pub fn dimensions(&self) -> Result<[u64; 2]> {
        (self.kind.dimensions)(self)
    }

    /// Whether a whole run takes well under a second, so that curves can follow a slider.
    pub fn is_cheap(&self) -> bool {
        !self.is("attack") && !self.is("command")
    }
}
