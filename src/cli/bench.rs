//! `zoba bench`.

use super::{Input, Output, console, run};
use crate::cancel::Cancel;
use crate::engine::ledger::Ledger;
use crate::engine::{Ending, Task, bench, sweep};
use crate::error::{Error, Result, require};
use crate::experiment::Experiment;
use crate::experiment::suite::Suite;
use crate::oracle::Control;
use crate::store::OutputFolder;
use crate::store::bench::{JOURNAL, Stored};
use crate::store::journal::Journal;
use crate::store::shards::{Job, Shard};
use crate::{files, text};
use parking_lot::Mutex;

#[derive(clap::Args)]
#[command(mut_arg("source", |source| source.help("A file with a table for each problem, or a preset's name")))]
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
        let suite = Suite::load(source, set, only)?;
        for (name, experiment) in &suite.problems {
            let problem = &experiment.setup.problem;
            require!(
                problem.kind.is_own || bench::gap_of(problem).is_some(),
                "{}: [{name}] has no known solution, so nothing could count as solved; `zoba run` races on it",
                source.display()
            );
        }
        suite.problems.iter().try_for_each(|(_, experiment)| self.input.check_permission(&experiment.setup))?;
        let fresh = Stored::new(&suite, home, self.shard)?;
        threads.install(|| {
            run::in_folder(&self.output.out, |folder| {
                self.race(&suite, fresh.resumed(folder, self.output.force)?, folder, cancel)
            })
        })
    }

    /// Each program gets a folder for its count of calls and its record of answers. A cap is shared evenly.
    fn keep_calls(&self, suite: &Suite, folder: &OutputFolder, cancel: &Cancel) -> Result<Vec<OutputFolder>> {
        let mut records = Vec::new();
        for (number, (name, Experiment { setup, .. })) in (1..).zip(&suite.problems) {
            setup.counter.set_cap(setup.stop.calls.map(|cap| cap / suite.problems.len() as u64));
            if setup.problem.program().is_none() {
                continue;
            }
            let record = OutputFolder::claim(&folder.place(format!("calls/{number}"))?)?;
            if self.output.force {
                run::forget_calls(&record, setup)?;
            }
            self.output.saving.keep_calls(&record, setup, u64::MAX)?;
            let task = Task::of_repeats(setup, cancel).map_err(|error| error.at(name))?.remove(0);
            run::refuse_changed_program(&task, folder, cancel).map_err(|error| error.at(name))?;
            records.push(record);
        }
        Ok(records)
    }

    fn race(&self, suite: &Suite, mut stored: Stored, folder: &OutputFolder, cancel: &Cancel) -> Result<()> {
        let journal = Journal::open(folder, JOURNAL, self.output.saving.interval())?;
        let cells = stored.missing();
        let records = self.keep_calls(suite, folder, cancel)?;
        let bar = console::progress(cells.len() as u64, "runs");
        let (outcomes, first_failure) = (Mutex::new(Vec::new()), Mutex::new(None));
        let ending = sweep::for_each(cells.into_iter(), |cell| {
            let [problem, repeat, run] = stored.place(cell);
            let (name, experiment) = &suite.problems[problem];
            let setup = &experiment.setup;
            let task = Task::of_repeats(setup, cancel).map_err(|error| error.at(name))?.swap_remove(repeat);
            let share = setup.stop.calls.map(|cap| cap / suite.cells() as u64);
            let task = if share.is_some() { task.with_share(setup, share) } else { task.unlimited() };
            let outcome =
                bench::trial(setup, &task, &experiment.runs[run].plan, &Control::serial(cancel).self_contained())?;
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
        if !records.is_empty() {
            let calls = suite.problems.iter().map(|(_, experiment)| experiment.setup.counter.calls()).sum();
            console::note(format!("Calls in all: {}.", text::grouped(calls)));
        }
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
    if stored.untested() > 0 {
        console::note(format!(
            "Warning: {} answer(s) had too few calls left for their test, and count as unsolved. Raise `max_calls`.",
            stored.untested()
        ));
    }
    console::table(&stored.table())
}
