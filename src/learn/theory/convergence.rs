//! Parts (I) and (II) of the paper's corollaries: where constant steps end, and how fast shrinking steps converge.
//!
//! Both follow from α_K ≤ 2(R + Σ Cₖ) / Σ γₖ, where α_K is the mean of E‖∇Ψ(xₖ)‖² with the weights γₖ.
//! The paper states Cₖ only up to constants, and we set each of those to 1.

use super::{Repeat, TestCase, exponent, slope_of};
use crate::error::{Result, require};
use crate::figure::{Axis, Figure, Point, Series, Style, palette};
use crate::learn::truth::truth;
use crate::methods::knobs::{GAMMA, GAMMA_DECAY, H, H_DECAY, H_HAT, RHO, RHO_DECAY};
use crate::methods::{Decaying, H_HAT_DECAY, Key, Method, Settings, Stepper};
use crate::vector::{distance, log_spaced, mean};
use rayon::prelude::*;

const BOUND_NOTE: &str = "The bound's hidden constants are set to 1, so compare slopes and not heights";
const SQUARED_GRADIENT: &str = "‖∇Ψ‖²";

/// A run with constant steps goes on until they add up to this, by when it has forgotten its start.
const SETTLING_TIME: f64 = 100.0;
const MOST_SETTLING_EVALS: u64 = 600_000;
const LEVEL_MEASUREMENTS: u64 = 100;
const RHO_SPAN: [f64; 2] = [0.01, 0.16];
const H_SPAN: [f64; 2] = [0.02, 2.0];
const POINTS_IN_A_SPAN: usize = 6;

const REPEATS: u64 = 8;
const MOST_RATE_EVALS: u64 = 400_000;
const CURVE_POINTS: usize = 120;

/// A knob's value at step k.
fn decayed(settings: &Settings, [first, decay]: [Key; 2], k: u64) -> f64 {
    Decaying { first: settings.get(first), exponent: settings.get(decay) }.at(k)
}

/// Cₖ: what step k adds through noise, delay and finite differences.
fn error_term(settings: &Settings, k: u64) -> f64 {
    let [rho, gamma, h, h_hat] = [[RHO, RHO_DECAY], [GAMMA, GAMMA_DECAY], [H, H_DECAY], [H_HAT, H_HAT_DECAY]]
        .map(|keys| decayed(settings, keys, k));
    let [rho_2, rho_3, gamma_2, h_2, h_hat_2] = [rho * rho, rho.powi(3), gamma * gamma, h * h, h_hat * h_hat];
    match settings.method {
        Method::Zoba => rho_2 + rho_3 + gamma_2 + (rho + rho_2 + rho_3 + gamma_2) * h_2,
        _ => {
            let of_differences = (gamma + rho_2 + gamma_2) * h_hat_2 + (gamma + rho_2 + rho_3) * h_2;
            gamma_2 + rho_3 + of_differences + (rho_2 + gamma_2) * h_2 / h_hat_2
        }
    }
}

/// The mean of ‖∇Ψ‖² once a run has settled. NaN if that would take too long.
fn settled_level(case: &TestCase, settings: &Settings) -> Result<f64> {
    let steps = SETTLING_TIME / settings.get(GAMMA).min(settings.get(RHO));
    if steps * Stepper::new(settings).cost_after(0) as f64 > MOST_SETTLING_EVALS as f64 {
        return Ok(f64::NAN);
    }
    let steps = (steps as u64).max(2 * LEVEL_MEASUREMENTS);
    Repeat::new(&case.task, settings, 0, case.cancel).final_level(steps, LEVEL_MEASUREMENTS)
}

pub fn neighbourhood(case: &TestCase) -> Result<f64> {
    settled_level(case, &case.settings)
}

/// Its size against ρ, with γ in proportion, and against h.
pub(super) fn neighbourhood_figures(case: &TestCase) -> Result<Vec<Figure>> {
    let own = case.settings;
    require!(own.get(RHO) > 0.0 && own.get(GAMMA) > 0.0, "With a step size of zero, the run never settles.");
    let own_level = neighbourhood(case)?;
    let against = |key: Key, [low, high]: [f64; 2], title: &str| {
        let at = |value: f64| match key == RHO {
            true => own.with(RHO, value).with(GAMMA, value * own.get(GAMMA) / own.get(RHO)),
            false => own.with(key, value),
        };
        let values: Vec<f64> = log_spaced(low, high, POINTS_IN_A_SPAN).collect();
        let measure = |&value: &f64| Ok([value, settled_level(case, &at(value))?]);
        let mut measured: Vec<Point> = values.par_iter().map(measure).collect::<Result<_>>()?;
        measured.retain(|point| point[1].is_finite());
        let bound = log_spaced(low, high, 30).map(|value| [value, error_term(&at(value), 0) / at(value).get(GAMMA)]);
        let name = if key == RHO { format!("measured, {}", slope_of(&measured)) } else { "measured".into() };
        let figure = Figure::new(title, Axis::log(key.label()), Axis::log(SQUARED_GRADIENT)).with([
            Series::new(name, palette::BLUE, Style::Bold, measured),
            Series::new("the bound", palette::INK, Style::DASHED, bound),
            Series::new("this run", palette::VERMILION, Style::Dots(5.0), [[own.get(key), own_level]]),
        ]);
        Result::Ok(figure.noting(BOUND_NOTE).noting("Runs that diverge, or settle too slowly, are left out"))
    };
    Ok(vec![against(RHO, RHO_SPAN, "Where it settles, against ρ")?, against(H, H_SPAN, "And against h")?])
}

