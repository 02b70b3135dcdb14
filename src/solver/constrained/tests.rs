//! The parts of sequential quadratic programming, each on a problem that was solved by hand.

use super::*;
use crate::oracle::{Control, Iterates, Level, Oracle};
use crate::problems::constraint::Constraint;
use crate::problems::custom::{constrained, from_fn};
use crate::problems::pointwise::Pointwise;
use crate::solver::{Averaging, Values};
use crate::vector::distance;

type Formula = fn(&[f64], &[f64]) -> f64;

/// With models that are fitted about the start.
fn with_context<T>(
    start: [&[f64]; 2],
    f: Formula,
    g: Formula,
    inner: &[Formula],
    work: impl FnOnce(&mut Context) -> T,
) -> T {
    let start = Iterates::new(start[0].into(), start[1].into());
    let constraints = inner.iter().map(|&function| Constraint::inner("c", function)).collect();
    let problem = Pointwise::new(constrained(from_fn(start.z.clone(), start.x.clone(), f, g), constraints)).unwrap();
    let control = Control::default();
    let oracle = Oracle::new(&problem, &control);
    let values = &Values::new(&oracle, Averaging::SINGLE, 1_000_000).unwrap();
    work(&mut Context { values, models: &mut ScaledModels::survey(values, &start, &start).unwrap() })
}

const PULL: Formula = |z, x| (z[0] - x[0]).powi(2) + (z[1] - 1.0).powi(2);
const DISC: Formula = |z, _| 1.0 - z[0] * z[0] - z[1] * z[1];

#[test]
fn the_trust_region_finds_a_point_on_a_curved_constraint_with_its_multiplier() {
    with_context(
        [&[-2.0, 0.5], &[1.0]],
        |z, _| z[0],
        PULL,
        &[DISC],
        |context| {
            let found = context.solve_inner(vec![-2.0, 0.5, 1.0], 0.5).unwrap().unwrap();
            assert!(distance(&found.point.position, &[0.5_f64.sqrt(), 0.5_f64.sqrt(), 1.0]) < 1e-6, "{found:?}");
            assert!((found.multipliers[0] - (2_f64.sqrt() - 1.0)).abs() < 1e-3, "{found:?}");
        },
    );
}

#[test]
fn constraints_that_contradict_each_other_are_infeasible_and_a_free_linear_g_is_unbounded() {
    let solved = |g: Formula, inner: &[Formula]| {
        with_context(
            [&[0.0, 0.0], &[1.0]],
            |z, _| z[0],
            g,
            inner,
            |context| context.solve_inner(vec![0.0, 0.0, 1.0], 0.5).unwrap(),
        )
    };
    assert_eq!(solved(PULL, &[DISC, |z, x| z[0] - 2.0 * x[0]]), Err(SolveError::Infeasible));
    assert_eq!(solved(|z, _| z[0] + z[1], &[|z, x| x[0] - z[0]]), Err(SolveError::Unbounded));
}

#[test]
fn a_descent_turns_a_corner_of_the_inner_solution() {
    // z*(x) = min(2x, 9 − x), and Ψ is least at x = 6, beyond the corner at x = 3.
    let inner: [Formula; 2] = [|z, x| 2.0 * x[0] - z[0], |z, x| 9.0 - x[0] - z[0]];
    with_context(
        [&[0.0], &[0.5]],
        |z, x| (x[0] - 5.5).powi(2) + z[0],
        |z, _| -z[0],
        &inner,
        |context| {
            let first = context.solve_inner(vec![0.0, 0.5], 0.5).unwrap().unwrap();
            let start = context.outer_point(first, Vec::new()).unwrap().unwrap();
            let end = Descent::new(start, 1.0).finished(context).unwrap().unwrap();
            assert!(distance(&end.point.position, &[3.0, 6.0]) < 1e-4, "{:?}", end.point);
        },
    );
}

#[test]
fn a_thorough_response_finds_the_lower_basin_and_the_tie_that_suits_f() {
    let respond = |g: Formula| {
        with_context(
            [&[1.2], &[0.0]],
            |z, _| z[0],
            g,
            &[|z, _| 9.0 - z[0] * z[0]],
            |context| context.respond(&Iterates::new(vec![1.2], vec![0.0]), true).unwrap().ok().unwrap(),
        )
    };
    let tilted = respond(|z, _| (z[0] * z[0] - 1.0).powi(2) + 0.1 * z[0]);
    assert!(tilted.is_elsewhere && !tilted.is_tied && tilted.z[0] < -1.0);
    let even = respond(|z, _| (z[0] * z[0] - 1.0).powi(2));
    assert!(even.is_tied && !even.is_elsewhere && (even.value + 1.0).abs() < 1e-3);
}

#[test]
fn sizes_follow_the_units_and_ignore_a_loose_constraint() {
    let sizes = |start: f64, g: Formula, inner: &[Formula]| {
        with_context([&[0.0, 0.0], &[start]], |z, _| z[1], g, inner, |context| context.models.sizes.clone())
    };
    let plain = sizes(2.0, PULL, &[DISC]);
    assert_eq!(sizes(2.0, PULL, &[DISC, |z, x| 1e6 - z[0] - x[0]]), plain);
    let in_thousandths = sizes(2000.0, |z, x| PULL(z, &[x[0] / 1000.0]), &[DISC]);
    assert!(distance(&in_thousandths, &[plain[0], plain[1], 1000.0 * plain[2]]) < 1e-3, "{in_thousandths:?} {plain:?}");
}

#[test]
fn only_a_jump_of_the_slope_is_a_kink_and_a_constraint_counts_only_near_its_boundary() {
    let has_kink = |g: Formula, inner: Formula| {
        with_context(
            [&[1.0, 2.0], &[3.0]],
            |z, _| z[0],
            g,
            &[inner],
            |context| context.has_kink(&PARTS, &[0.0, 1.0, 0.0]).unwrap(),
        )
    };
    assert!(has_kink(|z, x| PULL(z, x) + z[0].abs(), DISC));
    assert!(has_kink(PULL, |z, _| 1.0 - z[0].abs() - z[1].abs()));
    assert!(!has_kink(PULL, |z, _| 50.0 - z[0].abs() - z[1].abs()));
    assert!(!has_kink(|z, x| PULL(z, x) + z[0].powi(4) + z[0].max(0.0).powi(2), DISC));
}

#[test]
fn values_stop_at_a_broken_constraint_or_add_its_penalty() {
    with_context(
        [&[0.0, 0.0], &[1.0]],
        |z, _| z[0],
        PULL,
        &[DISC],
        |context| {
            let (values, penalty) = (context.values, context.exact_penalty());
            let g = |z: &[f64]| values.at(Level::Inner, z, &[1.0]);
            assert_eq!(values.while_feasible(&[Level::Inner], || g(&[0.0, 0.0])).unwrap(), Some(2.0));
            assert_eq!(values.while_feasible(&[Level::Inner], || g(&[1.0, 1.0])).unwrap(), None);
            assert_eq!(values.penalised(&penalty, || g(&[1.0, 1.0])).unwrap(), penalty.inner[0]);
            assert_eq!(g(&[1.0, 1.0]).unwrap(), 0.0);
        },
    );
}
