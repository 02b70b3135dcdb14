//! Certifies a run's x, within what the problem can afford.

use super::case::{Case, NEAR};
use super::solve::Solution;
use crate::calls::unless_refused;
use crate::error::Result;
use crate::oracle::{Control, Failure, Level, Oracle, Shape};
use crate::problems::Instance;
use crate::solver::certifier::{self, Certificate, Certifier, Evidence};
use crate::solver::reduced::{self, Report};
use crate::solver::{Averaging, Means, Values};
use crate::vector::{add_scaled, distance, mean};

/// Beyond this many, samples are random draws, of which any batch is as good as another.
const COUNTABLE: u64 = 1 << 24;
/// The minimum is then found on this many batches, and their scatter is part of its distance. For so few, three
/// deviations of one batch are the 99% interval of their mean.
const BATCHES: u64 = 4;
const DEVIATIONS: f64 = 3.0;
const MIN_BATCH: u64 = 16;
const MAX_BATCH: u64 = 4096;

pub struct Check {
    pub certificate: Certificate,
    /// The last value that failed.
    pub failure: Option<Failure>,
    /// Whether it is the mean of several batches of samples.
    pub is_pooled: bool,
    /// If Ψ comes from the user's solver.
    pub report: Option<Report>,
}

impl Check {
    /// Of a problem with the user's solver.
    pub fn with_solver(problem: &dyn Instance, case: &Case, control: &Control) -> Result<Option<Self>> {
        let oracle = Oracle::new(problem, control);
        let is_near = |candidate: &[f64], gain: f64| case.has_reached(candidate, gain);
        let certified = reduced::certify(&oracle, &case.start.x, case.x(), case.decrease(), &is_near)?;
        let failure = oracle.take_failures().last;
        Ok(certified.map(|(certificate, report)| Self { certificate, failure, is_pooled: false, report: Some(report) }))
    }

    /// For an x that is all whole numbers, round which there is nothing but its neighbours.
    pub fn of_whole_point(case: &Case) -> Self {
        let certificate = Certificate {
            candidate: case.solution.at(case.x()),
            gain: 0.0,
            error: 0.0,
            evidence: Evidence::Minimum { radius: 0.0 },
            escape: None,
            noises: case.noises,
        };
        Self { certificate, failure: None, is_pooled: false, report: None }
    }

    /// For a minimum: the distance from this x within which it lies.
    pub fn radius(&self, x: &[f64]) -> Option<f64> {
        let Evidence::Minimum { radius } = self.certificate.evidence else { return None };
        Some(distance(&self.certificate.candidate.x, x) + radius)
    }
}

/// How a certificate will be had.
#[derive(Clone, Copy)]
pub struct Checking {
    averaging: Averaging,
    batches: u64,
    allowance: u64,
    is_thorough: bool,
}

/// At a smooth minimum.
pub fn usual_calls(shape: &Shape) -> u64 {
    let samples = shape.inner_samples.max(shape.outer_samples);
    let averaged = if samples <= COUNTABLE { samples } else { 3 * BATCHES * MIN_BATCH };
    certifier::usual_points(shape.p, shape.d) * averaged
}

impl Checking {
    /// `None` if even that of a smooth minimum would pass the allowance. One sample that is left out can outweigh
    /// all the rest, so those that can be counted must all be used.
    /// Batches of endless samples could be of any size, so together they take no more than `worth`.
    pub fn plan(shape: &Shape, is_unseeded: bool, allowance: u64, worth: u64, is_thorough: bool) -> Option<Self> {
        let points = certifier::usual_points(shape.p, shape.d);
        let samples = shape.inner_samples.max(shape.outer_samples);
        if samples <= COUNTABLE && !is_unseeded {
            let averaging = Averaging::of_at_most(samples, shape);
            return (points * samples <= allowance).then_some(Self {
                averaging,
                batches: 1,
                allowance,
                is_thorough: is_thorough && samples == 1,
            });
        }
        let affordable = |evals: u64| evals / (3 * BATCHES * points);
        let size = affordable(worth).clamp(MIN_BATCH, MAX_BATCH).min(affordable(allowance));
        let averaging = if is_unseeded {
            Averaging { inner: size, outer: size, first: 0 }
        } else {
            Averaging::of_at_most(size, shape)
        };
        (size >= MIN_BATCH).then_some(Self {
            averaging,
            batches: BATCHES,
            allowance: allowance / BATCHES,
            is_thorough: false,
        })
    }

