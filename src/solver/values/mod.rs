//! Values of f and g for the solver: within an allowance, and with a journal that lets the work go on later.
//!
//! A step of a run must have a cost that is known beforehand, and must leave a state that can be stored. Yet the
//! solver is plain code with loops and calls. So it is interrupted when the next batch would pass the allowance,
//! and the next step does the same work again from its beginning, with the values read from the journal.

mod constraints;
mod means;
mod noise;
mod roughness;

pub use constraints::ExactPenalty;
pub use means::{Averaging, Means};
pub use noise::{Noise, Noises, Source};
pub use roughness::{ROUGHNESS_COST, roughness};

use crate::calls::unless_refused;
use crate::error::Error;
use crate::oracle::{Bounds, Constraints, Level, Oracle};
use constraints::Treatment;
use means::Mover;
use serde::{Deserialize, Serialize};
use std::cell::{Cell, RefCell};

#[derive(Debug)]
pub enum Interruption {
    /// The next batch could take this many evaluations, which the allowance does not cover.
    OutOfEvaluations(u64),
    /// An inner constraint is violated. [`Values::while_feasible`] catches this, so its callers never see it.
    Infeasible,
    Failed(Error),
}

pub type Interruptible<T> = Result<T, Interruption>;

impl Interruption {
    /// `None` if the evaluations ran out.
    pub fn unless_out<T>(asked: Interruptible<T>) -> Result<Option<T>, Error> {
        match asked {
            Ok(found) => Ok(Some(found)),
            Err(Self::OutOfEvaluations(_) | Self::Infeasible) => Ok(None),
            Err(Self::Failed(error)) => Err(error),
        }
    }

    /// `None` also if calls were refused. This is for checks, since a step must not depend on a cap.
    pub fn unless_unaffordable<T>(asked: Interruptible<T>) -> Result<Option<T>, Error> {
        unless_refused(Self::unless_out(asked)).map(Option::flatten)
    }
}

impl From<Error> for Interruption {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// The results of the batches that an interrupted piece of work evaluated, each preceded by a checksum of its request.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Journal(Vec<f64>);

impl Journal {
    pub fn len(&self) -> usize {
        self.0.len()
    }
}

pub struct Values<'a> {
    means: Means<'a>,
    /// The oracle's count of evaluations must not exceed this.
    last_count: u64,
    journal: Option<RefCell<Journal>>,
    /// How much of the journal has been read.
    read: Cell<usize>,
    treatment: RefCell<Treatment>,
}

impl<'a> Values<'a> {
    pub fn new(oracle: &'a Oracle<'a>, averaging: Averaging, allowance: u64) -> Result<Self, Error> {
        let last_count = oracle.count().saturating_add(allowance);
        let means = Means::new(oracle, averaging, 0)?;
        Ok(Self { means, last_count, journal: None, read: Cell::new(0), treatment: RefCell::default() })
    }

    /// The evaluations that are left.
    pub fn allowance(&self) -> u64 {
        self.last_count.saturating_sub(self.means.oracle.count())
    }

    /// A copy with its own allowance, for a part of the work that may run out without ending the rest.
    pub fn with_allowance(&self, allowance: u64) -> Result<Self, Error> {
        Self::new(self.means.oracle, self.means.averaging(), allowance.min(self.allowance()))
    }

    #[must_use]
    pub fn replaying(self, journal: Journal) -> Self {
        Self { journal: Some(journal.into()), ..self }
    }

    pub fn into_journal(self) -> Journal {
        self.journal.unwrap_or_default().into_inner()
    }

    pub fn bounds(&self) -> &'a Bounds {
        self.means.oracle.bounds
    }

    pub fn at(&self, level: Level, z: &[f64], x: &[f64]) -> Interruptible<f64> {
        Ok(self.around(level, z, x, 1, &|_, _, _| {})?[0])
    }

    /// See [`Means::around`].
    pub fn around(&self, level: Level, z: &[f64], x: &[f64], count: usize, mover: Mover) -> Interruptible<Vec<f64>> {
        let stamp = z.iter().chain(x).sum::<f64>() + (2 * count + level as usize) as f64;
        let penalties = self.penalties(level, z, x, count, mover)?;
        let cost = || self.means.prepare(level, count as u64);
        let mut values = self.ask(stamp, count, cost, || self.means.around(level, z, x, count, mover))?;
        values.iter_mut().zip(penalties).for_each(|(value, penalty)| *value += penalty);
        Ok(values)
    }

    pub fn constraints(&self) -> &'a Constraints {
        self.means.oracle.constraints
    }

    /// See [`Means::constraints_around`].
    pub fn constraints_around(
        &self,
        level: Level,
        z: &[f64],
        x: &[f64],
        count: usize,
        mover: Mover,
    ) -> Interruptible<Vec<f64>> {
        let stamp = z.iter().chain(x).sum::<f64>() - (2 * count + level as usize) as f64;
        let len = count * self.constraints().of(level).len();
        self.ask(stamp, len, || count as u64, || self.means.constraints_around(level, z, x, count, mover))
    }

    /// Returns `len` numbers, from the journal if it has them. `stamp` is a checksum of the request: another machine
    /// may round differently, and so request other points when it replays the journal.
    fn ask(
        &self,
        stamp: f64,
        len: usize,
        cost: impl FnOnce() -> u64,
        answer: impl FnOnce() -> Result<Vec<f64>, Error>,
    ) -> Interruptible<Vec<f64>> {
        if len == 0 {
            return Ok(Vec::new());
        }
        if let Some(answers) = self.recall(stamp, len) {
            return Ok(answers);
        }
        let cost = cost();
        if self.means.oracle.count().saturating_add(cost) > self.last_count {
            return Err(Interruption::OutOfEvaluations(cost));
        }
        let answers = answer()?;
        if let Some(journal) = &self.journal {
            let entries = &mut journal.borrow_mut().0;
            entries.truncate(self.read.get());
            entries.push(stamp);
            entries.extend(&answers);
            self.read.set(entries.len());
        }
        Ok(answers)
    }

    fn recall(&self, stamp: f64, count: usize) -> Option<Vec<f64>> {
        let journal = self.journal.as_ref()?.borrow();
        let (stored, answers) = journal.0.get(self.read.get()..self.read.get() + 1 + count)?.split_first()?;
        (stored.to_bits() == stamp.to_bits()).then(|| {
            self.read.update(|read| read + 1 + count);
            answers.to_vec()
        })
    }
}
