//! `zoba sweep`, `zoba merge` and `zoba study`.

use super::flags;
use super::{Input, Output, Threads, compare, console, run, summary};
use crate::cancel::Cancel;
use crate::engine::Ending;
use crate::engine::sweep::Grid;
use crate::engine::{Session, Status, Task};
use crate::error::{Error, Result, require};
use crate::experiment::presets;
use crate::methods::Settings;
use crate::plots::sweeps::Swept;
use crate::store::journal::Journal;
use crate::store::shards::{Job, Shard};
use crate::store::sweep::{JOURNAL, Stored};
use crate::store::{OutputFolder, bench, calls, figures};
use crate::text;
use parking_lot::Mutex;
use std::path::PathBuf;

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
    #[arg(required = true, value_name = "DIR", value_parser = flags::path())]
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
    pub fn execute(&self, cancel: &Cancel) -> Result<()> {
        if let Some(variants) = self.input.variants()? {
            require!(self.shard == Shard::WHOLE, "--shard does not divide lists of `model` or `epsilon`");
            return self.input.threads.install(|| compare::execute(&self.input, &variants, &self.output, cancel));
        }
        let experiment = self.input.experiment()?;
        self.output.spare(&self.input.source)?;
        let grid = Grid::new(experiment)?;
        let job = |folder: &OutputFolder| sweep(grid, folder, self.shard, &self.output, cancel).map(drop);
        self.input.threads.install(|| run::in_folder(&self.output.out, job))
    }
}

impl MergeOptions {
    pub fn execute(&self) -> Result<()> {
        if self.shards[0].join(bench::MANIFEST).exists() {
            let (merged, folder) = (bench::Stored::merge(&self.shards)?, OutputFolder::claim(&self.output.out)?);
            merged.create(&folder, self.output.force)?;
            return super::bench::finish(&merged, &folder);
        }
        let merged = Stored::merge(&self.shards)?;
        merged.caution.iter().for_each(|caution| console::note(format!("Warning: {caution}")));
        let folder = OutputFolder::claim(&self.output.out)?;
        merged.create(&folder, self.output.force)?;
        finish(&merged, &folder)
    }
}

impl StudyOptions {
    pub fn execute(&self, cancel: &Cancel) -> Result<()> {
        let output = &self.output;
        let root = OutputFolder::claim(&output.out)?;
        self.threads.install(|| match self.study {
            Study::Grid => presets::GRID_SIZES.into_iter().try_for_each(|size| {
                console::say(format!("d = {size}"))?;
                let folder = OutputFolder::claim(&root.place(size.to_string())?)?;
                let Stored { grid, outcomes, .. } =
                    sweep(Grid::new(presets::grid(size)?)?, &folder, Shard::WHOLE, output, cancel)?;
                let best = Session::new(grid.best_experiment(&outcomes, grid.experiment.setup.problem.goal()));
                // The repeats follow from the sweep alone, so writing them again loses nothing.
                run::run(best, &[], &folder.place("best")?, run::Earlier::TakeUp, &output.saving, cancel).map(drop)
            }),
            Study::Steps => {
                let Stored { grid, outcomes, .. } =
                    &sweep(Grid::new(presets::step_study()?)?, &root, Shard::WHOLE, output, cancel)?;
                let mut panels = (0..grid.experiment.runs.len())
                    .flat_map(|run| Swept { grid, outcomes, run, metric: 0 }.step_study());
                panels.try_for_each(|figure| figures::save_both(&figure, &root, &figure.title))
            }
        })
    }
}

fn sweep(grid: Grid, folder: &OutputFolder, shard: Shard, output: &Output, cancel: &Cancel) -> Result<Stored> {
    let setup = grid.experiment.setup.clone();
    if output.force {
        run::forget_calls(folder, &setup)?;
    }
    output.saving.keep_calls(folder, &setup, u64::MAX)?;
    // Bad input is refused before any result is written.
    run::refuse_changed_program(&Task::of_repeats(&setup, cancel)?[0], folder, cancel)?;
    let mut stored = Stored::resume(folder, grid, shard, output.force)?;
    stored.caution.iter().for_each(|caution| console::note(format!("Warning: {caution}")));
    let cells = stored.missing();
    let journal = Journal::open(folder, JOURNAL, output.saving.interval())?;
    let bar = console::progress(cells.len() as u64, "runs");
    let outcomes = Mutex::new(&mut stored.outcomes);
    let first_failure = Mutex::new(None);
    let outcome = stored.grid.run(cells.into_iter(), 0, &journal, cancel, |cell, outcome, trajectory| {
        if let (Ending::Failed, Status::Failed(cause)) = (outcome.ending, trajectory.status) {
            first_failure.lock().get_or_insert(cause);
        }
        outcomes.lock()[cell] = Some(outcome);
        bar.inc(1);
        Ok(())
    });
    drop(bar);
    let outcome = match outcome {
        Err(error @ Error::Write { .. }) => return Err(error),
        other => other,
    };
    finish(&stored, folder)?;
    summary::print_calls(&setup, setup.counter.calls());
    match (outcome, first_failure.into_inner()) {
        (Err(Error::Stopped), _) => Err(Error::Failed("interrupted; the same command goes on from here".into())),
        (Ok(()), Some(cause)) => {
            Err(Error::Failed(format!("some runs failed, and the same command tries them again. The first: {cause}")))
        }
        (outcome, _) => outcome.and_then(|()| calls::close(folder)).map(|()| stored),
    }
}

fn finish(stored: &Stored, folder: &OutputFolder) -> Result<()> {
    let Stored { grid, outcomes, shard, .. } = stored;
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
    if grid.combinations > 1 {
        console::note(format!(
            "Scores are means over the parameters' {} combinations. sweep.csv has the answer for each.",
            grid.combinations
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
        row.extend(best.into_iter().flat_map(|(setting, score)| {
            [text::short(goal.sense.signed(score)), Settings::describe(grid.point(setting).values)]
        }));
        rows.push(row);
        let idle = own.iter().filter(|outcome| outcome.is_finished() && outcome.steps == 0).count();
        if idle > 0 {
            console::note(format!("{:?}: in {idle} runs one step costs more than the budget", run.name));
        }
    }
    console::table(&rows)
}
