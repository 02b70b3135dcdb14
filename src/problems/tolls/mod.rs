//! Braess's paradox, and the toll that cures it. Our extension.
//!
//! Drivers go from home to work by the north or the south road. Each has one stretch that takes 1, and
//! one that takes as long as the share of drivers on it. A short cut joins the two quick stretches,
//! and so tempts everyone onto both. z holds the logits of the three routes' shares, and x is the toll.
//!
//! ```text
//! g = Beckmann's potential + x · share of the short cut + 0.05 Σ share · ln share
//! f = mean travel time + 0.02 x²
//! ```

mod pictures;

use super::custom::Problem;
use super::metric::OBJECTIVES;
use super::pointwise::Pointwise;
use super::{Cost, Form, Goal, Handle, Instance, Kind, Metric, Param, Prominence, Scope, Shows, Statement, Touch};
use crate::error::Result;
use crate::figure::{Figure, Scale};
use crate::oracle::{Batch, Control, Iterates, Objectives, Shape};
use crate::text;
use crate::vector::mean;
use std::sync::Arc;
use toml::Value;

/// How far drivers stray from the quickest route. Without it g would not be strongly convex.
const STRAYING: f64 = 0.05;
/// What the town dislikes about a toll.
const TOLL_WEIGHT: f64 = 0.02;
/// Adding one number to all logits changes no share, so this pins their mean to zero.
const PIN: f64 = 0.01;
/// North, south and the short cut.
const ROUTES: u64 = 3;
const SHORT_CUT: usize = 2;
/// The tolls that are drawn. The best one lies between them.
const TOLLS: [f64; 2] = [0.0, 1.0];
const METRICS: [Metric; 4] = [
    Metric::new(
        "travel_time",
        "Mean travel time",
        Scale::Linear,
        "How long the average trip takes, once the drivers have settled on their routes at this toll.",
    ),
    crate::problems::metric::GAP,
    OBJECTIVES[0].unplotted(),
    OBJECTIVES[1].unplotted(),
];
const GAP: usize = 1;
const START: &str = "x0";

pub const KIND: Kind = Kind {
    name: "tolls",
    statement: |_| {
        Statement::new(
            "Price a short cut",
            "A new short cut has made every trip slower. Which toll on it undoes the jam?",
            ["the toll on the short cut", "how the drivers divide among three routes"],
            [
                "the mean travel time, and a little for the toll itself",
                "lowest when no driver gains by changing route, toll included",
            ],
        )
        .in_brief(["the toll", "the drivers' routes"], ["the mean travel time", "what the drivers themselves pay"])
    },
    params: &[Param {
        key: START,
        label: "First toll",
        form: Form::Optional { least: TOLLS[0], most: TOLLS[1] },
        help: "The first toll, to which the drivers have settled. Without it there is none, and they start evenly divided.",
    }],
    metrics: |_| METRICS.to_vec(),
    aliases: &[],
    prominence: |_, _| Prominence::Usual,
    goal: |_| Goal::least(GAP),
    cost: Cost::Low,
    is_rough: false,
    is_own: false,
    shows: Shows::Pictures,
    program: |_| None,
    reading: None,
    dimensions: |_| Ok(Some([ROUTES, 1])),
    build: |spec, seeds, _| Ok(vec![Arc::new(Town::new(spec.optional(START))?) as _; seeds.len()]),
};

type Shares = [f64; 3];

fn shares(logits: &[f64]) -> Shares {
    let largest = logits.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let weights: Shares = std::array::from_fn(|route| (logits[route] - largest).exp());
    weights.map(|weight| weight / weights.iter().sum::<f64>())
}

/// The sum of the squared shares on the two quick stretches, and the share on the two slow ones.
fn loads([north, south, short_cut]: Shares) -> (f64, f64) {
    ((north + short_cut).powi(2) + (south + short_cut).powi(2), north + south)
}

fn travel_time(shares: Shares) -> f64 {
    let (quick, slow) = loads(shares);
    quick + slow
}

/// The shares that drivers settle on. North and south are alike, which leaves one number to bisect.
fn equilibrium(toll: f64) -> Shares {
    let of = |short_cut: f64| [(1.0 - short_cut) / 2.0, (1.0 - short_cut) / 2.0, short_cut];
    let mut range = [0.0, 1.0];
    for _ in 0..60 {
        let [north, _, short_cut] = of(f64::midpoint(range[0], range[1]));
        let time_saved = 1.0 - (north + short_cut);
        let is_too_popular = STRAYING * (short_cut / north).ln() > time_saved - toll;
        range[usize::from(is_too_popular)] = short_cut;
    }
    of(range[0])
}

