//! The folder that `zoba run` writes.

use super::provenance::Provenance;
use super::table::{self, CsvTable};
use super::{OutputFolder, figures, perturbation, pictures, report, workspace};
use crate::cancel::Cancel;
use crate::engine::{Ending, Run, Session, Task, Trajectory};
use crate::error::Result;
use crate::figure::Figure;
use crate::files::{self, npy};
use crate::limits;
use crate::plots::bars;
use crate::plots::curves::{self, Clock, Curves, Spread};
use crate::problems::{Export, Fingerprints, Share};
use serde::Serialize;
use serde_json::{Value, json};

const FORMAT: u64 = 1;
pub const EXPERIMENT: &str = "experiment.toml";
pub const WORKSPACE: &str = "workspace.zoba";
pub const SUMMARY: &str = "summary.json";
const TRACE: &str = "trace.csv";

const OWN_NAMES: [&str; 5] = [EXPERIMENT, WORKSPACE, SUMMARY, TRACE, figures::FOLDER];
const OVERVIEW: &str = "overview";
const REPORT: &str = "report";
const TRADE_OFF: &str = "trade-off";
/// What a repeat's folder could hold before summaries listed its files.
const UNLISTED_FILES: [&str; 9] = [
    "x.npy",
    "z.npy",
    "v.npy",
    "delta.npy",
    "delta.png",
    "best_x.npy",
    "best_z.npy",
    "last_good_x.npy",
    "last_good_z.npy",
];

#[derive(Serialize)]
struct Summary {
    format: u64,
    runs: Vec<Value>,
    /// Those whose names do not follow from the metrics.
    figures: Vec<String>,
    #[serde(flatten)]
    provenance: Provenance,
}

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

/// Before the work: makes sure that results can be written there and, unless `may_replace`, would replace nothing.
pub fn make_room(folder: &OutputFolder, session: &Session, may_replace: bool) -> Result<()> {
    folder.make_room(OWN_NAMES.into_iter().map(String::from).chain(run_folders(session)), may_replace)
}

fn earlier_summary(folder: &OutputFolder) -> Option<Value> {
    serde_json::from_slice(&files::read(&folder.path().join(SUMMARY), limits::WORKSPACE_BYTES).ok()?).ok()
}

fn earlier_runs(folder: &OutputFolder) -> Option<Vec<Value>> {
    earlier_summary(folder)?["runs"].as_array().cloned()
}

/// Whether the folder has the results of runs that all came to an end.
pub fn is_complete(folder: &OutputFolder) -> bool {
    let has_ended = |run: &Value| run["status"] == Ending::Finished.name() || run["status"] == Ending::Diverged.name();
    // The first release wrote "finished" also where the verdict was interrupted.
    earlier_runs(folder)
        .is_some_and(|runs| runs.iter().all(|run| has_ended(run) && run.get("verdict") != Some(&Value::Null)))
}

/// The stored session if it is of this very experiment, whose files may have moved since.
pub fn if_same(mut stored: Session, wanted: &Session) -> Option<Session> {
    let now = &Fingerprints::of(&wanted.setup.problem);
    let problem = std::mem::replace(&mut stored.setup.problem, wanted.setup.problem.clone());
    let then = stored.fingerprints().or_present(&problem);
    let are_alike = Fingerprints::are_alike([(&problem, &then), (&wanted.setup.problem, now)]);
    (are_alike && stored.experiment() == wanted.experiment()).then_some(stored)
}

/// Removes the files that an earlier [`write`] made, as its summary tells them, and no others.
pub fn remove_earlier(folder: &OutputFolder) -> Result<()> {
    let Some(runs) = earlier_runs(folder) else { return Ok(()) };
    for run in &runs {
        // The summary may have been edited, so only names that `write` could have made count.
        let is_plain = |name: &str| table::file_name(name) == name;
        let place = run["folder"].as_str().and_then(|place| place.split_once('/'));
        let Some((name, repeat)) = place.filter(|(name, repeat)| is_plain(name) && repeat.parse::<u32>().is_ok())
        else {
            continue;
        };
        let listed = run["files"].as_array().map(|files| files.iter().filter_map(Value::as_str).collect());
        for file in listed.unwrap_or(UNLISTED_FILES.to_vec()).into_iter().filter(|file| is_plain(file)) {
            folder.remove(format!("{name}/{repeat}/{file}"))?;
        }
    }
    for metric in runs.iter().take(1).filter_map(|run| run["metrics"].as_object()).flat_map(|metrics| metrics.keys()) {
        figures::remove_both(folder, metric)?;
        figures::remove_both(folder, &format!("{metric}-seconds"))?;
    }
    let listed = earlier_summary(folder).and_then(|summary| summary["figures"].as_array().cloned()).unwrap_or_default();
    let is_ours =
        |name: &&str| [OVERVIEW, REPORT].iter().any(|stem| name.starts_with(&format!("{}/{stem}.", figures::FOLDER)));
    listed.iter().filter_map(Value::as_str).filter(is_ours).try_for_each(|name| folder.remove(name))?;
    figures::remove_both(folder, TRADE_OFF)?;
    folder.remove(TRACE)?;
    folder.remove(SUMMARY)
}

