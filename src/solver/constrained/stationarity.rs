//! The inner problem's linearised Karush–Kuhn–Tucker conditions, as constraints on an outer step.
//!
//! ∇_z g + H s = Σ νᵢ ∇_z cᵢ, where each νᵢ ≥ 0 is zero unless its constraint is active. Each active set gives one
//! smooth *piece* of z*(x), and branch and bound finds the best piece (Bard and Moore, 1990).

use super::linearised::{Row, projector};
use super::program::{Condition, QuadraticProgram, Solution};
use crate::solver::constrained::parameters::*;
use nalgebra::DMatrix;

pub struct Stationarity {
    /// ∇_z g, and the z rows of the inner Lagrangian's Hessian. Both are divided by g's magnitude in z.
    pub slope: Vec<f64>,
    pub curvature: DMatrix<f64>,
    /// The inner constraints and the bounds of z.
    pub rows: Vec<Row>,
}

/// A complementarity pair: the indices of the conditions cᵢ ≥ 0 and νᵢ ≥ 0, of which one must be an equality.
pub type ComplementarityPair = [usize; 2];

impl Stationarity {
    /// Adds its conditions on step / radius, or with `is_relaxed` only those of feasibility. Returns the index of each
    /// row's condition, and the complementarity pairs.
    pub fn add_to(
        &self,
        program: &mut QuadraticProgram,
        radius: f64,
        is_relaxed: bool,
    ) -> (Vec<Option<usize>>, Vec<ComplementarityPair>) {
        let equation = |(axis, slope): (usize, &f64)| {
            Condition::new(
                *slope,
                &self.curvature.row(axis).iter().map(|entry| radius * entry).collect::<Vec<_>>(),
                true,
            )
        };
        let mut equations: Vec<Condition> = self.slope.iter().enumerate().map(equation).collect();
        let (mut indices, mut choices) = (Vec::new(), Vec::new());
        for row in &self.rows {
            let index = row.condition(radius, 0.0).map(|condition| program.add(condition));
            indices.push(index);
            let in_z = &row.slope[..self.slope.len()];
            let Some(index) = index.filter(|_| !is_relaxed && in_z.iter().any(|&slope| slope != 0.0)) else { continue };
            let multiplier = program.add_variable(0.0);
            let entries = equations.iter_mut().zip(in_z).filter(|entry| *entry.1 != 0.0);
            entries.for_each(|(equation, slope)| equation.terms.push((multiplier, -slope)));
            if !row.is_equality {
                choices.push([index, program.add(Condition::on(multiplier, 1.0, 0.0))]);
            }
        }
        program.conditions.extend(equations.into_iter().filter(|equation| !is_relaxed && !equation.terms.is_empty()));
        (indices, choices)
    }

    /// The normals to which a step must be orthogonal on the piece whose active rows `is_met` selects.
    pub fn normals(&self, is_met: impl Fn(usize) -> bool) -> Vec<Vec<f64>> {
        let p = self.slope.len();
        let met: Vec<&Row> =
            self.rows.iter().enumerate().filter(|(index, _)| is_met(*index)).map(|row| row.1).collect();
        let free = projector(&met.iter().map(|row| row.slope[..p].to_vec()).collect::<Vec<_>>(), p) * &self.curvature;
        met.iter()
            .map(|row| row.slope.clone())
            .chain(free.row_iter().map(|row| row.iter().copied().collect()))
            .collect()
    }
}

fn on_piece(program: &QuadraticProgram, equalities: &[usize]) -> QuadraticProgram {
    let mut piece = program.clone();
    equalities.iter().for_each(|&index| piece.conditions[index].is_equality = true);
    piece
}

/// The best solution that branch and bound finds for the complementarity pairs, and the program of its piece.
pub fn best_piece(
    program: &QuadraticProgram,
    choices: &[ComplementarityPair],
    is_met_now: impl Fn(usize) -> bool,
) -> Option<(Solution, QuadraticProgram)> {
    let mut best: Option<(Solution, Vec<usize>)> = None;
    // The present piece is tried first, since its value prunes most others.
    let present = choices.iter().map(|choice| choice[usize::from(!is_met_now(choice[0]))]).collect();
    let mut open: Vec<(Vec<usize>, f64)> = vec![(Vec::new(), f64::NEG_INFINITY), (present, f64::NEG_INFINITY)];
    let mut programs_left =
        if choices.is_empty() { 1 } else { MAX_BRANCHES + MAX_BRANCHES_PER_CONSTRAINT * choices.len() };
    while let Some((equalities, bound)) = open.pop().filter(|_| programs_left > 0) {
        let is_promising = |value: f64| best.as_ref().is_none_or(|best| value < best.0.value - 1e-9);
        if !is_promising(bound) {
            continue;
        }
        programs_left -= 1;
        let Some(solution) = on_piece(program, &equalities).solve().filter(|solution| is_promising(solution.value))
        else {
            continue;
        };
        let sides = |choice: &ComplementarityPair| choice.map(|index| program.conditions[index].at(&solution.point));
        let nearer = |choice: &ComplementarityPair| usize::from(sides(choice)[1] < sides(choice)[0]);
        let undecided = choices.iter().filter(|choice| !choice.iter().any(|index| equalities.contains(index)));
        let gap = |choice: &&ComplementarityPair| sides(choice)[nearer(choice)];
        match undecided
            .filter(|choice| gap(choice) > COMPLEMENTARITY_TOLERANCE)
            .max_by(|a, b| gap(a).total_cmp(&gap(b)))
        {
            Some(choice) => {
                let branch = |side: usize| ([&equalities[..], &[choice[side]]].concat(), solution.value);
                open.extend([branch(1 - nearer(choice)), branch(nearer(choice))]);
            }
            None => {
                let piece = choices.iter().map(|choice| choice[nearer(choice)]).collect();
                best = Some((solution, piece));
            }
        }
    }
    best.map(|(solution, piece)| (solution, on_piece(program, &piece)))
}
