//! The slices of work that the worker thread does on its clone of the session.

use super::{Row, Run, RunId, Session, Status, Task, Trajectory};
use crate::error::Result;
use crate::oracle::Control;

/// By how much a retry shortens the step that is to blame.
const RETRY_FACTOR: f64 = 3.0;

pub enum Job {
    Prepare,
    Retry(RunId),
    /// Whether it may ask for values that are not known.
    Replay(u64, bool),
    Advance(u64),
    Measure,
    MeasurePast(u64, Vec<Run>),
}

pub enum Done {
    Present(Box<Session>),
    Past(u64, Vec<Run>),
    Retried(Option<Box<Run>>),
}

/// Costly calls are not spent on a pause, unless the user has asked for that.
pub fn unmeasured(runs: &[Run], is_costly: bool) -> Option<usize> {
    let is_due =
        |trajectory: &Trajectory| trajectory.needs_full_measurement() && (!is_costly || trajectory.judgement.is_asked);
    runs.iter().position(|run| run.enabled && run.trajectories.iter().any(is_due))
}

/// A run that has ended, and was saved without a verdict or with that of an earlier version.
pub fn unjudged(session: &Session) -> Option<usize> {
    let tasks = session.tasks.as_ref()?;
    let is_due = |(trajectory, task): (&Trajectory, &Task)| !trajectory.is_concluded(task);
    let has_ended = |run: &Run| run.enabled && run.next_evals(session.setup.budget).is_none();
    session.runs.iter().position(|run| has_ended(run) && run.trajectories.iter().zip(tasks.iter()).any(is_due))
}

pub fn perform(job: Job, mut session: Session, control: &Control) -> Result<Done> {
    let tasks = session.prepare(control)?;
    let recording = session.recording(&tasks[0]);
    let is_costly = session.is_costly();
    let measure_one = |runs: &mut [Run]| {
        unmeasured(runs, is_costly).map_or(Ok(()), |index| runs[index].measure_fully(&tasks, control))
    };
    match job {
        Job::Prepare => {}
        Job::Advance(until) => {
            session.advance(&tasks, until, control)?;
            session.clock = session.clock.max(until);
        }
        Job::Measure => match unjudged(&session) {
            Some(index) => session.runs[index].conclude(&tasks, recording, control)?,
            None if session.awaits_references() => session.find_references(control)?,
            None => measure_one(&mut session.runs)?,
        },
        Job::MeasurePast(moment, mut runs) => return measure_one(&mut runs).map(|()| Done::Past(moment, runs)),
        Job::Replay(moment, may_ask) => {
            let control = &if may_ask { control.clone() } else { for_replay(&session, control) };
            let runs = session.runs.iter().map(|run| run.rewound(&tasks, moment, recording, control));
            return Ok(Done::Past(moment, runs.collect::<Result<_>>()?));
        }
        Job::Retry(id) => {
            return session
                .run(id)
                .map_or(Ok(None), |run| retried(run, &session, &tasks, &for_replay(&session, control)))
                .map(|run| Done::Retried(run.map(Box::new)));
        }
    }
    Ok(Done::Present(session.into()))
}

/// Going back in time makes no costly call.
fn for_replay(session: &Session, control: &Control) -> Control {
    match session.is_costly() {
        // Its steps cannot be had again, so the nearest checkpoint must do.
        true if session.is_noisy() => control.paying(0),
        true => control.looking(),
        false => control.clone(),
    }
}

/// Goes back to where the score was best, or to the last knob change if that came earlier.
fn retried(run: &Run, session: &Session, tasks: &[Task], control: &Control) -> Result<Option<Run>> {
    let diverged = run.trajectories.iter().filter_map(|trajectory| {
        if let Status::Diverged(blowup) = trajectory.status { Some((trajectory, blowup)) } else { None }
    });
    let Some((trajectory, blowup)) = diverged.min_by_key(|(trajectory, _)| trajectory.state.steps) else {
        return Ok(None);
    };
    let settings = *run.plan.at(trajectory.state.steps.saturating_sub(1));
    let changed_at =
        run.plan.changes.iter().map(|change| change.0).rfind(|&step| step < trajectory.state.steps).unwrap_or(0);
    let score = |row: &Row| session.setup.problem.goal().score(row.metrics);
    let scored = trajectory.trace.rows().filter(|row| score(row).is_finite());
    let best = scored.min_by(|a, b| score(a).total_cmp(&score(b)));
    let evals = best.map_or(0, |row| row.evals).min(trajectory.trace.clocks_at(changed_at).0 as u64);
    let mut run = run.rewound(tasks, evals, session.recording(&tasks[0]), control)?;
    let key = blowup.knob(&settings);
    run.wanted = Some(settings.with(key, crate::text::rounded(settings.get(key) / RETRY_FACTOR, 3)));
    Ok(Some(run))
}
