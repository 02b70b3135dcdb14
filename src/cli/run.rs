//! `zoba run`.

use super::{Input, Output, console};
use crate::cancel::Cancel;
use crate::engine::Ending;
use crate::engine::{Run, RunId, Session, Task};
use crate::error::{Error, Result};
use crate::methods::Stepper;
use crate::oracle::Control;
use crate::store::{OutputFolder, results, workspace};
use crate::text;
use crate::vector::median;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The runs advance together for about this long at a time, so that an interruption leaves them level.
const SLICE: Duration = Duration::from_millis(500);
/// Between checkpoints: the least and the most time, and else this many times what the last one took.
const CHECKPOINT_INTERVAL: [Duration; 2] = [Duration::from_secs(3), Duration::from_secs(8)];
const WORK_FOR_ONE_SAVE: u32 = 100;
/// The rest are in the run's folder.
const PRINTED_COORDINATES: usize = 25;

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
}

/// What to do with results that are in the folder already.
#[derive(Clone, Copy, PartialEq)]
pub enum Earlier {
    Refuse,
    Replace,
    /// They are those of the very workspace that is being run.
    Continue,
}

impl Options {
    pub fn execute(&self) -> Result<()> {
        let (session, chosen) = self.input.session()?;
        let Output { out, force } = &self.output;
        let own = out.join(results::WORKSPACE).canonicalize().ok();
        let is_own = own.is_some() && own == self.input.source.canonicalize().ok();
        let earlier = match (is_own, force) {
            // A changed key may start runs again, which loses their results.
            (true, _) if *force || self.input.set.is_empty() || keeps_progress(&session, &self.input.source) => {
                Earlier::Continue
            }
            (_, true) => Earlier::Replace,
            (_, false) => Earlier::Refuse,
        };
        self.input.threads.install(|| run(session, &chosen, out, earlier, &super::interrupt::cancel_on_interrupt()))
    }
}

/// Whether every run still stands where it does in the workspace itself.
fn keeps_progress(session: &Session, workspace: &Path) -> bool {
    let progress = |session: &Session| session.runs.iter().map(Run::evals).collect::<Vec<_>>();
    workspace::load(workspace, &[]).is_ok_and(|stored| progress(&stored) == progress(session))
}

/// Keeps the runs that take no part in this command in the workspace as they are.
struct Bystanders {
    /// The runs that the workspace shows.
    shown: Vec<RunId>,
}

impl Bystanders {
    /// Hides all but the chosen runs, if any were chosen.
    fn hide(session: &mut Session, chosen: &[RunId]) -> Self {
        let shown = session.shown().map(|run| run.id).chain(chosen.iter().copied()).collect();
        session.runs.iter_mut().filter(|_| !chosen.is_empty()).for_each(|run| run.enabled = chosen.contains(&run.id));
        Self { shown }
    }

    fn rejoined(&self, session: &Session) -> Session {
        let mut whole = session.clone();
        whole.runs.iter_mut().for_each(|run| run.enabled = self.shown.contains(&run.id));
        whole
    }
}

/// Steps to the end of the budget, with a call to `checkpoint` every few seconds.
fn advance(
    session: &mut Session,
    tasks: &[Task],
    control: &Control,
    checkpoint: impl Fn(&Session) -> Result<()>,
) -> Result<()> {
    let budget = session.setup.budget;
    let bar = console::progress(budget, "evaluations");
    let mut slice_evals = 0;
    let mut due = Instant::now() + CHECKPOINT_INTERVAL[0];
    loop {
        let began = Instant::now();
        let until = session.frontier().map_or(budget, |frontier| budget.min(frontier + slice_evals));
        session.advance_without_checkpoints(tasks, until, control)?;
        session.clock = session.clock.max(until);
        bar.set_position(until);
        if until == budget {
            return Ok(());
        }
        slice_evals = ((slice_evals + 1) as f64 * SLICE.div_duration_f64(began.elapsed()).min(2.0)) as u64;
        if Instant::now() >= due {
            let began = Instant::now();
            checkpoint(session)?;
            due = Instant::now()
                + (WORK_FOR_ONE_SAVE * began.elapsed()).clamp(CHECKPOINT_INTERVAL[0], CHECKPOINT_INTERVAL[1]);
        }
    }
}

pub fn run(mut session: Session, chosen: &[RunId], out: &Path, mut earlier: Earlier, cancel: &Cancel) -> Result<()> {
    let control = Control::parallel(cancel);
    // Bad input is refused before anything is written.
    let tasks: Arc<[Task]> = Task::all(&session.setup)?.into();
    tasks[0].problem.remarks().iter().for_each(console::note);
    let folder = OutputFolder::claim(out)?;
    if earlier == Earlier::Refuse
        && let Some(stored) = results::unfinished(&folder, &session)
    {
        console::note(format!("Going on from {}.", out.join(results::WORKSPACE).display()));
        session = stored;
        earlier = Earlier::Continue;
    }
    let bystanders = Bystanders::hide(&mut session, chosen);
    let reported =
        |session: &Session| if earlier == Earlier::Continue { bystanders.rejoined(session) } else { session.clone() };
    results::make_room(&folder, &reported(&session), earlier != Earlier::Refuse)?;
    let checkpoint = |session: &Session| {
        // A new workspace must not stand beside another experiment's results.
        if earlier == Earlier::Replace {
            results::remove_earlier(&folder)?;
        }
        results::checkpoint(&folder, &bystanders.rejoined(session))
    };

    session.runs.iter_mut().filter(|run| run.enabled).for_each(Run::revive);
    session.tasks = Some(tasks.clone());
    // The start is measured to its end, so that even the earliest interruption has something to save.
    session.prepare(&if session.setup.problem.program().is_some() { control.clone() } else { Control::default() })?;
    session.setup.problem.reading().iter().for_each(console::note);
    let outcome = advance(&mut session, &tasks, &control, checkpoint);
    session.clock = session.shown().map(Run::evals).fold(session.clock, u64::max);
    checkpoint(&session)?;
    // An interrupted program may be hanging, so it is not asked again.
    if outcome.is_err() && session.setup.problem.program().is_none() {
        session
            .runs
            .iter_mut()
            .filter(|run| run.enabled)
            .try_for_each(|run| run.measure_fully(&tasks, &Control::default()))?;
    }
    results::write(&folder, &reported(&session), &tasks)?;
    print_summary(&session)?;
    let resume =
        format!("`zoba run {} --out {}` goes on from there", out.join(results::WORKSPACE).display(), out.display());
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
        match session.message(run) {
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
