//! The test of a minimum that is not smooth: descents from opposite sides must all come back to it.

use super::Evidence;
use super::residual::LongestResidual;
use crate::solver::certifier::parameters::*;
use crate::solver::numerics::bfgs::Differentiable;
use crate::solver::numerics::restart::{self, End, Restart, return_tolerance};
use crate::solver::numerics::{Model, Point};
use crate::solver::parameters::*;
use crate::solver::values::Interruptible;
use crate::vector::{difference, largest_ratio, norm, pairwise, scale};

enum Round {
    /// All descents came back to within this fraction of the offsets.
    Back { fraction: f64 },
    /// This one did not. It has no descent if its start has no value.
    Astray(End, Option<Box<Restart>>),
}

/// Moves the centre if a descent ends a little lower. `is_thorough` if values are cheap.
pub fn test(
    function: &dyn Differentiable,
    model: &Model,
    centre: &mut Point,
    travelled: f64,
    is_thorough: bool,
) -> Interruptible<Evidence> {
    let pairs = match centre.position.len() {
        2..=MAX_FITTED_DIMENSION if is_thorough => 4,
        2..=MAX_FITTED_DIMENSION => 2,
        _ => 1,
    };
    let mut offsets = restart::offsets(function, model, centre)?;
    let (mut evidence, mut wide_radius) = (Evidence::Unsettled, None);
    let mut shorter_tests = 0;
    for round in 0..MAX_RESTART_ROUNDS {
        let (end, restart) = match descend_from_all_sides(function, model, centre, &offsets, pairs, round)? {
            Round::Back { fraction } => {
                let radius = 3.0 * fraction * norm(&offsets);
                // Extents that overstate x's sizes give a radius that says little, so shorter offsets are tried.
                let may_shorten = match is_thorough {
                    true => shorter_tests < MAX_SHORTER_TESTS,
                    false => wide_radius.is_none() && radius <= travelled,
                };
                if radius <= MAX_RESTART_RADIUS * travelled || !may_shorten {
                    return Ok(Evidence::Minimum { radius });
                }
                (wide_radius, shorter_tests) = (Some(radius), shorter_tests + 1);
                scale(&mut offsets, OFFSET_REDUCTION);
                continue;
            }
            Round::Astray(End::Equal | End::Higher, _) if wide_radius.is_some() => break,
            Round::Astray(end, restart) => (end, restart),
        };
        match (end, restart) {
            (End::Lower, Some(restart)) => (*centre, wide_radius) = (restart.lowest().clone(), None),
            (End::Equal, Some(restart)) => {
                let level = EQUAL_VALUE_ERRORS * model.error(function.noise(), centre);
                // A restart from far out may have errors of its own that hide any increase.
                let size = Some(model.decrease.max(centre.value.abs())).filter(|size| *size > level);
                let tolerance = RESTART_PLATEAU_TOLERANCE * size.unwrap_or(restart.first_increase);
                let is_equal =
                    level.max((restart.lowest().value - centre.value).abs()) <= tolerance.max(MIN_ERROR.sqrt());
                let step = difference(&restart.lowest().position, &centre.position);
                let is_wide =
                    model.in_extents(&step) >= MIN_PLATEAU_WIDTH && norm(&step) >= MIN_PLATEAU_WIDTH * travelled;
                evidence = if is_equal && is_wide { Evidence::Plateau } else { Evidence::Unsettled };
                let is_low =
                    restart.first_increase > 0.0 && restart.first_increase < MAX_OFFSET_INCREASE * model.decrease;
                let is_near = largest_ratio(&offsets, &model.extents) < MAX_OFFSET
                    && (restart.first_increase < model.decrease
                        || norm(&offsets) < MAX_OFFSET * travelled
                        || model.decrease < level);
                if !(is_low || is_near) {
                    break;
                }
                scale(&mut offsets, OFFSET_GROWTH);
            }
            _ => scale(&mut offsets, OFFSET_REDUCTION),
        }
    }
    Ok(wide_radius.map_or(evidence, |radius| Evidence::Minimum { radius }))
}

