//! One iteration: what it probes, and how z, v and x then move.
//!
//! Steps come in rounds of two. A light step moves z alone. A full one moves v and x too, and costs about three times as much.

use super::Given;
use super::average::{Average, blend, inner_product};
use super::curvature::{Diagonal, Quotients};
use super::lag::Lag;
use super::lengths::{Lengths, Scales};
use super::outer::{Clock, OuterSteps};
use super::parameters::*;
use super::probes::{Axes, Differences, Layout, PastStep};
use super::samples::{Shuffle, Table};
use crate::error::Result;
use crate::limits;
use crate::methods::schedule::Rates;
use crate::methods::step::Step;
use crate::oracle::{Iterates, Variable};
use crate::vector::{add_scaled, mean, pairwise, scale};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Loop {
    /// The steps so far that only measured the diagonal, and the others.
    first_steps: u64,
    steps: u64,
    /// In relaxation times.
    time: f64,
    /// The most axes whose directions fit in memory.
    most_axes: usize,
    /// Whether there are neither samples nor noise.
    is_exact: bool,
    shuffles: Shuffles,
    tables: Tables,
    pub scales: Scales,
    pub diagonal: Diagonal,
    quotients: Quotients,
    /// Of z and of v.
    past_steps: [PastStep; 2],
    lag: Lag,
    outer: OuterSteps,
    /// ∇_x f, as the mean over a round's steps.
    f_in_x: Vec<f64>,
    f_depends_on_x: bool,
    /// The share of the hypergradient's square that comes through z.
    indirect_share: Average,
    /// The iterates before the last step, and the recent squared norm of ∇_z g.
    previous: Iterates,
    gradient_square: Average,
    /// h in the last step.
    last_h: f64,
}

/// Of g and of f. Each kind of step makes its own passes, so that it too sees every sample equally often.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Shuffles {
    light: [Shuffle; 2],
    full: [Shuffle; 2],
    lines: [Shuffle; 2],
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Tables {
    gradient: Table,
    hessian_product: Table,
    cross_product: Table,
    f_in_z: Table,
    f_in_x: Table,
}

/// The mean over a step's samples, each corrected by the table. It is empty if they are.
fn corrected_mean<'a>(
    table: &mut Table,
    samples: &[u64],
    estimates: impl Iterator<Item = &'a mut Vec<f64>>,
    weights: &[f64],
) -> Vec<f64> {
    let mut sum = Vec::new();
    for (&sample, estimate) in samples.iter().zip(estimates).filter(|(_, estimate)| !estimate.is_empty()) {
        table.correct(sample, estimate, weights);
        sum.resize(estimate.len(), 0.0);
        add_scaled(&mut sum, 1.0 / samples.len() as f64, estimate);
    }
    sum
}

impl Loop {
    pub fn new(step: &Step, start: &Iterates, scales: Scales) -> Self {
        let shape = step.oracle.shape;
        let (p, d, of_g, of_f) = (shape.p, shape.d, shape.inner_samples, shape.outer_samples);
        let shuffles = |name: &str| {
            [(0, of_g), (1, of_f)].map(|(level, count)| Shuffle::new(step.seed.named(name).child(level), count))
        };
        let is_exact = of_g.max(of_f) == 1 && !scales.noises.matter();
        Self {
            first_steps: 0,
            steps: 0,
            time: 0.0,
            most_axes: (limits::ORTHOGONAL_ENTRIES / (p + shape.u_len())).max(1),
            shuffles: Shuffles { light: shuffles("light"), full: shuffles("full"), lines: shuffles("lines") },
            tables: Tables {
                gradient: Table::new(of_g, p),
                hessian_product: Table::new(of_g, p),
                cross_product: Table::new(of_g, d),
                f_in_z: Table::new(of_f, p),
                f_in_x: Table::new(of_f, d),
            },
            lag: Lag::new(p, is_exact),
            is_exact,
            outer: OuterSteps::new(&start.x, &scales.x_sizes, &step.oracle.bounds.x),
            scales,
            diagonal: Diagonal::new(p),
            quotients: Quotients::default(),
            past_steps: Default::default(),
            f_in_x: vec![0.0; d],
            f_depends_on_x: false,
            indirect_share: Average::default(),
            previous: start.clone(),
            gradient_square: Average::default(),
            last_h: 0.0,
        }
    }

