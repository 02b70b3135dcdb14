//! The runs as a table, for the window and for export.

use crate::engine::judge::Finding;
use crate::engine::{Run, RunId};
use crate::experiment::Setup;
use crate::methods::Settings;
use crate::problems::Metric;
use crate::text;

pub enum Cell {
    Text(String),
    Count(u64),
    /// The lower quartile, the median and the upper quartile, which agree without repeats.
    Measure([f64; 3]),
    /// Infinite if the level was not reached.
    Cost(f64),
}

pub struct Column {
    /// In files.
    pub name: &'static str,
    pub help: &'static str,
    pub metric: Option<Metric>,
}

pub struct Table {
    pub columns: Vec<Column>,
    pub rows: Vec<(RunId, Vec<Cell>)>,
    pub repeats: usize,
}

/// A metric's place, and the value to which it should fall.
#[derive(Clone, Copy)]
pub struct Level {
    pub metric: usize,
    pub value: f64,
}

impl Cell {
    /// What it sorts by. Text sorts by itself.
    pub fn number(&self) -> f64 {
        match *self {
            Self::Text(_) => 0.0,
            Self::Count(count) => count as f64,
            Self::Measure([_, value, _]) | Self::Cost(value) => value,
        }
    }

    pub fn text(&self, column: &Column) -> String {
        match self {
            Self::Text(text) => text.clone(),
            Self::Count(count) => text::grouped(*count),
            Self::Measure([_, median, _]) => column.show(*median),
            Self::Cost(cost) if !cost.is_finite() => "not reached".into(),
            Self::Cost(cost) if *cost >= 100.0 => text::grouped(*cost as u64),
            Self::Cost(cost) => text::short(*cost),
        }
    }
}

impl Level {
    /// It is 0.1 on a built-in problem. The user's own metrics may have any size and sign, so there it is a tenth of the way
    /// from the best run back to the start.
    pub fn usual(runs: &[Run], setup: &Setup, metric: usize) -> Self {
        const SHARE: f64 = 0.1;
        let shown = || runs.iter().filter(|run| run.enabled);
        let start =
            shown().find_map(|run| run.trajectories.first()?.rows().next()).map_or(f64::NAN, |row| row.metrics[metric]);
        let sense = setup.problem.metrics()[metric].sense;
        let best = shown().map(|run| sense.signed(run.median(metric, sense))).fold(f64::NAN, f64::min);
        let fall = sense.signed(start) - best;
        if !(setup.problem.kind.is_own && fall.is_normal() && fall > 0.0) {
            return Self { metric, value: SHARE };
        }
        let value = sense.signed(best + SHARE * fall);
        let digits = 3 + (value.abs() / fall).log10().max(0.0) as usize;
        Self { metric, value: text::rounded(value, digits) }
    }
}

impl Column {
    pub fn label(&self) -> &'static str {
        self.metric.map_or(self.name, |metric| metric.label)
    }

    pub fn show(&self, value: f64) -> String {
        self.metric.map_or_else(|| text::short(value), |metric| metric.show(value))
    }
}

/// What a reader must know to take a run's figures rightly. `clock` is where the other runs stand.
pub fn caveats(run: &Run, setup: &Setup, clock: u64) -> Vec<String> {
    let of_repeats = |count: usize, what: &str| match run.trajectories.len() {
        1 => what.to_owned(),
        repeats => format!("{count} of {repeats} {what}"),
    };
    let runaways = run.runaways(setup.problem.goal());
    let changes = run.plan.changes.iter().filter(|change| change.0 < run.steps()).count();
    let caveats = [
        (run.is_behind(clock), format!("only to {} evaluations", text::grouped(run.evals()))),
        (run.is_stale(), "from earlier knobs".into()),
        (run.diverged() > 0, of_repeats(run.diverged(), "diverged")),
        (runaways > 0, of_repeats(runaways, "ran away")),
        (run.failed() > 0, of_repeats(run.failed(), "failed")),
        (changes > 0, "knobs changed mid-run".into()),
    ];
    caveats.into_iter().filter(|caveat| caveat.0).map(|caveat| caveat.1).collect()
}

