//! The figures of a sweep: a map over two knobs, or curves along one.

use crate::engine::sweep::{Grid, Outcome};
use crate::experiment::RunSpec;
use crate::figure::{Axis, Figure, Mark, MarkKind, Raster, Scale, Series, Shading, Style, palette};
use crate::methods::Key;
use crate::methods::knobs::Range;
use crate::problems::metric::GAP;
use crate::problems::parameters;
use crate::sense::Sense;
use crate::vector::{mean, median, sorted};
use std::sync::Arc;

pub fn knob_axis(key: Key, values: &[f64]) -> Axis {
    let is_log = !matches!(key.range, Range::UpTo(_) | Range::Switch) && values.iter().all(|&value| value > 0.0);
    Axis::new(key.label(), if is_log { Scale::Log } else { Scale::Linear })
}

/// Each run's score at its best setting, against the first listed parameter. It is the median over any others.
pub fn along_parameter(grid: &Grid, outcomes: &[Option<Outcome>]) -> Option<Figure> {
    let problem = &grid.experiment.setup.problem;
    let ((name, values), goal) = (parameters::lists(problem).into_iter().next()?, problem.goal());
    let curve = |(place, run): (usize, &RunSpec)| {
        let cells = grid.outcomes_of(grid.best(place, outcomes, goal)?.0, outcomes)?;
        let score = |cells: &[&Outcome]| goal.sense.signed(median(cells.iter().map(|cell| cell.score(goal))));
        let mut points: Vec<_> = values
            .iter()
            .zip(cells.chunks(cells.len() / values.len()))
            .map(|(&value, cells)| [value, score(cells)])
            .collect();
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        Some(Series::new(&run.name, palette::distinct(place), Style::Solid, points))
    };
    let label = goal.label(&problem.metrics());
    let figure = Figure::new(format!("{label} at the end"), Axis::linear(&name), Axis::linear(&label));
    Some(figure.with(grid.experiment.runs.iter().enumerate().filter_map(curve)))
}

/// One run of a sweep, and one of its metrics.
pub struct Swept<'a> {
    pub grid: &'a Grid,
    pub outcomes: &'a [Option<Outcome>],
    pub run: usize,
    pub metric: usize,
}

