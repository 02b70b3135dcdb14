//! The runs' paths in two directions, for a problem that has too many to draw or is too costly to map.

use super::framing::{self, Window};
use super::landscape::{axis_of, contours};
use super::paths::Traffic;
use crate::cancel::Cancel;
use crate::error::Result;
use crate::figure::{Axis, Drawing, Figure, Layout, Point, Raster, Series, Style, palette};
use crate::methods::State;
use crate::oracle::{Terms, Variable};
use crate::problems::Instance;
use crate::vector::{difference, dot, norm, plus_scaled};
use std::sync::Arc;

/// What is shown of the plane, across and up, where the start lies at 1.
const WINDOW: Window = [[-0.35, 1.1], [-0.45, 0.55]];
const CONTOUR_POINTS: usize = 49;

/// Through two points of x, with its origin at the first.
struct Plane {
    origin: Vec<f64>,
    /// Of length one and at right angles, unless they are zero. The first points at the start.
    axes: [Vec<f64>; 2],
    /// From the origin to the start.
    length: f64,
}

fn unit(vector: Vec<f64>) -> Vec<f64> {
    let length = norm(&vector);
    vector.iter().map(|entry| if length.is_normal() { entry / length } else { 0.0 }).collect()
}

impl Plane {
    /// Its second direction is that in which one of `leanings` departs furthest from the first.
    fn new(origin: &[f64], start: &[f64], leanings: impl Iterator<Item = Vec<f64>>) -> Self {
        let way = difference(start, origin);
        let length = norm(&way);
        let along = unit(way);
        let aside = leanings.map(|leaning| plus_scaled(&leaning, -dot(&leaning, &along), &along));
        let across = aside.filter(|part| norm(part).is_finite()).max_by(|a, b| norm(a).total_cmp(&norm(b)));
        Self { origin: origin.into(), axes: [along, unit(across.unwrap_or(vec![0.0; start.len()]))], length }
    }

    fn place(&self, x: &[f64]) -> Point {
        let offset = difference(x, &self.origin);
        self.axes.each_ref().map(|axis| dot(&offset, axis))
    }

    fn window(&self) -> Window {
        WINDOW.map(|range| range.map(|end| end * self.length))
    }

    fn figure(&self, title: &str, traffic: &Traffic) -> Figure {
        let [x, y] = ["Toward the start", "Across"].map(Axis::linear);
        let figure = Figure { layout: Layout::Proportional, ..Figure::new(title, x, y) };
        with_paths(figure, traffic, &|state| self.place(&state.iterates.x))
            .noting(format!("x has {} coordinates, so a path may be further away than it looks", self.origin.len()))
    }
}

/// Ψ on the plane that holds the solution, the start, and the way down from there.
pub struct Section {
    plane: Plane,
    values: Arc<Raster>,
}

impl Section {
    /// `None` unless the problem knows its solution, and has more than two outer variables. Without a `window`, it is
    /// drawn about the start and the solution.
    pub fn new(problem: &dyn Instance, window: Option<Window>, cancel: &Cancel) -> Result<Option<Self>> {
        let start = problem.start().x;
        let Some((solution, truth)) = problem.solution().zip(problem.truth(&start)).filter(|_| start.len() > 2) else {
            return Ok(None);
        };
        let downhill = truth.hypergradient.iter().map(|slope| -slope).collect();
        let plane = Plane::new(&solution, &start, [downhill].into_iter());
        let value = |along: f64, across: f64| {
            let x = plus_scaled(&plus_scaled(&solution, along, &plane.axes[0]), across, &plane.axes[1]);
            problem.truth(&x).map_or(f64::NAN, |truth| truth.value)
        };
        let values =
            contours(("Ψ", problem.terms().outer), window.unwrap_or(plane.window()), CONTOUR_POINTS, cancel, value)?;
        Ok(Some(Self { plane, values }))
    }

