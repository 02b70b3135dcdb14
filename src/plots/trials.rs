//! The trials of a search.

use super::sweeps::knob_axis;
use crate::engine::tune::{Report, Tried};
use crate::figure::{Axis, Figure, Mark, MarkKind, Series, Style, palette};
use crate::problems::{Goal, Metric};
use crate::text;
use crate::vector::{quantile, sorted};

/// Against the value of one of its knobs, or else in the order in which they were run.
pub fn figure(report: &Report, goal: Goal, metrics: &[Metric], knob: Option<usize>) -> Figure {
    let across = |(number, tried): &(usize, &Tried)| knob.map_or(*number as f64 + 1.0, |knob| tried.values[knob]);
    let trials: Vec<(usize, &Tried)> = report.trials.iter().enumerate().collect();
    let stage = |(index, trials): (usize, &[(usize, &Tried)])| {
        let name = format!("{} evaluations", text::grouped(trials[0].1.budget));
        let points = trials.iter().filter_map(|trial| Some([across(trial), goal.sense.signed(trial.1.score?)]));
        let cross = |trial| Mark {
            at: [across(trial), goal.sense.signed(f64::INFINITY)],
            kind: MarkKind::Diverged,
            text: String::new(),
        };
        let marks = trials.iter().filter(|trial| trial.1.score.is_none()).map(cross).collect();
        Series {
            marks,
            ..Series::new(name, palette::ordered(0.15 + 0.4 * index.min(2) as f64), Style::Dots(2.4), points)
        }
    };
    let x = knob
        .map_or(Axis::linear("Trial"), |knob| knob_axis(report.keys()[knob], &[1.0]))
        .including(trials.iter().map(across));
    let mut y = Axis::new(goal.label(metrics), metrics[goal.least].scale);
    // The worst trials would flatten the others.
    let scores = sorted(report.trials.iter().filter_map(|tried| tried.score));
    y.limits[goal.sense.choose(1, 0)] = goal.sense.signed(quantile(&scores, 0.9).min(f64::MAX));
    Figure::new("Trials", x, y)
        .with(trials.chunk_by(|a, b| a.1.budget == b.1.budget).enumerate().map(stage))
        .noting("The worst tenth of the trials may lie outside the frame")
}
