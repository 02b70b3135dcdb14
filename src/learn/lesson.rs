//! Lessons: an experiment file with a `[lesson]` table, whose claims can be checked by running it.

use super::cloud::{Estimated, Spot};
use super::landscape::View;
use super::paths;
use super::slope::Slopes;
use super::workers::Batches;
use crate::cancel::Cancel;
use crate::engine::Session;
use crate::error::{Result, bad_input, require};
use crate::experiment::{Experiment, presets::Preset, presets::presets};
use crate::methods::{Key, Method, Stepper};
use crate::oracle::Control;
use crate::{files, text};
use serde::Deserialize;
use std::path::Path;

pub const LESSONS: &[Preset] = presets!("lessons": "by-hand", "min-and-argmin", "landscape", "slope", "directions", "samples", "hypergradient", "v", "two-loops", "workers", "hessian-free", "one-step", "fooling", "recap");
/// The names of release 0.1, each with the lesson that now makes its point.
const EARLIER_NAMES: [(&str, &str); 9] = [
    ("1-bilevel", "landscape"),
    ("2-gradients", "one-step"),
    ("3-v", "v"),
    ("4-delay", "two-loops"),
    ("5-steps", "two-loops"),
    ("6-batches", "samples"),
    ("7-hessians", "hessian-free"),
    ("8-workers", "workers"),
    ("9-attack", "fooling"),
];
const FORMULA_CHARACTERS: usize = 500;
/// Small problems, most of them for the Learn view.
pub const SCENES: &[Preset] = presets!("scenes": "bowl", "two-valleys", "plane", "logcosh");

/// What the Learn view shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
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
}

impl Pane {
    /// Whether it shows runs on their way, and not one moment closely.
    pub fn plays(self) -> bool {
        matches!(self, Self::Landscape | Self::Curves | Self::Picture)
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Script {
    pub title: String,
    pub text: String,
    #[serde(rename = "try")]
    pub invitation: String,
    pub notice: String,
    #[serde(default)]
    pub pane: Pane,
    /// For the landscape.
    #[serde(default)]
    pub view: View,
    /// For the curves; by default those of the problem's score.
    #[serde(default)]
    metrics: Vec<String>,
    /// Typeset beneath the text.
    #[serde(default)]
    pub formulas: Vec<String>,
    /// Those that the lesson shows.
    #[serde(default)]
    knobs: Vec<String>,
    /// The thing to try, as for `--set`.
    #[serde(default)]
    set: Vec<String>,
    #[serde(default)]
    check: Vec<Check>,
}

/// `value` lies between the bounds.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Check {
    value: String,
    above: Option<toml::Value>,
    below: Option<toml::Value>,
}

#[derive(Clone, Debug)]
pub struct Lesson {
    pub script: Script,
    pub knobs: Vec<Key>,
    /// Places among the problem's metrics.
    pub metrics: Vec<usize>,
    pub scene: Experiment,
    /// The scene with the thing to try done.
    pub tried: Experiment,
}

impl Lesson {
    /// `None` for a file without a `[lesson]` table.
    pub fn load(path: &Path) -> Result<Option<Self>> {
        let text = files::read_text(path)?;
        let is_lesson = text.lines().any(|line| text::folded(line).starts_with("[lesson"));
        is_lesson
            .then(|| Self::parse(&text, files::folder_of(path)).map_err(|error| error.at(path.display())))
            .transpose()
    }

    pub fn parse(text: &str, folder: &Path) -> Result<Self> {
        let (scene, table) = Experiment::parse_beside("lesson", text, folder, &[])?;
        let table = table
            .and_then(|table| table.as_table().cloned())
            .ok_or_else(|| bad_input!("the [lesson] table is missing"))?;
        let mut table: toml::Table = table.into_iter().map(|(key, value)| (key.to_lowercase(), value)).collect();
        for key in ["pane", "view"] {
            if let Some(toml::Value::String(word)) = table.get_mut(key) {
                *word = text::folded(word);
            }
        }
        let script: Script = table
            .try_into()
            .map_err(|error| bad_input!("[lesson]: {}", error.to_string().trim().replace('\n', " ")))?;
        let knob = |name: &String| {
            let all = Method::all_knobs();
            let names = all.iter().map(|key| key.name);
            let key = all.iter().find(|key| key.is_called(name));
            key.copied().ok_or_else(|| bad_input!("[lesson]: unknown knob `{name}`; {}", text::suggestion(name, names)))
        };
        let tried = Experiment::parse_beside("lesson", text, folder, &script.set)
            .map_err(|error| error.at("[lesson] `set`"))?
            .0;
        let is_short = |formula: &String| formula.chars().count() <= FORMULA_CHARACTERS;
        require!(
            script.formulas.iter().all(is_short),
            "[lesson]: a formula is longer than the limit of {FORMULA_CHARACTERS} characters"
        );
        let known = scene.setup.problem.metrics();
        let metric = |name: &String| {
            let names = || known.iter().map(|metric| metric.name);
            let place = names().position(|known| text::folded(known) == text::folded(name));
            place.ok_or_else(|| bad_input!("[lesson]: unknown metric `{name}`; {}", text::suggestion(name, names())))
        };
        let mut metrics: Vec<usize> = script.metrics.iter().map(metric).collect::<Result<_>>()?;
        if metrics.is_empty() {
            metrics = scene.setup.problem.goal().headline();
        }
        Ok(Self { knobs: script.knobs.iter().map(knob).collect::<Result<_>>()?, metrics, script, scene, tried })
    }

