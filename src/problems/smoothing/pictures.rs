//! The curve among its points, and its error for each λ.

use super::{Measurements, Smoothing, lambda};
use crate::figure::{Axis, Drawing, Figure, Series, Style, palette};
use crate::oracle::Iterates;
use crate::text;

pub fn curve(data: &Measurements, at: &Iterates) -> Figure {
    let numbered =
        |heights: &[f64]| (1..).zip(heights).map(|(place, &height)| [f64::from(place), height]).collect::<Vec<_>>();
    // A range that stays put, so that a dragged point stays under the pointer.
    let reach = crate::vector::largest_magnitude(&data.measured).max(2.0 * super::HEIGHT);
    let title = format!("The fitted curve at λ = {}", text::short(lambda(at.x[0])));
    Figure::new(title, Axis::linear("Point"), Axis::linear("Height z").coloured().within([-reach, reach])).with([
        Series::new("measured points", palette::AMBER, Style::Dots(4.5), numbered(&data.measured)),
        Series::new("checks", palette::BLUE, Style::Dots(2.8), numbered(&data.checks)),
        Series::new("the curve z", palette::GREEN, Style::Bold, numbered(&at.z)),
    ])
}

pub fn value(problem: &Smoothing, x: f64) -> Figure {
    let place = |[x, value]: [f64; 2]| [lambda(x), value];
    let now = [x, problem.data.problem.solve(x).value];
    // The far right would flatten the valley.
    let depth = 2.2 * (problem.values[0][1] - problem.best[1]).max(0.2 * problem.best[1]);
    let top = (problem.best[1] + depth).max(1.02 * now[1]);
    let up = Axis::linear("Error f").coloured().within([problem.best[1] - 0.15 * depth, top]);
    Figure::new("Its error on the checks", Axis::log("Smoothing λ").coloured(), up)
        .with([
            Series::new("for each λ", palette::BLUE, Style::Solid, problem.values.iter().copied().map(place)),
            Series::new("now", palette::VIOLET, Style::Dots(6.0), [place(now)]),
        ])
        .drawing([Drawing::Landmark { at: place(problem.best), words: "best".into(), colour: palette::INK }])
}