    pub fn figure(&self, traffic: &Traffic) -> Figure {
        let solution = Drawing::Landmark { at: [0.0; 2], words: "solution".into(), colour: palette::INK };
        let figure =
            Figure { raster: Some(self.values.clone()), ..self.plane.figure("Paths in two main directions", traffic) };
        framing::framed(figure, self.plane.window())
            .noting("The lines are contours of Ψ on the plane through the solution, the start and the first way down")
            .drawing([solution])
    }
}

fn with_paths(figure: Figure, traffic: &Traffic, place: &dyn Fn(&State) -> Point) -> Figure {
    let start = place(&traffic.start);
    figure
        .with(traffic.trails(&|state| Some(place(state))))
        .with([Series::new("", palette::INK, Style::Dots(3.5), [start])])
        .drawing([Drawing::Landmark { at: start, words: "start".into(), colour: palette::INK }])
}

/// From what the runs have already found, with no further value of f or g.
pub fn bare_figure(terms: &Terms, traffic: &Traffic) -> Figure {
    let start = &traffic.start.iterates;
    let selected = traffic.selected_states();
    let flat = |coordinates: [(Variable, usize, &str); 2], place: &dyn Fn(&State) -> Point| {
        let [x, y] = coordinates.map(|coordinate| axis_of(terms, coordinate));
        with_paths(Figure::new("Paths", x, y), traffic, place)
    };
    let mut figure = match start.x.len() {
        1 => flat([(Variable::X, 0, "x"), (Variable::Z, 0, if start.z.len() == 1 { "z" } else { "z₁" })], &|state| {
            [state.iterates.x[0], state.iterates.z[0]]
        }),
        2 => flat([(Variable::X, 0, "x₁"), (Variable::X, 1, "x₂")], &|state| {
            [state.iterates.x[0], state.iterates.x[1]]
        }),
        _ => {
            // A run that has not moved gives no direction, so the first coordinate stands in.
            let mut aside = start.x.clone();
            aside[0] -= 1.0;
            let ends = selected.iter().map(|state| &state.iterates.x);
            let end = ends.rev().find(|x| norm(&difference(x, &start.x)).is_normal()).unwrap_or(&aside);
            let leanings = traffic.states().map(|state| difference(&state.iterates.x, end));
            let reach = 2.0 * norm(&difference(&start.x, end));
            let plane = Plane::new(end, &start.x, leanings.filter(|leaning| norm(leaning) < reach));
            plane.figure("Paths in two main directions", traffic)
        }
    };
    hold_to_selected(&mut figure);
    figure
}

/// A run that flies off must not shrink the selected one to a dot.
fn hold_to_selected(figure: &mut Figure) {
    let Some(selected) = figure.series.iter().find(|series| series.is_on_top) else { return };
    let range = |axis: usize| {
        let values = selected.points.iter().map(|point| point[axis]).filter(|value| value.is_finite());
        values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
    };
    let ranges = [range(0), range(1)];
    let reach = ranges.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
    for (axis, [low, high]) in [&mut figure.x, &mut figure.y].into_iter().zip(ranges).filter(|_| reach.is_normal()) {
        let is_proportional = figure.layout == Layout::Proportional;
        let own = if is_proportional || high == low { reach } else { high - low };
        axis.limits = [low - 0.6 * own, high + 0.6 * own];
        axis.includes = vec![low - 0.12 * own, high + 0.12 * own];
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Task;
    use crate::testing::experiment;

    #[test]
    fn a_section_holds_the_start_and_the_solution_with_their_true_values() {
        for kind in ["quadratic", "logcosh"] {
            let task = Task::all(&experiment(&format!("problem.kind = '{kind}'")).setup).unwrap().remove(0);
            let section = Section::new(&*task.problem, None, &Cancel::default()).unwrap().unwrap();
            let start = &task.start.iterates.x;
            let [first, least] = [section.plane.place(start), [0.0; 2]].map(|at| section.values.value_at(at));
            let truth = task.problem.truth(start).unwrap().value;
            assert!((first - truth).abs() < 0.01 * (truth - least), "{kind}: {first} and {truth}");
            assert!(section.values.values.iter().all(|&value| value > least - 0.01 * (truth - least)), "{kind}");
        }
    }
}
