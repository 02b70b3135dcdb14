//! A benchmark's folder. Like a sweep's, it has a journal of the trials that have ended, so it resumes and merges.

use super::sweep::Shard;
use super::table::{self, CsvTable};
use super::{OutputFolder, figures, journal};
use crate::engine::bench::Answer;
use crate::engine::ledger::Outcome;
use crate::error::{Result, bad_input, require};
use crate::experiment::suite::Suite;
use crate::figure::page::Page;
use crate::plots::profiles::{self, Case};
use crate::problems::own::LEAST;
use crate::vector::median;
use crate::{door, files, text};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const FORMAT: u64 = 1;
pub const MANIFEST: &str = "bench.json";
pub const JOURNAL: &str = "bench.jsonl";
const TRIALS: &str = "bench.csv";
const TABLE: &str = "table.csv";

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Problem {
    name: String,
    p: u64,
    d: u64,
    least: Option<f64>,
}

/// All that the results need besides the journal. Cells are numbered by problem, then repeat, then run.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Manifest {
    format: u64,
    shard: Shard,
    /// Of all its experiments.
    checksum: String,
    runs: Vec<String>,
    repeats: usize,
    problems: Vec<Problem>,
}

pub struct Stored {
    manifest: Manifest,
    pub outcomes: BTreeMap<usize, Outcome>,
}

impl Stored {
    /// `home` is the folder of the file of problems.
    pub fn new(suite: &Suite, home: &Path, shard: Shard) -> Result<Self> {
        let problem = |(name, experiment): &(String, crate::experiment::Experiment)| {
            let [p, d] = experiment.setup.problem.dimensions()?.unwrap_or_default();
            Ok(Problem { name: name.clone(), p, d, least: experiment.setup.problem.optional(LEAST.key) })
        };
        let texts: String = suite.problems.iter().map(|(_, experiment)| experiment.to_toml(Some(home))).collect();
        let manifest = Manifest {
            format: FORMAT,
            shard,
            checksum: format!("{:032x}", door::digest(texts.as_bytes())),
            runs: suite.runs().iter().map(|run| run.name.clone()).collect(),
            repeats: suite.repeats(),
            problems: suite.problems.iter().map(problem).collect::<Result<_>>()?,
        };
        Ok(Self { manifest, outcomes: BTreeMap::new() })
    }

    fn load(folder: &Path) -> Result<Self> {
        let path = folder.join(MANIFEST);
        let manifest: Manifest = serde_json::from_str(&files::read_text(&path)?)
            .map_err(|error| bad_input!("{}: {error}", path.display()))?;
        require!(manifest.format <= FORMAT, "{}: format {} needs a newer zoba", path.display(), manifest.format);
        let cells = manifest.repeats.saturating_mul(manifest.runs.len()).saturating_mul(manifest.problems.len());
        require!(
            manifest.shard.is_valid() && (1..=crate::limits::SWEEP_CELLS).contains(&(cells as u64)),
            "{}: it is damaged",
            path.display()
        );
        let outcomes = journal::read(&folder.join(JOURNAL))?.map(|(cell, outcome)| (cell as usize, outcome));
        Ok(Self { outcomes: outcomes.filter(|(cell, _)| *cell < cells).collect(), manifest })
    }

    /// A cell's problem, repeat and run.
    pub fn place(&self, cell: usize) -> [usize; 3] {
        let (runs, repeats) = (self.manifest.runs.len(), self.manifest.repeats);
        [cell / runs / repeats, cell / runs % repeats, cell % runs]
    }

    /// The cells of its shard that have no outcome. All runs of one problem and seed belong to one shard.
    pub fn missing(&self) -> Vec<usize> {
        let Manifest { shard, runs, repeats, problems, .. } = &self.manifest;
        (0..runs.len() * repeats * problems.len())
            .filter(|cell| shard.holds(cell / runs.len()) && !self.outcomes.contains_key(cell))
            .collect()
    }

    pub fn is_whole(&self) -> bool {
        self.manifest.shard == Shard::WHOLE && self.missing().is_empty()
    }

    /// Writes the folder anew from what is in memory.
    pub fn create(&self, folder: &OutputFolder, overwrite: bool) -> Result<()> {
        folder.make_room([MANIFEST, JOURNAL, TRIALS, TABLE, figures::FOLDER], overwrite)?;
        [JOURNAL, TABLE, TRIALS].into_iter().try_for_each(|name| folder.remove(name))?;
        folder.write(MANIFEST, &serde_json::to_vec(&self.manifest).expect("numbers and text always serialise"))?;
        folder.write(
            JOURNAL,
            &self.outcomes.iter().flat_map(|(&cell, outcome)| journal::line(cell as u64, outcome)).collect::<Vec<_>>(),
        )
    }

    /// Takes up what the folder has of this very benchmark, or starts it there.
    pub fn resumed(self, folder: &OutputFolder, overwrite: bool) -> Result<Self> {
        if overwrite || !folder.path().join(MANIFEST).exists() {
            return self.create(folder, overwrite).map(|()| self);
        }
        let stored = Self::load(folder.path())?;
        require!(
            stored.manifest == self.manifest,
            "{} holds another benchmark or shard; choose another --out, or add --force to overwrite it",
            folder.path().display()
        );
        Ok(stored)
    }

