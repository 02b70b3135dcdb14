//! The thread that steps a session while the window looks on.
//!
//! The session lies under a lock that is only ever held to clone or edit it. The worker computes a
//! short slice on a clone and commits it, unless an edit has made the slice stale. So edits act at
//! once, and a cancelled step leaves no trace.

use super::jobs::{Done, Job, perform, unjudged, unmeasured};
use super::undo::History;
use super::{Edit, LessonText, Notify, Pace, Run, RunId, Session, View};
use crate::cancel::Cancel;
use crate::error::{Error, Result, guarded};
use crate::oracle::Control;
use crate::problems::Shows;

use parking_lot::{Condvar, Mutex, MutexGuard};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// About a frame: the longest that a knob waits when steps are short.
const SLICE: Duration = Duration::from_millis(20);
/// A step that has run this long is begun again when a knob moves.
const LONG_SLICE: Duration = Duration::from_millis(400);

struct Locked {
    view: View,
    history: History,
    approved: Vec<String>,
    /// Kept apart from the session, so that it outlives loads, undoing and slices in flight.
    lesson: Option<Arc<LessonText>>,
    retry: Option<RunId>,
    /// The moment for which the user has agreed to pay.
    may_replay: Option<u64>,
    /// Belongs to the job in flight.
    cancel: Cancel,
    job_began: Option<Instant>,
    /// When the clock was last moved on at the chosen speed.
    paced_at: Instant,
    closed: bool,
}

/// What the worker does next.
enum Next {
    Work(Job),
    Wait(Duration),
    /// Nothing, until the user acts.
    Idle,
}

pub struct Engine {
    locked: Arc<(Mutex<Locked>, Condvar)>,
}

/// Lets another thread see the engine's state.
#[derive(Clone)]
pub struct Onlooker(Arc<(Mutex<Locked>, Condvar)>);

impl Onlooker {
    pub fn view(&self) -> View {
        let locked = self.0.0.lock();
        let mut view = locked.view.clone();
        view.session.lesson.clone_from(&locked.lesson);
        View { undo_labels: locked.history.labels(), unapproved: locked.unapproved(), ..view }
    }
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
        let locked = Locked {
            view,
            history,
            approved: Vec::new(),
            lesson: None,
            retry: None,
            may_replay: None,
            cancel,
            job_began: None,
            paced_at: Instant::now(),
            closed: false,
        };
        let engine = Self { locked: Arc::new((Mutex::new(locked), Condvar::new())) };
        let locked = engine.locked.clone();
        let notify = notify.clone();
        // A pool of its own, so that other work never runs on a method's clock.
        let pool = rayon::ThreadPoolBuilder::new()
            .thread_name(|index| format!("step-{index}"))
            .build()
            .expect("the system can start threads");
        let serve = move || serve(&locked.0, &locked.1, &pool, &notify);
        std::thread::Builder::new().name("engine".into()).spawn(serve).expect("the system can start a thread");
        engine
    }

    pub fn view(&self) -> View {
        self.onlooker().view()
    }

    pub fn onlooker(&self) -> Onlooker {
        Onlooker(self.locked.clone())
    }

    fn update<T>(&self, change: impl FnOnce(&mut Locked) -> T) -> T {
        let mut locked = self.locked.0.lock();
        locked.view.idle = false;
        self.locked.1.notify_one();
        change(&mut locked)
    }

    pub fn edit(&self, edit: Edit) -> Result<()> {
        self.update(|locked| locked.edit(edit))
    }

    /// From now on it is saved with the session.
    pub fn attach(&self, lesson: Option<Arc<LessonText>>) {
        self.update(|locked| {
            locked.view.revision += u64::from(locked.lesson.is_some() || lesson.is_some());
            locked.lesson = lesson;
        });
    }

    pub fn forget_history(&self) {
        self.update(|locked| locked.history = History::default());
    }

    pub fn undo(&self) {
        self.update(|locked| {
            locked.history.undo(&mut locked.view.session);
            locked.start_afresh();
        });
    }

    pub fn redo(&self) {
        self.update(|locked| {
            locked.history.redo(&mut locked.view.session);
            locked.start_afresh();
        });
    }

    /// Any pace but a pause returns to the present.
    pub fn set_pace(&self, pace: Pace) {
        self.update(|locked| {
            locked.cancel.cancel();
            locked.view.pace = pace;
            locked.paced_at = Instant::now();
            if pace != Pace::Paused {
                locked.view.moment = None;
                locked.view.past = None;
            }
        });
    }

    pub fn set_speed(&self, evals_per_second: f64) {
        self.update(|locked| (locked.view.speed, locked.paced_at) = (evals_per_second, Instant::now()));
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
        self.update(|locked| {
            // A quick replay may finish, so that the views move while the timeline is dragged.
            if locked.view.moment.is_none() || locked.is_slow() {
                locked.cancel.cancel();
            }
            locked.view.pace = Pace::Paused;
            locked.view.moment = moment.filter(|&evals| evals < locked.view.session.clock);
            if locked.view.moment.is_none() {
                locked.cancel.cancel();
                locked.view.past = None;
            }
        });
    }

    /// Lets the replay of the timeline's moment ask for the values that are not known.
    pub fn pay_for_replay(&self) {
        self.update(|locked| (locked.may_replay, locked.view.past) = (locked.view.moment, None));
    }

    /// Takes a diverged run back to before its trouble, with a smaller step.
    pub fn retry(&self, id: RunId) {
        self.update(|locked| {
            locked.cancel.cancel();
            locked.retry = Some(id);
        });
    }

    pub fn approve_command(&self, description: String) {
        self.update(|locked| locked.approved.push(description));
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.update(|locked| {
            locked.closed = true;
            locked.cancel.cancel();
        });
    }
}

