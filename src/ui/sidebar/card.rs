//! The one card beneath the knobs: what has gone wrong with the selected run, its verdict, how its last change fared, or what limits it.

use super::change::Change;
use super::diagnosis::DiagnosisPanel;
use crate::engine::judge::Finding;
use crate::engine::{Edit, Pace, Run, Trajectory};
use crate::figure::palette;
use crate::oracle::{Terms, Variable};
use crate::problems::Goal;
use crate::text;
use crate::ui::shared::{Shared, comparing, consent};
use crate::ui::widgets::theme::{self, space};
use crate::ui::widgets::{self, buttons, icons};
use eframe::egui::{self, RichText, Ui};

const SHOWN_COORDINATES: usize = 12;

pub fn ui(ui: &mut Ui, shared: &mut Shared, change: &mut Change, diagnosis: &mut DiagnosisPanel) {
    let run = shared.run().clone();
    let has_ended = run.steps() > 0 && run.next_evals(shared.view.session.setup.budget).is_none();
    let is_own = shared.problem().kind.is_own;
    let is_converged = run.finding() == Some(Finding::Converged);
    let message = shared.view.session.message(&run);
    widgets::card(ui, |ui| {
        ui.spacing_mut().item_spacing = egui::vec2(space::MEDIUM, space::TIGHT);
        ui.spacing_mut().interact_size.y = 16.0;
        if run.is_stale() && has_ended && run.enabled {
            changed_knobs(ui, shared, &run);
            change.ui(ui, shared, &run);
            return;
        }
        if let Some(message) = &message {
            verdict(ui, shared, &run, message);
        } else if is_own {
            no_verdict(ui, shared, &run);
        }
        if let Some(first) = run.trajectories.first().filter(|_| is_own) {
            point(ui, shared.problem().terms(), Variable::X, &first.state.iterates.x);
            point(ui, shared.problem().terms(), Variable::Z, &first.state.iterates.z);
        }
        if run.failed() == 0 && change.ui(ui, shared, &run) {
            ui.separator();
        } else if wins_without_z(shared, &run) {
            comparing::caution(
                ui,
                "This setting gains while z stays where it began, so it does not solve the inner problem.",
            );
        }
        let goal = shared.problem().goal().least;
        let metric = shared.problem().metrics()[goal];
        if message.is_none() && metric.is_solved(run.metric(goal)) {
            widgets::title(ui, format!("{} This run is done", icons::CHECK));
            widgets::note(ui, "Less than a millionth of the gap is left, so other knobs could only get there sooner.");
        } else if run.settings().method.abilities().descends && !is_converged && run.failed() == 0 {
            if is_own || message.is_some() {
                ui.separator();
            }
            diagnosis.ui(ui, shared);
        } else if message.is_none() && !is_own {
            own_choices(ui, &run);
        }
        remarks(shared).iter().for_each(|remark| drop(widgets::note(ui, remark)));
    });
}

/// A method that chooses its own steps has no diagnosis.
fn own_choices(ui: &mut Ui, run: &Run) {
    widgets::title(ui, "It chooses its own steps");
    widgets::note(ui, run.findings().unwrap_or_else(|| run.settings().method.about().summary.into()));
}

/// Judged once half of the budget is spent, since z has not gone far at first in any run.
fn wins_without_z(shared: &Shared, run: &Run) -> bool {
    let session = &shared.view.session;
    let Goal { least, sense, .. } = shared.problem().goal();
    let gain = |first: &Trajectory| sense.signed(first.trace.row(0).metrics[least] - first.metric(least));
    let has_gained = run.trajectories.first().is_some_and(|first| gain(first) > 0.0);
    let is_late = 2 * run.evals() >= session.setup.budget;
    is_late && has_gained && session.tasks.as_ref().is_some_and(|tasks| run.leaves_z(tasks, shared.problem()))
}

