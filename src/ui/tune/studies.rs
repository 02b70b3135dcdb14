//! The paper's two sweeps of the quadratic, and any file's own grid.

use super::job::{Results, SweepJob};
use crate::engine::sweep::Grid;
use crate::engine::{Notify, Session};
use crate::error::Result;
use crate::experiment::{Experiment, presets};
use crate::figure::Figure;
use crate::plots::sweeps::Swept;
use crate::ui::drawing::chart::Chart;
use crate::ui::shared::panes::Pane;
use crate::ui::shared::{Shared, consent};
use crate::ui::widgets;
use eframe::egui::{self, Ui};
use std::time::{Duration, Instant};

/// Summing up a hundred thousand runs takes too long to do for every frame.
const REFRESH: Duration = Duration::from_millis(500);

pub struct Studies {
    pub offered: Option<Grid>,
    job: SweepJob,
    is_step_study: bool,
    run: usize,
    /// Drawn at this time, and whether the sweep had ended by then.
    figures: Option<(Instant, bool, Vec<Figure>)>,
}

impl Studies {
    pub fn new(notify: &Notify) -> Self {
        Self { offered: None, job: SweepJob::new(notify), is_step_study: false, run: 0, figures: None }
    }

    fn start(&mut self, shared: &mut Shared, experiment: Result<Experiment>, is_step_study: bool) {
        self.is_step_study = is_step_study;
        self.run = 0;
        self.figures = None;
        match experiment.and_then(Grid::new) {
            Ok(grid) => self.job.start(grid, 0, shared.state_folder.clone()),
            Err(error) => shared.notices.complain(error),
        }
    }

    fn choices(&mut self, ui: &mut Ui, shared: &mut Shared) {
        // Its program may start only while it is the one that the user allowed.
        let is_allowed =
            |grid: &Grid| grid.experiment.setup.problem == *shared.problem() && shared.view.unapproved.is_none();
        if let Some(grid) = self.offered.clone().filter(is_allowed) {
            let calls = super::outset::calls(shared, grid.cells() as u64)
                .min(grid.experiment.setup.stop.calls.unwrap_or(u64::MAX));
            let button = consent::priced(shared, &format!("Sweep the file's {} runs", grid.cells()), calls);
            if study(ui, "Your file's grid", "Every combination of the lists in the open file.", &[button]).is_some() {
                self.start(shared, Ok(grid.experiment), false);
            }
        }
        let about = "The paper tunes all five methods on a grid, on its quadratic. This repeats that search, with about 100,000 runs \
            in some minutes, and then lets you race each method's best setting on fresh repeats.";
        let sizes = presets::GRID_SIZES.map(|size| format!("In {size} variables"));
        if let Some(place) = study(ui, "Which method wins, once each is tuned?", about, &sizes) {
            self.start(shared, presets::grid(presets::GRID_SIZES[place]), false);
        }
        let about = "The paper's appendix varies the inner step for several counts of samples and directions, on the quadratic in \
            50 variables. It takes 4,000 short runs.";
        if study(ui, "Do more samples allow a longer step?", about, &["Sweep ρ against b and ℓ".into()]).is_some() {
            self.start(shared, presets::step_study(), true);
        }
        widgets::note(ui, "On the command line, `zoba study` runs the same, keeps the results and resumes.");
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        let Some(results) = self.job.results.clone() else {
            return egui::ScrollArea::vertical().show(ui, |ui| self.choices(ui, shared)).inner;
        };
        ui.horizontal_wrapped(|ui| {
            if widgets::buttons::icon(ui, widgets::icons::BACK, "Back to the studies").clicked() {
                self.job.clear();
            }
            self.job.status(ui);
            let results = results.lock();
            let runs = results.grid.experiment.runs.iter().enumerate().map(|(index, run)| (index, run.name.clone()));
            if widgets::choose(ui, "Run to show", &mut self.run, runs).changed() {
                self.figures = None;
            }
            if !self.is_step_study
                && ui
                    .add_enabled(results.is_complete(), egui::Button::new("Race the best on ten fresh repeats"))
                    .clicked()
            {
                let goal = results.grid.experiment.setup.problem.goal();
                match results.grid.best_experiment(&results.outcomes, goal) {
                    best if best.runs.is_empty() => shared.notices.tell("Every setting diverged."),
                    best => {
                        shared.load(String::new(), Session::new(best));
                        shared.open(Pane::Overview);
                    }
                }
            }
        });
        let is_running = self.job.is_running();
        self.figures.take_if(|(at, is_final, _)| !*is_final && (!is_running || at.elapsed() > REFRESH));
        let run = self.run;
        let is_step_study = self.is_step_study;
        let (.., figures) = self
            .figures
            .get_or_insert_with(|| (Instant::now(), !is_running, draw(&results.lock(), run, is_step_study)));
        widgets::note(
            ui,
            if is_step_study {
                "Mean and deviation of five repeats; a diverged one counts as 1."
            } else {
                "The median of the repeats, at the best values of the other knobs."
            },
        );
        if figures.is_empty() {
            return widgets::hint(ui, "This run has no lists.");
        }
        let columns = figures.len().min(3);
        let size = ui.available_size();
        let height = size.y.max(220.0 * figures.len().div_ceil(columns) as f32);
        egui::ScrollArea::vertical().show(ui, |ui| {
            widgets::tiles(ui, egui::vec2(ui.available_width(), height), figures.len(), columns, |ui, index| {
                Chart::new(&figures[index]).with_legend().show(ui);
            });
        });
    }
}

/// A card. Returns which of its buttons was clicked.
fn study(ui: &mut Ui, question: &str, about: &str, buttons: &[String]) -> Option<usize> {
    widgets::card(ui, |ui| {
        ui.heading(question);
        ui.weak(about);
        let clicks =
            |ui: &mut Ui| buttons.iter().map(|name| widgets::buttons::primary(ui, name).clicked()).collect::<Vec<_>>();
        ui.horizontal(clicks).inner.into_iter().position(|is_clicked| is_clicked)
    })
}

fn draw(Results { grid, outcomes, .. }: &Results, run: usize, is_step_study: bool) -> Vec<Figure> {
    let swept = Swept { grid, outcomes, run, metric: grid.experiment.setup.problem.goal().least };
    if is_step_study { swept.step_study() } else { swept.overview().into_iter().collect() }
}
