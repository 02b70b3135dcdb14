//! What the next step probes, and on which samples.

use super::{Loop, Shuffles};
use crate::methods::plus::Given;
use crate::methods::plus::parameters::*;
use crate::methods::plus::probes::{Axes, Layout};
use crate::methods::plus::samples::Shuffle;

impl Loop {
    /// Those of z and of x.
    pub(super) fn axes(&self, given: Given, turn: u64) -> [Axes; 2] {
        let most = (given.l.unwrap_or(DEFAULT_AXES) as usize).min(self.most_axes);
        [self.diagonal.values.len(), self.scales.x_sizes.len()].map(|dimension| Axes::new(dimension, most, turn))
    }

    /// The knob ℓ.
    pub fn probed_axes(&self, given: Given) -> usize {
        self.axes(given, 0).map(Axes::len).into_iter().fold(1, usize::max)
    }

    /// Whether z still waits for the diagonal.
    pub fn is_waiting(&self, given: Given) -> bool {
        let is_whole = self.axes(given, 0)[0].blocks == 1;
        self.steps == 0
            && self.diagonal.sweeps < if self.has_sampled_g() && is_whole { FIRST_SWEEPS } else { FEW_FIRST_SWEEPS }
    }

    /// The next step's probes, and the shuffles after it has drawn its samples.
    pub(super) fn layout(&self, given: Given) -> (Layout<'_>, Shuffles) {
        let (is_waiting, round, is_full) = (self.is_waiting(given), self.steps / 2, self.steps % 2 == 1);
        let [z_axes, x_axes] = self.axes(given, if is_waiting { self.first_steps } else { round });
        let [z_pass, x_pass] = [z_axes, x_axes].map(|axes| round / axes.blocks as u64);
        let moves_x = given.gamma != Some(0.0) && !is_waiting;
        let probes_f_in_x = moves_x
            && (self.f_depends_on_x || is_full && (x_pass < FIRST_CHECKS_OF_F || x_pass.is_multiple_of(CHECK_PERIOD)))
            && (is_full || self.shuffles.light[1].count > 1);

        let mut shuffles = self.shuffles;
        let [of_g, of_f] = if is_full { &mut shuffles.full } else { &mut shuffles.light };
        let batch = |shuffle: &Shuffle| {
            let b = given.b.unwrap_or(1.0) as u64;
            if self.scales.noises.is_unseeded() { b as usize } else { b.min(shuffle.count) as usize }
        };
        let g_samples = of_g.draw(batch(of_g));
        let f_samples = of_f.draw(if is_full || probes_f_in_x { batch(of_f) } else { 0 });
        let lines = if is_full { self.lines(given).max(1) } else { 0 };
        let [line_g, line_f] = shuffles.lines.each_mut().map(|shuffle| shuffle.draw(lines));
        let layout = Layout {
            z_axes,
            x_axes,
            g_samples,
            f_samples,
            is_full,
            is_sweep: is_waiting || !is_full && z_pass % SWEEP_PERIOD == SWEEP_PERIOD - 1,
            probes_g_in_x: moves_x && is_full,
            probes_f_in_x,
            past_steps: self.past_steps.each_ref(),
            line_samples: line_g.into_iter().zip(line_f).map(Into::into).collect(),
        };
        (layout, shuffles)
    }

    /// The noisier single samples are, the more of them rescale v.
    fn lines(&self, given: Given) -> usize {
        let axes = self.axes(given, 0)[0].len();
        if self.has_sampled_g() {
            (self.quotients.largest(axes).min(axes as f64) / CURVATURE_PER_LINE) as usize
        } else {
            0
        }
    }

    pub fn cost(&self, given: Given) -> u64 {
        self.layout(given).0.cost()
    }
}
