//! Judges the verdicts on generated problems whose minima are known. The judging uses nothing of the solver's: only
//! the verdict's words, the run's x, and the closed form.

mod problem;
mod terms;

use super::Finding;
use crate::engine::{Task, Trajectory};
use crate::experiment::Plan;
use crate::methods::{Method, Settings};
use crate::oracle::Control;
use crate::problems::Cost;
use crate::problems::pointwise::Pointwise;
use crate::random::Seed;
use problem::Generated;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

const BUDGET: u64 = 100_000;
const METHODS: [Method; 6] =
    [Method::Auto, Method::HfZoba, Method::Zoba, Method::Zdsba, Method::Zmdsba, Method::OptZmdsba];

struct Trial {
    method: Method,
    /// `None` if the run failed.
    finding: Option<Finding>,
    /// Whether it says "converged", and no strict minimum lies within the distance that it gives.
    is_false: bool,
    starts_on_plateau: bool,
    report: String,
}

pub fn stated_distance(message: &str) -> f64 {
    match message.split_once("within about ") {
        Some((_, rest)) => rest.split(' ').next().unwrap().parse().unwrap(),
        None => 0.0,
    }
}

fn trial(seed: u64, method: Method) -> Trial {
    let problem = Generated::new(seed);
    let task = Task::judged(Arc::new(Pointwise::new(problem.clone()).unwrap()), Seed::new(seed), Cost::Low);
    let (plan, control) = (Plan::new(Settings::automatic(method)), Control::serial(&Default::default()));
    let mut run = Trajectory::start(&task, &control).unwrap().completed(&task, &plan, BUDGET, 40, &control).unwrap();
    run.conclude(&task, &plan, &control).unwrap();
    let verdict = run.judgement.verdict.as_ref();
    let (finding, message) =
        (verdict.map(|verdict| verdict.finding), verdict.map(ToString::to_string).unwrap_or_default());
    let x = &run.state.iterates.x;
    let truth = problem.distance_to_minimum(x);
    Trial {
        method,
        finding,
        is_false: finding == Some(Finding::Converged) && truth.is_none_or(|truth| truth > stated_distance(&message)),
        starts_on_plateau: problem.starts_on_plateau(),
        report: format!(
            "{seed} {} after {}, {truth:?} away: {} | {message}",
            method.name(),
            run.state.evals,
            problem.describe(x)
        ),
    }
}

/// Prints a table of the findings, and `auto`'s misses.
fn check(seeds: Range<u64>, methods: &[Method]) {
    let runs: Vec<(u64, Method)> = seeds.flat_map(|seed| methods.iter().map(move |&method| (seed, method))).collect();
    let trials: Vec<Trial> = runs.into_par_iter().with_max_len(1).map(|(seed, method)| trial(seed, method)).collect();
    let autos: Vec<&Trial> =
        trials.iter().filter(|trial| trial.method == Method::Auto && !trial.starts_on_plateau).collect();
    let misses: Vec<_> = autos.iter().filter(|trial| trial.finding != Some(Finding::Converged)).collect();
    misses.iter().for_each(|trial| println!("{}", trial.report));
    for &method in methods {
        let mut counts = BTreeMap::new();
        for trial in trials.iter().filter(|trial| trial.method == method) {
            *counts.entry(trial.finding.map_or("failed", Finding::name)).or_insert(0) += 1;
        }
        println!("{}: {counts:?}", method.name());
    }
    let solved = autos.len() - misses.len();
    println!("auto converges on {solved} of the {} that do not start on a plateau.", autos.len());
    let false_ones: Vec<&str> =
        trials.iter().filter(|trial| trial.is_false).map(|trial| trial.report.as_str()).collect();
    assert!(false_ones.is_empty(), "{} false:\n{}", false_ones.len(), false_ones.join("\n"));
    assert!(100 * solved >= 85 * autos.len());
}

#[test]
fn no_method_is_falsely_called_converged() {
    check(0..20, &METHODS);
}

/// With no way from the start, little tells the scale. These have stairs that pass for roughness, a plateau that is
/// tiny beside x, and an x whose units are far below the calibrated h.
#[test]
fn a_start_is_not_taken_for_a_minimum_at_the_wrong_scale() {
    for seed in [1_001_620, 2_000_962, 2_001_587] {
        for method in METHODS {
            let trial = trial(seed, method);
            assert!(trial.finding.is_some() && !trial.is_false, "{}", trial.report);
        }
    }
}

/// With fewer problems, chance alone moves the share by more than its margin.
#[test]
fn auto_rightly_converges_on_most() {
    check(20..420, &[Method::Auto]);
}

/// `SEEDS=first..end` and `METHODS=count` choose others.
#[test]
#[ignore = "takes many minutes"]
fn two_thousand_problems() {
    let seeds = std::env::var("SEEDS").unwrap_or("3000000..3002000".into());
    let (first, end) = seeds.split_once("..").unwrap();
    let methods = std::env::var("METHODS").map_or(METHODS.len(), |count| count.parse().unwrap());
    check(first.parse().unwrap()..end.parse().unwrap(), &METHODS[..methods]);
}
