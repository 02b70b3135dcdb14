//! The updates of z, v and x.

use super::Loop;
use crate::methods::plus::Given;
use crate::methods::plus::average::{blend, inner_product};
use crate::methods::plus::outer::Clock;
use crate::methods::plus::parameters::*;
use crate::methods::plus::probes::{Axes, PastStep};
use crate::methods::step::Step;
use crate::oracle::{Iterates, Variable};
use crate::vector::{add_scaled, pairwise, scale};

impl Loop {
    fn preconditioned(&self, estimate: &[f64]) -> Vec<f64> {
        pairwise(
            estimate,
            &self.diagonal.values,
            |slope, curvature| if slope.is_nan() { 0.0 } else { slope / curvature },
        )
    }

    pub(super) fn move_z(
        &mut self,
        step: &Step,
        rho: f64,
        d_z: &[f64],
        axes: Axes,
        samples: &[u64],
        at: &mut Iterates,
    ) {
        // The curvature is known only nearby, so no coordinate goes further than its size.
        let direction = pairwise(&self.preconditioned(d_z), &self.scales.z_sizes(&at.z), |entry, size| {
            entry.max(-size / rho).min(size / rho)
        });
        let before = at.z.clone();
        step.descend(Variable::Z, &mut at.z, rho, &direction);
        let direction = pairwise(&before, &at.z, |before, after| (before - after) / rho);
        self.scales
            .note_z_step(rho * rho * inner_product(&direction, &direction, &self.diagonal.values) / axes.len() as f64);
        if rho > 0.0 {
            self.past_steps[0] = PastStep { direction, samples: samples.into() };
        }
    }

    pub(super) fn move_v(&mut self, step: &Step, rho: f64, d_v: &[f64], samples: Vec<u64>, at: &mut Iterates) {
        let mut direction = self.preconditioned(d_v);
        step.descend(Variable::V, &mut at.v, rho, &direction);
        if self.quotients.is_concave_along_v() {
            rescale(&mut at.v, MAX_RESCALING);
        }
        step.oracle.bounds.hold(&at.z, &mut at.v);
        step.oracle.bounds.hold(&at.z, &mut direction);
        self.past_steps[1] = PastStep { direction, samples };
    }

    /// D_x = ∇²_xz g v + ∇_x f.
    pub(super) fn hypergradient(&mut self, mut cross: Vec<f64>, weights: &[f64]) -> Vec<f64> {
        let direct = pairwise(&cross, &self.f_in_x, |cross, direct| if cross.is_nan() { cross } else { direct });
        let [through_z, own] = [&cross, &direct].map(|part| inner_product(part, part, weights));
        self.indirect_share.add(through_z / (through_z + own), SHARE_RATE);
        add_scaled(&mut cross, 1.0, &direct);
        cross
    }

    pub(super) fn move_x(&mut self, step: &Step, given: Given, d_x: &[f64], clock: Clock, at: &mut Iterates) {
        let limits = &step.oracle.bounds.x;
        let direction = self.outer.direction(d_x, &at.x, &self.scales.x_sizes, limits, clock);
        let full_size =
            given.gamma.map_or(clock.step, |gamma| gamma / self.outer.typical_length().max(f64::MIN_POSITIVE));
        let before = at.x.clone();
        step.descend(Variable::X, &mut at.x, full_size * self.speed() * (clock.now / RAMP_TIME).min(1.0), &direction);
        let squares = before.iter().zip(&at.x).map(|(before, after)| (after - before).powi(2));
        blend(&mut self.scales.x_step_squares, squares, STEP_RATE);
        // A given γ takes no notice of the lengths' size, so nothing would keep their revisions in check.
        if given.gamma.is_none() {
            self.outer.revise_lengths(&at.x, limits, clock.now);
        }
    }
}

/// Shortens v by this fraction, within limits.
pub(super) fn rescale(v: &mut [f64], fraction: f64) {
    if fraction.is_finite() {
        scale(v, 1.0 - fraction.clamp(-MAX_RESCALING, MAX_RESCALING));
    }
}
