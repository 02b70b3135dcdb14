//! What a bilevel problem is to a method: batches of values of f and g, counted in one place.

mod batch;
mod bounds;
mod constraints;
mod failure;
pub mod low_rank;
pub mod outliers;
mod steering;
mod terms;

pub use crate::calls::Level;
pub use batch::{Anchor, Batch, Probe, UsedFor, Variable};
pub use bounds::{Bounds, Limits, NO_BOUNDS};
pub use constraints::{Constraint, Constraints, NO_CONSTRAINTS};
pub use failure::{Failure, Failures};
pub use steering::{Steered, Steering, Tally};
pub use terms::{PLAIN_TERMS, Terms};

use crate::calls::Account;
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// The dimension of z.
    pub p: usize,
    /// The dimension of x.
    pub d: usize,
    pub inner_samples: u64,
    pub outer_samples: u64,
    /// Set when x is a row-major matrix X of this many rows that f and g see only through X·z.
    /// Its directions then come in the form of [`low_rank`].
    pub matrix_rows: Option<usize>,
    pub threading: Threading,
}

/// Who spreads a step's work over the threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Threading {
    /// The method, because a value costs no more than drawing its direction.
    ByMethod,
    /// The problem, which is sent whole batches.
    ByProblem,
}

/// Where a method stands.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Iterates {
    pub z: Vec<f64>,
    /// Follows v* = −(∇²_zz G)⁻¹ ∇_z F.
    pub v: Vec<f64>,
    pub x: Vec<f64>,
}

impl Iterates {
    /// With v at zero.
    pub fn new(z: Vec<f64>, x: Vec<f64>) -> Self {
        Self { v: vec![0.0; z.len()], z, x }
    }

    /// z and then x.
    pub fn joined(&self) -> Vec<f64> {
        [&self.z[..], &self.x].concat()
    }

    /// From z and then x.
    pub fn split(joined: &[f64], p: usize) -> Self {
        Self::new(joined[..p].into(), joined[p..].into())
    }
}

impl Shape {
    pub fn samples(&self, level: Level) -> u64 {
        match level {
            Level::Inner => self.inner_samples,
            Level::Outer => self.outer_samples,
        }
    }

    /// How many numbers describe one direction in x.
    pub fn u_len(&self) -> usize {
        self.matrix_rows.map_or(self.d, |rows| low_rank::len(rows, self.p))
    }
}

/// How a piece of work may use the machine.
#[derive(Clone, Debug)]
pub struct Control {
    pub cancel: Cancel,
    /// False when the caller already keeps every core busy.
    pub parallel: bool,
    /// True when the values only judge a run, and do not count towards its budget.
    pub is_measuring: bool,
    /// Who pays for the calls, if a run does.
    pub account: Option<Arc<Account>>,
}

impl Control {
    pub fn parallel(cancel: &Cancel) -> Self {
        Self { cancel: cancel.clone(), parallel: true, is_measuring: false, account: None }
    }

    pub fn serial(cancel: &Cancel) -> Self {
        Self { parallel: false, ..Self::parallel(cancel) }
    }

    pub fn measuring(&self) -> Self {
        Self { is_measuring: true, ..self.clone() }
    }

    /// With an account of its own for at most this many calls, and for no more than this one may make.
    pub fn paying(&self, limit: u64) -> Self {
        if self.account.as_ref().is_some_and(|account| account.only_looks) {
            return self.clone();
        }
        let open = if self.is_self_contained() { Account::self_contained } else { Account::new };
        Self { account: Some(Arc::new(open(limit.min(self.room())))), ..self.clone() }
    }

    /// For the cells of a sweep: see [`Account::self_contained`].
    pub fn self_contained(&self) -> Self {
        Self { account: Some(Arc::new(Account::self_contained(u64::MAX))), ..self.clone() }
    }

    pub fn is_self_contained(&self) -> bool {
        self.account.as_ref().is_some_and(|account| account.pays_for_known)
    }

    /// For work that may use what is known, and ask nothing.
    pub fn looking(&self) -> Self {
        Self { account: Some(Arc::new(Account::looking())), ..self.clone() }
    }

    /// The calls that its account has paid for.
    pub fn calls(&self) -> u64 {
        self.account.as_ref().map_or(0, |account| account.calls())
    }

    /// Those of them that were solves.
    pub fn solves(&self) -> u64 {
        self.account.as_ref().map_or(0, |account| account.solves())
    }

    /// The calls that its account has left.
    pub fn room(&self) -> u64 {
        self.account.as_ref().map_or(u64::MAX, |account| account.room())
    }

