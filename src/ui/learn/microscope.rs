//! The selected run's next step, phase by phase.

use super::formulas::{self, POINTS, UPDATE, VALUES};
use crate::engine::{Notify, Pace, Session};
use crate::figure::{Axis, Colour, Figure, Series, Style, palette};
use crate::learn::microscope::Dissection;
use crate::methods::{Method, Settings, State, Stepper};
use crate::oracle::{Level, UsedFor, Variable};
use crate::ui::drawing::chart::Chart;
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use crate::ui::widgets;
use crate::ui::widgets::{theme, typeset};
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
        (true, true, false) => (format!("z and {second}"), palette::AMBER),
        (true, false, true) => ("z and x".into(), palette::VERMILION),
        (false, true, true) => (format!("{second} and x"), palette::BLUE),
        (true, false, false) => ("z".into(), palette::GREEN),
        (false, true, false) => (second.into(), palette::PINK),
        (false, false, true) => ("x".into(), palette::VIOLET),
        (false, false, false) => ("measuring".into(), palette::MUTED),
    }
}

type Work = Background<(Same<State>, Settings), Dissection>;

fn follow(work: &mut Work, ui: &Ui, session: &Session, run: &crate::engine::Run) -> Option<std::sync::Arc<Dissection>> {
    let (task, state) = session.standing(run)?;
    let settings = run.settings();
    work.follow(ui, (Same(state.clone()), settings), false, move |cancel| {
        Dissection::new(&task, settings, &state, cancel)
    })
}

pub struct Microscope {
    phase: u32,
    work: Work,
    earlier: Work,
}

impl Microscope {
    pub fn new(notify: &Notify) -> Self {
        Self { phase: 1, work: Background::new("microscope", notify), earlier: Background::new("earlier step", notify) }
    }

    pub fn rewind(&mut self) {
        self.phase = 1;
    }

    /// Returns whether there was a phase to go to.
    pub fn turn_phase(&mut self, is_forward: bool) -> bool {
        let next = if is_forward { self.phase + 1 } else { self.phase - 1 }.clamp(1, UPDATE);
        std::mem::replace(&mut self.phase, next) != next
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, before: Option<&Session>) {
        let Some((_, state)) = shared.view.session.standing(shared.run()) else { return self.work.explain(ui) };
        let cost = Stepper::new(&shared.run().settings()).cost(&state);
        ui.horizontal_wrapped(|ui| self.controls(ui, shared, &state, cost));
        let Some(step) = follow(&mut self.work, ui, &shared.view.session, shared.run()) else {
            return self.work.explain(ui);
        };
        let earlier =
            before.and_then(|before| follow(&mut self.earlier, ui, before, before.run_or_first(shared.selected)));
        widgets::split(ui, 0.42, |ui, is_first| {
            if is_first {
                let figures_of = |step: &Dissection| match self.phase {
                    ..POINTS => vec![directions(step)],
                    POINTS | VALUES => {
                        [Level::Inner, Level::Outer].map(|level| probes(step, level, self.phase == VALUES)).into()
                    }
                    _ => vec![moves(step, self.phase == UPDATE)],
                };
                let mut figures = figures_of(&step);
                for (figure, earlier) in figures.iter_mut().zip(earlier.iter().flat_map(|earlier| figures_of(earlier)))
                {
                    *figure = figure.over(&earlier);
                }
                let columns = if ui.available_height() > 380.0 { 1 } else { figures.len() };
                widgets::tiles(ui, ui.available_size(), figures.len(), columns, |ui, index| {
                    Chart::new(&figures[index]).with_legend().show(ui);
                });
                return;
            }
            egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
                let size = (ui.available_width() / 27.0).clamp(12.0, 24.0);
                formulas::lines(&step, self.phase)
                    .iter()
                    .for_each(|line| typeset::formula(ui, line, Some(self.phase), size));
                if step.before.iterates.z.len().max(step.before.iterates.x.len()) > 1 {
                    widgets::note(ui, "Each vector is shown by its first coordinate.");
                }
                if self.phase == VALUES {
                    if step.settings.method == Method::HfZoba && step.before.iterates.v.iter().all(|&v| v == 0.0) {
                        widgets::note(ui, "v starts at 0, so in this step each value of g comes twice.");
                    }
                    values(ui, &step);
                }
            });
        });
    }

    fn controls(&mut self, ui: &mut Ui, shared: &Shared, state: &State, cost: u64) {
        if !shared.presenting && ui.add_enabled(self.phase > 1 || state.steps > 0, egui::Button::new("Back")).clicked()
        {
            if self.phase == 1 {
                shared.engine.scrub(Some(state.evals - 1));
            }
            self.phase = (self.phase + UPDATE - 2) % UPDATE + 1;
        }
        if !shared.presenting && ui.button("Next").clicked() {
            let is_past = shared.view.session.run(shared.selected).is_some_and(|run| run.evals() > state.evals);
            match self.phase {
                UPDATE if is_past => shared.engine.scrub(Some(state.evals + cost)),
                UPDATE => shared.engine.step(shared.selected),
                _ => shared.engine.set_pace(Pace::Paused),
            }
            self.phase = self.phase % UPDATE + 1;
        }
        ui.separator();
        widgets::segments(ui, &mut self.phase, &PHASES);
        let words = format!("Step {} of {}: {cost} evaluations", state.steps + 1, shared.run().label());
        ui.add(egui::Label::new(RichText::new(words).weak()).extend());
    }
}

