//! What limits the selected run, beside its knobs.

use crate::engine::comparison::Ruling;
use crate::engine::diagnosis::{self, Diagnosis, Examination};
use crate::engine::{Notify, Run, RunId};
use crate::methods::{Settings, State};
use crate::oracle::Control;
use crate::text;
use crate::ui::shared::background::{Background, Same};
use crate::ui::shared::comparing::Comparing;
use crate::ui::shared::{Shared, consent};
use crate::ui::widgets::{self, buttons};
use eframe::egui::{self, Ui};

/// A run whose whole budget takes less than this is examined unasked, and a change is tested on one that takes less than the next.
const UNASKED_SECONDS: f64 = 0.1;
const TESTED_SECONDS: f64 = 0.6;
const QUESTION: &str = "Could this run do better?";
const HELP: &str = "Our extension. It runs on for a short while in a few branches, and compares them. That takes about as many \
    evaluations as the run's budget, which they do not use up.";

type Subject = (RunId, Same<State>, Settings);

pub struct DiagnosisPanel {
    work: Background<Subject, (RunId, Settings, u64, Diagnosis)>,
    comparing: Comparing,
    /// What the user asked about, on a slow problem.
    asked: Option<Subject>,
    /// The change that is being previewed, and the settings that it would replace.
    previewed: Option<(RunId, Settings, Settings)>,
}

impl DiagnosisPanel {
    pub fn new(notify: &Notify) -> Self {
        Self {
            work: Background::new("diagnosis", notify),
            comparing: Comparing::new(notify),
            asked: None,
            previewed: None,
        }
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
            widgets::title(ui, QUESTION);
            return drop(widgets::note(ui, "Ask once it is under way."));
        };
        let seconds = run.trajectories[0].seconds * setup.budget as f64 / state.evals.max(1) as f64;
        let is_unasked = setup.is_cheap() && seconds < UNASKED_SECONDS;
        let subject = (run.id, Same(state.clone()), run.settings());
        self.asked.take_if(|asked| (asked.0, asked.2) != (subject.0, subject.2));
        let Some(examined_subject) = is_unasked.then(|| subject.clone()).or(self.asked.clone()) else {
            self.work.clear();
            widgets::title(ui, QUESTION);
            self.offer(ui, shared, "Find its limit", subject);
            if !shared.is_costly() {
                widgets::note(ui, format!("That takes about {} evaluations.", text::grouped(setup.budget)));
            }
            return;
        };
        let is_outdated = examined_subject != subject;
        let comparer = (setup.is_cheap() && seconds < TESTED_SECONDS).then(|| shared.comparer.clone());
        let examined = run.clone();
        let found = self.work.follow(ui, examined_subject, is_unasked && shared.is_playing(), move |cancel| {
            let examination =
                Examination { run: &examined, task: &task, setup: &setup, control: &Control::serial(cancel) };
            Ok((examined.id, examined.settings(), state.evals, examination.diagnose(comparer.as_deref())?))
        });
        match found.as_deref().filter(|found| (found.0, found.1) == (run.id, run.settings()) && found.2 <= run.evals())
        {
            Some((.., evals, diagnosis)) => {
                self.result(ui, shared, &run, *evals, diagnosis);
                if is_outdated {
                    self.offer(ui, shared, "Look again", subject);
                }
            }
            None => {
                widgets::title(ui, QUESTION);
                widgets::note(ui, self.work.error().unwrap_or("Looking for what limits it…".into()));
            }
        }
    }

    fn offer(&mut self, ui: &mut Ui, shared: &Shared, words: &str, subject: Subject) {
        let calls = diagnosis::calls(&subject.2, &subject.1.0, shared.view.session.setup.budget);
        let offer = ui.scope(|ui| consent::link(ui, shared, words, calls));
        offer.response.on_hover_text(HELP);
        if offer.inner {
            self.asked = Some(subject);
        }
    }

    /// The links stand above the text, whose length changes while the run plays.
    fn result(&mut self, ui: &mut Ui, shared: &mut Shared, run: &Run, evals: u64, diagnosis: &Diagnosis) {
        let title = diagnosis.change.map_or("No clear limit".into(), |_| format!("Limit: {}", diagnosis.limit.name()));
        widgets::title(ui, title).on_hover_text(HELP);
        let change = self.previewed(run).or(diagnosis.change);
        if let Some(change) = change {
            let pair = [run.settings(), change];
            let words = Settings::describe(change.changes_from(&run.settings()));
            ui.add(egui::Label::new(format!("Try {words}")).truncate());
            let ruling = shared.comparer.known(pair).map(|comparison| comparison.ruling());
            if ruling.is_none_or(|ruling| ruling == Ruling::Better) {
                ui.horizontal(|ui| self.links(ui, shared, run, change, ruling.is_some()));
            }
            self.comparing.ui(ui, shared, pair, ["Now", "With it"]);
        }
        let outlook = if change.is_none() { " No simple change proved better on fresh seeds." } else { "" };
        let is_earlier = evals != run.trajectories[0].state.evals;
        let moment = is_earlier.then(|| format!(" This was at {} evaluations.", text::grouped(evals)));
        widgets::note(ui, format!("{}{outlook}{}", diagnosis.evidence, moment.unwrap_or_default()));
    }

    fn links(&mut self, ui: &mut Ui, shared: &mut Shared, run: &Run, change: Settings, is_proven: bool) {
        let words = if is_proven { "Use it" } else { "Use it untested" };
        if buttons::link(ui, words).on_hover_text("Starts this run again with the change").clicked() {
            shared.restart(run.id, change);
        }
        let is_previewed = self.previewed(run).is_some();
        let words = if is_previewed { "Hide the preview" } else { "Preview the change" };
        if shared.is_cheap() && buttons::link(ui, words).clicked() {
            self.previewed = (!is_previewed).then_some((run.id, run.settings(), change));
        }
    }
}
