//! The folder that `zoba run` writes.

use super::table::{self, CsvTable};
use super::{figures, npy, pictures, workspace};
use crate::classifier::ImageShape;
use crate::engine::{Run, Session, Task, Trajectory};
use crate::error::{Error, Result, require};
use crate::files;
use crate::plots::curves::{self, Clock, Curves, Spread};
use crate::problems::Export;
use serde_json::{Value, json};
use std::path::Path;

const FORMAT: u64 = 1;
pub const EXPERIMENT: &str = "experiment.toml";
pub const WORKSPACE: &str = "workspace.zoba";
const SUMMARY: &str = "summary.json";
const TRACE: &str = "trace.csv";
pub(super) const FIGURES: &str = "figures";
const OWN_NAMES: [&str; 5] = [EXPERIMENT, WORKSPACE, SUMMARY, TRACE, FIGURES];

/// A folder for each shown run. Names that differ only in case clash on some systems.
fn run_folders(session: &Session) -> Vec<String> {
    let mut folders: Vec<String> = Vec::new();
    for run in session.shown() {
        let taken = |name: &str| {
            folders.iter().map(String::as_str).chain(OWN_NAMES).any(|other| other.to_lowercase() == name.to_lowercase())
        };
        folders.push(crate::experiment::free_name(&table::file_name(&run.name), taken));
    }
    folders
}

/// Before the work: makes sure that results can be written there, and would replace nothing.
pub fn claim(folder: &Path, session: &Session, overwrite: bool) -> Result<()> {
    let names = OWN_NAMES.into_iter().map(String::from).chain(run_folders(session));
    refuse_existing(folder, names.filter(|_| !overwrite))
}

pub(super) fn refuse_existing(folder: &Path, names: impl IntoIterator<Item = String>) -> Result<()> {
    require!(!folder.is_file(), "--out {} is a file, not a folder", folder.display());
    for path in names.into_iter().map(|name| folder.join(name)) {
        require!(
            !path.exists(),
            "{} exists already; choose another --out, or add --force to overwrite it",
            path.display()
        );
    }
    std::fs::create_dir_all(folder)
        .and_then(|()| tempfile::tempfile_in(folder))
        .map(drop)
        .map_err(Error::writing(folder))
}

/// Removes what an earlier `write` left here and the next would not replace.
fn remove_earlier(folder: &Path) -> Result<()> {
    let Some(summary) =
        files::read_text(&folder.join(SUMMARY)).ok().and_then(|text| serde_json::from_str::<Value>(&text).ok())
    else {
        return Ok(());
    };
    let listed =
        summary["runs"].as_array().into_iter().flatten().filter_map(|run| run["folder"].as_str()?.split_once('/'));
    // The summary may have been edited, so only names that `write` could have made count.
    for (name, repeat) in
        listed.filter(|(name, repeat)| table::file_name(name) == *name && repeat.parse::<u32>().is_ok())
    {
        files::remove(&folder.join(name).join(repeat))?;
        // This fails, rightly, while anything else is in there.
        let _ = std::fs::remove_dir(folder.join(name));
    }
    files::remove(&folder.join(FIGURES))
}

