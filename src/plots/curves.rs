//! A metric of several runs against evaluations, steps or seconds.

use crate::engine::{Row, Run, Status, Trajectory};
use crate::figure::{Axis, Colour, Figure, Mark, MarkKind, Scale, Series, Style, palette};
use crate::methods::{Origin, Settings};
use crate::problems::{Metric, Spec};
use crate::vector::{mean, quantile, sorted, spaced};

/// Points on a curve that sums up repeats.
const SUMMARY_POINTS: usize = 200;
/// A drag changes a knob at every step; marks are kept this share of the curve apart.
const MARK_SPACING: f64 = 0.015;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Clock {
    #[default]
    Evals,
    Steps,
    Seconds,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Spread {
    /// With a band between the quartiles. A diverged repeat counts as infinitely bad.
    #[default]
    Median,
    /// With a band of one deviation, as in the paper, over the repeats that did not diverge.
    Mean,
}

impl Clock {
    pub const ALL: [Self; 3] = [Self::Evals, Self::Steps, Self::Seconds];

    pub fn label(self) -> &'static str {
        match self {
            Self::Evals => "Evaluations",
            Self::Steps => "Steps",
            Self::Seconds => "Seconds",
        }
    }

    pub fn of(self, row: Row) -> f64 {
        match self {
            Self::Evals => row.evals as f64,
            Self::Steps => row.steps as f64,
            Self::Seconds => row.seconds,
        }
    }

    fn at_step(self, trajectory: &Trajectory, step: u64) -> f64 {
        let (evals, seconds) = trajectory.trace.clocks_at(step);
        self.of(Row { steps: step, evals: evals as u64, seconds, metrics: &[] })
    }
}

/// A run's colour among all the runs.
pub fn colour(runs: &[Run], run: &Run) -> Colour {
    let method = run.plan.initial.method;
    let earlier = runs.iter().take_while(|other| other.id != run.id);
    palette::distinct(method as usize, earlier.filter(|other| other.plan.initial.method == method).count())
}

pub fn style(run: &Run) -> Style {
    match run.plan.initial.method.about().origin {
        Origin::Paper | Origin::Ours => Style::Solid,
        Origin::PaperBaseline | Origin::OurBaseline => Style::Dashed,
    }
}

#[derive(Clone, Copy)]
pub struct Curves {
    pub metric: Metric,
    /// The metric's place in a row.
    pub index: usize,
    pub clock: Clock,
    pub spread: Spread,
}

impl Curves {
    pub fn figure(&self, runs: &[Run], budget: u64) -> Figure {
        let series = runs.iter().filter(|run| run.enabled).map(|run| self.series(run, colour(runs, run)));
        self.frame(series.collect(), budget)
    }

    /// The axes for these series. One that blows up leaves by the top and does not flatten the rest.
    pub fn frame(&self, series: Vec<Series>, budget: u64) -> Figure {
        let x = Axis::linear(self.clock.label())
            .including([0.0])
            .including((self.clock == Clock::Evals).then_some(budget as f64));
        let mut y = Axis::new(self.metric.label, self.metric.scale);
        let start =
            series.iter().filter_map(|series| series.points.first()).map(|point| point[1].abs()).fold(0.0, f64::max);
        let is_sound = |series: &&Series| !series.marks.iter().any(|mark| mark.kind == MarkKind::Diverged);
        let sound = series
            .iter()
            .filter(is_sound)
            .flat_map(|series| &series.points)
            .map(|point| point[1].abs())
            .filter(|value| value.is_finite());
        let limit = sound.fold(start.max(1e-3) * if self.metric.scale == Scale::Log { 100.0 } else { 4.0 }, f64::max);
        y.limits = [-limit, limit];
        Figure::new(self.metric.label, x, y).with(series)
    }

