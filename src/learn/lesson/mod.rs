//! Lessons: an experiment file with a `[lesson]` table, whose claims can be checked by running it.

pub mod checks;
pub mod compose;
pub mod course;
pub mod exercise;
pub mod goals;
pub mod hand_in;
pub mod marking;
pub mod remark;
mod script;
#[cfg(test)]
mod tests;

pub use script::{Pane, Script};

use crate::engine::LessonText;
use crate::error::{Result, bad_input};
use crate::experiment::{self, Experiment, presets::Preset, presets::presets};
use crate::methods::{Key, Method, Settings, knobs};
use crate::oracle::Control;
use crate::problems::parameters;
use crate::{files, text};
use checks::{Comparison, Reading};
use exercise::Answer;
use remark::Remark;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub const LESSONS: &[Preset] = presets!("lessons": "by-hand", "min-and-argmin", "landscape", "slope", "directions", "hypergradient", "v", "workers", "two-loops", "neighbourhood", "rate", "hessian-free", "convexity", "fooling", "recap");
/// Released lessons that the course has no room for. They open by their names.
const FURTHER_LESSONS: &[Preset] = presets!("lessons": "samples", "race", "dimensions");
pub const EXERCISES: &[Preset] =
    presets!("exercises": "rescue", "reach", "which-curve", "no-overshoot", "noisy", "rounded", "set-the-toll");
/// Earlier names, each with the lesson that now makes its point.
const EARLIER_NAMES: [(&str, &str); 10] = [
    ("1-bilevel", "landscape"),
    ("2-gradients", "directions"),
    ("3-v", "v"),
    ("4-delay", "two-loops"),
    ("5-steps", "two-loops"),
    ("6-batches", "samples"),
    ("7-hessians", "hessian-free"),
    ("8-workers", "workers"),
    ("9-attack", "fooling"),
    ("one-step", "hessian-free"),
];
/// Small problems, most of them for the Learn view.
pub const SCENES: &[Preset] = presets!("scenes": "bowl", "two-valleys", "plane", "logcosh");

/// What came of testing one claim, or an exercise's start or solution.
#[derive(Debug)]
pub struct TestedClaim {
    pub holds: bool,
    /// With the names that the file has.
    pub numbers: String,
    pub words: String,
}

#[derive(Clone, Debug)]
pub struct Lesson {
    pub script: Script,
    pub knobs: Vec<Key>,
    /// The names of the problem's parameters that have sliders too.
    pub parameters: Vec<String>,
    /// Places among the problem's metrics.
    pub metrics: Vec<usize>,
    pub scene: Experiment,
    /// The scene with the thing to try done.
    pub tried: Experiment,
    pub source: Arc<LessonText>,
    /// An absolute path.
    pub file: Option<PathBuf>,
}

impl Lesson {
    /// `None` for a file without a `[lesson]` table.
    pub fn load(path: &Path) -> Result<Option<Self>> {
        let text = files::read_text(path)?;
        if !text.lines().any(|line| text::folded(line).starts_with("[lesson")) {
            return Ok(None);
        }
        let lesson = Self::parse(&text, files::folder_of(path)).map_err(|error| error.at(path.display()))?;
        Ok(Some(Self { file: std::path::absolute(path).ok(), ..lesson }))
    }

    pub fn parse(text: &str, folder: &Path) -> Result<Self> {
        let (scene, table) = Experiment::parse_with_lesson(text, folder, &[])?;
        let table = table.filter(toml::Value::is_table).ok_or_else(|| bad_input!("the [lesson] table is missing"))?;
        let source = LessonText { text: text.into(), folder: std::path::absolute(folder).unwrap_or(folder.into()) };
        Self::new(table, scene, source).map_err(|error| error.at(format!("[{}]", experiment::LESSON)))
    }

    fn new(table: toml::Value, scene: Experiment, source: LessonText) -> Result<Self> {
        let script = Script::read(table)?;
        let all_knobs = Method::knobs_of(Method::known(&scene.setup.methods));
        let knob = |name: &String| {
            let key = all_knobs.iter().find(|key| key.is_called(name)).copied();
            key.ok_or_else(|| {
                bad_input!("unknown knob `{name}`; {}", text::suggestion(name, all_knobs.iter().map(|key| key.name)))
            })
        };
        let known = scene.setup.problem.metrics();
        let metric = |name: &String| {
            let names = || known.iter().map(|metric| metric.name);
            let place = names().position(|known| text::folded(known) == text::folded(name));
            place.ok_or_else(|| bad_input!("unknown metric `{name}`; {}", text::suggestion(name, names())))
        };
        let mut metrics: Vec<usize> = script.metrics.iter().map(metric).collect::<Result<_>>()?;
        if metrics.is_empty() {
            metrics = scene.setup.problem.goal().headline();
        }
        let named_numbers = parameters::values(&scene.setup.problem);
        let is_parameter = |name: &String| knob(name).is_err() && named_numbers.iter().any(|known| known.0 == *name);
        let (parameters, knobs): (Vec<_>, Vec<_>) = script.knobs.iter().cloned().partition(is_parameter);
        let knobs = knobs.iter().map(knob).collect::<Result<_>>()?;
        let tried = Experiment::parse(&source.text, &source.folder, &script.set).map_err(|error| error.at("`set`"))?;
        let lesson = Self { script, knobs, parameters, metrics, scene, tried, source: source.into(), file: None };
        lesson.check_exercise().map(|()| lesson)
    }

