//! `zoba bench`.

use super::{Input, Output, console, run};
use crate::cancel::Cancel;
use crate::engine::ledger::Ledger;
use crate::engine::{Ending, Task, bench, sweep};
use crate::error::{Error, Result};
use crate::experiment::suite::Suite;
use crate::files;
use crate::oracle::Control;
use crate::store::OutputFolder;
use crate::store::bench::{JOURNAL, Stored};
use crate::store::journal::Journal;
use crate::store::shards::{Job, Shard};
use parking_lot::Mutex;

#[derive(clap::Args)]
#[command(mut_arg("source", |source| source.help("A file with a table for each problem")))]
pub struct Options {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
    /// Run only the I-th of N equal parts, counted from 1
    #[arg(long, value_name = "I/N", default_value = "1/1")]
    shard: Shard,
}

impl Options {
    pub fn execute(&self, cancel: &Cancel) -> Result<()> {
        let Input { source, set, only, threads, .. } = &self.input;
        let home = files::folder_of(source);
        let suite =
            Suite::parse(&files::read_text(source)?, home, set, only).map_err(|error| error.at(source.display()))?;
        suite.problems.iter().try_for_each(|(_, experiment)| self.input.check_permission(&experiment.setup))?;
        let fresh = Stored::new(&suite, home, self.shard)?;
        threads.install(|| {
            run::in_folder(&self.output.out, |folder| {
                self.race(&suite, fresh.resumed(folder, self.output.force)?, folder, cancel)
            })
        })
    }

    fn race(&self, suite: &Suite, mut stored: Stored, folder: &OutputFolder, cancel: &Cancel) -> Result<()> {
        let journal = Journal::open(folder, JOURNAL, self.output.saving.interval())?;
        let cells = stored.missing();
        let bar = console::progress(cells.len() as u64, "runs");
        let (outcomes, first_failure) = (Mutex::new(Vec::new()), Mutex::new(None));
        let ending = sweep::for_each(cells.into_iter(), |cell| {
            let [problem, repeat, run] = stored.place(cell);
            let (name, experiment) = &suite.problems[problem];
            let task = Task::of_repeats(&experiment.setup, cancel)
                .map_err(|error| error.at(name))?
                .swap_remove(repeat)
                .unlimited();
            let outcome =
                bench::trial(&task, &experiment.runs[run].plan, experiment.setup.budget, &Control::serial(cancel))?;
            // A program that failed gets another chance, but a formula would only fail again.
            if outcome.ending == Ending::Failed
                && (experiment.setup.problem.program().is_some() || !experiment.setup.methods.is_empty())
            {
                first_failure.lock().get_or_insert(name);
            } else {
                let ending = if outcome.ending == Ending::Failed { Ending::Diverged } else { outcome.ending };
                let outcome = sweep::Outcome { ending, ..outcome };
                journal.keep_outcome(cell as u64, &outcome)?;
                outcomes.lock().push((cell, outcome));
            }
            bar.inc(1);
            Ok(())
        });
        drop(bar);
        stored.outcomes.extend(outcomes.into_inner());
        finish(&stored, folder)?;
        match (ending, first_failure.into_inner()) {
            (Err(Error::Stopped), _) => Err(Error::Failed("interrupted; the same command goes on from here".into())),
            (Ok(()), Some(name)) => Err(Error::Failed(format!(
                "the program of [{name}] failed; `zoba run` shows why, and the same command tries again"
            ))),
            (ending, _) => ending,
        }
    }
}

pub fn finish(stored: &Stored, folder: &OutputFolder) -> Result<()> {
    stored.write_results(folder)?;
    if !stored.is_whole() {
        return console::say(format!("{} runs in {}", stored.outcomes.len(), folder.path().display()));
    }
    if stored.lacks_least() > 0 {
        console::note(format!(
            "{} problem(s) have no `least`, so the lowest answer of these runs stands for it.",
            stored.lacks_least()
        ));
    }
    console::table(&stored.table())
}