    /// Of the run's own x. `None` if not even Ψ could be had.
    pub fn check(self, problem: &dyn Instance, case: &Case, control: &Control) -> Result<Option<Check>> {
        let is_near = |candidate: &[f64], gain: f64| {
            let is_at_start = case.distance_from_start(candidate) <= NEAR * case.distance_from_start(case.x());
            // Noise or a single batch displaces the candidate, and only the test tells by how much.
            let is_noise_limited = self.batches > 1 || case.noises.matter();
            case.has_reached(candidate, gain)
                || is_at_start
                || gain <= case.error_bound()
                || case.has_stayed()
                || is_noise_limited
                    && distance(candidate, case.x()) <= 10.0 * NEAR * case.distance_from_start(candidate)
        };
        self.check_at(problem, case, case.solution, case.x(), &is_near, control)
    }

    /// Of the minimum that a descent from any x reaches, on a part of the allowance.
    pub fn check_other(
        self,
        problem: &dyn Instance,
        case: &Case,
        solution: &Solution,
        x: &[f64],
        parts: u64,
        control: &Control,
    ) -> Result<Option<Check>> {
        Self { allowance: self.allowance / parts, ..self }.check_at(problem, case, solution, x, &|_, _| true, control)
    }

    fn check_at(
        self,
        problem: &dyn Instance,
        case: &Case,
        solution: &Solution,
        x: &[f64],
        is_near: &dyn Fn(&[f64], f64) -> bool,
        control: &Control,
    ) -> Result<Option<Check>> {
        let bounds = problem.bounds().pinned(x);
        let oracle = Oracle::new(problem, control).within(&bounds);
        // An infeasible start has no Ψ, but f there still hints at the size of the values.
        let f_at_start = || Means::new(&oracle, self.averaging, 1)?.at(Level::Outer, &case.start.z, &case.start.x);
        let hint = if case.start_value.is_nan() { unless_refused(f_at_start())? } else { None };
        let decrease = hint.filter(|f| f.is_finite()).map_or(case.decrease(), |f| (f - solution.value).abs());
        let certify = |batch: u64| {
            let size = self.averaging.inner.max(self.averaging.outer);
            let values = Values::new(&oracle, Averaging { first: batch * size, ..self.averaging }, self.allowance)?;
            let noises = case.noises.of_mean(size);
            let certifier = Certifier {
                values: &values,
                start: case.start,
                noises,
                decrease,
                is_thorough: self.is_thorough,
                is_tied: solution.is_tied,
                other_minima: &solution.other_minima,
                is_near,
            };
            certifier.certify(&solution.at(x))
        };
        let mut certificates = Vec::new();
        for batch in 0..self.batches {
            let Some(certificate) = certify(batch)? else { return Ok(None) };
            if !matches!(certificate.evidence, Evidence::Minimum { .. }) {
                certificates = vec![certificate];
                break;
            }
            certificates.push(certificate);
        }
        Ok(Some(Check {
            certificate: pooled(certificates),
            failure: oracle.take_failures().last,
            is_pooled: self.batches > 1,
            report: None,
        }))
    }
}

/// The mean of several batches' minima, with a radius that allows for their scatter.
fn pooled(mut certificates: Vec<Certificate>) -> Certificate {
    let count = certificates.len() as f64;
    if count > 1.0 {
        let mut centre = vec![0.0; certificates[0].candidate.x.len()];
        certificates.iter().for_each(|each| add_scaled(&mut centre, 1.0 / count, &each.candidate.x));
        let squares: f64 = certificates.iter().map(|each| distance(&each.candidate.x, &centre).powi(2)).sum();
        let own_radius =
            |each: &Certificate| if let Evidence::Minimum { radius } = each.evidence { radius } else { 0.0 };
        let radius = mean(certificates.iter().map(own_radius)) + DEVIATIONS * (squares / (count - 1.0)).sqrt();
        let gain = mean(certificates.iter().map(|each| each.gain));
        let first = &mut certificates[0];
        // Each batch's own minimum is lower for it than the true one, so its gain is no evidence against x.
        (first.candidate.x, first.evidence, first.gain, first.error) =
            (centre, Evidence::Minimum { radius }, gain, gain);
    }
    certificates.swap_remove(0)
}