    /// The numbers that it holds, roughly.
    pub fn entries(&self) -> usize {
        let Tables { gradient, hessian_product, cross_product, f_in_z, f_in_x } = &self.tables;
        let remembered: usize =
            [gradient, hessian_product, cross_product, f_in_z, f_in_x].map(Table::entries).iter().sum();
        remembered + 13 * self.diagonal.values.len() + 10 * self.scales.x_sizes.len()
    }

    fn has_sampled_g(&self) -> bool {
        self.shuffles.full[0].count > 1
    }

    /// Whether g's estimates scatter from one step to the next.
    fn is_noisy(&self) -> bool {
        self.has_sampled_g() || self.scales.noises.inner.matters()
    }

    /// Those of z and of x.
    fn axes(&self, given: Given, turn: u64) -> [Axes; 2] {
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

    /// L for a step in all coordinates. A sample couples the blocks, so it limits the step as if they all moved at once.
    fn largest_curvature(&self, given: Given) -> f64 {
        let [axes, _] = self.axes(given, 0);
        self.quotients.largest(axes.len()) * if self.has_sampled_g() { axes.blocks as f64 } else { 1.0 }
    }

    fn rho(&self, given: Given) -> f64 {
        let largest = self.largest_curvature(given);
        let stable = if self.has_sampled_g() { 1.0 / (largest + STEP_OFFSET) } else { RELAXATION / largest };
        given.rho.unwrap_or(if self.is_exact { stable } else { stable / (1.0 + self.time / FADE_TIME).sqrt() })
    }

    /// The full steps in which z and v catch up with a change of x.
    pub fn relaxation_steps(&self, given: Given) -> f64 {
        let [z_axes, x_axes] = self.axes(given, 0);
        let inner = z_axes.blocks as f64 / (self.rho(given) * self.quotients.least());
        let share =
            if self.indirect_share.value > 0.0 { self.indirect_share.value.max(MIN_INDIRECT_SHARE) } else { 1.0 };
        let remembered = self.tables.hessian_product.samples() as f64;
        inner * share + MIN_RELAXATION_STEPS * x_axes.blocks as f64 + TABLE_AGE * remembered
    }

    /// The fraction of its step that x takes, for the lag of z and v.
    pub fn speed(&self) -> f64 {
        self.lag.speed(self.quotients.sensitivity())
    }

    /// γ is how far a typical coordinate of x goes in a full step, at full speed.
    pub fn rates(&self, given: Given) -> Rates {
        let gamma = given.gamma.unwrap_or_else(|| self.outer.typical_length() / self.relaxation_steps(given));
        Rates { rho: self.rho(given), gamma, h: given.h.unwrap_or(self.last_h) }
    }

    /// The next step's probes, and the shuffles after it has drawn its samples.
    fn layout(&self, given: Given) -> (Layout<'_>, Shuffles) {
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

    pub fn step(&mut self, step: &Step, given: Given, at: &mut Iterates) -> Result<()> {
        let diagonal = (self.diagonal.sweeps > 0.0).then_some(&self.diagonal.values[..]);
        let lengths = self.scales.lengths(step.oracle, at, diagonal, given.h);
        let (layout, shuffles) = self.layout(given);
        let mut differences = layout.evaluate(step.oracle, at, &lengths, &self.diagonal.values, step.seed)?;
        let Layout { z_axes, g_samples, f_samples, is_full, is_sweep, line_samples, .. } = layout;

        // Nothing fails from here on.
        let is_waiting = self.is_waiting(given);
        (self.shuffles, self.last_h) = (shuffles, lengths.typical);
        if self.has_exploded(given, &differences) {
            self.go_back(given, at);
            return Ok(());
        }
        self.heed_failures(given, &differences, z_axes, &lengths, at);
        self.previous.clone_from(at);
        let [g, f] = [mean(differences.inner.iter().map(|g| g.value)), mean(differences.outer.iter().map(|f| f.value))];
        self.scales.note_values(g, f);
        self.learn_quotients(given, &differences, &at.v);
        if is_sweep {
            self.learn_diagonal(&differences, z_axes, &lengths, &at.z);
        }
        if is_waiting {
            self.first_steps += 1;
            return Ok(());
        }
        self.steps += 1;

        let rho = self.rho(given);
        let z_weights = self.diagonal.inverse();
        let x_weights: Vec<f64> = self.scales.x_sizes.iter().map(|size| size * size).collect();
        let (Differences { inner, outer, along_v, .. }, tables) = (&mut differences, &mut self.tables);
        let d_z =
            corrected_mean(&mut tables.gradient, &g_samples, inner.iter_mut().map(|g| &mut g.gradient), &z_weights);
        let direct = corrected_mean(&mut tables.f_in_x, &f_samples, outer.iter_mut().map(|f| &mut f.in_x), &x_weights);
        let is_second = is_full && self.f_depends_on_x && self.shuffles.light[1].count > 1;
        self.f_depends_on_x |= direct.iter().any(|slope| slope.abs() > 0.0);
        blend(&mut self.f_in_x, direct, if is_second { 0.5 } else { 1.0 });
        if !is_full {
            self.move_z(step, rho, &d_z, z_axes, &g_samples, at);
            return Ok(());
        }
        let products = inner.iter_mut().map(|g| &mut g.hessian_product);
        let mut d_v = corrected_mean(&mut tables.hessian_product, &g_samples, products, &z_weights);
        let f_in_z = corrected_mean(&mut tables.f_in_z, &f_samples, outer.iter_mut().map(|f| &mut f.in_z), &z_weights);
        add_scaled(&mut d_v, 1.0, &f_in_z);
        let products = inner.iter_mut().map(|g| &mut g.cross_product);
        let cross = corrected_mean(&mut tables.cross_product, &g_samples, products, &x_weights);

        let clock = Clock { now: self.time, step: self.relaxation_steps(given).recip() };
        let v_square = inner_product(&at.v, &at.v, &self.diagonal.values);
        let residuals = [&d_z, &d_v].map(|residual| free_part(step, &at.z, residual));
        let scale = self.quotients.least().powi(2) * v_square;
        self.lag.add([&residuals[0], &residuals[1]], &z_weights, z_axes.blocks, scale, clock.step / AVERAGING_TIME);

        if line_samples.len() > 1 {
            // The slope of v's own objective, ½ vᵀHv + vᵀ∇f, along v.
            rescale(&mut at.v, RESCALING_STEP * rho * (along_v[0].curvature + along_v[1].slope) / v_square);
        }
        self.move_z(step, rho, &d_z, z_axes, &g_samples, at);
        self.move_v(step, rho, &d_v, g_samples, at);
        if !cross.is_empty() {
            let d_x = self.hypergradient(cross, &x_weights);
            self.move_x(step, given, &d_x, clock, at);
        }
        // While x waits, time does too, or its lengths would grow to make up for it.
        self.time += clock.step * self.speed();
        Ok(())
    }

    /// A kink raises only the curvature, and a move of x only the slope.
    fn has_exploded(&mut self, given: Given, differences: &Differences) -> bool {
        let largest = self.quotients.largest(self.axes(given, 0)[0].len());
        let is_stiffer = self.past_steps.iter().zip(differences.along_steps).any(|(past, along)| {
            along.curvature.abs()
                > EXPLOSION * largest * inner_product(&past.direction, &past.direction, &self.diagonal.values)
        });
        let weights = self.diagonal.inverse();
        let square = mean(differences.inner.iter().map(|g| inner_product(&g.gradient, &g.gradient, &weights)));
        let has_exploded = is_stiffer && square > EXPLOSION.powi(2) * self.gradient_square.value;
        if !has_exploded && self.steps > 0 {
            self.gradient_square.add(square, STEP_RATE);
        }
        has_exploded
    }

    /// Near the edge of g's domain, long probes fail, and a long step is taken back by `Setbacks`.
    fn heed_failures(&mut self, given: Given, differences: &Differences, axes: Axes, lengths: &Lengths, at: &Iterates) {
        let has_failed = |axis: usize| lengths.g_in_z[axis] > 0.0 && differences.inner[0].gradient[axis].is_nan();
        if axes.iter().any(has_failed) {
            self.scales.forget_steps();
        }
        if at.z == self.previous.z && self.past_steps[0].direction.iter().any(|&entry| entry != 0.0) {
            self.shorten_rho(given);
        }
    }

    fn shorten_rho(&mut self, given: Given) {
        self.quotients.raise_largest(BACKTRACKING * self.quotients.largest(self.axes(given, 0)[0].len()));
    }

    fn go_back(&mut self, given: Given, at: &mut Iterates) {
        if at.x == self.previous.x {
            self.shorten_rho(given);
        } else {
            self.outer.shorten(BACKTRACKING);
        }
        self.scales.forget_steps();
        self.past_steps = Default::default();
        at.clone_from(&self.previous);
    }

    fn learn_diagonal(&mut self, differences: &Differences, axes: Axes, lengths: &Lengths, z: &[f64]) {
        let (sizes, is_noisy) = (self.scales.z_sizes(z), self.is_noisy());
        for axis in axes.iter() {
            let curvature = mean(differences.inner.iter().map(|g| g.diagonal[axis]));
            let slope = mean(differences.inner.iter().map(|g| g.gradient[axis]));
            // A second difference adds up the errors of four values.
            let error = 4.0 * self.scales.g_error() / lengths.g_in_z[axis].powi(2);
            self.diagonal.add(axis, curvature, error, slope.abs() / sizes[axis], is_noisy);
        }
        self.diagonal.update(is_noisy);
    }

    fn learn_quotients(&mut self, given: Given, differences: &Differences, v: &[f64]) {
        let sampled_rate = (self.largest_curvature(given) + 3.0).recip().max(MIN_CURVATURE_RATE);
        let rate = if self.has_sampled_g() { sampled_rate } else { CURVATURE_RATE };
        let square = |vector: &[f64]| inner_product(vector, vector, &self.diagonal.values);
        for (number, past) in std::mem::take(&mut self.past_steps).iter().enumerate() {
            self.quotients.add_along_step(
                number,
                differences.along_steps[number].curvature,
                square(&past.direction),
                rate,
            );
        }
        self.quotients.add_along_v(differences.along_v.map(|along| along.curvature), square(v), rate);
    }

    fn preconditioned(&self, estimate: &[f64]) -> Vec<f64> {
        pairwise(
            estimate,
            &self.diagonal.values,
            |slope, curvature| if slope.is_nan() { 0.0 } else { slope / curvature },
        )
    }

    fn move_z(&mut self, step: &Step, rho: f64, d_z: &[f64], axes: Axes, samples: &[u64], at: &mut Iterates) {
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

    fn move_v(&mut self, step: &Step, rho: f64, d_v: &[f64], samples: Vec<u64>, at: &mut Iterates) {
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
    fn hypergradient(&mut self, mut cross: Vec<f64>, weights: &[f64]) -> Vec<f64> {
        let direct = pairwise(&cross, &self.f_in_x, |cross, direct| if cross.is_nan() { cross } else { direct });
        let [through_z, own] = [&cross, &direct].map(|part| inner_product(part, part, weights));
        self.indirect_share.add(through_z / (through_z + own), SHARE_RATE);
        add_scaled(&mut cross, 1.0, &direct);
        cross
    }

    fn move_x(&mut self, step: &Step, given: Given, d_x: &[f64], clock: Clock, at: &mut Iterates) {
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
fn rescale(v: &mut [f64], fraction: f64) {
    if fraction.is_finite() {
        scale(v, 1.0 - fraction.clamp(-MAX_RESCALING, MAX_RESCALING));
    }
}

/// Where z lies on a bound, a residual is no sign of lag.
fn free_part(step: &Step, z: &[f64], residual: &[f64]) -> Vec<f64> {
    let mut free = residual.to_vec();
    step.oracle.bounds.hold(z, &mut free);
    free
}
