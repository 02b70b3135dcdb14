//! The picture of a problem that has none of its own: its landscape or a section of it, with every run's path.

use super::chart::{Chart, Pick};
use crate::engine::judge::Finding;
use crate::engine::{Edit, Notify, Pace, RunId, Session, Task};
use crate::experiment::Setup;
use crate::figure::{Figure, Point};
use crate::learn::framing::{self, Scene, Window};
use crate::learn::landscape::{self, Grain, Landscape, Turn, View, coordinates};
use crate::learn::microscope::Dissection;
use crate::learn::paths::{Path, Traffic};
use crate::learn::plane::{self, Section};
use crate::learn::truth::truth;
use crate::problems::Spec;
use crate::problems::parameters::PARAMETERS;
use crate::text;
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use eframe::egui::Ui;
use std::sync::Arc;

/// The problem without its start and its parameters, and the seed. While these stay, an earlier picture may stand in for one that is on its way.
type Identity = (Spec, u64);

/// A revision, a moment, the selected run, and whether there are earlier paths.
type Occasion = (u64, Option<u64>, RunId, bool);

/// With the values of the parameters, and the part that is searched.
type Search = (Identity, Option<toml::Value>, Window);

pub struct Terrain {
    /// A wide look at the landscape, which finds the solution, and then the part that is in view.
    searched: Background<Search, (Identity, Arc<Landscape>)>,
    landscape: Background<(Same<Landscape>, Window), (Identity, Arc<Landscape>)>,
    section: Background<(Identity, Option<Window>), (Identity, Option<Section>)>,
    traffic: Background<Occasion, (Identity, Arc<Traffic>)>,
    /// What is shown before any zoom.
    frame: Option<(Identity, Window)>,
    /// What the last picture of contours showed.
    in_view: Option<Window>,
}

fn identity(session: &Session) -> Identity {
    let mut problem = session.setup.problem.clone();
    ["x0", "z0", PARAMETERS.key].into_iter().for_each(|key| problem.restore_default(key));
    (problem, session.setup.seed)
}

/// The start, and every minimum that a run has found.
fn known_points(session: &Session, task: &Task) -> Vec<Point> {
    let converged = session.shown().filter(|run| run.finding() == Some(Finding::Converged));
    converged.filter_map(|run| coordinates(&run.trajectories[0].state)).chain(coordinates(&task.start)).collect()
}

pub fn search_window(session: &Session, task: &Task) -> Window {
    framing::search_window(landscape::limits(&*task.problem), known_points(session, task))
}

impl Terrain {
    pub fn new(notify: &Notify) -> Self {
        Self {
            searched: Background::new("search of the landscape", notify),
            landscape: Background::new("landscape", notify),
            section: Background::new("section", notify),
            traffic: Background::new("paths", notify),
            frame: None,
            in_view: None,
        }
    }

    /// In place of a picture: why there is none.
    pub fn explain(&self, ui: &mut Ui) {
        if self.searched.error().is_some() { self.searched.explain(ui) } else { self.traffic.explain(ui) }
    }

    /// Only for a problem that is cheap, and small enough.
    pub fn landscape(&mut self, ui: &Ui, shared: &Shared, traffic: &Traffic) -> Option<Arc<Landscape>> {
        let session = &shared.view.session;
        let own = identity(session);
        if let Some(task) = shared.task().filter(|_| session.is_prepared()) {
            let (problem, window, tag) = (task.problem.clone(), search_window(session, task), own.clone());
            let parameters = session.setup.problem.value(PARAMETERS.key).cloned();
            let found = self.searched.follow(ui, (own.clone(), parameters, window), false, move |cancel| {
                Ok((tag, Arc::new(Landscape::new(&*problem, window, Grain::Fine, cancel)?)))
            });
            let searched = found.filter(|found| found.0 == own)?.1.clone();
            let frame = self.reframe(ui, session, task, &searched, traffic);
            let (problem, window, tag) = (task.problem.clone(), self.in_view.unwrap_or(frame), own.clone());
            self.landscape.follow(ui, (Same(searched.clone()), window), false, move |cancel| {
                Ok((tag, Arc::new(searched.redrawn(&*problem, window, cancel)?)))
            });
        }
        let mut found = [self.landscape.get(), self.searched.get()].into_iter().flatten();
        found.find(|found| found.0 == own).map(|found| found.1.clone())
    }

    fn reframe(&mut self, ui: &Ui, session: &Session, task: &Task, searched: &Landscape, traffic: &Traffic) -> Window {
        let own = identity(session);
        let present = self.frame.take().filter(|frame| frame.0 == own).map(|frame| frame.1);
        let mut landmarks = known_points(session, task);
        let reached = || {
            coordinates(traffic.selected_states().last()?)
                .filter(|at| at.iter().all(|value| value.abs() < task.growth_bound))
        };
        landmarks.extend(searched.solution().or_else(reached));
        let others = traffic.states().filter_map(|state| coordinates(state)).chain(searched.minimum_of_f()).collect();
        let scene = Scene { landmarks, others, bounds: searched.limits, searched: search_window(session, task) };
        // A frame that moved under a drag would carry the start further, and hide what a slider does.
        let frame =
            present.filter(|_| ui.input(|input| input.pointer.any_down())).unwrap_or_else(|| scene.frame(present));
        self.frame = Some((own, frame));
        frame
    }

