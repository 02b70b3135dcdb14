//! Problems that take batches, can fail, and have a cap on their calls.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use zoba::{Batched, Error, Method, Points, Solver};

fn value(points: &Points, z: f64, x: f64) -> f64 {
    if points.is_outer() { x * x + z * z } else { (x + z - 1.0) * (x + z - 1.0) }
}

/// With the count of its points, and the size of its largest batch.
fn counted() -> (Batched, Arc<[AtomicU64; 2]>) {
    let counts: Arc<[AtomicU64; 2]> = Arc::default();
    let shared = counts.clone();
    let problem = Batched::new(vec![0.0], vec![2.0], move |points| {
        shared[0].fetch_add(points.iter().len() as u64, Relaxed);
        shared[1].fetch_max(points.iter().len() as u64, Relaxed);
        Ok(points.iter().map(|(z, x, _)| value(points, z[0], x[0])).collect())
    });
    (problem, counts)
}

#[test]
fn calls_are_the_true_count_and_keep_to_the_cap() {
    for cap in [0, 1, 5, 30, 100, 400, u64::MAX] {
        let (problem, counts) = counted();
        let solution = zoba::solve_within(problem, cap).unwrap();
        assert!(solution.calls == counts[0].load(Relaxed) && solution.calls <= cap, "{cap}: {solution:?}");
        assert!(if solution.converged { (solution.x[0] - 0.5).abs() < 1e-3 } else { cap < 400 }, "{solution:?}");
    }
    let (problem, counts) = counted();
    let solution = zoba::solve(problem, 1000).unwrap();
    assert!(solution.calls == counts[0].load(Relaxed) && solution.calls > solution.evals);
}

#[test]
fn batches_give_the_bits_of_single_points_also_within_bounds() {
    let (batched, counts) = counted();
    let single = zoba::from_fn(
        vec![0.0],
        vec![2.0],
        |z, x| x[0] * x[0] + z[0] * z[0],
        |z, x| (x[0] + z[0] - 1.0) * (x[0] + z[0] - 1.0),
    );
    let mut one = Solver::new(zoba::bounded(batched, vec![], vec![1.0..=3.0]), Method::Zoba).unwrap();
    let mut other = Solver::new(zoba::bounded(single, vec![], vec![1.0..=3.0]), Method::Zoba).unwrap();
    one.run(5000).and(other.run(5000)).unwrap();
    assert!((one.x(), one.z()) == (other.x(), other.z()) && counts[1].load(Relaxed) > 10);
}

#[test]
fn a_failure_comes_back_with_its_cause() {
    let failing = Batched::new(vec![0.0], vec![2.0], |_| Err("the licence server is down".into()));
    assert!(matches!(zoba::solve(failing, 100), Err(Error::Failed(cause)) if cause.contains("licence server")));
    let short = Batched::new(vec![0.0], vec![2.0], |_| Ok(Vec::new()));
    assert!(zoba::solve(short, 100).is_err_and(|error| error.to_string().contains("gave 0 values for 1")));
}
