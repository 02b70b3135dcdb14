//! The known points as they are seen from one of them, in units of a radius.

use super::parameters::*;
use super::points::{Point, Points};
use super::regression::{self, Model};
use crate::oracle::Limits;
use nalgebra::{DMatrix, DVector};

pub struct Frame<'a> {
    pub centre: Point<'a>,
    radius: f64,
    /// The coordinates that may move, each with the length of a radius along it.
    axes: Vec<(usize, f64)>,
    limits: &'a Limits,
    /// Those that share the centre's other coordinates, with their offsets, the nearest first.
    near: Vec<(DVector<f64>, Point<'a>)>,
}

impl<'a> Frame<'a> {
    /// A coordinate of size zero stays. `has_all` also takes the points that differ in such a one.
    pub fn new(
        points: &'a Points,
        centre: usize,
        sizes: &[f64],
        radius: f64,
        limits: &'a Limits,
        has_all: bool,
    ) -> Self {
        let centre = points.get(centre);
        let axes = sizes.iter().map(|size| size * radius).enumerate().filter(|axis| axis.1 > 0.0).collect();
        let mut frame = Self { centre, radius, axes, limits, near: Vec::new() };
        let is_alike =
            |point: &Point| (0..sizes.len()).all(|index| sizes[index] > 0.0 || point.x[index] == centre.x[index]);
        let alike = points.iter().filter(|point| has_all || is_alike(point));
        frame.near = alike.map(|point| (frame.offset(point.x), point)).collect();
        frame.near.sort_by(|a, b| a.0.norm_squared().total_cmp(&b.0.norm_squared()));
        frame
    }

    pub fn len(&self) -> usize {
        self.axes.len()
    }

    pub fn offset(&self, x: &[f64]) -> DVector<f64> {
        DVector::from_iterator(
            self.len(),
            self.axes.iter().map(|&(index, length)| (x[index] - self.centre.x[index]) / length),
        )
    }

    /// Cut back to the bounds.
    pub fn x_at(&self, offset: &DVector<f64>) -> Vec<f64> {
        let mut x = self.centre.x.to_vec();
        self.axes.iter().zip(offset).for_each(|(&(index, length), entry)| x[index] += length * entry);
        self.limits.clip(&mut x);
        x
    }

    pub fn within_bounds(&self, offset: &DVector<f64>) -> DVector<f64> {
        self.offset(&self.x_at(offset))
    }

    /// Of each entry of an offset.
    pub fn limits(&self) -> Vec<[f64; 2]> {
        let of_axis = |&(index, length): &(usize, f64)| {
            self.limits.of(index).map(|limit| (limit - self.centre.x[index]) / length)
        };
        self.axes.iter().map(of_axis).collect()
    }

    pub fn valid(&self) -> impl Iterator<Item = &(DVector<f64>, Point<'a>)> + Clone {
        self.near.iter().filter(|(_, point)| point.is_valid())
    }

    /// Whether a point within this distance has been tried.
    pub fn has_tried(&self, offset: &DVector<f64>, distance: f64) -> bool {
        self.near.iter().any(|(known, _)| known.metric_distance(offset) <= distance)
    }

    pub fn has_failed_at(&self, offset: &DVector<f64>) -> bool {
        self.near.iter().any(|(known, point)| !point.is_valid() && known.metric_distance(offset) <= SAME_POINT)
    }

    fn nearest(&self) -> (DMatrix<f64>, Vec<Point<'a>>) {
        let nearest: Vec<_> = self.valid().take(POINTS_PER_COORDINATE * self.len() + EXTRA_POINTS).collect();
        let offsets = DMatrix::from_fn(nearest.len(), self.len(), |row, column| nearest[row].0[column]);
        (offsets, nearest.into_iter().map(|(_, point)| *point).collect())
    }

    /// Of Ψ, and then of each constraint.
    pub fn models(&self) -> Option<Vec<Model>> {
        let (offsets, points) = self.nearest();
        let entry =
            |point: &Point, column: usize| column.checked_sub(1).map_or(point.value, |index| point.constraints[index]);
        let change = |row: usize, column: usize| entry(&points[row], column) - entry(&self.centre, column);
        let changes = DMatrix::from_fn(points.len(), 1 + self.centre.constraints.len(), change);
        let mut models = regression::fit(&offsets, &changes, self.radius)?;
        models.iter_mut().enumerate().for_each(|(column, model)| model.value += entry(&self.centre, column));
        Some(models)
    }

    pub fn missing_directions(&self) -> Vec<DVector<f64>> {
        regression::missing_directions(&self.nearest().0)
    }

    /// One radius each way along each axis.
    pub fn axis_offsets(&self) -> impl Iterator<Item = DVector<f64>> {
        let n = self.len();
        (0..2 * n)
            .map(move |side| DVector::from_fn(n, |row, _| if row == side / 2 { [1.0, -1.0][side % 2] } else { 0.0 }))
    }
}
