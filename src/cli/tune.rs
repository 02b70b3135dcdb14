//! `zoba tune`.

use super::{Input, console, flags, summary};
use crate::cancel::Cancel;
use crate::engine::ledger::{Ledger, NoLedger};
use crate::engine::tune::{Interval, LEAST_EFFORT, MOST_EFFORT, Report, Tried, Tuning};
use crate::error::{Error, Result, require};
use crate::experiment::{Experiment, Plan, RunSpec};
use crate::files::paths;
use crate::methods::{Method, Settings};
use crate::problems::Goal;
use crate::problems::parameters;
use crate::sense::Sense;
use crate::store::scratch::Scratch;
use crate::store::{OutputFolder, calls};
use crate::text;
use parking_lot::Mutex;
use std::path::PathBuf;

const TUNED: &str = "tuned.toml";
const TRIALS: &str = "trials.csv";

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    input: Input,
    /// The evaluations to spend on each run, in multiples of the budget [default: 24 to 500, by problem and method]
    #[arg(long, value_parser = flags::count(LEAST_EFFORT, MOST_EFFORT))]
    effort: Option<u64>,
    /// For the attack: the accuracy, from 0 to 1, at which distortion is minimised [default: 0.05]
    #[arg(long, value_parser = flags::number)]
    accuracy: Option<f64>,
    /// Search only this knob, as in rho or rho=1e-4..0.1; may be repeated
    #[arg(long, value_name = "KEY[=LOW..HIGH]", value_parser = interval)]
    knob: Vec<Interval>,
    /// A folder for the checkpoints, tuned.toml and trials.csv [default: checkpoints go to zoba's own folder]
    #[arg(long, value_name = "DIR", value_parser = flags::path())]
    out: Option<PathBuf>,
    /// Overwrite an earlier tuned.toml there
    #[arg(long, requires = "out")]
    force: bool,
    #[command(flatten)]
    saving: flags::Saving,
}

fn interval(typed: &str) -> std::result::Result<Interval, String> {
    let (name, range) = typed.split_once('=').map_or((typed, None), |(name, range)| (name, Some(range)));
    let searchable: Vec<Interval> = Method::all_knobs().into_iter().filter_map(Interval::widest).collect();
    let names = searchable.iter().map(|interval| interval.key.name);
    let widest = searchable.iter().find(|interval| interval.key.is_called(name.trim()));
    let widest = *widest
        .ok_or_else(|| format!("`{name}` is no knob that can be searched; {}", text::suggestion(name, names)))?;
    let Some(range) = range else { return Ok(widest) };
    let (low, high) = range.split_once("..").ok_or("write the range as LOW..HIGH, such as 1e-4..0.1")?;
    Ok(Interval { ends: [flags::number(low)?, flags::number(high)?], ..widest })
}

