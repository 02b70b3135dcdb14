//! Constraints to first order, as the quadratic programs take them.

use super::parameters::*;
use super::program::Condition;
use super::quadratic::Quadratic;
use crate::vector::{distance, dot, norm};
use nalgebra::{DMatrix, DVector};

/// A linearised constraint, scaled to a magnitude of about 1 in coordinates that are divided by their sizes.
#[derive(Clone)]
pub struct Row {
    pub value: f64,
    pub slope: Vec<f64>,
    pub is_equality: bool,
    /// Whether it is the negation of an earlier inequality, which has become an equality in place of both.
    is_repeat: bool,
    /// What the constraint has been multiplied by.
    pub weight: f64,
    pub fit: Quadratic,
}

impl Row {
    /// `scale` is how much the constraint changes elsewhere, since here it may be flat.
    pub fn new(fit: Quadratic, is_equality: bool, scale: f64) -> Self {
        let weight = Some(fit.magnitude() + 0.01 * scale).filter(|size| size.is_normal()).map_or(1.0, f64::recip);
        let slope = fit.slope.iter().map(|slope| weight * slope).collect();
        Self { value: weight * fit.value, slope, is_equality, is_repeat: false, weight, fit }
    }

    /// Joins each pair of opposite inequalities into an equality, since an interior-point method needs an interior.
    pub fn paired(mut rows: Vec<Self>) -> Vec<Self> {
        for later in 0..rows.len() {
            let negated: Vec<f64> = rows[later].slope.iter().map(|slope| -slope).collect();
            let is_twin = |row: &Self| {
                !row.is_equality
                    && (row.value + rows[later].value).abs() < FEASIBILITY_TOLERANCE
                    && distance(&row.slope, &negated) < 1e-7 * norm(&negated)
            };
            if let Some(first) = rows[..later].iter().position(is_twin).filter(|_| !rows[later].is_equality) {
                (rows[first].is_equality, rows[later].is_repeat) = (true, true);
            }
        }
        rows
    }

    /// The scaled violation beyond the tolerance, if the constraint has this value.
    pub fn violation(&self, value: f64) -> f64 {
        let broken = if self.is_equality { value.abs() } else { -value };
        if self.is_repeat {
            0.0
        } else {
            (self.weight * broken - FEASIBILITY_TOLERANCE - 4.0 * self.weight * self.fit.error).max(0.0)
        }
    }

    /// The condition on step / radius. `None` if the constraint cannot become active within the trust region.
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

    /// A scaled value of the constraint after a step, minus the linear prediction.
    pub fn linearisation_error(&self, step: &[f64], value: f64) -> f64 {
        self.weight * value - self.value - dot(&self.slope, step)
    }

    pub fn is_finite(&self) -> bool {
        self.fit.is_finite()
    }
}

/// The orthogonal projector onto the null space of these normals.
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
