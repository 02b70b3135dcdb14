//! The ways that runs have taken, found by replaying them.

use super::microscope::Dissection;
use crate::cancel::Cancel;
use crate::engine::{Run, RunId, Task, Trajectory};
use crate::error::Result;
use crate::figure::{Series, Style, palette};
use crate::methods::{State, Stepper};
use crate::oracle::{Control, Oracle};
use crate::plots::curves;
use crate::problems::{Spec, Truth};
use crate::vector::spaced;
use std::sync::Arc;

const PATH_POINTS: usize = 500;
/// Among more paths than this, all but the selected one are faint.
const CROWD: usize = 4;
const REPLAY_SECONDS: f64 = 0.5;

/// The states that a run's first repeat went through, replayed: every early step, and fewer later.
pub fn path(task: &Task, run: &Run, cancel: &Cancel) -> Result<Vec<Arc<State>>> {
    let control = Control::serial(cancel);
    let end = run.trajectories.first().map_or(0, |trajectory| trajectory.state.steps);
    let oracle = Oracle::new(&*task.problem, &control);
    let mut stepper = Stepper::new(&run.plan.initial);
    let mut state = State::clone(&task.start);
    let mut states = vec![task.start.clone()];
    for share in spaced(0.0, 1.0, PATH_POINTS) {
        while state.steps < (share * share * end as f64).round() as u64 {
            if let Some(settings) = run.plan.change_at(state.steps) {
                stepper = Stepper::new(settings);
            }
            stepper.step(&oracle, task.seed, &mut state)?;
        }
        if states.last().is_some_and(|last| last.steps < state.steps) {
            states.push(Arc::new(state.clone()));
        }
    }
    Ok(states)
}

/// A replay would take too long, pay for costly values again, or not retrace an earlier version's steps.
fn is_replayable(problem: &Spec, run: &Run) -> bool {
    let is_quick = |first: &Trajectory| first.seconds < REPLAY_SECONDS && first.origin.is_none();
    problem.is_cheap() && run.trajectories.first().is_none_or(is_quick)
}

/// The few states that the run has kept.
fn waypoints(task: &Task, run: &Run) -> Vec<Arc<State>> {
    let kept = run.trajectories.iter().take(1).flat_map(|first| first.checkpoints.iter().chain([&first.state]));
    [&task.start].into_iter().chain(kept).cloned().collect()
}

pub struct Path {
    /// Without points.
    series: Series,
    states: Vec<Arc<State>>,
}

impl Path {
    /// A path that only joins a few of its states is dotted.
    pub fn of_shown(problem: &Spec, task: &Task, runs: &[Run], cancel: &Cancel) -> Result<Vec<Self>> {
        let of_run = |run: &Run| {
            let series = curves::blank(run);
            Ok(match is_replayable(problem, run) {
                true => Self { series, states: path(task, run, cancel)? },
                false => Self { series: Series { style: Style::Dotted, ..series }, states: waypoints(task, run) },
            })
        };
        runs.iter().filter(|run| run.enabled).map(of_run).collect()
    }

    /// In grey, for the runs as they were before something was tried.
    pub fn earlier(problem: &Spec, task: &Task, runs: &[Run], cancel: &Cancel) -> Result<Vec<Self>> {
        let grey = |path: Self| Self { series: Series::new("before", palette::MUTED, Style::Solid, []), ..path };
        let mut paths: Vec<Self> = Self::of_shown(problem, task, runs, cancel)?.into_iter().map(grey).collect();
        paths.iter_mut().skip(1).for_each(|path| path.series.name.clear());
        Ok(paths)
    }

    pub fn trail(&self, place: &dyn Fn(&State) -> Option<[f64; 2]>) -> Series {
        let points = self.states.iter().map(|state| place(state).unwrap_or([f64::NAN; 2])).collect();
        Series { points, ..self.series.clone() }.headed()
    }
}

/// What moves across a landscape.
pub struct Traffic {
    /// Earlier ones first.
    pub paths: Vec<Path>,
    pub start: Arc<State>,
    pub selected: RunId,
    /// The selected run's next step, and what is true where it stands.
    pub next: Option<(Dissection, Truth)>,
}

impl Traffic {
    pub fn trails(&self, place: &dyn Fn(&State) -> Option<[f64; 2]>) -> Vec<Series> {
        let trail = |path: &Path| {
            let mut series = Series { is_on_top: self.is_selected(path), ..path.trail(place) };
            // Dotted lines that cross each other are a tangle, so the other runs show only where they stand.
            if series.style == Style::Dotted && !series.is_on_top {
                series.points.drain(..series.points.len().saturating_sub(1));
            } else if self.paths.len() > CROWD && !series.is_on_top {
                series.style = Style::Faint;
            }
            series
        };
        self.paths.iter().map(trail).collect()
    }

    fn is_selected(&self, path: &Path) -> bool {
        path.series.owner == Some(self.selected.0)
    }

    pub fn selected_states(&self) -> &[Arc<State>] {
        self.paths.iter().find(|path| self.is_selected(path)).map_or(&[], |path| &path.states)
    }

    /// Those of all paths.
    pub fn states(&self) -> impl Iterator<Item = &Arc<State>> {
        self.paths.iter().flat_map(|path| &path.states)
    }
}
