//! What is read of the memories that earlier releases stored. Such a run goes on afresh from its point.

use super::Stage;
use crate::error::{Result, require};
use crate::methods::{memory, plus};
use crate::oracle::Iterates;
use crate::solver::constrained::Found;
use crate::solver::{Averaging, Features};
use serde::Deserialize;
use serde::de::IgnoredAny;
use toml::Value;

#[derive(Deserialize)]
struct AutoMemory {
    stage: EarlierStage,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum EarlierStage {
    Start,
    Resume { start: Iterates, batch: u64, cost: u64, has_ended: bool },
    Rounds(Rounds<IgnoredAny>),
    Constrained(Rounds<IgnoredAny>),
    SingleLoop(Value),
}

/// The most that a step of calibrated HF-ZOBA, which was the single loop, cost when it did not measure.
const DEAREST_LOOP_STEP: u64 = 2500;

#[derive(Deserialize)]
struct GlobalMemory {
    rounds: Option<Rounds<Found>>,
}

#[derive(Deserialize)]
struct Rounds<Solver> {
    minimiser: Option<Solver>,
    averaging: Averaging,
    start: Iterates,
    outcome: Option<IgnoredAny>,
    /// The first version has neither.
    journal: Option<Vec<f64>>,
    #[serde(default)]
    pending: u64,
}

fn fits(point: [&[f64]; 2], at: &Iterates) -> Result<()> {
    require!(point.map(<[f64]>::len) == [at.z.len(), at.x.len()], "one of its points has the wrong length");
    Ok(())
}

impl<Solver> Rounds<Solver> {
    fn resumed(self, at: &Iterates, found: impl FnOnce(Solver) -> Option<Found>) -> Result<Stage> {
        let Self { minimiser, averaging, start, outcome, journal, pending } = self;
        let found = minimiser.and_then(found);
        fits([&start.z, &start.x], at)?;
        found.iter().flat_map(|found| &found.minima).try_for_each(|minimum| fits([&minimum.z, &minimum.x], at))?;
        // Its next step was no dearer. So a run that had spent its budget stays as it is until that is raised.
        let (p, d) = (at.z.len() as u64, at.x.len() as u64);
        let points = match journal {
            None => 16 * p + 18 * d + p.min(12).pow(2) + 40,
            Some(journal) => {
                4 * (p + d) * found.as_ref().map_or(12, |found| found.starts.clamp(1, 500)) + journal.len() as u64
            }
        };
        let (batch, cost) = (averaging.inner.max(averaging.outer), averaging.cost(points).max(pending));
        Ok(Stage::Resume { start, from: at.clone(), batch, cost, has_ended: outcome.is_some(), found })
    }
}

pub fn auto(earlier: Value, at: &Iterates) -> Result<Stage> {
    Ok(match memory::typed::<AutoMemory>(earlier)?.stage {
        EarlierStage::Start => Stage::Start,
        EarlierStage::Resume { start, batch, cost, has_ended } => {
            fits([&start.z, &start.x], at)?;
            Stage::Resume { start, from: at.clone(), batch, cost, has_ended, found: None }
        }
        EarlierStage::Rounds(rounds) | EarlierStage::Constrained(rounds) => rounds.resumed(at, |_| None)?,
        EarlierStage::SingleLoop(earlier) => {
            let features = earlier.get("calibration").and_then(|calibration| calibration.get("ground")).cloned();
            let features = features.map(memory::typed::<Features>).transpose()?;
            // As above, a run that had spent its budget stays as it is.
            let extra_cost = features.map_or(0, |features| features.survey_cost()).max(DEAREST_LOOP_STEP);
            Stage::SingleLoop { memory: plus::Memory::default(), start: at.clone(), until: None, extra_cost }
        }
    })
}

pub fn global(earlier: Value, at: &Iterates) -> Result<Stage> {
    memory::typed::<GlobalMemory>(earlier)?.rounds.map_or(Ok(Stage::Start), |rounds| rounds.resumed(at, Some))
}
