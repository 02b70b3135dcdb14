//! A sweep's folder, with its table, its best settings and its figures.

use super::provenance::Provenance;
use super::results::EXPERIMENT;
use super::shards::{Job, Shard};
use super::table::{self, CsvTable};
use super::{OutputFolder, figures, journal};
use crate::engine::Ending;
use crate::engine::sweep::{Grid, Outcome};
use crate::error::Result;
use crate::experiment::free_name;
use crate::files;
use crate::methods::knobs::Group;
use crate::methods::{Key, Method, knobs};
use crate::oracle::Variable;
use crate::plots::sweeps::{self, Swept};
use crate::problems::{Fingerprints, Goal, Spec, parameters};
use std::path::Path;

pub const MANIFEST: &str = "sweep.json";
pub const JOURNAL: &str = "sweep.jsonl";
const TABLE: &str = "sweep.csv";
const PARAMETER_FIGURE: &str = "parameter";
pub const BEST: &str = "best.toml";

/// A sweep of parameters is made to see how x moves, so its outcomes end with x.
fn answer_columns(problem: &Spec) -> Vec<String> {
    let dimensions = (!parameters::lists(problem).is_empty()).then(|| problem.dimensions().ok().flatten());
    let d = dimensions.flatten().map_or(0, |[_, d]| d as usize);
    (0..d).map(|index| problem.terms().coordinate(Variable::X, index, d)).collect()
}

/// By cell. An earlier release measured fewer metrics.
pub fn by_cell(known: impl Iterator<Item = (u64, Outcome)>, grid: &Grid) -> Vec<Option<Outcome>> {
    let mut outcomes = vec![None; grid.cells()];
    let problem = &grid.experiment.setup.problem;
    let metrics = problem.metrics().len() + answer_columns(problem).len();
    for (cell, outcome) in known.filter(|(_, outcome)| (1..=metrics).contains(&outcome.metrics.len())) {
        if let Some(place) = outcomes.get_mut(cell as usize) {
            *place = Some(outcome);
        }
    }
    outcomes
}

/// What a sweep's folder holds.
pub struct Stored {
    pub grid: Grid,
    pub shard: Shard,
    pub outcomes: Vec<Option<Outcome>>,
    fingerprints: Fingerprints,
    /// What the user should know of work that was taken up.
    pub caution: Option<String>,
}

impl Job for Stored {
    const MANIFEST: &str = MANIFEST;
    const JOURNAL: &str = JOURNAL;
    const KIND: &str = "sweep";
    type Description = Provenance;

    fn restore(
        folder: &Path,
        shard: Shard,
        provenance: Provenance,
        outcomes: impl Iterator<Item = (u64, Outcome)>,
    ) -> Result<Self> {
        let grid = Grid::new(provenance.load_experiment(&folder.join(EXPERIMENT), &[])?)?;
        let fingerprints = provenance.fingerprints.or_present(&grid.experiment.setup.problem);
        Ok(Self { outcomes: by_cell(outcomes, &grid), grid, shard, fingerprints, caution: None })
    }

    fn shard(&self) -> Shard {
        self.shard
    }

    fn missing(&self) -> Vec<usize> {
        (0..self.grid.cells()).filter(|&cell| self.shard.holds(cell) && self.outcomes[cell].is_none()).collect()
    }

    /// The files of each may lie anywhere.
    fn difference(&self, other: &Self) -> Option<String> {
        let mut moved = self.grid.experiment.clone();
        moved.setup.problem = self.problem().relocated(|key, _| other.problem().path(key).map(Path::to_owned));
        if moved.to_toml(None) != other.grid.experiment.to_toml(None) {
            return Some("their settings differ".into());
        }
        let are_alike =
            Fingerprints::are_alike([(self.problem(), &self.fingerprints), (other.problem(), &other.fingerprints)]);
        let change = self.fingerprints.change(&other.fingerprints, other.problem());
        change.or_else(|| (!are_alike).then(|| "their programs or files differ".into()))
    }

