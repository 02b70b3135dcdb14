//! A sweep's folder. Each cell is appended to a journal as it ends, so a killed sweep resumes, and
//! shards are merged by reading their journals.

use super::provenance::Provenance;
use super::results::EXPERIMENT;
use super::table::{self, CsvTable};
use super::{OutputFolder, figures, journal};
use crate::engine::Ending;
use crate::engine::sweep::{Grid, Outcome};
use crate::error::{Error, Result, bad_input, require};
use crate::methods::knobs::Group;
use crate::methods::{Key, Method, knobs};
use crate::plots::sweeps::Swept;
use crate::problems::{Fingerprints, Goal, Spec};
use crate::{files, limits};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

const FORMAT: u64 = 1;
pub const MANIFEST: &str = "sweep.json";
pub const JOURNAL: &str = "sweep.jsonl";
const TABLE: &str = "sweep.csv";
pub const BEST: &str = "best.toml";

/// The `index`-th of `count`, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    pub index: usize,
    pub count: usize,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 1, count: 1 };

    /// Dealt in turn, so that slow settings are spread over all shards.
    pub fn holds(self, cell: usize) -> bool {
        cell % self.count + 1 == self.index
    }

    pub(super) fn is_valid(self) -> bool {
        (1..=self.count).contains(&self.index) && self.count as u64 <= limits::SWEEP_CELLS
    }
}

impl std::str::FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parse = |(index, count): (&str, &str)| {
            Some(Self { index: index.trim().parse().ok()?, count: count.trim().parse().ok()? })
        };
        text.split_once('/')
            .and_then(parse)
            .filter(|shard| shard.is_valid())
            .ok_or_else(|| bad_input!("write I/N with I from 1 to N, such as 2/8"))
    }
}

impl std::fmt::Display for Shard {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{}/{}", self.index, self.count)
    }
}

#[derive(Serialize, Deserialize)]
struct Manifest {
    format: u64,
    shard: Shard,
    #[serde(flatten)]
    provenance: Provenance,
}

