//! Ψ where an exact solve over the samples would cost too much.
//!
//! To first order, Ψ(x) = F(z) + vᵀ∇_z G(z). So z's error matters for Ψ only along v, and it is enough to minimise G on
//! that line, which takes three values of each sample whatever the size of z.

use super::{Obstacle, Solution};
use crate::error::Result;
use crate::methods::knobs::GAMMA;
use crate::methods::{Blowup, Method, Settings, State, Stepper};
use crate::oracle::{Iterates, Level, Oracle, Shape};
use crate::random::Seed;
use crate::solver::{Averaging, Means};
use crate::vector::{add_scaled, distance, mean, norm, plus_scaled};

/// The samples are taken in this many parts, whose scatter gives the error.
const PARTS: u64 = 4;
/// An error is stated as this many standard errors, which for so few parts is a 95% interval.
const DEVIATIONS: f64 = 3.2;
/// G is probed this fraction of z's length away. z moves along v by no more than its whole length.
const PROBE: f64 = 0.05;
/// The fraction of an allowance that goes to the single loop. The rest is for the values of Ψ.
const LOOP_FRACTION: f64 = 0.65;
/// The stated error is this many times the difference between the loop's two values.
const MARGIN: f64 = 3.0;
/// With fewer gradients of one sample, the single loop would hardly have begun.
const LEAST_GRADIENTS: u64 = 50;

pub struct Estimate {
    pub value: f64,
    /// From the samples that were left out.
    error: f64,
    /// G at the point's own z, or NaN if it was not needed.
    g: f64,
}

/// The most evaluations of an estimate from this many samples of each objective.
pub fn cost(shape: &Shape, samples: u64) -> u64 {
    3 * samples.min(shape.inner_samples) + samples.min(shape.outer_samples)
}

/// Of one point, in each part of the samples.
fn part_means(oracle: &Oracle, level: Level, samples: u64, z: &[f64], x: &[f64]) -> Result<Vec<f64>> {
    let samples = samples.min(oracle.shape.samples(level));
    let parts = PARTS.min(samples);
    let of_part = |part: u64| {
        let [first, end] = [part, part + 1].map(|part| part * samples / parts);
        let means = Means::new(oracle, Averaging { inner: end - first, outer: end - first, first }, 0)?;
        // The weight makes the plain mean of unequal parts that of their samples.
        Ok(means.at(level, z, x)? * ((end - first) * parts) as f64 / samples as f64)
    };
    (0..parts).map(of_part).collect()
}

/// Of the mean of these parts, which together have `samples` of the `all` that there are.
fn sampling_error(parts: &[f64], samples: u64, all: u64) -> f64 {
    let (centre, count) = (mean(parts.iter().copied()), parts.len() as f64);
    let variance = mean(parts.iter().map(|part| (part - centre).powi(2))) / (count - 1.0);
    if samples < all { DEVIATIONS * (variance * (1.0 - samples as f64 / all as f64)).sqrt() } else { 0.0 }
}

/// From a point's own z and v. It is only as good as they are.
pub fn along_v(oracle: &Oracle, at: &Iterates, samples: u64) -> Result<Estimate> {
    let (mut z, mut error, mut g) = (at.z.clone(), 0.0, f64::NAN);
    let room = |sign: f64| oracle.bounds.z.room(&at.z, &at.v.iter().map(|entry| sign * entry).collect::<Vec<_>>());
    let reach = norm(&at.z) / norm(&at.v);
    let length = (PROBE * reach).min(room(1.0)).min(room(-1.0));
    if length.is_normal() {
        let g_at = |along: f64| part_means(oracle, Level::Inner, samples, &plus_scaled(&at.z, along, &at.v), &at.x);
        let (behind, centre, ahead) = (g_at(-length)?, g_at(0.0)?, g_at(length)?);
        let slopes = crate::vector::pairwise(&ahead, &behind, |ahead, behind| (ahead - behind) / (2.0 * length));
        g = mean(centre);
        let curvature = (mean(ahead) + mean(behind) - 2.0 * g) / length.powi(2);
        if curvature > 0.0 {
            add_scaled(&mut z, (-mean(slopes.iter().copied()) / curvature).clamp(-reach, reach), &at.v);
            error = sampling_error(&slopes, samples, oracle.shape.inner_samples);
        }
    }
    let values = part_means(oracle, Level::Outer, samples, &z, &at.x)?;
    let error = error.hypot(sampling_error(&values, samples, oracle.shape.outer_samples));
    Ok(Estimate { value: mean(values), error, g })
}

/// Solves for z and v by HF-ZOBA+ with x held still, within this many evaluations. Their means over its last half and
/// its last quarter give two values of Ψ. The difference is about the error of the better one, from drift or from noise.
pub fn by_single_loop(
    oracle: &Oracle,
    at: &Iterates,
    allowance: u64,
    solution: &mut Solution,
) -> Result<Option<Obstacle>> {
    let looping = (LOOP_FRACTION * allowance as f64) as u64;
    if looping < LEAST_GRADIENTS * oracle.shape.p as u64 {
        return Ok(Some(Obstacle::TooCostly));
    }
    let stepper = Stepper::new(&Settings::new(Method::HfZobaPlus).with(GAMMA, 0.0));
    let mut state = State::new(at.clone());
    let mut tails = [(); 2].map(|()| (state.iterates.clone(), 0.0));
    while state.evals + stepper.cost(&state) <= looping {
        stepper.step(oracle, Seed::new(0), &mut state)?;
        if stepper.blowup(&state, Blowup::bound(at)).is_some() {
            return Ok(Some(Obstacle::NoMinimum));
        }
        for (first_quarter, (average, count)) in (2..).zip(&mut tails) {
            if 4 * state.evals < first_quarter * looping {
                continue;
            }
            *count += 1.0;
            for (average, latest) in [(&mut average.z, &state.iterates.z), (&mut average.v, &state.iterates.v)] {
                average.iter_mut().zip(latest).for_each(|(average, latest)| *average += (latest - *average) / *count);
            }
        }
    }
    let points = [at, &tails[0].0, &tails[1].0];
    // Each takes four values of a sample.
    let samples = (allowance - looping) / (4 * points.len() as u64);
    let estimates = points.iter().map(|point| along_v(oracle, point, samples)).collect::<Result<Vec<_>>>()?;
    let [better, worse] = if estimates[1].g < estimates[2].g { [1, 2] } else { [2, 1] };
    // A long run's own z can be better than both.
    let (best, other, margin) =
        if estimates[0].g < estimates[better].g { (0, better, 1.0) } else { (better, worse, MARGIN) };
    let Estimate { value, error, .. } = estimates[best];
    (solution.z, solution.z_error_bound) = (points[best].z.clone(), distance(&points[best].z, &points[other].z));
    (solution.value, solution.value_error) = (value, Some(error + margin * (value - estimates[other].value).abs()));
    Ok((!value.is_finite()).then(|| Obstacle::NotFinite(oracle.take_failures().last)))
}
