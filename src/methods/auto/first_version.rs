//! What is read of the memory that the first release stored.

use super::{SingleLoop, Stage};
use crate::error::Result;
use crate::local::Averaging;
use crate::methods::memory;
use crate::oracle::Iterates;
use serde::Deserialize;
use toml::Value;

#[derive(Deserialize)]
struct Memory {
    stage: EarlierStage,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum EarlierStage {
    Start,
    Rounds { averaging: Averaging, start: Iterates, outcome: Option<Value> },
    SingleLoop(Value),
}

pub fn migrate(earlier: Value, at: &Iterates) -> Result<Stage> {
    Ok(match memory::typed::<Memory>(earlier)?.stage {
        EarlierStage::Start => Stage::Start,
        EarlierStage::SingleLoop(earlier) => Stage::SingleLoop(Box::new(SingleLoop::migrate(earlier, at)?)),
        EarlierStage::Rounds { averaging, start, outcome } => {
            crate::error::require!(
                [start.z.len(), start.x.len()] == [at.z.len(), at.x.len()],
                "its start has the wrong length"
            );
            // No step of that version was dearer. So a run that had spent its budget stays as it is until that is raised.
            let (p, d) = (at.z.len() as u64, at.x.len() as u64);
            let cost = averaging.cost(16 * p + 18 * d + p.min(12).pow(2) + 40);
            Stage::Resume { start, batch: averaging.inner.max(averaging.outer), cost, has_ended: outcome.is_some() }
        }
    })
}
