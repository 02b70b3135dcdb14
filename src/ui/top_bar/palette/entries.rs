//! All that the palette can find, and how well each thing fits what was typed.

use crate::engine::RunId;
use crate::experiment::presets::Preset;
use crate::experiment::{SETUP_KEYS, STOP_KEYS, STOP_LABELS};
use crate::learn::glossary;
use crate::learn::lesson::{EXERCISES, LESSONS, Lesson};
use crate::methods::knobs;
use crate::problems::Prominence;
use crate::text;
use crate::ui::shared::actions::Action;
use crate::ui::shared::catalogue::ENTRIES;
use crate::ui::shared::{Dialog, Shared, Sheet};
use std::sync::LazyLock;

#[derive(Clone, Copy)]
pub enum Goal {
    Action(Action),
    Setting(Sheet, &'static str),
    Run(RunId),
    Problem(&'static Preset),
    Lesson(&'static Preset),
    Word,
}

#[derive(Clone)]
pub struct Entry {
    pub goal: Goal,
    pub name: String,
    pub about: String,
    /// What files and the command line call it.
    key: &'static str,
}

impl Entry {
    fn new(goal: Goal, name: impl Into<String>, about: impl Into<String>, key: &'static str) -> Self {
        Self { goal, name: name.into(), about: about.into(), key }
    }

    pub fn kind(&self) -> &'static str {
        match self.goal {
            Goal::Action(Action::Open(_) | Action::Show(_)) => "View",
            Goal::Action(_) => "Action",
            Goal::Setting(Sheet::Knobs, _) => "Knob",
            Goal::Setting(Sheet::Problem, _) => "Setting",
            Goal::Run(_) => "Run",
            Goal::Problem(_) => "Problem",
            Goal::Lesson(_) => "Lesson",
            Goal::Word => "Glossary",
        }
    }

    /// Lower is better, and `None` is no match.
    fn misfit(&self, word: &str) -> Option<u32> {
        let word = text::folded(word);
        let parts = || self.name.split([' ', ',']).map(text::folded);
        let tests = [
            text::folded(self.key) == word || text::folded(&self.name) == word,
            parts().any(|part| part == word),
            parts().any(|part| part.starts_with(&word)),
            word.len() > 2 && text::folded(&format!("{} {}", self.name, self.key)).contains(&word),
            self.about.split(' ').chain([self.kind()]).any(|part| text::folded(part).starts_with(&word)),
            word.len() > 4 && parts().any(|part| strsim::damerau_levenshtein(&part, &word) == 1),
        ];
        tests.iter().position(|&passes| passes).map(|place| place as u32)
    }
}

static BUILT_IN: LazyLock<Vec<Entry>> = LazyLock::new(|| {
    let problems =
        ENTRIES.iter().map(|entry| Entry::new(Goal::Problem(entry.preset), entry.title, entry.line, entry.preset.name));
    let lessons = [("Lesson", LESSONS), ("Exercise", EXERCISES)].into_iter().flat_map(|(kind, presets)| {
        (1..).zip(presets).map(move |(number, preset)| {
            let about = format!("{kind} {number} of the course");
            Entry::new(Goal::Lesson(preset), Lesson::built_in(preset).script.title, about, preset.name)
        })
    });
    let words = glossary::ENTRIES.iter().map(|entry| Entry::new(Goal::Word, &entry.words, &entry.meaning, ""));
    problems.chain(lessons).chain(words).collect()
});

fn settings(shared: &Shared) -> Vec<Entry> {
    let of_problem = |key, label, help| Entry::new(Goal::Setting(Sheet::Problem, key), label, help, key);
    let knobs = shared.knobbed().settings().method.knobs().filter(|&key| key != knobs::CALIBRATE);
    let problem = shared.problem();
    let params = problem.kind.params.iter().filter(|param| problem.prominence(param.key) != Prominence::Unused);
    knobs
        .map(|key| Entry::new(Goal::Setting(Sheet::Knobs, key.name), key.label(), key.help, key.name))
        .chain(params.map(|param| of_problem(param.key, param.label, param.help)))
        .chain(SETUP_KEYS.map(|(key, label, help)| of_problem(key, label, help)))
        .chain(STOP_KEYS.into_iter().zip(STOP_LABELS).map(|((key, help), label)| of_problem(key, label, help)))
        .collect()
}

/// Those that fit every word, the best first.
pub fn matching(shared: &Shared, typed: &str) -> Vec<Entry> {
    let is_offered = |action: &Action| action.is_possible(shared) && *action != Action::Dialog(Dialog::Palette);
    let actions = Action::all(shared).into_iter().filter(is_offered);
    let runs = shared.view.runs().iter().map(|run| Entry::new(Goal::Run(run.id), run.label(), "Select this run", ""));
    let all = actions
        .map(|action| Entry::new(Goal::Action(action), action.name(shared), action.help(), ""))
        .chain(settings(shared))
        .chain(runs)
        .chain(BUILT_IN.iter().cloned());
    let misfit = |entry: &Entry| {
        let is_its_name = text::folded(entry.name.trim_end_matches('…')) == text::folded(typed);
        let of_words = typed.split_whitespace().map(|word| entry.misfit(word)).sum::<Option<u32>>();
        if is_its_name { Some(0) } else { of_words }
    };
    let mut found: Vec<(u32, Entry)> = all.filter_map(|entry| Some((misfit(&entry)?, entry))).collect();
    found.sort_by_key(|(misfit, _)| *misfit);
    found.into_iter().map(|(_, entry)| entry).collect()
}
