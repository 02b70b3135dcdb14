//! An exercise's goals, drawn on the curves of what they are about.

use super::Lesson;
use super::checks::{Check, Term};
use crate::figure::{Axis, Figure, Series, Style, palette};
use crate::learn::landscape::axis_of;
use crate::learn::paths::Traffic;
use crate::oracle::{Iterates, Variable};
use crate::text;

/// What a goal is about, as far as that has a curve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Plotted {
    /// Its place among the problem's metrics.
    Metric(usize),
    /// Its first coordinate.
    Variable(Variable),
}

impl Lesson {
    fn plotted(&self, goal: &Check) -> Option<Plotted> {
        let quantity = Term::parse(&goal.value).ok()?.quantity.to_lowercase();
        let metrics = self.scene.setup.problem.metrics();
        match quantity.as_str() {
            "x" | "x_most" | "x_least" => Some(Plotted::Variable(Variable::X)),
            "z" => Some(Plotted::Variable(Variable::Z)),
            "v" => Some(Plotted::Variable(Variable::V)),
            _ => metrics.iter().position(|metric| metric.name == quantity).map(Plotted::Metric),
        }
    }

    /// Each once.
    pub fn goal_plots(&self) -> Vec<Plotted> {
        let all: Vec<Plotted> = self.script.goal.iter().filter_map(|goal| self.plotted(goal)).collect();
        (0..all.len()).filter(|&place| !all[..place].contains(&all[place])).map(|place| all[place]).collect()
    }

    /// A line for each bound that is a number. One on the whole way is red, and one on the end is green.
    pub fn goal_lines(&self, plotted: Plotted) -> Vec<Series> {
        let budget = self.scene.setup.budget as f64;
        let lines = |goal: &Check| {
            let is_on_the_way = ["_most", "_least"].iter().any(|end| goal.value.to_lowercase().ends_with(end));
            let (lead, colour) = if is_on_the_way { ("always", palette::VERMILION) } else { ("goal:", palette::GREEN) };
            let factor = Term::parse(&goal.value).map_or(1.0, |term| term.factor);
            let number =
                |bound: &Option<toml::Value>| Some(crate::problems::number("", bound.as_ref()?).ok()? / factor);
            let levels = [number(&goal.above), number(&goal.below)];
            let wanted =
                super::checks::wanted([levels[0].unwrap_or(f64::NEG_INFINITY), levels[1].unwrap_or(f64::INFINITY)]);
            let points = levels.into_iter().flatten().flat_map(|level| [[0.0, level], [budget, level], [f64::NAN; 2]]);
            Series::new(format!("{lead} {wanted}"), colour, Style::DASHED, points)
        };
        let goals = self.script.goal.iter().filter(|goal| self.plotted(goal) == Some(plotted));
        goals.map(lines).filter(|line| !line.points.is_empty()).collect()
    }

    /// A variable against the evaluations, with its goals.
    pub fn goal_figure(&self, variable: Variable, traffic: &Traffic) -> Figure {
        let (symbol, first): (&str, fn(&Iterates) -> f64) = match variable {
            Variable::X => ("x", |at| at.x[0]),
            Variable::Z => ("z", |at| at.z[0]),
            _ => ("v", |at| at.v[0]),
        };
        let axis = axis_of(self.scene.setup.problem.terms(), (variable, 0, symbol));
        let lines = self.goal_lines(Plotted::Variable(variable));
        // A run that blows up must not squeeze the goal to a hair.
        let start = first(&traffic.start.iterates);
        let distances = lines.iter().flat_map(|line| &line.points).map(|point| (point[1] - start).abs());
        let reach = 2.0 * distances.reduce(f64::max).unwrap_or(f64::MAX);
        let up = Axis { limits: [start - reach, start + reach], ..axis };
        Figure::new(format!("{} and its goal", text::excerpt(&up.label, 20)), Axis::linear("Evaluations"), up)
            .with(traffic.trails(&|state| Some([state.evals as f64, first(&state.iterates)])))
            .with(lines)
    }
}
