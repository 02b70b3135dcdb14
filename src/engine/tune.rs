//! Auto-tuning: an evolution strategy over the logarithms of the knobs, on a rising budget.
//!
//! As in successive halving, many settings get a short run and few a long one. But each round draws
//! new settings around the last round's best, so the search also finds what lies between a grid's
//! points. Each round has a fresh seed, so luck does not accumulate.

use super::sweep::{Goal, Outcome, for_each};
use super::{Task, Trajectory};
use crate::cancel::Cancel;
use crate::error::Result;
use crate::experiment::{Plan, Setup};
use crate::methods::{Key, Kind, Method, Settings};
use crate::oracle::Control;
use crate::random::Seed;
use crate::text;
use crate::vector::mean;
use nalgebra::{DMatrix, DVector};
use parking_lot::Mutex;

pub const LEAST_EFFORT: u64 = 8;
const SEEDS: usize = 8;
/// The share of the budget in a run, the number of rounds, and their share of the effort.
const STAGES: [(f64, usize, f64); 3] = [(0.125, 2, 0.1), (1.0 / 3.0, 4, 0.3), (1.0, 5, 0.46)];
/// Added to each knob's deviation, in decades, when the runs get longer: their optimum lies elsewhere.
const WIDENING: f64 = 0.25;

pub struct Tuning {
    pub setup: Setup,
    pub start: Settings,
    pub goal: Goal,
    /// The runs of the full budget that the search may spend. By default, more for more knobs.
    pub effort: Option<u64>,
}

#[derive(Clone, Debug)]
pub struct Progress {
    pub evals_spent: u64,
    pub evals_allowed: u64,
    /// The present guess.
    pub settings: Settings,
    /// The mean score of the result and of the start, on the same tuning seeds, once it has ended.
    pub scores: Option<[f64; 2]>,
}

/// A Gaussian over log₁₀ of the knobs.
struct Belief {
    keys: Vec<Key>,
    mean: DVector<f64>,
    covariance: DMatrix<f64>,
}

impl Tuning {
    /// The default is under 2% of what the paper's grid spends on the method.
    pub fn effort(&self) -> u64 {
        self.effort.unwrap_or(match self.start.method {
            _ if !self.setup.problem.is_cheap() => 16,
            Method::Zdsba | Method::OptZmdsba => 68,
            Method::Zmdsba => 272,
            _ => 500,
        })
    }

    /// The paper's tuned knobs, and the difference length where it decides the result.
    pub fn keys(&self) -> Vec<Key> {
        let method = self.start.method;
        let mut keys = vec![Key::Rho, Key::RhoV, Key::NInner, Key::NInverse, Key::Lambda];
        keys.push(if self.start.is_on(Key::Lock) { Key::Lock } else { Key::Gamma });
        keys.extend(if method.takes(Key::B1) { &[Key::B1, Key::B2, Key::L1, Key::L2][..] } else { &[Key::B] });
        keys.extend((self.goal != Goal::Least).then_some(Key::H));
        // A step of zero was chosen on purpose.
        keys.retain(|&key| method.takes(key) && self.start.is_on(key));
        keys
    }

    fn settings(&self, keys: &[Key], point: &DVector<f64>) -> Settings {
        keys.iter().zip(point).fold(self.start, |settings, (&key, exponent)| {
            let value = 10_f64.powf(*exponent);
            settings.with(
                key,
                if matches!(key.knob().kind, Kind::Count(_)) { value.round() } else { text::rounded(value, 2) },
            )
        })
    }

