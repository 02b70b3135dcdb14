//! The user's own solver, whole numbers, and the worst tie.

use super::*;
use crate::random::Seed;
use crate::{Constraint, Problem, Solution, bounded, constrained, from_fn, from_solver, solve, with_inner_solver};
use parking_lot::Mutex;
use std::collections::HashSet;
use std::sync::Arc;

fn bowl(z: &[f64], _: &[f64]) -> f64 {
    (z[0] - 1.0).powi(2) + 3.0 * (z[1] - 2.0).powi(2) + (z[0] - 1.0) * (z[1] - 2.0)
}

/// The same for the same x, and evenly spread from 0 to 1.
fn draw(x: &[f64]) -> f64 {
    Seed::new(0).absorbing(bytemuck::cast_slice(x)).index_below(1000) as f64 / 1000.0
}

fn solved(problem: impl Problem) -> Solution {
    solve(problem, 10_000).unwrap()
}

fn with_solver(solver: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'static) -> impl Problem {
    from_solver(2, vec![0.0; 2], bowl, move |x, _| solver(x))
}

#[test]
fn solves_are_counted_never_repeated_and_started_from_an_earlier_answer() {
    let log = Arc::new(Mutex::new(Vec::new()));
    let own_log = log.clone();
    let solver = move |x: &[f64], last: Option<&[f64]>| {
        own_log.lock().push((x.to_vec(), last.map(Vec::from)));
        x.to_vec()
    };
    let found = solved(from_solver(2, vec![0.0; 2], bowl, solver));
    assert!(found.converged && distance(&found.x, &[1.0, 2.0]) < 1e-4 && found.solves < 40, "{found:?}");
    let log = log.lock();
    let distinct: HashSet<String> = log.iter().map(|entry| format!("{:?}", entry.0)).collect();
    assert!(log.len() == distinct.len() && found.solves == log.len() as u64 && log[0].1.is_none());
    assert!((1..log.len()).all(|index| log[..index].iter().any(|earlier| Some(&earlier.0) == log[index].1.as_ref())));
    assert!((1..60).step_by(7).all(|cap| crate::solve_within(with_solver(|x| x.into()), cap).unwrap().calls <= cap));
}

#[test]
fn a_solver_may_be_noisy_or_fail_and_the_verdict_says_so() {
    let noisy = solved(from_solver(3, vec![0.0; 2], |z, x| bowl(z, x) + z[2], |x, _| vec![x[0], x[1], 0.01 * draw(x)]));
    let roughness = noisy.message.split("roughness of about ").nth(1).unwrap().split(' ').next().unwrap();
    let roughness: f64 = roughness.trim_end_matches('.').parse().unwrap();
    assert!(bowl(&noisy.x, &[]) < 0.05 && (1e-3..1e-2).contains(&roughness), "{noisy:?}");

    let flaky = solved(with_solver(|x| if draw(x) < 0.2 { Vec::new() } else { x.into() }));
    assert!(flaky.converged && flaky.value < 1e-5 && flaky.message.contains("gave no value"), "{flaky:?}");
    let fenced = solved(with_solver(|x| vec![x[0], if x[1] < 1.0 { x[1] } else { f64::NAN }]));
    assert!(!fenced.converged && fenced.message.contains("the inner solver fails beside x"), "{fenced:?}");
    assert!(solved(with_solver(|_| Vec::new())).message.starts_with("not finite"));
    assert!(solve(with_solver(|_| vec![0.0; 3]), 100).is_err_and(|error| error.to_string().contains("gave 3 numbers")));
}

#[test]
fn bounds_constraints_kinks_and_plateaus_get_their_answers() {
    let boxed = solved(bounded(with_solver(|x| x.into()), vec![], vec![0.0..=5.0, 0.0..=1.0]));
    assert!(boxed.converged && boxed.x[1] == 1.0 && (boxed.x[0] - 1.5).abs() < 1e-4, "{boxed:?}");
    let disc = Constraint::outer("the disc", |z, _| 2.0 - z[0] * z[0] - z[1] * z[1]);
    for constraint in [disc.clone(), disc.equality()] {
        let slope = from_solver(2, vec![3.0, -0.5], |z, _| -z[0] - z[1], |x, _| x.into());
        let found = solved(constrained(slope, vec![constraint]));
        assert!(found.converged && distance(&found.x, &[1.0, 1.0]) < 1e-3, "{found:?}");
    }
    let impossible =
        constrained(with_solver(|x| x.into()), vec![Constraint::outer("never", |z, _| -1.0 - z[0] * z[0])]);
    assert!(solved(impossible).message.starts_with("infeasible"));
    // A buyer takes each good up to its own price, and none beyond.
    let buyer = |x: &[f64], _: Option<&[f64]>| vec![f64::from(x[0] < 3.3), f64::from(x[1] < 7.1)];
    let prices = solved(from_solver(2, vec![1.0; 2], |z, x| -x[0] * z[0] - x[1] * z[1], buyer));
    assert!(prices.value < -10.39 && prices.message.contains("a kink or a jump"), "{prices:?}");
    let valley =
        |z: &[f64], _: &[f64]| 30.0 * (z[0] - 2.0 * z[1]).abs() + 20.0 * (z[1] - z[2]).abs() + (z[2] - 3.0).abs();
    let kinked = solved(from_solver(3, vec![1.0, -1.0, 0.5], valley, |x, _| x.into()));
    assert!(kinked.converged && distance(&kinked.x, &[6.0, 3.0, 3.0]) < kinked.radius.unwrap(), "{kinked:?}");
    assert!(solved(with_solver(|x| vec![x[0], 2.0])).message.starts_with("flat"));
}

