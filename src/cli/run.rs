//! Runs one experiment to its end in a folder, with checkpoints.

use super::flags::Saving;
use super::{console, summary};
use crate::cancel::Cancel;
use crate::engine::{Run, RunId, Session, Task};
use crate::error::{Error, Result, bad_input};
use crate::experiment::Setup;
use crate::files::rhythm::Rhythm;
use crate::methods::Stepper;
use crate::oracle::Control;
use crate::store::{OutputFolder, calls, results, workspace};
use std::path::Path;
use std::thread::ScopedJoinHandle;
use std::time::{Duration, Instant};

/// The runs advance together for about this long at a time, so that an interruption leaves them level.
const SLICE: Duration = Duration::from_millis(500);
const QUICK_JOB: Duration = Duration::from_secs(2);

/// What to do with results that are in the folder already.
#[derive(Clone, Copy, PartialEq)]
pub enum Earlier {
    Refuse,
    Replace,
    /// They are those of the very workspace that is being run.
    Continue,
    /// Go on with them if they are of this very experiment, and else replace them.
    TakeUp,
    /// Go on with them if they are of this very experiment, and else refuse.
    Resume,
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

/// Such as "value 0.512", for the first run.
fn standing(session: &Session) -> String {
    let (problem, first) = (&session.setup.problem, session.shown().next());
    let (place, metrics) = (problem.goal().least, problem.metrics());
    let score = first.map(|run| run.metric(place)).filter(|score| score.is_finite());
    score.map_or(String::new(), |score| format!("{} {}", metrics[place].name, metrics[place].show(score)))
}

/// Steps to the end of the budget. Every few seconds a copy goes to `checkpoint`, on a thread of its own.
fn advance(
    session: &mut Session,
    tasks: &[Task],
    interval: Duration,
    control: &Control,
    checkpoint: &(impl Fn(&Session) -> Result<()> + Sync),
) -> Result<()> {
    let budget = session.setup.budget;
    let bar = console::progress(budget, "evaluations");
    let mut slice_evals = 0;
    let mut rhythm = Rhythm::new(interval);
    let mut warned = Vec::new();
    let finish = |saving: Option<ScopedJoinHandle<Result<()>>>| {
        saving.map_or(Ok(()), |saving| saving.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    };
    std::thread::scope(|scope| {
        let mut saving: Option<ScopedJoinHandle<Result<()>>> = None;
        loop {
            let began = Instant::now();
            let until = session.frontier().map_or(budget, |frontier| budget.min(frontier + slice_evals));
            session.advance_or_pause(tasks, until, Some(rhythm.due()), control)?;
            finish(saving.take_if(|saving| saving.is_finished()))?;
            if rhythm.is_due() {
                rhythm.save(|| finish(saving.take()))?;
                session.mark_record();
                let copy = session.saved_copy();
                saving = Some(scope.spawn(move || checkpoint(&copy)));
                // The slice may have been cut short, so it shows neither progress nor speed.
                slice_evals /= 2;
                continue;
            }
            session.clock = session.clock.max(until);
            bar.set_message(standing(session));
            bar.set_position(until);
            if until == budget {
                return finish(saving);
            }
            // A quick job's summary comes soon enough.
            if bar.elapsed() > QUICK_JOB {
                warn_once(session, &bar, &mut warned);
            }
            slice_evals = ((slice_evals + 1) as f64 * SLICE.div_duration_f64(began.elapsed()).min(2.0)) as u64;
        }
    })
}

/// So that the user can stop a run that is known to be a waste of calls.
fn warn_once(session: &Session, bar: &indicatif::ProgressBar, warned: &mut Vec<RunId>) {
    for run in session.shown() {
        let warning = run.trajectories.first().and_then(|first| Stepper::warning(&run.settings(), &first.state));
        if let Some(warning) = warning.filter(|_| !warned.contains(&run.id)) {
            bar.suspend(|| console::note(format!("{:?}: {warning}", run.name)));
            warned.push(run.id);
        }
    }
}

/// Claims the folder for a job, and leaves none behind if the job is refused before it has written anything.
pub fn in_folder<T>(out: &Path, job: impl FnOnce(&OutputFolder) -> Result<T>) -> Result<T> {
    let folder = OutputFolder::claim(out)?;
    job(&folder).inspect_err(|_| folder.abandon())
}

pub fn run(
    session: Session,
    chosen: &[RunId],
    out: &Path,
    earlier: Earlier,
    saving: &Saving,
    cancel: &Cancel,
) -> Result<Session> {
    in_folder(out, |folder| run_in(folder, session, chosen, earlier, saving, cancel))
}

/// What the folder holds of this very experiment, if that is to go on.
fn taken_up(folder: &OutputFolder, wanted: &Session, earlier: Earlier) -> Result<Option<Session>> {
    let path = folder.path().join(results::WORKSPACE);
    let is_unfinished = earlier == Earlier::Refuse && !results::is_complete(folder);
    if matches!(earlier, Earlier::Replace | Earlier::Continue) || !path.exists() {
        return Ok(None);
    }
    match workspace::load(&path, &[]) {
        Ok(stored) => Ok(results::if_same(stored, wanted).filter(|_| earlier != Earlier::Refuse || is_unfinished)),
        Err(_) if earlier == Earlier::TakeUp => Ok(None),
        Err(error) => Err(bad_input!("{error}, so the work there cannot go on; add --force to start again")),
    }
}

fn run_in(
    folder: &OutputFolder,
    mut session: Session,
    chosen: &[RunId],
    mut earlier: Earlier,
    saving: &Saving,
    cancel: &Cancel,
) -> Result<Session> {
    let (control, out) = (Control::parallel(cancel), folder.path());
    let stored = taken_up(folder, &session, earlier)?;
    let is_taken_up = stored.is_some();
    if let Some(stored) = stored {
        (session, earlier) = (stored, Earlier::Continue);
    }
    let bystanders = Bystanders::hide(&mut session, chosen);
    let reported =
        |session: &Session| if earlier == Earlier::Continue { bystanders.rejoined(session) } else { session.clone() };
    results::make_room(folder, &reported(&session), !matches!(earlier, Earlier::Refuse | Earlier::Resume))?;
    if earlier == Earlier::Replace {
        forget_calls(folder, &session.setup)?;
    }
    saving.keep_calls(folder, &session.setup, session.recorded)?;

    // Only a program may hang. Any other start is measured to its end, so that the earliest interruption has something to save.
    let starting = if session.setup.problem.program().is_some() { control.clone() } else { Control::default() };
    let tasks = Task::of_repeats(&session.setup, &starting.cancel)?;
    let path = out.join(results::WORKSPACE);
    let checked = session.check_files(&tasks[0]);
    checked
        .map_err(|error| if is_taken_up { bad_input!("{}: {error} with --force", path.display()) } else { error })?;
    if earlier == Earlier::Continue {
        refuse_changed_program(&tasks[0], folder, cancel)?;
    }
    tasks[0].problem.remarks().iter().for_each(console::note);
    if is_taken_up {
        console::note(format!("Going on from {}.", path.display()));
    }
    session.cautions().chain(session.migration_note()).for_each(|caution| console::note(format!("Warning: {caution}")));
    let checkpoint = |session: &Session| {
        // A new workspace must not stand beside another experiment's results.
        if matches!(earlier, Earlier::Replace | Earlier::TakeUp) {
            results::remove_earlier(folder)?;
        }
        results::checkpoint(folder, &bystanders.rejoined(session))
    };

    session.runs.iter_mut().filter(|run| run.enabled).for_each(Run::revive);
    session.tasks = Some(tasks.into());
    let tasks = session.prepare(&starting)?;
    session.setup.problem.reading().iter().for_each(console::note);
    let mut outcome = advance(&mut session, &tasks, saving.interval(), &control, &checkpoint);
    while outcome.is_ok() && session.awaits_references() {
        session.mark_record();
        outcome = checkpoint(&session).and_then(|()| session.find_references(&control));
    }
    session.clock = session.shown().map(Run::evals).fold(session.clock, u64::max);
    session.mark_record();
    checkpoint(&session)?;
    calls::close(folder)?;
    // A program may be hanging, and calls that the user minds are not spent on a pause.
    let is_free = !session.is_rationed() && !session.is_costly();
    if outcome.is_err() && (is_free || session.setup.problem.is_hosted()) {
        let measuring = if is_free { Control::default() } else { Control::default().looking() };
        session.runs.iter_mut().filter(|run| run.enabled).try_for_each(|run| run.measure_fully(&tasks, &measuring))?;
    }
    results::write(folder, &reported(&session), &tasks, saving.figures())?;
    summary::print(&session)?;
    let resume = format!("`{}` goes on from there", resuming_command(&session, out));
    match (outcome, session.shown().map(Run::failed).sum()) {
        (Err(Error::Stopped), _) => {
            Err(Error::Failed(format!("interrupted; the results so far are saved, and {resume}")))
        }
        (Ok(()), failed @ 1_usize..) => {
            Err(Error::Failed(format!("{failed} run(s) failed; their progress is saved, and {resume}")))
        }
        (outcome, _) => outcome.map(|()| session),
    }
}

/// Two programs' values must not mix in one result.
pub fn refuse_changed_program(task: &Task, folder: &OutputFolder, cancel: &Cancel) -> Result<()> {
    let has_changed = match task.problem.has_changed(cancel) {
        // The runs will meet this failure too, and say more of it.
        Err(Error::Failed(_)) => false,
        other => other?,
    };
    crate::error::require!(
        !has_changed,
        "the problem no longer gives the answers with which the work in {} began; add --force to start again",
        folder.path().display()
    );
    Ok(())
}

/// A job that starts again pays again, unless it was given the very record that lies here.
pub fn forget_calls(folder: &OutputFolder, setup: &Setup) -> Result<()> {
    if let Some(path) = calls::forget(folder, setup)? {
        console::note(format!(
            "The earlier answers are now in {}. The key `evaluations` uses them again.",
            path.display()
        ));
    }
    Ok(())
}

fn resuming_command(session: &Session, out: &Path) -> String {
    let [workspace, out] = [&out.join(results::WORKSPACE), out].map(console::argument);
    let permission = if session.setup.problem.program().is_some() { " --allow-command" } else { "" };
    format!("zoba run {workspace} --out {out}{permission}")
}
