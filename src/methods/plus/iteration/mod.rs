//! One iteration: it evaluates a batch, learns from it, and moves z, v and x.
//!
//! Steps come in rounds of two. A light step moves z alone. A full one moves v and x too, and costs about three times as much.

mod plan;
mod rates;
mod safeguards;
mod updates;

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
use crate::methods::step::Step;
use crate::oracle::Iterates;
use crate::vector::{add_scaled, mean};
use serde::{Deserialize, Serialize};
use updates::rescale;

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
}

/// Where z lies on a bound, a residual is no sign of lag.
fn free_part(step: &Step, z: &[f64], residual: &[f64]) -> Vec<f64> {
    let mut free = residual.to_vec();
    step.oracle.bounds.hold(z, &mut free);
    free
}