/// Curves against the number of steps K.
pub struct Rate {
    label: &'static str,
    /// α_K.
    weighted_mean: Vec<Point>,
    /// E‖∇Ψ(x_K)‖².
    last: Vec<Point>,
    bound: Vec<Point>,
}

impl Rate {
    pub fn measure(case: &TestCase) -> Result<Self> {
        let TestCase { settings, task, cancel, .. } = case;
        require!(settings.get(GAMMA) > 0.0, "With γ = 0 the run never moves x.");
        let steps = case.setup.budget.min(MOST_RATE_EVALS) / Stepper::new(settings).cost_after(0);
        require!(steps >= 100, "The budget allows fewer than 100 steps, which is too few to see a rate.");
        let mut places: Vec<u64> = log_spaced(1.0, steps as f64, CURVE_POINTS).map(|k| k.round() as u64 - 1).collect();
        places.dedup();
        let of_repeat = |repeat| {
            let mut run = Repeat::new(task, settings, repeat, cancel);
            let slopes = places.iter().map(|&k| run.squared_gradient_at(k)).collect::<Result<Vec<_>>>()?;
            Ok((slopes, truth(&*task.problem, &run.state.iterates.x).map_or(f64::INFINITY, |end| end.value)))
        };
        let repeats: Vec<(Vec<f64>, f64)> = (0..REPEATS).into_par_iter().map(of_repeat).collect::<Result<_>>()?;
        let least_value = repeats.iter().map(|repeat| repeat.1).fold(f64::INFINITY, f64::min);

        let mut rate = Self { label: case.label(), weighted_mean: Vec::new(), last: Vec::new(), bound: Vec::new() };
        let (mut weights, mut weighted, mut errors, mut next) = (0.0, 0.0, initial_term(case, least_value), 0);
        for (index, &place) in places.iter().enumerate() {
            // Each measurement stands for the steps since the one before.
            let slope = mean(repeats.iter().map(|repeat| repeat.0[index]));
            for k in next..=place {
                let gamma = decayed(settings, [GAMMA, GAMMA_DECAY], k);
                weights += gamma;
                weighted += gamma * slope;
                errors += error_term(settings, k);
            }
            next = place + 1;
            rate.weighted_mean.push([next as f64, weighted / weights]);
            rate.last.push([next as f64, slope]);
            rate.bound.push([next as f64, 2.0 * errors / weights]);
        }
        Ok(rate)
    }

    /// Of α_K, over the last tenfold of the steps.
    pub fn exponent(&self) -> f64 {
        exponent(last_decade(&self.weighted_mean))
    }

    pub(super) fn figure(&self) -> Figure {
        let named = |name: &str, colour, style, points: &[Point]| {
            let name = format!("{name}, {}", slope_of(last_decade(points)));
            Series::new(name, colour, style, points.iter().copied().filter(|point| point[1].is_finite()))
        };
        let title = format!("How fast {} converges, over {REPEATS} seeds", self.label);
        let has_diverged = self.last.iter().any(|point| point[1].is_infinite());
        let title = if has_diverged { format!("{} diverges where its curves end", self.label) } else { title };
        Figure::new(title, Axis::log("Steps K"), Axis::log(SQUARED_GRADIENT))
            .with([
                named("mean of all steps", palette::BLUE, Style::Bold, &self.weighted_mean),
                named("the bound on it", palette::INK, Style::DASHED, &self.bound),
                named("last step", palette::VERMILION, Style::Solid, &self.last),
            ])
            .noting(BOUND_NOTE)
            .noting("Slopes are fitted over the last tenfold of the steps")
    }
}

/// R = Ψ(x₀) − min Ψ + ‖z₀ − z*‖² + ‖v₀ − v*‖².
fn initial_term(case: &TestCase, least_value: f64) -> f64 {
    let start = &case.task.start.iterates;
    truth(&*case.task.problem, &start.x).map_or(f64::NAN, |truth| {
        (truth.value - least_value).max(0.0)
            + distance(&start.z, &truth.z).powi(2)
            + distance(&start.v, &truth.v).powi(2)
    })
}

fn last_decade(points: &[Point]) -> &[Point] {
    let from = points.last().map_or(0.0, |last| last[0] / 10.0);
    &points[points.partition_point(|point| point[0] < from)..]
}
