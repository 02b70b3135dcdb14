//! Many estimates of a gradient at one point, against the true one.

use super::truth::{inner_gradient, required_truth};
use crate::cancel::Cancel;
use crate::engine::Task;
use crate::error::{Result, bad_input};
use crate::figure::{Axis, Colour, Drawing, Figure, Layout, Series, Style, palette};
use crate::methods::{Settings, State, Stepper, knobs};
use crate::oracle::Iterates;
use crate::oracle::{Control, Oracle};
use crate::vector::{distance, log_spaced, mean, quantile, sorted};

/// Evaluations times dimensions for one cloud, which keeps it live under a slider.
const EFFORT: u64 = 10_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Estimated {
    /// ∇_z g.
    InnerGradient,
    /// At the true z*(x) and v*(x), which leaves out the error of their delay.
    Hypergradient,
    /// At the run's own z and v.
    DelayedHypergradient,
}

pub struct Cloud {
    of: Estimated,
    pub truth: Vec<f64>,
    pub estimates: Vec<Vec<f64>>,
    pub mean: Vec<f64>,
    /// ‖E estimate − truth‖², less what the finite cloud adds to it.
    pub squared_bias: f64,
    /// E ‖estimate − E estimate‖².
    pub variance: f64,
}

/// Where the estimates are taken.
pub struct Spot<'a> {
    of: Estimated,
    pub task: &'a Task,
    pub state: State,
    pub truth: Vec<f64>,
}

impl<'a> Spot<'a> {
    pub fn new(task: &'a Task, state: &State, of: Estimated) -> Result<Self> {
        if of == Estimated::InnerGradient {
            let truth = inner_gradient(&*task.problem, &state.iterates);
            return Ok(Self { of, task, state: State::new(state.iterates.clone()), truth });
        }
        let truth = required_truth(&*task.problem, &state.iterates.x)?;
        let at = if of == Estimated::Hypergradient {
            Iterates { z: truth.z, v: truth.v, x: state.iterates.x.clone() }
        } else {
            state.iterates.clone()
        };
        Ok(Self { of, task, state: State::new(at), truth: truth.hypergradient })
    }

    /// At most `most` estimates, from the same random numbers whatever the settings.
    pub fn cloud(&self, settings: &Settings, most: u64, cancel: &Cancel) -> Result<Cloud> {
        let settings = settings.with(knobs::LAZY, 1.0);
        let control = Control::serial(cancel);
        let oracle = Oracle::new(&*self.task.problem, &control);
        let stepper = Stepper::new(&settings);
        let count = (EFFORT
            / (stepper.cost_after(0) * (self.state.iterates.z.len() + self.state.iterates.x.len()) as u64))
            .clamp(20, most);
        let draw = |index: u64| {
            let estimates =
                stepper.explain(&oracle, self.task.seed.named("cloud").child(index), &self.state)?.estimates;
            let estimates =
                estimates.ok_or_else(|| bad_input!("Select a ZOBA or HF-ZOBA run to see its estimates."))?;
            Ok(if self.of == Estimated::InnerGradient { estimates.z } else { estimates.x })
        };
        let estimates = (0..count).map(draw).collect::<Result<Vec<_>>>()?;
        let middle: Vec<f64> =
            (0..self.truth.len()).map(|index| mean(estimates.iter().map(|estimate| estimate[index]))).collect();
        let variance =
            estimates.iter().map(|estimate| distance(estimate, &middle).powi(2)).sum::<f64>() / (count - 1) as f64;
        let squared_bias = (distance(&middle, &self.truth).powi(2) - variance / count as f64).max(0.0);
        Ok(Cloud { of: self.of, truth: self.truth.clone(), estimates, mean: middle, squared_bias, variance })
    }

    /// The root mean squared error for each h, the present one among them. In HF-ZOBA, ĥ keeps its ratio to h.
    pub fn errors_against_h(&self, settings: &Settings, cancel: &Cancel) -> Result<Vec<[f64; 2]>> {
        let error = |h: f64| {
            let settings =
                settings.with(knobs::H_HAT, h * settings.get(knobs::H_HAT) / settings.get(knobs::H)).with(knobs::H, h);
            Ok([h, self.cloud(&settings, 40, cancel)?.error()])
        };
        sorted(log_spaced(1e-16, 1e2, 37).chain([settings.get(knobs::H)])).into_iter().map(error).collect()
    }
}

impl Cloud {
    pub fn error(&self) -> f64 {
        (self.squared_bias + self.variance).sqrt()
    }

    /// The first two coordinates or, in one dimension, each estimate on a row of its own.
    pub fn figure(&self, colour: Colour, before: Option<&Self>) -> Figure {
        let dots = |cloud: &Self, name: &str, colour| {
            let place =
                |(row, estimate): (usize, &Vec<f64>)| [estimate[0], estimate.get(1).copied().unwrap_or(row as f64)];
            let name = format!("{name}, off by {}", crate::text::short(cloud.error()));
            Series::new(name, colour, Style::Dots(2.2), cloud.estimates.iter().enumerate().map(place))
        };
        let clouds = before.map(|before| dots(before, "before", palette::MUTED)).into_iter().chain([dots(
            self,
            "estimates",
            colour,
        )]);
        let (title, [letter, symbol], ink) = match self.of {
            Estimated::InnerGradient => ("Estimates of the gradient of g", ["z", "∇g"], palette::AMBER),
            _ => ("Hypergradient estimates", ["x", "∇Ψ"], palette::BLUE),
        };
        let &[across, up, ..] = &self.truth[..] else {
            let upright = |name: &str, colour, at: f64| {
                Series::new(name, colour, Style::Solid, [[at, 0.0], [at, self.estimates.len() as f64]])
            };
            return Figure::new(title, Axis::linear(format!("Estimate of {symbol}")), Axis::linear("Draw"))
                .with(clouds)
                .with([upright("their mean", palette::INK, self.mean[0]), upright("the truth", ink, self.truth[0])]);
        };
        let axis = |index: usize, subscript: &str| {
            let values = sorted(
                before.into_iter().chain([self]).flat_map(|cloud| &cloud.estimates).map(|estimate| estimate[index]),
            );
            let axis =
                Axis::linear(format!("Slope along {letter}{subscript}")).coloured().including([0.0, self.truth[index]]);
            // A few wild guesses would shrink all the others to a spot.
            let limits = [0.02, 0.98].map(|share| quantile(&values, share));
            if limits[0] <= limits[1] { Axis { limits, ..axis } } else { axis }
        };
        let [x, y] = [axis(0, "₁"), axis(1, "₂")];
        Figure { layout: Layout::Proportional, ..Figure::new(title, x, y) }
            .with(clouds)
            .with([Series::new("", palette::INK, Style::Dots(3.5), [[0.0; 2]])])
            .drawing([
                Drawing::Arrow([[0.0; 2], [across, up]], ink),
                Drawing::Landmark { at: [across, up], words: format!("the true {symbol}"), colour: ink },
            ])
    }
}
