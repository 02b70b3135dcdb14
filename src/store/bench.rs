//! A benchmark's folder, with its tables and profiles.

use super::shards::{Job, Shard};
use super::table::{self, CsvTable};
use super::{OutputFolder, figures};
use crate::engine::bench::{self, Answer};
use crate::engine::ledger::Outcome;
use crate::error::{Result, require};
use crate::experiment::suite::Suite;
use crate::figure::page::Page;
use crate::plots::profiles::{self, Case};
use crate::problems::{Fingerprints, own};
use crate::sense::Sense;
use crate::vector::median;
use crate::{calls, text};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::Path;

pub const MANIFEST: &str = "bench.json";
pub const JOURNAL: &str = "bench.jsonl";
const TRIALS: &str = "bench.csv";
const TABLE: &str = "table.csv";

#[derive(Clone, Serialize, Deserialize)]
struct Problem {
    name: String,
    p: u64,
    d: u64,
    /// In the sign that is minimised, as the answers are.
    least: Option<f64>,
    #[serde(default)]
    sense: Sense,
    #[serde(default, skip_serializing_if = "Fingerprints::is_empty")]
    files: Fingerprints,
}

/// All that the results need besides the journal. Cells are numbered by problem, then repeat, then run.
#[derive(Clone, Serialize, Deserialize)]
pub struct Manifest {
    /// Of all its experiments.
    checksum: String,
    runs: Vec<String>,
    repeats: usize,
    problems: Vec<Problem>,
}

pub struct Stored {
    shard: Shard,
    manifest: Manifest,
    pub outcomes: BTreeMap<usize, Outcome>,
}

impl Job for Stored {
    const MANIFEST: &str = MANIFEST;
    const JOURNAL: &str = JOURNAL;
    const KIND: &str = "benchmark";
    type Description = Manifest;

    fn restore(
        folder: &Path,
        shard: Shard,
        manifest: Manifest,
        outcomes: impl Iterator<Item = (u64, Outcome)>,
    ) -> Result<Self> {
        let cells = manifest.repeats.saturating_mul(manifest.runs.len()).saturating_mul(manifest.problems.len()) as u64;
        require!(
            (1..=crate::limits::SWEEP_CELLS).contains(&cells),
            "{}: it is damaged",
            folder.join(MANIFEST).display()
        );
        let outcomes = outcomes.filter(|(cell, _)| *cell < cells).map(|(cell, outcome)| (cell as usize, outcome));
        Ok(Self { shard, manifest, outcomes: outcomes.collect() })
    }

    fn shard(&self) -> Shard {
        self.shard
    }

    /// All runs of one problem and seed belong to one shard.
    fn missing(&self) -> Vec<usize> {
        let Manifest { runs, repeats, problems, .. } = &self.manifest;
        (0..runs.len() * repeats * problems.len())
            .filter(|cell| self.shard.holds(cell / runs.len()) && !self.outcomes.contains_key(cell))
            .collect()
    }

    fn difference(&self, other: &Self) -> Option<String> {
        let [own, others] = [self, other].map(|stored| &stored.manifest);
        let edited =
            own.problems.iter().zip(&others.problems).find(|(own, other)| own.files.caution(&other.files).is_some());
        let edited = edited.map(|(problem, _)| format!("the program of [{}] has changed", problem.name));
        let names =
            |manifest: &Manifest| manifest.problems.iter().map(|problem| problem.name.clone()).collect::<Vec<_>>();
        let is_other = own.checksum != others.checksum || names(own) != names(others);
        is_other.then(|| "their problems or runs differ".into()).or(edited)
    }

    fn absorb(&mut self, mut part: Self) {
        self.shard = Shard::WHOLE;
        self.outcomes.append(&mut part.outcomes);
    }
}

impl Stored {
    /// `home` is the folder of the file of problems.
    pub fn new(suite: &Suite, home: &Path, shard: Shard) -> Result<Self> {
        let problem = |(name, experiment): &(String, crate::experiment::Experiment)| {
            let problem = &experiment.setup.problem;
            let [p, d] = problem.dimensions()?.unwrap_or_default();
            let least = bench::gap_of(problem).map(|_| 0.0).or(own::least(problem));
            Ok(Problem {
                name: name.clone(),
                p,
                d,
                least,
                sense: problem.terms().outer,
                files: Fingerprints::of(problem),
            })
        };
        let texts: String = suite.problems.iter().map(|(_, experiment)| experiment.to_toml(Some(home))).collect();
        let manifest = Manifest {
            checksum: format!("{:032x}", calls::digest(texts.as_bytes())),
            runs: suite.runs().iter().map(|run| run.name.clone()).collect(),
            repeats: suite.repeats(),
            problems: suite.problems.iter().map(problem).collect::<Result<_>>()?,
        };
        Ok(Self { shard, manifest, outcomes: BTreeMap::new() })
    }