/// Those in which a run differs from the others of its method or, if it is the only one, from the other runs.
fn differences(run: &Run, runs: &[&Run]) -> String {
    let own = run.used_settings();
    let all = || runs.iter().map(|other| other.used_settings());
    let alike: Vec<Settings> = all().filter(|other| other.method == own.method).collect();
    let others = if alike.len() > 1 { alike } else { all().collect() };
    let differs = |&(key, value): &_| {
        runs.len() == 1 || others.iter().any(|other| !other.entries().any(|entry| entry == (key, value)))
    };
    Settings::describe(own.notable_entries().filter(differs))
}

impl Table {
    /// One column's cells as they are shown, with their numbers in one format. Quartiles follow in brackets.
    pub fn texts(&self, place: usize) -> Vec<String> {
        let column = &self.columns[place];
        let cells = || self.rows.iter().map(|(_, cells)| &cells[place]);
        let three = |cell: &Cell| if let Cell::Measure(three) = cell { *three } else { [cell.number(); 3] };
        let numbers: Vec<f64> = cells().flat_map(three).collect();
        let are_counts = numbers.iter().all(|number| number.fract() == 0.0 || !number.is_finite());
        let shown = column.metric.map_or_else(|| text::column(&numbers), |metric| metric.show_all(&numbers));
        let of_cell = |(cell, [low, middle, high]): (&Cell, &[String; 3])| match cell {
            Cell::Measure(_) if self.repeats > 1 => format!("{middle} ({low} to {high})"),
            Cell::Measure(_) => middle.clone(),
            Cell::Cost(cost) if cost.is_finite() && !are_counts => middle.clone(),
            _ => cell.text(column),
        };
        cells().zip(shown.as_chunks().0).map(of_cell).collect()
    }

    /// Of the shown runs.
    pub fn new(runs: &[Run], setup: &Setup, clock: u64, level: Level, is_chosen: impl Fn(&Metric) -> bool) -> Self {
        let shown: Vec<&Run> = runs.iter().filter(|run| run.enabled).collect();
        let metrics = super::curves::plotted(&setup.problem, is_chosen);
        let level_sense = setup.problem.metrics()[level.metric].sense;
        let has_verdicts = setup.problem.kind.is_own;
        let column = |name, help| Column { name, help, metric: None };
        let mut columns = vec![column("Run", "Its name."), column("Steps", "How often x has moved.")];
        columns.extend(
            metrics.iter().map(|&(_, metric)| Column { metric: Some(metric), ..column(metric.name, metric.help) }),
        );
        columns.push(column("Evals to level", "The evaluations by which the metric had first reached the level."));
        columns.push(column("Seconds to level", "The time that the method's own steps took until then."));
        columns.extend(has_verdicts.then(|| column("Verdict", "Whether the answer can be trusted.")));
        columns.push(column("Note", "Why these figures may not be what they seem."));
        columns.push(column("Settings", "Those of its last step, where they differ between the runs."));
        let row = |run: &&Run| {
            let measure = |&(index, metric): &(usize, Metric)| {
                let [low, _, high] = metric.quartiles(run.values(index));
                Cell::Measure([low, run.median(index, metric.sense), high])
            };
            let mut cells = vec![Cell::Text(run.name.clone()), Cell::Count(run.steps())];
            cells.extend(metrics.iter().map(measure));
            cells.extend(run.reach(level.metric, level_sense, level.value).map(Cell::Cost));
            cells.extend(has_verdicts.then(|| Cell::Text(run.finding().map_or("", Finding::name).into())));
            cells.extend([caveats(run, setup, clock).join("; "), differences(run, &shown)].map(Cell::Text));
            (run.id, cells)
        };
        Self { rows: shown.iter().map(row).collect(), columns, repeats: setup.repeats }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{experiment, finished};

    #[test]
    fn there_is_a_level_before_the_runs_have_started() {
        let session = crate::engine::Session::new(experiment("problem.kind = 'quadratic'"));
        assert_eq!(Level::usual(&session.runs, &session.setup, 0).value, 0.1);
    }

    #[test]
    fn the_usual_level_lies_between_the_start_and_the_best_whatever_their_size() {
        for offset in [0.0, -50.0, 1e6] {
            let session = finished(experiment(&format!(
                "[problem]\nkind = 'formula'\nouter = '(z - 2)^2 + ({offset})'\ninner = '(z - x)^2'\nx0 = 0\n[[run]]\nmethod = 'auto'"
            )));
            let level = Level::usual(&session.runs, &session.setup, session.setup.problem.goal().least);
            assert!((level.value - (offset + 0.4)).abs() < 0.01, "{offset}: {}", level.value);
        }
    }
}