    /// Whether the user has set a limit on its calls, by a cap or by the budget of a program.
    pub fn is_limited(&self) -> bool {
        self.room() <= crate::limits::CALLS
    }

    /// For calls that pass no counter, since nobody minds them but for the count.
    #[inline]
    pub fn charge(&self, calls: usize) -> Result<()> {
        self.account.as_ref().map_or(Ok(()), |account| account.charge(calls as u64))
    }
}

impl Default for Control {
    fn default() -> Self {
        Self::parallel(&Cancel::default())
    }
}

/// What the user has given of the inner level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InnerLevel {
    Objective,
    /// Their own way to z*(x).
    Solver,
    Both,
}

impl InnerLevel {
    pub fn has_objective(self) -> bool {
        self != Self::Solver
    }

    pub fn has_solver(self) -> bool {
        self != Self::Objective
    }
}

pub trait Objectives: Send + Sync {
    fn shape(&self) -> Shape;

    /// Writes one value for each probe. A value must not depend on the rest of the batch.
    fn evaluate(&self, batch: &Batch, values: &mut [f64], control: &Control) -> Result<()>;

    fn bounds(&self) -> &Bounds {
        &NO_BOUNDS
    }

    fn constraints(&self) -> &Constraints {
        &NO_CONSTRAINTS
    }

    fn terms(&self) -> &Terms {
        &PLAIN_TERMS
    }

    /// For points that lie end to end: the values of one level's constraints, a row for each. A row is one evaluation.
    fn constrain(&self, _level: Level, _z: &[f64], _x: &[f64], _control: &Control) -> Result<Vec<f64>> {
        Ok(Vec::new())
    }

    fn inner_level(&self) -> InnerLevel {
        InnerLevel::Objective
    }

    /// For points that lie end to end: the z of the user's solver for each, with NaN where it failed. It counts its own calls,
    /// and solves no point twice.
    fn solve(&self, _x: &[f64], _control: &Control) -> Result<Vec<f64>> {
        Err(Error::Failed("this problem has no inner solver".into()))
    }

    /// Whether a value that is not finite is a failure to work around. If not, it can only be an
    /// overflow, and the run has diverged.
    fn may_fail(&self) -> bool {
        false
    }

    /// Whether it has its calls counted itself, since not every value is one. If not, the [`Oracle`] counts them.
    fn counts_calls(&self) -> bool {
        false
    }

    /// The shortest difference that sees through the values' noise or steps. A shorter h is raised to it.
    fn least_h(&self) -> f64 {
        0.0
    }

    /// If g has a weight that follows the run.
    fn steered(&self) -> Option<&dyn Steered> {
        None
    }
}

/// A probe as it was evaluated, for the teaching views.
#[derive(Clone, Debug, PartialEq)]
pub struct Evaluated {
    pub probe: Probe,
    pub z: Vec<f64>,
    pub x: Vec<f64>,
    pub value: f64,
}

/// One update of an iterate's first coordinate, for the teaching views.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Move {
    pub variable: Variable,
    pub before: f64,
    pub size: f64,
    pub direction: f64,
    pub after: f64,
}

#[derive(Default)]
pub struct Record {
    pub batches: Vec<Vec<Evaluated>>,
    pub moves: Vec<Move>,
}

/// A method's only way to f and g.
pub struct Oracle<'a> {
    objectives: &'a dyn Objectives,
    pub shape: Shape,
    pub bounds: &'a Bounds,
    pub constraints: &'a Constraints,
    pub inner_level: InnerLevel,
    pub may_fail: bool,
    pub least_h: f64,
    /// Unless the objectives count their own calls.
    charges_calls: bool,
    pub control: &'a Control,
    failures: Mutex<Failures>,
    count: AtomicU64,
    turn: Option<Turn<'a>>,
    record: Option<Mutex<Record>>,
}

/// One step on a steered problem.
struct Turn<'a> {
    problem: &'a dyn Steered,
    /// As the step began, and what it has seen.
    progress: Mutex<(Steering, Tally)>,
}

impl<'a> Oracle<'a> {
    pub fn new(objectives: &'a dyn Objectives, control: &'a Control) -> Self {
        Self {
            objectives,
            shape: objectives.shape(),
            bounds: objectives.bounds(),
            constraints: objectives.constraints(),
            inner_level: objectives.inner_level(),
            may_fail: objectives.may_fail(),
            least_h: objectives.least_h(),
            charges_calls: !objectives.counts_calls(),
            control,
            failures: Mutex::default(),
            count: AtomicU64::new(0),
            turn: objectives.steered().map(|problem| Turn { problem, progress: Mutex::default() }),
            record: None,
        }
    }

