use super::regression::fit;
use nalgebra::{DMatrix, DVector};

#[test]
fn enough_points_give_a_quadratic_back_and_few_give_a_plane() {
    let offsets = DMatrix::from_row_slice(7, 2, &[0., 0., 1., 0., 0., 1., -1., 0., 0., -1., 0.7, 0.7, -0.5, 0.6]);
    let quadratic = |a: f64, b: f64| 2.0 * a - b + a * a - 3.0 * a * b + 4.0 * b * b;
    let values = DMatrix::from_fn(7, 2, |row, column| {
        let (a, b) = (offsets[(row, 0)], offsets[(row, 1)]);
        [quadratic(a, b), 5.0 * a + b][column]
    });
    let (models, far) = (fit(&offsets, &values, 1e-4).unwrap(), DVector::from_vec(vec![2.0, -3.0]));
    let errors = [models[0].at(&far) - quadratic(2.0, -3.0), models[1].at(&far) - 7.0];
    assert!(errors[0].abs() < 1e-4 && errors[1].abs() < 1e-6, "{errors:?}");
    let plane = &fit(&offsets.rows(0, 3).into(), &values.rows(0, 3).into(), 0.1).unwrap()[0];
    assert!(plane.hessian.norm() < 1e-6 && (plane.slope[0] - 3.0).abs() < 1e-6, "{plane:?}");
}
