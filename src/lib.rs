//! Zeroth-order bilevel optimisation: ZOBA, HF-ZOBA and their baselines.
//!
//! These methods minimise `f(z*(x), x)` over x, where `z*(x)` minimises `g(z, x)`, from values of
//! f and g alone. Pass two closures to [`from_fn`] or implement [`Problem`]. Then [`solve`] it with no
//! settings, or step a [`Solver`] with a method of your choice:
//!
//! ```
//! use zoba::{Method, Solver};
//!
//! let problem = zoba::from_fn(
//!     vec![0.0], // z₀
//!     vec![2.0], // x₀
//!     |z, x| x[0].powi(2) + z[0].powi(2), // f
//!     |z, x| (x[0] + z[0] - 1.0).powi(2), // g
//! );
//! let mut solver = Solver::new(problem, Method::HfZoba)?;
//! solver.set("rho", 0.02)?.set("gamma", 0.005)?;
//! solver.run(200_000)?;
//! assert!((solver.x()[0] - 0.5).abs() < 0.05);
//! # Ok::<(), zoba::Error>(())
//! ```
//!
//! A problem whose values come in batches, or can fail, is a [`Batched`]. [`solve_within`] caps its calls.
//!
//! If you already have a solver for z, [`from_solver`] takes it in place of g.
//!
//! An [`OwnMethod`] joins the race with a method of yours.
//!
//! [`launch`] gives a problem the whole app instead: the window, sweeps and auto-tuning.
//! With `default-features = false` the window and its dependencies are left out.

// The window is the only user of some of the engine.
#![cfg_attr(not(feature = "ui"), allow(dead_code, unused_imports))]
// What the benchmarks reach is no API, so the lints for one do not apply to it.
#![cfg_attr(feature = "bench", allow(missing_docs, clippy::len_without_is_empty))]

mod api;
mod base;
mod calls;
mod classifier;
mod cli;
mod dev;
mod engine;
mod experiment;
mod figure;
mod files;
mod inspect;
mod learn;
mod methods;
mod oracle;
mod plots;
mod problems;
mod program;
mod solver;
mod store;
#[cfg(feature = "ui")]
mod ui;

use base::{cancel, error, limits, random, sense, text, typed, vector};
#[cfg(feature = "bench")]
#[doc(hidden)]
pub use dev::bench;
#[cfg(fuzzing)]
#[doc(hidden)]
pub use dev::fuzz;
#[cfg(test)]
use dev::testing;

pub use api::{Solution, Solver, solve, solve_within};
pub use error::Error;
pub use methods::BuiltIn as Method;
pub use methods::own::{OwnMethod, Step};
pub use problems::batched::{Batched, Points};
pub use problems::constraint::Constraint;
pub use problems::custom::{Problem, bounded, constrained, from_fn, from_solver, with_inner_solver};
pub use problems::inner_solver::InnerSolver;

use std::process::ExitCode;

/// Runs the `zoba` program with this process's arguments.
pub fn main() -> ExitCode {
    #[cfg(feature = "ui")]
    let window = ui::open;
    #[cfg(not(feature = "ui"))]
    let window = |_: Option<&_>| Err(Error::Failed("this build has no window; use `zoba run`".into()));
    cli::main(window)
}

/// Runs the `zoba` program with your problem in it, as `kind = "rust"`. The window opens on it, and
/// experiment files can name it for `run`, `sweep` and `tune`.
///
/// ```no_run
/// fn main() -> std::process::ExitCode {
///     zoba::launch(zoba::from_fn(vec![0.0], vec![2.0], |z, x| x[0] * x[0] + z[0], |z, x| (z[0] - x[0]).powi(2)))
/// }
/// ```
pub fn launch(problem: impl Problem) -> ExitCode {
    problems::launched::register(problem).map_or_else(|error| cli::report(&error), |()| main())
}
