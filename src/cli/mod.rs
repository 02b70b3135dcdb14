//! The command line: a thin front on the engine.

mod bench;
mod classify;
mod compare;
mod console;
mod experiment;
mod flags;
pub mod interrupt;
mod keys;
mod lesson;
mod print;
mod references;
mod run;
mod summary;
mod sweep;
#[cfg(test)]
mod tests;
mod train;
mod tune;

use crate::cancel::Cancel;
use crate::engine::{Run, RunId, Session};
use crate::error::{Error, Result, bad_input, require};
use crate::experiment::variants::Variants;
use crate::experiment::{Experiment, Setup, presets};
use crate::problems::parameters;
use crate::store::{self, Source, results};
use crate::{files, program};
use clap::{Args, Parser, Subcommand};
use console::say;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// The first argument when the Python package starts the program.
const HOSTED: &str = "--hosted";

/// See, tune and teach zeroth-order bilevel optimisation.
#[derive(Parser)]
#[command(name = "zoba", version, args_conflicts_with_subcommands = true)]
struct Arguments {
    /// What the window opens: a preset's name, an experiment file, a workspace or a lesson
    #[arg(value_parser = flags::path())]
    source: Option<PathBuf>,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// List the presets, or print one as an experiment file
    Presets { name: Option<String> },
    /// Run an experiment without a window; the same command resumes it
    Run(experiment::Options),
    /// Run every combination of the lists in an experiment; the same command resumes it
    Sweep(sweep::SweepOptions),
    /// Race methods over a file of problems; the same command resumes it
    Bench(bench::Options),
    /// Join the shards of a sweep or a benchmark
    Merge(sweep::MergeOptions),
    /// Repeat one of the paper's studies of the quadratic
    Study(sweep::StudyOptions),
    /// Search for good settings, and print them as an experiment file; the same command resumes it
    Tune(tune::Options),
    /// Classify a picture, or a file or folder of images, with or without a perturbation
    Classify(classify::Options),
    /// Train a teacher and a student by defensive distillation; the same command resumes it
    Train(train::Options),
    /// Print what noise and true gradients achieve on an attack's images
    References(references::Options),
    /// Test the claims of lessons, or mark a folder of students' answers
    Lesson(lesson::Options),
    /// Print every key of the experiment file, in Markdown
    Keys,
    #[command(hide = true)]
    Print(print::Options),
}

#[derive(Args, Clone)]
struct Threads {
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = flags::count(1, 1024))]
    threads: Option<u64>,
}

#[derive(Args)]
struct Output {
    /// The folder for the results
    #[arg(long, value_name = "DIR", value_parser = flags::path())]
    out: PathBuf,
    /// Overwrite earlier results there
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    saving: flags::Saving,
}

impl Output {
    /// `--force` replaces our results, and never the file that the user wrote them from.
    fn spare(&self, source: &Path) -> Result<()> {
        let real = source.canonicalize().ok();
        let is_in_the_way = |name: &&str| real.is_some() && self.out.join(name).canonicalize().ok() == real;
        let is_written = || {
            files::read_text(source).is_ok_and(|text| text.starts_with("format = 1\nbudget = ") && !text.contains('#'))
        };
        require!(
            ![results::EXPERIMENT, store::sweep::BEST].iter().any(is_in_the_way) || is_written(),
            "{} is your own file, and the results would replace it; choose another --out",
            source.display()
        );
        Ok(())
    }
}

#[derive(Args, Clone)]
struct Input {
    /// A preset's name, an experiment file or a workspace
    #[arg(value_parser = flags::path())]
    source: PathBuf,
    /// Keep only the run of this name; may be repeated
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    only: Vec<String>,
    /// Change a key, as in problem.digit=9, run.rho=1e-3 or run.NAME.rho=1e-3; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Let the experiment start the program that it names
    #[arg(long)]
    allow_command: bool,
    #[command(flatten)]
    threads: Threads,
}

impl Threads {
    /// Runs the work inside the pool, where splitting a small step is cheapest.
    fn install<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let builder =
            rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0) as usize).stack_size(8 << 20);
        let built = builder.thread_name(|index| format!("worker-{index}")).build_global();
        // A program that calls `launch` may have set its threads up already.
        require!(built.is_ok() || self.threads.is_none(), "--threads: the threads cannot be set up");
        rayon::scope(|_| work())
    }
}

impl Input {
    fn check_permission(&self, setup: &Setup) -> Result<()> {
        match setup.programs() {
            Some(command) if !self.allow_command => {
                Err(bad_input!("{} would start {command}; if you trust it, add --allow-command", self.source.display()))
            }
            _ => Ok(()),
        }
    }

