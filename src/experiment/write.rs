//! Writes an experiment file with every setting filled in.

use super::{Experiment, FORMAT, RunSpec, STOP_KEYS};
use crate::figure::palette;
use crate::methods::Key;
use crate::methods::knobs::{Range, links};
use crate::{paths, text};
use std::path::Path;
use toml::Value;

fn literal(key: Key, value: f64) -> String {
    match key.range {
        Range::Switch => (value != 0.0).to_string(),
        _ => text::exact(value),
    }
}

fn line((key, value): (Key, f64)) -> String {
    format!("{} = {}\n", key.name, literal(key, value))
}

impl Experiment {
    /// Paths are written relative to `folder`, where the file will lie, so that a project can move as a whole.
    pub fn to_toml(&self, folder: Option<&Path>) -> String {
        let setup = &self.setup;
        let mut text = format!(
            "format = {FORMAT}\nbudget = {}\nseed = {}\nrepeats = {}\n",
            setup.budget, setup.seed, setup.repeats
        );
        for ((key, _), value) in STOP_KEYS.into_iter().zip(setup.stop.values()) {
            text.extend(value.map(|value| format!("{key} = {}\n", text::exact(value))));
        }
        text += &format!("\n[problem]\nkind = \"{}\"\n", setup.problem.kind.name);
        let problem = setup.problem.relocated(|_, path| paths::relative(path, folder?).map(Into::into));
        for (param, value) in problem.used_entries() {
            text += &format!("{} = {value}\n", param.key);
        }
        text + &self.runs.iter().map(RunSpec::to_toml).collect::<String>()
    }
}

impl RunSpec {
    fn to_toml(&self) -> String {
        let settings = &self.plan.initial;
        let mut text =
            format!("\n[[run]]\nname = {}\nmethod = \"{}\"\n", Value::from(self.name.as_str()), settings.method.name());
        text.extend(self.colour.map(|colour| format!("colour = \"{}\"\n", palette::hex(colour))));
        let replaced =
            |key: Key| self.axes.iter().any(|axis| axis.0 == key || links::replaced_by(axis.0).contains(&key));
        text.extend(settings.entries().filter(|entry| !replaced(entry.0)).map(line));
        for (key, values) in &self.axes {
            let values: Vec<String> = values.iter().map(|&value| literal(key, value)).collect();
            text += &format!("{} = [{}]\n", key.name, values.join(", "));
        }
        for (step, before, after) in self.plan.transitions() {
            text += &format!("\n[[run.change]]\nstep = {step}\n");
            text.extend(after.changes_from(before).into_iter().map(line));
        }
        text
    }
}
