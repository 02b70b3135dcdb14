//! How far z and v are behind x, which decides how fast x may go.

use super::average::{Average, blend, inner_product};
use super::parameters::*;
use serde::{Deserialize, Serialize};

/// The squared norm of a noisy direction's mean. An estimate is multiplied by the mean of earlier ones, whose noise is
/// independent of its own and so drops out.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Residual {
    mean: Vec<f64>,
    square: Average,
}

impl Residual {
    /// Exact estimates scatter only if the iterate does, which is an error like any other.
    fn add(&mut self, estimate: &[f64], is_exact: bool, weights: &[f64], blocks: f64, rate: f64) {
        let other = if is_exact { estimate } else { &self.mean };
        self.square.add(blocks * inner_product(estimate, other, weights), rate);
        blend(&mut self.mean, estimate.iter().copied(), (blocks * rate).min(1.0));
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Lag {
    of_z: Residual,
    of_v: Residual,
    /// The squared residual that v would have if it were wrong by its whole length.
    scale: Average,
    is_exact: bool,
}

impl Lag {
    /// `is_exact` if there are neither samples nor noise.
    pub fn new(p: usize, is_exact: bool) -> Self {
        let residual = Residual { mean: vec![0.0; p], square: Average::default() };
        Self { of_z: residual.clone(), of_v: residual, scale: Average::default(), is_exact }
    }

    /// D_z and D_v, of which one block in so many was measured. `weights` are the inverse diagonal.
    pub fn add(&mut self, [d_z, d_v]: [&[f64]; 2], weights: &[f64], blocks: usize, scale: f64, rate: f64) {
        self.of_z.add(d_z, self.is_exact, weights, blocks as f64, rate);
        self.of_v.add(d_v, self.is_exact, weights, blocks as f64, rate);
        self.scale.add(scale, rate);
    }

    /// From 1, when v is right, down to 0. `sensitivity` turns a residual of z into one of v.
    pub fn speed(&self, sensitivity: f64) -> f64 {
        let error = self.of_v.square.value.max(0.0) + sensitivity.powi(2) * self.of_z.square.value.max(0.0);
        let tolerated = TOLERATED_LAG.powi(2) * self.scale.value;
        if error > 0.0 { tolerated / (tolerated + error) } else { 1.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Seed;

    #[test]
    fn a_steady_residual_slows_x_and_noise_of_the_same_size_does_not() {
        let speed = |residual: &dyn Fn(u64) -> Vec<f64>| {
            let mut lag = Lag::new(50, false);
            (0..500).for_each(|step| lag.add([&[0.0; 50], &residual(step)], &[1.0; 50], 1, 10.0, 0.05));
            lag.speed(1.0)
        };
        assert!(speed(&|_| vec![1.0; 50]) < 0.1);
        assert!(speed(&|step| Seed::new(step).gaussian(50)) > 0.9);
    }
}
