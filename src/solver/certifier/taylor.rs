//! Taylor's test of a smooth minimum: a quadratic is fitted to values round the centre, and must predict others.

use crate::random::Seed;
use crate::solver::certifier::parameters::*;
use crate::solver::numerics::{Function, Hessian, Model, Point, Side, Stencil};
use crate::solver::values::Interruptible;
use crate::vector::{norm, plus_scaled, scale};

/// The distance within which a minimum lies, or `None` if the test fails.
pub fn test(function: &dyn Function, mut model: Model, centre: &Point, checks: usize) -> Interruptible<Option<f64>> {
    let is_noisy = function.noise().matters();
    for _ in 0..TAYLOR_MAX_FITS {
        let least = TAYLOR_MIN_INCREASE.given(is_noisy) * model.error(function.noise(), centre);
        let spacing = (TAYLOR_INCREASE * model.variation()).max(least).sqrt();
        let Some(stencil) = model.stencil(function, centre, spacing)? else { return Ok(None) };
        let hessian = Hessian::measure(function, &stencil, false)?;
        if !hessian.is_positive_definite() {
            return Ok(None);
        }
        if hessian.mismatch() > TAYLOR_CONDITION_NUMBER {
            model.adopt(&hessian);
            continue;
        }
        if hessian.newton_length() > TAYLOR_MAX_NEWTON_STEP || !predicts(function, &stencil, &hessian, checks)? {
            return Ok(None);
        }
        // Noise hides anything smaller than the probes, so there the quadratic itself tells the distance.
        let gradient_error =
            hessian.free_axes().map(|axis| 4.0 * axis.error / axis.second_difference).fold(0.0, f64::hypot);
        let probes =
            if is_noisy { 2.0 * hessian.newton_length() + gradient_error + TAYLOR_TOLERANCE.noisy } else { 1.0 };
        return Ok(Some(probes * norm(&stencil.basis.reaches())));
    }
    Ok(None)
}

fn predicts(function: &dyn Function, stencil: &Stencil, hessian: &Hessian, checks: usize) -> Interruptible<bool> {
    let Stencil { basis, centre, error, .. } = stencil;
    let misfit = TAYLOR_TOLERANCE.given(function.noise().matters());
    for check in 0..checks {
        let mut multiples = Seed::new(check as u64).gaussian(basis.len());
        for (direction, multiple) in multiples.iter_mut().enumerate() {
            *multiple = match basis.sides[direction] {
                Side::Both => *multiple,
                Side::Neither => 0.0,
                // The slope against a bound would drown the curvature, so every other check leaves it out.
                _ if stencil.is_active(direction) && check % 2 == 0 => 0.0,
                Side::One | Side::FromBound => multiple.abs(),
            };
        }
        let length = norm(&multiples);
        if length == 0.0 {
            continue;
        }
        scale(&mut multiples, TAYLOR_RADII[check % TAYLOR_RADII.len()] / length);
        let increase = function.at(&plus_scaled(&centre.position, 1.0, &basis.combine(&multiples)))? - centre.value;
        let expected = hessian.increase(stencil, &multiples);
        // The prediction is a sum over all probes, each with its error.
        let allowed = misfit * expected + 8.0 * error * (basis.len() as f64).sqrt();
        if increase.is_nan() || (increase - expected).abs() > allowed {
            return Ok(false);
        }
    }
    Ok(true)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::numerics::Plain;

    fn radius(formula: fn(f64, f64) -> f64) -> Option<f64> {
        let function = Plain::new(|x: &[f64]| 1.0 + formula(0.8 * x[0] + 0.6 * x[1], 0.8 * x[1] - 0.6 * x[0]));
        let centre = function.point(vec![0.0, 0.0]).unwrap();
        let mut model = Model::new(vec![1.0; 2]);
        model.fit(&function, &centre).unwrap();
        test(&function, model, &centre, 20).unwrap()
    }

    #[test]
    fn only_a_smooth_minimum_passes() {
        assert!(radius(|u, w| u * u + 1e4 * w * w + u.powi(3)).unwrap() < 1e-3);
        let others: [fn(f64, f64) -> f64; 6] = [
            |u, w| 1e3 * u * u - w * w,
            |u, w| u * u + w.powi(3),
            |u, w| u.abs() - 1e-3 * w,
            |u, _| u * u,
            |u, w| u * u + (w - 1e-2).powi(2),
            |u, w| u * u + w * w - 3.0 * u.max(0.0) * w.max(0.0),
        ];
        for (number, formula) in others.into_iter().enumerate() {
            assert_eq!(radius(formula), None, "{number}");
        }
    }
}