    /// Keeps every batch. Steps then go unsplit, so that a batch is all that could run at once.
    pub fn recording(self) -> Self {
        Self { record: Some(Mutex::default()), ..self }
    }

    /// For a solver that must keep to tighter bounds than the problem's.
    #[must_use]
    pub fn within(self, bounds: &'a Bounds) -> Self {
        Self { bounds, ..self }
    }

    /// Does work within tighter bounds. Its evaluations and failures count as this oracle's.
    pub fn with_bounds<T>(&self, bounds: &Bounds, work: impl FnOnce(&Oracle) -> T) -> T {
        let narrowed = Oracle::new(self.objectives, self.control).within(bounds);
        let outcome = work(&narrowed);
        self.count.fetch_add(narrowed.count(), Ordering::Relaxed);
        self.failures.lock().add(narrowed.take_failures());
        outcome
    }

    pub fn is_recording(&self) -> bool {
        self.record.is_some()
    }

    #[inline]
    pub fn note(&self, update: impl FnOnce() -> Move) {
        if let Some(record) = &self.record {
            record.lock().moves.push(update());
        }
    }

    pub fn into_record(self) -> Record {
        self.record.unwrap_or_default().into_inner()
    }

    pub fn count(&self) -> u64 {
        self.count.load(Ordering::Relaxed)
    }

    /// Those since the last call.
    pub fn take_failures(&self) -> Failures {
        std::mem::take(&mut self.failures.lock())
    }

    /// Before a step.
    #[inline]
    pub fn steer_by(&self, steering: Steering) {
        if let Some(turn) = &self.turn {
            *turn.progress.lock() = (steering, Tally::default());
        }
    }

    /// After a step that took the evaluations from one count to the other.
    #[inline]
    pub fn correct(&self, steering: &mut Steering, evals: [u64; 2]) {
        if let Some(turn) = &self.turn {
            steering.learn(turn.problem.level(), turn.progress.lock().1, evals);
        }
    }

    /// See [`Objectives::constrain`]. The points must lie within the bounds.
    pub fn constrain(&self, level: Level, z: &[f64], x: &[f64]) -> Result<Vec<f64>> {
        let count = z.len() / self.shape.p;
        if count == 0 || self.constraints.of(level).is_empty() {
            return Ok(Vec::new());
        }
        self.control.cancel.check()?;
        if self.charges_calls {
            self.control.charge(count)?;
        }
        let values = self.objectives.constrain(level, z, x, self.control)?;
        self.count.fetch_add(count as u64, Ordering::Relaxed);
        Ok(values)
    }

    /// See [`Objectives::solve`]. A solve is one evaluation.
    pub fn solve(&self, x: &[f64]) -> Result<Vec<f64>> {
        self.control.cancel.check()?;
        let z = self.objectives.solve(x, self.control)?;
        self.count.fetch_add((x.len() / self.shape.d) as u64, Ordering::Relaxed);
        Ok(z)
    }

    pub fn evaluate(&self, batch: &Batch, values: &mut [f64]) -> Result<()> {
        self.control.cancel.check()?;
        if self.charges_calls {
            self.control.charge(batch.probes.len())?;
        }
        match &self.turn {
            None => self.objectives.evaluate(batch, values, self.control)?,
            Some(Turn { problem, progress }) => {
                let factor = progress.lock().0.factor();
                let tally = problem.evaluate_steered(factor, batch, values, self.control)?;
                let total = &mut progress.lock().1;
                *total = total.and(tally);
            }
        }
        self.count.fetch_add(batch.probes.len() as u64, Ordering::Relaxed);
        if self.may_fail {
            let outliers = outliers::find(batch, values);
            if !outliers.is_empty() || !values.iter().all(|value| value.is_finite()) {
                self.failures.lock().note(batch, values, &outliers);
                outliers.into_iter().for_each(|place| values[place] = f64::NAN);
            }
        }
        if let Some(record) = &self.record {
            let evaluated = batch.probes.iter().zip(values).map(|(&probe, &mut value)| {
                let mut z = Vec::new();
                let mut x = Vec::new();
                batch.locate_within(self.bounds, &probe, &mut z, &mut x);
                Evaluated { probe, z, x, value }
            });
            record.lock().batches.push(evaluated.collect());
        }
        Ok(())
    }
}
