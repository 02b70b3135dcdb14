//! A metric of several runs against evaluations, steps or seconds.

use crate::engine::{Row, Run, Status, Trajectory};
use crate::figure::page::{Page, Size};
use crate::figure::{Axis, Colour, Figure, Mark, MarkKind, Scale, Series, Style};
use crate::methods::{Origin, Settings};
use crate::problems::{Metric, Spec};
use crate::vector::{mean, quantile, sorted, spaced};

/// Points on a curve that sums up repeats.
const SUMMARY_POINTS: usize = 200;
/// A drag changes a knob at every step; marks are kept this share of the curve apart.
const MARK_SPACING: f64 = 0.015;

/// The baselines' colours are alike, so each has dashes of its own length.
const DASHES: [f32; 5] = [8.0, 3.5, 12.0, 5.5, 2.2];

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

impl Spread {
    /// What the curves and bands of these runs are, if they have repeats.
    pub fn note(self, runs: &[Run]) -> Option<String> {
        let repeats = runs.iter().map(|run| run.trajectories.len()).max().filter(|&repeats| repeats > 1)?;
        Some(match self {
            Self::Median => format!("Lines are medians of {repeats} repeats, and bands span the quartiles"),
            Self::Mean => {
                format!("Lines are means of {repeats} repeats without any that diverged, and bands span one deviation")
            }
        })
    }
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

pub fn style(run: &Run) -> Style {
    let method = run.plan.initial.method;
    match method.about().origin {
        Origin::Paper | Origin::Ours | Origin::Own => Style::Solid,
        Origin::PaperBaseline | Origin::OurBaseline => {
            Style::Dashed(DASHES[method.number().unwrap_or(0) % DASHES.len()])
        }
    }
}

/// A series for one of the runs, without points.
pub fn blank(run: &Run) -> Series {
    Series { owner: Some(run.id.0), ..Series::new(run.label(), run.shown_colour(), style(run), []) }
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
        let series = runs.iter().filter(|run| run.enabled).map(|run| self.series(run, run.shown_colour()));
        let sampling =
            self.metric.is_sampled.then(|| "Lines are measured on a few fixed images, and dots on all".into());
        Figure {
            notes: self.spread.note(runs).into_iter().chain(sampling).collect(),
            ..self.frame(series.collect(), budget)
        }
    }

