//! HF-ZOBA+, our extension: HF-ZOBA's single loop, with steps that it measures itself.
//!
//! ```text
//! z ← z − ρ C⁻¹ ∇_z g
//! v ← v − ρ C⁻¹ (∇²_zz g v + ∇_z f)
//! x ← x − γ s N(∇²_xz g v + ∇_x f)
//! ```
//! C is g's diagonal curvature, ρ follows from the curvature along the last steps, s slows x while z or v lags, and N
//! normalises each coordinate. The differences are along the axes, so that a large slope does not leak into a small one.

mod average;
mod curvature;
mod iteration;
mod lag;
mod lengths;
mod outer;
mod parameters;
mod probes;
mod samples;

use super::algorithm::{Abilities, About, Algorithm, Difference, Explanation, Origin, Rule};
use super::choices::Choices;
use super::knobs::{B, CALIBRATE, GAMMA, H, Key, Knobs, L, RHO};
use super::step::Step;
use crate::error::Result;
use crate::oracle::{Iterates, Level, Oracle};
use crate::solver::{self, Averaging, Features, Interruption, Noise, Noises, Values, evened, typical_sizes};
use crate::text;
use iteration::Loop;
use lengths::Scales;
use parameters::DEFAULT_AXES;
use serde::{Deserialize, Serialize};

/// The knobs that the user has set. The others are measured.
#[derive(Clone, Copy, Default)]
struct Given {
    rho: Option<f64>,
    gamma: Option<f64>,
    h: Option<f64>,
    b: Option<f64>,
    l: Option<f64>,
}

#[derive(Default)]
pub struct HfZobaPlus {
    given: Given,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Memory {
    /// `None` before the first step, which only measures the noise.
    running: Option<Box<Loop>>,
}

impl Memory {
    pub fn bytes(&self) -> usize {
        self.running.as_ref().map_or(0, |running| size_of::<f64>() * running.entries())
    }
}

fn measure_noises(oracle: &Oracle, at: &Iterates, sizes: &[Vec<f64>; 2]) -> Result<Noises> {
    // A matrix is too large to write out for each probe. Only classifiers take one, and they work in single precision.
    if oracle.shape.matrix_rows.is_some() {
        return Ok(Noises { inner: Noise::SINGLE_PRECISION, outer: Noise::SINGLE_PRECISION });
    }
    let noises = Features::measure(oracle, at)?.noises;
    let values = Values::new(oracle, Averaging::SINGLE, roughness_cost())?;
    let or_rough = |level: Level, noise: Noise| -> Result<Noise> {
        // With samples the probes are as long as the steps, which pass over small jumps.
        if oracle.shape.samples(level) > 1 || noise.is_unseeded() {
            return Ok(noise);
        }
        let found = Interruption::unless_out(solver::roughness(&values, level, at, [&sizes[0], &sizes[1]]))?;
        Ok(found.flatten().filter(|rough| rough.size > noise.size).unwrap_or(noise))
    };
    Ok(Noises { inner: or_rough(Level::Inner, noises.inner)?, outer: or_rough(Level::Outer, noises.outer)? })
}

fn roughness_cost() -> u64 {
    Averaging::SINGLE.cost(2 * solver::ROUGHNESS_COST)
}

impl Algorithm for HfZobaPlus {
    const ABOUT: About = About {
        name: "hf-zoba-plus",
        label: "HF-ZOBA+",
        summary: "Our extension. HF-ZOBA's one loop, with differences along the axes and steps that it measures itself. It slows x while z or v lags.",
        origin: Origin::Ours,
        defaults: &[(RHO, 0.1), (GAMMA, 0.1), (L, DEFAULT_AXES)],
        fixed: &[(CALIBRATE, 1.0)],
        decaying: &[],
        v_step: None,
        tuning_effort: 100,
        rule: RULE,
    };
    const ABILITIES: Abilities = Abilities { measures_knobs: true, explains_steps: true, ..Abilities::NONE };
    type Memory = Memory;

    fn from_knobs(knobs: &mut Knobs) -> Self {
        let [rho, gamma, h, b, l] = [RHO, GAMMA, H, B, L].map(|key| knobs.if_given(key));
        Self { given: Given { rho, gamma, h, b, l } }
    }

    fn first_memory(_: &Iterates) -> Memory {
        Memory::default()
    }

    fn calibrate(_: &mut Choices) {}

    fn cost(&self, _: u64, memory: &Memory) -> u64 {
        memory.running.as_ref().map_or(Features::cost() + roughness_cost(), |running| running.cost(self.given))
    }

    fn step(&self, step: &Step, at: &mut Iterates, memory: &mut Memory) -> Result<()> {
        if let Some(running) = &mut memory.running {
            return running.step(step, self.given, at);
        }
        let bounds = step.oracle.bounds;
        let sizes =
            [(&at.z, &bounds.z), (&at.x, &bounds.x)].map(|(start, limits)| evened(&typical_sizes(start, limits)));
        let scales = Scales::new(at, measure_noises(step.oracle, at, &sizes)?, sizes);
        memory.running = Some(Loop::new(step, at, scales).into());
        Ok(())
    }

    fn explain(&self, _: &Step, _: &Iterates, _: &Memory) -> Result<Explanation> {
        Ok(Explanation::MEASURING)
    }

    fn evals_to_move(memory: &Memory) -> u64 {
        // The first sweeps and two rounds, at about the cost of the next step each.
        memory.running.as_ref().map_or(0, |running| 12 * running.cost(Given::default()))
    }

    fn measured_knobs(&self, memory: &Memory) -> Option<Vec<(Key, f64)>> {
        let running = memory.running.as_ref().filter(|running| !running.is_waiting(self.given))?;
        let (rates, axes) = (running.rates(self.given), running.probed_axes(self.given));
        let measured = [(RHO, rates.rho), (GAMMA, rates.gamma), (H, rates.h), (B, 1.0), (L, axes as f64)];
        Some(measured.map(|(key, value)| (key, if key.is_count() { value } else { text::rounded(value, 3) })).into())
    }

    fn findings(&self, memory: &Memory) -> Option<String> {
        let running = memory.running.as_ref().filter(|running| !running.is_waiting(self.given))?;
        let mut sentences = vec![format!(
            "g has a curvature of about {} in z, and ρ is relative to that. z and v follow x in about {} steps. x slows while they lag, and now goes at {}% of γ.",
            text::short(average::geometric_mean(&running.diagonal.values)),
            text::short(text::rounded(2.0 * running.relaxation_steps(self.given), 2)),
            (100.0 * running.speed()).round()
        )];
        sentences.extend(running.scales.noises.describe().map(|noise| format!("{noise}, so h is longer.")));
        Some(sentences.join(" "))
    }
}

const RULE: Rule = Rule {
    lines: &[
        r"z ← z − ρ C^{−1} \4{∇_z g}      v ← v − ρ C^{−1} (\f{∇_z g(\2{z + tv}) − ∇_z g(\2{z})}{t} + \4{∇_z f})",
        r"\4{D_x} = ∇_x f + \f{∇_x g(\2{z + tv}) − ∇_x g(\2{z})}{t}",
        r"x ← x − γ s \4{D_x}\r{,  with each coordinate of }D_x\r{ normalised}",
    ],
    symbols: &[
        r"\r{Each }∇\r{ is a difference along the axes. }C\r{ is the diagonal curvature of }g\r{, and }s\r{ falls as }z\r{ and }v\r{ lag.}",
    ],
    difference: Difference::Forward,
};