/// All that is needed to go on. A disk that is full keeps the last one.
pub fn checkpoint(folder: &OutputFolder, session: &Session) -> Result<()> {
    workspace::save(session, &folder.place(WORKSPACE)?, files::Writer::Alone)
}

#[derive(Clone, Copy, PartialEq)]
pub enum Figures {
    All,
    /// Only as SVG, which takes a hundredth of the time.
    Overview,
}

/// All but the workspace. The summary comes last, so a folder that has one is complete.
pub fn write(folder: &OutputFolder, session: &Session, tasks: &[Task], wanted: Figures) -> Result<()> {
    remove_earlier(folder)?;
    folder.write(EXPERIMENT, session.experiment_file(folder.path()).as_bytes())?;
    let metrics = session.setup.problem.metrics();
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
            let mut entry = summary_entry(session, run, repeat, trajectory, &run_folder);
            let files = repeat_files(session, run, repeat, &tasks[repeat])?;
            entry["files"] = files.iter().map(|(name, _)| name.as_str()).collect();
            if let Some(target) = tasks[repeat].problem.perturbed() {
                entry["clean_accuracy"] = target.clean.accuracy.into();
            }
            for (name, bytes) in files {
                folder.write(format!("{run_folder}/{repeat}/{name}"), &bytes)?;
            }
            entries.push(entry);
        }
    }
    // So that the entries add up to all that was asked.
    let shown_calls: u64 = session.shown().map(Run::calls).sum();
    if let Some(calls) = entries.first_mut().map(|first| &mut first["calls"]) {
        *calls = (calls.as_u64().unwrap_or(0) + session.calls() - shown_calls).into();
    }
    folder.write(TRACE, &trace.into_bytes())?;
    let figures = write_figures(folder, session, wanted)?;
    let provenance = Provenance::new(&session.setup.problem, session.fingerprints(), Some(folder.path()));
    folder.write(
        SUMMARY,
        format!("{:#}\n", json!(Summary { format: FORMAT, runs: entries, figures, provenance })).as_bytes(),
    )
}

/// Returns the names of those that belong to no one metric.
fn write_figures(folder: &OutputFolder, session: &Session, wanted: Figures) -> Result<Vec<String>> {
    let (metrics, budget) = (session.setup.problem.metrics(), session.setup.budget);
    let captioned = |mut figure: Figure| {
        figure.notes.extend(session.caption());
        figure
    };
    let draw = |plot: Curves| {
        let chance = if plot.clock == Clock::Evals { bars::chance_lines(session, plot.index) } else { Vec::new() };
        captioned(plot.figure(&session.runs, budget).with(chance))
    };
    let plotted = curves::plotted(&session.setup.problem, |metric| metric.is_plotted);
    let overview = curves::overview(&plotted, Spread::Median, draw);
    if wanted == Figures::Overview {
        let name = format!("{}/{OVERVIEW}.svg", figures::FOLDER);
        return figures::save(&overview, &folder.place(&name)?).map(|()| vec![name]);
    }
    for (index, &metric) in metrics.iter().enumerate() {
        for clock in [Clock::Evals, Clock::Seconds] {
            let figure = draw(Curves { metric, index, clock, spread: Spread::Median });
            let name = if clock == Clock::Evals { metric.name.into() } else { format!("{}-seconds", metric.name) };
            figures::save_both(&figure, folder, &name)?;
        }
    }
    let mut figures = Vec::from(figures::save_for_print(&overview, folder, OVERVIEW)?);
    if let Some(page) =
        session.shown().next().map(|run| report::page(session, run, &Cancel::default())).transpose()?.flatten()
    {
        figures.extend(figures::save_for_print(&page, folder, REPORT)?);
    }
    if let Some(figure) = curves::trade_off(&session.setup.problem, &session.runs) {
        figures::save_both(&captioned(figure), folder, TRADE_OFF)?;
    }
    Ok(figures)
}

