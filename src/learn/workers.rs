//! A model of wall-clock time on N workers, from the batches that the methods really sent: every
//! evaluation takes the same time, nothing else takes any, and a batch must end before the next begins.

use crate::cancel::Cancel;
use crate::engine::{Run, Trajectory};
use crate::error::{Result, require};
use crate::methods::{Settings, State, Stepper, knobs};
use crate::oracle::Iterates;
use crate::oracle::{Batch, Control, Objectives, Oracle, Shape, Threading};
use crate::random::Seed;
use crate::text;
use parking_lot::Mutex;

/// The sizes of a method's batches over one period of its steps.
#[derive(Clone, Debug, PartialEq)]
pub struct Batches(pub Vec<u64>);

/// Notes the size of each batch. Sizes do not depend on values, so it needs no real problem.
#[derive(Default)]
struct Tally(Mutex<Vec<u64>>);

impl Objectives for Tally {
    fn shape(&self) -> Shape {
        Shape { p: 1, d: 1, inner_samples: 1, outer_samples: 1, matrix_rows: None, threading: Threading::ByProblem }
    }

    fn evaluate(&self, _: &Batch, values: &mut [f64], _: &Control) -> Result<()> {
        self.0.lock().push(values.len() as u64);
        values.fill(0.0);
        Ok(())
    }
}

impl Batches {
    pub fn record(settings: &Settings, cancel: &Cancel) -> Result<Self> {
        let tally = Tally::default();
        let control = Control::serial(cancel);
        let oracle = Oracle::new(&tally, &control);
        let mut state = State::new(Iterates::new(vec![0.0], vec![0.0]));
        while state.steps < (settings.get(knobs::LAZY) as u64) {
            require!(state.evals < 10_000_000, "the steps are too large to draw");
            Stepper::new(settings).step(&oracle, Seed::new(0), &mut state)?;
        }
        Ok(Self(tally.0.into_inner()))
    }

    /// The time to spend a budget, in units of one evaluation's time.
    pub fn time(&self, budget: u64, workers: u64) -> f64 {
        let rounds: u64 = self.0.iter().map(|size| size.div_ceil(workers)).sum();
        budget as f64 * rounds as f64 / self.0.iter().sum::<u64>() as f64
    }
}

/// The lowest value of a metric, rounded up, that all runs have reached. `None` until each has improved on its start.
pub fn common_level<'a>(runs: impl IntoIterator<Item = &'a Run>, metric: usize) -> Option<f64> {
    let best = |trajectory: &Trajectory| {
        let values = || trajectory.rows().map(|row| row.metrics[metric]).filter(|value| value.is_finite());
        values().reduce(f64::min).filter(|&best| Some(best) < values().next())
    };
    let bests: Option<Vec<f64>> = runs.into_iter().flat_map(|run| &run.trajectories).map(best).collect();
    let level = bests?.into_iter().reduce(f64::max)?;
    Some(text::rounded(level + 0.05 * level.abs(), 2))
}
