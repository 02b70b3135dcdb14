//! Many hypergradient estimates at one point, against the true hypergradient.

use super::truth::truth;
use crate::cancel::Cancel;
use crate::engine::Task;
use crate::error::{Result, bad_input};
use crate::figure::{Axis, Colour, Figure, Series, Style, palette};
use crate::methods::{Settings, State, Stepper, knobs};
use crate::oracle::Iterates;
use crate::oracle::{Control, Oracle};
use crate::vector::{distance, log_spaced, mean};

/// Evaluations times dimensions for one cloud, which keeps it live under a slider.
const EFFORT: u64 = 10_000_000;

pub struct Cloud {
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
    pub task: &'a Task,
    pub state: State,
    pub truth: Vec<f64>,
}

impl<'a> Spot<'a> {
    /// With `exact`, z and v are put at z*(x) and v*(x), which leaves out the error of their delay.
    pub fn new(task: &'a Task, state: &State, exact: bool) -> Result<Self> {
        let unknown = || {
            bad_input!(
                "The true hypergradient is not known here: it needs p and d of at most 10, and a strict minimum of g."
            )
        };
        let truth = truth(&*task.problem, &state.iterates.x).ok_or_else(unknown)?;
        let at = if exact {
            Iterates { z: truth.z, v: truth.v, x: state.iterates.x.clone() }
        } else {
            state.iterates.clone()
        };
        Ok(Self { task, state: State::new(at), truth: truth.hypergradient })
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
            Ok(estimates.ok_or_else(|| bad_input!("Select a ZOBA or HF-ZOBA run to see its estimates."))?.x)
        };
        let estimates = (0..count).map(draw).collect::<Result<Vec<_>>>()?;
        let middle: Vec<f64> =
            (0..self.truth.len()).map(|index| mean(estimates.iter().map(|estimate| estimate[index]))).collect();
        let variance =
            estimates.iter().map(|estimate| distance(estimate, &middle).powi(2)).sum::<f64>() / (count - 1) as f64;
        let squared_bias = (distance(&middle, &self.truth).powi(2) - variance / count as f64).max(0.0);
        Ok(Cloud { truth: self.truth.clone(), estimates, mean: middle, squared_bias, variance })
    }

    /// The root mean squared error for each h. In HF-ZOBA, ĥ keeps its ratio to h.
    pub fn errors_against_h(&self, settings: &Settings, cancel: &Cancel) -> Result<Vec<[f64; 2]>> {
        let error = |h: f64| {
            let settings =
                settings.with(knobs::H_HAT, h * settings.get(knobs::H_HAT) / settings.get(knobs::H)).with(knobs::H, h);
            Ok([h, self.cloud(&settings, 40, cancel)?.error()])
        };
        log_spaced(1e-16, 1e2, 37).map(error).collect()
    }
}

impl Cloud {
    pub fn error(&self) -> f64 {
        (self.squared_bias + self.variance).sqrt()
    }

    /// The first two coordinates or, in one dimension, each estimate on a row of its own.
    pub fn figure(&self, colour: Colour) -> Figure {
        let is_line = self.truth.len() == 1;
        let points = self
            .estimates
            .iter()
            .enumerate()
            .map(|(row, estimate)| [estimate[0], estimate.get(1).copied().unwrap_or(row as f64)]);
        let marker = |name: &str, colour, at: &[f64]| match at {
            [only] => Series::new(name, colour, Style::Solid, [[*only, 0.0], [*only, self.estimates.len() as f64]]),
            _ => Series::new(name, colour, Style::Dots(6.0), [[at[0], at[1]]]),
        };
        let [x, y] =
            if is_line { ["Estimate of Ψ′(x)", "Draw"] } else { ["First coordinate of ∇Ψ", "Second coordinate"] };
        Figure::new("Hypergradient estimates", Axis::linear(x), Axis::linear(y)).with([
            Series::new("estimates", colour, Style::Dots(2.0), points),
            marker("their mean", palette::GREEN, &self.mean),
            marker("the truth", palette::INK, &self.truth),
        ])
    }
}
