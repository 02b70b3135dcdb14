//! Two settings side by side on the same seeds.

use super::curves::{Clock, Curves, Spread};
use crate::engine::Run;
use crate::engine::comparison::{Comparer, Comparison};
use crate::figure::{Axis, Colour, Figure, Mark, MarkKind, Series, Style};
use crate::methods::Settings;

/// One of the two.
pub struct Side<'a> {
    pub name: String,
    pub colour: Colour,
    /// With a repeat for each seed.
    pub run: &'a Run,
}

/// What a reader of an exported figure must know: how the settings differ, and the ruling.
fn notes(comparer: &Comparer, [before, after]: &[Side; 2], comparison: &Comparison) -> Vec<String> {
    let knobs = |own: &Side, other: &Side| {
        let [settings, others] = [own, other].map(|side| side.run.plan.initial);
        let entries = if settings.method == others.method {
            settings.changes_from(&others)
        } else {
            settings.notable_entries().collect()
        };
        (!entries.is_empty()).then(|| format!("{}: {}", own.name, Settings::describe(entries)))
    };
    let ruling = comparison.sentence(comparer.goal.name(&comparer.setup.problem.metrics()));
    [knobs(before, after), knobs(after, before), Some(ruling)].into_iter().flatten().collect()
}

/// Of the metric at this place.
pub fn curves(comparer: &Comparer, sides: &[Side; 2], comparison: &Comparison, index: usize) -> Figure {
    let metric = comparer.setup.problem.metrics()[index];
    let plot = Curves { metric, index, clock: Clock::Evals, spread: Spread::Median };
    let curve = |side: &Side| Series {
        name: side.name.clone(),
        style: Style::Solid,
        owner: None,
        ..plot.series(side.run, side.colour)
    };
    let figure = plot.frame(sides.iter().map(curve).collect(), comparer.setup.budget);
    let bands = format!(
        "Lines are medians of {} fresh seeds, bands span the quartiles, and brackets all seeds",
        comparison.seeds()
    );
    Figure { notes: notes(comparer, sides, comparison), ..figure }.noting(bands)
}

/// The final scores, seed by seed.
pub fn pairs(comparer: &Comparer, sides: &[Side; 2], comparison: &Comparison) -> Figure {
    let dots = |(side, scores): (&Side, &Vec<Option<f64>>)| {
        let numbered = || (1..).map(f64::from).zip(scores);
        let cross = |(seed, _)| Mark {
            at: [seed, comparison.sense.signed(f64::INFINITY)],
            kind: MarkKind::Diverged,
            text: String::new(),
        };
        let points = numbered().filter_map(|(seed, score)| Some([seed, comparison.sense.signed((*score)?)]));
        let marks = numbered().filter(|(_, score)| score.is_none()).map(cross).collect();
        Series { marks, ..Series::new(&side.name, side.colour, Style::Dots(4.0), points) }
    };
    let metrics = comparer.setup.problem.metrics();
    let x = Axis { resolution: 1.0, ..Axis::linear("Seed") }.including([0.7, comparison.seeds() as f64 + 0.3]);
    let y = Axis::new(comparer.goal.label(&metrics), metrics[comparer.goal.least].scale);
    let figure = Figure::new("The end on each seed", x, y)
        .with(sides.iter().zip([&comparison.before, &comparison.after]).map(dots));
    Figure { notes: notes(comparer, sides, comparison), ..figure }
}