    fn absorb(&mut self, part: Self) {
        self.shard = Shard::WHOLE;
        self.caution = self.caution.take().or(self.fingerprints.caution(&part.fingerprints));
        // The shard from another machine may name files that are not here.
        if !self.problem().paths().all(|(_, path)| path.exists()) {
            self.grid = part.grid;
        }
        self.outcomes.iter_mut().zip(part.outcomes).for_each(|(merged, part)| *merged = merged.take().or(part));
    }
}

impl Stored {
    fn problem(&self) -> &Spec {
        &self.grid.experiment.setup.problem
    }

    /// The count of metrics that all its outcomes have. An earlier release measured fewer.
    fn metrics(&self) -> usize {
        let all = self.grid.experiment.setup.problem.metrics().len();
        self.outcomes.iter().flatten().map(|outcome| outcome.metrics.len()).fold(all, usize::min)
    }

    /// The problem's goal or, if the outcomes lack its metric, the first one, by which they were made to be scored.
    pub fn goal(&self) -> Goal {
        let goal = self.grid.experiment.setup.problem.goal();
        if goal.least < self.metrics() { goal } else { Goal::least(0) }
    }

    /// Writes the folder anew from what is in memory. The manifest comes last, and marks it as a sweep's.
    pub fn create(&self, folder: &OutputFolder, overwrite: bool) -> Result<()> {
        let experiment = self.grid.experiment.to_toml(Some(folder.path()));
        // A kill may have cut this very work short. The table comes last, so without it nothing is lost.
        let is_ours = files::read_text(&folder.path().join(EXPERIMENT)).is_ok_and(|text| text == experiment);
        folder.make_room([TABLE], overwrite)?;
        folder.make_room([EXPERIMENT, JOURNAL], overwrite || is_ours)?;
        folder.make_room([MANIFEST, BEST, figures::FOLDER], overwrite || is_ours && self.missing().is_empty())?;
        if let Ok(earlier) = Self::load(folder.path()) {
            for (run, spec) in earlier.grid.experiment.runs.iter().enumerate() {
                figures::remove_both(folder, &format!("{run}-{}", spec.name))?;
            }
            figures::remove_both(folder, PARAMETER_FIGURE)?;
            [TABLE, BEST, MANIFEST].into_iter().try_for_each(|name| folder.remove(name))?;
        }
        journal::remove_unfinished(folder)?;
        folder.write(EXPERIMENT, experiment.as_bytes())?;
        Self::write_journal(
            folder,
            self.outcomes.iter().enumerate().filter_map(|(cell, outcome)| Some((cell, outcome.as_ref()?))),
        )?;
        self.write_manifest(folder, self.provenance(folder))
    }

    fn provenance(&self, folder: &OutputFolder) -> Provenance {
        Provenance::new(self.problem(), self.fingerprints.clone(), Some(folder.path()))
    }

    /// Takes up what the folder has of this very sweep, or starts it there.
    pub fn resume(folder: &OutputFolder, grid: Grid, shard: Shard, overwrite: bool) -> Result<Self> {
        let fingerprints = Fingerprints::of(&grid.experiment.setup.problem);
        let fresh = Self { outcomes: vec![None; grid.cells()], grid, shard, fingerprints, caution: None };
        let Some(stored) = fresh.earlier_work(folder, overwrite)? else {
            return fresh.create(folder, overwrite).map(|()| fresh);
        };
        folder.make_room([JOURNAL, TABLE, BEST, figures::FOLDER], true)?;
        let has_moved = stored.problem() != fresh.problem();
        let has_changed = has_moved || stored.fingerprints != fresh.fingerprints;
        let resumed =
            Self { outcomes: stored.outcomes, caution: stored.fingerprints.caution(&fresh.fingerprints), ..fresh };
        if has_moved {
            folder.write(EXPERIMENT, resumed.grid.experiment.to_toml(Some(folder.path())).as_bytes())?;
        }
        if has_changed {
            resumed.write_manifest(folder, resumed.provenance(folder))?;
        }
        Ok(resumed)
    }

