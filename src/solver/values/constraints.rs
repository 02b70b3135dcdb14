//! Two ways in which a method for problems without constraints can serve one that has some.
//!
//! It may ignore them until it violates one, so that an inactive constraint changes nothing. Or it may add an exact ℓ₁
//! penalty (Nocedal and Wright, section 17.2), which has a kink at each active constraint.

use super::means::Mover;
use super::{Interruptible, Interruption, Values};
use crate::oracle::{Iterates, Level};
use serde::{Deserialize, Serialize};

/// A weight for each constraint. g carries the inner ones, and f the outer ones.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ExactPenalty {
    pub inner: Vec<f64>,
    pub outer: Vec<f64>,
}

/// How the constraints affect the evaluation of f and g.
#[derive(Default)]
pub(super) enum Treatment {
    #[default]
    Ignored,
    /// Evaluating one of these objectives at a single point that violates an inner constraint interrupts the work.
    Watched(&'static [Level]),
    Penalised(ExactPenalty),
}

impl Values<'_> {
    /// Runs `work`, but stops with `None` before it evaluates one of these objectives at a single point that violates
    /// an inner constraint. Trial points and solutions are evaluated singly. The probes of a stencil may lie anywhere.
    pub fn while_feasible<T>(
        &self,
        objectives: &'static [Level],
        work: impl FnOnce() -> Interruptible<T>,
    ) -> Interruptible<Option<T>> {
        match self.treating(Treatment::Watched(objectives), work) {
            Err(Interruption::Infeasible) => Ok(None),
            other => other.map(Some),
        }
    }

    pub fn penalised<T>(&self, penalty: &ExactPenalty, work: impl FnOnce() -> T) -> T {
        self.treating(Treatment::Penalised(penalty.clone()), work)
    }

    fn treating<T>(&self, treatment: Treatment, work: impl FnOnce() -> T) -> T {
        let earlier = self.treatment.replace(treatment);
        let result = work();
        self.treatment.replace(earlier);
        result
    }

    /// Whether a point meets one level's constraints, with no tolerance.
    pub fn meets(&self, level: Level, z: &[f64], x: &[f64]) -> Interruptible<bool> {
        Ok(self.violations(level, z, x, 1, &|_, _, _| {})?.iter().all(|&violation| violation == 0.0))
    }

    pub fn is_feasible(&self, at: &Iterates) -> Interruptible<bool> {
        Ok(self.meets(Level::Inner, &at.z, &at.x)? && self.meets(Level::Outer, &at.z, &at.x)?)
    }

    /// The violations of one level's constraints, in a row for each point.
    fn violations(&self, level: Level, z: &[f64], x: &[f64], count: usize, mover: Mover) -> Interruptible<Vec<f64>> {
        let stated = self.constraints().of(level).iter().cycle();
        let values = self.constraints_around(level, z, x, count, mover)?;
        Ok(stated.zip(values).map(|(constraint, value)| constraint.violation(value)).collect())
    }

    /// What the treatment adds to an objective at each point. Empty if that is nothing.
    pub(super) fn penalties(
        &self,
        level: Level,
        z: &[f64],
        x: &[f64],
        count: usize,
        mover: Mover,
    ) -> Interruptible<Vec<f64>> {
        match &*self.treatment.borrow() {
            Treatment::Watched(objectives) if count == 1 && objectives.contains(&level) => {
                let is_met = self.violations(Level::Inner, z, x, 1, mover)?.iter().all(|&violation| violation == 0.0);
                if is_met { Ok(Vec::new()) } else { Err(Interruption::Infeasible) }
            }
            Treatment::Ignored | Treatment::Watched(_) => Ok(Vec::new()),
            Treatment::Penalised(penalty) => {
                let weights = if level == Level::Inner { &penalty.inner } else { &penalty.outer };
                let violations = self.violations(level, z, x, count, mover)?;
                Ok(violations.chunks(weights.len().max(1)).map(|row| crate::vector::dot(row, weights)).collect())
            }
        }
    }
}