impl Locked {
    fn unapproved(&self) -> Option<String> {
        self.view.session.setup.programs().filter(|description| !self.approved.contains(description))
    }

    fn is_slow(&self) -> bool {
        self.job_began.is_some_and(|began| began.elapsed() > LONG_SLICE)
    }

    fn start_afresh(&mut self) {
        self.cancel.cancel();
        self.view.moment = None;
        self.view.past = None;
        self.view.error = None;
        self.retry = None;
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

    fn next(&mut self, slice_evals: u64) -> Next {
        if self.view.error.is_some() || self.unapproved().is_some() {
            return Next::Idle;
        }
        self.view.session.runs.iter_mut().for_each(Run::settle);
        if !self.view.session.is_prepared() {
            return Next::Work(Job::Prepare);
        }
        if let Some(id) = self.retry {
            return Next::Work(Job::Retry(id));
        }
        match (self.view.moment, self.view.settled_past()) {
            (None, _) => self.next_in_present(slice_evals),
            (Some(moment), None) => Next::Work(Job::Replay(moment, self.may_replay == Some(moment))),
            (Some(moment), Some((_, runs))) if unmeasured(runs, self.view.session.is_costly()).is_some() => {
                Next::Work(Job::MeasurePast(moment, runs.clone()))
            }
            (Some(_), Some(_)) => Next::Idle,
        }
    }

    /// The clock that the pace asks for by now.
    fn wanted_clock(&self) -> u64 {
        let View { session, pace, speed, .. } = &self.view;
        let early = 0.04 + 7.0 * session.clock as f64 / session.setup.budget as f64;
        // A picture changes most at first, so it starts slowly and gathers speed.
        let speed = if session.setup.problem.kind.shows == Shows::Pictures { speed * early.min(1.0) } else { *speed };
        // However long the last slice took, the pace never tries to make up for it.
        let seconds = self.paced_at.elapsed().as_secs_f64().min(1.0 / speed + 0.25);
        match *pace {
            Pace::Paused => 0,
            Pace::Playing => session.clock.saturating_add((speed * seconds) as u64),
            Pace::Until(evals) => evals,
        }
    }

    fn next_in_present(&mut self, slice_evals: u64) -> Next {
        self.view.session.catch_up();
        let wanted_clock = self.wanted_clock();
        let View { session, pace, speed, .. } = &mut self.view;
        let budget = session.setup.budget;
        let frontier = session.frontier();
        let until = wanted_clock.min(frontier.map_or(budget, |evals| evals + slice_evals)).min(budget);
        let is_too_soon = *pace == Pace::Playing && speed.is_finite() && self.paced_at.elapsed() < SLICE;
        // The clock stays if all that is left to play is hidden, so that showing it goes on from here.
        let has_played_out =
            || session.runs.iter().all(|run| run.enabled) || session.shown().any(|run| run.trouble().is_none());
        match (frontier, *pace) {
            (Some(_), _) if is_too_soon => return Next::Wait(SLICE / 4),
            (Some(frontier), _) if frontier <= until => {
                self.paced_at = Instant::now();
                return Next::Work(Job::Advance(until));
            }
            // No step fits yet, so only the clock moves.
            (Some(_), Pace::Playing) => {
                if until > session.clock {
                    session.clock = until;
                    self.paced_at = Instant::now();
                }
                return Next::Wait(SLICE);
            }
            (None, Pace::Playing) if has_played_out() => session.clock = budget,
            (_, Pace::Until(_)) => session.clock = session.clock.max(until),
            _ => {}
        }
        *pace = Pace::Paused;
        if unmeasured(&session.runs, session.is_costly()).or(unjudged(session)).is_some() || session.awaits_references()
        {
            Next::Work(Job::Measure)
        } else {
            Next::Idle
        }
    }

    fn commit(&mut self, done: Done) {
        match done {
            Done::Present(mut session) => {
                // Knobs are the one edit that lets a slice live on.
                session.runs.iter_mut().zip(&self.view.session.runs).for_each(|(run, now)| run.wanted = now.wanted);
                self.view.session = *session;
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
                self.may_replay.take_if(|paid| *paid == moment);
            }
            Done::Retried(run) => {
                self.retry = None;
                // Replacing a run cannot fail.
                let _ = run.map(|run| self.edit(Edit::Replace(*run)));
            }
        }
        self.view.revision += 1;
    }
}

fn serve(locked: &Mutex<Locked>, wake: &Condvar, pool: &rayon::ThreadPool, notify: &Notify) {
    // Evaluations past the frontier that fit in a slice, found by trial.
    let mut slice_evals = 0;
    let mut locked = locked.lock();
    while !locked.closed {
        let job = match locked.next(slice_evals) {
            Next::Work(job) => job,
            Next::Wait(duration) => {
                notify();
                wake.wait_for(&mut locked, duration);
                continue;
            }
            Next::Idle => {
                locked.view.idle = true;
                notify();
                wake.wait(&mut locked);
                continue;
            }
        };
        let session = locked.view.session.clone();
        let control = Control::default();
        let began = Instant::now();
        let reach = match job {
            Job::Advance(until) => session.frontier().map(|frontier| until - frontier),
            Job::Prepare => Some(0),
            _ => None,
        };
        locked.cancel = control.cancel.clone();
        locked.job_began = Some(began);
        let outcome = MutexGuard::unlocked(&mut locked, || {
            guarded("the engine", || pool.install(|| perform(job, session, &control)))
        });
        locked.job_began = None;
        if let Some(reach) = reach {
            slice_evals = ((reach + 1) as f64 * SLICE.div_duration_f64(began.elapsed()).min(2.0)) as u64;
        }
        match outcome {
            _ if control.cancel.is_cancelled() => {}
            Ok(done) => locked.commit(done),
            Err(Error::Stopped) => {}
            Err(error) => locked.view.error = Some(error.to_string()),
        }
        notify();
    }
}
