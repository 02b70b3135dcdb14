//! Evaluates a [`Problem`]: one point at a time, unless it takes batches.

use super::constraint::{self, Constraint};
use super::custom::Problem;
use super::inner_solver::InnerSolver;
use super::own::{self, measured_samples};
use super::region::{Given, Region};
use super::{Instance, Scope};
use crate::calls::{CallCounter, Columns, Source};
use crate::error::{Result, guarded, require};
use crate::oracle::{
    Batch, Bounds, Constraints, Control, InnerLevel, Iterates, Level, Objectives, Probe, Shape, Terms, Threading,
};
use crate::{limits, vector};
use rayon::prelude::*;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// A batch that should take longer than this is worth waking other threads for.
const PARALLEL_TIME: Duration = Duration::from_micros(100);

pub struct Pointwise<P> {
    pub problem: Arc<P>,
    shape: Shape,
    pub bounds: Bounds,
    pub terms: Arc<Terms>,
    constraints: Arc<[Constraint]>,
    pub stated: Constraints,
    /// For a user's function.
    counter: Option<CallCounter>,
    solver: Option<InnerSolver>,
}

fn given(start: &[f64], mut ranges: Vec<RangeInclusive<f64>>) -> Given {
    if ranges.is_empty() {
        ranges = vec![f64::NEG_INFINITY..=f64::INFINITY; start.len()];
    }
    let (min, max) = ranges.into_iter().map(RangeInclusive::into_inner).unzip();
    Given { start: start.to_vec(), min, max }
}

fn inner_level(solver: Option<&InnerSolver>) -> InnerLevel {
    solver.map_or(InnerLevel::Objective, |solver| solver.inner_level)
}

impl<P: Problem> Pointwise<P> {
    pub fn new(problem: P) -> Result<Self> {
        let z0 = problem.z0();
        let x0 = problem.x0();
        for (name, start) in [("z0", &z0), ("x0", &x0)] {
            require!(
                (1..=limits::DIMENSION).contains(&(start.len() as u64)),
                "`{name}` must have from 1 to {} numbers",
                limits::DIMENSION
            );
            require!(start.iter().all(|value| value.is_finite()), "`{name}` must hold finite numbers");
        }
        let inner_samples = problem.inner_samples();
        let outer_samples = problem.outer_samples();
        require!(inner_samples.min(outer_samples) > 0, "each objective needs at least one sample");
        let region = Region::new(given(&z0, problem.z_bounds()), given(&x0, problem.x_bounds()))?;
        let constraints = problem.constraints();
        let stated = constraint::stated(&constraints);
        let solver = problem.inner_solver();
        constraint::check_size(&stated, [z0.len(), x0.len()], inner_level(solver.as_ref()))?;
        Ok(Self {
            constraints: constraints.into(),
            stated,
            problem: Arc::new(problem),
            // Its solves are remembered by a counter.
            counter: solver.as_ref().map(|_| CallCounter::default()),
            solver,
            bounds: region.bounds,
            terms: Arc::default(),
            shape: Shape {
                p: z0.len(),
                d: x0.len(),
                inner_samples,
                outer_samples,
                matrix_rows: None,
                threading: Threading::ByProblem,
            },
        })
    }

    /// The same problem, with its calls counted and capped by this counter.
    pub fn behind(&self, counter: CallCounter) -> Self {
        Self {
            problem: self.problem.clone(),
            shape: self.shape,
            bounds: self.bounds.clone(),
            terms: self.terms.clone(),
            constraints: self.constraints.clone(),
            stated: self.stated.clone(),
            counter: Some(counter),
            solver: self.solver.clone(),
        }
    }

    fn admit(&self, calls: usize, control: &Control) -> Result<()> {
        self.counter.as_ref().map_or(Ok(()), |counter| counter.admit(calls as u64, control.account.as_deref()))
    }