    /// The axes for these series. One that blows up leaves by the top and does not flatten the rest.
    pub fn frame(&self, series: Vec<Series>, budget: u64) -> Figure {
        let x = Axis { resolution: f64::from(self.clock != Clock::Seconds), ..Axis::linear(self.clock.label()) }
            .including([0.0])
            .including((self.clock == Clock::Evals).then_some(budget as f64));
        let mut y = Axis::new(self.metric.label, self.metric.scale);
        let start =
            series.iter().filter_map(|series| series.points.first()).map(|point| point[1].abs()).fold(0.0, f64::max);
        let is_sound = |series: &&Series| !series.has_diverged();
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
        let mut series = Series { colour, is_named_at_end: true, ..blank(run) };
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
        // A change that no step has followed has done nothing yet.
        for (step, before, after) in run.plan.transitions().filter(|change| change.0 < leader.state.steps) {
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
        if self.metric.is_sampled && run.trajectories.iter().all(|trajectory| trajectory.full.is_some()) {
            let values = sorted(run.values(self.index));
            let value = if self.spread == Spread::Median { quantile(&values, 0.5) } else { mean(values) };
            let at = [self.clock.at_step(leader, leader.state.steps), value];
            // The last mark has its words written out, so this one comes first.
            marks.insert(0, Mark { at, kind: MarkKind::Head, text: String::new() });
        }
        let mut diverged: Vec<&Trajectory> =
            run.trajectories.iter().filter(|trajectory| matches!(trajectory.status, Status::Diverged(_))).collect();
        // The last mark is written out, and it is the first divergence that the sidebar names.
        diverged.sort_by_key(|trajectory| std::cmp::Reverse(trajectory.state.steps));
        let first = if diverged.len() > 1 { "first " } else { "" };
        marks.extend(diverged.iter().map(|trajectory| Mark {
            at: [self.clock.at_step(trajectory, trajectory.state.steps), self.metric.sense.signed(f64::INFINITY)],
            kind: MarkKind::Diverged,
            text: format!("{first}diverged at step {}", trajectory.state.steps),
        }));
        if run.trajectories.len() > 1 && run.diverged() > 0 {
            series.name += &format!(" ({} of {} diverged)", run.diverged(), run.trajectories.len());
        }
        Series { marks, ..series }
    }

    pub fn points(&self, trajectory: &Trajectory) -> Vec<[f64; 2]> {
        let point = |row: Row| [self.clock.of(row), row.metrics[self.index]];
        if self.metric.is_sampled {
            return trajectory.trace.rows().map(point).collect();
        }
        trajectory.rows().filter(|row| self.is_in(row)).map(point).collect()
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
            true if diverged(trajectory) => f64::NAN,
            true if !self.metric.is_sampled => trajectory.metric(self.index),
            _ => {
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
            let values: Vec<f64> = counted.map(|trajectory| value(trajectory, x)).collect();
            let [low, middle, high] = if self.spread == Spread::Median {
                self.metric.quartiles(values)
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

/// For a goal with a trade-off: the path of each run's first repeat between the two metrics.
pub fn trade_off(problem: &Spec, runs: &[Run]) -> Option<Figure> {
    let [paid, capped] = problem.goal().trade_off()?;
    let path = |run: &Run| {
        let rows = run.trajectories.iter().take(1).flat_map(Trajectory::rows);
        let points = rows.map(|row| [row.metrics[paid], row.metrics[capped]]);
        Series { points: points.collect(), ..blank(run) }.headed()
    };
    let metrics = problem.metrics();
    let x = Axis::new(metrics[paid].label, metrics[paid].scale).including([0.0]);
    let y = Axis::new(metrics[capped].label, metrics[capped].scale);
    let title = format!("{} against {}", y.label, x.label.to_lowercase());
    Some(Figure::new(title, x, y).with(runs.iter().filter(|run| run.enabled).map(path)))
}

/// Spreads out the start, where a run that converges quickly has all of its curve.
pub fn with_log_clock(mut figure: Figure, budget: Option<u64>) -> Figure {
    let log = Axis { resolution: figure.x.resolution, ..Axis::log(&figure.x.label) };
    figure.x = log.including(budget.map(|budget| budget as f64));
    figure
}

/// The chosen metrics with their places, the score first.
pub fn plotted(problem: &Spec, is_chosen: impl Fn(&Metric) -> bool) -> Vec<(usize, Metric)> {
    let goal = problem.goal();
    let mut plotted: Vec<_> =
        problem.metrics().into_iter().enumerate().filter(|(_, metric)| is_chosen(metric)).collect();
    plotted
        .sort_by_key(|&(index, metric)| goal.ceiling.is_none() && index != goal.least && metric.scale != Scale::Share);
    plotted
}

/// The paper's figure: each metric against evaluations above, and against seconds below.
pub fn overview(metrics: &[(usize, Metric)], spread: Spread, draw: impl Fn(Curves) -> Figure) -> Page {
    let row = |clock| metrics.iter().map(move |&(index, metric)| Curves { metric, index, clock, spread });
    let columns = if metrics.len() == 1 { 2 } else { metrics.len().max(1) };
    Page { panels: row(Clock::Evals).chain(row(Clock::Seconds)).map(draw).collect(), columns, size: Size::TwoColumns }
}

/// The raw curve, faint, and then its mean over a window about each point. `share` is the window's share of the
/// points. On a logarithmic axis it is the geometric mean. The window shrinks at the ends, so that they stay true.
pub fn smoothed(series: Series, share: f64, scale: Scale) -> [Series; 2] {
    let axis = Axis::new("", scale);
    let heights: Vec<f64> = series.points.iter().map(|point| axis.project(point[1])).collect();
    let mut sums = vec![0.0];
    let mut gaps = vec![0_usize];
    for (index, height) in heights.iter().enumerate() {
        sums.push(sums[index] + if height.is_finite() { *height } else { 0.0 });
        gaps.push(gaps[index] + usize::from(!height.is_finite()));
    }
    let point = |(index, &[x, raw]): (usize, &[f64; 2])| {
        let reach = ((share * heights.len() as f64 / 2.0) as usize).min(index).min(heights.len() - 1 - index);
        let [from, to] = [index - reach, index + reach + 1];
        let is_whole = reach > 0 && gaps[to] == gaps[from];
        [x, if is_whole { axis.unproject((sums[to] - sums[from]) / (to - from) as f64) } else { raw }]
    };
    let points = series.points.iter().enumerate().map(point).collect();
    let raw =
        Series { name: String::new(), style: Style::Faint, band: Vec::new(), marks: Vec::new(), ..series.clone() };
    [raw, Series { points, ..series }]
}