impl Options {
    pub fn execute(&self, cancel: &Cancel) -> Result<()> {
        let mut experiment = self.input.experiment()?;
        parameters::refuse_lists(&experiment.setup.problem)?;
        let mut goal = experiment.setup.problem.goal();
        if let Some(accuracy) = self.accuracy {
            require!((0.0..=1.0).contains(&accuracy), "--accuracy must be from 0 to 1, not {accuracy}");
            goal = goal.with_level(accuracy);
        }
        let folder = self.out.as_deref().map(OutputFolder::claim).transpose()?;
        folder.iter().try_for_each(|folder| folder.make_room([TUNED], self.force))?;
        for Interval { key, .. } in &self.knob {
            require!(
                experiment.runs.iter().any(|run| run.plan.initial.method.takes(key)),
                "--knob: no run has `{}`",
                key.name
            );
        }
        let mut reports = Vec::new();
        let scratch = self.scratch(&experiment)?;
        let journal = scratch.as_ref().map(|scratch| scratch.journal(self.saving.interval())).transpose()?;
        if let Some(scratch) =
            scratch.as_ref().filter(|_| journal.as_ref().is_some_and(|journal| journal.has_earlier_work()))
        {
            console::note(format!("Going on from {}.", scratch.path().display()));
        }
        // The answers outlive the search, so they go beside its results or into zoba's own folder.
        match &folder {
            Some(folder) => self.saving.keep_calls(folder, &experiment.setup, u64::MAX)?,
            None => calls::keep_on_shelf(&experiment.setup, paths::state_folder().as_deref()),
        }
        let ledger: &dyn Ledger = journal.as_ref().map_or(&NoLedger, |journal| journal);
        let outcome = self.input.threads.install(|| self.tune(&mut experiment, goal, ledger, cancel, &mut reports));
        // After Ctrl-C, what was found by then is still worth having.
        if matches!((&outcome, &folder), (Ok(()), None) | (Err(Error::Stopped), _)) {
            console::say(experiment.to_toml(None).trim_end())?;
        }
        outcome.map_err(|error| match error {
            Error::Stopped if journal.is_some() => {
                Error::Failed("interrupted; the same command goes on from here".into())
            }
            other => other,
        })?;
        if let Some(folder) = &folder {
            folder.write(TRIALS, &crate::store::run_table::trials(&reports, goal.sense))?;
            folder.write(TUNED, experiment.to_toml(Some(folder.path())).as_bytes())?;
            console::note(format!("The settings are in {}.", folder.path().join(TUNED).display()));
        }
        summary::print_calls(&experiment.setup, experiment.setup.counter.calls());
        folder.iter().try_for_each(calls::close)?;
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

    fn tune(
        &self,
        experiment: &mut Experiment,
        goal: Goal,
        ledger: &dyn Ledger,
        cancel: &Cancel,
        reports: &mut Vec<Report>,
    ) -> Result<()> {
        let setup = &experiment.setup;
        for run in &mut experiment.runs {
            let start = *run.plan.at(u64::MAX);
            let chosen = self.knob.iter().copied().filter(|interval| start.method.takes(interval.key));
            let intervals = (!self.knob.is_empty()).then(|| chosen.collect());
            let tuning = Tuning { goal, effort: self.effort, intervals, ..Tuning::new(&run.name, setup, start) };
            if tuning.intervals().is_empty() {
                console::note(format!("{:?}: it has no knobs to tune", run.name));
                continue;
            }
            let bar = console::progress(tuning.effort() * setup.budget, "evaluations");
            let best = Mutex::new(None);
            let result = tuning.run(ledger, cancel, &|report| {
                bar.set_position(report.evals_spent);
                *best.lock() = report.best_so_far().map(|tried| (report.settings_at(&tried.values), tried.clone()));
            });
            drop(bar);
            if matches!(result, Err(Error::Stopped)) {
                take_best_so_far(run, best.into_inner(), goal.sense)?;
            }
            let report = result?;
            if let Some(claim) = &report.claim {
                let kept = if claim.is_better() {
                    ""
                } else {
                    " The start is kept, since the search has shown nothing better."
                };
                let score = goal.name(&setup.problem.metrics());
                console::note(format!("{:?}: {}{kept}", run.name, claim.comparison.sentence(score)));
            }
            let shares = report
                .keys()
                .into_iter()
                .zip(report.importance())
                .map(|(key, share)| format!("{} {:.0}%", key.name, 100.0 * share));
            console::note(format!(
                "  {} trials, {} evaluations. What mattered{}: {}.",
                report.trials.len(),
                text::grouped(report.evals_spent),
                if report.importance_is_rough() { ", as a rough guess from so few" } else { "" },
                shares.collect::<Vec<_>>().join(", ")
            ));
            run.plan = Plan::new(report.settings());
            run.axes.clear();
            reports.push(report);
        }
        Ok(())
    }
}

/// Says so in a comment, which stays with the file.
fn take_best_so_far(run: &mut RunSpec, best: Option<(Settings, Tried)>, sense: Sense) -> Result<()> {
    let name = &run.name;
    let Some((settings, Tried { score, budget, .. })) = best else {
        return console::say(format!(
            "# Interrupted before any trial ended. {name:?} and later runs are as they were."
        ));
    };
    console::say(format!(
        "# Interrupted. {name:?} has the best setting so far, which scored {} in one trial of {} evaluations. Later runs are as they were.",
        text::short(sense.signed(score.unwrap_or(f64::NAN))),
        text::grouped(budget)
    ))?;
    run.plan = Plan::new(settings);
    run.axes.clear();
    Ok(())
}
