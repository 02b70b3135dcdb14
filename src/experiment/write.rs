//! Writes an experiment file with every setting filled in.

use super::{Experiment, FORMAT, RunSpec, STOP_KEYS, Stop, own_methods};
use crate::figure::palette;
use crate::files::paths;
use crate::methods::Key;
use crate::methods::knobs::{Range, links};
use crate::text;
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
        self.to_toml_with(folder, &[])
    }

    /// With the knobs that calibration chose for each run. They are comments, since as keys they would change the replay.
    pub fn to_toml_with(&self, folder: Option<&Path>, chosen: &[Vec<(Key, f64)>]) -> String {
        let setup = &self.setup;
        let mut text = format!(
            "format = {FORMAT}\nbudget = {}\nseed = {}\nrepeats = {}\n",
            setup.budget, setup.seed, setup.repeats
        );
        for ((key, _), value) in STOP_KEYS.into_iter().zip(Stop { calls: None, ..setup.stop }.values()) {
            text.extend(value.map(|value| format!("{key} = {}\n", text::exact(value))));
        }
        text.extend(setup.stop.calls.map(|calls| format!("{} = {calls}\n", STOP_KEYS[3].0)));
        text += &format!("\n[problem]\nkind = \"{}\"\n", setup.problem.kind.name);
        let problem = setup.problem.relocated(|_, path| paths::relative(path, folder?).map(Into::into));
        for (param, value) in problem.used_entries() {
            text += &format!("{} = {value}\n", param.key);
        }
        for table in setup.methods.iter().filter_map(|&method| own_methods::table(method, folder)) {
            text += "\n[[method]]\n";
            text.extend(table.iter().map(|(key, value)| format!("{key} = {value}\n")));
        }
        let of_run = |(place, run): (usize, &RunSpec)| run.to_toml(chosen.get(place).map_or(&[], Vec::as_slice));
        text + &self.runs.iter().enumerate().map(of_run).collect::<String>()
    }
}

impl RunSpec {
    fn to_toml(&self, chosen: &[(Key, f64)]) -> String {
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
        if !chosen.is_empty() {
            text += "# Calibration chose these, in the units that it measured for z and x:\n";
            text.extend(chosen.iter().map(|&(key, value)| format!("# {}", line((key, text::rounded(value, 4))))));
        }
        for (step, before, after) in self.plan.transitions() {
            text += &format!("\n[[run.change]]\nstep = {step}\n");
            text.extend(after.changes_from(before).into_iter().map(line));
        }
        text
    }
}
