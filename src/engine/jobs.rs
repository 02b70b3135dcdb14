//! The slices of work that the worker thread does on its clone of the session.

use super::{Row, Run, RunId, Session, Status, Task, Trajectory};
use crate::error::Result;
use crate::oracle::Control;

/// By how much a retry shortens the step that is to blame.
const RETRY_FACTOR: f64 = 3.0;

pub enum Job {
    Prepare,
    Retry(RunId),
    Replay(u64),
    Advance(u64),
    Measure,
    MeasurePast(u64, Vec<Run>),
}

pub enum Done {
    Present(Box<Session>),
    Past(u64, Vec<Run>),
    Retried(Option<Box<Run>>),
}

pub fn unmeasured(runs: &[Run]) -> Option<usize> {
    runs.iter().position(|run| run.enabled && run.trajectories.iter().any(Trajectory::needs_full_measurement))
}

/// A run that has ended, and was saved without a verdict or with that of an earlier version.
pub fn unjudged(session: &Session) -> Option<usize> {
    let is_due = |trajectory: &Trajectory| trajectory.needs_full_measurement() || trajectory.has_outdated_verdict();
    let has_ended = |run: &Run| run.enabled && run.next_evals(session.setup.budget).is_none();
    session.runs.iter().position(|run| has_ended(run) && run.trajectories.iter().any(is_due))
}

pub fn perform(job: Job, mut session: Session, control: &Control) -> Result<Done> {
    let tasks = session.prepare(control)?;
    let recording = session.recording(&tasks[0]);
    let measure_one =
        |runs: &mut [Run]| unmeasured(runs).map_or(Ok(()), |index| runs[index].measure_fully(&tasks, control));
    match job {
        Job::Prepare => {}
        Job::Advance(until) => {
            session.advance(&tasks, until, control)?;
            session.clock = session.clock.max(until);
        }
        Job::Measure => match unjudged(&session) {
            Some(index) => session.runs[index].conclude(&tasks, control)?,
            None => measure_one(&mut session.runs)?,
        },
        Job::MeasurePast(moment, mut runs) => return measure_one(&mut runs).map(|()| Done::Past(moment, runs)),
        Job::Replay(moment) => {
            let runs = session.runs.iter().map(|run| run.rewound(&tasks, moment, recording, control));
            return Ok(Done::Past(moment, runs.collect::<Result<_>>()?));
        }
        Job::Retry(id) => {
            return session
                .run(id)
                .map_or(Ok(None), |run| retried(run, &session, &tasks, control))
                .map(|run| Done::Retried(run.map(Box::new)));
        }
    }
    Ok(Done::Present(session.into()))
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
