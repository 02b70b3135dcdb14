//! A lesson while it is being written.

use crate::error::{Result, require};
use crate::experiment::{Experiment, RunSpec};
use crate::learn::landscape::View;
use crate::learn::lesson::checks::Check;
use crate::learn::lesson::{Lesson, Pane, Script, compose};
use crate::learn::math;
use crate::methods::{Key, Method, Settings, knobs::Group};
use crate::problems::Shows;
use crate::ui::shared::{Shared, panes};
use std::path::Path;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Lesson,
    Goal,
    Question,
}

/// It keeps the keys of all kinds, so that looking at another kind loses nothing.
#[derive(Clone, PartialEq)]
pub struct Draft {
    pub script: Script,
    pub scene: Experiment,
    pub kind: Kind,
    /// Parted by empty lines, since one formula may have several.
    pub formulas: String,
    /// One on each line.
    pub choices: String,
    /// The solution is checked, but not saved.
    pub hides_solution: bool,
}

fn pane_on(shared: &Shared) -> Pane {
    match shared.pane() {
        panes::Pane::Slope => Pane::Slope,
        panes::Pane::Step => Pane::Step,
        panes::Pane::Estimates => Pane::Estimates,
        panes::Pane::Workers => Pane::Workers,
        panes::Pane::Landscape => Pane::Landscape,
        panes::Pane::Curves | panes::Pane::Table => Pane::Curves,
        _ if shared.problem().kind.shows != Shows::Nothing => Pane::Picture,
        _ if panes::Pane::Landscape.is_offered(shared) => Pane::Landscape,
        _ => Pane::Curves,
    }
}

/// Whether any of the main knobs is left to calibration.
fn is_left_to_calibration(settings: &Settings) -> bool {
    settings.method.knobs().any(|key| key.group == Group::Main && settings.is_chosen(key))
}

fn parts(text: &str, between: &str) -> Vec<String> {
    text.split(between).map(str::trim).filter(|part| !part.is_empty()).map(String::from).collect()
}

/// The form keeps a bound as it is typed.
fn with_numbers(check: &Check) -> Check {
    let read = |bound: &Option<toml::Value>| match bound.as_ref()?.as_str().map(str::trim) {
        Some("") => None,
        Some(typed) => Some(crate::typed::number(typed).map_or(typed.into(), toml::Value::Float)),
        None => bound.clone(),
    };
    Check { value: check.value.clone(), above: read(&check.above), below: read(&check.below) }
}

impl Draft {
    pub fn of_screen(shared: &Shared, view: View) -> Self {
        let pane = pane_on(shared);
        let view = if shared.pane() == panes::Pane::Landscape { view } else { View::Outer };
        let script = Script { title: "A new lesson".into(), pane, view, ..Script::default() };
        // The student should see the problem.
        let stated = shared.problem().reading().into_iter().map(|line| format!(r"\text{{{line}}}"));
        let formulas = stated.filter(|line| math::parse(line).is_ok()).collect::<Vec<_>>().join("\n\n");
        let scene = compose::with_fixed_knobs(&shared.view.session);
        Self { script, scene, kind: Kind::Lesson, formulas, choices: String::new(), hides_solution: false }
    }

    pub fn of(lesson: &Lesson) -> Self {
        let script = lesson.script.clone();
        let kind = match (script.is_exercise(), script.choices.is_empty()) {
            (false, _) => Kind::Lesson,
            (true, true) => Kind::Goal,
            (true, false) => Kind::Question,
        };
        let (formulas, choices) = (script.formulas.join("\n\n"), script.choices.join("\n"));
        Self { script, scene: lesson.scene.clone(), kind, formulas, choices, hides_solution: false }
    }

    pub fn has_goal(&self) -> bool {
        self.kind == Kind::Goal
    }

    pub fn formulas(&self) -> Vec<String> {
        parts(&self.formulas, "\n\n")
    }