    /// A view of what [`Self::landscape`] has given.
    pub fn figure(&self, landscape: &Landscape, view: View, traffic: &Traffic, turn: Turn) -> Figure {
        let figure = landscape.figure(view, traffic, turn);
        self.frame.iter().fold(figure, |figure, (_, frame)| framing::framed(figure, *frame))
    }

    /// Contours are drawn again for whatever part the chart then shows.
    pub fn show(&mut self, ui: &mut Ui, figure: &Figure, chart: Chart) -> Option<Pick> {
        let (pick, window) = chart.show_framed(ui);
        let in_view = figure.has_contours().then_some(window);
        if std::mem::replace(&mut self.in_view, in_view) != in_view {
            ui.ctx().request_repaint();
        }
        pick
    }

    /// `with_next_step` works out the selected run's next step too, unless that is costly.
    pub fn traffic(
        &mut self,
        ui: &Ui,
        shared: &Shared,
        before: Option<&Session>,
        with_next_step: bool,
    ) -> Option<Arc<Traffic>> {
        let session = &shared.view.session;
        let own = identity(session);
        if let Some((task, state)) = session.standing(shared.run()).filter(|_| session.is_prepared()) {
            let (runs, settings, selected) = (shared.view.runs().to_vec(), shared.run().settings(), shared.selected);
            let before = before.and_then(|before| Some((before.standing(&before.runs[0])?.0, before.runs.clone())));
            let key = (shared.view.revision, shared.view.moment, selected, before.is_some());
            let (tag, with_next_step) = (own.clone(), with_next_step && shared.is_cheap());
            let problem = session.setup.problem.clone();
            self.traffic.follow(ui, key, shared.is_playing(), move |cancel| {
                let problem = &problem;
                let mut paths =
                    before.map_or(Ok(Vec::new()), |(task, runs)| Path::earlier(problem, &task, &runs, cancel))?;
                paths.extend(Path::of_shown(problem, &task, &runs, cancel)?);
                let next = || {
                    Dissection::new(&task, settings, &state, cancel).ok().zip(truth(&*task.problem, &state.iterates.x))
                };
                let next = with_next_step.then(next).flatten();
                Ok((tag, Arc::new(Traffic { paths, start: task.start.clone(), selected, next })))
            });
        }
        self.traffic.get().filter(|found| found.0 == own).map(|found| found.1.clone())
    }

    /// The best picture that costs the user nothing, with the landscape if it is one.
    pub fn overview(&mut self, ui: &Ui, shared: &Shared) -> Option<(Figure, Option<Arc<Landscape>>)> {
        let traffic = self.traffic(ui, shared, None, false)?;
        let start = &traffic.start.iterates;
        let problem = shared.problem();
        if shared.is_cheap() && landscape::can_be_drawn(problem, [start.z.len(), start.x.len()]) {
            if let Some(landscape) = self.landscape(ui, shared, &traffic) {
                return Some((self.figure(&landscape, View::Outer, &traffic, Turn::default()), Some(landscape)));
            }
        } else if let Some(instance) = shared.task().map(|task| task.problem.clone()) {
            let own = identity(&shared.view.session);
            let (tag, window) = (own.clone(), self.in_view);
            let draw = move |cancel: &_| Ok((tag, Section::new(&*instance, window, cancel)?));
            let found = self.section.follow(ui, (own.clone(), window), false, draw);
            if let Some((_, Some(section))) = found.as_deref().filter(|found| found.0 == own) {
                return Some((section.figure(&traffic), None));
            }
        }
        Some((plane::bare_figure(problem.terms(), &traffic), None))
    }
}

/// Whether a click on the landscape may start the runs again from there.
pub fn has_movable_start(problem: &Spec) -> bool {
    problem.is_cheap() && problem.value("x0").is_some()
}

/// A drag shows whole paths at once, and a click plays them.
pub fn move_start(shared: &mut Shared, landscape: &Landscape, pick: &Pick) {
    let setup = shared.view.session.setup.clone();
    let limits = landscape.limits;
    // To about a pixel, however far it is zoomed.
    let digits =
        |axis: usize| 3.0 + (pick.at[axis].abs() / framing::spans(landscape.window)[axis]).log10().ceil().max(0.0);
    let [across, up] =
        [0, 1].map(|axis| text::rounded(pick.at[axis], digits(axis) as usize).clamp(limits[axis][0], limits[axis][1]));
    let moved = match landscape.has(View::Value) {
        true => setup.problem.clone().with("x0", across).and_then(|problem| problem.with("z0", up)),
        false => setup.problem.clone().with("x0", vec![across, up]),
    };
    match moved {
        Ok(problem) if problem == setup.problem => {}
        Ok(problem) => {
            let pace = if pick.is_drag { Pace::Until(setup.budget) } else { Pace::Playing };
            shared.edit(Edit::Setup(Setup { problem, ..setup }));
            shared.engine.set_pace(pace);
        }
        Err(mistake) => shared.notices.complain(mistake),
    }
}
