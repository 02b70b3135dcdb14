//! Runs a user's step within a cost that is known beforehand, which the user does not have to state.
//!
//! A step may take as many evaluations as the dearest one so far. One that asks for more is cut short, leaves nothing
//! but a higher figure, and is taken again if the budget covers that.

use super::Step;
use crate::error::{Error, Result, guarded};
use crate::methods::algorithm::Explanation;
use crate::methods::definition::AnyAlgorithm;
use crate::methods::memory::Memory;
use crate::methods::{Method, Settings, step};
use crate::oracle::Iterates;
use crate::solver::Outcome;
use serde::{Deserialize, Serialize};

/// The first batches of a step may be a small part of it, so after this many cuts its allowance doubles each time.
const EXACT_CUTS: u32 = 6;

pub struct Stepping(pub Settings);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Kept {
    numbers: Vec<f64>,
    note: String,
    /// The cost of the dearest step with these knobs.
    cost: u64,
    knobs: Vec<f64>,
    /// How often the next step has been cut short, and what it may take now.
    cuts: u32,
    raised: u64,
}

impl Kept {
    fn allowance(&self) -> u64 {
        self.cost.max(self.raised).max(1)
    }
}

impl AnyAlgorithm for Stepping {
    fn cost(&self, _: u64, _: &Iterates, memory: &Memory) -> u64 {
        memory.get().map_or(1, Kept::allowance)
    }

    fn step(&self, given: &step::Step, at: &mut Iterates, memory: &mut Memory) -> Result<()> {
        let Method::Added(method) = self.0.method else { unreachable!("only an added method builds this") };
        let kept = memory.get().cloned().unwrap_or_default();
        let (allowed, Iterates { z, v, x }) = (Kept::allowance(&kept), at.clone());
        let (numbers, note) = (kept.numbers.clone(), kept.note.clone());
        let mut step = Step { z, v, x, memory: numbers, note, given, settings: &self.0, allowed, asked: 0.into() };
        let outcome = guarded("it", || (method.function)(&mut step));
        let asked = step.asked.get();
        if asked > allowed {
            let raised = if kept.cuts < EXACT_CUTS { asked } else { 2 * asked };
            *memory = Memory::new(Kept { cuts: kept.cuts + 1, raised, ..kept });
            return Ok(());
        }
        *at = outcome.and_then(|()| step.take_iterates()).map_err(|error| match error {
            Error::Input(cause) | Error::Failed(cause) => {
                Error::Failed(format!("the method {}: {cause}", method.declaration.name))
            }
            other => other,
        })?;
        let knobs: Vec<f64> = self.0.entries().map(|entry| entry.1).collect();
        let cost = if knobs == kept.knobs { kept.cost.max(asked) } else { asked };
        *memory = Memory::new(Kept { numbers: step.memory, note: step.note, cost, knobs, cuts: 0, raised: 0 });
        Ok(())
    }

    fn was_cut_short(&self, memory: &Memory) -> bool {
        memory.get().is_some_and(|kept: &Kept| kept.cuts > 0)
    }

    fn explain(&self, _: &step::Step, _: &Iterates, _: &Memory) -> Result<Explanation> {
        Ok(Explanation::MEASURING)
    }

    fn y<'a>(&self, _: &'a Memory) -> &'a [f64] {
        &[]
    }

    fn forget(&self, _: &Iterates, memory: &mut Memory) {
        let kept = memory.get_or_insert_with(Kept::default);
        kept.numbers.clear();
        kept.note.clear();
    }

    fn evals_to_move(&self, _: &Memory) -> u64 {
        0
    }

    fn outcome(&self, _: &Memory) -> Option<Outcome> {
        None
    }
}
