//! The paper's two sweeps of the quadratic, and any file's own grid.

use super::job::{Results, SweepJob};
use crate::engine::sweep::Grid;
use crate::engine::{Notify, Session};
use crate::error::Result;
use crate::experiment::{Experiment, presets};
use crate::figure::Figure;
use crate::plots::sweeps::Swept;
use crate::ui::drawing::chart::Chart;
use crate::ui::shared::{Shared, Tab};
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

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        ui.horizontal_wrapped(|ui| {
            for size in presets::GRID_SIZES {
                if ui
                    .button(format!("Full grid, d = {size}"))
                    .on_hover_text("All five methods on the paper's grid: about 100,000 runs, and some minutes")
                    .clicked()
                {
                    self.start(shared, presets::grid(size), false);
                }
            }
            if ui
                .button("ρ against b and ℓ")
                .on_hover_text("The appendix's study at d = 50: 4,000 short runs")
                .clicked()
            {
                self.start(shared, presets::step_study(), true);
            }
            // Its program may start only while it is the one that the user allowed.
            let is_allowed = |grid: &&Grid| {
                grid.experiment.setup.problem == shared.view.session.setup.problem && shared.view.unapproved.is_none()
            };
            if let Some(grid) = self.offered.as_ref().filter(is_allowed)
                && ui.button(format!("Sweep the file's {} runs", grid.cells())).clicked()
            {
                self.start(shared, Ok(grid.experiment.clone()), false);
            }
        });
        let Some(results) = self.job.results.clone() else {
            return widgets::hint(
                ui,
                "Choose a study. On the command line, `zoba study` runs the same, keeps the results and resumes.",
            );
        };
        ui.horizontal_wrapped(|ui| {
            self.job.status(ui);
            let results = results.lock();
            let runs = results.grid.experiment.runs.iter().enumerate().map(|(index, run)| (index, run.name.clone()));
            if widgets::choose(ui, "Run to show", &mut self.run, runs) {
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
                        shared.load("best of the grid".into(), Session::new(best));
                        shared.tab = Tab::Compare;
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

fn draw(Results { grid, outcomes, .. }: &Results, run: usize, is_step_study: bool) -> Vec<Figure> {
    let swept = Swept { grid, outcomes, run, metric: grid.experiment.setup.problem.goal().least };
    if is_step_study { swept.step_study() } else { swept.overview().into_iter().collect() }
}
