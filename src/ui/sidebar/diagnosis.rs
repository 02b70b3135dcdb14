//! What limits the selected run, beside its knobs.

use crate::engine::diagnosis::{Diagnosis, Examination};
use crate::engine::{Edit, Notify, Pace, Run, RunId};
use crate::methods::{Settings, State};
use crate::oracle::Control;
use crate::text;
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use crate::ui::widgets;
use eframe::egui::{self, Ui};

/// A run whose whole budget takes less than this is examined unasked, and a change is tested on one that takes less than the next.
const UNASKED_SECONDS: f64 = 0.1;
const TESTED_SECONDS: f64 = 0.6;
const HELP: &str = "Our extension. It runs on for a short while in a few branches, and compares them. That takes about as many \
    evaluations as the run's budget, and none of them counts.";

type Subject = (RunId, Same<State>, Settings);

pub struct DiagnosisPanel {
    work: Background<Subject, (RunId, Settings, u64, Diagnosis)>,
    /// What the user asked about, on a slow problem.
    asked: Option<Subject>,
    /// The change that is being previewed, and the settings that it would replace.
    previewed: Option<(RunId, Settings, Settings)>,
}

impl DiagnosisPanel {
    pub fn new(notify: &Notify) -> Self {
        Self { work: Background::new("diagnosis", notify), asked: None, previewed: None }
    }

    pub fn previewed(&self, run: &Run) -> Option<Settings> {
        self.previewed.filter(|&(id, from, _)| id == run.id && from == run.settings()).map(|(.., change)| change)
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        let run = shared.run().clone();
        let setup = shared.view.session.setup.clone();
        let has_begun = 20 * run.evals() >= setup.budget || run.diverged() > 0;
        let Some((task, state)) = shared.view.session.standing(&run).filter(|_| has_begun && run.failed() == 0) else {
            self.work.clear();
            return drop(widgets::note(ui, "What limits this run shows here once it is under way."));
        };
        let seconds = run.trajectories[0].seconds * setup.budget as f64 / state.evals.max(1) as f64;
        let is_unasked = setup.problem.is_cheap() && seconds < UNASKED_SECONDS;
        let subject = (run.id, Same(state.clone()), run.settings());
        self.asked.take_if(|asked| (asked.0, asked.2) != (subject.0, subject.2));
        if !is_unasked
            && self.asked.as_ref() != Some(&subject)
            && ui.button("What limits this run?").on_hover_text(HELP).clicked()
        {
            self.asked = Some(subject.clone());
        }
        let Some(subject) = is_unasked.then_some(subject).or(self.asked.clone()) else { return self.work.clear() };
        let may_test = setup.problem.is_cheap() && seconds < TESTED_SECONDS;
        let examined = run.clone();
        let found = self.work.follow(ui, subject, is_unasked && shared.is_playing(), move |cancel| {
            let examination =
                Examination { run: &examined, task: &task, setup: &setup, control: &Control::serial(cancel) };
            Ok((examined.id, examined.settings(), state.evals, examination.diagnose(may_test)?))
        });
        match found.as_deref().filter(|found| (found.0, found.1) == (run.id, run.settings()) && found.2 <= run.evals())
        {
            Some((.., evals, diagnosis)) => widgets::card(ui, |ui| self.card(ui, shared, &run, *evals, diagnosis)),
            None => drop(widgets::note(ui, self.work.error().unwrap_or("Looking for what limits this run…".into()))),
        }
    }

    fn card(&mut self, ui: &mut Ui, shared: &mut Shared, run: &Run, evals: u64, diagnosis: &Diagnosis) {
        ui.spacing_mut().item_spacing.y = 2.0;
        let moment = if evals == run.trajectories[0].state.evals {
            String::new()
        } else {
            format!(", at {} evaluations", text::grouped(evals))
        };
        let title = if diagnosis.change.is_some() {
            format!("Limit: {}", diagnosis.limit.name())
        } else {
            "No clear limit".into()
        };
        ui.label(format!("{title}{moment}")).on_hover_text(HELP);
        let outlook = match (diagnosis.change, diagnosis.test) {
            (None, _) => "No simple change did better on other seeds.".into(),
            (_, None) => "The change is untested.".into(),
            (_, Some([before, after])) => format!(
                "On other seeds this change takes the final {} from {} to {}.",
                shared.problem().goal().name(&shared.problem().metrics()),
                text::short(before),
                text::short(after)
            ),
        };
        widgets::note(ui, format!("{} {outlook}", diagnosis.evidence));
        let Some(change) = self.previewed(run).or(diagnosis.change) else { return };
        ui.horizontal_wrapped(|ui| {
            let words = Settings::describe(change.changes_from(&run.settings()));
            let is_previewed = self.previewed(run).is_some();
            if !shared.problem().is_cheap() {
                ui.label(words);
            } else if ui
                .add(egui::Button::new(format!("Preview {words}")).selected(is_previewed))
                .accessible_name("Preview the change")
                .clicked()
            {
                self.previewed = (!is_previewed).then_some((run.id, run.settings(), change));
            }
            if ui.button("Use it").on_hover_text("Starts this run again with the change").clicked() {
                shared.edit(Edit::Restart(run.id, change));
                shared.engine.set_pace(Pace::Playing);
            }
        });
    }
}
