//! The numbers that say how a run is doing, and which of them make one run better than another.

use crate::figure::Scale;
use crate::sense::Sense;
use crate::text;
use crate::vector::{quantile, sorted};

/// Measuring one costs a method nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Metric {
    /// In files.
    pub name: &'static str,
    pub label: &'static str,
    /// A few words beside the label.
    pub gloss: &'static str,
    /// What it means, in a sentence or two.
    pub help: &'static str,
    pub scale: Scale,
    /// Whether the window plots it before the user has chosen.
    pub is_plotted: bool,
    /// Whether most rows of a trace lack it, and hold NaN instead.
    pub is_sparse: bool,
    /// Whether a trace has it on a few fixed samples, so that a measurement on all is not a point of its curve.
    pub is_sampled: bool,
    /// Which way is better.
    pub sense: Sense,
}

impl Metric {
    pub const fn new(name: &'static str, label: &'static str, scale: Scale, help: &'static str) -> Self {
        Self {
            name,
            label,
            gloss: "",
            help,
            scale,
            is_plotted: true,
            is_sparse: false,
            is_sampled: false,
            sense: Sense::Minimise,
        }
    }

    pub const fn glossed(self, gloss: &'static str) -> Self {
        Self { gloss, ..self }
    }

    pub const fn unplotted(self) -> Self {
        Self { is_plotted: false, ..self }
    }

    const fn sparse(self) -> Self {
        Self { is_sparse: true, ..self }
    }

    /// The lower quartile, the median and the upper quartile of some repeats, where NaN counts as the worst.
    pub fn quartiles(&self, values: impl IntoIterator<Item = f64>) -> [f64; 3] {
        let values = sorted(values.into_iter().map(|value| self.sense.signed(value)));
        self.sense.choose([0.25, 0.5, 0.75], [0.75, 0.5, 0.25]).map(|share| self.sense.signed(quantile(&values, share)))
    }

    pub fn show(&self, value: f64) -> String {
        if self.scale == Scale::Share { text::percent(value) } else { text::short(value) }
    }

    /// In one format, for values that stand beneath each other.
    pub fn show_all(&self, values: &[f64]) -> Vec<String> {
        if self.scale == Scale::Share {
            values.iter().copied().map(text::percent).collect()
        } else {
            text::column(values)
        }
    }

    /// Whether so little is left to gain that no better value would mean anything.
    pub fn is_solved(&self, value: f64) -> bool {
        self.name == GAP.name && value < 1e-6
    }
}

pub const GAP: Metric = Metric::new(
    "gap",
    "Normalised gap",
    Scale::Log,
    "How much of the way to the best possible x is left: 1 at the start, and 0 at the solution.",
)
.glossed("1 at the start, 0 at the solution");

pub const Z_ERROR: Metric =
    Metric::new("z_error", "Error of z", Scale::Log, "How far the run's z is from the z that is best for g at its x.")
        .glossed("‖z − z*(x)‖");

/// The means of f and g at the run's own z and x.
pub const OBJECTIVES: [Metric; 2] = [
    Metric::new(
        "outer",
        "Outer objective",
        Scale::Linear,
        "The mean of f at the run's own z and x. It can mislead while z is far from z*(x).",
    )
    .glossed("f at the run's own z"),
    Metric::new("inner", "Inner objective", Scale::Linear, "The mean of g at the run's own z and x."),
];

/// Those of a user's own problem. It measures the first two, and the engine the rest.
pub const OWN: [Metric; 4] = [
    OBJECTIVES[OUTER],
    OBJECTIVES[INNER].unplotted(),
    Metric::new(
        "value",
        "Value Ψ(x)",
        Scale::Linear,
        "The mean of f at x and a freshly solved z. This is what a bilevel method optimises.",
    )
    .glossed("f once z has responded")
    .sparse(),
    Z_ERROR.sparse(),
];
/// They follow those, where a problem has constraints and where it has `least`.
pub const VIOLATION: Metric =
    Metric::new("violation", "Violation", Scale::Log, "The most by which the run's own z and x break a constraint.")
        .unplotted();
pub const OWN_GAP: Metric = GAP.sparse();
/// Places among them.
pub const OUTER: usize = 0;
pub const INNER: usize = 1;
pub const VALUE: usize = 2;

/// What sweeps and auto-tune look for. Metrics are named by their place in the problem's list.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Goal {
    /// The metric that counts, and whether it should be low or high.
    pub least: usize,
    pub sense: Sense,
    pub ceiling: Option<Ceiling>,
    pub shown: Option<Shown>,
}

/// For a goal that users know by metrics which rise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shown {
    /// They stand for a run in the window, and may be one and the same.
    pub headline: [usize; 2],
    /// What the least metric is plotted against.
    pub price: usize,
}

/// A second metric that should stay at or under a level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ceiling {
    pub metric: usize,
    pub level: f64,
    /// What each unit above the level adds to the score.
    pub price: f64,
}

impl Goal {
    pub const fn least(metric: usize) -> Self {
        Self { least: metric, sense: Sense::Minimise, ceiling: None, shown: None }
    }

    /// Changes nothing in a goal without a ceiling.
    #[must_use]
    pub fn with_level(self, level: f64) -> Self {
        Self { ceiling: self.ceiling.map(|ceiling| Ceiling { level, ..ceiling }), ..self }
    }

    /// The metrics that are never shown without each other, the capped one first.
    pub fn metrics(self) -> Vec<usize> {
        self.ceiling.map(|ceiling| ceiling.metric).into_iter().chain([self.least]).collect()
    }

    /// Those that stand for a run in the window.
    pub fn headline(self) -> Vec<usize> {
        let mut places = self.shown.map_or_else(|| self.metrics(), |shown| shown.headline.into());
        places.dedup();
        places
    }

    /// The metric that is paid and the one that it lowers, where there is such a trade.
    pub fn trade_off(self) -> Option<[usize; 2]> {
        let capped = self.ceiling.map(|ceiling| [self.least, ceiling.metric]);
        capped.or(self.shown.map(|shown| [shown.price, self.least]))
    }

    /// What to call the score in a sentence.
    pub fn name(self, metrics: &[Metric]) -> &'static str {
        if self.ceiling.is_some() { "score" } else { metrics[self.least].name }
    }

    /// The score as an axis names it.
    pub fn label(self, metrics: &[Metric]) -> String {
        let least = metrics[self.least].label;
        let Some(Ceiling { metric, level, price }) = self.ceiling else { return least.into() };
        let (capped, level) = (metrics[metric].name, text::plain(100.0 * level, 3));
        format!("{least} + {} for each point of {capped} over {level}%", text::plain(price / 100.0, 3))
    }

    /// Lower is better, so [`Sense::signed`] must turn it back before it is shown.
    pub fn score(self, metrics: &[f64]) -> f64 {
        match self.ceiling {
            Some(Ceiling { metric, level, price }) => metrics[self.least] + price * (metrics[metric] - level).max(0.0),
            None => self.sense.signed(metrics[self.least]),
        }
    }
}
