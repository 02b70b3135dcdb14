//! Random offsets may all have little of a flat direction. But a descent keeps that component and removes the others,
//! so its residual points along it. Both restart tests therefore end with a pair of descents along the longest residual.

use crate::vector::norm;

#[derive(Default)]
pub struct LongestResidual(Vec<f64>);

impl LongestResidual {
    pub fn add(&mut self, residual: Vec<f64>) {
        if norm(&residual) > norm(&self.0) {
            self.0 = residual;
        }
    }

    /// Along it and against it, with entries of about 1. There are none in one dimension, where both have been tried, or
    /// if it is no longer than `least`.
    pub fn directions(&self, least: f64) -> Vec<Vec<f64>> {
        let (len, length) = (self.0.len(), norm(&self.0));
        if len < 2 || length <= least {
            return Vec::new();
        }
        [1.0, -1.0].map(|sign| self.0.iter().map(|entry| sign * entry * (len as f64).sqrt() / length).collect()).into()
    }
}
