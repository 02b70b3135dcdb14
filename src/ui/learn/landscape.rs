//! Contours, the true solution, and every run's path.

use crate::engine::{Notify, Session};
use crate::learn::framing::Window;
use crate::learn::landscape::{Grain, Landscape, Turn, View};
use crate::learn::paths::Traffic;
use crate::learn::plane;
use crate::problems::Spec;
use crate::ui::drawing::chart::{Chart, Pick};
use crate::ui::drawing::terrain::{self, Terrain};
use crate::ui::shared::Shared;
use crate::ui::shared::manual_job::ManualJob;
use crate::ui::widgets;
use eframe::egui::Ui;
use std::sync::Arc;

pub const VIEWS: [(View, &str); 6] = [
    (View::Outer, "Contours"),
    (View::Inner, "Contours of g"),
    (View::Value, "Ψ along x"),
    (View::Pull, "v as an arrow"),
    (View::V, "v along x"),
    (View::Surface, "Surface"),
];

pub struct LandscapePane {
    pub view: View,
    turn: Turn,
    terrain: Terrain,
    /// For a problem whose values are costly.
    asked: ManualJob<(Spec, Window), Landscape>,
}

impl LandscapePane {
    pub fn new(notify: &Notify) -> Self {
        Self {
            view: View::Outer,
            turn: Turn::default(),
            terrain: Terrain::new(notify),
            asked: ManualJob::new("landscape", notify),
        }
    }

    /// Nothing is spent on it until the user asks.
    fn costly_landscape(&mut self, ui: &mut Ui, shared: &Shared) -> Option<Arc<Landscape>> {
        let task = shared.task()?;
        let (problem, window) = (task.problem.clone(), terrain::search_window(&shared.view.session, task));
        let solves = Grain::Coarse.inner_solves(task.start.iterates.x.len());
        let draw = move |cancel: &_, _: &dyn Fn(f64)| Landscape::new(&*problem, window, Grain::Coarse, cancel);
        let controls = |ui: &mut Ui| {
            let drawn = self.asked.ui(
                ui,
                (shared.problem().clone(), window),
                ["Draw the landscape", "Asking the program"],
                draw,
            );
            if drawn.is_none() {
                ui.weak(format!(
                    "That solves the inner problem {solves} times, which takes about {} calls.",
                    crate::text::grouped(100 * solves as u64)
                ));
            }
            drawn
        };
        ui.horizontal_wrapped(controls).inner
    }

    /// The runs' paths. While they are on their way, it says so.
    pub fn traffic(&mut self, ui: &mut Ui, shared: &Shared, before: Option<&Session>) -> Option<Arc<Traffic>> {
        let traffic = self.terrain.traffic(ui, shared, before, true);
        if traffic.is_none() {
            self.terrain.explain(ui);
        }
        traffic
    }

    /// With no controls, to stand beside another figure.
    pub fn contours(&mut self, ui: &mut Ui, shared: &Shared, before: Option<&Session>) {
        let Some(traffic) = self.terrain.traffic(ui, shared, before, false) else { return self.terrain.explain(ui) };
        let Some(landscape) = self.terrain.landscape(ui, shared, &traffic) else { return self.terrain.explain(ui) };
        let figure = self.terrain.figure(&landscape, View::Outer, &traffic, self.turn);
        self.terrain.show(ui, &figure, Chart::new(&figure).with_legend());
    }

    /// Outside a lesson, Ψ stands beside the contours.
    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, is_lesson: bool, before: Option<&Session>) {
        let is_cheap = shared.is_cheap();
        let Some(traffic) = self.traffic(ui, shared, before) else { return };
        let landscape =
            if is_cheap { self.terrain.landscape(ui, shared, &traffic) } else { self.costly_landscape(ui, shared) };
        let Some(landscape) = landscape else {
            Chart::new(&plane::bare_figure(shared.problem().terms(), &traffic)).with_legend().show(ui);
            return;
        };
        let view = if landscape.has(self.view) { self.view } else { View::Outer };
        let is_movable =
            terrain::has_movable_start(shared.problem()) && matches!(view, View::Outer | View::Inner | View::Pull);
        if !shared.presenting {
            let views: Vec<_> = VIEWS.into_iter().filter(|view| landscape.has(view.0)).collect();
            ui.horizontal(|ui| widgets::segments(ui, &mut self.view, &views));
        }
        let gloss = match view {
            View::Surface => "drag to turn it",
            _ if is_movable => "stronger colour is better; click or drag to move the start",
            _ => "",
        };
        let turn = self.turn;
        let mut main = |ui: &mut Ui| {
            let figure = match is_cheap {
                true => self.terrain.figure(&landscape, view, &traffic, turn),
                false => landscape.figure(view, &traffic, turn),
            };
            let chart = Chart::new(&figure).explained(gloss, "").pickable(is_movable || view == View::Surface);
            let chart = if is_lesson { chart.with_legend() } else { chart.with_legend_without_runs() };
            match self.terrain.show(ui, &figure, chart) {
                Some(Pick { motion, .. }) if view == View::Surface => {
                    self.turn = turn.dragged([motion.x.into(), motion.y.into()])
                }
                Some(pick) => terrain::move_start(shared, &landscape, &pick),
                None => {}
            }
        };
        if is_lesson || view == View::Value || !landscape.has(View::Value) {
            return main(ui);
        }
        widgets::split(ui, 0.55, |ui, is_first| {
            if is_first {
                main(ui);
            } else {
                Chart::new(&landscape.figure(View::Value, &traffic, turn)).with_legend_without_runs().show(ui);
            }
        });
    }
}
