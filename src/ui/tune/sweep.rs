//! A sweep of the selected run: a map over two knobs, or curves along one.

use super::cost_preview;
use super::job::{Results, SweepJob};
use super::span::Span;
use crate::engine::comparison::Ruling;
use crate::engine::map::Map;
use crate::engine::sweep::Grid;
use crate::engine::{Edit, Notify, Pace, Run, RunId, Trajectory};
use crate::error::{Error, Result, require};
use crate::experiment::{Experiment, RunSpec, Setup};
use crate::figure::{Colour, Drawing, Figure, Series, Style, palette};
use crate::methods::{Method, Settings, knobs};
use crate::plots::curves::{Clock, Curves, Spread};
use crate::plots::sweeps::Swept;
use crate::ui::drawing::chart::Chart;
use crate::ui::shared::background::{Background, Same};
use crate::ui::shared::comparing::{self, Comparing};
use crate::ui::shared::{Shared, consent};
use crate::ui::widgets;
use eframe::egui::Ui;
use parking_lot::Mutex;
use std::sync::Arc;

const CURVE_POINTS: u64 = 200;
/// Of the column with the best setting, beside the figures.
const BEST_WIDTH: f32 = 230.0;

pub struct Sweep {
    is_map: bool,
    ranges: Vec<Span>,
    /// The run and the problem that the ranges were chosen for.
    subject: Option<(RunId, Method, Setup)>,
    job: SweepJob,
    /// The session's map, as it was when the job last agreed with it.
    stored: Option<Same<Map>>,
    /// Whether the job has begun a map that the session lacks.
    is_unstored: bool,
    best: Background<Same<Mutex<Results>>, Option<usize>>,
    comparing: Comparing,
}

/// The run that a map is of, if it is still there.
fn swept_run<'a>(shared: &'a Shared, map: &Map) -> Option<&'a Run> {
    let is_it = |run: &&Run| run.label() == map.run().name && run.settings().method == map.run().plan.initial.method;
    shared.view.runs().iter().find(is_it)
}

fn fits(map: &Map, setup: &Setup) -> bool {
    let swept = &map.grid.experiment.setup;
    swept.draws_alike(&Setup { repeats: 1, ..setup.clone() }) && swept.budget == setup.budget
}

impl Sweep {
    pub fn map(notify: &Notify) -> Self {
        Self {
            is_map: true,
            ranges: Vec::new(),
            subject: None,
            job: SweepJob::new(notify),
            stored: None,
            is_unstored: false,
            best: Background::new("best cell", notify),
            comparing: Comparing::new(notify),
        }
    }

    pub fn curves(notify: &Notify) -> Self {
        Self { is_map: false, ..Self::map(notify) }
    }

    /// In every frame, whatever is shown. A map that has ended goes into the session, and so into its saves, and
    /// one that a session brings is shown.
    pub fn collect(&mut self, shared: &mut Shared) {
        // Minutes of work outlive a click on another run, but not a change of problem.
        if self.job.results.as_ref().is_some_and(|results| !fits(&results.lock().map, &shared.view.session.setup)) {
            self.show(None);
        }
        if !self.is_map || self.job.is_running() {
            return;
        }
        if let Some(results) = self.job.results.clone().filter(|_| std::mem::take(&mut self.is_unstored)) {
            let map = Arc::new(results.lock().map.clone());
            self.stored = Some(Same(map.clone()));
            shared.edit(Edit::Mapped(map));
        } else if self.stored != shared.view.session.map.clone().map(Same) {
            self.show(shared.view.session.map.clone());
            self.subject = None;
        }
    }

    fn show(&mut self, map: Option<Arc<Map>>) {
        self.job.show(map.as_deref().cloned());
        self.best.clear();
        (self.stored, self.is_unstored) = (map.map(Same), false);
    }

    fn grid(&self, shared: &Shared) -> Result<Grid> {
        let mut axes = self.ranges.iter().map(|range| range.axis()).collect::<Result<Vec<_>>>()?;
        axes.dedup_by_key(|axis| axis.0);
        require!(axes.len() == self.ranges.len(), "choose two different knobs");
        let run = RunSpec { axes, ..RunSpec::new(&shared.knobbed().label(), shared.knobbed().settings()) };
        let setup = Setup { repeats: 1, ..shared.view.session.setup.clone() };
        let grid = Grid::new(Experiment { setup, runs: vec![run] })?;
        consent::refusal(shared, consent::calls_of_runs(shared, grid.cells() as u64))
            .map_or(Ok(grid), |refusal| Err(Error::Input(refusal)))
    }