    pub fn series(&self, run: &Run, colour: Colour) -> Series {
        let mut series = Series::new(&run.name, colour, style(run), []);
        match &run.trajectories[..] {
            [] => return series,
            [trajectory] => series.points = self.points(trajectory),
            trajectories => self.summarise(trajectories, &mut series),
        }
        let height_at = |x: f64| {
            series
                .points
                .get(series.points.partition_point(|point| point[0] <= x).max(1) - 1)
                .map_or(f64::NAN, |point| point[1])
        };
        let leader =
            run.trajectories.iter().max_by_key(|trajectory| trajectory.state.steps).unwrap_or(&run.trajectories[0]);
        let spacing = MARK_SPACING * self.clock.at_step(leader, leader.state.steps);
        let mut marks = Vec::<Mark>::new();
        let mut before_mark = &run.plan.initial;
        for (step, before, after) in run.plan.transitions().filter(|change| change.0 <= leader.state.steps) {
            let x = self.clock.at_step(leader, step);
            let merged = marks.pop_if(|last| x - last.at[0] < spacing);
            before_mark = if merged.is_some() { before_mark } else { before };
            let at = merged.map_or([x, height_at(x)], |mark| mark.at);
            marks.push(Mark {
                at,
                kind: MarkKind::KnobChange,
                text: Settings::describe(after.changes_from(before_mark)),
            });
        }
        for trajectory in run.trajectories.iter().filter(|trajectory| matches!(trajectory.status, Status::Diverged(_)))
        {
            let at = [self.clock.at_step(trajectory, trajectory.state.steps), f64::INFINITY];
            marks.push(Mark {
                at,
                kind: MarkKind::Diverged,
                text: format!("diverged at step {}", trajectory.state.steps),
            });
        }
        if run.trajectories.len() > 1 && run.diverged() > 0 {
            series.name += &format!(" ({} of {} diverged)", run.diverged(), run.trajectories.len());
        }
        Series { marks, ..series }
    }

    pub fn points(&self, trajectory: &Trajectory) -> Vec<[f64; 2]> {
        trajectory
            .rows()
            .filter(|row| self.is_in(row))
            .map(|row| [self.clock.of(row), row.metrics[self.index]])
            .collect()
    }

    fn is_in(&self, row: &Row) -> bool {
        !(self.metric.is_sparse && row.metrics[self.index].is_nan())
    }

    fn summarise(&self, trajectories: &[Trajectory], series: &mut Series) {
        let diverged = |trajectory: &Trajectory| matches!(trajectory.status, Status::Diverged(_));
        let end = |trajectory: &Trajectory| {
            self.clock.of(Row {
                steps: trajectory.state.steps,
                evals: trajectory.state.evals,
                seconds: trajectory.seconds,
                metrics: &[],
            })
        };
        let value = |trajectory: &Trajectory, x: f64| match x >= end(trajectory) {
            true if diverged(trajectory) => f64::INFINITY,
            true => trajectory.metric(self.index),
            false => {
                let trace = &trajectory.trace;
                let count = trace.count_while(|row| self.clock.of(row) <= x).max(1);
                // Before a sparse metric's first measurement, that one stands in.
                let nearest = (0..count)
                    .rev()
                    .chain(count..trace.len())
                    .map(|index| trace.row(index))
                    .find(|row| self.is_in(row));
                nearest.map_or(trajectory.metric(self.index), |row| row.metrics[self.index])
            }
        };
        let last = trajectories.iter().map(end).fold(0.0, f64::max);
        for x in spaced(0.0, last, SUMMARY_POINTS - 1).map(|x| x * 0.995).chain([last]) {
            let counted =
                trajectories.iter().filter(|trajectory| self.spread == Spread::Median || !diverged(trajectory));
            let values = sorted(counted.map(|trajectory| value(trajectory, x)));
            let [low, middle, high] = if self.spread == Spread::Median {
                [0.25, 0.5, 0.75].map(|share| quantile(&values, share))
            } else {
                let middle = mean(values.iter().copied());
                let deviation = mean(values.iter().map(|value| (value - middle).powi(2))).sqrt();
                [middle - deviation, middle, middle + deviation]
            };
            series.points.push([x, middle]);
            series.band.push([x, low, high]);
        }
    }
}

/// For a goal with a ceiling: the path of each run's first repeat between the two metrics.
pub fn trade_off(problem: &Spec, runs: &[Run]) -> Option<Figure> {
    let goal = problem.goal();
    let capped = goal.ceiling?.metric;
    let path = |run: &Run| {
        let rows = run.trajectories.iter().take(1).flat_map(Trajectory::rows);
        let points = rows.map(|row| [row.metrics[goal.least], row.metrics[capped]]);
        Series::new(&run.name, colour(runs, run), style(run), points).headed()
    };
    let metrics = problem.metrics();
    let x = Axis::new(metrics[goal.least].label, metrics[goal.least].scale).including([0.0]);
    let y = Axis::new(metrics[capped].label, metrics[capped].scale);
    let title = format!("{} against {}", y.label, x.label.to_lowercase());
    Some(Figure::new(title, x, y).with(runs.iter().filter(|run| run.enabled).map(path)))
}

/// Spreads out the start, where a run that converges quickly has all of its curve.
pub fn with_log_clock(mut figure: Figure, budget: Option<u64>) -> Figure {
    figure.x = Axis::new(&figure.x.label, Scale::Log).including(budget.map(|budget| budget as f64));
    figure
}
