//! Quadratic models of scattered values, from as few as n + 1 of them.
//!
//! Of the quadratics that fit, it takes the one whose Hessian has the least Frobenius norm (Conn, Scheinberg and Vicente,
//! Introduction to Derivative-Free Optimization, section 5.3). A point at distance r need only fit within Taylor's
//! remainder, c·r³, so far points help while near ones are few and then give way. That is generalised least squares for the
//! constant and the slope, with the quadratic terms and the remainder as the errors' covariance. c is the one with the
//! greatest restricted likelihood.

use super::parameters::*;
use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

/// About the origin of the offsets that it was fitted to.
#[derive(Clone, Debug)]
pub struct Model {
    pub value: f64,
    pub slope: DVector<f64>,
    pub hessian: DMatrix<f64>,
}

impl Model {
    pub fn at(&self, offset: &DVector<f64>) -> f64 {
        self.value + self.slope.dot(offset) + 0.5 * offset.dot(&(&self.hessian * offset))
    }

    pub fn slope_at(&self, offset: &DVector<f64>) -> DVector<f64> {
        &self.slope + &self.hessian * offset
    }

    /// About how much it changes within a distance of 1.
    pub fn variation(&self) -> f64 {
        self.slope.norm() + 0.5 * self.hessian.norm()
    }
}

/// The factors of the least-squares problem for one c.
struct Factors {
    covariance: Cholesky<f64, Dyn>,
    linear: DMatrix<f64>,
    /// The inverse of the covariance times the linear terms.
    weighted: DMatrix<f64>,
    normal: Cholesky<f64, Dyn>,
}

impl Factors {
    fn new(covariance: DMatrix<f64>, linear: &DMatrix<f64>) -> Option<Self> {
        let covariance = covariance.cholesky()?;
        let weighted = covariance.solve(linear);
        let mut normal = linear.tr_mul(&weighted);
        // A direction that no point has tried gets no slope.
        normal.set_diagonal(&normal.diagonal().map(|entry| entry * (1.0 + JITTER * JITTER.sqrt()) + JITTER));
        Some(Self { covariance, linear: linear.clone(), weighted, normal: normal.cholesky()? })
    }

    /// The constant with the slope, and each point's weight in the Hessian.
    fn solve(&self, values: &DVector<f64>) -> [DVector<f64>; 2] {
        let fit = |values: &DVector<f64>| self.normal.solve(&self.weighted.tr_mul(values));
        // One step of iterative refinement, since the covariance is nearly singular once the points are many.
        let first = fit(values);
        let coefficients = fit(&(values - &self.linear * &first)) + first;
        let weights = self.covariance.solve(&(values - &self.linear * &coefficients));
        [coefficients, weights]
    }

    /// −2 times the logarithm of the restricted likelihood, but for a constant.
    fn deviance(&self, values: &DVector<f64>) -> f64 {
        let freedom = self.weighted.nrows() as f64 - self.weighted.ncols() as f64;
        let [coefficients, weights] = self.solve(values);
        let squares = weights.dot(&(values - &self.linear * coefficients)).abs() + f64::MIN_POSITIVE;
        freedom * squares.ln() + self.covariance.ln_determinant() + self.normal.ln_determinant()
    }
}

/// A model for each column of `values`, of which the first chooses c. `offsets` has a row for each point, in radii, and
/// the values should be zero at the origin. `radius` is in sizes.
pub fn fit(offsets: &DMatrix<f64>, values: &DMatrix<f64>, radius: f64) -> Option<Vec<Model>> {
    let (count, n) = offsets.shape();
    let products = offsets * offsets.transpose();
    let squares = products.diagonal();
    // The second term favours a multiple of the identity, the best guess for curvature that has not been seen.
    let quadratic = products.component_mul(&products) + &squares * squares.transpose();
    let linear = offsets.clone().insert_column(0, 1.0);
    let factors = |scale: &f64| {
        let error = |square: f64| (scale * radius).powi(2) * square.powi(3) + JITTER * (1.0 + 0.01 * square * square);
        Factors::new(&quadratic + DMatrix::from_diagonal(&squares.map(error)), &linear)
    };
    let scales = if count > n + 2 { &REMAINDER_SCALES[..] } else { &REMAINDER_SCALES[..1] };
    let first = values.column(0).into_owned();
    let candidates = scales.iter().filter_map(factors).map(|factors| (factors.deviance(&first), factors));
    let (_, factors) = candidates.min_by(|a, b| a.0.total_cmp(&b.0))?;
    let model = |column: usize| {
        let [linear, weights] = factors.solve(&values.column(column).into_owned());
        let weighted = DMatrix::from_fn(count, n, |row, column| weights[row] * offsets[(row, column)]);
        let hessian = 2.0 * (offsets.tr_mul(&weighted) + DMatrix::identity(n, n) * weights.dot(&squares));
        let model = Model { value: linear[0], slope: linear.rows(1, n).into_owned(), hessian };
        model.variation().is_finite().then_some(model)
    };
    (0..values.ncols()).map(model).collect()
}

/// The directions in which these offsets reach too little for a slope to be trusted, the worst first.
pub fn missing_directions(offsets: &DMatrix<f64>) -> Vec<DVector<f64>> {
    let mut near = offsets.clone();
    for mut row in near.row_iter_mut() {
        let weight = (NEAR_RADII / row.norm()).powi(3).min(1.0);
        row *= weight;
    }
    let reaches = near.tr_mul(&near).symmetric_eigen();
    let mut missing: Vec<usize> =
        (0..offsets.ncols()).filter(|&index| reaches.eigenvalues[index] < LEAST_REACH.powi(2)).collect();
    missing.sort_by(|&a, &b| reaches.eigenvalues[a].total_cmp(&reaches.eigenvalues[b]));
    missing.into_iter().map(|index| reaches.eigenvectors.column(index).into_owned()).collect()
}