    fn evaluate_each(&self, batch: &Batch, probes: &[Probe], values: &mut [f64], control: &Control) -> Result<()> {
        let mut z = Vec::new();
        let mut x = Vec::new();
        for (probe, value) in probes.iter().zip(values) {
            control.cancel.check()?;
            batch.locate_within(&self.bounds, probe, &mut z, &mut x);
            *value = match probe.level {
                Level::Inner => self.problem.inner(&z, &x, probe.sample),
                Level::Outer => self.problem.outer(&z, &x, probe.sample),
            };
        }
        Ok(())
    }

    /// F and G.
    pub fn means(&self, z: &[f64], x: &[f64], scope: Scope) -> [f64; 2] {
        let outer = measured_samples(self.shape.outer_samples, scope).map(|sample| self.problem.outer(z, x, sample));
        let inner = measured_samples(self.shape.inner_samples, scope).map(|sample| self.problem.inner(z, x, sample));
        [vector::mean(outer), vector::mean(inner)]
    }
}

impl<P: Problem> Objectives for Pointwise<P> {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn bounds(&self) -> &Bounds {
        &self.bounds
    }

    fn constraints(&self) -> &Constraints {
        &self.stated
    }

    fn terms(&self) -> &Terms {
        &self.terms
    }

    fn constrain(&self, level: Level, z: &[f64], x: &[f64], control: &Control) -> Result<Vec<f64>> {
        self.admit(z.len() / self.shape.p, control)?;
        let row =
            |(z, x)| self.constraints.iter().filter(|each| each.level == level).map(move |each| (each.function)(z, x));
        guarded("a constraint", || Ok(z.chunks(self.shape.p).zip(x.chunks(self.shape.d)).flat_map(row).collect()))
    }

    fn inner_level(&self) -> InnerLevel {
        inner_level(self.solver.as_ref())
    }

    fn solve(&self, x: &[f64], control: &Control) -> Result<Vec<f64>> {
        let (solver, counter) =
            self.solver.as_ref().zip(self.counter.as_ref()).expect("only asked of a problem with a solver");
        let columns = Columns::Values { p: self.shape.p, d: self.shape.d, constraints: [0; 2], has_solver: true };
        solver.solve(&*counter.open(Source::new(&[], columns, false), None)?, x, self.shape, control)
    }

    fn may_fail(&self) -> bool {
        true
    }

    fn counts_calls(&self) -> bool {
        self.counter.is_some()
    }

    /// The cost of a value is unknown, so the first one is timed. That decides threads, never bits.
    fn evaluate(&self, batch: &Batch, values: &mut [f64], control: &Control) -> Result<()> {
        if let Some(batched) = self.problem.as_batched() {
            return batched.evaluate(batch, &self.bounds, values, &control.cancel, |calls| self.admit(calls, control));
        }
        self.admit(batch.probes.len(), control)?;
        guarded("the objective", || {
            if !control.parallel || batch.probes.len() <= 2 {
                return self.evaluate_each(batch, batch.probes, values, control);
            }
            let (first, rest) = batch.probes.split_at(1);
            let (first_value, values) = values.split_at_mut(1);
            let began = Instant::now();
            self.evaluate_each(batch, first, first_value, control)?;
            if began.elapsed() * (rest.len() as u32) < PARALLEL_TIME {
                return self.evaluate_each(batch, rest, values, control);
            }
            let share = rest.len().div_ceil(4 * rayon::current_num_threads());
            (rest.par_chunks(share).zip(values.par_chunks_mut(share)))
                .try_for_each(|(probes, values)| self.evaluate_each(batch, probes, values, control))
        })
    }
}

impl<P: Problem> Instance for Pointwise<P> {
    fn start(&self) -> Iterates {
        Iterates::new(self.problem.z0(), self.problem.x0())
    }

    fn measure(&self, at: &Iterates, scope: Scope, control: &Control) -> Result<Vec<f64>> {
        own::measure(self, at, scope, control)
    }

    fn measuring_interval(&self) -> u64 {
        own::measuring_interval(self)
    }

    fn measuring_cost(&self, scope: Scope) -> u64 {
        own::measuring_cost(self, scope)
    }

    fn coverage(&self, scope: Scope) -> Option<String> {
        own::coverage(&self.shape, scope)
    }
}