    /// If the attack's `model` or `epsilon` is a list. What is wrong with the file itself is told when it is opened.
    fn variants(&self) -> Result<Option<Variants>> {
        let preset = || Some(presets::find(presets::PRESETS, &self.source.to_string_lossy()).ok()?.text.to_owned());
        let is_file = self.source.is_file();
        let text = if is_file && !store::workspace::is_workspace(&self.source) {
            files::read_text(&self.source).ok()
        } else {
            preset().filter(|_| !is_file)
        };
        let Some(text) = text else { return Ok(None) };
        Variants::parse(&text, files::folder_of(&self.source), &self.set)
            .map_err(|error| error.at(self.source.display()))
    }

    fn with_keys(&self, keys: impl Iterator<Item = String>) -> Self {
        Self { set: self.set.iter().cloned().chain(keys).collect(), ..self.clone() }
    }

    fn narrowed(&self, mut experiment: Experiment) -> Result<Experiment> {
        self.check_permission(&experiment.setup)?;
        experiment.keep_only(&self.only).map(|()| experiment)
    }

    fn experiment(&self) -> Result<Experiment> {
        self.narrowed(match Source::open(&self.source, &self.set)? {
            Source::Experiment(experiment) => experiment,
            Source::Workspace(session) => session.experiment(),
        })
    }

    /// A workspace keeps its progress, and all of its runs. The list has those that `--only` chose from it.
    fn session(&self) -> Result<(Session, Vec<RunId>)> {
        match Source::open(&self.source, &self.set)? {
            Source::Experiment(experiment) => {
                let experiment = self.narrowed(experiment)?;
                if let Some((run, (key, _))) =
                    experiment.runs.iter().find_map(|run| Some((&run.name, run.axes.first()?)))
                {
                    return Err(bad_input!(
                        "{}: run {run:?} has a list for `{}`; lists are for `zoba sweep`",
                        self.source.display(),
                        key.name
                    ));
                }
                parameters::refuse_lists(&experiment.setup.problem)
                    .map_err(|list| Error::from(list).at(self.source.display()))?;
                Ok((Session::new(experiment), Vec::new()))
            }
            Source::Workspace(session) => {
                let kept = self.narrowed(session.experiment_of(session.runs.iter()))?.runs;
                let is_chosen = |run: &&Run| !self.only.is_empty() && kept.iter().any(|kept| kept.name == run.name);
                let chosen = session.runs.iter().filter(is_chosen).map(|run| run.id).collect();
                Ok((session, chosen))
            }
        }
    }
}

fn list_presets(name: Option<&str>) -> Result<()> {
    match name {
        Some(name) => say(presets::find(presets::PRESETS, name)?.text.trim_end()),
        None => presets::PRESETS.iter().try_for_each(|preset| say(format!("{:<20}{}", preset.name, preset.summary()))),
    }
}

impl Command {
    /// `interruptible` is called by the commands that have work to save.
    fn execute(&self, interruptible: impl FnOnce() -> Cancel) -> Result<()> {
        match self {
            Self::Presets { name } => list_presets(name.as_deref()),
            Self::Run(options) => options.execute(&interruptible()),
            Self::Sweep(options) => options.execute(&interruptible()),
            Self::Bench(options) => options.execute(&interruptible()),
            Self::Merge(options) => options.execute(),
            Self::Study(options) => options.execute(&interruptible()),
            Self::Tune(options) => options.execute(&interruptible()),
            Self::Classify(options) => options.execute(),
            Self::Train(options) => options.execute(&interruptible()),
            Self::References(options) => options.execute(),
            Self::Lesson(options) => options.execute(&interruptible()),
            Self::Print(options) => options.execute(),
            Self::Keys => say(keys::markdown().trim_end()),
        }
    }
}

/// Runs the command on the command line. With none, `window` is called with the source, if any.
pub fn main(window: impl FnOnce(Option<&Path>) -> Result<()>) -> ExitCode {
    // macOS adds such an argument when it first opens an app.
    let mut words: Vec<_> = std::env::args_os().filter(|word| !word.as_encoded_bytes().starts_with(b"-psn_")).collect();
    if words.get(1).is_some_and(|word| word == HOSTED) {
        words.remove(1);
        if let Err(error) = program::host::connect() {
            return report(&error);
        }
    }
    let arguments = Arguments::parse_from(words);
    let outcome = match &arguments.command {
        None => window(arguments.source.as_deref()),
        Some(command) => command.execute(interrupt::cancel_on_interrupt),
    };
    program::end_all();
    program::host::flush();
    outcome.map_or_else(|error| report(&error), |()| ExitCode::SUCCESS)
}

pub fn report(error: &Error) -> ExitCode {
    console::note(format!("error: {error}"));
    if let Error::Write { source, .. } = error
        && matches!(source.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge)
    {
        console::note("What was saved before is whole. Make room, and the same command goes on from there.");
    }
    ExitCode::from(if matches!(error, Error::Input(_)) { 2 } else { 1 })
}
