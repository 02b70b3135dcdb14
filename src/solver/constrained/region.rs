//! The trust-region iteration of SQP: it accepts a proposed step if that decreases the merit function enough.
//!
//! That is the ℓ₁ merit function, with a second-order correction against the Maratos effect (Nocedal and Wright,
//! sections 15.4 to 15.6 and 18.5).

use super::subproblem::{Proposal, StepRequest, Subproblem};
use crate::solver::constrained::parameters::*;
use crate::solver::values::Interruptible;
use crate::vector::{dot, largest_magnitude};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Evaluated {
    /// z and then x.
    pub position: Vec<f64>,
    pub objective: f64,
    pub constraints: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Progress {
    Moved,
    /// The point is feasible, and no step was found that decreases the objective.
    AtRest,
    /// The point is infeasible, and no step reduces the violation.
    Infeasible,
}

/// Evaluates the trial point of a step. `None` if it has no values.
pub type TrialEvaluator<'a, P> = dyn FnMut(&[f64]) -> Interruptible<Option<P>> + 'a;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TrustRegion {
    pub radius: f64,
    /// The weight of the violation in the merit function.
    penalty_parameter: f64,
    /// The last proposal's Lagrange multipliers, for the constraints in their own units.
    pub multipliers: Vec<f64>,
}

impl TrustRegion {
    pub fn new(radius: f64) -> Self {
        Self { radius, penalty_parameter: 0.0, multipliers: Vec::new() }
    }

    /// Tries ever shorter steps until one is taken, or none is worth trying.
    pub fn advance<P: AsRef<Evaluated>>(
        &mut self,
        at: &mut P,
        subproblem: &Subproblem,
        reach: &mut TrialEvaluator<P>,
    ) -> Interruptible<Progress> {
        let violation = subproblem.violation(&at.as_ref().constraints);
        let mut negative_curvature = None;
        while self.radius >= MIN_RADIUS {
            let request = StepRequest { radius: self.radius, shifts: &[], tilt: &[] };
            let Some(proposal) = subproblem.propose(request) else {
                self.radius *= 0.01;
                continue;
            };
            self.multipliers = proposal
                .multipliers
                .iter()
                .zip(&subproblem.rows)
                .map(|(multiplier, row)| multiplier * row.weight)
                .collect();
            negative_curvature.clone_from(&proposal.negative_curvature);
            let length = largest_magnitude(&proposal.step);
            if proposal.violation > 0.0 && violation - proposal.violation <= 1e-5 * violation * self.radius.min(1.0) {
                break;
            }
            if violation == 0.0
                && proposal.predicted_decrease
                    <= subproblem.tolerance * self.radius.min(1.0) + subproblem.objective.error
            {
                self.polish(at, subproblem, &proposal, reach)?;
                break;
            }
            if let Some((trial, ratio)) = self.attempt(at.as_ref(), subproblem, request, &proposal, reach)? {
                let factor = if ratio >= EXPANSION_RATIO { 3.0 } else { 0.7 };
                self.radius = (factor * self.radius).min((MAX_RADIUS_OVER_STEP * length).max(1e-3));
                *at = trial;
                return Ok(Progress::Moved);
            }
            self.radius = 0.3 * length.min(self.radius);
        }
        if violation > 0.0 {
            return Ok(Progress::Infeasible);
        }
        // Where the constraints leave a single point, no program can be solved, and that point is the answer.
        self.leave_saddle(at, subproblem, negative_curvature, reach)
    }

    /// The trial point of a proposal with its ratio of actual to predicted decrease. `None` if it is rejected.
    fn attempt<P: AsRef<Evaluated>>(
        &mut self,
        at: &Evaluated,
        subproblem: &Subproblem,
        request: StepRequest,
        proposal: &Proposal,
        reach: &mut TrialEvaluator<P>,
    ) -> Interruptible<Option<(P, f64)>> {
        let violation = subproblem.violation(&at.constraints);
        let repair = if violation > 0.0 { -2.0 * proposal.predicted_decrease / violation } else { 0.0 };
        let least = 2.0 * largest_magnitude(&proposal.multipliers) + 0.01 * subproblem.objective.magnitude();
        self.penalty_parameter = least
            .max(repair)
            .max(if violation > 0.0 { 0.5 * self.penalty_parameter } else { 0.0 })
            .max(f64::MIN_POSITIVE.sqrt());
        let ratio = |trial: &Evaluated| match subproblem.violation(&trial.constraints) {
            left if proposal.violation > 0.0 => (violation - left) / (violation - proposal.violation),
            left if left > violation.max(MAX_VIOLATION_OVER_STEP * largest_magnitude(&proposal.step).min(1.0)) => {
                f64::NEG_INFINITY
            }
            left => {
                let decrease = at.objective - trial.objective
                    + if violation > 0.0 { 4.0 * subproblem.objective.error } else { 0.0 };
                (decrease + self.penalty_parameter * (violation - left))
                    / (proposal.predicted_decrease + self.penalty_parameter * violation)
            }
        };
        let Some(mut trial) = reach(&proposal.step)? else { return Ok(None) };
        if ratio(trial.as_ref()) < ACCEPTANCE_RATIO
            && proposal.violation == 0.0
            && subproblem.violation(&trial.as_ref().constraints) > 0.0
        {
            let shifts: Vec<f64> = subproblem
                .rows
                .iter()
                .zip(&trial.as_ref().constraints)
                .map(|(row, &value)| row.linearisation_error(&proposal.step, value))
                .collect();
            if let Some(corrected) = subproblem.propose(StepRequest { shifts: &shifts, ..request }) {
                trial = reach(&corrected.step)?.unwrap_or(trial);
            }
        }
        let ratio = ratio(trial.as_ref());
        Ok((ratio >= ACCEPTANCE_RATIO).then_some((trial, ratio)))
    }

    /// Takes a last Newton step, whose decrease is too small to measure but which doubles the point's correct digits.
    fn polish<P: AsRef<Evaluated>>(
        &self,
        at: &mut P,
        subproblem: &Subproblem,
        proposal: &Proposal,
        reach: &mut TrialEvaluator<P>,
    ) -> Interruptible<()> {
        let square = dot(&proposal.step, &proposal.step);
        let is_newtons = proposal.curvature_term > 1e-4 * subproblem.objective.magnitude() * square
            && proposal.predicted_decrease > 0.5 * proposal.curvature_term;
        if is_newtons && square > 1e-18 && subproblem.stationarity.is_none() {
            let is_sound = |trial: &P| {
                let Evaluated { objective, constraints, .. } = trial.as_ref();
                subproblem.violation(constraints) == 0.0
                    && *objective <= at.as_ref().objective + 4.0 * subproblem.objective.error
            };
            reach(&proposal.step)?.filter(is_sound).into_iter().for_each(|trial| *at = trial);
        }
        Ok(())
    }

    /// Tries both directions of negative curvature, by giving the subproblem the gradient from a short way along each.
    fn leave_saddle<P: AsRef<Evaluated>>(
        &mut self,
        at: &mut P,
        subproblem: &Subproblem,
        negative_curvature: Option<Vec<f64>>,
        reach: &mut TrialEvaluator<P>,
    ) -> Interruptible<Progress> {
        let Some(negative_curvature) = negative_curvature else { return Ok(Progress::AtRest) };
        for (radius, sign) in NEGATIVE_CURVATURE_RADII.into_iter().flat_map(|radius| [(radius, 1.0), (radius, -1.0)]) {
            let tilt: Vec<f64> = negative_curvature.iter().map(|part| 0.5 * sign * radius * part).collect();
            let request = StepRequest { radius, shifts: &[], tilt: &tilt };
            let Some(proposal) =
                subproblem.propose(request).filter(|proposal| proposal.predicted_decrease > subproblem.tolerance)
            else {
                continue;
            };
            if let Some((trial, _)) = self.attempt(at.as_ref(), subproblem, request, &proposal, reach)? {
                (*at, self.radius) = (trial, 3.0 * radius);
                return Ok(Progress::Moved);
            }
        }
        Ok(Progress::AtRest)
    }
}

impl AsRef<Evaluated> for Evaluated {
    fn as_ref(&self) -> &Self {
        self
    }
}