#[test]
fn a_solver_that_does_not_minimise_g_is_named() {
    let with_factor = |factor: f64| {
        let problem = from_fn(vec![0.0; 2], vec![0.0; 2], bowl, |z, x| distance(z, x).powi(2));
        solved(with_inner_solver(problem, move |x, _| x.iter().map(|entry| factor * entry).collect()))
    };
    let [right, inexact, wrong] = [1.0, 0.99, 0.8].map(with_factor);
    assert!(right.converged && !right.message.contains("g's minimum"), "{right:?}");
    assert!(inexact.converged && inexact.message.contains("The solver is inexact"), "{inexact:?}");
    assert!(wrong.message.starts_with("inner problem unsolved") && wrong.message.contains("not g's minimum"));
    let refusal = crate::Solver::new(with_solver(|x| x.into()), crate::Method::HfZoba).err().unwrap();
    assert!(refusal.to_string().contains("give `inner` too"));
}

/// f has no value beside the whole numbers, and a value that fails would be counted.
const WHOLE: &str = "outer = '(z1 - 7.3)^2 + (z2 + 2.6)^2 + z1*z2/2 + sqrt(floor(x1) - x1) + sqrt(x1 - ceil(x1))'
inner = '(z1 - x1)^2 + (z2 - x2)^2'";

#[test]
fn whole_numbers_are_never_left_and_the_verdict_names_the_neighbours() {
    let cases = [
        ("integer = 'x'\nx_min = -9.5\nx_max = 10", [9.0, -5.0], "whole grid of 400 points"),
        ("integer = ['x1', 'X2']\nx0 = [40.2, 30]", [9.0, -5.0], "All 8 were tried"),
        ("integer = 'x'\nouter_constraints = '0.1*x1 - 0.2*x2 <= 0.3'", [5.0, 1.0], "had no feasible value"),
        ("integer = 'x1'", [8.0, -4.6], "All 2 were tried"),
    ];
    for (keys, expected, words) in cases {
        for method in ["auto", "global"] {
            let session = ended("budget = 400000", &format!("{WHOLE}\n{keys}"), &format!("method = '{method}'"));
            let (state, message) = (&session.runs[0].trajectories[0].state, message(&session));
            assert!(distance(&state.iterates.x, &expected) < 1e-3, "{keys}: {:?} {message}", state.iterates.x);
            assert!(message.starts_with("converged") && message.contains(words), "{keys}: {message}");
            assert_eq!(state.setbacks.failures.count, 0);
        }
    }
    let cut_short = ended("budget = 200", &format!("{WHOLE}\ninteger = 'x'"), "method = 'auto'");
    assert_ne!(verdict(&cut_short).finding, Finding::Converged, "{}", message(&cut_short));
}

#[test]
fn what_cannot_take_whole_numbers_says_why() {
    let cases = [
        ("integer = 'x'\n[[run]]\nmethod = 'hf-zoba'", "`hf-zoba` follows slopes"),
        ("integer = 'z2'", "give a solver of your own"),
        ("integer = 'x3'", "no coordinate of x"),
        ("integer = 'x'\nx_min = 0.2\nx_max = 0.8\nx0 = 0.5", "no whole number lies"),
    ];
    for (keys, cause) in cases {
        let text = format!("[problem]\nkind = 'formula'\n{WHOLE}\n{keys}");
        let refusal = crate::experiment::Experiment::parse(&text, ".".as_ref(), &[]).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn a_search_on_whole_numbers_goes_on_from_a_workspace_as_it_would_have() {
    let text = format!("[problem]\nkind = 'formula'\n{WHOLE}\ninteger = 'x1'");
    let begun = advanced(Session::new(experiment(&text)), 700);
    let reopened = workspace::decode(&workspace::encode(&begun, None).unwrap(), ".".as_ref(), &[]).unwrap();
    let [reopened, whole] = [advanced(reopened, u64::MAX), finished(experiment(&text))];
    assert!(!begun.is_finished() && whole.runs.len() == 2);
    assert_eq!(crate::testing::states(&reopened), crate::testing::states(&whole));
}

#[test]
fn a_tie_has_its_worst_value_beside_the_best() {
    // At a price of 5 the buyer is as happy with the rival.
    let rival =
        "outer = 'max x*z1'\ninner = 'x*z1 + 5*z2'\ninner_constraints = ['z1 + z2 = 10', 'z >= 0']\nx0 = 1\nx_max = 9";
    let session = ended("", rival, "method = 'auto'");
    assert!(message(&session).contains("Ψ is 50") && message(&session).contains("At the worst, z = (0, 10), f is 0"));
    let wells = ended("", "outer = '(x - 1)^2 + z'\ninner = '(z^2 - 4)^2'\nz0 = -1", "method = 'global'");
    assert!((verdict(&wells).worst_value.unwrap() - 2.0).abs() < 1e-4, "{}", message(&wells));
    assert_eq!(verdict(&ended("", BOWL, "method = 'auto'")).worst_value, None);
}
