//! A line search for the Goldstein conditions (Nocedal and Wright, section 3.1), which need only the first gradient:
//!
//! c₂·gᵀs ≤ f(x + s) − f(x) ≤ c₁·gᵀs.
//!
//! On a convex function the left one implies Wolfe's curvature condition, so the BFGS update is well defined. It also
//! makes a step cross a kink and not stop on it, where no finite difference could be trusted.

use super::{Function, Model, Point};
use crate::solver::parameters::*;
use crate::solver::values::Interruptible;
use crate::vector::{difference, dot, largest_ratio, plus_scaled};

pub enum Outcome {
    /// `is_cut_short` means that only a small step length or a narrow interval was acceptable, as at a kink.
    Found { point: Point, is_cut_short: bool },
    /// No trial gave a sufficient decrease. `has_failed` means that the shortest one had no finite value.
    Nothing { has_failed: bool },
}

/// A trial without sufficient decrease. `excess` is f(x + s) − f(x) − ½gᵀs.
#[derive(Clone, Copy)]
struct Overshoot {
    step_length: f64,
    excess: f64,
}

/// `error` is that of one value. A full step is accepted even if its decrease is within the error, since the gradient
/// locates a minimum more accurately than values do.
pub fn search(
    function: &dyn Function,
    model: &Model,
    from: &Point,
    direction: &[f64],
    error: f64,
) -> Interruptible<Outcome> {
    let limits = function.limits();
    let slack = 3.0 * error;
    let span = largest_ratio(direction, &model.extents);
    // Slightly too long, so that clipping puts the coordinate exactly on its bound despite rounding.
    let to_bound = limits.room(&from.position, direction) * (1.0 + 1e-12);
    let mut step_length = (MAX_NEWTON_STEP / span).min(1.0);
    // The last trial with a sufficient decrease. It may yet be too short.
    let mut found: Option<(Point, f64)> = None;
    let mut overshoots: Vec<Overshoot> = Vec::new();
    let mut bisections = 0;
    for number in 0..MAX_LINE_SEARCH_TRIALS {
        let mut position = plus_scaled(&from.position, step_length, direction);
        limits.clip(&mut position);
        let predicted_change = dot(&model.gradient, &difference(&position, &from.position)).min(0.0);
        let is_repeat = found.as_ref().is_some_and(|(point, _)| point.position == position);
        if is_repeat
            || position == from.position
            || (number > 0 && -predicted_change <= slack && step_length < to_bound)
        {
            break;
        }
        let trial = Point { value: function.at(&position)?, position };
        let change = trial.value - from.value;
        if !change.is_finite() || change > ARMIJO_CONSTANT * predicted_change + slack {
            overshoots.push(Overshoot { step_length, excess: change - 0.5 * predicted_change });
        } else if change < GOLDSTEIN_CONSTANT * predicted_change - slack && step_length * span < MAX_LINE_SEARCH_STEP {
            found = Some((trial, step_length));
        } else {
            found = Some((trial, step_length));
            break;
        }
        step_length = match (&found, overshoots.last()) {
            (_, None) => STEP_EXPANSION * step_length,
            // Bisecting towards a bound or the edge of the domain gains nothing.
            (Some(_), Some(last))
                if !last.excess.is_finite() || last.step_length >= to_bound && step_length >= to_bound =>
            {
                break;
            }
            (Some(_), Some(_)) if bisections == MAX_BISECTIONS => break,
            (Some((_, short)), Some(last)) => {
                bisections += 1;
                let between =
                    |step_length: &f64| (*short..last.step_length).contains(step_length) && bisections % 3 != 0;
                beyond_kink(&overshoots).filter(between).unwrap_or(short.midpoint(last.step_length))
            }
            (None, Some(_)) => {
                let parabola = 0.5 * predicted_change / (predicted_change - change);
                let shorter = step_length * if parabola > 0.0 { parabola.clamp(0.1, 0.5) } else { 0.25 };
                let shorter = beyond_kink(&overshoots)
                    .filter(|&at| at > 1e-3 * step_length)
                    .map_or(shorter, |at| at.min(shorter));
                // Stopping exactly on a bound lets it join the active set of the next iteration.
                if (shorter..0.99 * step_length).contains(&to_bound) { to_bound } else { shorter }
            }
        };
    }
    debug_assert!(
        found
            .as_ref()
            .is_none_or(|(point, _)| point.value <= from.value + 2.0 * slack && limits.holds(&point.position)),
        "a step must stay within the bounds, and not raise the function beyond its error"
    );
    let has_failed = overshoots.last().is_some_and(|last| !last.excess.is_finite());
    Ok(found.map_or(Outcome::Nothing { has_failed }, |(point, step_length)| Outcome::Found {
        point,
        is_cut_short: (step_length < TRUNCATED_STEP_LENGTH && step_length < to_bound || bisections == MAX_BISECTIONS)
            && !has_failed,
    }))
}

/// Beyond a kink the function is nearly straight, so a line through the last two overshoots finds the middle of
/// the narrow window that bisection would take many trials to hit.
fn beyond_kink(overshoots: &[Overshoot]) -> Option<f64> {
    let [far, near] = *overshoots.last_chunk()?;
    let step_length =
        near.step_length - near.excess * (far.step_length - near.step_length) / (far.excess - near.excess);
    (step_length > 0.0 && step_length < near.step_length).then_some(step_length)
}

/// Doubles the step from `from` to `lowest` for as long as the function decreases, until it exceeds the extents.
pub fn follow(function: &dyn Function, from: &[f64], mut lowest: Point, extents: &[f64]) -> Interruptible<Point> {
    loop {
        let step = difference(&lowest.position, from);
        if largest_ratio(&step, extents) > 1.0 {
            return Ok(lowest);
        }
        let further = function.point(plus_scaled(from, 2.0, &step))?;
        if !(further.value.is_finite() && further.value < lowest.value) {
            return Ok(lowest);
        }
        lowest = further;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::numerics::Plain;

    /// The end of a search from zero, where the slope is −1.
    fn found(function: &dyn Function, direction: f64) -> Option<f64> {
        let mut model = Model::new(vec![1.0]);
        model.gradient = vec![-1.0];
        match search(function, &model, &function.point(vec![0.0]).unwrap(), &[direction], 1e-16).unwrap() {
            Outcome::Found { point, .. } => Some(point.position[0]),
            Outcome::Nothing { .. } => None,
        }
    }

    #[test]
    fn a_step_of_any_first_length_ends_near_a_parabolas_minimum() {
        for direction in [1e-6, 1.0, 1e6] {
            let end = found(&Plain::new(|x: &[f64]| 0.5 * x[0] * x[0] - x[0]), direction).unwrap();
            assert!((0.2..=1.9).contains(&end), "{end}");
        }
    }

    #[test]
    fn a_step_ends_just_beyond_a_steep_kink_in_few_trials() {
        let function = Plain::new(|x: &[f64]| -x[0] + 1e6 * (x[0] - 0.3).max(0.0));
        let end = found(&function, 1.0).unwrap();
        assert!(end > 0.3 && end < 0.3 + 1e-6 && function.calls.get() < 10, "{end} in {:?}", function.calls);
    }

    #[test]
    fn a_wrong_slope_finds_nothing() {
        assert_eq!(found(&Plain::new(|x: &[f64]| 1.0 + x[0].abs()), 1.0), None);
    }
}