fn directions(step: &Dissection) -> Figure {
    let arrow = |(index, tip): (usize, [f64; 2])| {
        Series::new(
            if index == 0 { "each arrow is one direction" } else { "" },
            palette::VERMILION,
            Style::Solid,
            [[0.0; 2], tip],
        )
        .headed()
    };
    let axis = |label: &str| Axis::linear(label).including([-2.5, 2.5]);
    Figure::new("Random directions", axis("u, along x"), axis("w, along z"))
        .with(step.directions().into_iter().take(DRAWN_DIRECTIONS).enumerate().map(arrow))
}

/// What the estimates ask of x and of z, and then the step that both make together.
fn moves(step: &Dissection, is_taken: bool) -> Figure {
    let [from, to] = [&step.before, &step.after].map(|state| [state.iterates.x[0], state.iterates.z[0]]);
    let parts = [("for x", palette::VIOLET, [to[0], from[1]]), ("for z", palette::GREEN, [from[0], to[1]])];
    let arrows = parts.into_iter().chain(is_taken.then_some(("the step", palette::INK, to)));
    Figure::new("Where the estimates lead", Axis::linear("x").coloured(), Axis::linear("z").coloured())
        .with(arrows.map(|(name, colour, tip)| Series::new(name, colour, Style::Bold, [from, tip]).headed()))
}

/// Where they lie or, `with_values`, what was found there.
fn probes(step: &Dissection, level: Level, with_values: bool) -> Figure {
    let origin = [step.before.iterates.x[0], step.before.iterates.z[0]];
    let mut series = Vec::<Series>::new();
    for evaluated in step.probes().filter(|evaluated| evaluated.probe.level == level) {
        let (name, colour) = usage(evaluated.probe.used_for);
        let [across, up] = [evaluated.x[0] - origin[0], evaluated.z[0] - origin[1]];
        let point = if with_values { [up, evaluated.value] } else { [across, up] };
        match series.iter_mut().find(|series| series.colour == colour) {
            Some(series) => series.points.push(point),
            None => {
                // Later dots are smaller, so that none hides another at the same place.
                let radius = 8.0 * 0.78_f32.powi(series.len() as i32);
                series.push(Series::new(format!("for {name}"), colour, Style::Dots(radius), [point]));
            }
        }
    }
    let axis =
        |label: &str| Axis::linear(label).including([-2.0 * step.explanation.rates.h, 2.0 * step.explanation.rates.h]);
    let function = if level == Level::Inner { "g" } else { "f" };
    let figure = match with_values {
        true => Figure::new(format!("Values of {function}"), axis("Offset in z"), Axis::linear(function).coloured()),
        false => Figure::new(format!("Probes of {function}"), axis("Offset in x"), axis("Offset in z")),
    };
    figure.with(series)
}

fn values(ui: &mut Ui, step: &Dissection) {
    egui::Grid::new("values").striped(true).min_row_height(15.0).spacing([16.0, 1.0]).show(ui, |ui| {
        ["Of", "z", "x", "Value", "Used for"].into_iter().for_each(|name| drop(ui.weak(name)));
        ui.end_row();
        for evaluated in step.probes().take(LISTED_VALUES) {
            ui.label(if evaluated.probe.level == Level::Inner { "g" } else { "f" });
            [evaluated.z[0], evaluated.x[0], evaluated.value]
                .into_iter()
                .for_each(|value| drop(ui.label(crate::text::precise(value))));
            let (name, colour) = usage(evaluated.probe.used_for);
            ui.colored_label(theme::paint(ui, colour), name);
            ui.end_row();
        }
    });
}