    /// A cell's problem, repeat and run.
    pub fn place(&self, cell: usize) -> [usize; 3] {
        let (runs, repeats) = (self.manifest.runs.len(), self.manifest.repeats);
        [cell / runs / repeats, cell / runs % repeats, cell % runs]
    }

    pub fn is_whole(&self) -> bool {
        self.shard == Shard::WHOLE && self.missing().is_empty()
    }

    /// Writes the folder anew from what is in memory.
    pub fn create(&self, folder: &OutputFolder, overwrite: bool) -> Result<()> {
        folder.make_room([MANIFEST, JOURNAL, TRIALS, TABLE, figures::FOLDER], overwrite)?;
        [JOURNAL, TABLE, TRIALS].into_iter().try_for_each(|name| folder.remove(name))?;
        self.write_manifest(folder, self.manifest.clone())?;
        Self::write_journal(folder, self.outcomes.iter().map(|(&cell, outcome)| (cell, outcome)))
    }

    /// Takes up what the folder has of this very benchmark, or starts it there.
    pub fn resumed(self, folder: &OutputFolder, overwrite: bool) -> Result<Self> {
        self.earlier_work(folder, overwrite)?.map_or_else(|| self.create(folder, overwrite).map(|()| self), Ok)
    }

    fn answer(&self, cell: usize) -> Option<Answer> {
        let Problem { p, d, .. } = self.manifest.problems[self.place(cell)[0]];
        Answer::of(self.outcomes.get(&cell)?, (p + d) as usize)
    }

    /// For each problem: its `least`, or else the lowest f of any sound answer. Then the highest f that solves it.
    fn standards(&self) -> Vec<[f64; 2]> {
        let mut found = vec![[f64::INFINITY, f64::NAN]; self.manifest.problems.len()];
        for (cell, answer) in self.outcomes.keys().filter_map(|&cell| Some((cell, self.answer(cell)?))) {
            let [lowest, start] = &mut found[self.place(cell)[0]];
            *lowest = answer.reached.map_or(*lowest, |_| lowest.min(answer.value));
            *start = start.max(answer.start);
        }
        let standard = |(problem, [lowest, start]): (&Problem, [f64; 2])| {
            let least = problem.least.unwrap_or(lowest);
            [least, bench::bar(least, start)]
        };
        self.manifest.problems.iter().zip(found).map(standard).collect()
    }

    /// The runs that came to an end, but whose answers had too few calls left for their test.
    pub fn untested(&self) -> usize {
        let is_untested = |cell: usize| self.answer(cell).is_some_and(|answer| answer.violation.is_nan());
        self.outcomes.iter().filter(|(cell, outcome)| outcome.is_finished() && is_untested(**cell)).count()
    }

    pub fn lacks_least(&self) -> usize {
        self.manifest.problems.iter().filter(|problem| problem.least.is_none()).count()
    }

    /// Of a whole benchmark.
    fn cases(&self) -> Vec<Case> {
        let (standards, cells) = (self.standards(), Vec::from_iter(self.outcomes.keys().copied()));
        let case = |(number, cells): (usize, &[usize])| {
            let place = number / self.manifest.repeats;
            let Problem { p, d, .. } = self.manifest.problems[place];
            Case {
                variables: p + d,
                costs: cells.iter().map(|&cell| self.answer(cell)?.cost(standards[place][1])).collect(),
            }
        };
        cells.chunks(self.manifest.runs.len()).enumerate().map(case).collect()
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
            "calls",
        ]);
        let standards = self.standards();
        for (&cell, outcome) in &self.outcomes {
            let ([place, repeat, run], Some(answer)) = (self.place(cell), self.answer(cell)) else { continue };
            let (problem, [least, bar]) = (&self.manifest.problems[place], standards[place]);
            let cost = answer.cost(bar);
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
                    .chain([answer.value, least].map(|value| table::number(problem.sense.signed(value))))
                    .chain([table::number(answer.violation)])
                    .chain([z, x].map(list))
                    .chain([answer.calls.map_or(String::new(), |calls| calls.to_string())]),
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
