//! The public ways to solve a problem from Rust.

mod solution;
mod solver;

pub use solution::{Solution, solve, solve_within};
pub use solver::Solver;
