//! Contours, the true solution, and every run's path.

use crate::engine::judge::Finding;
use crate::engine::{Edit, Notify, Pace, RunId, Session};
use crate::error::Result;
use crate::experiment::Setup;
use crate::learn::landscape::{Landscape, Turn, View, Window, coordinates, window};
use crate::learn::microscope::Dissection;
use crate::learn::paths::{Path, Traffic};
use crate::learn::truth::truth;
use crate::problems::Spec;
use crate::text;
use crate::ui::drawing::chart::{Chart, Pick};
use crate::ui::shared::Shared;
use crate::ui::shared::background::Background;
use crate::ui::widgets;
use eframe::egui::Ui;

const VIEWS: [(View, &str); 5] = [
    (View::Outer, "Contours"),
    (View::Inner, "Contours of g"),
    (View::Value, "Ψ along x"),
    (View::V, "v along x"),
    (View::Surface, "Surface"),
];

pub struct LandscapePane {
    pub view: View,
    turn: Turn,
    landscape: Background<(Spec, u64, Window), Landscape>,
    /// For a revision, a moment, the selected run, and whether there are earlier paths.
    traffic: Background<(u64, Option<u64>, RunId, bool), Traffic>,
}

pub fn can_draw(shared: &Shared) -> bool {
    matches!(shared.view.session.setup.problem.dimensions(), Ok(Some([1, 1] | [_, 2])))
}

impl LandscapePane {
    pub fn new(notify: &Notify) -> Self {
        Self {
            view: View::Outer,
            turn: Turn::default(),
            landscape: Background::new("landscape", notify),
            traffic: Background::new("paths", notify),
        }
    }

    fn follow(&mut self, ui: &Ui, shared: &Shared, before: Option<&Session>) {
        let session = &shared.view.session;
        let Some((task, state)) = session.standing(shared.run()).filter(|_| session.is_prepared()) else { return };
        let converged = session.shown().filter(|run| run.finding() == Some(Finding::Converged));
        let ends = converged.filter_map(|run| coordinates(&run.trajectories[0].state));
        let area = window(&*task.problem, ends.chain(coordinates(&task.start)));
        let mut shape = session.setup.problem.clone();
        ["x0", "z0"].into_iter().for_each(|key| shape.restore_default(key));
        let problem = task.problem.clone();
        self.landscape.follow(ui, (shape, session.setup.seed, area), false, move |cancel| {
            Landscape::new(&*problem, area, cancel)
        });

        let runs = shared.view.runs().to_vec();
        let settings = shared.run().settings();
        let before = before.and_then(|before| Some((before.standing(&before.runs[0])?.0, before.runs.clone())));
        let key = (shared.view.revision, shared.view.moment, shared.selected, before.is_some());
        self.traffic.follow(ui, key, shared.is_playing(), move |cancel| {
            let mut paths = before.map_or(Ok(Vec::new()), |(task, runs)| Path::earlier(&task, &runs, cancel))?;
            paths.extend(Path::of_shown(&task, &runs, cancel)?);
            let next =
                Dissection::new(&task, settings, &state, cancel).ok().zip(truth(&*task.problem, &state.iterates.x));
            Ok(Traffic { paths, start: task.start.clone(), next })
        });
    }

    /// Outside a lesson, Ψ stands beside the contours.
    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, is_lesson: bool, before: Option<&Session>) {
        self.follow(ui, shared, before);
        let (Some(landscape), Some(traffic)) = (self.landscape.get(), self.traffic.get()) else {
            return self.landscape.explain(ui);
        };
        let view = if landscape.has(self.view) { self.view } else { View::Outer };
        let is_movable = shared.problem().value("x0").is_some() && matches!(view, View::Outer | View::Inner);
        if !shared.presenting {
            ui.horizontal(|ui| {
                widgets::tabs(
                    ui,
                    &mut self.view,
                    &VIEWS.into_iter().filter(|view| landscape.has(view.0)).collect::<Vec<_>>(),
                );
                if is_movable {
                    widgets::note(ui, "Stronger colour is lower. Click or drag to set the start.");
                }
            });
        }
        let has_second = !is_lesson && view != View::Value && landscape.has(View::Value);
        let turn = self.turn;
        let mut main = |ui: &mut Ui| {
            let figure = landscape.figure(view, &traffic, turn);
            match Chart::new(&figure).with_legend().pickable(is_movable || view == View::Surface).show(ui) {
                Some(Pick { motion, .. }) if view == View::Surface => {
                    self.turn = turn.dragged([motion.x.into(), motion.y.into()])
                }
                Some(pick) => move_start(shared, &pick, !landscape.has(View::Value), landscape.limits)
                    .unwrap_or_else(|error| shared.notices.complain(error)),
                None => {}
            }
        };
        if !has_second {
            return main(ui);
        }
        widgets::split(ui, 0.58, |ui, is_first| {
            if is_first {
                main(ui);
            } else {
                Chart::new(&landscape.figure(View::Value, &traffic, turn)).with_legend().show(ui);
            }
        });
    }
}

/// A drag shows whole paths at once, and a click plays them.
fn move_start(shared: &mut Shared, pick: &Pick, is_plane: bool, limits: Window) -> Result<()> {
    let setup = shared.view.session.setup.clone();

    let [across, up] = [0, 1].map(|axis| text::rounded(pick.at[axis], 3).clamp(limits[axis][0], limits[axis][1]));
    let problem = setup.problem.clone();
    let problem =
        if is_plane { problem.with("x0", vec![across, up])? } else { problem.with("x0", across)?.with("z0", up)? };
    if problem != setup.problem {
        let pace = if pick.is_drag { Pace::Until(setup.budget) } else { Pace::Playing };
        shared.try_edit(Edit::Setup(Setup { problem, ..setup }))?;
        shared.engine.set_pace(pace);
    }
    Ok(())
}
