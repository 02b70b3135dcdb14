//! The SQP subproblem: the step that minimises the quadratic model within the trust region, in the ∞-norm.
//!
//! A first program finds the active set and its multipliers. If an active constraint is nonlinear, a second one uses
//! the Hessian of the Lagrangian. Negative curvature is removed from both, and reported.

use super::linearised::{Row, projector};
use super::program::{Condition, QuadraticProgram, Solution};
use super::quadratic::Quadratic;
use super::stationarity::{Stationarity, best_piece};
use crate::solver::constrained::parameters::*;
use crate::vector::{dot, largest_magnitude};
use nalgebra::{DMatrix, DVector};

/// Sets the negative eigenvalues to zero. Also returns the least one times its eigenvector, unless that is negligible.
fn convex_part(curvature: &DMatrix<f64>, negligible: f64) -> (DMatrix<f64>, Option<Vec<f64>>) {
    if curvature.iter().all(|&entry| entry == 0.0) {
        return (curvature.clone(), None);
    }
    let mut eigen = curvature.clone().symmetric_eigen();
    let (number, least) = eigen.eigenvalues.argmin();
    let negative_curvature =
        (least < -negligible).then(|| eigen.eigenvectors.column(number).iter().map(|part| least * part).collect());
    eigen.eigenvalues.apply(|value| *value = value.max(0.0));
    (eigen.recompose(), negative_curvature)
}

pub struct Subproblem {
    pub objective: Quadratic,
    pub rows: Vec<Row>,
    /// The least and the greatest step along each coordinate.
    pub room: Vec<[f64; 2]>,
    /// The inner problem's optimality conditions, if this is a step of the outer level.
    pub stationarity: Option<Stationarity>,
    /// A predicted decrease of less than this over one size counts as zero.
    pub tolerance: f64,
}

pub struct Proposal {
    pub step: Vec<f64>,
    /// The predicted decrease −gᵀs − ½sᵀHs, and its term ½sᵀHs.
    pub predicted_decrease: f64,
    pub curvature_term: f64,
    /// The violation of the linearised constraints. If it is positive, the step only seeks feasibility.
    pub violation: f64,
    /// The Lagrange multiplier of each row, in the objective's units.
    pub multipliers: Vec<f64>,
    /// The direction from [`convex_part`], in the null space of the active constraints.
    pub negative_curvature: Option<Vec<f64>>,
}

/// The trust-region radius, and any changes to the subproblem.
#[derive(Clone, Copy)]
pub struct StepRequest<'a> {
    pub radius: f64,
    /// Added to the rows' values, for a second-order correction. May be empty.
    pub shifts: &'a [f64],
    /// Added to the objective's gradient, to leave a saddle. May be empty.
    pub tilt: &'a [f64],
}

/// A solved program, with the indices of the conditions for the subproblem's own rows and for the inner ones.
struct SolvedProgram {
    program: QuadraticProgram,
    solution: Solution,
    numbers: [Vec<Option<usize>>; 2],
}

impl Subproblem {
    pub fn is_finite(&self) -> bool {
        let inner = self.stationarity.iter().all(|inner| {
            inner.rows.iter().all(Row::is_finite)
                && inner.curvature.iter().chain(&inner.slope).all(|number| number.is_finite())
        });
        inner && self.objective.is_finite() && self.rows.iter().all(Row::is_finite)
    }

    pub fn violation(&self, values: &[f64]) -> f64 {
        self.rows.iter().zip(values).map(|(row, &value)| row.violation(value)).sum()
    }

    /// `is_elastic` gives the rows slack variables, whose sum is penalised. `is_relaxed` drops the inner stationarity.
    fn solve(
        &self,
        request: StepRequest,
        objective: &QuadraticProgram,
        is_elastic: bool,
        is_relaxed: bool,
    ) -> Option<SolvedProgram> {
        let mut program = objective.clone();
        for (axis, [below, above]) in
            self.room.iter().map(|room| room.map(|length| (length / request.radius).clamp(-1.0, 1.0))).enumerate()
        {
            program.add(Condition { is_equality: below == above, ..Condition::on(axis, 1.0, -below) });
            program.add(Condition::on(axis, -1.0, if below == above { 1.0 } else { above }));
        }
        let mut number = |(index, row): (usize, &Row)| {
            let mut condition = row.condition(request.radius, request.shifts.get(index).copied().unwrap_or(0.0))?;
            for &sign in [1.0, -1.0].iter().take(usize::from(is_elastic) << usize::from(row.is_equality)) {
                let slack = program.add_variable(1.0);
                program.add(Condition::on(slack, 1.0, 0.0));
                condition.terms.push((slack, sign));
            }
            // Limiting the value of a distant row keeps the program well scaled.
            condition.value = condition.value.clamp(-1e3, 1e3);
            Some(program.add(condition))
        };
        let own: Vec<Option<usize>> = self.rows.iter().enumerate().map(&mut number).collect();
        let (inner, choices) = self
            .stationarity
            .as_ref()
            .map(|inner| inner.add_to(&mut program, request.radius, is_relaxed))
            .unwrap_or_default();
        let (solution, program) =
            best_piece(&program, &choices, |number| program.conditions[number].value * request.radius < 1e-7)?;
        Some(SolvedProgram { program, solution, numbers: [own, inner] })
    }

