//! `zoba sweep`, `zoba merge` and `zoba study`.

use super::{Input, Output, Threads, console, run};
use crate::cancel::Cancel;
use crate::engine::Ending;
use crate::engine::sweep::Grid;
use crate::engine::{Session, Status, Task};
use crate::error::{Error, Result};
use crate::experiment::{Experiment, presets};
use crate::methods::Settings;
use crate::plots::sweeps::Swept;
use crate::store::sweep::{Journal, Shard, Stored};
use crate::store::{OutputFolder, figures};
use crate::text;
use parking_lot::Mutex;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct SweepOptions {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
    /// Run only the I-th of N equal parts, counted from 1
    #[arg(long, value_name = "I/N", default_value = "1/1")]
    shard: Shard,
}

#[derive(clap::Args)]
pub struct MergeOptions {
    /// The shards' folders
    #[arg(required = true, value_name = "DIR")]
    shards: Vec<PathBuf>,
    #[command(flatten)]
    output: Output,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Study {
    /// The full grid for all five methods at d = 25, 50 and 100, then ten fresh repeats of the best
    Grid,
    /// The appendix's study of ρ against b and ℓ
    Steps,
}

#[derive(clap::Args)]
pub struct StudyOptions {
    study: Study,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    threads: Threads,
}

impl SweepOptions {
    pub fn execute(&self) -> Result<()> {
        let experiment = self.input.experiment()?;
        let cancel = super::interrupt::cancel_on_interrupt();
        self.input
            .threads
            .install(|| sweep(experiment, &self.output.out, self.shard, self.output.force, &cancel).map(drop))
    }
}

impl MergeOptions {
    pub fn execute(&self) -> Result<()> {
        let merged = Stored::merge(&self.shards)?;
        let folder = OutputFolder::claim(&self.output.out)?;
        merged.create(&folder, self.output.force)?;
        finish(&merged, &folder)
    }
}

impl StudyOptions {
    pub fn execute(&self) -> Result<()> {
        let Output { out, force } = &self.output;
        let cancel = &super::interrupt::cancel_on_interrupt();
        self.threads.install(|| match self.study {
            Study::Grid => presets::GRID_SIZES.into_iter().try_for_each(|size| {
                console::say(format!("d = {size}"))?;
                let folder = out.join(size.to_string());
                let swept = sweep(presets::grid(size)?, &folder, Shard::WHOLE, *force, cancel)?;
                // The repeats follow from the sweep alone, so writing them again loses nothing.
                run::run(
                    Session::new(
                        swept.grid.best_experiment(&swept.outcomes, swept.grid.experiment.setup.problem.goal()),
                    ),
                    &[],
                    &folder.join("best"),
                    run::Earlier::Replace,
                    cancel,
                )
            }),
            Study::Steps => {
                let Stored { grid, outcomes, .. } = &sweep(presets::step_study()?, out, Shard::WHOLE, *force, cancel)?;
                let mut panels = (0..grid.experiment.runs.len())
                    .flat_map(|run| Swept { grid, outcomes, run, metric: 0 }.step_study());
                let folder = OutputFolder::claim(out)?;
                panels.try_for_each(|figure| figures::save_both(&figure, &folder, &figure.title))
            }
        })
    }
}

fn sweep(experiment: Experiment, folder: &Path, shard: Shard, overwrite: bool, cancel: &Cancel) -> Result<Stored> {
    // Bad input is refused before anything is written.
    Task::all(&experiment.setup)?;
    let grid = Grid::new(experiment)?;
    let folder = &OutputFolder::claim(folder)?;
    let mut stored = Stored::resume(folder, grid, shard, overwrite)?;
    let cells = stored.missing();
    let journal = Journal::open(folder)?;
    let bar = console::progress(cells.len() as u64, "runs");
    let outcomes = Mutex::new(&mut stored.outcomes);
    let first_failure = Mutex::new(None);
    let outcome = stored.grid.run(cells.into_iter(), 0, cancel, |cell, outcome, trajectory| {
        journal.append(cell, &outcome)?;
        if let Status::Failed(cause) = trajectory.status {
            first_failure.lock().get_or_insert(cause);
        }
        outcomes.lock()[cell] = Some(outcome);
        bar.inc(1);
        Ok(())
    });
    drop(bar);
    finish(&stored, folder)?;
    match (outcome, first_failure.into_inner()) {
        (Err(Error::Stopped), _) => Err(Error::Failed("interrupted; the same command goes on from here".into())),
        (Ok(()), Some(cause)) => {
            Err(Error::Failed(format!("some runs failed, and the same command tries them again. The first: {cause}")))
        }
        (outcome, _) => outcome.map(|()| stored),
    }
}

fn finish(stored: &Stored, folder: &OutputFolder) -> Result<()> {
    let Stored { grid, outcomes, shard } = stored;
    let goal = stored.goal();
    if goal != grid.experiment.setup.problem.goal() {
        console::note(
            "An earlier zoba ran this sweep without measuring `value`, so it is scored by f at each run's own z, which can mislead. Run it again with --force to score Ψ.",
        );
    }
    stored.write_results(folder, goal)?;
    if *shard != Shard::WHOLE || !stored.missing().is_empty() {
        return console::say(format!(
            "shard {shard}: {} runs in {}",
            outcomes.iter().flatten().count(),
            folder.path().display()
        ));
    }
    let mut rows = vec![["name", "runs", "diverged", "best mean score", "at"].map(String::from).to_vec()];
    for (index, run) in grid.experiment.runs.iter().enumerate() {
        let own: Vec<_> =
            grid.settings_of(index).filter_map(|setting| grid.outcomes_of(setting, outcomes)).flatten().collect();
        let mut row = vec![
            run.name.clone(),
            own.len().to_string(),
            own.iter().filter(|outcome| outcome.ending == Ending::Diverged).count().to_string(),
        ];
        let best = grid.best(index, outcomes, goal);
        row.extend(
            best.into_iter()
                .flat_map(|(setting, score)| [text::short(score), Settings::describe(grid.point(setting).values)]),
        );
        rows.push(row);
        let idle = own.iter().filter(|outcome| outcome.is_finished() && outcome.steps == 0).count();
        if idle > 0 {
            console::note(format!("{:?}: in {idle} runs one step costs more than the budget", run.name));
        }
    }
    console::table(&rows)
}
