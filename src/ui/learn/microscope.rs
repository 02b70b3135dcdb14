//! The selected run's next step, phase by phase.

use super::formulas::{self, POINTS, UPDATE, VALUES};
use super::typeset;
use crate::engine::{Notify, Pace};
use crate::figure::{Axis, Colour, Figure, Series, Style, palette};
use crate::learn::microscope::Dissection;
use crate::methods::Stepper;
use crate::methods::{Settings, State};
use crate::oracle::{Level, UsedFor, Variable};
use crate::ui::drawing::chart::Chart;
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use crate::ui::widgets;
use crate::ui::widgets::theme;
use eframe::egui::{self, RichText, Ui};

const PHASES: [(u32, &str); 5] =
    [(1, "Directions"), (2, "Points"), (3, "Values"), (4, "Three estimates"), (5, "Update")];
const LISTED_VALUES: usize = 300;
const DRAWN_DIRECTIONS: usize = 200;

/// The updates that a value is used for, as a name and a colour.
fn usage(used_for: UsedFor) -> (String, Colour) {
    let uses = |variable| used_for.includes(variable);
    // A method has v or y, never both.
    let second = if uses(Variable::Y) { "y" } else { "v" };
    match (uses(Variable::Z), uses(Variable::V) || uses(Variable::Y), uses(Variable::X)) {
        (true, true, true) => (format!("z, {second} and x"), palette::INK),
        (true, true, false) => (format!("z and {second}"), palette::GREEN),
        (true, false, true) => ("z and x".into(), palette::VIOLET),
        (false, true, true) => (format!("{second} and x"), palette::PINK),
        (true, false, false) => ("z".into(), palette::BLUE),
        (false, true, false) => (second.into(), palette::AMBER),
        (false, false, true) => ("x".into(), palette::VERMILION),
        (false, false, false) => ("measuring".into(), palette::MUTED),
    }
}

pub struct Microscope {
    phase: u32,
    work: Background<(Same<State>, Settings), Dissection>,
}

impl Microscope {
    pub fn new(notify: &Notify) -> Self {
        Self { phase: 1, work: Background::new("microscope", notify) }
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        let (Some(task), Some(state)) =
            (shared.task().cloned(), shared.run().trajectories.first().map(|trajectory| trajectory.state.clone()))
        else {
            return self.work.explain(ui);
        };
        let settings = shared.run().settings();
        ui.horizontal(|ui| self.controls(ui, shared, &state, Stepper::new(&settings).cost(&state)));
        let key = (Same(state.clone()), settings);
        let Some(step) =
            self.work.follow(ui, key, false, move |cancel| Dissection::new(&task, settings, &state, cancel))
        else {
            return self.work.explain(ui);
        };
        widgets::split(ui, 0.45, |ui, is_first| {
            if is_first {
                let figures = if self.phase < POINTS {
                    vec![directions(&step)]
                } else {
                    vec![probes(&step, Level::Inner), probes(&step, Level::Outer)]
                };
                let columns = if ui.available_height() > 380.0 { 1 } else { figures.len() };
                widgets::tiles(ui, ui.available_size(), figures.len(), columns, |ui, index| {
                    Chart::new(&figures[index]).with_legend().show(ui);
                });
                return;
            }
            egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
                let size = (ui.available_width() / 33.0).clamp(12.0, 24.0);
                formulas::lines(&step, self.phase).iter().for_each(|line| typeset::formula(ui, line, self.phase, size));
                if step.before.iterates.z.len().max(step.before.iterates.x.len()) > 1 {
                    widgets::note(ui, "Each vector is shown by its first coordinate.");
                }
                if self.phase == VALUES {
                    values(ui, &step);
                }
            });
        });
    }

    fn controls(&mut self, ui: &mut Ui, shared: &Shared, state: &State, cost: u64) {
        if ui.add_enabled(self.phase > 1 || state.steps > 0, egui::Button::new("Back")).clicked() {
            if self.phase == 1 {
                shared.engine.scrub(Some(state.evals - 1));
            }
            self.phase = (self.phase + UPDATE - 2) % UPDATE + 1;
        }
        if ui.button("Next").clicked() {
            let is_past = shared.view.session.run(shared.selected).is_some_and(|run| run.evals() > state.evals);
            match self.phase {
                UPDATE if is_past => shared.engine.scrub(Some(state.evals + cost)),
                UPDATE => shared.engine.step(shared.selected),
                _ => shared.engine.set_pace(Pace::Paused),
            }
            self.phase = self.phase % UPDATE + 1;
        }
        ui.separator();
        widgets::tabs(ui, &mut self.phase, &PHASES);
        ui.add(
            egui::Label::new(
                RichText::new(format!("Step {} of {}: {cost} evaluations", state.steps + 1, shared.run().name)).weak(),
            )
            .truncate(),
        );
    }
}

fn directions(step: &Dissection) -> Figure {
    let arrow = |(index, tip): (usize, [f64; 2])| {
        Series::new(
            if index == 0 { "one for each i and j" } else { "" },
            palette::VERMILION,
            Style::Solid,
            [[0.0; 2], tip],
        )
        .headed()
    };
    let axis = |label: &str| Axis::linear(label).including([-2.5, 2.5]);
    Figure::new("Gaussian directions", axis("u, along x"), axis("w, along z"))
        .with(step.directions().into_iter().take(DRAWN_DIRECTIONS).enumerate().map(arrow))
}

fn probes(step: &Dissection, level: Level) -> Figure {
    let origin = [step.before.iterates.x[0], step.before.iterates.z[0]];
    let mut series = Vec::<Series>::new();
    for evaluated in step.probes().filter(|evaluated| evaluated.probe.level == level) {
        let (name, colour) = usage(evaluated.probe.used_for);
        let point = [evaluated.x[0] - origin[0], evaluated.z[0] - origin[1]];
        match series.iter_mut().find(|series| series.colour == colour) {
            Some(series) => series.points.push(point),
            None => series.push(Series::new(
                format!("for {name}"),
                colour,
                Style::Dots(if evaluated.probe.is_centre() { 5.5 } else { 3.5 }),
                [point],
            )),
        }
    }
    let axis =
        |label: &str| Axis::linear(label).including([-2.0 * step.explanation.rates.h, 2.0 * step.explanation.rates.h]);
    Figure::new(
        if level == Level::Inner { "Probes of g" } else { "Probes of f" },
        axis("Offset in x"),
        axis("Offset in z"),
    )
    .with(series)
}

fn values(ui: &mut Ui, step: &Dissection) {
    egui::Grid::new("values").striped(true).min_row_height(15.0).spacing([16.0, 1.0]).show(ui, |ui| {
        ["Of", "z", "x", "Value", "Used for"].into_iter().for_each(|name| drop(ui.weak(name)));
        ui.end_row();
        for evaluated in step.probes().take(LISTED_VALUES) {
            ui.label(if evaluated.probe.level == Level::Inner { "g" } else { "f" });
            [evaluated.z[0], evaluated.x[0], evaluated.value]
                .into_iter()
                .for_each(|value| drop(ui.label(formulas::precise(value))));
            let (name, colour) = usage(evaluated.probe.used_for);
            ui.colored_label(theme::paint(ui, colour), name);
            ui.end_row();
        }
    });
}
