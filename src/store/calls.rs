//! What a folder of results keeps of its calls: the record of a program's answers, and the count while work is under way.

use super::OutputFolder;
use crate::calls::{RECORD, RecordLocation};
use crate::error::Result;
use crate::experiment::Setup;
use std::path::{Path, PathBuf};

const COUNT: &str = ".zoba-calls";

/// For a job that starts again. Returns where the record of answers has gone.
pub fn forget(folder: &OutputFolder, setup: &Setup) -> Result<Option<PathBuf>> {
    folder.remove(COUNT)?;
    let record = folder.place(RECORD)?;
    let real = record.canonicalize().ok();
    let is_given = setup.problem.paths().any(|(_, path)| path.canonicalize().ok() == real);
    if is_given { Ok(None) } else { RecordLocation::set_aside(&record) }
}

/// Before the problem is built. The work that goes on has had `recorded` rows of the record.
pub fn keep(folder: &OutputFolder, setup: &Setup, recorded: u64) -> Result<()> {
    let saved = setup.counter.calls();
    if setup.problem.program().is_some() || setup.stop.calls.is_some() {
        setup.counter.keep_count_in(&folder.place(COUNT)?);
    }
    folder.place(RECORD)?;
    let since = setup.counter.calls() - saved;
    setup.counter.keep_answers(RecordLocation::Results { folder: folder.path().into(), claimed: recorded, since });
    Ok(())
}

/// For work that has no folder of results.
pub fn keep_on_shelf(setup: &Setup, state_folder: Option<&Path>) {
    setup.counter.keep_answers(
        state_folder.map_or(RecordLocation::Nowhere, |state| RecordLocation::Cache(state.join("evaluations"))),
    );
}

/// Once the count is saved elsewhere, or the job is over.
pub fn close(folder: &OutputFolder) -> Result<()> {
    folder.remove(COUNT)
}