    /// The table and, for a whole sweep, the best settings and the figures.
    pub fn write_results(&self, folder: &OutputFolder, goal: Goal) -> Result<()> {
        if self.missing().is_empty() {
            if self.outcomes.iter().flatten().all(|outcome| outcome.ending != Ending::Failed) {
                journal::remove_unfinished(folder)?;
            }
            if self.shard == Shard::WHOLE {
                self.write_best(folder, goal)?;
            }
        }
        folder.write(TABLE, &self.table())
    }

    fn write_best(&self, folder: &OutputFolder, goal: Goal) -> Result<()> {
        let best = self.grid.best_experiment(&self.outcomes, goal);
        if !best.runs.is_empty() {
            folder.write(BEST, best.to_toml(Some(folder.path())).as_bytes())?;
        }
        if let Some(figure) = sweeps::along_parameter(&self.grid, &self.outcomes) {
            figures::save_both(&figure, folder, PARAMETER_FIGURE)?;
        }
        for (run, spec) in self.grid.experiment.runs.iter().enumerate() {
            if let Some(figure) =
                (Swept { grid: &self.grid, outcomes: &self.outcomes, run, metric: goal.least }).overview()
            {
                figures::save_both(&figure, folder, &format!("{run}-{}", spec.name))?;
            }
        }
        Ok(())
    }

    fn table(&self) -> Vec<u8> {
        let experiment = &self.grid.experiment;
        let repeats = self.grid.repeats();
        let metrics = self.metrics();
        let is_used = |key: &Key| {
            experiment.runs.iter().any(|run| {
                let usual = matches!(key.group, Group::Main | Group::More)
                    && *key != knobs::GAMMA_LOCK
                    && run.plan.initial.method.takes(key);
                usual
                    || run.axes.iter().any(|axis| axis.0 == *key)
                    || run.plan.initial.notable_entries().any(|entry| entry.0 == *key)
            })
        };
        let keys: Vec<Key> =
            Method::knobs_of(Method::known(&experiment.setup.methods)).into_iter().filter(is_used).collect();
        let mut names: Vec<String> = ["name", "method", "repeat"]
            .into_iter()
            .chain(keys.iter().map(|key| key.name))
            .chain(["status", "steps", "evals"])
            .chain(self.problem().metrics().iter().take(metrics).map(|metric| metric.name))
            .map(String::from)
            .collect();
        let answer = answer_columns(self.problem());
        for name in answer.iter().cloned().chain(self.grid.parameters(0).into_iter().map(|parameter| parameter.0)) {
            names.push(free_name(&table::inert(&name), |name| names.iter().any(|other| other == name)));
        }
        let mut table = CsvTable::new(names.iter().map(String::as_str));
        for (cell, outcome) in self.outcomes.iter().enumerate() {
            let Some(outcome) = outcome else { continue };
            let point = self.grid.point(cell / repeats);
            let settings = point.plan.initial;
            // A shorthand has no one value while its levels differ, nor has a knob that calibration chooses.
            let applies = |key: Key| {
                settings.method.takes(key)
                    && !settings.is_chosen(key)
                    && (settings.levels_of(key).is_none() || settings.is_listed(key))
            };
            let mut row = vec![
                table::inert(&point.run.name),
                settings.method.name().into(),
                (cell % experiment.setup.repeats).to_string(),
            ];
            row.extend(keys.iter().map(|&key| table::number(if applies(key) { settings.get(key) } else { f64::NAN })));
            row.extend([outcome.ending.name().into(), outcome.steps.to_string(), outcome.evals.to_string()]);
            row.extend(outcome.metrics.iter().take(metrics + answer.len()).copied().map(table::number));
            row.extend(self.grid.parameters(cell).into_iter().map(|(_, value)| table::number(value)));
            table.row(row);
        }
        table.into_bytes()
    }
}
