//! Auto-tuning of the selected run: what to search, and what was found.

use super::cost_preview;
use crate::engine::comparison::Ruling;
use crate::engine::tune::{Interval, LEAST_EFFORT, MOST_EFFORT, Report, Tuning};
use crate::engine::{Edit, Latest, Notify, Pace};
use crate::error::Result;
use crate::experiment::{Experiment, RunSpec, Setup};
use crate::methods::{Key, Method, Settings};
use crate::plots::trials;
use crate::problems::Goal;
use crate::text;
use crate::ui::drawing::chart::Chart;
use crate::ui::shared::comparing::{self, Comparing};
use crate::ui::shared::ledger::with_ledger;
use crate::ui::shared::panes::Pane;
use crate::ui::shared::{Shared, consent};
use crate::ui::widgets;
use eframe::egui::{self, Ui};
use parking_lot::Mutex;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Copying a long report for every trial would slow the search.
const REFRESH: Duration = Duration::from_millis(100);
const FORM_WIDTH: f32 = 380.0;

/// A copy of the report, and when it was made.
type Snapshot = Mutex<Option<(Instant, Arc<Report>)>>;

struct Running {
    setup: Setup,
    latest: Arc<Snapshot>,
}

pub struct Auto {
    effort: Option<u64>,
    /// The user's level for the goal's ceiling.
    level: Option<f64>,
    /// The user's choice of knobs and ranges, and the method for which it was made.
    chosen: Option<(Method, Vec<(bool, Interval)>)>,
    /// What the trials are plotted against.
    across: Option<Key>,
    comparing: Comparing,
    running: Option<Running>,
    worker: Latest<Instant, Result<Report>>,
}

impl Auto {
    pub fn new(notify: &Notify) -> Self {
        Self {
            effort: None,
            level: None,
            chosen: None,
            across: None,
            comparing: Comparing::new(notify),
            running: None,
            worker: Latest::new("tune", notify),
        }
    }

