//! How much should a noisy curve be smoothed? Our extension.
//!
//! z is the curve at its points, and the weight of smoothness is λ = 10ˣ.
//!
//! ```text
//! g = ½ (‖z − y‖² + λ ‖differences of z‖²) / (1 + λ)     y is one noisy measurement of the curve
//! f = ½ ‖z − y′‖²                                        y′ is another
//! ```
//! Dividing by 1 + λ moves no minimum, and lets one step size serve for every λ.

mod pictures;

use super::custom::Problem;
use super::metric::OBJECTIVES;
use super::pointwise::Pointwise;
use super::{
    Cost, Form, Goal, Handle, Instance, Kind, Metric, Param, Prominence, Scope, Shows, Spec, Statement, Touch, Truth,
};
use crate::error::{Checked, Result, require};
use crate::figure::Figure;
use crate::oracle::{Batch, Bounds, Control, Iterates, Objectives, Shape};
use crate::random::Seed;
use crate::text;
use crate::vector::{difference, distance, dot, plus_scaled, spaced};
use std::ops::RangeInclusive;
use std::sync::Arc;
use toml::Value;

const POINTS: usize = 24;
/// Of the true curve, which is one period of a sine.
const HEIGHT: f64 = 4.0;
const NOISE: f64 = 1.4;
/// Of x.
const RANGE: [f64; 2] = [-2.0, 2.5];
const USUAL_START: f64 = -1.0;
const START: &str = "x0";
const MEASURED: &str = "points";

pub const KIND: Kind = Kind {
    name: "smoothing",
    statement: |_| {
        Statement::new(
            "Smooth a noisy curve",
            "How much should a noisy curve be smoothed? As much as best predicts a second measurement.",
            ["the logarithm of λ, the weight of smoothness", "the fitted curve"],
            [
                "the curve's squared error on the check points",
                "its squared error on the measured points, plus λ times its roughness",
            ],
        )
        .in_brief(
            ["how much to smooth", "the fitted curve"],
            ["the error on the check points", "misfit plus roughness"],
        )
    },
    params: &[
        Param {
            key: START,
            label: "Start of x",
            form: Form::Real { default: USUAL_START, least: RANGE[0], most: RANGE[1] },
            help: "The start of x, where λ = 10ˣ. The curve starts as the best fit for it.",
        },
        Param {
            key: MEASURED,
            label: "Measured points",
            form: Form::List,
            help: "The heights of the 24 measured points; by default the seed draws them.",
        },
    ],
    metrics: |_| {
        [
            &Truth::METRICS.map(|metric| if metric.name == "gap" { metric } else { metric.unplotted() })[..],
            &OBJECTIVES.map(Metric::unplotted),
        ]
        .concat()
    },
    aliases: &[],
    prominence: |_, key| if key == MEASURED { Prominence::Rare } else { Prominence::Usual },
    goal: |_| Goal::least(Truth::GAP),
    cost: Cost::Low,
    is_rough: false,
    is_own: false,
    shows: Shows::Pictures,
    program: |_| None,
    reading: None,
    dimensions,
    build: |spec, seeds, _| seeds.iter().map(|&seed| Ok(Arc::new(Smoothing::new(spec, seed)?) as _)).collect(),
};

fn dimensions(spec: &Spec) -> Checked<Option<[u64; 2]>> {
    let count = spec.reals(MEASURED).len();
    require!(
        spec.value(MEASURED).is_none() || count == POINTS,
        [MEASURED],
        "`{MEASURED}` has {count} numbers, and must have {POINTS}"
    );
    Ok(Some([POINTS as u64, 1]))
}

fn lambda(x: f64) -> f64 {
    10_f64.powf(x)
}

/// Solves (I + λ DᵀD) z = y, where D takes differences, by elimination along the diagonal.
fn smoothed(y: &[f64], lambda: f64) -> Vec<f64> {
    let last = y.len() - 1;
    let mut pivots: Vec<f64> =
        (0..=last).map(|index| 1.0 + if index % last == 0 { lambda } else { 2.0 * lambda }).collect();
    let mut z = y.to_vec();
    for index in 1..=last {
        let factor = lambda / pivots[index - 1];
        pivots[index] -= factor * lambda;
        z[index] += factor * z[index - 1];
    }
    z[last] /= pivots[last];
    for index in (0..last).rev() {
        z[index] = (z[index] + lambda * z[index + 1]) / pivots[index];
    }
    z
}

struct Measurements {
    measured: Vec<f64>,
    checks: Vec<f64>,
    start: f64,
}

impl Problem for Measurements {
    fn z0(&self) -> Vec<f64> {
        smoothed(&self.measured, lambda(self.start))
    }
    fn x0(&self) -> Vec<f64> {
        vec![self.start]
    }
    fn inner(&self, z: &[f64], x: &[f64], _: u64) -> f64 {
        let lambda = lambda(x[0]);
        0.5 * (distance(z, &self.measured).powi(2) + lambda * distance(&z[1..], &z[..POINTS - 1]).powi(2))
            / (1.0 + lambda)
    }
    fn outer(&self, z: &[f64], _: &[f64], _: u64) -> f64 {
        0.5 * distance(z, &self.checks).powi(2)
    }
    fn x_bounds(&self) -> Vec<RangeInclusive<f64>> {
        vec![RANGE[0]..=RANGE[1]]
    }
}

