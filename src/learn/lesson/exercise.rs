//! An exercise: a goal that the student's knobs must reach on every seed, or a question with choices.

use super::checks::{self, Comparison, Reading};
use super::{Lesson, remark};
use crate::engine::Session;
use crate::error::{Result, bad_input, require};
use crate::experiment::{Experiment, Plan, Setup};
use crate::methods::{Key, Settings, Stepper};
use crate::oracle::Control;
use crate::text;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

const USUAL_SEEDS: u64 = 5;
const MOST_SEEDS: u64 = 100;

/// All that a student decides. It holds no result.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Answer {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub choice: Option<String>,
    /// Those that were moved.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub knobs: BTreeMap<String, f64>,
}

impl std::fmt::Display for Answer {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let knobs = self.knobs.iter().map(|(name, &value)| format!("{name} = {}", text::exact(value)));
        out.write_str(&self.choice.iter().cloned().chain(knobs).collect::<Vec<_>>().join(", "))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Mark {
    /// Whether each seed has passed. A question has one entry.
    pub seeds: Vec<bool>,
    /// A sentence with the figures.
    pub reason: String,
}

impl Mark {
    /// How many seeds did.
    pub fn passed(&self) -> usize {
        self.seeds.iter().filter(|&&passes| passes).count()
    }

    pub fn passes(&self) -> bool {
        self.seeds.iter().all(|&passes| passes)
    }
}

/// By how much it lies outside its bounds. A value that failed is furthest.
fn excess(reading: &Reading) -> f64 {
    if reading.value.is_nan() {
        f64::INFINITY
    } else {
        (reading.bounds[0] - reading.value).max(reading.value - reading.bounds[1])
    }
}

impl Lesson {
    pub(super) fn check_exercise(&self) -> Result<()> {
        let script = &self.script;
        require!(
            script.goal.is_empty() || script.choices.is_empty(),
            "an exercise has a `goal` or `choices`, and not both"
        );
        require!(
            script.goal.is_empty() || !self.knobs.is_empty(),
            "a `goal` needs `knobs`, with which the student can reach it"
        );
        require!((1..=MOST_SEEDS).contains(&self.seeds()), "`seeds` must be from 1 to {MOST_SEEDS}");
        require!(
            script.choices.is_empty() || script.choices.contains(&script.answer),
            "`answer` must be one of the `choices`"
        );
        require!(!(script.is_exercise() && self.starts_program()), "an exercise cannot start a program");
        Ok(())
    }

    pub fn seeds(&self) -> u64 {
        self.script.seeds.unwrap_or(USUAL_SEEDS)
    }

    /// The exercise's knobs that stand elsewhere than at its start. Any other change is left out.
    pub fn answer_in<'a>(&self, runs: impl Iterator<Item = (&'a str, Settings)> + Clone) -> Answer {
        let moved = |key: &Key| {
            let of_run = |(name, now): (&str, Settings)| {
                let start = self.scene.runs.iter().find(|run| run.name == name)?.plan.initial;
                let is_moved =
                    start.method == now.method && now.method.takes(key) && start.with_that_of(key, &now) != start;
                is_moved.then(|| (key.name.to_owned(), now.get(key)))
            };
            runs.clone().find_map(of_run)
        };
        Answer { choice: None, knobs: self.knobs.iter().filter_map(moved).collect() }
    }

    /// `None` if the file has none.
    pub fn solution(&self) -> Option<Answer> {
        if !self.script.choices.is_empty() {
            return Some(Answer { choice: Some(self.script.answer.clone()), ..Answer::default() });
        }
        let runs = self.tried.runs.iter().map(|run| (run.name.as_str(), run.plan.initial));
        (!self.script.set.is_empty()).then(|| self.answer_in(runs))
    }

    /// The exercise's own scene, with an answer's knobs.
    pub fn scene_with(&self, answer: &Answer) -> Result<Experiment> {
        let mut scene = self.scene.clone();
        for (name, &value) in &answer.knobs {
            let key = self.knobs.iter().find(|key| key.is_called(name));
            let key = *key.ok_or_else(|| bad_input!("`{}` is no knob of this exercise", text::excerpt(name, 40)))?;
            key.check(value)?;
            for run in scene.runs.iter_mut().filter(|run| run.plan.initial.method.takes(key)) {
                run.plan = Plan::new(run.plan.initial.checked(&[(key, value)])?);
                scene.setup.check_run(&run.plan.initial)?;
            }
        }
        Ok(scene)
    }

    /// Runs the answer afresh on each seed.
    pub fn mark(&self, answer: &Answer, control: &Control) -> Result<Mark> {
        if !self.script.choices.is_empty() {
            let is_right = answer
                .choice
                .as_ref()
                .is_some_and(|choice| choice.trim().to_lowercase() == self.script.answer.trim().to_lowercase());
            return Ok(Mark {
                seeds: vec![is_right],
                reason: format!("That is {}.", if is_right { "right" } else { "not it" }),
            });
        }
        let scene = self.scene_with(answer)?;
        let cost = scene.runs.iter().map(|run| Stepper::new(&run.plan.initial).cost_after(0)).max().unwrap_or(0);
        if cost > scene.setup.budget {
            let reason = format!("One step costs {} evaluations, which is more than the budget.", text::grouped(cost));
            return Ok(Mark { seeds: vec![false; self.seeds() as usize], reason });
        }
        let mut outcomes: Vec<std::result::Result<Vec<Reading>, String>> = Vec::new();
        for offset in 0..self.seeds() {
            let on_seed = |experiment: &Experiment| {
                let setup = Setup { seed: experiment.setup.seed + offset, ..experiment.setup.clone() };
                checks::finish(Session::new(Experiment { setup, runs: experiment.runs.clone() }), control)
            };
            let after = on_seed(&scene)?;
            let before =
                self.script.goal.iter().any(|goal| goal.looks_before()).then(|| on_seed(&self.scene)).transpose()?;
            let comparison =
                Comparison { before: before.as_ref().unwrap_or(&after), after: &after, cancel: &control.cancel };
            outcomes.push(match remark::trouble(&after) {
                Some(trouble) => Err(trouble),
                None => Ok(self.script.goal.iter().map(|goal| comparison.read(goal)).collect::<Result<_>>()?),
            });
        }
        let seeds = outcomes.iter().map(|outcome| outcome.as_ref().is_ok_and(|all| all.iter().all(Reading::holds)));
        let on_worst_seed = |place: usize| {
            let worst =
                outcomes.iter().flatten().map(|all| &all[place]).max_by(|a, b| excess(a).total_cmp(&excess(b)))?;
            Some(format!("{} is {} (goal: {})", worst.words, text::short(worst.value), worst.wanted()))
        };
        let reason = outcomes.iter().find_map(|outcome| outcome.clone().err()).unwrap_or_else(|| {
            format!(
                "At worst, {}.",
                (0..self.script.goal.len()).filter_map(on_worst_seed).collect::<Vec<_>>().join(", and ")
            )
        });
        Ok(Mark { seeds: seeds.collect(), reason })
    }
}