impl Swept<'_> {
    fn sense(&self) -> Sense {
        self.grid.experiment.setup.problem.metrics()[self.metric].sense
    }

    /// The repeats' final values in the sign that is minimised, infinite where one diverged. `None` until all are in.
    fn finals(&self, setting: usize) -> Option<Vec<f64>> {
        let sense = self.sense();
        let value = |outcome: &Outcome| {
            if outcome.is_finished() { sense.signed(outcome.metrics[self.metric]) } else { f64::INFINITY }
        };
        Some(self.grid.outcomes_of(setting, self.outcomes)?.into_iter().map(value).collect())
    }

    fn values(&self, axis: usize) -> (Key, Vec<f64>) {
        let (key, values) = &self.grid.experiment.runs[self.run].axes[axis];
        let mut values = sorted(values.iter().copied());
        values.dedup();
        (*key, values)
    }

    /// A curve for one axis, a map of the first two for more, and nothing for none.
    pub fn overview(&self) -> Option<Figure> {
        match self.grid.experiment.runs[self.run].axes.len() {
            0 => None,
            1 => Some(self.profile(0, None, f64::INFINITY, |_| true)),
            _ => Some(self.map(None)),
        }
    }

    /// Of the first two axes: the median over the repeats, at the best values of any others. `start` is the metric
    /// before the first step, if that is known.
    pub fn map(&self, start: Option<f64>) -> Figure {
        let [(x_key, xs), (y_key, ys)] = [0, 1].map(|axis| self.values(axis));
        let mut values = vec![f64::NAN; xs.len() * ys.len()];
        for setting in self.grid.settings_of(self.run) {
            if let Some(finals) = self.finals(setting) {
                let point = self.grid.point(setting).values;
                let place = |among: &[f64], axis: usize| among.partition_point(|&value| value < point[axis].1);
                let cell = &mut values[place(&ys, 1) * xs.len() + place(&xs, 0)];
                *cell = cell.min(median(finals));
            }
        }
        let problem = &self.grid.experiment.setup.problem;
        let metric = problem.metrics()[self.metric];
        // A run on its way to diverging ends at any height, and would take the whole colour scale.
        let start = start.map(|start| metric.sense.signed(start)).or((metric.name == GAP.name).then_some(1.0));
        let ceiling =
            start.filter(|&start| problem.goal().trade_off().is_none() && values.iter().any(|&value| value <= start));
        let title = format!("{}: {}", self.grid.experiment.runs[self.run].name, metric.label);
        let figure = Figure::new(title, knob_axis(x_key, &xs), knob_axis(y_key, &ys));
        let raster =
            Raster::up_to(ceiling.unwrap_or(f64::MAX), metric.label, [xs, ys], values, Shading::Map(metric.scale))
                .shown_in(metric.sense);
        let cells =
            |is_such: fn(f64) -> bool| raster.cells().filter(move |cell| is_such(cell[2])).map(|[x, y, _]| [x, y]);
        let cross = |at| Mark { at, kind: MarkKind::Diverged, text: String::new() };
        let crosses = Series {
            marks: cells(f64::is_infinite).map(cross).collect(),
            ..Series::new("", palette::MUTED.toward(palette::GRID, 0.3), Style::Solid, [])
        };
        let waiting = Series::new("not run", palette::MUTED, Style::Dots(1.4), cells(f64::is_nan));
        let mut figure = figure.with([crosses]).with(Some(waiting).filter(|waiting| !waiting.points.is_empty()));
        figure.notes.extend(ceiling.map(|_| "Grey cells ended worse than they began".into()));
        Figure { raster: Some(Arc::new(raster)), ..figure }
            .noting("The worst tenth of the coloured cells share the darkest colour")
    }

    /// The mean and deviation against one axis: a curve for each value of `by`, among the settings
    /// that `keep` accepts. Values are cut at `ceiling`, which is where diverged repeats lie.
    pub fn profile(
        &self,
        axis: usize,
        by: Option<usize>,
        ceiling: f64,
        keep: impl Fn(&[(Key, f64)]) -> bool,
    ) -> Figure {
        let ((key, xs), sense) = (self.values(axis), self.sense());
        let groups: Vec<Option<(Key, f64)>> = by
            .map(|by| self.values(by))
            .map_or(vec![None], |(key, values)| values.into_iter().map(|value| Some((key, value))).collect());
        let run = &self.grid.experiment.runs[self.run];
        let curve = |(index, group): (usize, &Option<(Key, f64)>)| {
            let mut series = match group {
                Some((key, value)) => {
                    let colour = palette::ordered(index as f64 / (groups.len().max(2) - 1) as f64);
                    Series::new(format!("{} = {}", key.symbol, key.show(*value)), colour, Style::Solid, [])
                }
                None => Series::new(
                    &run.name,
                    palette::distinct(run.plan.initial.method.number().unwrap_or(self.run)),
                    Style::Solid,
                    [],
                ),
            };
            for setting in self.grid.settings_of(self.run) {
                let point = self.grid.point(setting).values;
                let Some(finals) =
                    self.finals(setting).filter(|_| keep(&point) && group.is_none_or(|group| point.contains(&group)))
                else {
                    continue;
                };
                let cut = || finals.iter().map(|value| value.min(ceiling));
                let x = point[axis].1;
                let middle = mean(cut());
                let deviation = mean(cut().map(|value| (value - middle).powi(2))).sqrt();
                let best = (middle - deviation).max(cut().fold(f64::INFINITY, f64::min));
                let [best, middle, worst] =
                    [best, middle, (middle + deviation).min(ceiling)].map(|value| sense.signed(value));
                series.points.push([x, middle]);
                series.band.push(sense.choose([x, best, worst], [x, worst, best]));
                if ceiling.is_infinite() && middle.is_infinite() {
                    series.marks.push(Mark { at: [x, middle], kind: MarkKind::Diverged, text: "diverged".into() });
                }
            }
            series.points.sort_by(|a, b| a[0].total_cmp(&b[0]));
            series.band.sort_by(|a, b| a[0].total_cmp(&b[0]));
            series
        };
        let metric = self.grid.experiment.setup.problem.metrics()[self.metric];
        let x = knob_axis(key, &xs).including(xs);
        let y = Axis::new(metric.label, metric.scale);
        let figure = Figure::new(format!("{}: {} at the end", run.name, metric.label), x, y)
            .with(groups.iter().enumerate().map(curve));
        match self.grid.repeats() {
            1 => figure,
            repeats => figure.noting(format!("Lines are means of {repeats} repeats, and bands span one deviation")),
        }
    }

    /// The appendix's figures from the `steps` study, whose axes are ρ, b and ℓ: for each b a curve
    /// for each ℓ, and the reverse.
    pub fn step_study(&self) -> Vec<Figure> {
        let panels = |(fixed, by): (usize, usize)| {
            let (key, values) = self.values(fixed);
            values.into_iter().map(move |value| {
                let title = format!("{}, {} = {value}", self.grid.experiment.runs[self.run].name, key.name);
                Figure { title, ..self.profile(0, Some(by), 1.0, |point| point[fixed].1 == value) }
            })
        };
        [(1, 2), (2, 1)].into_iter().flat_map(panels).collect()
    }
}
