//! A sweep of the selected run: a map over two knobs, or curves along one.

use super::job::{Results, SweepJob};
use super::outset;
use crate::engine::sweep::Grid;
use crate::engine::{Edit, Notify, Pace, RunId};
use crate::error::{Error, Result, require};
use crate::experiment::{Axis, Experiment, RunSpec, Setup};
use crate::figure::{Colour, Figure, Series, Style, palette};
use crate::methods::knobs::Range;
use crate::methods::{Key, Method, Settings, knobs};
use crate::plots::curves::{Clock, Curves, Spread};
use crate::plots::sweeps::Swept;
use crate::text;
use crate::ui::drawing::chart::Chart;
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use crate::ui::shared::consent::{self, Consent};
use crate::ui::widgets;
use crate::vector::{log_spaced, quantile, spaced};
use eframe::egui::Ui;
use parking_lot::Mutex;

const MOST_VALUES: f64 = 60.0;
/// How many of the best settings are run again, and on how many seeds.
const RECHECK: [usize; 2] = [6, 5];
const COSTLY_RECHECK: [usize; 2] = [2, 3];
const CURVE_POINTS: u64 = 200;

#[derive(Clone, Copy)]
struct Span {
    key: Key,
    ends: [f64; 2],
    count: usize,
}

impl Span {
    /// Four decades about the knob's present value, or all that its slider covers.
    fn around(key: Key, settings: &Settings, count: usize) -> Self {
        let ends = match key.range {
            Range::Count(most) => [1.0, most],
            Range::UpTo(most) => [0.0, most],
            Range::Switch => [0.0, 1.0],
            Range::Positive(low, high) | Range::PositiveOrZero(low, high) if !settings.is_on(key) => [low, high],
            _ => [-2.0, 2.0]
                .map(|decades| 10_f64.powf(settings.get(key).log10().round() + decades))
                .map(|end| text::rounded(end, 1)),
        };
        Self { key, ends, count }
    }

    fn axis(self) -> Result<Axis> {
        let [low, high] = self.ends;
        self.key.check(low)?;
        self.key.check(high)?;
        require!(low < high, "the range of {} must rise", self.key.symbol);
        let mut values: Vec<f64> = if low > 0.0 {
            log_spaced(low, high, self.count).collect()
        } else {
            spaced(low, high, self.count).collect()
        };
        let is_whole = matches!(self.key.range, Range::Count(_) | Range::Switch);
        values.iter_mut().for_each(|value| *value = if is_whole { value.round() } else { text::rounded(*value, 3) });
        values.dedup();
        Ok((self.key, values))
    }

    fn ui(&mut self, ui: &mut Ui, name: &str, settings: &Settings) {
        widgets::cell(ui, eframe::egui::vec2(44.0, 24.0), |ui| ui.horizontal(|ui| ui.weak(name)));
        if widgets::choose(
            ui,
            &format!("{name} knob"),
            &mut self.key,
            settings.method.knobs().filter(|&key| key != knobs::CALIBRATE).map(|key| (key, key.label())),
        )
        .changed()
        {
            *self = Self::around(self.key, settings, self.count);
        }
        for (end, word) in self.ends.iter_mut().zip(["from", "to"]) {
            ui.weak(word);
            *end = widgets::number(ui, &format!("{name} {word}"), *end, matches!(self.key.range, Range::Count(_)))
                .1
                .unwrap_or(*end);
        }
        ui.weak("in");
        let count =
            widgets::number(ui, &format!("{name} values"), self.count as f64, true).1.filter(|count| count.is_finite());
        self.count = count.map_or(self.count, |count| count.clamp(2.0, MOST_VALUES) as usize);
        ui.weak("values");
    }
}

type Leader = Option<(usize, Vec<f64>)>;

pub struct Sweep {
    is_map: bool,
    ranges: Vec<Span>,
    /// The run and the problem that the ranges were chosen for.
    subject: Option<(RunId, Method, Setup)>,
    /// The run that the results are of.
    swept: RunId,
    job: SweepJob,
    /// The best setting on fresh seeds, and its scores there.
    rechecked: Background<Same<Mutex<Results>>, Leader>,
    consent: Consent<Same<Mutex<Results>>>,
}

