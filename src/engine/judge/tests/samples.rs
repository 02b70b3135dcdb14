//! Verdicts and curves on problems whose inner solve over all samples costs too much.

use super::*;
use crate::engine::{Task, Trajectory};
use crate::experiment::Plan;
use crate::methods::{Method, Settings, knobs};
use crate::oracle::Control;
use crate::problems::Cost;
use crate::problems::pointwise::Pointwise;
use crate::random::Seed;
use crate::vector::dot;
use std::sync::Arc;

const P: usize = 16;
const ROWS: usize = 2000;

/// z is fitted to x through noisy rows, and f is least where z is 1. The rows come in pairs whose errors cancel, and each
/// pair is an axis, so z*(x) = x and Ψ(x) = ‖x − 1‖² + 1.
struct Regression;

fn residual(z: &[f64], centre: &[f64], sample: u64) -> f64 {
    let axis = sample as usize / 2 % P;
    (P as f64).sqrt() * (z[axis] - centre[axis]) + if sample.is_multiple_of(2) { 1.0 } else { -1.0 }
}

fn psi(x: &[f64]) -> f64 {
    let error = crate::vector::difference(x, &[1.0; P]);
    dot(&error, &error) + 1.0
}

impl crate::Problem for Regression {
    fn z0(&self) -> Vec<f64> {
        vec![0.0; P]
    }

    fn x0(&self) -> Vec<f64> {
        vec![3.0; P]
    }

    fn inner(&self, z: &[f64], x: &[f64], sample: u64) -> f64 {
        residual(z, x, sample).powi(2)
    }

    fn outer(&self, z: &[f64], _: &[f64], sample: u64) -> f64 {
        residual(z, &[1.0; P], sample).powi(2)
    }

    fn inner_samples(&self) -> u64 {
        (ROWS / (2 * P) * 2 * P) as u64
    }

    fn outer_samples(&self) -> u64 {
        4 * P as u64
    }
}

fn judged(settings: Settings, budget: u64) -> Trajectory {
    let task = Task::judged(Arc::new(Pointwise::new(Regression).unwrap()), Seed::new(0), Cost::Unknown);
    let control = Control::default();
    Trajectory::start(&task, &control).unwrap().judged(&task, &Plan::new(settings), budget, 100, &control).unwrap()
}

#[test]
fn a_run_on_samples_has_a_curve_and_a_value_within_its_stated_error() {
    let run = judged(Settings::new(Method::HfZobaPlus), 100_000);
    let curve: Vec<f64> = run.trace.rows().map(|row| row.metrics[VALUE]).filter(|value| value.is_finite()).collect();
    assert!(curve.len() >= 20 && curve[curve.len() - 1] < 0.1 * curve[0], "{curve:?}");
    let solution = run.judgement.solution.as_ref().unwrap();
    let truth = psi(&run.state.iterates.x);
    assert!(truth < 2.0 && (solution.value - truth).abs() <= solution.value_error.unwrap(), "{truth} {solution:?}");
}

#[test]
fn its_verdict_tells_a_finished_run_from_an_unfinished_and_a_useless_one() {
    let plus = Settings::new(Method::HfZobaPlus);
    for (settings, budget, finding, words) in [
        (plus, 600_000, Finding::Stalled, "It has levelled off"),
        (plus.with(knobs::GAMMA, 1e-3), 100_000, Finding::StillImproving, "It is still falling"),
        (plus.with(knobs::GAMMA, 1e-9), 50_000, Finding::Stalled, "no clear fall"),
        (Settings::new(Method::HfZoba).with(knobs::RHO, 1e-6), 50_000, Finding::InnerUnsolved, "from z*(x)"),
    ] {
        let verdict = judged(settings, budget).judgement.verdict.clone().unwrap();
        let message = verdict.to_string();
        assert!(verdict.finding == finding && message.contains(words) && message.contains(" ± "), "{message}");
        assert!(!message.contains("calibrate") && message.contains("`auto`") == (settings.method == Method::HfZoba));
    }
}
