//! Lets a long job go on where it stopped, when it is started again.

use crate::engine::ledger::{Ledger, NoLedger};
use crate::error::Result;
use crate::experiment::Experiment;
use crate::files::rhythm;
use crate::problems::Cost;
use crate::store::scratch::Scratch;
use std::path::PathBuf;

/// A cheap problem takes some seconds for this many evaluations.
const MOMENT_EVALS: f64 = 2e8;

/// `runs` is about how many whole runs the job takes. If `state_folder` cannot be written, the autosave says so.
pub fn with_ledger<T>(
    state_folder: Option<PathBuf>,
    job: &str,
    experiment: &Experiment,
    runs: u64,
    work: impl FnOnce(&dyn Ledger) -> Result<T>,
) -> Result<T> {
    let setup = &experiment.setup;
    let is_long = setup.problem.kind.cost != Cost::Low || runs as f64 * setup.budget as f64 > MOMENT_EVALS;
    let scratch = state_folder.filter(|_| is_long).and_then(|folder| {
        Scratch::remove_abandoned(&folder);
        Scratch::claim(&folder, job, experiment).ok()
    });
    let Some(scratch) = scratch else { return work(&NoLedger) };
    let result = work(&scratch.journal(rhythm::USUAL_INTERVAL)?)?;
    scratch.remove();
    Ok(result)
}