fn descend_from_all_sides(
    function: &dyn Differentiable,
    model: &Model,
    centre: &Point,
    offsets: &[f64],
    pairs: u64,
    round: u64,
) -> Interruptible<Round> {
    let (len, mut fraction) = (offsets.len(), return_tolerance(offsets.len()));
    let mut residual = LongestResidual::default();
    for count in 0..2 * NOISE_LIMITED_PAIRS.max(pairs) {
        if count == 2 * pairs && fraction == return_tolerance(len) {
            break;
        }
        let restart =
            match descend(function, model, centre, offsets, &restart::direction(2 * pairs * round + count, len))? {
                Ok(restart) => restart,
                Err(astray) => return Ok(astray),
            };
        fraction = fraction.max(restart.fraction_left());
        let left = difference(&restart.lowest().position, &centre.position);
        residual.add(pairwise(&left, offsets, |left, offset| left / offset));
    }
    for direction in residual.directions(f64::MIN_POSITIVE) {
        match descend(function, model, centre, offsets, &direction)? {
            Ok(restart) => fraction = fraction.max(restart.fraction_left()),
            Err(astray) => return Ok(astray),
        }
    }
    Ok(Round::Back { fraction })
}

/// `Ok` if it comes back.
fn descend(
    function: &dyn Differentiable,
    model: &Model,
    centre: &Point,
    offsets: &[f64],
    direction: &[f64],
) -> Interruptible<Result<Restart, Round>> {
    let is_kinked = offsets.len() <= MAX_FITTED_DIMENSION;
    let Some(mut restart) = Restart::new(function, centre, model.clone(), offsets, direction, is_kinked)? else {
        return Ok(Err(Round::Astray(End::Higher, None)));
    };
    let end = loop {
        if let Some(end) = restart.iterate(function, false)? {
            break end;
        }
    };
    let is_near_enough = restart.is_noise_limited() && restart.fraction_left() <= NOISE_LIMITED_RETURN;
    Ok(match end {
        End::Back => Ok(restart),
        End::Equal | End::Higher if is_near_enough => Ok(restart),
        _ => Err(Round::Astray(end, Some(Box::new(restart)))),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::numerics::{Function, Plain};

    fn evidence(formula: fn(f64, f64) -> f64) -> Evidence {
        let function = Plain::new(|x: &[f64]| 1.0 + formula(0.8 * x[0] + 0.6 * x[1], 0.8 * x[1] - 0.6 * x[0]));
        let mut model = Model::new(vec![1.0; 2]);
        model.decrease = 1.0;
        let mut centre = function.point(vec![0.0, 0.0]).unwrap();
        let evidence = test(&function, &model, &mut centre, 1.0, true).unwrap();
        if norm(&centre.position) < 1e-3 { evidence } else { Evidence::Untested }
    }

    #[test]
    fn descents_return_only_to_a_minimum() {
        assert!(matches!(evidence(|u, w| 10.0 * u.abs() + w * w), Evidence::Minimum { radius } if radius < 1e-3));
        assert!(matches!(evidence(|u, w| u * u + w.powi(4)), Evidence::Minimum { .. }));
        assert_eq!(evidence(|u, _| u.abs()), Evidence::Plateau);
        let others: [fn(f64, f64) -> f64; 4] = [
            |u, w| 10.0 * u.abs() - 0.01 * w,
            |u, w| 10.0 * u.abs() - w * w,
            |u, w| 10.0 * u.abs() + w.powi(3),
            // Peano's surface, which has a minimum along every line.
            |u, w| (u - w * w) * (u - 2.0 * w * w),
        ];
        for (number, formula) in others.into_iter().enumerate() {
            assert!(!matches!(evidence(formula), Evidence::Minimum { .. }), "{number}");
        }
    }
}
