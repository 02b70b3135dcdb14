//! Minimises a quadratic model in the unit ball, within bounds and the models of the constraints.
//!
//! It is sequential quadratic programming on the models. The constraints are elastic (Nocedal and Wright, section 18.5), so
//! a step that cannot meet them gets as near as it can.

use super::parameters::*;
use super::regression::Model;
use crate::solver::constrained::{Condition, QuadraticProgram};
use nalgebra::{DMatrix, DVector};

/// An interior-point method ends this near to a bound that it should be on.
const ON_BOUND: f64 = 1e-6;

pub struct Subproblem<'a> {
    pub objective: &'a Model,
    pub constraints: &'a [Model],
    pub is_equality: &'a [bool],
    /// How far inside each inequality the step should stay.
    pub margins: &'a [f64],
    /// Of each coordinate of the step.
    pub limits: Vec<[f64; 2]>,
}

pub struct Step {
    pub offset: DVector<f64>,
    /// The Lagrange multiplier of each constraint.
    pub multipliers: Vec<f64>,
}

impl Subproblem<'_> {
    pub fn solve(&self) -> Step {
        let mut step =
            Step { offset: DVector::zeros(self.limits.len()), multipliers: vec![0.0; self.constraints.len()] };
        for _ in 0..LINEARISATIONS {
            let Some((next, is_exact)) = self.improve(&step) else { break };
            step = next;
            if is_exact {
                break;
            }
        }
        for (entry, limits) in step.offset.iter_mut().zip(&self.limits) {
            // Just beyond, so that cutting x back leaves it on the bound itself.
            if let Some(side) = limits.iter().position(|limit| (*entry - limit).abs() < ON_BOUND) {
                *entry = limits[side] + [-ON_BOUND, ON_BOUND][side];
            }
        }
        step
    }

    /// One quadratic program about the last step. With it comes whether that program was the subproblem itself.
    fn improve(&self, last: &Step) -> Option<(Step, bool)> {
        let (n, at) = (self.limits.len(), &last.offset);
        let scale = Some(self.objective.variation()).filter(|scale| scale.is_normal()).unwrap_or(1.0);
        let mut hessian = self.objective.hessian.clone();
        for (constraint, multiplier) in self.constraints.iter().zip(&last.multipliers) {
            hessian -= &constraint.hessian * *multiplier;
        }
        // On the ball's surface this shift moves no minimum, and inside it only shortens the move from the last step.
        let shift = (-hessian.symmetric_eigenvalues().min()).max(0.0);
        let curvature = (hessian + DMatrix::identity(n, n) * shift) / scale + DMatrix::identity(n, n) * JITTER;
        let slope = self.objective.slope_at(at) / scale - &curvature * at;
        let mut program = QuadraticProgram { curvature, slope: slope.as_slice().into(), conditions: Vec::new() };
        for (index, &[least, most]) in self.limits.iter().enumerate() {
            program.conditions.extend((least > -1.0).then(|| Condition::on(index, 1.0, -least)));
            program.conditions.extend((most < 1.0).then(|| Condition::on(index, -1.0, most)));
        }
        let rows: Vec<_> =
            (0..self.constraints.len()).map(|index| self.add_constraint(&mut program, index, at)).collect();
        let solution = program.solve_in_ball(n)?;
        let multiplier = |rows: &Vec<(usize, f64)>| -> f64 {
            rows.iter().map(|&(row, factor)| scale * factor * solution.multipliers[row]).sum()
        };
        let step = Step {
            offset: DVector::from_column_slice(&solution.point[..n]),
            multipliers: rows.iter().map(multiplier).collect(),
        };
        Some((step, shift == 0.0 && rows.iter().all(Vec::is_empty)))
    }

    /// Returns its conditions, each with the factor by which it was multiplied to be a distance.
    fn add_constraint(&self, program: &mut QuadraticProgram, index: usize, at: &DVector<f64>) -> Vec<(usize, f64)> {
        let (model, is_equality) = (&self.constraints[index], self.is_equality[index]);
        let (slope, unit) = (model.slope_at(at), model.variation());
        let margin = if is_equality { 0.0 } else { self.margins[index].min(MOST_MARGIN * unit) };
        let distance = (model.at(at) - slope.dot(at) - margin) / unit;
        if !distance.is_finite() || distance > OUT_OF_REACH && !is_equality {
            return Vec::new();
        }
        let slack = program.add_variable(ELASTIC_COST);
        program.add(Condition::on(slack, 1.0, 0.0));
        let side = |sign: &f64| {
            let value = sign * distance.clamp(-OUT_OF_REACH, OUT_OF_REACH);
            let mut condition = Condition::new(value, (&slope * (sign / unit)).as_slice(), false);
            condition.terms.push((slack, 1.0));
            (program.add(condition), sign / unit)
        };
        [1.0, -1.0][..if is_equality { 2 } else { 1 }].iter().map(side).collect()
    }
}
