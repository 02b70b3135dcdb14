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

use super::custom::Problem;
use super::metric::OBJECTIVES;
use super::pointwise::Pointwise;
use super::{Cost, Goal, Instance, Kind, Metric, Prominence, Scope, Shows};
use crate::error::Result;
use crate::figure::{Axis, Figure, Scale, Series, Style, palette};
use crate::oracle::{Batch, Control, Iterates, Objectives, Shape};
use crate::vector::{mean, spaced};
use std::sync::Arc;

/// How far drivers stray from the quickest route. Without it g would not be strongly convex.
const STRAYING: f64 = 0.05;
/// What the town dislikes about a toll.
const TOLL_WEIGHT: f64 = 0.02;
/// Adding one number to all logits changes no share, so this pins their mean to zero.
const PIN: f64 = 0.01;
const ROUTES: [&str; 3] = ["north", "south", "short cut"];
const SHORT_CUT: usize = 2;
/// The tolls that are drawn. The best one lies between them.
const TOLLS: [f64; 2] = [0.0, 1.0];
const METRICS: [Metric; 4] = [
    Metric::new("travel_time", "Mean travel time", Scale::Linear),
    Metric::new("gap", "Normalised gap", Scale::Log),
    OBJECTIVES[0].unplotted(),
    OBJECTIVES[1].unplotted(),
];
const GAP: usize = 1;

pub const KIND: Kind = Kind {
    name: "tolls",
    params: &[],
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
    dimensions: |_| Ok(Some([ROUTES.len() as u64, 1])),
    build: |_, seeds| Ok(vec![Arc::new(Town::new()?) as _; seeds.len()]),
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

struct Roads;

impl Problem for Roads {
    fn z0(&self) -> Vec<f64> {
        vec![0.0; ROUTES.len()]
    }
    fn x0(&self) -> Vec<f64> {
        vec![0.0]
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
    fn new() -> Result<Self> {
        let [mut low, mut high] = TOLLS;
        for _ in 0..60 {
            let third = (high - low) / 3.0;
            if value(low + third) < value(high - third) { high -= third } else { low += third }
        }
        Ok(Self { roads: Pointwise::new(Roads)?, least_value: value(low) })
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

    fn pictures(&self, at: &Iterates) -> Vec<Figure> {
        let toll = at.x[0];
        let own_shares = shares(&at.z);
        let over_tolls = |height: &dyn Fn(Shares) -> f64| {
            spaced(TOLLS[0], TOLLS[1], 100).map(|toll| [toll, height(equilibrium(toll))]).collect::<Vec<_>>()
        };
        let curve_and_dot = |name: &str, colour, height: &dyn Fn(Shares) -> f64| {
            [
                Series::new(name, colour, Style::Solid, over_tolls(height)),
                Series::new("", colour, Style::Dots(4.5), [[toll, height(own_shares)]]),
            ]
        };
        let of_route = |route: usize| curve_and_dot(ROUTES[route], palette::distinct(route), &|shares| shares[route]);
        let figure = |title: &str, y: Axis| Figure::new(title, Axis::linear("Toll"), y);
        vec![
            figure("Where drivers go; the dots are this run", Axis::new("Share of drivers", Scale::Share))
                .with((0..ROUTES.len()).flat_map(of_route)),
            figure("How long they take", Axis::linear("Mean travel time")).with(curve_and_dot(
                "at equilibrium",
                palette::INK,
                &travel_time,
            )),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bisection_agrees_with_minimising_g() {
        let solution = crate::solve(Roads, 10_000).unwrap();
        let toll = solution.x[0];
        assert!(crate::vector::distance(&shares(&solution.z), &equilibrium(toll)) < 1e-5, "{solution:?}");
        assert!((solution.value - Town::new().unwrap().least_value).abs() < 1e-7);
        assert!(travel_time(equilibrium(0.0)) > 1.8 && travel_time(equilibrium(toll)) < 1.51);
    }
}