    pub fn run(&self, cancel: &Cancel, report: &(dyn Fn(&Progress) + Sync)) -> Result<Progress> {
        let seed = Seed::new(self.setup.seed).named("tuning");
        let (control, budget) = (Control::serial(cancel), self.setup.budget);
        let tasks = Task::drawn_from(&self.setup, seed, SEEDS)?;
        let starts = tasks.iter().map(|task| Trajectory::start(task, &control)).collect::<Result<Vec<_>>>()?;
        let evals_allowed = self.effort() * budget;
        let progress = Mutex::new(Progress { evals_spent: 0, evals_allowed, settings: self.start, scores: None });
        let score_all = |trials: &[(Settings, usize)], share: f64| {
            let scores = Mutex::new(vec![f64::INFINITY; trials.len()]);
            for_each(trials.iter().enumerate(), |(index, &(settings, task))| {
                // A short run is a small copy of a long one, annealing included.
                let plan = Plan::new(settings.with(Key::Anneal, settings.get(Key::Anneal) * share));
                let budget = (budget as f64 * share) as u64;
                let trajectory = starts[task].clone().completed(&tasks[task], &plan, budget, 0, &control)?;
                scores.lock()[index] = self.goal.score(&Outcome::of(&trajectory, &plan, budget));
                let mut progress = progress.lock();
                progress.evals_spent += trajectory.state.evals;
                report(&progress);
                cancel.check()
            })?;
            Result::Ok(scores.into_inner())
        };
        let runs_left =
            |share: f64| ((evals_allowed - progress.lock().evals_spent) as f64 / (budget as f64 * share)) as usize;

        let mut belief = Belief::new(self.keys(), &self.start);
        let (mut finalists, mut round) = (Vec::new(), 0);
        for (share, rounds, effort_share) in STAGES {
            belief.widen();
            for _ in 0..rounds {
                let population = ((self.effort() as f64 * effort_share / (share * rounds as f64)) as usize).max(4);
                // Four runs are kept for the final.
                if runs_left(share) < population + (4.0 / share) as usize {
                    break;
                }
                let points: Vec<DVector<f64>> =
                    (0..population as u64).map(|index| belief.draw(seed.child(round).child(index))).collect();
                let trials: Vec<_> =
                    points.iter().map(|point| (self.settings(&belief.keys, point), round as usize % SEEDS)).collect();
                let mut ranked: Vec<_> = score_all(&trials, share)?.into_iter().zip(points).collect();
                ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
                belief.learn(&ranked);
                let guess = self.settings(&belief.keys, &belief.mean);
                progress.lock().settings = guess;
                finalists.splice(..0, [guess, self.settings(&belief.keys, &ranked[0].1)]);
                round += 1;
            }
        }

        // The start takes part in the final, so tuning never hands back something worse.
        let seeds = (runs_left(1.0) / 4).clamp(1, 6);
        finalists.truncate((runs_left(1.0) / seeds).saturating_sub(1));
        finalists.push(self.start);
        let trials: Vec<_> =
            finalists.iter().flat_map(|&settings| (0..seeds).map(move |task| (settings, SEEDS - 1 - task))).collect();
        let scores: Vec<f64> =
            score_all(&trials, 1.0)?.chunks(seeds).map(|scores| mean(scores.iter().copied())).collect();
        let best = (0..scores.len()).rev().min_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap_or(0);
        Ok(Progress {
            settings: finalists[best],
            scores: Some([scores[best], scores[scores.len() - 1]]),
            ..progress.into_inner()
        })
    }
}

impl Belief {
    fn new(keys: Vec<Key>, start: &Settings) -> Self {
        let deviation = |key: &Key| if matches!(key.knob().kind, Kind::Count(_)) { 0.6_f64 } else { 0.8 };
        let mean = DVector::from_iterator(keys.len(), keys.iter().map(|&key| start.get(key).log10()));
        let variances = DVector::from_iterator(keys.len(), keys.iter().map(|key| deviation(key).powi(2)));
        Self { keys, mean, covariance: DMatrix::from_diagonal(&variances) }
    }

    fn widen(&mut self) {
        self.covariance += DMatrix::identity(self.keys.len(), self.keys.len()) * WIDENING.powi(2);
    }

    fn draw(&self, seed: Seed) -> DVector<f64> {
        let size = self.keys.len();
        let root = self.covariance.clone().cholesky().map_or_else(|| DMatrix::zeros(size, size), |root| root.unpack());
        let mut point = &self.mean + root * DVector::from_vec(seed.gaussian(size));
        for (exponent, key) in point.iter_mut().zip(&self.keys) {
            *exponent = if matches!(key.knob().kind, Kind::Count(_)) {
                exponent.clamp(0.0, 2.5)
            } else {
                exponent.clamp(-12.0, 6.0)
            };
        }
        point
    }

    /// CMA-ES's rank-μ update, from points sorted best first.
    fn learn(&mut self, ranked: &[(f64, DVector<f64>)]) {
        let elite: Vec<_> =
            ranked.iter().take(ranked.len().div_ceil(4).max(2)).filter(|entry| entry.0.is_finite()).collect();
        if elite.is_empty() {
            // Everything diverged: look among smaller steps.
            let is_step = |key: &Key| matches!(key, Key::Rho | Key::RhoV | Key::Gamma);
            self.mean
                .iter_mut()
                .zip(&self.keys)
                .filter(|(_, key)| is_step(key))
                .for_each(|(exponent, _)| *exponent -= 1.5);
            return;
        }
        let weights: Vec<f64> =
            (1..=elite.len()).map(|rank| (elite.len() as f64 + 0.5).ln() - (rank as f64).ln()).collect();
        let (total, size) = (weights.iter().sum::<f64>(), self.keys.len());
        let (mut shift, mut spread) = (DVector::zeros(size), DMatrix::zeros(size, size));
        for (weight, (_, point)) in weights.iter().zip(&elite) {
            let offset = point - &self.mean;
            spread += &offset * offset.transpose() * (weight / total);
            shift += offset * (weight / total);
        }
        let rate = elite.len() as f64 / (elite.len() + size) as f64;
        self.mean += shift;
        self.covariance = (&self.covariance * (1.0 - rate) + spread * rate) * 0.85;
    }
}
