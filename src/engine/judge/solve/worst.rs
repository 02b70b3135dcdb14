//! Among the z that minimise g, the one that is worst for f.

use super::{Solving, Tie};
use crate::error::Result;
use crate::oracle::{Batch, Bounds, Constraints, Control, Iterates, Level, Objectives, Oracle, Shape};
use crate::solver::constrained::{Context, ScaledModels};
use crate::solver::{Interruption, Values};

/// The problem with f negated, so that the search for the best tie finds the worst. The follower does not mind the outer
/// constraints, so they are left out.
struct Adversary<'a> {
    problem: &'a dyn Objectives,
    bounds: &'a Bounds,
    constraints: Constraints,
}

impl Objectives for Adversary<'_> {
    fn shape(&self) -> Shape {
        self.problem.shape()
    }

    fn evaluate(&self, batch: &Batch, values: &mut [f64], control: &Control) -> Result<()> {
        self.problem.evaluate(batch, values, control)?;
        let outer = values.iter_mut().zip(batch.probes).filter(|(_, probe)| probe.level == Level::Outer);
        outer.for_each(|(value, _)| *value = -*value);
        Ok(())
    }

    fn bounds(&self) -> &Bounds {
        self.bounds
    }

    fn constraints(&self) -> &Constraints {
        &self.constraints
    }

    fn constrain(&self, level: Level, z: &[f64], x: &[f64], control: &Control) -> Result<Vec<f64>> {
        self.problem.constrain(level, z, x, control)
    }

    fn may_fail(&self) -> bool {
        self.problem.may_fail()
    }

    fn counts_calls(&self) -> bool {
        self.problem.counts_calls()
    }
}

impl Solving<'_> {
    /// `None` if it could not be found, or afforded.
    pub fn worst_tie(&self, at: &Iterates) -> Result<Option<Tie>> {
        let constraints = Constraints { outer: Vec::new(), ..self.problem.constraints().clone() };
        let adversary = Adversary { problem: self.problem, bounds: &self.problem.bounds().pinned(&at.x), constraints };
        let oracle = Oracle::new(&adversary, &self.control);
        let values = &Values::new(&oracle, self.averaging, self.most_evals)?;
        let respond = || {
            let models = &mut ScaledModels::survey(values, &self.problem.start(), at)?;
            Context { values, models }.respond(at, true)
        };
        let response = super::super::unless_crashed(Interruption::unless_unaffordable(respond()))?;
        Ok(response.flatten().and_then(|response| response.ok()).map(|worst| Tie { z: worst.z, value: -worst.value }))
    }
}
