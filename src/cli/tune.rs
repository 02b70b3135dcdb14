//! `zoba tune`.

use super::{Input, console, flags};
use crate::cancel::Cancel;
use crate::engine::ledger::{Ledger, NoLedger};
use crate::engine::tune::{LEAST_EFFORT, Tried, Tuning};
use crate::error::{Error, Result, require};
use crate::experiment::{Experiment, RunSpec};
use crate::problems::Goal;
use crate::store::OutputFolder;
use crate::store::scratch::Scratch;
use crate::{paths, text};
use parking_lot::Mutex;
use std::path::PathBuf;

const TUNED: &str = "tuned.toml";

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    input: Input,
    /// The evaluations to spend on each run, in multiples of the budget [default: 16 to 500, by problem and method]
    #[arg(long, value_parser = flags::count(LEAST_EFFORT, 100_000))]
    effort: Option<u64>,
    /// For the attack: the accuracy, from 0 to 1, at which distortion is minimised [default: 0.05]
    #[arg(long, value_parser = flags::number)]
    accuracy: Option<f64>,
    /// A folder for the checkpoints and for tuned.toml [default: checkpoints go to zoba's own folder]
    #[arg(long, value_name = "DIR", value_parser = flags::path())]
    out: Option<PathBuf>,
    /// Overwrite an earlier tuned.toml there
    #[arg(long, requires = "out")]
    force: bool,
    #[command(flatten)]
    saving: flags::Saving,
}

impl Options {
    pub fn execute(&self, cancel: &Cancel) -> Result<()> {
        let mut experiment = self.input.experiment()?;
        let mut goal = experiment.setup.problem.goal();
        if let Some(accuracy) = self.accuracy {
            require!((0.0..=1.0).contains(&accuracy), "--accuracy must be from 0 to 1, not {accuracy}");
            goal = goal.with_level(accuracy);
        }
        let folder = self.out.as_deref().map(OutputFolder::claim).transpose()?;
        folder.iter().try_for_each(|folder| folder.make_room([TUNED], self.force))?;
        let scratch = self.scratch(&experiment)?;
        let journal = scratch.as_ref().map(|scratch| scratch.journal(self.saving.interval())).transpose()?;
        if let Some(scratch) =
            scratch.as_ref().filter(|_| journal.as_ref().is_some_and(|journal| journal.has_earlier_work()))
        {
            console::note(format!("Going on from {}.", scratch.path().display()));
        }
        let ledger: &dyn Ledger = journal.as_ref().map_or(&NoLedger, |journal| journal);
        let outcome = self.input.threads.install(|| self.tune(&mut experiment, goal, ledger, cancel));
        // After Ctrl-C, what was found by then is still worth having.
        if matches!(outcome, Ok(()) | Err(Error::Stopped)) {
            console::say(experiment.to_toml(None).trim_end())?;
        }
        outcome.map_err(|error| match error {
            Error::Stopped if journal.is_some() => {
                Error::Failed("interrupted; the same command goes on from here".into())
            }
            other => other,
        })?;
        folder.iter().try_for_each(|folder| folder.write(TUNED, experiment.to_toml(Some(folder.path())).as_bytes()))?;
        drop(journal);
        scratch.into_iter().for_each(Scratch::remove);
        Ok(())
    }

    /// A trial does not depend on the effort or the goal, so another search can use those of a stopped one.
    fn scratch(&self, experiment: &Experiment) -> Result<Option<Scratch>> {
        if let Some(out) = &self.out {
            return Scratch::claim(out, "tune", experiment).map(Some);
        }
        let claimed = paths::state_folder().and_then(|state| {
            Scratch::remove_abandoned(&state);
            Scratch::claim(&state, "tune", experiment).ok()
        });
        if claimed.is_none() {
            console::note(
                "Warning: zoba's own folder cannot take checkpoints, or another such search holds it. Add --out to have them.",
            );
        }
        Ok(claimed)
    }

    fn tune(&self, experiment: &mut Experiment, goal: Goal, ledger: &dyn Ledger, cancel: &Cancel) -> Result<()> {
        let setup = &experiment.setup;
        for run in &mut experiment.runs {
            let tuning = Tuning { setup: setup.clone(), start: *run.plan.at(u64::MAX), goal, effort: self.effort };
            if tuning.keys().is_empty() {
                console::note(format!("{:?}: it has no knobs to tune", run.name));
                continue;
            }
            let bar = console::progress(tuning.effort() * setup.budget, "evaluations");
            let best = Mutex::new(None);
            let result = tuning.run(ledger, cancel, &|progress| {
                bar.set_position(progress.evals_spent);
                *best.lock() = progress.best;
            });
            drop(bar);
            if matches!(result, Err(Error::Stopped)) {
                take_best_so_far(run, best.into_inner())?;
            }
            let result = result?;
            let scores = result.scores.unwrap_or_default();
            let [before, after] = [scores.before, scores.after].map(text::short);
            console::note(format!(
                "{:?}: score {before} → {after} on the tuning seeds, for {} evaluations",
                run.name, result.evals_spent
            ));
            *run = RunSpec { colour: run.colour, ..RunSpec::new(&run.name, result.settings) };
        }
        Ok(())
    }
}

/// Says so in a comment, which stays with the file.
fn take_best_so_far(run: &mut RunSpec, best: Option<Tried>) -> Result<()> {
    let name = &run.name;
    let Some(Tried { settings, score, budget }) = best else {
        return console::say(format!(
            "# Interrupted before any trial ended. {name:?} and later runs are as they were."
        ));
    };
    console::say(format!(
        "# Interrupted. {name:?} has the best setting so far, which scored {} in one trial of {} evaluations. Later runs are as they were.",
        text::short(score),
        text::grouped(budget)
    ))?;
    *run = RunSpec::new(name, settings);
    Ok(())
}