    pub fn named(name: &str) -> Option<Self> {
        let earlier = EARLIER_NAMES.iter().find(|(earlier, _)| text::folded(earlier) == text::folded(name));
        let find = |among| experiment::presets::find(among, earlier.map_or(name, |earlier| earlier.1));
        [LESSONS, EXERCISES, FURTHER_LESSONS].into_iter().find_map(|among| find(among).ok()).map(Self::built_in)
    }

    pub fn built_in(preset: &Preset) -> Self {
        Self::parse(preset.text, Path::new(".")).expect("the built-in lessons are tested")
    }

    /// Its file, or its name among ours.
    fn address(&self) -> Option<String> {
        let ours =
            || LESSONS.iter().chain(EXERCISES).chain(FURTHER_LESSONS).find(|preset| preset.text == self.source.text);
        self.file.as_ref().map(|file| file.to_string_lossy().into()).or_else(|| Some(ours()?.name.into()))
    }

    /// Whether its name opens it again.
    pub fn is_named(&self) -> bool {
        self.address().is_some()
    }

    /// By which it is remembered.
    pub fn name(&self) -> String {
        self.address().unwrap_or_else(|| self.script.title.clone())
    }

    /// Whether no run has a step size, so that all stay where they are put.
    fn is_at_rest(&self) -> bool {
        let is_zero = |settings: Settings, key| settings.method.takes(key) && settings.get(key) == 0.0;
        let mut all = self.scene.runs.iter().chain(&self.tried.runs).map(|run| run.plan.initial);
        self.knobs.is_empty() && all.all(|settings| is_zero(settings, knobs::RHO) && is_zero(settings, knobs::GAMMA))
    }

    /// The run that it is about: that of its first goal, or else the first that has a slider.
    pub fn main_run(&self) -> usize {
        let runs = &self.scene.runs;
        let goal = self.script.goal.first().and_then(|goal| checks::Term::parse(&goal.value).ok());
        let of_goal = goal.and_then(|term| experiment::find_name(runs.iter().map(|run| run.name.as_str()), term.run));
        let has_slider = |run: &experiment::RunSpec| self.knobs.iter().any(|key| run.plan.initial.method.takes(key));
        of_goal.or_else(|| runs.iter().position(has_slider)).unwrap_or(0)
    }

    /// Whether its runs should play.
    pub fn plays(&self) -> bool {
        self.script.pane.plays() && !self.is_at_rest()
    }

    pub fn starts_program(&self) -> bool {
        [&self.scene, &self.tried]
            .iter()
            .any(|each| each.setup.programs().is_some() || each.setup.problem.program().is_some())
    }

    /// Runs all that it claims.
    pub fn verify(&self, control: &Control) -> Result<Vec<TestedClaim>> {
        let script = &self.script;
        script.flaw().map_or(Ok(()), Err)?;
        let (before, after) = (checks::run(&self.scene, control)?, checks::run(&self.tried, control)?);
        let comparison = Comparison { before: &before, after: &after, cancel: &control.cancel };
        let line = |reading: Reading| {
            let [low, value, high] = [reading.bounds[0], reading.value, reading.bounds[1]].map(text::short);
            TestedClaim {
                holds: reading.holds(),
                numbers: format!("{} = {value}, wanted from {low} to {high}", reading.term),
                words: format!(
                    "{} is {value}, and the claim is {}.",
                    text::capitalised(&reading.words),
                    reading.wanted()
                ),
            }
        };
        let mut lines =
            script.check.iter().map(|check| comparison.read(check).map(line)).collect::<Result<Vec<_>>>()?;
        comparison.filled(&script.notice)?;
        for otherwise in script.otherwise.iter().filter(|otherwise| !otherwise.set.is_empty()) {
            let other = Experiment::parse(&self.source.text, &self.source.folder, &otherwise.set)?;
            crate::error::require!(other.setup.programs().is_none(), "`otherwise` cannot start a program");
            let comparison = Comparison { after: &checks::run(&other, control)?, ..comparison };
            let meant = Remark::Other(comparison.filled(&otherwise.say)?);
            let (Remark::Notice(said) | Remark::Other(said) | Remark::Trouble(said)) = self.remark(comparison)?;
            lines.push(TestedClaim {
                holds: Remark::Other(said.clone()) == meant,
                numbers: format!("with {} it says: {said}", otherwise.set.join(" and ")),
                words: format!("With {} it says: {said}", compose::in_words(&otherwise.set, &self.scene)),
            });
        }
        if !script.goal.is_empty() {
            let start = self.mark(&Answer::default(), control)?;
            let outcome =
                if start.passes() { "already meets the goal, so there is nothing to do" } else { "misses the goal" };
            lines.push(TestedClaim {
                holds: !start.passes(),
                numbers: format!("the start must miss the goal. {}", start.reason),
                words: format!("The start {outcome}. {}", start.reason),
            });
            if let Some(solution) = self.solution() {
                let mark = self.mark(&solution, control)?;
                let share = format!("{} of {} random runs", mark.passed(), mark.seeds.len());
                lines.push(TestedClaim {
                    holds: mark.passes(),
                    numbers: format!("the solution, {solution}, must pass. {}", mark.reason),
                    words: format!("The solution meets the goal in {share}. {}", mark.reason),
                });
            }
        }
        Ok(lines)
    }
}