/// By cell. An earlier release measured fewer metrics.
pub fn by_cell(known: impl Iterator<Item = (u64, Outcome)>, grid: &Grid) -> Vec<Option<Outcome>> {
    let mut outcomes = vec![None; grid.cells()];
    let metrics = grid.experiment.setup.problem.metrics().len();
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

impl Stored {
    fn load(folder: &Path) -> Result<Self> {
        let path = folder.join(MANIFEST);
        require!(path.exists(), "{} is no sweep's folder: it has no {MANIFEST}", folder.display());
        let manifest: Manifest = serde_json::from_str(&files::read_text(&path)?)
            .map_err(|error| bad_input!("{}: {error}", path.display()))?;
        require!(manifest.format <= FORMAT, "{}: format {} needs a newer zoba", path.display(), manifest.format);
        require!(manifest.shard.is_valid(), "{}: there is no shard {}", path.display(), manifest.shard);
        let grid = Grid::new(manifest.provenance.load_experiment(&folder.join(EXPERIMENT), &[])?)?;
        let outcomes = by_cell(journal::read(&folder.join(JOURNAL))?, &grid);
        let fingerprints = manifest.provenance.fingerprints.or_present(&grid.experiment.setup.problem);
        Ok(Self { outcomes, grid, shard: manifest.shard, fingerprints, caution: None })
    }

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

    /// Why this is not the same sweep as another, wherever the files of each lie.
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

    /// The cells of this shard that have no outcome yet.
    pub fn missing(&self) -> Vec<usize> {
        (0..self.grid.cells()).filter(|&cell| self.shard.holds(cell) && self.outcomes[cell].is_none()).collect()
    }

    /// Joins shards, all of one sweep and each complete.
    pub fn merge(folders: &[PathBuf]) -> Result<Self> {
        let mut merged = Self::load(&folders[0])?;
        let mut homes: Vec<Option<&Path>> = vec![None; merged.shard.count];
        for folder in folders {
            let part = Self::load(folder)?;
            let here = folder.display();
            let first = folders[0].display();
            if let Some(difference) = merged.difference(&part) {
                return Err(bad_input!("{here} is foreign: it belongs to another sweep than {first}, as {difference}"));
            }
            merged.caution = merged.caution.or(merged.fingerprints.caution(&part.fingerprints));
            require!(
                part.shard.count == homes.len(),
                "{here} is foreign: it is shard {}, but {first} is one of {}",
                part.shard,
                homes.len()
            );
            if let Some(other) = homes[part.shard.index - 1].replace(folder) {
                return Err(bad_input!("shard {} is given twice: {} and {here}", part.shard, other.display()));
            }
            let missing = part.missing().len();
            require!(
                missing == 0,
                "shard {} in {here} is unfinished, with {missing} cells that failed or are still to run; run it again to resume",
                part.shard
            );
            // The shard from another machine may name files that are not here.
            if !merged.problem().paths().all(|(_, path)| path.exists()) {
                merged.grid = part.grid;
            }
            merged.outcomes.iter_mut().zip(part.outcomes).for_each(|(merged, part)| *merged = merged.take().or(part));
        }
        let count = homes.len();
        let absent: Vec<String> = (1..=count)
            .filter(|index| homes[index - 1].is_none())
            .map(|index| Shard { index, count }.to_string())
            .collect();
        require!(absent.is_empty(), "shard {} is missing", crate::text::excerpt(&absent.join(", "), 200));
        Ok(Self { shard: Shard::WHOLE, ..merged })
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
            [TABLE, BEST, MANIFEST].into_iter().try_for_each(|name| folder.remove(name))?;
        }
        journal::remove_unfinished(folder)?;
        folder.write(EXPERIMENT, experiment.as_bytes())?;
        let known = self
            .outcomes
            .iter()
            .enumerate()
            .filter_map(|(cell, outcome)| Some(journal::line(cell as u64, outcome.as_ref()?)));
        folder.write(JOURNAL, &known.collect::<Vec<_>>().concat())?;
        self.write_manifest(folder)
    }

    fn write_manifest(&self, folder: &OutputFolder) -> Result<()> {
        let provenance = Provenance::new(self.problem(), self.fingerprints.clone(), Some(folder.path()));
        let manifest = Manifest { format: FORMAT, shard: self.shard, provenance };
        folder.write(MANIFEST, &serde_json::to_vec(&manifest).expect("numbers and text always serialise"))
    }

    /// Takes up what the folder has of this very sweep, or starts it there.
    pub fn resume(folder: &OutputFolder, grid: Grid, shard: Shard, overwrite: bool) -> Result<Self> {
        let fingerprints = Fingerprints::of(&grid.experiment.setup.problem);
        let fresh = Self { outcomes: vec![None; grid.cells()], grid, shard, fingerprints, caution: None };
        if overwrite || !folder.path().join(MANIFEST).exists() {
            return fresh.create(folder, overwrite).map(|()| fresh);
        }
        folder.make_room([JOURNAL, TABLE, BEST, figures::FOLDER], true)?;
        let stored = Self::load(folder.path())?;
        let other_shard = (stored.shard != shard).then(|| format!("it is shard {}", stored.shard));
        if let Some(difference) = stored.difference(&fresh).or(other_shard) {
            return Err(bad_input!(
                "{} holds another sweep or shard, as {difference}; choose another --out, or add --force to overwrite it",
                folder.path().display()
            ));
        }
        let has_moved = stored.problem() != fresh.problem();
        let has_changed = has_moved || stored.fingerprints != fresh.fingerprints;
        let resumed =
            Self { outcomes: stored.outcomes, caution: stored.fingerprints.caution(&fresh.fingerprints), ..fresh };
        if has_moved {
            folder.write(EXPERIMENT, resumed.grid.experiment.to_toml(Some(folder.path())).as_bytes())?;
        }
        if has_changed {
            resumed.write_manifest(folder)?;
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
        let names = ["name", "method", "repeat"]
            .into_iter()
            .chain(keys.iter().map(|key| key.name))
            .chain(["status", "steps", "evals"]);
        let mut table = CsvTable::new(
            names.chain(experiment.setup.problem.metrics().iter().take(metrics).map(|metric| metric.name)),
        );
        for (cell, outcome) in self.outcomes.iter().enumerate() {
            let Some(outcome) = outcome else { continue };
            let point = self.grid.point(cell / repeats);
            let settings = point.plan.initial;
            // A shorthand has no one value while its levels differ, nor has a knob that calibration chooses.
            let applies = |key: Key| {
                let is_chosen = settings.calibrates() && !settings.is_given(key);
                settings.method.takes(key)
                    && !is_chosen
                    && (settings.levels_of(key).is_none() || settings.is_listed(key))
            };
            let mut row =
                vec![table::inert(&point.run.name), settings.method.name().into(), (cell % repeats).to_string()];
            row.extend(keys.iter().map(|&key| table::number(if applies(key) { settings.get(key) } else { f64::NAN })));
            row.extend([outcome.ending.name().into(), outcome.steps.to_string(), outcome.evals.to_string()]);
            row.extend(outcome.metrics.iter().take(metrics).copied().map(table::number));
            table.row(row);
        }
        table.into_bytes()
    }
}
