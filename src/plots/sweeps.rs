//! The figures of a sweep: a map over two knobs, or curves along one.

use crate::engine::sweep::{Grid, Outcome};
use crate::figure::{Axis, Figure, Mark, MarkKind, Raster, Scale, Series, Shading, Style, palette};
use crate::methods::Key;
use crate::methods::knobs::Range;

use crate::vector::{mean, median, sorted};
use std::sync::Arc;

pub fn knob_axis(key: Key, values: &[f64]) -> Axis {
    let is_log = !matches!(key.range, Range::UpTo(_) | Range::Switch) && values.iter().all(|&value| value > 0.0);
    Axis::new(key.label(), if is_log { Scale::Log } else { Scale::Linear })
}

/// Each cell that is not known yet takes the value of the nearest that is, within a few cells.
fn filled_in(values: &[f64], columns: usize) -> Vec<f64> {
    const REACH: isize = 4;
    let mut offsets: Vec<[isize; 2]> =
        (-REACH..=REACH).flat_map(|up| (-REACH..=REACH).map(move |across| [across, up])).collect();
    offsets.sort_by_key(|[across, up]| across * across + up * up);
    let nearest = |cell: usize| {
        offsets.iter().find_map(|&[across, up]| {
            let column = (cell % columns).checked_add_signed(across).filter(|&column| column < columns)?;
            values
                .get((cell / columns).checked_add_signed(up)? * columns + column)
                .copied()
                .filter(|value| !value.is_nan())
        })
    };
    (0..values.len()).map(|cell| nearest(cell).unwrap_or(f64::NAN)).collect()
}

/// One run of a sweep, and one of its metrics.
pub struct Swept<'a> {
    pub grid: &'a Grid,
    pub outcomes: &'a [Option<Outcome>],
    pub run: usize,
    pub metric: usize,
}

impl Swept<'_> {
    /// The repeats' final values, infinite where one diverged. `None` until all are in.
    fn finals(&self, setting: usize) -> Option<Vec<f64>> {
        let value =
            |outcome: &Outcome| if outcome.is_finished() { outcome.metrics[self.metric] } else { f64::INFINITY };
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
            _ => Some(self.map([0, 1])),
        }
    }

    /// The median over the repeats, at the best values of any other axes.
    pub fn map(&self, [x_axis, y_axis]: [usize; 2]) -> Figure {
        let (x_key, xs) = self.values(x_axis);
        let (y_key, ys) = self.values(y_axis);
        let mut values = vec![f64::NAN; xs.len() * ys.len()];
        for setting in self.grid.settings_of(self.run) {
            if let Some(finals) = self.finals(setting) {
                let point = self.grid.point(setting).values;
                let place = |among: &[f64], axis: usize| among.partition_point(|&value| value < point[axis].1);
                let cell = &mut values[place(&ys, y_axis) * xs.len() + place(&xs, x_axis)];
                *cell = cell.min(median(finals));
            }
        }
        let is_partial = values.iter().any(|value| value.is_nan());
        let values = filled_in(&values, xs.len());
        let metric = self.grid.experiment.setup.problem.metrics()[self.metric];
        let title = format!("{}: {}", self.grid.experiment.runs[self.run].name, metric.label);
        let title = if is_partial { format!("{title} (coarse so far)") } else { title };
        let mut figure = Figure::new(title, knob_axis(x_key, &xs), knob_axis(y_key, &ys));
        let raster = Raster::new(metric.label, xs, ys, values, Shading::Map(metric.scale));
        let crossed = raster.cells().filter(|cell| cell[2] == f64::INFINITY);
        let marks =
            crossed.map(|[x, y, _]| Mark { at: [x, y], kind: MarkKind::Diverged, text: String::new() }).collect();
        figure
            .series
            .push(Series { marks, ..Series::new("", palette::MUTED.toward(palette::GRID, 0.3), Style::Solid, []) });
        Figure { raster: Some(Arc::new(raster)), ..figure }
            .noting("The highest tenth of the cells share the darkest colour")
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
        let (key, xs) = self.values(axis);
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
                series.points.push([x, middle]);
                series.band.push([
                    x,
                    (middle - deviation).max(cut().fold(f64::INFINITY, f64::min)),
                    (middle + deviation).min(ceiling),
                ]);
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
