//! The ways that runs have taken, found by replaying them.

use super::microscope::Dissection;
use crate::cancel::Cancel;
use crate::engine::{Run, Task};
use crate::error::Result;
use crate::figure::{Series, Style, palette};
use crate::methods::{State, Stepper};
use crate::oracle::{Control, Oracle};
use crate::plots::curves;
use crate::problems::Truth;
use crate::vector::spaced;
use std::sync::Arc;

const PATH_POINTS: usize = 500;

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

pub struct Path {
    /// Without points.
    series: Series,
    states: Vec<Arc<State>>,
}

impl Path {
    pub fn of_shown(task: &Task, runs: &[Run], cancel: &Cancel) -> Result<Vec<Self>> {
        let of_run = |run: &Run| Ok(Self { series: curves::blank(runs, run), states: path(task, run, cancel)? });
        runs.iter().filter(|run| run.enabled).map(of_run).collect()
    }

    /// In grey, for the runs as they were before something was tried.
    pub fn earlier(task: &Task, runs: &[Run], cancel: &Cancel) -> Result<Vec<Self>> {
        let grey = |path: Self| Self { series: Series::new("before", palette::MUTED, Style::Solid, []), ..path };
        let mut paths: Vec<Self> = Self::of_shown(task, runs, cancel)?.into_iter().map(grey).collect();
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
    /// The selected run's next step, and what is true where it stands.
    pub next: Option<(Dissection, Truth)>,
}

impl Traffic {
    pub fn trails(&self, place: &dyn Fn(&State) -> Option<[f64; 2]>) -> Vec<Series> {
        self.paths.iter().map(|path| path.trail(place)).collect()
    }
}
