//! `auto` and calibration: the right answer with no settings.

use super::*;
use crate::engine::Session;
use crate::solver::Outcome;
use crate::store::workspace;
use crate::testing::advanced;

pub fn formula(outer: &str, inner: &str, keys: &str) -> Task {
    let text = format!("[problem]\nkind = 'formula'\nouter = '{outer}'\ninner = '{inner}'\n{keys}");
    Task::all(&experiment(&text).setup).unwrap().remove(0)
}

/// Problems whose values, variables or curvatures are far from 1, with their answers.
pub fn awkward_problems() -> Vec<(Task, Vec<f64>)> {
    vec![
        (formula("1e-7*(x^2 + z^2)", "1e5*(x + z - 1)^2", "x0 = 3"), vec![0.5]),
        (formula("1e6 + x^2 + z^2", "1e6 + (x + z - 1)^2", "x0 = 3"), vec![0.5]),
        (formula("(x/1e4)^2 + (1e3*z)^2", "(x/1e4 + 1e3*z - 1)^2", "x0 = 3e4"), vec![5e3]),
        (formula("(z - 1)^2", "(z - 4)^2 + exp(x)*z^2", "x0 = -3"), vec![3_f64.ln()]),
        (formula("(z - 3)^2", "z - x*log(z)", "x0 = 0.5\nz0 = 1"), vec![3.0]),
        (formula("(z + 1)^2 + x^1.5", "(z - x)^2", "x0 = 1\nx_min = 0"), vec![0.0]),
        (formula("(z1 - 2)^2 + (z2 + 1)^2", "(z1 - x1)^2 + 20*(z2 - x2)^2", ""), vec![2.0, -1.0]),
    ]
}

pub fn error(task: &Task, state: &State, answer: &[f64]) -> f64 {
    distance(&state.iterates.x, answer) / distance(&task.start.iterates.x, answer)
}

#[test]
fn auto_solves_awkward_problems_and_stops() {
    let auto = Settings::new(Method::Auto);
    for (task, answer) in awkward_problems() {
        let state = run(&task, &auto, 100_000);
        assert!(
            error(&task, &state, &answer) < 1e-3 && state.evals < 500,
            "{answer:?} {:?} {}",
            state.iterates,
            state.evals
        );
        assert!(Stepper::new(&auto).outcome(&state) == Some(Outcome::AtRest), "{answer:?}");
    }
}

#[test]
fn auto_is_misled_by_no_offset_large_start_saddle_or_pause() {
    let cases = [
        (formula("(z - 1001)^2", "cosh(z - x)", "x0 = 1000\nz0 = 1000"), 1001.0),
        (formula("(z - 100010)^2", "(z - x)^4 + (z - x)^2", "x0 = 1e5\nz0 = 1e5"), 100_010.0),
        (formula("(z - 1)^2", "(z - 3)^2 + x*z^2", "x0 = 1e5\nx_min = 0"), 2.0),
        (formula("z1*z2*z3 + sum(z^4)/4", "sum((z - x)^2)", "p = 3\nd = 3"), -1.0),
        (formula("z^3 + z^4", "(z - x)^2", "x0 = 0.3"), -0.75),
    ];
    for (task, answer) in cases {
        let x = run(&task, &Settings::new(Method::Auto), 100_000).iterates.x;
        assert!((x[0] - answer).abs() < 1e-2, "{x:?} for {answer}");
    }
}

#[test]
fn calibrated_methods_solve_them_too() {
    for (method, tolerance) in [(Method::HfZoba, 1e-2), (Method::OptZmdsba, 1e-2), (Method::Zoba, 5e-2)] {
        for (task, answer) in awkward_problems() {
            let state = run(&task, &Settings::automatic(method), 100_000);
            assert!(error(&task, &state, &answer) < tolerance, "{method:?} {answer:?} {:?}", state.iterates);
        }
    }
}