    pub fn propose(&self, request: StepRequest) -> Option<Proposal> {
        let (len, radius) = (self.room.len(), request.radius);
        let slope: Vec<f64> =
            (0..len).map(|axis| self.objective.slope[axis] + request.tilt.get(axis).unwrap_or(&0.0)).collect();
        let negligible = NEGLIGIBLE_FRACTION * self.objective.magnitude() + self.tolerance;
        let hessian = self.objective.hessian();
        let (mut curvature, mut negative_curvature) = convex_part(&hessian, negligible);
        // The objective's change within the trust region, by which the program is scaled.
        let unit = Some(radius * (largest_magnitude(&slope) + radius * hessian.amax())).filter(|unit| unit.is_normal());
        let scaled = |curvature: &DMatrix<f64>| {
            unit.map_or(DMatrix::identity(len, len), |unit| {
                curvature * (radius * radius / unit) + DMatrix::identity(len, len) * REGULARISATION
            })
        };
        let per_size = unit.map_or(0.0, |unit| unit / radius);
        let objective = QuadraticProgram {
            curvature: scaled(&curvature),
            slope: slope.iter().map(|slope| unit.map_or(0.0, |_| slope / per_size)).collect(),
            conditions: Vec::new(),
        };

        let Some(mut solved) = self.solve(request, &objective, false, false) else {
            return self.propose_fallback(request, &objective);
        };
        let multipliers = |solution: &Solution, numbers: &[Option<usize>]| -> Vec<f64> {
            numbers.iter().map(|number| number.map_or(0.0, |number| per_size * solution.multipliers[number])).collect()
        };
        let rows = || self.rows.iter().chain(self.stationarity.iter().flat_map(|inner| &inner.rows));
        let active = rows()
            .zip(multipliers(&solved.solution, &solved.numbers.concat()))
            .filter(|pair| pair.1.abs() > negligible);
        let curvatures: Vec<DMatrix<f64>> =
            active.filter_map(|(row, multiplier)| Some(multiplier * row.hessian()?)).collect();
        if negative_curvature.is_some() || !curvatures.is_empty() {
            let lagrangian = curvatures.into_iter().fold(hessian.clone(), |sum, entry| sum - entry);
            (curvature, negative_curvature) = convex_part(&lagrangian, negligible);
            if negative_curvature.is_some() {
                let along = projector(&self.normals(&solved, radius), len);
                (curvature, negative_curvature) = convex_part(&(&along * lagrangian * &along), negligible);
            }
            solved.program.curvature = scaled(&curvature);
            solved.solution = solved.program.solve().unwrap_or(solved.solution);
        }
        let step = DVector::from_column_slice(&solved.solution.point[..len]) * radius;
        // The tolerances of a program are relative, so huge multipliers can pass a step that has left the trust region.
        if step.amax() > 1.01 * radius {
            return None;
        }
        let curvature_term = 0.5 * step.dot(&(curvature * &step));
        let predicted_decrease = -dot(&slope, step.as_slice()) - curvature_term;
        Some(Proposal {
            step: step.data.into(),
            predicted_decrease,
            curvature_term,
            violation: 0.0,
            multipliers: multipliers(&solved.solution, &solved.numbers[0]),
            negative_curvature,
        })
    }

    /// The normals of the active constraints and bounds.
    fn normals(&self, SolvedProgram { program, solution, numbers }: &SolvedProgram, radius: f64) -> Vec<Vec<f64>> {
        let is_binding = |number: Option<usize>| {
            number.is_some_and(|number| {
                program.conditions[number].is_equality || solution.multipliers[number] > 100.0 * NEGLIGIBLE_FRACTION
            })
        };
        let is_bound = |axis: &usize| {
            (0..2).any(|side| self.room[*axis][side].abs() < radius && is_binding(Some(2 * axis + side)))
        };
        let unit = |axis: usize| (0..self.room.len()).map(|other| f64::from(other == axis)).collect();
        let rows = self
            .rows
            .iter()
            .zip(&numbers[0])
            .filter(|(_, number)| is_binding(**number))
            .map(|(row, _)| row.slope.clone());
        let inner = self.stationarity.iter().flat_map(|inner| inner.normals(|row| is_binding(numbers[1][row])));
        (0..self.room.len()).filter(is_bound).map(unit).chain(rows).chain(inner).collect()
    }

    /// The fallback for an infeasible subproblem: a step that reduces the violation if there is any. If the inner
    /// optimality conditions cannot be met, only the inner constraints are kept.
    fn propose_fallback(&self, request: StepRequest, objective: &QuadraticProgram) -> Option<Proposal> {
        let len = self.room.len();
        let nearest = QuadraticProgram {
            curvature: DMatrix::identity(len, len) * 1e-3,
            slope: vec![0.0; len],
            conditions: Vec::new(),
        };
        let is_broken = self.rows.iter().any(|row| row.violation(row.fit.value) > 0.0);
        let attempt =
            |is_relaxed| self.solve(request, if is_broken { &nearest } else { objective }, is_broken, is_relaxed);
        let solved = is_broken
            .then(|| attempt(false))
            .flatten()
            .or_else(|| self.stationarity.as_ref().and_then(|_| attempt(true)))?;
        let step: Vec<f64> = solved.solution.point[..len].iter().map(|part| request.radius * part).collect();
        let violation =
            self.rows.iter().map(|row| row.violation(row.fit.value + dot(&row.fit.slope, &step))).sum::<f64>();
        let predicted_decrease = self.objective.value - self.objective.moved(&step).value;
        let violation = if is_broken { violation.max(f64::MIN_POSITIVE) } else { 0.0 };
        Some(Proposal {
            step,
            predicted_decrease,
            curvature_term: 0.0,
            violation,
            multipliers: vec![0.0; self.rows.len()],
            negative_curvature: None,
        })
    }
}
