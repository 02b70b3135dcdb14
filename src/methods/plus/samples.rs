//! Two ways to lower the noise of sampling at no cost in values: random reshuffling, and SAGA's control variate.

use super::average::{Ratio, inner_product};
use super::parameters::*;
use crate::random::Seed;
use crate::vector::difference;
use serde::{Deserialize, Serialize};

/// Draws without replacement, in a new order for each pass.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shuffle {
    /// Both are under 2⁶³, since TOML has no larger number.
    seed: u64,
    pub count: u64,
    drawn: u64,
}

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

impl Shuffle {
    pub fn new(seed: Seed, count: u64) -> Self {
        Self { seed: seed.bits() >> 1, count: count.min(i64::MAX as u64), drawn: 0 }
    }

    pub fn draw(&mut self, samples: usize) -> Vec<u64> {
        let first = self.drawn;
        self.drawn += samples as u64;
        (first..self.drawn).map(|draw| self.sample(draw)).collect()
    }

    /// A pass has the order `stride · i + offset`, which needs no memory however many samples there are.
    fn sample(&self, draw: u64) -> u64 {
        let seed = Seed::new(self.seed).child(draw / self.count);
        let mut strides = (1..).map(|attempt| seed.child(attempt).index_below(self.count));
        let stride = strides.find(|&stride| greatest_common_divisor(stride, self.count) == 1).unwrap_or(1);
        let offset = seed.child(0).index_below(self.count);
        ((u128::from(stride) * u128::from(draw % self.count) + u128::from(offset)) % u128::from(self.count)) as u64
    }
}

/// Each sample's last estimate of one vector. Its deviation from their mean predicts the noise in the next (Defazio, Bach
/// and Lacoste-Julien, 2014). That fails when the iterates move fast, so the prediction is weighed by a regression.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Table {
    /// A row for each sample. It is empty if there are too many to remember, or only one.
    rows: Vec<f64>,
    mean: Vec<f64>,
    visits: u64,
    coefficient: Ratio,
}

impl Table {
    pub fn new(samples: u64, len: usize) -> Self {
        if !(2..=MAX_REMEMBERED_SAMPLES).contains(&samples) || samples as usize * len > MAX_TABLE_ENTRIES {
            return Self::default();
        }
        Self { rows: vec![0.0; samples as usize * len], mean: vec![0.0; len], ..Self::default() }
    }

    /// Zero if it remembers nothing.
    pub fn samples(&self) -> usize {
        self.rows.len().checked_div(self.mean.len()).unwrap_or(0)
    }

    pub fn entries(&self) -> usize {
        self.rows.len()
    }

    /// Remembers the estimate, and takes the predicted noise out of it. `weights` make its coordinates comparable.
    pub fn correct(&mut self, sample: u64, estimate: &mut [f64], weights: &[f64]) {
        let samples = self.samples();
        if samples == 0 {
            return;
        }
        let row = &mut self.rows[sample as usize * estimate.len()..][..estimate.len()];
        let predicted = difference(row, &self.mean);
        // The coefficient is that of earlier visits, so that the correction has a mean of zero.
        let coefficient = self.coefficient.get().unwrap_or(0.0).clamp(0.0, 1.0);
        if self.visits >= samples as u64 {
            let seen = difference(estimate, &self.mean);
            let [covariance, variance] = [&seen, &predicted].map(|other| inner_product(other, &predicted, weights));
            self.coefficient.add(covariance, variance, REGRESSION_RATE);
        }
        self.visits += 1;
        for index in (0..row.len()).filter(|&index| estimate[index].is_finite()) {
            self.mean[index] += (estimate[index] - row[index]) / samples as f64;
            row[index] = estimate[index];
        }
        crate::vector::add_scaled(estimate, -coefficient, &predicted);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_pass_has_every_sample_once_in_another_order() {
        for count in [1, 2, 12, 97] {
            let mut shuffle = Shuffle::new(Seed::new(3), count);
            let passes = [(); 4].map(|()| shuffle.draw(count as usize));
            assert!(count < 3 || passes.iter().any(|pass| *pass != passes[0]));
            for mut pass in passes {
                pass.sort_unstable();
                assert_eq!(pass, Vec::from_iter(0..count));
            }
        }
        assert_eq!(Shuffle::new(Seed::new(3), u64::MAX).draw(2).len(), 2);
    }

    #[test]
    fn a_table_removes_noise_that_repeats_and_adds_none_where_it_does_not() {
        let spread = |noise: &dyn Fn(u64, u64) -> f64| {
            let mut table = Table::new(4, 1);
            let corrected = (0..2000).map(|visit| {
                let mut estimate = [5.0 + noise(visit % 4, visit)];
                table.correct(visit % 4, &mut estimate, &[1.0]);
                (estimate[0] - 5.0).powi(2)
            });
            crate::vector::mean(corrected.skip(100))
        };
        assert!(spread(&|sample, _| sample as f64 - 1.5) < 1e-20);
        // With a coefficient of 1 it would be 1.75.
        assert!(spread(&|_, visit| Seed::new(visit).gaussian(1)[0]) < 1.15);
    }
}