    pub fn choices(&self) -> Vec<String> {
        parts(&self.choices, "\n")
    }

    /// Those of its runs.
    pub fn knobs(&self) -> Vec<Key> {
        Method::knobs_of(self.scene.runs.iter().map(|run| run.plan.initial.method))
    }

    /// As the thing to try, with a control for each change. A slider sets its knob in all runs, so that change does too.
    pub fn take_up(&mut self, set: Vec<String>) {
        let knobs = self.knobs();
        let knob_of = |change: &String| {
            let (name, value) = change.strip_prefix("run.")?.split_once('.')?.1.split_once('=')?;
            Some((*knobs.iter().find(|key| key.name == name)?, value.to_owned()))
        };
        let script = &mut self.script;
        script.set.clear();
        for change in &set {
            let has_one_value = |(key, value): &(Key, String)| {
                set.iter().filter_map(knob_of).all(|other| other.0 != *key || other.1 == *value)
            };
            let Some((key, value)) = knob_of(change).filter(has_one_value) else {
                script.switch.get_or_insert(["Before".into(), "After".into()]);
                script.set.push(change.clone());
                continue;
            };
            if !script.knobs.iter().any(|known| key.is_called(known)) {
                script.knobs.push(key.name.into());
            }
            let for_all = format!("run.{}={value}", key.name);
            if !script.set.contains(&for_all) {
                script.set.push(for_all);
            }
        }
    }

    /// The start takes the runs that are on the screen. One that is new, or has just been calibrated, starts as it is there.
    pub fn keep_runs_of(&mut self, screen: &Experiment) {
        let at_start = |shown: &RunSpec| {
            let now = shown.plan.initial;
            let is_it = |run: &&RunSpec| {
                let first = run.plan.initial;
                run.name == shown.name
                    && first.method == now.method
                    && is_left_to_calibration(&first) == is_left_to_calibration(&now)
            };
            self.scene.runs.iter().find(is_it).unwrap_or(shown).clone()
        };
        if !screen.runs.is_empty() {
            self.scene.runs = screen.runs.iter().map(at_start).collect();
        }
    }

    /// Whether calibration has yet to choose a knob, which would then move under the student's hand.
    pub fn awaits_calibration(&self) -> bool {
        self.scene.runs.iter().any(|run| is_left_to_calibration(&run.plan.initial))
    }

    pub fn start_from(&mut self, scene: Experiment) {
        self.scene = scene;
        (self.script.set, self.script.switch) = (Vec::new(), None);
    }

    /// With paths that start in `folder`.
    pub fn lesson(&self, original: Option<&Lesson>, folder: &Path) -> Result<Lesson> {
        let is_question = self.kind == Kind::Question;
        let script = Script {
            formulas: self.formulas(),
            goal: self.script.goal.iter().filter(|_| self.has_goal()).map(with_numbers).collect(),
            check: self.script.check.iter().map(with_numbers).collect(),
            choices: if is_question { self.choices() } else { Vec::new() },
            answer: if is_question { self.script.answer.clone() } else { String::new() },
            ..self.script.clone()
        };
        require!(!script.title.trim().is_empty(), "It needs a title.");
        require!(!self.has_goal() || !script.goal.is_empty(), "An exercise needs a goal.");
        require!(!self.has_goal() || !script.knobs.is_empty(), "An exercise needs a slider for the student.");
        require!(
            !is_question || script.choices.contains(&script.answer),
            "A question needs choices, and the right one."
        );
        let is_unbounded = |check: &Check| check.above.is_none() && check.below.is_none();
        require!(!script.goal.iter().chain(&script.check).any(is_unbounded), "Each goal and claim needs a bound.");
        let lesson = match original.filter(|original| original.scene == self.scene) {
            Some(original) => original.with_script(&script, folder)?,
            None => Lesson::compose(&script, &self.scene, folder)?,
        };
        Ok(Lesson { file: original.and_then(|original| original.file.clone()), ..lesson })
    }
}
