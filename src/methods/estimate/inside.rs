//! Near a bound, an estimate is taken a few h further in, so that none of its probes lies outside.
//!
//! Cutting the probes short instead would bend the objective, and second differences would see the bend.

use crate::methods::step::LONGEST_DIRECTION;
use crate::oracle::{Bounds, Limits};

pub struct Inside {
    pub anchors: Vec<Vec<f64>>,
    pub x: Vec<f64>,
}

impl Inside {
    pub fn new(bounds: &Bounds, anchors: &[&[f64]], x: &[f64], h: f64) -> Self {
        let margin = LONGEST_DIRECTION * h;
        Self { anchors: moved_in(anchors, &bounds.z, margin), x: moved_in(&[x], &bounds.x, margin).concat() }
    }
}

/// The points move together where they can, since methods take differences between them.
fn moved_in(points: &[&[f64]], limits: &Limits, margin: f64) -> Vec<Vec<f64>> {
    let mut moved: Vec<Vec<f64>> = points.iter().map(|point| point.to_vec()).collect();
    for (index, (min, max)) in limits.min.iter().zip(&limits.max).enumerate() {
        let margin = margin.min((max - min) / 2.0);
        let least = min + margin;
        let greatest = max - margin;
        let up = points.iter().map(|point| least - point[index]).fold(0.0, f64::max);
        let down = points.iter().map(|point| point[index] - greatest).fold(0.0, f64::max);
        for point in &mut moved {
            point[index] = (point[index] + up - down).max(least).min(greatest);
        }
    }
    moved
}