    /// Those of the stored map, if that is of the run to be tuned.
    fn first_ranges(&self, shared: &Shared, settings: &Settings) -> Vec<Span> {
        let stored = self
            .stored
            .as_ref()
            .filter(|map| swept_run(shared, &map.0).is_some_and(|run| run.id == shared.knobbed().id));
        if let Some(map) = stored {
            return map.0.run().axes.iter().map(Span::of).collect();
        }
        let count = match (shared.is_cheap(), self.is_map) {
            (false, _) => 4,
            (true, true) => 20,
            (true, false) => 9,
        };
        let keys = [knobs::RHO, if settings.method.takes(knobs::GAMMA) { knobs::GAMMA } else { knobs::LAMBDA }];
        keys[..1 + usize::from(self.is_map)].iter().map(|&key| Span::around(key, settings, count)).collect()
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        let settings = shared.knobbed().settings_in_force();
        let subject = Some((shared.knobbed().id, settings.method, shared.view.session.setup.clone()));
        if self.subject != subject {
            (self.ranges, self.subject) = (self.first_ranges(shared, &settings), subject);
        }
        for (range, name) in self.ranges.iter_mut().zip(["Across", "Up"]) {
            ui.horizontal(|ui| range.ui(ui, name, &settings));
        }
        let planned = self.grid(shared);
        let start = |ui: &mut Ui| {
            let button = widgets::buttons::primary(ui, "Sweep");
            self.job.status(ui);
            if let Some(grid) = planned.as_ref().ok().filter(|_| self.job.results.is_none() || !shared.is_cheap()) {
                ui.weak(consent::price_of_runs(shared, grid.cells() as u64));
            }
            button.on_hover_text("Run the selected run from the start with each setting, on the first repeat").clicked()
        };
        if ui.horizontal(start).inner {
            match self.grid(shared) {
                Ok(grid) => {
                    self.best.clear();
                    self.is_unstored = self.is_map;
                    self.job.start(grid, if self.is_map { 0 } else { CURVE_POINTS }, shared.state_folder.clone());
                }
                Err(error) => shared.notices.complain(error),
            }
        }
        match (self.job.results.clone(), planned) {
            (Some(results), _) => self.results_ui(ui, shared, &results),
            (None, Ok(grid)) if self.is_map => widgets::split(ui, 0.5, |ui, is_first| {
                if is_first { cost_preview::plan(ui, shared, &grid) } else { cost_preview::curves(ui, shared) }
            }),
            (None, Ok(_)) => cost_preview::curves(ui, shared),
            (None, Err(error)) => widgets::trouble(ui, &error.to_string()),
        }
    }

    fn results_ui(&mut self, ui: &mut Ui, shared: &mut Shared, shown: &Arc<Mutex<Results>>) {
        let results = shown.lock().clone();
        let finished = shown.clone();
        let find_best = move |cancel: &_| {
            let map = finished.lock().map.clone();
            map.best(cancel)
        };
        let best =
            (!self.job.is_running()).then(|| self.best.follow(ui, Same(shown.clone()), false, find_best)).flatten();
        let mut chosen = None;
        let share = 1.0 - BEST_WIDTH / ui.available_width();
        widgets::split(ui, share, |ui, is_first| {
            let picked = match is_first {
                true => self.figures(ui, shared, &results, best.as_deref().copied().flatten()),
                false => self.best_ui(ui, shared, &results.map, best.as_deref().copied()),
            };
            chosen = chosen.or(picked);
        });
        let Some(settings) = chosen else { return };
        match swept_run(shared, &results.map).map(|run| run.id) {
            Some(id) => shared.restart(id, settings),
            None => {
                shared.edit(Edit::Add(settings.method.name().into(), settings));
                shared.engine.set_pace(Pace::Playing);
            }
        }
    }

