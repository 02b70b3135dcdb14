//! Small problems for the tests of these parts.

use super::{Averaging, Values};
use crate::oracle::{Control, Oracle};
use crate::problems::custom::{Problem, from_fn};
use crate::problems::pointwise::Pointwise;

pub fn on_problem<T>(problem: impl Problem, work: impl FnOnce(&Values) -> T) -> T {
    let (problem, control) = (Pointwise::new(problem).unwrap(), Control::default());
    let oracle = Oracle::new(&problem, &control);
    work(&Values::new(&oracle, Averaging::SINGLE, 10_000_000).unwrap())
}

/// For f and g of these dimensions p and d, without bounds.
pub fn with_values<T>(
    [p, d]: [usize; 2],
    f: impl Fn(&[f64], &[f64]) -> f64 + Send + Sync + 'static,
    g: impl Fn(&[f64], &[f64]) -> f64 + Send + Sync + 'static,
    work: impl FnOnce(&Values) -> T,
) -> T {
    on_problem(from_fn(vec![0.0; p], vec![0.0; d], f, g), work)
}
