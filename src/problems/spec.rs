//! A kind of problem with a value for each of its keys.

use super::{Cost, Form, Goal, Kind, Metric, Param, Prominence, command, formula, launched, region, terms};
use crate::error::{Checked, mistake, require};
use crate::oracle::{InnerLevel, Terms};
use crate::text;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use toml::Value;

pub const SCOUTING: &str = "scouting";
/// In the keys under which other tools take constraints.
const CONSTRAINT_WORDS: [&str; 4] = ["constr", "subject", "ineq", "bound"];

#[derive(Clone)]
pub struct Spec {
    pub kind: &'static Kind,
    /// One for each of the kind's keys, already checked.
    values: Vec<Option<Value>>,
    /// Kept, since the window asks in every frame and formulas must be read for them.
    terms: OnceLock<Arc<Terms>>,
}

impl PartialEq for Spec {
    fn eq(&self, other: &Self) -> bool {
        self.kind.name == other.kind.name
            && self
                .used_entries()
                .map(|entry| (entry.0.key, entry.1))
                .eq(other.used_entries().map(|entry| (entry.0.key, entry.1)))
    }
}

impl std::fmt::Debug for Spec {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{} {:?}", self.kind.name, self.values)
    }
}

impl Spec {
    /// With its defaults, as in a file in `folder`.
    pub fn new(kind: &'static Kind, folder: &Path) -> Self {
        let default = |param: &Param| match param.form {
            Form::Folder => param.form.read(param.key, &".".into(), folder).ok(),
            form => form.default_value(),
        };
        Self { kind, values: kind.params.iter().map(default).collect(), terms: OnceLock::new() }
    }

    /// Without the keys that cannot be read.
    pub fn as_far_as_valid(kind: &'static Kind, keys: &toml::Table) -> Self {
        let mut spec = Self::new(kind, Path::new("."));
        keys.iter().for_each(|(key, value)| drop(spec.set(key, value, Path::new("."))));
        spec
    }

    fn position(&self, key: &str) -> Checked<usize> {
        let alias = self.kind.aliases.iter().find(|alias| text::folded(alias.0) == text::folded(key));
        let key = alias.map_or(key, |alias| alias.1);
        let names = || self.kind.params.iter().map(|param| param.key);
        (names().position(|name| text::folded(name) == text::folded(key))).ok_or_else(|| {
            let has_bounds = names().any(|name| name == "x_min");
            let advice = if has_bounds && CONSTRAINT_WORDS.iter().any(|word| text::folded(key).contains(word)) {
                "constraints go under inner_constraints or outer_constraints, and bounds under x_min, x_max, z_min and z_max".into()
            } else {
                text::suggestion(key, names())
            };
            mistake!([key], "unknown key `{key}` for a {} problem; {advice}", self.kind.name)
        })
    }

    /// A relative path starts at `folder`.
    pub fn set(&mut self, key: &str, value: &Value, folder: &Path) -> Checked<()> {
        let position = self.position(key)?;
        let param = &self.kind.params[position];
        let is_compared = value.is_array() && ["model", "epsilon"].contains(&param.key);
        require!(
            !is_compared,
            [key],
            "`{key}` is a list, which only `zoba run` and `zoba sweep` take; here, choose one of them"
        );
        let is_kept = |value: &Value| !matches!((param.form, value), (Form::Flag, Value::Boolean(false)));
        self.values[position] = Some(param.form.read(param.key, value, folder)?).filter(is_kept);
        self.terms.take();
        Ok(())
    }

    pub fn with(mut self, key: &str, value: impl Into<Value>) -> Checked<Self> {
        self.set(key, &value.into(), Path::new("."))?;
        Ok(self)
    }

    pub fn restore_default(&mut self, key: &str) {
        if let Ok(position) = self.position(key) {
            self.values[position] = self.kind.params[position].form.default_value();
            self.terms.take();
        }
    }

