//! Bounds, and values that fail.

use super::*;
use crate::bounded;

/// Panics outside the box, as a program might. z₁ ends on its bound, x₁ on its own, and x₂ is fixed.
fn boxed() -> Task {
    let guard = |z: &[f64], x: &[f64]| {
        assert!(
            (0.0..=0.5).contains(&z[0]) && z[1] >= -1.0 && (1.0..=3.0).contains(&x[0]) && x[1] == 2.0,
            "{z:?} {x:?}"
        );
    };
    let problem = from_fn(
        vec![0.0, -1.0],
        vec![3.0, 2.0, 0.0],
        move |z, x| {
            guard(z, x);
            x[0] * x[0] + (z[0] - 5.0).powi(2) + (z[1] - 1.0).powi(2) + x[2] * x[2]
        },
        move |z, x| {
            guard(z, x);
            (z[0] - x[0]).powi(2) + (z[1] - x[2]).powi(2)
        },
    );
    let open = f64::NEG_INFINITY..=f64::INFINITY;
    task(bounded(problem, vec![0.0..=0.5, -1.0..=f64::INFINITY], vec![1.0..=3.0, 2.0..=2.0, open]))
}

#[test]
fn no_method_probes_outside_the_bounds_even_with_a_long_h() {
    for &method in Method::ALL {
        assert!(run(&boxed(), &Settings::automatic(method), 5000).steps > 0);
        for h in [1e-3, 5.0] {
            assert!(run(&boxed(), &settings(method, &[(H, h), (H_HAT, h)]), 5000).steps > 0);
        }
    }
}

#[test]
fn a_z_on_its_bound_does_not_pull_x() {
    let values = [(RHO, 0.02), (GAMMA, 0.005), (ANNEAL, 3e5)];
    let at = run(&boxed(), &settings(Method::HfZoba, &values), 300_000).iterates;
    assert!(distance(&at.x, &[1.0, 2.0, 0.5]) < 0.05 && distance(&at.z, &[0.5, 0.5]) < 0.05, "{at:?}");
}

#[test]
fn a_run_stays_where_the_objectives_have_values() {
    let edge =
        || from_fn(vec![1.0], vec![1.0], |z, x| (z[0] + 1.0).powi(2) + x[0].powf(1.5), |z, x| (z[0] - x[0]).powi(2));
    for method in [Method::Zoba, Method::HfZoba, Method::Zmdsba, Method::OptZmdsba] {
        let state = run(&task(edge()), &settings(method, &[(RHO, 0.01), (zmdsba::RHO_V, 0.01)]), 50_000);
        assert!((0.0..0.1).contains(&state.iterates.x[0]), "{method:?} {state:?}");
        assert!(state.setbacks.failures.last.unwrap().to_string().starts_with("f was NaN at x = -"));
    }
}

#[test]
fn scattered_failures_only_cost_their_probes() {
    let holes =
        |value: f64, z: &[f64], x: &[f64]| if (z[0].to_bits() ^ x[0].to_bits()) % 53 == 7 { f64::NAN } else { value };
    let problem = from_fn(
        vec![-1.0],
        vec![2.0],
        move |z, x| holes(x[0] * x[0] + z[0] * z[0], z, x),
        move |z, x| holes((x[0] + z[0] - 1.0).powi(2), z, x),
    );
    let state = run(&task(problem), &Settings::new(Method::HfZoba), 200_000);
    assert!((state.iterates.x[0] - 0.5).abs() < 0.05 && state.setbacks.failures.count > 1000, "{state:?}");
}

#[test]
fn an_objective_that_always_fails_ends_the_run_with_the_place() {
    let mut solver =
        crate::Solver::new(from_fn(vec![3.0], vec![4.0], |_, _| 0.0, |_, _| f64::NAN), crate::Method::Zoba).unwrap();
    let message = solver.run(1_000_000).unwrap_err().to_string();
    assert!(message.starts_with("g was NaN at x = ") && solver.x() == [4.0], "{message}");
}