/// What the command line would print beside the results. The clean accuracy and its doubt have places of their own.
fn remarks(shared: &Shared) -> Vec<String> {
    let session = &shared.view.session;
    let advice = shared.target().and_then(|target| target.victim.advice());
    let of_problem = shared.task().into_iter().flat_map(|task| task.problem.remarks()).skip(1);
    let of_problem = of_problem.filter(|remark| Some(remark) != advice.as_ref());
    let origin = session.choice(shared.run(), 0).map(|choice| format!("The saved {}", choice.origin));
    session.comparison(0).into_iter().chain(origin).chain(of_problem).chain(session.spending_remarks()).collect()
}

fn changed_knobs(ui: &mut Ui, shared: &mut Shared, run: &Run) {
    if buttons::link(ui, "Run again with these knobs").clicked() {
        shared.restart(run.id, run.settings());
    }
    widgets::note(ui, "This run has ended, so its figures belong to the earlier knobs.");
}

fn verdict(ui: &mut Ui, shared: &mut Shared, run: &Run, message: &str) {
    let is_converged = run.finding() == Some(Finding::Converged);
    let (icon, colour) = if is_converged { (icons::CHECK, palette::INK) } else { (icons::WARNING, theme::ALARM) };
    let name = match run.finding() {
        _ if run.failed() > 0 => "failed",
        _ if run.diverged() > 0 => "diverged",
        finding => finding.map_or("take care", Finding::name),
    };
    let title = RichText::new(format!("{icon} {}: {name}", run.label()));
    ui.label(title.font(theme::strong(ui)).color(theme::paint(ui, colour)));
    if run.failed() > 0 && buttons::link(ui, "Try the program again").clicked() {
        shared.edit(Edit::Revive(run.id));
        shared.engine.set_pace(Pace::Playing);
    }
    if run.diverged() > 0
        && !run.settings().needs_smooth_values()
        && buttons::link(ui, "Go back and retry with a smaller step").clicked()
    {
        shared.engine.retry(run.id);
        shared.engine.set_pace(Pace::Playing);
    }
    let reasons = message.strip_prefix(name).and_then(|rest| rest.strip_prefix(": ")).unwrap_or(message);
    ui.add(egui::Label::new(RichText::new(text::quoted(&text::capitalised(reasons))).small()).wrap());
}

fn no_verdict(ui: &mut Ui, shared: &mut Shared, run: &Run) {
    widgets::title(ui, "No verdict yet");
    widgets::note(ui, "It comes when the run has ended.");
    let is_costly = shared.is_costly();
    let lacks_value = |repeat: &Trajectory| (is_costly || repeat.full.is_some()) && !repeat.judgement.is_solved();
    if run.trajectories.iter().any(lacks_value) {
        offer_measurement(ui, shared, run, "Measure Ψ now");
    }
}

/// For a pause.
pub fn offer_measurement(ui: &mut Ui, shared: &mut Shared, run: &Run, words: &str) {
    let is_paused = !shared.is_playing() && shared.view.moment.is_none() && shared.view.idle;
    let Some(tasks) = shared.view.session.tasks.as_ref().filter(|_| is_paused) else { return };
    let limits = run.trajectories.iter().zip(tasks.iter()).map(|(repeat, task)| repeat.measuring_limit(task));
    if consent::link(ui, shared, words, limits.fold(0, u64::saturating_add)) {
        shared.edit(Edit::Measure(run.id));
    }
}

/// What is copied has every digit, and can be pasted as `x0` or `z0`.
fn point(ui: &mut Ui, terms: &Terms, variable: Variable, values: &[f64]) {
    let (name, shown) =
        (variable.letter(), RichText::new(terms.listed(variable, values, SHOWN_COORDINATES, 7)).small());
    let copy = |ui: &mut Ui| buttons::link(ui, "Copy").accessible_name(format!("Copy {name}")).clicked();
    if egui::Sides::new().shrink_left().truncate().show(ui, |ui| ui.label(shown), copy).1 {
        ui.ctx().copy_text(text::list(values, usize::MAX, 17));
    }
}