impl Measurements {
    fn solve(&self, x: f64) -> Truth {
        let lambda = lambda(x);
        let z = smoothed(&self.measured, lambda);
        let solved = smoothed(&difference(&self.checks, &z), lambda);
        // λ DᵀD z = y − z at the minimum.
        let slope = std::f64::consts::LN_10 * dot(&solved, &difference(&self.measured, &z));
        let v = solved.iter().map(|value| (1.0 + lambda) * value).collect();
        Truth { value: self.outer(&z, &[x], 0), hypergradient: vec![slope], z, v }
    }
}

struct Smoothing {
    data: Pointwise<Measurements>,
    /// x and Ψ(x), closely spaced.
    values: Vec<[f64; 2]>,
    best: [f64; 2],
    /// Where the gap is 1.
    first_value: f64,
}

impl Smoothing {
    fn new(spec: &Spec, seed: Seed) -> Result<Self> {
        let curve: Vec<f64> = spaced(0.0, std::f64::consts::TAU, POINTS).map(|angle| HEIGHT * angle.sin()).collect();
        let draw = |name| plus_scaled(&curve, NOISE, &seed.named(name).gaussian(POINTS));
        let measured = if spec.value(MEASURED).is_some() { spec.reals(MEASURED) } else { draw("measured") };
        let data = Measurements { measured, checks: draw("checks"), start: spec.real(START) };
        let at = |x: f64| [x, data.solve(x).value];
        let values: Vec<[f64; 2]> = spaced(RANGE[0], RANGE[1], 181).map(at).collect();
        let mut best = values[0];
        let mut reach = RANGE[1] - RANGE[0];
        while reach > 1e-9 {
            let around = spaced(best[0] - reach, best[0] + reach, 201).map(|x| at(x.clamp(RANGE[0], RANGE[1])));
            best = around.fold(best, |best, other| if other[1] < best[1] { other } else { best });
            reach /= 100.0;
        }
        // A start at the solution, which the user is invited to find, must not make every gap huge.
        let first_value =
            [data.start, USUAL_START].map(|x| at(x)[1]).into_iter().fold(1.01 * best[1] + 1e-12, f64::max);
        Ok(Self { data: Pointwise::new(data)?, values, best, first_value })
    }
}

impl Objectives for Smoothing {
    fn shape(&self) -> Shape {
        self.data.shape()
    }

    fn bounds(&self) -> &Bounds {
        self.data.bounds()
    }

    fn evaluate(&self, batch: &Batch, values: &mut [f64], control: &Control) -> Result<()> {
        self.data.evaluate(batch, values, control)
    }
}

impl Instance for Smoothing {
    fn start(&self) -> Iterates {
        self.data.start()
    }

    fn measure(&self, at: &Iterates, scope: Scope, _: &Control) -> Result<Vec<f64>> {
        let mut metrics = self.data.problem.solve(at.x[0]).errors(at, self.first_value, self.best[1]);
        metrics[Truth::GAP] = metrics[Truth::GAP].abs();
        metrics.extend(self.data.means(&at.z, &at.x, scope));
        Ok(metrics)
    }

    fn measuring_interval(&self) -> u64 {
        200
    }

    fn truth(&self, x: &[f64]) -> Option<Truth> {
        Some(self.data.problem.solve(x[0]))
    }

    fn story(&self, at: &Iterates, metrics: &[f64]) -> Option<String> {
        let [now, best] = [at.x[0], self.best[0]].map(|x| text::short(text::rounded(lambda(x), 2)));
        Some(match metrics[Truth::GAP] {
            ..1e-3 => format!("Smoothing by λ = {now} predicts the checks as well as any can"),
            _ if at.x[0] < self.best[0] => format!("At λ = {now} the curve is too rough; {best} would be best"),
            _ => format!("At λ = {now} the curve is too stiff; {best} would be best"),
        })
    }

    fn pictures(&self, at: &Iterates, _: f64) -> Vec<Figure> {
        vec![pictures::curve(&self.data.problem, at), pictures::value(self, at.x[0])]
    }

    fn handle(&self) -> Option<Handle> {
        Some(Handle { key: START, range: RANGE, describe: |x| format!("λ = {}", text::short(lambda(x))) })
    }

    fn invitation(&self) -> Option<&'static str> {
        Some("drag a measured point, or λ along its curve")
    }

    fn touch(&self, _: &Iterates, Touch { picture, from, at, is_drag }: Touch) -> Option<(&'static str, Value)> {
        if picture == 1 {
            return Some((START, text::rounded(at[0].log10(), 3).clamp(RANGE[0], RANGE[1]).into()));
        }
        let mut heights = self.data.problem.measured.clone();
        heights[(from[0].round() as usize).clamp(1, POINTS) - 1] = text::rounded(at[1], 3);
        is_drag.then(|| (MEASURED, heights.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_exact_solution_minimises_g_and_has_the_slope_of_its_values() {
        let problem = Smoothing::new(&Spec::new(&KIND, ".".as_ref()), Seed::new(3)).unwrap();
        let data = &problem.data.problem;
        let truth = data.solve(0.7);
        let direction = Seed::new(1).gaussian(POINTS);
        let [ahead, behind] = [1e-4, -1e-4].map(|step| data.inner(&plus_scaled(&truth.z, step, &direction), &[0.7], 0));
        assert!((ahead - behind).abs() < 1e-12);
        assert!(((data.solve(0.7001).value - data.solve(0.6999).value) / 2e-4 - truth.hypergradient[0]).abs() < 1e-6);
        assert!(data.solve(problem.best[0]).hypergradient[0].abs() < 1e-6);
    }
}
