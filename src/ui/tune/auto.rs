//! Auto-tuning of the selected run.

use super::ledger::with_ledger;
use crate::engine::tune::{LEAST_EFFORT, Progress, Tuning};
use crate::engine::{Edit, Latest, Notify, Pace, RunId};
use crate::error::Result;
use crate::experiment::{Experiment, RunSpec, Setup};
use crate::methods::{Key, Settings};

use crate::text;
use crate::ui::shared::Shared;
use crate::ui::widgets;
use eframe::egui::{self, Ui};
use parking_lot::Mutex;
use std::sync::Arc;
use std::time::{Duration, Instant};

struct Search {
    run: RunId,
    name: String,
    setup: Setup,
    start: Settings,
    keys: Vec<Key>,
    progress: Arc<Mutex<Option<Progress>>>,
}

pub struct Auto {
    effort: Option<u64>,
    /// The user's level for the goal's ceiling.
    level: Option<f64>,
    search: Option<Search>,
    worker: Latest<Instant, Result<Progress>>,
}

impl Auto {
    pub fn new(notify: &Notify) -> Self {
        Self { effort: None, level: None, search: None, worker: Latest::new("tune", notify) }
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        let setup = shared.view.session.setup.clone();
        let metrics = setup.problem.metrics();
        let goal = self.level.map_or(setup.problem.goal(), |level| setup.problem.goal().with_level(level));
        let tuning = Tuning { goal, setup, start: shared.run().settings(), effort: self.effort };
        let knobs: Vec<&str> = tuning.keys().into_iter().map(|key| key.symbol).collect();
        let aim = metrics[goal.least].name;
        ui.add_space(4.0);
        ui.label(format!(
            "Searches {} of {} for the least {aim}. Many settings get a short run and the best get longer ones, on seeds other than the one on screen.",
            knobs.join(", "),
            shared.run().name
        ));
        ui.horizontal(|ui| {
            ui.label("Spend as much as");
            let effort = widgets::number(ui, "Effort", tuning.effort() as f64, true).1;
            self.effort = effort.map(|effort| (effort as u64).clamp(LEAST_EFFORT, 100_000)).or(self.effort);
            ui.label("whole runs");
            if let Some(ceiling) = goal.ceiling {
                let name = metrics[ceiling.metric].name;
                ui.label(format!("with {name} of at most"));
                let typed = widgets::number(ui, &format!("Target {name}"), 100.0 * ceiling.level, false).1;
                if let Some(percent) = typed.filter(|percent| percent.is_finite()) {
                    self.level = Some(percent.clamp(0.0, 100.0) / 100.0);
                }
                ui.label("%");
            }
        });
        if self.search.take_if(|search| search.setup != tuning.setup).is_some() {
            self.worker.clear();
        }
        if ui.button("Start tuning").clicked() {
            self.start(shared, tuning);
        }
        ui.separator();
        self.search_ui(ui, shared);
    }

    fn start(&mut self, shared: &Shared, tuning: Tuning) {
        let progress = Arc::new(Mutex::new(None));
        let run = shared.run();
        let setup = tuning.setup.clone();
        let keys = tuning.keys();
        self.search = Some(Search {
            run: run.id,
            name: run.name.clone(),
            setup,
            start: run.settings_in_force(),
            keys,
            progress: progress.clone(),
        });
        self.worker.clear();
        let state_folder = shared.state_folder.clone();
        self.worker.request(Instant::now(), move |cancel| {
            let job = Experiment { setup: tuning.setup.clone(), runs: vec![RunSpec::new("tuned", tuning.start)] };
            let report = |now: &Progress| *progress.lock() = Some(now.clone());
            Some(with_ledger(state_folder, "tune", &job, tuning.effort(), |ledger| tuning.run(ledger, cancel, &report)))
        });
    }

    fn search_ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        let Some(search) = &self.search else {
            return widgets::hint(ui, "Select a run on the left, and press Start tuning.");
        };
        let progress = match self.worker.get().as_deref() {
            Some(Err(error)) => return widgets::trouble(ui, &error.to_string()),
            Some(Ok(result)) => Some(result.clone()),
            None => search.progress.lock().clone(),
        };
        if self.worker.key().is_some() && self.worker.is_busy() {
            ui.ctx().request_repaint_after(Duration::from_millis(100));
            let [spent, allowed] =
                progress.as_ref().map_or([0, 1], |progress| [progress.evals_spent, progress.evals_allowed]);
            if ui
                .horizontal(|ui| {
                    widgets::progress(
                        ui,
                        spent as f32 / allowed as f32,
                        format!("{} evaluations", text::grouped(spent)),
                    )
                })
                .inner
            {
                self.worker.clear();
            }
        }
        let Some(Progress { settings, scores, best, .. }) = progress else { return };
        let settings = best.filter(|_| scores.is_none()).map_or(settings, |best| best.settings);
        egui::Grid::new("tuned").striped(true).min_col_width(110.0).show(ui, |ui| {
            let mut row = |cells: [&str; 3]| {
                cells.into_iter().for_each(|cell| drop(ui.label(cell)));
                ui.end_row();
            };
            row([&search.name, "Before", if scores.is_some() { "Tuned" } else { "Best so far" }]);
            search
                .keys
                .iter()
                .for_each(|&key| row([key.symbol, &key.show(search.start.get(key)), &key.show(settings.get(key))]));
            scores.iter().for_each(|scores| row(["Score", &text::short(scores.before), &text::short(scores.after)]));
        });
        ui.horizontal(|ui| {
            let is_there = shared.view.run(search.run).is_some_and(|run| run.settings().method == settings.method);
            let edits = [
                (format!("Use for {}", search.name), is_there, Edit::Restart(search.run, settings)),
                ("Add as a new run".into(), true, Edit::Add(format!("{}-tuned", settings.method.name()), settings)),
            ];
            for (name, is_possible, edit) in edits {
                if ui.add_enabled(is_possible, egui::Button::new(name)).clicked() {
                    shared.edit(edit);
                    shared.engine.set_pace(Pace::Playing);
                    shared.tab = crate::ui::shared::Tab::Compare;
                }
            }
        });
    }
}