    pub fn named(name: &str) -> Option<Self> {
        let earlier = EARLIER_NAMES.iter().find(|(earlier, _)| text::folded(earlier) == text::folded(name));
        crate::experiment::presets::find(LESSONS, earlier.map_or(name, |earlier| earlier.1)).ok().map(Self::built_in)
    }

    pub fn built_in(preset: &Preset) -> Self {
        Self::parse(preset.text, Path::new(".")).expect("the built-in lessons are tested")
    }

    /// Runs the scene before and after the thing to try. For each check: whether it holds, and its numbers.
    pub fn verify(&self, cancel: &Cancel) -> Result<Vec<(bool, String)>> {
        let finish = |experiment: &Experiment| {
            let mut session = Session::new(experiment.clone());
            let control = Control::parallel(cancel);
            let tasks = session.prepare(&control)?;
            session.advance_or_pause(&tasks, u64::MAX, None, &control).map(|()| session)
        };
        let sessions = [finish(&self.scene)?, finish(&self.tried)?];
        let bound = |bound: &Option<toml::Value>, otherwise: f64| match bound {
            Some(toml::Value::String(term)) => evaluate(term, &sessions, cancel),
            Some(number) => Ok(crate::problems::number("above or below", number)?),
            None => Ok(otherwise),
        };
        let verify = |check: &Check| {
            require!(
                check.above.is_some() || check.below.is_some(),
                "the check of {} needs `above` or `below`",
                check.value
            );
            let low = bound(&check.above, f64::NEG_INFINITY)?;
            let value = evaluate(&check.value, &sessions, cancel)?;
            let high = bound(&check.below, f64::INFINITY)?;
            let [shown_low, shown, shown_high] = [low, value, high].map(text::short);
            Ok((
                (low..=high).contains(&value),
                format!("{} = {shown}, wanted from {shown_low} to {shown_high}", check.value),
            ))
        };
        self.script.check.iter().map(verify).collect()
    }
}

const QUANTITIES: [&str; 12] = [
    "x",
    "z",
    "v",
    "x_most",
    "x_least",
    "steps",
    "cost",
    "diverged",
    "variance",
    "gradient_error",
    "slope_error",
    "speedup",
];

/// `[FACTOR *] before|after . RUN . QUANTITY`.
fn evaluate(term: &str, sessions: &[Session; 2], cancel: &Cancel) -> Result<f64> {
    let malformed = || bad_input!("cannot read the check's `{term}`; write such as 2 * before.zoba.gap");
    let (factor, path) = term.split_once('*').unwrap_or(("1", term));
    let factor: f64 = factor.trim().parse().map_err(|_| malformed())?;
    let (when, (name, quantity)) = path
        .trim()
        .split_once('.')
        .and_then(|(when, rest)| Some((when, rest.rsplit_once('.')?)))
        .ok_or_else(malformed)?;
    let session = &sessions[["before", "after"].iter().position(|word| *word == when).ok_or_else(malformed)?];
    let run = session
        .runs
        .iter()
        .find(|run| run.name == name)
        .ok_or_else(|| bad_input!("the check's `{term}` names no run"))?;
    let task = &session.tasks.as_ref().expect("a finished session")[0];
    let state = &run.trajectories[0].state;
    let settings = run.settings();
    let path_of_x = || paths::path(task, run, cancel).map(|states| states.into_iter().map(|state| state.iterates.x[0]));
    let metrics = session.setup.problem.metrics();
    let value = match quantity {
        "x" => state.iterates.x[0],
        "z" => state.iterates.z[0],
        "v" => state.iterates.v[0],
        "x_most" => path_of_x()?.fold(f64::NEG_INFINITY, f64::max),
        "x_least" => path_of_x()?.fold(f64::INFINITY, f64::min),
        "steps" => run.steps() as f64,
        "cost" => Stepper::new(&settings).cost_after(0) as f64,
        "diverged" => run.diverged() as f64,
        "variance" => Spot::new(task, &task.start, Estimated::Hypergradient)?.cloud(&settings, 400, cancel)?.variance,
        "gradient_error" => {
            Spot::new(task, &task.start, Estimated::InnerGradient)?.cloud(&settings, 400, cancel)?.error()
        }
        "slope_error" => {
            Slopes::new(task, settings, &task.start, cancel).map(|slopes| (slopes.estimate - slopes.truth).abs())?
        }
        "speedup" => 1.0 / Batches::record(&settings, cancel)?.time(1, u64::MAX),
        _ => match metrics.iter().position(|metric| metric.name == quantity) {
            Some(index) => run.metric(index),
            None => {
                let known = QUANTITIES.into_iter().chain(metrics.iter().map(|metric| metric.name));
                return Err(bad_input!(
                    "unknown quantity `{quantity}` in a check; {}",
                    text::suggestion(quantity, known)
                ));
            }
        },
    };
    Ok(factor * value)
}
