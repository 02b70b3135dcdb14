//! The thread that steps a session while the window looks on.
//!
//! The session lies under a lock that is only ever held to clone or edit it. The worker computes a
//! short slice on a clone and commits it, unless an edit has made the slice stale. So edits act at
//! once, and a cancelled step leaves no trace.

use super::jobs::{Done, Job, perform, unmeasured};
use super::undo::History;
use super::{Edit, Notify, Pace, Run, RunId, Session, View};
use crate::cancel::Cancel;
use crate::error::{Error, Result, guarded};
use crate::oracle::Control;
use crate::problems::command;
use parking_lot::{Condvar, Mutex, MutexGuard};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// About a frame: the longest that a knob waits when steps are short.
const SLICE: Duration = Duration::from_millis(20);
/// A step that has run this long is begun again when a knob moves.
const LONG_SLICE: Duration = Duration::from_millis(400);

struct Shared {
    view: View,
    history: History,
    approved: Vec<String>,
    retry: Option<RunId>,
    /// Belongs to the job in flight.
    cancel: Cancel,
    job_began: Option<Instant>,
    /// When the clock was last moved on at the chosen speed.
    paced_at: Instant,
    closed: bool,
}

pub struct Engine {
    shared: Arc<(Mutex<Shared>, Condvar)>,
}

impl Engine {
    pub fn new(session: Session, notify: &Notify) -> Self {
        let view = View {
            session,
            pace: Pace::Paused,
            speed: f64::INFINITY,
            moment: None,
            past: None,
            error: None,
            unapproved: None,
            undo_labels: [None; 2],
            revision: 0,
            idle: false,
        };
        let (history, cancel) = Default::default();
        let shared = Shared {
            view,
            history,
            approved: Vec::new(),
            retry: None,
            cancel,
            job_began: None,
            paced_at: Instant::now(),
            closed: false,
        };
        let engine = Self { shared: Arc::new((Mutex::new(shared), Condvar::new())) };
        let (shared, notify) = (engine.shared.clone(), notify.clone());
        // A pool of its own, so that other work never runs on a method's clock.
        let pool = rayon::ThreadPoolBuilder::new()
            .thread_name(|index| format!("step-{index}"))
            .build()
            .expect("the system can start threads");
        let serve = move || serve(&shared.0, &shared.1, &pool, &notify);
        std::thread::Builder::new().name("engine".into()).spawn(serve).expect("the system can start a thread");
        engine
    }

    pub fn view(&self) -> View {
        let shared = self.shared.0.lock();
        View { undo_labels: shared.history.labels(), unapproved: shared.unapproved(), ..shared.view.clone() }
    }

    fn update<T>(&self, change: impl FnOnce(&mut Shared) -> T) -> T {
        let mut shared = self.shared.0.lock();
        shared.view.idle = false;
        self.shared.1.notify_one();
        change(&mut shared)
    }

    pub fn edit(&self, edit: Edit) -> Result<()> {
        self.update(|shared| shared.edit(edit))
    }

    pub fn forget_history(&self) {
        self.update(|shared| shared.history = History::default());
    }

    pub fn undo(&self) {
        self.update(|shared| {
            shared.history.undo(&mut shared.view.session);
            shared.start_afresh();
        });
    }

    pub fn redo(&self) {
        self.update(|shared| {
            shared.history.redo(&mut shared.view.session);
            shared.start_afresh();
        });
    }

    /// Any pace but a pause returns to the present.
    pub fn set_pace(&self, pace: Pace) {
        self.update(|shared| {
            shared.cancel.cancel();
            (shared.view.pace, shared.paced_at) = (pace, Instant::now());
            if pace != Pace::Paused {
                (shared.view.moment, shared.view.past) = (None, None);
            }
        });
    }

    pub fn set_speed(&self, evals_per_second: f64) {
        self.update(|shared| (shared.view.speed, shared.paced_at) = (evals_per_second, Instant::now()));
    }

    /// One step of this run, or of the next that can step, with the others keeping up.
    pub fn step(&self, id: RunId) {
        let session = self.view().session;
        if let Some(evals) = session.run(id).and_then(|run| run.next_evals(session.setup.budget)).or(session.frontier())
        {
            self.set_pace(Pace::Until(evals));
        }
    }

    /// Pauses and shows an earlier clock, or the present.
    pub fn scrub(&self, moment: Option<u64>) {
        self.update(|shared| {
            // A quick replay may finish, so that the views move while the timeline is dragged.
            if shared.view.moment.is_none() || shared.is_slow() {
                shared.cancel.cancel();
            }
            shared.view.pace = Pace::Paused;
            shared.view.moment = moment.filter(|&evals| evals < shared.view.session.clock);
            if shared.view.moment.is_none() {
                shared.cancel.cancel();
                shared.view.past = None;
            }
        });
    }

    /// Takes a diverged run back to before its trouble, with a smaller step.
    pub fn retry(&self, id: RunId) {
        self.update(|shared| {
            shared.cancel.cancel();
            shared.retry = Some(id);
        });
    }

    pub fn approve_command(&self, description: String) {
        self.update(|shared| shared.approved.push(description));
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.update(|shared| {
            shared.closed = true;
            shared.cancel.cancel();
        });
    }
}

impl Shared {
    fn unapproved(&self) -> Option<String> {
        command::description(&self.view.session.setup.problem)
            .filter(|description| !self.approved.contains(description))
    }

    fn is_slow(&self) -> bool {
        self.job_began.is_some_and(|began| began.elapsed() > LONG_SLICE)
    }

