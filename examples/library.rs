//! Solves Henrion and Surowiec's problem in one call, and then step by step. The solution is x = z = −c/2.

use zoba::{Method, Solver};

fn main() -> Result<(), zoba::Error> {
    let c = 3.0;
    let outer = move |z: &[f64], x: &[f64]| x[0] * x[0] + c * z[0];
    let inner = |z: &[f64], x: &[f64]| z[0] * z[0] / 2.0 - x[0] * z[0];
    let problem = || zoba::from_fn(vec![0.0], vec![2.0], outer, inner);

    let solution = zoba::solve(problem(), 10_000)?;
    println!("x = {:.6} after {} evaluations; {}", solution.x[0], solution.evals, solution.message);

    let mut solver = Solver::new(problem(), Method::HfZoba)?.with_seed(1);
    for (budget, gamma) in [(50_000, 1e-2), (300_000, 1e-3)] {
        solver.set("rho", 5.0 * gamma)?.set("gamma", gamma)?.run(budget)?;
        println!("after {} evaluations: x = {:.3}, z = {:.3}", solver.evals(), solver.x()[0], solver.z()[0]);
    }
    assert!((solver.x()[0] + c / 2.0).abs() < 0.05);
    Ok(())
}
