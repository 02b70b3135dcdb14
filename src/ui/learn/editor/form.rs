//! The fields of a lesson.

use super::draft::{Draft, Kind};
use crate::learn::lesson::Pane;
use crate::learn::lesson::checks::{self, Check};
use crate::text;
use crate::ui::learn::landscape::VIEWS;
use crate::ui::widgets::theme::{self, space};
use crate::ui::widgets::{self, buttons, icons, typeset};
use eframe::egui::{self, TextEdit, Ui};

const KINDS: [(Kind, &str); 3] = [(Kind::Lesson, "Lesson"), (Kind::Goal, "Exercise"), (Kind::Question, "Question")];
const PANES: [(Pane, &str); 13] = [
    (Pane::Landscape, "Landscape"),
    (Pane::Picture, "The problem's picture"),
    (Pane::Curves, "Curves"),
    (Pane::Slope, "A slope"),
    (Pane::Gradients, "Guesses of a gradient"),
    (Pane::Estimates, "Guesses of the hypergradient"),
    (Pane::Step, "One step"),
    (Pane::Workers, "Workers"),
    (Pane::System, "The linear system of v"),
    (Pane::Neighbourhood, "Where constant steps end"),
    (Pane::Rate, "The rate of convergence"),
    (Pane::Edge, "The map of ρ and γ"),
    (Pane::Cost, "Cost against dimension"),
];
/// Beside the problem's metrics.
const QUANTITIES: [&str; 6] = ["x", "z", "v", "x_most", "x_least", "diverged"];

fn field(ui: &mut Ui, name: &str, hint: &str, rows: usize, text: &mut String) {
    theme::cover(ui.ctx(), text);
    ui.add_space(space::TIGHT);
    widgets::note(ui, name);
    ui.add_space(-space::TIGHT);
    let edit = TextEdit::multiline(text)
        .id(egui::Id::unique(("lesson", name)))
        .hint_text(hint)
        .desired_rows(rows)
        .desired_width(f32::INFINITY);
    ui.add(edit.margin(space::TIGHT)).accessible_name(name);
}

pub fn title(ui: &mut Ui, draft: &mut Draft) {
    ui.horizontal(|ui| widgets::segments(ui, &mut draft.kind, &KINDS));
    let script = &mut draft.script;
    theme::cover(ui.ctx(), &script.title);
    let title = TextEdit::singleline(&mut script.title).font(egui::TextStyle::Heading).desired_width(f32::INFINITY);
    ui.add(title.margin(space::TIGHT)).accessible_name("Title");
}

pub fn words(ui: &mut Ui, draft: &mut Draft) {
    let script = &mut draft.script;
    field(ui, "Text", r"Such as: A step of size $\rho$ lowers the *gap*.", 4, &mut script.text);
    field(ui, "Formulas", "LaTeX, with an empty line between two formulas", 1, &mut draft.formulas);
    draft.formulas().iter().for_each(|formula| typeset::formula(ui, formula, None, 17.0));
    let (script, is_lesson) = (&mut draft.script, draft.kind == Kind::Lesson);
    field(ui, if is_lesson { "Try" } else { "Task" }, "What the student should do", 1, &mut script.invitation);
    if !is_lesson {
        field(ui, "Hint", "Shown when the student asks", 1, &mut script.hint);
    }
    field(ui, "Notice", "Shown once it has happened", 1, &mut script.notice);
}

pub fn task(ui: &mut Ui, draft: &mut Draft) {
    ui.horizontal_wrapped(|ui| {
        let script = &mut draft.script;
        widgets::note(ui, "Figure");
        widgets::choose(ui, "Figure", &mut script.pane, PANES.map(|(pane, name)| (pane, name.into())));
        if script.pane == Pane::Landscape {
            widgets::choose(ui, "View", &mut script.view, VIEWS.map(|(view, name)| (view, name.into())));
        }
    });
    ui.horizontal_wrapped(|ui| sliders(ui, draft));
    if let Some(names) = &mut draft.script.switch {
        ui.horizontal(|ui| {
            widgets::note(ui, "Switch");
            for (name, which) in names.iter_mut().zip(["Name of the start", "Name of the thing to try"]) {
                ui.add(TextEdit::singleline(name).desired_width(120.0)).accessible_name(which);
            }
        });
    }
    let values = values(draft);
    match draft.kind {
        Kind::Lesson => {
            checks(ui, "claim", "The notice is shown only if its claims hold.", &values, &mut draft.script.check)
        }
        Kind::Goal => checks(ui, "goal", "Each goal must be met on every seed.", &values, &mut draft.script.goal),
        Kind::Question => {
            field(ui, "Choices", "One on each line", 2, &mut draft.choices);
            let choices = draft.choices().into_iter().map(|choice| (choice.clone(), choice));
            ui.horizontal(|ui| {
                widgets::note(ui, "The right one");
                widgets::choose(ui, "The right one", &mut draft.script.answer, choices);
            });
        }
    }
}

