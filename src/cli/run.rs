//! `zoba run`.

use super::{Input, Output, console};
use crate::cancel::Cancel;
use crate::engine::Ending;
use crate::engine::{Run, RunId, Session, Task};
use crate::error::{Error, Result, bad_input};
use crate::methods::Stepper;
use crate::oracle::Control;
use crate::rhythm::Rhythm;
use crate::store::{OutputFolder, results, workspace};
use crate::text;
use crate::vector::median;
use std::path::Path;
use std::sync::Arc;
use std::thread::ScopedJoinHandle;
use std::time::{Duration, Instant};

/// The runs advance together for about this long at a time, so that an interruption leaves them level.
const SLICE: Duration = Duration::from_millis(500);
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
    /// Go on with them if they are of this very experiment, and else replace them.
    TakeUp,
}

impl Options {
    pub fn execute(&self, cancel: &Cancel) -> Result<()> {
        let (session, chosen) = self.input.session()?;
        let Output { out, force, saving } = &self.output;
        self.output.spare(&self.input.source)?;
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
        self.input.threads.install(|| run(session, &chosen, out, earlier, saving.interval(), cancel))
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
                let copy = session.clone();
                saving = Some(scope.spawn(move || checkpoint(&copy)));
                // The slice may have been cut short, so it shows neither progress nor speed.
                slice_evals /= 2;
                continue;
            }
            session.clock = session.clock.max(until);
            bar.set_position(until);
            if until == budget {
                return finish(saving);
            }
            slice_evals = ((slice_evals + 1) as f64 * SLICE.div_duration_f64(began.elapsed()).min(2.0)) as u64;
        }
    })
}

pub fn run(
    mut session: Session,
    chosen: &[RunId],
    out: &Path,
    mut earlier: Earlier,
    interval: Duration,
    cancel: &Cancel,
) -> Result<()> {
    let control = Control::parallel(cancel);
    // Bad input is refused before anything is written.
    let tasks: Arc<[Task]> = Task::all(&session.setup)?.into();
    session.check_files(&tasks[0])?;
    tasks[0].problem.remarks().iter().for_each(console::note);
    let folder = OutputFolder::claim(out)?;
    let may_take_up = earlier == Earlier::TakeUp || earlier == Earlier::Refuse && !results::is_complete(&folder);
    if may_take_up && let Some(stored) = results::stored(&folder, &session, &tasks[0].fingerprints) {
        let path = out.join(results::WORKSPACE);
        session = stored;
        session.check_files(&tasks[0]).map_err(|error| bad_input!("{}: {error} with --force", path.display()))?;
        console::note(format!("Going on from {}.", path.display()));
        earlier = Earlier::Continue;
    }
    session.cautions().chain(session.migration_note()).for_each(|caution| console::note(format!("Warning: {caution}")));
    let bystanders = Bystanders::hide(&mut session, chosen);
    let reported =
        |session: &Session| if earlier == Earlier::Continue { bystanders.rejoined(session) } else { session.clone() };
    results::make_room(&folder, &reported(&session), earlier != Earlier::Refuse)?;
    let checkpoint = |session: &Session| {
        // A new workspace must not stand beside another experiment's results.
        if matches!(earlier, Earlier::Replace | Earlier::TakeUp) {
            results::remove_earlier(&folder)?;
        }
        results::checkpoint(&folder, &bystanders.rejoined(session))
    };

    session.runs.iter_mut().filter(|run| run.enabled).for_each(Run::revive);
    session.tasks = Some(tasks.clone());
    // The start is measured to its end, so that even the earliest interruption has something to save.
    session.prepare(&if session.setup.problem.program().is_some() { control.clone() } else { Control::default() })?;
    session.setup.problem.reading().iter().for_each(console::note);
    let outcome = advance(&mut session, &tasks, interval, &control, &checkpoint);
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
    let resume = format!("`{}` goes on from there", resuming_command(&session, out));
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

fn resuming_command(session: &Session, out: &Path) -> String {
    let [workspace, out] = [&out.join(results::WORKSPACE), out].map(console::argument);
    let permission = if session.setup.problem.program().is_some() { " --allow-command" } else { "" };
    format!("zoba run {workspace} --out {out}{permission}")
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
            _ if run.steps() == 0 && worst == Ending::Finished && !is_own => {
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