    /// In every frame, whatever is shown: a search that has ended goes into the session, and so into its saves.
    pub fn collect(&mut self, shared: &mut Shared) {
        if self.running.take_if(|running| running.setup != shared.view.session.setup).is_some() {
            self.worker.clear();
        }
        match self.worker.get().as_deref().filter(|_| self.running.is_some()) {
            Some(Ok(report)) => shared.edit(Edit::Tuned(Arc::new(report.clone()))),
            Some(Err(error)) => shared.notices.complain(crate::Error::Failed(format!("Auto-tune: {error}"))),
            None => return,
        }
        self.running = None;
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        let so_far = self.running.as_ref().map(|running| running.latest.lock().as_ref().map(|latest| latest.1.clone()));
        let report = so_far.unwrap_or(shared.view.session.tuning.clone());
        let size = ui.available_size();
        ui.horizontal_top(|ui| {
            widgets::cell(ui, egui::vec2(FORM_WIDTH, size.y), |ui| {
                egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
                    self.form(ui, shared, report.as_ref());
                    if let Some(report) = &report {
                        ui.separator();
                        self.result(ui, shared, report);
                    }
                });
            });
            ui.add_space(widgets::theme::space::LARGE);
            widgets::cell(ui, ui.available_size(), |ui| match &report {
                Some(report) => self.trials(ui, shared, report),
                None => cost_preview::curves(ui, shared),
            });
        });
    }

    fn goal(&self, shared: &Shared) -> Goal {
        let usual = shared.problem().goal();
        self.level.map_or(usual, |level| usual.with_level(level))
    }

    fn set_effort(&mut self, shared: &mut Shared, effort: f64) {
        if (LEAST_EFFORT as f64..=MOST_EFFORT as f64).contains(&effort) {
            self.effort = Some(effort as u64);
        } else {
            let most = text::grouped(MOST_EFFORT);
            let reason = "since the winner must also be compared with the start";
            shared.notices.complain(crate::Error::Input(format!(
                "The effort must be from {LEAST_EFFORT} to {most} whole runs, {reason}."
            )));
        }
    }

    fn form(&mut self, ui: &mut Ui, shared: &mut Shared, report: Option<&Arc<Report>>) {
        let mut tuning = Tuning {
            effort: self.effort,
            goal: self.goal(shared),
            comparer: Some(shared.comparer.clone()),
            ..Tuning::new(&shared.knobbed().name, &shared.view.session.setup, shared.knobbed().settings())
        };
        let metrics = shared.problem().metrics();
        ui.label(format!(
            "Searches the knobs of {} for the least {}.",
            shared.knobbed().label(),
            metrics[tuning.goal.least].label.to_lowercase()
        ));
        tuning.intervals = Some(
            egui::CollapsingHeader::new("Knobs and ranges")
                .id_salt(report.is_some())
                .default_open(report.is_none())
                .show_unindented(ui, |ui| self.ranges(ui, &tuning))
                .body_returned
                .unwrap_or_else(|| self.intervals(&tuning)),
        );
        ui.horizontal_wrapped(|ui| {
            ui.label("Spend as much as");
            if let (_, Some(effort)) = widgets::number(ui, "Effort", tuning.effort() as f64, true) {
                self.set_effort(shared, effort);
            }
            ui.label("whole runs");
            if let Some(ceiling) = tuning.goal.ceiling {
                let name = metrics[ceiling.metric].name;
                ui.label(format!("with {name} of at most"));
                let typed = widgets::number(ui, &format!("Target {name}"), 100.0 * ceiling.level, false).1;
                self.level = typed
                    .filter(|percent| percent.is_finite())
                    .map(|percent| percent.clamp(0.0, 100.0) / 100.0)
                    .or(self.level);
                ui.label("%");
            }
        });
        widgets::note(ui, consent::price_of_runs(shared, tuning.effort()));
        ui.horizontal_wrapped(|ui| {
            if widgets::buttons::primary(ui, "Start tuning")
                .on_hover_text("A search that was cancelled goes on where it stopped")
                .clicked()
            {
                self.start(shared, tuning);
            }
            if self.running.is_some() {
                ui.ctx().request_repaint_after(REFRESH);
                let share = report.map_or(0.0, |report| report.evals_spent as f32 / report.evals_allowed as f32);
                if widgets::progress(ui, share, format!("{} trials", report.map_or(0, |report| report.trials.len()))) {
                    self.worker.clear();
                    self.running = None;
                    report.into_iter().for_each(|report| shared.edit(Edit::Tuned(report.clone())));
                }
            }
        });
    }

    fn intervals(&self, tuning: &Tuning) -> Vec<Interval> {
        match self.chosen.as_ref().filter(|chosen| chosen.0 == tuning.start.method) {
            Some((_, choices)) => choices.iter().filter(|choice| choice.0).map(|choice| choice.1).collect(),
            None => tuning.usual_intervals(),
        }
    }

    fn ranges(&mut self, ui: &mut Ui, tuning: &Tuning) -> Vec<Interval> {
        let usual = tuning.usual_intervals();
        let own = self.chosen.clone().filter(|chosen| chosen.0 == tuning.start.method).map(|chosen| chosen.1);
        let before = own.unwrap_or_else(|| {
            tuning.possible_intervals().into_iter().map(|interval| (usual.contains(&interval), interval)).collect()
        });
        let mut choices = before.clone();
        egui::Grid::new("ranges").show(ui, |ui| {
            for (is_on, Interval { key, ends }) in &mut choices {
                widgets::switch(ui, is_on, &key.label()).accessible_name(format!("Search {}", key.symbol));
                for (end, word) in ends.iter_mut().zip(["from", "to"]) {
                    ui.label(word);
                    *end =
                        widgets::number(ui, &format!("{} {word}", key.symbol), *end, key.is_count()).1.unwrap_or(*end);
                }
                ui.end_row();
            }
        });
        if choices != before {
            self.chosen = Some((tuning.start.method, choices));
        }
        self.intervals(tuning)
    }

    fn start(&mut self, shared: &Shared, tuning: Tuning) {
        let latest = Arc::<Snapshot>::default();
        self.running = Some(Running { setup: tuning.setup.clone(), latest: latest.clone() });
        self.worker.clear();
        let state_folder = shared.state_folder.clone();
        self.worker.request(Instant::now(), move |cancel| {
            let job = Experiment { setup: tuning.setup.clone(), runs: vec![RunSpec::new("tuned", tuning.start)] };
            let tell = |report: &Report| {
                let mut latest = latest.lock();
                if latest.as_ref().is_none_or(|(at, _)| at.elapsed() > REFRESH) {
                    *latest = Some((Instant::now(), Arc::new(report.clone())));
                }
            };
            Some(with_ledger(state_folder, "tune", &job, tuning.effort(), |ledger| tuning.run(ledger, cancel, &tell)))
        });
    }

    /// Of what was found against the knobs as they stand now, which need not be those from which the search began.
    fn ruling(&mut self, ui: &mut Ui, shared: &Shared, report: &Report, pair: [Settings; 2]) -> Option<Ruling> {
        const NAMES: [&str; 2] = ["The knobs now", "Found"];
        if self.running.is_some() {
            ui.weak("This is the best trial so far. It has not been checked on fresh seeds.");
            return None;
        }
        match &report.claim {
            Some(claim) if pair[0] == report.start() => {
                comparing::show(ui, shared, &claim.comparison, NAMES);
                Some(claim.comparison.ruling())
            }
            _ if pair[0] == pair[1] => {
                ui.weak("The knobs stand at what was found.");
                None
            }
            _ => self.comparing.ui(ui, shared, pair, NAMES),
        }
    }

    fn result(&mut self, ui: &mut Ui, shared: &mut Shared, report: &Report) {
        let found = report.claim.as_ref().map_or(report.settings(), |claim| report.settings_at(&claim.values));
        let tuned =
            shared.view.runs().iter().find(|run| run.name == report.name && run.settings().method == found.method);
        let (tuned, present) = (tuned.map(|run| run.id), tuned.map_or(report.start(), |run| run.settings()));
        let ruling = self.ruling(ui, shared, report, [present, found]);
        let start = report.centre();
        egui::Grid::new("tuned").striped(true).min_col_width(56.0).show(ui, |ui| {
            ["Knob", "Before", "Found"].into_iter().for_each(|name| drop(ui.weak(name)));
            ui.weak(if report.importance_is_rough() { "Influence, roughly" } else { "Influence" })
                .on_hover_text("Its share of what the knobs explain of the differences between trials");
            ui.end_row();
            for (key, share) in report.keys().into_iter().zip(report.importance()) {
                [key.label(), key.show(start.get(key)), key.show(found.get(key))]
                    .into_iter()
                    .for_each(|cell| drop(ui.label(cell)));
                ui.label(text::aligned(&text::percent(share), 6));
                ui.end_row();
            }
        });
        if ruling != Some(Ruling::Better) {
            if ruling.is_some() {
                ui.label("Keep the knobs as they are: the search has shown nothing better. With more runs it may.");
            }
            return;
        }
        let edits = [
            ("Use it", tuned.map(|id| Edit::Restart(id, found))),
            ("Add as a new run", Some(Edit::Add(format!("{}-tuned", found.method.name()), found))),
        ];
        ui.horizontal(|ui| {
            for (name, edit) in edits {
                if let (true, Some(edit)) = (ui.add_enabled(edit.is_some(), egui::Button::new(name)).clicked(), edit) {
                    shared.edit(edit);
                    shared.engine.set_pace(Pace::Playing);
                    shared.open(Pane::Overview);
                }
            }
        });
    }

    fn trials(&mut self, ui: &mut Ui, shared: &Shared, report: &Report) {
        let keys = report.keys();
        self.across.take_if(|key| !keys.contains(key));
        ui.horizontal(|ui| {
            ui.label("Against");
            let choices = [(None, "the trial's number".into())]
                .into_iter()
                .chain(keys.iter().map(|&key| (Some(key), key.label())));
            widgets::choose(ui, "Trials against", &mut self.across, choices);
        });
        let knob = keys.iter().position(|&key| Some(key) == self.across);
        Chart::new(&trials::figure(report, self.goal(shared), &shared.problem().metrics(), knob))
            .with_legend()
            .show(ui);
    }
}