    fn start_afresh(&mut self) {
        self.cancel.cancel();
        (self.view.moment, self.view.past, self.view.error, self.retry) = (None, None, None, None);
        self.view.revision += 1;
        self.paced_at = Instant::now();
        if self.view.pace != Pace::Playing {
            self.view.pace = Pace::Paused;
        }
    }

    fn edit(&mut self, edit: Edit) -> Result<()> {
        let before = self.view.session.clone();
        self.view.session.apply(edit.clone())?;
        self.history.record(&edit, before);
        if matches!(edit, Edit::Knobs(..))
            && self.view.moment.is_none()
            && !(self.is_slow() && self.view.session.is_prepared())
        {
            self.view.revision += 1;
        } else {
            self.start_afresh();
        }
        Ok(())
    }

    /// The next job, or how long to wait for one (`None`: until the user acts).
    fn next_job(&mut self, slice_evals: u64) -> std::result::Result<Job, Option<Duration>> {
        if self.view.error.is_some() || self.unapproved().is_some() {
            return Err(None);
        }
        let view = &mut self.view;
        let session = &mut view.session;
        session.runs.iter_mut().for_each(Run::settle);
        if !session.is_prepared() {
            return Ok(Job::Prepare);
        }
        if let Some(id) = self.retry {
            return Ok(Job::Retry(id));
        }
        if let Some(moment) = view.moment {
            return match &view.past {
                Some((shown, runs)) if *shown == moment => {
                    unmeasured(runs).map(|_| Job::MeasurePast(moment, runs.clone())).ok_or(None)
                }
                _ => Ok(Job::Replay(moment)),
            };
        }
        let budget = session.setup.budget;
        // However long the last slice took, the pace never tries to make up for it.
        let paced = (view.speed * self.paced_at.elapsed().as_secs_f64().min(1.0 / view.speed + 0.25)) as u64;
        let goal = match view.pace {
            Pace::Paused => 0,
            Pace::Playing => session.clock.saturating_add(paced),
            Pace::Until(evals) => evals,
        };
        let frontier = session.frontier();
        let until = goal.min(frontier.map_or(budget, |evals| evals + slice_evals)).min(budget);
        let too_soon = view.pace == Pace::Playing && view.speed.is_finite() && self.paced_at.elapsed() < SLICE;
        match (frontier, view.pace) {
            (Some(_), _) if too_soon => return Err(Some(SLICE / 4)),
            (Some(frontier), _) if frontier <= until => {
                self.paced_at = Instant::now();
                return Ok(Job::Advance(until));
            }
            (Some(_), Pace::Playing) => {
                if until > session.clock {
                    (session.clock, self.paced_at) = (until, Instant::now());
                }
                return Err(Some(SLICE));
            }
            (None, Pace::Playing)
                if session.runs.iter().all(|run| run.enabled) || session.shown().any(|run| run.trouble().is_none()) =>
            {
                session.clock = budget;
            }
            (_, Pace::Until(_)) => session.clock = session.clock.max(until),
            _ => {}
        }
        view.pace = Pace::Paused;
        unmeasured(&session.runs).map(|_| Job::Measure).ok_or(None)
    }

    fn commit(&mut self, done: Done) {
        match done {
            Done::Present(mut session) => {
                // Knobs are the one edit that lets a slice live on.
                session.runs.iter_mut().zip(&self.view.session.runs).for_each(|(run, now)| run.wanted = now.wanted);
                self.view.session = session;
            }
            Done::Past(moment, runs) => {
                // After a load or an undo there are no checkpoints; keep those that the replay made.
                let trajectories = self.view.session.runs.iter_mut().flat_map(|run| &mut run.trajectories);
                for (now, then) in trajectories.zip(runs.iter().flat_map(|run| &run.trajectories)) {
                    if then.checkpoints.len() > now.checkpoints.len() {
                        now.checkpoints = then.checkpoints.clone();
                    }
                }
                self.view.past = Some((moment, runs));
            }
            Done::Retried(run) => {
                self.retry = None;
                // Replacing a run cannot fail.
                let _ = run.map(|run| self.edit(Edit::Replace(run)));
            }
        }
        self.view.revision += 1;
    }
}

fn serve(shared: &Mutex<Shared>, wake: &Condvar, pool: &rayon::ThreadPool, notify: &Notify) {
    // Evaluations past the frontier that fit in a slice, found by trial.
    let mut slice_evals = 0;
    let mut shared = shared.lock();
    while !shared.closed {
        let job = match shared.next_job(slice_evals) {
            Ok(job) => job,
            Err(wait) => {
                shared.view.idle = wait.is_none();
                notify();
                match wait {
                    Some(duration) => drop(wake.wait_for(&mut shared, duration)),
                    None => wake.wait(&mut shared),
                }
                continue;
            }
        };
        let (session, control, began) = (shared.view.session.clone(), Control::default(), Instant::now());
        let reach = match job {
            Job::Advance(until) => session.frontier().map(|frontier| until - frontier),
            Job::Prepare => Some(0),
            _ => None,
        };
        (shared.cancel, shared.job_began) = (control.cancel.clone(), Some(began));
        let outcome = MutexGuard::unlocked(&mut shared, || {
            guarded("the engine", || pool.install(|| perform(job, session, &control)))
        });
        shared.job_began = None;
        if let Some(reach) = reach {
            slice_evals = ((reach + 1) as f64 * SLICE.div_duration_f64(began.elapsed()).min(2.0)) as u64;
        }
        match outcome {
            _ if control.cancel.is_cancelled() => {}
            Ok(done) => shared.commit(done),
            Err(Error::Stopped) => {}
            Err(error) => shared.view.error = Some(error.to_string()),
        }
        notify();
    }
}
