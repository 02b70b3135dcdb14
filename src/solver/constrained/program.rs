//! Minimises ½ tᵀPt + qᵀt under linear constraints, with Clarabel's interior-point method.
//!
//! That method copes with a singular P and with linearly dependent constraints. They are called *conditions* here, to
//! tell them from the problem's own.

use crate::solver::constrained::parameters::*;
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use nalgebra::DMatrix;

/// The condition `value + Σ factor · t[index] ≥ 0`, or `= 0` if it is an equality.
#[derive(Clone, Debug)]
pub struct Condition {
    pub value: f64,
    pub terms: Vec<(usize, f64)>,
    pub is_equality: bool,
}

impl Condition {
    pub fn new(value: f64, slope: &[f64], is_equality: bool) -> Self {
        Self { value, terms: slope.iter().copied().enumerate().filter(|term| term.1 != 0.0).collect(), is_equality }
    }

    /// `value + factor · t[index] ≥ 0`.
    pub fn on(index: usize, factor: f64, value: f64) -> Self {
        Self { value, terms: vec![(index, factor)], is_equality: false }
    }

    pub fn at(&self, point: &[f64]) -> f64 {
        self.value + self.terms.iter().map(|&(index, factor)| factor * point[index]).sum::<f64>()
    }
}

#[derive(Clone)]
pub struct QuadraticProgram {
    /// The leading block of P. The objective is linear in any later variables.
    pub curvature: DMatrix<f64>,
    pub slope: Vec<f64>,
    pub conditions: Vec<Condition>,
}

#[derive(Clone)]
pub struct Solution {
    pub point: Vec<f64>,
    pub value: f64,
    /// The Lagrange multiplier of each condition.
    pub multipliers: Vec<f64>,
}

/// Builds a matrix from each column's (row, entry) pairs, which must be sorted by row.
fn sparse(rows: usize, columns: Vec<Vec<(usize, f64)>>) -> CscMatrix<f64> {
    let ends = columns.iter().scan(0, |end, column| Some(*end + column.len()).inspect(|next| *end = *next));
    let starts = [0].into_iter().chain(ends).collect();
    let (numbers, entries) = columns.iter().flatten().copied().unzip();
    CscMatrix::new(rows, columns.len(), starts, numbers, entries)
}

impl QuadraticProgram {
    /// Adds a variable with this cost, and returns its index.
    pub fn add_variable(&mut self, slope: f64) -> usize {
        self.slope.push(slope);
        self.slope.len() - 1
    }

    /// Returns the new condition's index.
    pub fn add(&mut self, condition: Condition) -> usize {
        self.conditions.push(condition);
        self.conditions.len() - 1
    }

    /// `None` if the program is infeasible or the method fails.
    pub fn solve(&self) -> Option<Solution> {
        self.solve_in_ball(0)
    }

    /// Likewise, with the first `len` variables kept in the unit ball.
    pub fn solve_in_ball(&self, len: usize) -> Option<Solution> {
        let mut order: Vec<usize> = (0..self.conditions.len()).collect();
        order.sort_by_key(|&number| !self.conditions[number].is_equality);
        let equalities = self.conditions.iter().filter(|condition| condition.is_equality).count();
        let mut columns = vec![Vec::new(); self.slope.len()];
        for (row, &number) in order.iter().enumerate() {
            self.conditions[number].terms.iter().for_each(|&(index, factor)| columns[index].push((row, -factor)));
        }
        let mut values: Vec<f64> = order.iter().map(|&number| self.conditions[number].value).collect();
        let mut cones =
            vec![SupportedConeT::ZeroConeT(equalities), SupportedConeT::NonnegativeConeT(order.len() - equalities)];
        if len > 0 {
            cones.push(SupportedConeT::SecondOrderConeT(1 + len));
            values.push(1.0);
            for column in &mut columns[..len] {
                column.push((values.len(), -1.0));
                values.push(0.0);
            }
        }
        let upper = |column: usize| {
            let rows = if column < self.curvature.ncols() { 0..column + 1 } else { 0..0 };
            rows.map(|row| (row, self.curvature[(row, column)])).filter(|entry| entry.1 != 0.0).collect()
        };
        let curvature = sparse(self.slope.len(), (0..self.slope.len()).map(upper).collect());
        let settings = DefaultSettings {
            verbose: false,
            max_iter: 50,
            equilibrate_enable: false,
            presolve_enable: false,
            tol_gap_abs: QP_TOLERANCE,
            tol_gap_rel: QP_TOLERANCE,
            tol_feas: QP_TOLERANCE,
            reduced_tol_gap_abs: QP_REDUCED_TOLERANCE,
            reduced_tol_gap_rel: QP_REDUCED_TOLERANCE,
            reduced_tol_feas: QP_REDUCED_TOLERANCE,
            ..DefaultSettings::default()
        };
        let conditions = sparse(values.len(), columns);
        let mut solver = DefaultSolver::new(&curvature, &self.slope, &conditions, &values, &cones, settings).ok()?;
        solver.solve();
        let found = solver.solution;
        let mut multipliers = vec![0.0; order.len()];
        order.iter().zip(&found.z).for_each(|(&number, &multiplier)| multipliers[number] = multiplier);
        let is_solved = matches!(found.status, SolverStatus::Solved | SolverStatus::AlmostSolved);
        is_solved.then_some(Solution { point: found.x, value: found.obj_val, multipliers })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vector::distance;

    fn nearest_to_the_origin(conditions: Vec<Condition>) -> Option<Solution> {
        QuadraticProgram { curvature: DMatrix::identity(2, 2), slope: vec![0.0; 2], conditions }.solve()
    }

    #[test]
    fn multipliers_keep_the_order_of_the_conditions() {
        let conditions = vec![Condition::on(0, 1.0, -3.0), Condition::new(-4.0, &[1.0, 1.0], true)];
        let found = nearest_to_the_origin(conditions).unwrap();
        assert!(distance(&found.point, &[3.0, 1.0]) + distance(&found.multipliers, &[2.0, 1.0]) < 1e-8);
    }

    #[test]
    fn conditions_that_contradict_each_other_have_no_solution() {
        assert!(nearest_to_the_origin(vec![Condition::on(0, 1.0, -1.0), Condition::on(0, -1.0, 0.0)]).is_none());
    }
}
