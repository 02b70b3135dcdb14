//! `zoba tune`.

use super::{Input, console};
use parking_lot::Mutex;

use crate::engine::tune::{LEAST_EFFORT, Tuning};
use crate::error::{Error, Result, require};
use crate::experiment::RunSpec;
use crate::text;

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    input: Input,
    /// The evaluations to spend on each run, in multiples of the budget [default: 16 to 500, by problem and method]
    #[arg(long, value_parser = clap::value_parser!(u64).range(LEAST_EFFORT..=100_000))]
    effort: Option<u64>,
    /// For the attack: the accuracy, from 0 to 1, at which distortion is minimised [default: 0.05]
    #[arg(long)]
    accuracy: Option<f64>,
}

impl Options {
    pub fn execute(&self) -> Result<()> {
        let mut experiment = self.input.experiment()?;
        let setup = &experiment.setup;
        let mut goal = setup.problem.goal();
        if let Some(accuracy) = self.accuracy {
            require!((0.0..=1.0).contains(&accuracy), "--accuracy must be from 0 to 1, not {accuracy}");
            goal = goal.with_level(accuracy);
        }
        let cancel = super::interrupt::cancel_on_interrupt();
        let outcome = self.input.threads.install(|| {
            for run in &mut experiment.runs {
                let tuning = Tuning { setup: setup.clone(), start: *run.plan.at(u64::MAX), goal, effort: self.effort };
                if tuning.keys().is_empty() {
                    console::note(format!("{:?}: it has no knobs to tune", run.name));
                    continue;
                }
                let bar = console::progress(tuning.effort() * setup.budget, "evaluations");
                let guess = Mutex::new(tuning.start);
                let result = tuning.run(&cancel, &|progress| {
                    bar.set_position(progress.evals_spent);
                    *guess.lock() = progress.settings;
                });
                drop(bar);
                if matches!(result, Err(Error::Stopped)) {
                    console::say(format!("# Interrupted. {:?} has the search's present guess, untested, and later runs are as they were.", run.name))?;
                    *run = RunSpec::new(&run.name, guess.into_inner());
                }
                let result = result?;
                let scores = result.scores.unwrap_or_default();
                let [before, after] = [scores.before, scores.after].map(text::short);
                console::note(format!(
                    "{:?}: score {before} → {after} on the tuning seeds, for {} evaluations",
                    run.name, result.evals_spent
                ));
                *run = RunSpec::new(&run.name, result.settings);
            }
            Ok(())
        });
        // After Ctrl-C, the runs that were tuned by then are still worth having.
        if matches!(outcome, Ok(()) | Err(Error::Stopped)) {
            console::say(experiment.to_toml(None).trim_end())?;
        }
        outcome
    }
}