impl Sweep {
    pub fn map(notify: &Notify) -> Self {
        Self {
            is_map: true,
            ranges: Vec::new(),
            subject: None,
            swept: RunId(0),
            job: SweepJob::new(notify),
            rechecked: Background::new("recheck", notify),
            consent: Consent::default(),
        }
    }

    pub fn curves(notify: &Notify) -> Self {
        Self { is_map: false, ..Self::map(notify) }
    }

    fn grid(&self, shared: &Shared) -> Result<Grid> {
        let mut axes = self.ranges.iter().map(|range| range.axis()).collect::<Result<Vec<_>>>()?;
        axes.dedup_by_key(|axis| axis.0);
        require!(axes.len() == self.ranges.len(), "choose two different knobs");
        let run = RunSpec { axes, ..RunSpec::new(&shared.knobbed().label(), shared.knobbed().settings()) };
        let setup = Setup { repeats: 1, ..shared.view.session.setup.clone() };
        let grid = Grid::new(Experiment { setup, runs: vec![run] })?;
        consent::refusal(shared, outset::calls(shared, grid.cells() as u64))
            .map_or(Ok(grid), |refusal| Err(Error::Input(refusal)))
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        let settings = shared.knobbed().settings_in_force();
        let setup = &shared.view.session.setup;
        let subject = Some((shared.knobbed().id, settings.method, setup.clone()));
        let is_new = self.subject != subject;
        if is_new {
            let count = if !setup.is_cheap() {
                4
            } else if self.is_map {
                20
            } else {
                9
            };
            let keys = [knobs::RHO, if settings.method.takes(knobs::GAMMA) { knobs::GAMMA } else { knobs::LAMBDA }];
            self.ranges =
                keys[..1 + usize::from(self.is_map)].iter().map(|&key| Span::around(key, &settings, count)).collect();
            // Minutes of work outlive a click on another run, but not a change of problem.
            if std::mem::replace(&mut self.subject, subject).is_none_or(|(.., earlier)| !earlier.draws_alike(setup)) {
                self.job.clear();
            }
        }
        for (range, name) in self.ranges.iter_mut().zip(["Across", "Up"]) {
            ui.horizontal(|ui| range.ui(ui, name, &settings));
        }
        let planned = self.grid(shared);
        let start = |ui: &mut Ui| {
            let button = widgets::buttons::primary(ui, "Sweep");
            self.job.status(ui);
            if let Some(grid) = planned.as_ref().ok().filter(|_| self.job.results.is_none() || shared.is_costly()) {
                ui.weak(outset::cost(shared, grid.cells() as u64));
            }
            button.on_hover_text("Run the selected run from the start with each setting, on the first repeat").clicked()
        };
        let starts = ui.horizontal(start).inner;
        if starts {
            match self.grid(shared) {
                Ok(grid) => {
                    self.swept = shared.knobbed().id;
                    self.rechecked.clear();
                    self.job.start(grid, if self.is_map { 0 } else { CURVE_POINTS }, shared.state_folder.clone());
                }
                Err(error) => shared.notices.complain(error),
            }
        }
        let Some(results) = self.job.results.clone() else {
            return match planned {
                Ok(grid) if self.is_map => widgets::split(ui, 0.5, |ui, is_first| {
                    if is_first { outset::plan(ui, shared, &grid) } else { outset::curves(ui, shared) }
                }),
                Ok(_) => outset::curves(ui, shared),
                Err(error) => widgets::trouble(ui, &error.to_string()),
            };
        };
        let effort = if shared.is_cheap() { RECHECK } else { COSTLY_RECHECK };
        let calls = outset::calls(shared, (effort[0] * effort[1]) as u64);
        self.consent.forget_if(|agreed| *agreed != Same(results.clone()));
        let is_complete = results.lock().is_complete();
        if is_complete
            && self.consent.ui(ui, shared, Same(results.clone()), "Check the best on fresh seeds", calls).is_some()
        {
            let done = results.clone();
            self.rechecked.follow(ui, Same(results.clone()), false, move |cancel| {
                let (grid, outcomes) = {
                    let done = done.lock();
                    (done.grid.clone(), done.outcomes.clone())
                };
                grid.recheck(&outcomes, effort, cancel)
            });
        }
        let chosen = self.results_ui(ui, shared, &results.lock());
        if let Some(settings) = chosen {
            if shared.view.run(self.swept).is_some_and(|run| run.settings().method == settings.method) {
                shared.selected = self.swept;
                shared.edit(Edit::Restart(self.swept, settings));
            } else {
                shared.edit(Edit::Add(settings.method.name().into(), settings));
            }
            shared.engine.set_pace(Pace::Playing);
            shared.notices.tell(format!(
                "{} starts again with {}",
                shared.run().label(),
                Settings::describe(settings.notable_entries())
            ));
        }
    }

