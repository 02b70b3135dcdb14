//! Finite differences for any number of functions at once. Every slope and curvature in the solvers, the certifier and
//! calibration comes from here.
//!
//! Each direction has two probes, which give a parabola through the centre. They lie on both sides where they can, and
//! on one side at the edge of a function's domain.

use crate::solver::parameters::*;
use crate::solver::values::Interruptible;

/// Gives a row of values for each probe, which is a direction and an offset along it.
pub type Evaluate<'a> = &'a dyn Fn(&[(usize, f64)]) -> Interruptible<Vec<f64>>;

pub struct Probes {
    /// The two offsets along each direction. Both are zero if it cannot be probed.
    pub offsets: Vec<[f64; 2]>,
    /// By direction, then by probe, then by function.
    values: Vec<f64>,
    functions: usize,
}

impl Probes {
    /// `centre` has each function's value. A direction whose values fail gets other offsets, up to `tries` in all.
    pub fn measure(evaluate: Evaluate, offsets: Vec<[f64; 2]>, centre: &[f64], tries: usize) -> Interruptible<Self> {
        let functions = centre.len();
        let mut pending: Vec<usize> = (0..offsets.len()).filter(|&direction| offsets[direction][0] != 0.0).collect();
        let mut probes = Self { values: centre.repeat(2 * offsets.len()), offsets, functions };
        for tries_left in (0..tries).rev().take_while(|_| functions > 0) {
            let points: Vec<(usize, f64)> = pending
                .iter()
                .flat_map(|&direction| probes.offsets[direction].map(|offset| (direction, offset)))
                .collect();
            let values = evaluate(&points)?;
            assert_eq!(values.len(), points.len() * functions);
            for (&direction, rows) in pending.iter().zip(values.chunks(2 * functions)) {
                probes.values[2 * functions * direction..][..2 * functions].copy_from_slice(rows);
            }
            pending.retain(|&direction| tries_left > 0 && probes.move_if_failed(direction));
            if pending.is_empty() {
                break;
            }
        }
        Ok(probes)
    }

    /// Each function's value at one of a direction's probes.
    pub fn row(&self, direction: usize, probe: usize) -> &[f64] {
        &self.values[(2 * direction + probe) * self.functions..][..self.functions]
    }

    pub fn are_finite(&self) -> bool {
        self.values.iter().all(|value| value.is_finite())
    }

    /// Returns true if a probe along this direction failed, in which case its offsets have been changed.
    fn move_if_failed(&mut self, direction: usize) -> bool {
        let offsets = self.offsets[direction];
        self.offsets[direction] =
            match [0, 1].map(|probe| self.row(direction, probe).iter().all(|value| value.is_finite())) {
                [true, true] => return false,
                [true, false] => [offsets[0], 0.5 * offsets[0]],
                [false, true] => [offsets[1], 0.5 * offsets[1]],
                [false, false] => offsets.map(|offset| offset / FAILED_PROBE_REDUCTION),
            };
        true
    }

    /// One function's first and second derivative along a direction. `centre` is its value at offset zero.
    pub fn parabola(&self, direction: usize, function: usize, centre: f64) -> (f64, f64) {
        let [a, b] = self.offsets[direction];
        if a == 0.0 {
            return (0.0, 0.0);
        }
        let [first, second] =
            [(self.row(direction, 0)[function] - centre) / a, (self.row(direction, 1)[function] - centre) / b];
        ((first * b - second * a) / (b - a), 2.0 * (second - first) / (b - a))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn probes_move_inside_the_domain_and_fit_each_function() {
        // Along the first direction there are no values above zero, and along the second none beyond 0.1.
        let values = |&(direction, t): &(usize, f64)| {
            let is_inside = if direction == 0 { t <= 0.0 } else { t.abs() < 0.1 };
            if is_inside { [1.0 + 2.0 * t + 3.0 * t * t, -t] } else { [f64::NAN, -t] }
        };
        let evaluate: Evaluate = &|points| Ok(points.iter().flat_map(values).collect());
        let probes = Probes::measure(evaluate, vec![[1.0, -1.0], [1.0, -1.0], [0.0; 2]], &[1.0, 0.0], 2).unwrap();
        assert!(probes.are_finite() && probes.offsets[..2] == [[-1.0, -0.5], [1.0 / 32.0, -1.0 / 32.0]]);
        for direction in 0..2 {
            assert_eq!(
                [probes.parabola(direction, 0, 1.0), probes.parabola(direction, 1, 0.0)],
                [(2.0, 6.0), (-1.0, 0.0)]
            );
        }
        assert_eq!(probes.parabola(2, 0, 1.0), (0.0, 0.0));
        assert!(!Probes::measure(evaluate, vec![[1.0, -1.0]], &[1.0, 0.0], 1).unwrap().are_finite());
    }
}
