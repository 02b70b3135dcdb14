//! Tests a kink by gradient sampling (Burke, Lewis and Overton), with each sample where the last ones promise a way down.
//!
//! The point is stationary if no direction goes down by all the slopes round it. Any such direction is tried, and either Ψ
//! falls along it, or the slope there rules it out.

use super::Certifier;
use crate::error::Result;
use crate::random::Seed;
use crate::solver::constrained::{Condition, QuadraticProgram};
use crate::solver::reduced::parameters::*;
use crate::solver::reduced::points::Point;
use nalgebra::{DMatrix, DVector};

impl Certifier<'_> {
    /// False also where the slopes cannot be trusted, as in noise or at a jump.
    pub(super) fn is_stationary_kink(&mut self, mut direction: DVector<f64>) -> Result<bool> {
        let (n, mut samples) = (direction.len(), Vec::new());
        for round in 0..SAMPLES_PER_COORDINATE * (n + 1) {
            // The direction itself lies on a kink, where differences would mix the slopes of both sides.
            let aside = DVector::from_vec(Seed::new(round as u64).named("sample").gaussian(n)).normalize();
            let Some(slopes) = self.slopes(&(&direction + aside * SAMPLE_SCATTER))? else { return Ok(false) };
            samples.push(slopes);
            let Some(way_down) = self.way_down(&samples) else { return Ok(true) };
            if self.follow(&way_down)? {
                self.has_valley = true;
                return Ok(!self.is_beaten());
            }
            direction = way_down;
        }
        Ok(false)
    }

    /// A column for Ψ and one for each constraint. `None` if the plane that they give misses the point in question.
    fn slopes(&mut self, offset: &DVector<f64>) -> Result<Option<DMatrix<f64>>> {
        if self.noise().is_some() {
            return Ok(None);
        }
        let frame = self.frame();
        let (offset, limits) = (frame.within_bounds(offset), frame.limits());
        let step = |axis: usize| if offset[axis] + SLOPE_STEP <= limits[axis][1] { SLOPE_STEP } else { -SLOPE_STEP };
        let moved = |axis: usize| {
            DVector::from_fn(offset.len(), |row, _| offset[row] + if row == axis { step(axis) } else { 0.0 })
        };
        let xs: Vec<_> =
            [offset.clone()].into_iter().chain((0..offset.len()).map(moved)).map(|at| frame.x_at(&at)).collect();
        let first = self.solve(&xs)?;
        let (base, all) = (self.points.get(first), |point: Point| [&[point.value], point.constraints].concat());
        let slope = |axis: usize, column: usize| {
            (all(self.points.get(first + 1 + axis))[column] - all(base)[column]) / step(axis)
        };
        let slopes = DMatrix::from_fn(offset.len(), 1 + base.constraints.len(), slope);
        let miss = base.value - slopes.column(0).dot(&offset) - self.value();
        let is_sound = slopes.iter().all(|slope| slope.is_finite())
            && miss.abs() <= self.change_on_line.min(slopes.column(0).norm()) + self.error();
        Ok(is_sound.then_some(slopes))
    }

    /// The direction whose worst slope is steepest, within the bounds and the constraints. `None` if that is next to level.
    fn way_down(&self, samples: &[DMatrix<f64>]) -> Option<DVector<f64>> {
        let n = samples[0].nrows();
        let scale = samples.iter().map(|slopes| slopes.column(0).norm()).fold(f64::MIN_POSITIVE, f64::max);
        let mut program =
            QuadraticProgram { curvature: DMatrix::zeros(n, n), slope: vec![0.0; n], conditions: Vec::new() };
        let worst = program.add_variable(1.0);
        for slopes in samples {
            let mut condition = Condition::new(0.0, (slopes.column(0) / -scale).as_slice(), false);
            condition.terms.push((worst, 1.0));
            program.add(condition);
            for (index, &value) in self.points.get(0).constraints.iter().enumerate() {
                let (slope, is_equality) = (slopes.column(1 + index), self.points.is_equality[index]);
                let is_active = slope.norm() > 0.0 && value < slope.norm() && (!is_equality || slopes == &samples[0]);
                program
                    .conditions
                    .extend(is_active.then(|| Condition::new(0.0, slope.normalize().as_slice(), is_equality)));
            }
        }
        for (axis, [least, most]) in self.frame().limits().into_iter().enumerate() {
            program.conditions.extend((least > -1.0).then(|| Condition::on(axis, 1.0, 0.0)));
            program.conditions.extend((most < 1.0).then(|| Condition::on(axis, -1.0, 0.0)));
        }
        let solution = program.solve_in_ball(n).filter(|solution| solution.value < -PLATEAU_TOLERANCE)?;
        Some(DVector::from_column_slice(&solution.point[..n]))
    }

    /// Doubles the step for as long as Ψ falls. Returns whether it has clearly fallen.
    fn follow(&mut self, direction: &DVector<f64>) -> Result<bool> {
        let (mut length, mut lowest) = (1.0, self.value());
        while length * self.poll <= 1.0 {
            let index = self.solve(&[self.frame().x_at(&(direction * length))])?;
            if !self.is_feasible(index) || self.points.get(index).value >= lowest {
                break;
            }
            (length, lowest) = (2.0 * length, self.points.get(index).value);
        }
        Ok(lowest < self.value() - self.error())
    }
}
