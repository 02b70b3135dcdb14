//! `zoba run`.

use super::{Input, Output, console};
use crate::cancel::Cancel;
use crate::engine::Ending;
use crate::engine::{Run, Session};
use crate::error::{Error, Result};
use crate::methods::Stepper;
use crate::oracle::Control;
use crate::store::results;
use crate::text;
use crate::vector::median;
use std::path::Path;

/// The runs advance together in this many stretches, so that an interruption leaves them level.
const STRETCHES: u64 = 100;
/// The rest are in the run's folder.
const PRINTED_COORDINATES: usize = 25;

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
}

impl Options {
    pub fn execute(&self) -> Result<()> {
        let session = self.input.session()?;
        let Output { out, force } = &self.output;
        // Going on with a folder's own workspace, unchanged, loses none of its results.
        let own = out.join(results::WORKSPACE).canonicalize().ok();
        let resumes = self.input.set.is_empty() && own.is_some() && own == self.input.source.canonicalize().ok();
        self.input.threads.install(|| run(session, out, *force || resumes, &console::cancel_on_interrupt()))
    }
}

pub fn run(mut session: Session, folder: &Path, overwrite: bool, cancel: &Cancel) -> Result<()> {
    let control = Control::parallel(cancel);
    let budget = session.setup.budget;
    let tasks = session.prepare(&control)?;
    results::claim(folder, &session, overwrite)?;
    session.setup.problem.reading().iter().for_each(console::note);
    let bar = console::progress(budget, "evaluations");
    let outcome = (1..=STRETCHES).map(|stretch| budget * stretch / STRETCHES).try_for_each(|until| {
        session.advance_without_checkpoints(&tasks, until, &control)?;
        session.clock = session.clock.max(until);
        bar.set_position(until);
        Ok(())
    });
    drop(bar);
    // An interrupted program may be hanging, so it is not asked again.
    if outcome.is_ok() || session.setup.problem.program().is_none() {
        session
            .runs
            .iter_mut()
            .filter(|run| run.enabled)
            .try_for_each(|run| run.measure_fully(&tasks, &Control::default()))?;
    }
    session.clock = session.shown().map(Run::evals).fold(session.clock, u64::max);
    results::write(folder, &session, &tasks)?;
    print_summary(&session)?;
    let resume = format!(
        "`zoba run {} --out {}` goes on from there",
        folder.join(results::WORKSPACE).display(),
        folder.display()
    );
    match (outcome, session.shown().map(Run::failed).sum()) {
        (Err(Error::Stopped), _) => {
            Err(Error::Failed(format!("interrupted; the results so far are saved, and {resume}")))
        }
        (Ok(()), failed @ 1_usize..) => {
            Err(Error::Failed(format!("{failed} run(s) failed; their progress is saved, and {resume}")))
        }
        (outcome, _) => outcome,
    }
}

fn print_summary(session: &Session) -> Result<()> {
    let metrics = session.setup.problem.metrics();
    let budget = session.setup.budget;
    let header =
        ["name", "status", "steps", "evals", "seconds"].into_iter().chain(metrics.iter().map(|metric| metric.name));
    let is_own = session.setup.problem.kind.is_own;
    let mut rows = vec![header.chain(is_own.then_some("verdict")).map(String::from).collect::<Vec<_>>()];
    for run in session.shown() {
        let endings: Vec<Ending> =
            run.trajectories.iter().map(|trajectory| trajectory.ending(&run.plan, budget)).collect();
        let worst = endings.iter().copied().find(|&ending| ending != Ending::Finished).unwrap_or(Ending::Finished);
        let count = endings.iter().filter(|&&ending| ending == worst).count();
        let status = if count == endings.len() {
            worst.name().into()
        } else {
            format!("{count} of {} {}", endings.len(), worst.name())
        };
        let seconds = text::short(median(run.trajectories.iter().map(|trajectory| trajectory.seconds)));
        let mut row = vec![run.name.clone(), status, run.steps().to_string(), run.evals().to_string(), seconds];
        row.extend(metrics.iter().enumerate().map(|(index, metric)| metric.show(run.metric(index))));
        row.extend(run.finding().map(|finding| finding.name().into()));
        rows.push(row);
        match run.message(session.setup.problem.kind.goal) {
            _ if run.steps() == 0 && worst == Ending::Finished => {
                console::note(format!(
                    "{:?}: one step costs {} evaluations, more than the budget",
                    run.name,
                    Stepper::new(&run.settings()).cost(&run.trajectories[0].state)
                ));
            }
            Some(message) => console::note(format!("{:?}: {message}", run.name)),
            None => {}
        }
    }
    if session.setup.repeats > 1 {
        console::note(format!("Medians of {} repeats.", session.setup.repeats));
    }
    console::table(&rows)?;
    if is_own { print_points(session) } else { Ok(()) }
}

/// Each run's x and z, of its first repeat.
fn print_points(session: &Session) -> Result<()> {
    let listed = |name: &str, values: &[f64]| format!("{name} = {}", text::list(values, PRINTED_COORDINATES, 8));
    let mut rows = vec![Vec::new()];
    for run in session.shown() {
        let at = &run.trajectories[0].state.iterates;
        rows.push(vec![run.name.clone(), listed("x", &at.x)]);
        rows.push(vec![String::new(), listed("z", &at.z)]);
    }
    console::table(&rows)
}