/// Ψ.
fn value(toll: f64) -> f64 {
    travel_time(equilibrium(toll)) + TOLL_WEIGHT * toll * toll
}

struct Roads {
    first_toll: Option<f64>,
}

impl Problem for Roads {
    fn z0(&self) -> Vec<f64> {
        let logits = self.first_toll.map_or([0.0; 3], |toll| equilibrium(toll).map(f64::ln));
        logits.map(|logit| logit - mean(logits)).to_vec()
    }
    fn x0(&self) -> Vec<f64> {
        vec![self.first_toll.unwrap_or(0.0)]
    }
    fn inner(&self, z: &[f64], x: &[f64], _: u64) -> f64 {
        let shares = shares(z);
        let (quick, slow) = loads(shares);
        let order: f64 = shares.iter().filter(|&&share| share > 0.0).map(|share| share * share.ln()).sum();
        quick / 2.0 + slow + x[0] * shares[SHORT_CUT] + STRAYING * order + PIN * mean(z.iter().copied()).powi(2)
    }
    fn outer(&self, z: &[f64], x: &[f64], _: u64) -> f64 {
        travel_time(shares(z)) + TOLL_WEIGHT * x[0] * x[0]
    }
}

struct Town {
    roads: Pointwise<Roads>,
    least_value: f64,
}

impl Town {
    /// Ψ has one minimum among the tolls that are drawn, so thirds of the range can be ruled out.
    fn new(first_toll: Option<f64>) -> Result<Self> {
        let [mut low, mut high] = TOLLS;
        for _ in 0..60 {
            let third = (high - low) / 3.0;
            if value(low + third) < value(high - third) { high -= third } else { low += third }
        }
        Ok(Self { roads: Pointwise::new(Roads { first_toll })?, least_value: value(low) })
    }
}

impl Objectives for Town {
    fn shape(&self) -> Shape {
        self.roads.shape()
    }

    fn evaluate(&self, batch: &Batch, values: &mut [f64], control: &Control) -> Result<()> {
        self.roads.evaluate(batch, values, control)
    }
}

impl Instance for Town {
    fn start(&self) -> Iterates {
        self.roads.start()
    }

    /// The travel time is that of the true equilibrium, whatever the run's z.
    fn measure(&self, at: &Iterates, scope: Scope, _: &Control) -> Result<Vec<f64>> {
        let toll = at.x[0];
        let gap = (value(toll) - self.least_value) / (value(0.0) - self.least_value);
        Ok([[travel_time(equilibrium(toll)), gap], self.roads.means(&at.z, &at.x, scope)].concat())
    }

    fn measuring_interval(&self) -> u64 {
        100
    }

    fn story(&self, at: &Iterates, metrics: &[f64]) -> Option<String> {
        let [toll, now, before] = [at.x[0], metrics[0], travel_time(equilibrium(0.0))].map(text::hundredths);
        Some(match now == before {
            true => format!("With a toll of {toll}, the drivers settle on a trip of {now}"),
            false => format!("A toll of {toll} takes the trip from {before} to {now}, once the drivers settle"),
        })
    }

    fn pictures(&self, at: &Iterates, progress: f64) -> Vec<Figure> {
        vec![pictures::network(shares(&at.z), at.x[0], progress), pictures::times(at.x[0])]
    }

    fn handle(&self) -> Option<Handle> {
        Some(Handle { key: START, range: TOLLS, describe: |toll| format!("toll = {}", text::hundredths(toll)) })
    }

    fn invitation(&self) -> Option<&'static str> {
        Some("drag the toll along its curve")
    }

    fn touch(&self, _: &Iterates, touch: Touch) -> Option<(&'static str, Value)> {
        (touch.picture == 1).then(|| (START, text::rounded(touch.at[0], 2).clamp(TOLLS[0], TOLLS[1]).into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bisection_agrees_with_minimising_g() {
        let solution = crate::solve(Roads { first_toll: None }, 10_000).unwrap();
        let toll = solution.x[0];
        assert!(crate::vector::distance(&shares(&solution.z), &equilibrium(toll)) < 1e-5, "{solution:?}");
        assert!((solution.value - Town::new(None).unwrap().least_value).abs() < 1e-7);
        assert!(travel_time(equilibrium(0.0)) > 1.8 && travel_time(equilibrium(toll)) < 1.51);
    }
}
