//! A small picture of an experiment, from a short run of it.

use super::framing;
use super::landscape::{self, Grain, Landscape, Turn, View, coordinates};
use super::paths::{Path, Traffic};
use super::plane::{self, Section};
use crate::cancel::Cancel;
use crate::engine::{Session, Task};
use crate::error::Result;
use crate::experiment::Experiment;
use crate::figure::{Drawing, Figure};
use crate::inspect::poster;
use crate::oracle::Control;
use crate::problems::{Cost, Shows};

/// Of a run that is not known to be quick.
const SHORT_RUN: u64 = 8000;

/// It has no words.
pub fn figure(mut experiment: Experiment, cancel: &Cancel) -> Result<Figure> {
    let kind = experiment.setup.problem.kind;
    experiment.runs.truncate(if kind.shows == Shows::Nothing { 2 } else { 1 });
    let mut session = Session::new(experiment);
    let control = Control::serial(cancel);
    let tasks = session.prepare(&control)?;
    session.advance_or_pause(&tasks, if kind.cost == Cost::Low { u64::MAX } else { SHORT_RUN }, None, &control)?;
    let (task, state) = (&tasks[0], &session.runs[0].trajectories[0].state);
    let mut figure = match (task.problem.perturbed(), task.problem.pictures(&state.iterates, 0.0).into_iter().next()) {
        (Some(target), _) => poster::sum(target, target.images[0], std::slice::from_ref(state)),
        (_, Some(main)) => main,
        _ => terrain(&session, task, cancel)?,
    };
    figure.drawings.retain(|drawing| {
        !matches!(drawing, Drawing::Label { .. } | Drawing::Caption { .. } | Drawing::Landmark { .. })
    });
    Ok(figure)
}

fn terrain(session: &Session, task: &Task, cancel: &Cancel) -> Result<Figure> {
    let paths = Path::of_shown(&session.setup.problem, task, &session.runs, cancel)?;
    let traffic = Traffic { paths, start: task.start.clone(), selected: session.runs[0].id, next: None };
    let problem = &*task.problem;
    if let Some(start) = coordinates(&task.start) {
        let window = framing::search_window(landscape::limits(problem), [start]);
        let landscape = Landscape::new(problem, window, Grain::Coarse, cancel)?;
        return Ok(landscape.figure(View::Outer, &traffic, Turn::default()));
    }
    Ok(Section::new(problem, None, cancel)?
        .map_or_else(|| plane::bare_figure(task.problem.terms(), &traffic), |section| section.figure(&traffic)))
}
