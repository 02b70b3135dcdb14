//! A problem in a survey's units.

use crate::error::Result;
use crate::methods::algorithm::Explanation;
use crate::methods::step::{Reach, Step};
use crate::oracle::{Batch, Bounds, Control, Iterates, Objectives, Oracle, Shape};
use crate::solver::Survey;

struct Rescaled<'a> {
    oracle: &'a Oracle<'a>,
    survey: &'a Survey,
    bounds: Bounds,
}

/// `values` may be several vectors end to end.
fn times(values: &[f64], units: &[f64]) -> Vec<f64> {
    values.iter().zip(units.iter().cycle()).map(|(value, unit)| value * unit).collect()
}

fn over(values: &[f64], units: &[f64]) -> Vec<f64> {
    values.iter().zip(units).map(|(value, unit)| value / unit).collect()
}

/// v is a change of z, so it has z's units.
pub fn into_units(at: &Iterates, survey: &Survey) -> Iterates {
    Iterates { z: over(&at.z, &survey.z_units), v: over(&at.v, &survey.z_units), x: over(&at.x, &survey.x_units) }
}

pub fn out_of_units(at: &Iterates, survey: &Survey) -> Iterates {
    Iterates { z: times(&at.z, &survey.z_units), v: times(&at.v, &survey.z_units), x: times(&at.x, &survey.x_units) }
}

/// The estimates are slopes, so they change the other way than the iterates.
pub fn explanation_out_of_units(mut explanation: Explanation, survey: &Survey) -> Explanation {
    explanation.rates.gamma *= survey.usual_x_unit.powi(2);
    if let Some(estimates) = &mut explanation.estimates {
        estimates.z = over(&estimates.z, &survey.z_units);
        estimates.v = over(&estimates.v, &survey.z_units);
        estimates.x = over(&estimates.x, &survey.x_units);
    }
    explanation
}

/// Does some work with this step as it looks in the survey's units.
pub fn with_step<T>(step: &Step, survey: &Survey, work: impl FnOnce(&Step) -> T) -> T {
    let Bounds { z, x, .. } = step.oracle.bounds;
    let bounds = Bounds { z: z.in_units(&survey.z_units), x: x.in_units(&survey.x_units), ..Bounds::default() };
    let problem = Rescaled { oracle: step.oracle, survey, bounds };
    let reach = Some(Reach {
        z: &survey.z_reach,
        x: &survey.x_reach,
        v: if survey.is_convex { survey.v_limit } else { survey.v_size },
    });
    work(&Step { oracle: &Oracle::new(&problem, step.oracle.control), reach, ..*step })
}

impl Objectives for Rescaled<'_> {
    fn shape(&self) -> Shape {
        self.oracle.shape
    }

    fn evaluate(&self, batch: &Batch, values: &mut [f64], _: &Control) -> Result<()> {
        let Survey { z_units, x_units, .. } = self.survey;
        let anchors: Vec<Vec<f64>> = batch.anchors.iter().map(|anchor| times(anchor, z_units)).collect();
        let anchors: Vec<&[f64]> = anchors.iter().map(Vec::as_slice).collect();
        let x = times(batch.x, x_units);
        let w = times(batch.w, z_units);
        let u = times(batch.u, x_units);
        self.oracle.evaluate(&Batch { anchors: &anchors, x: &x, w: &w, u: &u, ..*batch }, values)
    }

    fn bounds(&self) -> &Bounds {
        &self.bounds
    }

    fn may_fail(&self) -> bool {
        self.oracle.may_fail
    }

    fn counts_calls(&self) -> bool {
        true
    }
}
