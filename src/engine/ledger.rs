//! The trials of a sweep or a search, and where they are written down so that a kill loses only seconds.

use super::{Ending, Recording, Status, Task, Trajectory};
use crate::error::{Error, Result};
use crate::experiment::Plan;
use crate::files::rhythm::Rhythm;
use crate::methods::Settings;
use crate::oracle::Control;
use crate::problems::Goal;
use crate::random::Seed;

/// How one trial ended. It has no seconds, so a sweep's results are the same on any machine's load.
#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    pub ending: Ending,
    pub steps: u64,
    pub evals: u64,
    pub metrics: Vec<f64>,
}

impl Outcome {
    pub fn of(trajectory: &Trajectory, plan: &Plan, budget: u64) -> Self {
        // Python and C report an overflow by failing, where other languages answer with infinity.
        const OVERFLOWS: [&str; 3] = ["overflowerror", "overflow encountered", "result out of range"];
        let is_overflow = |cause: &str| OVERFLOWS.iter().any(|words| cause.to_lowercase().contains(words));
        let ending = match &trajectory.status {
            Status::Failed(cause) if trajectory.state.steps > 0 && is_overflow(cause) => Ending::Diverged,
            _ => trajectory.ending(plan, budget),
        };
        Self {
            ending,
            steps: trajectory.state.steps,
            evals: trajectory.state.evals,
            metrics: trajectory.metrics().to_vec(),
        }
    }

    pub fn is_finished(&self) -> bool {
        self.ending == Ending::Finished
    }

    /// Lower is better, and a run that did not finish, or never stepped, is infinitely bad.
    pub fn score(&self, goal: Goal) -> f64 {
        let score = goal.score(&self.metrics);
        if self.is_finished() && self.steps > 0 && score.is_finite() { score } else { f64::INFINITY }
    }
}

/// One setting on one draw of the problem, from the start to the end of a budget.
pub struct Trial<'a> {
    /// Tells it from every other trial in its ledger.
    pub id: u64,
    pub task: &'a Task,
    pub start: &'a Trajectory,
    pub plan: &'a Plan,
    pub budget: u64,
    /// Whether its last x follows the metrics in its outcome.
    pub keeps_x: bool,
}

/// For a job that meets its settings as it goes, and so cannot number them.
pub fn trial_id(job: Seed, settings: &Settings, task: usize, budget: u64) -> u64 {
    let method = job.named(settings.method.name());
    let knobs = settings.entries().fold(method, |seed, (key, value)| seed.named(key.name).child(value.to_bits()));
    knobs.child(task as u64).child(budget).bits()
}

pub trait Ledger: Sync {
    /// How a trial ended, if that was written down before this job began.
    fn outcome(&self, id: u64) -> Option<Outcome>;

    /// How far a trial had come.
    fn unfinished(&self, trial: &Trial) -> Option<Trajectory>;

    fn keep_unfinished(&self, id: u64, trajectory: &Trajectory) -> Result<()>;

    fn keep_outcome(&self, id: u64, outcome: &Outcome) -> Result<()>;

    fn rhythm(&self) -> Rhythm;
}

/// For a job that is over in a moment.
pub struct NoLedger;

impl Ledger for NoLedger {
    fn outcome(&self, _: u64) -> Option<Outcome> {
        None
    }

    fn unfinished(&self, _: &Trial) -> Option<Trajectory> {
        None
    }

    fn keep_unfinished(&self, _: u64, _: &Trajectory) -> Result<()> {
        Ok(())
    }

    fn keep_outcome(&self, _: u64, _: &Outcome) -> Result<()> {
        Ok(())
    }

    fn rhythm(&self) -> Rhythm {
        Rhythm::new(crate::files::rhythm::USUAL_INTERVAL)
    }
}

impl Trial<'_> {
    /// Goes on from where the ledger has it, with a curve of about `points` points.
    pub fn run(&self, points: u64, ledger: &dyn Ledger, control: &Control) -> Result<(Outcome, Trajectory)> {
        let mut trajectory = self.resumed(ledger);
        let result = self
            .advance(&mut trajectory, points, ledger, control)
            .and_then(|()| trajectory.measure_at_end(self.task, control));
        let mut outcome = Outcome::of(&trajectory, self.plan, self.budget);
        outcome.metrics.extend(trajectory.state.iterates.x.iter().filter(|_| self.keeps_x));
        let may_go_on = matches!(result, Err(Error::Stopped)) || outcome.ending == Ending::Failed;
        if may_go_on && trajectory.state.steps > 0 {
            ledger.keep_unfinished(self.id, &trajectory)?;
        }
        result?;
        ledger.keep_outcome(self.id, &outcome)?;
        Ok((outcome, trajectory))
    }

    /// A program that failed gets another chance.
    pub(super) fn resumed(&self, ledger: &dyn Ledger) -> Trajectory {
        match ledger.unfinished(self) {
            Some(failed @ Trajectory { status: Status::Failed(_), .. }) => {
                Trajectory { status: Status::Active, ..failed }
            }
            other => other.unwrap_or_else(|| self.start.clone()),
        }
    }

    fn advance(&self, trajectory: &mut Trajectory, points: u64, ledger: &dyn Ledger, control: &Control) -> Result<()> {
        let mut rhythm = ledger.rhythm();
        loop {
            let recording =
                Recording { pause_at: Some(rhythm.due()), ..Recording::curve(self.task, self.budget, points) };
            trajectory.advance(self.task, self.plan, self.budget, recording, control)?;
            if !rhythm.is_due() {
                return Ok(());
            }
            rhythm.save(|| ledger.keep_unfinished(self.id, trajectory))?;
        }
    }
}
