//! Judges the verdicts on generated problems whose minima are known. The judging uses nothing of the solver's: only
//! the verdict, the run's z and x, and the closed form.

mod limits;
mod problem;
mod terms;

use crate::engine::judge::{Finding, Verdict};
use crate::engine::{Task, Trajectory};
use crate::experiment::Plan;
use crate::methods::{Method, Settings};
use crate::oracle::{Control, Iterates};
use crate::problems::Cost;
use crate::problems::custom::Problem;
use crate::problems::pointwise::Pointwise;
use crate::random::Seed;
pub use problem::Generated;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

const BUDGET: u64 = 100_000;
pub const METHODS: [Method; 7] =
    [Method::Auto, Method::Global, Method::HfZoba, Method::Zoba, Method::Zdsba, Method::Zmdsba, Method::OptZmdsba];
/// The terms change over lengths of about 1, so a radius beyond this many of x's units says nothing.
const USELESS_RADIUS: f64 = 0.3;

struct Trial {
    method: Method,
    /// `None` if the run failed.
    finding: Option<Finding>,
    /// What is untrue in the verdict.
    falsehood: Option<&'static str>,
    starts_on_plateau: bool,
    report: String,
}

pub fn judged(problem: impl Problem, seed: u64, method: Method) -> Trajectory {
    let task = Task::judged(Arc::new(Pointwise::new(problem).unwrap()), Seed::new(seed), Cost::Low);
    let (plan, control) = (Plan::new(Settings::automatic(method)), Control::serial(&Default::default()));
    Trajectory::start(&task, &control).unwrap().judged(&task, &plan, BUDGET, 40, &control).unwrap()
}

fn falsehood(problem: &Generated, at: &Iterates, verdict: &Verdict, is_solver: bool) -> Option<&'static str> {
    let is_within = |x: &[f64], radius: f64| problem.distance_to_minimum(x).is_some_and(|distance| distance <= radius);
    if !verdict.minima.iter().flatten().all(|minimum| is_within(&minimum.x, USELESS_RADIUS / 3.0 * problem.unit())) {
        return Some("a listed point is no minimum");
    }
    match verdict.finding {
        Finding::Converged if !is_within(&at.x, verdict.radius.unwrap()) => Some("no minimum within the radius"),
        Finding::Converged if verdict.radius.unwrap() > USELESS_RADIUS * problem.unit() => Some("a useless radius"),
        Finding::Flat if !problem.is_flat_near(&at.x) => Some("it is not flat"),
        Finding::Saddle if problem.has_slope(&at.x) => Some("it has a slope"),
        Finding::Infeasible if problem.violation(at) == 0.0 => Some("it is feasible"),
        Finding::Infeasible if verdict.reasons.contains("Check the constraints") => Some("the constraints can be met"),
        Finding::Diverged if is_solver => Some("Ψ has a minimum"),
        _ => None,
    }
}

fn trial(problem: Generated, seed: u64, method: Method) -> Trial {
    let run = judged(problem.clone(), seed, method);
    let (verdict, at) = (run.judgement.verdict.as_ref(), &run.state.iterates);
    let falsehood = verdict.and_then(|verdict| falsehood(&problem, at, verdict, !method.abilities().descends));
    Trial {
        method,
        finding: verdict.map(|verdict| verdict.finding),
        falsehood,
        starts_on_plateau: problem.starts_on_plateau(),
        report: format!(
            "{seed} {} [{}] after {} of {} calls, {:?} away: {} | {}",
            method.name(),
            falsehood.unwrap_or("true"),
            run.state.evals,
            run.calls,
            problem.distance_to_minimum(&at.x),
            problem.describe(&at.x),
            verdict.map(ToString::to_string).unwrap_or_default()
        ),
    }
}

/// Prints a table of the findings and `auto`'s misses. Returns the percentage on which `auto` converges.
pub fn check(generate: fn(u64) -> Generated, seeds: Range<u64>, methods: &[Method]) -> usize {
    let runs: Vec<(u64, Method)> = seeds.flat_map(|seed| methods.iter().map(move |&method| (seed, method))).collect();
    let trials: Vec<Trial> =
        runs.into_par_iter().with_max_len(1).map(|(seed, method)| trial(generate(seed), seed, method)).collect();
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
        trials.iter().filter(|trial| trial.falsehood.is_some()).map(|trial| trial.report.as_str()).collect();
    assert!(false_ones.is_empty(), "{} false:\n{}", false_ones.len(), false_ones.join("\n"));
    100 * solved / autos.len().max(1)
}

#[test]
fn no_verdict_is_false_for_any_method() {
    check(Generated::with_limits, 0..20, &METHODS);
}

/// With no way from the start, little tells the scale. These have stairs that pass for roughness, a plateau that is
/// tiny beside x, and an x whose units are far below the calibrated h.
#[test]
fn a_start_is_not_taken_for_a_minimum_at_the_wrong_scale() {
    for seed in [1_001_620, 2_000_962, 2_001_587] {
        for method in METHODS {
            let trial = trial(Generated::new(seed), seed, method);
            assert!(trial.finding.is_some() && trial.falsehood.is_none(), "{}", trial.report);
        }
    }
}

/// In turn: a radius from an origin far away, ties in g, a slope beside a kink, a badly scaled z that seems to jump, and
/// a flat direction along which the inner solve's error looks like curvature. The last has a z that hardly travels.
#[test]
fn the_certifier_is_not_misled_by_its_own_errors() {
    for seed in [4_001_528, 4_000_794, 4_000_518, 4_000_842, 4_001_589, 5_001_160] {
        let trial = trial(Generated::with_limits(seed), seed, Method::Global);
        assert!(trial.finding.is_some() && trial.falsehood.is_none(), "{}", trial.report);
    }
}

/// With fewer problems, chance alone moves the percentage by more than its margin.
#[test]
fn auto_rightly_converges_on_most() {
    assert!(check(Generated::new, 20..420, &[Method::Auto]) >= 85);
}

/// `SEEDS=first..end` and `METHODS=count` choose others.
#[test]
#[ignore = "takes many minutes"]
fn two_thousand_problems() {
    let seeds = std::env::var("SEEDS").unwrap_or("6000000..6002000".into());
    let (first, end) = seeds.split_once("..").unwrap();
    let methods = std::env::var("METHODS").map_or(METHODS.len(), |count| count.parse().unwrap());
    check(Generated::with_limits, first.parse().unwrap()..end.parse().unwrap(), &METHODS[..methods]);
}
