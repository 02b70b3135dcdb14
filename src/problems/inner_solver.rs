//! A user's own solver for the inner problem, written in Rust.

use crate::calls::{Answers, Question, Reply};
use crate::error::{Error, Result, guarded};
use crate::oracle::{Control, InnerLevel, Shape};
use rayon::prelude::*;
use std::sync::Arc;

type Function = dyn Fn(&[f64], Option<&[f64]>) -> Vec<f64> + Send + Sync;

/// Gives z*(x). [`from_solver`](crate::from_solver) and [`with_inner_solver`](crate::with_inner_solver) make problems with one.
#[derive(Clone)]
pub struct InnerSolver {
    function: Arc<Function>,
    pub(super) inner_level: InnerLevel,
}

impl std::fmt::Debug for InnerSolver {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("InnerSolver")
    }
}

impl InnerSolver {
    /// `function` gets x and its own last answer, if it has one. Where it fails, it returns NaN or an empty list.
    pub fn new(function: impl Fn(&[f64], Option<&[f64]>) -> Vec<f64> + Send + Sync + 'static) -> Self {
        Self { function: Arc::new(function), inner_level: InnerLevel::Both }
    }

    /// All points of a batch get the same warm start, so that the threads change no answer.
    pub(super) fn solve(
        &self,
        answers: &Answers,
        x: &[f64],
        Shape { p, d, .. }: Shape,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let xs: Vec<&[f64]> = x.chunks(d).collect();
        let ask = |places: &[usize], deliver: &mut dyn FnMut(Vec<Reply>)| {
            let last = answers.last_z();
            let solve = |&place: &usize| {
                control.cancel.check()?;
                let z = match guarded("the inner solver", || Ok((self.function)(xs[place], last.as_deref())))? {
                    z if z.is_empty() || !z.iter().all(|entry| entry.is_finite()) => vec![f64::NAN; p],
                    z if z.len() == p => z,
                    z => {
                        return Err(Error::Failed(format!("the inner solver gave {} numbers, but z has {p}", z.len())));
                    }
                };
                Ok(Reply { place, answer: z.into(), other: None })
            };
            let replies: Result<_> = if control.parallel {
                places.par_iter().map(solve).collect()
            } else {
                places.iter().map(solve).collect()
            };
            replies.map(deliver)
        };
        let questions: Vec<Question> = xs.iter().map(|&x| Question::Solve { x }).collect();
        answers.get(&questions, control.account.as_deref(), &control.cancel, &ask)
    }
}
