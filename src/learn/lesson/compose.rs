//! Makes a lesson's file from a script and from what is on the screen.

use super::{Lesson, Script};
use crate::engine::Session;
use crate::error::{Result, require};
use crate::experiment::{self, Experiment, Plan};
use crate::methods::knobs::Range;
use crate::methods::{Method, Settings};
use crate::text;
use std::path::Path;

/// As for `--set`: what turns the start into the other experiment, with each run's last knobs.
pub fn changes(start: &Experiment, other: &Experiment) -> Result<Vec<String>> {
    let outline =
        |experiment: &Experiment| experiment.runs.iter().map(|run| run.plan.initial.method).collect::<Vec<_>>();
    require!(
        outline(start) == outline(other) && start.setup.problem.kind.name == other.setup.problem.kind.name,
        "the thing to try may change knobs and settings, but it needs the same problem and methods as the start"
    );
    let [first, second] = [start, other].map(Experiment::to_table);
    let differing = |prefix: &str, first: &toml::Value, second: &toml::Value| {
        let entries = second.as_table().into_iter().flatten();
        let plain = entries.filter(|(key, value)| {
            !["problem", "method", "run"].contains(&key.as_str()) && first.get(key) != Some(value)
        });
        plain.map(|(key, value)| format!("{prefix}{key}={value}")).collect::<Vec<_>>()
    };
    let mut set = differing("problem.", &first["problem"], &second["problem"]);
    set.extend(differing("", &first.into(), &second.into()));
    let last = |plan: &Plan| -> Settings { *plan.at(u64::MAX) };
    for (place, (from, to)) in start.runs.iter().zip(&other.runs).enumerate() {
        set.extend(last(&to.plan).changes_from(&last(&from.plan)).into_iter().map(|(key, value)| {
            let value = if key.range == Range::Switch { (value != 0.0).to_string() } else { text::exact(value) };
            format!("run.{place}.{}={value}", key.name)
        }));
    }
    Ok(set)
}

/// Changes as for `--set`, such as "γ = 0.01, budget = 5000".
pub fn in_words(set: &[String], start: &Experiment) -> String {
    let knobs = Method::knobs_of(start.runs.iter().map(|run| run.plan.initial.method));
    let spoken = |change: &String| {
        let (path, value) = change.split_once('=').unwrap_or((change, ""));
        let (owner, name) = path.rsplit_once('.').unwrap_or(("", path));
        let of_run = |place: &str| place.parse().ok().and_then(|place: usize| Some(&start.runs.get(place)?.name[..]));
        let run = owner.strip_prefix("run.").map(|run| format!(" of {}", of_run(run).unwrap_or(run)));
        let knob = knobs.iter().find(|key| owner.starts_with("run") && key.is_called(name)).map(|key| key.symbol);
        let param = start.setup.problem.kind.params.iter().find(|param| owner == "problem" && param.key == name);
        let name = knob.or(param.map(|param| param.label)).unwrap_or(name);
        format!("{name}{} = {}", run.unwrap_or_default(), value.trim_matches('"'))
    };
    set.iter().map(spoken).collect::<Vec<_>>().join(", ")
}

/// The shown runs as a student should get them: with their present knobs from the first step on, and with
/// calibration's choices as plain numbers once there are any.
pub fn with_fixed_knobs(session: &Session) -> Experiment {
    let mut experiment = session.experiment();
    for (spec, run) in experiment.runs.iter_mut().zip(session.shown()) {
        let is_measured = !run.calibrated_knobs().is_empty();
        spec.plan = Plan::new(if is_measured { run.plain_settings() } else { run.settings() });
    }
    experiment
}

/// With another `[lesson]` table in the place of its own.
fn with_table(text: &str, table: &str) -> String {
    let (mut rewritten, mut is_within, mut table) = (String::new(), false, Some(table));
    for line in text.split_inclusive('\n') {
        if let Some(heading) = line.strip_prefix('[') {
            is_within = text::folded(heading.trim_start_matches('[')).starts_with(experiment::LESSON);
        }
        match is_within {
            true => rewritten.extend(table.take().map(|table| format!("{table}\n"))),
            false => rewritten += line,
        }
    }
    rewritten
}

impl Lesson {
    /// With paths relative to `folder`, where its file will lie.
    pub fn compose(script: &Script, scene: &Experiment, folder: &Path) -> Result<Self> {
        Self::parse(&format!("{}\n{}", scene.to_toml(Some(folder)), script.to_toml()), folder)
    }

    /// The same start with another script. The rest of its file stays as it was written, since `set` may count on what
    /// that leaves unsaid.
    pub fn with_script(&self, script: &Script, folder: &Path) -> Result<Self> {
        let is_same_start = |lesson: &Self| lesson.scene == self.scene && lesson.script == *script;
        let rewritten = Self::parse(&with_table(&self.source.text, &script.to_toml()), folder);
        rewritten.ok().filter(is_same_start).map_or_else(|| Self::compose(script, &self.scene, folder), Ok)
    }

    /// The same script with another start. A thing to try that no longer fits is left out.
    pub fn with_scene(&self, scene: &Experiment, folder: &Path) -> Result<Self> {
        if *scene == self.scene {
            return self.with_script(&self.script, folder);
        }
        let plainer = Script { set: Vec::new(), switch: None, ..self.script.clone() };
        Self::compose(&self.script, scene, folder).or_else(|_| Self::compose(&plainer, scene, folder))
    }
}
