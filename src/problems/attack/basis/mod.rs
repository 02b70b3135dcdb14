//! The matrix X, whose columns z mixes into δ. A basis says how the outer variable x makes X.

pub mod columns;
mod gains;
mod matrix;
pub mod strokes;
pub mod waves;

pub use matrix::Matrix;

use super::patterns::Pattern;
use crate::oracle::{Batch, Iterates, Probe};
use crate::problems::Export;
use std::any::Any;
use std::sync::Arc;

/// Gives δ at a probe of one batch. It writes the probe's z into the first buffer, and may use the second for x.
pub type Deltas<'a> = Box<dyn Fn(&Probe, &mut Vec<f64>, &mut Vec<f64>) -> Vec<f64> + Sync + 'a>;

pub trait Basis: Any + Send + Sync {
    /// Xz.
    fn delta(&self, x: &[f64], z: &[f64]) -> Vec<f64>;

    /// What a run's folder holds of x.
    fn exports(&self, at: &Iterates) -> Vec<Export>;

    /// A basis that can share work between the probes of a batch does it here.
    fn deltas<'a>(&'a self, batch: &'a Batch, _is_parallel: bool) -> Deltas<'a> {
        Box::new(move |probe, z, x| {
            batch.locate(probe, z, x);
            self.delta(x, z)
        })
    }

    /// Whether x is X itself, row by row, so that a method may probe it along directions of low rank.
    fn is_matrix(&self) -> bool {
        false
    }
}

/// Where the runs of one repeat begin.
#[derive(Clone)]
pub struct Start {
    pub basis: Arc<dyn Basis>,
    pub iterates: Iterates,
    /// The calls that fitting the basis to the model took. They count in no run's budget.
    pub setup_calls: u64,
    pub search: Option<Searched>,
}

/// What is known of a start that a search has chosen.
#[derive(Clone)]
pub struct Searched {
    /// Each run begins with these evaluations spent.
    pub evals: u64,
    /// The images from which the methods draw.
    pub images: Vec<usize>,
    /// The search's winner, and how many patterns it has tried, so that it can go on.
    pub best: Pattern,
    pub tried: usize,
}

impl Start {
    pub fn new(basis: impl Basis, z: Vec<f64>, x: Vec<f64>) -> Self {
        Self { basis: Arc::new(basis), iterates: Iterates::new(z, x), setup_calls: 0, search: None }
    }
}