fn sliders(ui: &mut Ui, draft: &mut Draft) {
    let all = draft.knobs();
    let shown = &mut draft.script.knobs;
    widgets::note(ui, "Sliders");
    shown.retain(|name| {
        let symbol = all.iter().find(|key| key.is_called(name)).map_or(name.as_str(), |key| key.symbol);
        !ui.button(format!("{symbol}  {}", icons::CLOSE))
            .accessible_name(format!("Remove the slider {symbol}"))
            .clicked()
    });
    buttons::menu(&buttons::chip(ui, "Add a slider")).show(|ui| {
        egui::ScrollArea::vertical().max_height(300.0).show(ui, |ui| {
            for key in &all {
                if !shown.iter().any(|name| key.is_called(name)) && ui.button(key.label()).clicked() {
                    shown.push(key.name.into());
                }
            }
        });
    });
}

/// What a check may measure, as files name it and in words. The first is the usual one.
fn values(draft: &Draft) -> Vec<(String, String)> {
    let problem = &draft.scene.setup.problem;
    let mut quantities: Vec<&str> = problem.metrics().iter().map(|metric| metric.name).chain(QUANTITIES).collect();
    quantities[..=problem.goal().least].rotate_right(1);
    let mut runs: Vec<_> = draft.scene.runs.iter().collect();
    runs.sort_by_key(|run| !run.plan.initial.method.has_knobs());
    let metrics = problem.metrics();
    let value = |run: &str, quantity: &str| {
        let metric = metrics.iter().find(|metric| metric.name == quantity);
        let words = metric.map_or_else(|| text::capitalised(&checks::in_words(quantity)), |metric| metric.label.into());
        (format!("after.{run}.{quantity}"), if runs.len() > 1 { format!("{words}, in {run}") } else { words })
    };
    runs.iter().flat_map(|run| quantities.iter().map(|quantity| value(&run.name, quantity))).collect()
}

fn bound(ui: &mut Ui, words: &str, name: String, bound: &mut Option<toml::Value>) {
    widgets::note(ui, words);
    let mut typed =
        bound.as_ref().map(|bound| bound.as_str().map_or(bound.to_string(), String::from)).unwrap_or_default();
    if ui
        .add(TextEdit::singleline(&mut typed).id(egui::Id::unique(&name)).desired_width(90.0))
        .accessible_name(name)
        .changed()
    {
        *bound = Some(typed.into());
    }
}

fn checks(ui: &mut Ui, noun: &str, help: &str, values: &[(String, String)], checks: &mut Vec<Check>) {
    let mut number = 0;
    checks.retain_mut(|check| {
        number += 1;
        let name = format!("{noun} {number}");
        let own = values.iter().all(|value| value.0 != check.value).then(|| (check.value.clone(), check.value.clone()));
        let first_row = |ui: &mut Ui| {
            widgets::choose(ui, &format!("Value of {name}"), &mut check.value, own.into_iter().chain(values.to_vec()));
            buttons::icon(ui, icons::CLOSE, &format!("Remove {name}")).clicked()
        };
        let is_removed = ui.horizontal(first_row).inner;
        ui.horizontal(|ui| {
            bound(ui, "at least", format!("Least value of {name}"), &mut check.above);
            bound(ui, "at most", format!("Greatest value of {name}"), &mut check.below);
        });
        !is_removed
    });
    if ui.button(format!("Add a {noun}")).on_hover_text(help).clicked() {
        checks.push(Check { value: values[0].0.clone(), above: None, below: None });
    }
}