    /// Returns a setting to load.
    fn results_ui(&self, ui: &mut Ui, shared: &mut Shared, results: &Results) -> Option<Settings> {
        let Results { grid, outcomes, .. } = results;
        let problem = &grid.experiment.setup.problem;
        let run = &grid.experiment.runs[0];
        let rechecked = self.rechecked.get().filter(|_| results.is_complete());
        let best = match rechecked.as_deref() {
            Some(Some((setting, scores))) => {
                let [least, median, greatest] = [0.0, 0.5, 1.0].map(|share| text::short(quantile(scores, share)));
                Some((*setting, format!("{median} ({least} to {greatest}) on {} fresh seeds", scores.len())))
            }
            _ => grid
                .best(0, outcomes, problem.goal())
                .map(|(setting, score)| (setting, format!("{} on one seed, unchecked", text::short(score)))),
        };
        let mut chosen = None;
        ui.horizontal(|ui| {
            if let Some((setting, score)) = &best {
                let point = grid.point(*setting);
                chosen = ui.button("Load the best").clicked().then_some(point.plan.initial);
                ui.label(format!("{} scores {score}.", Settings::describe(point.values)));
            }
            ui.weak("Or click a setting to load it.");
        });
        let metrics = problem.goal().metrics();
        let mut figures: Vec<(Figure, bool)> = Vec::new();
        for &metric in &metrics {
            let swept = Swept { grid, outcomes, run: 0, metric };
            if self.is_map {
                let now = [0, 1].map(|axis| {
                    shared
                        .view
                        .run(self.swept)
                        .map_or(f64::NAN, |swept| swept.settings_in_force().get(run.axes[axis].0))
                });
                let marker = |colour: Colour, radius, name: &str| Series::new(name, colour, Style::Dots(radius), [now]);
                let markers = [
                    marker(palette::colour(0xffffff, 0xffffff), 6.0, ""),
                    marker(palette::VERMILION, 4.0, "the knobs now"),
                ];
                figures.push((swept.map([0, 1]).with(markers), true));
            } else {
                figures.extend([
                    (curves(results, metric), false),
                    (swept.profile(0, None, f64::INFINITY, |_| true), true),
                ]);
            }
        }
        widgets::tiles(ui, ui.available_size(), figures.len(), figures.len().min(2), |ui, index| {
            let (figure, is_pickable) = &figures[index];
            let chart = Chart::new(figure)
                .explained(if self.is_map { "× marks a run that diverged" } else { "" }, "")
                .pickable(*is_pickable);
            let pick = if self.is_map || !is_pickable { chart.with_legend() } else { chart }.show(ui);
            if let Some(pick) = pick.filter(|pick| !pick.is_drag) {
                let nearest = run
                    .axes
                    .iter()
                    .zip([&figure.x, &figure.y])
                    .zip(pick.at)
                    .map(|(((key, values), axis), at)| (*key, axis.nearest(values, at).1));
                chosen = Some(nearest.fold(run.plan.initial, |settings, (key, value)| settings.with(key, value)));
            }
        });
        chosen
    }
}

fn curves(Results { grid, trajectories, .. }: &Results, index: usize) -> Figure {
    let setup = &grid.experiment.setup;
    let plot = Curves { metric: setup.problem.metrics()[index], index, clock: Clock::Evals, spread: Spread::Median };
    let mut trajectories: Vec<_> = trajectories.iter().collect();
    trajectories.sort_by_key(|(cell, _)| *cell);
    let curve = |(cell, trajectory): &(usize, crate::engine::Trajectory)| {
        let point = grid.point(*cell);
        let run = crate::engine::Run {
            trajectories: vec![trajectory.clone()],
            ..crate::engine::Run::new(RunId(0), Settings::describe(point.values), point.plan)
        };
        Series {
            style: Style::Solid,
            owner: None,
            ..plot.series(&run, palette::ordered(*cell as f64 / (grid.cells() - 1).max(1) as f64))
        }
    };
    plot.frame(trajectories.into_iter().map(curve).collect(), setup.budget)
}
