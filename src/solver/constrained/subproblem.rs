//! The step that is best on the fits, within a radius.
//!
//! A first program finds the constraints that hold it and their multipliers. If those curve, a second one has the
//! Lagrangian's curvature along them. Curvature downwards is dropped from both, and reported.

use super::program::{Condition, QuadraticProgram, Solution};
use super::quadratic::Quadratic;
use super::stationarity::{Stationarity, best_piece};
use crate::solver::constrained::parameters::*;
use crate::vector::{distance, dot, largest_magnitude, norm};
use nalgebra::{DMatrix, DVector};

/// A constraint to first order, in sizes.
#[derive(Clone)]
pub struct Row {
    pub value: f64,
    pub slope: Vec<f64>,
    pub is_equality: bool,
    /// It only turns an earlier inequality round, which has become an equality.
    is_repeat: bool,
    /// What the constraint has been multiplied by.
    pub weight: f64,
    fit: Quadratic,
}

impl Row {
    /// `scale` is how much the constraint changes elsewhere, since here it may be flat.
    pub fn new(fit: Quadratic, is_equality: bool, scale: f64) -> Self {
        let weight = Some(fit.magnitude() + 0.01 * scale).filter(|size| size.is_normal()).map_or(1.0, f64::recip);
        let slope = fit.slope.iter().map(|slope| weight * slope).collect();
        Self { value: weight * fit.value, slope, is_equality, is_repeat: false, weight, fit }
    }

    /// Joins each pair of inequalities that is an equality, which an interior-point method could not enter.
    pub fn paired(mut rows: Vec<Self>) -> Vec<Self> {
        for later in 0..rows.len() {
            let turned: Vec<f64> = rows[later].slope.iter().map(|slope| -slope).collect();
            let is_twin = |row: &Self| {
                !row.is_equality
                    && (row.value + rows[later].value).abs() < FEASIBILITY_TOLERANCE
                    && distance(&row.slope, &turned) < 1e-7 * norm(&turned)
            };
            if let Some(first) = rows[..later].iter().position(is_twin).filter(|_| !rows[later].is_equality) {
                (rows[first].is_equality, rows[later].is_repeat) = (true, true);
            }
        }
        rows
    }

    /// In sizes, for this value of the constraint.
    pub fn violation(&self, value: f64) -> f64 {
        let broken = if self.is_equality { value.abs() } else { -value };
        if self.is_repeat {
            0.0
        } else {
            (self.weight * broken - FEASIBILITY_TOLERANCE - 4.0 * self.weight * self.fit.error).max(0.0)
        }
    }

    /// On the step over the radius, unless it is out of reach.
    pub fn condition(&self, radius: f64, shift: f64) -> Option<Condition> {
        let is_met = self.violation(self.fit.value) == 0.0;
        let value = if is_met && (self.is_equality || self.value < 0.0) { 0.0 } else { self.value } + shift;
        let reach = radius * self.slope.iter().map(|slope| slope.abs()).sum::<f64>();
        let binds = !self.is_repeat && if self.is_equality { reach > 0.0 || !is_met } else { value < reach };
        binds.then(|| Condition::new(value / radius, &self.slope, self.is_equality))
    }

    pub fn hessian(&self) -> Option<DMatrix<f64>> {
        (!self.fit.is_linear()).then(|| self.weight * self.fit.hessian())
    }

    /// By how much a value after a step differs from the first order.
    pub fn linearisation_error(&self, step: &[f64], value: f64) -> f64 {
        self.weight * value - self.value - dot(&self.slope, step)
    }

    pub fn is_finite(&self) -> bool {
        self.fit.is_finite()
    }
}

/// Onto the directions that are orthogonal to all of these.
pub fn projector(normals: &[Vec<f64>], len: usize) -> DMatrix<f64> {
    let mut projector = DMatrix::<f64>::identity(len, len);
    for normal in normals {
        let rest = &projector * DVector::from_column_slice(normal);
        if rest.norm() > 1e-6 * norm(normal).max(1e-2) {
            projector -= &rest * rest.transpose() / rest.norm_squared();
        }
    }
    projector
}

/// Without its curvature downwards. With it comes the steepest such direction, times that curvature.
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
    /// At the outer level.
    pub stationarity: Option<Stationarity>,
    /// A smaller gain over one size is none.
    pub tolerance: f64,
}

pub struct Proposal {
    pub step: Vec<f64>,
    /// The decrease of the objective that the fits promise, and the part of it that curvature takes back.
    pub predicted_decrease: f64,
    pub curvature_term: f64,
    /// The violation that they leave. Unless it is zero, the step ignores the objective.
    pub violation: f64,
    /// Of each row, in the objective's units.
    pub multipliers: Vec<f64>,
    /// See [`convex_part`], along the constraints that hold the step.
    pub negative_curvature: Option<Vec<f64>>,
}

/// What a proposal is asked for.
#[derive(Clone, Copy)]
pub struct StepRequest<'a> {
    pub radius: f64,
    /// Added to each row's value, if there are any.
    pub shifts: &'a [f64],
    /// Added to the objective's slope, likewise.
    pub tilt: &'a [f64],
}

/// A program, with the numbers of the rows' conditions and of the inner rows'.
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

    /// With `is_elastic` the rows may be broken, and their violation is the objective.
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
            // A row that is far out of reach is no harder to approach than a nearer one.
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
        // What the objective changes by within the radius.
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
            return self.propose_otherwise(request, &objective);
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

    /// The directions in which the constraints and bounds hold a step.
    fn normals(&self, SolvedProgram { program, solution, numbers }: &SolvedProgram, radius: f64) -> Vec<Vec<f64>> {
        let holds = |number: Option<usize>| {
            number.is_some_and(|number| {
                program.conditions[number].is_equality || solution.multipliers[number] > 100.0 * NEGLIGIBLE_FRACTION
            })
        };
        let is_bound =
            |axis: &usize| (0..2).any(|side| self.room[*axis][side].abs() < radius && holds(Some(2 * axis + side)));
        let unit = |axis: usize| (0..self.room.len()).map(|other| f64::from(other == axis)).collect();
        let rows =
            self.rows.iter().zip(&numbers[0]).filter(|(_, number)| holds(**number)).map(|(row, _)| row.slope.clone());
        let inner = self.stationarity.iter().flat_map(|inner| inner.normals(|row| holds(numbers[1][row])));
        (0..self.room.len()).filter(is_bound).map(unit).chain(rows).chain(inner).collect()
    }

    /// Towards the constraints, if they are out of reach. If g has no multipliers here, it is left out.
    fn propose_otherwise(&self, request: StepRequest, objective: &QuadraticProgram) -> Option<Proposal> {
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
