//! A program written against release 7d6710c, which uses its whole public API. It must go on
//! compiling and passing without an edit.

use std::collections::HashSet;
use std::path::PathBuf;
use std::process::ExitCode;
use zoba::{Error, Method, Problem, Solver};

struct Ridge;

impl Problem for Ridge {
    fn z0(&self) -> Vec<f64> {
        vec![0.0]
    }

    fn x0(&self) -> Vec<f64> {
        vec![1.0]
    }

    fn inner(&self, z: &[f64], x: &[f64], sample: u64) -> f64 {
        (z[0] - [1.9, 2.1][sample as usize]).powi(2) + x[0] * x[0] * z[0] * z[0]
    }

    fn outer(&self, z: &[f64], _: &[f64], sample: u64) -> f64 {
        (z[0] - [0.4, 0.5, 0.6][sample as usize]).powi(2)
    }

    fn inner_samples(&self) -> u64 {
        2
    }

    fn outer_samples(&self) -> u64 {
        3
    }
}

fn bowl() -> impl Problem {
    zoba::from_fn(vec![-1.0], vec![2.0], |z, x| x[0] * x[0] + z[0] * z[0], |z, x| (x[0] + z[0] - 1.0).powi(2))
}

#[test]
fn every_method_gives_the_released_numbers() {
    // The method, its name, the cost of a step, and x, z and v after 3,000 evaluations.
    let released: [(Method, &str, u64, [f64; 3]); 7] = [
        (Method::Zoba, "zoba", 620, [1.000007887, 0.119095354, 0.028153438]),
        (Method::HfZoba, "hf-zoba", 153, [0.986063537, 0.541340317, 0.043955782]),
        (Method::Zdsba, "zdsba", 12, [1.000570495, 0.988327500, -0.001609376]),
        (Method::Zmdsba, "zmdsba", 320, [1.000024795, 0.961250917, -0.000319406]),
        (Method::OptZmdsba, "opt-zmdsba", 120, [1.094563702, 0.937743933, -0.148331658]),
        (Method::PenaltyZoba, "penalty-zoba", 63, [0.999710840, 0.880626394, -0.089121130]),
        (Method::ZoAdam, "zo-adam", 22, [1.000000000, 0.579459505, 0.000000000]),
    ];
    for (method, name, cost, expected) in released {
        assert_eq!(method.name(), name);
        assert_eq!(name.to_uppercase().parse::<Method>().unwrap(), method);
        let mut solver = Solver::new(Ridge, method).unwrap().with_seed(7);
        assert_eq!(solver.step_cost(), cost);
        solver.step().unwrap();
        solver.set("rho", 0.01).unwrap().set("h", 0.01).unwrap().run(3000).unwrap();
        assert_eq!((solver.steps(), solver.evals()), (3000 / cost, 3000 / cost * cost));
        let found = [solver.x()[0], solver.z()[0], solver.v()[0]];
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-8), "{name}: {found:?}");
    }
    assert_eq!(HashSet::from(released.map(|row| row.0)).len(), 7);
    assert_eq!(released.map(|row| row.0 as u8), [0, 1, 2, 3, 4, 5, 6]);
}

#[test]
fn every_error_can_be_taken_apart() {
    fn parts(error: Error) -> String {
        match error {
            Error::Input(text) => format!("input {}", String::as_str(&text)),
            Error::Failed(text) => format!("failed {}", String::as_str(&text)),
            Error::Write { path, source, .. } => format!("{:?} {:?}", PathBuf::as_path(&path), source.kind()),
            Error::Diverged { step, cure, .. } => format!("diverged {} {}", u64::to_string(&step), cure.as_str()),
            Error::Stopped => "stopped".into(),
            other => other.to_string(),
        }
    }
    let mut solver = Solver::new(bowl(), Method::HfZoba).unwrap();
    assert!(parts(solver.set("lambda", 1.0).err().unwrap()).starts_with("input"));
    assert!(parts("none".parse::<Method>().unwrap_err()).starts_with("input"));
    assert!(parts(solver.set("gamma", 1e300).unwrap().step().unwrap_err()).starts_with("diverged 1 x blew up"));
    assert_eq!(parts(Error::Stopped), "stopped");
    let boxed: Box<dyn std::error::Error + Send + Sync> = Error::Failed("why".into()).into();
    assert_eq!(boxed.to_string(), "why");
}

/// Calling these two would read the test's own arguments; `tests/formats.rs` runs them.
#[test]
fn the_entry_points_keep_their_types_and_a_solver_can_change_threads() {
    let _: fn() -> ExitCode = zoba::main;
    let _: fn(Ridge) -> ExitCode = zoba::launch;
    fn shareable<T: Send + Sync + Unpin + 'static>(value: T) -> T {
        value
    }
    let mut solver = shareable(Solver::new(bowl(), Method::Zoba).unwrap());
    let steps = std::thread::spawn(move || solver.step().map(|()| solver.steps())).join().unwrap();
    assert_eq!(steps.unwrap(), 1);
}