fn summary_entry(session: &Session, run: &Run, repeat: usize, trajectory: &Trajectory, folder: &str) -> Value {
    let names = session.setup.problem.metrics().into_iter().map(|metric| metric.name);
    let mut entry = json!({ "name": run.name,
        "method": run.plan.initial.method.name(),
        "repeat": repeat,
        "status": session.ending_of(run, repeat),
        "steps": trajectory.state.steps,
        "evals": trajectory.state.evals,
        "calls": trajectory.calls,
        "seconds": trajectory.seconds,
        "metrics": Value::from_iter(names.zip(trajectory.metrics().iter().copied())),
        "folder": format!("{folder}/{repeat}"),
        "message": session.message_of(run, repeat),
    });
    let chosen = trajectory.calibrated_knobs(&run.used_settings());
    if !chosen.is_empty() {
        entry["calibrated"] = Value::from_iter(chosen.into_iter().map(|(key, value)| (key.name, value)));
    }
    if let Some((own, references)) = session.success(run, repeat).zip(session.references.get(repeat)) {
        let described =
            |share: Share| json!({"fooled": share.value(), "interval": share.interval(), "images": share.count});
        entry["comparison"] = json!({
            "attack": described(own),
            "noise": described(references.noise),
            "random_search": described(references.search),
            "random_search_budget": references.search_budget,
        });
        if let Some((choice, share)) = session.choice(run, repeat).zip(session.best_success(run, repeat)) {
            let mut delta = described(share);
            delta["from"] = if choice.pattern.is_some() { "random_search" } else { "attack" }.into();
            delta["origin"] = choice.origin.into();
            entry["comparison"]["delta"] = delta;
        }
    }
    if session.setup.problem.kind.is_own {
        let (judgement, terms) = (&trajectory.judgement, session.setup.problem.terms());
        for (key, names) in [("x_names", &terms.x_names), ("z_names", &terms.z_names)] {
            if !names.is_empty() {
                entry[key] = json!(names);
            }
        }
        let verdict = judgement.verdict.as_ref();
        entry["verdict"] = json!(verdict.map(|verdict| verdict.finding));
        entry["radius"] = json!(verdict.and_then(|verdict| verdict.radius));
        entry["better_x"] = json!(verdict.and_then(|verdict| verdict.better_x()));
        if let Some(worst) = verdict.and_then(|verdict| verdict.worst_value) {
            entry["worst_value"] = terms.outer.signed(worst).into();
        }
        if session.setup.problem.inner_level().has_solver() {
            entry["solves"] = trajectory.solves.into();
        }
        entry["failed_values"] = json!(trajectory.state.setbacks.failures.count);
        if trajectory.state.found().is_some() {
            let mut minima = verdict.and_then(|verdict| verdict.minima.clone()).unwrap_or_default();
            minima.iter_mut().for_each(|minimum| minimum.value = terms.outer.signed(minimum.value));
            entry["minima"] = json!(minima);
        }
        entry["best"] = json!(
            judgement
                .best(&trajectory.state)
                .map(|best| json!({"value": terms.outer.signed(best.value), "evals": best.evals}))
        );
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

/// What a repeat's folder holds, by name.
fn repeat_files(session: &Session, run: &Run, repeat: usize, task: &Task) -> Result<Vec<(String, Vec<u8>)>> {
    let trajectory = &run.trajectories[repeat];
    let at = &trajectory.state.iterates;
    let arrays = task.problem.exports(at).into_iter().chain(kept_points(trajectory));
    let mut files: Vec<_> =
        arrays.map(|array| (format!("{}.npy", array.name), npy::encode(&array.shape, &array.values))).collect();
    if let Some(target) = task.problem.perturbed() {
        let delta = session.best_delta(run, repeat).unwrap_or_else(|| target.delta(at));
        let choice = session.choice(run, repeat);
        if choice.as_ref().is_some_and(|choice| choice.pattern.is_some()) {
            files.push(("run_delta.npy".into(), perturbation::delta_npy(target, &target.delta(at))));
        }
        let origin = choice.map(|choice| format!("# {}\n#\n", choice.origin)).unwrap_or_default();
        let more = [
            ("delta.npy", perturbation::delta_npy(target, &delta)),
            ("delta.txt", (origin + &perturbation::formula(&target.psi, "delta.npy")).into_bytes()),
            ("delta.png", pictures::heat_map_png(&delta, target.shape())?),
            (perturbation::ADVERSARIAL_FILE, perturbation::adversarial_npy(target, &delta)),
            ("adversarial_labels.npy", perturbation::labels_npy(target)),
        ];
        files.extend(more.map(|(name, bytes)| (name.to_owned(), bytes)));
    }
    Ok(files)
}
