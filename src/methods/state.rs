//! Everything that a run carries from one step to the next.

use super::memory::{Arrays, Memory, StoredMemory};
use super::penalty::Penalty;
use super::setbacks::Setbacks;
use super::{Settings, auto, plus};
use crate::error::Result;
use crate::oracle::{Iterates, Steering};
use crate::solver::constrained::{Found, Minimum};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct State {
    pub steps: u64,
    pub evals: u64,
    pub iterates: Iterates,
    /// The method's own. It is empty before the first step, so that all methods can share a start.
    pub(super) memory: Memory,
    /// See [`Settings::memory_version`].
    pub memory_version: u32,
    pub setbacks: Setbacks,
    pub steering: Steering,
    pub penalty: Penalty,
    /// At the start of a problem with the user's solver: the evaluations of the first value of Ψ.
    pub first_solve_cost: Option<u64>,
}

impl State {
    pub fn new(iterates: Iterates) -> Self {
        Self { iterates, ..Self::default() }
    }

    /// Roughly, for the limits on checkpoints and undo. Only HF-ZOBA+ remembers more than a copy of x
    /// and a few of z.
    pub fn bytes(&self) -> usize {
        let copies_of_x = if self.steps == 0 { 1 } else { 2 };
        let tables = self.memory.get().map(plus::Memory::bytes).or(self.memory.get().map(auto::Memory::bytes));
        size_of::<f64>() * (8 * self.iterates.z.len() + copies_of_x * self.iterates.x.len()) + tables.unwrap_or(0)
    }

    /// What a run of `global` has found, once it has begun.
    pub fn found(&self) -> Option<&Found> {
        self.memory.get::<auto::Memory>()?.found()
    }

    /// For a run of `auto` or `global` that searches on x alone, once it has begun.
    pub fn reduced(&self) -> Option<&auto::Reduced> {
        self.memory.get::<auto::Memory>()?.reduced()
    }

    /// Whether `auto` or `global` has stopped here by itself.
    pub fn is_at_rest(&self) -> bool {
        self.memory.get::<auto::Memory>().is_some_and(|memory| memory.outcome().is_some())
    }

    /// For a state that [is at rest](Self::is_at_rest): the same, but with its next step from a better point.
    #[must_use]
    pub fn resumed(&self, better: &Minimum) -> Self {
        let mut state = self.clone();
        state.memory.get_or_insert_with(auto::Memory::default).resume(better);
        state
    }

    pub fn stored_memory(&self) -> StoredMemory {
        self.memory.stored()
    }

    /// Reads back what [`Self::stored_memory`] gave in that version, once the iterates and the counts are in place.
    pub fn restore_memory(
        &mut self,
        settings: &Settings,
        version: u32,
        outline: Option<&str>,
        arrays: &mut Arrays,
    ) -> Result<()> {
        if self.steps > 0 {
            self.memory_version = settings.memory_version();
            let definition = settings.method.definition();
            let first = (definition.first_memory)(settings, &self.iterates);
            self.memory = match version == self.memory_version {
                true => first.restored(outline, arrays)?,
                false => (definition.migrate)(settings, version, first.untyped(outline, arrays)?, &self.iterates)?,
            };
        }
        Ok(())
    }
}