#[test]
fn rounded_values_are_named_and_coped_with() {
    let rounded = |value: f64| crate::text::rounded(100.0 + value, 6);
    let task = task(from_fn(
        vec![-1.0],
        vec![2.0],
        move |z, x| rounded(x[0] * x[0] + z[0] * z[0]),
        move |z, x| rounded((x[0] + z[0] - 1.0).powi(2)),
    ));
    let calibrated = Settings::automatic(Method::HfZoba);
    let state = run(&task, &calibrated, 50_000);
    let findings = Stepper::new(&calibrated).findings(&state).unwrap();
    assert!(error(&task, &state, &[0.5]) < 0.02 && findings.contains("g is rounded to 6 digits"), "{findings}");
    assert!(error(&task, &run(&task, &Settings::new(Method::Auto), 5000), &[0.5]) < 0.02);
}

#[test]
fn calibration_leaves_the_given_knobs_alone() {
    let task = formula("x^2 + z^2", "1e4*(x + z - 1)^2", "x0 = 2");
    let given = Settings::automatic(Method::Zoba).with(GAMMA, 0.0).with(L1, 7.0);
    let state = run(&task, &given, 5000);
    let chosen = Stepper::in_force(&given, &state).unwrap();
    assert_eq!((state.iterates.x[0], chosen.get(L1)), (2.0, 7.0));
    assert!((state.iterates.z[0] + 1.0).abs() < 1e-3 && chosen.get(RHO) < 1e-4);
}

#[test]
fn auto_follows_a_long_vector_with_linear_memory() {
    const N: usize = 300;
    let weight = |index: usize| 1.0 + index as f64 / 30.0;
    let task = task(from_fn(
        vec![0.0; N],
        vec![3.0; N],
        |z, x| (0..N).map(|index| (z[index] - 2.0).powi(2) + x[index].powi(2)).sum(),
        move |z, x| (0..N).map(|index| weight(index) * (z[index] - x[index]).powi(2)).sum(),
    ));
    let state = run(&task, &Settings::new(Method::Auto), 200_000);
    assert!(error(&task, &state, &[1.0; N]) < 1e-3);
    assert!(state.stored_memory().arrays.iter().map(|array| array.1.len()).sum::<usize>() < 150 * 2 * N);
}

#[test]
fn auto_copes_with_samples() {
    for (problem, most) in [("kind = 'quadratic'", 5e-4), ("kind = 'logcosh'", 1e-4)] {
        let session = finished(experiment(&format!("repeats = 3\n[problem]\n{problem}\n[[run]]\nmethod = 'auto'")));
        assert!(session.runs[0].metric(0) < most, "{problem}: {}", session.runs[0].metric(0));
    }
}

#[test]
fn they_resume_from_a_workspace_at_any_step() {
    let sum =
        "kind = 'formula'\np = 14\nd = 14\nouter = 'sum((z - 1)^4 + x^2)'\ninner = 'sum((z - x)^2) + (z1 + z2)^4'";
    let small = "kind = 'formula'\nouter = '(z1 + 1)^2 + z2^2 + x^1.5'\ninner = '(z1 - x)^2 + cosh(z2 - z1)'\nx0 = 1";
    for (problem, budget) in [(small, 1500), (sum, 4000), ("kind = 'quadratic'", 12_000)] {
        let runs = "[[run]]\nmethod = 'auto'\n[[run]]\nmethod = 'hf-zoba-plus'\n[[run]]\nmethod = 'opt-zmdsba'\ncalibrate = true";
        let experiment = experiment(&format!("budget = {budget}\n[problem]\n{problem}\n{runs}"));
        let mut session = Session::new(experiment.clone());
        for stretch in 1..=60 {
            let bytes = workspace::encode(&advanced(session, budget * stretch / 60), None).unwrap();
            session = workspace::decode(&bytes, std::path::Path::new("."), &[]).unwrap();
        }
        assert!(session.runs.iter().all(|run| run.steps() > 3));
        assert!(states(&session) == states(&finished(experiment)), "{problem}");
    }
}
