//! Exponential moving averages.

use serde::{Deserialize, Serialize};

/// It is the plain mean for as long as that gives the newest value more weight, so it has no bias towards its start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Average {
    pub value: f64,
    count: f64,
}

impl Average {
    /// Returns the weight that the value got. One that has failed gets none.
    pub fn add(&mut self, value: f64, rate: f64) -> f64 {
        if !value.is_finite() {
            return 0.0;
        }
        self.count += 1.0;
        let weight = rate.max(1.0 / self.count).min(1.0);
        self.value += weight * (value - self.value);
        weight
    }
}

/// The ratio of two averages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Ratio {
    numerator: Average,
    denominator: Average,
}

impl Ratio {
    pub fn add(&mut self, numerator: f64, denominator: f64, rate: f64) {
        if numerator.is_finite() && denominator.is_finite() {
            self.numerator.add(numerator, rate);
            self.denominator.add(denominator, rate);
        }
    }

    pub fn set(&mut self, ratio: f64) {
        self.numerator.value = ratio * self.denominator.value;
    }

    /// `None` while the denominator is zero.
    pub fn get(self) -> Option<f64> {
        (self.denominator.value > 0.0).then(|| self.numerator.value / self.denominator.value)
    }
}

/// Moves each mean towards its value by this weight, unless the value is NaN.
pub fn blend(means: &mut [f64], values: impl IntoIterator<Item = f64>, weight: f64) {
    for (mean, value) in means.iter_mut().zip(values).filter(|(_, value)| !value.is_nan()) {
        *mean += weight * (value - *mean);
    }
}

/// `Σ weightᵢ aᵢ bᵢ`, without the terms that are NaN.
pub fn inner_product(a: &[f64], b: &[f64], weights: &[f64]) -> f64 {
    a.iter().zip(b).zip(weights).map(|((a, b), weight)| a * b * weight).filter(|term| !term.is_nan()).sum()
}

/// Of the values that are above zero.
pub fn geometric_mean(values: &[f64]) -> f64 {
    crate::vector::mean(values.iter().filter(|&&value| value > 0.0).map(|value| value.ln())).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_average_begins_as_the_mean_and_then_forgets() {
        let mut average = Average::default();
        let weights = [4.0, f64::NAN, 2.0, 6.0, 8.0, 0.0].map(|value| average.add(value, 0.25));
        assert_eq!(weights, [1.0, 0.0, 0.5, 1.0 / 3.0, 0.25, 0.25]);
        assert_eq!(average.value, 0.75 * 5.0);
    }
}
