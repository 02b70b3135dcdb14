//! Shares as named bars, with their intervals.

use crate::engine::{Run, Session};
use crate::figure::{Align, Colour, Drawing, Figure, Ink, Series, Style, palette};
use crate::problems::{References, Share};
use crate::text;

/// The figure's width, and where in it the bars begin and may end. A row is one unit high.
const WIDTH: f64 = 15.0;
const TRACK: [f64; 2] = [5.6, 12.6];

pub struct Bar {
    pub name: String,
    pub share: f64,
    pub interval: Option<[f64; 2]>,
    pub colour: Colour,
}

impl Bar {
    pub fn of(name: String, share: Share, colour: Colour) -> Self {
        Self { name, share: share.value(), interval: Some(share.interval()), colour }
    }
}

pub fn figure(title: &str, bars: &[Bar]) -> Figure {
    let across = |share: f64| TRACK[0] + share * (TRACK[1] - TRACK[0]);
    let row = |(place, bar): (usize, &Bar)| {
        let middle = (bars.len() - place) as f64 - 0.5;
        let filled = |share: f64, colour| {
            let ([left, right], [low, high]) = ([across(0.0), across(share)], [middle - 0.3, middle + 0.3]);
            Drawing::Quad([[left, low], [right, low], [right, high], [left, high]], Ink::fill(colour, 1.0))
        };
        let whisker = |ends: [f64; 2]| {
            Drawing::Line(ends.map(|end| [across(end), middle]).into(), Style::Solid.ink(palette::INK, 1.0))
        };
        let name = Drawing::label([TRACK[0] - 0.2, middle], text::excerpt(&bar.name, 24), palette::INK, Align::End);
        let value = Drawing::label([TRACK[1] + 0.2, middle], text::percent(bar.share), palette::INK, Align::Start);
        let length = bar.share.is_finite().then(|| filled(bar.share, bar.colour));
        [filled(1.0, palette::GRID), name, value].into_iter().chain(length).chain(bar.interval.map(whisker))
    };
    Figure::diagram(title, [WIDTH, bars.len().max(1) as f64]).drawing(bars.iter().enumerate().flat_map(row))
}

/// The first repeat's references, if any calls were left for them.
fn references(session: &Session) -> Option<impl Iterator<Item = (String, Share)>> {
    let references = session.references.first().filter(|references| references.noise.count > 0)?;
    Some(References::NAMES.map(text::capitalised).into_iter().zip(references.shares()))
}

/// Each finished run of the first repeat beside noise and random patterns.
pub fn beside_chance(session: &Session) -> Option<Figure> {
    let own = |run: &Run| Some(Bar::of(run.label(), session.success(run, 0)?, run.shown_colour()));
    let by_chance = references(session)?.map(|(name, share)| Bar::of(name, share, palette::MUTED));
    let bars: Vec<Bar> = session.shown().filter_map(own).chain(by_chance).collect();
    Some(figure("Images fooled, with 95% intervals", &bars))
}

/// Level lines for the curves of the metric at this place, if the references are of that.
pub fn chance_lines(session: &Session, metric: usize) -> Vec<Series> {
    let problem = &session.setup.problem;
    let is_compared = problem.goal().shown.is_some_and(|shown| shown.headline[1] == metric)
        && problem.metrics()[metric].name.ends_with("fooled");
    let ends = [session.tasks.as_ref().map_or(0, |tasks| tasks[0].start.evals), session.setup.budget];
    let line = |((name, share), colour): ((String, Share), Colour)| Series {
        is_named_at_end: true,
        ..Series::new(name, colour, Style::Dotted, ends.map(|evals| [evals as f64, share.value()]))
    };
    references(session)
        .filter(|_| is_compared)
        .into_iter()
        .flatten()
        .zip([palette::MUTED, palette::INK])
        .map(line)
        .collect()
}