    pub fn entries(&self) -> impl Iterator<Item = (&'static Param, &Value)> {
        self.kind.params.iter().zip(&self.values).filter_map(|(param, value)| Some((param, value.as_ref()?)))
    }

    /// Those that have an effect.
    pub fn used_entries(&self) -> impl Iterator<Item = (&'static Param, &Value)> {
        self.entries().filter(|(param, _)| self.prominence(param.key) != Prominence::Unused)
    }

    /// The files and folders that it names.
    pub fn paths(&self) -> impl Iterator<Item = (&'static Param, &Path)> {
        let paths = self.used_entries().filter(|(param, _)| matches!(param.form, Form::Path | Form::Folder));
        paths.filter_map(|(param, value)| Some((param, Path::new(value.as_str()?))))
    }

    /// With each path for which `place` gives another one changed to that.
    #[must_use]
    pub fn relocated(&self, place: impl Fn(&str, &Path) -> Option<PathBuf>) -> Self {
        let mut spec = self.clone();
        for (param, path) in self.paths() {
            if let (Some(path), Ok(position)) = (place(param.key, path), self.position(param.key)) {
                spec.values[position] = Some(path.to_string_lossy().as_ref().into());
            }
        }
        spec
    }

    pub fn prominence(&self, key: &str) -> Prominence {
        (self.kind.prominence)(self, key)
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

    /// Of a key that may be left out.
    pub fn optional(&self, key: &str) -> Option<f64> {
        self.value(key)?.as_float()
    }

    /// Of a key that holds a number or a list.
    pub fn reals(&self, key: &str) -> Vec<f64> {
        match self.value(key) {
            Some(Value::Array(list)) => list.iter().filter_map(Value::as_float).collect(),
            other => other.and_then(Value::as_float).into_iter().collect(),
        }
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

    pub fn terms(&self) -> &Arc<Terms> {
        let has_formulas = self.kind.name == formula::KIND.name;
        self.terms.get_or_init(|| Arc::new(if has_formulas { formula::terms(self) } else { terms::of_keys(self) }))
    }

    pub fn metrics(&self) -> Vec<Metric> {
        (self.kind.metrics)(self)
    }

    pub fn goal(&self) -> Goal {
        Goal { sense: self.terms().outer, ..(self.kind.goal)(self) }
    }

    pub fn dimensions(&self) -> Checked<Option<[u64; 2]>> {
        (self.kind.dimensions)(self)
    }

    /// Whether a run may be started unasked, as for a preview.
    pub fn is_cheap(&self) -> bool {
        self.kind.cost != Cost::High
    }

    pub fn inner_level(&self) -> InnerLevel {
        match (self.is_on(command::INNER_SOLVER.key), self.is_on(command::INNER.key)) {
            _ if self.kind.name == launched::KIND.name => launched::inner_level(),
            (true, true) => InnerLevel::Both,
            (true, false) => InnerLevel::Solver,
            (false, _) => InnerLevel::Objective,
        }
    }

    pub fn has_integers(&self) -> bool {
        !self.words(region::INTEGER.key).is_empty()
    }

    /// Whether `auto` and `global` search on values of Ψ alone, so that nothing else may ask for points of its own choice.
    pub fn is_reduced(&self) -> bool {
        self.inner_level().has_solver() || self.has_integers()
    }

    /// The evaluations that it would spend on choosing its start, if it does that.
    pub fn scouting(&self) -> Option<u64> {
        self.used_entries().find(|(param, _)| param.key == SCOUTING).map(|_| self.whole(SCOUTING))
    }

    pub fn reading(&self) -> Vec<String> {
        self.kind.reading.map(|describe| describe(self)).unwrap_or_default()
    }

    /// Whether its program is a function in a Python process.
    pub fn is_hosted(&self) -> bool {
        self.program().is_some() && super::command::launch(self).hosted().is_some()
    }

    /// The program that this problem would start, if any.
    pub fn program(&self) -> Option<String> {
        (self.kind.program)(self)
    }
}