    pub fn merge(folders: &[PathBuf]) -> Result<Self> {
        let mut merged = Self::load(&folders[0])?;
        let count = merged.manifest.shard.count;
        merged.manifest.shard = Shard::WHOLE;
        for folder in folders {
            let (mut part, here) = (Self::load(folder)?, folder.display());
            let shard = part.manifest.shard;
            require!(part.missing().is_empty(), "shard {shard} in {here} is unfinished; run it again to resume");
            part.manifest.shard = Shard::WHOLE;
            require!(
                part.manifest == merged.manifest && shard.count == count,
                "{here} is foreign: it belongs to another benchmark than {}",
                folders[0].display()
            );
            merged.outcomes.append(&mut part.outcomes);
        }
        match merged.missing().first() {
            Some(cell) => Err(bad_input!("shard {}/{count} is missing", cell / merged.manifest.runs.len() % count + 1)),
            None => Ok(merged),
        }
    }

    /// For each problem: its `least`, or else the lowest f of any sound answer.
    fn least_values(&self) -> Vec<f64> {
        let mut lowest = vec![f64::INFINITY; self.manifest.problems.len()];
        for (&cell, answer) in self.outcomes.iter().filter_map(|(cell, outcome)| Some((cell, Answer::of(outcome)?))) {
            let lowest = &mut lowest[self.place(cell)[0]];
            *lowest = answer.reached.map_or(*lowest, |_| lowest.min(answer.value));
        }
        self.manifest.problems.iter().zip(lowest).map(|(problem, lowest)| problem.least.unwrap_or(lowest)).collect()
    }

    pub fn lacks_least(&self) -> usize {
        self.manifest.problems.iter().filter(|problem| problem.least.is_none()).count()
    }

    /// Of a whole benchmark.
    fn cases(&self) -> Vec<Case> {
        let (least, outcomes) = (self.least_values(), Vec::from_iter(self.outcomes.values()));
        let case = |(number, outcomes): (usize, &[&Outcome])| {
            let place = number / self.manifest.repeats;
            let Problem { p, d, .. } = self.manifest.problems[place];
            Case {
                variables: p + d,
                costs: outcomes.iter().map(|outcome| Answer::of(outcome)?.cost(least[place])).collect(),
            }
        };
        outcomes.chunks(self.manifest.runs.len()).enumerate().map(case).collect()
    }

    /// Of a whole benchmark, with a row for each run under the titles.
    pub fn table(&self) -> Vec<Vec<String>> {
        let cases = self.cases();
        let row = |(run, name): (usize, &String)| {
            let costs: Vec<f64> = cases.iter().filter_map(|case| Some(case.costs[run]? as f64)).collect();
            let is_quickest = |case: &&Case| {
                case.costs[run].is_some() && case.costs[run] == case.costs.iter().flatten().copied().min()
            };
            let usual = if costs.is_empty() { String::new() } else { text::exact(median(costs.clone()).round()) };
            vec![
                name.clone(),
                costs.len().to_string(),
                cases.len().to_string(),
                cases.iter().filter(is_quickest).count().to_string(),
                usual,
            ]
        };
        let titles = ["name", "solved", "of", "quickest", "median_evals_to_solve"].map(String::from).into();
        [titles].into_iter().chain(self.manifest.runs.iter().enumerate().map(row)).collect()
    }

    fn trials(&self) -> Vec<u8> {
        let mut csv = CsvTable::new([
            "problem",
            "name",
            "repeat",
            "status",
            "evals",
            "solved",
            "evals_to_solve",
            "outer",
            "least",
            "violation",
            "z",
            "x",
        ]);
        let least = self.least_values();
        for (&cell, outcome) in &self.outcomes {
            let ([place, repeat, run], Some(answer)) = (self.place(cell), Answer::of(outcome)) else { continue };
            let (problem, cost) = (&self.manifest.problems[place], answer.cost(least[place]));
            let (z, x) = answer.place.split_at(answer.place.len().min(problem.p as usize));
            let list =
                |values: &[f64]| format!("[{}]", values.iter().copied().map(text::exact).collect::<Vec<_>>().join(" "));
            let names = [
                table::inert(&problem.name),
                table::inert(&self.manifest.runs[run]),
                repeat.to_string(),
                outcome.ending.name().into(),
            ];
            let counts = [
                outcome.evals.to_string(),
                cost.is_some().to_string(),
                cost.map_or(String::new(), |evals| evals.to_string()),
            ];
            csv.row(
                names
                    .into_iter()
                    .chain(counts)
                    .chain([answer.value, least[place], answer.violation].map(table::number))
                    .chain([z, x].map(list)),
            );
        }
        csv.into_bytes()
    }

    pub fn write_results(&self, folder: &OutputFolder) -> Result<()> {
        if self.is_whole() {
            let (names, cases, rows) = (&self.manifest.runs, self.cases(), self.table());
            for figure in [profiles::of_data(names, &cases), profiles::of_performance(names, &cases)] {
                figures::save_for_print(&Page::of(figure.clone()), folder, &figure.title)?;
            }
            let mut csv = CsvTable::new(rows[0].iter().map(String::as_str));
            rows[1..].iter().for_each(|row| csv.row(row.iter().map(|cell| table::inert(cell))));
            folder.write(TABLE, &csv.into_bytes())?;
        }
        folder.write(TRIALS, &self.trials())
    }
}