/// The summary comes last, so a folder that has one is complete.
pub fn write(folder: &Path, session: &Session, tasks: &[Task]) -> Result<()> {
    workspace::save(session, &folder.join(WORKSPACE))?;
    remove_earlier(folder)?;
    files::write(&folder.join(EXPERIMENT), session.experiment().to_toml(Some(folder)).as_bytes())?;
    let metrics = session.setup.problem.metrics();
    let budget = session.setup.budget;
    let mut trace = CsvTable::new(
        ["name", "repeat", "step", "evals", "seconds"].into_iter().chain(metrics.iter().map(|metric| metric.name)),
    );
    let mut entries = Vec::new();
    for (run, run_folder) in session.shown().zip(run_folders(session)) {
        for (repeat, trajectory) in run.trajectories.iter().enumerate() {
            for row in trajectory.rows() {
                let counts = [repeat as u64, row.steps, row.evals].map(|count| count.to_string());
                let numbers = [row.seconds].into_iter().chain(row.metrics.iter().copied()).map(table::number);
                trace.row([table::inert(&run.name)].into_iter().chain(counts).chain(numbers));
            }
            let mut exports = tasks[repeat].problem.exports(&trajectory.state.iterates);
            exports.extend(kept_points(trajectory));
            write_exports(&folder.join(&run_folder).join(repeat.to_string()), exports)?;
            entries.push(summary_entry(session, run, repeat, trajectory, &run_folder));
        }
    }
    files::write(&folder.join(TRACE), &trace.into_bytes())?;
    for (index, &metric) in metrics.iter().enumerate() {
        for clock in [Clock::Evals, Clock::Seconds] {
            let figure = Curves { metric, index, clock, spread: Spread::Median }.figure(&session.runs, budget);
            let name = if clock == Clock::Evals { metric.name.into() } else { format!("{}-seconds", metric.name) };
            figures::save_both(&figure, &folder.join(FIGURES), &name)?;
        }
    }
    if let Some(figure) = curves::trade_off(&session.setup.problem, &session.runs) {
        figures::save_both(&figure, &folder.join(FIGURES), "trade-off")?;
    }
    files::write(&folder.join(SUMMARY), format!("{:#}\n", json!({"format": FORMAT, "runs": entries})).as_bytes())
}

fn summary_entry(session: &Session, run: &Run, repeat: usize, trajectory: &Trajectory, folder: &str) -> Value {
    let names = session.setup.problem.metrics().into_iter().map(|metric| metric.name);
    let mut entry = json!({ "name": run.name,
        "method": run.plan.initial.method.name(),
        "repeat": repeat,
        "status": trajectory.ending(&run.plan, session.setup.budget),
        "steps": trajectory.state.steps,
        "evals": trajectory.state.evals,
        "seconds": trajectory.seconds,
        "metrics": Value::from_iter(names.zip(trajectory.metrics().iter().copied())),
        "folder": format!("{folder}/{repeat}"),
        "message": trajectory.message(&run.plan, session.setup.problem.kind.goal),
    });
    if session.setup.problem.kind.is_own {
        let judgement = &trajectory.judgement;
        entry["verdict"] = json!(judgement.verdict.as_ref().map(|verdict| verdict.finding));
        entry["failed_values"] = json!(trajectory.state.setbacks.failures.count);
        entry["best"] =
            json!(judgement.best(&trajectory.state).map(|best| json!({"value": best.value, "evals": best.evals})));
    }
    entry
}

/// The best point and, if the run ended at a bad one, the last good one.
fn kept_points(trajectory: &Trajectory) -> Vec<Export> {
    let mut exports = Vec::new();
    if let Some(best) = trajectory.judgement.best(&trajectory.state) {
        exports.extend([Export::vector("best_x", &best.x), Export::vector("best_z", &best.z)]);
    }
    let is_bad = trajectory.status.has_gone_wrong() || !trajectory.metrics().iter().all(|value| value.is_finite());
    if let Some(good) = trajectory.state.setbacks.last_good.as_ref().filter(|_| is_bad) {
        exports.extend([Export::vector("last_good_x", &good.x), Export::vector("last_good_z", &good.z)]);
    }
    exports
}

fn write_exports(folder: &Path, exports: Vec<Export>) -> Result<()> {
    for Export { name, shape, values, is_picture } in exports {
        files::write(&folder.join(format!("{name}.npy")), &npy::encode(&shape, &values))?;
        if let (true, &[rows, columns]) = (is_picture, &shape[..]) {
            pictures::save_heat_map(&values, ImageShape { rows, columns }, &folder.join(format!("{name}.png")))?;
        }
    }
    Ok(())
}
