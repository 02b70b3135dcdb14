//! The keys of a `[lesson]` table.

use super::checks::Check;
use crate::error::{Error, Result, bad_input};
use crate::learn::landscape::View;
use crate::learn::math;
use crate::learn::prose::{self, Span};
use crate::text;
use serde::{Deserialize, Serialize};

/// What the Learn view shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Pane {
    #[default]
    Landscape,
    Step,
    Estimates,
    Workers,
    Curves,
    /// The problem's own.
    Picture,
    Slope,
    /// Estimates of the gradient of g.
    Gradients,
    /// The linear system of v.
    System,
    /// The landscape, beside where constant steps end.
    Neighbourhood,
    /// The convergence against the steps.
    Rate,
    /// The landscape, beside the map of ρ and γ.
    Edge,
    /// The evaluations against the dimension.
    Cost,
}

impl Pane {
    /// Whether it shows runs on their way, and not one moment closely.
    pub fn plays(self) -> bool {
        !matches!(self, Self::Step | Self::Estimates | Self::Slope | Self::Gradients | Self::Rate | Self::Cost)
    }
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// `docs/teaching.md` says what each key means.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Script {
    pub title: String,
    #[serde(default)]
    pub pane: Pane,
    #[serde(default, skip_serializing_if = "is_default")]
    pub view: View,
    #[serde(default, skip_serializing_if = "is_default")]
    pub metrics: Vec<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub knobs: Vec<String>,
    /// The names of the start and of the thing to try, for a control that changes between them.
    #[serde(default, skip_serializing_if = "is_default")]
    pub switch: Option<[String; 2]>,
    #[serde(default)]
    pub text: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub formulas: Vec<String>,
    #[serde(default, rename = "try")]
    pub invitation: String,
    #[serde(default)]
    pub notice: String,
    /// The thing to try, or an exercise's solution.
    #[serde(default, skip_serializing_if = "is_default")]
    pub set: Vec<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub hint: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub seeds: Option<u64>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub choices: Vec<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub answer: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub goal: Vec<Check>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub check: Vec<Check>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub otherwise: Vec<Otherwise>,
}

/// What to say in place of the notice.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Otherwise {
    pub say: String,
    pub when: Vec<Check>,
    /// A way to get there, with which it is tested.
    #[serde(default, skip_serializing_if = "is_default")]
    pub set: Vec<String>,
}

/// With all keys in lower case, at any depth.
fn lowered(value: toml::Value) -> toml::Value {
    match value {
        toml::Value::Table(table) => {
            toml::Value::Table(table.into_iter().map(|(key, value)| (key.to_lowercase(), lowered(value))).collect())
        }
        toml::Value::Array(items) => toml::Value::Array(items.into_iter().map(lowered).collect()),
        toml::Value::String(text) => text.replace("\r\n", "\n").into(),
        other => other,
    }
}

impl Script {
    pub fn read(table: toml::Value) -> Result<Self> {
        let mut table = lowered(table);
        for key in ["pane", "view"] {
            if let Some(toml::Value::String(word)) = table.get_mut(key) {
                *word = text::folded(word);
            }
        }
        table.try_into().map_err(|error| bad_input!("{}", error.to_string().trim().replace('\n', " ")))
    }

    pub fn to_toml(&self) -> String {
        let table =
            toml::Table::from_iter([("lesson".into(), toml::Value::try_from(self).expect("it came from TOML"))]);
        table.to_string()
    }

    pub fn is_exercise(&self) -> bool {
        !(self.goal.is_empty() && self.choices.is_empty())
    }

    /// Each with its key.
    pub fn passages(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let main = [("text", &self.text), ("try", &self.invitation), ("notice", &self.notice), ("hint", &self.hint)];
        let others = self.otherwise.iter().map(|otherwise| ("say", &otherwise.say));
        main.into_iter().chain(others).map(|(key, passage)| (key, passage.as_str()))
    }

    /// The first formula that cannot be drawn. Such a lesson still opens, and shows the cause in the formula's place.
    pub fn flaw(&self) -> Option<Error> {
        let placed = |key: &str, typed: &str, error: Error| {
            error.at(format!("`{key}`, in `{}`", text::excerpt(typed, 40).replace(char::is_control, " ")))
        };
        let in_passage = |(key, passage): (&str, &str)| {
            passage.split("\n\n").flat_map(prose::spans).find_map(|span| match span {
                Span::Formula(typed, Err(error)) => Some(placed(key, typed, error)),
                _ => None,
            })
        };
        let displayed = |typed: &String| Some(placed("formulas", typed, math::parse(typed).err()?));
        self.formulas.iter().find_map(displayed).or_else(|| self.passages().find_map(in_passage))
    }
}
