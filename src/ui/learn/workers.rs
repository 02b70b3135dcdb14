//! One loop against two: which evaluations can run together, and what that buys on N workers.

use crate::engine::{Notify, Run, Session};
use crate::figure::{Axis, Drawing, Figure, Ink, Series, Style, palette};
use crate::learn::workers::{Batches, common_level};
use crate::methods::Settings;
use crate::plots::curves;
use crate::text;
use crate::ui::drawing::chart::Chart;
use crate::ui::shared::Shared;
use crate::ui::shared::background::Background;
use crate::ui::widgets;
use crate::ui::widgets::theme;
use crate::ui::widgets::track::Track;
use crate::vector::log_spaced;
use eframe::egui::Ui;

const MOST_WORKERS: u64 = 1024;
const DRAWN_ROUNDS: usize = 40;
const MODEL: &str = "A model, not a measurement: the batches are recorded from the real methods, each evaluation takes \
    one round, and nothing else takes any time.";

/// A run with its batches.
type Worked<'a> = (&'a Run, &'a Batches);

pub struct Workers {
    workers: u64,
    work: Background<Vec<Settings>, (Vec<Settings>, Vec<Batches>)>,
}

fn descends(run: &&Run) -> bool {
    run.enabled && run.settings().method.abilities().descends
}

impl Workers {
    pub fn new(notify: &Notify) -> Self {
        Self { workers: 128, work: Background::new("batches", notify) }
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, before: Option<&Session>) {
        ui.horizontal(|ui| {
            ui.weak("Workers");
            let [now, most] = [self.workers, MOST_WORKERS].map(|count| count as f64);
            if let (_, Some(share)) = Track::new("Number of workers", now.log(most) as f32, now).show(ui, 220.0) {
                self.workers = most.powf(share.into()).round() as u64;
            }
            ui.label(self.workers.to_string());
        });
        widgets::note(ui, MODEL);
        let now: Vec<&Run> = shared.view.runs().iter().filter(descends).collect();
        let earlier = before.iter().flat_map(|before| &before.runs).filter(descends);
        let runs: Vec<&Run> = now.iter().copied().chain(earlier).collect();
        let settings: Vec<Settings> = runs.iter().map(|run| run.plain_settings()).collect();
        let asked = settings.clone();
        let found = self.work.follow(ui, settings, false, move |cancel| {
            let batches = asked.iter().map(|settings| Batches::record(settings, cancel)).collect::<Result<_, _>>()?;
            Ok((asked, batches))
        });
        let Some(found) = found.filter(|found| found.0.len() >= now.len()) else { return self.work.explain(ui) };
        let worked: Vec<Worked> = runs.into_iter().zip(&found.1).collect();
        widgets::split(ui, 0.5, |ui, is_first| {
            if is_first {
                let figure = self.rounds(&worked[..now.len()]);
                Chart::new(&figure).explained("a full bar has all workers busy", "").with_legend().show(ui);
            } else if let Some(figure) = self.time_to_answer(shared, &worked, now.len()) {
                Chart::new(&figure).named("time").with_legend().show(ui);
            } else {
                widgets::hint(ui, "The time to an answer appears once every run has improved on its start.");
            }
        });
    }

    /// A row of bars for each run.
    fn rounds(&self, worked: &[Worked]) -> Figure {
        let width = DRAWN_ROUNDS as f64;
        let stride = width / worked.len().max(2) as f64;
        let mut figure = Figure::diagram("Each bar is a round", [width, stride * worked.len().max(1) as f64]);
        for (row, (run, batches)) in worked.iter().enumerate() {
            let (colour, bottom) = (run.shown_colour(), stride * (worked.len() - 1 - row) as f64);
            let bar = |[left, right]: [f64; 2], share: f64, colour| {
                let top = bottom + 0.85 * stride * share;
                Drawing::Quad([[left, bottom], [right, bottom], [right, top], [left, top]], Ink::fill(colour, 1.0))
            };
            let rounds_of = |&size: &u64| (0..size).step_by(self.workers as usize).map(move |done| size - done);
            let shares = batches.0.iter().cycle().flat_map(rounds_of).map(|left| left as f64 / self.workers as f64);
            figure.drawings.push(bar([0.0, width], 1.0, theme::RAISED));
            let bars = (0..DRAWN_ROUNDS).map(|round| round as f64).zip(shares);
            figure
                .drawings
                .extend(bars.map(|(left, share)| bar([left + 0.1, left + 0.9], share.clamp(0.01, 1.0), colour)));
            let speed_up = text::short(1.0 / batches.time(1, self.workers));
            let name = format!("{}: {speed_up} times as fast as on one worker", run.label());
            figure.series.push(Series::new(name, colour, Style::Bold, []));
        }
        figure
    }

    /// To the best value that all runs have reached. Those from `count` on are earlier ones.
    fn time_to_answer(&self, shared: &Shared, worked: &[Worked], count: usize) -> Option<Figure> {
        let score = shared.problem().goal().least;
        let level = common_level(worked.iter().map(|pair| pair.0), score)?;
        let time = |(run, batches): &Worked, workers: u64| {
            [workers as f64, run.reach(score, shared.problem().goal().sense, level)[0] * batches.time(1, workers)]
        };
        let curve = |pair: &Worked| Series {
            points: log_spaced(1.0, MOST_WORKERS as f64, 41)
                .map(|workers| time(pair, workers.round() as u64))
                .collect(),
            is_named_at_end: true,
            ..curves::blank(pair.0)
        };
        let (now, earlier) = worked.split_at(count);
        let metric = shared.problem().metrics()[score];
        let title = format!("Time until {} is {}", metric.name.replace('_', " "), metric.show(level));
        let blank = Figure::new(title, Axis::log("Workers"), Axis::log("Rounds")).noting(MODEL);
        let chosen = Series::new("", palette::INK, Style::Dots(3.5), now.iter().map(|pair| time(pair, self.workers)));
        Some(blank.clone().with(now.iter().map(curve)).with([chosen]).over(&blank.with(earlier.iter().map(curve))))
    }
}