    /// `best` is `None` while it is not known yet. Returns the setting, if it is to be loaded.
    fn best_ui(&mut self, ui: &mut Ui, shared: &Shared, map: &Map, best: Option<Option<usize>>) -> Option<Settings> {
        widgets::title(ui, if map.is_complete() { "The best cell" } else { "The best cell so far" });
        let Some(Some(cell)) = best else {
            let waiting =
                || if self.job.is_running() { "It is chosen once the sweep has ended." } else { "Choosing it…" };
            widgets::note(
                ui,
                self.best.error().unwrap_or(best.map_or_else(waiting, |_| "No run has finished.").into()),
            );
            return None;
        };
        let point = map.grid.point(cell);
        let (best, present) =
            (point.plan.initial, swept_run(shared, map).map_or(map.run().plan.initial, Run::settings));
        ui.label(Settings::describe(point.values));
        map.remarks(cell).iter().for_each(|remark| comparing::caution(ui, remark));
        let mut is_loaded = false;
        if best == present {
            widgets::note(ui, "The knobs stand there now.");
        } else if let Some(ruling) = self.comparing.ui(ui, shared, [present, best], ["The knobs now", "This cell"]) {
            match ruling {
                Ruling::Better => is_loaded = widgets::buttons::primary(ui, "Load the best").clicked(),
                _ => drop(ui.label("Keep the knobs as they are: this cell does not beat them.")),
            }
        }
        widgets::note(ui, "A cell is one run on one seed. Click any to try its setting.");
        is_loaded.then_some(best)
    }

    /// Returns a setting that was clicked.
    fn figures(&self, ui: &mut Ui, shared: &Shared, results: &Results, best: Option<usize>) -> Option<Settings> {
        let Map { grid, outcomes } = &results.map;
        let mut figures: Vec<(Figure, bool)> = Vec::new();
        for metric in grid.experiment.setup.problem.goal().metrics() {
            let swept = Swept { grid, outcomes, run: 0, metric };
            if self.is_map {
                let start = shared.run().trajectories.first().map(|first| first.trace.row(0).metrics[metric]);
                figures.push((
                    marked(swept.map(start.filter(|start| start.is_finite())), shared, &results.map, best),
                    true,
                ));
            } else {
                figures.extend([
                    (curves(results, metric), false),
                    (swept.profile(0, None, f64::INFINITY, |_| true), true),
                ]);
            }
        }
        let mut chosen = None;
        widgets::tiles(ui, ui.available_size(), figures.len(), figures.len().min(2), |ui, index| {
            let (figure, is_pickable) = &figures[index];
            let gloss = match (self.is_map, figure.notes.len() > 1) {
                (true, true) => "grey ended worse than it began, and × diverged",
                (true, false) => "× diverged",
                (false, _) => "",
            };
            let chart = Chart::new(figure).explained(gloss, "").pickable(*is_pickable);
            let pick = if self.is_map || !is_pickable { chart.with_legend() } else { chart }.show(ui);
            if let Some(pick) = pick.filter(|pick| !pick.is_drag) {
                let run = results.map.run();
                let places = run.axes.iter().zip([&figure.x, &figure.y]).zip(pick.at);
                let nearest: Vec<_> =
                    places.map(|(((key, values), axis), at)| (*key, axis.nearest(values, at).1)).collect();
                chosen = Some(run.plan.initial.with_all(&nearest));
            }
        });
        chosen
    }
}

/// With the best cell, and the place where the knobs stand.
fn marked(figure: Figure, shared: &Shared, map: &Map, best: Option<usize>) -> Figure {
    let place = |settings: Settings| [0, 1].map(|axis| settings.get(map.run().axes[axis].0));
    let now = swept_run(shared, map).map(|run| place(run.settings_in_force()));
    let marker = |colour: Colour, radius, name: &str| Series::new(name, colour, Style::Dots(radius), now);
    let ring = |cell| Drawing::Landmark {
        at: place(map.grid.point(cell).plan.initial),
        words: "best cell".into(),
        colour: palette::VERMILION,
    };
    figure
        .with([marker(palette::colour(0xffffff, 0xffffff), 6.0, ""), marker(palette::VERMILION, 4.0, "the knobs now")])
        .drawing(best.map(ring))
}

fn curves(Results { map: Map { grid, .. }, trajectories }: &Results, index: usize) -> Figure {
    let setup = &grid.experiment.setup;
    let plot = Curves { metric: setup.problem.metrics()[index], index, clock: Clock::Evals, spread: Spread::Median };
    let mut trajectories: Vec<_> = trajectories.iter().collect();
    trajectories.sort_by_key(|(cell, _)| *cell);
    let curve = |(cell, trajectory): &(usize, Trajectory)| {
        let point = grid.point(*cell);
        let run = Run {
            trajectories: vec![trajectory.clone()],
            ..Run::new(RunId(0), Settings::describe(point.values), point.plan)
        };
        Series {
            style: Style::Solid,
            owner: None,
            ..plot.series(&run, palette::ordered(*cell as f64 / (grid.cells() - 1).max(1) as f64))
        }
    };
    plot.frame(trajectories.into_iter().map(curve).collect(), setup.budget)
}
